"""The picture of spins on any lattice: a disc at each site, with an arrow if it is a vector.

A plane lattice gets a tile for each walker. A solid one shows one walker, as a block seen from a
corner and then layer by layer.
"""

import base64
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import colorcet
import numpy as np
import pandas as pd
import panel as pn
import param
from bokeh.palettes import interp_palette
from scipy.spatial import KDTree

from ensemble_annealing import Lattice, Magnet, Model, Potts
from ensemble_annealing.typing import Floats, Integers, States

from ..elements import Caption, Element, script
from ..figures.scene import Scene
from .lattices import MANY_COLOURS, TWO_COLOURS
from .system import Picture, by_site

MOST_SITES = 32_768  # a larger lattice shows its first ones
SITES_IN_A_FRAME = 2400  # of all walkers together, where one has fewer
MOST_WALKERS, MOST_LAYERS, LONGEST_CHAIN = 6, 4, 64
DIRECTIONS = colorcet.CET_C2
# The screen's right, up and out, for a block seen from above a corner.
CORNER_VIEW = np.array([[0.866, -0.5, 0], [0.211, 0.366, 0.906], [-0.453, -0.785, 0.423]])


class Spins(Element):
    """`value` lists tiles. Each has its aspect, a disc's radius, a label, and bytes in base 64."""

    value = param.List()
    _esm = script("spins")


@dataclass(frozen=True)
class Tile:
    """These sites, in the order of drawing, at these places in the plane."""

    sites: Integers
    places: Floats
    radius: float
    label: str = ""
    light: Any = 1.0  # of each disc, which tells the faces of a block apart

    def showing(self, colours: Integers, arrows: Floats | None) -> dict[str, Any]:
        corner = self.places.min(axis=0) - 1.1 * self.radius
        extent = np.ptp(self.places, axis=0) + 2.2 * self.radius
        shaded = colours[self.sites] * np.reshape(self.light, (-1, 1))
        return {
            "aspect": float(extent[0] / extent[1]),
            "radius": float(self.radius / extent[0]),
            "label": self.label,
            "places": _text((self.places - corner) / extent * 65535, "<u2"),
            "colours": _text(shaded, "u1"),
            "arrows": "" if arrows is None else _text(127 * arrows[self.sites, :2], "i1"),
        }


class SpinPicture(Picture):
    tall, samples = True, 1

    def __init__(self) -> None:
        super().__init__()
        self._spins, self._caption = Spins(sizing_mode="stretch_both"), Caption(align="center")

    @staticmethod
    def thinned(states: States) -> States:
        count = min(max(SITES_IN_A_FRAME // states.shape[1], 1), MOST_WALKERS)
        return states[:count, :MOST_SITES].astype("f4" if states.dtype.kind == "f" else "i1")

    @staticmethod
    def prepare(scene: Scene, states: States) -> tuple[list[Any], list[Any]]:
        model = scene.model
        assert isinstance(model, Magnet | Potts) and model.lattice is not None
        colours, keys = _coloured(model, states)
        tiles, vectors = _tiles(model.lattice), states.ndim == 3
        shown = range(min(len(states), 1) if tiles[1:] else len(states))
        arrows = [states[k] if vectors else None for k in shown]
        return [tile.showing(colours[k], arrows[k]) for k in shown for tile in tiles], keys

    @staticmethod
    def table(model: Model, states: States) -> pd.DataFrame:
        assert isinstance(model, Magnet | Potts) and model.lattice is not None
        positions = model.lattice.positions[: states.shape[1]].round(9)
        places = {"site": np.arange(len(positions)), **dict(zip("xyz", positions.T, strict=False))}
        names = ["spin"] if states.ndim == 2 else [f"spin_{k}" for k in "xyz"[: states.shape[2]]]
        return by_site(states, places, names)

    def draw(self, prepared: tuple[list[Any], list[Any]]) -> None:
        self._spins.value, self._caption.keys = prepared

    def __panel__(self) -> pn.Column:
        return pn.Column(self._spins, self._caption, sizing_mode="stretch_both")


def _coloured(model: Magnet | Potts, states: States) -> tuple[Floats, list[dict[str, Any]]]:
    """Red, green and blue for each spin, and the legend."""
    if isinstance(model, Potts):
        return _rgb(MANY_COLOURS)[states], []
    if states.ndim == 2:
        values = np.sort((-1, 1) if isinstance(model.spin, str) else model.spin)
        palette = interp_palette(tuple(TWO_COLOURS), len(values))
        colours = _rgb(palette)[np.searchsorted((values[1:] + values[:-1]) / 2, states)]
        named = range(len(values)) if len(values) < 6 else (0, -1)
        return colours, [_key(f"{values[k]:g}".replace("-", "−"), [palette[k]]) for k in named]
    turns = np.arctan2(states[..., 1], states[..., 0]) / (2 * math.pi)
    colours = _rgb(DIRECTIONS)[(turns * len(DIRECTIONS)).astype(int)]
    keys = [_key("direction in the x–y plane", DIRECTIONS[::32])]
    if states.shape[-1] == 3:
        height = states[..., 2:]
        colours = colours + height**2 * (_rgb(TWO_COLOURS)[(height[..., 0] > 0) * 1] - colours)
        keys += [_key("+z", TWO_COLOURS[1:]), _key("−z", TWO_COLOURS[:1])]
    return colours, keys


@lru_cache(maxsize=16)
def _tiles(lattice: Lattice) -> list[Tile]:
    places = lattice.positions[:MOST_SITES]
    sites = np.arange(len(places))
    nearest = KDTree(places).query(places[:100], 2)[0][:, 1].min()
    radius = 0.47 * (nearest if np.isfinite(nearest) else 1.0)
    if places.shape[1] == 1:
        row = np.pad(places[:LONGEST_CHAIN], [(0, 0), (0, 1)])
        return [Tile(sites[:LONGEST_CHAIN], row, radius)]
    if places.shape[1] == 2:
        return [Tile(sites, places, radius)]

    # Layers lie along the first two edges of the cell.
    frame, triangle = np.linalg.qr(lattice.cell.T)
    places = places @ (frame * np.where(triangle.diagonal() < 0, -1, 1))
    heights, layer = np.unique((places[:, 2] / radius).round(1), return_inverse=True)
    layers = [
        Tile(sites[layer == k], places[layer == k, :2], radius, f"layer {k + 1}")
        for k in range(min(len(heights), MOST_LAYERS))
    ]
    return layers if len(heights) == 1 else [_block(lattice, places, radius), *layers]


def _block(lattice: Lattice, places: Floats, radius: float) -> Tile:
    """The sites near the three faces that are turned to the viewer, from the back to the front."""
    shares = lattice.positions[: len(places)] @ np.linalg.pinv(lattice.cell)
    depths = np.abs(shares - [*shares.min(axis=0)[:2], shares[:, 2].max()])
    seen, view = np.flatnonzero(depths.min(axis=1) < 1.01), places @ CORNER_VIEW.T
    seen = seen[np.argsort(view[seen, 2])]
    light = np.array([0.72, 0.86, 1.0])[(depths[seen] - [0, 1e-3, 2e-3]).argmin(axis=1)]
    return Tile(seen, view[seen, :2], 1.1 * radius, "one walker", light)


def _rgb(palette: Any) -> Floats:
    return np.array([list(bytes.fromhex(colour[1:7])) for colour in palette], float)


def _key(label: str, colours: Any) -> dict[str, Any]:
    return {"label": label, "shape": "block", "colours": list(colours)}


def _text(numbers: Any, kind: str) -> str:
    return base64.b64encode(np.rint(numbers).astype(kind).tobytes()).decode()
