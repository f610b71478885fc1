"""What the animator asks of anything that follows the run."""

from typing import Any

import panel as pn

from ..figures.scene import Scene
from ..state.experiment import Experiment

PHONE_ROW = 230  # pixels; the page scrolls there anyway, and legends take two lines
NATURAL = {"flex": "1 0 auto", "height": "auto"}  # the styles of a box no lower than its content


class View(pn.viewable.Viewer):
    """A view either draws scenes itself, or lays out `parts` that do."""

    gradual = False  # whether it changes so slowly that it may miss frames of a brisk run
    kind: object = None  # equal for views that prepare the same from a scene, and from it alone
    follows_run = True  # a tab that does not is shown without the run's status

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self.experiment = experiment
        self.parts: list[View] = []  # those that can be seen now

    def prepare(self, scene: Scene) -> Any:
        """All the computing. It runs in another thread, and must not touch the page."""

    def draw(self, prepared: Any) -> None:
        """Write what `prepare` returned to the page; None if there is no scene to show."""

    def clear(self) -> None:
        """It is out of sight, and what it holds will be old when it comes back."""
        self.draw(None)

    def caught_up(self) -> None:
        """Every view now shows what the run had come to when its state last changed."""

    def visible(self) -> list["View"]:
        return [self, *(view for part in self.parts for view in part.visible())]


def on_a_phone(pixels: int, elsewhere: int) -> str:
    """A CSS length that is larger on a narrow screen. An inline style can have no media query."""
    return f"clamp({elsewhere}px, (701px - 100vw) * 1000, {pixels}px)"


def grid(*cells: Any, columns: int, narrowest: int, lowest: int) -> pn.Row:
    """Equal cells that fill the space, in fewer columns where they would get too narrow."""
    width = f"min(100%, max({narrowest}px, {100 / (columns + 1) + 0.1:.1f}%))"
    styles = {
        "display": "grid",
        "grid-template-columns": f"repeat(auto-fit, minmax({width}, 1fr))",
        "grid-auto-rows": f"minmax({on_a_phone(max(lowest, PHONE_ROW), lowest)}, 1fr)",
        "gap": "6px 16px",
        "min-height": "0",
        "overflow": "hidden auto",
    }
    return pn.Row(*cells, styles=styles, sizing_mode="stretch_both")
