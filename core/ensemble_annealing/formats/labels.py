"""What the name of a column or a file says about its numbers."""

import re
import unicodedata
from functools import lru_cache
from pathlib import PureWindowsPath
from typing import Literal, NamedTuple

from .units import volume_unit_in

Kind = Literal["time", "index", "thermostat", "temperature", "beta", "potential", "energy", "other"]
Quantity = Literal["volume", "length", "cell", "density", "atoms", "total", "kinetic"]

_TEMPERATURE = r"t|tk|kt|temp(eratures?|eratur|erature?k)?"
_SET = r"(set(point)?|target|bath|thermostat|ref|ensemble)"
_KINDS: dict[Kind, str] = {
    "time": r"(mc|md|time)?(steps?|sweeps?)(nr)?|time([fpn]?s)?|ts|frame|iter(ation)?|cycle",
    "index": r"index|idx|id|sample|snapshot|row|no|nr|[in]|unnamed0\d?|level0",
    "thermostat": rf"temp0|{_SET}({_TEMPERATURE})|({_TEMPERATURE}){_SET}",
    "temperature": _TEMPERATURE,
    "beta": r"betas?|β|1k?t|inversetemperatures?",
    "potential": r"(total)?pot(ential)?(e|en|ene|eng|energy)?|pe|[euv]pot|eptot|u"
    r"|(e|energy)potential",
    "energy": r"energ(y|ies|ie)|e|ene|ener|eng",
    "other": r"rep(lica)?(id|index|nr|no|number)?|walker|rank|chain|seed|[pmk]|l[xyz]",
}
# Of the other quantities, those that tell something of the ensemble.
_QUANTITIES: dict[Quantity, str] = {
    "volume": r"(box|cell)?vol(umen?)?",
    "length": r"(l|box|boxl|boxlength)[xyz]",
    "cell": r"cell([abch]|abcabc)|box(length|size)?|.*volume.*",
    "density": r"(mass|number)?density|rho",
    "atoms": r"(n|num|numberof)?(atoms|particles)",
    "total": r"etot(al)?|toteng|totalenergy",
    "kinetic": r"e?kin|kineng|kinetic(en|energy|md)?",
}
# A word that marks another quantity, wherever it stands in a label.
_OTHER_WORDS = re.compile(
    r"tot|total\w*|e[kt]?tot|toteng|etotal|ke|e?kin|kinetic\w*|kineng|cons|conserved\w*|enthalpy"
    r"|press|pressure|pres|virial|stress|vol|volume|density|rho|box|area|dist|distance|length|rmsd"
    r"|rg|gyration|radius|angles?|dihed\w*|phi|psi|bonds?|vdw\w*|coul\w*|elec\w?|pair|lj|bias|force"
    r"|mag|magneti[sz]ation|accept\w*|speed|progress|cpu|elapsed|entropy|free|error|std|variance"
    r"|mean|average|avg|capacity|cv\d*|msd|velocity|charge|dipole|lambda|instantaneous"
)
_OTHER_UNITS = re.compile(r"[(\[{] *(nm|å|angstrom|bar|atm|[mg]?pa|k?g/|deg|rad|[fpn]s\b|%)")
_UNIT = re.compile(r"[(\[{].*|k(j|cal)[\W_]*(per[\W_]?)?mol.*|[\W_](m?ev|ha|hartree)$")
_PER_ATOM = re.compile(r"(/|per[ _]?)(n|atom|particle|site|spin|molecule)(?![a-z])")

_NUMBER = r"(\d+(?:[.,p]\d+)?(?:e[-+]?\d+)?)"
_KELVIN = re.compile(rf"{_NUMBER} ?[(\[]?(k)(?![a-z0-9])", re.IGNORECASE)
_THOUSANDS_OF = re.compile(r"[ _-]*(steps?|sweeps?|atoms|frames|samples|iter|particles|cycles)")
_PDB_ID = re.compile(r"(?<![a-z0-9])\d[a-z]\dk(?![a-z0-9])", re.IGNORECASE)


class Temperature(NamedTuple):
    value: float
    inverse: bool | None  # whether it is β; None if the label does not say


