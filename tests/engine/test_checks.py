"""Each check by itself, on statistics just to either side of its threshold."""

import inspect
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import ensemble_annealing as ea
from ensemble_annealing import checks
from ensemble_annealing.checks import annealing, batches, importance, results, tempering
from ensemble_annealing.checks.annealing import has_two_phases

RNG, ONES = np.random.default_rng(0), np.ones(20)
ENSEMBLES = annealing.Ensembles(
    control="beta",
    values=np.arange(20) / 10,
    sweeps=100 * ONES.astype(int),
    relaxation_times=50 * ONES,
    effective_samples=300 * ONES,
    missed=0 * ONES,
    overlap=0.9 * ONES,
    two_peaks=lambda k: k == 9,
)
LADDERS = tempering.Ladders(
    suspect=True,
    progress=1.0,
    round_trips=100,
    offered=np.full(5, 1000),
    swapped=np.full(5, 500),
    lowest_known=-284.0,
    above_lowest=False,
    bottom_share=0.5,
    valley_share=0.5,
    valley_error=0.01,
    valley_matters=True,
)
RESPONSES = RNG.normal(size=(4, 16))
WEIGHTS = importance.Weights(RNG.uniform(1, 2, 3000), 3000, ONES, 0 * ONES, 0.01 * ONES)
LEVELS = np.arange(-8.0, 9)
RESULT = results.Result(LEVELS, 1.0, -8.0, ea.Scales(ground_energy=-8, gap=1))
RANKS = RNG.uniform(-0.5, 0.5, (2, 1000))


def ensembles(**values):
    """With these values from β = 0.8 to 1.1."""
    middle = (np.arange(20) >= 8) & (np.arange(20) < 12)
    arrays = {name: np.where(middle, x, getattr(ENSEMBLES, name)) for name, x in values.items()}
    return (replace(ENSEMBLES, **arrays),)


def ladders(**values):
    return (replace(LADDERS, **values),)


def weights(**values):
    return (replace(WEIGHTS, **values),)


def pareto(shape):
    return weights(weights=stats.genpareto(shape).ppf((np.arange(3000) + 0.5) / 3000))


def continuous(offset):
    return (replace(RESULT, energies=LEVELS + offset, scales=ea.Scales()),)


def peak(found):
    return np.arange(1000.0), np.zeros(1000), -5.0, np.log(found), 0.1


def with_memory(share):
    parents, children = RANKS
    return np.arange(1000.0), parents, np.where(RNG.random(1000) < share, parents, children), 20


