"""The upload of energies from another program, with the figures that follow from them."""

import asyncio
from typing import Any, NamedTuple

import panel as pn
import panel_material_ui as pmui

import ensemble_annealing as ea

from ..analysis import Analysis
from ..elements import Banner
from ..figures.outside import OUTSIDE_FIGURES
from ..state.experiment import Experiment
from ..systems.system import File
from .exchange_file import opened_as_crystal
from .figure import FigureView
from .upload import REFUSED, download_button, most_megabytes, reported, upload_button
from .view import NATURAL, grid

FIELD: dict[str, Any] = {"size": "small", "margin": (8, 0, 4, 0), "sizing_mode": "stretch_width"}
AS_IN_FILE = "as in the file"
UNITS = ("kJ/mol", "kcal/mol", "eV", "meV", "hartree", "reduced")
LAYOUTS = [
    "Upload potential energies that were sampled at known temperatures: plain tables, or the "
    "output of LAMMPS, AMBER, NAMD, GROMACS, ASE, CP2K, i-PI or PLUMED.",
    "They give the density of states, the heat capacity and a better ladder for tempering.",
]


class Reading(NamedTuple):
    analysis: Analysis
    files: list[File]
    temperature_file: File | None
    options: dict[str, Any]


class OutsideEnergies(pn.viewable.Viewer):
    """Files are kept, so that a changed option reads them again. A refusal keeps the figures.

    Options belong to the files that they have been tried on, and the next upload clears them.
    """

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self.experiment = experiment
        self.analysis: Analysis | None = None
        self._files: list[File] = []
        self._temperature_file: File | None = None
        self._tried: dict[str, Any] = {}  # the arguments of the last reading
        self._one_at_a_time = asyncio.Lock()
        self.problem, self._warnings = (Banner(sizing_mode="stretch_width") for _ in range(2))
        self._summary = Banner(lines=LAYOUTS, severity="plain", sizing_mode="stretch_width")
        self._figures = pn.Column(sizing_mode="stretch_both", styles=NATURAL)
        self.options = _options()
        for widget in self.options.values():
            widget.param.watch(self._on_option, "value")
        self.energies = upload_button(
            "Upload energies", "One text file or several", self.problem, self._take, multiple=True
        )
        self.temperatures = upload_button(
            "Upload temperatures",
            "A list of them, if the energies' files give none",
            self.problem,
            self._take_temperatures,
        )
        self._ladder = download_button("Download the ladder", self._ladder_file, self.problem)
        self._ladder.disabled = True
        experiment.param.watch(self._restore, "outside")
        self._restore()

    def __panel__(self) -> pn.Column:
        return pn.Column(
            in_a_row(self.energies, self.temperatures, self._ladder),
            in_a_row(*self.options.values(), narrowest=150),
            self.problem,
            self._summary,
            self._warnings,
            self._figures,
            sizing_mode="stretch_both",
            styles=NATURAL,
        )

    async def _take(self, files: list[File]) -> None:
        if await opened_as_crystal(self.experiment, files):
            return
        if self._files:
            self._files, self._temperature_file = [], None
            for widget in self.options.values():
                widget.value = AS_IN_FILE if isinstance(widget, pmui.Select) else ""
        self._files = files
        await self._analyse()

    async def _take_temperatures(self, files: list[File]) -> None:
        self._temperature_file = files[0]
        self.options["temperatures"].value = files[0][0]
        await self._analyse()

    async def _on_option(self, _: Any) -> None:
        if self._arguments() == self._tried:
            return  # an upload has set it, and does the reading
        with reported(self.problem, "Reading…", REFUSED):
            await self._analyse()

    async def _analyse(self) -> None:
        if not self._files:
            return
        files, self._tried = self._files, (arguments := self._arguments())
        given = self._temperature_file, {name: each.value for name, each in self.options.items()}
        async with self._one_at_a_time:
            with ea.unpacking_limit(most_megabytes()):
                found = await asyncio.to_thread(Analysis.of, files, **arguments)
            self._show(found)
            self.experiment.outside = Reading(found, files, *given)

    def _restore(self, *_: Any) -> None:
        """What the page had before a reload."""
        if (kept := self.experiment.outside) and kept.analysis is not self.analysis:
            self._files = []  # so that no option reads them again
            for name, value in kept.options.items():
                self.options[name].value = value
            self._files, self._temperature_file = kept.files, kept.temperature_file
            self._tried = self._arguments()
            self._show(kept.analysis)

    def _arguments(self) -> dict[str, Any]:
        """Typed temperatures travel as a file's content, so that no text is taken for a path."""
        given = {name: widget.value for name, widget in self.options.items()}
        typed, column, file = given["temperatures"], given["column"].strip(), self._temperature_file
        if not file or typed != file[0]:
            file = ("The typed temperatures", typed.encode()) if typed.strip() else None
        return {
            "temperatures": file,
            "column": int(column) if column.isdecimal() else column or None,
            "unit": None if given["unit"] == AS_IN_FILE else given["unit"],
            "decimal": {"point": ".", "comma": ","}.get(given["decimal"]),
            "inverse": {"T": False, "β": True}.get(given["inverse"]),
            "pressure": given["pressure"].strip() or None,
        }

    def _show(self, analysis: Analysis) -> None:
        self.analysis, self._ladder.disabled = analysis, False
        self._summary.lines = [analysis.summary, " ".join(analysis.reading)]
        self._warnings.param.update(heading="Take care.", lines=analysis.warnings)
        views = [FigureView(self.experiment, figure) for figure in OUTSIDE_FIGURES]
        for view, figure in zip(views, OUTSIDE_FIGURES, strict=True):
            view.draw(figure.charts(analysis))
        cells = grid(*views, columns=3, narrowest=235, lowest=220)
        cells.styles = cells.styles | NATURAL
        self._figures[:] = [cells]

    def _ladder_file(self) -> File:
        if self.analysis is None:
            raise ValueError("Upload energies first.")
        return self.analysis.ladder_file()


def in_a_row(*widgets: Any, narrowest: int = 160) -> pn.Row:
    columns = f"repeat(auto-fit, minmax({narrowest}px, 1fr))"
    styles = {"display": "grid", "grid-template-columns": columns, "gap": "0 10px", "flex": "none"}
    styles["align-items"] = "center"
    return pn.Row(*widgets, styles=styles, sizing_mode="stretch_width")


def _options() -> dict[str, Any]:
    def menu(label: str, description: str, *choices: str) -> pmui.Select:
        options = [AS_IN_FILE, *choices]
        return pmui.Select(label=label, description=description, options=options, **FIELD)

    def text(label: str, description: str) -> pmui.TextInput:
        return pmui.TextInput(label=label, description=description, **FIELD | {"margin": (4, 0)})

    return {
        "unit": menu("Unit", "All but reduced units go with kelvin.", *UNITS),
        "temperatures": text("Temperatures", "In the order of the columns or files."),
        "inverse": menu("These are", "Temperatures, or inverse temperatures.", "T", "β"),
        "column": text("Column", "The energy's name, or its number from 1, in a file of several."),
        "decimal": menu("Decimal mark", "For a file that reads either way.", "point", "comma"),
        "pressure": text(
            "Pressure",
            "The one that was set, such as 1 bar, for a file that has the volume. The energy is "
            "then U + pV. In reduced units, a bare number.",
        ),
    }
