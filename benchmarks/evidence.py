"""Time to the same error in ln Z as dynesty, with a plain and with a compiled likelihood.

Both run on one thread and on their defaults, except that dynesty skips the bootstrap of its
bounds, which slows it greatly on the egg box, and always gets the compiled likelihood. Errors fall
as 1 / √time, so times are compared at equal error through time × error².
Compilation is timed apart. Usage: python benchmarks/evidence.py [our seeds] [dynesty's seeds]
"""

import sys
import time

import dynesty
import numba
import numpy as np

import ensemble_annealing as ea
from _problems import egg_box, gaussian


def ours(model, seed):
    run = ea.anneal(model, seed=seed, threads=1, progress=False)
    return run.dos.log_z(1), run.dos.log_z_error(1), run.calls


def theirs(log_likelihood, prior, seed):
    low, high = np.array([distribution.support() for distribution in prior]).T
    width, rng = high - low, np.random.default_rng(seed)
    sampler = dynesty.NestedSampler(
        log_likelihood, lambda u: low + width * u, len(low), bootstrap=0, rstate=rng
    )
    sampler.run_nested(print_progress=False)
    return sampler.results.logz[-1], sampler.results.logzerr[-1], sampler.ncall


def measure(label, estimate, arguments, exact, seeds):
    """Prints the figures, and returns the time with the measured and the stated error."""
    start = time.process_time()
    log_z, stated, calls = np.array([estimate(*arguments, seed) for seed in range(seeds)]).T
    seconds, error = (time.process_time() - start) / seeds, np.sqrt(np.mean((log_z - exact) ** 2))
    print(
        f"  {label:9} {seconds:6.2f} s {calls.mean():9,.0f} calls   RMS error {error:.3f} "
        f"(stated {stated.mean():.3f}, {seeds} seeds)",
        flush=True,
    )
    return seconds, np.array([error, stated.mean()])


def main(our_seeds=20, their_seeds=10):
    for name, problem in {"egg box": egg_box(), "10-dimensional Gaussian": gaussian(10)}.items():
        plain, compiled = problem.log_likelihood, numba.njit(problem.log_likelihood)
        start = time.process_time()
        ours(ea.Posterior(compiled, problem.prior), 0)
        print(f"{name}: the first compiled run takes {time.process_time() - start:.1f} s")
        peer = measure("dynesty", theirs, (compiled, problem.prior), problem.log_z, their_seeds)
        for label, function, target in [("plain", plain, 1), ("compiled", compiled, 10)]:
            model = ea.Posterior(function, problem.prior)
            seconds, errors = measure(label, ours, (model,), problem.log_z, our_seeds)
            measured, stated = peer[0] / seconds * (peer[1] / errors) ** 2
            print(
                f"{'':12}{measured:.0f} times as fast at equal error ({stated:.0f} by stated "
                f"errors, {peer[0] / seconds:.1f} run for run); target {target}"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
