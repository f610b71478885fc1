"""The state of an unfinished annealing run as a dataset, and back.

The run's own dataset already holds its histograms, observables and archive. This holds the rest.
"""

from collections.abc import Iterator
from dataclasses import astuple, fields, is_dataclass, replace
from typing import Any

import numpy as np

from ..estimation.online import RunningEstimate
from ..formats.dataset import Dataset
from ..methods.annealing.annealer import Annealer
from ..methods.annealing.effort import Budget
from ..methods.annealing.logbook import Logbook
from ..methods.annealing.pool import Pool, separately
from ..methods.annealing.state import Bookmark
from ..models.kernel import TuningInput, Walkers
from ..run import Run
from ..sampling.archive import Archive
from ..sampling.reference import Reference
from ..sampling.stage import Stage
from ..schedules.path import Move, Path

_ESTIMATE = ("energies", "counts", "log_exposure", "controls", "offsets")
_PATH_ARRAYS = ("ahead", "position", "start", "last_step")
_PATH_VALUES = ("leading_in", "lowest", "count", "repeats")
_STAGE_NUMBERS = ("acceptance", "inefficiency", "drift")


def pack_bookmark(mark: Bookmark) -> Dataset:
    stages, estimate, move = mark.logbook.entered, mark.logbook.estimate, mark.move
    dataset = Dataset(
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
    dataset.put(best_state=mark.best[1])
    dataset.put(**{f"path_{name}": getattr(mark.path, name) for name in _PATH_ARRAYS})
    dataset.put(**{f"estimate_{name}": getattr(estimate, name) for name in _ESTIMATE})
    dataset.put(settled=np.hstack([np.empty((2, 0)), *map(np.array, estimate.settled)]))
    pool = mark.pool
    dataset.put("pool", pool_states=pool.states.tolist(), pool_energies=pool.energies)
    dataset.put("pool", pool_blocks=pool.blocks, pool_log_samples=pool.log_samples)
    dataset.put("stage", budget=[astuple(stage.budget) for stage in stages])
    dataset.put("stage", divergence=[stage.move.divergence for stage in stages])
    dataset.put("stage", lead_in=[stage.move.lead_in for stage in stages])
    dataset.put("stage", **{n: [getattr(stage, n) for stage in stages] for n in _STAGE_NUMBERS})
    dataset.put(parents=np.concatenate([stage.parents for stage in stages]))
    dataset.put(**{f"tuning{place}": leaf for place, leaf in _leaves(mark.tuning)})
    return dataset


def unpack_bookmark(dataset: Dataset, run: Run, annealer: Annealer) -> Bookmark:
    values, settings, model = dataset.values, annealer.settings, annealer.model
    ensemble = settings.ensemble
    stages = list(_stages(dataset, run))
    draws = Walkers(np.empty(0), stages[0].last_energies)
    reference = Reference(draws, run._sampled.share)
    first = Logbook.first_estimate(model, stages[0], reference)
    path = Path(
        ensemble, settings.rule, model.scales, first.energies, first.log_g, settings.schedule
    )
    vars(path).update({name: values["path"][name] for name in _PATH_VALUES})
    vars(path).update({name: dataset[f"path_{name}"] for name in _PATH_ARRAYS})
    path.current = ensemble.weight(values["current"])

    estimate = RunningEstimate(
        **{name: dataset[f"estimate_{name}"] for name in _ESTIMATE},
        settled=((dataset["settled"][0], dataset["settled"][1]),),
    )
    archive = Archive(
        values["archive_share"], list(zip(run._archive[0].tolist(), run._archive[1], strict=True))
    )
    logbook = Logbook(model, ensemble, run.seed, reference, estimate, stages, archive)
    states, energies = dataset["pool_states"], dataset["pool_energies"]
    controls, divergence, lead_in = values["move"]

    tuning, acceptance = None, values["acceptance"]
    if acceptance is not None:
        template = model.kernel().tune(TuningInput(path.current, Walkers(states, energies)))
        tuning, acceptance = _refilled(template, dataset, "tuning"), np.array(acceptance, float)
    return Bookmark(
        logbook=logbook,
        pool=Pool(
            separately(states), energies, dataset["pool_blocks"], dataset["pool_log_samples"]
        ),
        path=path,
        move=Move(ensemble.weight(controls), divergence, lead_in),
        pace=tuple(values["pace"]),
        tuning=tuning,
        acceptance=acceptance,
        best=(values["best_energy"], dataset["best_state"]),
        calls=values["calls"],
        random_state=values["random_state"],
    )


def _stages(dataset: Dataset, run: Run) -> Iterator[Stage]:
    first_block = first_walker = 0
    for k, (weight, tally) in enumerate(
        zip(run._sampled.weights, run._sampled.tallies, strict=True)
    ):
        budget, count = Budget(*dataset["budget"][k].tolist()), len(tally.edges) - 1
        blocks = slice(first_block, first_block + count)
        walkers = slice(first_walker, first_walker + count // budget.segments)
        yield Stage(
            move=Move(weight, float(dataset["divergence"][k]), bool(dataset["lead_in"][k])),
            budget=budget,
            parents=dataset["parents"][walkers],
            tally=tally,
            last_energies=run._snapshots.energies[blocks],
            observed={name: values[blocks] for name, values in run._observed.items()},
            **{name: float(dataset[name][k]) for name in _STAGE_NUMBERS},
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


def _refilled(template: Any, dataset: Dataset, place: str) -> Any:
    if _is_real(template):
        stored = dataset.arrays.get(place)
        if stored is None or stored.shape != np.shape(template):
            return template
        return stored if isinstance(template, np.ndarray) else type(template)(stored)
    parts = {
        name: _refilled(part, dataset, f"{place}_{name}") for name, part in _parts(template).items()
    }
    if not parts:
        return template
    if isinstance(template, tuple):
        return type(template)(**parts) if hasattr(template, "_fields") else tuple(parts.values())
    return replace(template, **parts)
