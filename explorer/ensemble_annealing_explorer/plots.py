"""Each figure of the explorer, as a function from a `Run` to a HoloViews object.

Those that take `beta` mark it or are drawn at it; by default it is where the heat capacity peaks.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ensemble_annealing import Run

from .figures import FIGURES
from .figures.chart import Figure
from .state.stored_run import StoredRun


def _plot(name: str, figure: Figure) -> Callable[..., Any]:
    def plot(run: Run, beta: float | None = None) -> Any:
        if not isinstance(run, Run) or not (scene := StoredRun(run).scene()):
            raise ValueError(f"run must be a Run with at least one ensemble, not {run!r}")
        probe = None if beta is None else float(run.dos.checked(beta))
        return figure.holoviews(replace(scene, probe=probe))

    plot.__name__ = plot.__qualname__ = name
    plot.__doc__ = figure.explanation
    return plot


__all__ = list(FIGURES)


def __getattr__(name: str) -> Callable[..., Any]:
    if name not in FIGURES:
        raise AttributeError(f"there is no plot {name!r}; there are {', '.join(FIGURES)}")
    return _plot(name, FIGURES[name])


def __dir__() -> list[str]:
    return __all__
