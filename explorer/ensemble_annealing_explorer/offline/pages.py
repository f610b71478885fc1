"""Recorded lessons as files: the whole course in a folder, or one lesson on a run of your own."""

import json
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from bokeh.resources import Resources

from ensemble_annealing import Run

from ..elements import ASSETS, script
from ..export import Dashboard, checked_file
from ..figures import FIGURES, LIVE_FIGURES
from ..lessons.board import STRIP, TALL, Board, walkers
from ..lessons.catalogue import BY_NAME
from ..lessons.glossary import definitions
from ..lessons.text import rendered, text_of
from ..state.experiment import Experiment
from ..state.settings import Settings
from ..systems import picture_for
from ..views.reel import packed, script_tags
from .recording import Scripts, record, record_setup


def export_lessons(
    folder: str | os.PathLike[str],
    names: Sequence[str] | None = None,
    *,
    executor: Executor | None = None,
    manual: str | None = None,
) -> None:
    """Record the explorer's lessons, as pages that need no server and no network.

    folder: gets `index.html`, `bokeh.js` and a script for each lesson. It is made if need be.
    names: of the lessons, such as `["ising", "potts"]`; by default all, which takes some minutes.
    executor: a pool of processes, to record several lessons at once.
    manual: the address of the built manual's folder as seen from `folder`, such as `".."`. The
        lessons then link to its front page, its glossary and its guides.
    """
    chosen = list(BY_NAME if names is None else [names] if isinstance(names, str) else names)
    if not chosen or any(name not in BY_NAME for name in chosen):
        raise ValueError(f"names must be some of {', '.join(BY_NAME)}, not {names!r}")
    if manual is not None and not (isinstance(manual, str) and manual.strip()):
        raise ValueError(f'manual must be the address of a folder, such as "..", not {manual!r}')
    target, scripts = Path(folder), Scripts()
    try:
        target.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"cannot make the folder {str(folder)!r}: {error.strerror}") from error
    (target / "bokeh.js").write_text(_bokeh(), encoding="utf-8")
    results = (executor.map if executor else map)(_recorded, chosen)
    for name, (recording, used) in zip(chosen, results, strict=True):
        (target / f"{name}.js").write_text(recording, encoding="utf-8")
        scripts |= used
    titles = {name: BY_NAME[name].title for name in chosen}
    links = {} if manual is None else _links_to(manual.rstrip("/"), chosen)
    page = _page("Lessons", titles, scripts, '<script src="bokeh.js"></script>', links)
    (target / "index.html").write_text(page, encoding="utf-8")


def export_lesson(
    runs: Run | Dashboard | Mapping[str, Run | Dashboard],
    path: str | os.PathLike[str],
    text: str,
    figures: Sequence[str] = LIVE_FIGURES,
) -> None:
    """Write a lesson on your own runs as one HTML file, which needs no server and no network.

    runs: a `Run` or a finished `Explorer`, or a dictionary of them by the labels of their buttons.
        Only an `Explorer` keeps the estimate as it grew; a `Run` shows its final one throughout.
    path: of the file.
    text: Markdown, with TeX between dollar signs. Its first line is the heading. A link such as
        `[walkers](glossary.md#walker)` shows that entry of the glossary.
    figures: the names in `plots` of the figures to show beneath the walkers.
    """
    target = checked_file(path)
    labelled = runs if isinstance(runs, Mapping) else {"Start": runs}
    if not labelled:
        raise ValueError("runs must hold at least one run")
    if not isinstance(text, str) or not text.strip():
        raise ValueError(f"text must be Markdown whose first line is the heading, not {text!r}")
    names = [figures] if isinstance(figures, str) else list(figures)
    if not names or any(name not in FIGURES for name in names):
        raise ValueError(f"figures must be some of {', '.join(FIGURES)}, not {figures!r}")
    question, html = rendered(text)
    boards = {str(label): _board(run, names) for label, run in labelled.items()}
    recording, scripts = _bundle("own", question, html, [record(b, k) for k, b in boards.items()])
    inline = f"<script>{_bokeh()}</script>\n<script>{recording}</script>"
    target.write_text(_page(question, {"own": question}, scripts, inline, {}), encoding="utf-8")


def _board(run: Run | Dashboard, figures: list[str]) -> Board:
    if isinstance(run, Run):
        experiment = Experiment(Settings(), run)
    elif not hasattr(run, "experiment"):
        raise ValueError(f"each run must be a Run or an Explorer, not {run!r}")
    elif (source := run.experiment.source) is None or source.state != "finished":
        raise ValueError("only a run that has finished can be exported")
    else:
        experiment = Experiment(Settings(source.model, source.run.ensemble))
        experiment.source = source  # the explorer's own may be replaying
    room = TALL if picture_for(experiment.source.model).tall else STRIP
    rows = [figures[first : first + 2] for first in range(0, len(figures), 2)]
    return Board(experiment, *rows, strips=walkers(experiment, room))


def _recorded(name: str) -> tuple[str, Scripts]:
    lesson = BY_NAME[name]
    runs = [record_setup(lesson, setup) for setup in lesson.setups]
    return _bundle(name, *text_of(name, recorded=True), runs)


def _bundle(
    name: str, question: str, html: str, runs: list[tuple[dict[str, Any], Scripts]]
) -> tuple[str, Scripts]:
    """A script, since a page opened from a file may load scripts but may not fetch data."""
    lesson = {"question": question, "text": html, "runs": [recording for recording, _ in runs]}
    scripts = {kind: code for _, used in runs for kind, code in used.items()}
    return f'recordings[{json.dumps(name)}] = "{packed(lesson)}"\n', scripts


def _links_to(manual: str, names: list[str]) -> dict[str, Any]:
    return {
        "manual": f"{manual}/index.html",
        "glossary": f"{manual}/glossary.html",
        "guides": {name: f"{manual}/{BY_NAME[name].guide}.html" for name in names},
    }


def _page(
    title: str, titles: dict[str, str], scripts: Scripts, loaded: str, links: dict[str, Any]
) -> str:
    sheets = ASSETS / "elements.css", ASSETS / "lessons" / "lessons.css"
    styles = [sheet.read_text(encoding="utf-8") for sheet in sheets]
    course = {"titles": list(titles.items()), "style": "\n".join(styles), "words": definitions()}
    return Template((ASSETS / "lessons" / "offline.html").read_text(encoding="utf-8")).substitute(
        title=escape(title),
        lesson_style=styles[1],
        course=packed(course | links),
        loaded=loaded,
        elements=script_tags(scripts),
        player=script("reel") + script("grid") + script("words") + script("course"),
    )


def _bokeh() -> str:
    return Resources("inline", components=["bokeh"]).js_raw[0]
