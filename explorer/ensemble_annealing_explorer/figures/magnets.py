"""The figure of the lesson on frustration: the entropy that is left."""

from dataclasses import replace

from ensemble_annealing import Magnet

from .chart import Axis, Chart, Figure
from .marks import guide
from .scene import Scene
from .thermodynamics import ENTROPY

# For each site of an infinite Ising antiferromagnet at T = 0: Wannier; Kanô and Naya.
ENTROPY_LEFT = {"triangular": 0.3230659, "kagome": 0.5018332, "square": 0.0, "honeycomb": 0.0}


def _entropy_left(scene: Scene) -> list[Chart]:
    (chart,), model, known = ENTROPY.charts(scene), scene.model, None
    if isinstance(model, Magnet) and model.spin == "ising" and isinstance(model.exchange, tuple):
        first, *further = model.exchange
        plain = not (model.field or model.tesla or model.composition or further)
        if plain and isinstance(first, float) and first < 0:
            known = ENTROPY_LEFT.get(model.lattice.name)
    limit = guide(chart.x.across(known), "infinite lattice at T = 0")
    y = Axis.around(chart.y.label, chart.y.limits, [0], margin=0.02)
    return [replace(chart, y=y, marks=[*chart.marks, limit])]


ENTROPY_AT_THE_END = Figure(
    "Entropy of a site",
    "From ln 2 for free spins, down to the logarithm of the number of ground states over n.",
    _entropy_left,
)
