"""What `analyze` does."""

import os
from dataclasses import replace
from pathlib import Path

import h5py

import ensemble_annealing as ea
from ensemble_annealing import analyze_energies
from ensemble_annealing.analysis import SampledEnergies

from .console import Console
from .destination import MAP_FILE, MERGED_FILE, Destination, default_folder, stored_run_at
from .findings import findings_of_energies, findings_of_run
from .map_findings import findings_of_map
from .options import EnergyOptions, ResultOptions, flag, given, numbers
from .publishing import publish
from .request import Request

# What the reader asks for, and the option that gives it.
REMEDIES = {
    "name the unit": "--unit",
    "which the decimal mark is": "--decimal",
    "temperature is unknown": "--temperatures",
    "holds the temperatures": "--temperatures",
    "Choose the column": "--column",
    "pressure must be": "--pressure",
    "pressure needs": "--pressure",
    "a pressure is given": "--pressure",
}


def analyze_files(
    files: list[Path],
    out: Path | None,
    options: EnergyOptions,
    results: ResultOptions,
    console: Console,
) -> None:
    request, files = Request.checked(results), [stored_run_at(file) for file in files]
    are_runs = _are_runs(files, options)
    first = ea.load(files[0]) if are_runs and len(files) == 1 else None
    usual_name = MAP_FILE if isinstance(first, ea.PhaseDiagram) else MERGED_FILE
    destination = Destination.at(out or default_folder(files[0], "analysis"), usual_name)
    merged = [destination.stored] if are_runs and len(files) > 1 else []
    paths = merged + destination.results
    if inputs := {file.resolve() for file in files} & {path.resolve() for path in paths}:
        raise ValueError(f"a result would replace the input {min(inputs)}: name another --out")
    destination.check(paths, results.force, "name another --out, or add --force")

    source = str(files[0]) if len(files) == 1 else f"{files[0]} and {len(files) - 1:,} more"
    console.step(f"Reading {source}")
    if are_runs:
        run = first or ea.merge([only_a_run(file, "Only runs can be merged") for file in files])
        for message in run.warnings:
            console.warn(message)
        if isinstance(run, ea.Run):
            findings = findings_of_run(run, request)
        else:
            request.check_for_a_map()
            findings = findings_of_map(run, request)
    else:
        data = _energies(files, options)
        console.step(f"Reweighting {sum(map(len, data.energies)):,} energies")
        reweighting = analyze_energies(data.energies, data.betas, data.labels)
        for message in reweighting.warnings:
            console.warn(message)
        findings = findings_of_energies(source, data, reweighting, request)

    console.step("Writing the results")
    if merged:
        destination.clear([])
        run.save(destination.stored)
    publish(findings, destination, results.json, console, also=merged)


def _are_runs(files: list[Path], options: EnergyOptions) -> bool:
    runs = [file for file in files if is_run(file)]
    if runs and (others := [file for file in files if file not in runs]):
        others[0].stat()  # a missing file is reported as missing
        raise ValueError(f"{runs[0]} is a stored run and {others[0]} is not: give one kind of file")
    if runs and (names := list(given(options))):
        raise ValueError(f"{flag(names[0])} applies to outside energies, not to a stored run")
    return bool(runs)


def only_a_run(file: Path, reason: str) -> ea.Run:
    if isinstance(stored := ea.load(file), ea.PhaseDiagram):
        raise ValueError(f"{file} is a phase diagram, and not a run. {reason}")
    return stored


def is_run(file: Path) -> bool:
    if file.suffix.lower() == ".nc":
        return True
    return file.is_file() and h5py.is_hdf5(file)  # a pipe can be read only once


def _energies(files: list[Path], options: EnergyOptions) -> SampledEnergies:
    column, temperatures = options.column, _temperatures(options.temperatures)
    try:
        data = ea.read_energies(
            files,
            temperatures,
            unit=options.unit,
            inverse=options.inverse,
            column=int(column) if column and column.isdecimal() else column,
            decimal=options.decimal,
            pressure=options.pressure,
        )
    except ValueError as error:
        hints = [f" See {option}." for words, option in REMEDIES.items() if words in str(error)]
        raise ValueError(f"{error}{''.join(hints[:1])}") from error
    discard, shortest = options.discard or 0, min(map(len, data.energies))
    if discard >= shortest:
        raise ValueError(f"--discard {discard} leaves nothing of a series of {shortest:,} samples")
    discarded = (f"the first {discard:,} of each series",) if discard else ()
    energies = tuple(series[discard:] for series in data.energies)
    return replace(data, energies=energies, left_out=data.left_out + discarded)


def _temperatures(words: list[str] | None) -> list[float] | str | None:
    if words is None:
        return None
    try:
        return numbers("--temperatures", words)
    except ValueError:
        if len(words) == 1 and os.path.exists(os.path.expanduser(words[0])):
            return words[0]
        raise ValueError(
            "--temperatures takes numbers with blanks between them, or one file that exists, not "
            f"{' '.join(words)!r}"
        ) from None
