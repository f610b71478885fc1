"""Maps against exact answers, and their boundaries."""

import itertools

import numpy as np
import pytest
from scipy.special import erf, logsumexp

import ensemble_annealing as ea
from _maps import MAPS, UNSEEN, exact, mapped, tube

QUANTITIES = ["log_z", "energy", "conjugate", "susceptibility", "heat_capacity", "entropy"]


def square(size):
    return ea.Lattice("square", size)


def assert_agrees(table, truth, most_errors=4):
    for name, values in truth.items():
        scores = np.abs(table[name] - values) / (table[f"{name}_error"] + 1e-7)
        assert scores.max() < most_errors, name


def enumerated(energies, conjugates, betas, values):
    """All quantities, from E₀ and M of every state."""
    energy = energies - values[:, None] * conjugates
    log_z = logsumexp(-betas[:, None] * energy, axis=1)
    p = np.exp(-betas[:, None] * energy - log_z[:, None])
    means = (p * energy).sum(axis=1), p @ conjugates
    variances = [
        (p * (x - m[:, None]) ** 2).sum(1) for x, m in zip((energy, conjugates), means, strict=True)
    ]
    rest = betas * variances[1], betas**2 * variances[0], log_z + betas * means[0]
    return dict(zip(QUANTITIES, [log_z, *means, *rest], strict=True)), p


def random_points(diagram, count=12):
    rng = np.random.default_rng(0)
    return diagram.cold_beta * rng.random(count) ** 2, rng.uniform(*diagram.values, count)


@pytest.fixture(scope="module")
def small():
    magnet = ea.Magnet(square(4), exchange=-1)
    states = np.array(list(itertools.product((-1, 1), repeat=16)), np.int8)
    return ea.phase_diagram(magnet, field=(-1, 5), beta=2, seed=1), magnet, states


@pytest.fixture(scope="module")
def alloy():
    model = ea.Magnet(square(10), spin=(0, 1), exchange=4, composition=(50, 50))
    return ea.phase_diagram(model, field=(-9.3, -6.2), beta=1.0, seed=1)


def test_every_quantity_agrees_with_enumeration(small):
    diagram, magnet, states = small
    betas, values = random_points(diagram)
    truth, p = enumerated(magnet.energies(states), states.sum(axis=1), betas, values)
    truth["order_parameter"] = p @ magnet.order_parameter(states)
    truth["composition"] = p @ (states > 0).mean(axis=1)
    assert_agrees(table := diagram.table(betas, values), truth)
    assert table.log_z_error.max() <= 0.05
    assert not diagram.warnings
    for name in truth:
        assert getattr(diagram, name)(betas, values) == pytest.approx(table[name])
        assert getattr(diagram, f"{name}_error")(betas, values) == pytest.approx(
            table[name + "_error"]
        )


def test_at_infinite_temperature_log_z_is_exact(small):
    assert small[0].log_z(0, 3) == pytest.approx(16 * np.log(2), abs=1e-12)
    assert small[0].log_z_error(0, 3) < 1e-6


def test_the_profile_is_the_distribution_of_the_magnetisation(small):
    diagram, magnet, states = small
    totals = states.sum(axis=1)
    p = enumerated(magnet.energies(states), totals, np.array([0.5]), np.array([3.0]))[1][0]
    profile = diagram.profile(0.5, 3).dropna()
    truth = [p[totals == level].sum() for level in profile.conjugate]
    assert len(profile) > 10
    assert_agrees(profile, {"probability": truth})
    assert diagram.profile(0.5, 3).probability.sum() == pytest.approx(1)
    assert profile.free_energy.min() == 0
    assert np.ptp(profile.free_energy + np.log(profile.probability)) < 1e-9


def test_arguments_broadcast_and_extrapolation_is_said(small):
    diagram = small[0]
    assert isinstance(diagram.entropy(1, 2), float)
    assert diagram.entropy_error(np.array([[0.5], [1.0]]), [0, 1, 2]).shape == (2, 3)
    assert diagram.log_z([], []).shape == (0,)
    with pytest.raises(ValueError, match="broadcast"):
        diagram.log_z([1, 2], [1, 2, 3])
    for point, name in [((3, 1), "β = 3"), ((1, 6), "field = 6")]:
        with pytest.warns(ea.ExtrapolationWarning, match=name):
            diagram.log_z(*point)


