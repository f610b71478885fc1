"""Models in stored runs. Built-in ones are made again; a user's own leaves only its outline."""

from dataclasses import asdict
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from ...arrays import Floats, State, States
from ...models.continuous.oscillator import Oscillator
from ...models.continuous.schwefel import Schwefel
from ...models.identity import fingerprint
from ...models.model import Effort, Model
from ...models.protein.model import GoProtein
from ...models.spins.ising import Ising
from ...models.spins.potts import Potts
from ...models.spins.spin_glass import SpinGlass
from ...scales import Scales
from ..dataset import Dataset

_ARGUMENTS: dict[type, Any] = {
    Ising: lambda model: {"size": model.shape, "plain": model.plain},
    Potts: lambda model: {"size": model.shape, "q": model.q, "plain": model.plain},
    Oscillator: lambda model: {
        "dim": model.dim,
        "shifted_mean": model.shifted_mean,
        "kernel": model._kernel,
    },
    Schwefel: lambda model: {"dim": model.dim, "kernel": model._kernel},
}


class AbsentModel(Model):
    """Stands in for a user's model, whose code a file does not hold."""

    has_code = False

    def __init__(self, outline: Dataset) -> None:
        self.outline = outline
        self.log_volume = float(outline.values["log_volume"])
        self.stored_fingerprint: Floats = outline["fingerprint"]

    def __repr__(self) -> str:
        return str(self.outline.values["description"])

    def present(self, states: States) -> States:
        shown = self.outline.values["shown"]
        return states if shown is None else states[..., :shown]

    def random_state(self, rng: np.random.Generator) -> State:
        self.kernel()

    def energy(self, state: State) -> float:
        self.kernel()

    def kernel(self) -> NoReturn:
        raise ValueError(
            f"a stored run does not hold the code of {self}: give the model again, as in "
            "load(path, model) or resume(path, model)"
        )


def pack_model(model: Model, state: State) -> Dataset:
    if isinstance(model, AbsentModel):
        return model.outline
    shown = model.present(state)
    dataset = Dataset(
        {
            "kind": type(model).__name__,
            "description": repr(model),
            "log_volume": model.log_volume,
            "scales": asdict(model.scales),
            "effort": asdict(model.effort),
            "names": model.names,
            "shown": None if shown.shape == state.shape else shown.shape[-1],
        }
    )
    if type(model) in _ARGUMENTS:
        dataset.values["arguments"] = _ARGUMENTS[type(model)](model)
    elif type(model) is GoProtein:
        dataset.values["arguments"] = model.to_data()
    elif type(model) is SpinGlass:
        edges = model.couplings.tocoo()
        dataset.put("edge", first=edges.row, second=edges.col, couplings=edges.data)
        dataset.put(fields=model.fields)
    else:
        dataset.values["kind"] = "own"
        try:
            dataset.put(fingerprint=fingerprint(model))
        except Exception:  # a failing function is no reason to lose its run
            dataset.put(fingerprint=np.empty(0))
    return dataset


def unpack_model(dataset: Dataset) -> Model:
    """With any scales, effort and names that the user had set on it."""
    model, values = _made(dataset), dataset.values
    effort = Effort(**values.get("effort", asdict(model.effort)))
    stored = {"scales": Scales(**values["scales"]), "names": tuple(map(str, values["names"]))}
    for name, value in (stored | {"effort": effort}).items():
        if value != getattr(model, name):
            vars(model)[name] = value
    return model


def _made(dataset: Dataset) -> Model:
    kind = dataset.values["kind"]
    if kind == "own":
        return AbsentModel(dataset)
    if kind == "GoProtein":
        return GoProtein.from_data(dataset.values["arguments"])
    if kind == "SpinGlass":
        edges, sites = (dataset["first"], dataset["second"]), len(dataset["fields"])
        couplings = sparse.coo_array((dataset["couplings"], edges), shape=(sites, sites))
        return SpinGlass(couplings, dataset["fields"])
    return {model.__name__: model for model in _ARGUMENTS}[kind](**dataset.values["arguments"])
