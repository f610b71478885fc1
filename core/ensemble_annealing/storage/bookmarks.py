"""The state of an unfinished annealing run as a parcel, and back.

The run's own parcel already holds its histograms, observables and archive. This holds the rest.
"""

from collections.abc import Iterator
from dataclasses import astuple, fields, is_dataclass, replace
from typing import Any

import numpy as np

from ..annealing.annealer import Annealer
from ..annealing.bookmark import Bookmark
from ..annealing.logbook import Logbook
from ..estimation.running import RunningEstimate
from ..kernels.kernel import Survey, Walkers
from ..results.run import Run
from ..sampling.archive import Archive
from ..sampling.effort import Budget
from ..sampling.pool import Pool, separately
from ..sampling.reference import Reference
from ..sampling.stage import Stage
from ..schedules.path import Move, Path
from .parcel import Parcel

_ESTIMATE = ("energies", "counts", "log_exposure", "controls", "offsets")
_PATH_ARRAYS = ("ahead", "position", "start", "last_step")
_PATH_VALUES = ("leading_in", "lowest", "count", "repeats")
_STAGE_NUMBERS = ("acceptance", "inefficiency", "drift")


def pack_bookmark(mark: Bookmark) -> Parcel:
    stages, estimate, move = mark.logbook.entered, mark.logbook.estimate, mark.move
    parcel = Parcel(
        {
            "random_state": mark.random_state,
            "move": move and (move.weight.controls, move.divergence, move.lead_in),
            "current": mark.path.current.controls,
            "path": {name: getattr(mark.path, name) for name in _PATH_VALUES},
            "pace": mark.pace,
            "acceptance": mark.acceptance,
            "best_energy": mark.best[0],
            "calls": mark.calls,
            "archive_share": mark.logbook.archive.share,
        }
    )
    parcel.put(best_state=mark.best[1])
    parcel.put(**{f"path_{name}": getattr(mark.path, name) for name in _PATH_ARRAYS})
    parcel.put(**{f"estimate_{name}": getattr(estimate, name) for name in _ESTIMATE})
    parcel.put(settled=np.hstack([np.empty((2, 0)), *map(np.array, estimate.settled)]))
    pool = mark.pool
    parcel.put("pool", pool_states=pool.states.tolist(), pool_energies=pool.energies)
    parcel.put("pool", pool_blocks=pool.blocks, pool_log_samples=pool.log_samples)
    parcel.put("stage", budget=[astuple(stage.budget) for stage in stages])
    parcel.put("stage", divergence=[stage.move.divergence for stage in stages])
    parcel.put("stage", lead_in=[stage.move.lead_in for stage in stages])
    parcel.put("stage", **{n: [getattr(stage, n) for stage in stages] for n in _STAGE_NUMBERS})
    parcel.put(parents=np.concatenate([stage.parents for stage in stages]))
    parcel.put(**{f"tuning{place}": leaf for place, leaf in _leaves(mark.tuning)})
    return parcel


def unpack_bookmark(parcel: Parcel, run: Run, annealer: Annealer) -> Bookmark:
    values, settings, model = parcel.values, annealer.settings, annealer.model
    ensemble = settings.ensemble
    stages = list(_stages(parcel, run))
    draws = Walkers(np.empty(0), stages[0].last_energies)
    reference = Reference(draws, run._sampled.share)
    first = Logbook.first_estimate(model, stages[0], reference)
    path = Path(
        ensemble, settings.rule, model.scales, first.energies, first.log_g, settings.schedule
    )
    vars(path).update({name: values["path"][name] for name in _PATH_VALUES})
    vars(path).update({name: parcel[f"path_{name}"] for name in _PATH_ARRAYS})
    path.current = ensemble.weight(values["current"])

    estimate = RunningEstimate(
        **{name: parcel[f"estimate_{name}"] for name in _ESTIMATE},
        settled=((parcel["settled"][0], parcel["settled"][1]),),
    )
    archive = Archive(
        values["archive_share"], list(zip(run._archive[0].tolist(), run._archive[1], strict=True))
    )
    logbook = Logbook(model, ensemble, run.seed, reference, estimate, stages, archive)
    states, energies = parcel["pool_states"], parcel["pool_energies"]
    controls, divergence, lead_in = values["move"]

    tuning, acceptance = None, values["acceptance"]
    if acceptance is not None:
        template = model.kernel().tune(Survey(path.current, Walkers(states, energies)))
        tuning, acceptance = _refilled(template, parcel, "tuning"), np.array(acceptance, float)
    return Bookmark(
        logbook=logbook,
        pool=Pool(separately(states), energies, parcel["pool_blocks"], parcel["pool_log_samples"]),
        path=path,
        move=Move(ensemble.weight(controls), divergence, lead_in),
        pace=tuple(values["pace"]),
        tuning=tuning,
        acceptance=acceptance,
        best=(values["best_energy"], parcel["best_state"]),
        calls=values["calls"],
        random_state=values["random_state"],
    )


def _stages(parcel: Parcel, run: Run) -> Iterator[Stage]:
    first_block = first_walker = 0
    for k, (weight, tally) in enumerate(
        zip(run._sampled.weights, run._sampled.tallies, strict=True)
    ):
        budget, count = Budget(*parcel["budget"][k].tolist()), len(tally.edges) - 1
        blocks = slice(first_block, first_block + count)
        walkers = slice(first_walker, first_walker + count // budget.segments)
        yield Stage(
            move=Move(weight, float(parcel["divergence"][k]), bool(parcel["lead_in"][k])),
            budget=budget,
            parents=parcel["parents"][walkers],
            tally=tally,
            last_energies=run._snapshots.energies[blocks],
            observed={name: values[blocks] for name, values in run._observed.items()},
            **{name: float(parcel[name][k]) for name in _STAGE_NUMBERS},
        )
        first_block, first_walker = blocks.stop, walkers.stop


# A tuning is the kernel's own affair. What the next one inherits from it is real numbers of fixed
# shape, such as steps and masses. So those are stored by their place in it, and are put back into
# a fresh tuning. Addresses, counts and types never come from a file.


def _parts(tuning: Any) -> dict[str, Any]:
    if is_dataclass(tuning):
        return {field.name: getattr(tuning, field.name) for field in fields(tuning)}
    if isinstance(tuning, tuple):
        return dict(
            zip(getattr(tuning, "_fields", map(str, range(len(tuning)))), tuning, strict=True)
        )
    return {}


def _is_real(value: Any) -> bool:
    return (
        isinstance(value, float | np.floating | np.ndarray) and np.asarray(value).dtype.kind == "f"
    )


def _leaves(tuning: Any, place: str = "") -> Iterator[tuple[str, Any]]:
    if _is_real(tuning):
        yield place, tuning
    for name, part in _parts(tuning).items():
        yield from _leaves(part, f"{place}_{name}")


def _refilled(template: Any, parcel: Parcel, place: str) -> Any:
    if _is_real(template):
        stored = parcel.arrays.get(place)
        if stored is None or stored.shape != np.shape(template):
            return template
        return stored if isinstance(template, np.ndarray) else type(template)(stored)
    parts = {
        name: _refilled(part, parcel, f"{place}_{name}") for name, part in _parts(template).items()
    }
    if not parts:
        return template
    if isinstance(template, tuple):
        return type(template)(**parts) if hasattr(template, "_fields") else tuple(parts.values())
    return replace(template, **parts)
