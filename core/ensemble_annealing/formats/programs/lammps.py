"""LAMMPS logs: which of their runs are samples, at which temperature and in which unit."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..canonical import Setting, judge, ramp_error
from ..labels import Temperature
from ..reading import Reading, Request, Series, counted
from ..table import parse_number
from ..text import Text
from ..units import ANGSTROM, BOHR, BOLTZMANN, PASCALS, joules
from .lammps_box import changes_of_size, find_volumes
from .lammps_commands import Settings
from .lammps_ensemble import effects, may_resize, temperatures
from .lammps_runs import Log, ThermoRun
from .logs import Terms, energy_terms, log_lines


class Units(NamedTuple):
    energy: str | float  # by its name, or in joules if it is not one of ours
    pascals: float
    metres: float


UNITS = {
    "real": Units("kcal/mol", PASCALS["atm"], ANGSTROM),
    "metal": Units("eV", PASCALS["bar"], ANGSTROM),
    "electron": Units("hartree", 1.0, BOHR),
    "lj": Units("reduced", 1.0, 1.0),
    "si": Units(1.0, 1.0, 1.0),
    "cgs": Units(1e-7, 0.1, 1e-2),
    "micro": Units(1e-15, 1e3, 1e-6),
    "nano": Units(1e-21, 1e6, 1e-9),
}
_SUMS = ({"toteng": 1, "kineng": -1}, {"e_pair": 1, "e_mol": 1})
_EXTENSIVE = re.compile(r"poteng|toteng|kineng|enthalpy|e_\w+|ecouple|econserve")

Stage = list[ThermoRun]  # runs that go on from one another with nothing changed


@dataclass
class LammpsReading(Reading):
    partition: int | None = None
    tempered: bool = False
    first_temperature: float | None = None  # in the `temper` command


def read_log(text: Text, request: Request) -> LammpsReading:
    reading = LammpsReading(text.name, "LAMMPS log", source="the thermostat's fix")
    log = Log(text, log_lines(text, reading))
    stages = _samples(log, reading, request)
    settings = stages[-1][-1].settings
    units, factor = _units(settings, reading, request)
    terms = energy_terms(reading, stages[-1][0].labels, request.column, *_SUMS)
    whole_energy = stages[-1][0].names[terms[0][0]] not in ("e_pair", "e_mol")
    find_volumes(log.runs)
    for stage in stages:
        judge(reading, _effects(stage, units.pascals if units else None, whole_energy))
    series = [_series(stage, terms, reading, request) for stage in stages]
    reading.series = [each._replace(energies=factor * each.energies) for each in series]
    reading.volume_labels = stages[-1][0].volume_labels
    reading.volume_unit = units.metres**3 if units else None
    _compare(stages, log, reading)
    reading.grouped = len(stages) > 1
    if left := len(log.runs) - sum(map(len, stages)):
        reading.left_out.append(f"{left:,} of {counted(len(log.runs), 'run')}, with other settings")
    reading.count_left_out(log.other_lines, "other row", "within the thermo output")

    reading.partition, reading.tempered = log.partition, _is_tempered(settings)
    if reading.tempered:
        reading.first_temperature = parse_number("".join(settings.command[3:4]), ".")
    if re.search(r"\.\d+(\.gz)?$", text.name):
        reading.why_no_temperature = "For a replica of `temper`, add the master log and the others."
    return reading


def _units(settings: Settings, reading: Reading, request: Request) -> tuple[Units | None, float]:
    """Set the reading's unit. Returns the log's units, and the factor from its energy to ours."""
    if not settings.units:
        return next((each for each in UNITS.values() if each.energy == request.unit), None), 1.0
    units = UNITS.get(settings.units)
    if units and isinstance(units.energy, str):
        reading.unit = units.energy
        return units, 1.0
    if not units or request.unit in (None, "reduced"):
        raise reading.error(
            f"its energies are in LAMMPS's units {settings.units:.20}, so name the unit to "
            "convert them to, such as 'eV'"
        )
    reading.format += f", converted from units {settings.units}"
    return units, float(units.energy) / joules(str(request.unit))


def _effects(stage: Stage, pascals: float | None, whole_energy: bool) -> Iterator[Setting]:
    for settings in {
        (run.settings.changes, run.settings.gap): run.settings for run in stage
    }.values():
        yield from effects(settings, pascals, whole_energy)
    yield from changes_of_size(stage)


def _compare(stages: list[Stage], log: Log, reading: Reading) -> None:
    """A scan of temperatures must leave the system as it is."""
    runs = [stage[0] for stage in stages]
    reading.sizes["number of atoms"] = [run.atoms for run in runs if run.atoms and run.ended]
    fixed = [run for run in runs if not may_resize(run.settings)]
    reading.sizes["volume"] = [run.box for run in fixed if run.box and run.volumes is None]
    between = [run for run in log.runs if runs[0].line < run.line < runs[-1].line]
    if any(not run.box for run in fixed) and any(may_resize(run.settings) for run in between):
        changed = "box"
    elif len({_interactions(run) for run in runs}) > 1:
        changed = "interactions"
    else:
        return
    reading.warnings.append(
        f"The {changed} may have changed from one temperature to the next. The series are then of "
        "different systems, and reweighting them together is not valid."
    )


def _interactions(run: ThermoRun) -> frozenset[tuple[str, ...]]:
    """A pair style that is a thermostat changes with the temperature."""
    commands = run.settings.interactions.items()
    return frozenset((*key, *words) for key, words in commands if "dpd" not in " ".join(words))


def _samples(log: Log, reading: Reading, request: Request) -> list[Stage]:
    """The last stage; and in a scan of temperatures, the last stage at each of them."""
    runs = [run for run in log.runs if len(run.values) and not run.minimised]
    if not runs:
        only = ", only of a minimisation" if any(run.minimised for run in log.runs) else ""
        raise reading.error(f"this LAMMPS log has no thermo output of a run{only}")
    stages = [list(group) for _, group in groupby(runs, lambda r: (r.settings.changes, r.labels))]
    # `run 0` only reports a state.
    stages = [s for s in stages if any(len(r.values) > len(r.labels) for r in s)] or stages
    if tempered := [stage for stage in stages if _is_tempered(stage[0].settings)]:
        last = tempered[-1][0]
        alike = [run for stage in tempered for run in stage if run.labels == last.labels]
        return [[run for run in alike if _is_tempered(run.settings)]]
    steady = [stage for stage in stages if len(temperatures(stage[0].settings)) == 1]
    if not steady and len(ramp := temperatures(stages[-1][0].settings)) > 1:
        raise ramp_error(reading, "temperature", f"{min(ramp):g}", f"{max(ramp):g}")
    if not steady or request.files > 1:
        return (steady or stages)[-1:]
    last_at = {
        min(temperatures(stage[0].settings)): stage
        for stage in steady
        if _method(stage[0]) == _method(steady[-1][0])
    }
    given = [temperature.value for temperature in request.temperatures]
    asked = [s for value, s in last_at.items() if np.isclose(value, given, 5e-3, 0).any()]
    return asked if given and len(asked) == len(given) else list(last_at.values())


def _method(run: ThermoRun) -> object:
    return run.labels, run.atoms, sorted(fix.style for fix in run.settings.fixes.values())


def _is_tempered(settings: Settings) -> bool:
    return "".join(settings.command[:1]).startswith("temper")


def _series(stage: Stage, terms: Terms, reading: Reading, request: Request) -> Series:
    labels, parts = stage[0].names, []
    for run in stage:
        rows = np.frombuffer(run.values).reshape(-1, len(labels))
        volumes = () if run.volumes is None or not reading.barostats else run.volumes
        if not np.isfinite(np.append(rows[:, [column for column, _ in terms]], volumes)).all():
            raise reading.error(f"the run at line {run.line} has a value that is not finite")
        energies = np.sum([sign * rows[:, column] for column, sign in terms], axis=0)
        parts.append(energies * _scale(run, labels[terms[0][0]], reading, request))
    values = temperatures(stage[0].settings)
    known = [run.volumes for run in stage if run.volumes is not None]
    series = Series(
        np.concatenate(parts),
        Temperature(values.pop(), False) if len(values) == 1 else None,
        np.concatenate([run.column("step") for run in stage]) if "step" in labels else None,
        np.concatenate(known) if len(known) == len(stage) else None,
    )
    if series.steps is not None:
        return series.rows(reading.without_repeats(series.steps, always=True))
    # Each run starts with the last row of the one before.
    starts = np.cumsum([len(part) for part in parts[:-1]], dtype=int)
    return series.rows(np.delete(np.arange(len(series.energies)), starts))


def _is_per_atom(run: ThermoRun, unit: str | None, reading: Reading) -> bool:
    """In lj units, LAMMPS divides energies by the number of atoms unless it is told not to.

    Where that command may be unseen, the kinetic energy tells: it is kT/2 for each degree of
    freedom, and one atom has at most six.
    """
    if run.settings.hidden and unit and (run.atoms or 0) > 8 and "temp" in run.names:
        kinetic, thermal = _kinetic(run), BOLTZMANN[unit] * run.column("temp").sum() / 2
        if kinetic is not None and kinetic.sum() > 0 and thermal > 0:
            return bool(kinetic.sum() < 6.5 * thermal)
    if run.settings.per_atom is not None:
        return run.settings.per_atom
    if run.settings.hidden and unit == "reduced":
        reading.warnings.append(
            "The energies were taken to be per atom, as is LAMMPS's default in lj units. That is "
            "wrong if the run had `thermo_modify norm no`."
        )
    return unit == "reduced"


def _kinetic(run: ThermoRun) -> Floats | None:
    for total, *parts in (["kineng"], ["toteng", "poteng"], ["toteng", "e_pair", "e_mol"]):
        if {total, *parts} <= set(run.names):
            return run.column(total) - sum(run.column(part) for part in parts)
    return None


def _scale(run: ThermoRun, label: str, reading: Reading, request: Request) -> int:
    if not _is_per_atom(run, reading.unit if run.settings.units else request.unit, reading):
        return 1
    if not _EXTENSIVE.fullmatch(label):
        reading.warnings.append(
            f"LAMMPS may have divided {label:.40} by the number of atoms, and reweighting needs "
            "the whole system's energy. Use `thermo_modify norm no`."
        )
        return 1
    if not run.atoms:
        raise reading.error("its energies are per atom, and it ends before the number of atoms")
    if "atoms" not in reading.column:
        reading.column += f", per atom in the log and so multiplied by {run.atoms:,} atoms"
    return run.atoms
