"""Pinned runs beside the present one, and that beside the schedules it might have had."""

from typing import Any

import panel as pn
import param

from ..elements import Element, script
from ..figures import COMPARED_FIGURES
from ..figures.compared import COLOURS, PRESENT, Runs, Summary
from ..figures.scene import Scene
from ..state.experiment import Experiment
from ..views.figure import figure_view
from ..views.view import View, grid

OF_THIS_RUN = ("rival_schedules", "dissipation", "peaks")


class Compare(View):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        figures = (figure_view(experiment, name) for name in (*COMPARED_FIGURES, *OF_THIS_RUN))
        self.parts = [PinnedRuns(experiment), *figures]

    def __panel__(self) -> pn.Column:
        table, *figures = self.parts
        cells = grid(*figures, columns=3, narrowest=300, lowest=225)
        return pn.Column(table, cells, sizing_mode="stretch_both", styles={"min-height": "0"})


class PinTable(Element):
    """The browser sends the name of the row whose button was pressed."""

    headings = param.List(["ensembles", "sweeps", "error", "stated"])
    rows = param.List()
    _esm = script("pins")


class PinnedRuns(View):
    """A row for the present run, with a button to pin it, and one for each pinned run."""

    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self._present: Summary | None = None  # once it is final
        self._table = PinTable(sizing_mode="stretch_width", margin=(0, 0, 6, 0))
        self._table.on_msg(self._on_press)

    def __panel__(self) -> PinTable:
        return self._table

    def prepare(self, scene: Scene) -> tuple[Runs, bool]:
        source = self.experiment.source
        final = source.state == "finished"
        return self.experiment.pins.beside(scene, source.description.label), final

    def draw(self, prepared: tuple[Runs, bool] | None) -> None:
        runs, final = prepared or (self.experiment.pins.runs, False)
        self._present = runs.get(PRESENT) if final else None
        self._table.rows = [self._row(name, run) for name, run in runs.items()]

    def _row(self, name: str, run: Summary) -> dict[str, Any]:
        true = "–" if run.true_error is None else f"{run.true_error:.3f}"
        numbers = [f"{run.ensembles:,}", f"{run.sweeps:,.0f}", true, f"{run.stated_error:.3f}"]
        action, refusal = "Remove", None
        if name == PRESENT:
            action, refusal = "Pin this run", "A run can be pinned once it has finished."
            if self._present:
                refusal = self.experiment.pins.refusal(run)
        label = run.label if run.trusted else f"Not trustworthy: {run.label}"
        row = {"name": name, "colour": COLOURS[name], "label": label, "numbers": numbers}
        return row | {"action": action, "refusal": refusal}

    def _on_press(self, event: Any) -> None:
        pins = self.experiment.pins
        if event.data != PRESENT:
            pins.remove(event.data)
        elif self._present and not pins.refusal(self._present):
            pins.add(self._present)
