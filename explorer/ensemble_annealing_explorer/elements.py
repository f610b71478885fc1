"""Small browser components. Unlike Panel's panes they change without a new layout of the page,
which would cost more than a frame, and whatever they are given stays plain text.
"""

from importlib.resources import files
from typing import Any, ClassVar, Self

import param

from .hooks import QuickComponent

ASSETS = files("ensemble_annealing_assets")


def script(name: str) -> str:
    return (ASSETS / "scripts" / f"{name}.js").read_text(encoding="utf-8")


class Element(QuickComponent):
    margin = param.Parameter(0)
    _stylesheets: ClassVar[list[Any]] = [(ASSETS / "elements.css").read_text(encoding="utf-8")]
    __abstract = True


class Caption(Element):
    """A figure's title and legend."""

    title = param.String()
    explanation = param.String()
    keys = param.List()
    _esm = script("legend") + script("caption")


class Readout(Element):
    """A state in words, (label, value) pairs, and a bar if `progress` is set."""

    state = param.String()
    facts = param.List()
    progress = param.Number(None)
    _esm = script("readout")


class Banner(Element):
    heading = param.String()
    lines = param.List()
    severity = param.String("warning")
    _esm = script("banner")


class Doubts(Element):
    """`rows` are [finding, label of its button or ""]. A press sends its finding."""

    heading = param.String()
    rows = param.List()
    _esm = script("doubts")


class Slider(Element):
    """A position from 0 to `end`. Moved quickly by the server, a Material slider sends an old
    position back, which looks like a drag.
    """

    value = param.Integer(0)
    end = param.Integer(1)
    label = param.String()
    description = param.String()
    _esm = script("slider")


class Field(Element):
    """A number to type, with a slider if `span` is set. Panel has no logarithmic slider."""

    value = param.Number(None)
    label = param.String()
    description = param.String()
    bounds = param.List([None, None], doc="A typed value outside these is refused, with a message.")
    span = param.List([], doc="The ends of the slider.")
    logarithmic = param.Boolean(False)
    whole = param.Boolean(False)
    nonzero = param.Boolean(False)
    optional = param.Boolean(False, doc="Whether it may be left empty, for None.")
    continuous = param.Boolean(False, doc="Whether the value follows the slider during a drag.")
    parameter: Any = None  # the one that it is linked to
    _esm = script("field")

    @classmethod
    def from_param(cls, parameter: Any, **options: Any) -> Self:
        """Linked both ways. The parameter's soft bounds, if it has any, give the slider."""
        owner, name = parameter.owner, parameter.name
        field = cls(
            value=getattr(owner, name),
            label=parameter.label,
            description=parameter.doc or "",
            bounds=list(parameter.bounds or (None, None)),
            span=list(parameter.softbounds or ()),
            whole=isinstance(parameter, param.Integer),
            optional=parameter.allow_None,
            sizing_mode="stretch_width",
            **options,
        )
        field.parameter = parameter
        field.param.watch(lambda event: setattr(owner, name, event.new), "value")
        owner.param.watch(lambda event: setattr(field, "value", event.new), name)
        return field
