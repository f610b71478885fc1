"""What all models of spins share."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...arrays import Floats, State, States
from ..kernel import Kernel
from ..model import Model
from .kernel import SpinKernel
from .system import System
from .terms.terms import COLOURS, Terms


class SpinModel(Model):
    """A subclass has the terms of its energy, and says how its states hold the spins."""

    _terms: Terms
    _axes = 1  # of a state, along which its sites lie

    @abstractmethod
    def _spins(self, states: States) -> Any:
        """These states as the terms count their values. It refuses what is not a state."""

    @abstractmethod
    def _system(self) -> System: ...

    def random_state(self, rng: np.random.Generator) -> State:
        return self.random_states(1, rng)[0]

    def energy(self, state: State) -> float:
        return float(self.energies(np.asarray(state)[None])[0])

    def energies(self, states: States) -> Floats:
        return self._in_units(states) * self._terms.unit

    def kernel(self) -> Kernel:
        return SpinKernel(self._system())

    @property
    def observables(self) -> Mapping[str, Callable[[States], Floats]]:
        return {"magnetisation": self._magnetisation}

    def _uniform_response(self) -> tuple[str, int] | None:
        known = "magnetisation" in self.observables and not self._terms.fields.any()
        return ("magnetisation", 1) if known else None

    def _magnetisation(self, states: States) -> Floats:
        """|Σ s| / n, of one state or of each of a stack."""
        sites, components = self._terms.sites, self._terms.components
        spins = states.reshape(*states.shape[: -self._axes - (components > 1)], sites, components)
        kind = np.result_type(spins, np.int32) if states.dtype.kind == "i" else float
        total = np.einsum("...sc->...c", spins, dtype=kind)
        return np.linalg.norm(total, axis=-1) / sites

    def _in_units(self, states: States) -> Floats:
        terms, energies = self._terms, np.empty(len(states))
        bonds = len(terms.neighbours) if terms.kind == COLOURS else 0  # which are laid out too
        step = math.ceil(2**20 / (terms.sites * terms.components + bonds))
        for first in range(0, len(states), step):
            spins = np.asarray(self._spins(np.asarray(states[first : first + step])))
            energies[first : first + step] = terms.totals(
                spins.reshape(len(spins), terms.sites, -1)
            )
        return energies
