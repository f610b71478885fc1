"""A series counts as canonical only as far as its file shows, and at constant pressure holds pV.

The programs themselves wrote the files in inputs/real. Those in inputs/ensembles are drawn.
"""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import constants

import ensemble_annealing as ea

pytestmark = pytest.mark.filterwarnings("ignore::ensemble_annealing.AnnealingWarning")

INPUTS = Path(__file__).parent / "inputs"
KJ_PER_MOL = 1000 / constants.N_A
KCAL_PER_MOL = 4.184 * KJ_PER_MOL


def read(*contents, **options):
    files = [(f"file{k}", content.encode()) for k, content in enumerate(contents)]
    return ea.read_energies(files, **options)


def outcome(*contents, **options):
    try:
        warnings = read(*contents, **options).warnings
    except ValueError as error:
        return f"refused: {error}"
    return f"warns: {' '.join(warnings)}" if warnings else "silent"


def text_of(name):
    return (INPUTS / name).read_text()


@pytest.mark.parametrize(
    ("name", "temperature", "expected"),
    [
        ("namd-berendsen-pressure.log", None, "warns.*BERENDSEN PRESSURE.*pV was not added"),
        ("lammps-norm-no-unseen.log", None, "warns.*does not show all of the run's set-up"),
        ("lammps-gcmc.log", None, "refused.*varying number of atoms.*from 72 to 108"),
        ("lammps-nve-momentum.log", 1.5, "warns.*no thermostat"),
        ("lammps-dpd.log", 1.5, "silent"),
        ("amber-ramp-two-lines.out", None, "refused.*from 20.0 to 300.0"),
        ("amber-no-ntt.out", 300, "warns.*no thermostat"),
        ("amber-two-groups-rem.log", None, "refused.*several dimensions"),
    ],
)
def test_logs_that_are_not_plainly_canonical(name, temperature, expected):
    assert re.match(expected, outcome(text_of(f"ensembles/{name}"), temperatures=temperature))


def test_the_replicas_of_a_generalised_ensemble_are_refused():
    with pytest.raises(ValueError, match="generalised ensemble"):
        ea.read_energies(sorted(INPUTS.glob("ensembles/grem/*")))


def test_the_kinetic_energy_tells_whether_an_unseen_command_divided_by_the_atoms():
    log = text_of("ensembles/lammps-norm-no-unseen.log")
    assert read(log).energies[0][0] == -600.1931
    assert read(log.replace("240.75", "2.2292")).energies[0][0] == -600.1931 * 108
    assert "norm no" in outcome(log.replace("KinEng", "Press"))


def test_a_real_run_at_constant_pressure_gives_the_heat_capacity_of_u_plus_pv():
    data = ea.read_energies(INPUTS / "real" / "lammps-npt.log")
    assert (data.energy, data.warnings) == ("U + pV", ())
    assert "pressure (3, as the file states)" in str(data) and "Volume" not in str(data.left_out)
    dos = ea.reweight(data.energies, data.betas)
    error = dos.heat_capacity_error(1 / 1.5)
    # The slope of ⟨U + pV⟩ in the longer runs of benchmarks/outside_energies.py.
    assert abs(dos.heat_capacity(1 / 1.5) - 269) < 4 * error < 70


def test_the_density_gives_the_volume_from_one_run_to_the_next():
    log = text_of("real/lammps-density.log")
    _, energy, density = map(float, log[: log.rindex("Loop time")].split()[-3:])
    assert read(log).energies[1][-1] == pytest.approx(108 * energy + 3 * 108 / density, abs=1e-3)
    assert "not added" in outcome(log.replace("Volume", "v_other"))


NVT, NVE = "fix 1 all nvt temp 1.5 1.5 0.5", "fix 1 all nve"
BONDS = [f"bond_coeff {kind} 1 1" for kind in range(250)]
LANGEVIN = "fix 2 all langevin 1.5 1.5 1 7"


def npt(stress="iso 3 3 5", temperature=1.5):
    return f"fix 1 all npt temp {temperature} {temperature} 0.5 {stress}"


