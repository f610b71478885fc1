import _thread
import dataclasses
import gc
import math
import threading
import weakref

import numpy as np
import pytest

import ensemble_annealing as ea
from accuracy import assert_same_bits, error, quietly, z_score

FAMILIES = [ea.Canonical(), ea.Tsallis(), ea.Fermi(), ea.Step(), ea.Microcanonical()]


@pytest.mark.slow
def test_the_papers_run():
    model = ea.Ising(32)
    runs = [
        quietly(model, ea.Canonical(beta=(0, 1)), walkers=10, divergence=0.01, seed=seed)
        for seed in range(1, 6)
    ]
    assert np.median([error(run) for run in runs]) <= 0.015
    for run in runs:
        assert abs(len(run.schedule) - 273) <= 5
        assert (run.stop_reason, run.warnings) == ("finished", [])
        assert run.best_energy == model.energy(run.best_state) == -2048
        assert run.schedule.divergence[1:-1].to_numpy() == pytest.approx(0.01, rel=1e-4)
    slowest = runs[0].schedule.beta[runs[0].schedule.sweeps.idxmax()]
    assert 0.4 < slowest < 0.48


@pytest.mark.parametrize("ensemble", FAMILIES, ids=repr)
def test_every_ensemble_reaches_the_ground_state(ensemble):
    run = quietly(ea.Ising(8), ensemble, divergence=0.1, sweeps=2000)
    assert (run.stop_reason, run.warnings) == ("finished", [])
    assert run.dos.energies[0] == -128
    assert error(run) < 0.3
    assert abs(z_score(run.dos, run.model.exact_dos())) < 4
    assert np.logaddexp.reduce(run.dos.log_g) == pytest.approx(64 * math.log(2))
    assert set(run.schedule.sweeps) == {2000}


@pytest.mark.parametrize("ensemble", FAMILIES, ids=repr)
def test_the_error_falls_with_more_sweeps(ensemble):
    def typical_error(sweeps):
        settings = {"divergence": 0.5, "sweeps": sweeps}
        return np.mean(
            [error(quietly(ea.Ising(6), ensemble, seed=s, **settings)) for s in range(3)]
        )

    assert typical_error(5000) < typical_error(50) / 3  # a tenth is expected


@pytest.mark.parametrize("size", [2, 3, (2, 7), (5, 12), 9])
@pytest.mark.parametrize("end", [1, -1])
def test_cooling_and_heating_at_awkward_sizes(size, end):
    run = quietly(ea.Ising(size), ea.Canonical(beta=(0, end)), divergence=0.1)
    assert run.schedule.beta.iloc[[0, -1]].tolist() == [0, end]
    assert abs(z_score(run.dos, run.model.exact_dos(), end)) < 4


@pytest.mark.parametrize(
    ("ensemble", "name", "ends", "beta"),
    [
        (ea.Canonical(beta=(0.3, 0.6)), "beta", [0.3, 0.6], 0.6),
        (ea.Canonical(beta=(0.6, -0.2)), "beta", [0.6, -0.2], -0.2),
        (ea.Canonical(beta=0.5), "beta", [0, 0.5], 0.5),
        (ea.Tsallis(alpha=(1.06, 1), beta=1, e_min=-256), "alpha", [1.06, 1], 1),
        (ea.Fermi(beta=(0.1, 1), cutoff=(0, -140)), "cutoff", [0, -140], 0.8),
        (ea.Step(cutoff=(-20, -128)), "cutoff", [-20, -128], 1),
        (ea.Microcanonical(total_energy=(50, -110), dof=64), "total_energy", [50, -110], 1),
    ],
    ids=repr,
)
def test_ln_g_is_absolute_wherever_the_path_starts(ensemble, name, ends, beta):
    run = quietly(ea.Ising(8), ensemble, divergence=0.2, sweeps=1000)
    assert run.schedule[name].iloc[[0, -1]].tolist() == ends
    assert abs(z_score(run.dos, run.model.exact_dos(), beta)) < 4
    assert run.dos.log_z_error(beta) < 0.15


@pytest.mark.parametrize("ensemble", FAMILIES, ids=repr)
@pytest.mark.parametrize(
    "settings", [{"walkers": 1}, {"walkers": 2}, {"divergence": 5}, {"divergence": 1e3}], ids=str
)
def test_extreme_settings_finish(ensemble, settings):
    run = quietly(ea.Ising(6), ensemble, **{"divergence": 0.3, **settings})
    assert run.stop_reason == "finished"
    if settings.get("divergence", 0) < 1e3:
        assert abs(z_score(run.dos, run.model.exact_dos())) < 4
    else:  # one leap, which only the warning of that very fault excuses
        leapt = any(message.category is ea.OverlapWarning for message in run.warnings)
        assert leapt or abs(z_score(run.dos, run.model.exact_dos())) < 4


def test_a_tiny_divergence_finishes():
    run = quietly(ea.Ising(4), divergence=1e-5)
    planned = ea.plan(run.model.exact_dos(), divergence=1e-5)
    assert len(run.schedule) == pytest.approx(len(planned), rel=0.02)
    assert abs(z_score(run.dos, run.model.exact_dos())) < 4
    assert not run.warnings


