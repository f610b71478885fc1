import numpy as np
import pytest
from scipy import signal, special

import ensemble_annealing as ea
from ensemble_annealing import analyze_energies
from ensemble_annealing.estimation.autocorrelation import inefficiency

pytestmark = pytest.mark.filterwarnings("error")
BETAS = np.array([1.0, 1.3, 1.7, 2.2])


def oscillator(betas=BETAS, counts=(3000,) * 4, seed=1):
    """In 20 dimensions: Z ∝ β^−10, and C = 10."""
    rng = np.random.default_rng(seed)
    return [rng.gamma(10, 1 / beta, count) for beta, count in zip(betas, counts, strict=True)]


def slow_noise(rng, shape, memory):
    white = rng.normal(size=shape) * np.sqrt(1 - memory**2)
    return signal.lfilter([1], [1, -memory], white, zi=memory * rng.normal(size=(shape[0], 1)))[0]


def test_it_solves_the_self_consistent_equations_with_unequal_counts_in_any_order():
    betas, counts = np.array([1.7, 1.0, 2.2, 1.0, 1.3]), np.array([9000, 300, 700, 2000, 4000])
    series = oscillator(betas, counts)
    dos = ea.reweight(series, betas)
    log_q, log_z = -np.outer(betas, np.concatenate(series)), dos.log_z(betas)
    exposure = special.logsumexp(log_q + (np.log(counts) - log_z)[:, None], axis=0)
    np.testing.assert_allclose(special.logsumexp(log_q - exposure, axis=1), log_z, 0, 1e-6)

    assert len(dos.energies) == counts.sum()
    assert dos.log_z(1) == pytest.approx(0, abs=1e-9)
    assert abs(dos.log_z(2) + 10 * np.log(2)) < 4 * dos.log_z_error(2) < 0.1
    assert abs(dos.heat_capacity(1.5) - 10) < 4 * dos.heat_capacity_error(1.5) < 1
    assert dos.beta_range == (1.0, 2.2)
    with pytest.warns(ea.AnnealingWarning, match="outside the sampled range"):
        dos.log_z(3)


@pytest.mark.parametrize(("unit", "shift"), [(1e-12, 0), (1e12, 0), (1, 1e6), (-1, 0)])
def test_neither_the_unit_nor_the_origin_matters(unit, shift):
    plain = ea.reweight(oscillator(), BETAS)
    dos = ea.reweight([unit * e + shift for e in oscillator()], BETAS / unit)
    log_z = dos.log_z(BETAS / unit) + BETAS * shift
    np.testing.assert_allclose(log_z - log_z[0], plain.log_z(BETAS), 0, 1e-6)
    assert dos.heat_capacity_error(1.5 / unit) == pytest.approx(
        plain.heat_capacity_error(1.5), 0.01
    )


def test_discrete_levels():
    rng, betas = np.random.default_rng(1), np.array([0.0, 0.5, 1.0])
    dos = ea.reweight([rng.binomial(12, special.expit(-beta), 5000) for beta in betas], betas)
    exact = np.log(special.comb(12, dos.energies) / 2**12)
    assert (np.abs(dos.log_g - exact) < 4 * dos.log_g_error).all()


def test_one_series_and_constant_energies():
    assert ea.reweight([3.0, 4.0] * 50, 2).mean_energy(2) == pytest.approx(3.5)
    assert ea.reweight([[0.1] * 99] * 2, [1, 2]).log_z(2) == pytest.approx(-0.1)


def test_inefficiency_is_the_sum_of_the_autocorrelation():
    for memory in (0.0, 0.8, 0.98):
        series = slow_noise(np.random.default_rng(1), (1, 200_000), memory)[0]
        assert inefficiency(series) == pytest.approx((1 + memory) / (1 - memory), rel=0.25)


@pytest.mark.parametrize("shared", [0.0, 0.9])
def test_errors_allow_for_correlation_in_time_and_between_temperatures(shared):
    """With a unit Gaussian g, ln Z = β²/2. Ignoring either correlation would double the scores."""
    rng, betas, scores = np.random.default_rng(3), np.linspace(0, 3, 7), []
    for _ in range(40):
        common, *own = slow_noise(rng, (8, 2000), 0.8)
        series = np.sqrt(shared) * common + np.sqrt(1 - shared) * np.array(own) - betas[:, None]
        result = analyze_energies(series.round(2), betas)
        assert not result.warnings
        scores.append((result.dos.log_z(3) - 4.5) / result.dos.log_z_error(3))
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=4 / np.sqrt(2 * 40))


def unsettled(series):
    series[2] += 8 * np.exp(-np.arange(3000) / 300)
    return series


@pytest.mark.parametrize(
    ("series", "betas", "message"),
    [
        (oscillator([1, 1.3, 30, 40]), [1, 1.3, 30, 40], "between β = 1.3 and β = 30"),
        (oscillator([1, 1e4], [500, 500]), [1, 1e4], "overlap too little"),
        (oscillator(counts=(3000, 20, 3000, 1)), BETAS, "β = 1.3; β = 2.2 is too short"),
        ([e[:30].repeat(100) for e in oscillator()], BETAS, "too short"),
        (unsettled(oscillator()), BETAS, "drifts at β = 1.7:"),
        (oscillator(), BETAS / 4.184, "Check the unit"),
        (oscillator(), BETAS[::-1], "order of the temperatures"),
    ],
)
def test_doubtful_input_warns(series, betas, message):
    with pytest.warns(ea.AnnealingWarning) as caught:
        ea.reweight(series, betas)
    messages = [str(warning.message) for warning in caught]
    assert messages == analyze_energies(series, betas).warnings
    assert any(message in text for text in messages)


@pytest.mark.parametrize(
    ("energies", "betas", "message"),
    [
        ([[1, 2], [3, np.nan]], [1, 2], r"\[1\]\[1\] is nan"),
        ([[1, 2], []], [1, 2], r"energies\[1\] must list one energy or more"),
        ([1, 2], [1, 2], r"energies\[0\] must list"),
        ([[1, 2], ["a"]], [1, 2], "array of numbers"),
        (np.ones((9, 2)), [1, 2], r"energies\.T"),
        ([[1, 2]], [np.inf], "betas must be finite"),
        ([], [], "1 to 1,000"),
        ("energies.txt", [1], "one array for each"),
    ],
)
def test_bad_input_is_refused(energies, betas, message):
    with pytest.raises(ValueError, match=message):
        ea.reweight(energies, betas)


@pytest.mark.parametrize("shift", [0, 1e6])
def test_alanine_dipeptide_agrees_with_pymbar(reference_data, shift):
    folder = reference_data / "tempering"
    data = ea.read_energies(folder / "potential-energies", folder / "temperatures", unit="kcal/mol")
    cold, hot = data.betas[[0, -1]]
    dos = ea.reweight([energies + shift for energies in data.energies], data.betas)
    difference = dos.log_z(cold) - dos.log_z(hot) + shift * (cold - hot)
    assert difference == pytest.approx(3815.39148, abs=0.001)
