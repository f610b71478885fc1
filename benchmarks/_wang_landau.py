"""Wang–Landau sampling of the Ising model with the 1/t rule (Belardinelli and Pereyra, 2007)."""

import numba
import numpy as np
from scipy.special import logsumexp

LOG_RANGE = 24 * np.log(2)  # of the random thresholds


def wang_landau(size, sweeps, seed):
    """Yields ln g at the levels with E ≤ 0 after each total number of sweeps in the list."""
    sites = size * size
    index = np.arange(sites, dtype=np.uint32).reshape(size, size)
    shifts = [np.roll(index, step, axis) for step in (1, -1) for axis in (0, 1)]
    neighbours = np.stack(shifts, axis=-1).reshape(sites, 4)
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


@numba.njit(cache=True)
def _walk(spins, neighbours, log_g, visits, random, first, last, level, factor, on_time):
    a, b, sites, top = random[0], random[1], np.uint64(len(spins)), len(visits) - 1
    for sweep in range(first + 1, last + 1):
        for _ in range(sites):
            bits = a + b  # xoroshiro128+: one draw gives the site and the threshold
            b ^= a
            a = (a << np.uint64(24) | a >> np.uint64(40)) ^ b ^ (b << np.uint64(16))
            b = b << np.uint64(37) | b >> np.uint64(27)
            site = (bits >> np.uint64(40)) * sites >> np.uint64(24)
            field = 0
            for side in range(4):
                field += spins[neighbours[site, side]]
            trial = level + (spins[site] * field >> 1)
            gain = log_g[np.uint64(level)] - log_g[np.uint64(trial)]
            # No branch, which the processor would mispredict half of the time.
            flips = (
                np.log(np.float32(np.int64(bits & np.uint64(2**24 - 1)) + 0.5)) < gain + LOG_RANGE
            )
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
