"""The exact density of states of the periodic Ising model, in double precision.

Level k has 2k broken bonds, and P = Σ g_k x^(2k), with x = exp(−2β), is known in closed form
(Kaufman 1949; Beale 1996). A Fourier transform of P round a circle |x| = exp(−2β) gives
p(k | β), and so g_k, for the levels that are likely at that β. Circles at many β cover them all.

The levels above E = 0 need β < 0. Flipping every other spin turns that into β > 0, but leaves a
seam of reversed bonds where a side is odd. Complex numbers are kept as logarithms throughout.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Integers

MOST_SITES = 160 * 160

Complexes: TypeAlias = NDArray[Any]
LogPolynomial: TypeAlias = Callable[[Complexes], Complexes]


@lru_cache(maxsize=32)
def exact_levels(short: int, long: int) -> tuple[Integers, Floats]:
    """The levels that have states on a lattice with these sides, and ln g of each."""
    sites = short * long
    if sites > MOST_SITES:
        raise ValueError(
            f"the exact density of states is computed for up to {MOST_SITES:,} sites "
            f"(160 × 160), but a size of {short} × {long} has {sites:,}"
        )
    lower = _coefficients(partial(_log_polynomial, m=long, n=short, seams=0), sites)
    upper = lower
    if seams := short % 2 + long % 2:
        m, n = (long, short) if short % 2 else (short, long)
        upper = _coefficients(partial(_log_polynomial, m=m, n=n, seams=seams), sites)
    log_g = np.where(np.arange(sites + 1) <= sites / 2, lower, upper[::-1])
    levels = np.flatnonzero(np.isfinite(log_g))
    return levels, log_g[levels]


def _coefficients(log_polynomial: LogPolynomial, sites: int) -> Floats:
    """ln g up to the middle level, each from the circle on which that level is likeliest."""
    log_g = np.full(sites + 1, -np.inf)
    likeliest = np.full(sites + 1, 1e-10)  # anything less is rounding: the level is empty
    for log_y, mean, spread in _circles(log_polynomial):
        # Levels that lie `count` apart share a frequency, so the window must hold all of p.
        count = min(sites + 1, int(20 * spread) + 48)
        levels = np.arange(count) + np.clip(round(mean) - count // 2, 0, sites + 1 - count)
        angles = 2 * np.pi * np.arange(count // 2 + 1) / count
        values = log_polynomial(np.exp((log_y + 1j * angles) / 2))
        p = np.fft.hfft(np.exp(values - values[0].real), count)[levels % count] / count
        better = p > likeliest[levels]
        levels, p = levels[better], p[better]
        likeliest[levels] = p
        log_g[levels] = np.log(p) + values[0].real - levels * log_y
    return log_g


def _circles(log_polynomial: LogPolynomial) -> Iterator[tuple[float, float, float]]:
    """ln x², and the mean and spread of the level there, from β ≈ 0 until one level is left."""
    log_y, nudge, spread = -0.002, 0.001, math.inf
    while spread > 0.1:
        x = np.exp((log_y + nudge * np.arange(-1, 2)) / 2 + 0j)
        below, here, above = log_polynomial(x).real
        spread = math.sqrt(max(below - 2 * here + above, 0)) / nudge
        yield log_y, (above - below) / (2 * nudge), spread
        log_y -= 3 / max(spread, 6)  # moves the mean by three spreads at most


def _log_polynomial(x: Complexes, m: int, n: int, seams: int) -> Complexes:
    """ln P on m rings of n sites. The first seam cuts every ring; the second lies between two.

    Kaufman's four products pair up as exp(S) cosh D and exp(S) sinh D, over the even and over
    the odd modes. In this form nothing cancels, except under two seams in the ordered phase.
    """
    (even_s, even_d), (odd_s, odd_d), ordered = _sectors(x, m, n)
    even_sinh, even_cosh = _log_of(np.sinh, even_d), _log_cosh(even_d)
    if seams == 0:
        even, odd = np.where(ordered, even_cosh, even_sinh), _log_cosh(odd_d)
    else:
        even, odd = np.where(ordered, even_sinh, even_cosh), _log_of(np.sinh, odd_d)
    if seams == 2 and (contour := _contour(abs(x[0]), m, n)):
        return (even_s + odd_s) / 2 + _log_crossed_seams(x, m, n, *contour)
    return _log_total(np.stack([even_s + even, odd_s + odd + 1j * np.pi * (seams == 2)], axis=1))


def _modes(x: Complexes, angles: Complexes) -> tuple[Complexes, Complexes]:
    """ln u and ln t for each x and angle, where u ∝ exp(γ) and t = exp(−γ) in Onsager's terms."""
    x = x[:, None]
    h = x * (1 - x**2)
    a = (1 + x**2) ** 2 - 2 * h * np.cos(angles)
    log_u = _log(a * (1 + np.sqrt(1 - (2 * h / a) ** 2)) / 2)
    return log_u, _log(h) - log_u


