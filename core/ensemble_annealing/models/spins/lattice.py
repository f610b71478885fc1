"""Lattices: a cell with a few sites in it, repeated along each axis."""

import itertools
import math
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from ...arguments import finite_numbers, whole_number
from ...arrays import Floats, Integers
from ...formats.dataset import Dataset

MOST_SITES = 2**22
MOST_SITES_IN_A_CELL = 20_000
MOST_BONDS = 40_000_000
MOST_SHELLS = 50
SAME_DISTANCE = 1e-3  # relative; crystal files give positions to about four digits

_HEXAGONAL = np.array([[1, 0], [1 / 2, math.sqrt(3) / 2]])
# The cell's edges, and its sites in shares of them. Nearest neighbours are 1 apart.
CELLS: dict[str, tuple[Floats, Any]] = {
    "chain": (np.eye(1), [[0]]),
    "square": (np.eye(2), [[0, 0]]),
    "triangular": (_HEXAGONAL, [[0, 0]]),
    "honeycomb": (_HEXAGONAL * math.sqrt(3), [[0, 0], [1 / 3, 1 / 3]]),
    "kagome": (_HEXAGONAL * 2, [[0, 0], [0.5, 0], [0, 0.5]]),
    "cubic": (np.eye(3), [[0, 0, 0]]),
    "bcc": (np.eye(3) * 2 / math.sqrt(3), [[0, 0, 0], [0.5, 0.5, 0.5]]),
    "fcc": (np.eye(3) * math.sqrt(2), [[0, 0, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]]),
}


class Links(NamedTuple):
    """Site first[k] of every cell is linked to site second[k] of the cell shifts[k] further on."""

    first: Integers
    second: Integers
    shifts: Integers  # (links, axes)
    shells: Integers  # from 1; 0 for a site's link to itself


def points_forward(first: Integers, second: Integers, shifts: Integers) -> np.ndarray:
    """A link and its reverse are one bond. This marks the one whose first step is positive."""
    steps = np.column_stack([shifts, second - first])
    return steps[np.arange(len(steps)), (steps != 0).argmax(axis=1)] > 0