def lammps(*commands, columns="Volume", rows=None, start="units lj", atoms=10):
    """The energies are −1 and −2. With a barostat, the volumes are 8 and 9."""
    resized = re.search("np[th]|press/", " ".join(commands))
    first, second = rows or (8, 9 if resized else 8)
    return "\n".join(
        [
            f"LAMMPS (2 Aug 2023)\n{start}\nthermo_modify norm no\nrun 0",
            *commands,
            f"Step PotEng {columns}\n0 -1 {first}\n10 -2 {second}",
            f"Loop time of 1 on 1 procs for 10 steps with {atoms} atoms\n",
        ]
    )


@pytest.mark.parametrize(
    ("commands", "expected"),
    [
        ([NVT, "fix 2 all shake 1e-4 20 0 b 1", "fix 3 all momentum 9 linear 1 1 1"], "silent"),
        (["fix 1 all nvt/omp temp 1.5 1.5 0.5", "fix 2 wall setforce 0 0.0 NULL"], "silent"),
        (["fix 1 all rigid/small molecule langevin 1.5 1.5 1 7"], "silent"),
        ([NVE, "pair_style hybrid/overlay lj/cut 2.5 dpd/tstat 1.5 1.5 2.5 7"], "silent"),
        ([NVE, "pair_style dpd/tstat 1 2 2.5 7"], "refused.*from 1 to 2"),
        ([NVE, "pair_style dpd 1.5 2.5 7", "pair_style lj/cut 2.5"], "warns.*no thermostat"),
        ([NVT, "pair_style lubricate 1 1 1 2 3"], "warns.*pair_style lubricate"),
        ([NVT, "fix 2 all never/heard/of 1"], "warns.*`fix never/heard/of`"),
        ([NVT, "fix 2 all plumed plumedfile p.dat"], "warns.*`fix plumed`"),
        ([NVT, "fix 2 all colvars c.in", "unfix 2"], "silent"),
        ([NVT, "fix 2 all setforce 1 0 0"], "warns.*setforce"),
        ([NVT, "fix 2 all spring/self 5"], "warns.*spring/self"),
        ([NVT, "fix 2 all spring/self 5", "fix_modify 2 energy yes"], "silent"),
        ([NVT, "fix 2 all wall/lj93 xlo v_x 1 1 2", "fix_modify 2 energy yes"], "warns.*wall"),
        ([NVT, "fix_modify 1 energy yes"], "warns.*energy of `fix nvt`"),
        ([NVT + " drag 2"], "warns.*drag"),
        ([NVT, "rerun dump.txt dump x y z"], "warns.*`rerun`"),
        ([NVT, "fix 2 all atom/swap 1 1 7 1.5 types 1 2"], "warns.*atom/swap"),
        ([NVT, "fix 2 all atom/swap 1 1 7 1.5 semi-grand yes"], "refused.*composition"),
        ([NVT, "fix 2 all deposit 10 1 100 7"], "refused.*number of atoms"),
        ([NVT, "fix 2 all deform 1 x erate 0.1"], "refused.*deform"),
        ([NVT, "Created 12 atoms", "thermo_modify lost ignore"], "refused.*from 10 to 12"),
        (
            [NVT, "12 atoms", "Deleted 2 atoms, new total = 10", "thermo_modify lost warn"],
            "silent",
        ),
        ([NVT, "unfix 1", NVE], "warns.*no thermostat"),
        (["variable T equal 1.5", "variable t equal 9", "fix 2 all gjf v_T v_T 1 7"], "silent"),
        (["variable T equal 1+step", "fix 2 all langevin v_T 1 1 7"], "warns.*variable v_T"),
        (["variable T equal ramp(1,2)", "fix 2 all langevin v_T 1 1 7"], "refused.*ramp"),
        ([NVT, "echo none"], "warns.*after `echo none`"),
        ([NVT, "log other.log"], "warns.*after `log other.log`"),
        ([NVT, "include more.in"], "warns.*`include`"),
        (["include a", *BONDS, "pair_style lj/cut 2.5", "pair_coeff 1 1 1 1", NVT], "silent"),
        (["read_restart r.bin", NVT], "warns.*`read_restart`"),
        (["read_restart r", "restoring pair style lj/cut from restart", NVT], "silent"),
        ([NVT, "  fix style: nvt, fix ID: 1", "Fix halt condition met", "Log closed"], "silent"),
        (["fix 1 all nph iso 3 3 5"], "warns.*no thermostat"),
        ([NVE, LANGEVIN, "fix 3 all press/berendsen iso 3 3 5"], "warns.*press/berendsen"),
        ([npt("iso 1 3 5")], "refused.*pressure from 1 to 3"),
        ([npt("x 3 3 5 y 3 3 5 z 4 4 5")], "warns.*differs with the direction"),
        ([npt("aniso 3 3 5 xy 1 1 5")], "warns.*differs with the direction"),
        ([npt("iso v_p v_p 5")], "warns.*does not show the pressure"),
    ],
    ids=lambda value: value[-1] if isinstance(value, list) else "",
)
def test_what_each_command_of_lammps_does(commands, expected):
    assert re.match(expected, outcome(lammps(*commands), temperatures=1.5))


