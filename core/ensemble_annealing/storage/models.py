"""Models in stored runs. Built-in ones are made again; a user's own leaves only its outline."""

from dataclasses import asdict
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from ..arrays import Floats, State, States
from ..models.identity import fingerprint
from ..models.ising import Ising
from ..models.model import Model
from ..models.oscillator import Oscillator
from ..models.potts import Potts
from ..models.schwefel import Schwefel
from ..models.spin_glass import SpinGlass
from ..protein import GoProtein
from ..scales import Scales
from .parcel import Parcel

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

    def __init__(self, outline: Parcel) -> None:
        self.outline = outline
        self.log_volume = float(outline.values["log_volume"])
        self.scales = Scales(**outline.values["scales"])
        self.names = tuple(map(str, outline.values["names"]))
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


def pack_model(model: Model, state: State) -> Parcel:
    if isinstance(model, AbsentModel):
        return model.outline
    shown = model.present(state)
    parcel = Parcel(
        {
            "kind": type(model).__name__,
            "description": repr(model),
            "log_volume": model.log_volume,
            "scales": asdict(model.scales),
            "names": model.names,
            "shown": None if shown.shape == state.shape else shown.shape[-1],
        }
    )
    if type(model) in _ARGUMENTS:
        parcel.values["arguments"] = _ARGUMENTS[type(model)](model)
    elif type(model) is GoProtein:
        parcel.values["arguments"] = model.to_data()
    elif type(model) is SpinGlass:
        edges = model.couplings.tocoo()
        parcel.put("edge", first=edges.row, second=edges.col, couplings=edges.data)
        parcel.put(fields=model.fields)
    else:
        parcel.values["kind"] = "own"
        try:
            parcel.put(fingerprint=fingerprint(model))
        except Exception:  # a failing function is no reason to lose its run
            parcel.put(fingerprint=np.empty(0))
    return parcel


def unpack_model(parcel: Parcel) -> Model:
    kind = parcel.values["kind"]
    if kind == "own":
        return AbsentModel(parcel)
    if kind == "GoProtein":
        return GoProtein.from_data(parcel.values["arguments"])
    if kind == "SpinGlass":
        edges, sites = (parcel["first"], parcel["second"]), len(parcel["fields"])
        couplings = sparse.coo_array((parcel["couplings"], edges), shape=(sites, sites))
        return SpinGlass(couplings, parcel["fields"])
    return {model.__name__: model for model in _ARGUMENTS}[kind](**parcel.values["arguments"])
