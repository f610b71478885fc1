"""A phase diagram that fills in, with a state and the profile at the point that was clicked."""

import asyncio
import math
from types import SimpleNamespace
from typing import Any

import numpy as np
import panel as pn
import panel_material_ui as pmui

from ..elements import Banner, Caption, Field, Readout
from ..figures.diagram import COMPOSITION_MAP, FINITE, MAP, PROFILE
from ..figures.units import Thermometer
from ..state.advice import finding_of
from ..state.diagram import MAPPING, MapStudy, Plate
from ..state.experiment import Experiment
from ..state.limits import LIMITS
from ..systems import ArrayPicture, SpinPicture, picture_for
from ..systems.lattices import LatticePicture
from ..systems.system import File, Picture
from .controls import SNUG, WIDE, switch_or_menu
from .figure import Plots
from .status import DIGITS, STARTING, Facts
from .transport import button
from .upload import download_button
from .view import NATURAL, View, on_a_phone

WRAPPED = {"flex-wrap": "wrap", "gap": "4px 12px", "flex": "none"}
PHASES = {
    "annealing": ["cooling", "", "A row of ensembles across the map cools together."],
    "tempering": ["sharpening", "", "All the ensembles are sampled on, and swap their states."],
}


class MapView(View):
    """It draws what `study` has made ready, whatever the page's own run is doing.

    The study must be one of the experiment's `companions`. `controls` go before its own.
    """

    follows_run = False

    def __init__(self, experiment: Experiment, study: MapStudy, *controls: Any) -> None:
        super().__init__(experiment)
        self.study, self._controls = study, controls
        self.map = Plots(MAP, stem="phase-diagram", group=self.name)
        self.map.on_msg(self._on_click)
        self.profile = Plots(PROFILE, stem="profile", group=self.name)
        self.readout = Readout(css_classes=["map"], styles={"flex": "1 1 330px"}, align="center")
        self.problem, self.doubts, self._unsaved = (Banner(**WIDE) for _ in range(3))
        self.notes = Banner(severity="plain", lines=[FINITE], css_classes=["whole"], **WIDE)
        self.temperature, self.value = (
            Field(description=f"Moves the cross {way}, as a click does.", span=[0, 1], **WIDE)
            for way in ("up or down", "sideways")
        )
        for field in (self.temperature, self.value):  # a long label takes a row of its own
            field.styles = {"flex": "1 1 max-content"}
        about = {"label": "Colour", "description": study.param.quantity.doc}
        menu = pmui.Select(size="small", sx=SNUG, margin=(10, 0, 0, 0), **about, **WIDE)
        self.quantity = in_a_row(menu, 190)
        self._against = in_a_row(switch_or_menu(study.param.by_composition), 150)
        self._go = in_a_row(button("Stop", "stop", self.toggle, ""), 110)
        self.download = in_a_row(download_button("Download", self._file, self._unsaved), 110)
        self.download.param.update(margin=0, sx=self._go.sx)
        self._heading = Caption(title="A state at the cross", **WIDE)
        self._heading.explanation = (
            "The stored state that is likeliest to be met there. Its composition is free, so where "
            "two phases coexist it is in one or the other."
        )
        self._picture, self._holder = Picture(), pn.Column(sizing_mode="stretch_both")
        self._plate: Plate | None = None
        self._showing = False  # whether widgets are being set from a plate, and not by the visitor
        for name in ("temperature", "value", "quantity"):
            getattr(self, name).param.watch(lambda e, name=name: self._choose(name, e.new), "value")

    def __panel__(self) -> pn.Column:
        height = {"min-height": on_a_phone(440, 340), "min-width": "0"}
        place = pn.Row(self.temperature, self.value, styles=WRAPPED, **WIDE)
        state = pn.Column(self._heading, self._holder, sizing_mode="stretch_both")
        sides = [
            pn.Column(*parts, styles=NATURAL | height | {"flex": flex}, sizing_mode="stretch_both")
            for flex, parts in (
                ("1.8 1 400px", [self.map]),
                ("1 1 280px", [place, state, self.profile]),
            )
        ]
        return pn.Column(
            pn.Row(*self._controls, self.quantity, self._against, styles=WRAPPED, **WIDE),
            pn.Row(self.readout, self._go, self.download, styles=WRAPPED, **WIDE),
            self.problem,
            self._unsaved,
            self.doubts,
            pn.Row(
                *sides,
                styles=WRAPPED | NATURAL | {"max-height": "none"},
                sizing_mode="stretch_both",
            ),
            self.notes,
            sizing_mode="stretch_both",
            styles={"min-height": "0", "gap": "2px", "overflow": "hidden auto"},
        )

    def toggle(self) -> None:
        study = self.study
        if study.state in MAPPING:
            study.stop()
        elif study.request:
            study.start(study.request)

    def clear(self) -> None:
        """The map stays, since it is not the run's."""
        self.study.on_show = False

    def draw(self, _: object) -> None:
        study = self.study
        state, job, study.on_show = study.state, study.job, True
        if (plate := study.plate) is not self._plate:
            self.present(plate)
        going = state in MAPPING
        label, icon = ("Stop", "stop") if going else ("Map again", "replay")
        self._go.param.update(label=label, icon=icon, visible=bool(study.request))
        progress = job.seen.step.progress if job and job.seen else 0
        self.readout.put(state=state, facts=_facts(study), progress=progress if going else None)
        self.problem.param.update(_problem(study))
        lines = list(map(finding_of, study.warnings))
        self.doubts.param.update(heading="Take care.", lines=lines)

    def present(self, plate: Plate | None) -> None:
        """The figures alone. A recording calls this for each of its frames."""
        before, self._plate = self._plate, plate
        if plate is None:
            self.map.write(())
            self.profile.write(())
            self._picture, self._holder[:] = Picture(), []
            return
        afresh = not before or before.by_composition != plate.by_composition
        afresh = afresh or (before is not None and before.map[0].x != plate.map[0].x)
        figure = COMPOSITION_MAP if plate.by_composition else MAP
        self.map.put(title=figure.title, explanation=figure.explanation)
        self.map.write(plate.map, afresh)
        self.profile.write(plate.profile, afresh)
        self._show_state(plate)
        self._showing = True
        try:
            self._show_choices(plate)
        finally:
            self._showing = False

    def _show_state(self, plate: Plate) -> None:
        model = plate.sheet.diagram.model
        kind: Any = picture_for(model)
        if kind not in (SpinPicture, LatticePicture):
            kind = ArrayPicture  # the others need a whole run
        if type(self._picture) is not kind:
            self._picture = kind()
            self._holder[:] = [self._picture]
        scene: Any = SimpleNamespace(model=model, memory={})  # all that these pictures read
        self._picture.draw(kind.prepare(scene, kind.thinned(plate.states)))

    def _show_choices(self, plate: Plate) -> None:
        sheet, study = plate.sheet, self.study
        options = {sheet.label(name): name for name in sheet.quantities}
        chosen = study.quantity if study.quantity in sheet.quantities else plate.quantity
        self.quantity.param.update(options=options, value=chosen)
        self._against.visible = sheet.diagram.has_composition
        for field, axis, wanted, shown in (
            (self.temperature, sheet.temperature_axis, study.temperature, _temperature(plate)),
            (self.value, sheet.control_axis, study.value, plate.point[1]),
        ):
            # The visitor may have moved on since this plate was begun.
            kept = wanted is not None and axis.low <= wanted <= axis.high
            value = wanted if kept else _short(shown) if math.isfinite(shown) else None
            span = list(map(_short, axis.limits))
            field.param.update(label=axis.label, span=span, bounds=span, value=value)

    def _choose(self, name: str, value: Any) -> None:
        if not self._showing:
            setattr(self.study, name, value)

    async def _on_click(self, event: Any) -> None:
        if not (plate := self._plate) or not _is_place(event.data):
            return
        sheet, (value, temperature) = plate.sheet, event.data
        temperature = _short(np.clip(temperature, *sheet.temperature_axis.limits), 3)
        if plate.by_composition:
            value = await asyncio.to_thread(_value_at, plate, temperature, value)
        else:
            decimals = 2 - math.floor(math.log10(np.ptp(sheet.diagram.values)))
            value = round(value, decimals) + 0.0
        self.study.param.update(temperature=temperature, value=value)

    def _file(self) -> File:
        if (diagram := self.study.diagram) is None:
            raise ValueError("The map has not begun.")
        return f"phase-diagram-{diagram.control}-{diagram.sites}-sites.nc", diagram.to_bytes()