@pytest.mark.parametrize(
    "log",
    [
        lammps(npt("aniso 3 3 5")),
        lammps(npt("tri 3.0 3.0 5 mtk yes")),
        lammps(npt("x 3 3 5 y 3 3 5 couple xy tchain 4 pchain 3")),
        lammps("fix 1 all nph iso 3 3 5", LANGEVIN),
        lammps(npt("iso $p $p 5"), npt()),
        lammps(npt(), columns="Lx Ly Lz", rows=("2 2 2", "1 3 3")),
        lammps("dimension 2", npt(), columns="Lx Ly Lz", rows=("2 4 7", "3 3 7")),
        lammps("orthogonal box = (0 0 -1) to (2 2 1)", npt(), columns="Density", rows=(9, 8)),
        lammps(npt(), columns="Enthalpy Volume", rows=("5 8", "6 9")),
    ],
    ids=range(9),
)
def test_lammps_gets_the_set_pressure_times_the_volume(log):
    data = read(log)
    assert (list(data.energies[0]), data.warnings) == ([-1 + 3 * 8, -2 + 3 * 9], ())


@pytest.mark.parametrize(
    ("units", "unit", "energy", "work"),
    [
        ("real", None, 1, constants.atm * 1e-30 / KCAL_PER_MOL),
        ("metal", None, 1, constants.bar * 1e-30 / constants.eV),
        ("electron", None, 1, 1 / constants.value("atomic unit of force") * 5.29177211e-11**2),
        ("si", "eV", 1 / constants.eV, 1 / constants.eV),
        ("cgs", "eV", constants.erg / constants.eV, constants.erg / constants.eV),
        ("micro", "eV", 1e-15 / constants.eV, 1e-15 / constants.eV),
        ("nano", "kJ/mol", 1e-21 / KJ_PER_MOL, 1e-21 / KJ_PER_MOL),
    ],
)
def test_pv_in_each_of_lammps_units(units, unit, energy, work):
    data = read(lammps(npt("iso 1e6 1e6 5"), start=f"units {units}"), unit=unit)
    assert data.energies[0][0] + energy == pytest.approx(8e6 * work, 1e-6)


def test_lammps_without_a_volume_or_with_another_column():
    assert "no column with each sample's volume" in outcome(lammps(npt(), columns="Enthalpy"))
    assert outcome(lammps(npt("iso 0 0 5"), columns="Press")) == "silent"
    own = lammps(npt(), columns="v_mine Volume", rows=("5 8", "6 9"))
    assert "may hold it already" in outcome(own, column="v_mine")
    assert list(read(own, column="v_mine", pressure=3).energies[0]) == [29, 33]
    assert "instantaneous" in outcome(own.replace("v_mine", "Enthalpy"), column="Enthalpy")
    cmap = lammps(NVT, "fix 2 all cmap charmm.cmap", columns="E_mol")
    assert outcome(cmap) == "silent" and "cmap" in outcome(cmap.replace("PotEng", "E_pair"))
    lost = lammps(NVT).replace("10 -2", "WARNING: Lost atoms: original 11 current 10\n10 -2")
    assert re.match("refused.*lost atoms", outcome(lost))


HOTTER = NVT.replace("1.5", "1.6")


