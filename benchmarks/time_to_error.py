"""Error against time on Ising 32×32, one thread, for our methods and for Wang–Landau.

Usage: time_to_error.py [seeds] [picture.png]
"""

import sys
import time

import numpy as np
from matplotlib.figure import Figure

import ensemble_annealing as ea
from _lattices import error, report
from _wang_landau import wang_landau

SEEDS = range(1, 1 + (int(sys.argv[1]) if len(sys.argv) > 1 else 7))
TARGET, MODEL, QUIET = 0.05, ea.Ising(32), {"threads": 1, "progress": False}


def curve(run_with, efforts, seeds=SEEDS):
    """(seconds, error) for each effort and seed."""
    run_with(efforts[0], 0)  # compiles

    def once(effort, seed):
        start = time.process_time()
        run = run_with(effort, seed)
        return time.process_time() - start, error(run)

    return np.array([[once(effort, seed) for seed in seeds] for effort in efforts])


def annealing(ensemble):
    """Adaptive effort as by default, scaled. Longer steps save the Python between ensembles."""

    def run_with(sweeps, seed):
        class Scaled(ea.Ising):
            effort = ea.Effort(sweeps=sweeps, most_sweeps=100_000)

        return ea.anneal(Scaled(32), ensemble, divergence=0.5, seed=seed, **QUIET)

    return curve(run_with, [600, 1800, 5400])


def tempering():
    """The ladder and starting states come from a quick annealing run, whose time counts too."""

    def run_with(exchanges, seed):
        start = ea.anneal(MODEL, divergence=0.3, sweeps=200, seed=seed, **QUIET)
        betas = ea.ladder(start.dos, swap_rate=0.4)
        return ea.parallel_tempering(
            MODEL, betas, start=start, exchanges=exchanges, sweeps=20, seed=seed, **QUIET
        )

    return curve(run_with, [600, 1800, 5400])


def nested():
    def run_with(walkers, seed):
        return ea.nested_sampling(MODEL, walkers=walkers, sweeps=50, seed=seed, **QUIET)

    return curve(run_with, [2, 6, 18], SEEDS[:3])


def peer():
    exact = MODEL.exact_dos()
    next(wang_landau(4, [1], 0))  # compiles
    points = []
    for seed in SEEDS:
        start, walk = time.process_time(), wang_landau(32, [120_000, 360_000, 1_080_000], seed)
        errors = (np.abs(log_g - exact.log_g[exact.energies <= 0]).mean() for log_g in walk)
        points.append([(time.process_time() - start, off) for off in errors])
    return np.swapaxes(points, 0, 1)


def time_to_target(points):
    """Errors fall as 1 / √effort. The medians of all efforts set the constant together."""
    seconds, errors = np.median(points, axis=1).T
    efforts = 3.0 ** np.arange(len(seconds))
    needed = np.exp(np.mean(np.log(efforts * (errors / TARGET) ** 2)))
    slope, overhead = np.polyfit(efforts, seconds, 1)
    return overhead + slope * needed


methods = {
    "annealing": lambda: annealing(ea.Canonical()),
    "Wang–Landau, 1/t": peer,
    "annealing, Tsallis": lambda: annealing(ea.Tsallis()),
    "annealing, microcanonical": lambda: annealing(ea.Microcanonical()),
    "parallel tempering": tempering,
    "nested sampling": nested,
}
figure = Figure(figsize=(7.5, 4.5), layout="constrained")
axes = figure.add_subplot(xscale="log", yscale="log", title="Ising 32×32, one thread")
axes.set(xlabel="seconds", ylabel="median error of ln g")
axes.axhline(TARGET, color="grey", linestyle=":")
needed = {}
for (name, method), marker in zip(methods.items(), "oxs^Dv", strict=True):
    points = method()
    medians, needed[name] = np.median(points, axis=1), time_to_target(points)
    axes.plot(*medians.T, marker=marker, label=name)
    listed = ", ".join(f"{off:.3f} in {seconds:.2f} s" for seconds, off in medians)
    print(f"{name}: {listed}; {TARGET} takes {needed[name]:.3g} s", flush=True)
axes.legend()
if len(sys.argv) > 2:
    figure.savefig(sys.argv[2], dpi=110)

ratio = needed["Wang–Landau, 1/t"] / needed["annealing"]
report("Wang–Landau's time over annealing's", f"{ratio:.0f}", "30", ratio >= 30)
for name in ("Tsallis", "microcanonical"):
    ratio = needed[f"annealing, {name}"] / needed["annealing"]
    report(f"{name} time over canonical", f"{ratio:.1f}", "3", ratio <= 3)
