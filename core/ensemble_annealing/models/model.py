"""What every method asks of a system."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numba.extending import is_jitted

from ..arguments import unwrap_fields
from ..arrays import Floats, State, States
from ..ensembles.canonical import Canonical
from ..ensembles.ensemble import Ensemble
from ..formats.dataset import Dataset
from ..history import History
from ..scales import Scales
from .kernel import Kernel
from .memo import Memo, TimeIsUp, digest
from .metropolis import tidy
from .own_moves import OwnMovesKernel, checked_energy, checked_state
from .own_steps import OwnStepsKernel, level_grid

DRAWN = b"drawn"  # in a memo


@dataclass(frozen=True)
class Effort:
    """How hard a model's walkers work in each ensemble when `sweeps=None`.

    If τ sweeps give one independent energy, a walker makes `sweeps` × √τ sweeps, which is the
    split along the schedule with the least variance for its cost. To forget where it started, it
    makes at least 40 τ of the slowest thing recorded. It never makes more than `most_sweeps`.

    records: the most continuous energies that all walkers record in one ensemble.
    blocks: in an ensemble, each of which ends in a stored state.
    reference_draws: the independent states with which a run starts.
    walkers, divergence: the default N and D.
    scouting_depth: how far below its end a run looks for a narrow peak, in ln of the volume.
    checking: the sweeps of the tempering that checks a run, over those of its annealing.
    pilot: the share of its sweeps that annealing makes, if that tempering follows.
    negligible: the share of Z at which a falling cutoff may stop.
    equilibrates: whether annealing alone is known to reach equilibrium in this model. Its samples
        then count unless the tempering contradicts them. By default, so if `checking` is below 1.
    precision: an error of ln Z that is enough. A run that takes more than a moment makes fewer
        sweeps than the above if they reach it, as it does for a loose tolerance.
    states: the most that a run keeps for averages, if they fit into 64 MB.
    """

    sweeps: int = 40
    most_sweeps: int = 2000
    records: int = 2000
    blocks: int = 40  # which measure τ to about 20%
    reference_draws: int = 100
    walkers: int = 10
    divergence: float | None = None
    scouting_depth: float = 0.0
    checking: float = 1.0  # 0 is no check
    pilot: float = 1.0
    negligible: float = 0.0
    equilibrates: bool | None = None
    precision: float | None = None
    states: int = 50_000

    def __post_init__(self) -> None:
        unwrap_fields(self)

    @property
    def _equilibrates(self) -> bool:
        return self.checking < 1 if self.equilibrates is None else self.equilibrates


class Model(ABC):
    """A system. For your own, define `random_state`, `energy`, and `step` or `propose`.

    States are NumPy arrays of one shape and type. Energies are finite or +inf.
    """

    log_volume: float = 0.0  # ln Σ g: ln of the number of states, or 0 for shares of a prior
    scales: Scales = Scales()
    effort: Effort = Effort()
    names: tuple[str, ...] = ()  # of the parameters, where a state is a vector of them
    _fixed: Mapping[str, float] | None = None  # if the user gave those names: any fixed parameters
    boltzmann: float = 1.0  # k_B: the temperature is 1 / (k_B β), in kelvin unless k_B is 1
    has_code: bool = True  # False for the stand-in of a user's model in a stored run

    @abstractmethod
    def random_state(self, rng: np.random.Generator) -> State:
        """An independent draw from the reference measure.

        rng: the NumPy generator from which to take all random numbers.
        """

    @abstractmethod
    def energy(self, state: State) -> float:
        """Of one state, in any unit, whose inverse is then that of β. +inf forbids the state."""

    def propose(self, state: State, rng: np.random.Generator) -> State | tuple[State, float]:
        """A random neighbour of a copy of the state, which may be changed in place and returned.

        The move must satisfy detailed balance under the reference measure π, as a symmetric move
        does under a uniform one. Otherwise return (new, ln[π(new) T(new → old) / π(old) T(old →
        new)]), where T is the probability of a proposal.

        rng: the NumPy generator from which to take all random numbers.
        """
        raise NotImplementedError

    @staticmethod
    def step(state: State, rng: Any, metropolis: Any) -> None:
        """One Metropolis step, in place. Under `@numba.njit` it runs compiled, on all cores.

        Choose a move, and make it if and only if `metropolis.accept(change_of_energy)` is true.
        A move that is not as likely as its reverse passes the logarithm of its Hastings ratio, as
        for `propose`, second. Compiled, `rng` has `random`, `integers`, `uniform`, `normal` and
        `standard_normal`. A sweep has as many steps as the state has numbers.
        """
        raise NotImplementedError

    def kernel(self) -> Kernel:
        """The moves. By default they are made from `step` or `propose`."""
        if step := _own_step(self):
            states = self.random_states(9, np.random.default_rng(0))
            sizes = np.abs(self.energies(states))
            sizes = sizes[(sizes > 0) & (sizes < np.inf)]
            scale = min(1 / abs(self.scales.beta), np.median(sizes) if len(sizes) else np.inf)
            return OwnStepsKernel(self.energy, step, states[0].size, scale, self.scales.gap)
        if not overrides(self, Model, "propose"):
            raise ValueError(
                f"{type(self).__name__} needs a method propose(self, state, rng) that returns a "
                "random neighbour of the state, or else step(state, rng, metropolis)"
            )
        return OwnMovesKernel(self.energy, self.propose)

    def __repr__(self) -> str:
        """The class, with those of its public attributes that are numbers or short texts."""
        shown = [
            f"{name}={value!r}" if isinstance(value, str) else f"{name}={value}"
            for name, value in vars(self).items()
            if isinstance(value, Real | str) and len(str(value)) <= 60
            if not name.startswith("_") and not (hasattr(Model, name) and name != "step")
        ]
        return f"{type(self).__name__}({', '.join(shown[:4])})"

    def random_states(self, count: int, rng: np.random.Generator) -> States:
        """A stack of `count` independent draws from the reference measure, made with `rng`."""
        draws = (self.random_state(rng) for _ in range(count))
        return _stacked([checked_state("random_state", state) for state in draws])

    def energies(self, states: States) -> Floats:
        """The energy of each of a stack of states."""
        return self._on_levels([checked_energy(self.energy, state) for state in states])

    def present(self, states: States) -> States:
        """One state or several as users see them, without what only the kernel needs.

        states: one state or a stack of them.
        """
        return states

    def default_ensemble(self) -> Ensemble:
        """The ensemble of a run that names none."""
        return Canonical()

    def _default_divergence(self, ensemble: Ensemble) -> float:
        return self.effort.divergence or ensemble.default_divergence

    def _draws(self, count: int, rng: np.random.Generator, memo: Memo) -> States:
        """`random_states`, by way of a memo that serves no other draws."""
        whole = overrides(self, Model, "random_states")
        if whole and _is_ours(self.random_states):
            return self.random_states(count, rng)
        drawn, rng.bit_generator.state = memo.get(DRAWN) or (History(), rng.bit_generator.state)
        while len(drawn) < count:
            more = self.random_states(count if whole else 1, rng)
            memo.put(DRAWN, (drawn := drawn.plus(more), rng.bit_generator.state))
            if memo.late_after(0):
                raise TimeIsUp
        return _stacked(list(drawn))

    def _energies(self, states: States, memo: Memo) -> Floats:
        """`energies`, by way of a memo."""
        if not overrides(self, Model, "energies"):
            checked = partial(checked_energy, self.energy)
            return self._on_levels([memo.answer(digest(each), checked, each) for each in states])
        if _is_ours(self.energies):
            return self.energies(states)
        return memo.answers(lambda some: np.array(self.energies(some)).reshape(len(some)), states)

    def _on_levels(self, energies: list[float]) -> Floats:
        if _own_step(self):  # the same as the kernel's running sums are on
            grid = level_grid(self.scales.gap)
            energies = [tidy(e, self.scales.gap, grid) if e < np.inf else e for e in energies]
        return np.array(energies, dtype=float)

    def _stored(self) -> Dataset | None:
        """The data from which a built-in model is made again. None if that would need code."""
        return None

    @classmethod
    def _from_stored(cls, dataset: Dataset) -> Self:
        return cls(**dataset.values["arguments"])

    def _doubts(self, states: States, probabilities: Floats) -> list[str]:
        """What the model itself holds against these states, which stand for the cold end."""
        return []

    def _uniform_response(self) -> tuple[Any, int] | None:
        """What a uniform field acts on: an observable's name, or a function of a state. For the
        size of a vector that vanishes on average, its number of components; and otherwise 0.
        """
        return None

    def _observe(self, states: States) -> dict[str, Floats]:
        return {name: observable(states) for name, observable in self.observables.items()}

    @property
    def discrete(self) -> bool:
        """Whether energies fall on few enough levels that every sweep can be recorded."""
        return self.scales.gap > 0

    @property
    def observables(self) -> Mapping[str, Callable[[States], Floats]]:
        """What `Run.average` knows by name. Each maps n stacked states to n numbers."""
        return {}


def overrides(model: Model, base: type, method: str) -> bool:
    return getattr(getattr(model, method), "__func__", None) is not getattr(base, method)


def _is_ours(method: Any) -> bool:
    return str(getattr(method, "__module__", "")).startswith(f"{__package__}.")


def _stacked(states: list[State]) -> States:
    if len(shapes := sorted({state.shape for state in states})) > 1:
        raise ValueError(
            f"random_state() must keep to one shape, but returned {shapes[0]} and {shapes[1]}"
        )
    return np.stack(states)


def _own_step(model: Model) -> Any:
    """The model's `step`, unless it has none, or uses that name for something else."""
    step = model.step
    if step is Model.step or not callable(step):
        return None
    function = getattr(step, "__func__", step)
    names = list(inspect.signature(getattr(function, "py_func", function)).parameters)
    if overrides(model, Model, "propose") and names[-1:] != ["metropolis"]:
        return None
    if len(names) == 3:
        return function  # also where @staticmethod was forgotten
    if len(names) == 4 and function is not step and not is_jitted(function):
        return step
    raise ValueError(
        f"step must take (state, rng, metropolis), not ({', '.join(names)}). A compiled step is a "
        "@staticmethod, without self: make it in __init__ if it needs the model's parameters."
    )


