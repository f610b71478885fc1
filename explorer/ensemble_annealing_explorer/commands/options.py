"""The options, in the groups that --help shows. Each docstring below a field is its help."""

from dataclasses import dataclass
from typing import Annotated, Literal

from cyclopts import Group, Parameter, validators

Words = Annotated[list[str] | None, Parameter(consume_multiple=True)]
Word = Annotated[str | None, Parameter(allow_leading_hyphen=True)]
Count = Annotated[int | None, Parameter(validator=validators.Number(gte=1))]


def _group(title: str) -> Parameter:
    return Parameter(name="*", group=Group.create_ordered(title), negative=(), show_default=False)


@_group("System")
@dataclass(frozen=True, kw_only=True)
class LatticeOptions:
    size: str | None = None
    """Of ising, potts and magnet, in cells, such as 32, 16x24 or 8x8x4. By default 16, or 8 in
    three dimensions. For an exchange file, by default a small one that fits its order."""
    q: int | None = None
    """The number of states of a potts spin. By default 10."""
    lattice: str | None = None
    """Of magnet and potts: chain, square (the default), triangular, honeycomb, kagome, cubic, bcc
    or fcc; or a file of a crystal, which ASE reads."""
    boundary: Words = None
    """periodic (the default) or open, for all axes of the lattice or for each."""
    spin: Words = None
    """Of magnet: ising (the default), xy, heisenberg, or its values, such as -1 0 1."""
    exchange: Words = None
    """J for each shell of neighbours, with each bond counted once. J > 0 is ferromagnetic. A 3 × 3
    matrix is one word, with commas between its 9 entries or the 3 of its diagonal."""
    field: Word = None
    """h, in the energy −Σ h·s: one number along z, or a vector such as 1:0:0."""
    tesla: Word = None
    """The same for a field in tesla, which needs the moments and a unit."""
    moments: Words = None
    """In μ_B: one for all sites, or one for each site of the cell."""
    anisotropy: Word = None
    """K, in the energy −K Σ s_z²: one for all sites, or one for each site of the cell, as in
    0.1:0.3. Each may be a matrix, as for --exchange."""
    order: Words = None
    """uniform, or a wave vector such as 1/2 0 0. By default the order that the bonds favour."""
    composition: Words = None
    """How many sites hold each value of the spin, such as 96 32."""
    unit: str | None = None
    """meV, eV or mRy, the unit of J, h and K. Temperatures are then in kelvin."""


@_group("System")
@dataclass(frozen=True, kw_only=True)
class SystemOptions(LatticeOptions):
    dim: int | None = None
    """The dimension of oscillator and schwefel. By default 1."""
    chain: str | None = None
    """Of a structure, such as B or A:10-60. By default the first protein chain."""
    kind: str | None = None
    """Of a graph's file with a diagonal: spin (it holds fields), qubo, or symmetric-qubo (each
    listed pair counts twice)."""


@_group("Ensemble (a control is one number, or a range such as 0 1 or 0:1)")
@dataclass(frozen=True, kw_only=True)
class EnsembleOptions:
    ensemble: str | None = None
    """canonical, tsallis, fermi, step or microcanonical. By default the one that has the controls
    you give, or else the one that suits the system."""
    beta: Words = None
    """The inverse temperature (canonical, tsallis, fermi)."""
    alpha: Words = None
    """The weight of the tail, with 1 for canonical (tsallis)."""
    e_min: Words = None
    """An energy at or below the ground state (tsallis)."""
    cutoff: Words = None
    """The energy above which states lose weight (step, fermi). For an exchange file, unless one of
    these two is named, the length in Å beyond which bonds are left out."""
    total_energy: Words = None
    """Of the system and its bath (microcanonical)."""
    dof: Words = None
    """The bath's degrees of freedom (microcanonical)."""


@_group("Sampling (defaults suit the system)")
@dataclass(frozen=True, kw_only=True)
class SamplingOptions:
    walkers: int | None = None
    """The number of walkers in each ensemble."""
    divergence: float | None = None
    """The step between neighbouring ensembles. Smaller is slower and more accurate."""
    sweeps: int | None = None
    """By each walker in each ensemble. By default more where relaxation is slow, and the run
    checks itself by tempering."""
    overlap: str = "kl"
    """What --divergence measures: kl (the default), swap_rate, jensen_shannon or hellinger."""
    seed: int | None = None
    """Gives the same result on any number of cores. By default one is drawn and reported."""