@pytest.mark.parametrize(
    ("logs", "expected"),
    [
        ([lammps(npt()), lammps(npt(temperature=1.6))], "silent"),
        ([lammps(npt()), lammps(npt("iso 4 4 5", 1.6))], "refused.*one pressure"),
        ([lammps(npt()) + lammps(npt("iso 4 4 5", 1.6))], "refused.*one pressure"),
        ([lammps(npt()), lammps(HOTTER)], "refused.*different ensembles"),
        ([lammps(npt()), lammps(npt(temperature=1.6), columns="Press")], "refused.*All files need"),
        ([lammps(NVT), lammps(HOTTER, rows=(9, 9))], "warns.*volume, from 8 to 9"),
        ([lammps(NVT), lammps(HOTTER, atoms=11)], "warns.*number of atoms"),
        ([lammps(NVT) + lammps("pair_coeff 1 1 2 1", HOTTER)], "warns.*interactions"),
        (
            ["".join(lammps(fix, columns="Press") for fix in (NVT, npt(temperature=1.6), HOTTER))],
            "warns.*box may have changed",
        ),
    ],
    ids=range(9),
)
def test_only_series_of_one_system_and_pressure_are_pooled(logs, expected):
    assert re.match(expected, outcome(*logs))


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("temper/npt 10 10 {} 1 0 5 3", "silent"),
        ("temper/npt 10 10 {} 1 0 5 4", "refused.*one pressure"),
        ("temper 10 10 {} 1 0 5", "warns.*ignore pV"),
    ],
)
def test_exchanges_at_constant_pressure(command, expected):
    master = "Running on 2 partitions of processors\nStep T0 T1\n0 0 1\n10 1 0\n"
    logs = [lammps(npt(), command.format(t), rows=v) for t, v in ((1.5, (8, 9)), (1.6, (10, 11)))]
    assert re.match(expected, outcome(master, *logs))
    if expected == "silent":
        np.testing.assert_array_equal(read(master, *logs).energies, [[23, 31], [29, 25]])


def amber(control, rest=""):
    head = f" Amber 22 PMEMD\nR&D's title, once ntt=1\n &cntrl\n {control}\n /\n{rest}\n"
    return head + text_of("mdout_300K.out")


BATH = "ntt=3, gamma_ln=2., "
HOLD = " &wt type='TEMP0', istep1={}, istep2={},\n value1=350, value2=350 /"


@pytest.mark.parametrize(
    ("control", "rest", "expected"),
    [
        (BATH + "ntr=1, restraintmask=':1-9 & !@H=/', igamd=0 ! ntp=1", "", "silent"),
        ("NTT = 11\n TEMP0 = 3.0D2\n &end\n ntwx=1", "", "silent"),
        ("ischeme=1, ithermostat=1, therm_par=5", "", "silent"),
        ("restraintmask=':1-9 is cut", "Bussi temperature regulation:", "silent"),
        ("ntt=3", "", "warns.*gamma_ln=0"),
        (BATH + "plumed=1", "", "warns.*`plumed`"),
        (BATH + "numexchg=10", "", "warns.*numexchg"),
        (BATH + "igamd=3", "", "refused.*igamd=3"),
        (BATH + "ntb=2, ntp=1", "", "warns.*Berendsen's barostat.*no column"),
        (BATH + "nmropt=1", " &wt type='END' /\nDISANG=rst", "warns.*DISANG"),
        (BATH + "nmropt=1", " &wt type='REST', value1=1, value2=0 /", "warns.*REST"),
        (BATH + "nmropt=1", HOLD.format(0, 1000), "refused.*350.0 to 300"),
        (BATH + "nmropt=0", HOLD.format(0, 1000), "silent"),
        (BATH + "nmropt=1", HOLD.format(0, 1000) + HOLD.format(1001, 0), "refused.*labelled 350"),
    ],
)
def test_what_each_setting_of_amber_does(control, rest, expected):
    assert re.match(expected, outcome(amber(control, rest), temperatures=300))


def test_a_real_mdout_at_constant_pressure():
    log = text_of("real/amber-npt.out")
    data = read(log)
    assert (list(data.temperatures), len(data.energies[0]), data.warnings) == ([310], 9, ())
    work = 200e5 * 16337.6707e-30 / KCAL_PER_MOL
    assert data.energies[0][1] == pytest.approx(-2239.3095 + work, abs=1e-6)
    assert "from 310.0 to 320.0" in outcome(log + log.replace("= 310.0", "= 320.0"))
    assert "different ensembles" in outcome(log + amber(BATH + "temp0=310"))
    exchanged = re.sub(r"(Ewald error.*\n)", r"\1 TEMP0 = 330.0000  REPNUM = 1\n", log)
    assert list(read(exchanged).temperatures) == [330]


