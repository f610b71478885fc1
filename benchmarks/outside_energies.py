"""Reweighting of outside energies: speed and memory beside pymbar, scaling, and error bars.

We bin the energies. pymbar cannot, and runs with JAX and without it. `_data.py` says where its
example comes from.
"""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import _data
import ensemble_annealing as ea
from _lattices import report
from ensemble_annealing import analyze_energies


def ours(energies, betas):
    dos = ea.reweight(energies, betas)
    return dos.log_z(betas[0]) - dos.log_z(betas[-1])


def with_pymbar(energies, betas):
    from pymbar import MBAR

    # The quickest settings that we found. Its defaults take many times as long.
    solver = {"method": "adaptive", "tol": 1e-8, "options": {"min_sc_iter": 0}}
    reduced, counts = np.outer(betas, np.concatenate(energies)), [len(e) for e in energies]
    mbar = MBAR(reduced, counts, initialize="BAR", solver_protocol=(solver,))
    return float(mbar.f_k[-1] - mbar.f_k[0])


def measure(analysis, folder, jax="with"):
    """The answer, CPU seconds for the analysis, and the whole process's peak memory in MB."""
    data = ea.read_energies(folder / "potential-energies", folder / "temperatures", unit="kcal/mol")
    if analysis is with_pymbar:  # importing it is not timed
        import scipy.stats  # noqa: F401  # which would trip over a hidden JAX

        if jax == "without":
            sys.modules["jax"] = None  # so that importing it fails
        from pymbar.mbar_solvers import use_jit

        assert use_jit == (jax == "with")
        if not use_jit:
            del sys.modules["jax"]
    start = time.process_time()
    answer = analysis(data.energies, data.betas)
    seconds = time.process_time() - start
    return answer, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def in_a_fresh_process(*arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def beside_pymbar(folder):
    answer, seconds, memory = in_a_fresh_process(ours, folder)
    print(f"ln Z(273 K) − ln Z(600 K) = {answer:.5f} in {seconds:.2f} s")
    report("peak memory", f"{memory:.0f} MB", "under 500 MB", memory < 500)
    for jax in ("with", "without"):
        theirs, their_seconds, their_memory = in_a_fresh_process(with_pymbar, folder, jax)
        print(f"pymbar {jax} JAX: {theirs:.5f} in {their_seconds:.1f} s and {their_memory:.0f} MB")
        report("difference", f"{abs(answer - theirs):.1e}", "0.001", abs(answer - theirs) < 1e-3)
        ratio = their_seconds / seconds
        report("times as fast as pymbar", f"{ratio:.0f}", "30", ratio >= 30)


def scaling():
    """On 40 temperatures of an oscillator, where no two energies are equal."""
    betas, rng, seconds = np.geomspace(0.8, 1.8, 40), np.random.default_rng(1), []
    for count in (10_000, 100_000):
        energies, times = [rng.gamma(1500, 1 / beta, count) for beta in betas], []
        for _ in range(3):
            start = time.process_time()
            ea.reweight(energies, betas)
            times.append(time.process_time() - start)
        seconds.append(min(times))
    ratio = seconds[1] / seconds[0]
    figure = f"{ratio:.1f} times the time, {seconds[0]:.2f} s to {seconds[1]:.2f} s"
    report("ten times the samples", figure, "12", ratio <= 12)


def replica_exchange(betas, repeats, length, memory, swaps, rng, dim=20):
    """(repeats, betas, length) energies of an oscillator whose coordinates relax slowly."""
    spread = 1 / np.sqrt(betas)[:, None]
    x = spread * rng.normal(size=(repeats, len(betas), dim))
    energies = np.empty((repeats, len(betas), length))
    for step in range(length):
        x = memory * x + np.sqrt(1 - memory**2) * spread * rng.normal(size=x.shape)
        energies[..., step] = energy = (x**2).sum(axis=-1) / 2
        for k in range(step % 2, len(betas) - 1, 2) if swaps else ():
            gain = (betas[k] - betas[k + 1]) * (energy[:, k] - energy[:, k + 1])
            swapped = -rng.exponential(size=repeats) < gain
            x[swapped, k : k + 2] = x[swapped, k : k + 2][:, ::-1]
    return energies


def error_bars(repeats=200):
    """A case passes if its errors are about right, or if nearly every repeat warns."""
    betas, rng = np.geomspace(1, 4, 8), np.random.default_rng(2)
    for memory, swaps in [(0.0, False), (0.95, False), (0.95, True), (0.99, True)]:
        scores, warned = [], 0
        for energies in replica_exchange(betas, repeats, 4000, memory, swaps, rng):
            result = analyze_energies(energies, betas)
            dos, warned = result.dos, warned + bool(result.warnings)
            log_z = (dos.log_z(4) + 10 * np.log(4)) / dos.log_z_error(4)
            scores.append([log_z, (dos.heat_capacity(2) - 10) / dos.heat_capacity_error(2)])
        ratios = np.sqrt(np.mean(np.square(scores), axis=0))
        report(
            f"true over stated error, memory {memory}, {'with' if swaps else 'no'} exchanges",
            f"ln Z {ratios[0]:.2f}, heat capacity {ratios[1]:.2f}; {warned} of {repeats} warn",
            "0.75 to 1.3, or warnings",
            ((ratios > 0.75) & (ratios < 1.3)).all() or warned >= 0.9 * repeats,
        )


if __name__ == "__main__":
    if folder := _data.folder("tempering"):
        beside_pymbar(folder)
    scaling()
    error_bars()
