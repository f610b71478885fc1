"""What the models with a vector of real parameters share."""

import numpy as np

from ...arrays import Floats, State, States
from ..kernel import Kernel
from ..memo import Memo
from ..model import Model, overrides
from .kernel import ContinuousKernel, kinds_of_move
from .landscape import Problem


class Continuous(Model):
    """A state starts with its `dim` parameters. Any coordinates after them are the kernel's."""

    def __init__(self, problem: Problem, kernel: str) -> None:
        self.dim, self._problem, self._kernel = problem.dim, problem, kernel
        self._kinds = kinds_of_move(kernel, problem.gradient is not None)
        self.names = tuple(f"x{index}" for index in range(self.dim))

    def random_state(self, rng: np.random.Generator) -> State:
        return self.random_states(1, rng)[0]

    def random_states(self, count: int, rng: np.random.Generator) -> States:
        return self._problem.states_at(rng.standard_normal((count, self.dim)))

    def energy(self, state: State) -> float:
        return float(self.energies(np.atleast_1d(state)[None])[0])

    def energies(self, states: States) -> Floats:
        if states.ndim != 2 or states.shape[1] not in (self.dim, 2 * self.dim):
            raise ValueError(f"a state must hold {self.dim} numbers, not {states.shape[1:]}")
        return self._problem.energies(states)

    def _draws(self, count: int, rng: np.random.Generator, memo: Memo) -> States:
        if overrides(self, Continuous, "random_states"):
            return super()._draws(count, rng, memo)
        return self._problem.remembering(memo).states_at(rng.standard_normal((count, self.dim)))

    def _energies(self, states: States, memo: Memo) -> Floats:
        if overrides(self, Continuous, "energies"):
            return super()._energies(states, memo)
        return self._problem.remembering(memo).energies(states)

    def present(self, states: States) -> States:
        return states[..., : self.dim]

    def kernel(self) -> Kernel:
        return ContinuousKernel(self._problem, self._kinds)

    def _describe(self, *arguments: str) -> str:
        kernel = [f"kernel={self._kernel!r}"] * (self._kernel != "auto")
        return f"{type(self).__name__}({', '.join([*arguments, *kernel])})"
