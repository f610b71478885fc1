from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ensemble_annealing as ea
from ensemble_annealing_explorer.commands.summary import with_error

KELVIN = np.array([300.0, 330.0, 400.0, 450.0])
BOLTZMANN = 8.31446261815324e-3


def oscillator_energies(count):
    """With a heat capacity of 20 k_B at every temperature."""
    return np.random.default_rng(1).gamma(20, BOLTZMANN * KELVIN, (count, len(KELVIN)))


@pytest.fixture
def table(command):
    np.savetxt("table.txt", oscillator_energies(500), header="T=300 T=330 T=400 T=450")


def test_outside_energies_give_the_exact_heat_capacity_and_ladder_in_kelvin(command):
    energies = oscillator_energies(10_000) - 5000
    for kelvin, series in zip(KELVIN, energies.T, strict=True):
        header = '@ yaxis label "(kJ/mol)"\n@ s0 legend "Potential"'
        np.savetxt(f"{kelvin:g}K.xvg", np.c_[:10_000, series], header=header, comments="")
    summary = command("analyze 450K.xvg 300K.xvg 330K.xvg 400K.xvg --replicas 6 -o a --json").json
    assert summary["warnings"] == []
    assert summary["heat_capacity_peak"] is None
    assert np.allclose(summary["ladder"]["temperatures"], np.geomspace(450, 300, 6), rtol=0.003)

    table = pd.read_csv("a/thermodynamics.csv")
    assert table.temperature.iloc[[0, -1]].tolist() == pytest.approx([450, 300])
    assert (abs(table.heat_capacity - 20) < 4 * table.heat_capacity_error).all()
    unbinned = ea.reweight(energies.T, 1 / (BOLTZMANN * KELVIN))
    assert np.allclose(table.log_z[::20], unbinned.log_z(table.beta[::20]), rtol=0, atol=1e-5)

    density = pd.read_csv("a/density_of_states.csv")[1:-1]
    assert np.std(density.log_density - 19 * np.log(density.energy + 5000)) < 0.15
    assert pd.read_csv("a/series.csv").temperature.tolist() == pytest.approx([450, 300, 330, 400])


def test_an_extrapolation_warns_once_everywhere(command, table):
    outcome = command(
        "analyze table.txt --unit kJ/mol --temperature-range 280 400 --json", report=True
    )
    (warning,) = outcome.json["warnings"]
    assert "outside the sampled range" in warning
    assert outcome.err.count(warning) == 1
    assert warning in Path("table-analysis/report.html").read_text("utf-8")
    assert outcome.json["log_z"]["temperature"] == pytest.approx(280)


def test_one_temperature_has_a_heat_capacity_but_no_ladder(command):
    energies = oscillator_energies(500)[:, 0]
    np.savetxt("e.txt", np.c_[:500, energies, -energies])
    line = "analyze e.txt --temperatures 2 --inverse --unit reduced --column 2 --discard 100 --json"
    summary = command(line, report=True).json
    assert summary["heat_capacity"]["value"] == pytest.approx(4 * energies[100:].var())
    assert summary["ladder"] is None


def test_stored_runs_are_merged(command, table):
    runs = [ea.anneal(ea.Ising(4), divergence=0.2, sweeps=100, seed=seed) for seed in (1, 2)]
    runs[0].save("one.nc")
    runs[1].save("two")
    summary = command("analyze one.nc two --out both --json").json
    assert summary["log_z"]["value"] == ea.merge(runs).dos.log_z(1)
    assert command("analyze both --json", report=True).json == summary
    assert "replace the input" in command("analyze both two --out both --force").error
    assert "repeats" in command("analyze one.nc one.nc").error
    assert "one kind" in command("analyze one.nc table.txt").error
    assert "--unit applies to outside" in command("analyze one.nc --unit reduced").error


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "--unit"),
        ("absent.txt", "cannot read absent.txt"),
        ("--unit erg", "unit must be"),
        ("--unit kJ/mol --temperatures 300 330", "2 temperatures"),
        ("--unit kJ/mol --temperatures 300,330,400,450", "blanks between"),
        ("--unit kJ/mol --discard 500", "leaves nothing"),
        ("--unit kJ/mol --temperature-range 0 300", "above 0"),
        ("--unit kJ/mol --swap-rate 30", "between 0 and 1"),
    ],
)
def test_a_mistake_is_one_line(command, table, flags, cause):
    assert cause in command(f"analyze table.txt {flags}").error
    assert not Path("table-analysis").exists()


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (3815.39148, 0.2249, "3815.39 ± 0.22"),
        (-2648.2, 103, "-2650 ± 100"),
        (1.23456e-10, 2e-13, "1.2346e-10 ± 2.0e-13"),
        (-32, 0, "-32 ± 0"),
        (1.5, np.nan, "1.5 ± nan"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, text):
    assert with_error(value, error) == text


def test_the_command_says_what_it_read(command):
    log = Path(__file__).parents[1] / "files" / "inputs" / "amber-rem.log"
    Path("rem.log").write_bytes(log.read_bytes())
    outcome = command("analyze rem.log --discard 1 --json")
    read = outcome.json["read"]
    assert (read["format"], read["column"]) == ("AMBER rem.log", "Eptot (column 4)")
    assert read["unit"].startswith("kcal/mol") and read["temperatures"].endswith("Temp0")
    assert "the first 1 of each series" in read["left_out"]
    assert all(text in outcome.err for text in read.values())


def test_a_graph_that_may_be_a_qubo_is_asked_about(command):
    Path("graph.txt").write_text("2 3\n1 1 -1\n2 2 -2\n1 2 5\n")
    assert "--kind qubo" in command("run graph.txt").error
    assert command("run graph.txt --kind qubo --seed 1 --json").json["lowest_energy"] == -2


def test_a_given_pressure_adds_pv_and_the_summary_says_so(command):
    energies, volumes = np.random.default_rng(1).gamma(20, 1, (2, 500))
    np.savetxt("T=2.txt", np.c_[energies, volumes], header="U Volume")
    (warning,) = command("analyze T=2.txt --unit reduced -o without --json").json["warnings"]
    assert "Give the pressure" in warning
    outcome = command("analyze T=2.txt --unit reduced --pressure -0.5 --json")
    assert outcome.json["mean_energy"]["value"] == pytest.approx((energies - volumes / 2).mean())
    assert (outcome.json["energy"], outcome.json["warnings"]) == ("U + pV", [])
    assert "Mean U + pV" in outcome.err
    assert "See --pressure" in command("analyze T=2.txt --unit eV --pressure 1 -o no").error
