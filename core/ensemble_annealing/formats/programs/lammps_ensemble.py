"""What the commands of a LAMMPS run do to its ensemble. A fix that is not named here is unknown."""

import re
from collections.abc import Iterator
from itertools import pairwise

from ..canonical import Effect, Setting
from ..reading import Barostat
from ..table import parse_number
from .lammps_commands import Fix, Settings

_SHAPE = r"(/(sphere|asphere|body|line|tri))?"
_HARMLESS = re.compile(
    rf"nve{_SHAPE}|rigid(/nve)?(/small)?|shake|rattle|momentum|recenter|enforce2d|lineforce"
    r"|planeforce|wall/reflect|qeq(/\w+)?|acks2/reaxff|cmap|box/relax|balance|tune/kspace"
    r"|property/atom|widom|numdiff(/virial)?|reax(/c|ff)/(bonds|species)"
)
_NOSE_HOOVER = re.compile(rf"(nvt|npt){_SHAPE}|rigid/(nvt|npt)(/small)?")
_STOCHASTIC = re.compile(r"langevin|temp/(csvr|csld)|gjf|gld")
_INEXACT = re.compile(r"temp/(berendsen|rescale)|press/berendsen")
_BAROSTAT = re.compile(rf"(npt|nph){_SHAPE}|rigid/(npt|nph)(/small)?|press/(berendsen|langevin)")
# Fixed potentials, which are in PotEng only after `fix_modify energy yes`.
_POTENTIAL = re.compile(r"spring(/self)?|wall/(lj93|lj126|lj1043|harmonic|morse|colloid)")
_NOT_CANONICAL = {
    r"gcmc|gemc|deposit|evaporate|pour|append/atoms|charge/regulation": "a varying number of atoms",
    r"sgcmc": "a varying composition",
    r"deform(/pressure)?|wall/piston|msst|nphug": "a box that is driven",
    r"heat|ehex|thermal/conductivity|viscosity|accelerate/cos": "a flow of heat or momentum",
    r"grem": "a generalised ensemble",
    r"hyper/(global|local)|smd": "a bias that changes in time",
}
_DISSIPATIVE_PAIR = re.compile(r"gran.*|lubricate.*|brownian.*|dsmc|[emts]dpd.*|sph/.*|dpd.*")
_DPD = re.compile(r"dpd(/ext|/fdt)?(/tstat)?(/(kk|omp|gpu|intel))?")
_NORMAL_STRESSES, _SHEARS = ("iso", "aniso", "tri", "x", "y", "z"), ("xy", "xz", "yz")


def temperatures(settings: Settings) -> set[float]:
    """Where thermostats start and end. None at all if the log does not show one of the values."""
    values = {_number(word, settings) for _, words in _thermostats(settings) for word in words}
    return set() if None in values else {value for value in values if value is not None}


def may_resize(settings: Settings) -> bool:
    """Whether the box may be another after the run."""
    styles = " ".join(fix.style for fix in settings.fixes.values())
    resizing = re.search(r"np[th]|press/|deform|msst|bocs", styles)
    relaxing = "box/relax" in styles and settings.command[:1] == ("minimize",)
    return bool(resizing or relaxing or settings.gap or settings.shrink_wrapped)


def effects(settings: Settings, pascals: float | None, whole_energy: bool) -> Iterator[Setting]:
    """
    pascals: in the log's unit of pressure, if that is known.
    whole_energy: whether the energy that is read holds those of fixes, as PotEng does.
    """
    if settings.hidden:
        yield Effect.HIDDEN, settings.hidden
    for name, words in _thermostats(settings):
        yield Effect.THERMOSTAT, name
        for word in words:
            if settings.variables.get(word, "").startswith("ramp("):
                yield Effect.NOT_CANONICAL, f"a ramp of the temperature ({word})"
            elif _number(word, settings) is None:
                yield Effect.UNKNOWN, f"a temperature from the variable {word}"
    for word in settings.pair_style:
        if _DISSIPATIVE_PAIR.fullmatch(word) and not _DPD.fullmatch(word):
            yield Effect.UNKNOWN, f"`pair_style {word}`"
    for fix in settings.fixes.values():
        yield from _effects_of_fix(fix, whole_energy)
        if _BAROSTAT.fullmatch(fix.style):
            yield from _barostat(fix, settings, pascals)
    yield from _effects_of_command(settings, pascals)