def test_it_starts_from_one_ensemble_and_gains_columns_as_it_cools():
    mapper = ea.PhaseMapper(ea.Magnet(square(6), exchange=-1), field=(0, 5), beta=2, seed=1)
    steps = list(itertools.takewhile(lambda step: step.phase == "annealing", mapper))
    assert np.all(np.diff([step.beta for step in steps]) >= 0)
    early = steps[len(steps) // 2].diagram
    assert early.cold_beta < 2
    assert early.warnings[0].category is ea.UnfinishedWarning
    ensembles = mapper.result(quiet=True).ensembles
    assert (ensembles.beta == 0).sum() == 1
    assert ensembles[ensembles.beta < 0.1].value.nunique() < ensembles.value.nunique() / 2


def test_a_state_is_typical_of_its_place(small):
    diagram = small[0]
    assert diagram.state(2, 0.5).sum() == 0
    assert diagram.state(2, 5).sum() >= 14


def test_an_alloy_unmixes_at_the_exact_potential_into_the_exact_phases(alloy):
    ties = alloy.coexistence
    assert np.all(np.abs(ties.value + 8) < 4 * alloy.boundaries.value_error.max())
    cold = ties[ties.temperature <= 1.8]
    m = (1 - np.sinh(2 * cold.beta) ** -4) ** (1 / 8)
    assert_agrees(cold, {"composition_low": (1 - m) / 2, "composition_high": (1 + m) / 2})
    end = alloy.boundaries.query("kind == 'continuous'")
    assert len(end) == 1
    assert 2.27 < end.temperature.item() < 2.7


def test_the_map_against_composition(alloy):
    values = alloy.value_at(0.3, [0.3, 0.5, 0.999])
    assert alloy.composition(0.3, values[:2]) == pytest.approx([0.3, 0.5], abs=0.003)
    assert np.isnan(values[2])
    table = alloy.against_composition(np.array([[0.3], [0.55]]), [0.01, 0.4])
    assert table.two_phases.tolist() == [False, False, False, True]
    assert table.value[3] == pytest.approx(-8, abs=0.02)
    with pytest.raises(ValueError, match="from 0 to 1"):
        alloy.value_at(0.3, 40)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "control", "values"),
    [
        ({"lattice": tube(5, 3), "spin": (-1, 0, 1)}, "anisotropy", (-2.5, 0.5)),
        ({"lattice": tube(5, 4)}, "control", (-0.8, 0.1)),
        ({"lattice": ea.Lattice("chain", 6, False), "spin": "heisenberg"}, "field", (-1, 2)),
    ],
)
def test_other_controls_agree_with_transfer_matrices(arguments, control, values):
    check_against_transfer_matrix((arguments, control, values), beta=2)


@pytest.mark.slow
@pytest.mark.parametrize("problem", [MAPS["field"], MAPS["second shell"], UNSEEN["ferromagnet"]])
def test_tubes_on_defaults(problem):
    check_against_transfer_matrix(problem)


def check_against_transfer_matrix(problem, **settings):
    diagram = mapped(problem, seed=1, **settings)
    betas, values = random_points(diagram, 6)
    betas = np.maximum(betas, 0.05)
    truth = np.array([exact(problem, *point) for point in zip(betas, values, strict=True)])
    table = diagram.table(betas, values)
    table[[name for name in table if name.endswith("_error")]] += 1e-4  # finite differences
    names = ["log_z", "conjugate", "heat_capacity", "entropy"]
    assert_agrees(table, dict(zip(names, truth.T, strict=True)))


class Ring(ea.Model):
    """Eight spins of ±1 in a field, of which no three in a row may point down."""

    def __init__(self, field):
        self.field, self.log_volume = field, 8 * np.log(2)

    def random_state(self, rng):
        return 2 * rng.integers(0, 2, 8) - 1

    def energy(self, spins):
        spins = spins.tolist()
        if any(spins[k - 2] + spins[k - 1] + spins[k] == -3 for k in range(8)):
            return np.inf
        return -sum((spins[k - 1] + self.field) * spins[k] for k in range(8))

    def propose(self, spins, rng):
        spins[rng.integers(8)] *= rng.choice([-1, -1, -1, 1])
        return spins


