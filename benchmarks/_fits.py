"""Evidence problems of the kind that people fit, with compiled likelihoods and an exact ln Z.

Linear parameters are integrated out on paper, and the rest on a grid or by a sum. `fine=2` doubles
every grid, which moves no ln Z by 0.001. All data are drawn.
"""

import math

import numba
import numpy as np
from scipy import stats
from scipy.special import gammaln, log_ndtr, logsumexp

from _problems import Problem

LOG_2PI = math.log(2 * math.pi)


def _midpoints(low, high, n):
    return low + (high - low) * (np.arange(n) + 0.5) / n


def _log_midpoints(low, high, n):
    return np.exp(_midpoints(math.log(low), math.log(high), n))


def _log_mean(values, axis=None):
    return logsumexp(values, axis=axis) - math.log(
        values.size if axis is None else values.shape[axis]
    )


def _linear(gram, projection, yy, n, scale, variances):
    """ln Z of y = X a + noise with a ~ N(0, scale²), for a stack of X'X and X'y.

    There is a row for each variance.
    """
    values, vectors = np.linalg.eigh(gram)
    values = np.maximum(values, 0) * scale**2
    squares = (np.einsum("...ij,...i->...j", vectors, projection) * scale) ** 2
    return np.array(
        [
            -(
                n * (LOG_2PI + math.log(v))
                + np.log1p(values / v).sum(-1)
                + (yy - (squares / (values + v)).sum(-1)) / v
            )
            / 2
            for v in variances
        ]
    )


def _cells(prior, n):
    """The middles of n cells of equal prior mass, and the log of each mass."""
    return prior.ppf(_midpoints(0, 1, n)), np.full(n, -math.log(n))


def _nodes(prior, n):
    """Gauss and Legendre's n nodes in the prior's mass, and the log of each weight."""
    nodes, weights = np.polynomial.legendre.leggauss(n)
    return prior.ppf((nodes + 1) / 2), np.log(weights / 2)


def _integrate(table, *grids):
    """ln Z from a table of logs, with a grid of `_cells` or `_nodes` for each axis."""
    return float(logsumexp(table + sum(np.ix_(*(log_mass for _, log_mass in grids)))))


def _linear_designs(design, y, scale, variances):
    """`_linear` for a stack of X', whose last axis runs over the data."""
    gram = design @ design.swapaxes(-1, -2)
    return _linear(gram, design @ y, y @ y, len(y), scale, variances)


def _tabulate(function, *grids):
    """A compiled function of an array at every point of the grids; an axis for its tuple leads."""
    points = np.stack(np.meshgrid(*(g for g, _ in grids), indexing="ij", copy=False), axis=-1)
    flat = points.reshape(-1, len(grids))
    width = len(function(flat[0]))

    @numba.njit
    def fill(flat):
        out = np.empty((width, len(flat)))
        for i in range(len(flat)):
            values = function(flat[i])
            for j in range(width):
                out[j, i] = values[j]
        return out

    return fill(flat).reshape(width, *points.shape[:-1])


def _template_problem(sums, y, shape_prior, scale, table, grids):
    """y = a g + c + unit noise, with a half-normal of this scale and c ~ N(0, 1).

    The parameters are those of the shape g, then a and c. From them the compiled `sums` gives
    Σ g, Σ g² and Σ g y, and `table` holds these three on the grids.
    """
    n, sy, yy = y.size, y.sum(), (y * y).sum()

    @numba.njit
    def log_likelihood(x):
        g1, gg, gy = sums(x)
        a, c = x[-2], x[-1]
        return -(yy - 2 * c * sy + n * c * c - 2 * a * (gy - c * g1) + a * a * gg + n * LOG_2PI) / 2

    g1, gg, gy = table
    root = np.sqrt(gg - g1**2 / (n + 1) + scale**-2)
    signal = (gy - g1 * sy / (n + 1)) / root
    gain = signal**2 / 2 + log_ndtr(signal) - np.log(scale * root / 2)
    null = -(yy - sy**2 / (n + 1) + math.log(n + 1) + n * LOG_2PI) / 2
    prior = [*shape_prior, stats.halfnorm(0, scale), stats.norm(0, 1)]
    return Problem(log_likelihood, prior, _integrate(null + gain, *grids))


