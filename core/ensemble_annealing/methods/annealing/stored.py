"""The state of an unfinished annealing run as a dataset, and back.

The run's own dataset already holds its samples. This holds the rest.
"""

from dataclasses import astuple, replace

import numpy as np

from ...estimation.online import OnlineEstimate
from ...formats.dataset import Dataset
from ...history import History
from ...models.kernel import TuningInput, Walkers
from ...samples.archive import Archive, separately
from ...samples.samples import Budget, Samples
from ...stored.tunings import pack_tuning, unpack_tuning
from .algorithm import from_reference
from .pool import Pool
from .settings import Settings
from .state import AnnealingState

_ESTIMATE = ("energies", "counts", "log_exposure", "controls", "offsets")
_SCHEDULER_ARRAYS = ("ahead", "position", "last_step")
_SCHEDULER_VALUES = ("leading_in", "lowest", "count", "repeats")
_PACE = ("inefficiency", "noise", "recorded", "pilot")
_STAGE_VALUES = ("divergence", "lead_in", "acceptance", "inefficiency", "energy_share", "work")


def pack_state(state: AnnealingState) -> Dataset:
    stages, estimate, scheduler = state.samples.stages, state.estimate, state.scheduler
    dataset = Dataset(
        {
            "move": (scheduler.weight.controls, scheduler.divergence, scheduler.leading_in),
            "path": {name: getattr(scheduler, name) for name in _SCHEDULER_VALUES},
            "pace": {name: getattr(state.controller, name) for name in _PACE},
            "tried": state.earlier_rows,
            "acceptance": state.acceptance,
            "archive_share": state.samples.archive.share,
        }
    )
    dataset.put(**{f"path_{name}": getattr(scheduler, name) for name in _SCHEDULER_ARRAYS})
    dataset.put(**{f"estimate_{name}": getattr(estimate, name) for name in _ESTIMATE})
    dataset.put(settled=np.hstack([np.empty((2, 0)), *map(np.array, estimate.settled)]))
    pool = state.pool
    dataset.put("pool", pool_states=pool.states.tolist(), pool_energies=pool.energies)
    dataset.put("pool", pool_blocks=pool.blocks, pool_log_samples=pool.log_samples)
    dataset.put("stage", budget=[astuple(stage.budget) for stage in stages])
    dataset.put("stage", **{n: [getattr(stage, n) for stage in stages] for n in _STAGE_VALUES})
    dataset.put(parents=np.concatenate([stage.parents for stage in stages]))
    pack_tuning(state.tuning, dataset, "tuning")
    return dataset


def unpack_state(dataset: Dataset, samples: Samples, settings: Settings) -> AnnealingState:
    values, stages, first = dataset.values, [], 0
    for k, stage in enumerate(samples.stages):
        told = {name: dataset[name][k].item() for name in _STAGE_VALUES}
        stage = replace(stage, budget=Budget(*dataset["budget"][k].tolist()), **told)
        weight = settings.ensemble.weight(stage.weight.controls)
        parents = dataset["parents"][first : (first := first + stage.walkers)]
        stages.append(replace(stage, weight=weight, parents=parents))
    archive = Archive.of(*samples.archive.parts, share=values["archive_share"])
    pooled = Walkers(dataset["pool_states"], dataset["pool_energies"])
    ancestry = dataset["pool_blocks"], dataset["pool_log_samples"]
    pool = Pool(separately(pooled.states), pooled.energies, *ancestry)
    samples = replace(samples, stages=History(stages), archive=archive)
    state = from_reference(settings, samples, pool)

    place = {name: values["path"][name] for name in _SCHEDULER_VALUES}
    place |= {name: dataset[f"path_{name}"] for name in _SCHEDULER_ARRAYS}
    scheduler = replace(
        state.scheduler,
        weight=settings.ensemble.weight(values["move"][0]),
        divergence=values["move"][1],
        **place,
    )
    estimate = OnlineEstimate(
        **{name: dataset[f"estimate_{name}"] for name in _ESTIMATE},
        settled=((dataset["settled"][0], dataset["settled"][1]),),
    )
    if values["acceptance"] is not None:
        template = settings.model.kernel().tune(TuningInput(scheduler.weight, pooled))
        tuning = unpack_tuning(template, dataset, "tuning")
        state = replace(state, tuning=tuning, acceptance=np.array(values["acceptance"], float))
    pace = {name: values["pace"][name] for name in _PACE}
    return replace(
        state,
        scheduler=scheduler,
        estimate=estimate,
        controller=replace(state.controller, **pace),
        earlier_rows=values.get("tried", []),
        events=sum(not stage.lead_in for stage in stages),
    )
