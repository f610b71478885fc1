"""One of bilby's own examples, with dynesty and then with only the sampler's name changed.

python benchmarks/with_bilby.py

The problem and its settings are those of examples/core_examples/linear_regression_unknown_noise.py
in bilby (Ashton et al. 2019, arXiv:1811.02042): a straight line through noise of unknown size.
"""

import tempfile
import time
from contextlib import redirect_stdout
from io import StringIO

import bilby
import numpy as np
from bilby.core.prior import Uniform
from bilby.core.utils import random
from scipy.special import logsumexp

from _lattices import report

TIMES = np.arange(100) / 10
BOUNDS = {"m": (0, 5), "c": (-2, 2), "sigma": (0, 10)}


def line(times, m, c):
    return m * times + c


class Counted(bilby.core.likelihood.GaussianLikelihood):
    """Both samplers are counted alike, with bilby's own trial calls."""

    calls = 0

    def log_likelihood(self, parameters=None):
        self.calls += 1
        return super().log_likelihood(parameters=parameters)


def exact_log_z(data, cells=1000):
    """By the midpoint rule, whose cells are a few times narrower than the posterior."""
    m, c, sigmas = (np.linspace(*ends, 2 * cells + 1)[1::2] for ends in BOUNDS.values())
    squares = np.array([((data - line(TIMES, slope, c[:, None])) ** 2).sum(axis=1) for slope in m])
    near = squares[squares < 3 * squares.min()]  # the rest has under 1e-20 of the weight
    terms = [
        logsumexp(-near / (2 * s**2)) - len(data) * np.log(2 * np.pi * s**2) / 2 for s in sigmas
    ]
    return logsumexp(terms) - 3 * np.log(cells)


def main():
    bilby.core.utils.logger.setLevel("ERROR")
    for sampler in ("dynesty", "ensemble_annealing"):
        random.seed(123)
        data = line(TIMES, 0.5, 0.2) + random.rng.normal(0, 1, len(TIMES))
        likelihood, start = Counted(TIMES, data, line), time.process_time()
        priors = {name: Uniform(*ends, name) for name, ends in BOUNDS.items()}
        with tempfile.TemporaryDirectory() as outdir, redirect_stdout(StringIO()):
            result = bilby.run_sampler(
                likelihood, priors, sampler=sampler, npoints=250, outdir=outdir
            )
        seconds, exact = time.process_time() - start, exact_log_z(data)
        figure = (
            f"ln Z = {result.log_evidence:.3f} ± {result.log_evidence_err:.3f}, "
            f"{likelihood.calls:,} calls, {len(result.posterior):,} samples "
            f"({result.posterior.m.nunique():,} different), {seconds:.1f} CPU s"
        )
        holds = abs(result.log_evidence - exact) < 4 * result.log_evidence_err
        report(sampler, figure, f"within four errors of the exact {exact:.3f}", holds)


if __name__ == "__main__":
    main()
