"""What the name of a column or a file says about its numbers."""

import re
from typing import Literal, NamedTuple

Kind = Literal["counter", "temperature", "beta", "potential", "energy"]

_KINDS: dict[Kind, str] = {
    "counter": r"(mc|md|time)?(steps?|sweeps?)|time|frame|iter(ation)?|index|id|sample|snapshot"
    r"|cycle|row|no|nr|[in]|unnamed0",
    "temperature": r"t|tk|kt|temp(eratures?|eratur|erature?k)?",
    "beta": r"betas?|β|1k?t|inversetemperatures?",
    "potential": r"potential(energy)?|poteng|pe|epot|eptot|u",
    "energy": r"energ(y|ies|ie)|e",
}
_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_START = r"(?<![a-z])"


class Temperature(NamedTuple):
    value: float
    inverse: bool | None  # whether it is β; None if the label does not say


def kind_of(label: str) -> Kind | None:
    """By the name alone, without its unit."""
    if re.fullmatch(r"t\W*[fpn]?s\W*", label.strip()):
        return "counter"
    name = re.sub(r"[(\[].*|k(j|cal)\W?mol.*|[\W_]", "", label.lower())
    return next((kind for kind, names in _KINDS.items() if re.fullmatch(names, name)), None)


def temperature_in(label: str, *, bare: bool) -> Temperature | None:
    """From `300K`, `T=300`, `E(beta=0.5)` and the like, or with `bare` from a number alone."""
    label = label.strip().lower()
    for name, inverse in (("(?:beta|β)", True), ("t(?:emp|emperature)?", False)):
        found = re.search(rf"{_START}{name}[ _-]*([=:]?) *{_NUMBER}( ?k\b)?", label)
        # T1, T2 and T3 are more likely to count temperatures than to state them.
        if found and (found[1] or found[3] or not re.fullmatch(r"\d\d?|0\d+", found[2])):
            return Temperature(_value(found[2]), inverse)
    if found := re.search(rf"{_NUMBER} ?[(\[]?k(?![a-z])", label):
        return Temperature(_value(found[1]), False)
    if bare and re.fullmatch(_NUMBER, label):
        return Temperature(_value(label), None)
    return None


def unit_in(text: str) -> str | None:
    """The energy unit, if the text names one and no other."""
    found = set(re.findall(r"k(j|cal)[ /_]*(?:per )?mol", text.lower()))
    return {"j": "kJ/mol", "cal": "kcal/mol"}[found.pop()] if len(found) == 1 else None


def _value(number: str) -> float:
    return float(number.replace(",", "."))
