"""What the sweeps of a square lattice share: the colouring, and the β of their proposals.

Sites of one colour are not neighbours, so they can all take a reversible canonical update at once.
"""

import numpy as np
from numpy.typing import NDArray

from ....arrays import Floats, Integers
from ....compiled.compilation import compiled, inlined
from ....compiled.streams import below, new_stream
from ....compiled.weights import compiles, tabulated
from ...kernel import TuningInput
from ..moves.metropolis import other_value
from ..rungs import Tuning, Walker
from ..slopes import smooth_slope
from ..sweep import Sweep
from ..system import System
from ..terms.plain import rise
from ..terms.terms import COLOURS, Terms

# Under a weight that is not canonical, each sweep takes one proposal at random. The last is sparse:
# at β = 0 it offers a change to one site of each block, so that no poor β can freeze a walker.
PROPOSALS = 16
SPARSE = PROPOSALS - 1
STEEPEST = 8.0  # fall of ln q from one level to the next, in a proposal


class CheckerboardSweep(Sweep):
    kind = np.int8

    def tune(self, system: System, given: TuningInput) -> Tuning:
        terms, weight, sample = system.terms, given.weight, given.sample
        if weight.beta is not None:
            return Tuning(weight, weight.beta)
        bond, potts = abs(terms.couplings[0]) * terms.unit, terms.kind == COLOURS
        gap, floor = bond if potts else 4 * bond, -2 * terms.sites * bond
        jumps = gap * (np.floor(np.sqrt(np.abs(sample.energies - floor) / gap)) + 2)
        if (slope := smooth_slope(weight, sample.energies, jumps, floor)) is None:
            spins = system.spins(sample.states, np.int8)
            beta = _balanced_slope(terms, spins, gap / terms.unit) / gap
        else:
            beta = min(max(slope, -STEEPEST / gap), STEEPEST / gap)
        if not compiles(weight.formula):
            weight = tabulated(weight, np.arange(floor, -floor + gap / 2, gap))
        return Tuning(weight, beta, smooth=slope is not None)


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
def choose_proposal(walker: Walker) -> int:
    return 0 if walker.rungs.canonical else below(walker.stream, PROPOSALS)


@compiled()
def _balanced_slope(terms: Terms, states: Floats, gap: float) -> float:
    """The slope of ln g near these states, from the changes of one spin that they allow.

    Rises by k levels are exp(slope × k) times as many as falls by k.
    """
    counts = np.zeros(9)  # of rises from −4 to 4
    widest = 4 if terms.kind == COLOURS else 2
    counts[4 - widest] = counts[4 + widest] = 0.5  # keeps the slope finite at the ground state
    stream = new_stream(np.uint64(0))
    for spins in states:
        for _ in range(1 + 4000 // len(states)):
            site = below(stream, len(spins))
            new = other_value(terms, spins[site], stream)
            counts[4 + round(rise(terms, spins, site, new) / gap)] += 1
    slope, step = 0.0, STEEPEST
    while step > 0.005:
        drift = 0.0
        for levels in range(-4, 5):
            drift += counts[4 + levels] * levels * np.exp(-slope * levels / 2)
        step /= 2
        slope += step if drift > 0 else -step
    return slope
