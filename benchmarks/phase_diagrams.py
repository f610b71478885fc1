"""Are a map's errors right? Many seeds of each problem, at random points, against exact values.

A miss is more than four errors off. It is silent if the map has no warning.

    python benchmarks/phase_diagrams.py [--seeds 20] [--unseen] [name ...]
"""

import argparse
import time
import warnings

import numpy as np

from _maps import MAPS, UNSEEN, exact, mapped

QUANTITIES = ["log_z", "conjugate", "heat_capacity", "entropy"]
POINTS = 10  # for each seed
# The exact values come from finite differences, which are no better than this.
DIGITS = np.array([1e-9, 1e-5, 1e-4, 1e-4])


def measure(problem, seed, threads):
    """(points, quantities) deviations and errors; and the map."""
    diagram = mapped(problem, seed=seed, threads=threads, progress=False)
    rng = np.random.default_rng([seed, 1])
    # As many points in the hottest quarter as in the rest, since most happens there.
    betas = diagram.cold_beta * rng.uniform(0.03, 1, POINTS) ** 2
    values = rng.uniform(*diagram.values, POINTS)
    table = diagram.table(betas, values)
    truth = np.array([exact(problem, *point) for point in zip(betas, values, strict=True)])
    errors = np.hypot(table[[f"{name}_error" for name in QUANTITIES]].to_numpy(), DIGITS)
    return table[QUANTITIES].to_numpy() - truth, errors, diagram


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--unseen", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    problems = {name: (MAPS | UNSEEN)[name] for name in options.names}
    print("| Map | Ensembles | CPU s | Warned | Silent misses | Within 2 errors | ", end="")
    print("Worst, in errors | ln Z off: rms, most | Largest stated error |\n" + "|---" * 9 + "|")
    for name, problem in (problems or (UNSEEN if options.unseen else MAPS)).items():
        rows, start = [], time.process_time()
        for seed in range(options.first_seed, options.first_seed + options.seeds):
            off, errors, diagram = measure(problem, seed, options.threads)
            facts = len(diagram.ensembles), bool(diagram.warnings), diagram.largest_error
            rows.append((off, errors, *facts))
        off, errors, ensembles, warned, stated = map(np.array, zip(*rows, strict=True))
        scores, log_z = np.abs(off / errors), np.abs(off[..., 0])
        print(
            f"| {name} | {ensembles.mean():.0f} | {(time.process_time() - start) / len(rows):.0f} "
            f"| {warned.sum()} | {(scores[~warned] > 4).sum()} of {scores[~warned].size} "
            f"| {(scores <= 2).mean():.1%} | {scores.max():.1f} "
            f"| {np.sqrt((log_z**2).mean()):.3f}, {log_z.max():.3f} | {stated.max():.3f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