class Lattice:
    """Sites in space, and the pairs of them at each distance.

    name: "chain", "square", "triangular", "honeycomb", "kagome", "cubic", "bcc" or "fcc". Nearest
        neighbours are 1 apart. A cell of the last two is a cube, with 2 or 4 sites.
    size: the number of cells, for all axes or for each. There may be 4,194,304 sites.
    periodic: whether the lattice closes on itself, along all axes or along each.

    Sites are numbered cell by cell, and the cells in the order of a C array of shape `size`.
    """

    names = tuple(CELLS)

    def __init__(self, name: str, size: Any, periodic: Any = True) -> None:
        key = name.strip().lower().replace("é", "e") if isinstance(name, str) else None
        if key not in CELLS:
            raise ValueError(
                f"the lattice must be one of {', '.join(CELLS)}, not {name!r:.80}. "
                "Lattice.from_atoms and Lattice.from_cell make any other crystal."
            )
        cell, shares = CELLS[key]
        self._lay_out(key, cell, shares @ cell, size, periodic)

    @classmethod
    def from_atoms(cls, atoms: Any, size: Any, periodic: Any = None) -> Self:
        """A supercell of an ASE crystal, with a site on every atom, and lengths in ångström.

        atoms: an `ase.Atoms`. Leave out those without a spin: `atoms[atoms.symbols == "Fe"]`.
        size: the number of cells along each of the three axes, or along all periodic ones.
        periodic: by default `atoms.pbc`.
        """
        if not all(hasattr(atoms, name) for name in ("cell", "positions", "pbc")):
            raise ValueError(f"atoms must be an ase.Atoms, as from ase.io.read, not {atoms!r:.80}")
        if np.ndim(size) == 0:
            if size != 1 and not any(atoms.pbc):
                raise ValueError("no axis is periodic in these atoms: give a size for each axis")
            size = [size if repeats else 1 for repeats in atoms.pbc]
        periodic = atoms.pbc if periodic is None else periodic
        return cls._of_cell("crystal", atoms.cell[:], atoms.positions, size, periodic)

    @classmethod
    def from_cell(cls, cell: Any, positions: Any, size: Any, periodic: Any = True) -> Self:
        """Any crystal, in one, two or three dimensions.

        cell: a row for each edge of the cell.
        positions: a row for each of its sites, in the same unit of length.
        size, periodic: as for a `Lattice`.
        """
        edges, sites = finite_numbers("cell", cell), finite_numbers("positions", positions)
        if edges.shape not in [(axes, axes) for axes in (1, 2, 3)]:
            raise ValueError(f"cell must be a square matrix of 1 to 3 edges, not {cell!r:.80}")
        if sites.shape[1:] != (len(edges),):
            raise ValueError(f"positions must have a row of {len(edges)} numbers for each site")
        return cls._of_cell("crystal", edges, sites, size, periodic)

    @classmethod
    def _of_cell(cls, name: str, cell: Any, basis: Any, size: Any, periodic: Any) -> Self:
        lattice = cls.__new__(cls)
        arrays = finite_numbers("the cell", cell), finite_numbers("positions", basis)
        lattice._lay_out(name, *arrays, size, periodic)
        return lattice

    def _lay_out(self, name: str, cell: Floats, basis: Floats, size: Any, periodic: Any) -> None:
        self.name, self.cell, self.basis = name, cell.copy(), basis
        self.cell.flags.writeable = self.basis.flags.writeable = False
        self.size = tuple(whole_number("size", each) for each in self._by_axis("size", size))
        if not all(each in (True, False) for each in self._by_axis("periodic", periodic)):
            raise ValueError(f"periodic must be True or False for each axis, not {periodic!r}")
        self.periodic = tuple(map(bool, self._by_axis("periodic", periodic)))
        self.sites = math.prod(self.size) * len(basis)
        if not 1 <= len(basis) <= MOST_SITES_IN_A_CELL:
            raise ValueError(f"a cell holds 1 to {MOST_SITES_IN_A_CELL:,} sites, not {len(basis)}")
        if self.sites > MOST_SITES:
            raise ValueError(f"{self} has {self.sites:,} sites, and the limit is {MOST_SITES:,}")
        edges = cell[self._repeated]
        if len(edges) and np.linalg.matrix_rank(edges) < len(edges):
            raise ValueError("the cell needs an edge of its own for each axis that repeats")

    def __repr__(self) -> str:
        size = self.size[0] if len(set(self.size)) == 1 else self.size
        periodic = self.periodic if any(self.periodic) else False
        ends = "" if all(self.periodic) else f", periodic={periodic}"
        if self.name in CELLS:
            return f"Lattice({self.name!r}, {size}{ends})"
        sites = f"{len(self.basis):,} site{'s' * (len(self.basis) > 1)}"
        return f"Lattice(a crystal with {sites} in a cell, {size}{ends})"

    def __len__(self) -> int:
        return self.sites

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lattice) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def positions(self) -> Floats:
        """(sites, dimensions)."""
        corners = np.indices(self.size).reshape(len(self.size), -1).T @ self.cell
        positions = (corners[:, None] + self.basis).reshape(self.sites, -1)
        positions.flags.writeable = False
        return positions

    def bonds(self, shell: int = 1) -> Integers:
        """(bonds, 2): the pairs of sites at the shell-th shortest distance, each pair once.

        Distances within 0.1% are one shell. A periodic lattice so small that a site would meet
        itself, or the same neighbour twice, within this shell is refused.
        """
        bonds = self._pairs(*self._shell(shell))[0]
        bonds.sort(axis=1)
        return bonds

    def _shell(self, shell: int) -> tuple[Integers, Integers, Integers]:
        """The first three fields of `Links`, with each bond once."""
        links = self._links(whole_number("shell", shell, 1, MOST_SHELLS))
        self._refuse_wrapping(links, shell)
        chosen = points_forward(*links[:3]) & (links.shells == shell)
        return links.first[chosen], links.second[chosen], links.shifts[chosen]

    def _pairs(
        self, first: Integers, second: Integers, shifts: Integers
    ) -> tuple[Integers, Integers]:
        """The two sites that these links join, in every cell; and the link behind each pair."""
        if len(first) * math.prod(self.size) > MOST_BONDS:
            raise ValueError(f"{self} would have more than {MOST_BONDS:,} bonds")
        cells = np.arange(math.prod(self.size), dtype=np.int32).reshape(self.size) * len(self.basis)
        pairs, links = [np.empty((0, 2), np.int32)], [np.empty(0, np.int32)]
        distinct, groups = np.unique(shifts, axis=0, return_inverse=True)
        by_shift = np.argsort(groups.ravel(), kind="stable").astype(np.int32)
        edges = np.bincount(groups.ravel()).cumsum()
        for shift, these in zip(distinct, np.split(by_shift, edges), strict=False):
            inside = tuple(
                slice(None) if wraps else slice(max(-step, 0), max(side - max(step, 0), 0))
                for step, side, wraps in zip(shift, self.size, self.periodic, strict=True)
            )
            reached = np.roll(cells, -shift, range(cells.ndim))
            ends = np.column_stack([cells[inside].ravel(), reached[inside].ravel()])
            within = np.column_stack([first[these], second[these]]).astype(np.int32)
            pairs.append((ends[:, None] + within).reshape(-1, 2))
            links.append(np.tile(these, len(ends)))
        return np.concatenate(pairs), np.concatenate(links)

    def _resized(self, size: Any) -> Self:
        return self._of_cell(self.name, self.cell, self.basis, size, self.periodic)

    def _smallest_cells(self) -> tuple[tuple[int, ...], Integers]:
        """How many there are along each axis, if the cell is a supercell; and that of each site."""
        count, shares = len(self.basis), (self.basis - self.basis[0]) @ np.linalg.pinv(self.cell)
        tree, parts = KDTree(shares % 1 % 1, boxsize=1), []
        for step, wraps in zip(np.eye(len(self.size)), self.periodic, strict=True):
            divisors = (n for n in range(count if wraps else 1, 0, -1) if count % n == 0)
            moved = (n for n in divisors if tree.query(shares + step / n)[0].max() < SAME_DISTANCE)
            parts.append(next(moved))
        within = np.floor(shares * parts + 10 * SAME_DISTANCE).astype(int) % parts
        corners = np.indices(self.size).reshape(len(self.size), -1).T * parts
        return tuple(np.multiply(self.size, parts)), (corners[:, None] + within).reshape(
            self.sites, -1
        )

    def _wrapped(self, shifts: Integers) -> Integers:
        """The same for all shifts that lead to one cell."""
        return np.where(self.periodic, shifts % self.size, shifts)

    @property
    def dimension(self) -> int:
        """Along how many axes there is more than one cell."""
        return sum(side > 1 for side in self.size)

    @property
    def _torus(self) -> Any:
        """(rows, columns) if this is the periodic square lattice, and otherwise None."""
        return self.size if self.name == "square" and all(self.periodic) else None

    def _stored(self) -> Dataset:
        dataset = Dataset({"lattice": [self.name, self.size, self.periodic]})
        dataset.put(cell=self.cell, basis=self.basis)
        return dataset

    @classmethod
    def _from_stored(cls, dataset: Dataset) -> Self:
        name, size, periodic = dataset.values["lattice"]
        if name in CELLS:
            return cls(name, size, periodic)
        return cls._of_cell("crystal", dataset["cell"], dataset["basis"], size, periodic)

    @property
    def _key(self) -> tuple[Any, ...]:
        return self.size, self.periodic, self.cell.tobytes(), self.basis.tobytes()

    @property
    def _repeated(self) -> Any:
        return np.array(self.periodic) | (np.array(self.size) > 1)

    def _by_axis(self, name: str, value: Any) -> list[Any]:
        axes = len(self.cell)
        several = isinstance(value, tuple | list) or np.ndim(value)
        values = list(value) if several else [value] * axes
        if len(values) != axes:
            raise ValueError(
                f"{name} must be one value or {axes} for a {self.name} lattice, not {value!r:.80}"
            )
        return values

    def _links(self, shell: int) -> Links:
        """Of all shells up to this one, in both directions, searched within a growing radius."""
        edges = self.cell[self._repeated]
        across = np.zeros_like(self.cell.T)  # turns a displacement into numbers of cells
        across[:, self._repeated] = np.linalg.pinv(edges)
        spread = np.ptp(self.basis @ across, axis=0)
        furthest = np.where(self.periodic, np.inf, np.array(self.size) - 1)
        lengths, extent = np.linalg.norm(edges, axis=1), np.linalg.norm(np.ptp(self.basis, axis=0))
        whole = extent + lengths @ furthest[self._repeated]
        tree = KDTree(self.basis)
        closest = min([tree.query(self.basis, 2)[0][:, 1].min(), *lengths])
        radius = 1.1 * closest if 0 < closest < np.inf else 1.0
        while True:
            reach = np.minimum(radius * np.linalg.norm(across, axis=0) + spread + 1e-9, furthest)
            shifts = np.array([*itertools.product(*(range(-r, r + 1) for r in reach.astype(int)))])
            images = ((shifts @ self.cell)[:, None] + self.basis).reshape(-1, self.basis.shape[1])
            near = tree.sparse_distance_matrix(KDTree(images), radius, output_type="ndarray")
            near = near[np.argsort(near["v"], kind="stable")]
            if (near["v"] < 1e-6 * radius).sum() > len(self.basis):
                raise ValueError("two sites of the crystal lie at the same place")
            shells = np.append(0, np.cumsum(np.diff(near["v"]) > SAME_DISTANCE * near["v"][1:]))
            if shells[-1] > shell or radius > whole:
                break
            radius *= 1.3
        if shells[-1] < shell:
            raise ValueError(f"{self} has {shells[-1]} shells of neighbours, so no shell {shell}")
        near, shells = near[shells <= shell], shells[shells <= shell]
        image, second = np.divmod(near["j"], len(self.basis))
        return Links(near["i"], second, shifts[image], shells)

    def _refuse_wrapping(self, links: Links, shell: int) -> None:
        pairs = np.column_stack([links.first, links.second, self._wrapped(links.shifts)])
        if len(np.unique(pairs, axis=0)) < len(pairs):
            raise ValueError(
                f"{self} is too small for shell {shell}, which wraps onto itself: a site would "
                "meet itself, or one neighbour twice. A size of "
                f"{2 * np.abs(links.shifts).max() + 1} is enough, and so is periodic=False."
            )
