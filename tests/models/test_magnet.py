import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import ensemble_annealing as ea
from accuracy import assert_same_bits, quietly, z_score
from invariance import counted_dos, enumerate_states

L = ea.Lattice
QUICK = {"divergence": 0.3, "sweeps": 100}
numbers = st.sampled_from([-2, -1, 0, 0.5, 1, 1.99])


def by_the_formula(model, state):
    spins, energy = np.reshape(state, (model.sites, -1)).astype(float), 0.0
    for shell, j in enumerate(model.exchange, 1):
        energy -= j * sum(spins[a] @ spins[b] for a, b in model.lattice.bonds(shell))
    along = spins[:, 2 if model.spin == "heisenberg" else 0]
    return energy - model.field * along.sum() - model.anisotropy * along @ along


@given(
    st.sampled_from(["ising", "xy", "heisenberg", (1, 0, -1), (-0.5, 0.5), (0, 0.1, 0.3)]),
    st.tuples(numbers, numbers),
    numbers,
    numbers,
)
def test_the_energy_is_that_of_the_formula(spin, exchange, field, anisotropy):
    model = ea.Magnet(L("honeycomb", 3), spin, exchange, field, anisotropy)
    state = model.random_state(np.random.default_rng(1))
    assert model.energy(state) == pytest.approx(by_the_formula(model, state), abs=1e-11)


@given(st.sampled_from(["ising", (-1, 0, 1), (0, 1.5)]), numbers, numbers, numbers, st.booleans())
def test_exact_counts_and_scales_agree_with_enumeration(spin, j, field, anisotropy, fixed):
    values = np.array((-1, 1) if spin == "ising" else spin)
    composition = ((2, 5), (2, 1, 4))[len(values) - 2] if fixed else None
    model = ea.Magnet(L("chain", 7, j > 0), spin, (j, 0.5), field, anisotropy, composition)
    index = enumerate_states(range(len(values)), (7,))
    for k, count in enumerate(composition or ()):
        index = index[(index == k).sum(axis=1) == count]
    listed, exact = counted_dos(model.energies(values[index])), model.exact_dos()
    np.testing.assert_array_equal(exact.energies, listed.energies)
    np.testing.assert_allclose(exact.log_g, listed.log_g, 0, 1e-12)
    assert model.log_volume == pytest.approx(math.log(len(index)))
    assert model.scales.ground_energy in (None, pytest.approx(listed.energies[0]))
    if gap := model.scales.gap:
        steps = np.diff(listed.energies) / gap
        np.testing.assert_allclose(steps, steps.round(), 0, 1e-9)


def test_exact_counts_of_wider_lattices():
    counted = ea.Magnet(L("square", 5), (-1, 1), -2).exact_dos()
    beale = ea.Magnet(L("square", 5), "ising", -2).exact_dos()
    np.testing.assert_allclose([counted.energies, counted.log_g], [beale.energies, beale.log_g])
    potts = ea.Potts(L("square", 3), 3).exact_dos()
    listed = counted_dos(ea.Potts(3, 3).energies(enumerate_states(range(3), (3, 3))))
    np.testing.assert_allclose([potts.energies, potts.log_g], [listed.energies, listed.log_g])
    with pytest.raises(ValueError, match="too many states"):
        ea.Magnet(L("cubic", 6)).exact_dos()


def test_a_matrix_counts_each_bond_once():
    lattice = L("triangular", 6)
    by_shell, (first, second) = ea.Magnet(lattice, exchange=-1), lattice.bonds().T
    upper = sparse.coo_array((-np.ones(len(first)), (first, second)), shape=(36, 36))
    states = by_shell.random_states(5, np.random.default_rng(1))
    for matrix in (upper, upper.T, (upper + upper.T).toarray()):
        model = ea.Magnet(lattice, exchange=matrix)
        np.testing.assert_array_equal(model.energies(states), by_shell.energies(states))
        np.testing.assert_allclose(model.order_parameter(states), by_shell.order_parameter(states))


def test_the_summary_spells_out_the_hamiltonian():
    model = ea.Magnet(L("bcc", 4), "heisenberg", (19.5, 11), anisotropy=0.1, unit="meV")
    assert repr(model) == (
        "Magnet(Lattice('bcc', 4): E = −Σ J s_i·s_j − K Σ (s_i^z)² with J1 = 19.5 meV on 512 "
        "bonds, J2 = 11 meV on 384 bonds, each bond counted once, K = 0.1 meV; Heisenberg spins of "
        "length 1)"
    )


