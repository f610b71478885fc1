"""Swendsen and Wang's move for the square Ising ferromagnet (Phys. Rev. Lett. 58, 86).

Equal neighbours are tied with probability 1 − exp(−2β), and every cluster of tied sites gets a new
spin at random. Each site points to an earlier site of its cluster, or to itself if it is the first.
Ties are as unpredictable as coins, so the loops count with them, and do not branch on them.
"""

from typing import NamedTuple, Self

import numpy as np

from ....arrays import Integers, State
from ....compiled.compilation import compiled, inlined
from ....compiled.streams import fill_words, four_vectors, next_random
from ....compiled.vectors import store
from ..rungs import Walker
from ..system import System
from ..terms.terms import VALUES, Terms

LANES = 8
# Clusters pay only where domains are some 30 sites wide, and then as half of the work.
CRITICAL, SHORTEST_SIDE = (0.431, 0.447), 80  # βJ, and sites


class SwendsenWang(NamedTuple):
    columns: int
    share: float = 1 / 50

    @classmethod
    def of(cls, system: System) -> Self | None:
        terms, shape = system.terms, system.square
        ising = terms.kind == VALUES and terms.values.tolist() == [-1, 1]
        if shape and ising and terms.couplings[0] > 0 and min(shape) >= SHORTEST_SIDE:
            return cls(shape[1])
        return None

    def move(self, terms: Terms, spins: State, walker: Walker) -> None:
        strength = walker.beta * terms.couplings[0]
        if walker.rungs.canonical and CRITICAL[0] < strength < CRITICAL[1]:
            before = _broken_bonds(spins, self.columns)
            redraw_clusters(spins, self.columns, strength, walker.stream)
            more = _broken_bonds(spins, self.columns) - before
            walker.energy[0] += 2 * terms.couplings[0] * more


@inlined
def _broken_bonds(spins: State, columns: int) -> int:
    """Far quicker than the total energy of any graph."""
    broken = 0
    for first in range(0, len(spins), columns):
        row, above = spins[first : first + columns], spins[(first - columns) % len(spins) :]
        broken += (row[0] != row[-1]) + (row[0] != above[0])
        for column in range(1, columns):
            broken += (row[column] != row[column - 1]) + (row[column] != above[column])
    return broken


@compiled()
def redraw_clusters(flat: State, columns: int, beta: float, stream: Integers) -> None:
    sites = len(flat)
    coins, chance = _coins(3 * sites, stream), np.uint32(-np.expm1(-2 * beta) * (2.0**32 - 1))
    left, up = np.empty(sites, np.uint8), np.empty(sites, np.uint8)
    _tie(flat[1:], flat, coins[1:], chance, left[1:])
    for first in range(0, sites, columns):
        left[first] = (flat[first] == flat[first + columns - 1]) & (coins[first] < chance)
    _tie(flat[columns:], flat, coins[sites + columns :], chance, up[columns:])
    _tie(flat, flat[-columns:], coins[sites:], chance, up[:columns])
    firsts, new = _first_sites(left, up, columns), coins[2 * sites :]
    for site in range(sites):
        flat[site] = 2 * (new[firsts[site]] & 1) - 1


@compiled()
def _coins(count: int, stream: Integers) -> Integers:
    """At least so many random numbers of 32 bits."""
    words = np.empty(count // 2 + 4 * LANES, np.uint64)
    fill_words(stream, words[: 4 * LANES])
    random = four_vectors(words, LANES)
    for at in range(0, count // 2 + 1, LANES):
        drawn, random = next_random(random)
        store(words, at, drawn)
    return words.view(np.uint32)


@inlined
def _tie(spins: State, neighbours: State, coins: Integers, chance: int, ties: Integers) -> None:
    for site in range(len(ties)):
        ties[site] = (spins[site] == neighbours[site]) & (coins[site] < chance)


@compiled()
def _first_sites(left: Integers, up: Integers, columns: int) -> Integers:
    """Of each site's cluster. A site follows one of its ties; the others join two clusters."""
    sites, count = len(left), 0
    parents, crossings = np.arange(sites).astype(np.uint32), np.empty(sites + 1, np.uint32)
    for first in range(0, sites, columns):
        above, parent, inner = max(first - columns, 0), 0, 0
        for column in range(columns):
            site = first + column
            joined, raised = left[np.uint64(site)] & inner, up[np.uint64(site)]
            start = site + raised * (parents[np.uint64(above + column)] - site)
            parents[np.uint64(site)] = parent = start + joined * (parent - start)
            crossings[np.uint64(count)], inner = site, 1
            count += joined & raised & (first > 0)
    for site in crossings[:count]:
        _join(parents, site, np.uint32(site - columns))
    # The ties that wrap round lead to later sites, so they had to wait.
    for first in range(0, sites, columns):
        if left[first]:
            _join(parents, first, first + columns - 1)
    for column in range(columns):
        if up[column]:
            _join(parents, column, sites - columns + column)
    for site in range(sites):
        parents[site] = parents[parents[site]]
    return parents


@inlined
def _join(parents: Integers, site: int, other: int) -> None:
    one, two = _first(parents, site), _first(parents, other)
    parents[site] = parents[other] = parents[max(one, two)] = min(one, two)


@inlined
def _first(parents: Integers, site: int) -> int:
    first = parents[parents[parents[site]]]
    while parents[first] != first:
        first = parents[first]
    return first
