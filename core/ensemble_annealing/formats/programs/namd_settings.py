"""NAMD's settings: what the lines `Info: … ACTIVE` announce, and what its script sets."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..canonical import Effect, Setting
from ..reading import Barostat
from ..table import parse_number
from ..units import PASCALS

MOST_KEPT = 100  # features and parameters, each

THERMOSTAT = re.compile(
    r"(?:info: (?:langevin|stochastic rescaling|lowe-andersen) temperature"
    r"|tcl: setting parameter (?:langevin|stochrescale|loweandersen)temp to) (\S+)(?: k)?"
)
_PRESSURE = re.compile(
    r"(?:info: target pressure is|tcl: setting parameter \w+(?:piston|pressure)target to) (\S+).*"
)
# Some features are announced in other words than `active`.
_FEATURE = re.compile(
    r"info: (?:(.*?)(?: is)? active(?![\w./-])|(velocity (?:rescale|reassignment)) freq"
    r"|(collective variables) calculation|(maximum movement))"
)
_PARAMETER = re.compile(r"tcl: setting parameter (\S+) to (.*)")
_SWITCHES = {
    "langevin": "langevin dynamics",
    "langevinpiston": "langevin piston pressure control",
    "berendsenpressure": "berendsen pressure coupling",
    "montecarlopressure": "monte carlo pressure control",
    "stochrescale": "stochastic rescaling",
}

_THERMOSTATS = ("langevin dynamics", "stochastic rescaling", "lowe-andersen dynamics")
_INEXACT_THERMOSTATS = ("temperature coupling", "velocity rescale")
_BAROSTAT = re.compile(r"(langevin piston|monte carlo|berendsen) pressure (control|coupling)")
_NOT_CANONICAL = re.compile(r"accelerated md|adaptive tempering|smd|tmd|moving .*|stirring torques")
_HARMLESS = re.compile(
    r".*switching|particle mesh ewald.*|.*electrostatics?( calculations)?|gbis .*|sasa .*|fma|molly"
    r"|harmonic constraints|selective harmonic constraints|fixed atoms|forces between fixed atoms"
    r"|extra bonds|(spherical|cylindrical) boundary conditions|.*minimization|.*quenching"
    r"|pressure profile calculations|exclude from pressure|constant area pressure control"
)
_HARMLESS_PARAMETER = re.compile(
    r"output\w*|\w*(dcd|restart|xst)\w*|firsttimestep|numsteps|timestep|langevinpistontemp"
)


@dataclass(frozen=True)
class Settings:
    from_start: bool = False  # whether the log has its first lines
    features: frozenset[str] = frozenset()
    pressure: float | None = None  # in bar
    parameters: frozenset[tuple[str, str]] = frozenset()  # others that the script has set

    def after(self, line: str) -> "Settings":
        """The line is in small letters, with single blanks."""
        if re.match(r"info: namd \S+( for |$)", line):
            return Settings(from_start=True)
        if THERMOSTAT.fullmatch(line):
            named = [name for name in _THERMOSTATS if line.startswith(f"info: {name[:8]}")]
            return replace(self, features=self.features | set(named))
        if found := _PRESSURE.fullmatch(line):
            return replace(self, pressure=parse_number(found[1], "."))
        if (found := _FEATURE.match(line)) and len(self.features) < MOST_KEPT:
            return replace(self, features=self.features | {"".join(filter(None, found.groups()))})
        found = _PARAMETER.fullmatch(line)
        if not found or _HARMLESS_PARAMETER.fullmatch(found[1]):
            return self
        if feature := _SWITCHES.get(found[1]):
            is_on = found[2] in ("on", "yes", "true", "1")
            features = self.features | {feature} if is_on else self.features - {feature}
            return replace(self, features=features)
        others = [pair for pair in self.parameters if pair[0] != found[1]][:MOST_KEPT]
        return replace(self, parameters=frozenset([*others, (found[1], found[2])]))

    def effects(self, first: "Settings") -> Iterator[Setting]:
        """first: the settings of the first sample."""
        if not self.from_start:
            yield Effect.HIDDEN, "it lacks NAMD's first lines"
        for feature in sorted(self.features):
            name = f"`{feature.upper()}`"
            if feature in (*_THERMOSTATS, *_INEXACT_THERMOSTATS, "velocity reassignment"):
                yield Effect.THERMOSTAT, name
            if _BAROSTAT.fullmatch(feature):
                yield Barostat(name, self.pressure and self.pressure * PASCALS["bar"])
            if feature in _INEXACT_THERMOSTATS or feature.startswith("berendsen"):
                yield Effect.INEXACT, name
            elif _NOT_CANONICAL.fullmatch(feature):
                yield Effect.NOT_CANONICAL, name
            elif not (
                feature in _THERMOSTATS
                or _BAROSTAT.fullmatch(feature)
                or _HARMLESS.fullmatch(feature)
            ):
                yield Effect.UNKNOWN, name
        for parameter, _ in sorted(self.parameters - first.parameters):
            yield Effect.UNKNOWN, f"a change of `{parameter}`"
