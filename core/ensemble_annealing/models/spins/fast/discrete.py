"""Discrete spins of any values, and Potts colours, on any lattice."""

from typing import Any

import numpy as np

from ....arrays import Floats
from ....compiled.elementary import exp
from ....compiled.vectors import floor, load, repeat, store, where
from ...kernel import TuningInput
from ..rungs import Tuning
from ..slopes import smooth_slope
from ..sweep import Lanes
from ..system import System
from ..terms.terms import COLOURS, VALUES, Terms
from ..terms.vectorised import equal_neighbours, local_field, on_site_of_value
from .colour_by_colour import LANES, ColourByColour, draw, sweep_colours
from .vacancies import favours_vacancies, switch_phase


class DiscreteSweep(ColourByColour):
    def tune(self, system: System, given: TuningInput) -> Tuning:
        terms, weight = system.terms, given.weight
        width = np.ptp(terms.values) * np.abs(terms.values).max() if terms.kind == VALUES else 1.0
        jump = 1.5 * width * terms.typical_field * terms.unit
        slope = smooth_slope(weight, given.sample.energies, jump)
        return Tuning(weight, slope or 0.0, smooth=slope is not None)


class ValueSweep(DiscreteSweep):
    spin = VALUES

    def sweep(self, terms: Terms, spins: Floats, lanes: Lanes) -> None:
        sweep_colours(self, terms, spins, lanes)
        if favours_vacancies(terms):
            switch_phase(terms, spins, lanes)

    def redraw(
        self, terms: Terms, spins: Floats, site: int, reflect: bool, beta: Any, streams: Any
    ) -> Any:
        """Metropolis, to any other value. Some sites rest, or two values would only alternate."""
        u, streams = draw(streams)
        v, streams = draw(streams)
        old, values, others = load(spins, site * LANES, LANES), terms.values, len(terms.values) - 1
        place, new = u * (others + 0.25), old
        for k in range(others - 1, -1, -1):
            other = where(old >= values[k + 1], repeat(values[k], LANES), values[k + 1])
            new = where(place < k + 1, other, new)
        rise = (old - new) * local_field(terms, spins, site, 1, LANES)[2]
        if terms.on_site_spread:
            rise += on_site_of_value(terms, new, LANES) - on_site_of_value(terms, old, LANES)
        taken = (v < exp(-beta * rise)) & (place < others)
        store(spins, site * LANES, where(taken, new, old))
        return where(taken, rise, 0.0), taken, streams


class ColourSweep(DiscreteSweep):
    spin = COLOURS

    def redraw(
        self, terms: Terms, spins: Floats, site: int, reflect: bool, beta: Any, streams: Any
    ) -> Any:
        """Metropolis–Hastings, half the time to a neighbour's colour and otherwise to any.

        A colour that n of z neighbours have is proposed with a chance in proportion to z + qn.
        All bonds have J = 1.
        """
        u, streams = draw(streams)
        v, streams = draw(streams)
        first, last, colours = terms.starts[site], terms.starts[site + 1], len(terms.values)
        old, count = load(spins, site * LANES, LANES), max(int(np.int64(last - first)), 1)
        new = floor(u * (2.0 * colours))
        new, place = where(new < colours, new, old), (u - 0.5) * (2.0 * count)
        for bond in range(first, last):
            neighbour = load(spins, terms.neighbours[bond] * LANES, LANES)
            new = where(place >= np.int64(bond - first), neighbour, new)
        before, after = equal_neighbours(terms, spins, site, old, new, LANES)
        rise = before - after
        taken = v * (after * colours + count) < exp(-beta * rise) * (before * colours + count)
        store(spins, site * LANES, where(taken, new, old))
        return where(taken, rise, 0.0), taken & (new != old), streams
