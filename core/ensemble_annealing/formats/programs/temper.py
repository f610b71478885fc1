"""LAMMPS's `temper`: a log for each replica, and a master log of the temperatures they were at.

Column k of the master log holds the index of replica k's temperature, from that step on.
Temperature i is the one that replica i gave to `temper`.
"""

import re
from array import array
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats
from ..reading import Reading, Request
from ..text import Text
from .lammps import LammpsReading
from .logs import finite, log_lines


@dataclass
class MasterLog(Reading):
    rows: Floats = field(default_factory=lambda: np.empty((0, 0)))  # a step, then the indices


def read_master_log(text: Text, request: Request) -> MasterLog:
    master, values, width = MasterLog(text.name, "LAMMPS temper"), array("d"), 0
    for number, line in log_lines(text, master):
        cells = line.lower().split()
        if cells[:2] == ["step", "t0"] and width in (0, len(cells)):
            width = len(cells)
        elif width and cells[0].isdecimal():
            if len(cells) != width:
                raise text.error(f"this row has {len(cells)} columns, not {width}", number)
            values.extend([finite(cell, text, number) for cell in cells])
    if not values:
        raise text.error("this master log of LAMMPS has no table of `temper`, and no energies")
    master.rows = np.frombuffer(values).reshape(-1, width)
    if (np.sort(master.rows[:, 1:]) != np.arange(width - 1)).any():
        raise text.error(f"each row must hold each of the indices 0 to {width - 2} once")
    return master


def sorted_by_temperature(readings: list[Reading], request: Request) -> list[Reading]:
    """With a master log among them, the replicas' energies by temperature; or else unchanged."""
    masters = [reading for reading in readings if isinstance(reading, MasterLog)]
    logs = [reading for reading in readings if isinstance(reading, LammpsReading)]
    if not masters:
        for log in logs:
            if log.tempered:
                raise log.error(
                    "this is one replica of `temper`, whose temperature changes. Give the master "
                    "log (log.lammps) with the logs of all replicas, to sort them by temperature."
                )
        return readings
    master, count = masters[0], masters[0].rows.shape[1] - 1
    if len(logs) != count or len(readings) != count + 1:
        raise master.error(
            "this is the master log of LAMMPS's `temper`: it holds the indices of temperatures, "
            f"and no energies. Give it with the logs of its {count} replicas (log.lammps.0 to "
            f"log.lammps.{count - 1}) and no other file."
        )
    logs = _by_partition(logs, master)
    ladder = _ladder(logs, master, request)
    rows = master.rows[master.without_repeats(master.rows[:, 0], always=True)]
    master.left_out.clear()  # each replica reports the same
    if (np.diff(rows[:, 0]) <= 0).any():
        raise master.error("its steps start afresh. Keep only one `temper` command's output.")
    for replica, log in enumerate(logs):
        steps = (samples := log.series[-1]).steps
        if steps is None:
            raise log.error("it has no column Step, by which to find its temperatures")
        # Past the master log's end, the temperatures are unknown.
        known = (steps >= rows[0, 0]) & (steps <= rows[-1, 0])
        if not known.any():
            raise log.error(f"none of its steps is in {master.name}")
        log.count_left_out((~known).sum(), "row", "at steps that the master log lacks")
        indices = rows[np.searchsorted(rows[:, 0], steps[known], "right") - 1, replica + 1]
        log.group(samples.rows(known), ladder[indices.astype(int)])
        log.format = "LAMMPS temper logs, sorted by temperature through the master log"
        log.grouped, log.source, log.why_no_temperature = True, "the `temper` commands", ""
    return list(logs)


def _by_partition(logs: list[LammpsReading], master: MasterLog) -> list[LammpsReading]:
    """By the number that a log states, or that ends its name; failing both, as they are given."""
    numbers = []
    for place, log in enumerate(logs):
        ending = re.search(r"\.(\d{1,9})(\.gz)?$", log.name)
        named = int(ending[1]) if ending else place
        numbers.append(named if log.partition is None else log.partition)
    if sorted(numbers) != list(range(len(logs))):
        raise master.error(f"it needs one log from each of the replicas 0 to {len(logs) - 1}")
    return [logs[k] for k in np.argsort(numbers)]


def _ladder(logs: list[LammpsReading], master: MasterLog, request: Request) -> Floats:
    stated = [log.first_temperature for log in logs]
    if None not in stated:
        return np.array(stated)
    if len(request.temperatures) != len(logs):
        raise master.error(
            "the temperature is unknown, since the logs do not show the `temper` command. Give "
            f"all {len(logs)}, in the order of the replicas."
        )
    return np.array([temperature.value for temperature in request.temperatures])
