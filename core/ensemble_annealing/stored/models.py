"""Models in stored runs. Built-in ones are made again; a user's own leaves only its outline."""

from dataclasses import asdict
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from ..arrays import Floats, State, States
from ..formats.dataset import Dataset
from ..models.continuous.oscillator import Oscillator
from ..models.continuous.schwefel import Schwefel
from ..models.identity import fingerprint
from ..models.model import Effort, Model, count_sites
from ..models.protein.model import GoProtein
from ..models.spins.ising import Ising
from ..models.spins.lattice import CELLS, Lattice
from ..models.spins.magnet import Magnet
from ..models.spins.potts import Potts
from ..models.spins.spin_glass import SpinGlass
from ..scales import Scales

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
        self.boltzmann = float(outline.values.get("boltzmann", 1.0))
        self.sites = outline.values.get("sites")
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
            "boltzmann": model.boltzmann,
            "sites": count_sites(model, shown),
            "shown": None if shown.shape == state.shape else shown.shape[-1],
        }
    )
    if type(model) is Magnet:
        _pack_magnet(model, dataset)
    elif type(model) is Potts and model.lattice is not None:
        dataset.values["arguments"] = {"q": model.q, "plain": model.plain}
        _pack_lattice(model.lattice, dataset)
    elif type(model) in _ARGUMENTS:
        dataset.values["arguments"] = _ARGUMENTS[type(model)](model)
    elif type(model) is GoProtein:
        dataset.values["arguments"] = model.to_data()
    elif type(model) is SpinGlass and model.qubo is not None:
        terms = model.qubo.tocoo()
        dataset.values |= {"kind": "QUBO", "sites": model.sites}
        dataset.put("edge", first=terms.row, second=terms.col, couplings=terms.data)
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
    if kind == "Magnet":
        return _unpack_magnet(dataset)
    if kind == "Potts" and "lattice" in dataset.values:
        return Potts(_unpack_lattice(dataset), **dataset.values["arguments"])
    if kind == "GoProtein":
        return GoProtein.from_data(dataset.values["arguments"])
    if kind == "QUBO":
        places, shape = (dataset["first"], dataset["second"]), (dataset.values["sites"],) * 2
        return SpinGlass.from_qubo(sparse.coo_array((dataset["couplings"], places), shape=shape))
    if kind == "SpinGlass":
        edges, sites = (dataset["first"], dataset["second"]), len(dataset["fields"])
        couplings = sparse.coo_array((dataset["couplings"], edges), shape=(sites, sites))
        return SpinGlass(couplings, dataset["fields"])
    return {model.__name__: model for model in _ARGUMENTS}[kind](**dataset.values["arguments"])


def _pack_magnet(model: Magnet, dataset: Dataset) -> None:
    names = ["spin", "field", "anisotropy", "composition", "unit", "plain"]
    if sparse.issparse(model.exchange):
        edges = model.exchange.tocoo()
        dataset.put("edge", first=edges.row, second=edges.col, couplings=edges.data)
    else:
        names.append("exchange")
    dataset.values["arguments"] = {name: getattr(model, name) for name in names}
    _pack_lattice(model.lattice, dataset)


def _unpack_magnet(dataset: Dataset) -> Magnet:
    lattice, arguments = _unpack_lattice(dataset), dict(dataset.values["arguments"])
    if "exchange" not in arguments:
        edges, shape = (dataset["first"], dataset["second"]), (lattice.sites, lattice.sites)
        arguments["exchange"] = sparse.coo_array((dataset["couplings"], edges), shape=shape)
    return Magnet(lattice, **arguments)


def _pack_lattice(lattice: Lattice, dataset: Dataset) -> None:
    dataset.values["lattice"] = [lattice.name, lattice.size, lattice.periodic]
    dataset.put(cell=lattice.cell, basis=lattice.basis)


def _unpack_lattice(dataset: Dataset) -> Lattice:
    name, size, periodic = dataset.values["lattice"]
    if name in CELLS:
        return Lattice(name, size, periodic)
    return Lattice._of_cell("crystal", dataset["cell"], dataset["basis"], size, periodic)
