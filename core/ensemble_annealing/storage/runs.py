"""A `Run` as a dataset, and back."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

import ensemble_annealing

from ..density import DensityOfStates
from ..ensembles.ensemble import Ensemble
from ..ensembles.weight import Weight
from ..estimation.histograms import Tally
from ..formats.dataset import Dataset
from ..methods.tempering.parallel import TemperingRun
from ..results.sampled import Sampled
from ..results.snapshots import Snapshots
from ..run import Run
from ..sampling.reference import FiniteShare
from ..scales import Scales
from .bookmarks import pack_bookmark
from .models import pack_model, unpack_model

_PLAIN_FIELDS = ("method", "settings", "seed", "stop_reason", "warnings", "best_energy", "calls")


def pack_run(run: Run) -> Dataset:
    dos, snapshots = run.dos, run._snapshots
    dataset = Dataset({name: getattr(run, name) for name in _PLAIN_FIELDS})
    dataset.values |= {
        "ensemble": {"family": type(run.ensemble).__name__, "controls": asdict(run.ensemble)},
        "beta_range": dos.beta_range,
        "scales": asdict(dos.scales),
        "observables": list(run._observed),
    }
    dataset.put("energy", energy=dos.energies, log_g=dos.log_g, log_g_error=dos.log_g_error)
    dataset.put("energy", fluctuation_row=dos.rows)
    dataset.put(fluctuations=dos.fluctuations, best_state=run.best_state)
    dataset.put("block", block_energy=snapshots.energies, block_log_g=snapshots.log_g)
    observed = np.reshape(list(run._observed.values()), (-1, len(snapshots.energies))).T
    dataset.put("block", block_multipliers=snapshots.multipliers, block_observed=observed)
    dataset.put("state", state_block=run._archive[0], states=run._archive[1])
    dataset.put_part("model", pack_model(run.model, run._archive[1][0]))
    dataset.put_part("schedule", _pack_table(run.schedule))
    dataset.put_part("lead_in", _pack_table(run.lead_in))
    dataset.put_part("sampled", _pack_sampled(run._sampled))
    if isinstance(run, TemperingRun):
        dataset.values["round_trips"] = run.round_trips
        dataset.put(swap_rates=run.swap_rates, journeys=run.journeys)
    if run._bookmark is not None:
        stored = isinstance(run._bookmark, Dataset)
        dataset.put_part("resume", run._bookmark if stored else pack_bookmark(run._bookmark))
    return dataset


def unpack_run(dataset: Dataset) -> Run:
    values = dataset.values
    low, high = map(float, values["beta_range"])
    fluctuations, rows = dataset["fluctuations"], dataset["fluctuation_row"]
    scales = Scales(**values["scales"])
    fields: dict[str, Any] = {name: values[name] for name in _PLAIN_FIELDS} | {
        "model": unpack_model(dataset.part("model")),
        "ensemble": _family(values["ensemble"]["family"])(**values["ensemble"]["controls"]),
        "dos": DensityOfStates(
            dataset["energy"], dataset["log_g"], fluctuations, (low, high), scales, rows
        ),
        "schedule": _unpack_table(dataset.part("schedule")),
        "lead_in": _unpack_table(dataset.part("lead_in")),
        "best_state": dataset["best_state"],
        "_snapshots": Snapshots(
            dataset["block_energy"], dataset["block_log_g"], dataset["block_multipliers"]
        ),
        "_observed": dict(zip(values["observables"], dataset["block_observed"].T, strict=True)),
        "_archive": (dataset["state_block"], dataset["states"]),
        "_sampled": _unpack_sampled(dataset.part("sampled")),
        "_bookmark": dataset.part("resume") if "resume" in values else None,
    }
    if "round_trips" in values:
        fields |= {name: dataset[name] for name in ("swap_rates", "journeys")}
        return TemperingRun(**fields, round_trips=int(values["round_trips"]))
    return Run(**fields)


def _pack_table(table: pd.DataFrame) -> Dataset:
    dataset = Dataset({"columns": list(table.columns)})
    dataset.put("row", **{name: table[name].to_numpy() for name in table.columns})
    return dataset


def _unpack_table(dataset: Dataset) -> pd.DataFrame:
    columns = {name: dataset[name] for name in dataset.values["columns"]}
    return pd.DataFrame(columns).rename_axis("ensemble")


def _pack_sampled(sampled: Sampled) -> Dataset:
    families = [_family_of(weight) for weight in sampled.weights]
    names = sorted({family.__name__ for family in families})
    dataset = Dataset({"families": names, "origins": sampled.origins})
    dataset.values |= asdict(sampled.share)
    controls = np.full((len(families), max(len(w.controls) for w in sampled.weights)), np.nan)
    for row, weight in zip(controls, sampled.weights, strict=True):
        row[: len(weight.controls)] = weight.controls
    tallies = sampled.tallies
    dataset.put("ensemble", family=[names.index(family.__name__) for family in families])
    dataset.put("ensemble", controls=controls, blocks=[len(tally.edges) - 1 for tally in tallies])
    dataset.put(entries=np.concatenate([np.diff(tally.edges) for tally in tallies]))
    dataset.put("entry", energy=np.concatenate([tally.energies for tally in tallies]))
    dataset.put("entry", count=np.concatenate([tally.counts for tally in tallies]))
    return dataset


def _unpack_sampled(dataset: Dataset) -> Sampled:
    values = dataset.values
    families = [_family(name)() for name in values["families"]]
    weights = [
        families[family].weight(controls[: len(families[family].names)])
        for family, controls in zip(dataset["family"], dataset["controls"], strict=True)
    ]
    share = FiniteShare(values["draws"], values["finite"])
    return Sampled(weights, _tallies(dataset), share, tuple(values["origins"]))


def _tallies(dataset: Dataset) -> Sequence[Tally]:
    edges = np.append(0, np.cumsum(dataset["entries"]))
    if edges[-1] != len(dataset["energy"]) or dataset["blocks"].sum() != len(edges) - 1:
        raise ValueError("its histograms do not add up")
    tallies, first = [], 0
    for blocks in dataset["blocks"]:
        own = edges[first : first + blocks + 1]
        entries = slice(own[0], own[-1])
        tallies.append(Tally(dataset["energy"][entries], dataset["count"][entries], own - own[0]))
        first += blocks
    return tallies


def _family(name: str) -> type[Ensemble]:
    """Any ensemble that the package exports."""
    family = getattr(ensemble_annealing, name)
    if not issubclass(family, Ensemble):
        raise ValueError(f"{name} is not an ensemble")
    return family


def _family_of(weight: Weight) -> type[Ensemble]:
    return next(f for f in Ensemble.__subclasses__() if f.log_weight is weight.formula)
