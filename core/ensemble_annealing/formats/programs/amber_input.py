"""The settings of an AMBER run: its namelists, and the report of them under CONTROL DATA."""

import re
from collections.abc import Iterator

from ..canonical import Effect, Setting, ramp_error
from ..reading import Barostat, Reading
from ..table import parse_number
from ..units import PASCALS
from .namelist import Namelists

_DEFAULTS = {"ntt": 0, "temp0": 300, "gamma_ln": 0, "ntp": 0, "pres0": 1, "barostat": 1}
# A key of &cntrl that is in none of these lists gets a warning, unless it is 0 and so off.
_JUDGED = {*_DEFAULTS, "ntb", "nmropt", "ischeme", "ithermostat"}
_HARMLESS = re.compile(
    r"ntx|irest|ntrx|ntxo|ntpr|ntave|ntw[rxvfe]|ntwprt|iwrap|ioutfm|ionstepvelocities|idecomp"
    r"|nstlim|nscm|t|dt|nrespai?|ig|tempi|tautp|vrand|vlimit|nkija|idistr|sinrtau|therm_par"
    r"|comp|taup|mcbarint|baroscalingdir|ntc|tol|jfastw|noshakemask|watnam|owtnm|hwtnm[12]"
    r"|ntf|cut|nsnb|dielc|scee|scnb|es_cutoff|vdw_cutoff|fswitch|ipol|lj1264|ifqnt|ips"
    r"|igb|gbsa|saltcon|rgbmax|intdiel|extdiel|surften|offset|rbornstat|alpb"
    r"|ntr|restraint_wt|restraintmask|ibelly|bellymask|numexchg|maxcyc|ncyc|ntmin|drms|dx0"
    r"|pencut|mdinfo_flush_interval|mdout_flush_interval"
)
_NOT_CANONICAL = {
    "igamd": "accelerated dynamics",
    "iamd": "accelerated dynamics",
    "isgld": "self-guided dynamics",
    "scaledmd": "a scaled potential",
    "jar": "steering",
    "ineb": "an elastic band",
}
_THERMOSTATS = (2, 3, 9, 10, 11)  # values of ntt
_HEADINGS = {
    r"berendsen.*temperature regulation": ("ntt", "1"),
    r"anders[eo]n.*temperature regulation": ("ntt", "2"),
    r"langevin.*temperature regulation": ("ntt", "3"),
    r"bussi.*temperature regulation": ("ntt", "11"),
    r"monte-carlo barostat": ("barostat", "2"),
}
_REPORTED = re.compile(rf"\b({'|'.join([*_JUDGED, *_NOT_CANONICAL])})\s*=\s*([^\s,]+)")


