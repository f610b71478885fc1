"""A matrix whose rows are each non-zero on one stretch of columns."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..arrays import Floats

TILE = 2048  # columns


class Band:
    """Stored as dense tiles, so that products run in BLAS and cost only what the band holds."""

    def __init__(self, stretches: Sequence[slice], width: int) -> None:
        self.height, self.width = len(stretches), width
        self.stretches = stretches
        starts, stops = np.array([(s.start, s.stop) for s in stretches]).T
        self.tiles = []
        for left in range(0, width, TILE):
            right = min(left + TILE, width)
            rows = np.flatnonzero((starts < right) & (stops > left))
            self.tiles.append((rows, slice(left, right), np.zeros((len(rows), right - left))))

    def set_row(self, row: int, values: Floats) -> None:
        start, stop = self.stretches[row].start, self.stretches[row].stop
        for rows, columns, tile in self.tiles[start // TILE : (stop - 1) // TILE + 1]:
            left, right = max(start, columns.start), min(stop, columns.stop)
            place = slice(left - columns.start, right - columns.start)
            tile[np.searchsorted(rows, row), place] = values[left - start : right - start]

    def times(self, values: Floats) -> Floats:
        """B v."""
        result = np.zeros((self.height, *values.shape[1:]))
        for rows, columns, tile in self.tiles:
            result[rows] += tile @ values[columns]
        return result

    def transposed_times(self, values: Floats) -> Floats:
        """Bᵀ v."""
        return np.concatenate([tile.T @ values[rows] for rows, _, tile in self.tiles])

    def gram(self, factors: Floats) -> sparse.csr_array:
        """B diag(factors)² Bᵀ."""
        entries = []
        for rows, columns, tile in self.tiles:
            scaled = tile * factors[columns]
            product = scaled @ scaled.T
            i, j = np.nonzero(product)
            entries.append((product[i, j], rows[i], rows[j]))
        values, i, j = (np.concatenate(part) for part in zip(*entries, strict=True))
        return sparse.csr_array((values, (i, j)), shape=(self.height, self.height))
