"""What the tuned lattice kernels share: the colouring, and proposals for non-canonical weights.

Sites of one colour are not neighbours, so they can all take a canonical update at once. Under
any other weight that update is a reversible proposal, and the Metropolis rule corrects it. Every
slope is then valid, and a good one only makes the proposal likelier to be accepted.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Integers, States
from ...compiled.compilation import compiled, inlined
from ...compiled.streams import accepts, below, new_stream
from ..kernel import TuningInput
from .levels import LevelKernel, Levels, Tuning
from .single_site import Spins, offer

# Each sweep takes one proposal at random. The last is sparse: at slope 0 it offers a change to
# one site of each block. That is plain Metropolis, so no poor slope can freeze a walker.
PROPOSALS = 16
SPARSE = PROPOSALS - 1
STEEPEST = 8.0


class CheckerboardKernel(LevelKernel):
    tuning_size = 48

    def __init__(
        self,
        shape: tuple[int, int],
        levels: Levels,
        spins: Spins,
        chains: Callable[..., None],
        layout: Any,
    ) -> None:
        super().__init__(shape, levels, chains, layout)
        self._spins = spins

    def _tune_to_table(self, log_q: Floats, given: TuningInput) -> Tuning:
        levels = self._levels.of(given.sample.energies)
        slope = _smooth_slope(log_q, levels)
        if slope is not None:
            return Tuning((*[slope] * SPARSE, 0.0), log_q, whole=SPARSE)
        # Each third of the sample gets its own slope, since the ensemble may have two phases.
        states = np.asarray(given.sample.states, np.int8)[np.argsort(levels)]
        count = len(states)
        thirds = (states[k * count // 3 : -(-(k + 1) * count // 3)] for k in range(3))
        slopes = [_balanced_slope(third, self._spins) for third in thirds]
        return Tuning((*slopes * (SPARSE // 3), 0.0), log_q, whole=3)


def colourings(shape: tuple[int, int]) -> NDArray[np.bool_]:
    """(variants, 2, rows, columns): the two colours. Each sweep takes one variant at random.

    An odd side joins equal colours where it wraps round, so its first or its last line rests.
    """
    awake_rows, awake_columns = (
        np.arange(side) != np.array([[0], [side - 1]] if side % 2 else [[-1]]) for side in shape
    )
    awake = (awake_rows[:, None, :, None] & awake_columns[:, None, :]).reshape(-1, 1, *shape)
    odd = (np.arange(shape[0]) % 2 == 1)[:, None] ^ (np.arange(shape[1]) % 2 == 1)
    return awake & np.stack([~odd, odd])


@inlined
def choose(stream: Integers, count: int) -> int:
    return below(stream, count) if count > 1 else 0


@inlined
def corrected(stream: Integers, log_q: Floats, slope: float, level: int, rise: int) -> bool:
    """Whether to keep an update that was proposed as if ln q fell by `slope` with each level."""
    return log_q.size == 0 or accepts(stream, log_q[level + rise] - log_q[level] + slope * rise)


def _smooth_slope(log_q: Floats, levels: Integers) -> float | None:
    """The mean slope of ln q, if ln q keeps close to it over the jump that one colour makes."""
    jump = np.sqrt(levels).astype(int) + 2
    ends = np.minimum(np.maximum(levels + np.array([[-1], [1]]) * jump, 0), len(log_q) - 1)
    at_ends, at_levels = log_q[ends], log_q[levels]
    if not np.isfinite(at_ends.sum() + at_levels.sum()):
        return None
    slope = (at_ends[0] - at_ends[1]).sum() / (ends[1] - ends[0]).sum()
    slope = float(min(max(slope, -STEEPEST), STEEPEST))
    misfit = np.abs(at_ends - at_levels + slope * (ends - levels)).mean()
    return slope if misfit < 1.2 else None


@compiled()
def _balanced_slope(states: States, spins: Spins) -> float:
    """The slope of ln g near these states, from the changes of one spin that they allow.

    Rises by k are exp(slope × k) times as many as falls by k.
    """
    counts = np.zeros(9)  # rises from −4 to 4
    widest = 4 >> spins.bond_shift
    counts[4 - widest] = counts[4 + widest] = 0.5  # keeps the slope finite at the ground state
    stream = new_stream(np.uint64(0))
    for state in states:
        for _ in range(1 + 3000 // len(states)):
            counts[4 + offer(state, spins, stream)[3]] += 1
    slope, step = 0.0, STEEPEST
    while step > 0.005:
        drift = 0.0
        for rise in range(-4, 5):
            drift += counts[4 + rise] * rise * np.exp(-slope * rise / 2)
        step /= 2
        slope += step if drift > 0 else -step
    return slope
