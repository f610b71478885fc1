"""Sharing one computer: a queue for a place among the runs, and short turns at the cores."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .limits import LIMITS

GLANCE_SECONDS = 0.1  # how often, in a short queue, a run looks whether it was paused or stopped


class Queue:
    """Serves `capacity()` members at once, in order of arrival.

    While others wait, a member that has been served for `turn` seconds goes to the back. One that
    has not asked again after `overdue` seconds, as when it compiles, no longer keeps others out.
    """

    def __init__(self, capacity: Callable[[], int], turn: float, overdue: float = math.inf) -> None:
        self.capacity, self.turn, self._overdue = capacity, turn, overdue
        self._lock = threading.Lock()
        self._served_since: dict[object, float] = {}
        self._waiting: dict[object, threading.Event] = {}

    @property
    def served(self) -> int:
        return len(self._served_since)

    def ask(self, member: object) -> bool:
        """Whether the member may go on. If not, it keeps its place and should ask again."""
        with self._lock:
            if self._waiting and self.in_turn(member):
                return True
            self._served_since.pop(member, None)
            called = self._waiting.setdefault(member, threading.Event())
            self._call_next()
        return called.wait(GLANCE_SECONDS * max(len(self._waiting) / 4, 1))

    def in_turn(self, member: object) -> bool:
        """Whether it is being served, and has time left."""
        return time.monotonic() < self._served_since.get(member, -math.inf) + self.turn

    def leave(self, member: object) -> None:
        with self._lock:
            self._served_since.pop(member, None)
            self._waiting.pop(member, None)
            self._call_next()

    def place(self, member: object) -> int:
        """1 for the next to be served; 0 for one that is not waiting."""
        with self._lock:
            return list(self._waiting).index(member) + 1 if member in self._waiting else 0

    @contextmanager
    def one_turn(self) -> Iterator[None]:
        member = object()
        try:
            while not self.ask(member):
                pass
            yield
        finally:
            self.leave(member)

    def _call_next(self) -> None:
        now = time.monotonic()
        busy = sum(now < since + self._overdue for since in self._served_since.values())
        for member in list(self._waiting)[: max(self.capacity() - busy, 0)]:
            self._served_since[member] = now
            self._waiting.pop(member).set()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


PLACES = Queue(lambda: LIMITS.runs, turn=30.0)
CORES = Queue(available_cores, turn=0.2, overdue=0.7)


def crowded() -> bool:
    return PLACES.served > 4 * CORES.capacity()


def threads_for_a_run() -> int | None:
    """Where runs outnumber the cores, a second thread only adds waiting."""
    return 1 if PLACES.served >= available_cores() else None
