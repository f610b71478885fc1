"""The temperature at which a paramagnet gives way in mean-field theory, which bounds the true T_c.

k_B T is then the top eigenvalue of √χ J(q) √χ, where χ = ⟨s sᵀ⟩ is that of a spin by itself.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from ...arrays import Floats
from .bonds import CellBonds
from .spectrum import Spectrum


def mean_field_temperature(
    bonds: CellBonds, anisotropies: Floats, values: Floats, spectrum: Spectrum | None
) -> float:
    """As an energy. An anisotropy makes χ depend on the temperature, so that is iterated."""
    if not len(bonds):
        return 0.0
    if len(values):  # a K that favours small ones may leave only a first-order transition
        anisotropies = anisotropies.clip(0)
    spins = values[:, None].astype(float) if len(values) else _directions(anisotropies.shape[1])
    turns = 16 if anisotropies.any() else 1
    gains = np.einsum("na,sab,nb->sn", spins, anisotropies, spins)
    temperature, wave, strength = math.inf, None, 0.0
    if spectrum is None or spectrum.separable:
        strength = spectrum.strength if spectrum else _top_of_large_cell(bonds)
    for turn in range(turns):
        own = _covariances(spins, gains / temperature)
        if spectrum is None or spectrum.separable:
            found = strength * np.linalg.eigvalsh(own.mean(axis=0))[-1]
        else:
            felt = replace(spectrum, bonds=_weighed(bonds, own), on_site=0 * spectrum.on_site)
            found = felt.top(wave := felt.waves[0] if wave is None or turn == 6 else wave)
        if found <= 0:
            return 0.0
        temperature = (temperature + found) / 2 if turn else found
    return float(temperature)


def _directions(components: int) -> Floats:
    """Vector spins that stand for the uniform measure."""
    angles, z = np.meshgrid(np.arange(24) * np.pi / 12, (np.arange(64) + 0.5) / 32 - 1)
    if components == 2:
        return np.column_stack([np.cos(angles[0]), np.sin(angles[0])])
    z *= math.sqrt(1 / 3 / np.mean(z**2))  # so that ⟨z²⟩ is exact
    across = np.sqrt(1 - z**2)
    return np.stack([across * np.cos(angles), across * np.sin(angles), z], -1).reshape(-1, 3)


def _covariances(spins: Floats, log_weights: Floats) -> Floats:
    """χ of each site."""
    p = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    p /= p.sum(axis=1, keepdims=True)
    means, squares = p @ spins, np.tensordot(p, spins[:, None] * spins[..., None], 1)
    return squares - means[:, None] * means[..., None]


def _weighed(bonds: CellBonds, covariances: Floats) -> CellBonds:
    unit = np.eye(covariances.shape[1])
    roots = np.linalg.cholesky(covariances + 1e-14 * unit)
    exchange = bonds.exchange if bonds.exchange.ndim > 1 else bonds.exchange[:, None, None] * unit
    return replace(
        bonds, exchange=roots[bonds.first].swapaxes(1, 2) @ exchange @ roots[bonds.second]
    )


def _top_of_large_cell(bonds: CellBonds) -> float:
    """Its waves lie so close together that q = 0 will do."""
    links = bonds.both_ways
    blocks = links.exchange if links.exchange.ndim > 1 else links.exchange[:, None, None]
    bond, row, column = np.indices(blocks.shape).reshape(3, -1)
    width = blocks.shape[1]
    places = links.first[bond] * width + row, links.second[bond] * width + column
    matrix = sparse.csr_array((blocks.ravel(), places), shape=(bonds.sites * width,) * 2)
    start = np.random.default_rng(0).random(matrix.shape[0])
    return float(eigsh(matrix, 1, which="LA", v0=start, tol=1e-4)[0][0])