@pytest.mark.slow
def test_an_own_model_with_forbidden_states():
    diagram = ea.phase_diagram(Ring, control=(-2, 1), tolerance=0.1, seed=1)
    states = np.array(list(itertools.product((-1, 1), repeat=8)))
    energies = np.array([Ring(0).energy(state) for state in states])
    allowed, (betas, values) = energies < np.inf, random_points(diagram)
    truth = enumerated(energies[allowed], states[allowed].sum(axis=1), betas, values)[0]
    assert_agrees(diagram.table(betas, values), truth)
    assert set(diagram.boundaries.kind) <= {"ridge"}
    for name in ("order_parameter", "composition"):
        with pytest.raises(ValueError, match=name):
            getattr(diagram, name)(0.5, 0)


@pytest.mark.slow
def test_a_continuous_model_in_a_tilted_well():
    def tilted(force):
        return ea.Potential(lambda x: x @ x / 2 - force * x[0], [(-5, 5)] * 2)

    diagram = ea.phase_diagram(tilted, control=(-1, 3), beta=4, tolerance=0.1, seed=1)
    betas, forces = random_points(diagram)

    def log_share(force):
        ends = erf(np.sqrt(betas / 2) * (5 - force)) + erf(np.sqrt(betas / 2) * (5 + force))
        return betas * force**2 / 2 + np.log(np.sqrt(np.pi / (2 * betas)) * ends / 10)

    assert_agrees(diagram.table(betas, forces), {"log_z": log_share(forces) + log_share(0)})


@pytest.mark.slow
def test_a_ferromagnets_line_lies_at_no_field_from_a_lopsided_range():
    diagram = ea.phase_diagram(ea.Ising(24), field=(-0.1, 0.37), beta=0.8, tolerance=0.1, seed=1)
    line = diagram.boundaries.query("kind == 'first order'")
    assert np.all(np.abs(line.value) < np.minimum(4 * line.value_error, 1e-3))
    assert 2.2 < line.temperature.max() < 2.45
    ties, m = diagram.coexistence, (1 - np.sinh(1) ** -4) ** (1 / 8)
    phases = ties[np.isclose(ties.temperature, 2)][["conjugate_low", "conjugate_high"]]
    assert phases.to_numpy()[0] / 576 == pytest.approx([-m, m], rel=0.01)


@pytest.mark.slow
def test_an_antiferromagnets_boundary():
    magnet = ea.Magnet(square(24), exchange=-1)
    found = ea.phase_diagram(magnet, field=(0, 3.4), beta=1, tolerance=0.1, seed=1).boundaries
    assert set(found.kind) == {"continuous"}
    temperatures = np.interp([0, 1, 2, 3], found.value, found.temperature)
    assert temperatures == pytest.approx([2.2692, 2.1814, 1.8942, 1.2914], rel=0.04)


@pytest.mark.slow
def test_blume_capel_has_both_kinds_of_boundary():
    magnet = ea.Magnet(square(16), spin=(-1, 0, 1))
    diagram = ea.phase_diagram(magnet, anisotropy=(-2.2, -0.8), beta=2, tolerance=0.1, seed=1)
    (cold,) = diagram.boundaries.query("temperature == 0.5").itertuples()
    assert (cold.kind, -cold.value) == ("first order", pytest.approx(1.988, abs=0.003))
    (warm,) = diagram.boundaries.query("value == -1").itertuples()
    assert (warm.kind, warm.temperature) == ("continuous", pytest.approx(1.3986, rel=0.03))


def test_a_crossover_is_no_boundary():
    assert ea.phase_diagram(ea.Magnet(square(8)), field=(0.3, 2), seed=1).boundaries.empty


