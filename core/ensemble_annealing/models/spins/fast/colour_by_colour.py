"""Sweeps of any lattice for eight walkers at once, one in each lane of a vector.

Sites are visited colour by colour, where no two sites of a colour are coupled. Moves of one colour
commute, so a block of them is a reversible canonical move.
"""

from typing import Any, Self

import numpy as np

from ....arrays import Floats, Integers
from ....compiled.compilation import compiled, inlined, method
from ....compiled.elementary import exp
from ....compiled.streams import four_vectors
from ....compiled.vectors import load, repeat, store, to_bits, where
from ..sweep import Lanes
from ..system import System
from ..terms.terms import XY, Terms
from .eight_lanes import LANES, EightLanes, Visits, draw, log_ratios

REFLECTIONS = 3  # passes of over-relaxation after each heat bath of vector spins
# With so many neighbours each site is its own colour. Taken in order, it finds most in the cache.
DENSE = 40
redraw = method("redraw")


class ColourByColour(EightLanes):
    """A subclass has `redraw(terms, spins, site, reflect, β, streams)` for its kind of spin.

    That is a reversible canonical move of one site. It stores the new spin, and returns the rise in
    energy, the lanes in which the spin changed, the site's part of any control variate, and the
    streams of random numbers.
    """

    spin: int  # the kind to which it applies

    @classmethod
    def of(cls, system: System) -> Self | None:
        if (terms := system.terms).kind != cls.spin:
            return None
        colours = np.arange(terms.sites)
        if len(terms.neighbours) < DENSE * terms.sites:
            colours[:] = terms.sites
            _colour(terms.starts, terms.neighbours, colours, np.full(terms.sites + 1, -1))
        by_colour = np.argsort(colours, kind="stable"), np.append(0, np.bincount(colours).cumsum())
        reflections, block = (REFLECTIONS, 8) if terms.kind >= XY else (0, 16)
        products = terms.components * (3 if len(terms.tensors) else 1)
        cost = 3e-9 * terms.sites + 1e-10 * len(terms.neighbours) * products
        return cls((1 + reflections) * cost, Visits(*by_colour, reflections, block))

    def own_sweep(self, terms: Terms, spins: Floats, lanes: Lanes) -> None:
        sweep_colours(self, terms, spins, lanes)


@inlined
def sweep_colours(fast: ColourByColour, terms: Terms, spins: Floats, lanes: Lanes) -> None:
    """A weight that is not smooth judges single sites. Lanes of the other kind wait meanwhile."""
    for smooth in (True, False):
        for lane in range(LANES):
            lanes.room.numbers[lane] = lanes.rungs.smooth[lanes.rung[lane]] == smooth
        active = load(lanes.room.numbers, 0, LANES) == 1.0
        if to_bits(active):
            _sweep(fast, terms, spins, lanes, active, fast.layout.block if smooth else 1)


@inlined
def _sweep(
    fast: ColourByColour, terms: Terms, spins: Floats, lanes: Lanes, active: Any, longest: int
) -> None:
    colouring, width = fast.layout, len(spins) // len(terms.fields)
    beta, streams = load(lanes.betas, 0, LANES), four_vectors(lanes.streams, LANES)
    energy, changed = load(lanes.energies, 0, LANES), load(lanes.changed, 0, LANES)
    control = repeat(0.0, LANES)
    for turn in range(1 + colouring.reflections):
        reflect = turn > 0
        judged = not (lanes.rungs.canonical or (reflect and not terms.on_site_spread))
        for colour in range(len(colouring.edges) - 1):
            start, end = colouring.edges[colour], colouring.edges[colour + 1]
            length = longest if judged else end - start
            for first in range(start, end, length):
                block = colouring.sites[first : min(first + length, end)]
                if judged:
                    _save(spins, block, width, lanes.room.saved)
                rise = count = repeat(0.0, LANES)
                for site in block:
                    drawn = redraw(fast, terms, spins, site, reflect, beta, streams)
                    more, taken, part, streams = drawn
                    control += part
                    rise, count = rise + more, where(taken, count + 1.0, count)
                if judged:
                    u, streams = draw(streams)
                    kept = active & (u < exp(log_ratios(lanes, energy, rise) + beta * rise))
                    if to_bits(~kept):
                        _restore(spins, block, width, lanes.room.saved, kept)
                    rise, count = where(kept, rise, 0.0), where(kept, count, 0.0)
                energy += rise
                if not reflect:
                    changed += count
    store(lanes.energies, 0, energy)
    store(lanes.changed, 0, changed)
    store(lanes.control, 0, control)
    for word, before in enumerate(four_vectors(lanes.streams, LANES)):
        store(lanes.streams, word * LANES, where(active, streams[word], before))


@inlined
def _save(spins: Floats, block: Integers, width: int, saved: Floats) -> None:
    for k, site in enumerate(block):
        for at in range(0, width, LANES):
            store(saved, k * width + at, load(spins, site * width + at, LANES))


@inlined
def _restore(spins: Floats, block: Integers, width: int, saved: Floats, kept: Any) -> None:
    for k, site in enumerate(block):
        for at in range(0, width, LANES):
            new, old = load(spins, site * width + at, LANES), load(saved, k * width + at, LANES)
            store(spins, site * width + at, where(kept, new, old))


@compiled(_nrt=False, no_cfunc_wrapper=True)
def _colour(
    starts: Integers, neighbours: Integers, colours: Integers, barred_for: Integers
) -> None:
    """Each site in turn takes the first colour that none of its neighbours has."""
    for site in range(len(colours)):
        for bond in range(starts[site], starts[site + 1]):
            barred_for[colours[neighbours[bond]]] = site
        colours[site] = 0
        while barred_for[colours[site]] == site:
            colours[site] += 1
