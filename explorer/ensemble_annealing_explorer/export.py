"""A finished run as one HTML file, which replays it with no server and no network."""

import html
import os
from pathlib import Path
from string import Template
from typing import Any, Protocol

import numpy as np
from bokeh.resources import Resources

from ensemble_annealing import Run

from .elements import ASSETS, script
from .state.experiment import Experiment
from .state.live_run import LiveRun
from .state.queues import CORES
from .state.refined_run import RefinedRun
from .state.stored_run import StoredRun
from .views.download import Download
from .views.film import Film
from .views.reel import packed, script_tags, without_repeats

FEWEST_FRAMES, MOST_FRAMES = 12, 100
BYTES_FOR_FRAMES = 2_000_000  # pictures that take more room get fewer frames


class Dashboard(Protocol):
    """An `Explorer`."""

    experiment: Experiment


def export_html(run: Run | Dashboard, path: str | os.PathLike[str]) -> None:
    """Write the walkers and the four live views, with a slider and a play button.

    run: an `Explorer` whose run has finished gives the walkers and histograms as they were. A
        `Run` keeps neither, so there they are drawn from its final estimate.
    path: of the HTML file.
    """
    if isinstance(run, Run):
        source: Any = StoredRun(run)
    elif hasattr(run, "experiment"):
        source = run.experiment.source
    else:
        raise ValueError(f"run must be a Run or an Explorer, not {run!r}")
    checked_file(path).write_text(replay_page(source), encoding="utf-8")


def checked_file(path: str | os.PathLike[str]) -> Path:
    if (target := Path(path)).is_dir() or not target.parent.is_dir():
        raise ValueError(f"path must name a file in a folder that exists, not {str(path)!r}")
    return target


def export_button(experiment: Experiment) -> Download:
    button = Download(
        lambda: _saved(experiment.source),
        label="Save as HTML",
        description="One file that replays the finished run with no server. It takes some seconds.",
        align="center",
        css_classes=["in-header"],
    )

    def follow(*_: object) -> None:
        button.disabled = experiment.source is None or experiment.source.state != "finished"

    experiment.param.watch(follow, ["state", "source"])
    follow()
    return button


def _saved(source: Any) -> tuple[str, str]:
    page = replay_page(source)
    return source.description.file_name(".html"), page


def replay_page(source: LiveRun | StoredRun | RefinedRun | None) -> str:
    if source is None or source.state != "finished" or not (last := source.scene()):
        raise ValueError("only a run that has finished can be exported")
    film, indices = Film(last), source.indices
    changing = [{**values, "plots": "", "fixed": []} for values in film.frame(last)]
    count = np.clip(BYTES_FOR_FRAMES // len(packed(changing)), FEWEST_FRAMES, MOST_FRAMES)
    frames = []
    for position in np.unique(np.linspace(0, len(indices) - 1, count).round().astype(int)):
        with CORES.one_turn():
            scene = source.scene(indices[position])
            frames += [film.frame(scene)] if scene else []
    style = (ASSETS / "elements.css").read_text(encoding="utf-8")
    return Template((ASSETS / "replay.html").read_text(encoding="utf-8")).substitute(
        title=html.escape(source.description.label),
        bokeh=Resources("inline", components=["bokeh"]).js_raw[0],
        elements=script_tags(film.scripts),
        player=script("reel") + script("player"),
        film=packed({"layout": film.layout, "style": style, **without_repeats(frames)}),
    )
