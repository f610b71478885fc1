"""Exact ln Z, ⟨E⟩ and C of spins on open chains and tubes, by transfer matrices."""

import numpy as np
from scipy import special


def thermodynamics(model, beta):
    """The last two by central differences."""
    step = 1e-3 * beta
    below, here, above = (log_z_of(model, beta + k * step) for k in (-1, 0, 1))
    return here, (below - above) / (2 * step), beta**2 * (below - 2 * here + above) / step**2


def log_z_of(model, beta):
    vectors = getattr(model, "spin", "") == "heisenberg"
    return (_of_vectors if vectors else log_z_of_values)(model, beta)


def log_z_of_values(model, beta):
    """Add one site at a time, and sum over each spin once its bonds are in."""
    matrix, values, alone = _terms(model)
    last_partner = [np.flatnonzero(row).max(initial=site) for site, row in enumerate(matrix)]
    weights, open_sites, log_z = np.ones(()), [], 0.0
    for site in range(model.sites):
        spins = np.ix_(*[values] * (len(open_sites) + 1))
        bonds = zip(matrix[site, open_sites], spins, strict=False)
        felt = sum(exchange * spin for exchange, spin in bonds if exchange)
        weights = weights[..., None] * np.exp(beta * (felt * spins[-1] - alone[site]))
        open_sites.append(site)
        weights = weights.sum(tuple(k for k, j in enumerate(open_sites) if last_partner[j] <= site))
        open_sites = [j for j in open_sites if last_partner[j] > site]
        log_z += np.log(weights.max())
        weights = weights / weights.max()
    return log_z


def _terms(model):
    """J between sites, a spin's values, and each site's own energy at those."""
    if not hasattr(model, "lattice"):  # a spin glass
        values, matrix = np.array([-1.0, 1.0]), -model.couplings.toarray()
        return matrix + matrix.T, values, np.outer(model.fields, values)
    values = np.array((-1.0, 1.0) if model.spin == "ising" else model.spin)
    matrix = np.zeros((model.sites, model.sites))
    for shell, exchange in enumerate(model.exchange, 1):
        matrix[tuple(model.lattice.bonds(shell).T)] = exchange
    alone = -model.field * values - model.anisotropy * values**2
    return matrix + matrix.T, values, [alone] * model.sites


def _of_vectors(model, beta):
    """A bond's integral over the azimuth is a Bessel function, which leaves one over each z."""
    z, shares = special.roots_legendre(300)
    pull, across = beta * model.exchange[0], np.sqrt(1 - z**2)
    planar = abs(pull) * np.outer(across, across)
    bond = special.i0e(planar) * np.exp(planar + pull * np.outer(z, z))
    alone = shares / 2 * np.exp(beta * (model.field * z + model.anisotropy * z**2))
    weights, log_z = alone, 0.0
    for _ in range(model.sites - 1):
        log_z += np.log(weights.sum())
        weights = alone * (bond @ weights) / weights.sum()
    return log_z + np.log(weights.sum())
