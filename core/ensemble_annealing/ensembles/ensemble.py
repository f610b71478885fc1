"""A family of ensembles, and a path through it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, TypeAlias

import numpy as np

from ..arrays import Floats
from ..scales import Scales
from .weight import Weight

# A fixed number, a (start, end) pair, or a longer list of points to pass through.
Control: TypeAlias = float | Sequence[float] | Floats | None

# From the reference measure down to the lowest energy that the run finds.
OPEN = (math.inf, -math.inf)


@dataclass(frozen=True, repr=False)
class Ensemble(ABC):
    """A family of ensembles. For your own, make a frozen dataclass of a subclass.

    Its fields are its controls, in the order in which `log_weight` reads them. Besides that
    formula it needs `reference`, and may have any of the other attributes and methods here.
    """

    default_divergence: ClassVar[float] = 0.01
    # The control that may start at +inf, where the family becomes the reference measure.
    open_control: ClassVar[str | None] = None
    # Whether q is 0 above the open control, which then cannot pass the lowest energy found.
    hard_cutoff: ClassVar[bool] = False
    # Controls for which q is constant.
    reference: ClassVar[tuple[float, ...]]
    # False for the stand-in of a user's ensemble in a stored run.
    has_code: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name, value in self._given().items():
            object.__setattr__(self, name, self._parse(name, value))
        lengths = {name: len(v) for name, v in self._given().items() if isinstance(v, tuple)}
        if len(set(lengths.values())) > 1:
            raise ValueError(f"{' and '.join(lengths)} must list the same number of points")
        self.check()

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={value}" for name, value in self._given().items())
        return f"{type(self).__name__}({given})"

    @staticmethod
    @abstractmethod
    def log_weight(energy: Any, controls: Any) -> Any:
        """ln q(E), in NumPy's ufuncs alone, so that it serves for arrays and can be compiled.

        energy: one or an array of them, in the model's unit.
        controls: their values, in the order of `names`.
        """

    def defaults(self, scales: Scales, energies: Floats) -> dict[str, Control]:
        """Values for controls left out, given ascending energies of the reference measure.

        scales: the model's `Scales`. The energies are in its unit.
        """
        return {}

    def hotter(self, controls: Floats, energies: Floats) -> Iterator[Floats]:
        """Finite controls, ever closer to the reference measure, from which to reach these.

        energies: of the reference measure, ascending, in the model's unit.
        """
        yield np.array(self.reference, float)

    def check(self) -> None:  # noqa: B027
        """Refuse controls that the family does not allow."""

    def check_against(self, scales: Scales) -> None:
        """Refuse controls that do not suit the system.

        scales: the model's `Scales`.
        """
        if self.hard_cutoff and self.open_control and (ground := scales.ground_energy) is not None:
            cutoffs = self.values(self.open_control)
            rule = f"not lie below the ground state energy, {ground:g}"
            self.require(self.open_control, (cutoffs >= ground) | np.isinf(cutoffs), rule)

    def coldest(self, controls: Floats, lowest: float, scales: Scales) -> Floats:
        """Where a path that ends at −inf stops, given the lowest energy found.

        controls: their values, in the order of `names`.
        scales: the model's `Scales`.
        """
        return controls

    def canonical_beta(self, controls: Sequence[float]) -> float | None:
        """β, if these controls give a canonical ensemble."""
        return None

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the controls, in order."""
        return tuple(field.name for field in fields(self))

    def weight(self, controls: Sequence[float] | Floats) -> Weight:
        """One member of the family.

        controls: their values, in the order of `names`.
        """
        values = tuple(map(float, controls))
        if values == self.reference:
            return Weight(self.log_weight, values, 0.0)
        # An inherited `canonical_beta` says nothing about a formula that was written after it.
        judge = next(kind for kind in type(self).__mro__ if "canonical_beta" in vars(kind))
        same_formula = judge.log_weight is self.log_weight  # type: ignore[attr-defined]
        beta = self.canonical_beta(values) if same_formula else None
        return Weight(self.log_weight, values, beta)

    def waypoints(self, scales: Scales, energies: Floats) -> Floats:
        """The corners of the path, a row of controls each. Open ends are still infinite.

        scales: the model's `Scales`.
        energies: of the reference measure, ascending, in the model's unit.
        """
        controls = self.defaults(scales, energies) | self._given()
        if missing := " and ".join(name for name in self.names if name not in controls):
            raise ValueError(f"{type(self).__name__} has no default for {missing}: give it")
        columns = [np.atleast_1d(np.array(controls[name], float)) for name in self.names]
        count = max(map(len, columns))
        if any(len(column) not in (1, count) for column in columns):
            missing = " and ".join(name for name in self.names if name not in self._given())
            raise ValueError(f"a path through {count} points needs {missing} as well")
        return np.column_stack([np.broadcast_to(column, count) for column in columns])

    def through(self, points: Floats) -> "Ensemble":
        """The same family, along a path through these rows of controls.

        points: a row for each corner, and a column for each of `names`.
        """
        return type(self)(*points.T[: len(fields(self))])

    def values(self, name: str) -> Floats:
        """Every value given for a control; none if it was left out.

        name: of the control.
        """
        return np.atleast_1d(np.array(self._given().get(name, ()), float))

    def moves(self, name: str) -> bool:
        """Whether the control of this name changes along the path."""
        return len(set(self.values(name))) > 1

    def require(self, name: str, holds: Any, rule: str) -> None:
        """For `check`: unless all of `holds` is true, raise "`name` must `rule`"."""
        if not np.all(holds):
            raise ValueError(f"{name} must {rule}, not {getattr(self, name)!r}")

    def _given(self) -> dict[str, Any]:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in given.items() if value is not None}

    def _parse(self, name: str, value: Any) -> float | tuple[float, ...]:
        problem = f"{name} must be a finite number or a (start, end) pair of them, not {value!r}"
        try:
            numbers = np.array(value)
        except ValueError:
            raise ValueError(problem) from None
        if numbers.dtype.kind not in "iuf" or numbers.ndim > 1 or numbers.size == 0:
            raise ValueError(problem)
        allowed = np.isfinite(np.atleast_1d(numbers))
        if name == self.open_control and numbers.size == 2:
            allowed |= numbers == OPEN
        if not allowed.all():
            raise ValueError(problem)
        return float(numbers.item()) if numbers.size == 1 else tuple(map(float, numbers))


def ever_higher(energies: Floats) -> Iterator[float]:
    """Energies above all of these, at doubling distances."""
    distance = (energies[-1] - energies[0]) or abs(energies[-1]) or 1.0
    for doubling in range(200):
        yield energies[-1] + distance * 2.0**doubling


def checked_ensemble(ensemble: Any, scales: Scales) -> Ensemble:
    if not isinstance(ensemble, Ensemble):
        raise ValueError(f"ensemble must be one such as Canonical(beta=(0, 1)), not {ensemble!r}")
    if not ensemble.has_code:
        raise ValueError(
            f"a stored run does not hold the code of {ensemble}: define or import that class, with "
            "the same formula, before you load the run"
        )
    if not 0 < len(ensemble.names) == len(getattr(ensemble, "reference", ())):
        raise ValueError(
            f"{type(ensemble).__name__} must be a frozen dataclass with a field for each control, "
            "and `reference` must list their values at which q is constant"
        )
    ensemble.check_against(scales)
    return ensemble
