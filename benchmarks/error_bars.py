"""Do the stated errors cover the truth, and do bad runs warn?  Usage: error_bars.py [seeds]"""

import sys

import numpy as np

import ensemble_annealing as ea
from _lattices import deviations, report

SEEDS = int(sys.argv[1]) if len(sys.argv) > 1 else 100


def coverage(name, ensemble=None, **settings):
    model = ea.Ising(16)
    exact = model.exact_dos()
    misses, errors, levels, capacities, hot, warned = [], [], [], [], [], 0
    for seed in range(SEEDS):
        run = ea.anneal(model, ensemble, seed=seed, progress=False, **settings)
        misses.append(run.dos.log_z(1) - exact.log_z(1))
        errors.append(run.dos.log_z_error(1))
        off, stated = deviations(run)
        levels.append(np.mean(np.abs(off) < 2 * stated))
        off = run.dos.heat_capacity(0.43) - exact.heat_capacity(0.43)
        capacities.append(abs(off) < 2 * run.dos.heat_capacity_error(0.43))
        hot.append(abs(run.dos.log_z(0.1) - exact.log_z(0.1)) < 2 * run.dos.log_z_error(0.1))
        warned += bool(run.warnings)
    shares = {
        "ln Z(1)": np.mean(np.abs(misses) < 2 * np.array(errors)),
        "ln Z(0.1)": np.mean(hot),
        "ln g": np.mean(levels),
        "C(0.43)": np.mean(capacities),
    }
    for what, share in shares.items():
        report(f"{name}, {what} within two errors", f"{share:.0%}", "90%", share >= 0.9)
    ratio = np.mean(errors) / np.sqrt(np.mean(np.square(misses)))
    report(f"{name}, stated over true error", f"{ratio:.2f}", "at most 2", ratio <= 2)
    report(f"{name}, runs that warn", f"{warned} of {SEEDS}", "5%", warned <= 0.05 * SEEDS)


def first_order():
    """The ground level lies beyond the transition, and has exactly q states."""
    seeds = range(max(SEEDS // 3, 1))
    runs = (ea.anneal(ea.Potts(16), seed=seed, progress=False) for seed in seeds)
    ground = [(run.dos.log_g[0] - np.log(10), run.dos.log_g_error[0]) for run in runs]
    off, stated = np.transpose(ground)
    share = np.mean(np.abs(off) < 2 * stated)
    figure = f"{share:.0%}; off by {off.mean():+.3f} ± {off.std():.3f}, stated {stated.mean():.3f}"
    report("Potts 16, ln g(E_0) within two errors", figure, "90%", share >= 0.9)


def starved(name, model, ensemble, **settings):
    right = warned = silent = 0
    for seed in range(5):
        run = ea.anneal(model, ensemble, seed=seed, progress=False, **settings)
        ground = np.log(getattr(model, "q", 2))
        close = abs(run.dos.log_g[0] - ground) < 4 * run.dos.log_g_error[0]
        right, warned = right + close, warned + bool(run.warnings)
        silent += not (close or run.warnings)
    figure = f"{right} of 5 within four errors, {warned} warn"
    report(name, figure, "none wrong in silence", not silent)


coverage("defaults")
coverage("Tsallis", ea.Tsallis())
coverage("N = 2", walkers=2)
first_order()
for sweeps in (100, 1000):
    starved(f"Potts 32, {sweeps} sweeps", ea.Potts(32), ea.Canonical(), sweeps=sweeps)
for sweeps in (1, 5):
    starved(f"Ising 32, {sweeps} sweeps", ea.Ising(32), ea.Canonical(), sweeps=sweeps)
starved("Ising 32, Tsallis at E_0", ea.Ising(32), ea.Tsallis((1.06, 1), 1, -2048), sweeps=2000)
starved("Ising 32, D = 5", ea.Ising(32), ea.Canonical(), divergence=5)
