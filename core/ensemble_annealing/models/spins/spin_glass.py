"""Ising spins on any graph: spin glasses, max-cut and other binary quadratic problems."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from ...arrays import Floats, State, States
from ...formats.edge_list import read_edge_list
from ...formats.text import Source
from ...scales import Scales
from ..kernel import Kernel
from ..model import Effort, Model
from .couplings import MOST_SPINS, checked_graph
from .graph_kernel import LANES, GraphKernel

MOST_LEVELS = 2000  # within the scatter of random states, for energies to count as discrete


class SpinGlass(Model):
    """E = Σ_{i<j} w_ij s_i s_j + Σ h_i s_i, with spins of ±1. States are int8 arrays.

    couplings: w, a dense or sparse square matrix with a zero diagonal, for up to 100,000 spins.
        Each pair counts once, whether the matrix is symmetric or gives the pair on one side of
        the diagonal only. Any other matrix is ambiguous, and is refused.
    fields: h, one number for each spin or one for all.

    Weights are rounded by at most 2e-15 of the sum of their sizes, which makes energies exact.
    """

    # Cold walkers stay in their valleys, so many are needed for resampling to choose among them.
    effort = Effort(most_sweeps=300, walkers=8 * LANES, divergence=0.3)

    def __init__(self, couplings: Any, fields: Any = None) -> None:
        self._graph = graph = checked_graph(couplings, fields)
        self.sites = len(graph.fields)
        self.log_volume = self.sites * math.log(2)
        self._matrix = sparse.csr_array(
            (graph.couplings, graph.neighbours, graph.starts), shape=(self.sites, self.sites)
        )

    @classmethod
    def from_file(cls, path: Source) -> Self:
        """From an edge list, as in Gset and Biq Mac: a line `n m`, then m lines `i j w` from 1.

        `path` may also be a file's content as bytes, or a (name, bytes) pair.
        """
        return cls(read_edge_list(path, MOST_SPINS))

    def __repr__(self) -> str:
        fields = ", with fields" if self._graph.fields.any() else ""
        return f"SpinGlass({self.sites:,} spins, {self._matrix.nnz // 2:,} couplings{fields})"

    @property
    def couplings(self) -> sparse.csr_array:
        """w, above the diagonal."""
        return sparse.triu(self._matrix, format="csr") * self._graph.unit

    @property
    def fields(self) -> Floats:
        return self._graph.fields * self._graph.unit

    @cached_property
    def scales(self) -> Scales:  # type: ignore[override]
        graph = self._graph
        # The root mean square field that each spin feels among random neighbours.
        felt = np.sqrt(self._matrix.power(2).sum(axis=1) + graph.fields**2)
        weak = np.quantile(felt[felt > 0], 0.1) if felt.any() else 1.0
        # A flip changes E by twice a local field, whose parity no other spin can change.
        even = not ((self._matrix.sum(axis=1) + graph.fields) % 2).any()
        gap = 4.0 if even else 2.0
        few_levels = np.linalg.norm(felt) < MOST_LEVELS * gap
        return Scales(
            beta=float(f"{12 / (weak * graph.unit):.2g}"),
            dof=float(max(self.sites, 4)),
            gap=gap * graph.unit if few_levels else 0.0,
        )

    @property
    def observables(self) -> Mapping[str, Callable[[States], Floats]]:
        return {"magnetisation": magnetisation}

    def random_state(self, rng: np.random.Generator) -> State:
        return self.random_states(1, rng)[0]

    def random_states(self, count: int, rng: np.random.Generator) -> States:
        return 2 * rng.integers(0, 2, (count, self.sites), dtype=np.int8) - 1

    def energy(self, state: State) -> float:
        return float(self.energies(np.asarray(state)[None])[0])

    def energies(self, states: States) -> Floats:
        states = np.asarray(states)
        if states.shape[1:] != (self.sites,) or (np.abs(states) != 1).any():
            raise ValueError(f"a state of {self} is a list of {self.sites:,} spins, each 1 or −1")
        spins = np.ascontiguousarray(states.T, float)
        felt = self._matrix @ spins / 2 + self._graph.fields[:, None]
        return np.einsum("ik,ik->k", spins, felt) * self._graph.unit

    def cut(self, state: State) -> float:
        """The summed weight of the edges between unequal spins: (Σ w − E) / 2 without fields."""
        edges, spins = self.couplings.tocoo(), np.asarray(state)
        self.energy(spins)  # refuses what is not a state
        return float(edges.data[spins[edges.row] != spins[edges.col]].sum())

    def kernel(self) -> Kernel:
        return GraphKernel(self._graph)


def magnetisation(states: States) -> Floats:
    """|Σ s| / n."""
    return np.abs(states.mean(axis=-1))
