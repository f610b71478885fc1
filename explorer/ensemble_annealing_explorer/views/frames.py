"""The moment that a frame shows. Visitors on one link who are at the same one share its views."""

import threading
from collections import defaultdict
from collections.abc import Hashable
from functools import cached_property
from typing import Any

from ..figures.scene import Scene
from ..state.experiment import Experiment
from ..state.live_run import LiveRun
from .view import View

MOST_KEPT = 200  # for each kind of view, so that one who comes late still finds them


class Shelf:
    """What the views of one kind have prepared, by their place in the run."""

    def __init__(self) -> None:
        self.kept: dict[Hashable, Any] = {}
        self.preparing = threading.Lock()

    def keep(self, place: Hashable, prepared: Any) -> None:
        self.kept[place] = prepared
        if len(self.kept) > MOST_KEPT:
            del self.kept[next(iter(self.kept))]


class Moment:
    """before: the page's moment at its last tick, if the server has to ration frames.

    Then a class sees every 2^k-th ensemble of its run, as it was when the first of them passed.
    """

    def __init__(self, experiment: Experiment, before: "Moment | None") -> None:
        self._experiment, source = experiment, experiment.source
        self.version, self._shown, self._wish = (
            experiment.version,
            experiment.replay,
            self._wished(),
        )
        self.shelves: dict[object, Shelf] | None = None  # if others watch the same run
        self._reached = 0
        if not isinstance(source, LiveRun):
            return
        source.look()
        if source.computation.viewers < 2 or (reached := source.index) < 0:
            return
        self.shelves = source.computation.memory.setdefault("shelves", defaultdict(Shelf))
        self._reached, where = reached, source.version
        if self._shown is None:
            self._shown = reached
            if before and experiment.state == "running":
                self._shown -= reached % (1 << max(reached - before._reached, 1).bit_length() - 1)
                where = (source.computation.exact.plan is None,)
                self.version = source, self._shown, where, *self.version[2:]
        self._place = self._shown, where, *self._wish[1:]

    def ready(self, views: list[View]) -> list[tuple[View, Any]] | None:
        """If none of these has anything left to prepare."""
        if self.shelves is None:
            return None
        busy = (view for view in views if type(view).prepare is not View.prepare)
        found = {view: self.shelves[view.kind].kept.get(self._place) for view in busy}
        if any(prepared is None for prepared in found.values()):
            return None
        return [(view, found.get(view)) for view in views]

    def prepared(self, view: View) -> Any:
        """This may be slow."""
        if self.shelves is None or view.kind is None:
            return self._scene and view.prepare(self._scene)
        with (shelf := self.shelves[view.kind]).preparing:
            if (prepared := shelf.kept.get(self._place)) is None:
                prepared = self._scene and view.prepare(self._scene)
                if self._wished() == self._wish:  # or it would be of another place
                    shelf.keep(self._place, prepared)
            return prepared

    def _wished(self) -> tuple[object, ...]:
        return self._experiment.source, self._experiment.probe, self._experiment.temperature

    @cached_property
    def _scene(self) -> Scene | None:
        return self._experiment.scene(self._shown)
