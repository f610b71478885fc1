"""What `critical` does: search for a model's transition, or find it from stored runs."""

import os
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import ensemble_annealing as ea

from .analysis import is_run, only_a_run
from .choices import BUILT_IN, chosen_model
from .console import Console
from .destination import Destination, default_folder, stored_run_at
from .findings import notes_of
from .options import CoreOptions, LatticeOptions, SearchOptions, flag, given
from .own_model import code_file, located_errors
from .processes import workers
from .publishing import print_rows
from .summary import as_json
from .transition_results import (
    RESULTS,
    estimate_of,
    estimate_rows,
    publish_transition,
    runs_in,
)

REMEDY = "name another --out, or add --force"
ONE_POINT = "To take a point of it to the infinite lattice, name the system, as in magnet --field 2"


def is_system(sources: list[str]) -> bool:
    """Whether these words name one model to search, and not stored runs."""
    if exchange := [word for word in sources if sources[1:] and ea.is_exchange_file(word)]:
        raise ValueError(f"{exchange[0]} is an exchange file, and critical takes one at a time")
    if sources[1:]:
        return False
    word, path = sources[0], Path(os.path.expanduser(sources[0]))
    named = word.lower() in BUILT_IN or code_file(word)
    return bool(named or (path.is_file() and not is_run(path)))


def search(
    system: str,
    out: Path | None,
    shape: LatticeOptions,
    options: SearchOptions,
    cores: CoreOptions,
    json: bool,
    force: bool,
    console: Console,
) -> None:
    code = code_file(system)
    destination = Destination.at(out or default_folder(code or system, "critical"))
    destination.check([*map(destination.path, RESULTS), *runs_in(destination)], force, REMEDY)
    settings: dict[str, Any] = given(options)
    model = chosen_model(system, shape, settings.pop("cutoff", None), crystal=True)
    checked = ea.TransitionSearch(model, **settings)
    settings |= {"seed": checked.seed, "tolerance": checked.tolerance}
    notes = notes_of(model, console)
    print_rows([("", note) for note in notes], json, width=0)
    console.step(f"Searching with seed {checked.seed}. Ctrl-C gives the estimate so far.")
    console.advice = "There was no estimate yet."
    with workers(cores.processes) as executor, located_errors(system if code else None):
        found = ea.find_transition(
            model, **settings, threads=cores.threads, executor=executor, progress=not console.quiet
        )
    console.advice = "The estimate is as far as the search had come."
    about = {"system": system, "notes": notes, **settings}
    publish_transition(found, about, destination, json, console, with_runs=True)


def from_runs(
    files: list[Path],
    out: Path | None,
    unused: list[Any],
    json: bool,
    force: bool,
    console: Console,
) -> None:
    """`unused` holds the groups of options that only a search takes."""
    paths = [path for file in files for path in _stored_runs(file)]
    if names := [name for group in unused for name in given(group)]:
        paths[0].stat()  # a missing file is reported as missing
        raise ValueError(f"{flag(names[0])} applies to a search, not to stored runs")
    if destination := out and Destination.at(out):
        destination.check([*map(destination.path, RESULTS)], force, REMEDY)
    found = _critical_point(paths, console)
    for message in found.warnings:
        console.warn(message)
    if destination:
        notes = notes_of(found.runs[0].model, console)
        about = {"system": ", ".join(map(str, files)), "notes": notes}
        publish_transition(found, about, destination, json, console, with_runs=False)
    elif json:
        print(as_json(estimate_of(found)), end="")
    else:
        print_rows(estimate_rows(estimate_of(found)), json, width=22)


def _stored_runs(file: Path) -> list[Path]:
    """The folder of a search stands for all its sizes."""
    searched = runs_in(Destination.at(file)) if file.expanduser().is_dir() else []
    return searched or [stored_run_at(file)]


def _critical_point(paths: list[Path], console: Console) -> ea.CriticalPoint:
    by_system = defaultdict(list)
    for path in paths:
        console.step(f"Reading {path}")
        run = only_a_run(path, ONE_POINT)
        by_system[repr(run.model), run.best_state.shape].append(run)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ea.AnnealingWarning)  # the result has those that matter
        runs = [ea.merge(same) if same[1:] else same[0] for same in by_system.values()]
        return ea.critical_point(runs)
