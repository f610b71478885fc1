"""A transition as a summary, a table of curves and a report."""

import glob
import re
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import pandas as pd

import ensemble_annealing as ea
from ensemble_annealing.analysis import as_csv

from ..figures.curves import betas_around, curves_of, size_of
from ..figures.sizes import CLASSICAL, Sizes, figures_of
from .console import Console
from .destination import Destination
from .findings import unit_of
from .publishing import print_rows, written_rows
from .report import page
from .summary import Summary, as_json, with_error

RESULTS = ("report.html", "curves.csv", "summary.json")
ESTIMATE = "beta beta_error temperature temperature_error binder sites warnings kind"


def runs_in(destination: Destination) -> list[Path]:
    """Those that an earlier search has left."""
    start = destination.path("sites-")
    paths = sorted(start.parent.glob(f"{glob.escape(start.name)}*.nc"))
    return [path for path in paths if re.fullmatch(r"\d+", path.stem.removeprefix(start.name))]


def estimate_of(found: ea.CriticalPoint) -> Summary:
    unit = unit_of(found.runs[0].model)
    return {name: getattr(found, name) for name in ESTIMATE.split()} | {"unit": unit}


def estimate_rows(summary: Summary) -> Iterator[tuple[str, str]]:
    def stated(name: str) -> str:
        return with_error(summary[name], summary[f"{name}_error"])

    kelvin, inverse = ("", "") if summary["unit"] == "reduced" else (" K", f" / {summary['unit']}")
    yield "Critical temperature", stated("temperature") + kelvin
    if "sizes" in summary or summary["kind"] != "continuous":
        yield "Kind", summary["kind"]
    if mean_field := summary.get("mean_field_temperature"):
        yield "Mean-field T_c", f"{mean_field:.4g}{kelvin}"
    yield "Critical β", stated("beta") + inverse
    yield "Binder cumulant", f"{summary['binder']:.3f}"
    if "sizes" in summary:
        yield "Sizes, in cells", ", ".join(summary["sizes"])
    yield "Sites", ", ".join(map(str, summary["sites"]))
    if "seed" in summary:
        yield "Seed", str(summary["seed"])


def publish_transition(
    found: ea.CriticalPoint,
    about: Summary,
    destination: Destination,
    json: bool,
    console: Console,
    with_runs: bool,
) -> None:
    """The estimate is printed first, so that no failure to write can lose it."""
    model = found.runs[-1].model
    summary = estimate_of(found) | about
    summary |= {
        "model": repr(model),
        "mean_field_temperature": getattr(model, "mean_field_temperature", None),
        "sizes": [size_of(run) for run in found.runs],
        "warnings": console.warnings,
        "version": version("ensemble-annealing"),
    }
    print_rows(estimate_rows(summary), json, width=22)

    console.step("Writing the results")
    older = runs_in(destination) if with_runs else []
    stored = [destination.path(f"sites-{sites}.nc") for sites in found.sites if with_runs]
    with ea.uninterrupted():  # the older results go only for these
        destination.clear([*older, *map(destination.path, RESULTS)])
        for run, path in zip(found.runs, stored, strict=False):
            run.save(path)
        destination.write("summary.json", as_json(summary))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ea.AnnealingWarning)  # the bands show where states are few
        tables = [curves_of(run, betas_around(run, found.beta), True) for run in found.runs]
    destination.write("curves.csv", as_csv(pd.concat(tables)))
    destination.write("report.html", _report(found, summary, tables))

    paths = [*map(destination.path, RESULTS), *stored]
    print_rows(written_rows(destination, paths, console), json, width=22)
    print(as_json(summary) if json else "", end="", flush=True)


def _report(found: ea.CriticalPoint, summary: Summary, tables: list[pd.DataFrame]) -> str:
    unit = None if summary["unit"] == "reduced" else summary["unit"]
    figures = figures_of(Sizes.around(found.temperature, tables, found, unit))
    notes = [*summary["notes"], *([CLASSICAL] if unit else [])]
    title = f"The transition of {summary['system']}"
    return page(title, estimate_rows(summary), list(figures), summary | {"notes": notes})
