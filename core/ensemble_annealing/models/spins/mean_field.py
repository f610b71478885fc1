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
from .hamiltonian import Hamiltonian
from .spectrum import Spectrum


def mean_field_temperature(hamiltonian: Hamiltonian, spectrum: Spectrum | None) -> float:
    """As an energy. An anisotropy makes χ depend on the temperature, so that is iterated."""
    bonds, anisotropies = hamiltonian.bonds, hamiltonian.anisotropies
    if not len(bonds):
        return 0.0
    if hamiltonian.components == 1:  # a K for small values may leave only a first-order transition
        anisotropies = anisotropies.clip(0)
    spins, turns = _all_spins(hamiltonian), 16 if anisotropies.any() else 1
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


def _all_spins(hamiltonian: Hamiltonian) -> Floats:
    """(spins, components), which stand for the uniform measure."""
    if hamiltonian.components == 1:
        return hamiltonian.values[:, None].astype(float)
    angles, z = np.meshgrid(np.arange(24) * np.pi / 12, (np.arange(64) + 0.5) / 32 - 1)
    if hamiltonian.components == 2:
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
    strengths = links.exchange if links.exchange.ndim == 1 else links.sizes
    matrix = sparse.csr_array((strengths, (links.first, links.second)), shape=(bonds.sites,) * 2)
    start = np.random.default_rng(0).random(bonds.sites)
    return float(eigsh(matrix, 1, which="LA", v0=start, tol=1e-4)[0][0])
