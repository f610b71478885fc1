"""Several runs in one figure: their errors, their schedules and what they cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ensemble_annealing import Run
from ensemble_annealing.typing import Floats

from .chart import Axis, Chart, Figure
from .colours import ESTIMATE, SERIES
from .energies import placed
from .levels import annealed_side, deviations, levels, mean_error
from .marks import Dots, Line, Mark, thinned
from .sampled import sampled_curve
from .scene import Scene
from .snapshot import doubts_of
from .thermodynamics import per_site
from .units import inverse, labelled

PRESENT = "now"
COLOURS = {PRESENT: ESTIMATE, **dict(zip("ABCDE", SERIES, strict=True))}
WINDOWS = 12  # of neighbouring levels, over which errors are averaged
SMALLEST_ERROR = 1e-4  # a logarithmic axis must end somewhere


@dataclass(frozen=True, eq=False, kw_only=True)
class Summary:
    """The little that is kept of a run. Errors are of ln g, as (energy, size)."""

    label: str = ""  # from the description of a pinned run
    ensembles: int
    sweeps: float  # by all walkers together
    trusted: bool
    betas: Sequence[Floats]  # (ensemble, β); off the canonical path, the β of that mean energy
    true_errors: Sequence[Floats]
    stated_errors: Sequence[Floats]
    true_error: float | None
    stated_error: float
    energy_label: str
    decades: bool  # whether its energies call for a logarithmic axis


def summary(scene: Scene) -> Summary | None:
    """Of the newest result, wherever the replay stands."""
    if (run := scene.run) is None or run.schedule.empty:
        return None
    return scene.remembered("summary", lambda *_: _summarised(scene, run), run, scene.exact)


def _summarised(scene: Scene, run: Run) -> Summary:
    table = run.schedule
    scene = replace(scene, dos=run.dos, schedule={n: table[n].to_numpy() for n in scene.schedule})
    stated, (sites, unit) = levels(scene, run.dos), per_site(scene)

    def windows(energies: Floats, errors: Floats) -> tuple[Floats, Floats]:
        counted = annealed_side(scene, energies) & np.isfinite(errors)
        x, y = placed(scene, energies[counted]) / sites, np.abs(errors[counted])
        return _means(x), _means(y)

    stated_errors = windows(stated.energies, stated.log_g_error)
    annealed = sum((t["walkers"] * t["sweeps"]).sum() for t in (run.lead_in, table))
    return Summary(
        ensembles=len(table),
        sweeps=float(annealed + run.refinement.get("sweeps", 0)),
        trusted=not doubts_of(run),
        betas=thinned(np.arange(len(table)), _betas(scene)),
        true_errors=windows(*deviations(scene)),
        stated_errors=stated_errors,
        true_error=mean_error(scene),
        stated_error=float(stated_errors[1].mean()) if len(stated_errors[1]) else 0.0,
        energy_label=labelled(
            "energy" + ("" if scene.origin is None else " above the lowest") + unit,
            scene.units.energy,
        ),
        decades=scene.origin is not None,
    )


def _betas(scene: Scene) -> Floats:
    if scene.canonical:
        return scene.schedule["beta"]
    energies, found = scene.schedule["mean_energy"], sampled_curve(scene)
    return np.interp(-energies, -found.mean_energy, found.betas) if found else 0 * energies


def _means(values: Floats) -> Floats:
    windows = np.array_split(values, WINDOWS)
    return np.array([window.mean() for window in windows if len(window)])


Runs = dict[str, Summary]  # by the names in COLOURS


def _errors(runs: Runs) -> list[Chart]:
    marks = []
    for name, colour in COLOURS.items():
        run = runs.get(name)
        true, stated = (run.true_errors, run.stated_errors) if run else ((), ())
        marks += [
            _raised(Line(stated, colour=colour, dash="dotted", label=name, name=f"{name}, stated")),
            _raised(Line(true, colour=colour, label=name, width=_width(name))),
        ]
    lines = [mark.data for mark in marks if mark.data]
    labels = {run.energy_label for run in runs.values()} or {"energy"}
    label = labels.pop() if len(labels) == 1 else "energy, per site for spins"
    label = label if len(_units(runs)) == 1 else "energy, in each run's unit"
    scale = _decades if runs and all(run.decades for run in runs.values()) else Axis.around
    x = scale(label, [], *(line[0] for line in lines))
    return [Chart(x, _decades("error in ln g", *(line[1] for line in lines)), marks)]


def _schedules(runs: Runs) -> list[Chart]:
    marks = [
        Line(
            runs[name].betas if name in runs else (), colour=colour, label=name, width=_width(name)
        )
        for name, colour in COLOURS.items()
    ]
    x = Axis.around("ensemble", [0, 10], [run.ensembles for run in runs.values()])
    unit, *others = _units(runs)
    label = labelled("β", "in each run's unit" if others else inverse(unit))
    y = Axis.around(label, [0], *(run.betas[1] for run in runs.values()))
    # Ensembles crowd at a transition, so a quarter of the way is still on its hot side.
    early = [abs(run.betas[1][len(run.betas[1]) // 4]) or np.inf for run in runs.values()]
    return [Chart(x, y if others else y.of_beta(min(early, default=np.inf)), marks)]


def _units(runs: Runs) -> set[str]:
    return {run.energy_label.partition(", ")[2] for run in runs.values()} or {""}


def _costs(runs: Runs) -> list[Chart]:
    """True errors only if every run has one, since the two kinds do not compare."""
    known = all(run.true_error is not None for run in runs.values())
    errors = {name: run.true_error if known else run.stated_error for name, run in runs.items()}
    points = {name: ([max(run.sweeps, 1)], [errors[name] or 0]) for name, run in runs.items()}
    marks = [
        _raised(Dots(points.get(name, ()), colour=colour, label=name, size=3 * _width(name) + 4))
        for name, colour in COLOURS.items()
    ]
    x = _decades("sweeps by all walkers", *(point[0] for point in points.values()))
    y = _decades("mean error" if known else "mean stated error", *(m.y for m in marks))
    return [Chart(x, y, marks)]


def _raised(mark: Mark) -> Mark:
    """Onto a logarithmic axis. Its table keeps the true values."""
    drawn = mark.data and (mark.x, np.maximum(mark.y, SMALLEST_ERROR))
    return replace(mark, data=drawn, tabled=mark.data)


def _width(name: str) -> float:
    """The present run is broader, since it lies under its own pin."""
    return 4.5 if name == PRESENT else 2


def _decades(label: str, *values: Any) -> Axis:
    numbers = np.concatenate([[], *values])
    numbers = numbers[numbers > 0]
    low, high = (numbers.min(), numbers.max()) if len(numbers) else (0.1, 1.0)
    return Axis.decades(label, low / 1.3, high * 1.3)


ERRORS = Figure(
    "Errors (dotted: as stated)",
    "The distance of ln g from the exact answer, where there is one, and the standard error that "
    "each run states, both averaged over neighbouring levels.",
    _errors,
)
SCHEDULES = Figure(
    "Schedules",
    "A quarter of the D takes twice the ensembles. An ensemble that is not canonical is drawn at "
    "the β with the same mean energy.",
    _schedules,
)
COSTS = Figure(
    "Cost",
    "Lower and further left is better. Four times the sweeps should halve the error.",
    _costs,
)
