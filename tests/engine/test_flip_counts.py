"""The estimate from counts of possible flips."""

from dataclasses import replace

import numpy as np
import pytest

import ensemble_annealing as ea
from ensemble_annealing.estimation.estimate import Estimate
from ensemble_annealing.models.kernel import draw_seeds
from ensemble_annealing.samples.histograms import BlockHistogram


class Brief(ea.Ising):
    effort = ea.Effort(sweeps=300, checking=0)


@pytest.mark.parametrize("shape", [(2, 2), (2, 7), (5, 9), (23, 23), (8, 70)])
@pytest.mark.parametrize("beta", [-0.3, 0.4])
def test_the_kernel_counts_the_flips_of_the_recorded_state(shape, beta, rng):
    model = ea.Ising(shape)
    states, kernel = model.random_states(3, rng), model.kernel()
    walkers = ea.Walkers(states, model.energies(states))
    tuning = kernel.tune(ea.TuningInput(ea.Canonical().weight([beta]), walkers))
    chains = kernel.advance(walkers, [tuning] * 3, draw_seeds(rng, 3), 4, 2)
    turns = 1 - 2 * np.eye(model.sites, dtype=np.int8).reshape(-1, *shape)
    for state, counted in zip(chains.states, chains.flips[:, -1], strict=True):
        rises = model.energies(state * turns) - model.energy(state)
        assert counted.tolist() == [(rises == rise).sum() for rise in (-8, -4, 4, 8)]


@pytest.mark.parametrize("unit", [1e-200, 1.0, 1e200])
def test_each_record_adds_to_its_own_entry(unit, rng):
    energies = unit * rng.choice([-7.0, 0.0, 1e-9, 2e-9, 3.0, 500.0], (4, 50))
    energies[0] = 3 * unit
    flips = rng.integers(0, 9, (4, 50, 4), np.int32)
    histogram = BlockHistogram.of(energies, {"flips": flips})
    blocks = np.arange(4).repeat(np.diff(histogram.edges))
    for block, energy, sums in zip(
        blocks, histogram.energies, histogram.sums["flips"], strict=True
    ):
        assert (sums == flips[block, energies[block] == energy].sum(axis=0)).all()


@pytest.mark.parametrize("size", [12, (3, 40)])
def test_flips_sharpen_the_estimate_and_its_errors_hold(size):
    model, betas, scores, gains = Brief(size), np.array([0.05, 0.2, 0.5, 1.0]), [], []
    for seed in range(12):
        run = ea.anneal(model, divergence=0.2, seed=seed)
        off = run.dos.log_z(betas) - model.exact_dos().log_z(betas)
        scores.append(off / run.dos.log_z_error(betas))
        estimate = Estimate.of(model, run._samples, run.dos.energies, run.dos.log_g)
        plain = replace(estimate, solution=estimate.by_histograms).density(seed)
        gains.append(plain.log_z_error(0.2) / run.dos.log_z_error(0.2))
    assert np.median(gains) > 2
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.4
    assert np.abs(scores).max() < 4


def test_fixed_sweeps_keep_to_histograms_and_still_merge_and_store_with_flips():
    model = Brief(8)
    plain = ea.anneal(model, divergence=0.2, sweeps=100, seed=1)
    assert all(not stage.histogram.sums for stage in plain._samples.stages)
    runs = [plain, ea.anneal(model, divergence=0.2, seed=2)]
    merged, reopened = ea.merge(runs), ea.merge([ea.load(run.to_bytes()) for run in runs])
    np.testing.assert_array_equal(merged.dos.log_g, reopened.dos.log_g)
    assert merged.dos.log_z_error(0.2) < plain.dos.log_z_error(0.2) / 2
    assert abs(merged.dos.log_z(1) - model.exact_dos().log_z(1)) < 4 * merged.dos.log_z_error(1)