def count_sites(model: Model, state: State) -> int:
    """The model's `sites` if that is a whole number, or else the number of entries in a state."""
    sites = getattr(model, "sites", None)
    return int(sites) if isinstance(sites, Integral) else state.size


def checked_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise ValueError(f"model must be a Model such as Ising(32), not {model!r}")
    _refuse_unseen_overrides(model)
    return model


def _refuse_unseen_overrides(model: Model) -> None:
    """A built-in kernel has its model's energy and moves compiled in, and never calls them."""
    package, classes = __name__.partition(".")[0], type(model).__mro__
    ours = next(kind for kind in classes if kind.__module__.partition(".")[0] == package)
    if ours is Model:
        return
    own = {name for place in (model, *classes[: classes.index(ours)]) for name in vars(place)}
    groups = [("energy", "energies"), ("random_state", "random_states"), ("propose",)]
    step = getattr(model.step, "py_func", model.step)
    if callable(step) and "metropolis" in inspect.signature(step).parameters:
        groups.append(("step",))
    for group in groups:
        changed = [name for name in group if name in own]
        if changed and not own >= {*group, "kernel"}:
            raise ValueError(
                f"{type(model).__name__} overrides {changed[0]}(), which the compiled kernel of "
                f"{ours.__name__} would ignore. Subclass Model instead, and define random_state, "
                "energy and propose; for real parameters, use Potential(energy, prior)"
            )
