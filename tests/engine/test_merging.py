import numpy as np
import pytest

import ensemble_annealing as ea
from accuracy import quietly, z_score


@pytest.mark.slow
def test_four_runs_halve_the_error():
    model = ea.Ising(8)
    runs = [quietly(model, divergence=0.2, sweeps=400, seed=seed) for seed in range(80)]
    merged = [ea.merge(runs[first : first + 4]) for first in range(0, 80, 4)]
    single = np.mean([run.dos.log_z_error(1) for run in runs])
    assert np.mean([run.dos.log_z_error(1) for run in merged]) == pytest.approx(single / 2, rel=0.1)
    scores = [z_score(run.dos, model.exact_dos()) for run in merged]
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.5
    assert set(merged[0].schedule.run) == {1, 2, 3, 4}


def sparsely_recorded(model):
    model.effort = ea.Effort(records=200)
    return model


@pytest.mark.parametrize("model", [ea.Ising(6), sparsely_recorded(ea.Oscillator(2))], ids=repr)
def test_methods_and_ensembles_merge_and_are_stored(model):
    runs = [
        quietly(model, ea.Canonical(), divergence=0.3, sweeps=400),
        quietly(model, ea.Step(), divergence=0.5, sweeps=400),
        ea.nested_sampling(model, walkers=20, seed=1, progress=False),
        ea.parallel_tempering(model, [0.2, 0.3, 0.45, 0.7], exchanges=300, seed=1, progress=False),
    ]
    merged = ea.merge([ea.load(run.to_bytes()) for run in runs])
    assert abs(z_score(merged.dos, model.exact_dos())) < 4
    assert merged.dos.log_z_error(1) < runs[0].dos.log_z_error(1)
    loaded = ea.load(merged.to_bytes())
    assert loaded.average(model.energy, 0.5) == pytest.approx(merged.dos.mean_energy(0.5))


def test_nested_runs_merge_like_one_with_all_their_walkers():
    model = ea.Ising(5)
    merged = ea.merge(ea.nested_sampling(model, walkers=10, sweeps=20, seed=s) for s in range(8))
    whole = ea.nested_sampling(model, walkers=80, sweeps=20, seed=1, progress=False)
    assert merged.dos.log_z_error(1) == pytest.approx(whole.dos.log_z_error(1), rel=0.5)
    assert abs(z_score(merged.dos, model.exact_dos())) < 4


def test_disagreement_warns():
    runs = [quietly(ea.Ising(32), divergence=0.3, sweeps=sweeps) for sweeps in (1, 2000)]
    with pytest.warns(ea.AnnealingWarning) as raised:
        merged = ea.merge(runs)
    assert any("Runs 1 and 2 disagree" in message for message in merged.warnings)
    assert len(raised) == len(merged.warnings)


@pytest.mark.parametrize("ensemble", [ea.Canonical(beta=(0, 1)), ea.Canonical((0, 0.9))], ids=repr)
def test_a_repeat_is_recognised_however_it_was_spelled(ensemble):
    run, same = (quietly(ea.Ising(4), each, divergence=0.2) for each in (None, ensemble))
    both = ea.merge([run, quietly(ea.Ising(4), seed=2, divergence=0.2)])
    assert not both.warnings
    for first in (run, ea.load(both.to_bytes())):
        with pytest.raises(ValueError, match="different seeds"):
            ea.merge([first, same])


def test_other_runs_from_one_seed_are_not_taken_for_independent():
    runs = [quietly(ea.Ising(4), divergence=divergence) for divergence in (0.2, 0.21)]
    with pytest.warns(ea.AnnealingWarning, match="share random numbers"):
        ea.merge(runs)


def test_other_models_and_repeats_are_refused():
    run, other = (quietly(ea.Ising(size), divergence=1) for size in (4, (2, 8)))
    for runs, message in [([run, other], "different model"), ([run, run], "repeats"), ([], "runs")]:
        with pytest.raises(ValueError, match=message):
            ea.merge(runs)
