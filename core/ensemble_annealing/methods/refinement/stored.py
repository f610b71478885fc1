"""The state of an unfinished refinement as a dataset, and back."""

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from ...execution.allowance import Goal
from ...formats.dataset import Dataset
from ...models.identity import reproduces
from ...models.kernel import Walkers
from ...run import Run
from ...samples.histograms import BlockHistogram
from ...samples.samples import FiniteShare
from ...stored.samples import arrays_of
from ...stored.tunings import pack_tuning, unpack_tuning
from ..tempering.batches import Batch
from ..tempering.ladders import tuned
from ..tempering.replicas import Replicas
from .start import starting_walkers
from .state import LADDERS, RefinementState, Valley

_VALUES = [field.name for field in fields(RefinementState) if field.type is int]
_BATCH = ("energies", "observed", "kept", "states")
_HISTOGRAM = ("energies", "counts", "edges")
_REPLICAS = ("on_rung", "heading", "attempted", "accepted")


def pack_state(state: RefinementState) -> Dataset:
    from ...stored.run import pack_run  # with pandas, which is slow to import

    replicas = state.replicas
    dataset = Dataset({name: getattr(state, name) for name in _VALUES})
    dataset.values |= {
        "goal": state.goal.arguments,
        "share": asdict(state.share),
        "before": state.before,
        "valley": state.valley,
        "suspect": state.suspect,
        "travel": (replicas.exchanges, replicas.round_trips),
        "acceptance": state.acceptance,
        "batches": len(state.batches),
    }
    dataset.put_part("earlier", pack_run(vars(state.earlier) | {"_state": None}))
    dataset.put(rungs=[weight.controls for weight in state.weights])
    dataset.put(states=state.walkers.states, energies=state.walkers.energies)
    dataset.put(**{name: getattr(replicas, name) for name in _REPLICAS})
    dataset.put(basins=np.array(state.basins))
    pack_tuning(state.tunings, dataset, "tuning")
    parts = {f"batch_{n}": [getattr(batch, n) for batch in state.batches] for n in _BATCH}
    parts |= {f"entry_{n}": [getattr(b.histogram, n) for b in state.batches] for n in _HISTOGRAM}
    dataset.values["columns"] = list(state.batches[0].histogram.sums if state.batches else ())
    for name, array in arrays_of(dataset.values["columns"]).items():
        parts[f"entry_{array}"] = [batch.histogram.sums[name] for batch in state.batches]
    for name, arrays in parts.items():
        if arrays:
            sizes = np.array([*map(len, arrays)])
            dataset.put(**{name: np.concatenate(arrays), f"{name}_sizes": sizes})
    return dataset


def unpack_state(run: Run, dataset: Dataset) -> RefinementState:
    """`run` is the result so far, which supplies the model and the ensemble."""
    from ...stored.run import unpack_run

    values, count = dataset.values, dataset.values["batches"]

    def pieces(name: str) -> list:
        return np.split(dataset[name], dataset[f"{name}_sizes"].cumsum()[:-1]) if count else []

    places: list[Any] = [dataset[name] for name in _REPLICAS]
    columns = {name: pieces(f"entry_{a}") for name, a in arrays_of(values["columns"]).items()}
    sums = [{name: rows[k] for name, rows in columns.items()} for k in range(count)]
    histograms = map(BlockHistogram, *(pieces(f"entry_{name}") for name in _HISTOGRAM), sums)
    earlier = replace(type(run)(**unpack_run(dataset.part("earlier"))), model=run.model)
    state = RefinementState(
        **{name: int(values[name]) for name in _VALUES},  # type: ignore[arg-type]
        earlier=earlier,
        goal=Goal.checked(**values["goal"]),
        share=FiniteShare(**values["share"]),
        valley=Valley(*map(float, values["valley"])),
        suspect=bool(values["suspect"]),
        before=tuple(values["before"]),
        weights=[earlier.ensemble.weight(controls) for controls in dataset["rungs"]],
        walkers=Walkers(dataset["states"], dataset["energies"]),
        basins=tuple(dataset["basins"]),
        replicas=Replicas(*places, *values["travel"]),
        batches=tuple(map(Batch, histograms, *(pieces(f"batch_{name}") for name in _BATCH))),
    )
    _check(state, run)
    if values["acceptance"] is None:
        return state
    kernel, rng = run.model.kernel(), np.random.default_rng(0)
    samples = [
        starting_walkers(earlier, weight, kernel.tuning_size, rng) for weight in state.weights
    ]
    tunings = unpack_tuning(tuned(state, kernel, samples, earlier).tunings, dataset, "tuning")
    accepted = np.array(values["acceptance"], float)
    return replace(state, tunings=tunings, moves=np.stack([accepted, np.ones_like(accepted)]))


def _check(state: RefinementState, run: Run) -> None:
    """Compiled code trusts its indices, and the energies of the states that it starts from."""
    rungs, replicas, states = len(state.weights), state.replicas, run._snapshots.states
    places = np.sort(replicas.on_rung, axis=0)
    sound = places.shape == replicas.heading.shape == (rungs, LADDERS)
    sound = sound and (np.arange(rungs) == places.T).all()
    sound = sound and state.walkers.states.shape == (rungs * LADDERS, *states.shape[1:])
    if not sound or (run.model.discrete and not reproduces(run.model, state.walkers)):
        raise LookupError("its replicas do not fit their ladder")