class Input:
    """Takes the lines before a run's steps. The report counts more, since the copy may be cut."""

    def __init__(self) -> None:
        self.last_step: float | None = None  # once the run has one
        self._namelists = Namelists(("cntrl", "wt"))
        self._reported: dict[str, str] = {}
        self._is_shown = self._restraints = False

    def take(self, line: str) -> None:
        if line.startswith("|"):
            return
        self._restraints |= bool(re.match(r"(?i)\s*(disang\s*=|[&$]rst\b)", line))
        if self._namelists.take(line):
            if not self._is_shown and any(
                name == "cntrl" for name, _ in self._namelists.groups[-3:]
            ):
                self._is_shown = True
                self._reported.clear()  # that was the title
            return
        line = line[:200].strip().lower()
        self._reported.update(_REPORTED.findall(line))
        self._reported.update(pair for words, pair in _HEADINGS.items() if re.match(words, line))

    def _groups(self, wanted: str) -> list[dict[str, str]]:
        return [values for name, values in self._namelists.groups if name == wanted]

    def _values(self, reading: Reading) -> dict[str, float]:
        """A word that is not a number counts as 1, which is on."""
        values: dict[str, float] = dict(_DEFAULTS) if self._is_shown else {}
        for key, word in (next(iter(self._groups("cntrl")), {}) | self._reported).items():
            if (value := parse_number(word, ".")) is None and key in _JUDGED:
                raise reading.error(f"its {key} is {word[:40]!r}, which is not a number")
            values[key] = 1 if value is None else value
        return values

    def _changes(self, values: dict[str, float]) -> list[dict[str, str]]:
        """The &wt namelists, which count only with nmropt."""
        return self._groups("wt") if values.get("nmropt") or not self._is_shown else []

    def temperature(self, reading: Reading) -> float | None:
        values = self._values(reading)
        last_step = self.last_step or 0.0
        held, covered = [], 0.0  # the temperatures, and the step up to which they hold
        for change in self._changes(values):
            if change.get("type") == "temp0":
                first, last, start, end = (
                    parse_number(change.get(key, "0"), ".") or 0.0
                    for key in ("value1", "value2", "istep1", "istep2")
                )
                held += [first, last] if end or "value2" in change else [first]
                if start <= covered + 1:
                    covered = max(covered, end or last_step)
        if held and covered < last_step and "temp0" in values:
            held.append(values["temp0"])
        if others := [value for value in held if value != held[0]]:
            raise ramp_error(reading, "temperature", held[0], others[0])
        if values.get("ntt") == 0 and not values.get("ithermostat"):
            return None
        return held[0] if held else values.get("temp0")

    def settings(self, reading: Reading, steps_have_temp0: bool) -> Iterator[Setting]:
        values = self._values(reading)
        if values.get("numexchg") and not steps_have_temp0:
            yield Effect.UNKNOWN, "replica exchange (`numexchg`) with no TEMP0 at its steps"
        if not self._is_shown:
            yield Effect.HIDDEN, "it lacks the namelist &cntrl"
        yield from _thermostat(values)
        yield from _barostat(values)
        for key, value in values.items():
            if value and key in _NOT_CANONICAL:
                yield Effect.NOT_CANONICAL, f"{_NOT_CANONICAL[key]} ({key}={value:g})"
            elif value and key not in _JUDGED and not _HARMLESS.fullmatch(key):
                yield Effect.UNKNOWN, f"`{key}`"
        for change in self._changes(values):
            if (kind := change.get("type", "")) not in ("temp0", "end", "dumpfreq"):
                yield Effect.UNKNOWN, f"`&wt type='{kind.upper()}'`"
        if values.get("nmropt") and self._restraints:
            yield Effect.UNKNOWN, "restraints from `nmropt` and DISANG"
        elif values.get("nmropt") and not self._groups("wt"):
            yield Effect.HIDDEN, "it has `nmropt` but no namelist &wt"


def _thermostat(values: dict[str, float]) -> Iterator[Setting]:
    ntt = values.get("ntt", 0)
    if ntt == 1:
        yield Effect.INEXACT, "Berendsen's thermostat (ntt=1)"
    elif ntt == 3 and values.get("gamma_ln") == 0:
        yield Effect.INEXACT, "no thermostat (ntt=3, but gamma_ln=0)"
    elif ntt and ntt not in _THERMOSTATS:
        yield Effect.UNKNOWN, f"`ntt={ntt:g}`"
    if ntt or (values.get("ischeme") and values.get("ithermostat")):
        yield Effect.THERMOSTAT, "ntt"


def _barostat(values: dict[str, float]) -> Iterator[Setting]:
    ntp = values.get("ntp", 0)
    if not ntp and values.get("ntb") != 2:
        return
    pressure = values["pres0"] * PASCALS["bar"] if "pres0" in values else None
    yield Barostat(f"a barostat ({f'ntp={ntp:g}' if ntp else 'ntb=2'})", pressure)
    if values.get("barostat") == 1:
        yield Effect.INEXACT, "Berendsen's barostat (barostat=1, the default)"
    if ntp > 3:
        yield Effect.UNKNOWN, f"`ntp={ntp:g}`"
