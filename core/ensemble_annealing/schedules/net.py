"""Where the ensembles of a phase diagram go: the paper's rule, in both controls.

They stand in columns, one for each value. Down a column, each lies a relative entropy D from the
last. Across, each must reach half-way to the next column, or a new column starts there. The
relative entropy is that within a phase, since no ensemble has to bridge a first-order line.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Integers, normalised
from ..samples.joint import JointStage
from .next_ensemble import first_crossing

DOWN, ACROSS = 0.8, 0.5  # relative entropies; neighbours then swap about every third offer
WIDE = 16  # columns


def divergence(stage: JointStage, phases: Integers, beta: float, value: float) -> float:
    """Of another ensemble from this one, by its samples, which must each count once."""
    log_ratios, total = stage.log_ratios(beta, value), 0.0
    for phase in range(phases.max() + 1):
        p = normalised(log_ratios[phases == phase])
        total += len(p) * (math.log(len(p)) + p @ np.log(np.maximum(p, 1e-300)))
    return total / np.count_nonzero(phases >= 0)


def next_beta(stage: JointStage, phases: Integers, value: float, end: float, columns: int) -> float:
    """It doubles at most, so that a column which has frozen stays near those that have not.

    Every ln Z inherits the error of the first rows, which have few columns. They lie closer.
    """
    wanted = DOWN * min(columns / WIDE, 1.0) ** 1.5
    limit = min(end, 2 * stage.beta or end / 2) - stage.beta
    spread = (stage.points[:, 0] - value * stage.points[:, 1]).std()
    step = first_crossing(
        lambda step: divergence(stage, phases, stage.beta + step, value) / wanted - 1,
        1 / spread if spread else limit,
        limit,
        precision=0.02,
    )
    return end if stage.beta + 1.2 * step >= end else stage.beta + step


def reaches(stage: JointStage, phases: Integers, value: float) -> bool:
    return divergence(stage, phases, stage.beta, value) <= ACROSS


def partners(stages: Sequence[JointStage]) -> Integers:
    """(pairs, 2): each ensemble with the nearest one in a column to its left, and to its right.

    Between two ensembles, the sum of the relative entropies each way follows from their means.
    """
    values, betas = (np.array([getattr(s, name) for s in stages]) for name in ("value", "beta"))
    controls = np.column_stack([betas, -betas * values])
    means = np.array([stage.points[:, :2].mean(axis=0) for stage in stages])
    pairs = set()
    for own, stage in enumerate(stages):
        steps = controls - controls[own]
        spread: Floats = np.cov(stage.points[:, :2].T)
        distances = np.abs((steps * (means - means[own])).sum(axis=1))
        distances += ((steps @ spread) * steps).sum(axis=1)  # for where the means hardly move
        for side in (values < stage.value, values > stage.value):
            if side.any():
                other = int(np.flatnonzero(side)[distances[side].argmin()])
                pairs.add((min(own, other), max(own, other)))
    return np.array(sorted(pairs))
