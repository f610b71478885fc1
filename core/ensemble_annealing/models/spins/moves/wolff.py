"""Wolff's cluster move (Phys. Rev. Lett. 62, 361), for any kind of spin on any graph.

Choose a mirror, and turn one spin over in it. Where that raises the energy of a bond by ΔE, the
neighbour follows with the chance 1 − exp(−βΔE), and so on. Bonds then need no further judging, and
the Metropolis rule decides on the field and the on-site terms alone.

It is compiled when it is first needed, and once for all sweeps, which call it by its address.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ....arrays import Floats, Integers, State, States
from ....compiled.compilation import address_of, compiled, inlined, specialised
from ....compiled.elementary import short_log
from ....compiled.streams import (
    accepts,
    below,
    fill_words,
    four_vectors,
    new_stream,
    next_random,
    uniform,
)
from ....compiled.vectors import convert, store, view
from ...kernel import TuningInput
from ..patterns import two_sides
from ..rungs import Tuning
from ..system import System
from ..terms.plain import Spin, own_energy, set_spin, spin_at
from ..terms.terms import COLOURS, HEISENBERG, VALUES, Terms

TIME = 2  # that clusters take, where they are used, over that of the sweeps
# With clusters, an independent energy takes about 0.9 moves, or 2.8 with the sweeps between, and
# five sweeps besides. They start where sweeps alone cost more. At ten times that, they do not help.
WORTHWHILE, BESIDES, FUTILE = 2.8, 5, 30.0
LANES, DRAWN = 4, 256  # random words at a time, and numbers before a refill


class Wolff:
    """A move is a fixed number of clusters, which together are about as large as the lattice."""

    def __init__(self, system: System, sweep_cost: float) -> None:
        self.system, terms = system, system.terms
        self.cost = (12e-9 * terms.sites + 3e-9 * len(terms.neighbours)) / sweep_cost  # in sweeps
        self.share = min(TIME / self.cost, 1.0)  # of the sweeps, which start with a move

    def tune(self, given: TuningInput, kind: type) -> Tuning:
        """To a canonical ensemble, with no clusters unless they pay."""
        terms, previous = self.system.terms, given.previous
        plain = Tuning(given.weight, given.weight.controls[0])
        beta, moves = plain.beta * terms.unit, (given.inefficiency - BESIDES) * self.share
        running = previous is not None and previous.cluster_share > 0
        # A measured relaxation is rough, and must not switch them off and on by chance.
        if moves < WORTHWHILE / (2 if running or not previous else 1) or not (
            0 < beta < 1e100 and self._applies
        ):
            return plain
        if (running and moves > FUTILE) or (previous and previous.clusters_failed):
            return replace(plain, clusters_failed=1.0)
        count = self._count(self.system.spins(given.sample.states, kind), beta)
        return replace(plain, cluster_share=self.share, cluster_count=count)

    def _count(self, states: States, beta: float) -> float:
        """The sites over a cluster's mean size, in trials that cost a few moves."""
        terms, stream, sizes = self.system.terms, new_stream(np.uint64(0))[:, None], []
        for trial in range(max(len(states), 4)):
            tally, spins = np.zeros(2), states[trial % len(states)]
            self._kernel(terms, spins, stream, 0, beta, -terms.sites, tally)
            sizes.append(tally[1] / tally[0])
        return float(math.ceil(terms.sites / np.mean(sizes)))

    def address(self, spins: State) -> int:
        example = spins, np.empty((4, 1), np.uint64), 0, 0.0, 0, np.empty(2)
        return address_of(self._kernel, (self.system.terms, *example))

    @property
    def _kernel(self) -> Any:
        return specialised(turn_clusters, self.system.terms.on_site)

    @cached_property
    def _applies(self) -> bool:
        """With frustration the move is still right, but its clusters fill the lattice too soon."""
        system, terms = self.system, self.system.terms
        mirrored = len(set(terms.values + terms.values[::-1])) <= 1
        if system.plain or system.fixed_composition or not mirrored or not len(terms.couplings):
            return False
        if terms.general:
            return False  # its mirrors are no symmetry of theirs
        ferromagnet = (terms.couplings > 0).all()
        if system.square and ferromagnet and terms.kind == VALUES and len(terms.values) == 2:
            return False  # its sweeps are so quick that only `SwendsenWang` can keep up
        return bool(ferromagnet or two_sides(terms.matrix) is not None)


