import gzip
import io
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ensemble_annealing as ea
from ensemble_annealing.formats import columns

COLD, HOT = [-1204.25, -1198.5, -1201.75, -1207.5], [-1150.5, -1162.25, -1149.75, -1155.5]
ROWS = "".join(f"{cold} {hot}\n" for cold, hot in zip(COLD, HOT, strict=True))
STEPPED = "".join(f"{100 * step} {row}\n" for step, row in enumerate(ROWS.splitlines()))
LONG = "".join(f"300 {cold}\n350.5 {hot}\n" for cold, hot in zip(COLD, HOT, strict=True))
WIDE = "300 350.5\n" + ROWS
KELVIN = [300, 350.5]


def read(content, temperatures=None, **options):
    content = content.encode() if isinstance(content, str) else content
    return ea.read_energies(("table", content), temperatures, **{"unit": "kJ/mol", **options})


def check(data):
    np.testing.assert_array_equal(data.energies, [COLD, HOT])
    np.testing.assert_array_equal(data.temperatures, KELVIN)
    np.testing.assert_allclose(data.betas, 1 / (0.0083144626 * np.array(KELVIN)), 1e-8)


def xvg(energies, legends=("Bond", "Potential", "Temperature")):
    head = '# gmx energy\n@    title "GROMACS Energies"\n@    yaxis  label "(kJ/mol), (K)"\n'
    head += "".join(f'@ s{i} legend "{legend}"\n' for i, legend in enumerate(legends))
    return (
        head + "".join(f"{0.2 * t:.6f} 7.5 {e} 29{t}\n" for t, e in enumerate(energies))
    ).encode()


@pytest.mark.parametrize(
    "content",
    [
        WIDE,
        LONG,
        *(header + "\n" + ROWS for header in ("# 300 350.5", "T = 300 T = 350.5", "300 K 350.5 K")),
        "E_300K E_350.5K\n" + ROWS,
        "step 300 350.5\n" + STEPPED,
        "Time (ps) T300 T350.5\n" + STEPPED,
        "Schritt 300 350.5\n" + STEPPED,
        "temperature,energy\n-,-\n" + LONG.replace(" ", ","),
        "t T=300 T=350.5\n" + STEPPED,
        ("Run 3\n\n 300 350.5\n" + STEPPED).replace(" ", ","),  # as pandas writes its index
        "Messung vom 3. März\n" + WIDE.replace(" ", ";").replace(".", ",").replace("\n", "\n;\n"),
        WIDE.replace(" ", "\t").replace(".", ",").replace("\n", "\r\n").encode("utf-16"),
        WIDE.replace(" ", ";").replace(".", ",").replace("-1", "-1."),
        gzip.compress(WIDE.encode(), mtime=0),
        "Temperature (K) Energy (kJ/mol)\n" + LONG,
        "T,E\nK,kJ/mol\n" + LONG.replace(" ", ","),
        "name,Potential,temp\n"
        + "".join("a,{1},{0}\n".format(*row.split()) for row in LONG.splitlines()),
        "t T E\n" + "".join(f"{t} {row}\n" for t, row in enumerate(LONG.splitlines())),
    ],
)
def test_tables_that_state_their_temperatures(content):
    check(read(content))


@pytest.mark.parametrize("content", [ROWS, STEPPED, WIDE, "cold hot\n" + ROWS, "E1 E2\n" + ROWS])
@pytest.mark.parametrize(
    "temperatures", [KELVIN, b"300 350.5", b"T\n300\n350.5\n", b"0 300\n1 350.5\n", b"300;350,5"]
)
def test_temperatures_given_apart(content, temperatures):
    check(read(content, temperatures))


def test_a_file_per_temperature(tmp_path):
    check(ea.read_energies([("a.xvg", xvg(COLD)), ("b.xvg", xvg(HOT))], KELVIN))
    (tmp_path / "300K").mkdir()
    paths = [tmp_path / "300K" / "energy.xvg", tmp_path / "run_T350.5.log"]
    paths[0].write_bytes(xvg(COLD))
    log = "".join(f"{step},{energy},34{step}.1\n" for step, energy in enumerate(HOT))
    paths[1].write_text('#"Step","Potential Energy (kJ/mole)","Temperature (K)"\n' + log)
    check(ea.read_energies(paths))
    assert list(ea.read_energies(paths[1], 350.5).energies[0]) == HOT
    assert list(ea.read_energies(paths[0], column="bond").energies[0]) == [7.5] * 4
    assert list(ea.read_energies(paths[0], column=4).energies[0]) == [290, 291, 292, 293]


def test_a_long_table_may_have_unequal_counts():
    assert list(map(len, read(LONG + "300 -1200\n").energies)) == [5, 4]


def test_units():
    assert read(WIDE, unit="KCAL/mole").boltzmann == pytest.approx(0.0019872043)
    np.testing.assert_allclose(read(WIDE, unit="reduced").betas, 1 / np.array(KELVIN))
    for data in (
        read("beta=0 beta=0.5\n" + ROWS, unit="reduced"),
        read(ROWS, [0, 0.5], unit="reduced", inverse=True),
        read(ROWS, b"beta\n0\n0.5", unit="reduced"),
        read("β E\n" + LONG.replace("300", "0").replace("350.5", "0.5"), unit="reduced"),
    ):
        assert list(data.betas) == [0, 0.5]
        assert list(data.temperatures) == [np.inf, 2]


