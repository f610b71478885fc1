"""Plain tables, whose layout has to be guessed: labels count first, and positions second."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..arrays import Floats
from .labels import Temperature, temperature_in
from .other_columns import read_other_columns
from .reading import MOST_TEMPERATURES, Barostat, Reading, Request, Series, listed
from .sheet import Sheet
from .text import Text


def read_table(text: Text, request: Request) -> Reading:
    """One temperature, a column of temperatures, or a column for each temperature."""
    sheet, reading = Sheet(text, request.decimal), Reading(text.name, "plain table")
    if any("°c" in label.lower() or "celsius" in label.lower() for label in sheet.labels):
        raise sheet.error("temperatures must be in kelvin, not in °C")
    _drop_column_numbers(sheet, request, reading)
    sheet.check_later_headers()
    stated = sum(bool(temperature_in(label, bare=True)) for label in sheet.labels)
    several = request.files == 1 or stated > 1
    if not stated and (by_row := _temperature_column(sheet, request)) is not None:
        _long_table(sheet, by_row, request, reading)
    elif several and request.column is None and not (stated < 2 and _names_one_energy(sheet)):
        _column_per_temperature(sheet, request, reading)
    else:
        one_temperature(sheet, _energy_column(sheet, request, reading), reading)
    _note_set_pressures(sheet, reading)
    return reading


def _note_set_pressures(sheet: Sheet, reading: Reading) -> None:
    """A column of pressures that repeat is a setting, in which the series must not differ."""
    for column, label in enumerate(sheet.labels):
        if re.fullmatch(r"(?i)(set|target|ref)?[ _]?p(ress(ure)?)?0?([ _(\[].*)?", label):
            first = sheet.first_values(column)
            if np.isfinite(first).all() and 4 * len(np.unique(first)) <= len(first):
                with suppress(ValueError):  # a fault there does not concern the energies
                    values = sheet.columns([column])
                    reading.sizes["pressure"] = [values.min(), values.max()]
            return


def listed_temperatures(sheet: Sheet) -> list[Temperature]:
    """From a file of temperatures alone: in a row, in a column, or beside their numbers."""
    named = sheet.named("thermostat", "temperature", "beta")[:1]
    values = sheet.columns(named or range(sheet.width))
    if min(values.shape) > 1 and (np.diff(values[0]) == 1).all():
        values = values[1:]
    if values.size > MOST_TEMPERATURES:
        raise sheet.error(f"it has more temperatures than the limit of {MOST_TEMPERATURES:,}")
    inverse = named == sheet.named("beta")[:1] if named else None
    return [Temperature(float(value), inverse) for value in values.T.flat]


def one_temperature(sheet: Sheet, column: int, reading: Reading) -> None:
    series, kept = samples_in(sheet, column, reading)
    reading.unit, reading.source = reading.unit or sheet.unit(column), "the header"
    temperature = temperature_in(sheet.labels[column], bare=False)
    reading.series = [series.rows(kept)._replace(temperature=temperature, steps=None)]


def samples_in(sheet: Sheet, column: int, reading: Reading) -> tuple[Series, slice | np.ndarray]:
    """All rows, with any steps and volumes; and the rows that stand after a restart."""
    energies, *steps = sheet.columns([column, *_times(sheet)])
    volumes = read_other_columns(reading, sheet.labels, sheet.columns, column, energies)
    kept = reading.without_repeats(steps[0]) if steps else slice(None)
    return Series(energies, None, steps[0] if steps else None, volumes), kept


def _times(sheet: Sheet) -> list[int]:
    return [c for c in sheet.named("time") if c not in sheet.words()][:1]


def without_repeated_steps(sheet: Sheet, chosen: Sequence[int], reading: Reading) -> Floats:
    times = _times(sheet)
    values = sheet.columns([*chosen, *times])
    return values[:-1, reading.without_repeats(values[-1])] if times else values


def _drop_column_numbers(sheet: Sheet, request: Request, reading: Reading) -> None:
    """pandas heads columns that have no names with 0, 1, 2, …"""
    numbers = [str(column) for column in range(sheet.width)]
    numbered = not sheet.has_header and sheet.first.cells == numbers and len(sheet.start) > 1
    if numbered and (sheet.width > 2 or (sheet.first_values(0)[1:] % 1 > 0).mean() > 0.5):
        sheet.take_first_row_as_header()
    if not request.inverse and sheet.labels in (numbers, ["", *numbers[:-1]]) and sheet.has_header:
        sheet.labels = ["index" if not label else "" for label in sheet.labels]
        sheet.has_header = "index" in sheet.labels
        reading.left_out.append("the header, which only numbers the columns")


def _long_table(sheet: Sheet, by_row: int, request: Request, reading: Reading) -> None:
    column = _energy_column(sheet, request, reading, by_row)
    times = _times(sheet)
    # Only the parts of several files need to be put in order.
    temperatures, energies, *steps = sheet.columns([by_row, column, *times[: request.files - 1]])
    label = sheet.labels[by_row] or f"column {by_row + 1}"
    constant = temperatures.min() == temperatures.max()
    if constant or by_row in sheet.named("thermostat") or _is_setting(temperatures, energies):
        reading.unit, reading.source = sheet.unit(column), f"the column {label:.60}"
        inverse = by_row in sheet.named("beta") if sheet.labels[by_row] else None
        volumes = read_other_columns(reading, sheet.labels, sheet.columns, column, energies)
        samples = Series(energies, None, steps[0] if steps else None, volumes)
        if constant and times:
            kept = reading.without_repeats(steps[0] if steps else sheet.columns(times)[0])
            temperatures, samples = temperatures[kept], samples._replace(steps=None).rows(kept)
        reading.group(samples, temperatures, inverse)
        return
    del temperatures, energies, steps
    reading.left_out.append(f"{label:.60}, an instantaneous temperature")
    one_temperature(sheet, column, reading)
    reading.why_no_temperature = (
        f"{label:.60} varies as an instantaneous temperature does, and is not the thermostat's "
        "setting. If it is the setting after all, head it Temp0."
    )


def _is_setting(temperatures: Floats, energies: Floats) -> bool:
    """Whether these are a thermostat's temperatures, and not rounded instantaneous ones."""
    distinct, counts = np.unique(temperatures, return_counts=True)
    if len(distinct) > min(MOST_TEMPERATURES, len(energies) / 2):
        return False
    changes = np.count_nonzero(temperatures[1:] != temperatures[:-1])
    if counts.min() > 1 and (changes < len(distinct) or np.ptp(counts) <= 1):
        return True  # one temperature after the other, or all in turn
    gaps = np.diff(distinct)
    close = np.median(gaps) < 0.01 * abs(distinct[-1])
    digit = 10 ** np.round(np.log10(gaps.min()))
    rounded = len(gaps) > 1 and np.isclose(gaps.min(), digit) and np.median(gaps) < 2.5 * digit
    if (close and rounded) or not np.ptp(energies):
        return False
    # In the canonical ensemble, the kinetic energy is independent of the potential one.
    correlation = np.corrcoef(temperatures[:100_000], energies[:100_000])[0, 1]
    return not (close or rounded) or abs(correlation) > max(3 / np.sqrt(len(energies)), 0.3)


