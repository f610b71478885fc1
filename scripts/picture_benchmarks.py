"""Draw the pictures of docs/benchmarks.md from its tables and those of inside/measurements.md.

python scripts/picture_benchmarks.py

Nothing is measured here. The tables are the only source of a figure, and are found by the names
of their columns.
"""

import re
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[1]
BENCHMARKS = ROOT / "docs" / "benchmarks.md"
MEASUREMENTS = ROOT / "docs" / "inside" / "measurements.md"
GOOD, BAD = "teal", "crimson"
SAMPLERS = {
    "Ours": (GOOD, "o"),
    "nautilus": ("darkorange", "s"),
    "dynesty": ("0.35", "^"),
    "UltraNest": ("orchid", "D"),
}

Row = dict[str, str]


def tables(page: Path, *columns: str) -> list[list[Row]]:
    """Every table of the page that has these columns. Links are reduced to their text."""
    text = re.sub(r"\[([^\]]*)\]\([^)]*\)", r"\1", page.read_text("utf-8"))
    found = []
    for table in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE):
        header, _, *rows = (
            [cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()
        )
        if set(columns) <= set(header):
            found.append([dict(zip(header, row, strict=True)) for row in rows])
    if not found:
        raise LookupError(f"{page.name} has no table with the columns {columns}")
    return found


def numbers(cell: str) -> list[float]:
    return [float(each.replace(",", "")) for each in re.findall(r"\d+(?:[,.]\d+)*", cell)]


def share(cell: str) -> float:
    """In percent, from "88%" or "26 of 40"."""
    if cell.endswith("%"):
        return float(cell.removesuffix("%"))
    count, total = numbers(cell)
    return 100 * count / total


def name_rows(axes: Axes, names: list[str]) -> None:
    labels = [name.replace("T_c", "$T_c$") for name in names]
    axes.set_yticks(range(len(names)), labels, fontsize=9)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


def frame(axes: Axes) -> None:
    axes.grid(axis="y", color="0.92")
    axes.set_axisbelow(True)
    axes.spines[["left", "right", "top"]].set_visible(False)


def log_axis(axes: Axes, label: str, ticks: list[float]) -> None:
    axes.set(xscale="log", xlabel=label)
    axes.set_xticks(ticks, [f"{tick:,}" for tick in ticks], fontsize=9)


def leads() -> Figure:
    groups = tables(BENCHMARKS, "Task", "Peer", "Our lead")
    rows = [row for group in groups for row in group]
    figure = Figure(figsize=(7.6, 4.8), layout="constrained")
    axes = figure.add_subplot()
    for place, row in enumerate(rows):
        values = numbers(row["Our lead"])
        if " to " in row["Our lead"]:
            axes.plot(values, [place] * 2, color=GOOD, linewidth=3)
        colours = [BAD if value < 1 else GOOD for value in values]
        axes.scatter(values, [place] * len(values), color=colours, zorder=3)
    for group in groups[1:]:
        axes.axhline(rows.index(group[0]) - 0.5, color="0.6", linewidth=0.7)
    log_axis(axes, "our lead: the peer's time / ours (log scale)", [0.1, 1, 10, 100])
    axes.set_xlim(left=0.1)
    axes.axvspan(0.1, 1, color=BAD, alpha=0.07, linewidth=0)
    axes.set_title("we lose", loc="left", color=BAD, fontsize=10)
    axes.set_title("we win →", loc="right", color=GOOD, fontsize=10)
    name_rows(axes, [row["Task"] for row in rows])
    peers = axes.twinx()
    name_rows(peers, [f"against {row['Peer']}" for row in rows])
    peers.spines[:].set_visible(False)
    frame(axes)
    return figure


def error_bars() -> Figure:
    column = "Within two errors"
    (chosen,) = tables(BENCHMARKS, "Problem", column)
    (hard,) = tables(MEASUREMENTS, "Problem", column, "Warn")
    cells = {row["Problem"]: row[column] for row in chosen}
    cells |= {f"ln Z: {row['Problem']}": row[column] for row in hard if numbers(row[column])}
    names = sorted(cells, key=lambda name: -share(cells[name]))
    shares = [share(cells[name]) for name in names]
    figure = Figure(figsize=(6.6, 3.6), layout="constrained")
    axes = figure.add_subplot(xlim=(50, 102), xlabel="% of results within two errors of the truth")
    axes.axvline(95, color="0.4", linestyle=":")
    axes.set_title("right error bars give about 95%", loc="right", color="0.3", fontsize=10)
    colours = [BAD if each < 80 else GOOD for each in shares]
    axes.scatter(shares, range(len(names)), color=colours, zorder=3)
    name_rows(axes, names)
    frame(axes)
    return figure


def evidence() -> Figure:
    pages = BENCHMARKS, MEASUREMENTS
    rows = [row for page in pages for row in tables(page, "Problem", *SAMPLERS)[0]]
    rows.sort(key=lambda row: numbers(row["Ours"]))
    figure = Figure(figsize=(7.6, 3.9), layout="constrained")
    calls, errors = figure.subplots(1, 2, sharey=True)
    for order, (sampler, (colour, marker)) in enumerate(SAMPLERS.items()):
        measured = [
            (place, *numbers(row[sampler])) for place, row in enumerate(rows) if row[sampler]
        ]
        places, spent, reached = zip(*measured, strict=True)
        style = {"color": colour, "marker": marker, "edgecolor": "white", "zorder": 9 - order}
        calls.scatter(spent, places, 55, label=sampler, **style)
        errors.scatter(reached, places, 55, **style)
    log_axis(calls, "calls of the likelihood (log scale)", [10_000, 100_000, 1_000_000])
    log_axis(errors, "error of ln Z (log scale)", [0.01, 0.03, 0.1, 0.3])
    for axes, title in [(calls, "← cheaper"), (errors, "← more precise")]:
        axes.set_title(title, loc="left", fontsize=10)
        name_rows(axes, [row["Problem"] for row in rows])
        frame(axes)
    figure.legend(loc="outside upper right", ncols=len(SAMPLERS), frameon=False)
    return figure


PICTURES = {"leads": leads, "error-bars": error_bars, "evidence": evidence}


def draw(folder: Path) -> None:
    for name, picture in PICTURES.items():
        picture().savefig(folder / f"benchmarks-{name}.png", dpi=110)


if __name__ == "__main__":
    draw(ROOT / "assets" / "manual")
