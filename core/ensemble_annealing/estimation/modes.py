"""The modes of a posterior, each with its share of the samples' weight."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Integers, States
from ..density import standard_error
from ..samples.peaks import PLAIN, Peaks, Search
from .averages import Snapshots

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("share", "share_error", "log_likelihood")
LEAST_SHARE = 1e-6  # of a mode that is listed


def table_of_modes(
    search: Search | None, stored: Snapshots, names: Sequence[str]
) -> "pd.DataFrame":
    """A row for each, the heaviest first, with the parameters at its top."""
    import pandas as pd  # slow to import

    rows = sorted(_rows(search, stored), reverse=True) if search and len(search.peaks) else []
    columns = [*COLUMNS, *(name + "_" * (name in COLUMNS) for name in names)]
    return pd.DataFrame(rows, columns=columns, dtype=float).rename_axis("mode")


def _rows(search: Search, stored: Snapshots) -> Iterator[list[float]]:
    peaks = search.peaks
    p = stored.probabilities(peaks.beta, quiet=True)
    matter = np.flatnonzero(p > 1e-9 / len(p))
    parts = np.array_split(matter, len(matter) // 20_000 + 1)
    owners = np.concatenate(
        [_owners(search, stored.states[part], stored.energies[part]) for part in parts]
    )
    p, multipliers = p[matter], stored.multipliers[matter]
    places, of_all = _places(peaks, stored.states[matter]), p @ multipliers
    shares = np.array([p[owners == mode].sum() for mode in peaks.modes])
    # The highest peak of each mode, for the heaviest mode first.
    order = np.lexsort([peaks.depths, -shares])
    order = order[(shares[order] > LEAST_SHARE) & (peaks.modes[order] != PLAIN)]
    left = peaks[order[np.sort(np.unique(peaks.modes[order], return_index=True)[1])]]
    while len(left):
        tops, own = _places(peaks, left.states), owners == left.modes[0]
        # A prior's transform may lead to one place from several, as when it sorts.
        width = np.sqrt(np.average(peaks.shortest(places[own] - tops[0]) ** 2, 0, p[own]))
        same = (np.abs(peaks.shortest(tops - tops[0])) <= width / 2).all(axis=1)
        own = np.isin(owners, left.modes[same])
        error = standard_error(p[own] @ multipliers[own] - p[own].sum() * of_all)
        yield [p[own].sum(), float(error), -left.energies[0], *left.states[0, : peaks.dim]]
        left = left[~same]


def _places(peaks: Peaks, states: States) -> Floats:
    """The parameters, but periodic ones as the peaks have them."""
    return np.where(peaks.frame.flat, peaks.points(states), states[:, : peaks.dim])


def _owners(search: Search, states: States, energies: Floats) -> Integers:
    """The mode of the peak that claims each state the most, of those that reach it."""
    peaks = search.peaks
    points = peaks.points(states)
    squares, dim = peaks.squares(points), peaks.dim
    # With heavy tails, since a peak is a Gaussian only near its top.
    claims = -peaks.depths[:, None] - (dim + 8) / 2 * np.log1p(squares / 8)
    # A state that is too dense for even the heaviest tail lies on a peak that nobody has climbed.
    rises = peaks.depth(points, energies) - peaks.depths[:, None]
    near = search.reaches(peaks, points) & (rises > dim / 2 * np.log1p(squares / (4 * dim)) - 3)
    owners = peaks.modes[np.where(near, claims, -np.inf).argmax(axis=0)]
    return np.where(near.any(axis=0), owners, PLAIN)