def _column_per_temperature(sheet: Sheet, request: Request, reading: Reading) -> None:
    given = request.temperatures
    in_labels = [temperature_in(label, bare=True) for label in sheet.labels]
    if empty := [label for label in sheet.unfilled if temperature_in(label, bare=True)]:
        if len(given) != sum(map(bool, in_labels)):
            raise sheet.error(f"the column {empty[0]!r:.60} is empty. Fill it, or remove it.")
        reading.left_out.append(f"the empty column {listed(empty)}")
    chosen = _unclaimed(sheet)
    if any(in_labels):
        remarks = [c for c in sheet.words() if not in_labels[c]]
        chosen = [c for c in chosen if c not in remarks]
    if not chosen:
        reading.choose(sheet.labels, None)  # which says what the columns hold instead
    stated = [in_labels[c] for c in chosen]
    if not all(stated):
        stated = [temperature_in(sheet.first.cells[c], bare=True) for c in chosen]
        if _is_header(stated, sheet, chosen, given):
            sheet.take_first_row_as_header()
        elif len(chosen) == 1:
            return one_temperature(sheet, reading.take(sheet.labels, chosen[0]), reading)
        elif given:  # labels that some columns have must still agree with them
            stated = [temperature_in(sheet.labels[c], bare=False) for c in chosen]
        else:
            raise sheet.error(
                "it is not clear that this line or one above it holds the temperatures. Give "
                "them separately, or head the columns like T=300 or beta=0.5. A header needs "
                f"exactly {sheet.width} labels, one for each column that is filled.",
                sheet.first.line,
            )
    if len(units := {sheet.unit(c) for c in chosen[:50]} - {None}) > 1:
        raise sheet.error(f"its columns are in different units: {listed(sorted(map(str, units)))}")
    reading.unit, reading.source = next(iter(units), None), "the header"
    reading.column = f"one for each temperature (columns {listed([c + 1 for c in chosen])})"
    reading.leave_out(sheet.labels, set(chosen))
    if len(chosen) == 1:
        series, kept = samples_in(sheet, chosen[0], reading)
        reading.series = [series.rows(kept)._replace(temperature=stated[0], steps=None)]
        return None
    values = without_repeated_steps(sheet, chosen, reading)
    reading.series = [Series(*pair) for pair in zip(values, stated, strict=True)]
    # One column of volumes cannot be that of several temperatures, but it may show a barostat.
    volumes = read_other_columns(reading, sheet.labels, sheet.columns, chosen[0], np.empty(0))
    if volumes is not None and np.ptp(volumes):
        reading.barostats.append(Barostat("a volume that varies"))
    return None


