"""The time to a given error, beside the first release, which is taken from this git repository.

Usage: first_release.py [part …]. The parts are the names in `PARTS`. Each side runs on one thread,
in a process of its own, and gets the best of the listed settings. The time to an error is CPU time
× (stated error / that error)², and the true error is printed where it is known. Seeds count from 0.
"""

import sys
import time

import numpy as np

import ensemble_annealing as ea
from _lattices import deviations, report
from _releases import CHECKOUT, checked_out, under

FIRST_RELEASE = "c1965f3"


def of_log_g(run):
    off, stated = deviations(run)
    return stated.mean(), np.abs(off).mean()


def of_log_z(run):
    beta, known = run.model.scales.beta, isinstance(run.model, ea.Ising)
    off = run.dos.log_z(beta) - run.model.exact_dos().log_z(beta) if known else np.nan
    return run.dos.log_z_error(beta), abs(off)


FOLDING = [{"divergence": 0.1, "sweeps": 60}]
PARTS = {  # the model, its error, the error wanted, the settings, the seeds and the target
    "ising_32": (lambda: ea.Ising(32), of_log_g, 0.01, [{}, {"divergence": 0.1}], 12, 2),
    "ising_128": (lambda: ea.Ising(128), of_log_z, 0.05, [{"divergence": 0.03}], 1, 5),
    "trp_cage": (lambda: ea.GoProtein("1L2Y"), of_log_z, 0.1, FOLDING, 3, 3),
    "fyn_sh3": (lambda: ea.GoProtein("1SHF"), of_log_z, 0.3, FOLDING, 1, 3),
}


def measure(part):
    """For each setting, the means of the seconds, the stated error and the true one."""
    make, error_of, _, settings, seeds, _ = PARTS[part]
    model, quiet = make(), {"threads": 1, "progress": False}
    ea.anneal(model, ea.Canonical((0, 1e-3)), divergence=10, seed=0, **quiet)  # compiles

    def once(setting, seed):
        start = time.process_time()
        run = ea.anneal(model, seed=seed, **setting, **quiet)
        return time.process_time() - start, *error_of(run)

    means = [np.mean([once(each, seed) for seed in range(seeds)], axis=0) for each in settings]
    return np.array(means).tolist()


def time_to_error(part, label, root):
    costs = []
    for setting, (seconds, stated, true) in zip(
        PARTS[part][3], under(root, measure, part), strict=True
    ):
        costs.append(seconds * (stated / PARTS[part][2]) ** 2)
        print(f"     {label}, {setting}: {stated:.4f} stated, {true:.4f} true, in {seconds:.1f} s")
    return min(costs)


def main(parts):
    with checked_out(FIRST_RELEASE) as folder:
        for part in parts:
            first = time_to_error(part, "first release", folder)
            now, (*_, wanted, _, _, target) = time_to_error(part, "now", CHECKOUT), PARTS[part]
            figure = f"{first / now:.2f} times sooner, in {now:.3g} s"
            report(f"{part}, time to {wanted}", figure, target, first >= target * now)


if __name__ == "__main__":
    main(sys.argv[1:] or PARTS)
