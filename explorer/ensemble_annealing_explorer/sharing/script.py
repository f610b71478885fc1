"""A Python script that repeats a run. Users' text enters it only as literals."""

import inspect
import pprint
import re
from typing import Any

import numpy as np

import ensemble_annealing as ea

from ..state.description import Description, Request
from ..state.diagram import MapRequest
from ..state.ensembles import FAMILIES
from ..systems import system_for
from ..systems.landscapes import EggBoxSystem, egg_box
from ..systems.magnets import ARGUMENTS
from ..systems.protein import ProteinSystem
from ..systems.valley import DIMENSIONS, rosenbrock, valley

SELF_DESCRIBING = (ea.Ising, ea.Potts, ea.Oscillator, ea.Schwefel)
USUAL = ("0.0", "None", "False")  # arguments of a magnet that go without saying
# The names in a stored run come from a file, so only these of `anneal` may become code.
DECISIVE = (
    *("walkers", "divergence", "sweeps", "overlap", "fewest_walkers"),
    *("tolerance", "max_calls", "seed"),
)
IMPORTS = {
    r"\bmath\.": "import math",
    r"(?<![\w.])(inf|nan)\b": "from math import inf, nan",
    r"\bislice\(": "from itertools import islice",
    r"@numba\.": "import numba",
    r"\bsparse\.": "from scipy import sparse",
    r"\bstats\.": "from scipy import stats",
}


def script_of(described: Description) -> str:
    """A stored run that arguments alone do not repeat is loaded from its file."""
    lines = _annealing(described) if described.repeatable else [_loading(described)]
    if described.repeatable or described.file:  # or they are in the download that it loads
        lines += [_refining(request, described.repeatable) for request in described.refinements]
    return _with_imports([*lines, "print(run)"])


def map_script(source: MapRequest | str) -> str:
    """Of a map that was asked for, or of one from the file with this name."""
    if isinstance(source, str):
        lines = [f"diagram = ea.load({source!r})"]
    else:
        keywords = ", ".join(f"{name}={value!r}" for name, value in source.arguments.items())
        lines = [_model(source.model), f"diagram = ea.phase_diagram(model, {keywords})"]
    return _with_imports([*lines, "print(diagram)", "print(diagram.boundaries)"])


def _with_imports(lines: list[str]) -> str:
    body = "\n".join([*lines, ""])
    imports = [line for pattern, line in IMPORTS.items() if re.search(pattern, body)]
    return "\n".join([*imports, "import ensemble_annealing as ea", "", body])


def _annealing(described: Description) -> list[str]:
    ensemble, arguments = described.ensemble, described.arguments
    built_in = type(ensemble) in [family.kind for family in FAMILIES]
    names = [name for name in DECISIVE if arguments.get(name) is not None]
    keywords = ", ".join(f"{name}={np.array(arguments[name]).tolist()!r}" for name in names)
    return [
        _model(described.model),
        f"ensemble = ea.{ensemble!r}" if built_in else "ensemble = ...  # your own ensemble",
        f"run = ea.anneal(model, ensemble, {keywords})",
    ]


def _loading(described: Description) -> str:
    return f"run = ea.load({described.file or described.file_name('.nc')!r})"


def _refining(request: Request, plain: bool) -> str:
    """Unless the run is plain, `refine` might go on with another method than tempering."""
    arguments = f"(run, tolerance={request.tolerance!r}, seed=run.seed)"
    if plain and not request.rounds:
        return f"run = ea.refine{arguments}"
    rounds = f"list(islice(refinement, {request.rounds}))"
    return f"refinement = ea.Refinement{arguments}\n{rounds}\nrun = refinement.reached()"


def _model(model: Any) -> str:
    if type(model) in (ea.Magnet, ea.Potts) and model.lattice is not None:
        return _on_lattice(model)
    if type(model) in SELF_DESCRIBING:
        return f"model = ea.{model!r}"
    if type(model) is ea.GoProtein:
        if isinstance(system_for(model), ProteinSystem):
            return f"model = ea.{model!r}"
        return (
            f"{_literal('structure', model.to_data())}\nmodel = ea.GoProtein.from_data(structure)"
        )
    if type(model) is ea.SpinGlass:
        return _spin_glass(model)
    if repr(model) == "Posterior(egg_box, dim=2)" and model is EggBoxSystem().model():
        function = inspect.getsource(egg_box).replace(": Floats", "")
        prior = "[stats.uniform(0, 10 * math.pi)] * 2"
        return (
            f"\n{function}\n\nmodel = ea.Posterior(egg_box, {prior}, names={list(model.names)!r})"
        )
    if repr(model).startswith("Posterior(rosenbrock,") and model is valley():
        function = inspect.getsource(rosenbrock.py_func).replace(": Floats", "")
        prior = f"[stats.uniform(-5, 10)] * {DIMENSIONS}"
        return f"\n{function}\n\nmodel = ea.Posterior(rosenbrock, {prior})"
    return "model = ...  # your own model, whose code the explorer does not have"


def _on_lattice(model: Any) -> str:
    lines = [_lattice(model.lattice)]
    if type(model) is ea.Potts:
        return f"{lines[0]}\nmodel = ea.Potts(lattice, {model.q}, plain={model.plain})"
    arguments = {name: repr(getattr(model, name)) for name in (*ARGUMENTS[1:], "plain")}
    if model.order:
        arguments["order"] = f"ea.{model.order!r}"
    if not isinstance(model.exchange, tuple):
        lines, arguments["exchange"] = lines + _matrix(model.exchange), "couplings"
    elif any(isinstance(entry, ea.Bond) for entry in model.exchange):
        lines += ["bonds = [", *(f"    ea.{bond!r}," for bond in model.exchange), "]"]
        arguments["exchange"] = "bonds"
    given = "".join(f", {name}={text}" for name, text in arguments.items() if text not in USUAL)
    return "\n".join([*lines, f"model = ea.Magnet(lattice{given})"])


def _lattice(lattice: ea.Lattice) -> str:
    if lattice.name in ea.Lattice.names:
        return f"lattice = ea.{lattice!r}"
    lines = [
        _literal("cell", lattice.cell.tolist()),
        _literal("positions", lattice.basis.tolist()),
        f"lattice = ea.Lattice.from_cell(cell, positions, {lattice.size}, {lattice.periodic})",
    ]
    return "\n".join(lines)


def _matrix(matrix: Any) -> list[str]:
    edges, sites = matrix.tocoo(), matrix.shape[0]
    return [
        _literal("first", edges.row.tolist()),
        _literal("second", edges.col.tolist()),
        _literal("weights", edges.data.tolist()),
        f"couplings = sparse.coo_array((weights, (first, second)), shape=({sites}, {sites}))",
    ]


def _spin_glass(model: ea.SpinGlass) -> str:
    lines = _matrix(model.couplings if model.qubo is None else model.qubo)
    if model.qubo is not None:
        return "\n".join([*lines, "model = ea.SpinGlass.from_qubo(couplings)"])
    fields = _literal("fields", model.fields.tolist() if model.fields.any() else None)
    return "\n".join([*lines, fields, "model = ea.SpinGlass(couplings, fields)"])


def _literal(name: str, value: Any) -> str:
    return f"{name} = {pprint.pformat(value, width=88, compact=True, sort_dicts=False)}"
