import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import jensenshannon
from scipy.stats import entropy

import ensemble_annealing as ea
from accuracy import quietly, z_score


@pytest.mark.parametrize(
    ("size", "ensemble", "divergence", "count"),
    [
        (32, ea.Canonical(beta=(0, 1)), 0.01, 273),
        (32, ea.Tsallis(alpha=(1.06, 1), beta=1, e_min=-2048), 0.01, 85),
        (32, ea.Tsallis(alpha=(1.06, 1), beta=1, e_min=-4096), 0.01, 234),
        (16, ea.Canonical(beta=(0, 1)), 0.1, 44),
        (16, ea.Step(), 0.1, 1768),
    ],
)
def test_plans_have_the_known_lengths(size, ensemble, divergence, count):
    assert abs(len(ea.plan(ea.Ising(size).exact_dos(), ensemble, divergence)) - count) <= 1


@given(st.integers(-12, 12), st.sampled_from([0.0, 1e6]))
def test_a_plan_does_not_depend_on_the_unit_or_zero_of_energy(power, shift):
    dos, unit = ea.Ising(6).exact_dos(), 10.0**power
    converted = ea.DensityOfStates((dos.energies + shift) * unit, dos.log_g)
    betas = ea.plan(converted, ea.Canonical(beta=(0, 1 / unit)), 0.2).beta * unit
    assert list(betas) == pytest.approx(list(ea.plan(dos, divergence=0.2).beta), rel=1e-5)


PLAIN_MEASURES = {
    "kl": (0.05, entropy),
    "swap_rate": (0.6, lambda p, q: np.minimum(np.outer(p, q), np.outer(q, p)).sum()),
    "jensen_shannon": (0.02, lambda p, q: jensenshannon(p, q) ** 2),
    "hellinger": (0.15, lambda p, q: math.sqrt(1 - np.sqrt(p * q).sum())),
}


@pytest.mark.parametrize("overlap", PLAIN_MEASURES)
def test_each_overlap_is_met_between_neighbours(overlap):
    target, measure = PLAIN_MEASURES[overlap]
    run = quietly(ea.Ising(16), overlap=overlap, divergence=target)
    distributions = map(run.model.exact_dos().distribution, run.schedule.beta)
    values = [measure(after, before) for before, after in pairwise(distributions)]
    assert np.median(values) == pytest.approx(target, rel=0.03)


@pytest.mark.parametrize("overlap", PLAIN_MEASURES)
@pytest.mark.parametrize("ensemble", [ea.Step(), ea.Microcanonical()], ids=repr)
def test_overlaps_work_with_hard_cutoffs(overlap, ensemble):
    target = PLAIN_MEASURES[overlap][0]
    planned = ea.plan(ea.Ising(4).exact_dos(), ensemble, target, overlap=overlap)
    assert planned.divergence[1:-1].to_numpy() == pytest.approx(target, rel=1e-4)


def test_a_rate_of_one_is_no_step():
    with pytest.raises(ValueError, match=r"divergence.*between 0 and 1"):
        ea.plan(ea.Ising(4).exact_dos(), divergence=1, overlap="swap_rate")


def test_equal_divergences_dissipate_least():
    dos, ends = ea.Ising(32).exact_dos(), (0.1, 1)
    planned = ea.plan(dos, ea.Canonical(ends), 0.01)
    others = (ea.linear_schedule, ea.geometric_schedule, ea.logarithmic_schedule)
    schedules = {"annealed": planned, "salamon": ea.salamon_schedule(dos, ends, 0.01)}
    schedules |= {make.__name__: make(ends, len(planned)) for make in others}
    table = ea.compare_schedules(dos, schedules)
    assert table.ensembles["salamon"] == pytest.approx(len(planned), rel=0.03)
    assert table.dissipation["annealed"] == pytest.approx(planned.divergence[1:].sum())
    assert (table.dissipation[2:] > 1.1 * table.dissipation["annealed"]).all()
    length = ea.thermodynamic_length(dos, ea.Canonical(ends))
    assert table.length.to_numpy() == pytest.approx(length, rel=0.01)
    assert length == pytest.approx(len(planned) * math.sqrt(0.02), rel=0.01)
    with pytest.raises(ValueError, match="beta"):
        ea.geometric_schedule((0, 1), 10)


def test_tsallis_has_two_peaks_only_with_e_min_at_the_ground_state():
    dos = ea.Ising(32).exact_dos()
    ground, hot = ea.modes(dos, ea.Tsallis(alpha=1.0025, beta=1, e_min=-2048)).energy
    assert ground == -2048
    slope = np.interp(hot, dos.energies, np.gradient(dos.log_g, dos.energies))
    assert slope == pytest.approx(1 / (1 + 0.0025 * (hot + 2048)), rel=0.01)
    assert len(ea.modes(dos, ea.Tsallis(alpha=1.0025, beta=1, e_min=-4096))) == 1
    assert set(ea.modes(dos, ea.Canonical()).peaks) == {1}


def test_the_fisher_metric_is_the_curvature_of_the_divergence():
    dos, point, step = ea.Ising(8).exact_dos(), np.array([0.5, -60]), np.array([1e-4, -2e-3])
    here, there = (dos.distribution(ea.Fermi().weight(at)) for at in (point, point + step))
    metric = ea.fisher_metric(dos, ea.Fermi(*point))
    assert step @ metric @ step / 2 == pytest.approx(entropy(there, here), rel=5e-3)
    variance = dos.heat_capacity(0.4) / 0.4**2
    assert ea.fisher_metric(dos, ea.Canonical(0.4)).item() == pytest.approx(variance, rel=1e-5)


def test_the_geodesic_of_three_levels_is_a_great_circle():
    """Two controls reach a whole patch of the distributions on three levels, which is a sphere.

    The patch holds the falling, concave ln q, and the great circle between these ends stays in it.
    """
    dos = ea.DensityOfStates([0, 1, 2], [0, 2, 4])
    straight = ea.Fermi(beta=(2, 3), cutoff=(2.2, 0.3))
    p, q = (dos.distribution(straight.weight(end)) for end in [(2, 2.2), (3, 0.3)])
    arc = 2 * math.acos(np.sqrt(p * q).sum())
    assert ea.thermodynamic_length(dos, straight) > 1.05 * arc
    assert ea.thermodynamic_length(dos, ea.geodesic(dos, straight)) == pytest.approx(arc, rel=2e-3)


@pytest.mark.parametrize(
    "straight", [ea.Fermi((0.1, 1), (0, -96)), ea.Fermi((0, 2), (-50, -130))], ids=repr
)
def test_annealing_follows_a_geodesic_in_fewer_steps(straight):
    model = ea.Ising(8)
    dos = model.exact_dos()
    bent = ea.geodesic(dos, straight)
    assert ea.thermodynamic_length(dos, bent) < ea.thermodynamic_length(dos, straight)
    run = quietly(model, bent, divergence=0.05)
    assert len(run.schedule) < len(ea.plan(dos, straight, 0.05))
    assert tuple(run.schedule.cutoff.iloc[[0, -1]]) == straight.cutoff
    assert abs(z_score(run.dos, dos, 0.4)) < 4