def spiral(lattice, wave):
    angles = lattice.positions @ wave
    return np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize(
    ("lattice", "exchange", "ordering", "wave"),
    [
        (L("cubic", 4), 1, "uniform", [0, 0, 0]),
        (L("square", 8), (1, -0.2), "uniform", [0, 0]),
        (L("square", 5, False), -1, "staggered", [np.pi, np.pi]),
        (L("bcc", 3), (-1, 0.5), "staggered", [np.pi * 3**0.5, 0, 0]),
        (L("square", 8), (-1, -0.8), "by sublattice", [np.pi, 0]),
        (L("square", (8, 6), False), (-1, -0.8), "by sublattice", [0, np.pi]),
        (L("triangular", 6), -1, "by sublattice", [4 * np.pi / 3, 0]),
        (L("fcc", 4), -1, "by sublattice", [np.pi * 2**0.5, 0, 0]),
        (L("fcc", 4), (0, -1), "staggered", None),
        (L("fcc", 4), (-0.3, -1), "by sublattice", [np.pi / 2**0.5] * 3),
    ],
)
def test_the_order_parameter_is_one_in_the_favoured_state(lattice, exchange, ordering, wave):
    model = ea.Magnet(lattice, "xy", exchange)
    assert model.ordering == ordering
    if wave:
        assert model.order_parameter(spiral(lattice, wave)[None]) == pytest.approx(1)
    assert model.order_parameter(model.random_states(50, np.random.default_rng(1))).mean() < 0.35


def test_like_spins_of_an_alloy_order_by_parting():
    model = ea.Magnet(L("square", 8), composition=(32, 32))
    assert model.ordering == "longest wave"
    assert 0.9 < model.order_parameter(np.repeat([[-1, 1]], 32, axis=1)) < 1


def test_the_default_family_suits_the_order_of_the_transition():
    for model, family in [
        (ea.Magnet(L("cubic", 4), "heisenberg"), ea.Canonical),
        (ea.Magnet(L("square", 8), (-1, 0, 1)), ea.Canonical),
        (ea.Magnet(L("square", 8), (-1, 0, 1), anisotropy=-1.99), ea.Canonical),
        (ea.Magnet(L("square", 40), (-1, 0, 1), anisotropy=-1.99), ea.Microcanonical),
        (ea.Magnet(L("square", 8), (-3, -1, 1, 3), anisotropy=-1.99), ea.Microcanonical),
        (ea.Magnet(L("fcc", 3), exchange=-1), ea.Microcanonical),
        (ea.Potts(L("triangular", 6), 3), ea.Canonical),
        (ea.Potts(L("cubic", 4), 3), ea.Microcanonical),
    ]:
        assert type(model.default_ensemble()) is family


@pytest.mark.parametrize(
    "arguments",
    [
        {"field": 8},
        {"composition": (24, 8)},
        {"spin": "heisenberg", "field": 8},
        {"spin": "xy", "anisotropy": 6},
    ],
)
def test_a_microcanonical_default_ends_cold_and_within_reach(arguments):
    model = ea.Magnet(L("fcc", 2), exchange=-1, **arguments)
    run = quietly(model, divergence=1, sweeps=40, walkers=16)
    assert (type(run.ensemble), run.stop_reason) == (ea.Microcanonical, "finished")
    assert run.dos.beta_range[1] > model.scales.beta / 3


def test_the_cubic_ising_model_on_defaults(reference_data):
    path = reference_data / "magnets" / "ising-4x4x4.csv"
    energies, counts = np.loadtxt(path, delimiter=",", skiprows=1).T
    run = quietly(ea.Magnet(L("cubic", 4)))
    below = run.dos.energies <= 0
    np.testing.assert_array_equal(run.dos.energies[below], energies[energies <= 0])
    assert np.abs(run.dos.log_g[below] - np.log(counts[energies <= 0])).mean() < 0.03
    assert not run.warnings


