"""The numbers in the energy of spins, as compiled code reads them."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from ....arrays import Floats, Integers
from .anisotropy import Anisotropy

VALUES, COLOURS, XY, HEISENBERG = range(4)  # the kinds of spin
AXES = {VALUES: [2], XY: [2, 0], HEISENBERG: [0, 1, 2]}  # where a state's components lie in x, y, z


class Terms(NamedTuple):
    """E / unit = −Σ s_i·J·s_j − Σ h_i·s_i + Σ u(s_i), with δ for the product of two colours.

    A spin is (x, y, z). A discrete one has only z, and an XY spin z and x. For discrete spins all
    the numbers are whole, so that an energy never depends on the way to its state.
    """

    kind: int
    starts: Integers  # site i is coupled to neighbours[starts[i] : starts[i + 1]]
    neighbours: Integers  # so each bond is listed twice
    couplings: Floats  # J; with `tensors`, only its size
    fields: Floats  # h along z
    unit: float
    values: Floats  # of a discrete spin, ascending
    table: Floats  # u of a discrete spin, at each whole number from its first value to its last
    on_site: tuple[Any, ...] = (Anisotropy(0.0),)  # the terms whose sum is u × unit, for vectors
    on_site_spread: float = 0.0  # by about how much u varies, for a spin of length 1
    # The rest is empty unless it is needed. Site i has the row i % len(…) of the last two.
    tensors: Floats = np.empty((0, 3, 3))  # J of a bond is tensors[tensor_of[bond]]
    tensor_of: Integers = np.empty(0, np.uint32)
    sideways: Floats = np.empty((0, 2))  # h along x and y
    anisotropies: Floats = np.empty((0, 3, 3))  # symmetric; each adds −s·K·s to u

    @classmethod
    def of(cls, kind: int, matrix: Any, fields: Any, unit: float, values: Any = ()) -> Self:
        """From a symmetric sparse matrix of couplings, with no on-site term."""
        indices = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
        values, fields = np.array(values, float), np.full(matrix.shape[0], fields, float)
        table = np.zeros(int(np.ptp(values)) + 1 if len(values) else 0)
        return cls(kind, *indices, matrix.data, fields, float(unit), values, table)

    def totals(self, spins: Floats) -> Floats:
        """E / unit of (states, sites, components) spins. In NumPy, so it needs no compiling."""
        if self.kind == COLOURS:
            own = spins[..., 0].repeat(np.diff(self.starts), axis=1)
            equal = own == spins[..., 0].take(self.neighbours, axis=1)
            return np.einsum("nb,b", equal, self.couplings) / -2
        parts = np.ascontiguousarray(spins.T, float)  # (components, sites, states)
        axes = AXES[self.kind]
        x, y, z = (parts[axes.index(k)] if k in axes else 0 * parts[0] for k in range(3))
        energies = self._bond_energies(parts) - self.fields[:, None] * z
        if self.kind == VALUES:
            energies += self.table[(z - self.values[0]).astype(int)]
        elif self.on_site_spread:
            energies += sum(term.energy(x, y, z) for term in self.on_site) / self.unit
        if len(self.sideways):
            energies -= np.einsum("sa,asn->sn", self.of_sites(self.sideways), [x, y])
        if len(self.anisotropies):
            matrices = self.of_sites(self.anisotropies)[:, axes][:, :, axes]
            energies -= np.einsum("asn,sab,bsn->sn", parts, matrices, parts)
        return np.ascontiguousarray(energies.T).sum(axis=1)

    def _bond_energies(self, parts: Floats) -> Floats:
        """Half of each bond goes to either end."""
        if not len(self.tensors):
            return np.sum([part * (self.matrix @ part) for part in parts], axis=0) / -2
        axes, matrix = AXES[self.kind], self.matrix
        blocks = self.tensors[:, axes][:, :, axes][self.tensor_of], matrix.indices, matrix.indptr
        spins = parts.swapaxes(0, 1).reshape(self.sites * len(axes), -1)
        products = spins * (sparse.bsr_array(blocks, shape=(len(spins),) * 2) @ spins)
        return products.reshape(self.sites, len(axes), -1).sum(axis=1) / -2

    def of_sites(self, rows: Floats) -> Floats:
        """`sideways` or `anisotropies`, with a row for every site."""
        return rows[np.arange(self.sites) % len(rows)]

    @property
    def general(self) -> bool:
        """Whether there are tensors, sideways fields or the sites' own anisotropies."""
        return bool(len(self.tensors) + len(self.sideways) + len(self.anisotropies))

    @property
    def axial(self) -> bool:
        """Whether J is a number, and all sites have one field and one anisotropy, along z."""
        return not self.general and bool((self.fields == self.fields[0]).all())

    @property
    def sites(self) -> int:
        return len(self.fields)

    @property
    def components(self) -> int:
        return self.kind if self.kind >= XY else 1

    @property
    def matrix(self) -> sparse.csr_array:
        indices = self.neighbours.view(np.int32), self.starts.view(np.int32)
        return sparse.csr_array((self.couplings, *indices), shape=(self.sites, self.sites))

    @property
    def at_values(self) -> Floats:
        """u of each value."""
        return self.table[(self.values - self.values[0]).astype(int)]

    @property
    def typical_field(self) -> float:
        """The root mean square field on a spin of length 1 among random neighbours."""
        squares = np.einsum("i,i", self.couplings, self.couplings) + (self.fields**2).sum()
        return float(np.sqrt(squares / self.sites + self.on_site_spread**2)) or 1.0
