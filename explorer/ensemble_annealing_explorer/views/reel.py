"""Views for a page that has no server: their layout, and plain values for each frame."""

import base64
import gzip
import json
import re
from typing import Any

import panel as pn

from ..elements import Element, Field
from .download import Download, Tools

Frame = list[dict[str, Any]]  # the values of each element
NEED_A_SERVER = (Field, Download, Tools)


class Reel:
    """`node` gives a tree of boxes and elements, in which each element names its place in a
    frame. `scripts` has the code of each kind of element. The browser's half is `reel.js`.
    """

    def __init__(self) -> None:
        self.scripts: dict[str, str] = {}
        self._elements: list[Element] = []

    def node(self, part: Any) -> dict[str, Any] | None:
        """None for a control that only a server could answer."""
        while isinstance(part, pn.viewable.Viewer):
            part = part.__panel__()
        if isinstance(part, NEED_A_SERVER) or not isinstance(part, Element | pn.Row | pn.Column):
            return None
        node = {"styles": part.styles, "stretch": part.sizing_mode == "stretch_both"}
        if not isinstance(part, Element):
            children = list(filter(None, map(self.node, part.objects)))
            return node | {"row": isinstance(part, pn.Row), "children": children}
        name = re.sub(r"(?<=.)(?=[A-Z])", "-", type(part).__name__).lower()  # as Panel has it
        self.scripts[name] = str(part._esm)
        self._elements.append(part)
        place = len(self._elements) - 1
        return node | {"element": name, "place": place, "classes": part.css_classes}

    def values(self) -> Frame:
        """What the elements show now. With no `stem`, a figure offers no files."""
        return [
            {name: getattr(element, name) for name in element.param if name not in Element.param}
            | {"stem": ""}
            for element in self._elements
        ]


def without_repeats(frames: list[Frame]) -> dict[str, Any]:
    """Each distinct value once, and frames of indices: exact curves, for one, never change."""
    known: dict[str, int] = {}

    def indexed(values: dict[str, Any]) -> dict[str, int]:
        return {name: known.setdefault(json.dumps(v), len(known)) for name, v in values.items()}

    indices = [list(map(indexed, frame)) for frame in frames]
    return {"values": list(known), "frames": indices}


def packed(content: Any) -> str:
    """Base 64 also keeps any text of the user's from being read as HTML."""
    return base64.b64encode(gzip.compress(json.dumps(content).encode(), 6, mtime=0)).decode()


def script_tags(scripts: dict[str, str]) -> str:
    """Inline, since a page opened from a file may not import modules."""
    return "\n".join(
        f'<script type="module">{code}\nrenderers[{json.dumps(name)}] = render</script>'
        for name, code in scripts.items()
    )
