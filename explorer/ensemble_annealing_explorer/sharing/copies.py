"""The link and the script as they are copied, each with sentences on what it leaves out."""

from typing import Any

from ..state.experiment import ENDED, Experiment
from .address import query_of
from .script import map_script, script_of

ELSEWHERE = "A run from a file comes out the same only with the version and processor that made it."


def link(experiment: Experiment) -> dict[str, Any]:
    """`query` is None if a link cannot hold the run."""
    described = experiment.description
    if described and not described.settings:
        chosen = experiment.settings.system, experiment.settings.ensemble
        what = " or ".join(f"“{each.title}”" for each in chosen if "," in each.title)
        what = what or f"the settings with which {described.file or 'this run'} was made"
        return {"query": None, "notes": [f"A link cannot hold {what}. Download the run instead."]}
    notes = _left_out(experiment)
    if described and not described.repeatable:
        notes.append(
            f"It holds the settings of {described.file or 'this run'}, but not where that run was "
            "stopped or how it was refined. Its numbers may differ."
        )
    elif described and described.file:
        notes.append(ELSEWHERE)
    return {"query": query_of(experiment), "notes": notes}


def script(experiment: Experiment) -> dict[str, Any]:
    if experiment.map.on_show:
        return _script_of_the_map(experiment)
    if not (described := experiment.description):
        return {"text": None, "notes": ["These settings cannot run."]}
    text, notes = script_of(described), _left_out(experiment)
    if not described.repeatable:
        notes.append("Settings alone do not repeat this run, so the script loads its file.")
    elif described.file:
        notes.append(ELSEWHERE)
    if " = ...  # your own" in text:
        notes.append("Fill in your own code where it has three dots.")
    return {"text": text, "notes": notes}


def _script_of_the_map(experiment: Experiment) -> dict[str, Any]:
    study = experiment.map
    if not (source := study.file or study.request):
        return {"text": None, "notes": ["These settings give no map."]}
    return {"text": map_script(source), "notes": ["It gives the map, and not the other tabs' run."]}


def _left_out(experiment: Experiment) -> list[str]:
    study, trial = experiment.study, experiment.tempering
    beside = {
        "the pinned runs": experiment.pins.runs,
        "the Tempering tab's ladder": trial.job or trial.chosen,
        "the Crystal tab's file and search": study.search or study.chosen,
        "the opened phase diagram": experiment.map.file,
        "the uploaded energies": experiment.outside,
    }
    names = [name for name, there in beside.items() if there]
    notes = [f"It leaves out {', and '.join(names)}."] if names else []
    unfinished = experiment.state not in ENDED or experiment.replay is not None
    if unfinished and not experiment.map.on_show:
        notes.insert(0, "It goes on to the end of the run, past the moment that the page shows.")
    return notes
