import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ensemble_annealing as ea
from accuracy import assert_same_bits, quietly, z_score
from ensemble_annealing.methods.tempering.replicas import Replicas


@pytest.fixture(scope="module")
def paper_run():
    return quietly(ea.Ising(32))


def test_exact_rates_between_every_fifth_beta():
    dos = ea.Ising(32).exact_dos()
    rates = ea.swap_rates(dos, ea.plan(dos).beta[::5])
    assert (rates.min(), rates.max()) == pytest.approx((0.614, 0.649), abs=1e-3)


@pytest.mark.slow
def test_measured_rates_land_on_the_predicted_ones(paper_run):
    betas = paper_run.schedule.beta[::5]
    run = ea.parallel_tempering(
        ea.Ising(32), betas, start=paper_run, exchanges=20_000, seed=1, progress=False
    )
    assert run.swap_rates == pytest.approx(ea.swap_rates(paper_run.dos, betas), abs=0.05)
    assert run.schedule.beta.tolist() == betas.tolist()
    assert run.round_trips > 50
    assert not run.warnings
    assert abs(z_score(run.dos, run.model.exact_dos(), 0.9)) < 4


def test_a_ladder_from_a_run_has_the_wanted_rate(paper_run):
    betas = ea.ladder(paper_run.dos, beta=(0.1, 1), swap_rate=0.48)
    assert betas[[0, -1]].tolist() == [0.1, 1]
    assert ea.swap_rates(ea.Ising(32).exact_dos(), betas) == pytest.approx(0.48, abs=0.02)
    kelvin = ea.ladder(paper_run.dos, (0.1, 1), swap_rate=0.48, as_temperatures=True, boltzmann=2)
    assert kelvin == pytest.approx(0.5 / betas)


@given(st.integers(2, 30), st.floats(-1, 0.3), st.floats(0.35, 20))
def test_any_number_of_replicas_gets_equal_rates(replicas, hot, cold):
    dos = ea.Ising(6).exact_dos()
    betas = ea.ladder(dos, beta=(hot, cold), replicas=replicas)
    assert len(betas) == replicas
    assert (np.diff(betas) > 0).all()
    assert np.ptp(ea.swap_rates(dos, betas)) < 1e-3


@pytest.mark.slow
def test_tempering_from_scratch_has_honest_errors():
    model, betas = ea.Ising(8), np.linspace(0.2, 0.7, 7)
    runs = [ea.parallel_tempering(model, betas, exchanges=1000, seed=s) for s in range(20)]
    scores = [z_score(run.dos, model.exact_dos(), 0.7) for run in runs]
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.5
    again = ea.parallel_tempering(model, betas, exchanges=1000, seed=0, threads=1)
    assert_same_bits(runs[0], again)
    assert again.average(model.energy, 0.4) == pytest.approx(again.dos.mean_energy(0.4))


def test_round_trips_when_every_swap_succeeds():
    """Each replica then circles the ladder once in twice as many rounds as it has rungs."""
    replicas = Replicas.at_start(5, 1)
    replicas, *_ = replicas.after(np.pad(replicas.offers(1000), [(0, 0), (0, 1)]))
    assert replicas.swap_rates.tolist() == [1] * 4
    assert 495 <= replicas.round_trips <= 500


@pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")
@pytest.mark.parametrize("model", [ea.Ising(4), ea.Schwefel()], ids=repr)
def test_tempering_goes_on_after_ctrl_c(model):
    settings = {"betas": [0, 0.01, 0.03], "exchanges": 300, "seed": 1}
    tempering, slices, events = ea.Tempering(model, **settings), iter(range(10**6)), []

    def interrupt():
        if next(slices) % 25 == 24:
            raise KeyboardInterrupt

    next(tempering)
    tempering.between_slices(interrupt)
    while len(events) < 299:
        with contextlib.suppress(KeyboardInterrupt):
            events.append(next(tempering))
    assert [event.index for event in events] == list(range(1, 300))
    assert next(slices) > 50
    assert_same_bits(tempering.result(quiet=True), ea.parallel_tempering(model, **settings))


@pytest.mark.parametrize("exchanges", [1, 7])
def test_too_few_exchanges_warn(exchanges):
    tempering = ea.Tempering(ea.Ising(8), np.linspace(0, 1, 12), exchanges=exchanges, seed=1)
    assert tempering.result(quiet=True).stop_reason == "unfinished"
    assert len(list(tempering)) == exchanges
    assert "No replica went" in tempering.result(quiet=True).warnings[-1]


@pytest.mark.parametrize(
    ("betas", "message"),
    [
        ([0.1, 0.3, 0.2], "sorted"),
        ([0.1, 0.1], "repeat"),
        ([0.1], "from 2"),
        ([0, np.nan], "finite"),
    ],
)
def test_bad_ladders_are_refused(betas, message):
    with pytest.raises(ValueError, match=message):
        ea.parallel_tempering(ea.Ising(4), betas)


@pytest.mark.parametrize("other", [ea.Ising(16), ea.Potts(32, q=2), ea.Ising((16, 64))], ids=repr)
def test_a_start_from_another_model_is_refused(paper_run, other):
    with pytest.raises(ValueError, match="another model"):
        ea.parallel_tempering(other, [0.1, 0.2], start=paper_run)


@pytest.mark.parametrize(
    "wish", [{"swap_rate": 0}, {"swap_rate": 1}, {"swap_rate": np.nan}, {"replicas": 1}], ids=str
)
def test_bad_wishes_for_a_ladder_are_named(wish):
    with pytest.raises(ValueError, match=next(iter(wish))):
        ea.ladder(ea.Ising(4).exact_dos(), beta=(0.1, 1), **wish)