@pytest.mark.parametrize(
    ("model", "arguments", "cause"),
    [
        (ea.Ising(4), {}, "exactly one"),
        (ea.Ising(4), {"field": (0, 1), "anisotropy": (0, 1)}, "exactly one"),
        (ea.Ising(4), {"field": 1.0}, "pair of two different"),
        (ea.Ising(4), {"field": (1, 1)}, "pair of two different"),
        (ea.Ising(4), {"field": (0, np.inf)}, "finite"),
        (ea.Ising(4), {"field": (0, 1), "beta": -1}, "beta must be"),
        (ea.Ising(4), {"field": (0, 1), "tolerance": 0}, "tolerance"),
        (ea.Ising(4), {"control": (0, 1)}, "must be a function"),
        (ea.Ising(4), {"anisotropy": (0, 1)}, "the same amount"),
        (ea.Ising(101), {"field": (0, 1)}, "at most 10,000 sites"),
        (ea.Potts(4), {"field": (0, 1)}, "needs a Magnet"),
        (Ring, {"field": (0, 1)}, "control="),
        (lambda x: x, {"control": (0, 1)}, "must be a Model"),
        (lambda x: ea.Magnet(square(4), field=x**2), {"control": (0, 1)}, "not linear"),
        (lambda x: ea.Magnet(square(4), field=abs(x)), {"control": (-0.1, 2)}, "not linear"),
        (lambda x: ea.Magnet(square(4), field=1 + 1e-3 * x**3), {"control": (-1, 1)}, "not linear"),
        (lambda x: ea.Magnet(square(4 + round(x))), {"control": (0, 1)}, "different states"),
        (lambda x: ea.Potential(np.sum, [(0, 1 + x)]), {"control": (0, 1)}, "different states"),
    ],
)
def test_bad_input_is_refused_at_once(model, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ea.PhaseMapper(model, **arguments)


def test_an_energy_that_bends_only_in_cold_states_is_refused():
    class Bent(ea.Model):
        def __init__(self, x):
            self.x = x

        def random_state(self, rng):
            return rng.integers(0, 1000, 1)

        def energy(self, n):
            return n[0] * (0.05 + self.x / 100) + self.x**2 * (n[0] < 3)

        def propose(self, n, rng):
            return (n + rng.integers(-200, 201) // rng.choice([1, 50]) * rng.choice([-1, 1])) % 1000

    with pytest.raises(ValueError, match="not linear"):
        ea.phase_diagram(Bent, control=(0, 1), beta=3, seed=1)


def ring(sites=8, **arguments):
    return ea.Magnet(ea.Lattice("chain", sites), **arguments)


@pytest.mark.parametrize(
    ("values", "beta", "at"),
    [((-30, 90), 1.0, 0.0), ((-1e-7, 1e-7), 1.0, 0.0), ((-1, 1), 1e-7, 0.5)],
    ids=["wide", "narrow", "hot"],
)
def test_odd_ranges_agree_with_enumeration(values, beta, at):
    diagram = ea.phase_diagram(ring(), field=values, beta=beta, seed=1)
    states, betas = (
        np.array(list(itertools.product((-1, 1), repeat=8))),
        beta * np.r_[0.1, 0.35, 0.7],
    )
    truth = enumerated(ring().energies(states), states.sum(axis=1), betas, np.full(3, at))[0]
    table = diagram.table(betas, at)
    assert_agrees(table, truth)
    assert table.heat_capacity.to_numpy() == pytest.approx(truth["heat_capacity"], rel=0.2, abs=0)
    assert diagram.profile(betas[0], at).conjugate.tolist() == list(range(-8, 9, 2))


def test_rounding_does_not_split_a_level_in_two():
    def chain(field):
        return ring(64, exchange=0.7, field=field)

    diagram = ea.phase_diagram(chain, control=(0.3, 0.30001), beta=4, seed=1)
    exact_value = 64 * np.log(
        np.e**2.8 * np.cosh(1.2) + np.hypot(np.e**2.8 * np.sinh(1.2), np.e**-2.8)
    )
    assert abs(diagram.log_z(4, 0.3) - exact_value) < 4 * diagram.log_z_error(4, 0.3) < 0.2


def test_a_profile_keeps_its_levels_in_any_unit():
    def in_joules(tesla):
        return ring(exchange=1e-22, field=1e-23 * tesla)

    profile = ea.phase_diagram(in_joules, control=(-5, 10), beta=1e22, seed=1).profile(2e21, 1)
    assert profile.conjugate.to_numpy() / 1e-23 == pytest.approx(np.arange(-8, 9, 2), abs=1e-4)


@pytest.mark.slow
def test_log_z_has_no_bias_over_many_seeds():
    arguments = {"lattice": ea.Lattice("chain", 6), "spin": (-1.5, -0.5, 0.5, 1.5), "field": 0.1}
    problem, points = (arguments, "anisotropy", (-3, 1)), [(0.3, 0), (1, 0.5), (2, 1)]
    truth, (betas, values) = [exact(problem, *point)[0] for point in points], np.transpose(points)
    maps = [mapped(problem, beta=2, seed=seed) for seed in range(30)]
    scores = [(d.log_z(betas, values) - truth) / d.log_z_error(betas, values) for d in maps]
    assert np.abs(np.mean(scores, axis=0)).max() < 0.5
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.2
