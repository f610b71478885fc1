"""One run of a lesson as plain values: its board in time, and its result at each temperature."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import panel as pn

from ..elements import Banner, Readout
from ..figures import FIGURES
from ..figures.scene import Scene
from ..figures.snapshot import doubts_of
from ..figures.units import Thermometer
from ..lessons.board import Board
from ..lessons.lesson import Lesson, Setup
from ..lessons.maps import MapBoard
from ..state.advice import finding_of
from ..state.experiment import Experiment
from ..state.settings import Settings
from ..tabs.thermodynamics import facts_at_probe
from ..views.figure import FigureView
from ..views.reel import Reel, packed, without_repeats
from ..views.status import Facts, facts
from ..views.view import View, grid
from ..views.walkers import Sample
from .maps import record_map
from .scenes import last_scene, scenes, wait_for_companions

FEWEST_FRAMES, MOST_FRAMES = 10, 36
FEWEST_TEMPERATURES, MOST_TEMPERATURES = 9, 21
BYTES_FOR_FRAMES, BYTES_FOR_TEMPERATURES = 1_000_000, 450_000  # large pictures get fewer

Scripts = dict[str, str]  # the code of each kind of element


def record_setup(lesson: Lesson, setup: Setup) -> tuple[dict[str, Any], Scripts]:
    """Make the run that the lesson's button starts, with the page's default seed."""
    experiment = Experiment(Settings())
    experiment.settings.apply(**setup.settings)
    experiment.map.param.update(**setup.map)
    try:
        board = lesson.board(experiment)
        if isinstance(board, MapBoard):
            return record_map(board, setup.label)
        experiment.finish()
        experiment.source.computation.exact.solve()
        return record(board, setup.label)
    finally:
        experiment.close()


def record(board: Board, label: str) -> tuple[dict[str, Any], Scripts]:
    """`board` belongs to an experiment whose run has finished."""
    experiment = board.experiment
    replay = _Take([_Facts(experiment, facts), board], last_scene(experiment))
    wait_for_companions(board)
    count = replay.frames_within(BYTES_FOR_FRAMES, FEWEST_FRAMES, MOST_FRAMES)
    in_time = replay.film(scenes(board, count))

    last = last_scene(experiment)
    probe = _Take([_Facts(experiment, _at_probe), _AtOneTemperature(experiment)], last)
    count = probe.frames_within(BYTES_FOR_TEMPERATURES, FEWEST_TEMPERATURES, MOST_TEMPERATURES)
    betas = _betas(last, count)
    in_temperature = probe.film(replace(last, probe=beta) for beta in betas)
    first = int(np.argmin(np.abs(np.array(betas) - (last.probed_beta or 0)))) if betas else 0
    recording = {"label": label, "replay": in_time, "probe": in_temperature | {"first": first}}
    return recording, replay.reel.scripts | probe.reel.scripts


class _Take:
    """Views that have drawn the last scene once, which settles their layout and their axes."""

    def __init__(self, views: list[View], last: Scene) -> None:
        self.reel, self._views = Reel(), views
        self._draw(last)
        self._layout = list(map(self.reel.node, views))

    def frames_within(self, size: int, fewest: int, most: int) -> int:
        changing = [{**values, "plots": "", "fixed": []} for values in self.reel.values()]
        return int(np.clip(size // len(packed(changing)), fewest, most))

    def film(self, scenes: Iterable[Scene]) -> dict[str, Any]:
        frames = []
        for scene in scenes:
            self._draw(scene)
            frames.append(self.reel.values())
        return {"layout": self._layout, **without_repeats(frames)}

    def _draw(self, scene: Scene) -> None:
        for view in (part for top in self._views for part in top.visible()):
            view.draw(view.prepare(scene))


class _Facts(View):
    """Numbers of a run, and beside them its warnings, once it has ended."""

    def __init__(self, experiment: Experiment, facts: Callable[[Scene], Facts]) -> None:
        super().__init__(experiment)
        self._facts = facts
        self._readout, self._banner = Readout(), Banner(heading="This result is not trustworthy.")

    def __panel__(self) -> pn.Column:
        return pn.Column(self._readout, self._banner)

    def prepare(self, scene: Scene) -> tuple[Facts, list[str]]:
        ended = scene.next_weight is None and not self.experiment.refining
        return self._facts(scene), list(map(finding_of, doubts_of(scene.run))) if ended else []

    def draw(self, prepared: tuple[Facts, list[str]]) -> None:
        self._readout.facts, self._banner.lines = prepared


def _at_probe(scene: Scene) -> Facts:
    beta = (scene.probed(temperature=False) or (0.0, 0.0))[1]
    inverse, temperature = (Thermometer(scene.units, each).text(beta, 5) for each in (False, True))
    where = [["β", inverse, "The inverse temperature."], ["T ≈", temperature, "The temperature."]]
    return where + facts_at_probe(scene)


class _AtOneTemperature(View):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self.parts = [
            FigureView(experiment, FIGURES["energy_distribution"]),
            Sample(experiment),
            FigureView(experiment, FIGURES["heat_capacity"]),
        ]

    def __panel__(self) -> pn.Row:
        return grid(*self.parts, columns=3, narrowest=280, lowest=240)


def _betas(scene: Scene, count: int) -> list[float]:
    """From cold to hot, as a thermometer reads. They crowd where the distribution changes fast."""
    if (curve := scene.result_curve) is None or len(curve.betas) < 2:
        return []
    shares = curve.lengths / (curve.lengths[-1] or 1) + np.linspace(0, 0.2, len(curve.betas))
    betas = np.interp(np.linspace(shares[0], shares[-1], count), shares, curve.betas)
    return [float(beta) for beta in betas[::-1]]
