"""At constant pressure a state has the weight exp(−β (U + pV)), so pV is added to its energy.

p is the pressure that was set, and never the instantaneous one. Pressures are kept in pascal and
volumes in m³, unless the units are reduced.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .reading import Barostat, Reading, listed
from .units import PASCALS, joules, pascals, volume_unit_in

_GIVEN = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?)\s*([a-z]*)\s*(?:[,;]\s*([^\d\s].*))?", re.I)
_EXAMPLE = "such as '1 bar'"


class GivenPressure(NamedTuple):
    value: float
    volume_unit: float | None = None  # for a table that does not state it


def given_pressure(pressure: object, unit: str) -> GivenPressure | None:
    """From "1 bar" or "1 bar, nm^3"; in reduced units, from a number."""
    if pressure is None:
        return None
    found = _GIVEN.fullmatch(str(pressure).strip().replace("−", "-"))
    try:
        value = float(found[1]) if found else math.nan
    except ValueError:
        value = math.nan
    if not found or not math.isfinite(value):
        raise ValueError(
            f"pressure must be one number with a decimal point and its unit, {_EXAMPLE}, not "
            f"{pressure!r:.80}"
        )
    if unit == "reduced" and (found[2] or found[3]):
        raise ValueError(f"in reduced units, pressure must be a bare number, not {pressure!r:.80}")
    if unit == "reduced" or not value:
        return GivenPressure(value)
    if (factor := pascals(found[2])) is None:
        raise ValueError(
            f"pressure needs its unit, as in '{value:g} bar'. It may be {', '.join(PASCALS)}."
        )
    if found[3] and not volume_unit_in(f"({found[3]})"):
        raise ValueError(
            f"the volume's unit must be nm^3, A^3, bohr^3 or m^3, not {found[3]!r:.40}"
        )
    return GivenPressure(value * factor, volume_unit_in(f"({found[3]})"))


def add_pv(readings: Sequence[Reading], unit: str, given: GivenPressure | None) -> str | None:
    """Change the energies to U + pV where that is due. Returns the pressure in words, if it is."""
    for reading in readings:
        varies = any(s.volumes is not None and np.ptp(s.volumes) for s in reading.series)
        if varies and not reading.barostats:
            reading.barostats.append(Barostat("a volume that varies"))
    pressure = _one_pressure(readings, unit, given)
    added = [r.holds_pv or _add(r, pressure, unit, given) for r in readings]
    if not any(added):
        return None
    # At p = 0 nothing is added, so a table that says nothing of its volume may go with the others.
    lacking = [r for r, has in zip(readings, added, strict=True) if not has and pressure != 0]
    if lacking:
        raise lacking[0].error(
            f"pV cannot be added to its energies, as it is in {readings[added.index(True)].name}. "
            "All files need the volume, and one pressure."
        )
    unstated = [r.name for r in readings if r.holds_pv and not _stated(r)]
    if unstated and len(readings) > 1 and not given:
        readings[0].warnings.append(
            f"There is pV but no volume in {listed(unstated, 2)}, so the files may be at different "
            "pressures. Write the volume too, or give the pressure to confirm that they share it."
        )
    if pressure is None:
        return "from the column pV"
    return f"{_in_words(pressure, unit)}, as {'given' if given else 'the file states'}"


def _stated(reading: Reading) -> list[float]:
    return [each.pressure for each in reading.barostats if each.pressure is not None]


def _one_pressure(
    readings: Sequence[Reading], unit: str, given: GivenPressure | None
) -> float | None:
    """Reweighting in temperature alone needs all series at one volume, or all at one pressure."""
    fixed = [reading for reading in readings if reading.fixed_volume and not reading.barostats]
    if fixed and given:
        raise fixed[0].error("a pressure is given, but the run was at constant volume")
    fixed = [reading for reading in readings if reading.fixed_volume]
    for reading in readings:
        if fixed and reading.barostats and (reading is not fixed[0] or _stated(reading)):
            raise reading.error(
                f"it has {reading.barostats[0].name}, but {fixed[0].name} has a run at constant "
                "volume. Runs in different ensembles cannot be pooled."
            )
    stated = [(pressure, reading) for reading in readings for pressure in _stated(reading)]
    if not stated:
        return given.value if given else None
    first, source = (given.value, "is given") if given else (stated[0][0], "is that of another")
    for pressure, reading in stated:
        if not math.isclose(pressure, first, rel_tol=1e-3):
            raise reading.error(
                f"it has a run at the pressure {_in_words(pressure, unit)}, but "
                f"{_in_words(first, unit)} {source}. All series must be at one pressure."
            )
    return stated[0][0]


def _add(reading: Reading, pressure: float | None, unit: str, given: GivenPressure | None) -> bool:
    """Whether the energies are now U + pV. If they should be and are not, warn or refuse."""
    if not reading.barostats and not given:
        return False
    volume_unit = reading.volume_unit or (given.volume_unit if given else None)
    if given and given.volume_unit not in (None, volume_unit):
        raise reading.error("it states another unit of the volume than the one that is given")
    if obstacle := _obstacle(reading, pressure, given, unit == "reduced" or bool(volume_unit)):
        if given:
            raise reading.error(f"a pressure is given, but pV cannot be added: {obstacle}")
        reading.warnings.append(
            f"The run had {reading.barostats[0].name}. At constant pressure the heat capacity "
            f"needs U + pV, but pV was not added: {obstacle}"
        )
        return False
    if pressure:
        factor = pressure if unit == "reduced" else pressure * (volume_unit or 1) / joules(unit)
        reading.series = [
            series._replace(energies=series.energies + factor * np.asarray(series.volumes))
            for series in reading.series
        ]
        reading.use(reading.volume_labels)
        reading.column += f", plus pV with the volume from {listed(reading.volume_labels)}"
    return True


def _obstacle(
    reading: Reading, pressure: float | None, given: GivenPressure | None, has_unit: bool
) -> str:
    """Why pV cannot be added, or nothing."""
    if uneven := [barostat.name for barostat in reading.barostats if not barostat.hydrostatic]:
        return f"the work of {uneven[0]} is not pV, since the stress differs with the direction."
    known = given or all(barostat.pressure is not None for barostat in reading.barostats)
    if known and pressure == 0:
        return ""
    if re.search(r"(?i)enthalpy|p[ *]?v\b|^(\w+_)?h\b", reading.column):
        return f"{reading.column} may hold it already. Choose the potential energy."
    if any(series.volumes is None for series in reading.series):
        return "the file has no column with each sample's volume, such as Volume or Lx, Ly, Lz."
    if not reading.barostats and all(len(series.energies) > 1 for series in reading.series):
        return "its volume is constant."
    if not known:
        return f"the file does not show the pressure that was set. Give the pressure, {_EXAMPLE}."
    if not (given or reading.is_potential):
        return f"{reading.column} may hold it already. Give the pressure to have it added."
    if not has_unit:
        return "the volume's unit is unknown. Give it after the pressure, as in '1 bar, nm^3'."
    return ""


def _in_words(pressure: float, unit: str) -> str:
    return f"{pressure:g}" if unit == "reduced" else f"{pressure / PASCALS['bar']:.6g} bar"