def _sinusoid(times, amplitude, rng, fine, slow=0.0, periods=None):
    """Frequency, cosine and sine amplitudes, offset, and a jitter on top of errors of 1.

    `slow` is the amplitude of a second signal that the model lacks; `periods` bounds a log-uniform
    prior.
    """
    n, sigma = len(times), math.hypot(1, 0.5)
    y = amplitude * sigma * np.sin(2 * np.pi * 0.1234 * times + 1) + rng.normal(0.3, sigma, n)
    y += slow * sigma * np.sin(2 * np.pi * times / (0.7 * np.ptp(times)))

    @numba.njit
    def log_likelihood(x):
        variance, total = 1 + x[4] ** 2, 0.0
        for i in range(n):
            angle = 2 * math.pi * x[0] * times[i]
            total += (y[i] - x[1] * math.cos(angle) - x[2] * math.sin(angle) - x[3]) ** 2
        return -(total / variance + n * (LOG_2PI + math.log(variance))) / 2

    frequency = (
        stats.loguniform(1 / periods[1], 1 / periods[0]) if periods else stats.uniform(0, 0.5)
    )
    low, high = frequency.support()
    edges = np.linspace(low, high, round(30 * high * np.ptp(times)) * fine + 1)
    if periods:
        edges = np.union1d(edges, np.geomspace(low, high, 1000 * fine))
    f, jitter, table = (edges[1:] + edges[:-1]) / 2, _midpoints(0, 5, 50 * fine), []
    for part in np.array_split(f, len(f) // 2000):
        angle = 2 * np.pi * part[:, None] * times
        design = np.stack([np.cos(angle), np.sin(angle), np.ones_like(angle)], axis=1)
        table.append(
            _log_mean(
                _linear(
                    design @ design.transpose(0, 2, 1), design @ y, y @ y, n, 3.0, 1 + jitter**2
                ),
                axis=0,
            )
        )
    table = np.concatenate(table) + np.log(np.maximum(np.diff(frequency.cdf(edges)), 1e-300))
    prior = [frequency, *[stats.norm(0, 3)] * 3, stats.uniform(0, 5)]
    return Problem(log_likelihood, prior, float(logsumexp(table)))


def sinusoid(fine=1, seed=1, amplitude=1.5, span=1000, slow=0.0, periods=None):
    rng = np.random.default_rng(seed)
    return _sinusoid(np.sort(rng.uniform(0, span, 60)), amplitude, rng, fine, slow, periods)


def line(fine=1, seed=3, height=3.5, sigma=1.5, broad=0.0, widest=10):
    """An emission line's centre, width and height, and the continuum, in 2,000 noisy channels."""
    n, channel = 2000, np.arange(2000.0)
    y = np.random.default_rng(seed).normal(0.2, 1, n) + height * np.exp(
        -(((channel - 1234.3) / sigma) ** 2) / 2
    )
    y += broad * np.exp(-(((channel - 600) / (widest / 2)) ** 2) / 2)
    sy, yy = y.sum(), y @ y

    @numba.njit
    def sums(centre, width):
        g1 = gg = gy = 0.0
        for i in range(max(0, int(centre - 7 * width)), min(n, int(centre + 7 * width) + 2)):
            g = math.exp(-(((i - centre) / width) ** 2) / 2)
            g1, gg, gy = g1 + g, gg + g * g, gy + g * y[i]
        return g1, gg, gy

    @numba.njit
    def log_likelihood(x):
        g1, gg, gy = sums(x[0], x[1])
        a, c = x[2], x[3]
        return -(yy - 2 * c * sy + n * c * c - 2 * a * (gy - c * g1) + a * a * gg + n * LOG_2PI) / 2

    @numba.njit
    def tabulate(centres, widths):
        out = np.empty((3, len(widths), len(centres)))
        for j in range(len(widths)):
            for i in range(len(centres)):
                out[0, j, i], out[1, j, i], out[2, j, i] = sums(centres[i], widths[j])
        return out

    edges = np.union1d(np.linspace(0, n - 1, 5000 * fine), np.linspace(1224, 1244, 600 * fine))
    centres, (nodes, weights) = (
        (edges[1:] + edges[:-1]) / 2,
        np.polynomial.legendre.leggauss(40 * fine),
    )
    g1, gg, gy = tabulate(centres, 0.5 * (widest / 0.5) ** ((nodes + 1) / 2))
    root, b = np.sqrt(gg - g1**2 / (n + 1)), gy - g1 * sy / (n + 1)
    upper, lower = log_ndtr(b / root), log_ndtr(b / root - 10 * root)
    table = (
        (b / root) ** 2 / 2
        + LOG_2PI / 2
        - np.log(10 * root)
        + upper
        + np.log1p(-np.exp(lower - upper))
    )
    table += np.log(weights[:, None] / 2 * np.diff(edges) / (n - 1))
    null = -(yy - sy**2 / (n + 1) + math.log(n + 1) + n * LOG_2PI) / 2
    prior = [
        stats.uniform(0, n - 1),
        stats.loguniform(0.5, widest),
        stats.uniform(0, 10),
        stats.norm(0, 1),
    ]
    return Problem(log_likelihood, prior, float(null + logsumexp(table)))


@numba.njit
def _sum_over_labels(block, n):
    total, everything = 0.0, (1 << n) - 1
    for first in range(1, 1 << n, 2):  # the group of the first datum may have any of three labels
        rest = everything ^ first
        inner, second = block[0] * block[rest], rest
        while second:
            inner += block[second] * block[rest ^ second]
            second = (second - 1) & rest
        total += 3 * block[first] * inner
    return total


def mixture(fine=1, seed=5):
    """Three means, three widths and flat Dirichlet weights, unordered. Sums all 3^18 labellings."""
    rng, n = np.random.default_rng(seed), 18
    y = np.concatenate([rng.normal(-4, 0.5, 8), rng.normal(0, 1, 6), rng.normal(5, 0.3, 4)])

    @numba.njit
    def log_likelihood(x):
        weights, total = (x[6], (1 - x[6]) * x[7], (1 - x[6]) * (1 - x[7])), -n * LOG_2PI / 2
        for i in range(n):
            a, b, c = (
                ((y[i] - x[0]) / x[3]) ** 2,
                ((y[i] - x[1]) / x[4]) ** 2,
                ((y[i] - x[2]) / x[5]) ** 2,
            )
            least = min(a, b, c)
            total += (
                math.log(
                    weights[0] / x[3] * math.exp((least - a) / 2)
                    + weights[1] / x[4] * math.exp((least - b) / 2)
                    + weights[2] / x[5] * math.exp((least - c) / 2)
                    + 1e-300
                )
                - least / 2
            )
        return total

    k = s = q = np.zeros(1)
    for value in y:
        k, s, q = (
            np.concatenate([k, k + 1]),
            np.concatenate([s, s + value]),
            np.concatenate([q, q + value**2]),
        )
    block = np.zeros(1 << n)
    nodes, weights = np.polynomial.legendre.leggauss(30 * fine)
    for v, w in zip((0.1 * 50 ** ((nodes + 1) / 2)) ** 2, weights / 2, strict=True):
        block += w * np.exp(
            -(k * (LOG_2PI + math.log(v)) + np.log1p(25 * k / v) + (q - s**2 / (k + v / 25)) / v)
            / 2
        )
    log_z = math.log(2 * _sum_over_labels(block * np.exp(gammaln(k + 1)), n)) - gammaln(n + 3)
    prior = (
        [stats.norm(0, 5)] * 3
        + [stats.loguniform(0.1, 5)] * 3
        + [stats.beta(1, 2), stats.uniform(0, 1)]
    )
    return Problem(log_likelihood, prior, float(log_z))


def exponentials(fine=1, seed=6):
    """Two unordered rates, two amplitudes and the noise."""
    n, times = 40, np.linspace(0, 10, 40)
    y = (
        3 * np.exp(-0.4 * times)
        + 2 * np.exp(-1.3 * times)
        + np.random.default_rng(seed).normal(0, 0.05, n)
    )

    @numba.njit
    def log_likelihood(x):
        total = 0.0
        for i in range(n):
            total += (
                y[i] - x[2] * math.exp(-x[0] * times[i]) - x[3] * math.exp(-x[1] * times[i])
            ) ** 2
        return -(total / x[4] ** 2 + n * LOG_2PI) / 2 - n * math.log(x[4])

    rates = _log_midpoints(0.01, 10, 300 * fine)
    curves = np.exp(-rates[:, None] * times)
    pairs = np.indices((len(rates),) * 2).reshape(2, -1).T
    gram = (curves @ curves.T)[pairs[:, :, None], pairs[:, None, :]]
    table = _linear(
        gram, (curves @ y)[pairs], y @ y, n, 5.0, _log_midpoints(0.01, 1, 32 * fine) ** 2
    )
    prior = [stats.loguniform(0.01, 10)] * 2 + [stats.norm(0, 5)] * 2 + [stats.loguniform(0.01, 1)]
    return Problem(log_likelihood, prior, float(_log_mean(table)))


def planet_and_trend(fine=1):
    """One sinusoid is fitted to an 8-day planet beside a weaker 700-day cycle.

    The period is log-uniform from 1 to 10,000 days.
    """
    return sinusoid(fine, amplitude=2, slow=1.5, periods=(1, 1e4))


def two_lines(fine=1):
    """One line is fitted to a narrow one of 8 sigma and a broad bump of 1.2 sigma."""
    return line(fine, height=8, sigma=0.8, broad=1.2, widest=40)


def noise(fine=1):
    """A sinusoid is fitted to data that hold none."""
    return sinusoid(fine, amplitude=0)


def flat_spectrum(fine=1):
    """A line is fitted to a spectrum that holds none."""
    return line(fine, height=0)


DECOYS = {"planet and trend": planet_and_trend, "two lines": two_lines}
MANY_PEAKS = {
    "sinusoid": sinusoid,
    "line": line,
    "exponentials": exponentials,
    "noise": noise,
    "flat spectrum": flat_spectrum,
    "mixture": mixture,
}
