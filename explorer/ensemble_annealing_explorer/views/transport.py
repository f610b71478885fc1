"""Run, pause, step, reset, pace and replay. None of them changes the result."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui

from ..elements import Slider
from ..state.experiment import MOVING, Experiment

REPLAY_STEPS = 1000
BUTTON = {"minWidth": 0, "px": 0.5, "textTransform": "none", "& .MuiButton-startIcon": {"mr": 0.4}}
# A button's tooltip lies over its neighbour, and would swallow the next click.
CLICK_THROUGH = ".MuiTooltip-popper, .MuiTooltip-tooltip { pointer-events: none !important; }"


class Transport(pn.viewable.Viewer):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self.experiment = experiment
        self._play = button("Run", "play_arrow", self._toggle, "Run, pause or play the replay.")
        self._play.variant = "contained"
        self._step = button("Step", "skip_next", experiment.step, "Step on by one ensemble.")
        self._replay = Slider(
            end=REPLAY_STEPS,
            value=REPLAY_STEPS,
            description="Drag back to any earlier ensemble; every view follows.",
            sizing_mode="stretch_width",
        )
        self._paces = experiment.param.pace.get_range()
        self._pace = Slider(
            end=len(self._paces) - 1,
            description=experiment.param.pace.doc,
            sizing_mode="stretch_width",
        )
        self._pace.param.watch(self._choose_pace, "value")
        experiment.param.watch(self._follow_pace, "pace")
        self._follow_pace()
        self._following = False
        self._replay.param.watch(self._seek, "value")
        experiment.param.watch(self._follow, ["state", "replay"])
        self._follow()

    def __panel__(self) -> pn.Column:
        experiment = self.experiment
        reset = button("Reset", "replay", experiment.reset, "Reset to the first ensemble, paused.")
        buttons = pn.Row(
            self._play, self._step, reset, styles={"gap": "6px"}, sizing_mode="stretch_width"
        )
        buttons.margin = (10, 0)
        return pn.Column(buttons, self._pace, self._replay, sizing_mode="stretch_width")

    def _toggle(self) -> None:
        self.experiment.pause() if self.experiment.state in MOVING else self.experiment.play()

    def _choose_pace(self, event: Any) -> None:
        self.experiment.pace = list(self._paces.values())[event.new]

    def _follow_pace(self, *_: Any) -> None:
        position = list(self._paces.values()).index(self.experiment.pace)
        self._pace.param.update(value=position, label=f"Pace: {list(self._paces)[position]}")

    def _seek(self, event: Any) -> None:
        if not self._following:
            self._following = True
            self.experiment.seek(event.new / REPLAY_STEPS)
            self._following = False

    def _label_buttons(self) -> None:
        state = self.experiment.state
        label, icon = ("Pause", "pause") if state in MOVING else ("Run", "play_arrow")
        self._play.param.update(label=label, icon=icon)
        self._step.disabled = self.experiment.replay is None and state not in (*MOVING, "paused")

    def _follow(self, *_: Any) -> None:
        self._label_buttons()
        experiment, replay = self.experiment, self.experiment.replay
        self._replay.label = "Replay" if replay is None else f"Replay: ensemble {replay:,}"
        if self._following:
            return  # the user holds the slider
        share = 1.0
        if replay is not None:
            indices = experiment.source.indices
            share = bisect_left(indices, replay) / max(len(indices) - 1, 1)
        self._following = True
        self._replay.value = round(share * REPLAY_STEPS)
        self._following = False


def button(label: str, icon: str, action: Callable[[], None], description: str) -> pmui.Button:
    return pmui.Button(
        label=label,
        icon=icon,
        description=description,
        on_click=lambda _: action(),
        variant="outlined",
        sx=BUTTON,
        stylesheets=[CLICK_THROUGH],
        margin=0,
        sizing_mode="stretch_width",
    )
