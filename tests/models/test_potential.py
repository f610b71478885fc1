import math
import pickle
import re

import numba
import numpy as np
import pytest
from scipy import stats

import ensemble_annealing as ea

BOX = [stats.uniform(-5, 10)] * 2
LOG_Z = math.log(2 * math.pi / 100)  # of the bell in the box


def bell(x):
    return -(x[0] ** 2 + x[1] ** 2) / 2


def to_box(u):
    return 10 * u - 5


def assert_evidence(run, exact, beta=1.0):
    assert run.warnings == []
    assert abs(run.dos.log_z(beta) - exact) <= 4 * run.dos.log_z_error(beta) + 1e-9
    assert run.dos.log_z_error(beta) < 0.2


@pytest.fixture(scope="module")
def bell_run():
    return ea.anneal(ea.Posterior(bell, BOX, names=["a", "b"]), seed=1)


@pytest.mark.parametrize(
    ("function", "prior", "exact"),
    [
        (
            lambda x: (2 + math.cos(x[0] / 2) * math.cos(x[1] / 2)) ** 5,
            [stats.uniform(0, 10 * math.pi)] * 2,
            235.85594,
        ),
        (lambda x: math.log(10) * (x @ x < 1), [stats.uniform(-3, 6)] * 2, 0.57964),
        (lambda x: 0 if x @ x < 1 else -math.inf, [stats.uniform(-3, 6)] * 2, -2.43879),
        (lambda x: -2 * (x - 2) ** 2, [stats.cauchy()], -2.41490),
        (lambda x: 3, BOX, 3),
        (lambda x: bell(x) if x[0] > 0 else -1e300, BOX, LOG_Z - math.log(2)),
        (lambda x: bell(x) if x[0] > 0 else -1e30, BOX, LOG_Z - math.log(2)),
        (lambda x: -50 * (x[0] - 10) ** 2, [stats.norm()], -50 / 1.01 - math.log(101) / 2),
    ],
    ids=["egg box", "plateau", "forbidden", "Cauchy", "constant", "1e300", "1e30", "far tail"],
)
def test_evidence_on_defaults(function, prior, exact):
    assert_evidence(ea.anneal(ea.Posterior(function, prior), seed=1), exact)


def test_correlated_and_badly_scaled_parameters():
    @numba.njit
    def ridge(x):
        return -(((x[0] + x[1]) / 1e-3) ** 2) / 2 - (x[0] - x[1]) ** 2 / 2 - (x[2] / 1e-4) ** 2 / 2

    run = ea.anneal(ea.Posterior(ridge, BOX[0], dim=3), seed=1)
    assert_evidence(run, math.log((2 * math.pi) ** 1.5 * 1e-7 / 2 / 1000))


@pytest.mark.parametrize(("scale", "shift"), [(1e12, 0), (1e-12, 0), (1, 1e6)])
def test_the_unit_and_the_zero_of_energy_do_not_matter(scale, shift):
    model = ea.Potential(lambda x: shift - scale * bell(x), BOX)
    run = ea.anneal(model, ea.Canonical((0, 1 / scale)), seed=1)
    plain = ea.anneal(ea.Potential(lambda x: -bell(x), BOX), seed=1)
    assert_evidence(run, LOG_Z - shift, 1 / scale)
    assert scale * run.schedule.beta.to_numpy() == pytest.approx(plain.schedule.beta, rel=0.05)


@pytest.mark.parametrize("walkers", [1, 2])
def test_very_few_walkers(walkers):
    assert_evidence(ea.anneal(ea.Posterior(bell, BOX), walkers=walkers, sweeps=2000, seed=1), LOG_Z)


def test_a_hidden_peak_is_named_and_the_step_ensemble_finds_it():
    @numba.njit
    def spiked(x):
        broad = -(x[0] ** 2 + x[1] ** 2) / 2
        return np.logaddexp(broad, math.log(9e8) + 1e8 * broad)

    model = ea.Posterior(spiked, BOX)
    with pytest.warns(ea.AnnealingWarning, match=r"narrow peak.*Step\(\)"):
        ea.anneal(model, sweeps=100, seed=1)
    assert_evidence(ea.anneal(model, seed=1), LOG_Z + math.log(10))
    assert_evidence(ea.anneal(model, ea.Step(), divergence=1, seed=1), LOG_Z + math.log(10))


@pytest.mark.parametrize("kernel", ["metropolis", "gradient_free", "hybrid", "auto"])
@pytest.mark.parametrize("prior", [BOX, to_box], ids=["scipy", "transform"])
def test_every_kernel_with_either_prior(kernel, prior):
    model = ea.Posterior(bell, prior, 2, np.negative, kernel=kernel)
    run = ea.anneal(model, walkers=10, seed=1)
    assert_evidence(run, LOG_Z)
    assert run.schedule.acceptance.min() > 0.15


def test_compiled_functions_give_the_same_run_on_any_threads_and_never_enter_python():
    plain = ea.Posterior(bell, to_box, 2, np.negative)
    compiled = ea.Posterior(numba.njit(bell), numba.njit(to_box), 2, numba.njit(lambda x: -x))
    assert compiled.kernel().threaded
    assert not plain.kernel().threaded
    runs = [ea.anneal(compiled, seed=1, threads=threads) for threads in (1, 2)]
    np.testing.assert_array_equal(runs[0].dos.log_g, runs[1].dos.log_g)
    assert_evidence(runs[0], LOG_Z)


