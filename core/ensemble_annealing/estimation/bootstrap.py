"""Random multipliers from which errors follow: a wild bootstrap along the walkers' family tree.

A replicate counts block i of the samples 1 + ξ_i times, with ξ standard normal, and asks how the
estimate responds. Blocks that share their history must move together, so a block inherits its
parent's ξ in the measure that it remembers the parent's state.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Integers, dot
from ..samples.samples import Stage

REPLICATES = 64
# ξ fades this many times slower than the energy's own memory. Were it no slower, the errors would
# miss about half of the correlation between blocks.
BANDWIDTH = 5.0
# Each block is compared with a fit that it helped to make, and neighbouring blocks keep a little
# correlation that ξ does not. That leaves errors 5 to 10% short on exactly solved models, so ξ has
# this standard deviation instead of 1.
WIDENING = 1.15


def memory(sweeps: float, inefficiency: float) -> float:
    """The correlation of ξ across so many sweeps, if `inefficiency` of them make one sample."""
    return math.exp(-sweeps / (BANDWIDTH * inefficiency))


def inherited(
    parents: Sequence[Integers], memories: Sequence[float], rng: np.random.Generator
) -> Floats:
    """ξ, (blocks, REPLICATES). Generation after generation, block i descends from parents[i]."""
    multipliers = rng.standard_normal((sum(map(len, parents)), REPLICATES), np.float32)
    first = 0
    for parent, kept in zip(parents, memories, strict=True):
        generation = multipliers[first : first + len(parent)]
        if kept > 1e-3:
            generation *= math.sqrt(1 - kept**2)
            generation += kept * multipliers[parent]
        first += len(parent)
    multipliers *= WIDENING
    return multipliers


def by_ancestry(stages: Sequence[Stage], rng: np.random.Generator) -> Floats:
    """ξ where a block descends from the one before it in its chain, or else from the pool."""
    parents, memories, first = [], [], 0
    # One stage measures its inefficiency poorly, and an underestimate would shrink the errors.
    measured = np.pad([stage.inefficiency for stage in stages], 1, mode="edge")
    smoothed = (measured[:-2] + measured[1:-1] + measured[2:]) / 3
    for stage, slowness in zip(stages, smoothed, strict=True):
        for block in range(stage.budget.blocks):
            earlier = first - stage.walkers + np.arange(stage.walkers)
            parents.append(earlier if block else stage.parents)
            sweeps = stage.budget.block_sweeps + (0 if block else stage.budget.burn_in)
            memories.append(memory(sweeps, slowness) if sweeps else 0.0)
            first += stage.walkers
    return inherited(parents, memories, rng)


def inefficiency(blocks: Floats) -> float:
    """How many successive records make one independent sample, from (blocks, records) energies.

    This compares the variance between blocks with the variance within them. It is infinite if
    the blocks differ and nothing varies within them.
    """
    count, records = blocks.shape
    if records < 2 or count < 2:
        return math.inf
    centred = blocks - blocks[0, 0]
    scale = max(centred.max(), -centred.min())
    if scale == 0:
        return 1.0
    centred *= 1 / scale
    means = centred.mean(axis=1)
    centred -= means[:, None]
    within = dot(centred, centred) / (count * (records - 1))
    return float(records * means.var(ddof=1) / within) if within > 1e-20 else math.inf
