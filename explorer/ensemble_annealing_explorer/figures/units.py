"""The units of a model, and how a β is printed: as itself, or as a temperature."""

import decimal
import math
import re
from dataclasses import dataclass
from typing import Any, Self

# The nearest number first, and then its neighbours, one of which lies inside a range's end.
ROUNDINGS = (decimal.ROUND_HALF_EVEN, decimal.ROUND_FLOOR, decimal.ROUND_CEILING)
EVERYWHERE = (-math.inf, math.inf)
ENERGIES = (
    *("mean_energy", "total_energy", "cutoff", "e_min"),
    *("exchange", "second_exchange", "field", "anisotropy"),
)


@dataclass(frozen=True)
class Units:
    """Each name is empty in reduced units."""

    boltzmann: float = 1.0
    energy: str = ""

    @classmethod
    def of(cls, model: Any) -> Self:
        if model.boltzmann == 1:
            return cls()
        return cls(model.boltzmann, str(getattr(model, "unit", None) or ""))

    @property
    def beta(self) -> str:
        return inverse(self.energy)

    @property
    def temperature(self) -> str:
        return "" if self.boltzmann == 1 else "K"

    def name_of(self, quantity: str) -> str:
        """The unit of a control or of one end of its range, or of a density of states' method."""
        quantity = re.sub(r"_(start|end|from|to)$", "", quantity)
        if quantity in ENERGIES:
            return self.energy
        if quantity in ("heat_capacity", "entropy"):
            return self.temperature and "k_B"
        return self.beta if quantity == "beta" else ""


@dataclass(frozen=True)
class Thermometer:
    """Reads β, or else T = 1 / kβ."""

    units: Units
    temperature: bool = False

    @property
    def symbol(self) -> str:
        return "T" if self.temperature else "β"

    @property
    def unit(self) -> str:
        return self.units.temperature if self.temperature else self.units.beta

    def converted(self, value: float) -> float:
        """From β to the reading, or back."""
        if not self.temperature:
            return value
        return 1 / self.units.boltzmann / value if value else math.inf

    def rounded(
        self, beta: float, digits: int, within: tuple[float, float] = EVERYWHERE
    ) -> tuple[float, float]:
        """A reading of so many digits, and its own β, at which numbers beside it must be taken.

        That β stays within the range, for which a reading at its end may take more digits.
        """
        reading, (low, high) = self.converted(float(beta)), within
        for precision in range(digits, 16):
            for rounding in ROUNDINGS if precision > digits else ROUNDINGS[:1]:
                near = float(decimal.Context(precision, rounding).create_decimal(reading))
                own = self.converted(near)
                if math.isclose(own, inside := min(max(own, low), high), rel_tol=1e-12):
                    return near, inside
        return reading, beta

    def text(self, beta: float, digits: int, within: tuple[float, float] = EVERYWHERE) -> str:
        """The rounded reading, with its unit."""
        reading = self.rounded(beta, digits, within)[0]
        if math.isinf(reading):
            return "∞"
        text = f"{reading:#.{digits}g}".rstrip(".")
        if float(text) != reading or "e+" in text:
            text = f"{reading:.15g}"
        return with_unit(text, self.unit)


def inverse(unit: str) -> str:
    return f"1/({unit})" if "/" in unit else unit and f"1/{unit}"


def labelled(label: str, unit: str) -> str:
    """For an axis or a column."""
    return f"{label}, {unit}" if unit else label


def with_unit(number: str, unit: str) -> str:
    return f"{number} {unit.removeprefix('1')}" if unit else number
