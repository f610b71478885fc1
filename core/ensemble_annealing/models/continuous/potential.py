"""The user's own problem: one function and a prior."""

from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from typing import Any, ClassVar

import numpy as np

from ...arguments import unwrapped
from ...arrays import Floats, States
from ...compiled.native import UserFunction
from ...scales import Scales
from ...trust import MissedWeightWarning
from ..model import Effort
from .landscape import HUGE, Problem
from .model import Continuous
from .prior import ByName, Prior, read_prior

Function = Callable[[Any], Any]


class Potential(Continuous):
    """Any energy of a vector of parameters, with a prior for its reference measure.

    energy: maps an array of `dim` numbers to one number. +inf, or 1e100 and above, forbids a
        point. If it and any other function given are compiled by numba, the walkers run compiled.
    prior: a list with an entry for each parameter: a scipy.stats distribution, (low, high), or a
        multivariate normal for several. Or a dict of such entries and of fixed numbers, and the
        functions then get a dict. Or a function from the unit cube to the parameters, with `dim`.
    gradient: of the energy, for hybrid Monte Carlo. It is checked against the energy at once.
    names: of the parameters.
    kernel: "metropolis", "gradient_free", "hybrid", or "auto" for a mix of the last two.
    vectorised: whether every function given takes many points at once, as an array of shape
        (n, dim) or a dict of arrays, and returns a value for each.
    periodic: the names or indices of parameters, such as angles, whose two bounds are one point.
    """

    _function_name: ClassVar[str] = "energy"
    _sign: ClassVar[float] = 1.0
    _divergence: ClassVar[float] = 0.1
    _negligible: ClassVar[float] = 0.0  # its lowest energy is wanted too

    def __init__(
        self,
        energy: Function,
        prior: Any,
        dim: int | None = None,
        gradient: Function | None = None,
        *,
        names: Sequence[str] | None = None,
        kernel: str = "auto",
        vectorised: bool = False,
        periodic: Iterable[str | int] = (),
    ) -> None:
        if not isinstance(vectorised, bool | np.bool_):
            raise ValueError(f"vectorised must be True or False, not {vectorised!r}")
        read = read_prior(prior, dim)
        dim, naming = read.dim, read.naming

        def checked(name: str, given: Any, forbidden: float | None = None) -> UserFunction:
            given = ByName(given, naming) if naming and callable(given) else given
            return UserFunction(name, given, forbidden, bool(vectorised))

        function = checked(self._function_name, energy, self._sign * np.inf)
        slope = None if gradient is None else checked("gradient", gradient)
        cube = read.transform
        transform = None if cube is None else checked("the prior transform", cube)
        problem = Problem(dim, function, slope, self._sign, read.quantiles, transform)
        super().__init__(problem, kernel)
        self._title = getattr(energy, "__name__", type(energy).__name__)
        if names is not None or naming:
            self.names = _checked_names(naming.names if naming and names is None else names, dim)
            fixed = naming.fixed if naming else {}
            self._fixed = {
                k: int(v) if isinstance(v, Integral) else float(v) for k, v in fixed.items()
            }
        self._periodic = _checked_periodic(periodic, self.names, read)
        self.scales = Scales(dof=float(dim))
        self.effort = Effort(
            sweeps=100,
            records=4000,
            blocks=1000,
            most_sweeps=2000 + 200 * dim,
            reference_draws=2000,
            walkers=min(max(64, 4 * dim), 256),
            divergence=self._divergence,
            scouting_depth=30.0 + 5 * dim,
            pilot=1 / 3,
            negligible=self._negligible,
        )
        if slope:
            points = self.present(self.random_states(200, np.random.default_rng(0)))
            _check_gradient(function, slope, points)

    def _doubts(self, states: States, probabilities: Floats) -> list[str]:
        shares = probabilities @ self._problem.at_wall(states[:, -self.dim :])
        if shares.max() < 0.01:
            return []
        other = ", or give it as scipy.stats distributions, which reach further"
        return [
            MissedWeightWarning.doubt(
                f"The walkers sit against a wall in {self.names[shares.argmax()]}: they are so far "
                "out in the prior's tail that floating point can go no further. The weight beyond "
                "is missing, and ln Z may be far too low.",
                f"Widen the prior{other if self._problem.transform else ''}.",
            )
        ]

    def __repr__(self) -> str:
        return self._describe(self._title, f"dim={self.dim}")


