"""What follows from the density of states, at every β and at one that the user picks."""

from typing import Any

import panel as pn

from ..elements import Caption, Field, Readout
from ..figures import FIGURES
from ..figures.scene import Scene
from ..figures.temperature import WIDEST, boltzmann_of
from ..figures.thermodynamics import per_site
from ..state.experiment import Experiment
from ..views.figure import FigureView
from ..views.status import Facts, with_error
from ..views.view import View, grid
from ..views.walkers import Sample

CURVES = ("mean_energy", "heat_capacity", "entropy", "order_parameter", "microcanonical_beta")
Prepared = tuple[list[float], float | None, float | None, Facts]
AT_BETA = {"⟨E⟩": "mean_energy", "C": "heat_capacity", "S": "entropy"}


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


class Probe(View):
    """The β slider, which stays on the peak of the heat capacity until the user moves it."""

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
        self._boltzmann: float | None = None  # while the slider shows temperature
        self._slider.param.watch(self._choose, "value")

    def __panel__(self) -> pn.Column:
        explanation = "One run gives every temperature that it has passed, by reweighting."
        caption = Caption(title="One temperature", explanation=explanation)
        return pn.Column(caption, self._slider, self._readout, sizing_mode="stretch_both")

    def prepare(self, scene: Scene) -> Prepared:
        hottest, coldest = scene.beta_range
        span, boltzmann = [scene.least_beta or hottest, coldest], None
        if self.experiment.temperature and hottest >= 0:
            boltzmann = boltzmann_of(scene.model)
            span = [1 / (boltzmann * beta) for beta in (coldest, span[0] or coldest / WIDEST)]
        return span, boltzmann, scene.probed_beta, facts_at_probe(scene)

    def draw(self, prepared: Prepared | None) -> None:
        nothing: Prepared = self._slider.span, self._boltzmann, None, []
        span, self._boltzmann, beta, self._readout.facts = prepared or nothing
        if self.experiment.probe is not None:
            beta = self.experiment.probe  # which another tab may have moved
        value = self._converted(beta)
        self._following = True
        self._slider.param.update(
            label="Look at T" if self._boltzmann else "Look at β",
            span=span,
            logarithmic=span[0] > 0,
            value=value and float(f"{value:.5g}"),
        )
        self._following = False

    def _choose(self, event: Any) -> None:
        if not self._following:
            self.experiment.probe = self._converted(event.new)

    def _converted(self, value: float | None) -> float | None:
        """From β to what the slider shows, or back."""
        if not self._boltzmann:
            return value
        return 1 / (self._boltzmann * value) if value else None


def facts_at_probe(scene: Scene) -> Facts:
    if scene.run is None or (beta := scene.probed_beta) is None:
        return [["The run has not sampled this β.", "", ""]]
    dos, (sites, unit) = scene.run.dos, per_site(scene)
    facts = []
    if scene.model.names:
        value = with_error(dos.log_z(beta), dos.log_z_error(beta))
        facts.append(["ln Z", value, "For a posterior, ln Z at β = 1 is ln of the evidence."])
    for symbol, name in AT_BETA.items():
        value, error = (getattr(dos, method)(beta) / sites for method in (name, f"{name}_error"))
        facts.append([symbol + unit, with_error(value, error), FIGURES[name].explanation])
    if scene.run.stop_reason != "finished":
        facts.append(["Provisional until the run has finished.", "", ""])
    elif scene.probe is None and not scene.model.names:
        facts.append(["This is where the heat capacity is highest.", "", ""])
    return facts