@_group("Tolerance and budget")
@dataclass(frozen=True, kw_only=True)
class GoalOptions:
    tolerance: float | None = None
    """Go on until the error of ln Z at the cold end is at most this, and holds. For a phase
    diagram, all over its map."""
    max_seconds: float | None = None
    """End within this time. With no tolerance, all of it is used."""
    max_calls: float | None = None
    """The same for calls of your function; for a built-in model, for sweeps by all walkers."""


@_group("Search")
@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    tolerance: float | None = None
    """Go on until the error of the temperature is at most this share of it. By default 0.01."""
    max_seconds: float | None = None
    """End the search within this time, with a warning if that is too soon."""
    seed: int | None = None
    """By default one is drawn and reported."""
    cutoff: float | None = None
    """Leave out the bonds of an exchange file that are longer than this, in Å."""


@_group("Map (give one range, such as -1 1 or -1:1)")
@dataclass(frozen=True, kw_only=True)
class MapOptions:
    field_range: Words = None
    """Of h, which is also an alloy's chemical potential. It lies along z, or along a vector that
    is given as --field."""
    anisotropy_range: Words = None
    """Of K, the same for all sites."""
    control_range: Words = None
    """Of the number that your own function takes. The energy must be linear in it."""
    temperature: Words = None
    """The cold end, in kelvin if there is a unit. By default it suits the system. Of two numbers,
    the hotter is the top of the pictures and of map.csv."""
    beta: Words = None
    """The same as inverse temperatures."""
    cutoff: float | None = None
    """Leave out the bonds of an exchange file that are longer than this, in Å."""


@_group("Tolerance, budget and seed")
@dataclass(frozen=True, kw_only=True)
class MapGoalOptions:
    tolerance: float | None = None
    """Go on until the error of ln Z is at most this all over the map. By default it aims at 0.05,
    and gives up with a warning after a few minutes."""
    max_seconds: float | None = None
    """End the sampling within this time. With no tolerance, all of it is used."""
    seed: int | None = None
    """Gives the same result on any number of cores. By default one is drawn and reported."""


@_group("Cores")
@dataclass(frozen=True, kw_only=True)
class CoreOptions:
    threads: Count = None
    """By default one for each available core."""
    processes: Count = None
    """Spread the walkers over so many processes. This pays for a slow function in plain Python."""


@_group("Outside energies")
@dataclass(frozen=True, kw_only=True)
class EnergyOptions:
    temperatures: Words = None
    """Numbers, or a file of them, in the order of the columns or files. Not needed where a header,
    a column, a thermostat's setting or a name such as 300K.xvg gives them."""
    unit: str | None = None
    """kJ/mol, kcal/mol, eV, meV or hartree, with kelvin, or reduced. Needed unless the file or
    its format states it."""
    inverse: bool | None = None
    """The temperatures are values of β."""
    column: str | None = None
    """The energy's column, by name or by number from 1. By default the potential energy."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for a file that could be read with either."""
    pressure: str | None = None
    """The pressure that was set, for files that have the volume but do not state it: '1 bar', or a
    bare number in reduced units. Add the volume's unit if its column has none: '1 bar, nm^3'."""
    discard: Annotated[int | None, Parameter(validator=validators.Number(gte=0))] = None
    """Leave out so many samples at the start of each series."""


@_group("Results")
@dataclass(frozen=True, kw_only=True)
class ResultOptions:
    beta_range: Words = None
    """The two ends of the tables and the ladder. By default the range that was sampled."""
    temperature_range: Words = None
    """The same as temperatures, in kelvin where the input was."""
    swap_rate: float | None = None
    """For the ladder of parallel tempering. By default 0.3."""
    replicas: int | None = None
    """The ladder's size, in place of a rate. For outside energies, by default the present one."""
    json: bool = False
    """Write summary.json and print it. The readable summary then goes to standard error."""
    force: bool = False
    """Replace earlier results."""
    quiet: bool = False
    """Show no progress."""


def numbers(flag: str, words: list[str]) -> list[float]:
    """From `0 1` or `0:1`."""
    try:
        return [float(part) for part in ":".join(words).replace("−", "-").split(":")]
    except ValueError:
        raise ValueError(
            f"{flag} takes numbers, as in 0.5 2 or 0.5:2, not {' '.join(words)!r}"
        ) from None


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def given(options: object) -> dict:
    return {name: value for name, value in vars(options).items() if value is not None}
