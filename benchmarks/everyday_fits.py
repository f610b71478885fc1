"""How often a fit on defaults turns to walkers, and how often it loses a narrow mode.

Usage: everyday_fits.py [walkers] [narrow]. The seeds count from 0, and each draws its own problem.
"""

import sys
import warnings

import numpy as np
from scipy import stats

import ensemble_annealing as ea

QUIETLY = {"threads": 1, "progress": False}
X = np.linspace(0, 10, 60)


def lines(p):
    """Each line has a height and a place, as in the tutorial."""
    return (p[:, 0::2, None] * np.exp(-((X - p[:, 1::2, None]) ** 2) / 2)).sum(axis=1)


def decays(p):
    """Each decay has an amplitude and a rate."""
    return (p[:, 0::2, None] * np.exp(-p[:, 1::2, None] * X)).sum(axis=1)


LINE, TWO_LINES = [(0, 2), (0, 10)], [1.0, 4.2, 0.6, 5.8]
DECAY, TWO_DECAYS = [(0, 5), stats.loguniform(0.01, 10)], [3.0, 0.4, 2.0, 1.3]
CURVES = {
    "two lines": (lines, TWO_LINES, LINE * 2),
    "three lines": (lines, TWO_LINES, LINE * 3),
    "two decays": (decays, TWO_DECAYS, DECAY * 2),
    "three decays": (decays, TWO_DECAYS, DECAY * 3),
}


def fit(curve, truth, prior, seed):
    data = curve(np.array([truth]))[0] + np.random.default_rng(seed).normal(0, 0.1, len(X))

    def log_likelihood(p):
        return -np.sum(((data - curve(p)) / 0.1) ** 2, axis=1) / 2

    return ea.Posterior(log_likelihood, prior, vectorised=True)


def until_walkers(model, seed):
    """To save time, a run is left as soon as it has turned to walkers."""
    annealer = ea.Annealer(model, seed=seed, threads=1)
    for event in annealer:
        if getattr(event, "sweeps", 0):
            break
    return annealer.result()


def walkers():
    for name, problem in CURVES.items():
        runs = [until_walkers(fit(*problem, seed), seed) for seed in range(10)]
        turned = [seed for seed, run in enumerate(runs) if run.search["gave_way"]]
        others = [run.calls for seed, run in enumerate(runs) if seed not in turned]
        print(f"{name}: {len(turned)} of 10 turn to walkers; the others take {sorted(others)}")
        if turned:
            run = ea.anneal(fit(*problem, turned[0]), seed=turned[0], **QUIETLY)
            error = run.dos.log_z_error(1)
            print(f"  the first takes {run.calls} calls, for an error of {error:.3f}: {run}")


def two_modes(dim, width, seed):
    """Gaussians of equal weight in a prior that is 20 wide. The broad one has a width of 1."""
    centres = np.random.default_rng(seed).uniform(-5, 5, (2, dim))
    widths = np.array([1.0, width])

    def log_likelihood(p):
        squares = ((p[:, None] - centres) ** 2).sum(axis=2) / widths**2
        logs = -squares / 2 - dim * np.log(widths * np.sqrt(2 * np.pi) / 20)
        return np.logaddexp(logs[:, 0], logs[:, 1]) - np.log(2)  # so that ln Z = 0

    return ea.Posterior(log_likelihood, [(-10, 10)] * dim, vectorised=True)


def silent_losses(runs):
    return sum(run.dos.log_z(1) < -0.5 and not run.warnings for run in runs)


def narrow():
    for dim, width in [(2, 0.2), (2, 0.04), (2, 0.01), (4, 0.25), (4, 0.1), (8, 0.5), (8, 0.25)]:
        runs = [ea.anneal(two_modes(dim, width, seed), seed=seed, **QUIETLY) for seed in range(20)]
        lost, warned = silent_losses(runs), sum(bool(run.warnings) for run in runs)
        print(f"{dim} parameters, width {width}: of 20, {lost} lose it silently, {warned} warn")
    longer = {"max_calls": 200_000, **QUIETLY}
    runs = [ea.anneal(two_modes(4, 0.1, seed), seed=seed, **longer) for seed in range(5)]
    print(f"4 parameters, width 0.1, 200,000 calls: of 5, {silent_losses(runs)} lose it silently")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ["walkers", "narrow"]:
        {"walkers": walkers, "narrow": narrow}[part]()