# For each check: arguments on which it fires, words of its finding, and arguments that pass.
CASES = {
    annealing.two_phases: (
        ensembles(relaxation_times=19),
        "Two phases coexist at β = 0.9",
        ensembles(relaxation_times=21, missed=0.09),
        ensembles(relaxation_times=5, effective_samples=500),
        (replace(*ensembles(relaxation_times=19), two_peaks=lambda _: False),),
    ),
    annealing.lag: (
        ensembles(relaxation_times=3.9),
        "β = 0.9 to 1:",
        ensembles(relaxation_times=4.1),
    ),
    annealing.poor_overlap: (
        ensembles(overlap=0.03),
        "overlap poorly from β = 0.8 to 1.1",
        ensembles(overlap=0.035),
        ensembles(overlap=0.21, effective_samples=5),
    ),
    annealing.no_convergence: ((replace(ENSEMBLES, converged=False),), "converge", (ENSEMBLES,)),
    tempering.frozen_above_lowest: (
        ladders(above_lowest=True, bottom_share=0.11),
        "reached E = -284",
        ladders(above_lowest=True, bottom_share=0.09),
        ladders(),
    ),
    tempering.rare_valley: (
        ladders(valley_share=0.039),
        "reached E = -284",
        ladders(valley_share=0.041),
        ladders(valley_share=0.0, valley_matters=False),
    ),
    tempering.bottleneck: (
        ladders(swapped=np.array([500, 110, 500, 500, 500])),
        "hardly ever swap",
        ladders(swapped=np.full(5, 115)),
        ladders(swapped=np.zeros(5), offered=np.full(5, 40)),
    ),
    tempering.few_round_trips: (
        ladders(round_trips=59),
        "made 59 round trips",
        ladders(round_trips=60),
        ladders(round_trips=0, suspect=False),
    ),
    tempering.no_round_trip: ((0,), "No replica", (1,)),
    tempering.too_short: (
        ladders(progress=0.49),
        "too short",
        ladders(progress=0.5),
        ladders(progress=0, suspect=False),
    ),
    tempering.contradiction: (
        (np.array([0.1, -0.31]), 0.1),
        "moved ln Z by +0.1",
        (np.array([0.29, -0.29]), 0.1),
    ),
    batches.correlated_batches: (
        (RESPONSES[:, :4].repeat(4, axis=1),),
        "not settled",
        (RESPONSES,),
        (1e-9 * RESPONSES[:, :4].repeat(4, axis=1),),
    ),
    batches.dominant_batch: ((RESPONSES + 9 * np.eye(1, 64).reshape(4, 16),), "rare", (RESPONSES,)),
    importance.uneven_weights: (weights(draws=30_000), "only 9.6%", weights(draws=28_000)),
    importance.heavy_tail: (pareto(0.55), "shape is 0.5", pareto(0.3)),
    importance.outlying_batch: (
        weights(shifts=-0.051 * ONES),
        "-0.051",
        weights(shifts=0.049 * ONES),
    ),
    importance.neglected_peaks: (
        (np.array([3.0, 2]), np.array([0.011, 0.5]), np.array([0, 20]), 0.01),
        "reaches E = 3",
        (np.array([3.0, 2]), np.array([0.009, 0.5]), np.array([0, 20]), 0.01),
    ),
    importance.unseen_tail: ((0.006, 0.01, 3.0), "reaches E = 3", (0.004, 0.01, 3.0)),
    importance.long_ridge: ((3, 6), "bent valley", (2, 6), (3, 5)),
    importance.short_search: ((11, 11.0, "x"), "along x", (12, 3.0, "x"), (3, 3.0, "")),
    results.below_ground_energy: ((replace(RESULT, lowest=-9.0),), "found -9", (RESULT,)),
    results.levels_within_gap: (
        (replace(RESULT, energies=np.array([0, 0.9])),),
        "only 0.9 apart",
        (replace(RESULT, energies=np.array([0, 1e-9, 1])),),
    ),
    results.lost_precision: (continuous(1e14), "lost their precision", continuous(1e13)),
    results.narrow_peak: (peak(0.14), "down to E = -5", peak(0.12)),
    results.runs_disagree: (
        ("1 and 2", ONES, -4.6 * ONES, ONES),
        "Runs 1 and 2 disagree",
        ("1 and 2", ONES, 4.4 * ONES, ONES),
        ("1 and 2", ONES, 1e-9 * ONES, 0 * ONES),
    ),
    results.remembered_ranks: (with_memory(0.3), "such as 200", with_memory(0.0)),
}


@pytest.mark.parametrize("check", CASES, ids=lambda check: check.__name__)
def test_a_check_fires_beyond_its_threshold_alone(check):
    failing, words, *passing = CASES[check]
    assert words in check(*failing)
    assert [check(*arguments) for arguments in passing] == [None] * len(passing)


def test_every_check_has_its_cases_and_its_reason():
    modules = annealing, batches, importance, results, tempering
    defined = {
        function
        for module in modules
        for name, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__
        and "None" in str(inspect.signature(function).return_annotation)
        and not name.startswith("_")
    }
    listed = {check for name, group in vars(checks).items() if name[:3] == "ON_" for check in group}
    assert listed < defined == set(CASES)
    assert [check for check in CASES if not check.__doc__] == []


def test_findings_come_by_name_and_with_advice_that_fits_the_run():
    (seen,) = ensembles(relaxation_times=2)
    assert checks.findings(checks.ON_ENSEMBLES, ENSEMBLES) == {}
    found = checks.findings(checks.ON_ENSEMBLES, seen)
    assert {name: (doubt.category, doubt.advice) for name, doubt in found.items()} == {
        "two_phases": (ea.TwoPhasesWarning, {"ensemble": "Microcanonical"}),
        "lag": (ea.EquilibrationWarning, {"tolerance": 0.1}),
    }
    assert annealing.lag(replace(seen, fixed_sweeps=True)).advice == {"sweeps": None}


def test_independent_batches_seldom_fail():
    noise = np.random.default_rng(1).normal(size=(2000, 4, 16))
    for check in checks.ON_BATCHES:
        assert np.mean([bool(check(responses)) for responses in noise]) < 0.02


@pytest.mark.parametrize(("apart", "expected"), [(3, False), (8, True)])
def test_two_phases_take_a_deep_valley(apart, expected):
    energies = np.linspace(-10, 20, 3000)
    p = stats.norm.pdf(energies) + stats.norm.pdf(energies, apart)
    assert has_two_phases(energies, p, 0.0, 100.0) == expected
