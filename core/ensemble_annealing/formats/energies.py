"""Energies that another program sampled, with their temperatures and unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..checks import finite_numbers
from .labels import Temperature, unit_in
from .layouts import MOST_TEMPERATURES, Series, listed_temperatures, series_in
from .sheet import Sheet
from .text import Source, is_source

GAS_CONSTANT = 8.31446261815324e-3  # kJ/(mol K)
BOLTZMANN = {"kJ/mol": GAS_CONSTANT, "kcal/mol": GAS_CONSTANT / 4.184, "reduced": 1.0}


@dataclass(frozen=True, eq=False, repr=False)
class SampledEnergies:
    """One array of energies for each temperature, in the files' unit. β = 1 / (boltzmann × T)."""

    energies: tuple[Floats, ...]
    betas: Floats
    temperatures: Floats
    boltzmann: float
    unit: str

    @property
    def labels(self) -> list[str]:
        kelvin = "" if self.unit == "reduced" else " K"
        return [f"T = {temperature:.6g}{kelvin}" for temperature in self.temperatures]

    def __repr__(self) -> str:
        hottest, coldest = (self.labels[k] for k in (self.betas.argmin(), self.betas.argmax()))
        return (
            f"SampledEnergies({sum(map(len, self.energies)):,} energies, {self.unit}, in "
            f"{len(self.betas)} series from {coldest} to {hottest})"
        )


def read_energies(
    files: Source | Sequence[Source],
    temperatures: Any = None,
    *,
    unit: str | None = None,
    inverse: bool | None = None,
    column: str | int | None = None,
    decimal: str | None = None,
) -> SampledEnergies:
    """Read a column per temperature, a table of temperature and energy, or a file per temperature.

    files: one or a list. Each is a path or a (name, bytes) pair, of at most 256 MB unpacked.
    temperatures: numbers, or a file of them, in the order of the columns or files. Not needed
        where a header, a column or a file name such as `300K.xvg` gives them.
    unit: "kJ/mol" or "kcal/mol", with kelvin, or "reduced" for k_B = 1. Needed unless the file
        names it.
    inverse: True if the temperatures are values of β. A label such as `beta` says so too.
    column: the energy's column in a file of several quantities, by name or by number from 1.
        By default the potential energy.
    decimal: "." or ",", for a file that could be read with either.
    """
    sources: Any = files if np.iterable(files) and not is_source(files) else [files]
    sources = list(sources)
    if not 1 <= len(sources) <= MOST_TEMPERATURES:
        raise ValueError(f"files must list from 1 to {MOST_TEMPERATURES:,}, not {len(sources):,}")
    sheets = [Sheet(source, decimal) for source in sources]
    given = _given_temperatures(temperatures, decimal)
    series = series_in(sheets, given, column)
    unit = _unit(sheets, unit)
    listed = _reconciled(sheets, series, given)
    values, boltzmann = np.array([t.value for t in listed]), BOLTZMANN[unit]
    inverse = _are_betas(listed, inverse)
    if (values < 0).any() or not (inverse or values.all()):
        raise ValueError(f"temperatures must be above absolute zero, not {values.min():g}")
    with np.errstate(divide="ignore"):
        others = 1 / (boltzmann * values)
    betas, kelvin = (values, others) if inverse else (others, values)
    energies = tuple(np.array(each.energies) for each in series)
    for array in (*energies, betas, kelvin):
        array.flags.writeable = False
    return SampledEnergies(energies, betas, kelvin, boltzmann, unit)


def _given_temperatures(temperatures: Any, decimal: str | None) -> list[Temperature]:
    if temperatures is None:
        return []
    if is_source(temperatures):
        return listed_temperatures(Sheet(temperatures, decimal))
    return [Temperature(float(t), None) for t in finite_numbers("temperatures", temperatures).flat]


def _unit(sheets: Sequence[Sheet], given: str | None) -> str:
    choices = "'kJ/mol' or 'kcal/mol' with temperatures in kelvin, or 'reduced' for k_B = 1"
    unit = None
    if given is not None:
        unit = "reduced" if str(given).lower() == "reduced" else unit_in(str(given))
        if unit is None:
            raise ValueError(f"unit must be {choices}, not {given!r}")
    for sheet in sheets:
        if any("°c" in label.lower() or "celsius" in label.lower() for label in sheet.labels):
            raise sheet.error("temperatures must be in kelvin, not in °C")
        unit = unit or sheet.unit
        if sheet.unit not in (None, unit):
            raise sheet.error(f"its energies are in {sheet.unit}, which is not the unit {unit!r}")
    if unit is None:
        raise sheets[0].error(f"it does not name the unit of its energies. Give it: {choices}.")
    return unit


def _reconciled(
    sheets: Sequence[Sheet], series: Sequence[Series], given: Sequence[Temperature]
) -> list[Temperature]:
    """The given temperatures, which must agree with any that the files state."""
    if given and len(given) != len(series):
        raise ValueError(
            f"there are {len(given)} temperatures, but {len(series)} series of energies in "
            f"{sheets[0].name if len(sheets) == 1 else 'the files'}"
        )
    listed = []
    for k, (_, stated) in enumerate(series):
        sheet = sheets[min(k, len(sheets) - 1)]
        temperature = given[k] if given else stated
        if temperature is None:
            raise sheet.error(
                "its temperature is unknown. Give it, or name the file like 300K.xvg."
            )
        if stated and abs(stated.value - temperature.value) > 5e-3 * stated.value:
            raise sheet.error(
                f"series {k + 1} is labelled {stated.value:g}, but its temperature is given as "
                f"{temperature.value:g}. Check their order."
            )
        said = stated.inverse if stated and temperature.inverse is None else temperature.inverse
        listed.append(Temperature(temperature.value, said))
    return listed


def _are_betas(listed: Sequence[Temperature], inverse: bool | None) -> bool:
    said = {inverse, *(temperature.inverse for temperature in listed)} - {None}
    if len(said) > 1:
        raise ValueError("the temperatures are called T in one place and β in another")
    return any(said)
