"""Run, pause, step, reset, pace and replay. None of them changes the result."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui

from ..state.experiment import Experiment

MOVING = ("queued", "compiling", "running", "replaying")
REPLAY_STEPS = 1000
BUTTON = {"minWidth": 0, "px": 0.5, "textTransform": "none", "& .MuiButton-startIcon": {"mr": 0.4}}
# A button's tooltip lies over its neighbour, and would swallow the next click.
CLICK_THROUGH = ".MuiTooltip-popper, .MuiTooltip-tooltip { pointer-events: none !important; }"
SLIDER: dict[str, Any] = {
    "size": "small",
    "tooltips": False,
    "margin": (2, 0, 0, 0),
    "sizing_mode": "stretch_width",
    "sx": {"& .MuiFormLabel-root": {"fontSize": "13px"}},
}


class Transport(pn.viewable.Viewer):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self.experiment = experiment
        self._play = button("Run", "play_arrow", self._toggle, "Run, pause or play the replay.")
        self._play.variant = "contained"
        self._step = button("Step", "skip_next", experiment.step, "Step on by one ensemble.")
        self._replay = pmui.IntSlider(
            label="Replay",
            show_value=False,
            end=REPLAY_STEPS,
            value=REPLAY_STEPS,
            description="Drag back to any earlier ensemble; every view follows.",
            **SLIDER,
        )
        self._following = False
        self._replay.param.watch(self._seek, "value")
        experiment.param.watch(self._follow, ["state", "replay"])
        self._follow()

    def __panel__(self) -> pn.Column:
        experiment, pace = self.experiment, self.experiment.param.pace
        reset = button("Reset", "replay", experiment.reset, "Reset to the first ensemble, paused.")
        buttons = pn.Row(
            self._play, self._step, reset, styles={"gap": "6px"}, sizing_mode="stretch_width"
        )
        buttons.margin = (10, 0)
        slider = pmui.DiscreteSlider.from_param(pace)
        slider.param.update(description=pace.doc, width=None, **SLIDER)
        return pn.Column(buttons, slider, self._replay, sizing_mode="stretch_width")

    def _toggle(self) -> None:
        self.experiment.pause() if self.experiment.state in MOVING else self.experiment.play()

    def _seek(self, event: Any) -> None:
        if not self._following:
            self._following = True
            self.experiment.seek(event.new / REPLAY_STEPS)
            self._following = False

    def _follow(self, *_: Any) -> None:
        experiment = self.experiment
        moving, replay = experiment.state in MOVING, experiment.replay
        self._play.param.update(
            label="Pause" if moving else "Run", icon="pause" if moving else "play_arrow"
        )
        self._step.disabled = replay is None and experiment.state not in (*MOVING, "paused")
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
