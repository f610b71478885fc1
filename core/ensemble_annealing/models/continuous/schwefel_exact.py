"""The density of states of the Schwefel function, by quadrature."""

import numpy as np

from ...arrays import Floats

EDGE = 500.0
LOWEST = -418.9828872724338  # in one dimension, where the highest energy is its opposite
CELLS = 1500  # of the energy, in each of two densities that are added up
POINTS = 400_000


def exact_density(dim: int) -> tuple[Floats, Floats]:
    """Energies and ln g. Dimensions add their energies, so their densities are convolved."""
    x = EDGE * (2 * (np.arange(POINTS) + 0.5) / POINTS - 1)
    line = -x * np.sin(np.sqrt(np.abs(x))), np.full(POINTS, -np.log(POINTS))
    if dim == 1:
        return _gathered(*line, 1, 40_000)
    return _of_sum(line, dim)


def _of_sum(line: tuple[Floats, Floats], dim: int) -> tuple[Floats, Floats]:
    if dim == 1:
        return line
    half = _gathered(*_of_sum(line, dim // 2), dim // 2, CELLS)
    rest = _gathered(*_of_sum(line, dim - dim // 2), dim - dim // 2, CELLS) if dim % 2 else half
    energies, log_g = (np.add.outer(a, b).ravel() for a, b in zip(half, rest, strict=True))
    return _gathered(energies, log_g, dim, 20_000)


def _gathered(energies: Floats, log_g: Floats, dim: int, cells: int) -> tuple[Floats, Floats]:
    """Summed in cells, each at its mean energy. Cells shrink towards both ends of the range."""
    top = -LOWEST * dim * (1 + 1e-7)
    cell = (cells * (np.arctanh(energies / top) / 17 + 0.5)).astype(np.int32)
    peak = np.full(cells, -np.inf)
    np.maximum.at(peak, cell, log_g)
    shares = np.exp(log_g - peak[cell])
    total, moment = np.bincount(cell, shares, cells), np.bincount(cell, shares * energies, cells)
    filled = total > 0
    return moment[filled] / total[filled], peak[filled] + np.log(total[filled])
