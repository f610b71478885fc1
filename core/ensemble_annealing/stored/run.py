"""The fields of a `Run` as a dataset, and back."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from ..density import DensityOfStates
from ..formats.dataset import Dataset
from ..scales import Scales
from ..trust import AnnealingWarning, Doubt
from .ensembles import pack_ensemble, unpack_ensemble
from .migrations import migrate
from .models import pack_model, unpack_model
from .samples import pack_samples, unpack_samples
from .search import pack_search, unpack_search

_PLAIN_FIELDS = ("method", "settings", "seed", "stop_reason", "warnings", "best_energy", "calls")


def pack_run(run: Mapping[str, Any]) -> Dataset:
    dos, samples, state = run["dos"], run["_samples"], run["_state"]
    weights = [stage.weight for stage in samples.stages]
    dataset = Dataset({name: run[name] for name in _PLAIN_FIELDS})
    dataset.values |= {
        "ensemble": pack_ensemble(run["ensemble"], weights, samples.last_energies),
        "beta_range": dos.beta_range,
        "scales": asdict(dos.scales),
        "refinement": run["refinement"],
        "spent": run["spent"],
        "unfit": run["_unfit"],
        "advice": [pack_doubt(message) for message in run["warnings"]],
    }
    dataset.put("energy", energy=dos.energies, log_g=dos.log_g, log_g_error=dos.log_g_error)
    dataset.put("energy", fluctuation_row=dos.rows)
    dataset.put(fluctuations=dos.fluctuations, best_state=run["best_state"])
    dataset.put(best_state_whole=run["_best"])
    dataset.put("block", block_log_g=run["_block_log_g"])
    pack_samples(samples, dataset)
    dataset.put_part("model", pack_model(run["model"], samples.archive.states[0]))
    for name in ("schedule", "lead_in"):
        table = Dataset({"columns": list(run[name].columns)})
        table.put("row", **{column: values.to_numpy() for column, values in run[name].items()})
        dataset.put_part(name, table)
    if "round_trips" in run:
        dataset.values["round_trips"] = run["round_trips"]
        dataset.put(swap_rates=run["swap_rates"], journeys=run["journeys"])
    dataset.values["search"] = None
    if run["_search"]:
        dataset.put_part("search", pack_search(run["_search"]))
    if state is not None:
        dataset.put_part("resume", state() if callable(state) else state)
    return dataset


def unpack_run(dataset: Dataset) -> dict[str, Any]:
    migrate(dataset)
    values, samples = dataset.values, unpack_samples(dataset)
    low, high = map(float, values["beta_range"])
    errors = dataset["fluctuations"], (low, high), Scales(**values["scales"])
    run: dict[str, Any] = {name: values[name] for name in _PLAIN_FIELDS} | {
        "warnings": [*map(unpack_doubt, values["warnings"], values["advice"])],
        "model": unpack_model(dataset.part("model")),
        "ensemble": unpack_ensemble(values["ensemble"], values["sampled"]["families"][0]),
        "dos": DensityOfStates(
            dataset["energy"], dataset["log_g"], *errors, dataset["fluctuation_row"]
        ),
        "best_state": dataset["best_state"],
        "refinement": dict(values["refinement"]),
        "spent": unpack_spent(values["spent"]),
        "_best": dataset["best_state_whole"],
        "_unfit": str(values["unfit"]),
        "_search": unpack_search(dataset.part("search")) if values["search"] else None,
        "_samples": samples,
        "_block_log_g": dataset["block_log_g"],
        "_state": dataset.part("resume") if "resume" in values else None,
    }
    for name in ("schedule", "lead_in"):
        table = dataset.part(name)
        columns = {column: table[column] for column in table.values["columns"]}
        run[name] = pd.DataFrame(columns).rename_axis("ensemble")
    if "round_trips" in values:
        run |= {name: dataset[name] for name in ("swap_rates", "journeys")}
        run["round_trips"] = int(values["round_trips"])
    return run


def unpack_spent(spent: Mapping[str, Any]) -> dict[str, dict[str, float]]:
    return {str(name): _numbers(each) for name, each in spent.items()}


def _numbers(spent: Mapping[str, Any]) -> dict[str, float]:
    counts = {name: int(spent[name]) for name in ("sweeps", "calls")}
    return counts | {"seconds": float(spent["seconds"])}


def pack_doubt(message: str) -> list[Any] | None:
    if isinstance(message, Doubt):
        return [message.category.__name__, len(message.finding), message.advice]
    return None


def unpack_doubt(message: str, parts: list[Any] | None) -> Doubt:
    name, length, advice = parts or ("", len(message), {})
    categories = {category.__name__: category for category in AnnealingWarning.__subclasses__()}
    finding, remedy = message[:length], message[length:].strip()
    return categories.get(name, AnnealingWarning).doubt(finding, remedy, **advice)
