"""Refine, for live and stored runs, and the lesson on a run that looks right."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp

import ensemble_annealing as ea
from ensemble_annealing_explorer import Explorer
from ensemble_annealing_explorer.figures import FIGURES, evidence
from ensemble_annealing_explorer.lessons.catalogue import VALLEY
from ensemble_annealing_explorer.lessons.evidence import evidence_of
from ensemble_annealing_explorer.sharing.script import script_of
from ensemble_annealing_explorer.state.limits import LIMITS
from ensemble_annealing_explorer.systems import SYSTEMS
from ensemble_annealing_explorer.systems.valley import DIMENSIONS, EXACT_LOG_Z

SMALL = {"size": 8, "divergence": 0.1, "sweeps": 200}


@pytest.fixture(scope="module")
def run():
    return ea.anneal(ea.Ising(8), divergence=0.1, sweeps=200, seed=1)


def band(experiment):
    found = FIGURES["log_z"].charts(experiment.scene())[0].marks[1]
    return (found.top - found.y)[-1]


@pytest.mark.parametrize("stored", [False, True])
def test_refining_halves_the_band_and_a_script_repeats_it(run, stored, settle):
    explorer = Explorer(run=ea.load(run.to_bytes())) if stored else Explorer(**SMALL)
    experiment = explorer.experiment
    explorer.wait()
    before, experiment.pace = band(experiment), math.inf
    experiment.refine()
    assert (experiment.state, experiment.can_refine) == ("refining", False)
    assert settle(experiment) == "finished"
    assert band(experiment) <= 0.51 * before
    exec(script_of(experiment.description), names := {})
    assert np.array_equal(names["run"].dos.log_g, explorer.run.dos.log_g)


def test_a_refinement_shows_its_rounds_and_can_be_stopped_and_taken_up(run, settle, until):
    experiment = Explorer(run=run).experiment
    experiment.start()
    experiment.refine(1e-5)
    until(lambda: experiment.result() is not run)
    assert (settle(experiment, "refining"), experiment.warnings) == ("refining", [])
    experiment.stop_refining()
    assert settle(experiment) == "finished"
    stored = ea.load(experiment.result().to_bytes())
    assert (stored.warnings, stored.stop_reason) == ([], "finished")
    assert 1e-5 < stored.dos.log_z_error(1) < run.dos.log_z_error(1)
    experiment.refine(1e-5)
    assert experiment.refining
    experiment.close()
    until(lambda: not experiment.refining)


def test_a_rooms_limits_bind_a_refinement(run, settle):
    experiment = Explorer(run=run).experiment
    experiment.start()
    for limit, words in [({"size": 7}, "49 spins"), ({"walkers": 9}, "N up to 9")]:
        with LIMITS.param.update(limit):
            experiment.refine()
        assert words in experiment.notice and experiment.result() is run
    with LIMITS.param.update(refining=0.5):
        experiment.refine(1e-6)
        assert settle(experiment) == "finished"
    assert "limit of 0.5 s" in experiment.notice


def test_a_refinement_that_is_stopped_at_once_leaves_the_run_as_it_was(run, settle):
    experiment = Explorer(run=run).experiment
    experiment.refine()
    experiment.stop_refining()
    assert (settle(experiment), experiment.result()) == ("finished", run)
    assert experiment.description.refinements == ()


def test_a_stopped_refinement_does_not_hide_that_the_run_was_wrong():
    run = ea.anneal(ea.Ising(8), divergence=0.1, sweeps=200, seed=1)
    vars(run.dos)["log_g"] = run.dos.log_g - 0.02 * run.dos.energies
    next(refinement := ea.Refinement(replace(run, dos=replace(run.dos)), tolerance=1e-4, seed=1))
    reached, exact = refinement.reached(), run.model.exact_dos().log_z(1)
    assert reached.refinement["replaced"]
    assert abs(reached.dos.log_z(1) - exact) < 4 * reached.dos.log_z_error(1) < 2


def test_the_exact_evidence_of_the_valley_is_that_of_quadrature():
    x, step = np.linspace(-5, 5, 1001, retstep=True)
    link = -100 * (x[:, None] - x**2) ** 2 - (1 - x) ** 2
    log_f = np.zeros(len(x))
    for _ in range(DIMENSIONS - 1):
        log_f = logsumexp(link + log_f, axis=1)
    assert logsumexp(log_f) + DIMENSIONS * np.log(step / 10) == pytest.approx(EXACT_LOG_Z, abs=2e-3)


@pytest.mark.slow
def test_the_lessons_run_looks_right_and_refining_mends_it(settle):
    explorer = Explorer(**VALLEY.settings)
    experiment, first = explorer.experiment, explorer.wait()
    assert not first.warnings
    assert first.dos.log_z(1) < EXACT_LOG_Z - 4 * first.dos.log_z_error(1)
    experiment.pace = math.inf
    experiment.refine()
    assert settle(experiment) == "finished"
    found = evidence_of(experiment, experiment.scene())
    value, error = found.history[-1]
    assert abs(value - found.exact) < 4 * error < 4 * found.history[0][1]
    assert len(evidence.FIGURE.charts(found)[0].marks[3].x) == len(found.history) - 1


@pytest.mark.slow
@pytest.mark.parametrize("system", [system.title for system in SYSTEMS])
def test_the_default_run_of_every_system_ends_without_a_warning(system):
    assert Explorer(system=system).wait().warnings == []