def namd(*lines, later=""):
    head = "Info: NAMD 2.14 for Linux\nInfo: SWITCHING ACTIVE\nInfo: PDB FILE active.pdb\n"
    head += "".join(f"{line}\n" for line in lines) + "ETITLE: TS POTENTIAL VOLUME\n"
    return f"{head}ENERGY: 0 -1 8000\n{later}\nENERGY: 10 -2 {9000 if PISTON in lines else 8000}\n"


HEAT_BATH = "Info: LANGEVIN DYNAMICS ACTIVE\nInfo: LANGEVIN TEMPERATURE   300"
PISTON = "Info: LANGEVIN PISTON PRESSURE CONTROL ACTIVE\nInfo:     TARGET PRESSURE IS 100 BAR"
SET = "TCL: Setting parameter"


@pytest.mark.parametrize(
    ("log", "expected"),
    [
        (namd(HEAT_BATH, "Info: PARTICLE MESH EWALD (PME) ACTIVE"), "silent"),
        (namd(), "warns.*no thermostat"),
        (namd(HEAT_BATH, later=f"{SET} langevin to off"), "warns.*no thermostat"),
        (namd("Info: VELOCITY RESCALE FREQ  10"), "warns.*VELOCITY RESCALE"),
        (namd(HEAT_BATH, "Info: COLLECTIVE VARIABLES CALCULATION REQUESTED"), "warns.*COLLECTIVE"),
        (namd(HEAT_BATH, "Info: ACCELERATED MD ACTIVE"), "refused.*ACCELERATED"),
        (namd(HEAT_BATH, PISTON, "Info: SURFACE TENSION CONTROL ACTIVE"), "warns.*TENSION"),
        (namd(HEAT_BATH, f"{SET} constraintScaling to 0"), "silent"),
        (namd(HEAT_BATH, later=f"{SET} constraintScaling to 0"), "warns.*constraintscaling"),
        (namd(HEAT_BATH, PISTON, later=f"{SET} langevinPistonTarget to 2"), "refused.*one press"),
        (namd(HEAT_BATH, PISTON, later=f"{SET} langevinPiston to off"), "refused.*ensembles"),
        (namd(HEAT_BATH).partition("\n")[2], "warns.*first lines"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_what_each_setting_of_namd_does(log, expected):
    assert re.match(expected, outcome(log, temperatures=300))


def test_namd_at_constant_pressure():
    data = read(namd(HEAT_BATH, PISTON))
    assert data.energies[0][1] == pytest.approx(-2 + 100e5 * 9000e-30 / KCAL_PER_MOL)
    assert not data.warnings


def test_a_real_xvg_at_constant_pressure():
    sets = text_of("real/gromacs-npt_300K.xvg")
    data = read(sets, temperatures=300)
    assert data.energies[0][0] == -9582.358398 + 82.611725
    assert "200 bar" in data.ensemble and not data.warnings
    without_pv, without_volume = sets.replace('"pV"', '"Bond"'), sets.replace("Volume", "Bond")
    assert "Give the pressure" in outcome(without_pv, temperatures=300)
    given = read(without_pv, temperatures=300, pressure="20 MPa")
    np.testing.assert_allclose(given.energies, data.energies, 0, 1e-3)
    assert "one pressure" in outcome(sets, temperatures=300, pressure="1 bar")
    assert "different pressures" in outcome(without_volume, without_volume, temperatures=[300, 310])
    assert "not added" in outcome(without_volume.replace("pV", "Enthalpy"), temperatures=300)


def test_ipi_in_atomic_units():
    names = ["step", "potential", "volume", "ensemble_pressure{megapascal}"]
    head = "".join(f"# column {k} --> {name} : about\n" for k, name in enumerate(names, 1))
    data = read(head + "0 -1.5 1000 10\n1 -2.5 1100 10\n", temperatures=300)
    assert data.energies[0][0] == pytest.approx(-1.5 + 1000 * 10e6 / 2.9421016e13, abs=1e-9)
    assert read(head + "0 -1.5 1000 10\n1 -2.5 1000 10\n", temperatures=300).energy == "U"
    ramp = head.replace(names[-1], "ensemble_temperature{kelvin}")
    ramp += "".join(f"{k} -1.5 1000 {300 + k}\n" for k in range(5))
    assert "from 300.0 to 304.0" in outcome(ramp)


OPENMM = '#"Step","Potential Energy (kJ/mole)","Box Volume (nm^3)"\n0,-1.5,8\n10,-2.5,9\n'
BARE = OPENMM.replace(" (nm^3)", "")


@pytest.mark.parametrize(
    ("table", "pressure"),
    [
        (OPENMM, "100 bar"),
        (OPENMM, "1e7Pa"),
        (OPENMM, f"{100 / 1.01325} atm"),
        (OPENMM.replace("nm^3", "Å³"), "10 GPa"),
        (BARE, "100 bar, nm^3"),
        ("U (kJ/mol),V\n-1.5,8\n-2.5,9\n", "100 bar, nm^3"),
        ("# kJ/mol\n300K,Volume（nm³）\n-1.5,8\n-2.5,9\n", "100 bar"),
        ("T,U (kJ/mol),V (nm3)\n300,-1.5,8\n300,-2.5,9\n", "100 bar"),
        ("U (kJ/mol),Lx (nm),Ly (nm),Lz (nm)\n-1.5,2,2,2\n-2.5,1,3,3\n", "100 bar"),
        (OPENMM.replace("\n10", "\n10,7,7\n10"), "100 bar"),  # a restart
    ],
)
def test_a_table_takes_the_pressure_that_is_given(table, pressure):
    assert re.match("warns.*Give the pressure", outcome(table, temperatures=300))
    data = read(table, temperatures=300, pressure=pressure)
    work = 1e7 * 1e-27 / KJ_PER_MOL
    np.testing.assert_allclose(data.energies[0], [-1.5 + 8 * work, -2.5 + 9 * work])
    assert (data.energy, data.warnings) == ("U + pV", ())


@pytest.mark.parametrize(
    ("table", "pressure", "message"),
    [
        (OPENMM, 1, "needs its unit"),
        (OPENMM, "1 mPa", "needs its unit"),
        (OPENMM, "1,5 bar", "one number"),
        (OPENMM, [1, 2], "one number"),
        (OPENMM, "1 bar, A^3", "another unit of the volume"),
        (BARE, "1 bar", "volume's unit is unknown"),
        (BARE, "1 bar, litre", "volume's unit must be"),
        (OPENMM.replace(",9", ",8"), "1 bar", "volume is constant"),
        (OPENMM.replace("Box Volume (nm^3)", "Density (g/mL)"), "1 bar", "no column"),
        (lammps(npt()), "3 bar", "bare number"),
        (lammps(npt()), 4, "one pressure"),
        (lammps(NVT), 3, "constant volume"),
    ],
    ids=lambda value: str(value)[-15:],
)
def test_a_pressure_that_is_unclear_or_does_not_fit_is_refused(table, pressure, message):
    with pytest.raises(ValueError, match=message):
        read(table, temperatures=1.5, pressure=pressure)


def test_what_the_other_columns_of_a_table_show():
    def table(label, values, energy="U"):
        rows = "".join(f"{u},{value}\n" for u, value in zip(potential, values, strict=True))
        return outcome(f"{energy},{label}\n{rows}", temperatures=1, unit="reduced", column=1)

    potential, kinetic = np.random.default_rng(1).normal(size=(2, 40))
    assert table("Etot", potential + kinetic) == table("Ekin", kinetic) == "silent"
    assert "no thermostat" in table("Etot", 0.01 * kinetic)
    assert "no thermostat" in table("Ekin", 5 - potential)
    assert "varying natoms" in table("natoms", np.arange(40))
    assert "molar volume" in table("molar volume", 5 + kinetic)
    assert "Density" in table("Density", 5 + kinetic)
    assert table("Pressure", kinetic) == table("Pressure", [1] * 40) == "silent"
    assert "pressure, from 1 to 2" in table("P", [1, 2] * 20)
    assert table("Volume", [8] * 40) == table("Volume", 5 + kinetic, "U+pV") == "silent"
    assert "not known" in table("Volume", [8] * 39 + ["nan"])
