"""A phase diagram's numbers on a grid, for each site, and what they are called."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import ensemble_annealing as ea
from ensemble_annealing.typing import Floats

from .chart import Axis
from .units import Units, labelled

FINE, COARSE = (51, 41), (31, 25)  # points across and up; a reweighting at each takes its time
CONTROLS = {"field": "field h", "anisotropy": "anisotropy K", "control": "control"}
CONJUGATES = {"field": "magnetisation M / n", "anisotropy": "⟨s²⟩", "control": "conjugate M / n"}
QUANTITIES = {
    "order_parameter": "order parameter ⟨|m|⟩",
    "conjugate": "",  # which depends on the control
    "composition": "composition x",
    "susceptibility": "susceptibility χ / n",
    "heat_capacity": "heat capacity C / n",
    "entropy": "entropy S / n",
    "energy": "energy ⟨E⟩ / n",
    "log_z": "ln Z / n",
}
INTENSIVE = ("order_parameter", "composition")


@dataclass(frozen=True, eq=False)
class Sheet:
    """The slow part of a map, which several figures of one diagram can share.

    hottest: the temperature at the top; by default a little above any order.
    final: whether to find errors and boundaries too, on a finer grid, which takes some seconds.
    alloy: whether a field is called a chemical potential.
    """

    diagram: ea.PhaseDiagram
    hottest: float | None = None
    final: bool = True
    alloy: bool = False

    @property
    def units(self) -> Units:
        return Units.of(self.diagram.model)

    @property
    def quantities(self) -> list[str]:
        """Those that this diagram has."""
        diagram = self.diagram
        has = {"order_parameter": diagram.has_order, "composition": diagram.has_composition}
        return [name for name in QUANTITIES if has.get(name, True)]

    @property
    def usual_quantity(self) -> str:
        """The order parameter, unless the field turns it over: its sign then tells the phases."""
        model = self.diagram.model
        uniform = isinstance(model, ea.Ising) or getattr(model, "ordering", "") == "uniform"
        return "conjugate" if uniform and self.diagram.control == "field" else self.quantities[0]

    def label(self, quantity: str) -> str:
        units, name = self.units, QUANTITIES[quantity] or CONJUGATES[self.diagram.control]
        special = {"energy": units.energy, "susceptibility": units.beta}
        return labelled(name, special.get(quantity, units.name_of(quantity)))

    @property
    def control_axis(self) -> Axis:
        control = self.diagram.control
        name = "chemical potential μ" if self.alloy and control == "field" else CONTROLS[control]
        return Axis(labelled(name, self.units.name_of(control)), *self.diagram.values)

    @cached_property
    def temperature_axis(self) -> Axis:
        """Down to the cold end that is wanted, so that it holds still while the map fills in."""
        coldest, model = self.converted(self.diagram.end_beta), self.diagram.model
        if self.hottest is not None and not coldest < self.hottest < np.inf:
            raise ValueError(f"hottest must be above the cold end, T = {coldest:.4g}")
        usual = max(_above_any_order(model), 2 * coldest)
        label = labelled("temperature T", self.units.temperature)
        return Axis(label, coldest, self.hottest or usual)

    def converted(self, value: Any) -> Any:
        """From β to temperature, or back."""
        with np.errstate(divide="ignore"):
            return 1 / (self.diagram.boltzmann * np.asarray(value, float))

    @cached_property
    def temperatures(self) -> Floats:
        """The rows of the grid, from the coldest that has been reached; none above the top."""
        axis, reached = self.temperature_axis, self.converted(self.diagram.cold_beta)
        if reached >= axis.high:
            return np.empty(0)
        rows = np.linspace(*axis.limits, self._points[1])
        return np.append(reached, rows[rows > reached * (1 + 1e-6)])

    @cached_property
    def values(self) -> Floats:
        return np.linspace(*self.diagram.values, self._points[0])

    @cached_property
    def compositions(self) -> Floats:
        """For each row, from the least that the control's range gives there to the most."""
        if not self.diagram.has_composition:
            raise ValueError("A composition needs a field on spins of two values.")
        if not len(self.temperatures):
            return np.empty((0, self._points[0]))
        low, high = np.transpose(self.diagram.composition(self._betas, self.diagram.values))
        return low[:, None] + np.outer(high - low, np.linspace(0.002, 0.998, self._points[0]))

    @cached_property
    def by_control(self) -> pd.DataFrame:
        """A row for each point of the grid, by temperature and then by value."""
        if not len(self.temperatures):
            return pd.DataFrame()
        return self.diagram.table(self._betas, self.values, errors=self.final)

    @cached_property
    def by_composition(self) -> pd.DataFrame:
        if not len(self.compositions):
            return pd.DataFrame()
        # `against_composition` would find the boundaries too, which a growing map cannot wait for.
        values = self.diagram.value_at(self._betas, self.compositions)
        values = np.where(np.isnan(values), self.values, values)  # at an end, by rounding
        return self.diagram.table(self._betas, values, errors=self.final)

    def grid(self, table: pd.DataFrame, column: str) -> Floats:
        """(temperatures, across), for each site. NaN if the table lacks this column."""
        shape = len(self.temperatures), self._points[0]
        if column not in table:
            return np.full(shape, np.nan)
        sites = 1 if column.startswith(INTENSIVE) else self.diagram.sites
        return table[column].to_numpy(float).reshape(shape) / sites

    @property
    def boundaries(self) -> pd.DataFrame:
        lacking = pd.DataFrame(columns=["value", "beta", "temperature", "kind"])
        return self.diagram.boundaries if self.final and len(self.temperatures) else lacking

    @property
    def coexistence(self) -> pd.DataFrame:
        lacking = pd.DataFrame(columns=["temperature", "composition_low", "composition_high"])
        return self.diagram.coexistence if len(self.boundaries) else lacking

    @property
    def _points(self) -> tuple[int, int]:
        return FINE if self.final else COARSE

    @property
    def _betas(self) -> Floats:
        return np.minimum(self.converted(self.temperatures), self.diagram.cold_beta)[:, None]


def _above_any_order(model: ea.Model) -> float:
    """Mean-field theory orders too soon, and a model's own run ends well below its transition."""
    if isinstance(model, ea.Magnet) and model.mean_field_temperature > 0:
        return float(model.mean_field_temperature)
    return 3.5 / (model.boltzmann * abs(model.scales.beta))
