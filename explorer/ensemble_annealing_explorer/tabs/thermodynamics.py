"""What follows from the density of states, at every β and at one that the user picks."""

import math
from typing import Any, NamedTuple

import numpy as np
import panel as pn

from ..elements import Caption, Field, Readout
from ..figures import FIGURES
from ..figures.reach import reading_at
from ..figures.scene import Scene
from ..figures.temperature import temperature_axis
from ..figures.thermodynamics import beta_axis, per_site
from ..figures.units import Thermometer, Units, labelled, with_unit
from ..state.experiment import Experiment
from ..views.figure import FigureView
from ..views.status import Facts, with_error
from ..views.view import View, grid
from ..views.walkers import Sample

CURVES = ("mean_energy", "heat_capacity", "entropy", "order_parameter", "microcanonical_beta")
AT_BETA = {"⟨E⟩": "mean_energy", "C": "heat_capacity", "S": "entropy"}
AT_THE_PEAK = "This is where the heat capacity is highest."
NO_PEAK = "The heat capacity shows no clear peak."


class Thermodynamics(View):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self.parts = [
            Probe(experiment),
            FigureView(experiment, FIGURES["energy_distribution"]),
            Sample(experiment, margin=(4, 0, 8, 0)),
            FigureView(experiment, FIGURES["log_z"]),
            *(FigureView(experiment, FIGURES[name], legend=False) for name in CURVES),
        ]

    def __panel__(self) -> pn.Row:
        probe, distribution, sample, *curves = self.parts
        return grid(probe, distribution, sample, *curves, columns=3, narrowest=250, lowest=175)


class Dial(NamedTuple):
    """`span` and `value` are readings of the thermometer. `probe` is the β that was asked for."""

    thermometer: Thermometer
    span: list[float]
    value: float | None
    probe: float | None
    facts: Facts


class Probe(View):
    """The β slider, which stays on the peak of the heat capacity until the user moves it."""

    kind = "probe"

    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self._slider = Field(
            label="Look at β",
            description="For the distribution and the states shown. A click in a chart sets it.",
            span=[0, 1],
            optional=True,
            continuous=True,
            sizing_mode="stretch_width",
        )
        self._readout = Readout(sizing_mode="stretch_width", css_classes=["listed"])
        self._following = False
        self._dial = Dial(Thermometer(Units()), [0, 1], None, None, [])
        self._slider.param.watch(self._choose, "value")

    def __panel__(self) -> pn.Column:
        explanation = "One run gives every temperature that it has passed, by reweighting."
        caption = Caption(title="One temperature", explanation=explanation)
        return pn.Column(caption, self._slider, self._readout, sizing_mode="stretch_both")

    def prepare(self, scene: Scene) -> Dial:
        ends = scene.least_beta or scene.beta_range[0], scene.beta_range[1]
        axis = temperature_axis(beta_axis(scene), scene.units.boltzmann)
        thermometer = Thermometer(scene.units, bool(axis and self.experiment.temperature))
        shown = np.array(ends)
        if axis and thermometer.temperature:
            shown = np.clip([thermometer.converted(end) for end in axis.limits], *ends)
        span = sorted(thermometer.rounded(beta, 3, ends)[0] for beta in shown)
        probed = scene.probed(thermometer.temperature)
        facts = facts_at_probe(scene, thermometer.temperature)
        return Dial(thermometer, span, probed and probed[0], scene.probe, facts)

    def draw(self, dial: Dial | None) -> None:
        self._dial = dial = dial or self._dial._replace(value=None, probe=None, facts=[])
        thermometer, value, probe = dial.thermometer, dial.value, self.experiment.probe
        # The user may have moved on since the frame was prepared, or beyond the samples.
        if probe is not None and (probe != dial.probe or value is None):
            value = reading_at(thermometer, probe)[0]
        self._readout.facts, self._following = dial.facts, True
        self._slider.param.update(
            label=labelled(f"Look at {thermometer.symbol}", thermometer.unit),
            span=dial.span,
            logarithmic=dial.span[0] > 0,
            nonzero=thermometer.temperature,
            value=value,
        )
        self._following = False

    def _choose(self, event: Any) -> None:
        if self._following:
            return
        beta = None if event.new is None else self._dial.thermometer.converted(event.new)
        if beta == self.experiment.probe or not math.isfinite(beta or 0):
            self.draw(self._dial)  # no new frame will come to say what the numbers are for
        else:
            self.experiment.probe = beta


def facts_at_probe(scene: Scene, temperature: bool = False) -> Facts:
    """At the very β, or temperature, that the slider shows."""
    if scene.run is None:
        return [["The result is being worked out.", "", ""]]
    if (probed := scene.probed(temperature)) is None:
        return [[f"The run has not sampled this {'temperature' if temperature else 'β'}.", "", ""]]
    dos, beta, (sites, each) = scene.run.dos, probed[1], per_site(scene)
    facts = []
    if scene.model.names:
        value = with_error(dos.log_z(beta), dos.log_z_error(beta))
        facts.append(["ln Z", value, "For a posterior, ln Z at β = 1 is ln of the evidence."])
    for symbol, name in AT_BETA.items():
        value, error = (getattr(dos, method)(beta) / sites for method in (name, f"{name}_error"))
        text = with_unit(with_error(value, error), scene.units.name_of(name))
        facts.append([symbol + each, text, FIGURES[name].explanation])
    if scene.run.stop_reason != "finished":
        facts.append(["Provisional until the run has finished.", "", ""])
    elif scene.probe is None and not scene.model.names:
        peaked = scene.result_curve and scene.result_curve.has_clear_peak
        facts.append([AT_THE_PEAK if peaked else NO_PEAK, "", ""])
    return facts
