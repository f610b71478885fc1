"""One ensemble, taken apart into the four steps of the algorithm."""

from dataclasses import dataclass

import numpy as np

from ensemble_annealing.typing import Floats

from .chart import Axis, Chart, Figure
from .colours import GUIDE, SERIES
from .energies import FIGURE as ENERGIES
from .energies import dots_along, energy_axis, placed
from .levels import density_label, exact_levels, levels
from .marks import Dots, Line, Outlines, exact_line, guide
from .scene import Scene
from .units import labelled

DRAW, EQUILIBRATE, ESTIMATE, CHOOSE = range(4)
OVERSHOOT = 1.35  # how far past the chosen β the relative entropy is drawn, in steps


@dataclass(frozen=True, eq=False)
class Moment:
    """Just after one step of the ensemble in `scene`. `before` is the ensemble before it."""

    scene: Scene
    before: Scene | None
    step: int

    def last(self, step: int) -> Scene | None:
        """The latest ensemble in which this step has been taken."""
        return self.scene if self.step >= step else self.before


def _energies(moment: Moment) -> list[Chart]:
    scene, before = moment.scene, moment.before
    (chart,) = ENERGIES.charts(scene)
    _, recorded, ahead, ended = chart.marks
    previous, aim = Outlines(), Line()
    if before:
        _, previous, aim, _ = ENERGIES.charts(before)[0].marks  # type: ignore[assignment]
    drawn = placed(scene, scene.drawn.energies[: len(ended.x)]) if scene.drawn else np.empty(0)
    equilibrated = moment.step >= EQUILIBRATE
    moved = ended.x if equilibrated else np.empty(0)
    marks = [
        Outlines(previous.data, previous.colours, label="before"),
        recorded if equilibrated else Outlines(filled=True, alpha=recorded.alpha),
        Line(aim.data, width=1.5, dash="dotted", colour=GUIDE, label="aim"),
        ahead if moment.step == CHOOSE else Line(dash="dashed"),
        dots_along(drawn, 1.16, colour=SERIES[0], size=7, alpha=0.6, label="drawn"),
        dots_along(moved, 1.06, colour=SERIES[1], size=7, alpha=0.6, label="moved"),
    ]
    # Close up on the ensembles in play, and the same for all four steps.
    near = Axis.around(chart.x.label, *previous.x, *recorded.x, ahead.x, drawn, margin=0.2)
    return [Chart(chart.x if chart.x.logarithmic else near, Axis(chart.y.label, 0, 1.24), marks)]


def _density(moment: Moment) -> list[Chart]:
    scene, known = moment.scene, exact_levels(moment.scene)
    x, exact = energy_axis(scene), (placed(scene, known.energies), known.log_g) if known else ()
    energies, log_g = _levels(scene, moment.last(ESTIMATE))
    earlier, _ = _levels(scene, moment.before)
    new = energies < earlier.min(initial=np.inf)
    marks = [
        exact_line(exact),
        Line((energies, log_g), label="estimate"),
        Dots((energies[new], log_g[new]), colour=SERIES[1], label="new"),
    ]
    return [Chart(x, Axis.around(density_label(scene), log_g, *exact[1:]), marks)]


def _levels(scene: Scene, of: Scene | None) -> tuple[Floats, Floats]:
    if of is None:
        return np.empty(0), np.empty(0)
    found = levels(scene, of.dos)
    return placed(scene, found.energies), found.log_g


def _choice(moment: Moment) -> list[Chart]:
    target, curve, chosen = moment.scene.divergence, (np.empty(0), np.empty(0)), ()
    label = labelled("next β", moment.scene.units.beta)
    x = Axis.around(label, moment.scene.beta_range)
    if (scene := moment.last(CHOOSE)) and scene.canonical and scene.next_weight:
        now, following = scene.beta, scene.next_weight.controls[0]
        betas = np.clip(
            np.linspace(now, now + OVERSHOOT * (following - now)), *scene.dos.beta_range
        )
        curve = betas, _divergences(scene, betas)
        chosen = [following], _divergences(scene, np.array([following]))  # type: ignore[assignment]
        x = Axis.around(label, betas)
    marks = [
        guide(x.across(target), label="D"),
        Line(curve, label="estimate"),
        Dots(chosen, colour=SERIES[1], size=9, label="chosen"),
    ]
    return [Chart(x, Axis("relative entropy", 0, 2 * target), marks)]


def _divergences(scene: Scene, betas: Floats) -> Floats:
    dos, now = scene.dos, scene.beta
    return (now - betas) * dos.mean_energy(betas) + dos.log_z(now) - dos.log_z(betas)


STEP_ENERGIES = Figure(
    "Energies",
    "The walkers as drawn from earlier states and after they have moved, over the histogram that "
    "they recorded. The aim is what the estimate predicted for this ensemble.",
    _energies,
)
STEP_DENSITY = Figure(
    "ln g so far", "The estimate, and the levels that the last ensemble added to it.", _density
)
STEP_CHOICE = Figure(
    "The last choice",
    "The relative entropy from a canonical ensemble to colder ones. The next is where it equals D.",
    _choice,
)
