"""Spin glasses, and the picture of any state that is just an array of numbers."""

import base64
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
import param
from bokeh.palettes import interp_palette
from scipy import sparse

from ensemble_annealing import Model, SpinGlass
from ensemble_annealing.typing import States

from ..elements import Caption
from ..figures.scene import Scene
from .lattices import MOST_PIXELS, MOST_TILES, TWO_COLOURS, Tiles
from .system import File, Picture, Reader, System, by_site

SHADES = list(interp_palette(tuple(TWO_COLOURS), 32))
MOST_COLUMNS = 400


class ArrayPicture(Picture):
    """A state that is a matrix, or as long as a square one, gets a tile; others get a row."""

    samples, title = MOST_TILES, "States at this β"

    def __init__(self) -> None:
        super().__init__()
        self._tiles, self._caption = Tiles(sizing_mode="stretch_both"), Caption(align="center")

    @staticmethod
    def thinned(states: States) -> States:
        shown = np.real(states[:MOST_TILES]).astype(
            np.float32 if states.dtype.kind in "fc" else int
        )
        shown, size = _folded(shown), math.prod(states.shape[1:])
        if shown.ndim != 3 or min(shown.shape[1:]) < 4:
            return shown.reshape(len(shown), size)[:, :MOST_COLUMNS].copy()
        rows, columns = (math.ceil(side / MOST_PIXELS) for side in shown.shape[1:])
        return shown[:, ::rows, ::columns].copy()

    @staticmethod
    def prepare(scene: Scene, states: States) -> tuple[dict[str, Any], str]:
        tiles = states if states.ndim == 3 or not len(states) else states[None]
        # The range only widens, so that a shade keeps its meaning when the walkers agree.
        seen = np.append(tiles[np.isfinite(tiles)], scene.memory.get("shades", ()))
        low, high = scene.memory["shades"] = (seen.min(), seen.max()) if len(seen) else (0, 0)
        shares = np.nan_to_num((tiles - low) / (high - low or 1)).clip(0, 1)
        value = {
            "palette": SHADES,
            "shape": list(tiles.shape) if len(states) else [0, 1, 1],
            "aspect": min(max(tiles.shape[-1] / max(tiles.shape[-2], 1), 0.25), 12)
            if states.ndim == 3
            else min(max(tiles.shape[-1] / 3, 1), 12),
            "spins": base64.b64encode((shares * (len(SHADES) - 1)).round().astype("u1")).decode(),
        }
        each = "tile" if states.ndim == 3 else "row"
        return value, f"{low:.3g} to {high:.3g}; a {each} for each state".replace("-", "−")

    @staticmethod
    def table(model: Model, states: States) -> pd.DataFrame:
        states, name = _folded(states), "spin" if isinstance(model, SpinGlass) else "value"
        places: dict[str, Any] = {"site": np.arange(math.prod(states.shape[1:]))}
        if states.ndim == 3:
            places["y"], places["x"] = np.indices(states.shape[1:])
        return by_site(states, dict(sorted(places.items())), [name])

    def draw(self, prepared: tuple[dict[str, Any], str]) -> None:
        self._tiles.value, label = prepared
        self._caption.keys = [{"label": label, "shape": "block", "colours": TWO_COLOURS}]

    def __panel__(self) -> pn.Column:
        return pn.Column(self._tiles, self._caption, sizing_mode="stretch_both")


def _folded(states: States) -> States:
    """Into squares, if they are as long as one."""
    side = math.isqrt(states.shape[1]) if states.ndim == 2 else 0
    return states.reshape(-1, side, side) if side >= 4 and side**2 == states.shape[1] else states


class EdgeListReader(Reader):
    label = "Upload a graph"
    explanation = "Lines “i j weight”, a matrix, DIMACS, Matrix Market, qbsolv or dimod"
    part = ("Kind", "For a file with a diagonal: spin, qubo or symmetric-qubo.")

    @staticmethod
    def read(file: File, part: str) -> tuple[SpinGlass, Sequence[str]]:
        glass = SpinGlass.from_file(file, part.strip() or None)
        return glass, glass.notes


@lru_cache(maxsize=16)
def random_glass(size: int, seed: int) -> SpinGlass:
    """Couplings of ±1 between neighbours on a square lattice with periodic edges."""
    sites = np.arange(size**2).reshape(size, size)
    ends = np.tile(sites.ravel(), 2), np.append(np.roll(sites, 1, 0), np.roll(sites, 1, 1))
    weights = np.random.default_rng(seed).choice([-1, 1], 2 * size**2)
    return SpinGlass(sparse.coo_array((weights, tuple(np.sort(ends, 0))), shape=(size**2,) * 2))


class SpinGlassSystem(System):
    title, model_type, picture = "Spin glass", SpinGlass, ArrayPicture
    reader = EdgeListReader
    size = param.Integer(
        12,
        bounds=(4, 64),
        softbounds=(4, 64),
        label="Size L",
        doc="L × L spins, with random couplings of ±1 between neighbours.",
    )
    instance = param.Integer(1, bounds=(0, 10**9), doc="The seed of the random couplings.")

    def model(self) -> SpinGlass:
        return random_glass(self.size, self.instance)

    def defaults(self) -> dict[str, Any]:
        return {"divergence": 0.02}
