"""The result of annealing, parallel tempering or nested sampling."""

import html
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import Floats, Integers, State, States, normalised
from .checks import whole_number
from .density import DensityOfStates, standard_error
from .ensembles.ensemble import Ensemble
from .ensembles.weight import Weight
from .models.kernel import Walkers
from .models.model import Model
from .results.inference_data import to_arviz
from .results.sampled import Sampled
from .results.snapshots import Snapshots

if TYPE_CHECKING:
    import pandas as pd

Observable = str | Callable[[State], Any]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run:
    """
    method, settings: the name of the function that made the run, and its keywords, with defaults.
    schedule: a row for each ensemble from the start of the path to its end.
    lead_in: the same for the reference draws, and any ensembles between them and that start.
    warnings: reasons to distrust the result, in plain sentences.
    stop_reason: "finished", or why the run fell short: "interrupted" (Ctrl-C), "stopped",
        "unfinished" (it is still going), "failed", "stuck" or "limit".
    calls: evaluations of the user's energy function, and of a state drawn from the reference.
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
    _snapshots: Snapshots
    _observed: Mapping[str, Floats] = field(default_factory=dict)  # on every snapshot
    _archive: tuple[Integers, States]  # the snapshots whose states are kept, and those states
    _sampled: Sampled
    _bookmark: Any = None  # what resuming needs, live or as it was stored

    def __post_init__(self) -> None:
        object.__setattr__(self, "best_state", self.model.present(self.best_state))

    def __repr__(self) -> str:
        summary = (
            f"Run of {self.model} in {len(self.schedule):,} ensembles of {self.ensemble}: "
            f"{self.stop_reason}, lowest energy {self.best_energy:g}"
        )
        return "\n".join([summary, *(f"Warning: {message}" for message in self.warnings)])

    def _repr_html_(self) -> str:
        summary, *warnings = map(html.escape, repr(self).split("\n"))
        beta = max(self.dos.beta_range, key=abs)
        beta = self.dos.scales.beta if np.isinf(beta) else beta
        value = f"ln Z({beta:.4g}) = {self.dos.log_z(beta):.8g} ± {self.dos.log_z_error(beta):.2g}"
        items = "".join(f"<li>{warning}</li>" for warning in warnings)
        return f"<p><b>{summary}</b><br>{value}</p>" + (f"<ul>{items}</ul>" if items else "")

    @property
    def observables(self) -> tuple[str, ...]:
        """The names that `average` knows, besides "energy". They outlive the model's code."""
        return tuple(self._observed)

    @property
    def recorded(self) -> int:
        """How many energies the density of states rests on."""
        return int(sum(tally.counts.sum() for tally in self._sampled.tallies))

    def average(self, observable: Observable, beta: Any) -> Any:
        """The canonical average at one β or an array of them.

        `observable` is a name from `observables`, "energy", or a function of one state that
        returns a number or an array.
        """
        return self._average(observable, beta)[0]

    def average_error(self, observable: Observable, beta: Any) -> Any:
        """One standard error of `average`."""
        return self._average(observable, beta)[1]

    def sample(self, beta: float | Weight, n: int = 1, *, seed: int | None = None) -> States:
        """n stored states drawn with their probabilities at β, so they may repeat.

        In place of β, give the `Weight` of any ensemble.
        """
        rng = self._rng if seed is None else np.random.default_rng(whole_number("seed", seed, 0))
        if isinstance(beta, Weight):
            log_p = self._archived.log_g + beta(self._archived.energies)
            if log_p.max() == -np.inf:
                raise ValueError("no stored state lies within this ensemble")
            p = normalised(log_p)
        elif (betas := self.dos.checked(beta)).ndim:
            raise ValueError(f"beta must be a single number, not {beta!r}")
        else:
            p = self._archived.probabilities(float(betas))
        return self.model.present(
            self._archive[1][rng.choice(len(p), whole_number("n", n, 0), p=p)]
        )

    def to_arviz(self, beta: float = 1.0, n: int = 2000, *, seed: int | None = None) -> Any:
        """`sample`, as the posterior group of ArviZ. Its chain diagnostics do not apply."""
        return to_arviz(self.sample(beta, n, seed=seed), self.model.names)

    def save(self, path: str | os.PathLike[str]) -> None:
        """As netCDF, for `load` and `resume`. A failed write leaves an older file as it was."""
        from .storage import files  # xarray takes a while to import

        files.save(self, path)

    def to_bytes(self) -> bytes:
        """The content of the file that `save` writes."""
        from .storage import files

        return files.to_bytes(self)

    def _stored_walkers(self, count: int | None = None) -> Walkers:
        """All stored states, or so many from the highest energy to the lowest."""
        order = np.argsort(self._archived.energies)
        chosen = order if count is None else order[np.linspace(0, len(order) - 1, count, dtype=int)]
        return Walkers(self._archive[1][chosen], self._archived.energies[chosen])

    def _draw(self, beta: float, count: int, rng: np.random.Generator) -> Walkers:
        """Starting states for another method, which will equilibrate them."""
        archived = self._archived
        p = normalised(archived.log_g - beta * archived.energies)
        chosen = rng.choice(len(p), count, p=p)
        return Walkers(self._archive[1][chosen], archived.energies[chosen])

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, 3])

    @cached_property
    def _archived(self) -> Snapshots:
        return self._snapshots[self._archive[0]]

    def _average(self, observable: Observable, beta: Any) -> tuple[Any, Any]:
        if isinstance(observable, str) and observable == "energy":
            return self.dos.mean_energy(beta), self.dos.mean_energy_error(beta)
        snapshots, values = self._values(observable)
        betas = self.dos.checked(beta)
        columns = values.reshape(len(values), -1)
        averages = [snapshots.average(columns, self.dos, b) for b in betas.flat]
        shape = betas.shape + values.shape[1:]
        mean = np.reshape([mean for mean, _ in averages], shape)
        error = np.reshape([standard_error(replicates) for _, replicates in averages], shape)
        return (mean, error) if shape else (float(mean), float(error))

    def _values(self, observable: Observable) -> tuple[Snapshots, Floats]:
        if callable(observable):
            states = self.model.present(self._archive[1])
            return self._archived, np.array([observable(state.copy()) for state in states], float)
        for name, values in self._observed.items():
            if _spelling(name) == _spelling(str(observable)):
                return self._snapshots, values
        known = ", ".join(map(repr, ["energy", *self._observed]))
        raise ValueError(f"observable must be a function or one of {known}, not {observable!r}")


def _spelling(name: str) -> str:
    return name.lower().replace("ization", "isation").replace(" ", "_")