@lru_cache(maxsize=4096)
def kind_of(label: str) -> Kind | None:
    """By the name alone, without its unit."""
    label = label.strip()[:200]
    if re.fullmatch(r"t\W*[fpn]?s\W*", label):
        return "time"
    name = _UNIT.sub("", label.lower())
    if is_per_atom(label) or re.search(r"[(\[] *(tot|kin)", label.lower()):
        return "other"
    if re.match(r"(?i)v[\W_]", label) and quantity_of(label) == "volume":
        return "other"
    joined = re.sub(r"[\W_]", "", name)
    for kind, names in _KINDS.items():
        if re.fullmatch(names, joined):
            return kind
    words = re.findall(r"[a-z]+", name)
    if any(map(_OTHER_WORDS.fullmatch, words)) or _OTHER_UNITS.search(label.lower()):
        return None if "potential" in words and "total" in words else "other"
    return None


def quantity_of(label: str) -> Quantity | None:
    """A bare V may be a potential, so it is a volume only with the unit of one."""
    label = unicodedata.normalize("NFKC", label.strip()[:200])
    name = re.sub(r"[(\[{].*|[\W_](nm|a|å|ang\w*|bohr)(\^?3)?$", "", label.lower())
    joined = re.sub(r"[\W_]", "", name)
    if joined == "v" and volume_unit_in(label):
        return "volume"
    return next((kind for kind, names in _QUANTITIES.items() if re.fullmatch(names, joined)), None)


def is_per_atom(label: str) -> bool:
    return bool(_PER_ATOM.search(label.lower()))


def temperature_in(label: str, *, bare: bool) -> Temperature | None:
    """From `300K`, `T=300`, `E(beta=0.5)` and the like, or with `bare` from a number alone."""
    label = label.strip()[:300]
    if bare and re.fullmatch(_NUMBER, label.lower()):
        return Temperature(_value(label), None)
    return _only([_stated(label), _in_kelvin(label, "K"), _in_kelvin(label, "k")])


def temperature_in_path(path: str) -> Temperature | None:
    """The file's name counts before its folder's, and `300K` before `50k`, which may be 50,000."""
    parts = PureWindowsPath(path[-300:])  # which knows both kinds of slash
    name, folder = parts.name, parts.parent.name
    clear = [_stated(name), _in_kelvin(name, "K"), _stated(folder), _in_kelvin(folder, "K")]
    return _only([*clear, _in_kelvin(name, "k"), _in_kelvin(folder, "k")])


def _only(readings: list[set[Temperature]]) -> Temperature | None:
    """The first reading that finds anything, unless it finds two things."""
    found = next(filter(None, readings), set())
    return found.pop() if len(found) == 1 else None


def _stated(label: str) -> set[Temperature]:
    for name, inverse in (("(?:beta|β)", True), ("t(?:emp|emperature)?", False)):
        pattern = rf"(?<![a-z]){name}[ _-]*([=:]?) *{_NUMBER}(_\d\d?k(?![a-z])| ?k\b)?"
        found = re.search(pattern, label.lower())
        # T1, T2 and T3 are more likely to count temperatures than to state them.
        if found and (found[1] or found[3] or not re.fullmatch(r"\d\d?|0\d+", found[2])):
            return set() if "_" in (found[3] or "") else {Temperature(_value(found[2]), inverse)}
    return set()


def _in_kelvin(label: str, letter: str) -> set[Temperature]:
    label, values = _PDB_ID.sub("", label), []
    for found in _KELVIN.finditer(label):
        if found[2] == letter and not _THOUSANDS_OF.match(label.lower(), found.end()):
            values.append(_value(found[1]))
            whole = re.search(r"(?<![a-zA-SU-Z0-9])([1-9]\d{1,3})_$", label[: found.start()])
            if whole and re.fullmatch(r"\d\d?", found[1]):  # `300_5K` may be 300.5 K or 5 K
                values.append(float(f"{whole[1]}.{found[1]}"))
    return {Temperature(value, False) for value in values}


def _value(number: str) -> float:
    return float(re.sub("[,pP]", ".", number))
