"""From a crystal's exchange file to the temperature at which it orders."""

import asyncio
from typing import Any

import panel as pn
import param

from ..elements import Banner, Caption, Field, Readout
from ..figures.colours import SERIES
from ..figures.sizes import BINDER, CLASSICAL, CLOSE, NEAR, SUSCEPTIBILITY, Sizes
from ..state.advice import finding_of
from ..state.crystal import SEARCHING, CrystalStudy, Standing
from ..state.experiment import Experiment
from ..state.job import Job
from ..systems.crystal import CrystalCanvas
from ..systems.exchange_file import Crystal, example
from ..systems.system import File
from ..views.exchange_file import open_crystal
from ..views.figure import Plots
from ..views.status import Facts, with_error
from ..views.transport import button
from ..views.upload import REFUSED, reported, upload_button
from ..views.view import NATURAL, View, grid

FIND = "Find T_c"
INVITATION = (
    f"Press {FIND}. Ever larger pieces of this crystal are then cooled, and their curves cross at "
    "the temperature at which it orders. That takes a minute or two. Of the page's other "
    "settings, only the seed applies here."
)
GUESS = 0.7  # of the mean-field T_c, for the axes before there are any curves
WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}


class CrystalTab(View):
    """It draws what the search has made ready, whatever the page's own run is doing."""

    follows_run = False

    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self._study = experiment.study
        self.problem, self.verdict, self.doubts = (Banner(**WIDE) for _ in range(3))
        self.notes = Banner(severity="plain", css_classes=["whole"], **WIDE)
        formats = "TB2J's exchange.out, Vampire's .ucf or a plain table of bonds"
        self.upload = upload_button("Upload an exchange file", formats, self.problem, self._take)
        self.cutoff = Field(
            label="Cutoff, Å",
            description="Longer bonds are left out, which is quicker; left empty, all are kept.",
            bounds=[0, None],
            optional=True,
            styles={"flex": "0 1 90px"},
            **WIDE,
        )
        self.cutoff.param.watch(self._on_cutoff, "value")
        self._go = button(FIND, "search", self.toggle, "")
        self._go.param.update(variant="contained", sizing_mode="fixed", width=124, align="end")
        self._readout = Readout(css_classes=["search"], styles={"flex": "1 1 200px"}, align="end")
        self._canvas, self._caption = CrystalCanvas(sizing_mode="stretch_both"), Caption(**WIDE)
        self._caption.explanation = "The strongest bonds, and the order that all bonds favour."
        self.plots = {
            figure: Plots(figure, stem=figure.title.split()[0].lower(), group=self.name)
            for figure in (BINDER, SUSCEPTIBILITY)
        }
        self._shown: tuple[Crystal | None, Standing | None] = None, None
        if self._study.crystal is None:
            param.parameterized.async_executor(self._show_example)

    def __panel__(self) -> pn.Column:
        self.upload.param.update(styles={"flex": "0 1 190px"}, align="end")
        self._go.margin = (4, 0)
        styles = {"flex-wrap": "wrap", "gap": "0 14px", "flex": "none"}
        top = pn.Row(self.upload, self.cutoff, self._go, self._readout, styles=styles, **WIDE)
        picture = pn.Column(self._caption, self._canvas, sizing_mode="stretch_both")
        about = pn.Column(Caption(title="What was read"), self.notes, sizing_mode="stretch_both")
        about.styles = {"overflow-y": "auto"}
        binder, susceptibility = self.plots.values()
        cells = grid(picture, binder, about, susceptibility, columns=2, narrowest=330, lowest=220)
        cells.styles = cells.styles | NATURAL
        return pn.Column(
            top,
            self.problem,
            self.verdict,
            self.doubts,
            cells,
            sizing_mode="stretch_both",
            styles={"min-height": "0", "gap": "4px", "overflow": "hidden auto"},
        )

    def toggle(self) -> None:
        study = self._study
        study.stop() if study.state in SEARCHING else study.start(self.experiment.settings.seed)
        self.draw(None)

    def draw(self, _: object) -> None:
        crystal, search, state = self._study.crystal, self._study.search, self._study.state
        if crystal is None:
            return
        standing, (shown, drawn) = search.seen if search else None, self._shown
        if crystal is not shown:
            self._canvas.value, self._caption.keys = crystal.picture
            self._caption.title, self.notes.lines = crystal.file[0][-60:], crystal.notes
            self.cutoff.value = crystal.cutoff
        if crystal is not shown or standing is not drawn:
            sizes = _sizes(crystal, standing)
            moved = not (
                standing and drawn and 0.99 < standing.temperature / drawn.temperature < 1.01
            )
            for figure, plots in self.plots.items():
                close = figure is BINDER and sizes.found
                afresh = moved or bool(sizes.found) != bool(drawn and drawn.found)
                plots.write(figure.charts(sizes.over(CLOSE if close else NEAR)), afresh)
        self._shown = crystal, standing
        going = state in SEARCHING
        self._go.param.update(label="Stop" if going else FIND, icon="stop" if going else "search")
        progress = (standing.progress if standing else 0) if going else None
        self._readout.param.update(state=state, facts=_facts(self._study), progress=progress)
        self.verdict.param.update(_verdict(self._study))
        self.doubts.param.update(heading="Take care.", lines=_doubts(crystal, search))

    async def _show_example(self) -> None:
        with reported(self.problem, "Reading…", REFUSED):
            crystal = await asyncio.to_thread(example)
            if self._study.crystal is None:
                self._study.show(crystal)

    async def _take(self, files: list[File]) -> None:
        await open_crystal(self.experiment, files[0])

    async def _on_cutoff(self, event: Any) -> None:
        if (crystal := self._study.crystal) and event.new != crystal.cutoff:
            with reported(self.problem, "Reading…", "That cutoff is not used."):
                await open_crystal(self.experiment, crystal.file, event.new)