@pytest.mark.slow
def test_blume_capel_crosses_its_first_order_transition():
    model = ea.Magnet(L("square", 12), (-1, 0, 1), anisotropy=-1.99)
    families = ea.Microcanonical((math.inf, 16.56)), None
    first, second = (quietly(model, family, sweeps=1500) for family in families)
    errors = [run.average_error("order_parameter", 2.2) for run in (first, second)]
    sizes = [run.average("order_parameter", 2.2) for run in (first, second)]
    assert abs(sizes[0] - sizes[1]) < 4 * math.hypot(*errors) < 0.05
    # Two ordered ground states, each with its vacancies, and the empty lattice with its spins.
    ordered, empty = 2 * math.exp(5.76 + 144 * math.exp(-8.04)), math.exp(288 * math.exp(-7.96))
    assert abs(second.dos.log_z(4) - math.log(ordered + empty)) < 4 * second.dos.log_z_error(4)


def test_the_kagome_antiferromagnet_keeps_its_entropy():
    run = quietly(ea.Magnet(L("kagome", 4), exchange=-1))
    assert run.dos.entropy(run.model.scales.beta) / 48 == pytest.approx(0.5018332, rel=0.02)


@pytest.mark.parametrize(
    "method",
    [
        *(lambda m, f=f: quietly(m, f(), **QUICK) for f in (ea.Tsallis, ea.Fermi, ea.Step)),
        lambda model: ea.nested_sampling(model, walkers=64, seed=1, progress=False),
        lambda m: ea.parallel_tempering(m, [0, 0.3, 0.6, 1], exchanges=300, seed=1, progress=False),
    ],
)
@pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")
def test_every_method_finds_z_and_the_order(method):
    model = ea.Magnet(L("chain", 6), (-1, 0, 1), field=0.5)
    run, states = method(model), enumerate_states([-1, 0, 1], (6,))
    assert abs(z_score(run.dos, model.exact_dos(), 0.7)) < 4
    m2, m4 = (exact_average(model, states, 0.7, power) for power in (2, 4))
    assert abs(run.binder(0.7) - (1 - m4 / (3 * m2**2))) < 4 * run.binder_error(0.7) < 0.3


def exact_average(model, states, beta, power):
    order = model.observables.get("order_parameter") or model.observables["magnetisation"]
    return np.average(order(states) ** power, weights=np.exp(-beta * model.energies(states)))


@pytest.mark.parametrize(
    "model",
    [ea.Magnet(L("square", 4), exchange=-1), pytest.param(ea.Ising(4), marks=pytest.mark.slow)],
)
def test_susceptibility_and_cumulant_are_exact_within_honest_errors(model):
    states = enumerate_states([-1, 1], model.random_state(np.random.default_rng(0)).shape)
    betas, scores = np.array([0.1, 0.35, 0.5]), []
    m, m2, m4 = (np.array([exact_average(model, states, b, k) for b in betas]) for k in (1, 2, 4))
    for seed in range(12):
        run = quietly(model, seed=seed, divergence=0.1, sweeps=200)
        chi, binder = 16 * betas * (m2 - m**2), 1 - m4 / (3 * m2**2)
        scores.append((run.susceptibility(betas) - chi) / run.susceptibility_error(betas))
        scores.append((run.binder(betas) - binder) / run.binder_error(betas))
    assert 0.55 < np.sqrt(np.mean(np.square(scores))) < 1.4


@pytest.mark.parametrize(
    "model",
    [
        ea.Magnet(L("chain", 6, False), "heisenberg", 20, 3, -1, unit="meV"),
        ea.Magnet(L("chain", 6), (0.5, -0.5), (1, -1), composition=(2, 4), plain=True),
        ea.Magnet(L("chain", 4), exchange=np.triu(np.arange(16).reshape(4, 4) / 7, 1)),
        ea.Potts(L("honeycomb", 2), 3),
    ],
    ids=["vectors", "alloy", "matrix", "potts"],
)
@pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")
def test_a_stored_run_opens_and_resumes(model, tmp_path):
    brief = {"divergence": 1, "sweeps": 20, "walkers": 8}
    whole, annealer = quietly(model, **brief), ea.Annealer(model, seed=1, **brief)
    next(annealer), next(annealer)
    annealer.result(quiet=True).save(tmp_path / "run.nc")
    resumed = ea.resume(tmp_path / "run.nc", progress=False)
    assert repr(resumed.model) == repr(model)
    assert_same_bits(resumed, whole)
    beta = model.scales.beta / 2
    assert ea.load(whole.to_bytes()).binder(beta) == resumed.binder(beta) == whole.binder(beta)


