"""What the explorer asks of a system: its controls, its model and a picture of its walkers."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import panel as pn
import param

from ensemble_annealing import Model
from ensemble_annealing.analysis import as_csv
from ensemble_annealing.typing import States

from ..figures.scene import Scene

File = tuple[str, bytes]  # a name, which is only a label, and the content


class Picture(pn.viewable.Viewer):
    """Shows a stack of states: the walkers, or samples at one β. This base shows nothing."""

    tall: ClassVar[bool] = False  # whether it needs more than a strip's height
    samples: ClassVar[int] = 1  # how many it shows of one β
    title: ClassVar[str] = "A state at this β"
    file_format: ClassVar[str] = "csv"

    @classmethod
    def of_samples(cls) -> type["Picture"]:
        return cls

    @staticmethod
    def thinned(states: States) -> States:
        """As much of the walkers as the picture needs. This is kept for the replay."""
        return states[:0].copy()

    @staticmethod
    def prepare(scene: Scene, states: States) -> Any:
        """From thinned states to what `draw` takes. This runs off the event loop."""

    @staticmethod
    def table(model: Model, states: States) -> pd.DataFrame:
        """Of whole or thinned states: here a row for each."""
        rows = states.reshape(len(states), -1)
        numbered = [f"entry {k}" for k in range(len(model.names), rows.shape[1])]
        return pd.DataFrame(rows, columns=[*model.names, *numbered][: rows.shape[1]])

    @classmethod
    def as_text(cls, model: Model, states: States) -> str:
        """Whole states in `file_format`."""
        return as_csv(cls.table(model, states))

    def draw(self, prepared: Any) -> None: ...

    def __panel__(self) -> pn.viewable.Viewable:
        return pn.Spacer(height=0)


def by_site(states: States, places: dict[str, Any], names: Sequence[str]) -> pd.DataFrame:
    """A row for each site of each state: its number, its place, and values with these names."""
    values = states.reshape(-1, len(names))
    table = {"state": np.arange(len(states)).repeat(len(values) // len(states))}
    table |= {name: np.tile(np.ravel(place), len(states)) for name, place in places.items()}
    return pd.DataFrame(table | dict(zip(names, values.T, strict=True)))


class Choice(param.Parameterized):
    """An entry of a menu, with controls of its own. It refuses a name that is none of them."""

    title = ""

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and not hasattr(type(self), name):
            known = ", ".join(self.controls) or "none"
            raise ValueError(f"{name!r} is not among the controls of {self.title}: {known}")
        super().__setattr__(name, value)

    @property
    def controls(self) -> list[str]:
        return [name for name in self.param if name != "name"]


class System(Choice):
    """Each parameter of a subclass becomes a control and a setting, so its name must be unique."""

    model_type: ClassVar[type[Model]]
    picture: type[Picture] = Picture
    slow: ClassVar[bool] = False  # whether its first model or kernel takes a while to make
    reader: "type[Reader] | None" = None
    notes: Sequence[str] = ()

    def model(self) -> Model:
        """Called on the event loop after every change, so it must be quick."""
        raise NotImplementedError

    def defaults(self) -> dict[str, Any]:
        """Values of "walkers", "divergence" and "sweeps" that suit watching this system."""
        return {}

    @classmethod
    def describing(cls, model: Any) -> Self | None:
        """This system with its controls set to give the model, if they can."""
        return None


class GivenModel(System):
    """A model that was made in Python, or came with a stored run."""

    def __init__(self, model: Model, picture: type[Picture]) -> None:
        super().__init__()
        self._model, self.picture = model, picture
        self.title = f"{repr(model).partition('(')[0][:30]}, as given"

    def model(self) -> Model:
        return self._model


class Reader:
    """Makes a model from a user's file."""

    label: ClassVar[str]
    explanation: ClassVar[str]
    defaults: ClassVar[dict[str, Any]] = {}
    part: ClassVar[tuple[str, str] | None] = None  # label and explanation of a choice in the file

    @staticmethod
    def read(file: File, part: str) -> tuple[Model, Sequence[str]]:
        """The model and notes on it. This runs off the event loop."""
        raise NotImplementedError


class UploadedModel(GivenModel):
    """Keeps its file, so that another part of it can be chosen. Making one may be slow."""

    file: File | None = None
    part = ""

    def __init__(self, like: System, file: File, part: str = "") -> None:
        assert like.reader
        model, self.notes = like.reader.read(file, part)
        super().__init__(model, like.picture)
        self.reader, self.file, self.part = like.reader, file, part
        self.title = f"{file[0][-24:]}, uploaded"

    def defaults(self) -> dict[str, Any]:
        return self.reader.defaults if self.reader else {}