def _effects_of_fix(fix: Fix, whole_energy: bool) -> Iterator[Setting]:
    style, arguments, name = fix.style, fix.arguments, f"`fix {fix.style}`"
    options = dict(pairwise(arguments))
    steady = not any(word.startswith("v_") for word in arguments)
    reasons = [reason for styles, reason in _NOT_CANONICAL.items() if re.fullmatch(styles, style)]
    if style == "gcmc" and arguments[1:2] == ("0",):  # it only moves atoms
        yield Effect.UNKNOWN, name
    elif reasons:
        yield Effect.NOT_CANONICAL, f"{reasons[0]} ({name})"
    elif style == "atom/swap" and options.get("semi-grand") == "yes":
        yield Effect.NOT_CANONICAL, f"a varying composition ({name})"
    elif _INEXACT.fullmatch(style):
        yield Effect.INEXACT, name
    elif any(kind.fullmatch(style) for kind in (_NOSE_HOOVER, _STOCHASTIC, _BAROSTAT)):
        if parse_number(options.get("drag", "0"), "."):
            yield Effect.UNKNOWN, f"{name} with `drag`"
        if fix.in_energy and whole_energy:
            yield Effect.UNKNOWN, f"the energy of {name} in PotEng"
    elif _POTENTIAL.fullmatch(style):
        if not (fix.in_energy and whole_energy and steady):
            yield Effect.UNKNOWN, name
    elif style == "cmap" and not whole_energy:
        yield Effect.UNKNOWN, f"{name} (its energy is in PotEng alone)"
    elif style == "setforce":
        if any(word != "null" and parse_number(word, ".") != 0 for word in arguments[:3]):
            yield Effect.UNKNOWN, name
    elif not (_HARMLESS.fullmatch(style) and steady):
        yield Effect.UNKNOWN, name


def _effects_of_command(settings: Settings, pascals: float | None) -> Iterator[Setting]:
    name = "".join(settings.command[:1])
    if name == "temper/grem":
        yield Effect.NOT_CANONICAL, "a generalised ensemble (`temper/grem`)"
    elif name == "temper/npt":
        pressure = parse_number("".join(settings.command[7:8]), ".")
        if pressure is not None and pascals:
            yield Barostat("`temper/npt`", pressure * pascals)
    elif name == "temper":
        barostats = [fix for fix in settings.fixes.values() if _BAROSTAT.fullmatch(fix.style)]
        if any(any(_stresses(fix, settings, _NORMAL_STRESSES)) for fix in barostats):
            yield Effect.INEXACT, "exchanges that ignore pV (`temper` in place of `temper/npt`)"
    elif name not in ("", "run"):
        yield Effect.UNKNOWN, f"`{name}`"


def _barostat(fix: Fix, settings: Settings, pascals: float | None) -> Iterator[Setting]:
    name = f"`fix {fix.style}`"
    normal, shear = (_stresses(fix, settings, keys) for keys in (_NORMAL_STRESSES, _SHEARS))
    ends = [*normal, *shear]
    for first, last in zip(ends[::2], ends[1::2], strict=True):
        if first is not None and last is not None and first != last:
            yield (
                Effect.NOT_CANONICAL,
                f"a ramp of the pressure from {first:g} to {last:g} ({name})",
            )
    if None in ends or not normal or normal[0] is None or not pascals:
        yield Barostat(name)
    elif len(set(normal)) > 1 or any(shear):
        yield Barostat(name, hydrostatic=False)
    else:
        yield Barostat(name, normal[0] * pascals)


def _stresses(fix: Fix, settings: Settings, keys: tuple[str, ...]) -> list[float | None]:
    """The first and the last value for each of these keywords, as in `iso 1.0 1.0 1000`."""
    words, values = fix.arguments, []
    for k, word in enumerate(words[:-2]):
        if word in keys and words[k - 1 : k] not in (("couple",), ("dilate",)):
            values += [_number(words[k + 1], settings), _number(words[k + 2], settings)]
    return values


def _thermostats(settings: Settings) -> list[tuple[str, tuple[str, ...]]]:
    """The style of each, and its first and last temperature as they are written."""
    found = []
    for style, arguments, _ in settings.fixes.values():
        if style == "temp/rescale":
            found.append((style, arguments[1:3]))
        elif _STOCHASTIC.fullmatch(style) or style == "temp/berendsen":
            found.append((style, arguments[:2]))
        elif re.search("nvt|npt|rigid|bocs", style):
            keys = [k for k, word in enumerate(arguments) if word in ("temp", "langevin")]
            found += [(style, arguments[k + 1 : k + 3]) for k in keys[:1]]
    pair = settings.pair_style
    for k, style in enumerate(pair):
        if _DPD.fullmatch(style):
            found.append((style, pair[k + 1 : k + (3 if "tstat" in style else 2)]))
    return found


def _number(word: str, settings: Settings) -> float | None:
    """Also of a variable whose formula is a bare number."""
    return parse_number(settings.variables.get(word, word), ".")
