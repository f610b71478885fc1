"""The figures of a finished analysis, drawn from its tables: in a report, and for outside energies.

Where the page has the same figure of a run, this is that figure with another source of numbers.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ensemble_annealing.typing import Floats

from . import density, thermodynamics
from .chart import Axis, Chart, Figure
from .colours import GUIDE
from .marks import Dots, estimate_marks, thinned
from .units import inverse, labelled


@dataclass(frozen=True, eq=False)
class Tables:
    """`named` holds the tables of `ensemble_annealing.analysis`, by the names of their files."""

    named: Mapping[str, pd.DataFrame]
    unit: str  # of energy
    by_temperature: bool  # or else by β
    with_pv: bool = False  # whether the energy is U + pV

    def warmth(self, table: pd.DataFrame) -> Floats:
        return table["temperature" if self.by_temperature else "beta"].to_numpy(float)

    @property
    def warmth_axis(self) -> Axis:
        label = "temperature T" if self.unit == "reduced" else "temperature T, K"
        if not self.by_temperature:
            label = self.with_unit("inverse temperature β", inverse(self.unit))
        return Axis.around(label, self.warmth(self.named["thermodynamics"]))

    def with_unit(self, label: str, unit: str = "") -> str:
        """By default that of energy."""
        return label if self.unit == "reduced" else labelled(label, unit or self.unit)


def figures_of(tables: Tables) -> Iterator[Figure]:
    """All that these tables have the numbers for."""
    yield from (HEAT_CAPACITY, DENSITY, MEAN_ENERGY, LOG_Z, ENTROPY)
    columns = list(map(str, tables.named["thermodynamics"]))
    for column in columns:
        if column.startswith("mean_") and column != "mean_energy" and f"{column}_error" in columns:
            name = column.removeprefix("mean_").replace("_", " ")
            explanation = "From the stored states, reweighted."
            yield Figure(f"Mean {name}", explanation, partial(_along, column, name))
    if "schedule" in tables.named:
        yield DESCENT
    if "ladder" in tables.named:
        yield LADDERS


def _curve(x: Axis, label: str, at: Floats, values: pd.Series, errors: pd.Series) -> list[Chart]:
    kept = np.isfinite(at) & np.isfinite(values.to_numpy())
    found = at[kept], values.to_numpy()[kept], errors.fillna(0).to_numpy()[kept]
    y = Axis.around(label, found[1] - 2 * found[2], found[1] + 2 * found[2], margin=0.08)
    return [Chart(x, y, estimate_marks(found))]


def _along(column: str, label: str, tables: Tables) -> list[Chart]:
    table = tables.named["thermodynamics"]
    if column == "mean_energy" and tables.with_pv:
        label = "⟨U + pV⟩"
    if column in ("mean_energy", "heat_capacity", "entropy"):
        label = tables.with_unit(label, "" if column == "mean_energy" else "k_B")
    at = tables.warmth(table)
    return _curve(tables.warmth_axis, label, at, table[column], table[f"{column}_error"])


def _density(tables: Tables) -> list[Chart]:
    table = tables.named["density_of_states"]
    energies, log_g = table["energy"].to_numpy(), table.get("log_density", table["log_g"])
    x = Axis.around(tables.with_unit("E = U + pV" if tables.with_pv else "energy E"), energies)
    return _curve(x, "ln g(E)", energies, log_g, table["log_g_error"])


def _descent(tables: Tables) -> list[Chart]:
    table = tables.named["schedule"]
    parts = [part for _, part in table.groupby("run")] if "run" in table else [table]
    marks = [
        Dots(thinned(np.arange(len(part)), part["mean_energy"]), size=4, name="sampled")
        for part in parts
    ]
    x = Axis.around("ensemble", [0], [len(part) for part in parts])
    return [Chart(x, Axis.around(tables.with_unit("mean energy"), table["mean_energy"]), marks)]


def _ladders(tables: Tables) -> list[Chart]:
    def rates(name: str) -> tuple[Floats, ...]:
        if name not in tables.named:
            return ()
        ladder = tables.named[name].drop_duplicates("beta").sort_values("beta")
        rungs = tables.warmth(ladder)
        return (rungs[1:] + rungs[:-1]) / 2, ladder["swap_rate_to_next"].to_numpy()[:-1]

    marks = [
        Dots(rates("series"), colour=GUIDE, size=7, label="yours"),
        Dots(rates("ladder"), label="suggested"),
    ]
    return [Chart(tables.warmth_axis, Axis("swap rate", -0.04, 1.04), marks)]


def _tabulated(figure: Figure, column: str) -> Figure:
    charts = partial(_along, column, thermodynamics.SYMBOLS[column])
    return Figure(figure.title, figure.explanation, charts)


HEAT_CAPACITY = _tabulated(thermodynamics.HEAT_CAPACITY, "heat_capacity")
MEAN_ENERGY = _tabulated(thermodynamics.MEAN_ENERGY, "mean_energy")
LOG_Z = _tabulated(thermodynamics.LOG_Z, "log_z")
ENTROPY = _tabulated(thermodynamics.ENTROPY, "entropy")
DENSITY = Figure(
    density.FIGURE.title,
    "The logarithm of the number of states at each level, or in a unit of energy.",
    _density,
)
DESCENT = Figure("Schedule", "The ensembles in the order in which they were sampled.", _descent)
LADDERS = Figure(
    "Ladders",
    "The swap rates that parallel tempering would have between neighbouring temperatures.",
    _ladders,
)
