"""Stored runs, and energies from other programs."""

import asyncio

import panel as pn

import ensemble_annealing as ea

from ..elements import Banner, Caption
from ..state.experiment import Experiment
from ..state.stored_run import StoredRun
from ..systems.system import File
from ..views.outside import OutsideEnergies, in_a_row
from ..views.upload import download_button, most_megabytes, upload_button
from ..views.view import View


class Files(View):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self.problem = Banner(sizing_mode="stretch_width")
        self.download = download_button("Download this run", self._file, self.problem)
        self.open = upload_button(
            "Open a stored run", "A .nc file from here or from run.save", self.problem, self._open
        )
        self.outside = OutsideEnergies(experiment)

    def __panel__(self) -> pn.Column:
        limit = f"An upload may have {most_megabytes():g} MB."
        about = (
            f"The run so far as netCDF, which ea.load reads. An opened run fills every tab. {limit}"
        )
        return pn.Column(
            Caption(title="Stored runs"),
            in_a_row(self.download, self.open),
            self.problem,
            Banner(lines=[about], severity="plain", sizing_mode="stretch_width"),
            Caption(title="Energies from another program"),
            self.outside,
            sizing_mode="stretch_both",
            styles={"min-height": "0", "overflow": "hidden auto"},
        )

    def _file(self) -> File:
        if (run := self.experiment.result()) is None:
            raise ValueError("The run has not begun.")
        return f"{type(run.model).__name__.lower()}-seed-{run.seed}.nc", run.to_bytes()

    async def _open(self, files: list[File]) -> None:
        run = await asyncio.to_thread(_loaded, *files[0])
        self.experiment.settings.adopt(run)
        self.experiment.show(run)


def _loaded(name: str, content: bytes) -> ea.Run:
    """The present run is given up only for one that can be drawn."""
    try:
        run = ea.load(content)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error
    if StoredRun(run).scene() is None:
        raise ValueError(f"{name} holds a run that had not reached its first ensemble.")
    return run
