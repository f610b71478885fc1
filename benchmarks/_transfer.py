"""Exact ln Z, ⟨E⟩ and C of spins on open chains and tubes, by transfer matrices."""

import numpy as np
from scipy import special


def thermodynamics(model, beta):
    """The last two by central differences."""
    log_z = _of_vectors if getattr(model, "spin", "") == "heisenberg" else log_z_of_values
    step = 1e-3 * beta
    below, here, above = (log_z(model, beta + k * step) for k in (-1, 0, 1))
    return here, (below - above) / (2 * step), beta**2 * (below - 2 * here + above) / step**2


def log_z_of_values(model, beta):
    """Add one site at a time, and sum over each spin once its bonds are in."""
    terms = model._terms
    matrix, values, beta = terms.matrix.toarray(), terms.values, beta * terms.unit
    last_partner = [np.flatnonzero(row).max(initial=site) for site, row in enumerate(matrix)]
    weights, open_sites, log_z = np.ones(()), [], 0.0
    for site in range(terms.sites):
        spins = np.ix_(*[values] * (len(open_sites) + 1))
        bonds = zip(matrix[site, open_sites], spins, strict=False)
        felt = sum(exchange * spin for exchange, spin in bonds if exchange) + terms.fields[site]
        weights = weights[..., None] * np.exp(beta * (felt * spins[-1] - terms.at_values))
        open_sites.append(site)
        weights = weights.sum(tuple(k for k, j in enumerate(open_sites) if last_partner[j] <= site))
        open_sites = [j for j in open_sites if last_partner[j] > site]
        log_z += np.log(weights.max())
        weights = weights / weights.max()
    return log_z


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
