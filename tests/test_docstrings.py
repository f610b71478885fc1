"""Every public name says what it does, names its arguments, and gives their units."""

import inspect
import re
from functools import cached_property

import pytest

import ensemble_annealing as ea
import ensemble_annealing_explorer as explorer

# An argument with one of these names is a quantity with a dimension.
MEASURED = re.compile(
    r"betas?|temperatures|(\w+_)?energ(y|ies)|cutoff|e_min|gap|exchange|field|anisotropy"
    r"|couplings|fields|boltzmann|timeout|max_seconds"
)
UNIT = re.compile(r"\b(units?|kelvin|seconds|Å)\b")


def members(kind):
    """Each where it is first defined, since an override keeps the meaning."""
    for owner in kind.__mro__:
        if owner.__module__.startswith("ensemble_annealing"):
            for member, value in vars(owner).items():
                code = inspect.isroutine(value) or isinstance(value, property | cached_property)
                inherited = any(hasattr(base, member) for base in owner.__bases__)
                if code and not inherited and not member.startswith("_"):
                    yield f"{owner.__name__}.{member}", getattr(owner, member)


def public():
    for module in (ea, ea.analysis, explorer, explorer.plots):
        for name in module.__all__:
            yield name, (value := getattr(module, name))
            if inspect.isclass(value):
                yield from members(value)


def described(name, value):
    """With the docstrings to which it refers for its arguments."""
    text = (value.__doc__ or "").strip()
    if inspect.isclass(value) and text.startswith(f"{name}("):
        return ""  # what a dataclass makes up
    for other in re.findall(r"(?:arguments of|those of|as for)\s`(\w+)`", text):
        text += described(other, getattr(ea, other, None) or getattr(ea.analysis, other))
    return text


def arguments(value):
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception | str)):
        return []
    names = inspect.signature(value).parameters
    return [n for n in names if n not in ("self", "args", "kwargs") and not n.startswith("_")]


def faults(name, value):
    if not (text := described(name, value)):
        return ["no docstring"]
    names = arguments(value)
    found = [f"{each} is missing" for each in names if not re.search(rf"\b{each}\b", text)]
    if (measured := list(filter(MEASURED.fullmatch, names))) and not UNIT.search(text):
        found.append(f"no unit for {', '.join(measured)}")
    return found


def test_every_public_name_is_described():
    found = {name: faults(name, value) for name, value in public()}
    assert len(found) > 200
    assert {name: each for name, each in found.items() if each} == {}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (None, ["no docstring"]),
        ("At β.", ["beta is missing", "no unit for beta"]),
        ("beta: in inverse units of energy.", []),
    ],
)
def test_a_lack_is_noticed(text, expected):
    def function(beta): ...

    function.__doc__ = text
    assert faults("function", function) == expected