def test_one_column_of_decimal_commas_needs_to_be_told():
    column = "".join(f"{energy}\n" for energy in COLD).replace(".", ",")
    with pytest.raises(ValueError, match=r"line 1: .*two columns, or one number"):
        read(column, 300)
    assert list(read(column, 300, decimal=",").energies[0]) == COLD


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (WIDE.replace("-1162.25", "NaN"), {}, "table, line 3: column 2 holds 'NaN'"),
        (WIDE.replace("-1204.25", "nan"), {}, "line 2: column 1 holds 'nan'"),
        (ROWS.replace("-1204.25", "x"), {"temperatures": KELVIN}, "line 1: column 1 holds 'x'"),
        (WIDE.replace("-1198.5", "#N/A"), {}, "line 3: column 1 holds '#N/A'"),
        (WIDE.replace(" ", ",").replace("-1198.5", ""), {}, "line 3: column 1 is empty"),
        (WIDE.replace(" -1155.5", ""), {}, "line 5: this row has 1 columns, but others have 2"),
        (ROWS.replace(" -1150.5", ""), {"temperatures": KELVIN}, "line 1: this row has 1 col"),
        (WIDE.replace("-1162.25", "1 2"), {}, "line 3: this row has 3 columns"),
        ("step 300 350.5\n" + STEPPED + "Total 1 2", {}, "line 6: column 1 holds 'Total'"),
        (("step  350.5\n" + STEPPED).replace(" ", ","), {}, "not clear"),
        (ROWS, {}, "line 1: it is not clear that this line"),
        (ROWS.replace("-", ""), {}, "line 1: it is not clear that this line"),
        ("T1 T2\n" + ROWS, {}, "not clear"),
        (ROWS, {"temperatures": [1, 2, 3]}, "3 temperatures, but 2 series"),
        (STEPPED, {"temperatures": [1, 2, 3]}, "3 temperatures, but 2 series"),
        (WIDE, {"temperatures": KELVIN[::-1]}, "labelled 300, but .* 350.5"),
        (ROWS, {"temperatures": [0, 300]}, "above absolute zero"),
        (WIDE, {"unit": None}, "does not name the unit"),
        (WIDE, {"unit": "erg"}, "unit must be"),
        ("# kcal/mol\n" + WIDE, {}, "are in kcal/mol"),
        ("T (°C),E\n" + LONG.replace(" ", ","), {}, "kelvin"),
        ("T E\n" + LONG, {"inverse": True}, "called T in one place"),
        ("T E\n" + ROWS.replace("-", ""), {}, "instantaneous"),
        (xvg(COLD), {}, "temperature is unknown"),
        (xvg(COLD, ["Bond", "Total Energy", "Pressure"]), {}, "which column .*Total Energy"),
        ("words\nonly\n", {}, "no rows of numbers"),
    ],
)
def test_faults_and_ambiguities_are_named(content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_the_name_of_an_upload_is_never_opened(tmp_path):
    (tmp_path / "real").write_text("not numbers")
    check(ea.read_energies((str(tmp_path / "real"), WIDE.encode()), unit="kJ/mol"))


def test_a_column_of_remarks_is_skipped_but_a_word_under_a_temperature_is_not():
    rows = ROWS.replace(" ", ",").replace("\n", ",checked\n")
    check(read("300 K,350.5 K,Remarks\n" + rows))
    with pytest.raises(ValueError, match="line 2: column 3 holds 'checked'"):
        read("300 K,350.5 K,400 K\n" + rows)


@pytest.mark.parametrize(
    ("label", "unit", "boltzmann"),
    [
        ("E (eV)", "eV", 8.617333e-5),
        ("E_meV", "meV", 8.617333e-2),
        ("U [Ha]", "hartree", 3.166812e-6),
    ],
)
def test_a_label_states_its_unit(label, unit, boltzmann):
    data = read(f"# cutoff 500 eV\nT,{label}\n" + LONG.replace(" ", ","), unit=None)
    assert (data.unit, data.boltzmann) == (unit, pytest.approx(boltzmann))
    assert read(WIDE, unit=unit.upper()).unit == unit
    check(read("# Hartree-Fock, cutoff 500 eV\n" + WIDE))


@pytest.mark.parametrize(
    ("name", "kelvin"),
    [
        ("run_1_300K.dat", 300),
        ("md300k.dat", 300),
        ("1A2K_300K.dat", 300),
        ("md_300p5K.dat", 300.5),
        ("T1p5.dat", 1.5),
        ("300K/run_50k.dat", 300),
        ("50k_steps_T=1.5.dat", 1.5),
        ("run_50k_steps.dat", None),
        ("300K_to_400K.dat", None),
        ("T300_5K.dat", None),
    ],
)
def test_a_name_gives_a_temperature_only_if_it_is_clear(name, kelvin):
    file = name, "\n".join(map(str, COLD)).encode()
    if kelvin:
        assert list(ea.read_energies(file, unit="eV").temperatures) == [kelvin]
        with pytest.warns(ea.AnnealingWarning, match="Check the order"):
            assert list(ea.read_energies(file, 77, unit="eV").temperatures) == [77]
    else:
        with pytest.raises(ValueError, match="temperature is unknown"):
            ea.read_energies(file, unit="eV")


@pytest.mark.parametrize(
    "label",
    [
        "Etot",
        "total_energy",
        "KinEng",
        "Volume",
        "replica",
        "E/N",
        "E (total)",
        "d (nm)",
        "Enthalpy",
    ],
)
def test_another_quantity_is_taken_only_when_asked_for(label):
    table = f"step,{label}\n" + "".join(f"{step},{value}\n" for step, value in enumerate(COLD))
    with pytest.raises(ValueError, match="which column is the potential energy"):
        read(table, 300)
    with warnings.catch_warnings(action="ignore"):
        assert list(read(table, 300, column=label).energies[0]) == COLD
    check(
        read(
            f"{label},300K,350.5K\n"
            + "".join(f"7,{c},{h}\n" for c, h in zip(COLD, HOT, strict=True))
        )
    )


@given(
    st.integers(0, 999), st.sampled_from([(300, 3, 0), (300, 3, 1), (300, 20, 0), (1.5, 0.1, 1)])
)
def test_a_rounded_instantaneous_temperature_is_not_the_thermostats(seed, case):
    rng, (mean, spread, digits) = np.random.default_rng(seed), case
    frame = pd.DataFrame(
        {"T": rng.normal(mean, spread, 400).round(digits), "E": rng.normal(size=400)}
    )
    with pytest.raises(ValueError, match="instantaneous"):
        read(frame.to_csv())
    assert len(read(frame.to_csv(), mean).energies[0]) == 400


@pytest.mark.parametrize("ladder", [[1.0, 1.1, 1.2], [300, 301.7, 303.4], [300, 350, 400]])
def test_a_thermostat_may_wander_as_in_simulated_tempering(ladder):
    rng = np.random.default_rng(1)
    kelvin = rng.choice(ladder, 300)
    table = pd.DataFrame(
        {"T": kelvin, "E": rng.gamma((ladder[0] / np.diff(ladder)[0]) ** 2, kelvin)}
    )
    assert list(read(table.to_csv()).temperatures) == ladder
    with pytest.raises(ValueError, match="1 temperatures, but 3 series"):
        read(table.to_csv(), ladder[0])


def test_what_pandas_writes():
    frame = pd.DataFrame({"300K": COLD, "350.5K": HOT}, index=[7, 2, 30, 11])
    for content in (frame.to_csv(), frame.to_csv(sep="\t"), frame.sort_index().to_string()):
        np.testing.assert_array_equal(np.sort(read(content).energies), np.sort([COLD, HOT]))
    check(read(pd.read_csv(io.StringIO(frame.to_csv())).to_csv()))
    check(read(pd.DataFrame(np.transpose([COLD, HOT])).to_csv(index=False), KELVIN))
    assert list(read(pd.Series(COLD).to_csv(index=False), 300).energies[0]) == COLD


@pytest.mark.parametrize("header", ["300 350.5\n", "Run 3\nT=300 T=350.5\n", "# 300K 350.5K\n"])
def test_a_header_may_repeat_but_not_change(header):
    np.testing.assert_array_equal(read((header + ROWS) * 2).energies, [COLD * 2, HOT * 2])
    if not header[0].isdigit():
        with pytest.raises(ValueError, match=r"line [67]|line 8"):
            read(header + ROWS + header.replace("300", "310") + ROWS)


@given(
    st.sampled_from([" ", ",", ";", "\t"]),
    st.integers(1, 299),
    st.sampled_from(
        [
            *"#%&;,x1",
            "",
            "#N/A|2|3",
            "1|2",
            "1|2|3|4",
            "1||3",
            "1|2|",
            "1|2|3|",
            '1|"2|3',
            "1|True|3",
            "1|2|3 # a",
            "1|−2|1.5D3",
            "1|2|inf",
            "1|2|1,5",
            "Total|2|3",
            "step|300K|350K",
            "1|2|1e-320",
        ]
    ),
)
@settings(max_examples=150)
def test_pandas_reads_a_block_as_the_plain_reader_does(separator, place, odd):
    values = np.random.default_rng(1).normal(size=(300, 2)).tolist()
    lines = ["step|300K|350K", *(f"{step}|{a!r}|{b!r}" for step, (a, b) in enumerate(values))]
    lines.insert(place + 1, odd)
    outcomes = []
    for small in (0, 2**30):
        with mock.patch.multiple(columns, SMALL=small, BLOCK=5000):
            try:
                outcomes.append(
                    np.array(read("\n".join(lines).replace("|", separator)).energies).tolist()
                )
            except ValueError as error:
                outcomes.append(str(error))
    assert outcomes[0] == outcomes[1]
