"""The commands, as --help describes them."""

import os
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from .console import Console
from .options import (
    CoreOptions,
    EnergyOptions,
    EnsembleOptions,
    GoalOptions,
    LatticeOptions,
    MapGoalOptions,
    MapOptions,
    ResultOptions,
    SamplingOptions,
    SearchOptions,
    SystemOptions,
)

Out = Annotated[Path | None, Parameter(name=["--out", "-o"])]
Switch = Annotated[bool, Parameter(negative=())]


def run(
    system: str,
    /,
    *,
    out: Out = None,
    shape: SystemOptions | None = None,
    ensemble: EnsembleOptions | None = None,
    sampling: SamplingOptions | None = None,
    goal: GoalOptions | None = None,
    cores: CoreOptions | None = None,
    results: ResultOptions | None = None,
) -> None:
    """Anneal a system, and write its density of states, thermodynamics and a report.

    The run is saved as it goes. After Ctrl-C, SIGTERM or a crash, `resume` finishes it.

    Example: `ensemble-annealing run ising --size 32 --beta 0 1 --seed 1 --out ising-32`

    Parameters
    ----------
    system
        ising, potts, magnet, oscillator or schwefel; the protein 1SHF, 1L2Y or hairpin; a PDB or
        mmCIF file, or a PDB id to download; a crystal's exchange file; a graph's edge list; or
        `file.py:name`, which runs that file and takes the model, or the function that returns one,
        of that name.
    out
        A folder for the results, or a file ending in .nc with the tables beside it. By default a
        folder named after the system, such as ising-run.
    """
    from .annealing import start

    results = results or ResultOptions()
    with Console(results.quiet) as console:
        start(
            system,
            out,
            shape or SystemOptions(),
            ensemble or EnsembleOptions(),
            sampling or SamplingOptions(),
            goal or GoalOptions(),
            cores or CoreOptions(),
            results,
            console,
        )


def resume(
    file: Path,
    /,
    *,
    model: str | None = None,
    cores: CoreOptions | None = None,
    results: ResultOptions | None = None,
) -> None:
    """Finish a stopped run or phase diagram, with the very result it would have had.

    The tables and the report are written beside it.

    Example: `ensemble-annealing resume ising-32`

    Parameters
    ----------
    file
        The stored run, or the folder that holds its run.nc or diagram.nc.
    model
        `file.py:name`, for your own model or function. A stored run never holds or names code.
    """
    from .annealing import carry_on

    results = results or ResultOptions()
    with Console(results.quiet) as console:
        carry_on(file, model, cores or CoreOptions(), results, console)


def refine(
    file: Path,
    /,
    *,
    out: Out = None,
    model: str | None = None,
    seed: int | None = None,
    goal: GoalOptions | None = None,
    cores: CoreOptions | None = None,
    results: ResultOptions | None = None,
) -> None:
    """Make a stored run or phase diagram more precise, by tempering along its own path.

    With no tolerance and no budget, the error is halved. The stored run is left as it is.

    Example: `ensemble-annealing refine ising-32 --tolerance 0.01`

    Parameters
    ----------
    file
        The stored run, or the folder that holds its run.nc or diagram.nc.
    out
        A folder for the results, or a file ending in .nc. By default a folder named after the run,
        such as ising-32-refined.
    model
        `file.py:name`, for your own model or function. A stored run never holds or names code.
    seed
        Gives the same result on any number of cores.
    """
    from .annealing import improve

    results = results or ResultOptions()
    with Console(results.quiet) as console:
        options = goal or GoalOptions(), cores or CoreOptions(), results
        improve(file, out, model, seed, *options, console)


def analyze(
    files: Annotated[list[Path], Parameter(negative=())],
    /,
    *,
    out: Out = None,
    energies: EnergyOptions | None = None,
    results: ResultOptions | None = None,
) -> None:
    """Get thermodynamics and a ladder from stored runs, or from another program's energies.

    Example: `ensemble-annealing analyze 300K.xvg 320K.xvg 345K.xvg --swap-rate 0.25`

    Parameters
    ----------
    files
        One stored run or phase diagram, or its folder; several runs of one model, which are merged;
        or energies as a column per temperature, a table of temperature and energy, or a file per
        temperature.
    out
        A folder for the results. By default one named after the first file, such as
        energies-analysis.
    """
    from .analysis import analyze_files

    results = results or ResultOptions()
    with Console(results.quiet) as console:
        analyze_files(files, out, energies or EnergyOptions(), results, console)


def critical(
    sources: Annotated[list[str], Parameter(negative=())],
    /,
    *,
    out: Out = None,
    json: Switch = False,
    force: Switch = False,
    quiet: Switch = False,
    options: SearchOptions | None = None,
    shape: LatticeOptions | None = None,
    cores: CoreOptions | None = None,
) -> None:
    """Find the temperature at which a crystal or a lattice orders, and write a report.

    The search chooses its own sizes and temperatures. Ctrl-C gives the estimate so far.

    Example: `ensemble-annealing critical exchange.out`

    Parameters
    ----------
    sources
        TB2J's exchange.out, Vampire's .ucf or a table of bonds; or magnet, potts, ising or
        `file.py:name`. Or else stored runs of one model at several sizes, or their folders, which
        are used as they are. Runs of one size are merged.
    out
        A folder for the results. By default one named after the file, such as exchange-critical;
        for stored runs, none.
    json
        Print the result as JSON.
    force
        Replace earlier results.
    quiet
        Show no progress.
    """
    # Its threads would spin on the walkers' cores, for the many small products of the curves.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    groups = shape or LatticeOptions(), options or SearchOptions(), cores or CoreOptions()
    from .transition import from_runs, is_system, search

    with Console(quiet) as console:
        if is_system(sources):
            search(sources[0], out, *groups, json, force, console)
        else:
            from_runs([*map(Path, sources)], out, [*groups], json, force, console)


def phase_diagram(
    system: str,
    /,
    *,
    out: Out = None,
    json: Switch = False,
    force: Switch = False,
    quiet: Switch = False,
    options: MapOptions | None = None,
    shape: LatticeOptions | None = None,
    goal: MapGoalOptions | None = None,
    cores: CoreOptions | None = None,
) -> None:
    """Map a system against temperature and a second control, with its phase boundaries.

    The map is saved as it goes. After Ctrl-C, `analyze` shows it so far and `resume` finishes it.

    Example: `ensemble-annealing phase-diagram magnet --size 8 --exchange -1 --field-range 0 5`

    Parameters
    ----------
    system
        magnet, ising, or a crystal's exchange file; or `file.py:name`, which runs that file and
        takes the magnet of that name. With --control-range, that is your function from a number to
        any model.
    out
        A folder for the results, or a file ending in .nc with the tables beside it. By default a
        folder named after the system, such as magnet-diagram.
    json
        Write summary.json and print it. The readable summary then goes to standard error.
    force
        Replace earlier results.
    quiet
        Show no progress.
    """
    groups = shape or LatticeOptions(), options or MapOptions(), goal or MapGoalOptions()
    results = ResultOptions(json=json, force=force, quiet=quiet)
    from .mapping import start_map

    with Console(quiet) as console:
        start_map(system, out, *groups, cores or CoreOptions(), results, console)
