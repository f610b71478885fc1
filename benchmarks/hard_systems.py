"""How often a run is wrong without saying so, and what checking it costs.

Usage: hard_systems.py [part …] [--seeds N] [--first-seed K]. The parts are the names in `PARTS`.
A run is silently wrong if ln Z is more than four stated errors off and there is no warning.
"""

import argparse
import copy
import time
import warnings
from dataclasses import replace

import numba
import numpy as np

import _hard_problems as hard
import _unseen_problems as unseen
import ensemble_annealing as ea
from _problems import egg_box, gaussian
from _transfer import log_z_of_values

FIRST_SEED = 0  # of a survey
TUBES = {"triangular antiferromagnet": hard.antiferromagnet, "Gaussian glass": hard.glass}


def posterior(problem, compiled=True):
    function = numba.njit(problem.log_likelihood) if compiled else problem.log_likelihood
    return ea.Posterior(function, problem.prior), None, problem.log_z


def tube(model):
    return model, ea.Canonical((0, 4)), log_z_of_values(model, 4)


def timed(function, *arguments, **settings):
    start = time.process_time()
    result = function(*arguments, threads=1, progress=False, **settings)
    return result, time.process_time() - start


def survey(name, model, ensemble, exact, seeds, unchecked=False, **settings):
    """With `unchecked`, every run is timed against one that only anneals."""
    plain, rows = copy.copy(model), []
    vars(plain)["effort"] = replace(model.effort, checking=0, negligible=0)
    if unchecked:
        ea.anneal(model, ensemble, seed=0, progress=False)  # compiles
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        run, seconds = timed(ea.anneal, model, ensemble, seed=seed, **settings)
        ratio = seconds / timed(ea.anneal, plain, ensemble, seed=seed)[1] if unchecked else 0
        value, error = run.dos.log_z(run.cold_beta), run.dos.log_z_error(run.cold_beta)
        rows.append((value, error, bool(run.warnings), seconds, run.calls, ratio))
    values, errors, warned, seconds, calls, ratios = np.array(rows).T
    off = values - (values.mean() if exact is None else exact)
    scores, quiet = np.abs(off / errors), warned == 0
    print(
        f"{name}: of {seeds}, {(quiet & (scores > 4)).sum()} silently wrong, "
        f"{(~quiet).sum()} warn, {(scores < 2).sum()} within two errors; "
        f"RMS miss {np.sqrt(np.mean(off**2)):.3f}, stated "
        f"{errors.mean():.3f}, at most {errors.max():.3f}; {np.median(seconds):.1f} s, "
        f"{np.median(calls):,.0f} calls" + f"; {np.median(ratios):.2f} times the time" * unchecked,
        flush=True,
    )


def evidence(seeds=40):
    for name, problem in hard.EVIDENCE.items():
        survey(name, *posterior(problem()), seeds)


def tubes(seeds=40):
    for name, model in TUBES.items():
        survey(name, *tube(model()), seeds)


def tolerance(seeds=20):
    for name, problem in hard.EVIDENCE.items():
        survey(f"{name}, tolerance 0.05", *posterior(problem()), seeds, tolerance=0.05)


def glass(seeds=20):
    survey("Gaussian glass, tolerance 0.1", *tube(hard.glass()), seeds, tolerance=0.1)


def held_out(seeds=5):
    for name, problem in unseen.EVIDENCE.items():
        survey(name, *posterior(problem()), seeds)
    for name, model in unseen.TUBES.items():
        survey(name, *tube(model()), seeds)


def narrow_mode(seeds=20):
    """A known failure: no call enters the narrowest mode."""
    problem = hard.four_modes(8, (0.2, 0.4, 0.6, 0.8))
    survey("four modes of widths 0.2 to 0.8, 8-d", *posterior(problem), seeds)


def easy(seeds=20):
    survey("egg box", *posterior(egg_box()), seeds, True)
    survey("Gaussian, 2-d, in Python", *posterior(gaussian(2), False), seeds, True)
    survey("Gaussian, 10-d", *posterior(gaussian(10)), seeds, True)
    for model, count in [(ea.Ising(16), seeds), (ea.Ising(32), seeds // 5)]:
        survey(model, model, None, model.exact_dos().log_z(1), count, True)
    survey("Potts(12), against its own mean", ea.Potts(12), None, None, seeds // 4, True)


def halving(seeds=3):
    model = posterior(gaussian(4))[0]
    by_walkers = [{"tolerance": each, "walkers": model.effort.walkers} for each in (0.01, 0.005)]
    for goal in [*by_walkers, {"tolerance": 0.004}, {"tolerance": 0.002}]:
        runs = [timed(ea.anneal, model, seed=seed, **goal)[0] for seed in range(seeds)]
        calls, size = np.mean([(run.calls, len(run.to_bytes())) for run in runs], axis=0)
        print(f"{goal}: {calls:,.0f} calls, {size / 1e6:.1f} MB stored", flush=True)


def exchange(seeds=3):
    """Whole runs, by the call, since a sweep of this model is one call."""
    model, ratios = posterior(gaussian(5))[0], []
    for seed in range(seeds + 1):  # the first compiles
        run, seconds = timed(ea.anneal, model, sweeps=2000, seed=seed)
        ladder = ea.ladder(run.dos, swap_rate=0.4)
        tempered, spent = timed(
            ea.parallel_tempering, model, ladder, start=run, sweeps=5, exchanges=20_000, seed=seed
        )
        ratios.append(spent / tempered.calls / (seconds / run.calls))
    print(f"A sweep of tempering takes {np.median(ratios[1:]):.2f} times one of annealing")


PARTS = {
    part.__name__: part
    for part in (evidence, tubes, tolerance, glass, held_out, narrow_mode, easy, halving, exchange)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    options = parser.parse_args()
    FIRST_SEED = options.first_seed
    warnings.simplefilter("ignore", ea.AnnealingWarning)
    for part in options.parts or PARTS:
        PARTS[part](*[options.seeds] * bool(options.seeds))
