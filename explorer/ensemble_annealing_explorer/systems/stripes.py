"""Pictures of parameter vectors: the paper's stripes of walkers, and a corner plot of samples."""

from typing import Any

import numpy as np

from ensemble_annealing.typing import Floats, States

from ..figures.chart import Axis, Chart
from ..figures.colours import GUIDE
from ..figures.corner import SAMPLES, corner_charts, parameter_axis
from ..figures.marks import Dots, Line
from ..figures.scene import Scene
from .sketch import Sketch, sketched
from .system import Picture

MOST_WALKERS = 100
MOST_DOTS = 8000
MOST_PARAMETERS = 4  # in a corner plot on the page
JITTER = (np.arange(MOST_WALKERS) * 0.618034) % 1  # fills a stripe evenly for any number of dots


class SketchedPicture(Picture):
    def __init__(self) -> None:
        super().__init__()
        self._sketch = Sketch(sizing_mode="stretch_both")

    def draw(self, prepared: dict[str, Any]) -> None:
        self._sketch.value = prepared

    def __panel__(self) -> Sketch:
        return self._sketch


class CornerPicture(SketchedPicture):
    samples, title = SAMPLES, "Samples at this β"

    @staticmethod
    def thinned(states: States) -> States:
        return states[:, :MOST_PARAMETERS]

    @staticmethod
    def prepare(scene: Scene, states: States) -> dict[str, Any]:
        names = scene.model.names[: states.shape[1]]
        charts = corner_charts(states, names) if len(states) else {}
        return sketched(charts, f"A corner plot of {', '.join(names)}.")


class StripesPicture(SketchedPicture):
    """The first parameter in every ensemble, and beside that against the second or the energy."""

    tall = True

    @classmethod
    def of_samples(cls) -> type[Picture]:
        return CornerPicture

    @staticmethod
    def thinned(states: States) -> States:
        return states[:MOST_WALKERS, :2].copy()

    @classmethod
    def prepare(cls, scene: Scene, states: States) -> dict[str, Any]:
        trail = [(index, cls.thinned(walkers)) for index, walkers in scene.trail()]
        trail = trail or [(scene.index, states)]
        beside = cls.beside(scene, trail[0][1], states)
        charts = {(0, 0): _stripes(scene, trail, beside.y), (0, 1): beside}
        description = "Each stripe holds the walkers of one ensemble, in the colour of its β."
        return sketched(charts, description, widths=(0.8, 0.2))

    @classmethod
    def beside(cls, scene: Scene, first: States, now: States) -> Chart:
        """The chart on the right, whose y axis the stripes share."""
        names = scene.model.names
        y = parameter_axis(names[0], first[:, 0], now[:, 0])
        if now.shape[1] > 1:
            x = parameter_axis(names[1], first[:, 1], now[:, 1])
            start = Dots((first[:, 1], first[:, 0]), colour=GUIDE, size=2.5, alpha=0.5)
            return Chart(x, y, [start, walker_dots(scene, now[:, 1], now[:, 0])])
        counts, edges = np.histogram(now[:, 0], 40, y.limits)
        steps = np.pad(counts.repeat(2), 1) / len(now), edges.repeat(2)
        return Chart(Axis("share of the walkers", 0, 1.05), y, [Line(steps, width=1.5)])


class PotentialPicture(StripesPicture):
    """Stripes beside a potential that is known as a formula."""

    @staticmethod
    def coordinate(model: Any) -> tuple[str, float, float]:
        """Its label and its range."""
        raise NotImplementedError

    @staticmethod
    def potential(model: Any, x: Floats) -> Floats:
        raise NotImplementedError

    @classmethod
    def beside(cls, scene: Scene, first: States, now: States) -> Chart:
        label, low, high = cls.coordinate(scene.model)
        x, walkers = np.linspace(low, high, 300), now[:, 0]
        energies = cls.potential(scene.model, x)
        marks = [
            Line((energies, x), colour=GUIDE, width=1.5),
            walker_dots(scene, cls.potential(scene.model, walkers), walkers),
        ]
        return Chart(Axis.around("potential", energies), Axis.around(label, x), marks)


def walker_dots(scene: Scene, x: Floats, y: Floats) -> Dots:
    return Dots((x, y), colour=scene.colours([scene.beta])[0], size=4, alpha=0.8)


def _stripes(scene: Scene, trail: list[tuple[int, States]], y: Axis) -> Chart:
    indices = np.array([index for index, _ in trail])
    energies = scene.schedule["mean_energy"][indices]
    betas = scene.schedule["beta"][indices] if scene.canonical else scene.betas_of(energies)
    positions = [states[: MOST_DOTS // len(trail), 0] for _, states in trail]
    width = 0.75 * np.diff(indices).max(initial=1)
    across = [k + width * JITTER[: len(x)] for k, x in zip(indices, positions, strict=True)]
    colours = np.repeat(scene.colours(betas), [len(x) for x in positions]).tolist()
    dots = Dots((np.concatenate(across), np.concatenate(positions)), colours, size=2, alpha=0.8)
    length = max(scene.length, 0 if scene.plan is None else len(scene.plan), 10)
    return Chart(Axis.around("ensemble", [0, length + width], margin=0.01), y, [dots])
