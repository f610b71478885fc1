"""Calls and computing time for an evidence, beside nautilus, dynesty and UltraNest.

All run on one thread, with the same compiled likelihood, so that the time is the sampler's own.
The peers have their defaults, with these changes that their manuals advise: nautilus discards its
exploration, dynesty skips the bootstrap of its bounds where that slows it, and UltraNest takes
slice steps in more than ten dimensions. We run on defaults, and again with each peer's stated
error for our tolerance.

Usage: python benchmarks/evidence.py [--seeds 20] [--peer-seeds 3] [--samplers …] [--problems …]
"""

import argparse
import logging
import time
import warnings

import numba
import numpy as np
from scipy import special, stats

import ensemble_annealing as ea
from _hard_problems import EVIDENCE
from _problems import egg_box, gaussian, log_gamma

STANDARD = {
    "Gaussian, 2-d": lambda: gaussian(2),
    "egg box": egg_box,
    "LogGamma, 10-d": log_gamma,
    "Gaussian, 10-d": lambda: gaussian(10),
    "Gaussian, 30-d": lambda: gaussian(30),
}


def ours(function, prior, seed, **goal):
    run = ea.anneal(ea.Posterior(function, prior), seed=seed, threads=1, progress=False, **goal)
    return run.dos.log_z(1), run.dos.log_z_error(1), run.calls


def from_cube(prior):
    """With the quantiles written out, since SciPy's `ppf` would take most of a peer's time."""
    quantiles = {
        "uniform": lambda u, low, width: low + width * u,
        "norm": lambda u, mean, width: mean + width * special.ndtri(u),
        "halfcauchy": lambda u, low, width: low + width * np.tan(np.pi * u / 2),
        "loguniform": lambda u, low, high: low * (high / low) ** u,
    }
    own = [quantiles[each.dist.name] for each in prior]
    first, second = np.array([each.args or (0, 1) for each in prior]).T
    if len(set(own)) == 1:
        return lambda cube: own[0](cube, first, second)
    return lambda cube: np.array([f(*x) for f, *x in zip(own, cube, first, second, strict=True)])


def nautilus(function, prior, seed, timeout=np.inf):
    from nautilus import Sampler

    sampler = Sampler(from_cube(prior), lambda x: function(x), n_dim=len(prior), seed=seed)
    if not sampler.run(discard_exploration=True, timeout=timeout):
        print(f"  nautilus was stopped, {'after' if sampler.explored else 'in'} its exploration")
    return sampler.log_z, sampler.n_eff**-0.5, sampler.n_like


def dynesty(function, prior, seed, **settings):
    from dynesty import NestedSampler

    rng = np.random.default_rng(seed)
    sampler = NestedSampler(
        function, from_cube(prior), len(prior), bootstrap=0, rstate=rng, **settings
    )
    sampler.run_nested(print_progress=False)
    return sampler.results.logz[-1], sampler.results.logzerr[-1], sampler.ncall


def ultranest(function, prior, seed):
    from ultranest import ReactiveNestedSampler, stepsampler

    logging.getLogger("ultranest").addHandler(logging.NullHandler())
    np.random.seed(seed)  # noqa: NPY002, since it has no generator of its own
    names = [f"x{index}" for index in range(len(prior))]
    sampler = ReactiveNestedSampler(names, function, from_cube(prior))
    if len(prior) > 10:
        directions = stepsampler.generate_mixture_random_direction
        sampler.stepsampler = stepsampler.SliceSampler(2 * len(prior), directions)
    result = sampler.run(show_status=False, viz_callback=False)
    return result["logz"], result["logzerr"], result["ncall"]


PEERS = {peer.__name__: peer for peer in (nautilus, dynesty, ultranest)}


def measure(label, sampler, problem, seeds, **goal):
    """Prints the figures, and returns the stated error."""
    start, arguments = time.process_time(), (problem.log_likelihood, problem.prior)
    log_z, stated, calls = np.array([sampler(*arguments, seed, **goal) for seed in range(seeds)]).T
    seconds, error = (
        (time.process_time() - start) / seeds,
        np.sqrt(np.mean((log_z - problem.log_z) ** 2)),
    )
    print(
        f"  {label:18} {calls.mean():10,.0f} calls {seconds:7.2f} s   RMS error {error:.3f} "
        f"(stated {stated.mean():.3f}, {seeds} seeds)",
        flush=True,
    )
    return float(stated.mean())


def vectorised():
    """One NumPy function, which takes a point or many."""
    times = np.linspace(0, 1, 20)
    heights = 1 + 2 * times + np.random.default_rng(0).normal(0, 0.1, 20)

    def log_likelihood(x):
        line = x[..., :1] + x[..., 1:2] * times + x[..., 2:] * times**2
        return stats.norm.logpdf(heights, line, 0.1).sum(axis=-1)

    def bare(x):
        line = x[..., :1] + x[..., 1:2] * times + x[..., 2:] * times**2
        return -50 * np.sum((heights - line) ** 2, axis=-1)

    for label, function in [("bare NumPy", bare), ("scipy.stats", log_likelihood)]:
        models = [ea.Posterior(function, [(-5, 5)] * 3, vectorised=each) for each in (False, True)]
        seconds = np.zeros((6, 2))
        for seed, way in np.ndindex(seconds.shape):
            start = time.process_time()
            ea.anneal(models[way], seed=seed, threads=1, progress=False)
            seconds[seed, way] = time.process_time() - start
        slow, fast = np.median(seconds[1:], axis=0)
        print(f"{label}: {slow:.3f} s point by point, {fast:.3f} s vectorised: {slow / fast:.1f}×")


def angles():
    for label, peak in [("at the wrap", 0.0), ("in the middle", np.pi)]:
        model = ea.Posterior(
            lambda x, peak=peak: 20 * np.cos(x - peak).sum(axis=1),
            [(0, 2 * np.pi)] * 10,
            vectorised=True,
            periodic=range(10) if peak == 0 else (),
        )
        calls = [ea.anneal(model, seed=seed, progress=False).calls for seed in range(5)]
        print(f"ten angles that peak {label}: {np.mean(calls):,.0f} calls")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--peer-seeds", type=int, default=3)
    parser.add_argument("--samplers", nargs="*", default=[*PEERS, "ours"])
    parser.add_argument("--problems", nargs="*", default=[*STANDARD, *EVIDENCE, "options"])
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in given.problems:
        if name == "options":
            vectorised()
            angles()
            continue
        print(name)
        problem = (STANDARD | EVIDENCE)[name]()
        problem = problem._replace(log_likelihood=numba.njit(problem.log_likelihood))
        problem.log_likelihood(np.ones(len(problem.prior)))
        peers = [peer for peer in PEERS if peer in given.samplers]
        errors = [measure(peer, PEERS[peer], problem, given.peer_seeds) for peer in peers]
        if "ours" in given.samplers:
            ours(problem.log_likelihood, problem.prior, 0)  # compiles
            measure("ours", ours, problem, given.seeds)
            if errors and name in STANDARD:
                measure("ours, to the best", ours, problem, given.seeds, tolerance=min(errors))
            if name.startswith("LogGamma"):
                measure("ours, max_calls", ours, problem, given.seeds, max_calls=100_000)


if __name__ == "__main__":
    main()
