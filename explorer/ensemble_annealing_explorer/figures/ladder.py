"""A ladder for parallel tempering: where its rungs lie, and what running it has measured."""

from dataclasses import dataclass, field

import numpy as np

from ensemble_annealing.typing import Floats, Integers

from .chart import Axis, Chart, Figure
from .colours import SERIES
from .marks import Dots, Line, Outlines
from .sampled import sampled_curve
from .scene import Scene
from .thermodynamics import beta_axis, errors_at, label_of, per_site
from .units import Thermometer

FOLLOWED_REPLICAS = 3
MOST_POINTS = 1500  # of a journey


@dataclass(frozen=True, eq=False, kw_only=True)
class Ladder:
    """One that cannot be designed has no rungs, and a `problem`."""

    scene: Scene  # of the run whose density of states makes the predictions
    exchanges: int  # in its whole run
    betas: Floats = field(default_factory=lambda: np.empty(0))
    predicted: Floats = field(default_factory=lambda: np.empty(0))
    measured: Floats = field(default_factory=lambda: np.empty(0))
    journeys: Integers = field(default_factory=lambda: np.empty((0, 0), int))
    warning: str | None = None
    problem: str | None = None

    @property
    def note(self) -> str:
        """Empty unless it comes from a run that was cut short or is still going."""
        run = self.scene.run
        if not len(self.betas) or run is None or run.stop_reason == "finished":
            return ""
        end = max(self.betas, key=abs)
        beta, temperature = (Thermometer(self.scene.units, t).text(end, 4) for t in (False, True))
        return f"The run had not finished, and this ladder ends at β = {beta}, T = {temperature}."

    def text(self) -> str:
        """A table for `numpy.loadtxt`, or to paste into another package."""
        units, header = self.scene.units, "beta temperature (k_B = 1)"
        if units.temperature:
            header = f"beta ({units.beta or f'k_B = {units.boltzmann!r}'}) temperature (K)"
        temperature = Thermometer(units, temperature=True).converted
        comments = [f"# {comment}" for comment in (self.note, header) if comment]
        lines = [f"{beta!r} {temperature(beta)!r}" for beta in self.betas.tolist()]
        return "\n".join([*comments, *lines, ""])


def _rungs(ladder: Ladder) -> list[Chart]:
    scene, betas = ladder.scene, ladder.betas
    found, sites, colours = sampled_curve(scene), per_site(scene)[0], scene.colours(betas)
    line = (found.betas, found.heat_capacity / sites) if found else (np.empty(0), np.empty(0))
    tops = np.interp(betas, *line) if found else betas
    stems = [(beta, beta) for beta in betas], [(0, top) for top in tops]
    marks = [
        Outlines(stems, colours, alpha=0.6, name="stem", tabled=()),
        Line((*line, errors_at(scene, "heat_capacity", line[0]) / sites), label="heat capacity"),
        Dots((betas, tops), colours, size=7, label="rungs"),
    ]
    y = Axis.around(label_of(scene, "heat_capacity"), [0], line[1], margin=0.08)
    return [Chart(beta_axis(scene), y, marks)]


def _rates(ladder: Ladder) -> list[Chart]:
    middles = (ladder.betas[1:] + ladder.betas[:-1]) / 2
    tried = middles[: len(ladder.measured)]
    steps = np.repeat(ladder.betas, 2)[1:-1], np.repeat(ladder.predicted, 2)
    marks = [
        Line(steps, label="predicted"),
        Dots((tried, ladder.measured), ladder.scene.colours(tried), size=7, label="measured"),
    ]
    return [Chart(beta_axis(ladder.scene), Axis("swap rate", -0.04, 1.04), marks)]


def _journeys(ladder: Ladder) -> list[Chart]:
    count, rounds = max(len(ladder.betas), 2), len(ladder.journeys)
    followed = np.unique(np.linspace(0, count - 1, FOLLOWED_REPLICAS).astype(int))
    # A round trip takes about 3 n² exchanges. Room for one keeps the axis still as they come in.
    window = max(rounds, min(50 + 3 * count**2, ladder.exchanges, 2 * MOST_POINTS))
    rows = np.arange(rounds)[:: -(window // MOST_POINTS + 1)][::-1]
    marks = [Line(colour=colour, width=1.5) for colour in SERIES[:FOLLOWED_REPLICAS]]
    for slot, replica in enumerate(followed if rounds else ()):
        path, label = (
            (rows + 1 - rounds, ladder.journeys[rows, replica] + 1),
            f"replica {replica + 1}",
        )
        marks[slot] = Line(path, label=label, colour=SERIES[slot], width=1.5)
    betas = ladder.betas[: 0 if rounds else count]
    rungs = 0 * betas, np.arange(len(betas)) + 1
    waiting = Dots(
        rungs, ladder.scene.colours(betas), label="waiting for the ladder to be tried", tabled=()
    )
    x = Axis.around("exchange, counted back from the newest", [-window, 0])
    order = "hot to cold" if (ladder.betas >= 0).all() else "by β"
    return [
        Chart(x, Axis(f"rung, {order}", 0.5 - 0.03 * count, 0.5 + 1.03 * count), [*marks, waiting])
    ]


RUNGS = Figure(
    "The ladder",
    "For equal swap rates the rungs must crowd together where the energy fluctuates most.",
    _rungs,
)
RATES = Figure(
    "Swap rates",
    "The share of swaps accepted between neighbouring rungs, beside what the density of states "
    "predicts.",
    _rates,
)
JOURNEYS = Figure(
    "Replicas on the ladder",
    "A few of the replicas. A round trip leads from the first rung to the last and back, and "
    "brings a fresh state to the cold end.",
    _journeys,
)
