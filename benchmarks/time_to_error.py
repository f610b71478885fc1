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

SEEDS = range(1, 1 + (int(sys.argv[1]) if len(sys.argv) > 1 else 25))
TARGET, MODEL, QUIET = 0.05, ea.Ising(32), {"threads": 1, "progress": False}


def curve(run_with, efforts, seeds=SEEDS):
    """(seconds, error) for each effort and seed."""
    run_with(efforts[0], 0)  # compiles

    def once(effort, seed):
        start = time.process_time()
        run = run_with(effort, seed)
        return time.process_time() - start, error(run)

    return np.array([[once(effort, seed) for seed in seeds] for effort in efforts])


def annealing(ensemble, plain=False, seeds=SEEDS):
    """Adaptive effort, scaled, and no check. Longer steps save the Python between ensembles."""

    def run_with(sweeps, seed):
        class Scaled(ea.Ising):
            effort = ea.Effort(sweeps=sweeps, most_sweeps=100_000, checking=0)

        return ea.anneal(Scaled(32, plain=plain), ensemble, divergence=1, seed=seed, **QUIET)

    return curve(run_with, [150, 600] if plain else [150, 500, 1500, 4500], seeds)


def tempering():
    """The ladder and starting states come from a quick annealing run, whose time counts too."""

    def run_with(exchanges, seed):
        start = ea.anneal(MODEL, divergence=0.3, sweeps=200, seed=seed, **QUIET)
        betas = ea.ladder(start.dos, swap_rate=0.4)
        return ea.parallel_tempering(
            MODEL, betas, start=start, exchanges=exchanges, sweeps=20, seed=seed, **QUIET
        )

    return curve(run_with, [1000, 3000, 9000], SEEDS[:9])


def nested():
    def run_with(walkers, seed):
        return ea.nested_sampling(MODEL, walkers=walkers, sweeps=50, seed=seed, **QUIET)

    return curve(run_with, [2, 6, 18], SEEDS[:3])


def peer():
    exact = MODEL.exact_dos()
    next(wang_landau(4, [1], 0))  # compiles
    points = []
    for seed in SEEDS:
        start, walk = (
            time.process_time(),
            wang_landau(32, [125_000, 250_000, 500_000, 1_000_000], seed),
        )
        errors = (np.abs(log_g - exact.log_g[exact.energies <= 0]).mean() for log_g in walk)
        points.append([(time.process_time() - start, off) for off in errors])
    return np.swapaxes(points, 0, 1)


def time_to_target(medians):
    """Where the curve first crosses the target. One that ends above it goes on as 1 / √time."""
    seconds, errors = np.log(medians).T
    if not (below := errors <= np.log(TARGET)).any():
        return np.exp(seconds[-1] + 2 * (errors[-1] - np.log(TARGET)))
    pair = [below.argmax(), max(below.argmax() - 1, 0)]
    return np.exp(np.interp(np.log(TARGET), errors[pair], seconds[pair]))


methods = {
    "annealing": lambda: annealing(ea.Canonical(), seeds=range(1, 1 + 2 * len(SEEDS))),
    "Wang–Landau, 1/t": peer,
    "annealing, plain kernel": lambda: annealing(ea.Canonical(), True, SEEDS[:9]),
    "annealing, Tsallis": lambda: annealing(ea.Tsallis()),
    "annealing, microcanonical": lambda: annealing(ea.Microcanonical()),
    "parallel tempering": tempering,
    "nested sampling": nested,
}
figure = Figure(figsize=(7.5, 4.5), layout="constrained")
axes = figure.add_subplot(xscale="log", yscale="log", title="Ising 32×32, one thread")
axes.set(xlabel="seconds", ylabel="median error of ln g")
axes.axhline(TARGET, color="grey", linestyle=":")
needed, resampled, rng = {}, {}, np.random.default_rng(0)
for (name, method), marker in zip(methods.items(), "ox+s^Dv", strict=True):
    points = method()
    needed[name] = time_to_target(medians := np.median(points, axis=1))
    draws = (rng.choice(points, points.shape[1], axis=1) for _ in range(400))
    resampled[name] = np.array([time_to_target(np.median(each, axis=1)) for each in draws])
    axes.plot(*medians.T, marker=marker, label=name)
    listed = ", ".join(f"{off:.3f} in {seconds:.2f} s" for seconds, off in medians)
    print(f"{name}: {listed}; {TARGET} takes {needed[name]:.3g} s", flush=True)
axes.legend()
if len(sys.argv) > 2:
    figure.savefig(sys.argv[2], dpi=110)


def ratio(slow, fast):
    """With the range in which two thirds of the resamplings of the seeds fall."""
    low, high = np.quantile(resampled[slow] / resampled[fast], [1 / 6, 5 / 6])
    value = needed[slow] / needed[fast]
    return value, f"{value:.3g} ({low:.3g} to {high:.3g})"


value, figure = ratio("Wang–Landau, 1/t", "annealing")
report("Wang–Landau's time over annealing's", figure, "30", value >= 30)
figure = ratio("Wang–Landau, 1/t", "annealing, plain kernel")[1]
print(f"     the same with a scalar kernel on both sides: {figure}")
print(f"     tempering's time over annealing's: {ratio('parallel tempering', 'annealing')[1]}")
for name in ("Tsallis", "microcanonical"):
    value, figure = ratio(f"annealing, {name}", "annealing")
    report(f"{name} time over canonical", figure, "3", value <= 3)
