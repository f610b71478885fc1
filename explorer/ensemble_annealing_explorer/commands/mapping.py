"""What `phase-diagram` does. `resume`, `refine` and `analyze` take its file as they do a run's."""

import math
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import ensemble_annealing as ea

from .analysis import is_run
from .annealing import REMEDY, conclude, to_the_end
from .choices import BUILT_IN, chosen_model
from .console import Console
from .destination import MAP_FILE, Destination, default_folder, shown
from .findings import notes_of
from .options import (
    CoreOptions,
    LatticeOptions,
    MapGoalOptions,
    MapOptions,
    ResultOptions,
    flag,
    given,
    numbers,
)
from .own_model import code_file, located_errors, own_function
from .request import Range, Request, pair

CONTROLS = ("field", "anisotropy", "control")
OWN_CONTROL = "write a function from a number to a model, and give file.py:name --control-range"


def start_map(
    system: str,
    out: Path | None,
    shape: LatticeOptions,
    options: MapOptions,
    goal: MapGoalOptions,
    cores: CoreOptions,
    results: ResultOptions,
    console: Console,
) -> None:
    if _is_stored(system):
        raise ValueError(f"{system} holds results, for resume, refine and analyze: name a system")
    code, (control, values) = code_file(system), _control(options)
    destination = Destination.at(out or default_folder(code or system, "diagram"), MAP_FILE)
    paths = [destination.stored, *destination.results]
    destination.check(paths, results.force, REMEDY)
    if control == "control":
        subject: Any = _function(system, shape, options.cutoff)
    else:
        subject = _magnet(system, shape, options.cutoff, control)
    settings: dict[str, Any] = asdict(goal) | {control: values}
    with located_errors(system):
        checked = ea.PhaseMapper(subject, **settings)
    model, betas = checked.model, _betas(options, checked.model.boltzmann)
    settings |= {"seed": checked.seed, "beta": max(betas, default=None)}
    for note in notes_of(model, console):
        console.step(note)
    if control != "control" and getattr(model, "composition", None):
        console.step("The composition is let go: the field is its chemical potential.")
    console.step(f"Mapping {model} with seed {checked.seed}, in {shown(destination.stored)}")
    make = partial(ea.phase_diagram, subject, **settings, checkpoint=destination.stored)
    with destination.replacing(paths):
        diagram = to_the_end(make, system if code else None, destination, cores, console)
    shown_range = (min(betas), max(betas)) if len(betas) == 2 and min(betas) > 0 else None
    conclude(diagram, Request(shown_range, None, None, None), destination, results, console)


def _is_stored(system: str) -> bool:
    path = Path(system).expanduser()
    return system.lower() not in BUILT_IN and (is_run(path) or (path / MAP_FILE).is_file())


def _control(options: MapOptions) -> tuple[str, Range]:
    ranges = {name: pair(f"--{name}-range", getattr(options, f"{name}_range")) for name in CONTROLS}
    chosen = [(name, ends) for name, ends in ranges.items() if ends]
    if len(chosen) != 1:
        raise ValueError(
            "give exactly one of --field-range, --anisotropy-range and --control-range, as in "
            "--field-range 0 4"
        )
    return chosen[0]


def _betas(options: MapOptions, boltzmann: float) -> list[float]:
    """None, the cold end, or both ends of what is shown."""
    if options.beta is not None and options.temperature is not None:
        raise ValueError("give --beta or --temperature, not both")
    if options.temperature is not None:
        name, words = "--temperature", options.temperature
        betas = [1 / boltzmann / each if each else math.inf for each in numbers(name, words)]
    elif options.beta is not None:
        name, words = "--beta", options.beta
        betas = numbers(name, words)
    else:
        return []
    inside = all(0 <= beta < math.inf for beta in betas) and max(betas) > 0
    if not inside or len(betas) > 2 or len(set(betas)) < len(betas):
        raise ValueError(
            f"{name} takes the cold end, which is finite and above 0, or that and a hotter end, "
            f"not {' '.join(words)!r}"
        )
    return betas


def _function(system: str, shape: LatticeOptions, cutoff: float | None) -> Any:
    if not code_file(system):
        raise ValueError(f"--control-range does not apply to {system}: {OWN_CONTROL}")
    if extra := [*given(shape), *([] if cutoff is None else ["cutoff"])]:
        raise ValueError(f"{flag(extra[0])} does not apply to {system}")
    return own_function(system)


def _magnet(system: str, shape: LatticeOptions, cutoff: float | None, control: str) -> ea.Model:
    """The range would replace the magnet's own value without a word, so that is refused."""
    is_direction = control == "field" and ":" in (shape.field or "")
    if getattr(shape, control) is not None and not is_direction:
        raise ValueError(f"--{control}-range takes the place of --{control}: give only one")
    model = chosen_model(system, shape, cutoff, crystal=True)
    if not isinstance(model, ea.Magnet | ea.Ising):
        raise ValueError(f"--{control}-range needs a magnet, and {model} is none: {OWN_CONTROL}")
    if control == "anisotropy" and not isinstance(getattr(model, "anisotropy", 0), int | float):
        raise ValueError(
            f"--anisotropy-range sets one K for all sites, but {system} has several numbers there: "
            f"{OWN_CONTROL}"
        )
    return model
