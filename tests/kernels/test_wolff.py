"""Wolff's clusters: right for every kind of spin, and made only where they pay."""

import math
from dataclasses import replace

import numpy as np
import pytest

import ensemble_annealing as ea
from ensemble_annealing.compiled.streams import new_stream
from ensemble_annealing.models.spins.moves.wolff import turn_clusters
from invariance import LIMIT, counted_dos, discrepancy

L = ea.Lattice
RING, SQUARE = L("chain", 4), L("square", (3, 4), periodic=(False, True))
MODELS = {
    "ising": lambda: ea.Magnet(SQUARE, field=0.3),
    "antiferromagnet": lambda: ea.Magnet(SQUARE, exchange=-np.pi, field=2),
    "gas": lambda: ea.Magnet(SQUARE, (0, 1), 2, -3),
    "spin 1": lambda: ea.Magnet(L("triangular", 3), (-1, 0, 1), 1, 0.25, -1.5),
    "three values": lambda: ea.Magnet(RING, (0, 1, 2), 1, -1.5),
    "potts": lambda: ea.Potts(L("triangular", 3), 4),
    "xy": lambda: ea.Magnet(RING, "xy"),
    "xy in a field": lambda: ea.Magnet(RING, "xy", -1, 0.7, 1.2),
    "heisenberg": lambda: ea.Magnet(RING, "heisenberg", -1),
    "easy axis": lambda: ea.Magnet(RING, "heisenberg", 0.6, -0.7, 1.5),
}


def prepared(name, rng):
    """The model, walkers drawn from an ensemble, its weight, and the density of states."""
    model = MODELS[name]()
    states = model.random_states(400_000, rng)
    energies = model.energies(states)
    dos = model.exact_dos() if model.discrete else counted_dos(energies)
    weight = ea.Canonical().weight([1.2 / energies.std()])
    p = np.exp(weight(energies))
    return model, ea.Walkers(states, energies)[rng.choice(len(p), 64, p=p / p.sum())], weight, dos


@pytest.mark.parametrize("name", MODELS)
def test_clusters_alone_keep_the_ensemble_and_count_their_energy(name, rng):
    model, walkers, weight, dos = prepared(name, rng)
    kernel = model.kernel()
    terms, stream = kernel.system.terms, new_stream(np.uint64(1))[:, None]
    spins, beta = kernel.system.spins(walkers.states, kernel.fast.kind), weight.beta * terms.unit
    rises = [
        [turn_clusters(terms, own, stream, 0, beta, 3, np.zeros(2)) for _ in range(200)]
        for own in spins
    ]
    energies = walkers.energies[:, None] + terms.unit * np.cumsum(rises, axis=1)
    ends = model.energies(kernel.system.states(spins, walkers.states))
    np.testing.assert_allclose(energies[:, -1], ends, 0, 1e-10)
    assert np.count_nonzero(rises) > 64 * 40
    assert discrepancy(energies, dos, weight) < LIMIT


@pytest.mark.parametrize("name", MODELS)
def test_sweeps_with_clusters_sample_the_ensemble_and_ignore_other_walkers(name, rng):
    model, walkers, weight, dos = prepared(name, rng)
    kernel, seeds = model.kernel(), rng.bit_generator.random_raw(64)
    tuning = kernel.tune(ea.TuningInput(weight, walkers, inefficiency=math.inf))
    assert tuning.cluster_share > 0 and kernel.work(tuning) > 1
    tunings = [replace(tuning, cluster_share=0.7)] * 64
    chains = kernel.advance(walkers, tunings, seeds, 600, 1)
    assert discrepancy(chains.energies, dos, weight) < LIMIT
    np.testing.assert_allclose(model.energies(chains.states), chains.energies[:, -1], 0, 1e-10)
    alone = kernel.advance(walkers[-1:], tunings[-1:], seeds[-1:], 600, 1)
    np.testing.assert_array_equal(alone.energies[0], chains.energies[-1])


def shares(model, inefficiencies):
    states = model.random_states(4, np.random.default_rng(0))
    sample, kernel, tunings = ea.Walkers(states, model.energies(states)), model.kernel(), [None]
    for each in inefficiencies:
        given = ea.TuningInput(ea.Canonical().weight([0.3]), sample, tunings[-1], inefficiency=each)
        tunings.append(kernel.tune(given))
    return [tuning.cluster_share > 0 for tuning in tunings[1:]]


def test_they_start_where_sweeps_are_slow_and_stop_where_they_do_not_help():
    model = MODELS["easy axis"]()
    assert shares(model, [2, 7, 20, 7, 3]) == [False, False, True, True, False]
    assert shares(model, [2, 20, 500, 300, 2, 20]) == [False, True, False, False, False, True]


@pytest.mark.parametrize(
    "model",
    [
        ea.Magnet(L("triangular", 3), exchange=-1),
        ea.Magnet(SQUARE, composition=(6, 6)),
        ea.Magnet(SQUARE, (0, 1, 3)),
        ea.Magnet(SQUARE, plain=True),
    ],
    ids=["frustrated", "alloy", "no mirror", "plain"],
)
def test_some_models_have_none(model):
    assert shares(model, [math.inf]) == [False]
