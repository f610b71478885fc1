"""The Live tab for a page that has no server: its layout, and plain values for each frame."""

import re
from typing import Any

import panel as pn

from ..elements import Banner, Element, Readout
from ..figures import FIGURES, LIVE_FIGURES
from ..figures.scene import Scene
from ..figures.snapshot import doubts_of
from ..state.advice import finding_of
from ..systems import picture_for
from .figure import Plots
from .status import facts


class Film:
    """`layout` is a tree of boxes and elements. Each element names the place in a frame that
    holds its values, and `scripts` has the code of each kind of element.
    """

    def __init__(self, last: Scene) -> None:
        self.scripts: dict[str, str] = {}
        self._elements: list[Element] = []
        self._picture = picture_for(last.model)()
        self._readout = Readout()
        self._figures = {name: Plots(FIGURES[name]) for name in LIVE_FIGURES}
        warnings = list(map(finding_of, doubts_of(last.run)))
        banner = Banner(heading="This result is not trustworthy.", lines=warnings)
        self.layout = {
            "status": [self._node(self._readout), self._node(banner)],
            "walkers": self._node(self._picture.__panel__()),
            "tall": self._picture.tall,
            "figures": [self._node(plots) for plots in self._figures.values()],
        }

    def frame(self, scene: Scene) -> list[dict[str, Any]]:
        """The values of each element."""
        picture = self._picture
        picture.draw(picture.prepare(scene, picture.thinned(scene.states)))
        self._readout.facts = facts(scene)
        for name, plots in self._figures.items():
            plots.write(FIGURES[name].charts(scene), afresh=scene.index == 0)
        return list(map(_own_values, self._elements))

    def _node(self, part: Any) -> dict[str, Any]:
        node = {"styles": part.styles, "stretch": part.sizing_mode == "stretch_both"}
        if not isinstance(part, Element):
            children = [self._node(child) for child in getattr(part, "objects", ())]
            return node | {"row": isinstance(part, pn.Row), "children": children}
        name = re.sub(r"(?<=.)(?=[A-Z])", "-", type(part).__name__).lower()  # as Panel has it
        self.scripts[name] = str(part._esm)
        self._elements.append(part)
        return node | {"element": name, "place": len(self._elements) - 1}


def _own_values(element: Element) -> dict[str, Any]:
    return {name: getattr(element, name) for name in element.param if name not in Element.param}
