"""Models in stored runs. Built-in ones are made again; a user's own leaves only its outline."""

from dataclasses import asdict
from typing import NoReturn

from ..arrays import Floats, State, States
from ..formats.dataset import Dataset
from ..models.continuous.oscillator import Oscillator
from ..models.continuous.schwefel import Schwefel
from ..models.identity import fingerprint_to_store
from ..models.model import Effort, Model, count_sites
from ..models.protein.model import GoProtein
from ..models.spins.ising import Ising
from ..models.spins.magnet import Magnet
from ..models.spins.potts import Potts
from ..models.spins.spin_glass import SpinGlass
from ..scales import Scales

_MODELS: list[type[Model]] = [Ising, Potts, Magnet, SpinGlass, Oscillator, Schwefel, GoProtein]
BUILT_IN = {kind.__name__: kind for kind in _MODELS} | {"QUBO": SpinGlass}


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

    def kernel(self, *_: object) -> NoReturn:
        raise ValueError(
            f"a stored run does not hold the code of {self}: give the model again, as in "
            "load(path, model) or resume(path, model)"
        )

    random_state = energy = kernel  # type: ignore[assignment]


def pack_model(model: Model, state: State) -> Dataset:
    if isinstance(model, AbsentModel):
        return model.outline
    dataset = model._stored() if type(model) in BUILT_IN.values() else None
    if dataset is None:
        dataset = Dataset({"kind": "own"})
        dataset.put(fingerprint=fingerprint_to_store(model))
    shown = model.present(state)
    dataset.values = {
        "kind": type(model).__name__,
        "description": repr(model),
        "log_volume": model.log_volume,
        "scales": asdict(model.scales),
        "effort": asdict(model.effort),
        "names": model.names,
        "fixed": model._fixed,
        "boltzmann": model.boltzmann,
        "sites": count_sites(model, shown),
        "shown": None if shown.shape == state.shape else shown.shape[-1],
    } | dataset.values
    return dataset


def unpack_model(dataset: Dataset) -> Model:
    """With any scales, effort and names that the user had set on it."""
    values, kind = dataset.values, dataset.values["kind"]
    model = AbsentModel(dataset) if kind == "own" else BUILT_IN[kind]._from_stored(dataset)
    effort = Effort(**values.get("effort", asdict(model.effort)))
    stored = {"scales": Scales(**values["scales"]), "names": tuple(map(str, values["names"]))}
    for name, value in (stored | {"effort": effort, "_fixed": values["fixed"]}).items():
        if value != getattr(model, name):
            vars(model)[name] = value
    return model
