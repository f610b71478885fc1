"""The result of any method: its samples, and what follows from them."""

import html
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from . import checks
from .arguments import whole_number
from .arrays import Floats, Integers, State, States, normalised
from .checks.results import Result
from .density import DensityOfStates, standard_error
from .ensembles.ensemble import Ensemble
from .ensembles.weight import Weight
from .estimation.averages import Snapshots
from .estimation.modes import table_of_modes
from .estimation.order import Moments, is_recorded
from .formats.inference_data import to_arviz
from .interrupts import uninterrupted
from .models.identity import same_order, same_system
from .models.kernel import ORDER
from .models.model import Model, checked_model, count_sites
from .samples.named import Named, places_of
from .samples.peaks import Search
from .samples.samples import Samples
from .trust import warn

if TYPE_CHECKING:
    import pandas as pd

Observable = str | Callable[[State], Any]


@dataclass(frozen=True, eq=False)
class WeightedSamples:
    """
    states: a row for each. `samples["slope"]` is the column of one parameter.
    weights: their probabilities, which add up to 1.
    names: of the parameters, if a state is a vector of them.
    energies: of the states, in the model's unit; for a `Posterior`, −ln L.
    """

    states: States
    weights: Floats
    names: tuple[str, ...]
    energies: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def effective_size(self) -> float:
        """1 / Σ weights². States from one walker's chain are correlated, and worth fewer."""
        return float(1 / (self.weights @ self.weights))

    def __getitem__(self, name: str) -> Floats:
        fixed = self.states.fixed if isinstance(self.states, Named) else {}
        return Named.of(self.states, places_of(self.names), fixed)[str(name)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run:
    """
    model, ensemble, seed: what was run.
    dos: the density of states, from which all thermodynamics follows.
    best_energy, best_state: the lowest energy found, in the model's unit, and its state.
    method, settings: the name of the function that made the run, and its keywords, with defaults.
    schedule: a row for each ensemble from the start of the path to its end.
    lead_in: the same for the reference draws, and any ensembles between them and that start.
    warnings: reasons to distrust the result, in plain sentences.
    stop_reason: "finished", or why the run fell short: "interrupted" (Ctrl-C), "stopped",
        "unfinished" (it is still going), "failed", "stuck" or "limit".
    calls: evaluations of the user's energy function, and of a state drawn from the reference.
    refinement: empty, or what the latest tempering did to check and improve the run: its `seed`,
        `rungs`, `exchanges`, `round_trips` and `sweeps`, and whether it `replaced` earlier samples.
        Its `requests` are the goal and the seed of each refinement since the run was first made.
    spent: for each phase, such as "annealing" and "tempering", its `sweeps` by all walkers, its
        `calls` and its `seconds`. Compiling has an entry of its own.
    """

    method: str
    settings: Mapping[str, Any]
    model: Model
    ensemble: Ensemble
    dos: DensityOfStates
    schedule: "pd.DataFrame"
    lead_in: "pd.DataFrame"
    warnings: list[str]
    stop_reason: str
    best_energy: float
    best_state: State
    seed: int
    calls: int
    refinement: Mapping[str, Any] = field(default_factory=dict)
    spent: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    _best: State  # with any coordinates of the kernel
    _samples: Samples
    _block_log_g: Floats  # the part of g for which each block's last state stands
    _unfit: str = ""  # why more importance samples would not mend the run, if so
    _search: Search | None = None
    _state: Any = None  # what resuming needs: a dataset, or a function that makes it

    @classmethod
    def _from_samples(
        cls,
        samples: Samples,
        dos: DensityOfStates,
        block_log_g: Floats,
        account: tuple[Any, ...],
        doubts: Iterable[str | None],
        /,
        **fields: Any,
    ) -> Self:
        """For the methods. `account` starts with the best (energy, state), and the calls."""
        (energy, state), calls = account[:2]
        fields.update(dos=dos, _samples=samples, _block_log_g=block_log_g)
        fields.update(best_energy=energy, best_state=state, _best=state)
        fields.update(calls=calls + samples.share.draws, warnings=list(filter(None, doubts)))
        run = cls(**fields)
        stored, beta = run._snapshots, run.cold_beta
        seen = Result(dos.energies, beta, energy, dos.scales)
        run.warnings[:0] = checks.findings(checks.ON_EVERY_RESULT, seen).values()
        p = normalised(stored.log_g - beta * stored.energies)
        run.warnings.extend(run.model._doubts(stored.states, p))
        if run._search and run.stop_reason == "finished":
            run.warnings.extend(filter(None, [run._search.doubt(run.model.names)]))
        return run

    def __post_init__(self) -> None:
        object.__setattr__(self, "best_state", self.model.present(self.best_state))

    def __repr__(self) -> str:
        summary = (
            f"Run of {self.model} in {len(self.schedule):,} ensembles of {self.ensemble}: "
            f"{self.stop_reason}, lowest energy {self.best_energy:g}"
        )
        warnings = [f"Warning: {message}" for message in self.warnings]
        if self._search and self._search.gave_way:
            warnings.insert(0, f"Walkers took over. {self._search.gave_way}")
        return "\n".join([summary, *warnings])

    def _repr_html_(self) -> str:
        summary, *warnings = map(html.escape, repr(self).split("\n"))
        beta = self.cold_beta
        value = f"ln Z({beta:.4g}) = {self.dos.log_z(beta):.8g} ± {self.dos.log_z_error(beta):.2g}"
        items = "".join(f"<li>{warning}</li>" for warning in warnings)
        return f"<p><b>{summary}</b><br>{value}</p>" + (f"<ul>{items}</ul>" if items else "")

    @property
    def cold_beta(self) -> float:
        """The β at which a tolerance holds: where a canonical path ends, or else the model's own.

        It lies within the range that was sampled.
        """
        end = max(self.dos.beta_range, key=abs)
        canonical = any(stage.weight.beta == end for stage in reversed(self._samples.stages))
        return end if canonical else min(end, abs(self.dos.scales.beta))

    @property
    def observables(self) -> tuple[str, ...]:
        """The names that `average` knows, besides "energy". They outlive the model's code."""
        return tuple(self._samples.observed)

    @property
    def recorded(self) -> int:
        """How many energies the density of states rests on."""
        return int(sum(stage.histogram.counts.sum() for stage in self._samples.stages))

    @cached_property
    def modes(self) -> "pd.DataFrame":
        """A row for each mode that the search of a `Posterior` has found, the heaviest first.

        Its columns are the `share` of the evidence, its `share_error`, and the `log_likelihood` and
        the parameters at the top. Any share that is left lies in peaks that were not climbed.
        """
        return table_of_modes(self._search, self._snapshots, self.model.names)

    @property
    def search(self) -> dict[str, Any]:
        """How far the search for those modes went. It is empty if the run made none.

        It has the `calls`, `rounds` and `climbs`; the `coverage`, which is how many whole rounds
        they are worth; for each parameter, the `points` scanned and the most `peaks` that one scan
        showed; and why importance sampling `gave_way` to walkers, if it did.
        """
        return self._search.report(self.model.names) if self._search else {}

    def average(self, observable: Observable, beta: Any) -> Any:
        """The canonical average at one β or an array of them.

        `observable` is a name from `observables`, "energy", the name of a parameter, or a function
        of one state that returns a number or an array. That state takes names too, as in `sample`.

        beta: one β or an array of them, in inverse units of energy.
        """
        return self._average(observable, beta)[0]

    def average_error(self, observable: Observable, beta: Any) -> Any:
        """One standard error of `average`.

        observable: a name or a function, as there.
        beta: one β or an array of them, in inverse units of energy.
        """
        return self._average(observable, beta)[1]

    def susceptibility(self, beta: Any) -> Any:
        """χ = β n (⟨m²⟩ − ⟨|m|⟩²) of the model's order parameter m, on n sites.

        beta: one β or an array of them, in inverse units of energy.
        """
        return self._order.each(self._order.susceptibility, beta)[0]

    def susceptibility_error(self, beta: Any) -> Any:
        """One standard error of `susceptibility`.

        beta: one β or an array of them, in inverse units of energy.
        """
        return self._order.each(self._order.susceptibility, beta)[1]

    def uniform_susceptibility(self, beta: Any) -> Any:
        """∂⟨m⟩/∂h for each site, where m is the plain magnetisation, as for a Curie–Weiss fit.

        It is taken along the field, or with none as the mean over all axes. With `moments`, m is
        in μ_B and h is μ_B B.

        beta: one β or an array of them, in inverse units of energy.
        """
        return self._uniform_susceptibility(beta)[0]

    def uniform_susceptibility_error(self, beta: Any) -> Any:
        """One standard error of `uniform_susceptibility`.

        beta: one β or an array of them, in inverse units of energy.
        """
        return self._uniform_susceptibility(beta)[1]

    def binder(self, beta: Any) -> Any:
        """Binder's cumulant U = 1 − ⟨m⁴⟩ / (3 ⟨m²⟩²), which is 2/3 in an ordered phase.

        beta: one β or an array of them, in inverse units of energy.
        """
        return self._order.each(self._order.binder, beta)[0]

    def binder_error(self, beta: Any) -> Any:
        """One standard error of `binder`.

        beta: one β or an array of them, in inverse units of energy.
        """
        return self._order.each(self._order.binder, beta)[1]

    def sample(self, beta: float | Weight, n: int = 1, *, seed: int | None = None) -> States:
        """n stored states drawn with their probabilities at β, so they may repeat.

        In place of β, give the `Weight` of any ensemble. Where the prior names its parameters,
        `states["slope"]` is the column of one.

        beta: in inverse units of energy.
        seed: of the draw.
        """
        rng = self._rng if seed is None else np.random.default_rng(whole_number("seed", seed, 0))
        if not isinstance(beta, Weight) and self.dos.checked(beta).ndim:
            raise ValueError(f"beta must be a single number, not {beta!r}")
        stored = self._snapshots
        p = stored.under(beta) if isinstance(beta, Weight) else stored.probabilities(float(beta))
        return self._shown(stored.states[rng.choice(len(p), whole_number("n", n, 0), p=p)])

    def weighted_samples(self, beta: float | None = None) -> WeightedSamples:
        """Every stored state that has any weight at β, once.

        beta: in inverse units of energy; by default `cold_beta`.

        `refine(run, effective_samples=…)` gets more.
        """
        if (betas := self.dos.checked(self.cold_beta if beta is None else beta)).ndim:
            raise ValueError(f"beta must be a single number, not {beta!r}")
        p = self._snapshots.probabilities(float(betas))
        matter = p > 1e-12 * p.max()
        states, energies = self._shown(self._snapshots.states[matter]), self._snapshots.energies
        return WeightedSamples(
            states, p[matter] / p[matter].sum(), self.model.names, energies[matter]
        )

    def to_arviz(self, beta: float = 1.0, n: int = 2000, *, seed: int | None = None) -> Any:
        """`sample`, as the posterior group of ArviZ. Its chain diagnostics do not apply.

        beta: in inverse units of energy.
        n, seed: the number of states, and the seed of their draw.
        """
        return to_arviz(np.asarray(self.sample(beta, n, seed=seed)), self.model.names)

    @uninterrupted()
    def save(self, path: str | os.PathLike[str]) -> None:
        """As netCDF, for `load` and `resume`. A failed write leaves an older file as it was.

        path: of the file, which by custom ends in .nc.
        """
        from .formats.netcdf import write_atomically

        write_atomically(path, self.to_bytes())

    @uninterrupted()
    def to_bytes(self) -> bytes:
        """The content of the file that `save` writes."""
        from .formats.netcdf import encode  # with xarray, which takes a while to import
        from .stored.run import pack_run

        return encode(pack_run(vars(self)))

    def _require_model(self, model: Model, name: str) -> None:
        """Refuse a model that is not this run's. `name` is what the user calls the run."""
        if not same_system(self.model, checked_model(model), self._snapshots.walkers(8)):
            raise ValueError(
                f"{name} is a run of another model: {self.model} and the different model {model} "
                "do not have the same states and energies"
            )

    def _with_model(self, model: Model, name: str) -> Self:
        """Its samples hold one order parameter, so it keeps its own model if that has another."""
        self._require_model(model, name)
        same = same_order(self.model, model, self._snapshots.states[:8])
        return replace(self, model=model) if same else self

    def _shown(self, states: States) -> States:
        """As the user sees them: without the kernel's coordinates, and with any names."""
        model, states = self.model, self.model.present(states)
        return (
            states
            if model._fixed is None
            else Named.of(states, places_of(model.names), model._fixed)
        )

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, 3])

    @cached_property
    def _snapshots(self) -> Snapshots:
        """Of the blocks whose last states are stored."""
        samples, kept = self._samples, self._samples.archive.blocks
        weighed = samples.last_energies[kept], self._block_log_g[kept], samples.multipliers[kept]
        return Snapshots(*weighed, samples.archive.states)

    @cached_property
    def _coarse(self) -> DensityOfStates:
        return self.dos.coarse(10_000)

    def _moments(self, column: str) -> Moments:
        if column not in (known := vars(self).setdefault("_known_moments", {})):
            sites = count_sites(self.model, self.best_state)
            known[column] = Moments(self._samples, self.dos, self._block_log_g, sites, column)
        return known[column]

    @property
    def _order(self) -> Moments:
        return self._moments(ORDER)

    def _uniform_susceptibility(self, beta: Any) -> tuple[Any, Any]:
        if not (response := self.model._uniform_response()):
            raise ValueError(f"the uniform susceptibility is a Magnet's, and not of {self.model}")
        if callable(response[0]):
            return self._fluctuation(response[0], beta)
        moments, components = self._moments(response[0]), response[1]
        about_zero = partial(moments.response, components=components)
        return moments.each(about_zero if components else moments.susceptibility, beta)

    def _fluctuation(self, observable: Observable, beta: Any) -> tuple[Any, Any]:
        """β n times the variance of what only the stored states tell."""
        (snapshots, values), betas = self._values(observable), self.dos.checked(beta)
        found = []
        for b in betas.flat:
            mean, _ = snapshots.average(values[:, None], self._coarse, b)
            variance, changes = snapshots.average((values[:, None] - mean) ** 2, self._coarse, b)
            found.append([variance[0], standard_error(changes)[0]])
        factor = betas * count_sites(self.model, self.best_state)
        value, error = factor * np.reshape(np.transpose(found), (2, *betas.shape))
        return value, error

    def _average(self, observable: Observable, beta: Any) -> tuple[Any, Any]:
        if isinstance(observable, str) and observable == "energy":
            if self._is_parameter("energy"):
                warn('"energy" is the run\'s own. For the parameter, give lambda p: p["energy"].')
            return self.dos.mean_energy(beta), self.dos.mean_energy_error(beta)
        recorded = isinstance(observable, str) and not self._is_parameter(observable)
        name = self._named(str(observable)) if recorded else ""
        pools = name and name != ORDER and self.model.discrete  # exactly, level by level
        if pools or is_recorded(self._samples, name):
            return self._moments(name).each(self._moments(name).mean, beta)
        snapshots, values = self._values(observable)
        betas = self.dos.checked(beta)
        columns = values.reshape(len(values), -1)
        averages = [snapshots.average(columns, self._coarse, b) for b in betas.flat]
        shape = betas.shape + values.shape[1:]
        mean = np.reshape([mean for mean, _ in averages], shape)
        error = np.reshape([standard_error(replicates) for _, replicates in averages], shape)
        return (mean, error) if shape else (float(mean), float(error))

    def _values(self, observable: Observable) -> tuple[Snapshots, Floats]:
        stored = self._snapshots
        if callable(observable):
            states = self._shown(stored.states)
            return stored, np.array([observable(state.copy()) for state in states], float)
        if self._is_parameter(observable):
            return stored, self._shown(stored.states)[observable]
        samples = self._samples
        every = samples.last_energies, self._block_log_g, samples.multipliers
        return Snapshots(*every, np.empty(0)), samples.observed[self._named(observable)]

    def _is_parameter(self, name: str) -> bool:
        fixed = self.model._fixed
        return fixed is not None and (name in fixed or name in places_of(self.model.names))

    def _named(self, observable: str) -> str:
        for name in self.observables:
            if _spelling(name) == _spelling(str(observable)):
                return name
        named = self.model.names[:20] if self.model._fixed is not None else ()
        known = ", ".join(map(repr, ["energy", *self.observables, *named]))
        raise ValueError(f"observable must be a function or one of {known}, not {observable!r}")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TemperingRun(Run):
    """
    swap_rates: measured between each β and the next.
    round_trips: journeys from the first β to the last and back, by all replicas together.
    journeys: (exchange, replica), the rung of each replica over the latest exchanges.

    Its other fields are those of `Run`.
    """

    swap_rates: Floats
    round_trips: int
    journeys: Integers


def _spelling(name: str) -> str:
    return name.lower().replace("ization", "isation").replace(" ", "_")
