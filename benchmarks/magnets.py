"""Magnets and a user's compiled step: accuracy, and speed beside hand-written loops.

Usage: magnets.py [critical entropy first_order cluster step heisenberg spellings scaling]
"""

import math
import resource
import runpy
import subprocess
import sys
import time
from pathlib import Path

import numba
import numpy as np

import ensemble_annealing as ea


def timed(model, ensemble=None, **settings):
    """A run, and its CPU seconds."""
    start = time.process_time()
    annealer = ea.Annealer(model, ensemble, **{"seed": 1, **settings})
    for _ in annealer:
        pass
    return annealer.result(quiet=True), time.process_time() - start


def critical():
    for name, spin, sizes, end, known in [
        ("triangular", "ising", (24, 48, 64), 0.32, math.log(3) / 4),
        ("cubic", "ising", (8, 12, 16), 0.25, 0.221654626),
        ("cubic", "heisenberg", (8, 12, 16), 0.75, 0.693003),
    ]:
        wall, cpu = time.perf_counter(), time.process_time()
        models = [ea.Magnet(ea.Lattice(name, size), spin) for size in sizes]
        runs = [timed(m, ea.Canonical(beta=(0, end)), seed=m.sites)[0] for m in models]
        found = ea.critical_point(runs)
        print(
            f"{name} {spin} {sizes}: β = {found.beta:.5f} ± {found.beta_error:.5f}, off by "
            f"{found.beta / known - 1:+.3%} or {(found.beta - known) / found.beta_error:+.1f} "
            f"errors; {len(found.warnings)} warnings; {time.perf_counter() - wall:.0f} s, "
            f"{time.process_time() - cpu:.0f} s of CPU"
        )


def entropy():
    for name, size, known in [("triangular", 18, 0.3230659), ("kagome", 8, 0.5018332)]:
        model = ea.Magnet(ea.Lattice(name, size), exchange=-1)
        run, seconds = timed(model)
        left, error = run.dos.log_g[0] / model.sites, run.dos.log_g_error[0] / model.sites
        print(
            f"{name} {size}: ln g(E0) / n = {left:.5f} ± {error:.5f}, off by "
            f"{left / known - 1:+.2%}; {len(run.warnings)} warnings; {seconds:.0f} s of CPU"
        )


def first_order():
    model, betas = ea.Magnet(ea.Lattice("square", 16), (-1, 0, 1), anisotropy=-1.99), [1.9, 2, 3]
    # With its check, a microcanonical run would take a quarter of an hour.
    for ensemble, sweeps in [(None, None), (ea.Microcanonical((math.inf, 29.44)), 5000)]:
        for seed in (1, 2):
            run, seconds = timed(model, ensemble, seed=seed, sweeps=sweeps)
            print(
                f"{run.ensemble}, seed {seed}, at β = {betas}: ln Z = "
                f"{run.dos.log_z(betas).round(2)} ± {run.dos.log_z_error(3):.2f}, |m| = "
                f"{run.average('order_parameter', betas).round(3)}; {len(run.warnings)} warnings; "
                f"{seconds:.0f} s of CPU"
            )


def cluster():
    example = Path(__file__).parents[1] / "apps" / "examples" / "lennard_jones.py"
    model = runpy.run_path(str(example))["Cluster"]()
    for seed in (1, 2):
        wall, (run, seconds) = time.perf_counter(), timed(model, seed=seed)
        betas = [10, model.scales.beta]
        print(
            f"seed {seed}: lowest {run.best_energy:.3f} of −44.327; ln Z({betas}) = "
            f"{run.dos.log_z(betas).round(3)} ± {run.dos.log_z_error(betas).round(3)}; "
            f"{len(run.warnings)} warnings; {time.perf_counter() - wall:.0f} s, "
            f"{seconds:.0f} s of CPU"
        )


@numba.njit(inline="always")
def _spin_one_change(spins, i, j, new):
    around = spins[i - 1, j] + spins[i, j - 1] + spins[(i + 1) % 32, j] + spins[i, (j + 1) % 32]
    return (spins[i, j] - new) * around


class SpinOne(ea.Model):
    def random_state(self, rng):
        return rng.integers(-1, 2, (32, 32))

    def energy(self, spins):
        return -(spins * (np.roll(spins, 1, 0) + np.roll(spins, 1, 1))).sum()

    @staticmethod
    @numba.njit
    def step(spins, rng, metropolis):
        i, j, new = rng.integers(0, 32), rng.integers(0, 32), rng.integers(-1, 2)
        if metropolis.accept(_spin_one_change(spins, i, j, new)):
            spins[i, j] = new


@numba.njit
def _spin_one_by_hand(spins, betas, steps):
    for beta, count in zip(betas, steps):  # noqa: B905
        for _ in range(count):
            i, j = np.random.randint(32), np.random.randint(32)  # noqa: NPY002
            new = np.random.randint(3) - 1  # noqa: NPY002
            change = _spin_one_change(spins, i, j, new)
            if change <= 0 or np.random.random() < np.exp(-beta * change):  # noqa: NPY002
                spins[i, j] = new


