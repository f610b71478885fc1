"""The numbers in the energy of spins, as compiled code reads them."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from ....arrays import Floats, Integers
from .anisotropy import Anisotropy

VALUES, COLOURS, XY, HEISENBERG = range(4)  # the kinds of spin


class Terms(NamedTuple):
    """E / unit = −Σ J s_i·s_j − Σ h_i z_i + Σ u(s_i), with δ for the product of two colours.

    A spin is (x, y, z). A discrete one has only z, and an XY spin z and x. For discrete spins all
    the numbers are whole, so that an energy never depends on the way to its state.
    """

    kind: int
    starts: Integers  # site i is coupled to neighbours[starts[i] : starts[i + 1]]
    neighbours: Integers  # so each bond is listed twice
    couplings: Floats  # J
    fields: Floats  # h
    unit: float
    values: Floats  # of a discrete spin, ascending
    table: Floats  # u of a discrete spin, at each whole number from its first value to its last
    on_site: tuple[Any, ...] = (Anisotropy(0.0),)  # the terms whose sum is u × unit, for vectors
    on_site_spread: float = 0.0  # by about how much u varies, for a spin of length 1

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
        z = parts[2 if self.kind == HEISENBERG else 0]
        energies = (
            sum(part * (self.matrix @ part) for part in parts) / -2 - self.fields[:, None] * z
        )
        if self.kind == VALUES:
            energies += self.table[(z - self.values[0]).astype(int)]
        elif self.on_site_spread:
            x, y = parts[:2] if self.kind == HEISENBERG else (parts[1], 0 * z)
            energies += sum(term.energy(x, y, z) for term in self.on_site) / self.unit
        return np.ascontiguousarray(energies.T).sum(axis=1)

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
