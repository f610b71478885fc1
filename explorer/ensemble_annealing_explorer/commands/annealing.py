"""What `run`, `resume` and `refine` do. The last two take a phase diagram as well as a run."""

import re
import shlex
import sys
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import ensemble_annealing as ea

from .choices import bond_cutoff, chosen_ensemble, chosen_model
from .console import Console
from .destination import MAP_FILE, RUN_FILE, Destination, default_folder, shown, stored_run_at
from .errors import describe
from .findings import findings_of_run, notes_of
from .map_findings import findings_of_map
from .options import (
    CoreOptions,
    EnsembleOptions,
    GoalOptions,
    ResultOptions,
    SamplingOptions,
    SystemOptions,
    flag,
    given,
)
from .own_model import code_file, located_errors, own_function, own_model
from .processes import workers
from .publishing import publish
from .request import Request

REMEDY = "resume it, name another --out, or add --force"

Result = ea.Run | ea.PhaseDiagram


def start(
    system: str,
    out: Path | None,
    shape: SystemOptions,
    controls: EnsembleOptions,
    sampling: SamplingOptions,
    goal: GoalOptions,
    cores: CoreOptions,
    results: ResultOptions,
    console: Console,
) -> None:
    cutoff, controls = bond_cutoff(system, controls)
    request, ensemble = Request.checked(results), chosen_ensemble(controls)
    destination = Destination.at(out or default_folder(code_file(system) or system, "run"))
    paths = [destination.stored, *destination.results]
    destination.check(paths, results.force, REMEDY)
    model = chosen_model(system, shape, cutoff)
    settings = asdict(sampling) | asdict(goal)
    settings["overlap"] = sampling.overlap.lower().replace("-", "_")
    with located_errors(system):
        settings["seed"] = ea.Annealer(model, ensemble, **settings).seed
    for note in notes_of(model, console):
        console.step(note)
    console.step(f"Annealing {model} with seed {settings['seed']}, in {shown(destination.stored)}")
    anneal = partial(ea.anneal, model, ensemble, **settings, checkpoint=destination.stored)
    code = system if code_file(system) else None
    with destination.replacing(paths):
        run = to_the_end(anneal, code, destination, cores, console)
    conclude(run, request, destination, results, console)


def carry_on(
    file: Path, code: str | None, cores: CoreOptions, results: ResultOptions, console: Console
) -> None:
    request, path = Request.checked(results), stored_run_at(file)
    if path.is_file():  # before it is read, or another command might yet change it
        Destination(path.absolute()).reserve()
    try:
        run = _loaded(path, request)
        is_map, finished = isinstance(run, ea.PhaseDiagram), run.stop_reason == "finished"
    except ea.NotBegun as early:
        run, is_map, finished = None, early.method == "phase_diagram", False
    destination = Destination(path.absolute(), is_map)
    state = f"the {'map' if is_map else 'run'} has finished. " if finished else ""
    destination.check(destination.results, results.force, f"{state}Add --force to replace it")
    if run and finished:
        console.step(f"{path} has already finished")
    else:
        model = _model_for(run, path, code) if run else _own_code(path, code, is_map)
        console.step(_resuming(run))
        resume = partial(ea.resume, destination.stored, model)
        run = to_the_end(resume, code, destination, cores, console)
    conclude(run, request, destination, results, console)


def _resuming(run: Result | None) -> str:
    if run is None:
        return "Resuming before the first ensemble"
    sampled = run.ensembles if isinstance(run, ea.PhaseDiagram) else run.schedule
    return f"Resuming {run.model} after {len(sampled):,} ensembles"


def improve(
    file: Path,
    out: Path | None,
    code: str | None,
    seed: int | None,
    goal: GoalOptions,
    cores: CoreOptions,
    results: ResultOptions,
    console: Console,
) -> None:
    request, path = Request.checked(results), stored_run_at(file)
    ea.Reservation.check(path)
    run = _loaded(path, request)
    usual_name = MAP_FILE if isinstance(run, ea.PhaseDiagram) else RUN_FILE
    destination = Destination.at(out or default_folder(path, "refined"), usual_name)
    if destination.stored.exists() and destination.stored.samefile(path):
        raise ValueError(f"--out would replace {path} itself: name another place")
    paths = [destination.stored, *destination.results]
    destination.check(paths, results.force, REMEDY)
    model = _model_for(run, path, code)
    with located_errors(code):
        seed = _checked_seed(run, model, goal, seed)
    console.step(f"Refining {run.model} with seed {seed}, in {shown(destination.stored)}")
    refine = partial(
        ea.refine, run, model, **asdict(goal), seed=seed, checkpoint=destination.stored
    )
    with destination.replacing(paths):
        run = to_the_end(refine, code, destination, cores, console)
    conclude(run, request, destination, results, console)