@compiled(no_cfunc_wrapper=True)
def turn_clusters(
    terms: Terms, spins: State, streams: Integers, lane: int, beta: float, count: int, tally: Floats
) -> float:
    """Returns the rise in energy, and tallies the clusters and their sites.

    A negative count is one of sites. That is for trials alone, since it favours some states.
    """
    sites, stream, most = len(terms.fields), streams[:, lane], 0
    members, outside = np.empty(sites + 1, np.uint32), np.empty(sites, np.uint8)
    for site in range(sites):
        outside[site] = 1
        most = max(most, int(np.int64(terms.starts[site + 1] - terms.starts[site])))
    words, thresholds = (
        np.empty(4 * LANES, np.uint64),
        np.empty((most // DRAWN + 2) * DRAWN, np.float32),
    )
    middle = (terms.values[0] + terms.values[-1]) / 2 if terms.kind == VALUES else 0.0
    total, used, clusters, touched = 0.0, len(thresholds), 0, 0
    while clusters < count or touched < -count:
        members[0] = seed = below(stream, sites)
        mirror, outside[seed] = _mirror(terms, spins[seed], middle, stream), 0
        size, done, bonds, own = np.uint64(1), np.uint64(0), 0.0, 0.0
        while done < size:
            site, done = members[done], done + np.uint64(1)
            old, height = spin_at(terms, spins, site), _height(terms, spins, site, mirror)
            new = _turned(terms, old, mirror, height)
            set_spin(terms, spins, site, new)
            if used + most > len(thresholds):
                used = _draw(stream, words, thresholds)
            exchange, lever = 0.0, height if terms.kind == COLOURS else 2 * height
            first, end = terms.starts[site], terms.starts[site + 1]
            for start in range(first, end, np.uint32(64)):
                ties = np.uint64(0)  # a bit for each, since to branch on every one would be slow
                for bond in range(start, min(end, start + np.uint32(64))):
                    other, coupling = terms.neighbours[bond], terms.couplings[bond]
                    rise = lever * coupling * _height(terms, spins, other, mirror)
                    tied = np.uint64(beta * rise > thresholds[np.uint64(used)]) & outside[other]
                    ties |= tied << (bond - start)
                    bonds, exchange, used = bonds + rise, exchange + coupling, used + 1
                while ties:
                    members[size] = other = terms.neighbours[start + trailing_zeros(ties)]
                    outside[other], size, ties = 0, size + np.uint64(1), ties & ties - np.uint64(1)
            # Values count from their middle. What that leaves of the bonds acts as a field.
            own += own_energy(terms, site, new) - own_energy(terms, site, old)
            own += 2 * height * middle * exchange
        kept = accepts(stream, -beta * own)
        for site in members[:size]:
            outside[site] = 1
            if not kept:
                spin, height = spin_at(terms, spins, site), _height(terms, spins, site, mirror)
                set_spin(terms, spins, site, _turned(terms, spin, mirror, height))
        total += (bonds + own) * kept
        clusters, touched = clusters + 1, touched + int(np.int64(size))
    tally[0], tally[1] = clusters, touched
    return total


@inlined
def _mirror(terms: Terms, first: float, middle: float, stream: Integers) -> Spin:
    """For vectors its normal; for values their middle; for colours the two that change places."""
    if terms.kind == VALUES:
        return 0.0, 0.0, middle
    if terms.kind == COLOURS:
        colours = len(terms.values)
        return 0.0, float(first), (np.int64(first) + 1.0 + below(stream, colours - 1)) % colours
    z, angle = 2 * uniform(stream) - 1, 2 * math.pi * uniform(stream)
    if terms.on_site_spread or terms.fields[0]:  # most other mirrors would be refused
        z = 1.0 * (z > 0)
    elif terms.kind != HEISENBERG:
        z = math.cos(math.pi * z)
    radius = math.sqrt(1 - z * z)
    if terms.kind == HEISENBERG:
        return radius * math.cos(angle), radius * math.sin(angle), z
    return radius, 0.0, z


@inlined
def _height(terms: Terms, spins: State, site: int, mirror: Spin) -> float:
    """Above the mirror, as a. To turn one end of a bond over raises its energy by 2 J a a′,
    or for colours by half of that.
    """
    x, y, z = spin_at(terms, spins, site)
    if terms.kind == VALUES:
        return z - mirror[2]
    if terms.kind == COLOURS:
        return 1.0 * (z == mirror[1]) - (z == mirror[2])
    return x * mirror[0] + y * mirror[1] + z * mirror[2]


@inlined
def _turned(terms: Terms, spin: Spin, mirror: Spin, height: float) -> Spin:
    (x, y, z), twice = spin, 2 * height
    if terms.kind <= COLOURS:
        return 0.0, 0.0, z - twice if terms.kind == VALUES else mirror[1] + mirror[2] - z
    return x - twice * mirror[0], y - twice * mirror[1], z - twice * mirror[2]


@inlined
def _draw(stream: Integers, words: Integers, thresholds: Floats) -> int:
    """−ln u, in single precision, so that a chance is right to about 2e-7."""
    fill_words(stream, words)
    random = four_vectors(words, LANES)
    for at in range(0, len(thresholds), 2 * LANES):
        drawn, random = next_random(random)
        u = (convert(view(drawn, np.uint32) >> 1, np.float32) + 0.5) * 2.0**-31
        store(thresholds, at, -short_log(u))
    return 0
