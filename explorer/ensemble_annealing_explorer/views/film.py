"""The Live tab for a page that has no server: its layout, and plain values for each frame."""

from ..elements import Banner, Readout
from ..figures import FIGURES, LIVE_FIGURES
from ..figures.scene import Scene
from ..figures.snapshot import doubts_of
from ..state.advice import finding_of
from ..systems import picture_for
from .figure import Plots
from .reel import Frame, Reel
from .status import facts


class Film(Reel):
    def __init__(self, last: Scene) -> None:
        super().__init__()
        self._picture = picture_for(last.model)()
        self._readout = Readout()
        self._figures = {name: Plots(FIGURES[name]) for name in LIVE_FIGURES}
        warnings = list(map(finding_of, doubts_of(last.run)))
        banner = Banner(heading="This result is not trustworthy.", lines=warnings)
        self.layout = {
            "status": [self.node(self._readout), self.node(banner)],
            "walkers": self.node(self._picture),
            "tall": self._picture.tall,
            "figures": [self.node(plots) for plots in self._figures.values()],
        }

    def frame(self, scene: Scene) -> Frame:
        """The values of each element."""
        picture = self._picture
        picture.draw(picture.prepare(scene, picture.thinned(scene.states)))
        self._readout.facts = facts(scene)
        for name, plots in self._figures.items():
            plots.write(FIGURES[name].charts(scene), afresh=scene.index == 0)
        return self.values()
