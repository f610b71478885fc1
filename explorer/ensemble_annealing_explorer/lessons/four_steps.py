"""The four steps, one click at a time. The engine takes all four; a click uncovers the next."""

from dataclasses import replace
from html import escape
from typing import Any

import numpy as np
import panel as pn

from ..figures import steps
from ..figures.scene import Scene
from ..figures.steps import CHOOSE, DRAW, EQUILIBRATE, ESTIMATE, Moment
from ..state.experiment import Experiment
from ..views.figure import FigureView
from ..views.view import View
from ..views.walkers import Walkers
from .board import STRIP, Board
from .elements import Choices, Prose

NAMES = ["1 Draw", "2 Equilibrate", "3 Estimate", "4 Choose"]


class Stepper:
    """Knows how far one ensemble has been uncovered. Any other is shown whole."""

    jobs = ()

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.version: tuple[object, int, int] = None, 0, CHOOSE  # the run, the ensemble, the step
        experiment.companions.append(self)

    def moment(self, scene: Scene) -> Moment:
        source = self.experiment.source
        before = source.scene(scene.index - 1) if source and scene.index else None
        return Moment(scene, before, self._step(scene))

    def advance(self) -> None:
        if (scene := self.experiment.scene()) is None:
            return
        source, step = self.experiment.source, self._step(scene)
        if step < CHOOSE:
            self.version = source, scene.index, step + 1
        elif scene.next_weight and self.version[:2] != (source, scene.index + 1):
            self.open(scene.index + 1)

    def open(self, index: int) -> None:
        """Have the run go on to this ensemble, and show only its draw."""
        self.version = self.experiment.source, index, DRAW
        self.experiment.step()

    def stop(self) -> None:
        """It has no thread to end."""

    def _step(self, scene: Scene) -> int:
        source, index, step = self.version
        return step if (source, index) == (self.experiment.source, scene.index) else CHOOSE


class FourSteps(Board):
    def __init__(self, experiment: Experiment) -> None:
        self.stepper = stepper = Stepper(experiment)
        energies, density, choice = (
            FigureView(experiment, figure, subject=stepper.moment)
            for figure in (steps.STEP_ENERGIES, steps.STEP_DENSITY, steps.STEP_CHOICE)
        )
        strips = [StepButtons(stepper), SteppedWalkers(stepper)]
        super().__init__(experiment, [energies], [density, choice], strips=strips)

    def begin(self) -> None:
        self.experiment.reset()
        self.stepper.open(1)  # the first ensemble has no earlier one to draw from


class StepButtons(View):
    """The step just taken is marked, and only the one after it can be pressed."""

    def __init__(self, stepper: Stepper) -> None:
        super().__init__(stepper.experiment)
        self._stepper = stepper
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        self._buttons = Choices(
            label="Steps", options=NAMES, enabled=[], css_classes=["actions", "onward"], **wide
        )
        self._buttons.on_msg(lambda _: stepper.advance())
        self._account = Prose(**wide)

    def __panel__(self) -> pn.Column:
        return pn.Column(self._buttons, self._account, sizing_mode="stretch_width")

    def prepare(self, scene: Scene) -> tuple[int, list[int], str]:
        moment = self._stepper.moment(scene)
        ended = moment.step == CHOOSE and scene.next_weight is None
        return moment.step, [] if ended else [(moment.step + 1) % len(NAMES)], account(moment)

    def draw(self, prepared: tuple[int, list[int], str] | None) -> None:
        step, enabled, words = prepared or (None, [], "")
        self._buttons.param.update(chosen=step, enabled=enabled)
        self._account.html = f"<small>{escape(words).replace('-', '−')}</small>"


class SteppedWalkers(Walkers):
    def __init__(self, stepper: Stepper) -> None:
        super().__init__(stepper.experiment, styles=STRIP)
        self._stepper = stepper

    def prepare(self, scene: Scene) -> Any:
        if self._stepper.moment(scene).step == DRAW and scene.drawn:
            scene = replace(scene, states=scene.drawn.states)
        return super().prepare(scene)


def account(moment: Moment) -> str:
    """What the step did, in this run's numbers."""
    scene, before = moment.scene, moment.before
    if moment.step == DRAW and scene.drawn:
        states = scene.drawn.states
        different = len(np.unique(states.reshape(len(states), -1), axis=0))
        return (
            f"The {len(states)} walkers were drawn for β = {scene.beta:.3g}. They are copies of "
            f"{different} earlier state{'s' * (different > 1)}, with a mean energy of "
            f"{scene.drawn.energies.mean():.4g}."
        )
    if moment.step <= EQUILIBRATE:
        return (
            f"The walkers have moved at β = {scene.beta:.3g}. The filled histogram holds all the "
            f"energies that they recorded; its mean is {scene.histograms[-1].mean_energy:.4g}."
        )
    if moment.step == ESTIMATE:
        earlier = f"Before, it ended at {before.dos.energies[0]:.4g}." if before else ""
        return (
            f"All {scene.index + 1} histograms together give ln g down to "
            f"E = {scene.dos.energies[0]:.4g}. {earlier}"
        )
    if scene.next_weight is None:
        return "The last ensemble has been reached, so there is no next one to choose."
    beta = f", at β = {scene.next_weight.beta:.3g}" if scene.canonical else ""
    return (
        f"The estimate alone gives the next ensemble{beta}. Its predicted histogram is dashed; "
        "no walker has been there yet."
    )
