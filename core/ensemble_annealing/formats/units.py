"""Units of energy, pressure and volume, and the ways in which files spell them."""

import re
import unicodedata

GAS_CONSTANT = 8.31446261815324e-3  # kJ/(mol K)
ELECTRONVOLTS = 1.380649e-23 / 1.602176634e-19  # k_B in eV/K
BOLTZMANN = {
    "kJ/mol": GAS_CONSTANT,
    "kcal/mol": GAS_CONSTANT / 4.184,
    "eV": ELECTRONVOLTS,
    "meV": ELECTRONVOLTS * 1000,
    "hartree": ELECTRONVOLTS / 27.211386245988,
    "reduced": 1.0,
}
CHOICES = (
    "'kJ/mol', 'kcal/mol', 'eV', 'meV' or 'hartree' with temperatures in kelvin, or 'reduced' for "
    "k_B = 1"
)

PASCALS = {"bar": 1e5, "atm": 101325.0, "Pa": 1.0, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "kbar": 1e8}
ANGSTROM, BOHR = 1e-10, 5.29177210903e-11  # metres
_METRES = {"nm|nanomet(er|re)s?": 1e-9, "[aå]|ang(strom)?s?": ANGSTROM, "bohrs?": BOHR, "m": 1.0}

_END = r"(?![a-z0-9])"
_WORD = r"(?<![a-z0-9])(?<!\d )"  # `cutoff 500 eV` is a setting, and not the unit of a column
_SPELLINGS = {
    "kJ/mol": r"k(?:ilo)?j(?:oules?)?[ /_.·*]*(?:per[ _])?mol",
    "kcal/mol": r"k(?:ilo)?cal(?:ories?)?[ /_.·*]*(?:per[ _])?mol",
    "eV": rf"{_WORD}(?:ev|electron ?volts?){_END}",
    "meV": rf"{_WORD}(?:mev|millielectron ?volts?){_END}",
    "hartree": rf"{_WORD}hartrees?{_END}(?![-– ]fock)|(?<=[(\[{{/_])(?:ha|e_?h){_END}",
}
_FOREIGN = re.compile(r"[(\[{] *(ry|rydbergs?|j|joules?|erg|kev|(?:j|cal)/mol|cm\^?-1) *[)\]}]")


def unit_in(text: str) -> str | None:
    """The energy unit, if the text names one and no other."""
    found = [unit for unit, spelling in _SPELLINGS.items() if re.search(spelling, text.lower())]
    return found[0] if len(found) == 1 else None


def unit_of_column(label: str) -> str | None:
    """As `unit_in`, but also a unit that is not in `BOLTZMANN`, so that it can be refused."""
    foreign = _FOREIGN.search(label.lower())
    return foreign[1] if foreign else unit_in(label)


def joules(unit: str) -> float:
    """In one of these units, for one system and not a mole of them."""
    return 1.380649e-23 / BOLTZMANN[unit]


def pascals(unit: str) -> float | None:
    """Capitals do not matter, but for mPa, which is not MPa."""
    found = [value for name, value in PASCALS.items() if name.lower() == unit.lower()]
    return found[0] if found and unit != "mPa" else None


def length_unit_in(label: str, power: str = "") -> float | None:
    """In metres, from a label such as `Lx (nm)` or `lx_nm`."""
    label = unicodedata.normalize("NFKC", label)
    for spelling, metres in _METRES.items():
        if re.search(rf"[(\[{{_/ ](?:{spelling}){power} *([)\]}}]|$)", label.lower()):
            return metres
    return None


def volume_unit_in(label: str) -> float | None:
    """In m³, from a label such as `Volume (nm^3)`."""
    length = length_unit_in(label, r"(?:\^|\*\*|\\s)?3(?:\\n)?")
    return length**3 if length else None


def checked_unit(given: object) -> str | None:
    if given is None:
        return None
    unit = "reduced" if str(given).lower() == "reduced" else unit_in(f"({given})")
    if unit is None:
        raise ValueError(f"unit must be {CHOICES}, not {given!r}")
    return unit
