"""One test for every kernel: do its walkers sample the exact distribution of energies?

Errors come from the scatter between independent walkers, so autocorrelation is allowed for.
"""

from functools import cache

import numpy as np
from numba.extending import register_jitable

from ensemble_annealing.density import DensityOfStates
from ensemble_annealing.ensembles.canonical import Canonical
from ensemble_annealing.ensembles.weight import Weight
from ensemble_annealing.models.kernel import TuningInput, Walkers, draw_seeds

# Each case compares up to eight bins and there are hundreds of cases, so four would be too few.
LIMIT = 4.5


def enumerate_states(values, shape):
    """Every array of this shape whose entries are among the values."""
    sites = int(np.prod(shape))
    digits = np.indices((len(values),) * sites, dtype=np.int8).reshape(sites, -1).T
    return np.asarray(values, np.int8)[digits].reshape(-1, *shape)


def counted_dos(energies):
    levels, counts = np.unique(energies, return_counts=True)
    return DensityOfStates(levels, np.log(counts))


def draw_exactly(states, energies, weight, count, rng):
    """Walkers from the ensemble itself, given every state of the model."""
    log_q = weight(energies)
    p = np.exp(log_q - log_q.max())
    chosen = rng.choice(len(p), count, p=p / p.sum())
    return Walkers(states[chosen], energies[chosen])


def advance(kernel, weight, walkers, rng, records, stride=1, sample=None):
    """Tune to the sample, which is by default the walkers themselves, and run them."""
    tuning = kernel.tune(TuningInput(weight, sample or walkers))
    count = len(walkers.energies)
    return kernel.advance(walkers, [tuning] * count, draw_seeds(rng, count), records, stride)


def discrepancy(energies, dos, weight, bins=8):
    """The worst mismatch, in standard errors, over bins of about equal exact probability.

    energies: (walkers, records), in equilibrium. `dos` has the exact levels, or a fine grid.
    """
    if not np.isfinite(weight(energies)).all():
        return np.inf
    p = dos.distribution(weight)
    bin_of_level = np.minimum((bins * (np.cumsum(p) - p / 2)).astype(int), bins - 1)
    nearest = np.searchsorted((dos.energies[1:] + dos.energies[:-1]) / 2, energies)
    shares = (bin_of_level[nearest][..., None] == np.arange(bins)).mean(axis=1)
    exact = np.bincount(bin_of_level, p, bins)
    # A bin that is hardly ever visited shows no scatter; independent draws set a floor.
    variance = np.maximum(shares.var(axis=0, ddof=1) / len(shares), exact / energies.size)
    return np.max(np.abs(shares.mean(axis=0) - exact) / np.sqrt(variance + energies.size**-2.0))


def sampling_discrepancy(kernel, weight, dos, walkers, rng, records=1000, stride=1, sample=None):
    """Run from any allowed start, drop the first fifth, and compare. A valid kernel is < LIMIT."""
    chains = advance(kernel, weight, walkers, rng, records, stride, sample)
    return discrepancy(chains.energies[:, records // 5 :], dos, weight)


def check_bookkeeping(model, weight, walkers, rng, tolerance=0.0):
    """The promises of `Kernel.advance` other than its distribution."""
    kernel, count = model.kernel(), len(walkers.energies)
    tunings, seeds = [kernel.tune(TuningInput(weight, walkers))] * count, draw_seeds(rng, count)
    before = Walkers(walkers.states.copy(), walkers.energies.copy()), seeds.copy()
    chains = kernel.advance(walkers, tunings, seeds, 7, 3)

    np.testing.assert_array_equal(walkers.states, before[0].states)
    np.testing.assert_array_equal(walkers.energies, before[0].energies)
    np.testing.assert_array_equal(seeds, before[1])
    assert chains.energies.shape == (count, 7)
    assert chains.states.dtype == walkers.states.dtype
    for found in (Walkers(chains.states, chains.energies[:, -1]), chains.best):
        np.testing.assert_allclose(model.energies(found.states), found.energies, 0, tolerance)
    assert (chains.best.energies <= chains.energies.min(axis=1)).all()
    assert ((chains.accepted >= 0) & (chains.accepted <= chains.proposed)).all()

    last = Walkers(walkers.states[-1:], walkers.energies[-1:])
    alone = kernel.advance(last, tunings[-1:], seeds[-1:], 7, 3)
    np.testing.assert_array_equal(alone.energies[0], chains.energies[-1])
    np.testing.assert_array_equal(alone.states[0], chains.states[-1])


def tilted(weight, tilt):
    """q(E) exp(−tilt × E). A kernel that samples it is slightly wrong for q."""
    if weight.beta is not None:
        return Canonical().weight([weight.beta + tilt])
    return Weight(_with_tilt(weight.formula), (*(*weight.controls, 0.0)[:3], tilt))


@cache
def _with_tilt(formula):
    inner = register_jitable(formula)
    return lambda energy, controls: inner(energy, controls) - controls[3] * energy


class Retuned:
    """A kernel with part of its tuning overruled."""

    def __init__(self, kernel, change):
        self.advance = kernel.advance
        self.tune = lambda given: change(kernel.tune(given))