def in_a_row(control: Any, pixels: int) -> Any:
    """Panel would add fixed widths up to a least width of the row, which then could not wrap."""
    control.param.update(styles={"flex": f"0 1 {pixels}px"}, align="center")
    return control


def _short(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")


def _temperature(plate: Plate) -> float:
    return float(plate.sheet.converted(plate.point[0]))


def _is_place(data: Any) -> bool:
    pair = isinstance(data, list) and len(data) == 2
    return pair and all(isinstance(each, int | float) and math.isfinite(each) for each in data)


def _value_at(plate: Plate, temperature: float, composition: float) -> float:
    """The nearer end of the range, for a composition that the map does not reach."""
    diagram = plate.sheet.diagram
    beta = min(float(plate.sheet.converted(temperature)), diagram.cold_beta)
    if math.isfinite(value := float(diagram.value_at(beta, np.clip(composition, 0, 1)))):
        return _short(value)
    low, high = diagram.values
    return low if composition <= diagram.composition(beta, low) else high


def _facts(study: MapStudy) -> Facts:
    job, plate, state = study.job, study.plate, study.state
    if state == "queued" and job:
        return [["place in the queue", f"{job.place}", "The server is busy."]]
    if not plate:
        return STARTING if state == "compiling" else []
    diagram, step = plate.sheet.diagram, job.seen.step if job and job.seen else None
    facts = [PHASES[step.phase]] if step and state == "running" else []
    if state == "finishing":
        facts.append(["finding the errors and the boundaries", "", "This takes a few seconds."])
    reached = Thermometer(plate.sheet.units, True).text(diagram.cold_beta, DIGITS)
    facts.append(["down to T", reached, "The coldest temperature that has been reached."])
    facts.append(["ensembles", f"{len(diagram.ensembles):,}", "Some lie above the map's top."])
    if error := diagram.largest_error if plate.sheet.final else step and step.error:
        facts.append(["error of ln Z", f"{error:.2g}", "The largest anywhere on the map."])
    return facts


def _problem(study: MapStudy) -> dict[str, Any]:
    if problem := study.problem:
        lines = [problem[:1].upper() + problem[1:]]
        return {"heading": "There is no map.", "lines": lines, "severity": "error"}
    if study.job and study.job.seconds_left < 0:
        line = f"This server allows a map {LIMITS.refining:g} s. Choose a smaller lattice or range."
        return {"heading": "The map was cut short.", "lines": [line], "severity": "note"}
    return {"lines": []}
