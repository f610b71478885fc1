import math

import numpy as np
import pytest
from scipy import special, stats

import ensemble_annealing as ea

COVARIANCE = np.array([[4.0, -1.8], [-1.8, 1.0]])
NEW = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")


def draws(prior, count=4000):
    return ea.Potential(np.sum, prior).random_states(count, np.random.default_rng(0))


def assert_evidence(model, exact, **settings):
    run = ea.anneal(model, seed=1, **settings)
    assert run.warnings == []
    assert abs(run.dos.log_z(1) - exact) < 4 * run.dos.log_z_error(1) < 0.8
    return run


@pytest.mark.parametrize(
    "distribution",
    [
        stats.poisson(3),
        stats.poisson(1e6),
        stats.randint(-3, 100_000),
        stats.bernoulli(0.2),
        stats.geom(0.01, loc=0.5),
        stats.rv_discrete(values=([0.5, 2.25, 7], [0.2, 0.5, 0.3])),
    ],
)
def test_discrete_priors_have_their_very_quantiles(distribution):
    values, coordinates = draws([distribution], 500).T
    np.testing.assert_array_equal(values, distribution.ppf(special.ndtr(coordinates)))


@NEW
def test_the_newer_distributions_and_bounds():
    new = [
        stats.Normal(mu=1, sigma=2),
        stats.Binomial(n=9, p=0.3),
        stats.exp(stats.Normal()),
        (2, 5),
    ]
    old = [stats.norm(1, 2), stats.binom(9, 0.3), stats.lognorm(1), stats.uniform(2, 3)]
    assert draws(new) == pytest.approx(draws(old), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    "distribution",
    [stats.gamma(0.001, scale=1000), stats.invgamma(0.001, scale=0.001), stats.beta(0.002, 0.002)],
)
def test_vague_priors_keep_their_quantiles_as_far_as_floating_point_goes(distribution):
    values, coordinates = draws([distribution], 20_000).T
    within = (values > 1e-290) & (values < min(1e290, distribution.support()[1] - 1e-9))
    assert within.mean() > 0.3
    assert distribution.cdf(values[within]) == pytest.approx(
        special.ndtr(coordinates[within]), abs=2e-5
    )


def test_the_evidence_under_a_vague_gamma_prior():
    a, count, squares = 0.001, 10, 7.0
    model = ea.Posterior(
        lambda p: count / 2 * math.log(p["precision"]) - p["precision"] * squares / 2,
        {"precision": stats.gamma(a, scale=1 / a)},
    )
    shape = a + count / 2
    exact = (
        a * math.log(a) - math.lgamma(a) + math.lgamma(shape) - shape * math.log(a + squares / 2)
    )
    assert_evidence(model, exact)


@pytest.mark.parametrize("vectorised", [False, True])
def test_a_dict_with_a_fixed_number_a_vector_and_a_whole_number(vectorised):
    def log_likelihood(p):
        return -np.sum(p["v"] ** 2, axis=-1) / (2 * p["variance"]) + p["n"] * math.log(0.5)

    vector = stats.multivariate_normal([1, 2], COVARIANCE)
    prior = {"v": vector, "variance": 0.25, "n": stats.poisson(3)}
    model = ea.Posterior(log_likelihood, prior, vectorised=vectorised)
    blurred = stats.multivariate_normal([1, 2], COVARIANCE + 0.25 * np.eye(2))
    run = assert_evidence(model, blurred.logpdf([0, 0]) + math.log(2 * math.pi * 0.25) - 1.5)
    assert model.names == ("v[0]", "v[1]", "n")
    assert run.average(lambda x: x[2], 1) == pytest.approx(1.5, abs=0.25)


def test_a_gradient_by_name_passes_through_correlations():
    model = ea.Posterior(
        lambda p: -p["v"] @ p["v"] / 2,
        {"v": stats.multivariate_normal([1, 2], COVARIANCE)},
        gradient=lambda p: {"v": -p["v"]},
        kernel="hybrid",
    )
    exact = stats.multivariate_normal([1, 2], COVARIANCE + np.eye(2)).logpdf([0, 0])
    run = assert_evidence(model, exact + math.log(2 * math.pi), walkers=10, sweeps=40)
    assert run.schedule.acceptance.min() > 0.5


def test_vectorised_functions_give_the_same_run():
    def log_likelihood(x):
        return -(x[..., 0] ** 2) - x[..., 1] ** 2

    one, many = (
        ea.anneal(ea.Posterior(log_likelihood, lambda u: 8 * u - 4, 2, vectorised=each), seed=1)
        for each in (False, True)
    )
    assert one.calls == many.calls
    assert one.dos.log_z(1) == pytest.approx(many.dos.log_z(1), abs=1e-6)


@pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")
@pytest.mark.parametrize("gradient", [None, lambda x: 2 * x])
def test_walkers_call_a_vectorised_function_together_and_make_the_same_chains(gradient):
    def energy(x):
        sizes.append(len(x) if x.ndim == 2 else 1)
        return np.where(x[..., 0] < -1, np.inf, x[..., 0] * x[..., 0] + x[..., 1] * x[..., 1])

    runs, sizes = [], []
    for vectorised in (False, True):
        model = ea.Potential(energy, [(-4, 4)] * 2, gradient=gradient, vectorised=vectorised)
        sizes.clear()
        run = ea.anneal(model, ea.Canonical((0, 1)), walkers=20, sweeps=20, seed=1)
        runs.append(ea.parallel_tempering(model, [0, 0.3, 1], start=run, exchanges=100, seed=2))
    np.testing.assert_allclose(runs[0].dos.energies, runs[1].dos.energies, 1e-12)
    assert sizes.count(20) >= 20 * len(run.schedule.query("beta > 0"))
    assert gradient or 1 not in sizes


class OnlyADensity(stats.rv_continuous):
    def _pdf(self, x):
        return 1 / (np.pi * (1 + x**2))


@pytest.mark.parametrize(
    ("distribution", "exact"),
    [
        (OnlyADensity()(1e3, 1e-3), stats.cauchy(1e3, 1e-3)),
        (stats.vonmises(2), None),
        (stats.vonmises(1000, loc=3), None),
        (stats.foldnorm(2), None),
        (stats.exponnorm(1.5), None),
    ],
)
def test_priors_with_no_formula_for_their_quantiles(distribution, exact, monkeypatch):
    searched, search = [], stats.rv_continuous._ppf_single
    monkeypatch.setattr(
        stats.rv_continuous, "_ppf_single", lambda *given: searched.append(1) or search(*given)
    )
    distribution = distribution.dist(*distribution.args, **distribution.kwds)
    values, coordinates = draws([distribution], 500).T
    shares = (exact or distribution).cdf(values)
    np.testing.assert_allclose(shares, special.ndtr(coordinates), 1e-3, 1e-6)
    assert len(searched) <= 3


def test_a_von_mises_prior_is_one_turn_of_a_circle():
    model = ea.Posterior(lambda x: 3 * np.cos(x[0] - 3), [stats.vonmises(2)], periodic=[0])
    assert_evidence(model, math.log(special.i0(abs(2 + 3 * np.exp(3j))) / special.i0(2)))
