"""What each check catches: it is switched off in turn, on problems that are hard or starved.

Usage: checks.py [part …] [--seeds N]. The parts are the names in `PARTS`. Seeds count from 0.
A check catches a run that is silently wrong without it, and is not with it: more than four stated
errors off in ln Z, with no warning. A run is repeated only if the check could have changed it.
"""

import argparse
import functools
import math
import sys
import warnings
from collections import Counter
from contextlib import ExitStack, contextmanager
from unittest import mock

import numba

import _hard_problems as hard
import ensemble_annealing as ea
from _problems import spike
from ensemble_annealing import checks

LISTS = [each for name, each in vars(checks).items() if name.startswith("ON_")]
# These act on their own, whatever else has been found.
ALONE = [
    checks.tempering.bottleneck,
    checks.tempering.contradiction,
    checks.importance.poor_fit,
    checks.importance.basin_behind_hill,
    checks.importance.huge_weight,
    checks.results.narrow_peak,
    checks.results.remembered_ranks,
]
CHECKS = {check.__name__: check for group in (*LISTS, ALONE) for check in group}


@contextmanager
def replaced(check, stand_in):
    """In its list, and in every module that has imported it."""
    stand_in = functools.wraps(check)(stand_in)
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            if name.startswith("ensemble_annealing.") and vars(module).get(check.__name__) is check:
                stack.enter_context(mock.patch.object(module, check.__name__, stand_in))
        for group in (group for group in LISTS if check in group):
            group[place := group.index(check)] = stand_in
            stack.callback(group.__setitem__, place, check)
        yield


def watched(start):
    """A run, the checks that fired in it, and those among them that once made a difference."""
    fired, decisive, findings = set(), set(), checks.findings

    def listed(group, seen):
        fired.update(found := findings(group, seen))
        decisive.update(found if len(found) == 1 else ())
        return found

    def alone(check, *arguments, **settings):
        if finding := check(*arguments, **settings):
            fired.add(check.__name__)
            decisive.add(check.__name__)
        return finding

    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(checks, "findings", listed))
        for check in ALONE:
            stack.enter_context(replaced(check, functools.partial(alone, check)))
        return start(), fired, decisive


def survey(name, start, score, seeds):
    """`score` gives the miss of a run in its stated errors."""
    fired, caught, silent, warned = Counter(), Counter(), 0, 0
    for seed in range(seeds):
        again = functools.partial(start, seed=seed, threads=1, progress=False)
        run, firing, decisive = watched(again)
        fired.update(firing)
        warned += bool(run.warnings)
        if not run.warnings and abs(score(run)) > 4:
            silent += 1
            continue
        for check in decisive:
            with replaced(CHECKS[check], lambda *_, **__: None):
                other = again()
            caught[check] += not other.warnings and abs(score(other)) > 4
    print(
        f"{name}: of {seeds}, {silent} silently wrong, {warned} warn; {dict(+caught)}", flush=True
    )
    return fired, caught


def against(log_z, beta=1.0):
    return lambda run: (run.dos.log_z(beta) - log_z) / run.dos.log_z_error(beta)


def on_ground_level(run):
    """Beyond any transition, it holds as many states as a spin has values."""
    return (run.dos.log_g[0] - math.log(getattr(run.model, "q", 2))) / run.dos.log_g_error[0]


def annealing(model, *ensemble, **settings):
    return functools.partial(ea.anneal, model, *ensemble, **settings)


def evidences():
    problems = {name: make() for name, make in hard.EVIDENCE.items()}
    for name, problem in (problems | {"spike": spike(8, 0.003)}).items():
        model = ea.Posterior(numba.njit(problem.log_likelihood), problem.prior)
        yield name, model, against(problem.log_z)


def tubes():
    for name, model in {"antiferromagnet": hard.antiferromagnet(), "glass": hard.glass()}.items():
        yield name, model, against(hard.transfer_log_z(model, 4), 4)


def defaults():
    for name, model, score in evidences():
        yield name, annealing(model), score
    for name, model, score in tubes():
        yield name, annealing(model, ea.Canonical((0, 4))), score


def budgets():
    """Too small for walkers to take over, or for the tempering to run its course."""
    for name, model, score in evidences():
        for calls in (40_000, 300_000):
            yield f"{name}, {calls:,} calls", annealing(model, max_calls=calls), score


def starved():
    """Annealing alone, and the other methods, with too little work."""
    ising, exact = ea.Ising(16), against(ea.Ising(16).exact_dos().log_z(1))
    for walkers, sweeps, step in [(10, 3, 0.3), (100, 4, 0.1), (2, 12, 0.3), (300, 30, 2.0)]:
        start = annealing(ising, walkers=walkers, sweeps=sweeps, divergence=step)
        yield f"Ising, {walkers} walkers, {sweeps} sweeps", start, exact
    for betas in ([0, 1], [0, 0.3, 1], [0, 0.2, 0.4, 1]):
        yield f"Ising at β = {betas}", annealing(ising, schedule=betas, sweeps=1000), exact
    for size, sweeps in [(16, 100), (24, 300), (24, 2000)]:
        start = annealing(ea.Potts(size), ea.Canonical(), divergence=0.3, sweeps=sweeps)
        yield f"Potts {size}, {sweeps} sweeps", start, on_ground_level
    tsallis = ea.Tsallis((1.06, 1), 1, -2048)
    start = annealing(ea.Ising(32), tsallis, divergence=0.1, sweeps=1000)
    yield "Ising, Tsallis at the ground energy", start, on_ground_level
    for name, model, score in tubes():
        for sweeps in (30, 300):
            start = annealing(model, ea.Canonical((0, 4)), sweeps=sweeps)
            yield f"{name}, {sweeps} sweeps", start, score
    for name, model, score in evidences():
        yield f"{name}, 100 sweeps", annealing(model, sweeps=100), score
    nested = functools.partial(ea.nested_sampling, ea.Ising(8), walkers=30, sweeps=1)
    yield "nested sampling", nested, on_ground_level


PARTS = {part.__name__: part for part in (defaults, budgets, starved)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    warnings.simplefilter("ignore", ea.AnnealingWarning)
    _ = ea.anneal, ea.nested_sampling  # imports every module that holds a check
    cases = [case for part in options.parts or PARTS for case in PARTS[part]()]
    counts = [survey(*case, options.seeds) for case in cases]
    for check in CHECKS:
        fired, caught = (sum(each[k][check] for each in counts) for k in (0, 1))
        print(f"{check:22} fires in {fired:4} runs, and catches {caught:3}")
