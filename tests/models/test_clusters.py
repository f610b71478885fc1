import numpy as np
import pytest

import ensemble_annealing as ea
from ensemble_annealing.compiled.streams import new_stream
from ensemble_annealing.models.spins.moves import clusters
from invariance import LIMIT, check_bookkeeping, discrepancy, sampling_discrepancy


def walkers_of(model, count, rng):
    states = model.random_states(count, rng)
    return ea.Walkers(states, model.energies(states))


@pytest.mark.parametrize("shape", [(2, 2), (2, 5), (5, 2), (3, 7), (12, 9)])
@pytest.mark.parametrize("beta", [0.2, 0.44, 0.7])
def test_cluster_moves_alone_sample_the_ensemble(shape, beta):
    model, stream = ea.Ising(shape), new_stream(np.uint64(1))
    states, energies = model.random_states(40, np.random.default_rng(1)), []
    for _ in range(500):
        for state in states:
            clusters.redraw_clusters(state.reshape(-1), shape[1], beta, stream)
        energies.append(model.energies(states))
    weight = ea.Canonical().weight([beta])
    assert discrepancy(np.transpose(energies[50:]), model.exact_dos(), weight) < LIMIT


@pytest.mark.parametrize("shape", [(6, 6), (23, 25)])
def test_sweeps_with_cluster_moves_keep_their_books_and_the_ensemble(shape, monkeypatch):
    monkeypatch.setattr(clusters, "SHORTEST_SIDE", 2)
    model, weight, rng = ea.Ising(shape), ea.Canonical().weight([0.44]), np.random.default_rng(1)
    walkers = walkers_of(model, 32, rng)
    check_bookkeeping(model, weight, walkers, rng)
    exact = model.exact_dos()
    assert sampling_discrepancy(model.kernel(), weight, exact, walkers, rng, stride=10) < LIMIT


def test_a_large_critical_lattice_forgets_its_magnetisation_in_a_few_hundred_sweeps():
    model, rng = ea.Ising(128), np.random.default_rng(1)
    states = np.ones((40, *model.shape), np.int8)
    walkers, kernel = ea.Walkers(states, model.energies(states)), model.kernel()
    tuning = kernel.tune(ea.TuningInput(ea.Canonical().weight([0.445]), walkers))
    ends = kernel.advance(walkers, [tuning] * 40, rng.bit_generator.random_raw(40), 1, 300).states
    assert 8 < (ends.sum(axis=(1, 2), dtype=int) < 0).sum() < 32
