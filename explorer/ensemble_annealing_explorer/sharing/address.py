"""A run and the view of it as the query of a page's address, and back."""

import math
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

import param

from ..state.description import Request
from ..state.experiment import Experiment
from ..state.settings import CHOICES

AUTOMATIC = "auto"
NO_SETTINGS = ("theme", "bokeh-", "visit")
LONGEST_QUOTE = 30
MOST_COMPLAINTS = 5
MOST_REFINEMENTS = 30


def query_of(experiment: Experiment) -> str:
    """With the view alone, if a link cannot hold the run."""
    described = experiment.description
    values = dict(described.settings or {}) if described else experiment.settings.values()
    if values and described and described.repeatable and described.refinements:
        requests = (filter(None, (_text(t), rounds)) for t, rounds in described.refinements)
        values["refine"] = ",".join(":".join(map(str, request)) for request in requests)
    view = {
        name: value
        for name, each in experiment.linked.items()
        if (value := getattr(each.owner, each.name)) != type(each.owner).param[each.name].default
    }
    if "lesson" in view:  # which alone would open the Lessons tab
        view["tab"] = experiment.tab
    return urlencode({name: _text(value) for name, value in (values | view).items()}, safe=",:")


def follow(experiment: Experiment, query: Mapping[str, str]) -> None:
    """Take every value that makes sense, and leave a notice about the others."""
    left = {name: text for name, text in query.items() if not name.startswith(NO_SETTINGS)}
    complaints, settings, view = [], experiment.settings, experiment.linked
    stored, before = experiment.source, settings.values()
    # Which settings exist depends on the system and the ensemble, so those come first.
    while name := next((name for name in settings.parameters() | view if name in left), None):
        parameter, text = (settings.parameters() | view)[name], left.pop(name)
        try:
            value = text if name in CHOICES else _value(parameter, text)
            setattr(parameter.owner if name in view else settings, parameter.name, value)
        except ValueError:
            complaints.append(f"{name} must be {_wanted(parameter)}, not {_quoted(text)}")
    try:
        experiment.planned = _requests(text := left.pop("refine", ""))
    except ValueError:
        wanted = f"up to {MOST_REFINEMENTS} tolerances, such as 0.02,0.01"
        complaints.append(f"refine must be {wanted}, not {_quoted(text)}")
    if stored:  # the page's own run stays, unless the address names another
        done = stored.description.refinements
        if settings.values() == before and experiment.planned[: len(done)] in (done, ()):
            experiment.planned = experiment.planned[len(done) :]
        else:
            experiment.source = None
    complaints += [f"{_quoted(name)} is no setting of this run" for name in left]
    if len(complaints) > MOST_COMPLAINTS:
        complaints[MOST_COMPLAINTS:] = [f"and {len(complaints) - MOST_COMPLAINTS} more"]
    if complaints:
        experiment.notice = f"Defaults replace part of the address: {'; '.join(complaints)}."


def _requests(text: str) -> tuple[Request, ...]:
    """Each is a tolerance, with the last round after a colon if it was stopped."""
    requests = []
    for aim, _, last in (part.partition(":") for part in text.split(",") if part):
        request = Request(None if aim == AUTOMATIC else float(aim), int(last) if last else None)
        if not all(0 < number < math.inf for number in request if number is not None):
            raise ValueError(text)
        requests.append(request)
    if len(requests) > MOST_REFINEMENTS:
        raise ValueError(text)
    return tuple(requests)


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
