import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ensemble_annealing as ea

QUANTITIES = ["log_z", "mean_energy", "heat_capacity", "entropy"]


def random_density(seed):
    rng = np.random.default_rng(seed)
    energies = np.cumsum(rng.uniform(0.1, 1, 30))
    return ea.DensityOfStates(energies, rng.normal(0, 3, 30), rng.normal(0, 1e-5, (30, 8)))


@pytest.mark.parametrize(
    ("size", "log_z", "peak", "beta"),
    [(32, 2049.04979, 1.90451, 0.43593), (16, 512.78231, 1.55220, 0.43150)],
)
def test_ising_thermodynamics(size, log_z, peak, beta):
    dos = ea.Ising(size).exact_dos()
    betas = np.linspace(0.425, 0.44, 1501)
    capacity = dos.heat_capacity(betas) / size**2
    assert dos.log_z(1) == pytest.approx(log_z, abs=1e-5)
    assert (capacity.max(), betas[capacity.argmax()]) == pytest.approx((peak, beta), abs=2e-5)
    assert dos.entropy(50) == pytest.approx(np.log(2))
    assert dos.log_z_error(1) == 0


@given(st.integers(0, 1000), st.floats(-2, 2))
def test_thermodynamic_identities(seed, beta):
    dos, step = random_density(seed), 1e-4
    below, here, above = dos.log_z([beta - step, beta, beta + step])
    assert dos.mean_energy(beta) == pytest.approx((below - above) / (2 * step), rel=1e-5)
    curvature = (below - 2 * here + above) / step**2
    assert dos.heat_capacity(beta) == pytest.approx(beta**2 * curvature, abs=1e-3)
    assert dos.entropy(beta) == pytest.approx(here + beta * dos.mean_energy(beta), abs=1e-9)


@given(st.integers(0, 1000), st.floats(0.1, 2), st.sampled_from(QUANTITIES))
def test_errors_are_the_spread_over_replicates(seed, beta, name):
    dos = random_density(seed)
    replicates = [ea.DensityOfStates(dos.energies, dos.log_g + f) for f in dos.fluctuations.T]
    changes = [getattr(other, name)(beta) - getattr(dos, name)(beta) for other in replicates]
    stated = getattr(dos, f"{name}_error")(beta)
    assert stated == pytest.approx(np.sqrt(np.mean(np.square(changes))), rel=1e-2)


@given(st.integers(0, 1000), st.integers(1, 50))
def test_binning_keeps_the_volume_the_mean_and_their_error(seed, bins):
    dos = random_density(seed)
    binned = dos.binned(bins)
    for name in ("log_z", "mean_energy", "log_z_error"):
        assert getattr(binned, name)(0) == pytest.approx(getattr(dos, name)(0))


def test_a_coarse_density_keeps_the_sparse_tails():
    """Exact samples of a Gaussian g, reweighted to three standard deviations either side."""
    energies = np.sort(np.random.default_rng(0).normal(size=200_000))
    dos = ea.DensityOfStates(energies, np.zeros(len(energies)))
    coarse, betas = dos.coarse(), [-3, 0.5, 3]
    assert len(coarse.energies) <= 5000
    assert coarse.log_z(betas) == pytest.approx(dos.log_z(betas), abs=1e-4)
    assert coarse.heat_capacity(betas) == pytest.approx(dos.heat_capacity(betas), rel=1e-4)


@pytest.mark.parametrize("name", [*QUANTITIES, *(f"{name}_error" for name in QUANTITIES)])
def test_the_answer_has_the_shape_of_beta(name):
    quantity = getattr(random_density(0), name)
    assert isinstance(quantity(0.5), float)
    assert quantity(np.full((2, 3), 0.5)).tolist() == [[quantity(0.5)] * 3] * 2
    with pytest.raises(ValueError, match="beta"):
        quantity(np.nan)


@pytest.mark.parametrize(("energies", "log_g"), [([1, 0], [0, 0]), ([0, 1], [0]), ([], [])])
def test_malformed_densities_are_refused(energies, log_g):
    with pytest.raises(ValueError, match="energies"):
        ea.DensityOfStates(energies, log_g)
