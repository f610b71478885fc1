"""The files in inputs/ have drawn numbers, but for lammps-styles.log and those in real/."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ensemble_annealing as ea

pytestmark = pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")

INPUTS = Path(__file__).parent / "inputs"
KJ, KCAL, LADDER = {"unit": "kJ/mol"}, {"unit": "kcal/mol"}, [300, 320, 341, 364]
EIGHT = np.geomspace(300, 420, 8).round(2)


def files(pattern):
    return [
        (str(path.relative_to(INPUTS)), path.read_bytes()) for path in sorted(INPUTS.glob(pattern))
    ]


def text_of(name):
    return (INPUTS / name).read_text()


def read(content, temperatures=None, name="log", **options):
    return ea.read_energies((name, content.encode()), temperatures, **options)


def given_as(*temperatures):
    return {"temperatures": temperatures}


# Files and arguments; then the unit, the temperatures, each series' length and the first energy.
READ = [
    ("ase/3*", {}, "eV", [300, 330], 40, -118.768),
    ("ase/restarted*", {}, "eV", [300], 24, -118.914),
    ("cp2k/*", {}, "hartree", [300, 330], 12, -109.971055416),
    ("cp2k/*", {"column": "Pot.[a.u.]"}, "hartree", [300, 330], 12, -109.971055416),
    ("ipi/*", {}, "eV", [300, 330], 12, -49.220271),
    ("ipi/*", {"column": "potential"}, "eV", [300, 330], 12, -49.220271),
    ("plumed/*/COLVAR", KJ | {"column": "energy"}, "kJ/mol", [300, 330], 12, -337.099922),
    ("names/1k43*", KJ, "kJ/mol", [300, 320], 10, -337.349),
    ("names/*/run*", KJ, "kJ/mol", [300, 320], 10, None),
    ("names/md*", KJ | given_as(300.5, 320.5), "kJ/mol", [300.5, 320.5], 10, None),
    ("temper/*", given_as(*LADDER), "kcal/mol", LADDER, 25, None),
    ("amber-rem.log", {}, "kcal/mol", EIGHT, 5, -45.3),
    ("amber-rem.log", given_as(*EIGHT) | {"column": "Eptot"}, "kcal/mol", EIGHT, 5, -45.3),
    ("rounded*", KCAL, "kcal/mol", [300], 40, -9003.06),
    ("two-sets*", {}, "kJ/mol", [300], 10, -902.212),
    ("lammps_300K.log", KCAL | given_as(300), "kcal/mol", [300], 25, -41.715438),
    ("lammps-styles.log", {}, "reduced", [1.5], 13, -4.6332977 * 108),
    ("namd/run*", {}, "kcal/mol", [300], 20, -894.4994),
    ("namd/*.history", given_as(*LADDER) | {"column": 5}, "kcal/mol", LADDER, 12, None),
    ("ensembles/lammps-npt.log", {}, "reduced", [1.5], 6, -5.55734 * 108 + 3 * 132.4182),
    ("ensembles/amber-wt*", {}, "kcal/mol", [350], 8, -699.2627),
    ("ensembles/ipi*", {}, "eV", [300, 360], 4, -3.78237055),
    ("ensembles/lammps-dpd.log", {}, "reduced", [1.5], 6, 5.55734 * 108),
    ("mdout*", {}, "kcal/mol", [300], 6, -902.9157),
    ("pandas-default-columns.csv", KJ | given_as(3, 4, 5), "kJ/mol", [3, 4, 5], 30, -319.226),
    (
        "*positive.csv",
        {"unit": "reduced"} | given_as(1, 1.5, 2),
        "reduced",
        [1, 1.5, 2],
        30,
        0.7455,
    ),
    ("pandas-filtered*", KJ, "kJ/mol", [300, 320, 340], 15, -319.2260884624185),
]
CASES = [pytest.param(*case[:2], id=case[0]) for case in READ]


@pytest.mark.parametrize(("pattern", "options", "unit", "kelvin", "length", "first"), READ)
def test_each_format(pattern, options, unit, kelvin, length, first):
    data = ea.read_energies(files(pattern), **options)
    assert (data.unit, list(data.temperatures)) == (unit, list(kelvin))
    assert {len(series) for series in data.energies} == {length}
    assert first in (None, data.energies[0][0])
    assert bool(data.warnings) == (pattern in ("namd/run*", "mdout*"))  # they show no thermostat


@pytest.mark.parametrize(
    ("pattern", "options", "message"),
    [
        ("ase/3*", KJ, "are in eV"),
        ("ase/3*", {"unit": "reduced"}, "are in eV"),
        ("cp2k/*", KJ | {"column": 5}, "are in hartree"),
        ("ipi/*", KJ | {"column": 3}, "are in eV"),
        ("lammps_300K.log", KJ, "are in kcal/mol"),
        ("lammps_300K.log", given_as(320), "labelled 300.*thermostat"),
        ("names/md*", KJ, "temperature is unknown"),
        ("temper/log.lammps", KCAL | given_as(*LADDER), "indices"),
        ("temper/log.lammps.*", given_as(*LADDER), "master log"),
        ("temper/*[s012]", given_as(*LADDER), "4 replicas"),
        ("temper/*", {}, "temperature is unknown"),
        ("amber-rem.log", given_as(300), "1 temperatures, but 8 series"),
        ("total-energy*", given_as(300), "potential energy, among .*total_energy"),
        ("volume*", KJ, "potential energy, among .*Volume"),
        ("plumed/*/COLVAR.distance", KJ, "potential energy, among time, d1"),
        ("empty-last*", KJ, "'345 K' is empty"),
    ],
)
def test_refusals_name_their_cause(pattern, options, message):
    with pytest.raises(ValueError, match=message):
        ea.read_energies(files(pattern), **options)


@pytest.mark.parametrize(("pattern", "drawn"), [("ase/3*", 48), ("cp2k/*", 30), ("ipi/*", 30)])
def test_the_heat_capacity_is_the_drawn_one_in_each_unit(pattern, drawn):
    data = ea.read_energies(files(pattern))
    dos, beta = ea.reweight(data.energies, data.betas), data.betas.mean()
    assert 0.5 < dos.heat_capacity(beta) / drawn < 2


def test_a_minimised_first_row_is_a_drift():
    data = ea.read_energies(files("minimised*"), **KJ)
    assert "drifts" in ea.analyze_energies(data.energies, data.betas).warnings[0]
    rest = ea.analyze_energies([series[1:] for series in data.energies], data.betas)
    assert not any("drifts" in message for message in rest.warnings)
    assert rest.dos.heat_capacity(data.betas[0]) == pytest.approx(88, abs=1)


def test_the_result_says_what_was_read():
    shown = str(ea.read_energies(files("two-sets*")))
    for words in ("GROMACS", "Potential (column 2)", "kJ/mol, as the file", "name of", "Kinetic"):
        assert words in shown


RESAVED = {
    "CRLF in UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "CR after a mark": lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
    "capitals": lambda text: text.upper().encode(),
    "small letters": lambda text: text.lower().encode(),
    "empty rows": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "from a web page": lambda text: text.replace(" ", "\xa0").encode(),
    "coloured": lambda text: "".join(f"\x1b[32m{s}\x1b[0m\n" for s in text.split("\n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize(("pattern", "options"), CASES)
def test_resaved_files_read_the_same(pattern, options):
    clean = ea.read_energies(files(pattern), **options)
    for form, save in RESAVED.items():
        data = ea.read_energies([(n, save(c.decode())) for n, c in files(pattern)], **options)
        assert (data.unit, list(data.betas)) == (clean.unit, list(clean.betas)), form
        np.testing.assert_array_equal(data.energies, clean.energies, form)


@pytest.mark.parametrize(
    "pattern", ["lammps_300K.log", "mdout*", "namd/run*", "two-sets*", "ipi/300*"]
)
def test_a_log_that_is_cut_anywhere_gives_no_wrong_energy(pattern):
    ((name, content),) = files(pattern)
    whole, results = ea.read_energies((name, content)).energies[0], 0
    for end in range(len(content) // 2, len(content), 3):
        try:
            (energies,) = ea.read_energies((name, content[:end])).energies
        except ValueError:
            continue
        np.testing.assert_array_equal(energies, whole[: len(energies)])
        results += 1
    assert results > len(content) / 10


PIECES = [b"", b"\n", b" ", b"-", b",", b"#", b'"', b"=", b"&\n", b"nan", b"1e999", b"0", b"\xff"]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 7, 80, 9999]), st.sampled_from(PIECES)),
    min_size=1,
    max_size=4,
)


def altered(content, edits):
    for place, length, piece in edits:
        start = int(place * len(content))
        content = content[:start] + piece + content[start + length :]
    return content


@pytest.mark.parametrize(("pattern", "options"), CASES)
@settings(max_examples=20)
@given(edits=EDITS)
def test_altered_energies_give_a_result_or_a_value_error(pattern, options, edits):
    (name, content), *others = files(pattern)
    try:
        data = ea.read_energies([(name, altered(content, edits)), *others], **options)
    except ValueError as error:
        assert re.search(r"^\S+[,:] |temperatures|not a text file", str(error))
    else:
        assert all(len(series) and np.isfinite(series).all() for series in data.energies)


@pytest.mark.parametrize("name", [name for name, _ in files("graphs/*")])
@settings(max_examples=20)
@given(edits=EDITS, kind=st.sampled_from([None, "spin", "qubo"]))
def test_altered_graphs_give_a_result_or_a_value_error(name, edits, kind):
    try:
        model = ea.SpinGlass.from_file((name, altered((INPUTS / name).read_bytes(), edits)), kind)
    except ValueError as error:
        assert re.search(rf"^{name}|couplings|weights", str(error))
    else:
        assert np.isfinite(model.energy(np.ones(model.sites)))


def lammps_run(rows, commands="", header="Step PotEng"):
    table = "".join(f"{step} {energy}\n" for step, energy in rows)
    return (
        f"{commands}\nrun 1\n{header}\n{table}Loop time of 1 on 1 procs for 1 steps with 10 atoms\n"
    )


BANNER, ROWS = "LAMMPS (2 Aug 2023)\nunits metal\n", [(0, -1), (10, -2)]


def nvt(first, last=None):
    return f"fix 1 all nvt temp $T $T 0.1\nfix 1 all nvt temp {first} {last or first} 0.1"


def test_lammps_runs_are_joined_kept_apart_or_left_out():
    log = BANNER + lammps_run(ROWS, nvt(10, 300)) + lammps_run([(10, -2), (20, -3)], nvt(300))
    log += lammps_run([(20, -3), (30, -4)], "fix 2 all ave/time 1 1 1 c_a")
    log += lammps_run([(30, -5), (40, -6)], nvt(350))
    data = read(log)
    assert (data.unit, list(data.temperatures)) == ("eV", [300, 350])
    assert [list(series) for series in data.energies] == [[-2, -3, -4], [-5, -6]]
    assert "1 of 4 runs" in data.description["Left out"]
    assert list(read(log, 300).energies[0]) == [-2, -3, -4]


def test_other_rows_of_numbers_within_a_lammps_run_are_not_energies():
    others = "WARNING: 1 2\nSHAKE stats (type/ave/delta) on step 10\n 1 0.957\n0.5 3\n10 -2"
    log = BANNER + lammps_run(ROWS, nvt(300)).replace("10 -2", others)
    assert list(read(log).energies[0]) == [-1, -2]


def test_lammps_energies_per_atom_are_multiplied_in_every_style():
    log = text_of("lammps-styles.log")
    (energies,) = read(log[: log.index("thermo_style one")]).energies  # one line, multi and yaml
    assert len(energies) == 15
    expected = [-5.0386005 * 108, -515.0824, -543.7652, -500.396156953267]
    np.testing.assert_array_equal(energies[[0, 8, 9, -1]], expected)


def test_a_whole_lammps_log(reference_data):
    data = ea.read_energies(reference_data / "logs" / "lammps-water.log")
    assert (data.unit, list(data.temperatures), len(data.energies[0])) == ("kcal/mol", [300], 201)
    assert list(data.energies[0][:2]) == [-1011.2674, -994.4452]


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (BANNER + lammps_run(ROWS, nvt(10, 300)), "from 10 to 300"),
        (BANNER + lammps_run(ROWS, "units si\n" + nvt(300)), "units si"),
        (BANNER + lammps_run(ROWS).replace("run 1", "minimize 0 0 9 9"), "minimisation"),
        (BANNER + lammps_run(ROWS, nvt(300), "Step TotEng"), "among Step, TotEng"),
        (BANNER + lammps_run([(0, -1), (1, "-nan")], nvt(300)), "not finite"),
        (BANNER + lammps_run(ROWS).replace("run 1", "temper 9 1 300 1 0 5"), "master log"),
        ("   :-) GROMACS - gmx mdrun, 2022.5 (-:\n Step Time\n 0 0.0\n", "gmx energy"),
        (text_of("amber-rem.log").replace("Eptot", "PotE(x_1)"), "exchange of temperatures"),
        (text_of("mdout_300K.out").replace("-901.3570", "*********"), "line 9: '\\*+' is not"),
        (
            " &wt type='TEMP0', value1=0.0, value2=300.0 /\n" + text_of("mdout_300K.out"),
            "0.0 to 300",
        ),
        (text_of("ase/300K.log").replace("t[eV]", "t/N[eV]"), "per particle"),
        (text_of("ipi/300K.out").replace("electronvolt", "j/mol"), "are in j/mol"),
        (text_of("plumed/300K/COLVAR") + "#! FIELDS time energy d1\n1 2 3\n", "header changes"),
    ],
    ids=lambda value: value[-25:],
)
def test_logs_that_hold_no_usable_energies(log, message):
    with pytest.raises(ValueError, match=message):
        read(log, name="300K.log")


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (BANNER + lammps_run(ROWS, "fix 1 all nve"), "no thermostat"),
        (BANNER + lammps_run(ROWS, "fix 1 all temp/berendsen 300 300 1"), "berendsen"),
        (" ntt = 1, temp0 = 300.0,\n" + text_of("mdout_300K.out"), "Berendsen"),
        (text_of("plumed/300K/COLVAR"), "default, kJ/mol"),
        (BANNER + lammps_run(ROWS, nvt(350)), "suggests 300"),
    ],
    ids=lambda value: value[-25:],
)
def test_doubtful_logs_warn(log, message):
    with pytest.warns(ea.AnnealingWarning, match=message):
        assert message in read(log, name="300K.log").warnings[0]


def test_temper_follows_the_master_log_between_swaps_and_in_any_order_of_files():
    master = "Running on 3 partitions of processors\nStep T0 T1 T2\n0 0 1 2\n10 1 0 2\n20 2 0 1\n"
    logs = [("master", master.encode())]
    for replica, kelvin in enumerate([300, 350, 400]):
        log = lammps_run([(step, 100 * replica + step) for step in range(0, 30, 5)])
        log = log.replace("run 1", f"temper 20 10 $t 1 0 5\ntemper 20 10 {kelvin} 1 0 5")
        logs.insert(0, ("a", f"{BANNER}Processor partition = {replica}\n{log}".encode()))
    data = ea.read_energies(logs)
    assert list(data.temperatures) == [300, 350, 400]
    expected = [[0, 5, 110, 115, 120], [100, 105, 10, 15, 220], [200, 205, 210, 215, 20]]
    np.testing.assert_array_equal(data.energies, expected)


def test_histories_and_temper_logs_of_the_same_run_agree():
    histories = ea.read_energies([content for _, content in files("namd/*.history")])
    logs = ea.read_energies(files("temper/*"), LADDER)
    np.testing.assert_allclose(histories.energies, np.array(logs.energies)[:, :12], 0, 6e-5)


def test_amber_leaves_out_averages_and_follows_temp0():
    log = text_of("mdout_300K.out")
    last = log[log.rindex(" NSTEP") :].replace("-891.3726", "7.0000")
    summaries = f"  A V E R A G E S   O V E R 6 S T E P S\n\n{last} R M S  F L U C T\n\n{last}"
    data = read(" temp0   = 310.00000, tempi = 0.0\n" + log + summaries)
    assert (list(data.temperatures), list(data.energies[0][-2:])) == ([310], [-904.2, -891.3726])
    swapped = re.sub(r" BOND   =        (\d+).*", r" TEMP0 = 3\1.0000  REPNUM = 1", log)
    assert [len(series) for series in read(swapped).energies] == [1, 4, 1]
    wide = text_of("amber-rem.log").replace("262.14    -45.30", "262.14-123456.78")
    assert read(wide).energies[0][0] == -123456.78


def test_namd_leaves_out_minimisation_and_heating():
    log = text_of("namd/run_300K.log").replace("299.0298", "0.0000")
    log = log.replace("Info: TIMESTEP", "Info: LANGEVIN TEMPERATURE   100\nInfo: TIMESTEP")
    log = log.replace("ENERGY:     500", "TCL: Setting parameter langevinTemp to 310\nENERGY: 500")
    data = read(log.replace("POTENTIAL", "TOTAL3"))
    assert (list(data.temperatures), len(data.energies[0])) == ([310], 15)
    assert data.energies[0][0] == pytest.approx(-899.0464)


def test_steps_that_a_restart_wrote_again_count_once():
    lines = text_of("cp2k/300K-1.ener").splitlines(keepends=True)
    lost = [line.replace("-109.9", "-108.9") for line in lines[6:9]]
    data = read("".join([*lines[:6], *lost, lines[0], *lines[6:]]), 300)
    np.testing.assert_array_equal(data.energies, read("".join(lines), 300).energies)
    assert "3 rows" in data.description["Left out"]


def test_xvg_sets_by_name_or_by_temperature():
    sets = text_of("two-sets_300K.xvg")
    assert read(sets, 300, column="kinetic en.").energies[0][0] == 202.7
    data = read(sets.replace("Potential", "300 K").replace("Kinetic En.", "310 K"))
    assert (list(data.temperatures), data.energies[1][0]) == ([300, 310], 202.7)
