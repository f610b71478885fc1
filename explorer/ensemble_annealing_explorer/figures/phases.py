"""The peaks of an ensemble, where β(E) = −d ln q/dE: the paper's analysis of Tsallis."""

import numpy as np
import pandas as pd

from ensemble_annealing import DensityOfStates, Ensemble, Run, Weight, modes
from ensemble_annealing.typing import Floats

from .chart import Axis, Chart, Figure
from .colours import EXACT, SERIES
from .density import MICROCANONICAL_BETA
from .energies import placed
from .marks import Dots, Line
from .sampled import milestone
from .scene import Scene
from .snapshot import has_formula

MOST_ENSEMBLES = 120  # of a longer run, evenly spaced ones are examined
NOW, SPLIT = SERIES[0], SERIES[1]
NO_PEAKS = pd.DataFrame({"peaks": [], "energy": [], "log_share": []})


def _phases(scene: Scene) -> list[Chart]:
    found, exact = NO_PEAKS, NO_PEAKS
    if run := scene.run:
        key = milestone(scene)
        found = scene.remembered("peaks", lambda _: _along_the_run(run, run.dos), key)
        if known := scene.exact:
            exact = scene.remembered("exact peaks", lambda _: _along_the_run(run, known), key)
    found, exact = (peaks[peaks.index <= scene.index] for peaks in (found, exact))
    roots = _roots(scene, found)
    split = found[found["peaks"] > 1]
    marks = [
        Dots(_by_ensemble(scene, exact), colour=EXACT, alpha=0.3, size=9, name="exact"),
        Dots(_by_ensemble(scene, found), size=3.5, label="peaks"),
        Dots(_by_ensemble(scene, split), colour=SPLIT, size=5, name="two peaks"),
    ]
    y = Axis.around("step", [0, max(scene.length, 10)], margin=0.1)
    return [roots, Chart(roots.x, y, marks, height=0.4)]


def _by_ensemble(scene: Scene, peaks: pd.DataFrame) -> tuple[Floats, Floats]:
    return placed(scene, peaks["energy"].to_numpy(float)), peaks.index.to_numpy(float)


def _roots(scene: Scene, found: pd.DataFrame) -> Chart:
    """β(E), crossed by the ensemble shown and by the earlier one that was most evenly split."""
    (slope,) = MICROCANONICAL_BETA.charts(scene)
    *beta_of_energy, _ = slope.marks
    now = _controls(scene, scene.index)
    peaks = _peaks(scene.ensemble, scene.run.dos, now[None]) if scene.run else NO_PEAKS
    marks = [*beta_of_energy, *_crossing(scene, slope.x, now, peaks, NOW, "−d ln q/dE")]
    split = found[found["peaks"] > 1]
    if len(split):
        larger_share = split.groupby(level=0)["log_share"].max()
        index = int(larger_share.sort_values().index[0])
        controls, label = _controls(scene, index), f"two peaks, step {index:,}"
        marks += _crossing(scene, slope.x, controls, split.loc[[index]], SPLIT, label)
    else:
        marks += _crossing(scene, slope.x, None, NO_PEAKS, SPLIT, "")
    return Chart(slope.x, slope.y, marks, height=0.6)


def _crossing(
    scene: Scene, x: Axis, controls: Floats | None, peaks: pd.DataFrame, colour: str, label: str
) -> list[Line | Dots]:
    line: tuple[Floats, ...] = ()
    dots: tuple[Floats, ...] = ()
    if controls is not None and np.isfinite(controls).all() and has_formula(scene.ensemble):
        weight, energies = scene.ensemble.weight(controls), peaks["energy"].to_numpy(float)
        grid = (np.geomspace if x.logarithmic else np.linspace)(x.low, x.high, 200)
        step = 1e-3 * (grid[1] - grid[0])
        line = grid, _decay(weight, grid + (scene.origin or 0.0), step)
        dots = placed(scene, energies), _decay(weight, energies, step)
    return [
        Line(line, colour=colour, dash="dashed", label=label),
        Dots(dots, colour=colour, size=8, name=f"roots of {label}"),
    ]


def _decay(weight: Weight, energies: Floats, step: float) -> Floats:
    """−d ln q/dE, taken from below, since a peak may sit on a hard cutoff. NaN beyond that."""
    with np.errstate(invalid="ignore"):
        decay = (weight(energies - 2 * step) - weight(energies - step)) / step
    return np.where(np.isfinite(decay), decay, np.nan)


def _controls(scene: Scene, index: int) -> Floats:
    return np.array([scene.schedule[name][index] for name in scene.ensemble.names])


def _peaks(
    ensemble: Ensemble, dos: DensityOfStates, points: Floats, stride: int = 1
) -> pd.DataFrame:
    """A row for each peak, indexed by its row of controls.

    None are sought for the reference measure at the open start of a path.
    """
    if not ensemble.has_code:
        return NO_PEAKS
    proper = (np.abs(points) < 1e200).all(axis=1) & (points != ensemble.reference).any(axis=1)
    rows = np.flatnonzero(proper)[::stride]
    schedule = pd.DataFrame(points[rows], columns=ensemble.names)
    found = modes(dos.coarse(), ensemble, schedule=schedule)[NO_PEAKS.columns]
    return found.set_axis(rows[found.index]) if len(found) else NO_PEAKS


def _along_the_run(run: Run, dos: DensityOfStates) -> pd.DataFrame:
    points = run.schedule[list(run.ensemble.names)].to_numpy(float)
    return _peaks(run.ensemble, dos, points, stride=len(points) // MOST_ENSEMBLES + 1)


FIGURE = Figure(
    "Peaks of the ensemble",
    "p(E) peaks where β(E) = d ln g/dE falls through −d ln q/dE. Two such roots are two phases, "
    "and the walkers would have to be in both at once. Beneath are the peaks of each ensemble.",
    _phases,
)
