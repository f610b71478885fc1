"""What a run on defaults costs, and whether its errors hold.

Usage: default_runs.py [part …] [--seeds N] [--first-seed K]. The parts are the names in `PARTS`.
Each measurement has a process of its own. Times are CPU times on one thread.
"""

import argparse
import multiprocessing
import os
import resource
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout, suppress
from pathlib import Path
from unittest import mock

import numpy as np

import ensemble_annealing as ea
from _hard_problems import antiferromagnet, glass
from _slow_magnets import EXACT, MAGNETS, UNSEEN
from _transfer import thermodynamics

warnings.simplefilter("ignore", ea.AnnealingWarning)
QUIET = {"threads": 1, "progress": False}
QUANTITIES = ("log_z", "mean_energy", "heat_capacity")
TUBES = {"antiferromagnet": antiferromagnet, "glass": glass}
CRITICAL = {"ising": (32, 0.221655), "heisenberg": (24, 0.693003)}  # a side, and β_c


def timed(function, *arguments, **settings):
    start = time.process_time()
    return function(*arguments, **settings), time.process_time() - start


def warm_up(model):
    """Compiles, for the check and the clusters too."""
    run = ea.anneal(model, divergence=30, sweeps=4, seed=0, **QUIET)
    ea.parallel_tempering(model, [0, 1e-3], start=run, exchanges=20, seed=0, **QUIET)
    kernel = model.kernel()
    kernel.wolff.address(np.zeros(1, kernel.fast.kind))


def magnets(name, seeds):
    if (model := MAGNETS[name]()) is None:
        return "skipped"
    warm_up(model)
    runs, seconds = zip(*(timed(ea.anneal, model, seed=s, **QUIET) for s in seeds), strict=True)
    error = max(run.dos.log_z_error(run.cold_beta) for run in runs)
    warned = sum(bool(run.warnings) for run in runs)
    return f"{np.median(seconds):.1f} s, an error of at most {error:.3f}, {warned} warn"


def coverage(name, seeds):
    """Of ln Z, ⟨E⟩ and C at five β. A run is silently wrong if any is four errors off."""
    model = (MAGNETS | UNSEEN | TUBES)[name]()
    cold = 4.0 if name in TUBES else model.scales.beta
    path, betas = ea.Canonical((0, cold)), cold * np.array([0.05, 0.15, 0.3, 0.6, 1])
    exact, scores, quiet = np.transpose([thermodynamics(model, beta) for beta in betas]), [], []
    for seed in seeds:
        run, names = ea.anneal(model, path, seed=seed, **QUIET), QUANTITIES
        found = [[getattr(run.dos, n + end)(betas) for n in names] for end in ("", "_error")]
        scores.append((found[0] - exact) / found[1])
        quiet.append(not run.warnings)
    scores = np.abs(scores)
    silent = (scores[quiet] > 4).any(axis=2).sum(axis=0).tolist()
    within = ", ".join(f"{share:.0%}" for share in (scores < 2).mean(axis=(0, 2)))
    return f"{quiet.count(False)} warn; silently wrong {silent}; within two errors {within}"


def binder(spin, seeds):
    """Annealing to just past β_c, with the time that an error of 0.005 would take."""
    side, beta = CRITICAL[spin]
    warm_up(ea.Magnet(ea.Lattice("cubic", 4), spin))
    model, path = ea.Magnet(ea.Lattice("cubic", side), spin), ea.Canonical((0, 1.02 * beta))
    run, seconds = timed(ea.anneal, model, path, seed=seeds[0], **QUIET)
    value, error = run.binder(beta), run.binder_error(beta)
    cost = f"{seconds * (error / 0.005) ** 2:.3g} s to 0.005"
    return f"U = {value:.4f} ± {error:.4f} in {seconds:.0f} s, {len(run.warnings)} warnings: {cost}"


def merging(spin, seeds):
    """Ten runs of 8³: their files, `merge` and the `analyze` command."""
    from ensemble_annealing_explorer.cli import main

    warm_up(model := ea.Magnet(ea.Lattice("cubic", 8), spin))
    with tempfile.TemporaryDirectory() as folder:
        files, making = [Path(folder) / f"{seeds[0] + k}.nc" for k in range(10)], 0.0
        for file in files:
            run, seconds = timed(ea.anneal, model, seed=int(file.stem), **QUIET)
            run.save(file)
            making += seconds
        size = files[0].stat().st_size / 1e6
        merged = timed(ea.merge, [ea.load(file) for file in files])[1]
        memory, start = (
            resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
            time.process_time(),
        )
        with redirect_stdout(None), suppress(SystemExit):
            main(["analyze", *map(str, files), "--out", f"{folder}/out", "--quiet"])
        return (
            f"made in {making:.1f} s, {size:.0f} MB each; merged in "
            f"{merged:.1f} s and {memory:.0f} MB; analysed in {time.process_time() - start:.1f} s"
        )


def first_use(which, seeds):
    """With an empty cache, since the process began."""
    if which == "the paper's run":
        next(annealer := ea.Annealer(ea.Ising(32), seed=seeds[0], threads=1))
        first = time.process_time()
        list(annealer), annealer.result()
        return f"the first event after {first:.1f} s, the result after {time.process_time():.1f} s"
    kinds = [{}, {"spin": "heisenberg"}, {"spin": "xy"}, {"spin": (-1, 0, 1)}]
    for kind in [*kinds, {"composition": (13, 14)}]:
        ea.anneal(ea.Magnet(ea.Lattice("cubic", 3), **kind), divergence=3, seed=seeds[0], **QUIET)
    return f"{time.process_time():.1f} s"


def in_a_new_process(part, case, seeds):
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as empty:
        cache = {"NUMBA_CACHE_DIR": empty} if part is first_use else {}
        with mock.patch.dict(os.environ, cache), ProcessPoolExecutor(1, spawn) as process:
            return process.submit(part, case, seeds).result()


PARTS = {  # the cases of each, and its usual number of seeds
    magnets: (MAGNETS, 3),
    coverage: ([*EXACT, *UNSEEN, *TUBES], 20),
    binder: (CRITICAL, 1),
    merging: (CRITICAL, 1),
    first_use: (["the paper's run", "five kinds of magnet"], 1),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="or single cases of them, as magnets:iron")
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--first-seed", type=int, default=100)
    options = parser.parse_args()
    for wanted in options.parts or [part.__name__ for part in PARTS]:
        name, _, only = wanted.partition(":")
        cases, count = PARTS[part := globals()[name]]
        seeds = [options.first_seed + k for k in range(options.seeds or count)]
        for case in [only] if only else cases:
            print(f"{name}, {case}: {in_a_new_process(part, case, seeds)}", flush=True)