class Posterior(Potential):
    """A Bayesian model, with E = −ln L: `log_z(1)` is ln of the evidence.

    The other arguments are those of `Potential`. `gradient` is that of `log_likelihood`, and
    −inf forbids a point.
    """

    _function_name = "log_likelihood"
    _sign = -1.0
    _divergence = 0.4
    _negligible = 1e-3

    def __init__(
        self,
        log_likelihood: Function,
        prior: Any,
        dim: int | None = None,
        gradient: Function | None = None,
        *,
        names: Sequence[str] | None = None,
        kernel: str = "auto",
        vectorised: bool = False,
        periodic: Iterable[str | int] = (),
    ) -> None:
        more: Any = {"kernel": kernel, "vectorised": vectorised, "periodic": periodic}
        super().__init__(log_likelihood, prior, dim, gradient, names=names, **more)


def _checked_periodic(periodic: Any, names: Sequence[str], prior: Prior) -> tuple[int, ...]:
    indices, quantiles = set(), prior.quantiles
    several = np.iterable(periodic) and not isinstance(periodic, str)
    for given in map(unwrapped, periodic if several else [periodic]):
        whole = isinstance(given, Integral) and not isinstance(given, bool)
        if isinstance(given, str) and given in names:
            index = names.index(given)
        elif whole and 0 <= int(given) < len(names):
            index = int(given)
        else:
            raise ValueError(
                f"periodic must list names of free parameters, or indices from 0 to "
                f"{len(names) - 1}, not {given!r}"
            )
        if len(quantiles.rows) and np.abs(quantiles.bounds[quantiles.rows[index]]).max() > 1e300:
            raise ValueError(f"{names[index]} is periodic, so its prior needs two finite bounds")
        indices.add(index)
    return tuple(sorted(indices))


def _checked_names(names: Any, dim: int) -> tuple[str, ...]:
    listed = tuple(names) if np.iterable(names) and not isinstance(names, str) else ()
    texts = all(isinstance(name, str) for name in listed)
    if not texts or not dim == len(listed) == len(set(listed)):
        raise ValueError(f"names must list {dim} different strings, not {names!r}")
    return listed


def _check_gradient(function: UserFunction, gradient: UserFunction, points: Floats) -> None:
    """Compare with finite differences at up to five allowed points. One may lie on a kink."""
    widths = np.subtract(*np.quantile(points, [0.75, 0.25], axis=0))
    complaints, checked = [], 0
    for point in points:
        if checked < 5 and abs(function(point)) < HUGE:
            checked += 1
            for index, slope in enumerate(gradient(point)):
                found = _other_slope(function, point, index, widths[index], slope)
                if found is not None:
                    complaints.append(
                        f"the gradient is wrong at {point.tolist()}: its component {index} is "
                        f"{slope:.6g}, but finite differences of {function.name} give {found:.6g}"
                    )
                    break
    if len(complaints) > (checked > 1):
        raise ValueError(complaints[0])


def _other_slope(
    function: UserFunction, point: Floats, index: int, width: float, claimed: float
) -> float | None:
    """The slope by finite differences, unless some length of step bears out the claim."""
    found = None
    for step in width * np.array([1e-8, 1e-4, 1e-6]):
        ahead, behind = point.copy(), point.copy()
        ahead[index] += step
        behind[index] -= step
        values, run = (function(ahead), function(behind)), ahead[index] - behind[index]
        if run > 0 and max(map(abs, values)) < HUGE:
            found = (values[0] - values[1]) / run
            rounding = 1e-14 * abs(values[0]) / run if step > 1e-5 * width else 0.0
            if abs(found - claimed) <= 1e-3 * abs(found) + rounding:
                return None
    return found
