"""A Python script that repeats a run. Users' text enters it only as literals."""

import inspect
import pprint
import re
from typing import Any

import numpy as np

import ensemble_annealing as ea

from ..systems import system_for
from ..systems.landscapes import EggBoxSystem, egg_box
from ..systems.magnets import ARGUMENTS
from ..systems.protein import ProteinSystem
from ..systems.valley import DIMENSIONS, rosenbrock, valley
from .ensembles import FAMILIES
from .experiment import Experiment
from .refined_run import RefinedRun
from .settings import NUMBERS
from .stored_run import StoredRun

SELF_DESCRIBING = (ea.Ising, ea.Potts, ea.Oscillator, ea.Schwefel)
USUAL = ("0.0", "None", "False")  # arguments of a magnet that go without saying
IMPORTS = {
    r"\bmath\.": "import math",
    r"(?<![\w.])(inf|nan)\b": "from math import inf, nan",
    r"@numba\.": "import numba",
    r"\bsparse\.": "from scipy import sparse",
    r"\bstats\.": "from scipy import stats",
}


def script_of(experiment: Experiment) -> str:
    model, ensemble, arguments = _ingredients(experiment)
    built_in = type(ensemble) in [family.kind for family in FAMILIES]
    keywords = ", ".join(
        f"{name}={np.array(value).tolist()!r}" for name, value in arguments.items()
    )
    lines = [
        _model(model),
        f"ensemble = ea.{ensemble!r}" if built_in else "ensemble = ...  # your own ensemble",
        f"run = ea.anneal(model, ensemble, {keywords})",
        *_refinements(experiment),
        "print(run)\n",
    ]
    body = "\n".join(lines)
    imports = [line for pattern, line in IMPORTS.items() if re.search(pattern, body)]
    return "\n".join([*imports, "import ensemble_annealing as ea", "", body])


def _refinements(experiment: Experiment) -> list[str]:
    if not isinstance(source := experiment.source, RefinedRun):
        return []
    if not source.repeatable:
        raise ValueError("A refinement that was cut short cannot be repeated by a script.")
    return [f"run = ea.refine(run, tolerance={t!r}, seed=run.seed)" for t in source.tolerances]


def _ingredients(experiment: Experiment) -> tuple[ea.Model, Any, dict[str, Any]]:
    source = getattr(experiment.source, "base", experiment.source)
    if isinstance(source, StoredRun):
        run = source.run
        if run.method != "anneal" or run.settings.get("schedule"):
            raise ValueError("Only an annealing run that chose its own schedule has a script.")
        model, ensemble, arguments = run.model, run.ensemble, {**run.settings, "seed": run.seed}
    else:
        settings = experiment.settings
        model, ensemble = settings.system.model(), settings.ensemble.ensemble()
        arguments = {name: getattr(settings, name) for name in NUMBERS}
    # The names in a stored run come from a file, so only those of `anneal` may become code.
    names = inspect.signature(ea.anneal).parameters
    return model, ensemble, {n: arguments[n] for n in names if arguments.get(n) is not None}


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
