import numpy as np
import pytest
from scipy import stats

import ensemble_annealing as ea
from ensemble_annealing.compiled.compilation import compiled
from ensemble_annealing.compiled.streams import fill_normal, new_stream
from ensemble_annealing.compiled.weights import log_q, pack_weights

WEIGHTS = [
    ea.Canonical().weight([0.7]),
    ea.Tsallis().weight([1.3, 2.0, -4.0]),
    ea.Fermi().weight([2.0, 0.5]),
    ea.Step().weight([0.5, 0.25]),
    ea.Step().weight(ea.Step.reference),
    ea.Microcanonical().weight([1.0, 7.0]),
]


@compiled()
def evaluate(weights, walker, energy):
    return log_q(weights, walker, energy)


@compiled()
def normals(count):
    numbers = np.empty(count)
    fill_normal(new_stream(np.uint64(1)), numbers)
    return numbers


@pytest.mark.parametrize("walker", range(len(WEIGHTS)))
def test_each_walker_gets_its_own_weight(walker):
    energies, packed = np.array([-5.0, 0.0, 0.5, 3.0]), pack_weights(WEIGHTS)
    found = [evaluate(packed, walker, energy) for energy in energies]
    assert found == pytest.approx(WEIGHTS[walker](energies))
    assert evaluate(packed, walker, np.inf) == evaluate(packed, walker, np.nan) == -np.inf


def test_normal_numbers_are_normal_and_independent():
    numbers = normals(20_001)
    assert stats.kstest(numbers, "norm").pvalue > 1e-4
    assert abs(np.mean(numbers[1:] * numbers[:-1])) < 4 / np.sqrt(20_000)
