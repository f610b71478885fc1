"""The one value that says which run is shown. Links, scripts, pins and file names come from it."""

import re
import zlib
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from ensemble_annealing import Annealer, Ensemble, Model, Run


class Request(NamedTuple):
    """One press of Refine."""

    tolerance: float | None
    rounds: int | None = None  # after which it was stopped

    def __str__(self) -> str:
        aim = (
            f" {'towards' if self.rounds else 'to'} ± {self.tolerance:g}" if self.tolerance else ""
        )
        return aim + (f" until round {self.rounds}" if self.rounds else "")


@dataclass(frozen=True, eq=False, kw_only=True)
class Description:
    model: Model
    ensemble: Ensemble
    arguments: dict[str, Any]  # of `anneal`, or of whichever method made a stored run
    settings: dict[str, Any] | None  # of the controls that give just that run, if any do
    file: str = ""  # from which it was opened
    repeatable: bool = True  # whether the arguments and the refinements are all that made it
    refinements: tuple[Request, ...] = ()  # if not, only those since it was opened
    method: str = "anneal"
    cut_at: int | None = None  # the last ensemble of a result that is unfinished

    @classmethod
    def stored(cls, run: Run, file: str, settings: dict[str, Any] | None = None) -> Self:
        # An old file does not say whether its tempering was the run's own check.
        requests = run.refinement.get("requests", [{}] if run.refinement else [])
        given = run.settings
        by_walkers = run.method == "anneal" and given.get("walkers") and not given.get("schedule")
        repeatable = bool(by_walkers and run.stop_reason == "finished")
        repeatable &= "max_seconds" not in given and isinstance(requests, list)
        repeatable = repeatable and all(_is_plain(request, run.seed) for request in requests)
        done = (
            [Request(r.get("tolerance"), r.get("rounds")) for r in requests] if repeatable else []
        )
        return cls(
            model=run.model,
            ensemble=run.ensemble,
            arguments={**given, "seed": run.seed},
            settings=settings,
            file=file,
            repeatable=repeatable,
            refinements=tuple(done),
            method=run.method,
        ).up_to(run)

    def up_to(self, run: Run) -> Self:
        return replace(
            self, cut_at=None if run.stop_reason == "finished" else len(run.schedule) - 1
        )

    def annealer(self, threads: int | None = None) -> Annealer:
        return Annealer(self.model, self.ensemble, **self.arguments, threads=threads)

    def refined(self, *requests: Request) -> Self:
        return replace(self, refinements=(*self.refinements, *requests))

    @property
    def label(self) -> str:
        return ", ".join([*self._words(), *([f"from {self.file}"] if self.file else [])])

    def file_name(self, ending: str) -> str:
        """Such as ising-8-canonical-beta-0.0-1.0-n-10-d-0.1-seed-1.nc."""
        words = self._words()
        short = [re.sub(r"-(?=\d)", " minus ", word.partition(":")[0][:60]) for word in words]
        name = "-".join(re.findall(r"[a-z0-9]+(?:\.\d+)?", " ".join(short).lower()))
        if len(name) > 150 or max(map(len, words)) > 60 or not (self.settings and self.repeatable):
            name = (
                f"{name[:150]}-{zlib.crc32(self.label.encode()) % 16**4:04x}"  # for what it lacks
            )
        return name + ending

    def _words(self) -> list[str]:
        shapes = {"walkers": "N = {}", "divergence": "D = {:g}", "sweeps": "{} sweeps"}
        given = {n: v for n, v in self.arguments.items() if isinstance(v, int | float)}
        numbers = [shape.format(given[name]) for name, shape in shapes.items() if name in given]
        method = [] if self.method == "anneal" else [self.method.replace("_", " ")]
        words = [str(self.model), str(self.ensemble), *method, *numbers, f"seed {given['seed']}"]
        words += [] if self.cut_at is None else [f"to ensemble {self.cut_at}"]
        return words + [f"refined{request}" for request in self.refinements]


def _is_plain(request: Any, seed: int) -> bool:
    """Whether Refine could have asked for it. It comes from a file, and may be anything."""
    return (
        isinstance(request, dict)
        and request.keys() <= {"tolerance", "rounds", "seed", "end"}
        and (request.get("seed"), request.get("end")) in [(seed, "finished"), (seed, "limit")]
        and isinstance(request.get("tolerance", 0.0), int | float)
        and isinstance(request.get("rounds", 0), int)
    )
