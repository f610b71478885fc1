"""More fits with an exact ln Z, made as those of `_fits` are.

`fine=2` doubles every grid, which moves no ln Z by 0.002. What a peak "covers" is the least part of
the prior of its key parameters that holds 99% of the peak's evidence.
"""

import math

import numba
import numpy as np
from scipy import ndimage, stats
from scipy.special import gammaln

from _fits import (
    LOG_2PI,
    _cells,
    _integrate,
    _linear,
    _linear_designs,
    _nodes,
    _tabulate,
    _template_problem,
)
from _problems import Problem


def point_source(fine=1):
    """One round source (x, y, width, height, sky) in an image of a star and a diffuse blob.

    The star holds 99.96% of the evidence, and covers 1/3,300 of the image.
    """
    side, pixels = 64, np.arange(64.0)

    def profile(centre, width):
        return np.exp(-(((pixels - centre) / width) ** 2) / 2)

    image = np.random.default_rng(11).normal(0.3, 1, (side, side))
    image += 5.0 * np.outer(profile(47.3, 0.9), profile(14.6, 0.9))
    image += 0.8 * np.outer(profile(20, 5), profile(41, 5))

    @numba.njit(fastmath=True)
    def sums(x):
        across = np.exp(-(((pixels - x[0]) / x[2]) ** 2) / 2)
        down = np.exp(-(((pixels - x[1]) / x[2]) ** 2) / 2)
        gy = 0.0
        for i in range(side):
            if across[i] > 1e-12:
                row = 0.0
                for j in range(side):
                    row += image[i, j] * down[j]
                gy += across[i] * row
        return across.sum() * down.sum(), (across**2).sum() * (down**2).sum(), gy

    place, width = stats.uniform(0, side - 1), stats.loguniform(0.7, 8)
    places, widths = _cells(place, 320 * fine), _nodes(width, 24 * fine)
    g = profile(places[0][:, None], widths[0][:, None, None])
    g1, gg = g.sum(-1).T, (g * g).sum(-1).T
    table = g1[:, None] * g1, gg[:, None] * gg, np.moveaxis(g @ image @ g.swapaxes(1, 2), 0, -1)
    return _template_problem(
        sums, image, [place, place, width], 5.0, table, [places, places, widths]
    )


def burst(fine=1):
    """The start and length of a burst, in whole bins, and the Poisson rates in and out of it.

    The counts hold a flash of 3 bins and a mild rise of 300. ln Z is a sum, so `fine` does nothing.
    The flash holds 99.8% of the evidence, and covers 1/3,000 of the starts.
    """
    n, longest, shape, scale = 3000, 600, 2.0, 3.0
    rates = np.full(n, 2.0)
    rates[700:1000], rates[2210:2213] = 2.6, 14.0
    counts = np.random.default_rng(12).poisson(rates)
    before = np.concatenate([[0], np.cumsum(counts)])
    constant = -gammaln(counts + 1).sum()

    @numba.njit
    def log_likelihood(x):
        start = min(int(x[0]), n - 1)
        end = min(start + int(x[1]), n)
        inside, bins = before[end] - before[start], end - start
        total = constant + inside * np.log(x[2]) - bins * x[2]
        return total + (before[n] - inside) * np.log(x[3]) - (n - bins) * x[3]

    def over_rate(k, bins):
        log_norm = gammaln(shape) + shape * math.log(scale)
        return gammaln(k + shape) - (k + shape) * np.log(bins + 1 / scale) - log_norm

    length, rate = stats.loguniform(1, longest), stats.gamma(shape, scale=scale)
    starts = np.arange(n), np.full(n, -math.log(n))
    lengths = np.arange(1, longest), np.log(np.diff(length.cdf(np.arange(1, longest + 1))))
    start = starts[0][:, None]
    end = np.minimum(start + lengths[0], n)
    inside, bins = before[end] - before[start], end - start
    table = constant + over_rate(inside, bins) + over_rate(before[n] - inside, n - bins)
    prior = [stats.uniform(0, n), length, rate, rate]
    return Problem(log_likelihood, prior, _integrate(table, starts, lengths))