def _sectors(x: Complexes, m: int, n: int) -> tuple[Any, Any, NDArray[np.bool_]]:
    """(S, ln D) of the even modes and of the odd ones, and whether mode 0 has γ > 0."""
    log_u, log_t = _modes(x, np.pi * np.arange(n + 1) / n)
    # Mode 0 has no twin, so the sign of its √u matters.
    ordered = abs(1 - x) > abs(x * (1 + x))
    log_u[:, 0] = 2 * _log(np.where(ordered, 1 - x, x * (1 + x)))
    log_t[:, 0] = _log(x * (1 - x**2)) - log_u[:, 0]
    twins = np.array([1, *[2] * (n - 1), 1])
    s = twins * (m * log_u + _log(1 - np.exp(2 * m * log_t))) / 2
    d = np.log(twins) + _log_of(np.arctanh, m * log_t)
    even, odd = ((s[:, k::2].sum(axis=1), _log_total(d[:, k::2])) for k in (0, 1))
    return even, odd, ordered


def _contour(radius: float, m: int, n: int) -> tuple[float, int] | None:
    """Height and number of points of a path through the saddle, if the plain sum would cancel."""
    if radius >= math.sqrt(2) - 1:
        return None
    branch_point = math.log((1 - radius) / (radius * (1 + radius)))
    heights = np.linspace(0, branch_point, 200, endpoint=False)
    sizes = m * _modes(np.array([radius + 0j]), 1j * heights)[1][0].real - n * heights
    if sizes[0] - sizes.min() < 3:
        return None
    height = heights[sizes.argmin()]
    return height, 2 * n + int(30 / min(height, branch_point - height))


def _log_crossed_seams(x: Complexes, m: int, n: int, height: float, points: int) -> Complexes:
    """ln 2 (cosh A cosh B sinh C − sinh A sinh B cosh C), the factor beside the mean exp(S).

    A, B and C weigh domain walls that wind round one side, the other, and both. C is the tiny
    difference between the even and odd D, found as an integral over complex angles instead.
    """
    a, b = (
        _log_total(_log_of(np.arctanh, length * _modes(x, np.pi * np.arange(2 * k) / k)[1]))
        - math.log(2)
        for length, k in ((m, n), (n, m))
    )
    angles = 2 * np.pi * np.arange(points) / points + 1j * height
    poles = 1j * n * angles - _log(1 - np.exp(2j * n * angles)) + math.log(2 * n / points)
    c = _log_total(_log_of(np.arctanh, m * _modes(x, angles)[1]) + poles)
    first = _log_cosh(a) + _log_cosh(b) + _log_of(np.sinh, c)
    second = _log_of(np.sinh, a) + _log_of(np.sinh, b) + _log_cosh(c)
    return math.log(2) + _log_total(np.stack([first, second + 1j * np.pi], axis=1))


def _log(z: Complexes) -> Complexes:
    """Several times faster than NumPy's complex logarithm, and finite at 0."""
    return np.log(np.maximum(abs(z), 1e-300)) + 1j * np.angle(z)


def _log_of(function: Callable[[Complexes], Complexes], log_z: Complexes) -> Complexes:
    """ln f(z) for an odd function with f(z) ≈ z, even where z itself would underflow."""
    result, large = log_z.copy(), log_z.real > -20
    result[large] = _log(function(np.exp(log_z[large])))
    return result


def _log_cosh(log_z: Complexes) -> Complexes:
    return _log(np.cosh(np.exp(log_z)))


def _log_total(log_terms: Complexes) -> Complexes:
    """ln of each row's sum."""
    top = log_terms.real.max(axis=1)
    return top + _log(np.exp(log_terms - top[:, None]).sum(axis=1))
