"""The Ising and Potts models, and the picture of their spins."""

import base64
import math
from typing import Any, Self

import colorcet
import numpy as np
import pandas as pd
import param

from ensemble_annealing import Ising, Model, Potts
from ensemble_annealing.typing import States

from ..elements import Element, script
from ..figures.scene import Scene
from .system import Picture, System, by_site

LARGEST_SIZE = 256
MOST_TILES = 12
MOST_PIXELS = 96  # along a side; a larger lattice shows every k-th spin
TWO_COLOURS = ["#2b3a55", "#dfe6f0"]
# Paul Tol's muted set, which colour-blind readers can tell apart, and then Glasbey's.
MANY_COLOURS = [
    *("#332288", "#88ccee", "#44aa99", "#117733", "#999933"),
    *("#ddcc77", "#cc6677", "#882255", "#aa4499", "#dddddd"),
    *colorcet.b_glasbey_category10,
]


class Tiles(Element):
    """`value` has the palette, the shape of the stack, and a byte for each spin in base 64."""

    value = param.Dict()
    _esm = script("tiles")


class LatticePicture(Picture):
    def __init__(self) -> None:
        super().__init__()
        self._tiles = Tiles(sizing_mode="stretch_both")

    @staticmethod
    def thinned(states: States) -> States:
        rows, columns = (math.ceil(side / MOST_PIXELS) for side in states.shape[1:])
        return states[:MOST_TILES, ::rows, ::columns].copy()

    @staticmethod
    def prepare(scene: Scene, states: States) -> dict[str, Any]:
        assert isinstance(scene.model, Ising | Potts)
        spins, (rows, columns) = scene.model.spins, scene.model.shape
        colours = ((states - spins.first) // spins.spacing).astype(np.uint8)
        return {
            "palette": TWO_COLOURS if spins.choices == 2 else MANY_COLOURS[: spins.choices],
            "shape": list(states.shape),
            "aspect": min(max(columns / rows, 0.25), 4),
            "spins": base64.b64encode(colours.tobytes()).decode(),
        }

    @staticmethod
    def table(model: Model, states: States) -> pd.DataFrame:
        assert isinstance(model, Ising | Potts)
        step = (
            1 if states.shape[1:] == model.shape else np.ceil(np.divide(model.shape, MOST_PIXELS))
        )
        y, x = np.indices(states.shape[1:]) * np.reshape(step, (-1, 1, 1)).astype(int)
        return by_site(states, {"x": x, "y": y}, ["spin"])

    def draw(self, prepared: dict[str, Any]) -> None:
        self._tiles.value = prepared

    def __panel__(self) -> Tiles:
        return self._tiles


def _size(default: int) -> Any:
    return param.Integer(
        default,
        bounds=(2, LARGEST_SIZE),
        softbounds=(2, 128),
        label="Size L",
        doc="The lattice has L × L spins and periodic edges.",
    )


def _has_controls(model: Ising | Potts) -> bool:
    side = model.shape[0]
    return model.shape == (side, side) and side <= LARGEST_SIZE and not model.plain


class IsingSystem(System):
    title, model_type, picture = "Ising", Ising, LatticePicture
    size = _size(32)

    def model(self) -> Ising:
        return Ising(self.size)

    @classmethod
    def describing(cls, model: Ising) -> Self | None:
        return cls(size=model.shape[0]) if type(model) is Ising and _has_controls(model) else None


class PottsSystem(System):
    title, model_type, picture = "Potts", Potts, LatticePicture
    size = _size(16)
    q = param.Integer(
        10,
        bounds=(2, 64),
        softbounds=(2, 64),
        label="Colours q",
        doc="The states of one spin; above 4 the transition is of first order.",
    )

    def model(self) -> Potts:
        return Potts(self.size, self.q)

    @classmethod
    def describing(cls, model: Potts) -> Self | None:
        described = type(model) is Potts and _has_controls(model)
        return cls(size=model.shape[0], q=model.q) if described else None
