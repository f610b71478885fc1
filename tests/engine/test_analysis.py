import numpy as np
import pandas as pd
import pytest

import ensemble_annealing as ea
from ensemble_annealing import analysis


def two_levels(degeneracy):
    return ea.DensityOfStates(np.array([0.0, degeneracy]), np.array([0.0, degeneracy]))


@pytest.mark.parametrize("size", [1e2, 1e4, 1e6])
def test_a_scan_finds_a_transition_far_narrower_than_its_even_grid(size):
    scan = analysis.beta_scan(two_levels(size), (2.7, 0))
    assert (np.diff(scan.betas) > 0).all()
    assert scan.peak == pytest.approx(1, abs=5 / size)
    assert scan.heat_capacity.max() == pytest.approx(size**2 / 4, rel=0.01)
    assert scan.lengths[-1] == pytest.approx(np.pi, rel=0.05)
    assert scan.has_clear_peak


def test_the_end_of_a_slope_is_no_clear_peak():
    dos = ea.Ising(8).exact_dos()
    assert analysis.beta_scan(dos, (0, 0.3)).peak == 0.3
    for ends in [(0, 0.3), (0.3, 0.3)]:
        assert not analysis.beta_scan(dos, ends).has_clear_peak


def test_tables_of_a_run_cover_its_range_and_its_observables():
    run = ea.anneal(ea.Ising(4), ea.Canonical((0, 0.8)), divergence=0.1, seed=1, threads=1)
    table = analysis.thermodynamics_table(run, boltzmann=2)
    assert table.beta.iloc[[0, -1]].tolist() == [0, 0.8]
    assert table.temperature.iloc[-1] == 0.625
    assert np.allclose(table.log_z, run.dos.log_z(table.beta))
    assert np.allclose(table.mean_magnetisation, run.average("magnetisation", table.beta))
    assert analysis.density_table(run).log_g.tolist() == run.dos.log_g.tolist()
    with pytest.raises(ValueError, match="must be a Run"):
        analysis.density_table(table)


def test_coarse_events_are_small_and_keep_the_thermodynamics():
    kept = None
    for event in ea.Annealer(ea.Oscillator(3), divergence=0.2, sweeps=200, seed=1, threads=1):
        kept = event.coarse(kept)
    betas = np.linspace(0, event.controls["beta"], 7)
    assert len(kept.dos.energies) < 4000 < len(event.dos.energies) / 3
    assert np.allclose(kept.dos.log_z(betas), event.dos.log_z(betas), atol=1e-3)


def test_text_in_a_table_is_no_formula():
    table = pd.DataFrame({"=a": ["+1", "b"], "c": [-1.0, 2.0]})
    assert analysis.as_csv(table) == "'=a,c\n'+1,-1.0\nb,2.0\n"
