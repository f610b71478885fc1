"""A lesson's phase diagram as plain values: how it fills in, and a grid of points to click on."""

from typing import Any

import numpy as np

import ensemble_annealing as ea
from ensemble_annealing.typing import Floats

from ..figures.sheet import Sheet
from ..lessons.maps import LessonMap, MapBoard
from ..state.advice import finding_of
from ..state.diagram import MapRequest, Plate, plate_of
from ..views.reel import Frame, Reel, without_repeats
from ..views.status import Facts

MOST_MOMENTS = 20
ROWS_APART, COLUMNS = 0.2, 17  # of the points that can be clicked


def record_map(board: MapBoard, label: str) -> tuple[dict[str, Any], dict[str, str]]:
    """`sides` are the map against its control, and then perhaps against composition.

    Each has a frame for every moment, and then one for every point of the grid, row by row.
    """
    view, study = board.view, board.experiment.map
    sheets = _sheets(study.requested())
    final, ways = sheets[-1], (False, True) if view.offers_composition else (False,)
    temperatures, own = _rows(final), study.value or 0.0
    values = [_columns(final, each, own, view.offers_composition) for each in temperatures]
    shown = [(sheet, study.temperature, study.value) for sheet in sheets]
    shown += [(final, t, v) for t, row in zip(temperatures, values, strict=True) for v in row]

    reel, frames, sides = Reel(), list[Frame](), []
    view.present(plate_of(final))  # which settles the layout
    layout = [reel.node(board)]
    for by_composition in ways:
        across = np.array(values)
        if by_composition:
            across = final.diagram.composition(_beta(final, temperatures)[:, None], across)
        sides.append({"start": len(frames), "across": across.round(5).tolist()})
        for sheet, *place in shown:
            _present(view, plate_of(sheet, study.quantity, by_composition, *place))
            frames.append(list(map(_cross_apart, reel.values())))

    row = int(np.abs(temperatures - study.temperature).argmin())
    grid = {
        "moments": len(sheets),
        "temperatures": temperatures.tolist(),
        "sides": sides,
        "side": int(study.by_composition),
        "point": [row, int(np.abs(values[row] - own).argmin())],
    }
    replay = {"layout": layout, **without_repeats(frames)}
    return {"label": label, "replay": replay, "grid": grid}, reel.scripts


def _sheets(request: MapRequest) -> list[Sheet]:
    """From the last moment at which the map is empty, to the finished one."""
    mapper = ea.PhaseMapper(request.model, **request.arguments)
    cooling = [step for step in mapper if step.phase == "annealing"]
    final = Sheet(mapper.result(quiet=True), request.hottest, True, request.alloy)
    reached = final.converted([step.beta for step in cooling])
    heights = np.linspace(*final.temperature_axis.limits, MOST_MOMENTS)
    chosen = sorted({int(np.abs(reached - height).argmin()) for height in heights})
    growing = [Sheet(cooling[k].diagram, request.hottest, False, request.alloy) for k in chosen]
    return [*growing, final]


def _beta(sheet: Sheet, temperature: Any) -> Any:
    return np.minimum(sheet.converted(temperature), sheet.diagram.cold_beta)


def _rows(sheet: Sheet) -> Floats:
    low, high = np.round(np.divide(sheet.temperature_axis.limits, ROWS_APART), 6)
    return np.round(ROWS_APART * np.arange(np.ceil(low), np.floor(high) + 1), 6)


def _columns(sheet: Sheet, temperature: float, own: float, by_composition: bool) -> Floats:
    """With the lesson's `own` value. For two maps they crowd where the composition changes fast."""
    values = np.linspace(*sheet.diagram.values, 401)
    shares = np.linspace(0, 1, len(values))
    if by_composition:
        shares += sheet.diagram.composition(_beta(sheet, temperature), values)
    chosen = np.interp(np.linspace(shares[0], shares[-1], COLUMNS), shares, values)
    chosen[np.abs(chosen - own).argmin()] = own
    return chosen


def _present(view: LessonMap, plate: Plate) -> None:
    view.present(plate)
    view.readout.put(facts=_facts(plate))
    warnings = plate.sheet.diagram.warnings if plate.sheet.final else []
    view.doubts.param.update(heading="Take care.", lines=list(map(finding_of, warnings)))


def _facts(plate: Plate) -> Facts:
    """With the place of the cross, which the live page has in its fields."""
    sheet, (beta, value) = plate.sheet, plate.point
    diagram, cross = sheet.diagram, "Of the cross, which a click on the map moves."
    facts = [
        ["ensembles", f"{len(diagram.ensembles):,}", "Some lie above the map's top."],
        [sheet.temperature_axis.label, f"{sheet.converted(beta):.3g}", cross],
        [sheet.control_axis.label, f"{value:.3g}", cross],
    ]
    if sheet.final:
        error = f"{diagram.largest_error:.2g}"
        facts.append(["error of ln Z", error, "The largest anywhere on the map."])
    return facts


def _cross_apart(values: dict[str, Any]) -> dict[str, Any]:
    """A figure's last mark goes by itself, so that the map under the cross is stored only once."""
    if "moving" not in values:
        return values
    *still, last = values["moving"]
    return values | {"fixed": [*values["fixed"], *still], "moving": [last]}
