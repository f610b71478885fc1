"""Three tasks: keep this run, open a stored one, and analyse another program's energies."""

import asyncio
from typing import Any

import panel as pn

import ensemble_annealing as ea

from ..elements import Banner, Caption
from ..state.experiment import Experiment
from ..state.page_map import TAB
from ..state.refined_run import RefinedRun
from ..state.stored_run import StoredRun
from ..systems.system import File
from ..views.exchange_file import opened_as_crystal
from ..views.figure import figure_view
from ..views.outside import OutsideEnergies
from ..views.upload import download_button, most_megabytes, upload_button
from ..views.view import NATURAL, View

TASK = {"border": "1px solid #8b909955", "border-radius": "6px", "padding": "8px 12px"}
BESIDE = {"flex-wrap": "wrap", "gap": "10px"}
BESIDE_TASKS = {"height": "auto", "align-self": "stretch"}


class Files(View):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self.problem, self._unsaved = (Banner(sizing_mode="stretch_width") for _ in range(2))
        self.download = download_button("Download this run", self._file, self._unsaved)
        self.open = upload_button(
            "Open a stored run", "A .nc file of a run or a phase diagram", self.problem, self._open
        )
        self.outside = OutsideEnergies(experiment)
        self.parts = [figure_view(experiment, "density_of_states")]

    def __panel__(self) -> pn.Column:
        keep = _task(
            "Keep this run",
            "One netCDF file holds the run so far. Open it here again, or in Python with ea.load.",
            self.download,
            self._unsaved,
        )
        reopen = _task(
            "Go back to a run",
            f"It fills every tab, in place of the present run. Up to {most_megabytes():g} MB.",
            self.open,
            self.problem,
        )
        tasks = pn.Column(keep, reopen, styles={"flex": "1 1 280px", "gap": "10px"} | BESIDE_TASKS)
        room = {
            "flex": "1.4 1 300px",
            "min-width": "0",
            "min-height": "clamp(235px, 100vh - 560px, 520px)",
        }
        present = pn.Column(*self.parts, styles=TASK | room | BESIDE_TASKS)
        outside = _task("Analyse energies from another program", "", self.outside)
        top = {"flex": "0 0 auto"}
        return pn.Column(
            pn.Row(tasks, present, styles=BESIDE | NATURAL | top, sizing_mode="stretch_both"),
            outside,
            sizing_mode="stretch_both",
            styles={"min-height": "0", "gap": "10px", "overflow": "hidden auto"},
        )

    def _file(self) -> File:
        source = self.experiment.source
        if (run := source and source.result()) is None:
            raise ValueError("The run has not begun.")
        if isinstance(source, RefinedRun):  # whose next round may come at any moment
            run = (source := source.reached).run
        return source.description.up_to(run).file_name(".nc"), run.to_bytes()

    async def _open(self, files: list[File]) -> None:
        if await opened_as_crystal(self.experiment, files):
            return
        stored, name = await asyncio.to_thread(_loaded, *files[0]), files[0][0]
        if isinstance(stored, StoredRun):
            self.experiment.show(stored, file=name)
        else:
            self.experiment.map.open(stored, name)
            self.experiment.tab = TAB


def _task(title: str, words: str, *parts: Any) -> pn.Column:
    about = Banner(lines=[words] if words else [], severity="plain", sizing_mode="stretch_width")
    styles = TASK | NATURAL
    return pn.Column(Caption(title=title), about, *parts, styles=styles, sizing_mode="stretch_both")


def _loaded(name: str, content: bytes) -> StoredRun | ea.PhaseDiagram:
    """The present run is given up only for one that can be drawn."""
    try:
        if isinstance(stored := ea.load(content), ea.PhaseDiagram):
            return stored
        run = StoredRun(stored)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error
    if run.scene() is None:
        raise ValueError(f"{name} holds a run that had not reached its first ensemble.")
    return run
