"""The report's plots, in plain Bokeh, since HoloViews would import Panel."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import PlainText
from bokeh.plotting import figure

from .summary import Summary

ESTIMATE, PRESENT = "#0aa2a8", "#8b9099"
MOST_POINTS = 4000

# The title, the plot, and a caption.
Chart = tuple[str, Any, str]


def charts(summary: Summary, tables: Mapping[str, pd.DataFrame]) -> Iterator[Chart]:
    kelvin = summary["unit"] != "reduced"
    unit = f" ({summary['unit']})" if kelvin else ""
    x, label = ("temperature", "Temperature (K)") if kelvin else ("beta", "Inverse temperature β")
    relative = summary["method"] == "reweight"
    table = tables["thermodynamics"]

    def along(title: str, name: str, axis: str, caption: str) -> Chart:
        plot = _axes(label, axis)
        _band(plot, table[x], table[name], table[f"{name}_error"])
        return title, plot, caption

    constant = " Known up to a constant." if relative else ""
    yield along("Heat capacity", "heat_capacity", "C / k_B", "β² times the variance of the energy.")
    yield _density(tables["density_of_states"], unit, constant)
    yield along("Mean energy", "mean_energy", f"⟨E⟩{unit}", "The canonical average.")
    yield along("Partition function", "log_z", "ln Z", "Z = Σ g(E) exp(−βE)." + constant)
    yield along("Entropy", "entropy", "S / k_B", "ln Z + β⟨E⟩." + constant)
    for column in map(str, table):
        if column.startswith("mean_") and column != "mean_energy" and f"{column}_error" in table:
            name = column.removeprefix("mean_").replace("_", " ")
            yield along(f"Mean {name}", column, name, "From the stored states, reweighted.")
    if "schedule" in tables:
        yield _schedule(tables["schedule"])
    if "ladder" in tables:
        yield _ladders(tables["ladder"], tables.get("series"), x, label)


def _axes(x_label: str, y_label: str) -> Any:
    options: dict[str, Any] = {"sizing_mode": "stretch_width", "tools": "pan,box_zoom,reset,save"}
    plot: Any = figure(height=300, **options)
    # PlainText, or Bokeh would read a user's $$ as mathematics and fetch a library for it.
    plot.xaxis.axis_label, plot.yaxis.axis_label = PlainText(text=x_label), PlainText(text=y_label)
    plot.axis.axis_label_text_font_style = "normal"
    plot.toolbar.logo, plot.toolbar.autohide = None, True
    return plot


def _band(plot: Any, x: pd.Series, y: pd.Series, error: pd.Series) -> None:
    kept = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    kept = kept[:: len(kept) // MOST_POINTS + 1]
    xs, ys, errors = (column.to_numpy()[kept] for column in (x, y, error.fillna(0)))
    plot.varea(xs, ys - errors, ys + errors, color=ESTIMATE, alpha=0.25)
    plot.line(xs, ys, color=ESTIMATE, line_width=2)
    if len(xs) < 50:
        plot.scatter(xs, ys, color=ESTIMATE, size=6)


def _density(table: pd.DataFrame, unit: str, constant: str) -> Chart:
    binned = "log_density" in table
    plot = _axes(f"Energy E{unit}", "ln g(E)")
    _band(plot, table["energy"], table["log_density" if binned else "log_g"], table["log_g_error"])
    caption = "Per unit of energy." if binned else "At each energy level."
    return "Density of states", plot, caption + constant


def _schedule(table: pd.DataFrame) -> Chart:
    """By mean energy, which every family of ensembles has, so that merged runs share one plot."""
    plot = _axes("Ensemble", "Mean sampled energy")
    for _, part in table.groupby("run") if "run" in table else [(1, table)]:
        energies = part["mean_energy"].to_numpy()
        steps = np.arange(0, len(energies), len(energies) // MOST_POINTS + 1)
        plot.scatter(steps, energies[steps], color=ESTIMATE, size=4)
    return "Schedule", plot, "The ensembles in the order in which they were sampled."


def _ladders(ladder: pd.DataFrame, series: pd.DataFrame | None, x: str, label: str) -> Chart:
    plot = _axes(label, "Swap rate")
    for name, table, colour in (("present", series, PRESENT), ("suggested", ladder, ESTIMATE)):
        if table is not None:
            rungs = table.drop_duplicates("beta").sort_values("beta")
            middles = rungs[x].rolling(2).mean().to_numpy()[1:]
            rates = rungs["swap_rate_to_next"].to_numpy()[:-1]
            plot.scatter(middles, rates, color=colour, size=7, legend_label=name)
    plot.y_range.start, plot.y_range.end = 0, 1.02
    plot.legend.orientation = "horizontal"
    return "Ladder for parallel tempering", plot, "Predicted, between each pair of neighbours."
