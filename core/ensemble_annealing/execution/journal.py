"""How far a method has come within one step, which may take hours.

A step that was stopped is taken again from its start. It is a function of its frozen state alone,
so it comes to the same loops in the same order. Each finds its bookmark here, and goes on from it.
"""

import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np


class Entry(NamedTuple):
    key: int  # a checksum of what the loop was given
    value: Any  # what it has made so far; it must not be changed afterwards
    account: Any  # the runner's at that moment


class Journal:
    """The loops that are finished or under way, in the order in which they began."""

    def __init__(self, since: Any, entries: Iterable[Entry] = (), seconds: float = 0.0) -> None:
        """`since` is the account with which the step begins. Earlier tries took the `seconds`."""
        self.since, self.entries, self.seconds = since, list(entries), seconds
        self.place = 0

    def opened(self, fresh: Entry) -> tuple[int, Entry]:
        """The next place, and its entry from an earlier try or else the fresh one.

        A budget in seconds can make a step take another course. Nothing from there on is of use.
        """
        place = self.place
        if place >= len(self.entries) or self.entries[place].key != fresh.key:
            self.entries[place:] = [fresh]
        self.place += 1
        return place, self.entries[place]

    def note(self, place: int, entry: Entry) -> None:
        """It includes whatever the loops within it have made, so their entries go."""
        self.entries[place:], self.place = [entry], place + 1


def checksum(given: Iterable[Any]) -> int:
    """Of arrays, numbers and lists of numbers."""
    total = 0
    for each in given:
        array = np.ascontiguousarray(each, None if isinstance(each, np.ndarray) else float)
        total = zlib.crc32(array.data, total)
    return total
