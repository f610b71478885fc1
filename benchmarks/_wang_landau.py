"""Wang–Landau sampling of the Ising model with the 1/t rule (Belardinelli and Pereyra, 2007)."""

import numba
import numpy as np
from scipy.special import logsumexp

LOG_RANGE = 24 * np.log(2)  # of the random thresholds


def wang_landau(size, sweeps, seed):
    """Yields ln g at the levels with E ≤ 0 after each total number of sweeps in the list."""
    sites = size * size
    neighbours = _neighbours(size)
    spins = np.ones(sites, np.int8)
    visits = np.zeros(sites // 2 + 1, np.int64)
    log_g = np.append(np.zeros(len(visits)), [np.inf] * 2)  # which forbids E > 0
    random = np.random.SeedSequence(seed).generate_state(2, np.uint64)
    state, done = (0, 1.0, False), 0
    for total in sweeps:
        state = _walk(spins, neighbours, log_g, visits, random, done, total, *state)
        done, levels = total, np.delete(log_g[:-2], 1)  # E_0 + 4 is empty
        # g is even in E, and sums to 2^n.
        yield levels + sites * np.log(2) - logsumexp(np.append(levels, levels[:-1]))


def in_energy_and_magnetisation(size, seed, trimmed):
    """Of the square antiferromagnet. Yields E, |M| and ln g, after each further 2¹⁶ sweeps.

    It folds M. If `trimmed`, it leaves out the energies above those of free spins, which is half of
    the plane and of no use at any field.
    """
    sites = size * size
    energies, totals = np.mgrid[-2 * sites : 2 * sites + 1 : 4, : sites + 1 : 2]
    allowed = energies <= 2 * totals**2 / sites + (4 * np.sqrt(2 * sites) if trimmed else np.inf)
    log_g, visits = np.where(allowed, np.nan, np.inf), np.zeros(allowed.shape, np.int64)
    log_g[-1, -1], spins = 0.0, np.ones(sites, np.int8)
    random = np.random.SeedSequence(seed).generate_state(2, np.uint64)
    state, done = (sites, sites, 1.0, False), 0
    while True:
        walk = spins, _neighbours(size), log_g, visits, random
        state, done = _walk_in_plane(*walk, done, done + 2**16, *state), done + 2**16
        seen = np.isfinite(log_g)
        yield energies[seen], totals[seen], log_g[seen] + sites * np.log(2) - logsumexp(log_g[seen])


def _neighbours(size):
    index = np.arange(size * size, dtype=np.uint32).reshape(size, size)
    shifts = [np.roll(index, step, axis) for step in (1, -1) for axis in (0, 1)]
    return np.stack(shifts, axis=-1).reshape(-1, 4)


@numba.njit(inline="always")
def _draw(a, b, sites):
    """xoroshiro128+: one draw gives the site and the threshold."""
    bits = a + b
    b ^= a
    a = (a << np.uint64(24) | a >> np.uint64(40)) ^ b ^ (b << np.uint64(16))
    b = b << np.uint64(37) | b >> np.uint64(27)
    threshold = np.log(np.float32(np.int64(bits & np.uint64(2**24 - 1)) + 0.5)) - LOG_RANGE
    return a, b, (bits >> np.uint64(40)) * sites >> np.uint64(24), threshold


@numba.njit(inline="always")
def _field(spins, neighbours, site):
    field = 0
    for side in range(4):
        field += spins[neighbours[site, side]]
    return field


@numba.njit(cache=True)
def _walk_in_plane(
    spins, neighbours, log_g, visits, random, first, last, level, total, factor, on_time
):
    """A cell that is met for the first time starts with the ln g of the one before."""
    a, b, sites, cells = random[0], random[1], np.uint64(len(spins)), np.isfinite(log_g).sum()
    for sweep in range(first + 1, last + 1):
        for _ in range(sites):
            a, b, site, threshold = _draw(a, b, sites)
            spin = spins[site]
            new_level = level - (spin * _field(spins, neighbours, site) >> 1)
            there = np.uint64(new_level), np.uint64(abs(total - 2 * spin) >> 1)
            here = log_g[np.uint64(level), np.uint64(abs(total) >> 1)]
            if np.isnan(log_g[there]):
                log_g[there], cells = here, cells + 1
            flips = threshold < here - log_g[there]
            spins[site] *= 1 - 2 * flips
            level, total = level + flips * (new_level - level), total - flips * 2 * spin
            log_g[np.uint64(level), np.uint64(abs(total) >> 1)] += factor
            if not on_time:
                visits[np.uint64(level), np.uint64(abs(total) >> 1)] = 1
        inverse_time = cells / (sweep * sites)
        if not on_time and sweep % 4096 == 0 and visits.sum() == cells:
            factor, visits[:] = factor / 2, 0
            on_time = factor < inverse_time
        if on_time:
            factor = inverse_time
    random[0], random[1] = a, b
    return level, total, factor, on_time


@numba.njit(cache=True)
def _walk(spins, neighbours, log_g, visits, random, first, last, level, factor, on_time):
    a, b, sites, top = random[0], random[1], np.uint64(len(spins)), len(visits) - 1
    for sweep in range(first + 1, last + 1):
        for _ in range(sites):
            a, b, site, threshold = _draw(a, b, sites)
            trial = level + (spins[site] * _field(spins, neighbours, site) >> 1)
            gain = log_g[np.uint64(level)] - log_g[np.uint64(trial)]
            # No branch, which the processor would mispredict half of the time.
            flips = threshold < gain
            spins[site] *= 1 - 2 * flips
            level += flips * (trial - level)
            log_g[np.uint64(level)] += factor
            visits[np.uint64(level)] += 1
        inverse_time = top / (sweep * sites)
        if not on_time and sweep % 100 == 0 and visits[0] > 0 and visits[2:].min() > 0:
            factor, visits[:] = factor / 2, 0
            on_time = factor < inverse_time
        if on_time:
            factor = inverse_time
    random[0], random[1] = a, b
    return level, factor, on_time
