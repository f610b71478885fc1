"""What all spin models share: the choice of a sweep, the one energy, and replica exchange."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import ensemble_annealing as ea
from accuracy import quietly, z_score
from ensemble_annealing.execution.exchanges import Ladder, run_exchanges
from ensemble_annealing.execution.runner import Runner
from invariance import LIMIT, advance, check_bookkeeping, sampling_discrepancy

pytestmark = pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")
L = ea.Lattice
SQUARE, SMALL = L("square", (15, 16)), L("triangular", 3)
SWEEPS = {
    "BitSweep": lambda: ea.Magnet(SQUARE, (-0.5, 0.5), -0.3),
    "CellSweep": lambda: ea.Potts(L("square", (5, 4)), 5),
    "ByteSweep": lambda: ea.Magnet(SQUARE, field=1),
    "RealSweep": lambda: ea.Magnet(SMALL, field=np.pi),
    "ValueSweep": lambda: ea.Magnet(SMALL, (-1, 0, 1), anisotropy=-2),
    "ColourSweep": lambda: ea.Potts(L("square", 4, periodic=(True, False)), 3),
    "PlaneSweep": lambda: ea.Magnet(SMALL, "xy", anisotropy=0.5),
    "SphereSweep": lambda: ea.Magnet(SMALL, "heisenberg"),
    "AlloySweep": lambda: ea.Magnet(SQUARE, composition=(100, 140)),
    "Sweep": lambda: ea.Magnet(SMALL, plain=True),
}


def disordered(model, count, rng):
    states = model.random_states(count, rng)
    return ea.Walkers(states, model.energies(states))


@pytest.mark.parametrize("name", SWEEPS)
def test_a_model_gets_the_fastest_sweep_that_applies(name):
    assert type(SWEEPS[name]().kernel().fast).__name__ == name


@pytest.mark.parametrize("family", ["canonical", "fermi"])
@pytest.mark.parametrize("name", SWEEPS)
def test_the_compiled_exchanges_are_those_of_the_plain_loop(name, family, rng):
    """Fermi's weight is smooth on the first rung and not on the last, so both share a vector."""
    model = SWEEPS[name]()
    walkers, kernel = disordered(model, 12, rng), model.kernel()
    betas, middle = np.array([0.01, 0.1, 0.3, 9]) / walkers.energies.std(), walkers.energies.mean()
    weights = [ea.Canonical().weight([beta]) for beta in betas]
    if family == "fermi":
        weights = [ea.Fermi().weight([5 * beta, middle]) for beta in betas]
    tunings = [kernel.tune(ea.TuningInput(weight, walkers)) for weight in weights]
    ladder, wanted, results = Ladder(weights, tunings, 3, 2, 1), np.arange(9) % 4 == 0, []
    for in_one_loop in (True, False):
        runner = Runner(kernel, np.random.default_rng(1), 1)
        if not in_one_loop:
            runner.remote, kernel.exchanges_locally = Here(kernel), False
        results.append(run_exchanges(runner, ladder, walkers, 5, wanted))
    compiled, plain = results
    assert 5 < compiled.swapped.sum() < 42
    np.testing.assert_array_equal(compiled.swapped, plain.swapped)
    np.testing.assert_allclose(compiled.snapshots, plain.snapshots, 0, 1e-9)
    np.testing.assert_allclose(compiled.chains.energies, plain.chains.energies, 0, 1e-9)
    order = compiled.chains.columns["order_parameter"][:, -1]
    np.testing.assert_allclose(order, model.order_parameter(compiled.chains.ends.states), 0, 1e-12)


class Here:
    """Stands in for an executor, with which the exchanges run in Python."""

    def __init__(self, kernel):
        self.kernel = kernel

    def advance(self, calls, memo):
        return calls.run(self.kernel)


@pytest.mark.parametrize("family", ["canonical", "negative", "microcanonical", "step"])
@pytest.mark.parametrize("exchange", [0.7, -2.0])
def test_a_square_magnet_samples_its_exact_distribution(exchange, family, rng):
    model = ea.Magnet(SQUARE, exchange=exchange)
    dos, beta = model.exact_dos(), 0.3 / abs(exchange)
    typical = dos.energies[np.searchsorted(dos.energies, dos.mean_energy(beta))]
    weight = {
        "canonical": ea.Canonical().weight([beta]),
        "negative": ea.Canonical().weight([-beta]),
        "microcanonical": ea.Microcanonical().weight([typical + 120 / beta, 240]),
        "step": ea.Step().weight([typical, 0.4]),
    }[family]
    cold = ea.Canonical().weight([3 * beta])
    walkers = advance(model.kernel(), cold, disordered(model, 64, rng), rng, 1, 100).ends
    walkers = advance(model.kernel(), weight, walkers, rng, 1, 300).ends
    assert sampling_discrepancy(model.kernel(), weight, dos, walkers, rng) < LIMIT
    check_bookkeeping(model, weight, walkers[:5], rng)


@given(st.integers(3, 40), st.integers(3, 40), st.sampled_from([2, 3, 10, 64]))
def test_both_spellings_make_the_same_chains(rows, columns, q):
    lattice, weight = L("square", (rows, columns)), ea.Canonical().weight([1.1])
    twins = ea.Potts((rows, columns), q), ea.Potts(lattice, q)
    if q == 2 and rows * columns >= 200:
        twins = ea.Ising((rows, columns)), ea.Magnet(lattice)
    start = disordered(twins[0], 3, np.random.default_rng(0))
    flat = replace(start, states=start.states.reshape(3, -1))
    np.testing.assert_array_equal(twins[1].energies(flat.states), start.energies)
    short, long = (
        advance(model.kernel(), weight, walkers, np.random.default_rng(1), 5)
        for model, walkers in zip(twins, (start, flat), strict=True)
    )
    np.testing.assert_array_equal(short.states.reshape(3, -1), long.states)
    np.testing.assert_allclose(long.order[:, -1], twins[1].order_parameter(long.states), 0, 1e-12)


@dataclass(frozen=True)
class Uncompilable(ea.Ensemble):
    sharpness: object = (0, 0.2)
    reference = (0.0,)

    @staticmethod
    def log_weight(energy, controls):
        return special.log_ndtr(-controls[0] * (np.asarray(energy) + 30))


def test_square_lattices_take_a_formula_that_numba_cannot_compile():
    model = ea.Ising(4)
    run = quietly(model, Uncompilable(), divergence=0.3, sweeps=300, tolerance=0.02)
    assert not run.warnings
    assert abs(z_score(run.dos, model.exact_dos(), 0.3)) < 4
