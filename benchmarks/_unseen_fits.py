"""Fits with an exact ln Z that are held out: the sampler is measured on them, and never tuned.

`fine=2` doubles every grid, which moves no ln Z by 0.002. What a peak "covers" is the least part of
the prior of its key parameters that holds 99% of the peak's evidence.
"""

import math

import numba
import numpy as np
from scipy import ndimage, stats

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


def transit(fine=1):
    """Period, phase, duration and depth of a repeating dip, and the baseline, over 24 days.

    A planet of 3.7 days crosses a star that a spot dims every 9 days.
    The planet holds 98.9% of the evidence, and covers 1/3,100 of the plane of period and phase.
    """
    n, cadence = 240, 0.1
    times = cadence * (np.arange(n) - n / 2)

    def dips(period, phase, duration):
        offset = ((times / period - phase + 0.5) % 1 - 0.5) * period
        return -(np.maximum(1 - (2 * offset / duration) ** 2, 0) ** 2)

    y = np.random.default_rng(21).normal(0.2, 1, n)
    y += 2.3 * dips(3.7, 0.27, 0.45) + 1.4 * dips(9, -0.2, 3)

    @numba.njit
    def sums(x):
        period, phase, half = x[0], x[1], x[2] / 2
        g1 = gg = gy = 0.0
        most, inverse = int(-times[0] / period) + 2, 1 / half
        for k in range(-most, most + 1):  # no dip is longer than the shortest period
            centre = (k + phase) * period
            first = math.ceil((centre - half - times[0]) / cadence)
            last = math.floor((centre + half - times[0]) / cadence)
            for i in range(max(0, first), min(n, last + 1)):
                g = -((1 - ((times[i] - centre) * inverse) ** 2) ** 2)
                g1, gg, gy = g1 + g, gg + g * g, gy + g * y[i]
        return g1, gg, gy

    prior = [stats.loguniform(3, 12), stats.uniform(-0.5, 1), stats.loguniform(0.3, 3)]
    grids = _cells(prior[0], 600 * fine), _cells(prior[1], 200 * fine), _nodes(prior[2], 20 * fine)
    return _template_problem(sums, y, prior, 3.0, _tabulate(sums, *grids), grids)


def resonance(fine=1):
    """Mass, half-width and fraction of a Breit–Wigner peak among 100 unbinned events.

    A narrow state and a broad one lie on a known, falling background.
    The narrow one holds 76% of the evidence, and covers 1/1,000 of the masses.
    """
    rng, low, high = np.random.default_rng(22), 100.0, 200.0
    falling = stats.truncexpon(1, low, high - low)
    parts = [falling.rvs(54, random_state=rng), rng.normal(128, 5, 38), rng.normal(171.3, 0.04, 8)]
    masses = np.concatenate(parts)
    background = falling.pdf(masses)
    constant = np.log(background).sum()

    @numba.njit(fastmath=True)
    def log_likelihood(x):
        area = math.atan((high - x[0]) / x[1]) - math.atan((low - x[0]) / x[1])
        height, ratio = x[2] * x[1] / area, 1.0
        for i in range(len(masses)):
            ratio *= 1 - x[2] + height / (background[i] * ((masses[i] - x[0]) ** 2 + x[1] ** 2))
        return constant + math.log(ratio)

    prior = [stats.uniform(low, high - low), stats.loguniform(0.03, 15), stats.uniform(0, 0.8)]
    grids = _cells(prior[0], 8000 * fine), _nodes(prior[1], 28 * fine), _nodes(prior[2], 20 * fine)
    (table,) = _tabulate(numba.njit(lambda x: (log_likelihood(x),)), *grids)
    return Problem(log_likelihood, prior, _integrate(table, *grids))


