"""What the lattice benchmarks share: the error of a run, and a line of the report."""

import warnings

import numpy as np

import ensemble_annealing as ea

warnings.simplefilter("ignore", ea.AnnealingWarning)  # the benchmarks read `run.warnings`


def deviations(run):
    """ln g minus the exact value, and its stated error, at the levels with E ≤ 0."""
    exact, dos = run.model.exact_dos(), run.dos
    below = dos.energies <= 0
    truth = exact.log_g[np.searchsorted(exact.energies, dos.energies[below])]
    return dos.log_g[below] - truth, dos.log_g_error[below]


def error(run):
    """The mean |ln g − exact ln g| over the levels with E ≤ 0, with no shift."""
    return float(np.abs(deviations(run)[0]).mean())


def report(what, figure, target, holds):
    print(f"{'ok  ' if holds else 'MISS'} {what}: {figure} (target: {target})", flush=True)
