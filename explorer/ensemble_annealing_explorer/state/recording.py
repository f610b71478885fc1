"""What is kept of a run's events, in bounded memory."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ensemble_annealing import Event
from ensemble_annealing.typing import Floats, States

from ..figures.histogram import Histogram

MOST_FRAMES = 1000
MOST_BYTES = 96_000_000
BYTES_PER_LEVEL = 64  # of an event's estimate, with the density of states that is made from it


@dataclass(frozen=True, eq=False)
class Frame:
    event: Event
    histogram: Histogram

    @cached_property
    def bytes(self) -> int:
        return 2 * self.event.states.nbytes + BYTES_PER_LEVEL * len(self.event.dos.energies)


class Recording:
    """A row of numbers for every event, but whole frames only for every 2^k-th and the newest.

    One thread adds. Others may read at any moment, since `frames` is replaced and never edited.
    """

    def __init__(self, names: tuple[str, ...], gap: float, thinned: Callable[[States], States]):
        self.frames: tuple[Frame, ...] = ()
        self._columns, self._gap, self._thinned = (*names, "mean_energy"), gap, thinned
        self._rows = np.empty((256, len(self._columns)))
        self._kept: list[Frame] = []
        self._stride, self._bytes = 1, 0

    @property
    def newest(self) -> int:
        """The index of the last ensemble so far; −1 before the first."""
        return frames[-1].event.index if (frames := self.frames) else -1

    def add(self, event: Event) -> None:
        if event.index == len(self._rows):
            self._rows = np.vstack([self._rows, np.empty_like(self._rows)])
        histogram = Histogram.of(event.energies, event.counts, self._gap, event.weight.beta)
        self._rows[event.index] = *event.controls.values(), histogram.mean_energy
        event = event.coarse(self.frames[-1].event if self.frames else None)
        if not self._gap:
            event = replace(event, energies=np.empty(0), counts=np.empty(0))
        drawn = replace(event.drawn, states=self._thinned(event.drawn.states))
        frame = Frame(replace(event, states=self._thinned(event.states), drawn=drawn), histogram)
        if event.index % self._stride == 0:
            self._keep(frame)
        self.frames = (*self._kept,) if self._kept[-1] is frame else (*self._kept, frame)

    def until(self, index: float) -> tuple[Frame, ...]:
        """The frames up to this ensemble."""
        frames = self.frames
        return frames[: bisect_right(frames, index, key=lambda frame: frame.event.index)]

    def schedule(self, index: int) -> dict[str, Floats]:
        return dict(zip(self._columns, self._rows[: index + 1].T, strict=True))

    def _keep(self, frame: Frame) -> None:
        self._kept.append(frame)
        self._bytes += frame.bytes
        while len(self._kept) > 1 and (len(self._kept) > MOST_FRAMES or self._bytes > MOST_BYTES):
            self._kept, self._stride = self._kept[::2], 2 * self._stride
            self._bytes = sum(kept.bytes for kept in self._kept)
