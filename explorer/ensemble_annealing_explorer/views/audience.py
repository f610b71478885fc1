"""How often each page of a server may look at its run, so that the runs still have time."""

import time
from collections.abc import Iterable
from typing import Protocol

from ..state.queues import PLACES

SHORTEST_PERIOD, LONGEST_PERIOD = 0.025, 1.0
FEW_PAGES = 2  # which draw as fast as they can
DRAWING_SHARE = 0.7  # of one core, for the frames of a single run; many runs leave them less
LEAST_SHARE = 0.12
UNSEEN_SECONDS = 0.001  # of a frame, for its tick and the browser's answer
COUNT_SECONDS = 0.25  # between two counts of the pages


class Page(Protocol):
    @property
    def load(self) -> float: ...


class Audience:
    def __init__(self, pages: Iterable[Page]) -> None:
        self._pages, self._load, self._counted_at = pages, 0.0, 0.0
        self._frame_seconds = 0.01  # what a frame costs the server, on average

    @property
    def interval(self) -> float:
        """Seconds between two frames that only show a run moving on; 0 while pages are few."""
        if abs((now := time.monotonic()) - self._counted_at) > COUNT_SECONDS:
            self._load, self._counted_at = sum(page.load for page in self._pages), now
        if round(self._load) <= FEW_PAGES:
            return 0.0
        share = max(DRAWING_SHARE / max(PLACES.served, 1), LEAST_SHARE)
        return self._load * (self._frame_seconds + UNSEEN_SECONDS) / share

    @property
    def period(self) -> int:
        """Milliseconds between a page's ticks."""
        return round(1000 * min(max(self.interval, SHORTEST_PERIOD), LONGEST_PERIOD))

    def note_frame(self, seconds: float) -> None:
        """A rare slow one, such as a page's first, counts for little."""
        self._frame_seconds += 0.03 * (min(seconds, 4 * self._frame_seconds) - self._frame_seconds)
