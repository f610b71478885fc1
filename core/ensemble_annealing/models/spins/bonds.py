"""The bonds of one cell, which every other cell of a crystal repeats."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ...arguments import finite_numbers, whole_number
from ...arrays import Floats, Integers
from .lattice import Lattice, points_forward

FURTHEST_SHIFT = 1000


class Bond(NamedTuple):
    """It adds −s_i·J·s_j to the energy, in every cell. Each bond is given once.

    i, j: sites of the cell, counted from 0.
    shift: how many cells away site j lies, as a whole number for each axis.
    exchange: J, as a number or a 3 × 3 matrix, in the unit of the magnet.
    """

    i: int
    j: int
    shift: Sequence[int]
    exchange: Any


@dataclass(frozen=True, eq=False)
class CellBonds:
    """A row for each `Bond`."""

    sites: int  # in the cell
    first: Integers
    second: Integers
    shifts: Integers  # (bonds, axes)
    exchange: Floats  # (bonds,), or (bonds, 3, 3) if any is a matrix

    @classmethod
    def listed(cls, bonds: Sequence[Any], lattice: Lattice) -> Self:
        sites, axes, rows = len(lattice.basis), len(lattice.size), []
        for bond in bonds:
            if not isinstance(bond, Bond):
                raise ValueError(f"with one Bond in exchange, all must be, but one is {bond!r:.80}")
            where = f"of Bond({bond.i!r:.20}, {bond.j!r:.20}, {bond.shift!r:.40}, …)"
            if len(shift := np.ravel(np.array(bond.shift, object))) != axes:
                raise ValueError(f"the shift {where} must have {axes} numbers, one for each axis")
            ends = [whole_number(f"each site {where}", end, 0, sites - 1) for end in bond[:2]]
            reach = -FURTHEST_SHIFT, FURTHEST_SHIFT
            rows.append(ends + [whole_number(f"the shift {where}", n, *reach) for n in shift])
        table, exchange = np.array(rows), stacked("exchange", [bond.exchange for bond in bonds])
        return cls.checked(lattice, table[:, 0], table[:, 1], table[:, 2:], exchange)

    @classmethod
    def checked(
        cls, lattice: Lattice, first: Integers, second: Integers, shifts: Integers, exchange: Floats
    ) -> Self:
        sites, ends = len(lattice.basis), np.append(first, second)
        if ((ends < 0) | (ends >= sites)).any():
            raise ValueError(f"a bond joins a site that is not among the {sites} of the cell")
        bonds = cls(sites, first, second, shifts, finite_numbers("exchange", exchange))
        bonds._refuse_repeats()
        return bonds

    @classmethod
    def of_shells(cls, exchange: Sequence[Any], lattice: Lattice) -> tuple[Self, Integers]:
        """And the shell of each, from 0."""
        values, none = stacked("exchange", exchange), np.empty(0, int)
        nothing = none, none, np.empty((0, len(lattice.size)), int)
        links = [lattice._shell(k) if j.any() else nothing for k, j in enumerate(values, 1)]
        shells = np.arange(len(values)).repeat([len(first) for first, _, _ in links])
        first, second, shifts = map(np.concatenate, zip(*links, strict=True))
        return cls(len(lattice.basis), first, second, shifts, values[shells]), shells

    @classmethod
    def of_matrix(cls, upper: sparse.csr_array, lattice: Lattice) -> tuple[Self, Floats]:
        """The mean over all cells; and for each bond the scatter between them."""
        pairs, size, sites = upper.tocoo(), np.array(lattice.size), len(lattice.basis)
        (one, first), (other, second) = (np.divmod(ends, sites) for ends in pairs.coords)
        shifts = np.subtract(np.unravel_index(other, size), np.unravel_index(one, size)).T
        # Each direction holds half of J, since half way round a lattice is both forth and back.
        shifts = np.vstack([shifts, -shifts])
        shifts = np.where(lattice.periodic, (shifts + size // 2) % size - size // 2, shifts)
        ends, shape = (
            (np.append(first, second), np.append(second, first)),
            (sites, sites, *2 * size),
        )
        keys = np.ravel_multi_index((*ends, *(shifts + size).T), shape)
        keys, link = np.unique(keys, return_inverse=True)
        first, second, *steps = np.unravel_index(keys, shape)
        shifts, halves = np.transpose(steps) - size, np.tile(pairs.data / 2, 2)
        cells = np.where(lattice.periodic, size, size - np.abs(shifts)).prod(axis=1)
        mean, square = (np.bincount(link, halves**power) / cells for power in (1, 2))
        directed = cls(sites, first, second, shifts, mean)._forward()
        scatter = replace(directed, exchange=np.sqrt(np.maximum(square - mean**2, 0)))
        return directed.summed(), scatter.summed().exchange

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, chosen: Any) -> Self:
        arrays = self.first, self.second, self.shifts, self.exchange
        return type(self)(self.sites, *(array[chosen] for array in arrays))

    def __add__(self, other: Self) -> Self:
        names = "first", "second", "shifts", "exchange"
        joined = (np.concatenate([getattr(self, name), getattr(other, name)]) for name in names)
        return type(self)(self.sites, *joined)

    def as_list(self) -> tuple[Bond, ...]:
        rows = self.first.tolist(), self.second.tolist(), self.shifts.tolist(), self.exchange
        return tuple(
            Bond(i, j, tuple(shift), as_tuples(exchange))
            for i, j, shift, exchange in zip(*rows, strict=True)
        )

    def for_spins(self, components: int) -> Self:
        """With just the part of each matrix that they feel, and with numbers where those do."""
        exchange = self.exchange
        if exchange.ndim == 3:
            exchange = exchange[:, :components, :components]
            if np.array_equal(exchange, exchange[:, :1, :1] * np.eye(components)):
                exchange = exchange[:, 0, 0]
        felt = replace(self, exchange=exchange)
        return felt[felt.sizes > 0]

    def reversed(self) -> Self:
        exchange = self.exchange.swapaxes(1, 2) if self.exchange.ndim == 3 else self.exchange
        return type(self)(self.sites, self.second, self.first, -self.shifts, exchange)

    @cached_property
    def both_ways(self) -> Self:
        return self + self.reversed()

    def summed(self, lattice: Lattice | None = None) -> Self:
        """One for each pair of sites, in the infinite crystal or on this lattice."""
        shifts = lattice._wrapped(self.shifts) if lattice else self.shifts
        keys = np.column_stack([self.first, self.second, shifts])
        _, kept, pair = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        exchange = np.zeros_like(self.exchange[kept])
        np.add.at(exchange, pair.ravel(), self.exchange)
        return replace(self[kept], exchange=exchange)

    def within(self, lattice: Lattice) -> Self:
        """Those that find their other end. A bond from a site to its own image is refused."""
        inside = self[(lattice.periodic | (np.abs(self.shifts) < lattice.size)).all(axis=1)]
        onto_itself = (inside.first == inside.second) & ~lattice._wrapped(inside.shifts).any(axis=1)
        if onto_itself.any():
            raise ValueError(
                f"{lattice} is too small for its bonds: the shift "
                f"{tuple(inside.shifts[onto_itself][0].tolist())} leads a site back to itself. A "
                f"size of {tuple((2 * inside.reach + 1).tolist())} holds them all apart."
            )
        return inside

    @property
    def sizes(self) -> Floats:
        """|J|; for a matrix, the root mean square of its singular values."""
        if self.exchange.ndim == 1:
            return np.abs(self.exchange)
        return np.sqrt((self.exchange**2).sum(axis=(1, 2)) / self.exchange.shape[1])

    @property
    def isotropic(self) -> Floats:
        """J; for a matrix, the mean of its diagonal."""
        return (
            np.einsum("bii->bi", self.exchange).mean(1) if self.exchange.ndim > 1 else self.exchange
        )

    @property
    def reach(self) -> Integers:
        """In cells, along each axis."""
        return np.abs(self.shifts).max(axis=0, initial=0)

    def spans(self, lattice: Lattice) -> Floats:
        """From the first site of each to its second, in space."""
        return self.shifts @ lattice.cell + lattice.basis[self.second] - lattice.basis[self.first]

    @cached_property
    def periods(self) -> Integers:
        """Shifts by which a chain of bonds leads from a site to one of its images.

        Their rank is the dimension. Of unbonded parts, this is about the one where it is highest.
        """
        links, shape = self.both_ways, (self.sites, self.sites)
        _, one_each = np.unique(links.first * self.sites + links.second, return_index=True)
        ends = links.first[one_each], links.second[one_each]
        graph = sparse.csr_array((np.ones(len(one_each)), ends), shape=shape)
        shift_to = dict(zip(zip(*ends, strict=True), links.shifts[one_each], strict=True))
        parts, cells = connected_components(graph)[1], np.zeros((self.sites, len(self.reach)), int)
        best = cells[:1].copy()
        for part in np.unique(parts[self.first[self.shifts.any(axis=1)]]):
            sites, parents = breadth_first_order(graph, np.argmax(parts == part))
            for site in sites[1:]:  # to the cell in which a walk from the first site meets it
                cells[site] = cells[parents[site]] + shift_to[parents[site], site]
            own = self[parts[self.first] == part]
            loops = np.unique(cells[own.first] + own.shifts - cells[own.second], axis=0)
            best = max(best, loops, key=np.linalg.matrix_rank)
        return best

    def _forward(self) -> Self:
        """Each in the one of its two directions that `points_forward`, in the same order."""
        backward = ~points_forward(self.first, self.second, self.shifts)
        return self.both_ways[np.arange(len(self)) + len(self) * backward]

    def _refuse_repeats(self) -> None:
        if len(alone := self[(self.first == self.second) & ~self.shifts.any(axis=1)]):
            raise ValueError(
                f"a bond with no shift joins site {alone.first[0]} to itself; for a term in s² "
                "use anisotropy"
            )
        forward = self._forward()
        keys = np.column_stack([forward.first, forward.second, forward.shifts])
        _, earliest, pair = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        earliest = earliest[pair.ravel()]
        if len(repeats := np.flatnonzero(earliest != np.arange(len(self)))):
            both = [earliest[repeats[0]], repeats[0]]
            one, other = (f"Bond{bond[:3]}" for bond in self[both].as_list())
            given, again = forward.exchange[both]
            differ = "" if np.allclose(given, again, atol=0) else ", and they disagree"
            raise ValueError(
                f"{one} and {other} are one bond, given twice{differ}. Give each once; if your "
                "source sums over both directions, give it twice their J."
            )


def stacked(name: str, entries: Sequence[Any], for_number: Any = None) -> Floats:
    """Numbers, unless one entry is a 3 × 3 matrix. A number then multiplies `for_number`."""
    if any(np.iscomplexobj(entry) for entry in entries if hasattr(entry, "dtype")):
        raise ValueError(f"{name} must be real")
    arrays = [finite_numbers(name, entry) for entry in entries]
    if wrong := [array.shape for array in arrays if array.shape not in ((), (3, 3))]:
        raise ValueError(
            f"each entry of {name} must be a number or a 3 × 3 matrix, not of shape {wrong[0]}"
        )
    if not any(array.ndim for array in arrays):
        return np.array(arrays)
    unit = np.eye(3) if for_number is None else for_number
    return np.array([array if array.ndim else array * unit for array in arrays])


def as_tuples(array: Floats) -> Any:
    """A float or nested tuples of them, which nobody can change and JSON can hold."""
    return tuple(map(as_tuples, array)) if np.ndim(array) else float(array)