def _sizes(crystal: Crystal, standing: Standing | None) -> Sizes:
    """Places are kept for the sizes to come, so that the plots need not be made afresh."""
    standing = standing or Standing(GUESS * crystal.model.mean_field_temperature or 1.0)
    tables = [*standing.tables, *[None] * (len(SERIES) - len(standing.tables))]
    return Sizes.around(standing.temperature, tables, standing.found, crystal.model.unit)


def _facts(study: CrystalStudy) -> Facts:
    if not (search := study.search) or study.state not in SEARCHING:
        return []
    if place := search.place:
        return [["place in the queue", f"{place}", "The server is busy."]]
    return [[study.phase, "", "The first search also compiles, which takes some seconds."]]


def _verdict(study: CrystalStudy) -> dict[str, Any]:
    def banner(heading: str, *lines: str, severity: str = "note") -> dict[str, Any]:
        return {"heading": heading, "lines": list(lines), "severity": severity}

    if not (search := study.search):
        return banner("", INVITATION)
    if problem := study.problem:
        reason = problem[:1].upper() + problem[1:]
        return banner("No T_c was found.", reason, severity="error")
    if not (found := search.result or (search.seen and search.seen.found)):
        stopped = search.state == "stopped"
        return banner(
            "", "Stopped before there was an estimate." if stopped else "No estimate yet."
        )
    value = f"T_c = {with_error(found.temperature, found.temperature_error)} K."
    if not search.result:
        return banner(f"So far, {value}", "The search goes on until the error is within 1%.")
    kind = "continuous" if found.kind == "continuous" else "of first order"
    sizes = f"{len(found.sites)} lattices of up to {found.sites[-1]:,} spins"
    words = f"The crystal orders below this temperature. The transition is {kind}, as {sizes} show."
    if found.kind == "continuous":
        words += " Their crossings drift with size, and T_c is where they are heading."
    return banner(value, words, CLASSICAL)


def _doubts(crystal: Crystal, search: Job | None) -> list[str]:
    if not search or not search.result:
        return crystal.doubts
    return [*crystal.doubts, *map(finding_of, search.result.warnings)]
