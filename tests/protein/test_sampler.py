"""The protein's kernel against independent draws of a tiny peptide, reweighted."""

from dataclasses import replace

import numpy as np
import pytest

import ensemble_annealing as ea
from ensemble_annealing.models.kernel import TuningInput, Walkers, draw_seeds
from ensemble_annealing.models.protein import moves
from invariance import LIMIT, check_bookkeeping, counted_dos, discrepancy, draw_exactly

WEIGHTS = {
    "canonical": ea.Canonical().weight([1.5]),
    "Tsallis": ea.Tsallis().weight([1.2, 4.0, -3.0]),
    "Fermi": ea.Fermi().weight([3.0, -0.5]),
    "step": ea.Step().weight([0.0, 1.0]),
    "microcanonical": ea.Microcanonical().weight([2.0, 10.0]),
}


@pytest.fixture(scope="module")
def peptide():
    helix = [180.0, -60.0, -45.0, -60.0, 0.0, 0.0, 0.0]
    data = {"sequence": "ASGVA", "torsions": [helix] * 5, "chain": "A", "numbers": list("12345")}
    return ea.GoProtein.from_data(data | {"name": "peptide", "fit_rmsd": 0, "notes": []})


@pytest.fixture(scope="module")
def draws(peptide):
    states = peptide.random_states(300_000, np.random.default_rng(1))
    return states, peptide.energies(states)


def mismatch(peptide, draws, weight, change=lambda tuning: tuning):
    rng, kernel = np.random.default_rng(2), peptide.kernel()
    walkers = draw_exactly(*draws, weight, 60, rng)
    tuning = change(kernel.tune(TuningInput(weight, walkers)))
    chains = kernel.advance(walkers, [tuning] * 60, draw_seeds(rng, 60), 150, 1)
    assert chains.accepted[:, moves.HMC].sum() > 0.1 * chains.proposed[:, moves.HMC].sum()
    return discrepancy(chains.energies, counted_dos(draws[1]), weight)


def without_pivots(tuning):
    return replace(tuning, moves=tuning.moves._replace(pivots=0, step=2 * tuning.moves.step))


@pytest.mark.parametrize("family", WEIGHTS)
def test_every_ensemble_is_left_invariant(peptide, draws, family):
    assert mismatch(peptide, draws, WEIGHTS[family]) < LIMIT


@pytest.mark.parametrize("family", WEIGHTS)
def test_coarse_trajectories_alone_leave_it_invariant(peptide, draws, family):
    assert mismatch(peptide, draws, WEIGHTS[family], without_pivots) < LIMIT


def test_momenta_that_do_not_suit_the_masses_are_caught(peptide, draws):
    def too_fast(tuning):
        masses = tuning.moves.masses._replace(root=1.2 * tuning.moves.masses.root)
        return without_pivots(replace(tuning, moves=tuning.moves._replace(masses=masses)))

    assert mismatch(peptide, draws, WEIGHTS["canonical"], too_fast) > LIMIT


def test_bookkeeping():
    protein, rng = ea.GoProtein("1L2Y"), np.random.default_rng(3)
    states = protein.random_states(4, rng)
    walkers = Walkers(states, protein.energies(states))
    check_bookkeeping(protein, ea.Canonical().weight([0.05]), walkers, rng, tolerance=1e-9)


def test_annealing_gives_the_partition_function(peptide, draws):
    run = ea.anneal(peptide, ea.Canonical((0, 2)), walkers=10, divergence=0.05, seed=1)
    factors = np.exp(-2 * draws[1])
    error = np.hypot(run.dos.log_z_error(2), factors.std() / factors.mean() / len(factors) ** 0.5)
    assert error < 0.1
    assert run.dos.log_z(2) == pytest.approx(np.log(factors.mean()), abs=4 * error)


@pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")
def test_the_hairpin_folds_the_same_on_any_number_of_threads():
    protein = ea.GoProtein("hairpin")
    one, two = (
        ea.anneal(protein, walkers=10, divergence=0.1, sweeps=30, seed=1, threads=threads)
        for threads in (1, 2)
    )
    np.testing.assert_array_equal(one.dos.log_g, two.dos.log_g)
    hot, cold = one.average("Q", [0.5, protein.scales.beta])
    assert hot < 0.3 and cold > 0.8
