"""What a run records of its refinements, and a refinement that is ended by choice."""

from dataclasses import replace
from itertools import islice

import pytest

import ensemble_annealing as ea


@pytest.fixture(scope="module")
def run():
    return ea.anneal(ea.Ising(6), divergence=0.3, seed=1)


def test_each_refinement_is_recorded_and_the_runs_own_check_is_not(run):
    assert run.refinement["requests"] == []
    twice = ea.refine(ea.refine(run, tolerance=0.02, seed=4), max_calls=50_000, seed=5)
    assert ea.load(twice.to_bytes()).refinement["requests"] == [
        {"tolerance": 0.02, "seed": 4, "end": "finished"},
        {"max_calls": 50_000, "seed": 5, "end": "finished"},
    ]


def test_a_run_whose_past_is_not_known_claims_none(run):
    old = replace(run, refinement={k: v for k, v in run.refinement.items() if k != "requests"})
    assert "requests" not in ea.refine(old, tolerance=0.02, seed=1).refinement


@pytest.mark.filterwarnings("ignore:A tolerance of")
def test_what_a_refinement_has_reached_is_finished_and_better(run):
    refinement = ea.Refinement(run, tolerance=1e-5, seed=1)
    assert refinement.reached() is None
    list(islice(refinement, 5))
    reached, exact = refinement.reached(), run.model.exact_dos().log_z(1)
    assert (reached.stop_reason, reached.warnings) == ("finished", [])
    assert reached.refinement["requests"][0]["rounds"] == 5
    assert abs(reached.dos.log_z(1) - exact) < 4 * reached.dos.log_z_error(1)
    assert reached.dos.log_z_error(1) < run.dos.log_z_error(1)
    assert "tolerance" in refinement.result(quiet=True).warnings[-1]
