"""Comparisons of a run with its model's exact density of states."""

import numpy as np

import ensemble_annealing as ea


def quietly(model, ensemble=None, **settings):
    """A run whose warnings are left in `run.warnings`."""
    annealer = ea.Annealer(model, ensemble, **{"seed": 1, **settings})
    for _ in annealer:
        pass
    return annealer.result(quiet=True)


def deviations(dos, exact):
    """ln g minus the exact value at the levels with E ≤ 0, and the stated errors there."""
    below = dos.energies <= 0
    truth = exact.log_g[np.searchsorted(exact.energies, dos.energies[below])]
    return dos.log_g[below] - truth, dos.log_g_error[below]


def error(run):
    return np.abs(deviations(run.dos, run.model.exact_dos())[0]).mean()


def z_score(dos, exact, beta=1.0):
    return (dos.log_z(beta) - exact.log_z(beta)) / dos.log_z_error(beta)


def assert_same_bits(first, second):
    for name in ("energies", "log_g", "log_g_error"):
        np.testing.assert_array_equal(getattr(first.dos, name), getattr(second.dos, name))
    np.testing.assert_array_equal(first.best_state, second.best_state)
    assert first.schedule.equals(second.schedule)
    assert (first.warnings, first.calls) == (second.warnings, second.calls)


def posterior_of(problem):
    return ea.Posterior(problem.log_likelihood, problem.prior)


def assert_right(run, log_z):
    assert run.warnings == []
    assert abs(run.dos.log_z(1) - log_z) < 4 * run.dos.log_z_error(1)
