"""Ising spins on any graph: spin glasses, max-cut and other binary quadratic problems."""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from ...arguments import finite_numbers, in_order
from ...arrays import Floats, State, States
from ...formats.dataset import Dataset
from ...formats.graphs import read_problem
from ...formats.networks import Network, as_network
from ...formats.text import Source
from ...scales import Scales
from ...trust import InputWarning, warn
from ..model import Effort
from .couplings import (
    MOST_SPINS,
    graph_terms,
    put_edges,
    qubo_terms,
    square_matrix,
    stored_edges,
)
from .model import SpinModel
from .system import System
from .terms.terms import Terms

MOST_LEVELS = 2000  # within the scatter of random states, for energies to count as discrete


class SpinGlass(SpinModel):
    """E = Σ_{i<j} w_ij s_i s_j + Σ h_i s_i, with spins of ±1. States are int8 arrays.

    couplings: w, a dense or sparse square matrix with a zero diagonal, for up to 100,000 spins.
        Each pair counts once, whether the matrix is symmetric or gives the pair on one side of
        the diagonal only. Any other matrix is ambiguous, and is refused. Or a networkx graph,
        whose edges weigh their `weight` or `bias`, or else 1, and whose nodes may have a `bias` as
        their field; or a model of dimod. `nodes` then lists each spin's node. If its vartype is
        BINARY, it is read as by `from_qubo`.
    fields: h, one number for each spin or one for all. A dict or a Series may give them by node.

    Weights are rounded by at most 2e-15 of the sum of their sizes, which makes energies exact.

    The couplings and fields may have any one unit, which is then that of the energy.
    """

    # Cold walkers stay in their valleys, so many are needed for resampling to choose among them.
    # A valley that matters only in the cold can be so rare that only a long check comes upon it.
    effort = Effort(most_sweeps=300, walkers=128, divergence=0.3, checking=3.0)

    nodes: Sequence[Hashable]
    notes: Sequence[str] = ()  # on how its file was read
    qubo: sparse.csr_array | None = None  # Q, if the model was made from one

    def __init__(self, couplings: Any, fields: Any = None) -> None:
        network = as_network("couplings", couplings)
        if fields is not None and network.nodes:
            fields = in_order(fields, network.nodes)
        if network.vartype == "BINARY":
            if fields is not None:
                raise ValueError("this graph is a QUBO, since its vartype is BINARY: omit fields")
            self._set_up_qubo(network)
        else:
            self._set_up(graph_terms(network.matrix, _fields_of(network, fields)), network)

    def _set_up(self, terms: Terms, network: Network) -> None:
        self._terms, self.sites = terms, terms.sites
        self.nodes = network.nodes or range(terms.sites)
        self._constant = 0.0  # in the terms' unit; a kernel only adds changes to an energy
        self.log_volume = self.sites * math.log(2)
        self._warn_of(network.doubts)

    def _set_up_qubo(self, network: Network) -> None:
        self.qubo = square_matrix("q", network.matrix)
        if network.linear is not None:
            self.qubo = square_matrix("q", self.qubo + sparse.diags_array(network.linear))
        self._set_up(terms := qubo_terms(self.qubo), network)
        self._constant = terms.couplings.sum() / 2 - terms.fields.sum()  # E = 0 where x = 0

    def _warn_of(self, findings: Sequence[str]) -> None:
        for doubt in map(InputWarning.doubt, findings):
            self.notes = [*self.notes, doubt]
            warn(doubt)

    @classmethod
    def from_qubo(cls, q: Any) -> Self:
        """E = Σ_ij q_ij x_i x_j, for variables of 0 and 1. Results show states as 0 and 1.

        q: a dense or sparse square matrix, all of whose entries count; or a dict {(i, j): q_ij} as
            in dimod, or a graph as for `SpinGlass`, for which `nodes` lists the variables.

        `couplings` and `fields` are those of the spins s = 2x − 1, whose energy differs from the
        QUBO's by a constant.
        """
        network = as_network("q", q)
        if network.vartype == "SPIN":
            raise ValueError("its vartype is SPIN, so it is not a QUBO: pass it to SpinGlass")
        model = cls.__new__(cls)
        model._set_up_qubo(network)
        return model

    @classmethod
    def from_file(cls, path: Source, kind: str | None = None) -> Self:
        """From a list or table of edges, a matrix, or DIMACS, Matrix Market, qbsolv or dimod.

        path: or a file's content as bytes, or a (name, bytes) pair.
        kind: needed where a file has a diagonal and does not say what it means. "spin" takes it as
            the fields. "qubo" is for variables of 0 and 1, and "symmetric-qubo" for a file with
            only one half of a symmetric Q. A kind that the file contradicts is refused.

        The model's `notes` say how the file was read.
        """
        problem = read_problem(path, kind, MOST_SPINS)
        matrix = sparse.csr_array(problem.matrix)
        if problem.kind == "spin":
            model = cls(matrix - sparse.diags_array(matrix.diagonal()), matrix.diagonal())
        else:
            model = cls.from_qubo(matrix)
        model.notes = [f"Read this {problem.format} as {model._contents()}.", *problem.notes]
        if free := int(((abs(model._terms.matrix).sum(axis=1) == 0) & (model.fields == 0)).sum()):
            model.notes.append(f"{free:,} of them are in no term, and each adds ln 2 to ln Z.")
        model.nodes = problem.nodes or model.nodes
        model._warn_of(problem.doubts)
        return model

    def __repr__(self) -> str:
        return f"SpinGlass({self._contents()})"

    def _contents(self) -> str:
        if self.qubo is not None:
            return f"a QUBO of {self.sites:,} variables, each 0 or 1, with {self.qubo.nnz:,} terms"
        fields = ", with fields" if self._terms.fields.any() else ""
        return f"{self.sites:,} spins, {len(self._terms.neighbours) // 2:,} couplings{fields}"

    @property
    def couplings(self) -> sparse.csr_array:
        """w, above the diagonal."""
        return sparse.triu(self._terms.matrix, format="csr") * -self._terms.unit

    @property
    def fields(self) -> Floats:
        """h, with an entry for each spin."""
        return 0.0 - self._terms.fields * self._terms.unit

    @cached_property
    def scales(self) -> Scales:  # type: ignore[override]
        terms = self._terms
        # The root mean square field that each spin feels among random neighbours.
        felt = np.sqrt(terms.matrix.power(2).sum(axis=1) + terms.fields**2)
        weak = np.quantile(felt[felt > 0], 0.1) if felt.any() else 1.0
        # A flip changes E by twice a local field, whose parity no other spin can change.
        even = not ((terms.matrix.sum(axis=1) + terms.fields) % 2).any()
        gap = 4.0 if even else 2.0
        few_levels = np.linalg.norm(felt) < MOST_LEVELS * gap
        return Scales(
            beta=float(f"{12 / (weak * terms.unit):.2g}"),
            dof=float(max(self.sites, 4)),
            gap=gap * terms.unit if few_levels else 0.0,
        )

    def random_states(self, count: int, rng: np.random.Generator) -> States:
        return 2 * rng.integers(0, 2, (count, self.sites), dtype=np.int8) - 1

    def energies(self, states: States) -> Floats:
        return (self._in_units(states) + self._constant) * self._terms.unit

    def present(self, states: States) -> States:
        return states if self.qubo is None else (states > 0).astype(np.int8)

    def cut(self, state: State) -> float:
        """The summed weight of the edges between unequal spins: (Σ w − E) / 2 without fields.

        state: an array of ±1.
        """
        edges, spins = self.couplings.tocoo(), np.asarray(state)
        self.energy(spins)  # refuses what is not a state
        return float(edges.data[spins[edges.row] != spins[edges.col]].sum())

    def _spins(self, states: States) -> States:
        if self.qubo is not None and np.isin(states, (0, 1)).all():
            states = np.where(states, 1, -1)
        if states.shape[1:] != (self.sites,) or (np.abs(states) != 1).any():
            each = "spins, each 1 or −1" if self.qubo is None else "numbers, each 0 or 1"
            raise ValueError(f"a state of {self} is a list of {self.sites:,} {each}")
        return states

    def _system(self) -> System:
        return System(self._terms, self._terms.values)

    def _stored(self) -> Dataset:
        dataset = Dataset({} if self.qubo is None else {"kind": "QUBO"})
        put_edges(dataset, self.couplings if self.qubo is None else self.qubo)
        dataset.put(fields=self.fields)
        return dataset

    @classmethod
    def _from_stored(cls, dataset: Dataset) -> Self:
        if dataset.values["kind"] == "QUBO":
            return cls.from_qubo(stored_edges(dataset, dataset.values["sites"]))
        return cls(stored_edges(dataset, len(dataset["fields"])), dataset["fields"])


def _fields_of(network: Network, given: Any) -> Any:
    """Those that are given, or else those of the graph's nodes. They must not disagree."""
    if given is None:
        return network.linear
    if network.linear is not None and network.linear.any():
        given = finite_numbers("fields", given)
        if given.shape not in ((), network.linear.shape) or (given != network.linear).any():
            raise ValueError("the nodes of this graph have other fields of their own: omit fields")
    return given
