"""Vampire's material file, which holds the moments and anisotropies of a unit cell's atoms."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats
from ..text import Text
from .crystal import uniaxial
from .fields import number, numbers, short, words_in

JOULE = 1 / 1.602176634e-22  # in meV
MOST_LINES = 200_000

_SETTING = re.compile(r"material\[(\d{1,6})\]:([\w-]+)(?:\[(\d{1,6})\])?(?:=([^!]*)(?:!(.*))?)?")
_ENERGIES = {"": JOULE, "j": JOULE, "zj": 1e-21 * JOULE, "mev": 1.0, "ev": 1e3, "mry": 13.605693123}
_MOMENTS = {"mub": 1.0, "": 1 / 9.2740100783e-24, "j/t": 1 / 9.2740100783e-24}
_ANISOTROPY = ("uniaxial-anisotropy-constant", "second-order-uniaxial-anisotropy-constant")
_EXCHANGE = ("exchange-matrix", "exchange-matrix-1st-nn")
# Settings of these kinds change the energy or the crystal, unless they are zero.
_PHYSICAL = re.compile(r"anisotropy-constant|exchange|dmi|kitaev|alloy|density|rescaling|field")


@dataclass
class Material:
    element: str = ""
    moment: float = 0.0  # μ_B; 0 if not stated
    constant: float = 0.0  # of the uniaxial anisotropy, in meV
    axis: tuple[int, str] = (0, "0,0,1")  # its line and its text
    anisotropy: Floats = field(default_factory=lambda: np.zeros((3, 3)))
    magnetic: bool = True
    category: int | None = None  # the material in the unit cell file, counted from 1
    exchange: dict[int, list[float]] = field(default_factory=dict)  # J_x, J_y, J_z in meV
    unused: dict[str, bool] = field(default_factory=dict)  # settings, and whether they matter


def read_materials(text: Text) -> dict[int, Material]:
    """By their numbers, which start at 1. The last of two equal settings holds, as in Vampire."""
    text.check_length(MOST_LINES)
    materials: dict[int, Material] = {}
    count = np.inf
    for line, content in text.lines():
        content = re.sub(r'[\s"]', "", content.partition("#")[0])
        if content.lower().startswith("material:num-materials="):
            count = number(text, line, content.partition("=")[2])
        elif found := _SETTING.fullmatch(content.lower()):
            if int(found[1]) <= count:
                material = materials.setdefault(int(found[1]), Material())
                _set(text, line, material, *found.groups("")[1:])
        elif content:
            raise text.error("this line is not `material[number]:keyword = value`", line)
    if not materials:
        raise text.error("it describes no material")
    for material in materials.values():
        line, axis = material.axis
        if material.constant and axis.startswith("random"):
            material.unused["anisotropy along random axes"] = True
        elif material.constant:
            direction = numbers(text, line, axis, 3, "the axis of the anisotropy")
            material.anisotropy = uniaxial(text, line, material.constant, direction)
    return materials


def _set(
    text: Text, line: int, material: Material, key: str, other: str, value: str, unit: str
) -> None:
    def quantity(word: str, units: dict[str, float]) -> float:
        if unit not in units:
            raise text.error(f"the unit {short(unit)!r} is not known for {key}", line)
        if abs(converted := number(text, line, word) * units[unit]) > 1e6:
            raise text.error(f"{key} is too large. Its unit may be missing, or cut.", line)
        return converted

    if key == "material-element":
        material.element = short(value, 8).capitalize()
    elif key == "atomic-spin-moment":
        material.moment = abs(quantity(value, _MOMENTS))
    elif key in _ANISOTROPY:
        material.constant = quantity(value, _ENERGIES)
    elif key == "uniaxial-anisotropy-direction":
        material.axis = line, value
    elif key == "non-magnetic":
        material.magnetic = value == "false"
        if value == "keep":  # Vampire then still simulates these atoms
            material.unused["non-magnetic = keep"] = True
    elif key == "unit-cell-category":
        material.category = int(number(text, line, value))
    elif key in _EXCHANGE and other:
        values = [quantity(word, _ENERGIES) for word in words_in(value)]
        if len(values) not in (1, 3):
            raise text.error(f"{key} needs 1 or 3 numbers, but has {len(values)}", line)
        material.exchange[int(other)] = values * (3 // len(values))
    elif key != "material-name":
        is_zero = value == "false" or not value.partition("e")[0].strip("+-0.,")
        material.unused[short(key, 48)] = bool(_PHYSICAL.search(key)) and not is_zero
