"""Step (i) of the algorithm: draw walkers from the states of all earlier ensembles."""

from dataclasses import dataclass, fields

import numpy as np

from ...arrays import Floats, Integers, State, States, normalised
from ...ensembles.weight import Weight
from ...estimation.online import OnlineEstimate
from ...models.kernel import Walkers
from ...samples.archive import MOST_BYTES, separately


@dataclass(frozen=True)
class Pool:
    """Earlier states. Each ended a block of records, and stands for that many samples."""

    states: np.ndarray
    energies: Floats
    blocks: Integers
    log_samples: Floats

    @classmethod
    def of(cls, states: States, energies: Floats, first_block: int, records: int) -> "Pool":
        blocks = first_block + np.arange(len(energies))
        return cls(separately(states), energies, blocks, np.full(len(blocks), np.log(records)))

    def __add__(self, other: "Pool") -> "Pool":
        names = (field.name for field in fields(self))
        return Pool(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))

    def weighed(
        self, estimate: OnlineEstimate, weight: Weight, best: tuple[float, State]
    ) -> tuple["Pool", Floats]:
        """The pool, and ln(g q) for one sample at the energy of each of its states."""
        log_weights = estimate.log_g_per_sample(self.energies) + weight(self.energies)
        if log_weights.max() > -np.inf:
            return self, log_weights
        # A long step of a hard cutoff can leave no pooled state, but never cuts the best one.
        only = Pool.of(best[1][None], np.array([best[0]]), self.blocks[-1], 1)
        return only, np.zeros(1)

    def draw(
        self, log_weights: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Walkers, Integers]:
        """Walkers in proportion to log_weights for each sample, and the blocks they come from."""
        chosen = evenly_drawn(self.log_samples + log_weights, count, rng)
        walkers = Walkers(np.array(self.states[chosen].tolist()), self.energies[chosen])
        return walkers, self.blocks[chosen]

    def thinned(self, log_weights: Floats, rng: np.random.Generator) -> "Pool":
        """Within its limit, by Russian roulette: an unlikely state that survives counts more."""
        limit = max(min(4096, MOST_BYTES // max(self.states[0].nbytes, 1)), 16)
        if len(self.energies) <= limit:
            return self
        chance = np.minimum(normalised(self.log_samples + log_weights) * limit * 0.75, 1.0)
        kept = rng.random(len(chance)) < chance
        kept[chance.argmax()] = True
        log_samples = self.log_samples[kept] - np.log(chance[kept])
        return Pool(self.states[kept], self.energies[kept], self.blocks[kept], log_samples)


def evenly_drawn(log_weights: Floats, count: int, rng: np.random.Generator) -> Integers:
    """Evenly spaced points with one random shift give each state its due with the least noise."""
    cumulative = np.cumsum(normalised(log_weights))
    points = (rng.random() + np.arange(count)) / count * cumulative[-1]
    return rng.permutation(np.searchsorted(cumulative, points, side="right"))
