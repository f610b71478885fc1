"""Each figure of the explorer, as a function from a `Run` to a HoloViews object.

Those that take `beta` mark it or are drawn at it; by default it is where the heat capacity peaks.
The figures of a ladder take a `TemperingRun`, and those that compare take a list of runs.
`phase_diagram` and `profile` take a `PhaseDiagram`.
"""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import ensemble_annealing as ea
from ensemble_annealing import Run, TemperingRun

from .figures import ALL_FIGURES, COMPARED_FIGURES, FIGURES, LADDER_FIGURES
from .figures.as_holoviews import grid_of, plotted
from .figures.chart import Figure
from .figures.compared import summary
from .figures.corner import SAMPLES, corner_charts
from .figures.diagram import COMPOSITION_MAP, MAP, PROFILE, composition_map_of, map_of
from .figures.ladder import Ladder
from .figures.scene import Scene
from .figures.sheet import Sheet
from .state.pins import NAMES
from .state.stored_run import StoredRun
from .views import notebook


def _scene(run: Run) -> Scene:
    notebook.load_scripts()
    if not isinstance(run, Run) or not (scene := StoredRun(run).scene()):
        raise ValueError(f"run must be a Run with at least one ensemble, not {run!r}")
    return scene


def _of_a_run(figure: Figure) -> Callable[..., Any]:
    def plot(run: Run, beta: float | None = None) -> Any:
        """run: a `Run`.
        beta: to mark or draw at, in inverse units of energy; by default where C peaks.
        """
        scene = _scene(run)
        probe = None if beta is None else float(run.dos.checked(beta))
        return plotted(figure, replace(scene, probe=probe))

    return plot


def _of_a_ladder(figure: Figure) -> Callable[..., Any]:
    def plot(run: TemperingRun, predicted_by: Run | None = None) -> Any:
        """run: a result of `parallel_tempering`.
        predicted_by: the run whose density of states predicts the rates; by default its own.
        """
        if not isinstance(run, TemperingRun):
            raise ValueError(f"run must be a result of parallel_tempering, not {run!r}")
        scene = _scene(run if predicted_by is None else predicted_by)
        betas = np.array(run.settings["betas"])
        ladder = Ladder(
            scene=scene,
            exchanges=run.settings["exchanges"],
            betas=betas,
            predicted=ea.swap_rates(scene.dos, betas),
            measured=run.swap_rates,
            journeys=run.journeys,
        )
        return plotted(figure, ladder)

    return plot


def _of_several_runs(figure: Figure) -> Callable[..., Any]:
    def plot(runs: Sequence[Run]) -> Any:
        """runs: a list of up to five, which are named A to E."""
        if not isinstance(runs, Sequence) or not 1 <= len(runs) <= len(NAMES):
            raise ValueError(f"runs must be a list of 1 to {len(NAMES)} runs")
        return plotted(figure, {NAMES[k]: summary(_scene(run)) for k, run in enumerate(runs)})

    return plot


def corner(run: Run, beta: float | None = None, names: Sequence[str] | None = None) -> Any:
    """Samples of a vector of parameters: each one's histogram, and every pair.

    run: of a `Potential` or `Posterior`.
    beta: in inverse units of energy; by default the last of the run, which for a `Posterior` is 1.
    names: of up to 10 parameters; by default the first 6.
    """
    notebook.load_scripts()
    if not isinstance(run, Run) or not run.model.names or not (scene := StoredRun(run).scene()):
        raise ValueError(f"run must be a Run of a vector of parameters, not {run!r}")
    known = run.model.names
    chosen = known[:6] if names is None else [names] if isinstance(names, str) else list(names)
    if not 1 <= len(chosen) <= 10 or not set(chosen) <= set(known):
        raise ValueError(f"names must be 1 to 10 of {', '.join(known[:20])}, not {names!r}")
    samples = run.sample((scene.probed_beta or 0.0) if beta is None else beta, SAMPLES, seed=0)
    charts = corner_charts(samples[:, [known.index(name) for name in chosen]], chosen)
    return grid_of(charts, len(chosen))


def phase_diagram(
    diagram: ea.PhaseDiagram,
    quantity: str | None = None,
    *,
    by_composition: bool = False,
    hottest: float | None = None,
) -> Any:
    """A map with its ensembles and boundaries: temperature up, and the control across.

    diagram: a result of `phase_diagram`.
    quantity: to colour it by, for each site: "order_parameter", "conjugate", "composition",
        "susceptibility", "heat_capacity", "entropy", "energy" or "log_z". By default one that
        tells the phases apart.
    by_composition: whether to draw it against composition, for a field on spins of two values.
    hottest: the temperature at the top; in kelvin if the model has a unit.
    """
    figure, charts = (COMPOSITION_MAP, composition_map_of) if by_composition else (MAP, map_of)
    coloured = replace(figure, charts=partial(charts, quantity=quantity))
    return plotted(coloured, _sheet(diagram, hottest))


def profile(diagram: ea.PhaseDiagram, beta: float, value: float) -> Any:
    """Landau's free energy against the conjugate quantity for each site, at one point of a map.

    diagram: a result of `phase_diagram`.
    beta: in inverse units of energy.
    value: of the control, in its own unit.
    """
    return plotted(PROFILE, (_sheet(diagram), beta, value))


def _sheet(diagram: ea.PhaseDiagram, hottest: float | None = None) -> Sheet:
    notebook.load_scripts()
    if not isinstance(diagram, ea.PhaseDiagram):
        raise ValueError(f"diagram must be a result of phase_diagram, not {diagram!r}")
    return Sheet(diagram, hottest)


__all__ = [*ALL_FIGURES, "corner", "phase_diagram", "profile"]


def __getattr__(name: str) -> Callable[..., Any]:
    kinds = (
        (FIGURES, _of_a_run),
        (LADDER_FIGURES, _of_a_ladder),
        (COMPARED_FIGURES, _of_several_runs),
    )
    for figures, kind in kinds:
        if name in figures:
            plot = kind(figures[name])
            plot.__name__ = plot.__qualname__ = name
            plot.__doc__ = f"{figures[name].explanation}\n\n{inspect.getdoc(plot)}"
            return plot
    raise AttributeError(f"there is no plot {name!r}; there are {', '.join(__all__)}")


def __dir__() -> list[str]:
    return __all__
