"""The state of the run in words and numbers, and the banner for what went wrong."""

import math
from typing import Any

import panel as pn

from ..elements import Banner, Readout
from ..figures.levels import mean_error
from ..figures.scene import Scene
from ..figures.schedule import symbol
from ..state.experiment import Experiment
from .view import View

Facts = list[list[str]]

STARTING = [["A system's first run compiles its kernel, which takes some seconds.", "", ""]]


class Status(View):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self._readout = Readout(progress=0, sizing_mode="stretch_width")
        self._banner = Banner(sizing_mode="stretch_width")
        self._notice = Banner(severity="note", sizing_mode="stretch_width")
        experiment.param.watch(self._on_state, ["state", "place", "problem", "warnings", "notice"])
        self._on_state()

    def __panel__(self) -> pn.Column:
        return pn.Column(self._readout, self._notice, self._banner, sizing_mode="stretch_width")

    def prepare(self, scene: Scene) -> tuple[Facts, float]:
        return facts(scene), _progress(scene)

    def draw(self, prepared: tuple[Facts, float] | None) -> None:
        found, progress = prepared or (STARTING * (self.experiment.state == "compiling"), 0.0)
        self._readout.param.update(facts=found, progress=progress)

    def _on_state(self, *_: Any) -> None:
        experiment = self.experiment
        self._readout.state = experiment.state
        self._notice.lines = [experiment.notice] if experiment.notice else []
        if experiment.state == "compiling":
            self._readout.facts = STARTING
        elif self._readout.facts == STARTING:
            self._readout.facts = []
        if experiment.problem:
            heading = "The run failed." if experiment.source else "These settings cannot run."
            self._banner.param.update(heading=heading, lines=[experiment.problem], severity="error")
        elif experiment.place:
            line = f"Your run is number {experiment.place} in the queue, and will go on by itself."
            self._banner.param.update(heading="The server is busy.", lines=[line], severity="note")
        else:
            heading = "This result is not trustworthy."
            self._banner.param.update(
                heading=heading, lines=experiment.warnings, severity="warning"
            )


def facts(scene: Scene) -> Facts:
    """Each is a label, a value and a sentence that explains it."""
    found = [["ensemble", f"{scene.index:,}", "Ensembles are counted from 0."]]
    if scene.canonical:
        found.append(["β", f"{scene.beta:#.3g}", "The inverse temperature."])
    else:
        value = scene.schedule[scene.control][-1]
        text = f"{value:.5g}" if abs(value) < 1e200 else "∞"
        found.append([symbol(scene.control), text, "The control that the schedule moves."])
        found.append(["β ≈", f"{scene.beta:#.3g}", "The canonical β with the same mean energy."])
    if scene.run and len(scene.run.schedule):
        beta, dos = scene.result_beta, scene.run.dos
        value = with_error(dos.log_z(beta), dos.log_z_error(beta))
        found.append([f"ln Z({beta:#.3g})", value, "From the newest result, ± one standard error."])
    if (error := mean_error(scene)) is not None:
        meaning = "The mean |ln g − exact ln g| over the annealed levels found so far."
        found.append(["error in ln g", f"{error:.3f}", meaning])
    return found


def with_error(value: float, error: float) -> str:
    """Both to the second digit of the error."""
    if not 0 < error < math.inf:
        return f"{value:.6g}"
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}" if decimals < 9 else f"{value:.6g}"


def _progress(scene: Scene) -> float:
    if scene.plan is None or scene.next_weight is None:
        return scene.progress
    return min(scene.index / max(len(scene.plan), 1), 0.99)
