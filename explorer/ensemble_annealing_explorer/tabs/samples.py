"""The states themselves at one β, beside the transition that they pass through."""

from dataclasses import replace

import panel as pn

from ..elements import Banner
from ..figures import FIGURES
from ..figures.scene import Scene
from ..figures.units import Thermometer
from ..state.experiment import Experiment
from ..systems import picture_for
from ..systems.system import File
from ..views.figure import FigureView
from ..views.upload import download_button
from ..views.view import View, on_a_phone
from ..views.walkers import Sample, samples
from .thermodynamics import Probe


class Samples(View):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        transition = FigureView(experiment, FIGURES["transition"], legend=False)
        self.parts = [Probe(experiment), transition, Sample(experiment, margin=(4, 0))]
        self._banner = Banner(sizing_mode="stretch_width")
        self._download = download_button("Download samples", self._file, self._banner)

    def __panel__(self) -> pn.Row:
        probe, transition, sample = self.parts
        top = pn.Column(probe, height=200, sizing_mode="stretch_width")
        styles = {"flex": "17 1 250px", "min-width": "0", "min-height": on_a_phone(560, 480)}
        left = pn.Column(
            top, transition, self._banner, self._download, sizing_mode="stretch_both", styles=styles
        )
        styles = {"flex": "90 1 220px", "min-width": "0", "min-height": "320px"}
        right = pn.Column(sample, sizing_mode="stretch_both", styles=styles)
        styles = {"gap": "16px", "flex-wrap": "wrap", "min-height": "0", "overflow": "hidden auto"}
        return pn.Row(left, right, sizing_mode="stretch_both", styles=styles)

    def prepare(self, scene: Scene) -> str:
        return picture_for(scene.model).file_format

    def draw(self, prepared: str | None) -> None:
        self._download.label = f"Download samples as {(prepared or 'csv').upper()}"

    def _file(self) -> File:
        scene, temperature = self.experiment.scene(), self.experiment.temperature
        if scene is None or (probed := scene.probed(temperature)) is None:
            raise ValueError("The run has not sampled this β.")
        (reading, beta), kind = probed, picture_for(scene.model).of_samples()
        states = samples(replace(scene, probe=beta), max(kind.samples, 10))
        unit = Thermometer(scene.units, temperature).unit.replace("1/", "-per-")
        name = f"samples-at-{'T' if temperature else 'beta'}-{reading:.15g}{unit}"
        return f"{name}.{kind.file_format}", kind.as_text(scene.model, states).encode()
