import math
import threading
from dataclasses import replace

import numpy as np
import pytest

import ensemble_annealing as ea
from ensemble_annealing_explorer import Explorer
from ensemble_annealing_explorer.state import recording
from ensemble_annealing_explorer.systems.lattices import LatticePicture

SMALL = {"size": 8, "divergence": 0.1, "sweeps": 200}


@pytest.fixture
def started():
    explorers = []

    def started(*arguments, pace=math.inf, **settings):
        explorers.append(Explorer(*arguments, **settings))
        experiment = explorers[-1].experiment
        experiment.pace = pace
        experiment.start()
        return experiment

    yield started
    for explorer in explorers:
        explorer.close()


def workers():
    return {t for t in threading.enumerate() if t.name.startswith("job")}


def test_nothing_runs_before_the_explorer_is_shown():
    before = workers()
    assert Explorer().run is None
    assert workers() <= before


def test_pace_pause_and_step_leave_the_result_alone(started, settle, until):
    experiment = started(pace=1, **SMALL)
    experiment.reset()
    for index in range(3):
        until(lambda index=index: experiment.source.indices[-1:] == [index])
        assert settle(experiment, "paused") == "paused"
        experiment.step()
    experiment.pace = 250
    experiment.play()
    assert settle(experiment) == "finished"
    alone = ea.anneal(ea.Ising(8), divergence=0.1, sweeps=200, seed=1)
    assert np.array_equal(experiment.result().dos.log_g, alone.dos.log_g)


def test_replay_shows_an_earlier_moment_and_plays_back_to_the_end(started, settle):
    experiment = started(**SMALL)
    settle(experiment)
    last = experiment.scene()
    experiment.seek(0.25)
    early = experiment.scene()
    assert early.index == round(last.index / 4)
    assert early.beta == experiment.result().schedule["beta"][early.index]
    assert early.dos.energies[0] > last.dos.energies[0]
    experiment.step()
    assert experiment.scene().index == early.index + 1
    experiment.play()
    assert (settle(experiment), experiment.replay) == ("finished", None)


def test_fifty_changes_leave_one_run_and_closing_leaves_none(started, until):
    before = workers()
    experiment = started(pace=1, **SMALL)
    for size in range(3, 53):
        experiment.settings.system.size = 3 + size % 9
        experiment.poll()
    assert experiment.source.model == ea.Ising(10)
    until(lambda: len(workers() - before) == 2)
    experiment.close()
    until(lambda: workers() <= before)


def test_bad_settings_are_reported_and_can_be_mended(started, settle):
    experiment = started(**SMALL)
    experiment.settings.apply(ensemble="Tsallis", e_min=0)
    assert settle(experiment) == "failed"
    assert "e_min" in experiment.problem
    experiment.settings.apply(e_min=None)
    assert (settle(experiment), experiment.problem) == ("finished", "")


def test_an_error_in_the_model_is_reported(started, settle):
    class Broken(ea.Model):
        energy = propose = None

        def random_state(self, rng):
            raise RuntimeError("no spins today")

    experiment = started(Broken())
    assert settle(experiment) == "failed"
    assert "no spins today" in experiment.problem


def test_a_starved_run_is_not_trustworthy(started, settle):
    experiment = started(size=16, divergence=0.1, sweeps=1)
    assert settle(experiment) == "not trustworthy"
    assert experiment.warnings == experiment.result().warnings


def test_being_unfinished_is_no_warning(started, settle, until):
    experiment = started(pace=4, size=8)
    until(lambda: experiment.source.run)
    assert settle(experiment, "running") == "running"
    assert "has not finished" in experiment.source.run.warnings[0]
    assert not any("has not finished" in warning for warning in experiment.warnings)


def test_a_finished_run_is_shown_without_running(started):
    run = ea.anneal(ea.Ising((4, 6)), ea.Tsallis(), divergence=0.05, walkers=7, sweeps=300, seed=3)
    experiment = started(run=run)
    assert experiment.result() is run
    assert experiment.settings.values().items() >= {"divergence": 0.05, "walkers": 7}.items()
    experiment.seek(0)
    assert experiment.scene().index == 0


@pytest.mark.parametrize("side", [8, 1024])
def test_a_long_recording_stays_bounded_and_even(side):
    event = next(ea.Annealer(ea.Ising(4), seed=1))
    states = np.ones((20, side, side), np.int8)
    tape = recording.Recording(("beta",), 4.0, LatticePicture.thinned)
    for index in range(5000):
        tape.add(replace(event, index=index, controls={"beta": index}, states=states))
    *kept, newest = (frame.event.index for frame in tape.frames)
    assert 200 < len(kept) <= recording.MOST_FRAMES
    assert sum(frame.bytes for frame in tape.frames[:-1]) <= recording.MOST_BYTES
    assert (kept[0], len(set(np.diff(kept))), newest) == (0, 1, 4999)
    assert np.array_equal(tape.schedule(4999)["beta"], np.arange(5000))