def powder(fine=1):
    """Lattice constant, peak width, four free intensities and a sloping background, for fcc.

    The pattern holds a well-grown phase and a nanocrystalline one.
    The first holds 99.96% of the evidence, and covers 1/560 of the lattice constants.
    """
    n, step = 3500, 0.02
    angles, tilt = 30 + step * np.arange(n), np.linspace(-1, 1, n)
    sines = 1.5406 / 2 * np.sqrt(np.array([3.0, 4.0, 8.0, 11.0]))

    def pattern(lattice, width):
        offsets = (angles[:, None] - 2 * np.degrees(np.arcsin(sines / lattice))) / width
        return np.maximum(1 - offsets**2, 0) ** 3 @ [1, 0.6, 0.5, 0.6]

    y = np.random.default_rng(23).normal(0.5, 1, n) - 0.3 * tilt
    y += 4.0 * pattern(3.615, 0.08) + 0.7 * pattern(4.08, 1.6)
    sy, ty, yy, tt = y.sum(), tilt @ y, y @ y, tilt @ tilt

    @numba.njit(fastmath=True)
    def sums(x, k):  # the reflections never overlap, nor leave the range
        centre, inverse = 2 * math.degrees(math.asin(sines[k] / x[0])), 1 / x[1]
        g1 = gt = gg = gy = 0.0
        first = math.ceil((centre - x[1] - angles[0]) / step)
        for i in range(first, int((centre + x[1] - angles[0]) / step) + 1):
            g = (1 - ((angles[i] - centre) * inverse) ** 2) ** 3
            g1, gt, gg, gy = g1 + g, gt + g * tilt[i], gg + g * g, gy + g * y[i]
        return g1, gt, gg, gy

    @numba.njit
    def log_likelihood(x):
        level, slope = x[6], x[7]
        total = yy - 2 * (level * sy + slope * ty) + n * level**2 + tt * slope**2
        for k in range(4):
            g1, gt, gg, gy = sums(x, k)
            total += x[2 + k] * (x[2 + k] * gg - 2 * (gy - level * g1 - slope * gt))
        return -(total + n * LOG_2PI) / 2

    prior = [stats.uniform(3.5, 0.8), stats.loguniform(0.05, 2.5), *[stats.norm(0, 2)] * 6]
    grids = _cells(prior[0], 5000 * fine), _nodes(prior[1], 32 * fine)
    every = numba.njit(lambda x: sums(x, 0) + sums(x, 1) + sums(x, 2) + sums(x, 3))
    table = np.moveaxis(_tabulate(every, *grids), 0, -1)
    g1, gt, gg, gy = (table[..., j::4] for j in range(4))
    gram, projection = np.zeros((*gg.shape[:2], 6, 6)), np.zeros((*gg.shape[:2], 6))
    gram[..., range(4), range(4)], gram[..., 4, 4], gram[..., 5, 5] = gg, n, tt
    gram[..., 4, :4] = gram[..., :4, 4] = g1
    gram[..., 5, :4] = gram[..., :4, 5] = gt
    projection[..., :4], projection[..., 4:] = gy, (sy, ty)
    (table,) = _linear(gram, projection, yy, n, 2.0, [1.0])
    return Problem(log_likelihood, prior, _integrate(table, *grids))


def inspiral(fine=1):
    """Chirp mass, amplitude and final phase of an inspiral whose time is known, and an offset.

    A light binary is in the data, and so is a short glitch that resembles a heavy one.
    The binary holds all but 1e-7 of the evidence, and covers 1/420 of the masses.
    """
    n, left = 200, np.linspace(1.1, 0.1, 200)  # the time to the merger
    sweep, envelope = 2 * np.pi * 80 * (left**0.625 - 0.1**0.625), (left / 0.4) ** -0.25
    y = np.random.default_rng(24).normal(0.1, 1, n)
    y += 0.9 * envelope * np.cos(1.3 - sweep * 1.6**-0.625)
    y += 5.0 * np.exp(-(((left - 0.17) / 0.04) ** 2) / 2) * np.cos(2 * np.pi * 9 * (left - 0.17))

    @numba.njit
    def log_likelihood(x):
        rate, total = x[0] ** -0.625, 0.0
        for i in range(n):
            total += (y[i] - x[1] * envelope[i] * math.cos(x[2] - rate * sweep[i]) - x[3]) ** 2
        return -(total + n * LOG_2PI) / 2

    # A Rayleigh amplitude with a uniform phase is a pair of normal amplitudes.
    mass = stats.loguniform(1, 150)
    masses = _cells(mass, 8000 * fine)
    angle = masses[0][:, None] ** -0.625 * sweep
    waves = [envelope * np.cos(angle), envelope * np.sin(angle), np.ones_like(angle)]
    (table,) = _linear_designs(np.stack(waves, axis=1), y, 1.0, [1.0])
    prior = [mass, stats.rayleigh(), stats.uniform(0, 2 * math.pi), stats.norm(0, 1)]
    return Problem(log_likelihood, prior, _integrate(table, masses))


def wiggle_match(fine=1):
    """The age of a core's top, its years a centimetre, and a reservoir offset, from 30 dates.

    The offset is loosely known, so many stretches of the calibration curve fit.
    The best holds 19% of the evidence, and it takes 20 to hold 90%.
    """
    rng, n, error, loose = np.random.default_rng(25), 30, 30.0, 800.0
    years, depths = 5.0 * np.arange(1000), np.linspace(0, 60, n)
    curve = years + 15 * stats.zscore(ndimage.gaussian_filter1d(rng.normal(size=len(years)), 3))
    y = np.interp(2140 + 5.2 * depths, years, curve) + rng.normal(150, error, n)

    @numba.njit
    def sums(x):
        first = second = 0.0
        for i in range(n):
            place = (x[0] + x[1] * depths[i]) / 5
            k = int(place)
            residual = y[i] - curve[k] - (place - k) * (curve[k + 1] - curve[k])
            first, second = first + residual, second + residual**2
        return first, second

    constant = -n * (LOG_2PI / 2 + math.log(error))

    @numba.njit
    def log_likelihood(x):
        first, second = sums(x)
        return constant - (second - 2 * x[2] * first + n * x[2] ** 2) / (2 * error**2)

    prior = [stats.uniform(0, 4000), stats.loguniform(2, 12), stats.norm(0, loose)]
    grids = _cells(prior[0], 3000 * fine), _cells(prior[1], 200 * fine)
    first, second = _tabulate(sums, *grids)
    squares = (second - first**2 / (n + (error / loose) ** 2)) / error**2
    table = constant - (squares + math.log1p(n * (loose / error) ** 2)) / 2
    return Problem(log_likelihood, prior, _integrate(table, *grids))


DECOYS = {"transit": transit, "resonance": resonance, "powder": powder, "inspiral": inspiral}
MANY_PEAKS = {"wiggle match": wiggle_match}
