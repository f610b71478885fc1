"""The longer statistical checks of the continuous models, on defaults and over many seeds.

Usage: python benchmarks/continuous.py [oscillator] [schwefel] [evidence] [peaks] [walkers]
"""

import math
import sys
import time
import warnings

import numba
import numpy as np
from scipy.optimize import brentq

import ensemble_annealing as ea
from _problems import cauchy, disc, egg_box, gaussian, spike


def runs(model, ensemble=None, seeds=10, **settings):
    """The runs, and the CPU seconds that each takes."""
    start = time.process_time()
    found = [
        ea.anneal(model, ensemble, seed=seed, threads=1, progress=False, **settings)
        for seed in range(seeds)
    ]
    return found, (time.process_time() - start) / seeds


def posterior(problem):
    return ea.Posterior(numba.njit(problem.log_likelihood), problem.prior)


def report(label, exact, found, seconds):
    """Returns each run's deviation in stated errors."""
    misses = np.array([run.dos.log_z(1) - exact for run in found])
    stated = np.array([run.dos.log_z_error(1) for run in found])
    scores = np.abs(misses) / stated
    print(
        f"  {label:32} RMS {np.sqrt(np.mean(misses**2)):.3f}, stated {stated.mean():.3f}, "
        f"{(scores < 3).sum()}/{len(found)} within 3, {sum(bool(r.warnings) for r in found)} warn, "
        f"{np.mean([run.calls for run in found]):,.0f} calls, {seconds:.2f} s",
        flush=True,
    )
    return scores


def report_steps(label, steps, exact):
    off = np.abs(steps / exact - 1)
    print(
        f"  {label:32} mean {steps.mean() / exact - 1:+.1%}, worst {off.max():.1%}, "
        f"{(off < 0.05).sum()}/{len(steps)} within 5%",
        flush=True,
    )


def oscillator():
    """Its own kernel walks in the radius alone, by the exact g(E)."""
    print("Oscillator: steps against their exact length; target 5%")
    for dim, kernel in [(1, "auto"), (10, "auto"), (100, "auto"), (100, "gradient_free")]:
        model = ea.Oscillator(dim, kernel=kernel)
        ratio = brentq(lambda r, dim=dim: r - math.log(r) - 1 - 0.02 / dim, 1e-3, 1)
        betas = [run.schedule.beta[:-1] for run in runs(model, seeds=1)[0]]
        steps = np.concatenate([np.diff(np.log(beta[beta > 0.03])) for beta in betas])
        report_steps(f"canonical, {model}", steps, -math.log(ratio))
        end = model.radius**2 / 2 * math.exp(-20 / dim)
        cutoffs = [run.schedule.cutoff[2:-1] for run in runs(model, ea.Step((math.inf, end)), 1)[0]]
        steps = np.concatenate([-np.diff(np.log(cutoff)) for cutoff in cutoffs])
        report_steps(f"step, {model}", steps, 0.2 / dim)
    found, _ = runs(ea.Oscillator(1, shifted_mean=True), seeds=3)
    steps = np.concatenate([np.diff(run.schedule.beta)[:-1] for run in found])
    report_steps("shifted mean", steps, math.sqrt(0.02))


def schwefel():
    print("Schwefel, N = 100, D = 0.001; target 126 ± 6 ensembles and x = 420.97")
    model = ea.Schwefel()
    found, seconds = runs(model, seeds=5, divergence=0.001)
    report("dim 1", model.exact_dos().log_z(1), found, seconds)
    counts, best = zip(*((len(run.schedule), run.best_state[0]) for run in found), strict=True)
    print(f"  {min(counts)} to {max(counts)} ensembles; x from {min(best):.3f} to {max(best):.3f}")

    x = np.linspace(-500, 500, 200_001)
    barriers = np.array([-420.97, -203.81, -65.55, -5.24, 25.88, 124.83, 302.52])
    betas = np.array([0, 0.002, 0.005, 0.01, 0.02, 0.04, 0.1, 1])
    weights = np.exp(-np.outer(betas, model.energies(x[:, None]) + 419))
    basins = np.eye(8)[np.searchsorted(barriers, x)]
    exact = weights @ basins / weights.sum(axis=1, keepdims=True)
    misses = [r.average(lambda s: basins[round((s[0] + 500) * 200)], betas) - exact for r in found]
    print(f"  the shares of 8 basins at 8 β are off by at most {np.abs(misses).max():.4f}")
    for dim in (2, 4):
        model = ea.Schwefel(dim)
        report(f"dim {dim}, on defaults", model.exact_dos().log_z(1), *runs(model, seeds=2))


def evidence():
    print("Evidence; target: within 3 stated errors, of at most 0.2")
    for label, problem, seeds in [
        ("egg box", egg_box(), 60),
        ("plateau", disc(math.log(10), 0), 60),
        ("forbidden outside a disc", disc(0, -math.inf), 60),
        ("Cauchy prior", cauchy(), 60),
        ("10-dimensional Gaussian", gaussian(10), 30),
        ("widths from 1 to 1e-5", gaussian(5, 0.999, decades=5), 15),
        ("30-dimensional Gaussian", gaussian(30), 8),
    ]:
        report(label, problem.log_z, *runs(posterior(problem), seeds=seeds))


def peaks():
    print("A narrow peak on a broad one; target: right, or a warning that names Step()")
    for dim, width, seeds in [(1, 1e-4, 10), (2, 1e-3, 10), (5, 0.01, 6), (20, 0.01, 3)]:
        problem = spike(dim, width)
        model, label = posterior(problem), f"dim {dim}, width {width:g}"
        found, seconds = runs(model, seeds=seeds)
        scores = report(label, problem.log_z, found, seconds)
        named = np.array(["Step()" in " ".join(run.warnings) for run in found])
        print(f"  {'':32} {((scores > 3) & ~named).sum()} wrong with no such warning")
        if dim < 20:  # there a run in steps takes many minutes
            report(f"{label}, Step()", problem.log_z, *runs(model, ea.Step(), seeds // 2))


def walkers():
    print("fewest_walkers: what it saves in calls, and costs in error")
    normal, rugged = gaussian(10), ea.Schwefel()
    for name, model, exact in [
        ("Schwefel", rugged, rugged.exact_dos().log_z(1)),
        ("egg box", posterior(egg_box()), egg_box().log_z),
        ("Gaussian", posterior(normal), normal.log_z),
    ]:
        for fewest in (model.effort.walkers, 10):
            found = runs(model, seeds=10, fewest_walkers=fewest)
            report(f"{name}, down to {fewest}", exact, *found)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ea.AnnealingWarning)
    for check in (oscillator, schwefel, evidence, peaks, walkers):
        if check.__name__ in sys.argv[1:] or not sys.argv[1:]:
            check()
