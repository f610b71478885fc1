"""Nested sampling as it stands between two steps."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Floats, Integers
from ...ensembles.step import Step
from ...formats.dataset import Dataset
from ...history import History
from ...models.kernel import TuningInput, Walkers
from ...models.model import Model
from ...samples.archive import Archive, separately
from ...samples.samples import FiniteShare, Samples
from ...scales import Scales
from ...stored.tunings import pack_tuning, unpack_tuning
from ..method import MethodState


@dataclass(frozen=True, eq=False, kw_only=True)
class NestedState(MethodState):
    live: Walkers  # with an object array of states, so that replacing one copies no other
    labels: Floats
    births: Integers  # the step that made each; −1 for a reference draw
    # Kernels tune themselves on the states last replaced, which are never the one they move.
    recent: Walkers
    # A row for each dead point: its energy, label and birth, the acceptance of that step, the
    # ranks of the step's parent and child, and then the observables.
    dead: History[tuple[float, ...]]
    archive: Archive
    share: FiniteShare
    scales: Scales
    first_energy: float
    tuned: tuple[Any, Floats | None] = (None, None)  # the last tuning, and its acceptance

    def burying(
        self, walker: int, model: Model, acceptance: float, ranks: tuple[float, float]
    ) -> "NestedState":
        state = self.live.states[walker]
        observed = [values[0] for values in model._observe(state[None]).values()]
        own = self.live.energies[walker], self.labels[walker], self.births[walker]
        return replace(
            self,
            dead=self.dead.plus([(*own, acceptance, *ranks, *observed)]),
            archive=self.archive.offered(state[None], len(self.dead)),
        )

    def replacing(self, walker: int, new: Walkers, label: float, tuned: Any) -> "NestedState":
        step, live, recent = len(self.dead) - 1, self.live[:], self.recent[:]
        labels, births, slot = self.labels.copy(), self.births.copy(), step % len(recent.energies)
        recent.states[slot], recent.energies[slot] = live.states[walker], live.energies[walker]
        live.states[walker], live.energies[walker] = new.states[0], new.energies[0]
        labels[walker], births[walker] = label, step
        return replace(self, live=live, labels=labels, births=births, recent=recent, tuned=tuned)


def pack_state(state: NestedState) -> Dataset:
    values = {"scales": asdict(state.scales), "first_energy": state.first_energy}
    dataset = Dataset(values | {"acceptance": state.tuned[1], "archive_share": state.archive.share})
    dataset.put("live", states=state.live.states.tolist(), energies=state.live.energies)
    dataset.put("live", labels=state.labels, births=state.births)
    dataset.put("recent", recent_states=state.recent.states, recent_energies=state.recent.energies)
    dataset.put(dead=np.array(list(state.dead), float))
    dataset.put("kept", kept_blocks=state.archive.blocks, kept_states=state.archive.states)
    pack_tuning(state.tuned[0], dataset, "tuning")
    return dataset


def unpack_state(dataset: Dataset, samples: Samples, model: Model) -> NestedState:
    values = dataset.values
    tuned: tuple[Any, Floats | None] = None, None
    recent = Walkers(dataset["recent_states"], dataset["recent_energies"])
    if values["acceptance"] is not None:
        template = model.kernel().tune(TuningInput(Step().weight(Step.reference), recent))
        tuned = unpack_tuning(template, dataset, "tuning"), np.array(values["acceptance"], float)
    return NestedState(
        live=Walkers(separately(dataset["states"]), dataset["energies"]),
        labels=dataset["labels"],
        births=dataset["births"],
        recent=recent,
        dead=History(map(tuple, dataset["dead"])),
        archive=Archive.of(
            (dataset["kept_blocks"], dataset["kept_states"]), share=values["archive_share"]
        ),
        share=samples.share,
        scales=Scales(**values["scales"]),
        first_energy=values["first_energy"],
        tuned=tuned,
    )
