"""What the sweeps of eight walkers in vectors of doubles have in common.

They lay their spins out alike. So the driver is compiled once for all of them, and calls each
one's own sweep by its address.
"""

from typing import Any, NamedTuple

import numpy as np

from ....arrays import Floats, Integers
from ....compiled.compilation import address_of, call_kernel, compiled, inlined, method, specialised
from ....compiled.elementary import uniforms
from ....compiled.streams import next_random
from ....compiled.vectors import load, store
from ..rungs import Rungs, log_ratio
from ..sweep import Lanes, Sweep
from ..terms.terms import Terms

LANES = 8
own_sweep = method("own_sweep")
_ADDRESSES: dict[tuple[type, ...], int] = {}  # by the classes of a sweep and its on-site terms


class Visits(NamedTuple):
    """The order of a sweep. Part p of it has the sites sites[edges[p] : edges[p + 1]]."""

    sites: Integers
    edges: Integers
    reflections: int = 0  # passes of over-relaxation after the first
    block: int = 1  # how many sites are redrawn before a smooth weight judges them


class Room(NamedTuple):
    address: int  # of the sweep
    sweeps: Integers  # one number: how many there have been since the start
    saved: Floats  # a block's spins before its moves, or a proposal for all spins
    numbers: Floats  # to pass from vectors to single numbers


class EightLanes(Sweep):
    """A subclass has `Visits` for its layout, and `own_sweep` with the arguments of `sweep`."""

    lanes = LANES

    @property
    def for_driver(self) -> Sweep:
        return EightLanes(*self)

    def room(self, terms: Terms, rungs: Rungs) -> Room:
        saved = np.empty(max(terms.sites, 3 * self.layout.block) * LANES)
        room = Room(0, np.zeros(1, np.int64), saved, np.empty(2 * LANES))
        if (classes := (type(self), *map(type, terms.on_site))) not in _ADDRESSES:
            streams, rung = np.empty((4, LANES), np.uint64), np.empty(LANES, np.intp)
            lanes = Lanes(0, streams, saved, saved, saved, saved, rung, rungs, room)
            kernel = specialised(_sweep, (self, *terms.on_site))
            _ADDRESSES[classes] = address_of(kernel, (self, terms, saved, lanes))
        return room._replace(address=_ADDRESSES[classes])

    def start(self, lanes: Lanes) -> None:
        lanes.room.sweeps[0] = 0

    def sweep(self, terms: Terms, spins: Floats, lanes: Lanes) -> None:
        call_kernel(lanes.room.address, (self, terms, spins, lanes))
        lanes.room.sweeps[0] += 1


@compiled(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _sweep(fast: EightLanes, terms: Terms, spins: Floats, lanes: Lanes) -> float:
    own_sweep(fast, terms, spins, lanes)
    return 0.0


@inlined
def log_ratios(lanes: Lanes, energy: Any, rise: Any) -> Any:
    """`log_ratio` in each lane."""
    numbers = lanes.room.numbers
    store(numbers, 0, rise)
    store(numbers, LANES, energy)
    for lane in range(lanes.filled):
        if numbers[lane]:
            rung = lanes.rung[lane]
            numbers[lane] = log_ratio(lanes.rungs, rung, numbers[LANES + lane], numbers[lane])
    return load(numbers, 0, LANES)


@inlined
def draw(streams: Any) -> Any:
    """A uniform number in each lane, and the streams after it."""
    words, streams = next_random(streams)
    return uniforms(words), streams