def _loaded(path: Path, request: Request) -> Result:
    stored = ea.load(path)
    if isinstance(stored, ea.PhaseDiagram):
        request.check_for_a_map()
    return stored


def _checked_seed(run: Result, model: Any, goal: GoalOptions, seed: int | None) -> int:
    """That of a refinement, whose settings the engine has accepted."""
    if isinstance(run, ea.Run):
        return ea.Refinement(run, model, **asdict(goal), seed=seed).seed
    if goal.max_calls is not None:
        raise ValueError("--max-calls does not apply to a phase diagram: use --max-seconds")
    settings: dict[str, Any] = given(goal) | {run.control: run.values, "seed": seed}
    return ea.PhaseMapper(model or run.model, **settings).seed


def _model_for(run: Result, path: Path, code: str | None) -> Any:
    if isinstance(run, ea.PhaseDiagram) and run.control == "control":
        return _own_code(path, code, is_map=True)
    if code is None and run.model.has_code:
        return None
    return _own_code(path, code, is_map=False, name=run.model)


def _own_code(path: Path, code: str | None, is_map: bool, name: object = "your own model") -> Any:
    if code is None:
        what = "a map over your own function" if is_map else f"a run of {name}"
        raise ValueError(f"{path} is {what}, whose code it does not hold: add --model file.py:name")
    return own_function(code) if is_map else own_model(code)


def to_the_end(
    anneal: Callable[..., Result],
    code: str | None,
    destination: Destination,
    cores: CoreOptions,
    console: Console,
) -> Result:
    """Whatever stops the run, the last line says how to go on."""
    options = ["--model", code] if code else []
    for name, count in given(cores).items():
        options += [flag(name), str(count)]
    advice = f"To go on: {typed('resume', _argument(destination.stored), *options)}"
    try:
        with workers(cores.processes) as executor, located_errors(code):
            run = anneal(threads=cores.threads, executor=executor, progress=not console.quiet)
        # The engine only warns of a checkpoint that it cannot write. This last one must not fail.
        run.save(destination.stored)
    except Exception as error:
        if not destination.stored.exists() or not _has_sampled(error):
            raise
        raise ValueError(f"{describe(error).rstrip('.')}. {advice}") from error
    finally:
        kept = "The map so far is saved, and analyze shows it. " if destination.is_map else ""
        console.advice = kept + advice if destination.stored.exists() else "Nothing was saved yet."
    if run.stop_reason == "interrupted" or console.stopped:
        raise KeyboardInterrupt
    return run


def _has_sampled(error: BaseException) -> bool:
    return isinstance(error, OSError) or hasattr(error, "run") or hasattr(error.__cause__, "run")


def typed(*arguments: str) -> str:
    """The command as this system's shell takes it. cmd.exe knows only double quotes."""
    words = ["ensemble-annealing", *arguments]
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(word if re.fullmatch(r"[\w.:/\\-]+", word) else f'"{word}"' for word in words)


def _argument(path: Path) -> str:
    return str(path) if shown(path).startswith("-") else shown(path)


def _to_refine(run: Result) -> list[str] | None:
    """The options of `refine`, if a warning advises it. A map keeps its own tolerance."""
    advice = [message.advice for message in run.warnings if isinstance(message, ea.Doubt)]
    if tolerances := [each["tolerance"] for each in advice if "tolerance" in each]:
        return ["--tolerance", f"{min(tolerances):g}"]
    if isinstance(run, ea.Run) or not any("refine(" in message for message in run.warnings):
        return None
    tolerance = run.settings.get("tolerance")
    return ["--tolerance", f"{tolerance:g}"] if tolerance else []


def conclude(
    run: Result,
    request: Request,
    destination: Destination,
    results: ResultOptions,
    console: Console,
) -> None:
    for message in run.warnings:
        console.warn(message)
    if (options := _to_refine(run)) is not None:
        console.step(f"To refine it: {typed('refine', _argument(destination.stored), *options)}")
    console.step("Writing the results")
    try:
        if isinstance(run, ea.Run):
            findings = findings_of_run(run, request)
        else:
            findings = findings_of_map(run, request)
        publish(findings, destination, results.json, console, also=[destination.stored])
    except (OSError, ValueError) as error:
        what, uses = ("map", "analyze or refine") if destination.is_map else ("run", "analyze")
        safe = f"The {what} is safe in {shown(destination.stored)}, for {uses}"
        raise ValueError(f"{describe(error).rstrip('.')}. {safe}") from error
