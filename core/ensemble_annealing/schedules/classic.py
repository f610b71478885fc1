"""Temperature schedules from the literature, to compare with annealing's own."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import finite_numbers, number_between, number_pair, whole_number
from ..arrays import Floats, normalised
from ..density import DensityOfStates
from .scheduler import MOST_ENSEMBLES


def salamon_schedule(dos: DensityOfStates, beta: Any = (0, 1), divergence: float = 0.01) -> Floats:
    """Constant thermodynamic speed (Salamon and others, 1988): δβ = β √(2D / C) = √(2D / Var E).

    dos: a density of states, such as `run.dos`.
    beta: the two ends, in inverse units of energy.
    divergence: D, the relative entropy of each step.
    """
    start, end = dos.checked(number_pair("beta", beta))
    speed = math.sqrt(2 * number_between("divergence", divergence))
    dos = dos.coarse()
    betas = [start]
    while (left := end - betas[-1]) != 0:
        if len(betas) == MOST_ENSEMBLES:
            raise ValueError(f"divergence is too small: the limit is {MOST_ENSEMBLES:,} steps")
        p = normalised(dos.log_g - betas[-1] * dos.energies)
        spread = math.sqrt(p @ (dos.energies - p @ dos.energies) ** 2)
        arrives = speed >= spread * abs(left)
        betas.append(end if arrives else betas[-1] + math.copysign(speed / spread, left))
    return np.array(betas)


def linear_schedule(beta: Any, count: int) -> Floats:
    """`count` values of β in equal steps, both ends included.

    beta: the two ends, in inverse units of energy.
    """
    return np.linspace(*number_pair("beta", beta), num=_checked_count(count))


def geometric_schedule(beta: Any, count: int) -> Floats:
    """`count` values of β in equal ratios.

    beta: the two ends, in inverse units of energy.
    """
    start, end = number_pair("beta", beta)
    if start * end <= 0:
        raise ValueError(f"beta must not reach 0 in a geometric schedule, as {beta!r} does")
    return np.geomspace(start, end, _checked_count(count))


def logarithmic_schedule(beta: Any, count: int) -> Floats:
    """`count` values of β that grow as ln(1 + k), after Geman and Geman (1984).

    beta: the two ends, in inverse units of energy.
    """
    growth = np.log1p(np.arange(_checked_count(count)))
    return np.interp(growth, growth[[0, -1]], number_pair("beta", beta))


def compare_schedules(dos: DensityOfStates, schedules: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each named list of β.

    dos: a density of states, such as `run.dos`.
    length: Σ √(KL(p′ ‖ p) + KL(p ‖ p′)) over neighbours. It is nearly the same for all fine
        schedules between two temperatures.
    dissipation: Σ KL(p′ ‖ p). It is at least about length² / (2 × steps), which equal steps reach.
    """
    rows = {}
    for name, schedule in schedules.items():
        listed = schedule["beta"] if isinstance(schedule, pd.DataFrame) else schedule
        betas = finite_numbers(f"schedule {name!r}", listed)
        if betas.ndim != 1 or len(betas) < 2:
            raise ValueError(f"schedule {name!r} must list at least two β")
        steps, energies = np.diff(betas), dos.mean_energy(betas)
        divergences = -steps * energies[1:] - np.diff(dos.log_z(betas))
        rows[name] = {
            "ensembles": len(betas),
            "length": np.sqrt(np.abs(steps * np.diff(energies))).sum(),
            "dissipation": divergences.sum(),
            "largest_divergence": divergences.max(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("schedule")


def _checked_count(count: int) -> int:
    return whole_number("count", count, 2, MOST_ENSEMBLES)
