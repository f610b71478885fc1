"""Everything that decides the result of a run."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import param

from ensemble_annealing import Annealer, Canonical, Ensemble, Model, Run

from ..systems import SYSTEMS, system_for
from ..systems.system import GivenModel, System, UploadedModel
from .description import Description
from .ensembles import FAMILIES, Family, GivenEnsemble, values_for
from .limits import LIMITS
from .stored_run import usual_divergence

CHOICES = ("system", "ensemble")
NUMBERS = ("walkers", "divergence", "seed", "sweeps")
PASSING = {GivenModel, UploadedModel, GivenEnsemble}  # on the menu until the next of their sort


class UnknownSetting(ValueError, AttributeError):
    """To Python an attribute that is missing, and to the explorer bad input."""


class Settings(param.Parameterized):
    """The chosen system and ensemble have controls of their own. `values` and `apply` see all of
    them as one flat dictionary of text, numbers and None, such as an address can hold. Each is an
    attribute too, and any other name is refused.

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
        systems: list[Any] = [kind() for kind in SYSTEMS]
        for system in systems:
            if "size" in system.param:
                system.size = LIMITS.nearest("size", system.size, system.param.size.bounds)
        self._offer("system", *systems)
        self._offer("ensemble", *(kind() for kind in FAMILIES))
        self.param.watch(self._on_change, [*CHOICES, *NUMBERS])
        given = {"system": systems[0].title} if model is None else {"model": model}
        self.apply(**given | ({} if ensemble is None else {"ensemble": ensemble}) | values)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in self.param:
            raise AttributeError(name)
        return self.system.model() if name == "model" else getattr(self._owner(name), name)

    def __setattr__(self, name: str, value: Any) -> None:
        chosen = name in CHOICES and value in self.param[name].objects
        if chosen or name.startswith("_") or (name in self.param and name not in CHOICES):
            super().__setattr__(name, value)
        else:
            self.apply(**{name: value})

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

    def parameters(self) -> dict[str, Any]:
        """Those that apply now. Each comes after any that decide whether it does."""
        found: dict[str, Any] = {}
        for name in CHOICES:
            chosen = getattr(self, name)
            found |= {name: self.param[name]} | {n: chosen.param[n] for n in chosen.controls}
        return found | {name: self.param[name] for name in NUMBERS}

    def values(self) -> dict[str, Any]:
        found = {name: getattr(each.owner, name) for name, each in self.parameters().items()}
        return found | {name: found[name].title for name in CHOICES}

    def apply(self, **values: Any) -> None:
        """Set several values as one change. A bad one raises a ValueError that names it."""
        with self._one_change():
            for name in ("model", "system"):
                if name in values:
                    self._assign(name, values.pop(name))
                    self._follow_defaults(afresh=True)
            if isinstance(ensemble := values.get("ensemble"), Ensemble):
                found = values_for(ensemble, self.system.model())
                values = found | values | {"ensemble": found["ensemble"]}
            # The system's controls decide the default ensemble, and that the other controls.
            for name in [*self.system.controls, "ensemble"]:
                if name in values:
                    self._assign(name, values.pop(name))
                    self._follow_defaults()
            for name, value in values.items():
                self._assign(name, value)

    def suggest(self, **values: Any) -> bool:
        """Apply as much as the server's limits allow. Whether that was all."""
        self.apply(**values)
        wanted, known = self.values(), self.parameters()
        limited = ("walkers", "divergence", "sweeps")
        self.apply(**{n: LIMITS.nearest(n, wanted[n], known[n].bounds) for n in limited})
        if "size" in known:
            self.apply(size=_size_that_fits(self.system, wanted["size"]))
        return self.values() == wanted

    def adopt(self, run: Run) -> dict[str, Any] | None:
        """Take the settings of a run. Gives their values if a link with those asks for that run."""
        self.apply(model=run.model, ensemble=run.ensemble, **self.of(run))
        numbers = {name: getattr(self, name) for name in NUMBERS if name != "seed"}
        usual = {"overlap": "kl", "fewest_walkers": self.walkers, "schedule": None}
        same = (run.method, run.seed, run.settings) == ("anneal", self.seed, numbers | usual)
        return self._for_a_link() if same else None

    def described(self) -> Description:
        """Raises a ValueError if they give no model or ensemble."""
        return Description(
            model=self.system.model(),
            ensemble=self.ensemble.ensemble(),
            arguments={name: getattr(self, name) for name in NUMBERS},
            settings=self._for_a_link(),
        )

    def copy_from(self, other: "Settings") -> None:
        chosen = {name: getattr(other, name) for name in CHOICES}
        self.apply(**other.values() | {n: c for n, c in chosen.items() if type(c) in PASSING})

    def _for_a_link(self) -> dict[str, Any] | None:
        return None if {type(self.system), type(self.ensemble)} & PASSING else self.values()

    def _offer(self, name: str, *choices: Any) -> None:
        """Put these on the menu, and choose the first."""
        gone = PASSING & {type(choices[0])}
        kept = {title: c for title, c in self.param[name].names.items() if type(c) not in gone}
        self.param[name].objects = kept | {choice.title: choice for choice in choices}
        for choice in (choice for choice in choices if choice.controls):
            choice.param.watch(self._on_change, choice.controls)
        setattr(self, name, choices[0])

    def _owner(self, name: str) -> param.Parameterized:
        if name not in (known := self.parameters()):
            raise UnknownSetting(f"{name!r} is not among the settings: {', '.join(known)}")
        return known[name].owner

    def _assign(self, name: str, value: Any) -> None:
        if name == "model":
            if not isinstance(value, Model):
                raise ValueError(f"model must be a Model such as Ising(32), not {value!r}")
            self._offer("system", system_for(value))
        elif name not in CHOICES:
            setattr(self._owner(name), name, value)
        elif isinstance(value, System if name == "system" else Family):
            self._offer(name, value)
        else:
            options = self.param[name].names
            found = [o for title, o in options.items() if title.lower() == str(value).lower()]
            if not found:
                raise ValueError(f"{name} must be one of {', '.join(options)}, not {value!r}")
            setattr(self, name, found[0])

    def _on_change(self, *events: param.parameterized.Event) -> None:
        if not self._changing:
            with self._one_change():
                self._follow_defaults(afresh=any(event.name == "system" for event in events))

    @contextmanager
    def _one_change(self) -> Iterator[None]:
        """A refusal that has changed nothing leaves the run alone."""
        self._changing, before = True, self.values()
        try:
            yield
            before = {}
        finally:
            self._changing = False
            if before != self.values():
                self.param.trigger("changed")

    def _follow_defaults(self, afresh: bool = False) -> None:
        if afresh:
            self._defaults = {}
        if LIMITS.size and "size" in self.system.param:  # a cell may have several sites
            size = _size_that_fits(self.system, type(self.system).size)
            self._defaults.setdefault("size", size)
            self._follow("size", size)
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
            self._follow(name, LIMITS.nearest(name, value, self.param[name].bounds))

    def _follow(self, name: str, default: Any) -> None:
        if name not in self._defaults or self.values()[name] == self._defaults[name]:
            self._assign(name, default)
        self._defaults[name] = default


def _size_that_fits(system: Any, wanted: int) -> int:
    """The largest up to this one that the server allows, with the other controls as they are."""
    values, bounds = {n: getattr(system, n) for n in system.controls}, system.param.size.bounds
    for size in range(LIMITS.nearest("size", wanted, bounds), bounds[0], -1):
        with suppress(ValueError):
            LIMITS.check_model(type(system)(**values | {"size": size}).model())
            return size
    return bounds[0]


def _default_divergence(model: Model) -> float:
    try:
        return Annealer(model, Canonical()).settings.arguments()["divergence"]
    except ValueError:  # starting the run will report it
        return Canonical.default_divergence


def _allows(parameter: Any, value: Any) -> bool:
    low, high = parameter.bounds
    return parameter.allow_None if value is None else low <= value <= high
