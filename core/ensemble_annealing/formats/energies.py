"""Energies that another program sampled, with their temperatures and unit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arguments import finite_numbers
from ..arrays import Floats
from ..trust import warn
from .labels import Temperature, temperature_in_path
from .layouts import listed_temperatures
from .pressure import add_pv, given_pressure
from .programs import read_files
from .reading import MOST_TEMPERATURES, Reading, Request, Series, listed
from .sheet import Sheet
from .text import Source, is_source, read_text, read_texts
from .units import BOLTZMANN, CHOICES, checked_unit


@dataclass(frozen=True, eq=False, repr=False)
class SampledEnergies:
    """One array of energies for each temperature, in the files' unit. β = 1 / (boltzmann × T).

    betas, temperatures: one for each array. T is in kelvin, unless the unit is "reduced".
    format, column, unit_source, temperature_source, left_out: how the files were read, in words.
        `print` shows them all, and `description` holds them by their headings.
    warnings: reasons to doubt that the files hold what reweighting needs.
    energy: "U", or "U + pV" at constant pressure.
    ensemble: in words, with the pressure, and whether the files show that it is canonical.
    """

    energies: tuple[Floats, ...]
    betas: Floats
    temperatures: Floats
    boltzmann: float
    unit: str
    format: str = "arrays"
    column: str = "all"
    unit_source: str = "as given"
    temperature_source: str = "as given"
    left_out: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    energy: str = "U"
    ensemble: str = "taken to be canonical"

    @property
    def labels(self) -> list[str]:
        """A name for each array, such as "T = 300 K"."""
        kelvin = "" if self.unit == "reduced" else " K"
        return [f"T = {temperature:.6g}{kelvin}" for temperature in self.temperatures]

    @property
    def description(self) -> dict[str, str]:
        """How the files were read, in words, by heading."""
        values = listed([f"{temperature:.6g}" for temperature in self.temperatures])
        kelvin = "" if self.unit == "reduced" else " (K)"
        return {
            "Format": self.format,
            "Column": self.column,
            "Unit": f"{self.unit}, {self.unit_source}",
            "Temperatures": f"{values}{kelvin}, {self.temperature_source}",
            "Ensemble": self.ensemble,
            "Left out": "; ".join(self.left_out) or "nothing",
        }

    def __repr__(self) -> str:
        hottest, coldest = (self.labels[k] for k in (self.betas.argmin(), self.betas.argmax()))
        lines = "".join(f"\n  {heading}: {text}" for heading, text in self.description.items())
        return (
            f"SampledEnergies({sum(map(len, self.energies)):,} energies, {self.unit}, in "
            f"{len(self.betas)} series from {coldest} to {hottest}){lines}"
        )


def read_energies(
    files: Source | Sequence[Source],
    temperatures: Any = None,
    *,
    unit: str | None = None,
    inverse: bool | None = None,
    column: str | int | None = None,
    decimal: str | None = None,
    pressure: str | float | None = None,
) -> SampledEnergies:
    """Read plain tables, or the output of LAMMPS, AMBER, NAMD, GROMACS, ASE, CP2K, i-PI or PLUMED.

    files: one or a list. Each is a path or a (name, bytes) pair, of at most 256 MB. Gzipped files
        may unpack to 256 MB together.
    temperatures: numbers, or a file of them, in the order of the columns or files. Not needed
        where a header, a column, a thermostat's setting or a name such as `300K.xvg` gives them.
    unit: "kJ/mol", "kcal/mol", "eV", "meV" or "hartree", with kelvin, or "reduced" for k_B = 1.
        Needed unless the file or its format states it.
    inverse: True if the temperatures are values of β. A label such as `beta` says so too.
    column: the energy's column in a file of several quantities, by name or by number from 1.
        By default the potential energy.
    decimal: "." or ",", for a file that could be read with either.
    pressure: the one that was set, for files that have the volume but do not state it. The
        energies are then U + pV. It needs its unit, as in "1 bar" (or atm, Pa, kPa, MPa, GPa,
        kbar), but is a bare number in reduced units. If the volume's column names no unit, add
        that too: "1 bar, nm^3" (or A^3, bohr^3, m^3).
    """
    sources: Any = files if np.iterable(files) and not is_source(files) else [files]
    sources = list(sources)
    if not 1 <= len(sources) <= MOST_TEMPERATURES:
        raise ValueError(f"files must list from 1 to {MOST_TEMPERATURES:,}, not {len(sources):,}")
    given, unit = _given_temperatures(temperatures, decimal), checked_unit(unit)
    request = Request(given, unit, inverse, column, decimal, len(sources))
    readings = read_files(read_texts(sources), request)
    unit, unit_source = _unit(readings, unit)
    set_pressure = add_pv(readings, unit, given_pressure(pressure, unit))
    _compare_sizes(readings)
    series, temperature_source = _with_temperatures(readings, given)
    found = [each.temperature for each in series if each.temperature]
    values, boltzmann = np.array([t.value for t in found]), BOLTZMANN[unit]
    inverse = _are_betas(found, inverse)
    if not np.isfinite(values).all():
        raise ValueError(f"temperatures must be finite, not {values.max():g}")
    if (values < 0).any() or not (inverse or values.all()):
        raise ValueError(f"temperatures must be above absolute zero, not {values.min():g}")
    with np.errstate(divide="ignore", over="ignore"):
        others = 1 / (boltzmann * values)
    betas, kelvin = (values, others) if inverse else (others, values)
    energies = tuple(np.ascontiguousarray(each.energies) for each in series)
    for array in (*energies, betas, kelvin):
        array.flags.writeable = False
    warnings = _each_once(message for reading in readings for message in reading.warnings)
    for message in warnings:
        warn(message)
    return SampledEnergies(
        energies,
        betas,
        kelvin,
        boltzmann,
        unit,
        format="; ".join(_each_once(reading.format for reading in readings)),
        column="; ".join(_each_once(reading.column for reading in readings)),
        unit_source=unit_source,
        temperature_source=temperature_source,
        left_out=_left_out(readings),
        warnings=warnings,
        energy="U + pV" if set_pressure else "U",
        ensemble=_ensemble(readings, set_pressure),
    )


def _compare_sizes(readings: Sequence[Reading]) -> None:
    """Series that are pooled must be of one system."""
    sizes: dict[str, list[float]] = {}
    for reading in readings:
        for name, values in reading.sizes.items():
            sizes.setdefault(name, []).extend(values)
        if not reading.barostats:
            fixed = [s.volumes[0] for s in reading.series if s.volumes is not None]
            sizes.setdefault("volume", []).extend(fixed)
    for name, values in sizes.items():
        if values and np.ptp(values) > (1e-4 * max(values) if name == "volume" else 0):
            readings[0].warnings.append(
                f"The series differ in their {name}, from {min(values):.6g} to {max(values):.6g}. "
                "They are then of different systems, and reweighting them together is not valid."
            )


def _ensemble(readings: Sequence[Reading], pressure: str | None) -> str:
    if pressure:
        return f"constant pressure ({pressure}), so the energy is U + pV"
    if any(reading.barostats or reading.shown_canonical is False for reading in readings):
        return "in doubt, as the warnings say"
    if all(reading.shown_canonical for reading in readings):
        return "canonical, as the settings show"
    return "taken to be canonical, since the format records no settings"


def _given_temperatures(temperatures: Any, decimal: str | None) -> list[Temperature]:
    if temperatures is None:
        return []
    if is_source(temperatures):
        return listed_temperatures(Sheet(read_text(temperatures), decimal))
    return [Temperature(float(t), None) for t in finite_numbers("temperatures", temperatures).flat]


def _unit(readings: Sequence[Reading], given: str | None) -> tuple[str, str]:
    """The unit, and where it comes from."""
    unit = given
    for reading in readings:
        if reading.unit and reading.unit not in BOLTZMANN:
            raise reading.error(f"its energies are in {reading.unit}. Convert them to {CHOICES}.")
        unit = unit or reading.unit
        if reading.unit not in (None, unit):
            other = "the unit" if given else "the other files' unit"
            raise reading.error(
                f"its energies are in {reading.unit}, which is not {other} {unit!r}"
            )
    first = readings[0]
    if unit:
        stated = any(reading.unit for reading in readings)
        return unit, "as the file or its format states" if stated else "as given"
    if first.usual_unit is None:
        raise first.error(f"it does not name the unit of its energies. Give it: {CHOICES}.")
    first.warnings.append(
        f"A {first.format} does not record its unit, so the program's default, {first.usual_unit}, "
        "was taken. Give the unit to confirm or change it."
    )
    return first.usual_unit, "the program's default"


def _with_temperatures(
    readings: Sequence[Reading], given: Sequence[Temperature]
) -> tuple[list[Series], str]:
    """What a file holds must agree with what is given. What it is called counts only after both."""
    owned = [(reading, series) for reading in readings for series in reading.series]
    if any(reading.grouped for reading in readings) and all(s.temperature for _, s in owned):
        owned = [(readings[0], series) for series in _joined([series for _, series in owned])]
        if len(given) == len(owned):  # rows have no order of temperatures to keep to
            owned = [owned[k] for k in np.argsort(np.argsort([t.value for t in given]))]
    if len(owned) > MOST_TEMPERATURES:
        raise ValueError(f"the files hold more series than the limit of {MOST_TEMPERATURES:,}")
    if given and len(given) != len(owned):
        stated = listed([f"{s.temperature.value:g}" for _, s in owned if s.temperature])
        raise ValueError(
            f"there are {len(given)} temperatures, but {len(owned)} series of energies in "
            f"{readings[0].name if len(readings) == 1 else 'the files'}"
            + (f", at {stated}" if stated else "")
            + (f". {readings[0].why_no_temperature}" if readings[0].why_no_temperature else "")
        )
    result, sources = [], []
    for k, (reading, series) in enumerate(owned):
        named = temperature_in_path(reading.name) if len(reading.series) == 1 else None
        temperature, source = _temperature(k, reading, series, given[k] if given else None, named)
        if named and not reading.grouped and not _agree(named, temperature):
            reading.warnings.append(
                f"The name {reading.name} suggests {named.value:g}, but its temperature was taken "
                f"to be {temperature.value:g}, {source}. Check the order of the files."
            )
        result.append(series._replace(temperature=temperature))
        sources.append(source)
    return result, " or ".join(_each_once(sources))


def _temperature(
    k: int, reading: Reading, series: Series, given: Temperature | None, named: Temperature | None
) -> tuple[Temperature, str]:
    stated = series.temperature
    if stated and given and not _agree(stated, given):
        raise reading.error(
            f"series {k + 1} is labelled {stated.value:g}, but its temperature is given as "
            f"{given.value:g}. The file's value is from {reading.source}. Check their order. "
            f"{reading.why_no_temperature}".strip()
        )
    if given:
        said = stated or (named if named and _agree(named, given) else None)
        inverse = said.inverse if said and given.inverse is None else given.inverse
        return Temperature(given.value, inverse), "as given"
    if stated:
        return stated, f"from {reading.source}"
    if named:
        return named, "from the name of the file or its folder"
    raise reading.error(
        "its temperature is unknown. Give it, or name the file like 300K.xvg or T=1.5.dat. "
        f"{reading.why_no_temperature}".strip()
    )


def _agree(first: Temperature, second: Temperature) -> bool:
    return abs(first.value - second.value) <= 5e-3 * first.value


def _joined(series: Sequence[Series]) -> list[Series]:
    """One series for each temperature, from the files of replicas that have each visited many."""
    parts: dict[Any, list[Series]] = {}
    for each in series:
        parts.setdefault(each.temperature, []).append(each)
    joined = []
    for temperature in sorted(parts, key=lambda temperature: temperature.value):
        energies, _, steps, _ = zip(*parts[temperature], strict=True)
        values = energies[0] if len(energies) == 1 else np.concatenate(energies)
        if len(steps) > 1 and all(each is not None for each in steps):
            values = values[np.argsort(np.concatenate(steps), kind="stable")]
        joined.append(Series(values, temperature))
    return joined


def _left_out(readings: Sequence[Reading]) -> tuple[str, ...]:
    """With the files' names, unless it holds for all."""
    names: dict[str, list[str]] = {}
    for reading in readings:
        unused = reading.unused_columns
        columns = [f"the column{'s' * (len(unused) > 1)} {listed(unused)}"] if unused else []
        for what in dict.fromkeys([*columns, *reading.left_out]):
            names.setdefault(what, []).append(reading.name)
    return _each_once(
        what if len(where) >= len(readings) else f"{what} (in {listed(where, 2)})"
        for what, where in names.items()
    )


def _each_once(texts: Iterable[str], most: int = 10) -> tuple[str, ...]:
    distinct = tuple(dict.fromkeys(texts))
    more = (f"and {len(distinct) - most:,} more of the kind",) if len(distinct) > most else ()
    return distinct[:most] + more


def _are_betas(found: Sequence[Temperature], inverse: bool | None) -> bool:
    said = {inverse, *(temperature.inverse for temperature in found)} - {None}
    if len(said) > 1:
        raise ValueError("the temperatures are called T in one place and β in another")
    return any(said)
