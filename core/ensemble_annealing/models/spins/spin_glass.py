"""Ising spins on any graph: spin glasses, max-cut and other binary quadratic problems."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from ...arrays import Floats, State, States
from ...formats.graphs import read_problem
from ...formats.text import Source
from ...scales import Scales
from ..kernel import Kernel
from ..model import Effort, Model
from .couplings import MOST_SPINS, as_matrix, checked_graph, qubo_graph, square_matrix
from .graph_kernel import GraphKernel
from .graph_sweeps import LANES, Graph

MOST_LEVELS = 2000  # within the scatter of random states, for energies to count as discrete


class SpinGlass(Model):
    """E = Σ_{i<j} w_ij s_i s_j + Σ h_i s_i, with spins of ±1. States are int8 arrays.

    couplings: w, a dense or sparse square matrix with a zero diagonal, for up to 100,000 spins.
        Each pair counts once, whether the matrix is symmetric or gives the pair on one side of
        the diagonal only. Any other matrix is ambiguous, and is refused. Or a networkx graph,
        whose edges weigh 1 unless they have a `weight`; `nodes` then lists each spin's node.
    fields: h, one number for each spin or one for all.

    Weights are rounded by at most 2e-15 of the sum of their sizes, which makes energies exact.

    The couplings and fields may have any one unit, which is then that of the energy.
    """

    # Cold walkers stay in their valleys, so many are needed for resampling to choose among them.
    # A valley that matters only in the cold can be so rare that only a long check comes upon it.
    effort = Effort(most_sweeps=300, walkers=4 * LANES, divergence=0.3, checking=3.0)

    nodes: Sequence[Hashable]
    notes: Sequence[str] = ()  # on how its file was read
    qubo: sparse.csr_array | None = None  # Q, if the model was made from one

    def __init__(self, couplings: Any, fields: Any = None) -> None:
        couplings, nodes = as_matrix("couplings", couplings)
        self._set_up(checked_graph(couplings, fields), nodes)

    def _set_up(self, graph: Graph, nodes: Sequence[Hashable] | None) -> None:
        self._graph, self.nodes = graph, nodes or range(len(graph.fields))
        self._constant = 0.0  # in the graph's unit; a kernel only adds changes to an energy
        self.sites = len(graph.fields)
        self.log_volume = self.sites * math.log(2)
        self._matrix = sparse.csr_array(
            (graph.couplings, graph.neighbours, graph.starts), shape=(self.sites, self.sites)
        )

    @classmethod
    def from_qubo(cls, q: Any) -> Self:
        """E = Σ_ij q_ij x_i x_j, for variables of 0 and 1. Results show states as 0 and 1.

        q: a dense or sparse square matrix, all of whose entries count; or a dict {(i, j): q_ij} as
            in dimod, for which `nodes` lists the variables.

        `couplings` and `fields` are those of the spins s = 2x − 1, whose energy differs from the
        QUBO's by a constant.
        """
        q, nodes = as_matrix("q", q)
        model = cls.__new__(cls)
        model.qubo = square_matrix("q", q)
        model._set_up(graph := qubo_graph(model.qubo), nodes)
        model._constant = graph.fields.sum() - graph.couplings.sum() / 2  # E = 0 where x = 0
        return model

    @classmethod
    def from_file(cls, path: Source, kind: str | None = None) -> Self:
        """From an edge list, a matrix, or a file of DIMACS, Matrix Market, qbsolv or dimod.

        path: or a file's content as bytes, or a (name, bytes) pair.
        kind: needed where a file has a diagonal and does not say what it means. "spin" takes it as
            the fields. "qubo" is for variables of 0 and 1, and "symmetric-qubo" for a list of only
            one half of a symmetric Q.

        The model's `notes` say how the file was read.
        """
        problem = read_problem(path, kind, MOST_SPINS)
        matrix = sparse.csr_array(problem.matrix)
        if problem.kind == "spin":
            model = cls(matrix - sparse.diags_array(matrix.diagonal()), matrix.diagonal())
        else:
            model = cls.from_qubo(matrix)
        model.notes = [f"Read this {problem.format} as {model._contents()}.", *problem.notes]
        if free := int(((abs(model._matrix).sum(axis=1) == 0) & (model.fields == 0)).sum()):
            model.notes.append(f"{free:,} of them are in no term, and each adds ln 2 to ln Z.")
        return model

    def __repr__(self) -> str:
        return f"SpinGlass({self._contents()})"

    def _contents(self) -> str:
        if self.qubo is not None:
            return f"a QUBO of {self.sites:,} variables, each 0 or 1, with {self.qubo.nnz:,} terms"
        fields = ", with fields" if self._graph.fields.any() else ""
        return f"{self.sites:,} spins, {self._matrix.nnz // 2:,} couplings{fields}"

    @property
    def couplings(self) -> sparse.csr_array:
        """w, above the diagonal."""
        return sparse.triu(self._matrix, format="csr") * self._graph.unit

    @property
    def fields(self) -> Floats:
        """h, with an entry for each spin."""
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
        if self.qubo is not None and np.isin(states, (0, 1)).all():
            states = np.where(states, 1, -1)
        if states.shape[1:] != (self.sites,) or (np.abs(states) != 1).any():
            each = "spins, each 1 or −1" if self.qubo is None else "numbers, each 0 or 1"
            raise ValueError(f"a state of {self} is a list of {self.sites:,} {each}")
        spins = np.ascontiguousarray(states.T, float)
        felt = self._matrix @ spins / 2 + self._graph.fields[:, None]
        return (np.einsum("ik,ik->k", spins, felt) + self._constant) * self._graph.unit

    def present(self, states: States) -> States:
        return states if self.qubo is None else (states > 0).astype(np.int8)

    def cut(self, state: State) -> float:
        """The summed weight of the edges between unequal spins: (Σ w − E) / 2 without fields.

        state: an array of ±1.
        """
        edges, spins = self.couplings.tocoo(), np.asarray(state)
        self.energy(spins)  # refuses what is not a state
        return float(edges.data[spins[edges.row] != spins[edges.col]].sum())

    def kernel(self) -> Kernel:
        return GraphKernel(self._graph)


def magnetisation(states: States) -> Floats:
    """|Σ s| / n."""
    return np.abs(states.mean(axis=-1))
