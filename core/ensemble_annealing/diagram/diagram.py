"""The result of `phase_diagram`."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import finite_numbers
from ..arrays import Floats, State, States
from ..critical.point import FIRST_ORDER
from ..estimation.joint_density import JointDensity
from ..estimation.moments import ORDER, E, M, Measured
from ..formats.dataset import Dataset
from ..interrupts import uninterrupted
from ..models.model import Model
from ..samples.joint import JointStage
from ..samples.samples import FiniteShare
from ..trust import Doubt, ExtrapolationWarning, warn
from . import profiles
from .alloy import Alloy
from .boundaries import Finder, Point
from .outline import Outline

if TYPE_CHECKING:
    import pandas as pd

Quantity = Callable[["PhaseDiagram", ArrayLike, ArrayLike], Any]


def _quantity(name: str, meaning: str) -> tuple[Quantity, Quantity]:
    """The method of this name, and its twin for the error."""

    def estimate(self: "PhaseDiagram", beta: ArrayLike, value: ArrayLike) -> Any:
        return self._one(name, beta, value, errors=False)

    def error(self: "PhaseDiagram", beta: ArrayLike, value: ArrayLike) -> Any:
        return self._one(name, beta, value, errors=True)

    estimate.__name__, error.__name__ = name, f"{name}_error"
    point = "\n\nbeta, value: numbers or arrays that broadcast, with β in inverse units of energy."
    estimate.__doc__, error.__doc__ = meaning + point, f"The standard error of `{name}`.{point}"
    return estimate, error


@dataclass(frozen=True, eq=False, repr=False)
class PhaseDiagram:
    """A finite lattice, or any other model, at every β and every value of a control.

    Its energy is E = E₀ − value × M. Methods take `beta` and `value`, as numbers or as arrays that
    broadcast, and answer in kind. Quantities are those of the whole system, with k_B = 1.

    model: the one that was given; with `control=`, that at the low end.
    cold_beta: how far the whole map reaches.
    largest_error: of ln Z over the map.
    warnings: reasons to distrust a region of the map, each of which names it.
    settings, seed, stop_reason, spent: as in a `Run`.
    """

    model: Model
    cold_beta: float
    largest_error: float
    warnings: list[Doubt]
    settings: Mapping[str, Any]
    seed: int
    stop_reason: str
    spent: Mapping[str, Mapping[str, float]]
    _outline: Outline
    _stages: tuple[JointStage, ...]
    _share: FiniteShare
    _in_doubt: np.ndarray  # for each ensemble
    _states: States  # (ensembles, copies, …)
    _places: Floats  # (ensembles, copies, 2): their E₀ and M
    _solved: Callable[[], JointDensity]
    _state: Dataset | Callable[[], Dataset]  # what else it takes to go on
    _given: Any = field(default=None)  # the function, if the model was given as one

    log_z, log_z_error = _quantity("log_z", "ln Z, which is absolute: ln of all states at β = 0.")
    energy, energy_error = _quantity("energy", "⟨E⟩, with the control's own term.")
    conjugate, conjugate_error = _quantity(
        "conjugate", "⟨M⟩ = ⟨−∂E/∂value⟩: for a field, the total magnetisation along it."
    )
    susceptibility, susceptibility_error = _quantity("susceptibility", "∂⟨M⟩/∂value = β Var M.")
    heat_capacity, heat_capacity_error = _quantity("heat_capacity", "β² Var E, at a fixed value.")
    entropy, entropy_error = _quantity("entropy", "ln Z + β⟨E⟩.")
    order_parameter, order_parameter_error = _quantity(
        "order_parameter", "⟨|m|⟩. If the order changes within the range, that of the strongest."
    )
    composition, composition_error = _quantity(
        "composition", "The share of the sites that hold the higher of a spin's two values."
    )

    @property
    def control(self) -> str:
        """Which was given: "field", "anisotropy" or "control"."""
        return self._outline.control

    @property
    def values(self) -> tuple[float, float]:
        """The range of the control, ascending."""
        return self._outline.low, self._outline.high

    @property
    def end_beta(self) -> float:
        """The cold end that was asked for."""
        return self._outline.end_beta

    @property
    def sites(self) -> int:
        """The model's `sites`, or else the numbers in a state."""
        return self._outline.sites

    @property
    def boltzmann(self) -> float:
        """k_B: the temperature is 1 / (k_B β)."""
        return self._outline.boltzmann

    @property
    def has_order(self) -> bool:
        """Whether the model has an order parameter."""
        return self._outline.has_order

    @property
    def has_composition(self) -> bool:
        """Whether the control is a field on spins of two values, and so a chemical potential."""
        return bool(self._outline.species)

    @cached_property
    def ensembles(self) -> "pd.DataFrame":
        """Those that were sampled, in their order, and whether a warning names their region."""
        betas, values = np.array([(stage.beta, stage.value) for stage in self._stages]).T
        samples = [int(stage.counts.sum()) for stage in self._stages]
        table = self._frame(betas, values, {"samples": samples, "in_doubt": self._in_doubt})
        return table.rename_axis("ensemble")

    @cached_property
    def boundaries(self) -> "pd.DataFrame":
        """Points on the coexistence lines and the ridges of this lattice, each with its `kind`.

        That is "first order", "continuous", or "ridge" in a model with no order parameter. On a
        larger lattice they move a little. `find_transition` takes one point to the infinite one.
        """
        names = "beta", "value", "beta_error", "value_error"
        beta, value, beta_error, value_error = (
            np.array([getattr(point, name) for point in self._points], float) for name in names
        )
        errors = {"beta_error": beta_error, "value_error": value_error}
        errors["temperature_error"] = beta_error / (self.boltzmann * beta**2)
        kinds = np.array([point.kind for point in self._points], str)
        table = self._frame(beta, value, errors | {"kind": kinds})
        columns = [
            name + end for name in ("value", "beta", "temperature") for end in ("", "_error")
        ]
        return table[[*columns, "kind"]]

    @cached_property
    def coexistence(self) -> "pd.DataFrame":
        """For each first-order point of the `boundaries`, the two phases that meet there.

        `conjugate_low` and `conjugate_high` are their ⟨M⟩. An alloy has `composition_low` and
        `composition_high` too. Between those it parts into these two phases.
        """
        points = [point for point in self._points if point.kind == FIRST_ORDER]
        points.sort(key=lambda point: -point.beta)
        betas, values = np.reshape([(point.beta, point.value) for point in points], (-1, 2)).T
        means, errors = np.empty((2, 2, len(points)))
        for k, point in enumerate(points):
            here = profiles.two_phases(self._density, point.beta, point.value)
            shifted = point.beta + point.beta_error, point.value + point.value_error
            shift = profiles.two_phases(self._density, *shifted).value - here.value
            means[:, k], errors[:, k] = here.value, np.hypot(here.error, shift)
        columns: dict[str, Floats] = {}
        for side, mean, error in zip(("low", "high"), means, errors, strict=True):
            columns |= {f"conjugate_{side}": mean, f"conjugate_{side}_error": error}
            if self.has_composition:
                share, scaled = self._alloy.composition(Measured(mean, error[:, None]))
                columns |= {f"composition_{side}": share, f"composition_{side}_error": scaled[:, 0]}
        return self._frame(betas, values, columns)

    def table(self, beta: ArrayLike, value: ArrayLike, errors: bool = True) -> "pd.DataFrame":
        """All quantities, with a row for each pair that the arguments broadcast to.

        beta, value: numbers or arrays, with β in inverse units of energy.
        errors: whether to add a column of errors for each, which takes about twice as long.
        """
        betas, values = (each.ravel() for each in self._checked(beta, value))
        columns = {}
        for name, measured in self._measured(betas, values, errors).items():
            columns[name] = measured.value
            if errors:
                columns[f"{name}_error"] = self._error(name, measured)
        return self._frame(betas, values, columns)

    def profile(self, beta: float, value: float) -> "pd.DataFrame":
        """The distribution of M, with a row for each of its levels, or else for each bin.

        `free_energy` is Landau's: −ln of the `probability`, in units of k_B T, counted from its
        lowest value. It is NaN where too few samples lie, as between two cold phases.

        beta, value: the point, with β in inverse units of energy.
        """
        import pandas as pd

        return pd.DataFrame(profiles.profile(self._density, *self._point(beta, value)))

    def state(self, beta: float, value: float) -> State:
        """A typical state there: the stored one whose E and M lie nearest to a likely pair.

        beta, value: the point, with β in inverse units of energy.
        """
        nearest = profiles.most_typical(self._density, *self._point(beta, value), self._places)
        states = self._states.reshape(-1, *self._states.shape[2:])
        return self.model.present(states[nearest]).copy()

    def value_at(self, beta: ArrayLike, composition: ArrayLike) -> Any:
        """The chemical potential that gives this composition, or NaN if none in the range does.

        beta: in inverse units of energy. It broadcasts with the composition.
        composition: the share of the sites with the higher value, from 0 to 1.
        """
        betas = self._checked(beta, self.values[0])[0]
        betas, shares = np.broadcast_arrays(betas, finite_numbers("composition", composition))
        if ((shares < 0) | (shares > 1)).any():
            raise ValueError("composition is a share of the sites, and must lie from 0 to 1")
        values = self._alloy.potentials(betas, shares)
        return values if values.ndim else float(values)

    def against_composition(
        self, beta: ArrayLike, composition: ArrayLike, errors: bool = False
    ) -> "pd.DataFrame":
        """The `table` at the chemical potentials that give these compositions.

        Rows that the range does not reach are NaN. The column `two_phases` says whether a mixture
        of two phases has this composition. Its heat capacity is still that at a fixed potential.

        beta, composition: as in `value_at`, with β in inverse units of energy.
        errors: as in `table`.
        """
        values = self.value_at(beta, composition)
        betas, shares, values = (a.ravel() for a in np.broadcast_arrays(beta, composition, values))
        reached = np.flatnonzero(~np.isnan(values))
        table = self.table(betas[reached], values[reached], errors).set_index(reached)
        table = table.reindex(range(len(values)))
        table[["beta", "temperature"]] = self._frame(betas, values, {})[["beta", "temperature"]]
        table["composition"] = shares
        table["two_phases"] = self._alloy.unmixed(betas, shares, self._finder)
        return table

    @uninterrupted()
    def save(self, path: str | os.PathLike[str]) -> None:
        """As netCDF, for `load` and `resume`. A failed write leaves an older file as it was.

        path: of the file, which by custom ends in .nc.
        """
        from ..formats.netcdf import write_atomically

        write_atomically(path, self.to_bytes())

    @uninterrupted()
    def to_bytes(self) -> bytes:
        """The content of the file that `save` writes."""
        from ..formats.netcdf import encode  # with xarray, which takes a while to import
        from .stored import pack_diagram

        return encode(pack_diagram(vars(self)))

    def __repr__(self) -> str:
        (low, high), ending = self.values, self.stop_reason
        lines = [
            f"PhaseDiagram of {self.model}",
            f"{self.control} from {low:g} to {high:g}, β from 0 to {self.cold_beta:.4g}: "
            f"{len(self._stages):,} ensembles, {ending}",
            f"error of ln Z: at most {self.largest_error:.2g}",
        ]
        return "\n".join([*lines, *(f"warning: {message}" for message in self.warnings)])

    @cached_property
    def _density(self) -> JointDensity:
        return self._solved()

    @cached_property
    def _finder(self) -> Finder:
        betas = np.array([stage.beta for stage in self._stages])
        return Finder(self._density, self._outline, betas[betas <= self.cold_beta])

    @cached_property
    def _points(self) -> list[Point]:
        return self._finder.points()

    @property
    def _alloy(self) -> Alloy:
        if not self.has_composition:
            raise ValueError("a composition needs field= on a Magnet whose spins have two values")
        return Alloy(self._density, self._outline)

    def _one(self, name: str, beta: ArrayLike, value: ArrayLike, errors: bool) -> Any:
        if name == "order_parameter" and not self.has_order:
            raise ValueError(f"{self.model} has no observable named order_parameter")
        if name == "composition":
            _ = self._alloy  # which refuses a map that has none
        betas, values = self._checked(beta, value)
        measured = self._measured(betas.ravel(), values.ravel(), errors)[name]
        numbers = self._error(name, measured) if errors else measured.value
        return numbers.reshape(betas.shape) if betas.ndim else float(numbers[0])

    def _measured(self, betas: Floats, values: Floats, errors: bool) -> dict[str, Measured]:
        at, log_volume = self._density.moments(betas, values, errors), self._outline.log_volume
        log_volume += self._share.log
        known = {
            "log_z": at.log_z.plus(log_volume),
            "energy": at.mean(E),
            "conjugate": at.mean(M),
            "susceptibility": at.variance(M).times(betas),
            "heat_capacity": at.variance(E).times(betas**2),
            "entropy": at.entropy.plus(log_volume),
        }
        if self.has_order:
            known["order_parameter"] = at.mean(ORDER)
        if self.has_composition:
            known["composition"] = self._alloy.composition(at.mean(M))
        return known

    def _error(self, name: str, measured: Measured) -> Floats:
        absolute = name in ("log_z", "entropy")
        return np.hypot(measured.error, self._share.error if absolute else 0.0)

    def _point(self, beta: float, value: float) -> tuple[float, float]:
        betas, values = self._checked(beta, value)
        if betas.ndim:
            raise ValueError("beta and value must be single numbers here")
        return float(betas), float(values)

    def _checked(self, beta: ArrayLike, value: ArrayLike) -> tuple[Floats, Floats]:
        """As arrays of one shape, with a warning if they lie outside the map."""
        betas, values = finite_numbers("beta", beta), finite_numbers("value", value)
        ranges = [("β", betas, (0.0, self.cold_beta)), (self.control, values, self.values)]
        for name, given, (low, high) in ranges:
            slack = 1e-9 * (high - low)
            if (outside := given[(given < low - slack) | (given > high + slack)]).size:
                finding = (
                    f"{name} = {outside[0]:.4g} lies outside the map, {low:.4g} to {high:.4g}, so "
                    "the result and its error are extrapolations."
                )
                warn(ExtrapolationWarning.doubt(finding, "Make a map that includes it."))
        try:
            betas, values = np.broadcast_arrays(betas, values)
        except ValueError:
            raise ValueError(
                f"beta of shape {betas.shape} and value of shape {values.shape} do not broadcast. "
                "For a grid, give beta[:, None]."
            ) from None
        return betas, values

    def _frame(self, betas: Floats, values: Floats, columns: Mapping[str, Any]) -> "pd.DataFrame":
        import pandas as pd  # which is slow to import

        with np.errstate(divide="ignore"):
            temperatures = 1 / (self.boltzmann * betas)
        return pd.DataFrame(
            {"beta": betas, "temperature": temperatures, "value": values, **columns}
        )
