"""What a stored phase diagram must hold, besides its own fields, so that it can go on."""

from typing import Any

import numpy as np

from ...arrays import Floats, States
from ...diagram.diagram import PhaseDiagram
from ...estimation.parts import Parts
from ...formats.dataset import Dataset
from ...models.kernel import TuningInput, Walkers
from ...stored.tunings import pack_tunings, unpack_tunings
from .chains import canonical
from .cooling import EVERY
from .state import Front, MapState, Task
from .tempering import BURN_IN, FIRST_LENGTH, VERDICT_TIMES

_COUNTS = "steps", "rounds", "time", "into_batch", "batch_length", "due", "most_rounds"


def pack_state(state: MapState) -> Dataset:
    dataset = Dataset({name: getattr(state, name) for name in (*_COUNTS, "last_error", "needed")})
    dataset.put("ensemble", inefficiencies=state.inefficiencies)
    dataset.put_part("tunings", pack_tunings(state.tunings))
    if state.pairs is not None:
        dataset.put(pairs=state.pairs)
    fronts = state.fronts
    dataset.values["fronts"] = [
        (f.value, f.ensemble, f.parts.log_z, f.next_beta, f.acceptance) for f in fronts
    ]
    if fronts:
        dataset.put(pool=[front.states for front in fronts])
    return dataset


def unpack_state(diagram: PhaseDiagram, dataset: Dataset, task: Task) -> MapState:
    stages, values, templates = diagram._stages, dataset.values, []
    _check(diagram, dataset, task)
    for stage, states, places in zip(stages, diagram._states, diagram._places, strict=True):
        walkers = Walkers(states, places[:, 0] - stage.value * places[:, 1])
        kernel = task.family.at(stage.value).kernel
        templates.append(kernel.tune(TuningInput(canonical(stage.beta), walkers)))
    fronts = []
    for k, (value, number, log_z, next_beta, acceptance) in enumerate(values["fronts"]):
        phases = stages[number].phases()
        parts = Parts.of([stages[number]], [phases])
        parts = parts._replace(log_z=np.array(log_z, float).reshape(parts.log_z.shape))
        own = dataset["pool"][k], float(next_beta), acceptance and np.array(acceptance, float)
        fronts.append(Front(float(value), number, phases, parts, *own))
    counts: dict[str, Any] = {name: int(values[name]) for name in _COUNTS}
    return MapState(
        stages=stages,
        states=diagram._states,
        places=diagram._places,
        inefficiencies=tuple(dataset["inefficiencies"].tolist()),
        tunings=tuple(unpack_tunings(templates, dataset.part("tunings"))),
        share=diagram._share,
        fronts=tuple(fronts),
        pairs=None if fronts else dataset["pairs"],
        last_error=float(values["last_error"]),
        needed=float(values["needed"]),
        **counts,
    )


def every_state(state: MapState) -> tuple[States, Floats]:
    """Those that walkers may start from, with their E₀ and M."""
    states = [state.states.reshape(-1, *state.states.shape[2:]), *(f.states for f in state.fronts)]
    pooled = (state.stages[f.ensemble].points[EVERY - 1 :: EVERY, :2] for f in state.fronts)
    return np.concatenate(states), np.concatenate([state.places.reshape(-1, 2), *pooled])


def _check(diagram: PhaseDiagram, dataset: Dataset, task: Task) -> None:
    values, count = dataset.values, len(diagram._stages)
    slowness, length = dataset["inefficiencies"], values["batch_length"]
    sound = [
        slowness.shape == (count,) and 1 <= slowness.min() <= slowness.max() < 1e9,
        all(task.family.low <= stage.value <= task.family.high for stage in diagram._stages),
    ]
    if not values["fronts"]:
        sound += [
            dataset["pairs"].shape[1:] == (2,) and np.isin(dataset["pairs"], range(count)).all(),
            -BURN_IN <= values["time"] < VERDICT_TIMES[-1] + BURN_IN,
            0 <= values["into_batch"] < length and length >= FIRST_LENGTH,
        ]
    if not all(sound):
        raise ValueError("its state does not fit its ensembles")
