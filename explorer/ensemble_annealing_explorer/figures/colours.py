"""One colour for each meaning, legible on light and dark and to colour-blind readers."""

import numpy as np
from bokeh.palettes import interp_palette

from ensemble_annealing.typing import Floats

ESTIMATE = "#0aa2a8"
EXACT = "#8b9099"
GUIDE = "#8b9099"
HOT_TO_COLD = ("#f5a614", "#ea6a47", "#c2409a", "#7a52e0")
# For things that only need telling apart, such as pinned runs; after Okabe and Ito.
SERIES = ("#2f7fd6", "#d55e00", "#cc79a7", "#b8a400", "#4d9221")
# A map has cool colours from low to high, so that the warm ones of its boundaries stand out.
LOW_TO_HIGH = interp_palette(("#e9f2d5", "#9fd6b9", "#3fb0c0", "#2873b2", "#263a8c"), 20)
FIRST_ORDER, CONTINUOUS, RIDGE, DOUBT = "#e0381f", "#ffc53d", "#f3a9d0", "#c400c4"
OUTLINE = "#1d232b"

_SCALE = np.array(interp_palette(HOT_TO_COLD, 64))


def temperature(betas: Floats, beta_range: tuple[float, float]) -> list[str]:
    """By |β|, so that β = 0 has the same colour whether a run cools or heats."""
    shares = np.clip(np.abs(betas) / np.abs(beta_range).max(), 0, 1)
    return _SCALE[np.round(shares * (len(_SCALE) - 1)).astype(int)].tolist()
