"""The square antiferromagnet at 16 × 16, from h = 0 to 5: one map, beside two other ways to it.

The error is the root mean square of ln Z over 21 fields and 20 β, against a far longer map. Peers
are run until they match the map's error. Times are CPU seconds on one thread, after compiling.
Separate runs are made at just these fields, so unlike the others they know nothing in between.

    python benchmarks/map_speed.py [peers] [memory] [--seeds 4]
"""

import argparse
import itertools
import time
import tracemalloc
import warnings

import numpy as np
from scipy.special import logsumexp

import ensemble_annealing as ea
from _wang_landau import in_energy_and_magnetisation

SIZE, FIELDS, BETAS = 16, np.linspace(0, 5, 21), np.geomspace(0.1, 4, 20)
QUIET = {"threads": 1, "progress": False}
LONGEST = 45  # seconds of Wang–Landau for each seed; beyond, its error is taken to fall as 1/√t


def magnet(field=0.0):
    return ea.Magnet(ea.Lattice("square", SIZE), exchange=-1, field=field)


def by_one_map(seed, tolerance):
    diagram = ea.phase_diagram(magnet(), field=(0, 5), tolerance=tolerance, seed=seed, **QUIET)
    return diagram.log_z(BETAS[:, None], FIELDS)


def by_separate_runs(seed, tolerance):
    runs = (
        ea.anneal(magnet(h), ea.Canonical(4.0), tolerance=tolerance, seed=100 * seed + k, **QUIET)
        for k, h in enumerate(FIELDS)
    )
    return np.transpose([run.dos.log_z(BETAS) for run in runs])


def measured(method, tolerance, seeds, truth):
    """Seconds and error."""
    start = time.process_time()
    found = np.array([method(seed, tolerance) for seed in range(seeds)])
    seconds, error = (time.process_time() - start) / seeds, np.sqrt(((found - truth) ** 2).mean())
    print(
        f"{method.__name__}, tolerance {tolerance}: {seconds:.1f} s, error {error:.3f}", flush=True
    )
    return seconds, error


def wang_landau(seeds, truth, trimmed):
    """Seconds and errors along the way. The first seed sets the length for all."""
    next(in_energy_and_magnetisation(4, 0, trimmed))
    walks = [[] for _ in range(seeds)]
    start = time.process_time()
    for seed, walk in enumerate(walks):
        for levels in itertools.islice(
            in_energy_and_magnetisation(SIZE, seed, trimmed), 7, None, 8
        ):
            walk.append(levels)
            if len(walk) == len(walks[0]) if seed else time.process_time() > start + LONGEST:
                break
    seconds = (time.process_time() - start) / seeds * np.linspace(0, 1, len(walks[0]) + 1)[1:]
    squares = [[((_log_z(*levels) - truth) ** 2).mean() for levels in walk] for walk in walks]
    return seconds, np.sqrt(np.mean(squares, axis=0))


def _log_z(energies, totals, log_g):
    pulls = BETAS[:, None, None] * FIELDS[:, None] * totals
    both_signs = np.logaddexp(pulls, -pulls) - np.log(2)
    return logsumexp(log_g - BETAS[:, None, None] * energies + both_signs, axis=-1)


def time_to(target, seconds, errors):
    """From ever longer runs: between two of them, or beyond the last as 1/√t."""
    seconds, errors = np.array(seconds), np.minimum.accumulate(errors)
    if errors[-1] > target:
        return seconds[-1] * (errors[-1] / target) ** 2
    return np.exp(np.interp(np.log(target), np.log(errors[::-1]), np.log(seconds[::-1])))


def peers(seeds):
    truth = by_one_map(1000, 0.015)
    known = ea.Ising(SIZE).exact_dos().log_z(BETAS)
    print(f"The long map is off by at most {np.abs(truth[:, 0] - known).max():.3f} at h = 0.")
    by_separate_runs(1000, 1.0)
    ours = {
        tolerance: measured(by_one_map, tolerance, 6 * seeds, truth) for tolerance in (0.1, 0.05)
    }
    apart = [
        measured(by_separate_runs, each, seeds // 2, truth) for each in (0.3, 0.1, 0.05, 0.025)
    ]
    others = {"separate runs": list(zip(*apart, strict=True))}
    for name, trimmed in [("Wang–Landau", False), ("Wang–Landau on half the plane", True)]:
        others[name] = seconds, errors = wang_landau(seeds, truth, trimmed)
        print(f"{name}: {seconds[-1]:.0f} s, error {errors[-1]:.3f}", flush=True)
    for tolerance, (seconds, error) in ours.items():
        for name, peer in others.items():
            ratio = time_to(error, *peer) / seconds
            print(f"At tolerance {tolerance}: {ratio:.1f} times sooner than {name}")


def memory():
    """The most that Python and NumPy hold at once."""
    by_one_map(0, 0.3)
    for size in (16, 32):
        model = ea.Magnet(ea.Lattice("square", size), exchange=-1)
        tracemalloc.start()
        count = len(ea.phase_diagram(model, field=(0, 5), seed=1, **QUIET).ensembles)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"{size} × {size}: {count} ensembles, {peak:.0f} MB, {peak / count:.2f} MB for each")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["peers", "memory"])
    parser.add_argument("--seeds", type=int, default=4)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if "peers" in options.parts:
        peers(options.seeds)
    if "memory" in options.parts:
        memory()
