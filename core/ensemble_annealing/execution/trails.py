"""Long chains, cut into pieces for a kernel and put together again."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, joined_by_name
from ..history import History
from ..models.kernel import Chains, Columns, Length


class Piece(NamedTuple):
    length: Length
    recorded: bool  # a long stride takes several pieces, and the last gives its record
    ends_block: bool


class Trail(NamedTuple):
    """One piece of chain after another. Only the last keeps its states, which can be large."""

    last: Chains  # with the moves of all
    records: History[tuple[Floats, Columns]]

    @property
    def whole(self) -> Chains:
        """With the `best` of the last piece."""
        if len(self.records) == 1:
            return self.last
        energies, columns = zip(*self.records, strict=True)
        last, named = self.last, joined_by_name(columns, np.hstack)
        moves = last.accepted, last.proposed
        return Chains(last.states, np.hstack(energies), last.best, *moves, columns=named)


def extended(trail: Trail | None, chains: Chains, recorded: bool = True) -> Trail:
    more = [(chains.energies, chains.columns)] if recorded else []
    if trail is None:
        return Trail(chains, History(more))
    accepted, proposed = trail.last.accepted, trail.last.proposed
    last = replace(chains, accepted=accepted + chains.accepted, proposed=proposed + chains.proposed)
    return Trail(last, trail.records.plus(more))


def slices(lengths: Sequence[Length], longest: int) -> Iterator[list[Piece]]:
    """Successive pieces of these blocks, with at most so many sweeps together."""
    together: list[Piece] = []
    sweeps = 0
    for records, stride in lengths:
        for piece in _pieces(records, stride, longest):
            if (sweeps := sweeps + math.prod(piece.length)) > longest:
                yield together
                together, sweeps = [], math.prod(piece.length)
            together.append(piece)
    yield together


def _pieces(records: int, stride: int, longest: int) -> Iterable[Piece]:
    """One at a time, since there may be more than memory holds."""
    most = max(longest // stride, 1)
    for first in range(0, records, most):
        for done in range(0, stride, longest):
            length = min(most, records - first), min(longest, stride - done)
            recorded = done + longest >= stride
            yield Piece(length, recorded, recorded and first + most >= records)
