"""The one rule by which a log counts as canonical: it must show that it is.

A reader lists the settings of a run, each with its effect. It leaves out only those that it knows
to be harmless, so a setting that it has never heard of is `UNKNOWN`, and gets a warning.
"""

from collections.abc import Iterable
from enum import Enum, auto

from .reading import Barostat, Reading, listed


class Effect(Enum):
    THERMOSTAT = auto()
    INEXACT = auto()  # holds the temperature or the pressure, but with the wrong fluctuations
    UNKNOWN = auto()  # may change the ensemble
    HIDDEN = auto()  # keeps other settings out of the file
    NOT_CANONICAL = auto()


Setting = tuple[Effect, str] | Barostat  # with its name, in words that the user can find in the log

_WARNINGS = {
    Effect.INEXACT: "The run had {}, so its energies are not canonical and its heat capacity is "
    "wrong.",
    Effect.HIDDEN: "The file does not show all of the run's set-up ({}). Check that the run had a "
    "thermostat, and no barostat, bias or ramp.",
    Effect.UNKNOWN: "The run had {}, which may change the ensemble. The result holds only if the "
    "samples are canonical in the energy that was read.",
}


def judge(reading: Reading, settings: Iterable[Setting], no_thermostat: str = "") -> None:
    """Refuse the run, warn of it or accept it. `no_thermostat` is how the log would show none."""
    found: dict[Effect, list[str]] = {}
    barostats = []
    for setting in dict.fromkeys(settings):
        if isinstance(setting, Barostat):
            barostats.append(setting)
        else:
            found.setdefault(setting[0], []).append(setting[1])
    if Effect.NOT_CANONICAL in found:
        raise reading.error(
            f"the run had {listed(found[Effect.NOT_CANONICAL])}, so its energies are not "
            "canonical samples and cannot be reweighted"
        )
    if Effect.THERMOSTAT not in found and Effect.HIDDEN not in found:
        found.setdefault(Effect.INEXACT, []).append(f"no thermostat {no_thermostat}".strip())
    reading.shown_canonical = reading.shown_canonical is not False
    for effect in _WARNINGS:
        if effect in found:
            doubt(reading, effect, listed(found[effect]))
    reading.barostats += barostats
    reading.fixed_volume |= not barostats and not found.keys() & {Effect.HIDDEN, Effect.UNKNOWN}


def doubt(reading: Reading, effect: Effect, name: str) -> None:
    reading.warnings.append(_WARNINGS[effect].format(name))
    reading.shown_canonical = False


def ramp_error(reading: Reading, what: str, first: object, last: object) -> ValueError:
    """what: "temperature" or "pressure"."""
    control = "thermostat" if what == "temperature" else "barostat"
    return reading.error(
        f"its {control} goes from {first!s:.30} to {last!s:.30}, but reweighting needs a run at "
        f"one {what}"
    )
