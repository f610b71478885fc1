"""`find_transition`: against known T_c, on real crystals, and beside scans of temperatures.

Usage: transitions.py [known more unseen materials wider peers] [--seeds N]
"""

import argparse
import itertools
import json
import math
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

import ensemble_annealing as ea
from _data import folder
from _known_transitions import MORE, TEN, UNSEEN
from _temperature_scans import SCANS, crossings_by
from ensemble_annealing.methods.transition.sampling import Sampler

warnings.simplefilter("ignore", ea.AnnealingWarning)


def timed(model, seed, **settings):
    start = time.process_time()
    found = ea.find_transition(model, seed=seed, threads=1, progress=False, **settings)
    return found, time.process_time() - start


def table(models, seeds, **settings):
    """Silently wrong is more than four errors off, or of the wrong kind, with no warning."""
    totals = np.zeros(4, int)
    for name, make in models.items():
        (model, known, own_error, kind), rows = make(), []
        for seed in range(101, 101 + seeds):
            found, seconds = timed(model, seed, **settings)
            z = (found.temperature - known) / math.hypot(found.temperature_error, own_error)
            silent = (abs(z) > 4 or found.kind != kind) and not found.warnings
            counts = 1, abs(z) < 2, bool(found.warnings), silent
            rows.append(
                [found.temperature / known - 1, found.beta_error / found.beta, z, seconds, *counts]
            )
        off, error, z, seconds, *counts = np.transpose(rows)
        totals += (counts := np.sum(counts, axis=1, dtype=int))
        print(
            f"{name:36} off by {off.mean():+.2%} ± {off.std():.2%}, stated {error.mean():.2%}, "
            f"worst {np.abs(z).max():.1f} errors; {counts[1]} within two, {counts[2]} warned, "
            f"{counts[3]} silent; {np.median(seconds):.1f} s",
            flush=True,
        )
    print("of {} runs, {} within two errors, {} warned, {} silently wrong".format(*totals))


def known(seeds):
    table(TEN, seeds)


def more(seeds):
    table(MORE, max(seeds // 5, 1), max_seconds=90)


def unseen(seeds):
    table(UNSEEN, max(seeds // 5, 1), max_seconds=90)


def materials(_):
    """By the wall clock, so it needs idle cores."""
    command = Path(sys.executable).with_name("ensemble-annealing")
    for file in sorted(files.glob("*/exchange.out")) if (files := folder("tb2j")) else ():
        with tempfile.TemporaryDirectory() as empty:
            start = time.perf_counter()
            subprocess.run([command, "critical", file], cwd=empty, capture_output=True, check=True)
            seconds = time.perf_counter() - start
            found = json.loads(next(Path(empty).glob("*/summary.json")).read_text())
        print(
            f"{file.parent.name}: {found['temperature']:.1f} ± {found['temperature_error']:.1f} K "
            f"from {found['sites']} sites, {len(found['warnings'])} warnings; {seconds:.0f} s",
            flush=True,
        )


def wider(_):
    """CrI3 again, from lattices twice as wide as the three largest of a default search."""
    if not (files := folder("tb2j")):
        return
    model = ea.Magnet.from_file(files / "CrI3-abacus" / "exchange.out")
    found, runs = ea.find_transition(model, seed=1, progress=False), []
    sampler, beta = Sampler(np.random.default_rng(1), 2, None, lambda: None), found.beta
    print(found, flush=True)
    for run in found.runs[-3:]:
        doubled = model.resized(2 * run.model.lattice.size[0])
        cold = beta * (1 + 3 / run.model.lattice.size[0] / 2)
        sampled = sampler.annealed(doubled, ea.Canonical((0, cold)))
        runs.append(sampler.tempered(sampled, (0.995 * beta, 1.005 * beta), 60_000).run)
    print(ea.critical_point(runs))
    for small, large in itertools.pairwise(runs):
        crossed = brentq(
            lambda b, s=small, g=large: s.binder(b) - g.binder(b), 0.9 * beta, 1.02 * beta
        )
        kelvin = 1 / (model.boltzmann * crossed)
        print(
            f"the cumulants of {small.model.sites} and {large.model.sites} cross at {kelvin:.2f} K"
        )


def peers(seeds):
    for tolerance in (0.004, 0.01):
        print(f"aiming at {tolerance:.1%}", flush=True)
        _beside_scans(tolerance, seeds)


def _beside_scans(tolerance, seeds):
    """The cost of a scatter is CPU time × variance of T_c, here for the cubic Heisenberg magnet."""
    model = ea.Magnet(ea.Lattice("cubic", 6), "heisenberg")
    timed(model, 0)  # compiles
    found, seconds = zip(
        *(timed(model, seed, tolerance=tolerance) for seed in range(2 * seeds)), strict=True
    )
    sides = [found[0].runs[k].model.lattice.size[0] for k in (0, -1)]
    ours = _report("ours", [each.temperature for each in found], seconds)
    for name, (scan, sweeps) in SCANS.items():
        try:
            crossings_by(scan, sides, 40, [0])
        except ImportError:
            print(f"skipped {name}, which is not installed")
            continue
        results = crossings_by(scan, sides, sweeps, range(1, 1 + 2 * seeds))
        cost = _report(f"{name}, L = {sides}", *results)
        print(f"    we reach the same scatter {cost / ours:.0f} times sooner", flush=True)


def _report(name, temperatures, seconds):
    mean, scatter = np.mean(temperatures), np.std(temperatures, ddof=1)
    print(f"{name}: T_c = {mean:.4f}, scatter {scatter:.4f}, {np.mean(seconds):.1f} s", flush=True)
    return np.mean(seconds) * scatter**2


if __name__ == "__main__":
    parts = {part.__name__: part for part in [known, more, unseen, materials, wider, peers]}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=[*parts])
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    for name in arguments.parts:
        print(f"\n{name}", flush=True)
        parts[name](arguments.seeds)
