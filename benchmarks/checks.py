"""What each check catches: it is switched off in turn, on problems that are hard or starved.

Usage: checks.py [part …] [--seeds N]. The parts are the names in `PARTS`. Seeds count from 0.
A check catches a run that is silently wrong without it, and is not with it: more than four stated
errors off in ln Z, with no warning. A run is repeated only if the check could have changed it.
"""

import argparse
import functools
import math
import random
import sys
import warnings
from collections import Counter
from contextlib import ExitStack, contextmanager
from unittest import mock

import numba
import numpy as np

import _hard_problems as hard
import ensemble_annealing as ea
from _problems import spike
from _transfer import log_z_of_values
from ensemble_annealing import checks

LISTS = [each for name, each in vars(checks).items() if name.startswith("ON_")]
# These act on their own, whatever else has been found.
ALONE = [
    checks.tempering.bottleneck,
    checks.tempering.contradiction,
    checks.importance.neglected_peaks,
    checks.importance.unseen_tail,
    checks.importance.long_ridge,
    checks.importance.short_search,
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


def survey(name, trials):
    """A trial is a function that starts a run, and one that gives its miss in stated errors."""
    fired, caught, counts = Counter(), Counter(), Counter(runs=0, silent=0, warned=0)
    for start, score in trials:
        again = functools.partial(start, threads=1, progress=False)
        run, firing, decisive = watched(again)
        silent = not run.warnings and abs(score(run)) > 4
        fired.update(firing)
        counts.update(runs=1, silent=int(silent), warned=int(bool(run.warnings)))
        for check in () if silent else decisive:
            with replaced(CHECKS[check], lambda *_, **__: None):
                other = again()
            caught[check] += int(not other.warnings and abs(score(other)) > 4)
    print(f"{name}: {dict(counts)}; caught {dict(+caught)}", flush=True)
    return fired, caught


def against(log_z):
    """From a function of β."""

    def score(run):
        beta = run.cold_beta
        return (run.dos.log_z(beta) - log_z(beta)) / max(run.dos.log_z_error(beta), 1e-9)

    return score


def on_ground_level(run):
    """Beyond the transition, it holds as many states as there are colours."""
    return (run.dos.log_g[0] - math.log(run.model.q)) / run.dos.log_g_error[0]


def evidence(problem):
    model = ea.Posterior(numba.njit(problem.log_likelihood), problem.prior)
    return model, against(lambda _: problem.log_z)


def tube(model):
    return model, against(functools.cache(functools.partial(log_z_of_values, model)))


def solved(model):
    return model, against(model.exact_dos().log_z)


def by_seed(seeds, model, score, *ensemble, method=ea.anneal, **settings):
    for seed in range(seeds):
        yield functools.partial(method, model, *ensemble, seed=seed, **settings), score


def defaults(seeds):
    for name, make in (hard.EVIDENCE | {"spike": lambda: spike(8, 0.003)}).items():
        yield name, by_seed(seeds, *evidence(make()))


def tubes(seeds):
    cold = ea.Canonical((0, 4))
    yield "antiferromagnet", by_seed(4 * seeds, *tube(hard.antiferromagnet()), cold)
    yield "glass", by_seed(seeds, *tube(hard.glass()), cold)
    for calls in (300_000, 1_000_000):
        for name, model in [("antiferromagnet", hard.antiferromagnet()), ("glass", hard.glass())]:
            yield (
                f"{name}, {calls:,} sweeps",
                by_seed(2 * seeds, *tube(model), cold, max_calls=calls),
            )


def phases(seeds):
    """Canonical walkers at first-order transitions, and in random fields."""
    for size, q in [(12, 10), (20, 10), (10, 40)]:
        potts = ea.Potts(size, q), on_ground_level, ea.Canonical()
        yield f"Potts {size}, q = {q}", by_seed(seeds, *potts, divergence=0.3)
    couplings = hard.tube(24, 10, lambda: -1.0).couplings
    for strength in (1.0, 1.5):
        model = ea.SpinGlass(couplings, strength * np.random.default_rng(0).normal(size=240))
        yield f"random fields of {strength}", by_seed(seeds, *tube(model), ea.Canonical((0, 4)))


def modes(seeds):
    """Narrow ones that importance samples lose, and that walkers can then find."""
    for dim, width in [(2, 0.05), (4, 0.25), (6, 0.4)]:
        problem = hard.four_modes(dim, (width, 1.5 * width, 0.7, 1.0))
        yield f"four modes, {dim}-d", by_seed(2 * seeds, *evidence(problem))


def holes(seeds):
    """A deep hole in a plain. A run that never touches it is silently wrong, whatever it checks."""

    def case(width, depth):
        likelihood = numba.njit(lambda x: depth * (np.abs(x).max() < width))
        log_z = math.log1p(math.expm1(depth) * (width / 10) ** 2)
        return ea.Posterior(likelihood, [(-10, 10)] * 2), against(lambda _: log_z)

    for width, depth in [(0.1, 15.0), (0.06, 11.0), (0.06, 20.0)]:
        yield f"hole {width}, {depth}", by_seed(4 * seeds, *case(width, depth), walkers=64)


def budgets(seeds):
    """Too small for walkers to take over, or for the tempering to run its course."""
    for name, make in hard.EVIDENCE.items():
        for calls in (40_000, 300_000):
            yield f"{name}, {calls:,} calls", by_seed(seeds, *evidence(make()), max_calls=calls)
    for dim, width in [(2, 0.02), (3, 0.05), (4, 0.2)]:
        problem = hard.four_modes(dim, (width, 2 * width, 0.7, 1.0))
        yield f"four modes, {dim}-d", by_seed(2 * seeds, *evidence(problem), max_calls=30_000)
    for dim, width in [(2, 0.01), (3, 0.03), (5, 0.1)]:
        yield f"spike, {dim}-d", by_seed(seeds, *evidence(spike(dim, width)), max_calls=30_000)


def starved(seeds):
    """Annealing alone, with settings drawn at random, of which most are too little."""
    families = [ea.Canonical()] * 3 + [ea.Tsallis(), ea.Microcanonical()]
    cases = {
        "Ising": (solved(ea.Ising(16)), families),
        "Potts": ((ea.Potts(12), on_ground_level), families),
        "Schwefel": (solved(ea.Schwefel(2)), families),
        "oscillator": (solved(ea.Oscillator(20, kernel="metropolis")), [ea.Canonical()]),
        "antiferromagnet": (tube(hard.antiferromagnet(12, 9)), [ea.Canonical((0, 4))]),
        "spike": (evidence(spike(4, 0.01)), [ea.Canonical()]),
    }

    def trials(model, score, ensembles):
        for seed in range(15 * seeds):
            pick = random.Random(seed).choice
            walkers, step = pick([2, 4, 10, 40, 200]), pick([0.05, 0.3, 1, 3, 10])
            sweeps = min(pick([5, 15, 50, 200, 1000, 3000]), round(100_000 * step**0.5 / walkers))
            settings = {"walkers": walkers, "sweeps": sweeps, "divergence": step, "seed": seed}
            yield functools.partial(ea.anneal, model, pick(ensembles), **settings), score

    for name, (case, ensembles) in cases.items():
        yield name, trials(*case, ensembles)
    nested = {"method": ea.nested_sampling, "walkers": 30, "sweeps": 1}
    yield "nested sampling", by_seed(seeds, ea.Potts(8, 2), on_ground_level, **nested)


PARTS = {part.__name__: part for part in (defaults, tubes, phases, modes, holes, budgets, starved)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    warnings.simplefilter("ignore", ea.AnnealingWarning)
    cases = [case for part in options.parts or PARTS for case in PARTS[part](options.seeds)]
    counts = [survey(*case) for case in cases]
    for check in CHECKS:
        fired, caught = (sum(each[k][check] for each in counts) for k in (0, 1))
        print(f"{check:22} fires in {fired:4} runs, and catches {caught:3}")
