import logging
import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

bilby = pytest.importorskip("bilby")
prior = bilby.core.prior

WIDTH = 0.1
BOX = {"x": prior.Uniform(-1, 1), "y": prior.Uniform(-1, 1)}
LOG_Z = np.log(1 / 4)  # of a peak well inside the box


class Function(bilby.Likelihood):
    def __init__(self, function, noise=np.nan):
        super().__init__()
        self.function, self.noise, self.calls = function, noise, 0

    def log_likelihood(self, parameters=None):
        self.calls += 1
        return self.function(parameters)

    def noise_log_likelihood(self):
        return self.noise


def peak(p):
    return -(p["x"] ** 2 + p["y"] ** 2) / (2 * WIDTH**2) - np.log(2 * np.pi * WIDTH**2)


def with_gap(p):
    return p | {"gap": p["x"] - p["y"]}


def ordered(least=0.0):
    priors = BOX | {"gap": prior.Constraint(least, 2)}
    return prior.PriorDict(priors, conversion_function=with_gap)


def sample(likelihood=peak, priors=BOX, **keywords):
    likelihood = Function(likelihood) if callable(likelihood) else likelihood
    priors = dict(priors) if type(priors) is dict else priors
    usual = {"sampler": "ensemble_annealing", "seed": 1, "save": False, "check_point": False}
    return bilby.run_sampler(likelihood, priors, **usual | keywords)


def assert_evidence(result, exact):
    assert abs(result.log_evidence - exact) < 4 * result.log_evidence_err < 0.2


def assert_mean(column, exact):
    assert abs(column.mean() - exact) < 4 * column.std() * np.sqrt(2 / len(column))


def assert_same(first, second):
    assert first.log_evidence == second.log_evidence
    pd.testing.assert_frame_equal(first.posterior, second.posterior, check_exact=True)


