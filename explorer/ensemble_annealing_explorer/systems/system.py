"""What the explorer asks of a system: its controls, its model and a picture of its walkers."""

from typing import Any, ClassVar, Self

import panel as pn
import param

from ensemble_annealing.arrays import States
from ensemble_annealing.models.model import Model

from ..figures.scene import Scene


class Picture(pn.viewable.Viewer):
    """Shows a stack of states: the walkers, or one sample. This base shows nothing."""

    @staticmethod
    def thinned(states: States) -> States:
        """As much of the walkers as the picture needs. This is kept for the replay."""
        return states[:0].copy()

    @staticmethod
    def prepare(scene: Scene, states: States) -> Any:
        """From thinned states to what `draw` takes. This runs off the event loop."""

    def draw(self, prepared: Any) -> None: ...

    def __panel__(self) -> pn.viewable.Viewable:
        return pn.Spacer(height=0)


class System(param.Parameterized):
    """Each parameter of a subclass becomes a control and a setting, so its name must be unique."""

    title: str
    model_type: ClassVar[type[Model]]
    picture: type[Picture] = Picture

    def model(self) -> Model:
        """Called on the event loop after every change, so it must be quick."""
        raise NotImplementedError

    @classmethod
    def describing(cls, model: Any) -> Self | None:
        """This system with its controls set to give the model, if they can."""
        return None


class GivenModel(System):
    """A model that was made in Python."""

    def __init__(self, model: Model, picture: type[Picture]) -> None:
        super().__init__()
        self._model, self.picture = model, picture
        self.title = f"{type(model).__name__}, as given"

    def model(self) -> Model:
        return self._model
