"""Writing the findings to their files, and the summary to the terminal."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import ensemble_annealing as ea
from ensemble_annealing.analysis import as_csv

from .console import Console, one_line
from .destination import Destination, shown
from .findings import Findings
from .map_findings import MapFindings
from .map_report import map_report, map_rows
from .report import report
from .summary import as_json, summary_rows


def publish(
    findings: Findings, destination: Destination, json: bool, console: Console, also: Sequence[Path]
) -> None:
    """`also` lists the files that the command has written already."""
    summary = findings.summary | {"warnings": console.warnings}
    if isinstance(findings, MapFindings):
        page, facts = map_report(summary, findings), map_rows(summary)
    else:
        page, facts = report(summary, findings.tables), summary_rows(summary)
    contents = {"report.html": page}
    contents |= {f"{name}.csv": as_csv(table) for name, table in findings.tables.items()}
    if json:
        contents["summary.json"] = as_json(summary)
    paths = [destination.path(name) for name in contents]
    with ea.uninterrupted():  # or old and new tables would lie side by side
        destination.clear([path for path in destination.results if path not in paths])
        for name, text in contents.items():
            destination.write(name, text)

    rows = [*facts, *written_rows(destination, [*also, *paths], console)]
    print_rows(rows, json)
    print(contents.get("summary.json", ""), end="", flush=True)


def written_rows(
    destination: Destination, paths: Sequence[Path], console: Console
) -> list[tuple[str, str]]:
    return [
        ("Warnings", f"{len(console.warnings)}; see the report" if console.warnings else "none"),
        ("Folder", shown(destination.stored.parent)),
        ("Files", ", ".join(path.name for path in paths)),
    ]


def print_rows(rows: Iterable[tuple[str, str]], json: bool, width: int = 20) -> None:
    """With `json`, standard output is kept for that alone."""
    stream = sys.stderr if json else sys.stdout
    for label, text in rows:
        print(f"{label:<{width}}{one_line(text)}", file=stream, flush=True)