def step():
    model = SpinOne()
    spins = model.random_state(np.random.default_rng(1))
    first = timed(model, ea.Canonical(beta=(0, 0.001)))[1]
    run, seconds = timed(model, divergence=0.1, threads=1)
    betas, steps = run.schedule["beta"].to_numpy(), 1024 * run.schedule["sweeps"].to_numpy()
    _spin_one_by_hand(spins, betas[:1], steps[:1])
    start = time.process_time()
    _spin_one_by_hand(spins, betas, steps)
    ours, by_hand = seconds / run.calls, (time.process_time() - start) / steps.sum()
    print(
        f"a step in a whole run: {1e9 * ours:.0f} ns; by hand: {1e9 * by_hand:.0f} ns; ratio "
        f"{ours / by_hand:.2f}. The run took {seconds:.0f} s, and compiling {first:.1f} s."
    )


def spellings(seeds=3):
    """The same system on a `Lattice`, over the model that knows only the square. Target: 1.5."""

    def ratio(models, ensemble, **settings):
        seconds = [
            [timed(model, ensemble, seed=seed, threads=1, **settings)[1] for model in models]
            for seed in range(seeds + 1)  # the first compiles
        ]
        return f"{np.median([general / special for general, special in seconds[1:]]):.2f}"

    for general, special, ensemble, sides in [
        (ea.Magnet, ea.Ising, ea.Canonical((0, 1)), (8, 16, 32, 64)),
        (ea.Potts, ea.Potts, None, (8, 16, 32)),
    ]:
        for side in sides:
            models = general(ea.Lattice("square", side)), special(side)
            same = ratio(models, ensemble, walkers=10, sweeps=1000, divergence=0.1)
            usual = ratio(models, ensemble)
            print(f"{models[1]}: {same} with the same settings, {usual} on defaults", flush=True)


def heisenberg(seeds=3):
    """The cost of an error is time × variance, here of C over the range β = 0.6 to 0.8."""
    lattice, betas, costs = ea.Lattice("cubic", 12), np.linspace(0.6, 0.8, 21), {}
    schedule = np.append(np.linspace(0, 0.55, 16), np.linspace(0.57, 0.82, 21))
    for plain, sweeps in [(False, 200), (True, 800)]:
        model = ea.Magnet(lattice, "heisenberg", plain=plain)
        timed(model, schedule=[0, 0.01], sweeps=10)
        settings = {"schedule": schedule, "sweeps": sweeps, "walkers": 16, "threads": 1}
        runs, seconds = zip(*(timed(model, seed=k, **settings) for k in range(seeds)), strict=True)
        stated = np.mean([run.dos.heat_capacity_error(betas) ** 2 for run in runs]) / 12**6
        seen = np.var([run.dos.heat_capacity(betas) for run in runs], 0, ddof=1).mean() / 12**6
        costs[plain] = np.mean(seconds) * np.array([stated, seen])
        print(
            f"plain={plain}: {np.mean(seconds):.1f} s; error of C/n stated {stated**0.5:.4f}, "
            f"between seeds {seen**0.5:.4f}"
        )
    print("sooner by {:.1f} (stated), {:.1f} (between seeds)".format(*costs[True] / costs[False]))


def _sweep_seconds(model):
    rng, kernel, count = np.random.default_rng(1), model.kernel(), 16
    states = model.random_states(count, rng)
    walkers = ea.Walkers(states, model.energies(states))
    tuning = kernel.tune(ea.TuningInput(ea.Canonical().weight([model.scales.beta / 4]), walkers))
    sweeps, times = max(int(0.1 / count / kernel.sweep_cost), 30), []
    for _ in range(3):
        start = time.process_time()
        seeds = rng.bit_generator.random_raw(count)
        walkers = kernel.advance(walkers, [tuning] * count, seeds, sweeps, 1).ends
        times.append(time.process_time() - start)
    return min(times) / sweeps / count


def scaling():
    lattices = [ea.Lattice("cubic", size) for size in (10, (25, 20, 20), (50, 50, 40))]
    for name, make in {
        "ising": ea.Magnet,
        "spin 1": lambda lattice: ea.Magnet(lattice, (-1, 0, 1)),
        "potts": lambda lattice: ea.Potts(lattice, 3),
        "alloy": lambda lattice: ea.Magnet(lattice, composition=[lattice.sites // 2] * 2),
        "xy": lambda lattice: ea.Magnet(lattice, "xy"),
        "heisenberg": lambda lattice: ea.Magnet(lattice, "heisenberg"),
    }.items():
        seconds = np.array([_sweep_seconds(make(lattice)) for lattice in lattices])
        ratios = (seconds[1:] / seconds[:-1]).round(1)
        print(f"{name}: {1e6 * seconds[0]:.1f} ns a site at 1,000; ten times the sites: {ratios}")
    for name, size in [("cubic", 100), ("fcc", 63)]:
        code = (
            "import time, ensemble_annealing as ea; ea.Magnet; t = time.process_time(); "
            f"lattice = ea.Lattice({name!r}, {size}); lattice.positions; "
            "ea.Magnet(lattice).scales; print(f'{time.process_time() - t:.1f} s', end='')"
        )
        took = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
        print(f"{name}, a million sites, and its Magnet: {took.decode()}, {peak:.0f} MB")


if __name__ == "__main__":
    parts = [critical, entropy, first_order, cluster, step, heisenberg, spellings, scaling]
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(f"\n{part.__name__}", flush=True)
            part()
