"""What is known of a run at one moment."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ensemble_annealing import (
    Canonical,
    DensityOfStates,
    Ensemble,
    Model,
    Run,
    UnfinishedWarning,
    Walkers,
    Weight,
)
from ensemble_annealing.typing import Floats, States

from .histogram import Histogram
from .thinning import MOST_BINS, coarse

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False, kw_only=True)
class Snapshot:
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

    def remembered(self, name: str, function: Callable[..., Value], *arguments: Any) -> Value:
        """For what outlasts many frames: computed again only when the arguments have changed."""
        known, value = self.memory.get(name, (None, None))
        if known != arguments:
            value = function(*arguments)
            self.memory[name] = arguments, value
        return value


def doubts_of(run: Run | None) -> list[str]:
    """Its warnings, but for the one that only says that it is still going."""
    if run is None or run.stop_reason != "unfinished":
        return run.warnings if run else []
    return [w for w in run.warnings if getattr(w, "category", None) is not UnfinishedWarning]


def has_formula(ensemble: Ensemble) -> bool:
    """False for a stored run's ensemble whose ln q is a user's code, which the file lacks."""
    if not ensemble.has_code:
        try:
            with np.errstate(all="ignore"):
                ensemble.weight(np.ones(len(ensemble.names)))(np.zeros(1))
        except ValueError:
            return False
    return True
