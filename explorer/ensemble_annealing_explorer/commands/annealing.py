"""What `run`, `resume` and `refine` do."""

import re
import shlex
import sys
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

import ensemble_annealing as ea

from .choices import bond_cutoff, chosen_ensemble, chosen_model
from .console import Console
from .destination import Destination, default_folder, shown, stored_run_at
from .errors import describe
from .findings import findings_of_run, notes_of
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
from .own_model import code_file, located_errors, own_model
from .processes import workers
from .publishing import publish
from .request import Request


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
    destination.check(paths, results.force, "resume it, name another --out, or add --force")
    model = chosen_model(system, shape, cutoff)
    settings = asdict(sampling) | asdict(goal)
    settings["overlap"] = sampling.overlap.lower().replace("-", "_")
    with located_errors(system):
        # Bad settings are refused before --force has removed anything.
        settings["seed"] = ea.Annealer(model, ensemble, **settings).seed
    for note in notes_of(model, console):
        console.step(note)
    destination.clear(paths)
    console.step(f"Annealing {model} with seed {settings['seed']}, in {shown(destination.stored)}")
    anneal = partial(ea.anneal, model, ensemble, **settings, checkpoint=destination.stored)
    run = _to_the_end(anneal, system if code_file(system) else None, destination, cores, console)
    _conclude(run, request, destination, results, console)


def carry_on(
    file: Path, code: str | None, cores: CoreOptions, results: ResultOptions, console: Console
) -> None:
    request, path = Request.checked(results), stored_run_at(file)
    destination, run = Destination(path.absolute()), ea.load(path)
    finished = run.stop_reason == "finished"
    state = "the run has finished. " if finished else ""
    destination.check(destination.results, results.force, f"{state}Add --force to replace it")
    if finished:
        console.step(f"{path} has already finished")
    else:
        resume = partial(ea.resume, destination.stored, _model_for(run, path, code))
        console.step(f"Resuming {run.model} after {len(run.schedule):,} ensembles")
        run = _to_the_end(resume, code, destination, cores, console)
    _conclude(run, request, destination, results, console)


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
    destination, run = Destination.at(out or default_folder(path, "refined")), ea.load(path)
    if destination.stored.exists() and destination.stored.samefile(path):
        raise ValueError(f"--out would replace {path} itself: name another place")
    paths = [destination.stored, *destination.results]
    destination.check(paths, results.force, "resume it, name another --out, or add --force")
    model = _model_for(run, path, code)
    with located_errors(code):
        # Bad settings are refused before --force has removed anything.
        seed = ea.Refinement(run, model, **asdict(goal), seed=seed).seed
    destination.clear(paths)
    console.step(f"Refining {run.model} with seed {seed}, in {shown(destination.stored)}")
    refine = partial(
        ea.refine, run, model, **asdict(goal), seed=seed, checkpoint=destination.stored
    )
    run = _to_the_end(refine, code, destination, cores, console)
    _conclude(run, request, destination, results, console)


def _model_for(run: ea.Run, path: Path, code: str | None) -> ea.Model | None:
    if code is None and not run.model.has_code:
        raise ValueError(
            f"{path} is a run of {run.model}, whose code it does not hold: add --model file.py:name"
        )
    return None if code is None else own_model(code)


def _to_the_end(
    anneal: Callable[..., ea.Run],
    code: str | None,
    destination: Destination,
    cores: CoreOptions,
    console: Console,
) -> ea.Run:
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
        console.advice = advice if destination.stored.exists() else "Nothing was saved yet."
    if run.stop_reason == "interrupted":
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


def _conclude(
    run: ea.Run,
    request: Request,
    destination: Destination,
    results: ResultOptions,
    console: Console,
) -> None:
    for message in run.warnings:
        console.warn(message)
    advice = [message.advice for message in run.warnings if isinstance(message, ea.Doubt)]
    if tolerances := [each["tolerance"] for each in advice if "tolerance" in each]:
        words = ["refine", _argument(destination.stored), "--tolerance", f"{min(tolerances):g}"]
        console.step(f"To refine it: {typed(*words)}")
    console.step("Writing the results")
    try:
        findings = findings_of_run(run, request)
        publish(findings, destination, results.json, console, also=[destination.stored])
    except (OSError, ValueError) as error:
        safe = f"The run is safe in {shown(destination.stored)}, for analyze"
        raise ValueError(f"{describe(error).rstrip('.')}. {safe}") from error
