"""The settings that apply to the chosen system and ensemble, over the transport."""

import asyncio
from contextlib import suppress
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from ..elements import Field
from ..figures.units import Units, labelled
from ..state.experiment import Experiment
from ..state.settings import Settings
from .model_file import ModelFile
from .refine import Refine
from .transport import Transport

WIDTH, MARGIN = 270, 14
WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}
SNUG = {"& .MuiSelect-select": {"fontSize": "14px", "pl": "9px", "pr": "26px !important"}}
FLAT = {
    "& .MuiAccordionSummary-root, & .MuiAccordionDetails-root": {"p": 0, "minHeight": "32px"},
    "& .MuiAccordionSummary-content": {"m": "0 !important"},
    "& .MuiAccordionSummary-root.Mui-expanded": {"minHeight": "32px"},
    "& .MuiTypography-root": {"fontSize": "13px", "fontWeight": 400},
}


class Controls(pn.viewable.Viewer):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self.experiment = experiment

    def __panel__(self) -> pn.Column:
        settings = self.experiment.settings.param
        rarer = ("More settings", _side_by_side([settings.seed, settings.sweeps]))
        more = pmui.Accordion(rarer, elevation=0, margin=0, sx=FLAT, **WIDE)
        return pn.Column(
            *_choice(settings.system),
            *_choice(settings.ensemble),
            Field.from_param(settings.walkers),
            Field.from_param(settings.divergence, logarithmic=True),
            Transport(self.experiment),
            pn.Row(Refine(self.experiment), margin=(6, 0), **WIDE),
            switch_or_menu(self.experiment.param.temperature),
            more,
            margin=(2, MARGIN),
            width=WIDTH - 2 * MARGIN,
        )


def _choice(parameter: Any) -> tuple[pmui.Select, pn.Column]:
    """A menu, and beneath it the controls of whatever is chosen."""
    owner, name = parameter.owner, parameter.name
    built: dict[param.Parameterized, list[Any]] = {}
    beneath = pn.Column(**WIDE)
    # `from_param` would add a button that unfolds the chosen object's parameters.
    menu = pmui.Select(
        label=parameter.label,
        description=parameter.doc,
        options=dict(parameter.names),
        value=getattr(owner, name),
        size="small",
        margin=(14, 0, 4, 0),
        **WIDE,
    )

    def choose(event: Any) -> None:
        if event.new is getattr(owner, name):
            return
        if getattr(event.new, "slow", False):
            param.parameterized.async_executor(lambda: choose_when_built(event.new))
        else:
            setattr(owner, name, event.new)

    async def choose_when_built(system: Any) -> None:
        with suppress(ValueError):  # starting the run will report it
            await asyncio.to_thread(lambda: system.model().kernel())
        if menu.value is system:
            setattr(owner, name, system)

    def show(*_: Any) -> None:
        chosen, options = getattr(owner, name), dict(parameter.names)
        menu.param.update(options=options, value=chosen)
        for gone in built.keys() - options.values():
            del built[gone]
        if chosen not in built:
            built[chosen] = _widgets([chosen.param[control] for control in chosen.controls])
            if name == "system":
                built[chosen].append(ModelFile(owner, chosen))
        fit_fields(owner, *built[chosen])
        beneath[:] = built[chosen]

    menu.param.watch(choose, "value")
    owner.param.watch(show, name)
    owner.param.watch(lambda _: fit_fields(owner, beneath), "changed")
    show()
    return menu, beneath


def _widgets(parameters: list[Any]) -> list[Any]:
    """Menus come first. Numbers with soft bounds get sliders, and other numbers share rows."""
    numbers = [p for p in parameters if isinstance(p, param.Number)]
    menus = [p for p in parameters if isinstance(p, param.Selector)]
    widgets: list[Any] = []
    if menus:
        widgets.append(pn.Row(*map(switch_or_menu, menus), styles={"gap": "8px"}, **WIDE))
    widgets += [Field.from_param(p) for p in numbers if p.softbounds]
    typed = [p for p in numbers if not p.softbounds]
    for row in (typed[:2], typed[2:]) if len(typed) > 3 else (typed,):
        widgets += [_side_by_side(row)] if row else []
    return widgets + [switch_or_menu(p) for p in parameters if p not in numbers + menus]


def switch_or_menu(parameter: Any) -> pmui.Checkbox | pmui.Select:
    style = {"size": "small", "description": parameter.doc, **WIDE}
    if isinstance(parameter, param.Boolean):
        small = {"py": 0.3}
        text = [".MuiFormControlLabel-label { font-size: 13px !important; }"]
        return pmui.Checkbox.from_param(parameter, margin=0, sx=small, stylesheets=text, **style)
    return pmui.Select.from_param(parameter, margin=(10, 0, 0, 0), sx=SNUG, **style)


def _side_by_side(parameters: list[Any]) -> pn.Row:
    return pn.Row(*map(Field.from_param, parameters), styles={"gap": "8px"}, **WIDE)


def fit_fields(settings: Settings, *widgets: Any) -> None:
    """Gives each field among these its unit for the chosen system, and hides it while a negative
    precedence says that its parameter does not apply."""
    fields: list[Any] = pn.Column(*widgets).select(Field)
    for field in fields:
        field.visible = (field.parameter.precedence or 0) >= 0
    with suppress(ValueError):  # starting the run will report it
        units = Units.of(settings.system.model())
        for field in fields:
            field.label = labelled(field.parameter.label, units.name_of(field.parameter.name))