def ring_down(fine=1):
    """One damped mode (frequency, lifetime, amplitude, phase, noise) where two ring.

    One dies in 8 samples and the other lasts for all 500.
    The lasting one holds 99.3% of the evidence, and covers 1/570 of the frequencies.
    """
    n, times = 500, np.arange(500.0)
    y = np.random.default_rng(13).normal(0, 1, n)
    y += 5.0 * np.exp(-times / 8) * np.cos(2 * np.pi * 0.09 * times + 2)
    y += 0.9 * np.exp(-times / 600) * np.cos(2 * np.pi * 0.3317 * times + 6.1)

    @numba.njit
    def log_likelihood(x):
        step = np.exp(complex(-1 / x[1], 2 * math.pi * x[0]))
        mode, total = x[2] * np.exp(1j * x[3]), 0.0
        for i in range(n):
            total += (y[i] - mode.real) ** 2
            mode *= step
        return -(total / x[4] ** 2 + n * LOG_2PI) / 2 - n * math.log(x[4])

    # A Rayleigh amplitude with a uniform phase is a pair of normal amplitudes.
    frequency, life, noise = (
        stats.uniform(0, 0.5),
        stats.loguniform(3, 2000),
        stats.uniform(0.7, 0.8),
    )
    frequencies, lives = _cells(frequency, 4000 * fine), _nodes(life, 40 * fine)
    noises = _cells(noise, 24 * fine)
    angle, decay = 2 * np.pi * frequencies[0][:, None] * times, np.exp(-times[:, None] / lives[0])
    waves = np.cos(angle), np.sin(angle)
    gram = np.stack([np.stack([(a * b) @ decay**2 for a in waves], -1) for b in waves], -1)
    projection = np.stack([(a * y) @ decay for a in waves], -1)
    table = _linear(gram, projection, y @ y, n, 2.5, noises[0] ** 2)
    prior = [frequency, life, stats.rayleigh(0, 2.5), stats.uniform(0, 2 * math.pi), noise]
    return Problem(log_likelihood, prior, _integrate(table, noises, frequencies, lives))


def time_delay(fine=1):
    """The delay of an echo of a known light curve, gains for its swell and flicker, offset, noise.

    The slow swell comes back after 250 days, and the flicker after 731.4.
    The flicker's peak holds 86% of the evidence, and covers 1/860 of the delays.
    """
    rng, n, days = np.random.default_rng(14), 90, np.arange(2002.0)
    swell, flicker = (ndimage.gaussian_filter1d(rng.normal(size=len(days)), s) for s in (40, 1.5))
    swell, flicker = stats.zscore(swell), stats.zscore(flicker)
    times = np.sort(rng.uniform(1000, 2000, n))
    y = rng.normal(0.4, 0.7, n) + 1.0 * np.interp(times - 250, days, swell)
    y += 1.17 * np.interp(times - 731.4, days, flicker)

    @numba.njit
    def log_likelihood(x):
        total = 0.0
        for i in range(n):
            day = int(times[i] - x[0])
            part = times[i] - x[0] - day
            slow = swell[day] + part * (swell[day + 1] - swell[day])
            fast = flicker[day] + part * (flicker[day + 1] - flicker[day])
            total += (y[i] - x[1] * slow - x[2] * fast - x[3]) ** 2
        return -(total / x[4] ** 2 + n * LOG_2PI) / 2 - n * math.log(x[4])

    delay, noise = stats.uniform(0, 1000), stats.loguniform(0.3, 3)
    delays, noises = _cells(delay, 12000 * fine), _cells(noise, 40 * fine)
    then = times - delays[0][:, None]
    curves = [np.interp(then, days, swell), np.interp(then, days, flicker), np.ones_like(then)]
    table = _linear_designs(np.stack(curves, axis=1), y, 1.0, noises[0] ** 2)
    prior = [delay, *[stats.norm(0, 1)] * 3, noise]
    return Problem(log_likelihood, prior, _integrate(table, noises, delays))


def redshift(fine=1):
    """Redshift, line width, strength and continuum, for six lines of fixed ratios in faint data.

    The best peak holds 35% of the evidence, and it takes about 100 peaks to hold 90%.
    """
    n, step = 1700, 5e-4  # pixels of equal width in ln λ, from 4,000 Å
    rest = np.log(np.array([2799, 3727, 4341, 4861, 5007, 6563]) / 4000) / step
    ratios = np.array([0.4, 0.9, 0.2, 0.4, 0.8, 1.0])
    offsets = np.arange(n)[:, None] - rest - math.log1p(0.62) / step
    y = (
        np.random.default_rng(15).normal(0.3, 1, n)
        + 1.2 * np.exp(-((offsets / 1.6) ** 2) / 2) @ ratios
    )

    @numba.njit
    def sums(x):
        g1 = gg = gy = 0.0
        for k in range(len(rest)):  # the lines never overlap
            centre, reach = rest[k] + math.log1p(x[0]) / step, 6 * x[1]
            for i in range(max(0, int(centre - reach)), min(n, int(centre + reach) + 2)):
                g = ratios[k] * math.exp(-(((i - centre) / x[1]) ** 2) / 2)
                g1, gg, gy = g1 + g, gg + g * g, gy + g * y[i]
        return g1, gg, gy

    prior = [stats.uniform(0, 1.5), stats.loguniform(1, 3)]
    grids = _cells(prior[0], 12000 * fine), _nodes(prior[1], 10 * fine)
    return _template_problem(sums, y, prior, 1.5, _tabulate(sums, *grids), grids)


DECOYS = {
    "point source": point_source,
    "burst": burst,
    "ring-down": ring_down,
    "time delay": time_delay,
}
MANY_PEAKS = {"redshift": redshift}
