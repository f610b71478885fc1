"""A `Run` as a parcel, and back."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

import ensemble_annealing

from ..density import DensityOfStates
from ..ensembles.ensemble import Ensemble
from ..ensembles.weight import Weight
from ..estimation.tally import Tally
from ..results.run import Run
from ..results.sampled import Sampled
from ..results.snapshots import Snapshots
from ..sampling.reference import FiniteShare
from ..scales import Scales
from ..tempering.parallel import TemperingRun
from .bookmarks import pack_bookmark
from .models import pack_model, unpack_model
from .parcel import Parcel

_PLAIN_FIELDS = ("method", "settings", "seed", "stop_reason", "warnings", "best_energy", "calls")


def pack_run(run: Run) -> Parcel:
    dos, snapshots = run.dos, run._snapshots
    parcel = Parcel({name: getattr(run, name) for name in _PLAIN_FIELDS})
    parcel.values |= {
        "ensemble": {"family": type(run.ensemble).__name__, "controls": asdict(run.ensemble)},
        "beta_range": dos.beta_range,
        "scales": asdict(dos.scales),
        "observables": list(run._observed),
    }
    parcel.put("energy", energy=dos.energies, log_g=dos.log_g, log_g_error=dos.log_g_error)
    parcel.put("energy", fluctuation_row=dos.rows)
    parcel.put(fluctuations=dos.fluctuations, best_state=run.best_state)
    parcel.put("block", block_energy=snapshots.energies, block_log_g=snapshots.log_g)
    observed = np.reshape(list(run._observed.values()), (-1, len(snapshots.energies))).T
    parcel.put("block", block_multipliers=snapshots.multipliers, block_observed=observed)
    parcel.put("state", state_block=run._archive[0], states=run._archive[1])
    parcel.put_part("model", pack_model(run.model, run._archive[1][0]))
    parcel.put_part("schedule", _pack_table(run.schedule))
    parcel.put_part("lead_in", _pack_table(run.lead_in))
    parcel.put_part("sampled", _pack_sampled(run._sampled))
    if isinstance(run, TemperingRun):
        parcel.values["round_trips"] = run.round_trips
        parcel.put(swap_rates=run.swap_rates, journeys=run.journeys)
    if run._bookmark is not None:
        stored = isinstance(run._bookmark, Parcel)
        parcel.put_part("resume", run._bookmark if stored else pack_bookmark(run._bookmark))
    return parcel


def unpack_run(parcel: Parcel) -> Run:
    values = parcel.values
    low, high = map(float, values["beta_range"])
    fluctuations, rows = parcel["fluctuations"], parcel["fluctuation_row"]
    scales = Scales(**values["scales"])
    fields: dict[str, Any] = {name: values[name] for name in _PLAIN_FIELDS} | {
        "model": unpack_model(parcel.part("model")),
        "ensemble": _family(values["ensemble"]["family"])(**values["ensemble"]["controls"]),
        "dos": DensityOfStates(
            parcel["energy"], parcel["log_g"], fluctuations, (low, high), scales, rows
        ),
        "schedule": _unpack_table(parcel.part("schedule")),
        "lead_in": _unpack_table(parcel.part("lead_in")),
        "best_state": parcel["best_state"],
        "_snapshots": Snapshots(
            parcel["block_energy"], parcel["block_log_g"], parcel["block_multipliers"]
        ),
        "_observed": dict(zip(values["observables"], parcel["block_observed"].T, strict=True)),
        "_archive": (parcel["state_block"], parcel["states"]),
        "_sampled": _unpack_sampled(parcel.part("sampled")),
        "_bookmark": parcel.part("resume") if "resume" in values else None,
    }
    if "round_trips" in values:
        fields |= {name: parcel[name] for name in ("swap_rates", "journeys")}
        return TemperingRun(**fields, round_trips=int(values["round_trips"]))
    return Run(**fields)


def _pack_table(table: pd.DataFrame) -> Parcel:
    parcel = Parcel({"columns": list(table.columns)})
    parcel.put("row", **{name: table[name].to_numpy() for name in table.columns})
    return parcel


def _unpack_table(parcel: Parcel) -> pd.DataFrame:
    columns = {name: parcel[name] for name in parcel.values["columns"]}
    return pd.DataFrame(columns).rename_axis("ensemble")


def _pack_sampled(sampled: Sampled) -> Parcel:
    families = [_family_of(weight) for weight in sampled.weights]
    names = sorted({family.__name__ for family in families})
    parcel = Parcel({"families": names, "origins": sampled.origins})
    parcel.values |= asdict(sampled.share)
    controls = np.full((len(families), max(len(w.controls) for w in sampled.weights)), np.nan)
    for row, weight in zip(controls, sampled.weights, strict=True):
        row[: len(weight.controls)] = weight.controls
    tallies = sampled.tallies
    parcel.put("ensemble", family=[names.index(family.__name__) for family in families])
    parcel.put("ensemble", controls=controls, blocks=[len(tally.edges) - 1 for tally in tallies])
    parcel.put(entries=np.concatenate([np.diff(tally.edges) for tally in tallies]))
    parcel.put("entry", energy=np.concatenate([tally.energies for tally in tallies]))
    parcel.put("entry", count=np.concatenate([tally.counts for tally in tallies]))
    return parcel


def _unpack_sampled(parcel: Parcel) -> Sampled:
    values = parcel.values
    families = [_family(name)() for name in values["families"]]
    weights = [
        families[family].weight(controls[: len(families[family].names)])
        for family, controls in zip(parcel["family"], parcel["controls"], strict=True)
    ]
    share = FiniteShare(values["draws"], values["finite"])
    return Sampled(weights, _tallies(parcel), share, tuple(values["origins"]))


def _tallies(parcel: Parcel) -> Sequence[Tally]:
    edges = np.append(0, np.cumsum(parcel["entries"]))
    if edges[-1] != len(parcel["energy"]) or parcel["blocks"].sum() != len(edges) - 1:
        raise ValueError("its histograms do not add up")
    tallies, first = [], 0
    for blocks in parcel["blocks"]:
        own = edges[first : first + blocks + 1]
        entries = slice(own[0], own[-1])
        tallies.append(Tally(parcel["energy"][entries], parcel["count"][entries], own - own[0]))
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
