"""A run at one moment: all that any figure may draw."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ensemble_annealing import Canonical, DensityOfStates, Ensemble, Model, Run, Walkers, Weight
from ensemble_annealing.analysis import BetaScan, beta_scan
from ensemble_annealing.typing import Floats, States

from .colours import temperature
from .histogram import Histogram

MOST_HISTOGRAMS = 24
MOST_STRIPES = 160
MOST_BINS = 1500
STRETCH = 20  # the first ensemble's spread of energies in units of the last temperature

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False, kw_only=True)
class Scene:
    model: Model
    ensemble: Ensemble
    divergence: float
    dos: DensityOfStates  # the estimate at this moment, which may have no errors
    schedule: Mapping[str, Floats]  # the controls and "mean_energy", up to the ensemble shown
    length: int  # of the whole run so far, which in a replay goes further
    progress: float
    histograms: Sequence[Histogram]  # some earlier ensembles, and then the one shown
    next_weight: Weight | None
    states: States
    walker_energies: Floats
    run: Run | None  # the newest result, with errors; it may be behind this moment or ahead of it
    exact: DensityOfStates | None
    plan: pd.DataFrame | None
    memory: dict[str, Any]  # shared by all the scenes of one run
    drawn: Walkers | None = None  # the walkers before they were equilibrated, if that is known
    probe: float | None = None  # the β that the user chose to look at
    trail: Callable[[], Sequence[tuple[int, States]]] = tuple  # the walkers of earlier ensembles

    def __post_init__(self) -> None:
        if self.run and len(self.run.dos.energies) > 2 * MOST_BINS:
            object.__setattr__(self, "run", self.remembered("coarse", coarse, self.run))

    @property
    def index(self) -> int:
        return len(self.schedule["mean_energy"]) - 1

    @property
    def canonical(self) -> bool:
        return isinstance(self.ensemble, Canonical)

    @property
    def control(self) -> str:
        """The name of the control that moves."""
        names, usual = self.ensemble.names, self.ensemble.open_control
        return next(filter(self.ensemble.moves, names), usual or names[0])

    @property
    def critical_beta(self) -> float | None:
        beta = getattr(self.model, "critical_beta", None)
        low, high = self.beta_range
        return beta if beta is not None and low < beta < high else None

    @cached_property
    def beta_range(self) -> tuple[float, float]:
        """What the whole run will cover."""
        given = self.ensemble.values("beta")
        betas = np.append(given, 0.0) if given.any() else np.array([0.0, self.model.scales.beta])
        return float(betas.min()), float(betas.max())

    @cached_property
    def beta(self) -> float:
        """Of the ensemble shown. If that is not canonical, the β with the same mean energy."""
        now = self.histograms[-1]
        if now.beta is not None:
            return now.beta
        return matching_beta(self.dos, now.mean_energy, *_supported(self.beta_range, self.dos))

    @cached_property
    def reach(self) -> tuple[float, float]:
        """What the run had covered at this moment."""
        betas = np.append(self.schedule["beta"] if self.canonical else [], [0.0, self.beta])
        return _supported((float(betas.min()), float(betas.max())), self.dos)

    @cached_property
    def curve(self) -> BetaScan:
        return beta_scan(self.dos, self.reach)

    @property
    def exact_curve(self) -> BetaScan | None:
        if self.exact is None:
            return None
        return self.remembered("exact curve", beta_scan, self.exact, self.beta_range)

    @cached_property
    def result_beta(self) -> float:
        """The β of this moment, or of the last ensemble in `run` if that lags behind."""
        if self.run is None or self.run.schedule.empty:
            return 0.0
        row = min(self.index, len(self.run.schedule) - 1)
        if self.canonical:
            return float(self.schedule["beta"][row])
        low, high = _supported(self.beta_range, self.run.dos)
        beta = self.ensemble.weight([self.schedule[name][row] for name in self.ensemble.names]).beta
        if beta is not None:
            return min(beta, high)
        return matching_beta(self.run.dos, self.schedule["mean_energy"][row], low, high)

    @cached_property
    def result_curve(self) -> BetaScan | None:
        """Of `run`, as far as it has samples and no further than this moment."""
        if self.run is None or self.run.schedule.empty:
            return None
        reach = self.reach if self.canonical else (0.0, self.result_beta)
        return self.remembered(
            "result curve", beta_scan, self.run.dos, _supported(reach, self.run.dos)
        )

    @property
    def probed_beta(self) -> float | None:
        """The β to look at, unless the result does not reach it."""
        if (found := self.result_curve) is None:
            return None
        if self.probe is None:
            # Of a problem's parameters one wants the last ensemble: the posterior, or the optimum.
            return float(found.betas[-1]) if self.model.names else found.peak
        return self.probe if found.betas[0] <= self.probe <= found.betas[-1] else None

    @cached_property
    def energy_range(self) -> tuple[float, float]:
        """What the whole run will cover, as far as that is known."""
        low, high = self.dos.energies[[0, -1]]
        hottest, coldest = self.beta_range
        ground = self.model.scales.ground_energy
        if coldest > 0 and ground is not None and (self.model.discrete or self.origin is not None):
            low = min(low, ground)
        if hottest < 0 and self.exact:
            high = max(high, self.exact.energies[-1])
        return float(low), float(high)

    @cached_property
    def origin(self) -> float | None:
        """Where continuous energies span decades, the E₀ from which a logarithmic axis counts."""
        hottest, coldest = self.beta_range
        continuous = self.states.dtype.kind == "f"
        if not continuous or hottest < 0 or coldest * self.histograms[0].spread < STRETCH:
            return None
        ground = self.model.scales.ground_energy
        return float(self.dos.energies[0] - 0.01 / coldest) if ground is None else ground

    @cached_property
    def least_beta(self) -> float | None:
        """Where β spans decades, as from a wide prior, the start of a logarithmic axis."""
        if self.origin is None or not self.model.names:
            return None
        return 0.1 / self.histograms[0].spread

    def remembered(self, name: str, function: Callable[..., Value], *arguments: Any) -> Value:
        """For what outlasts many frames: computed again only when the arguments have changed."""
        known, value = self.memory.get(name, (None, None))
        if known != arguments:
            value = function(*arguments)
            self.memory[name] = arguments, value
        return value

    def betas_of(self, mean_energies: Floats) -> Floats:
        """The β with each of these mean energies."""
        return np.interp(-np.asarray(mean_energies), -self.curve.mean_energy, self.curve.betas)

    def colours(self, betas: Sequence[float] | Floats) -> list[str]:
        if least := self.least_beta:
            coldest = np.log(self.beta_range[1] / least)
            return temperature(np.log(np.maximum(betas, least) / least), (0.0, coldest))
        return temperature(np.asarray(betas), self.beta_range)


def has_formula(ensemble: Ensemble) -> bool:
    """False for a stored run's ensemble whose ln q is a user's code, which the file lacks."""
    if not ensemble.has_code:
        try:
            with np.errstate(all="ignore"):
                ensemble.weight(np.ones(len(ensemble.names)))(np.zeros(1))
        except ValueError:
            return False
    return True


def coarse(run: Run) -> Run:
    """The run for drawing, so that a frame's cost is bounded."""
    dos = run.dos.coarse(MOST_BINS)
    return run if dos is run.dos else replace(run, dos=dos)


def matching_beta(dos: DensityOfStates, energy: float, low: float, high: float) -> float:
    """The β in this range whose mean energy is closest to `energy`."""
    if dos.mean_energy(low) <= energy:
        return low
    if dos.mean_energy(high) >= energy:
        return high
    return brentq(lambda beta: dos.mean_energy(beta) - energy, low, high, xtol=1e-6 * (high - low))


def spaced(count: int) -> list[int]:
    """Which of so many ensembles to show: every 2^k-th, so that most stay, and the last."""
    stride = 1 << max(2, (count // MOST_HISTOGRAMS).bit_length())
    return [*range(0, count - 1, stride), count - 1]


def striped(count: int) -> list[int]:
    """Like `spaced`, for pictures that have room for more."""
    stride = 1 << (count // MOST_STRIPES).bit_length()
    return [*range(0, count - 1, stride), count - 1]


def _supported(betas: tuple[float, float], dos: DensityOfStates) -> tuple[float, float]:
    low, high = np.clip(betas, *dos.beta_range)
    return float(low), float(high)
