"""The arguments of a run, checked and with their defaults filled in."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...arguments import finite_numbers, whole_number
from ...arrays import Floats
from ...ensembles.canonical import Canonical
from ...ensembles.ensemble import Ensemble, checked_ensemble
from ...ensembles.step import Step
from ...execution.allowance import Goal
from ...models.model import Model
from ...schedules.next_ensemble import share_to_keep
from ...schedules.overlap import StepRule
from ...schedules.scheduler import MOST_ENSEMBLES
from ..method import MOST_WALKERS


@dataclass(frozen=True, eq=False)
class Settings:
    """What `anneal` was asked for, which decides its result."""

    model: Model
    seed: int
    ensemble: Ensemble
    rule: StepRule
    walkers: int
    fewest_walkers: int
    sweeps: int | None
    schedule: Floats | None  # a row of controls for each ensemble, if they are fixed
    by_importance: bool = False  # whether the run begins with importance sampling
    tempers: bool = False  # whether walkers end it by tempering
    goal: Goal = field(default_factory=Goal)

    @classmethod
    def checked(
        cls,
        model: Model,
        seed: int,
        ensemble: Ensemble | None,
        walkers: int | None,
        fewest_walkers: int | None,
        divergence: float | None,
        overlap: str,
        sweeps: int | None,
        schedule: Any,
    ) -> "Settings":
        if ensemble is None:
            ensemble = model.default_ensemble() if schedule is None else Canonical()
        ensemble = checked_ensemble(ensemble, model.scales)
        rule = StepRule.checked(overlap, divergence, model._default_divergence(ensemble))
        if schedule is None:
            _refuse_endless(model, ensemble, rule)
        walkers = model.effort.walkers if walkers is None else walkers
        walkers = whole_number("walkers", walkers, 1, MOST_WALKERS)
        fewest_walkers = walkers if fewest_walkers is None else fewest_walkers
        return cls(
            model,
            seed,
            ensemble,
            rule,
            walkers,
            whole_number("fewest_walkers", fewest_walkers, 1, walkers),
            None if sweeps is None else whole_number("sweeps", sweeps),
            None if schedule is None else _fixed_controls(schedule, ensemble, model),
        )

    def arguments(self) -> dict[str, Any]:
        """As keywords of `anneal`, in plain numbers, text and lists."""
        return {
            "walkers": self.walkers,
            "divergence": self.rule.target,
            "sweeps": self.sweeps,
            "overlap": self.rule.overlap,
            "fewest_walkers": self.fewest_walkers,
            "schedule": None if self.schedule is None else self.schedule.tolist(),
        }

    @property
    def described(self) -> dict[str, Any]:
        """The fields of a `Run` with which `anneal` would make it again."""
        unset = {"walkers": None, "fewest_walkers": None} if self.by_importance else {}
        return {
            "method": "anneal",
            "model": self.model,
            "ensemble": self.ensemble,
            "settings": self.arguments() | unset | self.goal.arguments,
            "seed": self.seed,
        }


def _refuse_endless(model: Model, ensemble: Ensemble, rule: StepRule) -> None:
    """Refuse at once a step so small that the limit on ensembles is sure to be passed."""
    steps = 0.1 / rule.distance  # for a path a tenth of a standard deviation long
    if isinstance(ensemble, Step) and not np.isfinite(ensemble.values("cutoff")[-1:]).any():
        steps = max(steps, model.log_volume / max(-math.log(share_to_keep(rule)), 1e-300))
    if steps > MOST_ENSEMBLES:
        raise ValueError(
            f"divergence = {rule.target:g} needs over {steps:,.0f} ensembles, and the limit is "
            f"{MOST_ENSEMBLES:,}: take larger steps"
        )


def _fixed_controls(schedule: Any, ensemble: Ensemble, model: Model) -> Floats:
    """From a table like `Run.schedule`, or from a list of β."""
    if not hasattr(schedule, "columns") and not isinstance(schedule, dict):
        betas = finite_numbers("schedule", schedule)
        if not isinstance(ensemble, Canonical) or betas.ndim != 1:
            raise ValueError(
                "schedule must be a list of β for the canonical ensemble, or a table with the "
                f"columns {', '.join(ensemble.names)}"
            )
        schedule = {"beta": betas}
    if missing := [name for name in ensemble.names if name not in schedule]:
        raise ValueError(f"schedule lacks the column {missing[0]!r}")
    controls = np.column_stack([np.array(schedule[name], float) for name in ensemble.names])
    if not 1 <= len(controls) <= MOST_ENSEMBLES:
        raise ValueError(f"schedule must list from 1 to {MOST_ENSEMBLES:,} ensembles")
    listed = controls[(controls != ensemble.reference).any(axis=1)]
    if len(listed):
        ensemble.through(listed).check_against(model.scales)
    return controls
