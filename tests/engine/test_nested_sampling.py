import math

import numpy as np
import pytest

import ensemble_annealing as ea
from accuracy import quietly, z_score


@pytest.mark.slow
def test_nested_sampling_and_step_annealing_share_their_contours():
    model = ea.Ising(16)
    nested = ea.nested_sampling(model, walkers=10, seed=1, progress=False)
    annealed = quietly(model, ea.Step(), walkers=10, divergence=0.1, sweeps=200)
    assert len(annealed.schedule) == pytest.approx(1768, rel=0.01)
    assert len(nested.schedule) == pytest.approx(1790, abs=4 * math.sqrt(1790))
    # Step k of nested sampling is √k steps early or late, and a level spans up to 55 steps.
    for energy in (-100, -200, -300, -400, -480):
        steps = [(run.schedule.cutoff > energy).sum() for run in (nested, annealed)]
        assert steps[0] == pytest.approx(steps[1], abs=4 * math.sqrt(steps[1]))


@pytest.mark.slow
def test_errors_hold_on_discrete_levels():
    model = ea.Ising(4)
    runs = [ea.nested_sampling(model, walkers=20, sweeps=20, seed=seed) for seed in range(40)]
    scores = np.array([z_score(run.dos, model.exact_dos()) for run in runs])
    assert abs(scores.mean()) < 4 / math.sqrt(40)
    assert 0.6 < scores.std() < 1.4
    assert np.logaddexp.reduce(runs[0].dos.log_g) == pytest.approx(16 * math.log(2))
    assert runs[0].average("magnetisation", 1.0) > 0.99


@pytest.mark.parametrize("walkers", [1, 2])
def test_very_few_walkers_finish(walkers):
    run = ea.nested_sampling(ea.Ising(4), walkers=walkers, seed=1)
    assert (run.stop_reason, run.best_energy) == ("finished", -32)


@pytest.mark.slow
def test_too_few_sweeps_warn():
    with pytest.warns(ea.AnnealingWarning, match="lag"):
        ea.nested_sampling(ea.Potts(6, plain=True), walkers=60, sweeps=1, seed=1, progress=False)
