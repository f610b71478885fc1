"""Settings as the query of a page's address, and back."""

import math
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

import param

from ..systems import SYSTEMS
from .ensembles import FAMILIES
from .settings import CHOICES, Settings, controls_of

AUTOMATIC = "auto"
NO_SETTINGS = ("theme", "bokeh-", "visit")
LONGEST_QUOTE = 30
MOST_COMPLAINTS = 5


def query_of(settings: Settings) -> str:
    """Empty if a link cannot hold the settings, as with an uploaded file."""
    if type(settings.system) not in SYSTEMS or type(settings.ensemble) not in FAMILIES:
        return ""
    return urlencode({name: _text(value) for name, value in settings.values().items()})


def follow(settings: Settings, query: Mapping[str, str]) -> str:
    """Take every value that makes sense. Returns a notice about the others, if there are any."""
    left = {name: text for name, text in query.items() if not name.startswith(NO_SETTINGS)}
    complaints = []
    # Which settings exist depends on the system and the ensemble, so those come first.
    while names := [name for name in _parameters(settings) if name in left]:
        name, text = names[0], left.pop(names[0])
        try:
            value = text if name in CHOICES else _value(_parameters(settings)[name], text)
            settings.apply(**{name: value})
        except ValueError:
            wanted = _wanted(_parameters(settings)[name])
            complaints.append(f"{name} must be {wanted}, not {_quoted(text)}")
    complaints += [f"{_quoted(name)} is no setting of this run" for name in left]
    if len(complaints) > MOST_COMPLAINTS:
        complaints[MOST_COMPLAINTS:] = [f"and {len(complaints) - MOST_COMPLAINTS} more"]
    return f"Defaults replace part of the address: {'; '.join(complaints)}." if complaints else ""


def names_slow_system(query: Mapping[str, str]) -> bool:
    title = query.get("system", "").lower()
    return any(system.slow for system in SYSTEMS if system.title.lower() == title)


def _parameters(settings: Settings) -> dict[str, Any]:
    found = {}
    for choice in CHOICES:
        chosen = getattr(settings, choice)
        found[choice] = settings.param[choice]
        found |= {name: chosen.param[name] for name in controls_of(chosen)}
    return found | {name: settings.param[name] for name in settings.values() if name not in found}


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return AUTOMATIC if value is None else str(value).removesuffix(".0")


def _value(parameter: Any, text: str) -> Any:
    """Only a number, or an entry of a menu: an address can never name a file."""
    text = text.strip().lower()
    if isinstance(parameter, param.Number):
        if text in (AUTOMATIC, "") and parameter.allow_None:
            return None
        if isinstance(parameter, param.Integer):
            return int(text)
        if math.isfinite(number := float(text)):
            return number
    for option in _options(parameter):
        if _text(option).lower() == text:
            return option
    raise ValueError(text)


def _options(parameter: Any) -> list[Any]:
    if isinstance(parameter, param.Boolean):
        return [True, False]
    return list(parameter.objects) if isinstance(parameter, param.Selector) else []


def _wanted(parameter: Any) -> str:
    if not isinstance(parameter, param.Number):
        options = parameter.names if parameter.name in CHOICES else map(_text, _options(parameter))
        return f"one of {', '.join(options)}"
    kind = "a whole number" if isinstance(parameter, param.Integer) else "a number"
    low, high = parameter.bounds or (None, None)
    return kind if None in (low, high) else f"{kind} from {low:,} to {high:,}"


def _quoted(text: str) -> str:
    return f"“{text[:LONGEST_QUOTE]}{'…' * (len(text) > LONGEST_QUOTE)}”"
