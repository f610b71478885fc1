"""The three ways in which files list energies at several temperatures."""

from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .labels import Temperature, temperature_in
from .sheet import Sheet

MOST_TEMPERATURES = 1000


class Series(NamedTuple):
    energies: Floats
    temperature: Temperature | None  # as the file states it


def series_in(
    sheets: Sequence[Sheet], given: Sequence[Temperature], column: str | int | None
) -> list[Series]:
    sheet = sheets[0]
    if len(sheets) == 1 and not sheet.gromacs:
        if len(given) != 1 and (by_row := _temperature_column(sheet, given)) is not None:
            return _long_table(sheet, by_row, column)
        if column is None and not _names_one_energy(sheet):
            return _column_per_temperature(sheet, given)
    return [_one_temperature(sheet, column) for sheet in sheets]


def listed_temperatures(sheet: Sheet) -> list[Temperature]:
    """From a file of temperatures alone: in a row, in a column, or beside their numbers."""
    named = sheet.named("temperature", "beta")[:1]
    values = sheet.columns(named or range(sheet.width))
    if min(values.shape) > 1 and (np.diff(values[0]) == 1).all():
        values = values[1:]
    inverse = named == sheet.named("beta")[:1] if named else None
    return [Temperature(float(value), inverse) for value in values.T.flat]


def _one_temperature(sheet: Sheet, column: str | int | None) -> Series:
    chosen = _energy_column(sheet, column)
    label = sheet.labels[chosen] if sheet.labels else ""
    path = PureWindowsPath(sheet.name)  # which knows both kinds of slash
    stated = (temperature_in(text, bare=False) for text in (label, path.name, path.parent.name))
    return Series(sheet.columns([chosen])[0], next(filter(None, stated), None))


def _long_table(sheet: Sheet, by_row: int, column: str | int | None) -> list[Series]:
    temperatures, energies = sheet.columns([by_row, _energy_column(sheet, column, by_row)])
    distinct, counts = np.unique(temperatures, return_counts=True)
    if len(distinct) > min(MOST_TEMPERATURES, max(len(energies) / 2, 1)):
        raise sheet.error(
            f"column {by_row + 1} holds {len(distinct):,} different temperatures. It must hold "
            "the thermostat's setting, not the instantaneous temperature; or give the temperature."
        )
    inverse = by_row in sheet.named("beta") if sheet.named("temperature", "beta") else None
    grouped = np.split(energies[np.argsort(temperatures, kind="stable")], counts.cumsum()[:-1])
    return [
        Series(values, Temperature(float(temperature), inverse))
        for values, temperature in zip(grouped, distinct, strict=True)
    ]


def _column_per_temperature(sheet: Sheet, given: Sequence[Temperature]) -> list[Series]:
    skipped = sheet.named("temperature", "beta") + sheet.remarks()
    chosen = [c for c in sheet.without_counters() if c not in skipped]
    if not chosen:
        raise sheet.error("no column holds energies")
    values = sheet.columns(chosen)
    stated = [temperature_in(sheet.labels[c], bare=True) if sheet.labels else None for c in chosen]
    if not all(stated):
        stated = [temperature_in(sheet.first.cells[c], bare=True) for c in chosen]
        if _is_header(stated, values[:, 1:], given):
            values = values[:, 1:]
        elif len(chosen) == 1:
            return [_one_temperature(sheet, chosen[0] + 1)]
        elif given:
            stated = [None] * len(chosen)
        else:
            raise sheet.error(
                "it is not clear that this line or one above it holds the temperatures. Give "
                "them separately, or head the columns like T=300 or beta=0.5. A header needs "
                f"exactly {sheet.width} labels, one for each column that is filled.",
                sheet.first.line,
            )
    return [Series(*pair) for pair in zip(values, stated, strict=True)]


def _is_header(
    first_row: Sequence[Temperature | None], below: Floats, given: Sequence[Temperature]
) -> bool:
    """Bare numbers are temperatures if they are the given ones, or unlike the energies below."""
    row = np.array([cell.value for cell in first_row if cell])
    if len(row) < len(below) or not below.size:
        return False
    if len(given) == len(row) and np.allclose(row, [t.value for t in given], 2e-3, 0):
        return True
    low, high = below.min(axis=1), below.max(axis=1)
    outside = (row < low - (high - low) / 2) | (row > high + (high - low) / 2)
    return len(np.unique(row)) > 1 and bool(outside.all())


def _temperature_column(sheet: Sheet, given: Sequence[Temperature]) -> int | None:
    """The column that gives each row's temperature, if there is one."""
    stated = sum(bool(temperature_in(label, bare=True)) for label in sheet.labels)
    if named := sheet.named("temperature", "beta"):
        # Beside a capital T, or above columns for several temperatures, t is the time.
        times = [column for column in named if sheet.labels[column] == "t"]
        named = [column for column in named if column not in times] + times
        return None if stated or (given and sheet.width > len(given) > 2) else named[0]
    if given or stated or len(columns := sheet.without_counters()) != 2:
        return None
    first, second = sheet.columns(columns)
    kinds, counts = np.unique(first, return_counts=True)
    repeats = kinds[0] >= 0 and counts.min() > 1 and 2 * len(kinds) <= len(np.unique(second))
    return columns[0] if repeats else None


def _names_one_energy(sheet: Sheet) -> bool:
    """Such as a log of step, potential, kinetic energy and pressure."""
    stated = sum(bool(temperature_in(label, bare=True)) for label in sheet.labels)
    return stated < 2 and 1 in (len(sheet.named("potential")), len(sheet.named("energy")))


def _energy_column(sheet: Sheet, column: str | int | None, taken: int | None = None) -> int:
    if column is None:
        found = sheet.named("potential") or sheet.named("energy")
        if not found and not (sheet.gromacs and set(sheet.labels) - {"time", "?"}):
            found = [other for other in sheet.without_counters() if other != taken]
    elif isinstance(column, str):
        found = [c for c, label in enumerate(sheet.labels) if label.lower() == column.lower()]
    else:
        found = [c for c in range(sheet.width) if c + 1 == column]
    if len(found) != 1:
        wanted = "the potential energy" if column is None else repr(column)
        among = ", ".join(sheet.labels)[:200] or f"its {sheet.width} columns"
        raise sheet.error(
            f"cannot tell which column is {wanted}, among {among}. Choose the column by its "
            "name, or by its number from 1."
        )
    return found[0]
