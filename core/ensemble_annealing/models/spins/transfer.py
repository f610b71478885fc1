"""The exact density of states of a small or narrow lattice, by adding one site at a time.

A table counts the states of the sites so far, by their energy and by the values of those sites
that still have a neighbour to come. Every other site is summed over.
"""

import math

import numpy as np

from ...arrays import Floats
from .terms.plain import pair_energy
from .terms.terms import Terms

MOST_WORK = 4e8  # numbers moved, about a second
MOST_ENTRIES = 2e7


def count_states(terms: Terms, composition: Floats | None = None) -> tuple[Floats, Floats]:
    """The energies of the levels, and ln g. `composition` is in the order of `terms.values`."""
    values, matrix, sites = terms.values, terms.matrix, terms.sites
    too_large = ValueError(f"these {sites:,} sites have too many states to count exactly")
    if sites * math.log(len(values)) > 700:
        raise too_large
    pair = pair_energy(terms.kind, (0, 0, values[:, None]), (0, 0, values))
    own = terms.at_values - terms.fields[:, None] * values
    if len(terms.anisotropies):
        own -= terms.of_sites(terms.anisotropies)[:, 2, 2:] * values**2
    if composition is not None:
        # The numbers of each value ride along, as higher digits of the energy.
        span = 2 * (np.abs(pair).max() * abs(matrix).sum() / 2 + sites * np.abs(own).max()) + 1
        digits = np.append(0, span * (sites + 1.0) ** np.arange(len(values) - 1))
        own = own + digits
        if digits[-1] * sites > 2.0**52:
            raise too_large
    last_needed = [
        max([site, *matrix.indices[matrix.indptr[site] : matrix.indptr[site + 1]]])
        for site in range(sites)
    ]
    widths = [sum(last >= site for last in last_needed[: site + 1]) for site in range(sites)]
    if float(len(values)) ** max(widths) > MOST_ENTRIES / 20:
        raise too_large

    open_sites: list[int] = []
    table, levels, work = np.ones(1), np.zeros(1), 0.0
    for site, row in enumerate(matrix.toarray()):
        open_sites.append(site)
        choices = np.indices((len(values),) * len(open_sites), sparse=True)
        rises = own[site, choices[-1]] + np.zeros((len(values),) * len(open_sites))
        for choice, other in zip(choices, open_sites, strict=True):
            if row[other]:
                rises += row[other] * pair[choice, choices[-1]]
        new_levels = np.unique(np.add.outer(np.unique(rises), levels))
        entries = rises.size * len(new_levels)
        if entries > MOST_ENTRIES or (work := work + entries) > MOST_WORK:
            raise too_large
        before = np.broadcast_to(table[..., None, :], (*rises.shape, len(levels)))
        table = np.zeros((*rises.shape, len(new_levels)))
        places = np.searchsorted(new_levels, np.add.outer(np.unique(rises), levels))
        np.put_along_axis(table, places[np.searchsorted(np.unique(rises), rises)], before, -1)
        done = tuple(k for k, other in enumerate(open_sites) if last_needed[other] <= site)
        table = table.sum(axis=done)
        open_sites = [other for other in open_sites if last_needed[other] > site]
        found = table.reshape(-1, len(new_levels)).any(axis=0)
        table, levels = table[..., found], new_levels[found]
    if composition is not None:
        levels = levels - digits @ composition
        table, levels = table[np.abs(levels) < span / 2], levels[np.abs(levels) < span / 2]
    return levels * terms.unit + 0.0, np.log(table)