@pytest.mark.parametrize("ensemble", [ea.Canonical(), ea.Microcanonical()], ids=repr)
def test_one_seed_gives_the_same_bits_on_any_threads(ensemble):
    settings = {"divergence": 0.5, "sweeps": 1500, "walkers": 7}
    one, two, five = (quietly(ea.Ising(24), ensemble, threads=t, **settings) for t in (1, 2, 5))
    assert_same_bits(one, two)
    assert_same_bits(one, five)
    assert not one.schedule.equals(quietly(ea.Ising(24), ensemble, seed=2, **settings).schedule)


def test_a_run_without_a_seed_can_be_repeated():
    run = quietly(ea.Ising(4), seed=None, divergence=0.3)
    assert_same_bits(run, quietly(ea.Ising(4), seed=run.seed, divergence=0.3))


def test_events_follow_the_schedule_and_are_frozen():
    annealer = ea.Annealer(ea.Ising(8), divergence=0.2, seed=1)
    events = list(annealer)
    run = annealer.result()
    assert [event.index for event in events] == list(run.schedule.index)
    assert [event.controls["beta"] for event in events] == list(run.schedule.beta)
    assert [event.next_weight for event in events] == [*(e.weight for e in events[1:]), None]
    assert events[0].dos.energies[0] > events[-1].dos.energies[0] == -128
    assert events[-1].dos.log_g[0] == pytest.approx(run.dos.log_g[0], abs=0.1)
    np.testing.assert_array_equal(run.model.energies(events[3].states), events[3].walker_energies)
    with pytest.raises(dataclasses.FrozenInstanceError):
        events[0].index = 1
    with pytest.raises(ValueError, match="read-only"):
        events[0].states[0] = 0


def test_looking_at_the_result_does_not_change_it():
    annealer = ea.Annealer(ea.Ising(8), divergence=0.3, seed=1)
    assert annealer.result(quiet=True).schedule.empty
    for event in annealer:
        assert len(annealer.result(quiet=True).schedule) == event.index + 1
    assert_same_bits(annealer.result(), quietly(ea.Ising(8), divergence=0.3))


def test_ctrl_c_returns_the_run_so_far():
    quietly(ea.Ising(32), divergence=5, sweeps=10)  # compiled before the clock starts
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.warns(ea.AnnealingWarning, match="interrupted"):
        run = ea.anneal(ea.Ising(32), sweeps=10**8, progress=False)
    assert run.stop_reason == "interrupted"
    assert np.logaddexp.reduce(run.dos.log_g) == pytest.approx(1024 * math.log(2))


def test_a_fixed_schedule_is_followed_exactly():
    betas = ea.geometric_schedule((0.1, 1), 25)
    run = quietly(ea.Ising(8), schedule=betas)
    assert run.schedule.beta.tolist() == list(betas)
    assert abs(z_score(run.dos, run.model.exact_dos())) < 4


@pytest.mark.parametrize("ensemble", FAMILIES, ids=repr)
def test_a_plan_can_be_followed(ensemble):
    model = ea.Ising(6)
    planned = ea.plan(model.exact_dos(), ensemble, 0.4)
    run = quietly(model, ensemble, schedule=planned)
    controls = list(ensemble.names)
    assert run.schedule[controls].equals(planned[controls])
    assert abs(z_score(run.dos, model.exact_dos())) < 4


def test_walkers_can_thin_out_as_the_entropy_falls():
    run = quietly(ea.Ising(8), walkers=40, fewest_walkers=4, divergence=0.1)
    assert run.schedule.walkers.iloc[0] == 40
    assert run.schedule.walkers.iloc[-1] == 21  # 40 exp(−63 ln 2 / 64)
    assert abs(z_score(run.dos, run.model.exact_dos())) < 4


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("walkers", bad) for bad in (0, -1, math.nan, 2.5, "3", True, 10**9)),
        *(("divergence", bad) for bad in (0, -0.1, math.nan, math.inf, "0.1", 1e-300)),
        *(("sweeps", bad) for bad in (0, -5, math.nan)),
        *(("schedule", bad) for bad in ([], [0, math.nan], [[0, 1]], "linear")),
        ("seed", -1),
        ("threads", 0),
        ("overlap", "cosine"),
        ("fewest_walkers", 11),
        ("ensemble", "canonical"),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        ea.Annealer(ea.Ising(4), **{name: value})


@pytest.mark.parametrize(
    ("family", "name", "value"),
    [
        (ea.Canonical, "beta", (0, math.nan)),
        (ea.Canonical, "beta", (0, math.inf)),
        (ea.Canonical, "beta", "cold"),
        (ea.Tsallis, "e_min", -31),
        (ea.Tsallis, "alpha", (1.1, 0.9)),
        (ea.Fermi, "beta", -1),
        (ea.Step, "cutoff", (-10, 0)),
        (ea.Step, "cutoff", (0, -33)),
        (ea.Microcanonical, "dof", 2),
        (ea.Microcanonical, "total_energy", (0, -40)),
    ],
)
def test_bad_controls_are_named(family, name, value):
    with pytest.raises(ValueError, match=name):
        ea.Annealer(ea.Ising(4), family(**{name: value}))


def test_a_dropped_run_frees_its_memory_without_the_garbage_collector():
    gc.disable()
    try:
        run = ea.anneal(ea.Ising(4), divergence=1, sweeps=100, seed=1)
        energies = weakref.ref(run._samples.stages[0].last_energies)
        del run
        assert energies() is None
    finally:
        gc.enable()
