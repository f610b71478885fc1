"""The paths through the graph kernel that a small random glass does not take."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import ensemble_annealing as ea
from ensemble_annealing.execution import threads
from ensemble_annealing.models.spins.fast.staircase import STAIRS
from invariance import (
    LIMIT,
    Retuned,
    advance,
    check_bookkeeping,
    counted_dos,
    draw_exactly,
    enumerate_states,
    sampling_discrepancy,
)

pytestmark = pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")


def circulant(reach, values, fields=(0,), sites=12):
    """A ring on which each site is coupled to so many on either side."""
    rng = np.random.default_rng(3)
    bonds = sum(np.roll(np.eye(sites), step, axis=1) for step in range(1, reach + 1))
    return ea.SpinGlass(bonds * rng.choice(values, bonds.shape), rng.choice(fields, sites))


MODELS = {
    "four neighbours": lambda: circulant(2, [-1, 1]),
    "six neighbours": lambda: circulant(3, [-1, 1]),
    "odd fields": lambda: circulant(2, [-2, 1, 3], [-1, 0, 2]),
    "too strong for bytes": lambda: circulant(2, [-30, 1, 29]),
    "real": lambda: circulant(2, [-1, 0.3**0.5, 0.7], [0.1, -(0.2**0.5)]),
}


def solved(name):
    model, states = MODELS[name](), enumerate_states([-1, 1], (12,))
    energies = model.energies(states)
    return model, states, energies, 3 / energies.std()


@pytest.mark.parametrize("family", ["canonical", "fermi"])
@pytest.mark.parametrize("name", MODELS)
def test_every_kind_of_coupling_is_sampled(name, family, rng):
    model, states, energies, beta = solved(name)
    weight = ea.Canonical().weight([beta / 2])
    if family == "fermi":
        weight = ea.Fermi().weight([2 * beta, np.quantile(energies, 0.1)])
    walkers, dos = draw_exactly(states, energies, weight, 40, rng), counted_dos(energies)
    assert sampling_discrepancy(model.kernel(), weight, dos, walkers, rng, 3000) < LIMIT
    check_bookkeeping(model, weight, walkers, rng)


@pytest.mark.parametrize(("slope", "first"), [(-0.1, 0), (0.0, -10), (0.4, 10)])
@pytest.mark.parametrize("name", ["six neighbours", "too strong for bytes"])
def test_any_staircase_is_corrected(name, slope, first, rng):
    model, states, energies, beta = solved(name)
    ceilings = np.rint((first + 2 * np.arange(STAIRS)) * energies.std() / 6)
    kernel = Retuned(model.kernel(), lambda t: replace(t, beta=slope * beta, ceilings=ceilings))
    weight = ea.Fermi().weight([beta, np.quantile(energies, 0.3)])
    walkers, dos = draw_exactly(states, energies, weight, 40, rng), counted_dos(energies)
    assert sampling_discrepancy(kernel, weight, dos, walkers, rng, 3000) < LIMIT


@pytest.mark.parametrize("chance", [0.25 * 2**-16, 1.5 * 2**-16])
def test_a_chance_keeps_the_digits_beyond_sixteen_bits(chance, rng):
    model = ea.SpinGlass(np.zeros((1000, 1000)), np.ones(1000))
    states = np.full((16, 1000), -1, np.int8)
    weight = ea.Canonical().weight([-np.log(chance) / 2])
    chains = advance(model.kernel(), weight, ea.Walkers(states, model.energies(states)), rng, 8000)
    expected = chance * chains.energies.size * 1000
    assert ((chains.energies + 1000) / 2).sum() == pytest.approx(expected, abs=5 * expected**0.5)


@pytest.mark.parametrize("family", [ea.Canonical(), ea.Step()], ids=str)
@pytest.mark.parametrize("name", ["six neighbours", "real"])
def test_compiled_exchanges_are_right_and_the_same_everywhere(name, family, monkeypatch):
    model, _, energies, beta = solved(name)
    run = ea.anneal(model, family, divergence=0.3, sweeps=20, seed=1)
    monkeypatch.setattr(threads, "WORTH_A_THREAD", 1e-9)
    with ThreadPoolExecutor(2) as executor:
        ways = [{"threads": 1}, {"threads": 2}, {"executor": executor}]
        first, *others = (ea.refine(run, max_calls=1e6, seed=2, **way).dos for way in ways)
    for other in others:
        np.testing.assert_array_equal(other.log_g, first.log_g)
    miss = first.log_z(beta) - counted_dos(energies).log_z(beta)
    assert abs(miss) < 4 * first.log_z_error(beta) < 0.1


def test_tempering_records_the_order_parameter_of_each_rung():
    model = ea.Magnet(ea.Lattice("square", 4))
    run = ea.parallel_tempering(model, [0, 0.2, 0.4, 0.6], sweeps=2, exchanges=5000, seed=1)
    states = enumerate_states([-1, 1], (16,))
    energies, order = model.energies(states), np.abs(states.mean(axis=1))
    for beta in (0.1, 0.35, 0.6):
        exact = np.average(order, weights=np.exp(-beta * energies))
        assert run.average("order_parameter", beta) == pytest.approx(exact, abs=0.02)
