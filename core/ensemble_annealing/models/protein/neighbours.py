"""The list of atoms that touch, made afresh for every pose.

A small turn in the middle of a chain moves its ends far, so a list with a skin would not last.
Instead atoms are taken eight at a time. Where the boxes round two such clusters overlap, one vector
operation tests all 64 pairs. Single precision only selects pairs, and errs towards listing them.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ...arrays import Floats, Integers, aligned
from ...compiled.compilation import compiled, inlined
from ...compiled.vectors import convert, largest, load, smallest, store, to_bits
from .lanes import all_x, all_y, all_z, as_columns, as_rows
from .tree import CLUSTER

_ONE = np.uint64(1)


class Search(NamedTuple):
    radii: Floats  # atoms touch when closer than the sum of these
    pair_bits: Integers  # (clusters, clusters): which of the 64 pairs count
    cluster_bits: Integers  # (clusters, words): the clusters with which any pair counts


class Neighbours(NamedTuple):
    spheres: Floats  # (clusters, 5, 8): x, y, z, r and (x² + y² + z² − r²) / 2
    boxes: Floats  # (6, clusters): the lowest and highest x, then y, then z
    tiles: Integers  # (pairs of clusters, 3): the two, and the bits of their touching pairs
    pairs: Integers  # (room, 2): the result


def make_search(radii: Floats, counted: np.ndarray) -> Search:
    """counted: (atoms, atoms), whether a pair is ever to be listed."""
    spare = -len(radii) % CLUSTER
    clusters = (len(radii) + spare) // CLUSTER
    tiles = np.pad(np.triu(counted, 1), (0, spare)).reshape(clusters, CLUSTER, clusters, CLUSTER)
    pair_bits = _words(tiles.swapaxes(1, 2).reshape(clusters, -1))
    cluster_bits = _words(np.pad(pair_bits != 0, ((0, 0), (0, -clusters % 64))))
    return Search(np.pad(radii, (0, spare)).astype(np.float32), pair_bits, cluster_bits)


def new_neighbours(search: Search) -> Neighbours:
    clusters, words = search.cluster_bits.shape
    tiles = clusters * (clusters + 1) // 2
    return Neighbours(
        aligned((clusters, 5, CLUSTER), np.float32),
        aligned((6, 64 * words), np.float32),
        np.empty((tiles + 1, 3), np.uint64),
        np.empty((64 * tiles, 2), np.uint16),
    )


def _words(bits: np.ndarray) -> Integers:
    return np.packbits(bits, axis=1, bitorder="little").view(np.uint64)


@compiled(fastmath={"contract"}, _nrt=False)
def find_neighbours(search: Search, positions: Floats, found: Neighbours) -> int:
    """Fill the start of `found.pairs`, and say how many there are."""
    _enclose(search, positions, found)
    count = np.uint64(0)
    for tile in range(_touching_tiles(search, found)):
        first, second, bits = found.tiles[tile, 0], found.tiles[tile, 1], found.tiles[tile, 2]
        while bits:
            bit = np.int64(trailing_zeros(bits))
            found.pairs[count, 0] = CLUSTER * np.int64(first) + (bit >> 3)
            found.pairs[count, 1] = CLUSTER * np.int64(second) + (bit & 7)
            count += _ONE
            bits &= bits - _ONE
    return int(np.int64(count))


@inlined
def _enclose(search: Search, positions: Floats, found: Neighbours) -> None:
    for cluster in range(len(found.spheres)):
        points = convert(load(positions, 32 * cluster, 32), np.float32)
        x, y, z, r = all_x(points), all_y(points), all_z(points), load(search.radii, 8 * cluster, 8)
        # Shrinking the squares by more than their rounding error loses no pair far from the origin.
        power = ((x * x + y * y + z * z) * (1 - 1e-6) - r * r) * 0.5
        for row, values in enumerate((x, y, z, r, power)):
            store(found.spheres, 40 * cluster + 8 * row, values)
        for axis, values in enumerate((x, y, z)):
            found.boxes[2 * axis, cluster] = smallest(values - r)
            found.boxes[2 * axis + 1, cluster] = largest(values + r)


@inlined
def _touching_tiles(search: Search, found: Neighbours) -> int:
    count = np.uint64(0)
    for first in range(len(found.spheres)):
        x, y, z, r, power = _spheres(found, first)
        x, y, z, r, power = as_rows(x), as_rows(y), as_rows(z), as_rows(r), as_rows(power)
        for word in range(first >> 6, search.cluster_bits.shape[1]):
            near = search.cluster_bits[first, word] & _overlapping(found.boxes, first, 64 * word)
            while near:
                second = np.uint64(64 * word) + trailing_zeros(near)
                near &= near - _ONE
                # |a − b|² < (r + s)², multiplied out.
                u, v, w, s, other = _spheres(found, np.int64(second))
                product = x * as_columns(u) - as_columns(other) + y * as_columns(v)
                product = product + z * as_columns(w) + r * as_columns(s)
                bits = to_bits(power < product) & search.pair_bits[first, second]
                tile = found.tiles[count]
                tile[0], tile[1], tile[2] = first, second, bits
                count += np.uint64(bits != 0)  # a branch here would often be mispredicted
    return int(np.int64(count))


@inlined
def _spheres(found: Neighbours, cluster: int) -> tuple[Any, Any, Any, Any, Any]:
    rows, start = found.spheres, 40 * cluster
    x, y, z = load(rows, start, 8), load(rows, start + 8, 8), load(rows, start + 16, 8)
    return x, y, z, load(rows, start + 24, 8), load(rows, start + 32, 8)


@inlined
def _overlapping(boxes: Floats, cluster: int, start: int) -> Any:
    """A bit for each of 64 clusters from `start`: whether its box overlaps this cluster's."""
    bits = ~np.uint64(0)
    for axis in range(3):
        low, high = boxes[2 * axis], boxes[2 * axis + 1]
        below, above = load(low, start, 64) < high[cluster], load(high, start, 64) >= low[cluster]
        bits &= to_bits(below & above)
    return bits
