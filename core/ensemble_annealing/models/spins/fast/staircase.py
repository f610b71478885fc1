"""Any weight q(E) as a slope and a staircase, which a canonical sweep with a ceiling can sample.

The stand-in is exp(−βE − DROP × k), where k ceilings lie below E. It is a sum of canonical weights,
each cut off at one of the ceilings. So a walker draws a ceiling, given its energy, and moves
canonically below that. If those moves are reversible, the Metropolis rule then corrects for what q
differs from its stand-in. Any β and any ceilings are valid, and good ones are seldom corrected.
"""

import numpy as np

from ....arrays import Floats, Integers
from ....compiled.compilation import compiled, inlined
from ....compiled.streams import uniform
from ....compiled.weights import Weights, log_q, pack_weights
from ....ensembles.weight import Weight

STAIRS = 48
DROP = 0.5  # of ln q, from one stair to the next


def fit_staircase(
    weight: Weight, energies: Floats, unit: float, jump: float
) -> tuple[float, Floats]:
    """β, and ascending ceilings in whole units, for a sample of energies that move by `jump`."""
    if weight.beta is not None:
        return float(weight.beta), np.full(STAIRS, np.inf)
    # The gentlest slope, so that the stairs all lead down.
    probes = np.quantile(energies, [0.1, 0.5, 1.0])
    with np.errstate(invalid="ignore"):
        slopes = (weight(probes - 2 * jump) - weight(probes - jump)) / jump
    beta = float(min(slopes[np.isfinite(slopes)], default=0.0))
    reach = 20 * (np.ptp(energies) + jump)
    low, high = np.rint(np.array([energies.min(), energies.max() + reach]) / unit)
    return beta, _ceilings(pack_weights([weight]), beta, low, high, unit)


@inlined
def stairs_below(ceilings: Floats, energy: float) -> int:
    """np.searchsorted would take longer to compile than it ever saves."""
    count = 0
    for ceiling in ceilings:
        count += ceiling < energy
    return count


@inlined
def draw_ceiling(ceilings: Floats, energy: float, stream: Integers) -> float:
    drawn = stairs_below(ceilings, energy) + int(-np.log(1 - uniform(stream)) / DROP)
    return ceilings[drawn] if drawn < STAIRS else np.inf


@compiled()
def _ceilings(weights: Weights, beta: float, low: float, high: float, unit: float) -> Floats:
    """By bisection, the last energies before q exp(βE) has fallen by each further DROP."""
    ceilings, top = np.empty(STAIRS), log_q(weights, 0, low * unit) + beta * low * unit
    for k in range(STAIRS):
        above = high + 1
        while above - low > max(1.0, 1e-15 * abs(above)):
            middle = np.floor((low + above) / 2)
            if log_q(weights, 0, middle * unit) + beta * middle * unit > top - DROP * (k + 1):
                low = middle
            else:
                above = middle
        ceilings[k] = low if low < high else np.inf
    return ceilings