def test_a_crystal_is_stored_without_ase():
    lattice = L.from_atoms(pytest.importorskip("ase.build").bulk("Fe"), 3)
    run = quietly(ea.Magnet(lattice), **QUICK)
    assert ea.load(run.to_bytes()).model.lattice == lattice


@cache
def runs(name, sizes, **arguments):
    models = (ea.Magnet(L(name, size), **arguments) for size in sizes)
    return [quietly(model, seed=model.sites, divergence=0.3, sweeps=400) for model in models]


def test_the_critical_point_is_in_kelvin_and_within_its_error():
    found = ea.critical_point(runs("triangular", (12, 6, 9), exchange=10, unit="meV"))
    exact = 10 * 4 / math.log(3) * 11.604518
    assert abs(found.temperature - exact) < 3 * found.temperature_error < 0.1 * exact
    assert abs(found.beta - math.log(3) / 40) < 3 * found.beta_error
    assert " K, from 36, 81, 144 sites" in repr(found)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda: runs("chain", (8, 16, 32)), "no crossing"),
        (lambda: runs("square", (3, 8), field=0.5), "no crossing"),
        (lambda: runs("square", (4, 10), spin=(0, 2), field=-3.5), "no crossing"),
        (lambda: runs("chain", (8,)), "two or more"),
        (lambda: runs("chain", (8, 8)), "merge"),
        (lambda: runs("chain", (8,)) + runs("chain", (16,), field=1), "differ in size alone"),
        (lambda: runs("square", (3, (4, 8))), "one shape"),
        (lambda: [quietly(ea.Oscillator(dim), **QUICK) for dim in (1, 2)], "no order parameter"),
    ],
)
def test_no_critical_point_is_invented(given, message):
    with pytest.raises(ValueError, match=message):
        ea.critical_point(given())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lattice": 4}, "such as Lattice"),
        ({"lattice": L("square", 4), "exchange": (1, 0, 1)}, "too small for shell 3"),
        ({"spin": "potts"}, '"xy", "heisenberg" or a list'),
        ({"spin": (1, 1)}, "different values"),
        ({"spin": (1, 2**0.5)}, "fewer digits"),
        ({"exchange": np.eye(3)}, r"shape \(9, 9\).*not of shape \(3, 3\)"),
        ({"exchange": np.eye(9)}, "diagonal"),
        ({"exchange": np.arange(81).reshape(9, 9) * (1 - np.eye(9))}, r"exchange\[0, 8\] is 8"),
        ({"exchange": np.nan}, "finite"),
        ({"field": (0, 0, 1)}, "field must be one number"),
        ({"composition": (4, 4)}, "adds up to 8, but .* has 9 sites"),
        ({"composition": (0.5, 0.5)}, "whole number"),
        ({"composition": (3, 3, 3)}, "each of the 2 values"),
        ({"composition": (4, 5), "spin": "xy"}, "discrete spins"),
        ({"unit": "mev"}, "'meV'"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        ea.Magnet(**{"lattice": L("square", 3)} | arguments)


def test_what_is_not_a_state_is_refused():
    for spin, state in [("ising", [1, 0, 1]), ("ising", [1, 1]), ("xy", np.ones((3, 2)))]:
        with pytest.raises(ValueError, match="a state of this magnet"):
            ea.Magnet(L("chain", 3), spin).energy(state)


@pytest.mark.parametrize("ensemble", [None, ea.Microcanonical()])
def test_refining_a_stored_run_sharpens_z_and_the_cumulant(ensemble):
    model, states = ea.Magnet(L("chain", 6), (-1, 0, 1), -1), enumerate_states([-1, 0, 1], (6,))
    rough = quietly(model, ensemble, divergence=0.3, sweeps=30)
    run = ea.refine(ea.load(rough.to_bytes()), tolerance=0.02, seed=2, progress=False)
    assert abs(z_score(run.dos, model.exact_dos())) < 4
    m2, m4 = (exact_average(model, states, 1, power) for power in (2, 4))
    assert abs(run.binder(1) - (1 - m4 / (3 * m2**2))) < 4 * run.binder_error(1)
    assert run.binder_error(1) < 0.6 * rough.binder_error(1)
