import io
import math

import holoviews as hv
import numpy as np
import pytest

import ensemble_annealing as ea
from ensemble_annealing_explorer import Explorer, plots
from ensemble_annealing_explorer.figures import LADDER_FIGURES
from ensemble_annealing_explorer.state.limits import LIMITS
from ensemble_annealing_explorer.state.queues import PLACES
from ensemble_annealing_explorer.state.tempering import MOVING


@pytest.fixture(scope="module")
def run():
    return ea.anneal(ea.Ising(8), divergence=0.05, seed=1)


@pytest.fixture
def experiment(run):
    experiment = Explorer(run=run).experiment
    experiment.start()
    yield experiment
    experiment.close()


def ladder_of(experiment):
    return experiment.tempering.ladder(experiment.scene())


def reach(experiment, until, *states):
    trial = experiment.tempering
    until(lambda: experiment.poll() or trial.state in states or trial.state not in MOVING)
    return trial.state


def test_a_rate_or_a_count_gives_the_ladder_whichever_was_set_last(run, experiment):
    trial, exact = experiment.tempering, run.model.exact_dos()
    assert ea.swap_rates(exact, ladder_of(experiment).betas) == pytest.approx(0.48, abs=0.04)
    trial.param.update(replicas=5, beta_from=0.6, beta_to=0.2)
    assert ladder_of(experiment).betas == pytest.approx(ea.ladder(run.dos, (0.2, 0.6), replicas=5))
    trial.swap_rate = 0.8
    assert trial.replicas is None
    assert ladder_of(experiment).predicted == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"beta_to": 3}, "sampled β from 0 to 1"),
        ({"beta_from": 0.5, "beta_to": 0.5}, "must differ"),
        ({"swap_rate": 0.99}, "the limit is 200"),
    ],
)
def test_an_impossible_ladder_says_why(values, words, experiment, until):
    experiment.tempering.param.update(**values)
    ladder = ladder_of(experiment)
    assert words in ladder.problem
    assert all(figure.charts(ladder) for figure in LADDER_FIGURES.values())
    experiment.tempering.start()
    assert reach(experiment, until) == "failed"


def test_the_ladder_saves_as_beta_and_temperature(experiment):
    ladder = ladder_of(experiment)
    betas, temperatures = np.loadtxt(io.StringIO(ladder.text())).T
    assert betas.tolist() == ladder.betas.tolist()
    assert temperatures.tolist() == [math.inf, *(1 / betas[1:])]


def test_measured_rates_land_on_the_predicted_ones(experiment, until):
    experiment.pace, experiment.tempering.exchanges = math.inf, 2000
    experiment.tempering.start()
    assert reach(experiment, until) == "finished"
    ladder, result = ladder_of(experiment), experiment.tempering.result
    assert ladder.measured == pytest.approx(ladder.predicted, abs=4 * 0.5 / math.sqrt(1000))
    assert result.round_trips > 10
    assert ladder.warning is None
    assert (np.sort(ladder.journeys) == np.arange(len(ladder.betas))).all()
    assert np.abs(np.diff(ladder.journeys, axis=0)).max() == 1
    assert (ea.load(result.to_bytes()).journeys == ladder.journeys).all()


@pytest.mark.parametrize(
    ("action", "state"),
    [
        (lambda experiment: experiment.tempering.stop(), "stopped"),
        (lambda experiment: experiment.close(), "stopped"),
        (lambda experiment: experiment.tempering.param.update(replicas=4), "ready"),
        (lambda experiment: experiment.settings.apply(seed=2) or experiment.poll(), "ready"),
    ],
    ids=["stop", "close", "another ladder", "other settings"],
)
def test_tempering_ends_with_what_it_belongs_to(action, state, experiment, until):
    experiment.tempering.exchanges = 100_000
    experiment.tempering.start()
    assert reach(experiment, until, "warming up") == "warming up"
    job = experiment.tempering.job
    action(experiment)
    assert experiment.tempering.state == state
    until(lambda: job.ended)


def test_tempering_waits_for_the_annealing_and_for_a_place(until):
    experiment = Explorer(size=4, divergence=0.2, sweeps=50).experiment
    experiment.pace, experiment.tempering.exchanges = math.inf, 50
    experiment.reset()
    experiment.tempering.start()
    experiment.poll()
    assert experiment.tempering.state == "waiting"
    experiment.play()
    until(lambda: experiment.source.state == "finished")
    with LIMITS.param.update(runs=1), PLACES.one_turn():
        assert reach(experiment, until, "queued") == "queued"
    assert reach(experiment, until) in ("finished", "not trustworthy")


@pytest.mark.filterwarnings("ignore:Two phases coexist")
def test_a_first_order_transition_is_told():
    model = ea.Potts(8, q=20)
    run = ea.anneal(model, ea.Microcanonical(), divergence=0.2, sweeps=500, seed=1)
    assert "first-order" in ladder_of(Explorer(run=run).experiment).warning


@pytest.mark.parametrize("name", LADDER_FIGURES)
def test_plots_take_a_tempering_run(name, run):
    tempered = ea.parallel_tempering(run.model, [0.2, 0.3, 0.4], start=run, exchanges=200, seed=1)
    for plot in (getattr(plots, name)(tempered), getattr(plots, name)(tempered, run)):
        assert len(hv.render(plot, backend="bokeh").renderers) >= 2
    with pytest.raises(ValueError, match="parallel_tempering"):
        getattr(plots, name)(run)
