"""Everything that decides the result of a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import param

from ensemble_annealing import Annealer, Canonical, Ensemble, Model, Run

from ..systems import SYSTEMS, system_for
from ..systems.system import GivenModel, System, UploadedModel
from .ensembles import FAMILIES, Family, GivenEnsemble
from .limits import LIMITS
from .queued_run import PLACES, available_cores
from .stored_run import usual_divergence

CHOICES = ("system", "ensemble")
NUMBERS = ("walkers", "divergence", "seed", "sweeps")


class Settings(param.Parameterized):
    """The chosen system and ensemble have controls of their own. `values` and `apply` see all of
    them as one flat dictionary of text, numbers and None, such as an address can hold.

    A value that the user has not changed follows the default of the system and the ensemble.
    """

    system: Any = param.Selector(doc="The model whose density of states is estimated.")
    ensemble: Any = param.Selector(doc="The weight q(E) that leads the walkers from hot to cold.")
    walkers = param.Integer(
        10,
        bounds=(1, 1000),
        softbounds=(1, 100),
        label="Walkers N",
        doc="How many copies of the system are simulated in each ensemble.",
    )
    divergence = param.Number(
        0.01,
        bounds=(1e-5, 5),
        softbounds=(1e-4, 1),
        label="Step D",
        doc="The relative entropy between one ensemble and the next: smaller is slower and safer.",
    )
    seed = param.Integer(
        1,
        bounds=(0, 2**53 - 1),
        doc="On one server, a seed and settings give one and the same run.",
    )
    sweeps = param.Integer(
        None,
        bounds=(1, 1_000_000),
        allow_None=True,
        doc="Sweeps by each walker in each ensemble; left empty, more where relaxation is slow.",
    )
    changed = param.Event(doc="Fires once for each change, however many values it moves.")

    def __init__(
        self, model: Model | None = None, ensemble: Ensemble | str | None = None, /, **values: Any
    ) -> None:
        super().__init__()
        self._changing = False
        self._defaults: dict[str, Any] = {}
        systems = [kind() for kind in SYSTEMS]
        if model is not None:
            if not isinstance(model, Model):
                raise ValueError(f"model must be a Model such as Ising(32), not {model!r}")
            given = system_for(model)
            systems = [given, *(system for system in systems if system.title != given.title)]
        families: list[Family] = [kind() for kind in FAMILIES]
        if isinstance(ensemble, str):
            values = {"ensemble": ensemble, **values}
        elif ensemble is not None:
            if not isinstance(ensemble, Ensemble):
                raise ValueError(f"ensemble must be one such as Canonical(), not {ensemble!r}")
            ensemble.check_against(systems[0].model().scales)
            families.append(GivenEnsemble(ensemble))
            values = {"ensemble": families[-1].title, **values}
        self._offer("system", systems)
        self._offer("ensemble", families)
        self._follow_defaults(afresh=True)
        self.param.watch(self._on_change, [*CHOICES, *NUMBERS])
        self.apply(**values)

    @classmethod
    def of(cls, run: Run) -> dict[str, Any]:
        """The values that made a run, as far as it tells and the controls allow."""
        values = {"seed": run.seed, "divergence": usual_divergence(run)}
        if "walkers" in run.schedule and len(run.schedule):
            values["walkers"] = int(run.schedule["walkers"].max())
        if run.method == "anneal":
            values["sweeps"] = run.settings.get("sweeps")
        if run.settings.get("overlap") == "kl":
            values["divergence"] = run.settings.get("divergence")
        return {name: value for name, value in values.items() if _allows(cls.param[name], value)}

    def values(self) -> dict[str, Any]:
        chosen = {name: getattr(self, name).title for name in CHOICES}
        return chosen | {name: getattr(owner, name) for name, owner in self._owners().items()}

    def apply(self, **values: Any) -> None:
        """Set several values as one change. A bad one raises a ValueError that names it."""
        with self._one_change():
            if "system" in values:
                self._assign("system", values.pop("system"))
                self._follow_defaults(afresh=True)
            # The system's controls decide the default ensemble, and that the other controls.
            for name in [*controls_of(self.system), "ensemble"]:
                if name in values:
                    self._assign(name, values.pop(name))
                    self._follow_defaults()
            for name, value in values.items():
                self._assign(name, value)

    def offer(self, system: System) -> None:
        """Choose a system that is not on the menu. It replaces an earlier one of its sort."""
        with self._one_change():
            self._add("system", system)
            self._follow_defaults(afresh=True)

    def adopt(self, run: Run) -> None:
        """Take the settings of a run, so that a change of one of them starts from there."""
        self.offer(system_for(run.model))
        with self._one_change():
            self._add("ensemble", GivenEnsemble(run.ensemble))
            self._follow_defaults()
        self.apply(**self.of(run))

    def annealer(self) -> Annealer:
        numbers = {name: getattr(self, name) for name in NUMBERS}
        model = self.system.model()
        LIMITS.check(self.values())
        LIMITS.check_model(model)
        # Where runs outnumber the cores, a second thread only adds waiting.
        threads = 1 if PLACES.served >= available_cores() else None
        return Annealer(model, self.ensemble.ensemble(), **numbers, threads=threads)

    def copy_from(self, other: "Settings") -> None:
        values = other.values()
        with self._one_change():
            if type(other.system) not in SYSTEMS:
                self._add("system", other.system)
            if type(other.ensemble) not in FAMILIES:
                self._add("ensemble", other.ensemble)
        self.apply(**values)

    def _offer(self, name: str, choices: list[Any]) -> None:
        self.param[name].objects = {choice.title: choice for choice in choices}
        setattr(self, name, choices[0])
        for choice in choices:
            if controls := controls_of(choice):
                choice.param.watch(self._on_change, controls)

    def _add(self, name: str, choice: Any) -> None:
        passing = type(choice) in (GivenModel, UploadedModel, GivenEnsemble)
        kept = self.param[name].names
        if passing:
            kept = {title: c for title, c in kept.items() if type(c) is not type(choice)}
        self.param[name].objects = {**kept, choice.title: choice}
        if controls := controls_of(choice):
            choice.param.watch(self._on_change, controls)
        setattr(self, name, choice)

    def _owners(self) -> dict[str, param.Parameterized]:
        owners = {name: o for o in (self.system, self.ensemble) for name in controls_of(o)}
        return owners | dict.fromkeys(NUMBERS, self)

    def _assign(self, name: str, value: Any) -> None:
        if name in CHOICES:
            options = self.param[name].names
            found = [o for title, o in options.items() if title.lower() == str(value).lower()]
            if not found:
                raise ValueError(f"{name} must be one of {', '.join(options)}, not {value!r}")
            setattr(self, name, found[0])
        elif name in (owners := self._owners()):
            setattr(owners[name], name, value)
        else:
            raise ValueError(f"{name!r} is not among the settings: {', '.join(self.values())}")

    def _on_change(self, *events: param.parameterized.Event) -> None:
        if not self._changing:
            with self._one_change():
                self._follow_defaults(afresh=any(event.name == "system" for event in events))

    @contextmanager
    def _one_change(self) -> Iterator[None]:
        self._changing = True
        try:
            yield
        finally:
            self._changing = False
            self.param.trigger("changed")

    def _follow_defaults(self, afresh: bool = False) -> None:
        if afresh:
            self._defaults = {}
        try:
            model = self.system.model()
        except ValueError:
            return  # starting the run will report it
        family = type(model.default_ensemble()).__name__
        self._follow("ensemble", family if family in self.param.ensemble.names else "Canonical")
        for name, value in self.ensemble.defaults(model).items():
            self._follow(name, value)
        numbers = {"walkers": model.effort.walkers, "divergence": _default_divergence(model)}
        numbers |= {"sweeps": None, **self.system.defaults()}
        usual = self.ensemble.kind.default_divergence
        if self.ensemble.kind is not Canonical:
            numbers["divergence"] = max(usual, numbers["divergence"])
        for name, value in numbers.items():
            self._follow(name, value)

    def _follow(self, name: str, default: Any) -> None:
        if name not in self._defaults or self.values()[name] == self._defaults[name]:
            self._assign(name, default)
        self._defaults[name] = default


def _default_divergence(model: Model) -> float:
    try:
        return Annealer(model, Canonical()).settings.arguments()["divergence"]
    except ValueError:  # starting the run will report it
        return Canonical.default_divergence


def _allows(parameter: Any, value: Any) -> bool:
    low, high = parameter.bounds
    return parameter.allow_None if value is None else low <= value <= high


def controls_of(choice: param.Parameterized) -> list[str]:
    return [name for name in choice.param if name != "name"]
