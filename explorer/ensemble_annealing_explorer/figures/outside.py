"""Figures of energies from another program. Each is drawn from an `Analysis`."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ensemble_annealing.typing import Floats

from .chart import Axis, Chart, Figure
from .colours import GUIDE
from .marks import Dots, Line, error_band

if TYPE_CHECKING:
    from ..analysis import Analysis


def _density(analysis: "Analysis") -> list[Chart]:
    table, unit = analysis.density, analysis.data.unit
    energies, errors = table["energy"].to_numpy(), table["log_g_error"].to_numpy()
    log_g = table["log_density" if "log_density" in table else "log_g"].to_numpy()
    label = "energy E" if unit == "reduced" else f"energy E, {unit}"
    return [
        _curve(Axis.around(label, energies), "ln g(E) − max", energies, log_g - log_g.max(), errors)
    ]


def _heat_capacity(analysis: "Analysis") -> list[Chart]:
    table = analysis.thermodynamics
    values, errors = (table[name].to_numpy() for name in ("heat_capacity", "heat_capacity_error"))
    return [_curve(_warmth_axis(analysis), "C / k", _warmth(analysis, table), values, errors)]


def _ladders(analysis: "Analysis") -> list[Chart]:
    marks = [
        Dots(_rates(analysis, analysis.present), colour=GUIDE, size=7, label="yours"),
        Dots(_rates(analysis, analysis.better), label="better"),
    ]
    return [Chart(_warmth_axis(analysis), Axis("swap rate", -0.04, 1.04), marks)]


def _curve(x: Axis, label: str, at: Floats, values: Floats, errors: Floats) -> Chart:
    y = Axis.around(label, values - 2 * errors, values + 2 * errors, margin=0.08)
    # One temperature, or one energy, makes no line.
    mark = Line if np.ptp(at) else Dots
    return Chart(x, y, [error_band((at, values, errors)), mark((at, values))])


def _rates(analysis: "Analysis", ladder: pd.DataFrame) -> tuple[Floats, Floats]:
    rungs = _warmth(analysis, ladder)
    return (rungs[1:] + rungs[:-1]) / 2, ladder["swap_rate_to_next"].to_numpy()[:-1]


def _warmth(analysis: "Analysis", table: pd.DataFrame) -> Floats:
    """Temperatures, unless one of them is infinite."""
    return table["temperature" if analysis.data.betas.all() else "beta"].to_numpy()


def _warmth_axis(analysis: "Analysis") -> Axis:
    label = "temperature T" if analysis.data.unit == "reduced" else "temperature T, K"
    label = label if analysis.data.betas.all() else "inverse temperature β"
    return Axis.around(label, _warmth(analysis, analysis.present))


OUTSIDE_FIGURES = [
    Figure("Density of states", "From all temperatures at once, up to a constant.", _density),
    Figure(
        "Heat capacity",
        "In units of Boltzmann's constant, and without the kinetic energy.",
        _heat_capacity,
    ),
    Figure(
        "Ladders",
        "Predicted swap rates of your temperatures, and of as many placed for equal rates.",
        _ladders,
    ),
]
