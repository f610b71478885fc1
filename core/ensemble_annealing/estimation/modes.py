"""The modes of a posterior, each with its share of the samples' weight."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Integers
from ..density import standard_error
from ..samples.peaks import RUGGED, Search
from .averages import Snapshots

if TYPE_CHECKING:
    import pandas as pd

REACH = 6.0  # widths of a peak, along a rugged parameter: further off lie other, smaller peaks
LEAST_SHARE = 1e-6  # of a mode that is listed
COLUMNS = ("share", "share_error", "log_likelihood")


def table_of_modes(
    search: Search | None, stored: Snapshots, names: Sequence[str]
) -> "pd.DataFrame":
    """A row for each, the heaviest first, with the parameters at its top."""
    import pandas as pd  # slow to import

    rows = []
    if search and len(peaks := search.peaks):
        p = stored.probabilities(peaks.beta, quiet=True)
        matter = np.flatnonzero(p > 1e-9 / len(p))
        parts = np.array_split(matter, len(matter) // 20_000 + 1)
        owners = np.concatenate([_owners(search, stored.states[part]) for part in parts])
        p, multipliers = p[matter], stored.multipliers[matter]
        of_all = p @ multipliers
        for mode in np.unique(peaks.modes):
            own, tops = owners == mode, peaks[peaks.modes == mode]
            share, top = p[own].sum(), tops.depths.argmin()
            error = float(standard_error(p[own] @ multipliers[own] - share * of_all))
            if share > LEAST_SHARE:
                rows.append([share, error, -tops.energies[top], *tops.states[top, : peaks.dim]])
    columns = [*COLUMNS, *(name + "_" * (name in COLUMNS) for name in names)]
    table = pd.DataFrame(sorted(rows, reverse=True), columns=columns, dtype=float)
    return table.rename_axis("mode")


def _owners(search: Search, states: np.ndarray) -> Integers:
    """The mode of the peak that claims each state the most, or −1 if it is out of all reach."""
    peaks, rugged = search.peaks, search.dips >= RUGGED
    points = peaks.points(states)
    # With heavy tails, since a peak is a Gaussian only near its top.
    claims = -peaks.depths[:, None] - (peaks.dim + 8) / 2 * np.log1p(peaks.squares(points) / 8)
    widths = np.linalg.norm(peaks.spreads, axis=1)
    for own, top, width in zip(claims, peaks.tops, widths, strict=True):
        own[(np.abs(peaks.shortest(points - top)) > REACH * width)[:, rugged].any(axis=1)] = -np.inf
    return np.where(claims.max(axis=0) > -np.inf, peaks.modes[claims.argmax(axis=0)], -1)
