"""LAMMPS logs: which of their runs are samples, at which temperature and in which unit."""

import re
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ..labels import Temperature
from ..reading import Reading, Request, Series, counted
from ..table import parse_number
from ..text import Text
from .lammps_runs import Log, Settings, ThermoRun
from .logs import CONSTANT_PRESSURE, NOT_CANONICAL, Terms, energy_terms, log_lines

UNITS = {"real": "kcal/mol", "metal": "eV", "electron": "hartree", "lj": "reduced"}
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
    if settings.units:
        reading.unit = UNITS.get(settings.units, f"LAMMPS's units {settings.units:.20}")
    terms = energy_terms(reading, stages[-1][0].labels, request.column, *_SUMS)
    reading.series = [_series(stage, terms, reading, request) for stage in stages]
    reading.grouped = len(stages) > 1
    if left := len(log.runs) - sum(map(len, stages)):
        reading.left_out.append(f"{left:,} of {counted(len(log.runs), 'run')}, with other settings")
    reading.count_left_out(log.other_lines, "other row", "within the thermo output")
    _add_doubts(settings, reading)

    reading.partition, reading.tempered = log.partition, _is_tempered(settings)
    if reading.tempered:
        reading.first_temperature = parse_number("".join(settings.command[3:4]), ".")
    if re.search(r"\.\d+(\.gz)?$", text.name):
        reading.why_no_temperature = "For a replica of `temper`, add the master log and the others."
    return reading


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
    steady = [stage for stage in stages if len(_temperatures(stage[0].settings)) == 1]
    if not steady and len(ramp := _temperatures(stages[-1][0].settings)) > 1:
        raise reading.error(
            f"its thermostat goes from {min(ramp):g} to {max(ramp):g}, but reweighting needs a run "
            "at one temperature"
        )
    if not steady or request.files > 1:
        return (steady or stages)[-1:]
    last_at = {
        min(_temperatures(stage[0].settings)): stage
        for stage in steady
        if _method(stage[0]) == _method(steady[-1][0])
    }
    given = [temperature.value for temperature in request.temperatures]
    asked = [s for value, s in last_at.items() if np.isclose(value, given, 5e-3, 0).any()]
    return asked if given and len(asked) == len(given) else list(last_at.values())


def _method(run: ThermoRun) -> object:
    return run.labels, run.atoms, sorted(fix[2] for fix in run.settings.fixes)


def _is_tempered(settings: Settings) -> bool:
    return "".join(settings.command[:1]).startswith("temper")


def _thermostats(settings: Settings) -> list[tuple[str, tuple[str, ...]]]:
    """The style of each, and its first and last temperature as they are written."""
    found = []
    for _, _, style, *arguments in settings.fixes:
        if style == "temp/rescale":
            found.append((style, tuple(arguments[1:3])))
        elif re.fullmatch(
            r"(langevin|temp/(berendsen|csvr|csld)|gjf|gld)(/(kk|omp|gpu).*)?", style
        ):
            found.append((style, tuple(arguments[:2])))
        elif re.search("nvt|npt|rigid|bocs", style):
            keys = [k for k, word in enumerate(arguments) if word in ("temp", "langevin")]
            found += [(style, tuple(arguments[k + 1 : k + 3])) for k in keys[:1]]
    return found


def _temperatures(settings: Settings) -> set[float]:
    """None at all if a variable sets one, since a log does not show its value."""
    values = {parse_number(word, ".") for _, words in _thermostats(settings) for word in words}
    return set() if None in values else {value for value in values if value is not None}


def _series(stage: Stage, terms: Terms, reading: Reading, request: Request) -> Series:
    labels = [label.lower() for label in stage[0].labels]
    parts, steps = [], []
    for run in stage:
        rows = np.frombuffer(run.values).reshape(-1, len(labels))
        if not np.isfinite(rows[:, [column for column, _ in terms]]).all():
            raise reading.error(f"the run at line {run.line} has an energy that is not finite")
        energies = np.sum([sign * rows[:, column] for column, sign in terms], axis=0)
        parts.append(energies * _scale(run, labels[terms[0][0]], reading, request))
        steps += [rows[:, labels.index("step")]] if "step" in labels else []
    values = _temperatures(stage[0].settings)
    temperature = Temperature(values.pop(), False) if len(values) == 1 else None
    if "step" not in labels:  # each run starts with the last row of the one before
        return Series(np.concatenate([parts[0], *(part[1:] for part in parts[1:])]), temperature)
    kept = reading.without_repeats(np.concatenate(steps), always=True)
    return Series(np.concatenate(parts)[kept], temperature, np.concatenate(steps)[kept])


def _scale(run: ThermoRun, label: str, reading: Reading, request: Request) -> int:
    """In lj units, LAMMPS divides energies by the number of atoms unless it is told not to."""
    reduced = (reading.unit or request.unit) == "reduced"
    if not (reduced if run.settings.per_atom is None else run.settings.per_atom):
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


def _add_doubts(settings: Settings, reading: Reading) -> None:
    styles = " ".join(fix[2] for fix in settings.fixes)
    thermostats = {style for style, _ in _thermostats(settings)}
    if re.search("npt|nph|press/", styles):
        reading.left_out.append(CONSTANT_PRESSURE)
    if thermostats and thermostats <= {"temp/berendsen", "temp/rescale"}:
        reading.warnings.append(NOT_CANONICAL.format(f"the thermostat {min(thermostats)}"))
    elif styles == "nve":
        reading.warnings.append(NOT_CANONICAL.format("`fix nve` and no thermostat"))
