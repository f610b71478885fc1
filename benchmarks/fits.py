"""Fits of signals to data: how often a narrow peak is missed, and what many small ones cost.

Usage: fits.py [part …] [--seeds N] [--problems NAME …] [--peer-seconds S]. The parts are the names
in `PARTS`, and seeds count from 0. A run is silently wrong if ln Z is more than four stated errors
off and there is no warning. No rule of the search was set with the `held_out` problems.
"""

import argparse
import functools
import time
import warnings

import numpy as np

import _fits
import _more_fits
import _unseen_fits
import ensemble_annealing as ea
import evidence

QUIETLY = {"threads": 1, "progress": False}
COMPARED = ("sinusoid", "line", "exponentials", "noise")


def figures(run, problem):
    miss, error = run.dos.log_z(1) - problem.log_z, run.dos.log_z_error(1)
    return miss, error, bool(run.warnings), bool(run.search["gave_way"]), run.calls


def report(label, rows, seconds):
    misses, errors, warned, walked, calls = np.array(rows).T
    wrong, quiet = np.abs(misses) > 4 * errors, warned == 0
    print(
        f"{label}: of {len(rows)}, {(quiet & ~wrong).sum()} right, {(quiet & wrong).sum()} "
        f"silently wrong, {(~quiet).sum()} warn, {walked.sum():.0f} by walkers; RMS miss "
        f"{np.sqrt(np.mean(misses**2)):.3f}, stated {errors.mean():.3f}; {np.median(calls):,.0f} "
        f"calls, {seconds / len(rows):.1f} s",
        flush=True,
    )


def survey(name, problem, seeds, refined=False, **goal):
    model = ea.Posterior(problem.log_likelihood, problem.prior)
    rows, seconds = ([], []), np.zeros(2)
    for seed in range(seeds):
        run = None
        for step in range(1 + refined):
            start = time.process_time()
            if run is None:
                run = ea.anneal(model, seed=seed, **goal, **QUIETLY)
            else:
                run = ea.refine(run, **QUIETLY)
            seconds[step] += time.process_time() - start
            rows[step].append(figures(run, problem))
    report(f"{name} {goal or ''}", rows[0], seconds[0])
    if refined:
        report(f"{name}, refined", rows[1], seconds[1])


def each(problems, options):
    for name, problem in problems.items():
        if not options.problems or problem.__name__ in options.problems:
            yield name, problem()


def decoys(options, problems=_fits.DECOYS | _more_fits.DECOYS):
    for name, problem in each(problems, options):
        survey(name, problem, options.seeds or 40, refined=True)


def budget(options, problems=_fits.DECOYS | _more_fits.DECOYS):
    for name, problem in each(problems, options):
        survey(name, problem, options.seeds or 40, max_calls=500_000)


def many_peaks(options, problems=_fits.MANY_PEAKS | _more_fits.MANY_PEAKS):
    for name, problem in each(problems, options):
        survey(name, problem, options.seeds or 20, tolerance=0.1)


def held_out(options):
    decoys(options, _unseen_fits.DECOYS)
    many_peaks(options, _unseen_fits.MANY_PEAKS)


def held_out_budget(options):
    budget(options, _unseen_fits.DECOYS)


def compared(options, peer, peer_seeds):
    """We get the peer's mean number of calls for our budget."""
    for name, problem in each({name: getattr(_fits, name) for name in COMPARED}, options):
        start, arguments = time.process_time(), (problem.log_likelihood, problem.prior)
        log_z, stated, calls = np.array([peer(*arguments, seed) for seed in range(peer_seeds)]).T
        misses, seconds = log_z - problem.log_z, (time.process_time() - start) / peer_seeds
        print(
            f"{name}, the peer: RMS miss {np.sqrt(np.mean(misses**2)):.3f} of {misses.round(3)}, "
            f"stated {stated.mean():.3f}; {calls.mean():,.0f} calls, {seconds:.0f} s",
            flush=True,
        )
        survey(f"{name}, ours", problem, options.seeds or 10, max_calls=int(calls.mean()))


def dynesty(options):
    """With random walks, which its manual advises where uniform draws from its bounds are slow."""
    compared(options, functools.partial(evidence.dynesty, sample="rwalk"), 4)


def nautilus(options):
    """It can take hours here, so it is stopped after `--peer-seconds`, with its estimate so far."""
    compared(options, functools.partial(evidence.nautilus, timeout=options.peer_seconds), 1)


PARTS = {
    part.__name__: part
    for part in (decoys, budget, many_peaks, held_out, held_out_budget, dynesty, nautilus)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--problems", nargs="*")
    parser.add_argument("--peer-seconds", type=float, default=600)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in given.parts or PARTS:
        PARTS[part](given)