def test_calls_are_counted_and_the_function_may_spoil_its_argument():
    calls = []

    def counting(x):
        calls.append(value := bell(x))
        x[:] = 99
        return value

    run = ea.anneal(ea.Posterior(counting, BOX), seed=1)
    assert run.calls == len(calls)
    assert np.abs(run.sample(0, 100)).max() <= 5


def test_users_see_their_own_parameters(bell_run):
    assert (
        bell_run.model.energy(bell_run.best_state)
        == bell_run.best_energy
        == -bell(bell_run.best_state)
    )
    assert bell_run.sample(1, 7).shape == (7, 2)
    squares, errors = bell_run.average(np.square, 1), bell_run.average_error(np.square, 1)
    assert (np.abs(squares - 1) < 4 * errors).all()


def test_arviz(bell_run):
    pytest.importorskip("arviz")
    posterior = bell_run.to_arviz(n=50, seed=2).posterior
    np.testing.assert_array_equal(posterior["b"], bell_run.sample(1, 50, seed=2)[None, :, 1])


@pytest.mark.parametrize("function", [bell, numba.njit(bell)])
def test_a_model_that_has_been_used_can_be_pickled(function):
    model, state = ea.Posterior(function, BOX), np.array([1.0, 2.0])
    assert model.energy(state) == pickle.loads(pickle.dumps(model)).energy(state) == 2.5


@pytest.mark.parametrize(
    "distribution",
    [
        stats.norm(3, 2),
        stats.cauchy(),
        stats.loguniform(1e-9, 1e9),
        stats.beta(0.5, 2),
        stats.gamma(0.3),
        stats.triang(0.2),
        stats.truncnorm(1, 4),
        stats.invgamma(2),
        stats.t(3),
    ],
    ids=lambda distribution: distribution.dist.name,
)
def test_priors_keep_their_quantiles(distribution):
    states = ea.Potential(np.sum, [distribution]).random_states(2000, np.random.default_rng(0))
    assert distribution.cdf(states[:, 0]) == pytest.approx(stats.norm.cdf(states[:, 1]), abs=1e-6)


def raising(x):
    if abs(x[0]) + abs(x[1]) < 0.03:
        raise ZeroDivisionError("too close")
    return -(x[0] ** 2 + x[1] ** 2) / 2


def returning(value):
    return lambda x: value if abs(x[0]) + abs(x[1]) < 0.03 else -(x[0] ** 2 + x[1] ** 2) / 2


@pytest.mark.parametrize(
    ("function", "kind"),
    [
        (raising, ZeroDivisionError),
        (numba.njit(raising), ZeroDivisionError),
        *((returning(value), ValueError) for value in (math.nan, math.inf, [1, 2], None, "1", 1j)),
        *((numba.njit(returning(value)), ValueError) for value in (math.nan, math.inf, None)),
    ],
)
def test_a_failure_shows_its_point_and_leaves_the_run_so_far(function, kind):
    with pytest.raises(kind, match="log_likelihood") as caught:
        ea.anneal(ea.Posterior(function, BOX), seed=1)
    point = re.search(r"at \[(.*?), (.*?)\]", str(caught.value)).groups()
    assert sum(abs(float(number)) for number in point) < 0.03
    assert caught.value.run.stop_reason == "failed"


def test_ctrl_c_inside_the_function_returns_the_run_so_far():
    def interrupted(x):
        if x @ x < 1e-3:
            raise KeyboardInterrupt
        return bell(x)

    with pytest.warns(ea.AnnealingWarning, match="interrupted"):
        assert ea.anneal(ea.Posterior(interrupted, BOX), seed=1).stop_reason == "interrupted"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"gradient": np.positive}, "gradient is wrong"),
        ({"gradient": lambda x: -x * [1, 1.01]}, "component 1"),
        ({"gradient": lambda x: -x[0]}, "2 real numbers"),
        ({"kernel": "hybrid"}, "needs a gradient"),
        ({"names": ["a", "a"]}, "2 different strings"),
        ({"dim": 3}, "lists 2"),
        ({"prior": to_box}, "needs dim"),
        ({"prior": lambda u: u[:1], "dim": 2}, "transform returned"),
        ({"prior": []}, "list or a dict"),
        ({"prior": [(0, 1), (1, 0)]}, r"prior\[1\] must be finite bounds"),
        ({"prior": [(0, math.inf)]}, "finite bounds"),
        ({"prior": [BOX[0], 3]}, "only a dict"),
        ({"prior": {"a": "flat"}}, r"prior\['a'\] is 'flat'"),
        ({"prior": {"a": 1.0}}, "no parameter free"),
        ({"prior": [stats.randint(0, 10**9)]}, "spreads over more than"),
        ({"periodic": ["phase"]}, "periodic must list"),
        ({"periodic": [2]}, "from 0 to 1"),
        ({"prior": [stats.norm()] * 2, "periodic": [0]}, "two finite bounds"),
        ({"vectorised": True}, r"shape \(64,\), but it returned float64 of shape \(2,\)"),
        ({"vectorised": True, "log_likelihood": np.sum}, r"of shape \(\)"),
        ({"vectorised": True, "log_likelihood": lambda x: x[:, 0] * np.nan}, r"nan at \["),
        ({"prior": [stats.gamma]}, "freeze"),
        ({"prior": [stats.norm(0, -1)]}, "invalid parameters"),
        ({"prior": [stats.norm([0, 1])]}, "arrays"),
        ({"prior": stats.dirichlet([1, 1])}, "a multivariate normal"),
        ({"log_likelihood": 3}, "must be a function"),
        ({"log_likelihood": numba.njit(lambda x: x)}, "one real number"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ea.anneal(ea.Posterior(**{"log_likelihood": bell, "prior": BOX} | arguments))
