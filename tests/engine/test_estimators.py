"""The fast estimators against the paper's plain iteration, and the pool against its weights."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.special import logsumexp

import ensemble_annealing as ea
from ensemble_annealing.estimation import bootstrap, product_limit, wham
from ensemble_annealing.estimation.batch_means import cautious_variance
from ensemble_annealing.methods.annealing.pool import Pool
from ensemble_annealing.samples.archive import Archive
from ensemble_annealing.samples.histograms import BlockHistogram, Histograms
from ensemble_annealing.samples.samples import Samples


def draw(ensemble, seed):
    """Exact samples of a 4×4 lattice along a plan, with unequal counts."""
    rng, dos = np.random.default_rng(seed), ea.Ising(4).exact_dos()
    controls = ea.plan(dos, ensemble, 0.08)[list(ensemble.names)].to_numpy()
    weights = [ensemble.weight(row) for row in [ensemble.reference, *controls]]
    blocks = [
        rng.choice(dos.energies, (3, rng.integers(20, 60)), p=dos.distribution(w)) for w in weights
    ]
    histograms = [BlockHistogram.of(block) for block in blocks]
    return Histograms(histograms, np.unique(np.concatenate(blocks, axis=None))), weights


def papers_iteration(samples, weights, log_g, factors=1.0):
    factors = np.broadcast_to(factors, samples.by_block.shape[:1])
    counts = samples.by_block.T @ factors
    sizes = np.add.reduceat(factors * samples.by_block.sum(axis=1), samples.first_blocks)
    q = np.exp([weight(samples.energies) - weight(samples.energies).max() for weight in weights])
    g = np.exp(log_g)
    for _ in range(100_000):
        before, g = g, counts / ((sizes / (q @ g)) @ q)
        g /= g.sum()
        if np.abs(g / before - 1).max() < 1e-13:
            break
    return np.log(g)


@pytest.mark.parametrize(
    "ensemble", [ea.Canonical(), ea.Tsallis(), ea.Fermi(), ea.Step(), ea.Microcanonical()], ids=repr
)
def test_solvers_agree_with_the_papers_iteration(ensemble):
    samples, weights = draw(ensemble, 0)
    multipliers = np.random.default_rng(1).standard_normal((samples.by_block.shape[0], 1), "f")
    flat, rows = np.zeros(len(samples.energies)), samples.rows(discrete=True)
    if isinstance(ensemble, ea.Step):
        solution = product_limit.solve(samples, weights, multipliers, rows)
    else:
        solution = wham.solve(samples, weights, flat, multipliers, rows)
    plain = papers_iteration(samples, weights, flat)
    assert solution.converged
    assert solution.log_g == pytest.approx(plain, abs=1e-5)
    log_c = [logsumexp(plain + weight(samples.energies)) for weight in weights]
    assert solution.log_c == pytest.approx(log_c, abs=1e-5)
    nudged = papers_iteration(samples, weights, plain, 1 + 1e-4 * multipliers[:, 0].astype(float))
    assert solution.fluctuations[:, 0] == pytest.approx((nudged - plain) / 1e-4, abs=0.02)


@given(st.integers(0, 100), st.integers(1, 6), st.integers(1, 30))
def test_a_histogram_keeps_each_blocks_histogram(seed, count, records):
    blocks = np.random.default_rng(seed).integers(0, 5, (count, records)).astype(float)
    histogram = BlockHistogram.of(blocks)
    for block, start, stop in zip(blocks, histogram.edges, histogram.edges[1:], strict=False):
        assert list(histogram.energies[start:stop].repeat(histogram.counts[start:stop])) == sorted(
            block
        )


@pytest.mark.parametrize("memory", [0.0, 0.5, 0.9])
def test_inefficiency_of_an_autoregressive_series(memory):
    series = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(3200, 1000)))
    assert bootstrap.inefficiency(series) == pytest.approx((1 + memory) / (1 - memory), rel=0.1)


def test_thinning_keeps_the_pools_weights():
    rng = np.random.default_rng(0)
    energies = rng.exponential(size=20_000)
    pool = Pool.of(energies[:, None], energies, 0, 1)
    thinned = pool.thinned(-energies, rng)
    assert len(thinned.energies) < 4096
    for beta in (0.5, 1, 3):  # under other ensembles than the one it was thinned for, too
        walkers, blocks = thinned.draw(-beta * thinned.energies, 4000, rng)
        assert walkers.energies.mean() == pytest.approx(1 / (1 + beta), rel=0.1)
        np.testing.assert_array_equal(walkers.states[:, 0], energies[blocks])


def test_added_samples_keep_states_from_all_along_both_runs():
    def sampled(kept):
        return Samples(blocks=1000, archive=Archive.of((kept, kept[:, None])))

    archive = (sampled(np.arange(1000)) + sampled(np.arange(0, 1000, 5))).archive
    np.testing.assert_array_equal(archive.states[:, 0], archive.blocks % 1000)
    assert np.bincount(archive.blocks // 500) == pytest.approx([100] * 4, abs=25)


def test_the_archive_is_bounded_and_fair():
    archive, states = Archive(), np.zeros((100, 2**15), np.int8)
    for first in range(0, 20_000, 100):
        archive = archive.offered(states, first)
    blocks, kept = archive.blocks, archive.states
    assert 40e6 < kept.nbytes <= 2**26
    assert (blocks < 10_000).mean() == pytest.approx(0.5, abs=0.05)
    assert (blocks % 10 == 0).mean() == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize("memory", [0.0, 0.3])
def test_few_batches_give_errors_that_hold(rng, memory):
    scores = []
    for noise in rng.normal(size=(2000, 4, 20)):
        responses = lfilter([1], [1, -memory], noise)[:, -8:]
        variance = max(cautious_variance(responses, joined) for joined in (1, 2, 4))
        scores.append(responses.sum() / np.sqrt(variance))
    assert 0.75 < np.std(scores) < 1.1
