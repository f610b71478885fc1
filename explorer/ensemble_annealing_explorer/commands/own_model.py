"""`file.py:name`: the only way in which a command runs a user's code."""

import importlib.util
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from ensemble_annealing import Model

from .errors import describe


def code_file(system: str) -> str | None:
    """The file.py of `file.py` or `file.py:name`."""
    match = re.fullmatch(r"(.*\.py)(:[^/\\]*)?", system, re.IGNORECASE | re.DOTALL)
    return match[1] if match else None


def _named(system: str) -> Any:
    file = code_file(system)
    if not file or not (name := system[len(file) + 1 :]):
        raise ValueError(f"name a file and the model in it, as in {file or 'file.py'}:model")
    if not (path := Path(file).expanduser()).is_file():
        raise ValueError(f"there is no file {file}")
    with located_errors(system):
        names = vars(_imported(path.resolve()))
    if name not in names:
        models = [key for key, value in names.items() if isinstance(value, Model)]
        hint = f". Its models are: {', '.join(models)}" if models else ""
        raise ValueError(f"{file} defines no {name!r}{hint}")
    return names[name]


def own_function(system: str) -> Callable[[float], Model]:
    """From a phase diagram's control to a model."""
    function = _named(system)
    wanted = f"{system} must be a function that takes one number and returns a model"
    if isinstance(function, Model) or not callable(function):
        raise ValueError(f"{wanted}, not {function!r:.80}")
    try:
        inspect.signature(function).bind(0.0)
    except TypeError as error:
        raise ValueError(f"{wanted}: {error}") from None
    return function


def own_model(system: str) -> Model:
    model = _named(system)
    if callable(model) and not isinstance(model, Model):
        try:
            with located_errors(system):
                model = model()
        except TypeError as error:
            raise ValueError(
                f"{system} must be a model, or return one when called with no arguments: {error}. "
                "An energy function becomes a model through Potential(energy, prior). A function "
                "from a number to a model is for phase-diagram, with --control-range."
            ) from error
    if not isinstance(model, Model):
        raise ValueError(
            f"{system} must give a Model, such as Potential(energy, prior), not {model!r:.80}"
        )
    return model


@contextmanager
def located_errors(system: str | None) -> Iterator[None]:
    """Name the line of the user's file through which an exception came, if it did."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if not (file := code_file(system or "")):
            raise
        # As text, which is all that is left of a traceback from another process.
        trace = "".join(traceback.format_exception(error))
        path = re.escape(str(Path(file).expanduser().resolve()))
        if not (lines := re.findall(rf'File "{path}", line (\d+)', trace)):
            raise
        notes = [f" ({note})" for note in getattr(error, "__notes__", []) if "raised this" in note]
        raise ValueError(f"{file}, line {lines[-1]}: {describe(error)}{''.join(notes)}") from error


def _imported(path: Path) -> ModuleType:
    """Like a script, it can import its neighbours. Its `__main__` block does not run."""
    name = path.stem.replace(".", "_")
    while name in sys.modules:
        name += "_"
    loader = SourceFileLoader(name, str(path))
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    sys.path.insert(0, str(path.parent))
    code = loader.source_to_code(path.read_bytes(), path)
    exec(code, vars(module))  # not by the loader, for which Ctrl-C would wait as for any import
    # A worker that ran the file again might draw or read other data.
    cloudpickle.register_pickle_by_value(module)
    return module