def _is_header(
    first_row: Sequence[Temperature | None],
    sheet: Sheet,
    chosen: list[int],
    given: Sequence[Temperature],
) -> bool:
    """Bare numbers are temperatures if they are the given ones, or unlike the energies below."""
    row = np.array([cell.value for cell in first_row if cell])
    if len(row) < len(chosen) or len(sheet.start) < 2:
        return False
    if len(given) == len(row) and np.allclose(row, [t.value for t in given], 2e-3, 0):
        return True
    below = np.array([sheet.first_values(column) for column in chosen[:50]])
    below = below[:, (below != below[:, :1]).any(axis=0)]  # a restart repeats the header
    if not below.size:
        return False
    low, high, row = np.fmin.reduce(below, axis=1), np.fmax.reduce(below, axis=1), row[:50]
    outside = (row < low - (high - low) / 2) | (row > high + (high - low) / 2)
    return len(np.unique(row)) > 1 and bool(outside.all())


def _temperature_column(sheet: Sheet, request: Request) -> int | None:
    """The column that may give each row's temperature, if there is one."""
    given = request.temperatures
    if named := sheet.named("thermostat") + sheet.named("temperature", "beta"):
        # Beside a capital T, t is the time.
        times = [column for column in named if sheet.labels[column] == "t"]
        named = [column for column in named if column not in times + sheet.words()] + times
        wide = request.files == 1 and request.column is None and not _names_one_energy(sheet)
        if not named or (wide and len(_unclaimed(sheet)) == len(given) > 1):
            return None
        return named[0]
    if given or request.files > 1 or len(columns := _unclaimed(sheet)) != 2:
        return None
    first, second = sheet.columns(columns)
    kinds, counts = np.unique(first, return_counts=True)
    repeats = kinds[0] >= 0 and counts.min() > 1 and 2 * len(kinds) <= len(np.unique(second))
    return columns[0] if repeats else None


def _unclaimed(sheet: Sheet) -> list[int]:
    """The columns that neither count nor are labelled as another quantity than an energy."""
    claimed = {*sheet.counters(), *sheet.named("thermostat", "temperature", "beta", "other")}
    return [column for column in range(sheet.width) if column not in claimed]


def _names_one_energy(sheet: Sheet) -> bool:
    """Such as a log of step, potential, kinetic energy and pressure."""
    return 1 in (len(sheet.named("potential")), len(sheet.named("energy")))


def _energy_column(sheet: Sheet, request: Request, reading: Reading, taken: int = -1) -> int:
    if request.column is None and not sheet.named("potential", "energy"):
        free = [column for column in _unclaimed(sheet) if column != taken]
        if len(free) == 1:
            return reading.take(sheet.labels, free[0], taken)
    return reading.choose(sheet.labels, request.column, taken)