@pytest.fixture(autouse=True)
def _own_folder_and_log(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(bilby.core.utils.logger, "handlers", [caplog.handler])
    caplog.set_level(logging.INFO, "bilby")
    # clean=True stays set for the whole process, and listing the packages starts pip.
    monkeypatch.setattr(bilby.core.utils.command_line_args, "clean", False)
    monkeypatch.setattr(bilby.core.sampler, "env_package_list", lambda **_: {})
    monkeypatch.setattr(bilby.core.sampler, "loaded_modules_dict", dict)
    bilby.core.utils.random.seed(1)


def test_the_result_is_whole():
    likelihood = Function(lambda p: peak(p) + p["level"], noise=-7.0)
    result = sample(likelihood, BOX | {"level": 3.0})
    assert_evidence(result, LOG_Z + 3)
    assert (result.use_ratio, result.log_noise_evidence) == (True, -7)
    assert result.log_bayes_factor == pytest.approx(result.log_evidence + 7)
    gain = np.log(4 / (2 * np.pi * np.e * WIDTH**2))
    assert result.information_gain == pytest.approx(gain, abs=0.1)
    posterior, nested = result.posterior, result.nested_samples
    assert_mean(posterior.x**2, WIDTH**2)
    assert posterior.x.nunique() > 0.7 * len(posterior) > 1000
    assert np.allclose(posterior.log_likelihood, peak(posterior) + 10)
    assert np.allclose(nested.log_likelihood, peak(nested) + 10)
    assert np.allclose(posterior.log_prior, LOG_Z)
    assert nested.weights @ nested.y**2 == pytest.approx(WIDTH**2, rel=0.1)
    assert 0 <= likelihood.calls - result.num_likelihood_evaluations < 200  # bilby's own trials
    assert 0 < result.sampling_time < 300
    assert result.meta_data["ensemble_annealing"]["warnings"] == []
    assert_evidence(sample(likelihood, BOX | {"level": 3.0}, use_ratio=False), LOG_Z + 3)


@pytest.mark.parametrize("extension", ["json", "hdf5"])
def test_a_result_is_read_back_with_its_warnings(extension):
    result = sample(lambda p: peak(p) if p["x"] < 0.9 else np.nan, save=extension)
    read = bilby.read_in_result(f"outdir/label_result.{extension}")
    assert read.log_evidence == result.log_evidence
    assert np.array_equal(read.posterior.x, result.posterior.x)
    assert (read.sampler, read.sampler_kwargs["seed"]) == ("ensemble_annealing", 1)
    doubts = read.meta_data["ensemble_annealing"]["warnings"]
    assert any("NaN" in doubt for doubt in doubts)


def test_a_budget_holds_and_the_warnings_of_the_run_are_logged(caplog):
    result = sample(tolerance=1e-4, max_calls=5000)
    assert result.num_likelihood_evaluations <= 5000
    doubts = result.meta_data["ensemble_annealing"]["warnings"]
    assert doubts
    assert [caplog.messages.count(doubt) for doubt in doubts] == [1] * len(doubts)


def test_a_script_for_dynesty_runs(caplog):
    theirs = {"nlive": 500, "walks": 10, "nwalkers": 8, "sample": "rwalk", "dlogz": 0.1, "nact": 2}
    older = sample(save="json", seed=2)
    older.sampler = "dynesty"
    older.save_to_file(overwrite=True, extension="json")
    result = sample(**theirs)
    assert_same(result, sample(outdir="elsewhere"))
    assert all(f"Supplied argument '{name}' not an argument" in caplog.text for name in theirs)


def test_seeds_repeat_a_run():
    def seeded(seed, **keywords):
        bilby.core.utils.random.seed(seed)
        arguments = {"sampler": "ensemble_annealing", "save": False, "check_point": False}
        return bilby.run_sampler(Function(peak), dict(BOX), **arguments, **keywords)

    first = seeded(5)
    assert_same(first, seeded(5))
    assert first.log_evidence != seeded(6).log_evidence
    assert_same(first, seeded(6, sampling_seed=first.sampler_kwargs["seed"]))


def test_priors_of_many_kinds():
    grid = np.linspace(0, 2, 201)
    priors = {
        "normal": prior.Gaussian(1, 2),
        "log": prior.LogUniform(0.1, 10, boundary="reflective"),
        "table": prior.Interped(grid, 1 - abs(grid - 1)),
        "spiked": prior.SlabSpikePrior(prior.Uniform(0, 1), 0.0, 0.5),
        "kind": prior.Categorical(3),
    }
    result = sample(lambda p: -sum(p[key] for key in priors), priors)
    factors = [
        np.exp(-1 + 2),
        (special.exp1(0.1) - special.exp1(10)) / np.log(100),
        (1 - np.exp(-1)) ** 2,
        (2 - np.exp(-1)) / 2,
        np.exp(-np.arange(3)).mean(),
    ]
    assert_evidence(result, np.log(factors).sum())


def test_a_posterior_beyond_the_reach_of_a_prior_is_warned_of():
    result = sample(lambda p: -50 * (p["x"] + 10) ** 2, {"x": prior.Gaussian(0, 1)}, max_calls=9000)
    assert any("tail" in doubt for doubt in result.meta_data["ensemble_annealing"]["warnings"])


def test_a_peak_across_a_periodic_boundary_is_one_peak(monkeypatch):
    from ensemble_annealing import bilby_sampler

    def noting(*arguments, make=bilby_sampler.Posterior, **keywords):
        periodic.extend(keywords["periodic"])
        return make(*arguments, **keywords)

    periodic = []
    monkeypatch.setattr(bilby_sampler, "Posterior", noting)
    priors = {"x": BOX["x"], "angle": prior.Uniform(0, 2 * np.pi, boundary="periodic")}
    result = sample(lambda p: 50 * (np.cos(p["angle"]) - 1), priors)
    assert periodic == ["angle"]
    assert_evidence(result, np.log(special.i0e(50)))
    assert_mean(result.posterior.angle < np.pi, 0.5)


def for_arrays(reference, x):
    return {"minimum": 0.0, "maximum": x}


def mixes_arrays_up(reference, x):
    return {"minimum": 0.0, "maximum": np.max(x)}


@pytest.mark.parametrize("condition", [for_arrays, mixes_arrays_up])
def test_a_conditional_prior(condition):
    below = prior.ConditionalUniform(condition, minimum=0, maximum=1)
    priors = prior.ConditionalPriorDict({"y": below, "x": prior.Uniform(0, 1)})
    result = sample(lambda p: 3 * np.log(p["y"]), priors)
    assert_evidence(result, np.log(1 / 16))
    assert (result.posterior.y < result.posterior.x).all()
    assert np.allclose(result.posterior.log_prior, -np.log(result.posterior.x))


@pytest.mark.parametrize("kind", [prior.PriorDict, prior.ConditionalPriorDict])
@pytest.mark.parametrize("weights", [[1.0], [0.2, 0.8]])
def test_a_joint_prior(kind, weights):
    modes = len(weights)
    means, cov = [[0.5, -0.2], [-0.3, 0.8]][:modes], np.array([[0.3, 0.1], [0.1, 0.1]])
    dist = prior.MultivariateGaussianDist(
        ["x", "y"], nmodes=modes, mus=means, covs=[cov] * modes, weights=weights
    )
    joint = {key: prior.MultivariateGaussian(dist, key) for key in "xy"}
    priors = kind({"y": joint["y"], "other": prior.Uniform(4, 5), "x": joint["x"]})
    result = sample(peak, priors)
    widened = stats.multivariate_normal(cov=cov + WIDTH**2 * np.eye(2))
    assert_evidence(result, np.log(np.dot(weights, np.atleast_1d(widened.pdf(means)))))
    assert_mean(result.posterior.other, 4.5)
    assert result.samples.shape[1] == 3


def test_the_bounds_of_a_joint_prior_are_a_constraint():
    bounds = [(0, np.inf), (-np.inf, np.inf)]
    dist = prior.MultivariateGaussianDist(["x", "y"], mus=[0, 0], covs=np.eye(2), bounds=bounds)
    result = sample(peak, {key: prior.MultivariateGaussian(dist, key) for key in "xy"})
    assert_evidence(result, -np.log(2 * np.pi * (1 + WIDTH**2)))
    assert result.posterior.x.min() >= 0


def test_the_prior_is_normalised_within_its_constraints():
    def only_where_allowed(p):
        assert p["x"] - p["y"] > 0.1
        return peak(p)

    result = sample(only_where_allowed, ordered(0.1))
    area = 1.9**2 / 2
    assert_evidence(result, np.log(stats.norm(0, WIDTH * np.sqrt(2)).sf(0.1) / area))
    assert np.allclose(result.posterior.log_prior, -np.log(area), atol=0.02)


@pytest.mark.parametrize("nothing", [-np.inf, np.nan_to_num(-np.inf), np.nan])
def test_a_likelihood_of_zero_counts_as_such(nothing, caplog):
    result = sample(lambda p: peak(p) if p["x"] > 0 else nothing)
    assert_evidence(result, LOG_Z - np.log(2))
    doubts = result.meta_data["ensemble_annealing"]["warnings"]
    assert any("NaN" in doubt for doubt in doubts) == np.isnan(nothing)
    assert "dynesty leaves that part out" in caplog.text


@pytest.mark.slow
def test_dynesty_normalises_within_constraints_and_where_the_likelihood_is_not_zero():
    def half(p):
        return peak(p) if p["x"] + p["y"] > 0 else -np.inf

    keywords = {"sampler": "dynesty", "nlive": 1000, "sample": "unif", "print_progress": False}
    result = sample(half, ordered(), **keywords)  # a quarter of the peak, on a quarter of the box
    assert abs(result.log_evidence - LOG_Z) < 4 * result.log_evidence_err < np.log(2) / 2


@pytest.mark.slow
def test_walkers_keep_to_constraints_and_the_corner_plot_is_drawn():
    result = sample(peak, ordered(), walkers=32, plot=True)
    assert abs(result.log_evidence - LOG_Z) < 4 * result.log_evidence_err < 0.4
    assert "annealing" in result.meta_data["ensemble_annealing"]["calls"]
    assert np.allclose(result.posterior.log_likelihood, peak(result.posterior))
    assert Path("outdir/label_corner.png").stat().st_size > 10_000


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_a_likelihood_that_reads_its_own_parameters():
    class Older(bilby.Likelihood):
        def log_likelihood(self):
            return np.array([-(self.parameters["x"] ** 4)])

    exact = np.log(integrate.quad(lambda x: np.exp(-(x**4)), -1, 1)[0] / 2)
    assert_evidence(sample(Older(), {"x": BOX["x"]}), exact)


@pytest.mark.parametrize(
    ("function", "keywords", "cause"),
    [
        (peak, {"use_ratio": True}, "NaN at all of .* noise_log_likelihood"),
        (lambda p: np.inf, {}, "returned inf"),
        (lambda p: np.zeros(2), {"use_ratio": False}, "must return one real number"),
        (peak, {"tolerance": -1}, "tolerance"),
        (peak, {"npool": 1.5}, "npool"),
        (peak, {"pool": 2}, "pool must have a map"),
    ],
)
def test_errors_name_their_cause(function, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        sample(function, **keywords)


def raises_in_a_worker(p):
    return 1 / 0 if multiprocessing.parent_process() else peak(p)


def dies_in_a_worker(p):
    return os._exit(1) if multiprocessing.parent_process() else peak(p)


def test_pools_change_nothing_and_only_our_own_is_closed():
    children, alone = multiprocessing.active_children(), sample()
    for keywords in ({"npool": 2}, {"queue_size": 2}):
        likelihood = Function(peak)
        assert_same(sample(likelihood, **keywords), alone)
        assert likelihood.calls < 200
    assert multiprocessing.active_children() == children
    with multiprocessing.Pool(2) as processes, ThreadPoolExecutor(2) as threads:
        for pool in (processes, threads):
            assert_same(sample(pool=pool, save="hdf5"), alone)
            assert_evidence(sample(lambda p: peak(p) + 1, pool=pool), LOG_Z + 1)
    assert not list(Path("outdir").glob("*.pkl"))  # what bilby writes if it cannot save


def test_a_failure_in_a_worker_closes_the_pool():
    children, handler = multiprocessing.active_children(), signal.getsignal(signal.SIGTERM)
    with pytest.raises(ZeroDivisionError, match=r"log_likelihood was called at \{'x': "):
        sample(raises_in_a_worker, npool=2)
    with pytest.raises(BrokenProcessPool):
        sample(dies_in_a_worker, npool=2)
    assert multiprocessing.active_children() == children
    assert signal.getsignal(signal.SIGTERM) == handler


def test_a_signal_leaves_a_checkpoint_that_resumes_to_the_same_result(caplog):
    whole = sample()

    def stopping(p):
        if likelihood.calls == whole.num_likelihood_evaluations - 100:
            signal.raise_signal(signal.SIGTERM)
        return peak(p)

    likelihood = Function(stopping)
    with pytest.raises(SystemExit, match="77"):
        sample(likelihood, check_point=True, save="json", exit_code=77)
    sampler = bilby.core.sampler.get_sampler_class("ensemble_annealing")
    files, _ = sampler.get_expected_outputs("outdir", "label")
    assert set(Path("outdir").iterdir()) == set(map(Path, files))
    assert_same(sample(check_point=True), whole)
    assert caplog.text.count("Resuming from") == 1
    assert_same(sample(check_point=True, clean=True), whole)
    assert caplog.text.count("Resuming from") == 1


def deep(p):
    return peak(p) - 1e6


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"likelihood": lambda p: deep(p) + 0.5}, "other values of the likelihood"),
        ({"likelihood": lambda p: deep(p) + (peak(p) > 2.7)}, "another likelihood"),
        ({"priors": BOX | {"y": prior.Uniform(-1, 1.00001)}}, "other priors"),
        ({"priors": ordered(-1.9)}, "other constraints"),
        ({"seed": 2}, "other keywords"),
    ],
)
def test_the_checkpoint_of_another_problem_is_set_aside(change, reason, caplog):
    sample(deep, check_point=True)
    changed = {"likelihood": deep} | change
    sample(**changed, check_point=True)
    assert reason in caplog.text
    assert "Resuming" not in caplog.text
    assert Path("outdir/label_ensemble_annealing.nc.old").exists()


@pytest.mark.parametrize("content", [b"", b"damaged"])
def test_a_file_that_is_no_checkpoint_is_set_aside(content):
    first = sample(check_point=True)
    Path("outdir/label_ensemble_annealing.nc").write_bytes(content)
    assert_same(sample(check_point=True), first)


@pytest.mark.filterwarnings("ignore::FutureWarning")  # from bilby's own ZeroLikelihood
def test_the_modes_in_which_bilby_tests_a_script(monkeypatch):
    monkeypatch.setattr(bilby.core.utils.command_line_args, "bilby_test_mode", True)
    monkeypatch.setattr(bilby.core.utils.command_line_args, "bilby_zero_likelihood_mode", True)
    result = sample(tolerance=1e-6)
    assert result.num_likelihood_evaluations <= 7000
    assert_mean(result.posterior.x**2, 1 / 3)


@pytest.mark.slow
def test_bilby_lists_the_sampler_without_importing_it():
    script = (
        "import sys, bilby; "
        "print('ensemble_annealing' in bilby.core.sampler.get_implemented_samplers(), "
        "'ensemble_annealing' in sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert printed.stdout.split() == [b"True", b"False"]
