"""What tempering keeps of a stretch of time, in a size that hardly grows with its length."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Integers, States, log_sum
from ...density import DensityOfStates
from ...ensembles.weight import Weight
from ...estimation.batch_means import BatchMeans
from ...execution.exchanges import Tempered
from ...history import History
from ...models.kernel import Walkers
from ...models.model import Model
from ...samples.archive import Archive, most_states
from ...samples.histograms import BlockHistogram
from ...samples.samples import Budget, FiniteShare, Samples, Stage

MOST_BATCHES = 40  # that a run keeps


@dataclass(frozen=True, eq=False)
class Batch:
    histogram: BlockHistogram  # a block for each place on the ladders
    energies: Floats  # (snapshots, places)
    observed: Floats  # (snapshots, places, observables)
    kept: Integers  # the snapshots whose states are stored, as indices into energies.flat
    states: States

    @classmethod
    def of(
        cls, tempered: Tempered, wanted: np.ndarray, model: Model, rng: np.random.Generator
    ) -> "Batch":
        """`wanted` marks the rounds that ended in a snapshot."""
        block, snapshots = tempered.chains, tempered.snapshots
        energies = block.energies.reshape(len(block.energies), len(wanted), -1)[:, wanted, -1].T
        states = snapshots.reshape(-1, *snapshots.shape[2:])
        observed = np.zeros((*energies.shape, len(model.observables)))
        for column, values in enumerate(model._observe(states).values() if len(states) else ()):
            observed[..., column] = np.reshape(values, energies.shape)
        histogram = BlockHistogram.of(block.energies, block.columns)
        whole = cls(histogram, energies, observed, np.arange(len(states)), states)
        return whole._thinned(model, rng, np.ones(len(energies), bool))

    @classmethod
    def joined(
        cls, parts: Sequence["Batch"], model: Model, rng: np.random.Generator, most: int = 2**30
    ) -> "Batch":
        """Successive batches as one, with at most so many snapshots."""
        if len(parts) == 1:
            return parts[0]
        places = np.tile(np.arange(parts[0].energies.shape[1]), len(parts))
        starts = np.cumsum([0] + [part.energies.size for part in parts[:-1]])
        whole = cls(
            BlockHistogram.joined([part.histogram for part in parts]).pooled(places),
            np.concatenate([part.energies for part in parts]),
            np.concatenate([part.observed for part in parts]),
            np.concatenate([part.kept + start for part, start in zip(parts, starts, strict=True)]),
            np.concatenate([part.states for part in parts]),
        )
        return whole._thinned(model, rng, snapshot_rounds(len(whole.energies), most))

    @property
    def stored(self) -> Walkers:
        return Walkers(self.states, self.energies.flat[self.kept])

    def _thinned(self, model: Model, rng: np.random.Generator, wanted: np.ndarray) -> "Batch":
        """With the `wanted` snapshots, and within the limits on states and on energies."""
        rows, places = np.divmod(self.kept, self.energies.shape[1])
        chosen = np.flatnonzero(wanted[rows])
        if len(chosen) > (
            most := most_states(self.states[:1], model.effort.states) // MOST_BATCHES + 1
        ):
            chosen = np.sort(rng.choice(chosen, most, replace=False))
        return Batch(
            self.histogram if model.discrete else self.histogram.thinned(rng),
            self.energies[wanted],
            self.observed[wanted],
            ((wanted.cumsum()[rows] - 1) * self.energies.shape[1] + places)[chosen],
            self.states[chosen],
        )


def snapshot_rounds(rounds: int, snapshots: int, first: int = 0, most: int = 2**62) -> np.ndarray:
    """Marks so many of the rounds, evenly and ending with the last; `most` marks from `first`."""
    return np.diff(np.arange(first, min(first + most, rounds) + 1) * snapshots // rounds) > 0


def as_samples(
    batches: Sequence[Batch], weights: Sequence[Weight], model: Model
) -> tuple[Samples, Integers]:
    """A stage for each rung, with no multipliers yet; and each block's (ladder, batch).

    Each snapshot ends a block. The blocks of a batch always count together, so the last of them
    holds the histogram of all.
    """
    energies = np.concatenate([batch.energies for batch in batches])
    observed = np.concatenate([batch.observed for batch in batches])
    ladders, sizes = energies.shape[1] // len(weights), [len(batch.energies) for batch in batches]
    count = len(energies) * ladders  # of blocks on a rung

    def block(snapshot: Integers, place: Integers) -> Integers:
        return place // ladders * count + snapshot * ladders + place % ladders

    ends = np.cumsum(sizes)
    holders = block(ends[:, None] - 1, np.arange(energies.shape[1])).ravel()
    histogram = BlockHistogram.joined([batch.histogram for batch in batches]).pooled(holders)
    stages = []
    for rung, weight in enumerate(weights):
        own = np.s_[:, rung * ladders : (rung + 1) * ladders]
        values = observed[own].reshape(count, -1).T
        stages.append(
            Stage(
                weight,
                histogram.blocks(rung * count, (rung + 1) * count),
                energies[own].ravel(),
                dict(zip(model.observables, values, strict=True)),
                lead_in=False,
                budget=Budget(blocks=len(energies)),
            )
        )
    starts = (ends - sizes) * energies.shape[1]
    kept = np.concatenate(
        [batch.kept + start for batch, start in zip(batches, starts, strict=True)]
    )
    states = np.concatenate([batch.states for batch in batches])
    archive = Archive.of((block(*np.divmod(kept, energies.shape[1])), states))
    batch_of, ladder_of = np.arange(len(batches)).repeat(sizes), np.arange(ladders)
    origins = np.tile([np.tile(ladder_of, len(energies)), batch_of.repeat(ladders)], len(weights))
    return Samples(stages=History(stages), blocks=count * len(weights), archive=archive), origins


def batch_means(
    batches: Sequence[Batch],
    weights: Sequence[Weight],
    model: Model,
    rough: DensityOfStates,
    share: FiniteShare,
    streams: tuple[str, ...],
) -> BatchMeans:
    """Of ladders that go on from an earlier run, whose `rough` density is the first guess."""
    log_c = np.array([log_sum(rough.log_g + weight(rough.energies)) for weight in weights])
    samples, origins = as_samples(batches, weights, model)
    return BatchMeans.of(model, replace(samples, share=share, streams=streams), origins, log_c)
