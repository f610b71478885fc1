"""Runs that are kept for comparison."""

from dataclasses import replace

from ..figures.compared import COLOURS, PRESENT, Runs, Summary, summary
from ..figures.scene import Scene

NAMES = [name for name in COLOURS if name != PRESENT]


class Pins:
    """`runs` is replaced and never edited, so that any thread may read it."""

    def __init__(self) -> None:
        self.runs: Runs = {}

    def refusal(self, run: Summary) -> str | None:
        """Why this run cannot be pinned, if it cannot."""
        for name, pinned in self.runs.items():
            if (pinned.label, pinned.stated_error) == (run.label, run.stated_error):
                return f"This run is pinned as {name}. Change a setting, and pin the next."
        if len(self.runs) == len(NAMES):
            return f"At most {len(NAMES)} runs can be pinned. Remove one first."
        return None

    def add(self, run: Summary) -> None:
        if refusal := self.refusal(run):
            raise ValueError(refusal)
        name = next(name for name in NAMES if name not in self.runs)
        self.runs = dict(sorted({**self.runs, name: run}.items()))

    def remove(self, name: str) -> None:
        self.runs = {other: run for other, run in self.runs.items() if other != name}

    def beside(self, scene: Scene | None, label: str = "") -> Runs:
        """The pinned runs, after the page's own."""
        present = scene and summary(scene)
        return {PRESENT: replace(present, label=label), **self.runs} if present else self.runs
