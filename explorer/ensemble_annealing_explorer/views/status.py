"""The state of the run in words and numbers, and the banner for what went wrong."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import panel as pn

from ..elements import Banner, Doubts, Readout
from ..figures.levels import mean_error
from ..figures.scene import Scene
from ..figures.schedule import symbol
from ..figures.units import Thermometer, with_unit
from ..state.advice import finding_of
from ..state.experiment import ENDED, Experiment
from .view import View

Facts = list[list[str]]

DIGITS = 3  # of a β or a temperature
STARTING = [["A system's first run compiles its kernel, which takes some seconds.", "", ""]]


class Status(View):
    kind = "status"

    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self._readout = Readout(progress=0, sizing_mode="stretch_width")
        self._banner = Banner(sizing_mode="stretch_width")
        self._notice = Banner(severity="note", sizing_mode="stretch_width")
        self._doubts = Doubts(sizing_mode="stretch_width")
        self._doubts.on_msg(self._on_advice)
        watched = ["state", "place", "problem", "warnings", "notice", "replay"]
        experiment.param.watch(self._on_state, watched)
        self._on_state()

    def __panel__(self) -> pn.Column:
        parts = self._readout, self._notice, self._banner, self._doubts
        return pn.Column(*parts, sizing_mode="stretch_width", styles={"flex": "none"})

    def prepare(self, scene: Scene) -> tuple[Facts, float]:
        found, source = facts(scene, self.experiment.temperature), self.experiment.source
        if (
            source
            and source.state != "finished"
            and not scene.next_weight
            and (now := source.check)
        ):
            meaning = "Journeys from the hot end to the cold one and back, in the tempering."
            return [*found, ["round trips", f"{now.round_trips:,}", meaning]], now.progress
        return found, _progress(scene)

    def draw(self, prepared: tuple[Facts, float] | None) -> None:
        found, progress = prepared or (STARTING * (self.experiment.state == "compiling"), 0.0)
        self._readout.put(facts=found, progress=progress)

    def caught_up(self) -> None:
        """The end is announced only with the final numbers and figures."""
        state = "replay paused" if self._rewound else self.experiment.state
        if self._readout.state != state:
            self._readout.state = state

    @property
    def _rewound(self) -> bool:
        """The run has a final result, but the page shows an earlier moment."""
        return self.experiment.state in ENDED and self.experiment.replay is not None

    def _on_advice(self, event: Any) -> None:
        for warning in self.experiment.warnings:
            if finding_of(warning) == event.data:
                return self.experiment.follow_advice(warning)
        return None

    def _on_state(self, *_: Any) -> None:
        experiment = self.experiment
        if experiment.state not in ENDED:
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
            self._banner.lines = []
        heading = "This result is" if experiment.state in ENDED else "So far, this result is"
        if self._rewound:
            heading = "The final result is"
        self._doubts.param.update(heading=f"{heading} not trustworthy.", rows=self._rows())

    def _rows(self) -> list[list[str]]:
        """Several warnings may give the same advice, which gets one button."""
        experiment, rows = self.experiment, list[list[str]]()
        for warning in [] if experiment.problem else experiment.warnings:
            label = in_words(experiment.advice_for(warning))
            rows.append([finding_of(warning), label * all(label != row[1] for row in rows)])
        return rows


def in_words(changes: Mapping[str, Any]) -> str:
    """The label of a button; empty for no changes."""
    if "tolerance" in changes:
        return f"Refine to ± {changes['tolerance']:.2g}"
    words = {
        "ensemble": "the {} ensemble",
        "walkers": "N = {:,}",
        "divergence": "D = {:.3g}",
        "sweeps": "{:,} sweeps",
        "seed": "seed {}",
    }
    parts = [
        "automatic sweeps" if value is None else words[name].format(value)
        for name, value in changes.items()
    ]
    return f"Try {' and '.join(parts)}" if parts else ""


def facts(scene: Scene, temperature: bool = False) -> Facts:
    """Each is a label, a value and a sentence that explains it."""
    found = [["ensemble", f"{scene.index:,}", "Ensembles are counted from 0."]]
    thermometer = Thermometer(scene.units, temperature)
    name, now = thermometer.symbol, thermometer.text(scene.beta, DIGITS)
    if scene.canonical:
        found.append([name, now, f"The {'inverse ' * (not temperature)}temperature."])
    else:
        value, unit = scene.schedule[scene.control][-1], scene.units.name_of(scene.control)
        text = with_unit(f"{value:.5g}", unit) if abs(value) < 1e200 else "∞"
        found.append([symbol(scene.control), text, "The control that the schedule moves."])
        found.append([f"{name} ≈", now, f"The canonical {name} with the same mean energy."])
    if scene.run and len(scene.run.schedule):
        dos = scene.run.dos
        place = float(np.clip(scene.result_beta, *dos.beta_range)), DIGITS, dos.beta_range
        beta = thermometer.rounded(*place)[1]
        log_z = round(dos.log_z(beta), 12) or 0.0  # at β = 0, rounding may leave 9e-16 for 0
        value = with_error(log_z, dos.log_z_error(beta))
        label = f"ln Z({'T = ' * temperature}{thermometer.text(*place)})"
        found.append([label, value, "From the newest result, ± one standard error."])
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
