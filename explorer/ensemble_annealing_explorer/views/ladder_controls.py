"""The controls of a tempering ladder, for its tab and its lesson."""

from typing import Any

import numpy as np
import panel as pn

from ..elements import Banner, Field, Readout
from ..figures.ladder import Ladder
from ..figures.scene import Scene
from ..state.advice import finding_of
from ..state.experiment import Experiment
from ..state.tempering import MOVING
from .controls import fit_fields
from .download import Download, File
from .status import Facts
from .transport import button
from .view import View


class LadderControls(View):
    """The choice of a ladder, the buttons, and how its run is going."""

    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self._trial = experiment.tempering
        self._ladder: Ladder | None = None
        self._go = button("", "", self._toggle, "")
        self._go.param.update(variant="contained", sizing_mode="fixed", width=124)
        self._download = Download(
            self._file, label="Save ladder", description="Download β and temperature as text."
        )
        self._readout = Readout(sizing_mode="stretch_width", css_classes=["tempering"])
        self._banner = Banner(sizing_mode="stretch_width")
        self._trial.param.watch(self._on_state, "state")
        self._on_state()

    def __panel__(self) -> pn.Column:
        widths = {
            "swap_rate": 170,
            "replicas": 170,
            "beta_from": 90,
            "beta_to": 90,
            "exchanges": 70,
        }
        settings, trial = self.experiment.settings, self._trial.param
        fields = [
            Field.from_param(trial[name], styles={"flex": f"{width} 1 {width}px"})
            for name, width in widths.items()
        ]
        fit_fields(settings, *fields)
        settings.param.watch(lambda _: fit_fields(settings, *fields), "changed")
        styles = {"flex-wrap": "wrap", "gap": "0 14px"}
        self._go.align = self._download.align = "center"
        row = pn.Row(*fields, self._go, self._download, styles=styles, sizing_mode="stretch_width")
        return pn.Column(row, self._readout, self._banner, sizing_mode="stretch_width")

    def prepare(self, scene: Scene) -> Ladder:
        return self._trial.ladder(scene)

    def draw(self, ladder: Ladder | None) -> None:
        self._ladder = ladder if ladder and not ladder.problem else None
        self._download.disabled = self._ladder is None
        exchange = self._trial.job and self._trial.job.seen
        progress = exchange.progress if exchange else 0
        self._readout.param.update(facts=self._facts(), progress=progress)
        self._warn(ladder)

    def _facts(self) -> Facts:
        facts, job = [], self._trial.job
        if ladder := self._ladder:
            facts.append(["replicas", f"{len(ladder.betas)}", "One on each rung."])
            rate = f"{ladder.predicted.mean():.3f}"
            facts.append(["predicted rate", rate, "From the annealing run's density of states."])
        if ladder and job and (exchange := job.seen) and len(ladder.measured):
            rate = f"{np.nanmean(ladder.measured):.3f}"
            trips = "Journeys from the first rung to the last and back, by all replicas together."
            facts.append(["measured", rate, "The mean over all pairs of neighbours."])
            facts.append(["exchanges", f"{exchange.index + 1:,}", "Rounds of swaps so far."])
            facts.append(["round trips", f"{exchange.round_trips:,}", trips])
        if self._trial.state == "waiting":
            facts.append(["Tempering starts when the annealing has finished.", "", ""])
        elif ladder and ladder.note and not self.experiment.moving:
            facts.append([ladder.note, "", ""])
        elif job and (place := job.place):
            facts.append(["place in the queue", f"{place}", "The server is busy."])
        return facts

    def _warn(self, ladder: Ladder | None) -> None:
        job, result = self._trial.job, self._trial.result
        if ladder and ladder.problem:
            heading, lines, severity = "No ladder.", [ladder.problem], "note"
        elif job and job.error:
            heading, lines, severity = "Tempering failed.", [str(job.error)], "error"
        else:
            lines = [ladder.warning] if ladder and ladder.warning else []
            lines += result.warnings if result else []
            lines = list(map(finding_of, lines))
            heading, severity = "Do not trust this ladder.", "warning"
        self._banner.param.update(heading=heading, lines=lines, severity=severity)

    def _file(self) -> File:
        if self._ladder is None:
            raise ValueError("There is no ladder to save.")
        return "ladder.txt", self._ladder.text()

    def _toggle(self) -> None:
        self._trial.stop() if self._trial.state in MOVING else self._trial.start()

    def _on_state(self, *_: Any) -> None:
        self._readout.state = state = self._trial.state
        label, icon = ("Stop", "stop") if state in MOVING else ("Try ladder", "swap_vert")
        self._go.param.update(label=label, icon=icon)
