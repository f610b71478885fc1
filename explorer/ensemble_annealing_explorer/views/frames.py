"""The moment that a frame shows. Visitors on one link who are at the same one share its views."""

import threading
from collections import defaultdict
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

from ..figures.scene import Scene
from ..state.experiment import Experiment
from ..state.live_run import LiveRun
from .view import View

MOST_KEPT = 200  # for each kind of view, so that one who comes late still finds them


class Frames:
    """A place is all that a view's `prepare` depends on. Any thread may ask."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, dict[Hashable, Any]] = defaultdict(dict)
        self._locks: dict[Hashable, threading.Lock] = defaultdict(threading.Lock)

    def find(self, kind: Hashable, place: Hashable) -> Any:
        """None if it has yet to be prepared."""
        return self._kept[kind].get(place)

    def get(self, kind: Hashable, place: Hashable, prepare: Callable[[], Any]) -> Any:
        with self._locks[kind]:
            kept = self._kept[kind]
            if place not in kept:
                kept[place] = prepare()
                if len(kept) > MOST_KEPT:
                    del kept[next(iter(kept))]
            return kept[place]


class Moment:
    """before: the page's moment at its last tick, if the server has to ration frames.

    Then a class sees every 2^k-th ensemble of its run, as it was when the first of them passed.
    """

    def __init__(self, experiment: Experiment, before: "Moment | None") -> None:
        self._experiment, source = experiment, experiment.source
        self.version, self._shown = experiment.version, experiment.replay
        self.frames: Frames | None = None
        self._reached = 0
        if not isinstance(source, LiveRun):
            return
        source.look()
        if source.computation.viewers < 2:
            return
        self.frames = source.computation.memory.setdefault("frames", Frames())
        self._reached, where = source.index, source.version
        if before and experiment.state == "running" and self._shown is None and self._reached > 0:
            stride = 1 << max(self._reached - before._reached, 1).bit_length() - 1
            self._shown = self._reached - self._reached % stride
            where = (source.computation.exact.plan is None,)
            self.version = source, self._shown, where, *self.version[2:]
        self._place = self._shown, where, experiment.probe, experiment.temperature

    def ready(self, views: list[View]) -> list[tuple[View, Any]] | None:
        """If none of these has anything left to prepare."""
        frames, busy = self.frames, (v for v in views if type(v).prepare is not View.prepare)
        found = {view: frames and frames.find(view.kind, self._place) for view in busy}
        return None if None in found.values() else [(view, found.get(view)) for view in views]

    def prepared(self, view: View) -> Any:
        """This may be slow."""

        def prepare() -> Any:
            return self._scene and view.prepare(self._scene)

        if self.frames and view.kind:
            return self.frames.get(view.kind, self._place, prepare)
        return prepare()

    @cached_property
    def _scene(self) -> Scene | None:
        return self._experiment.scene(self._shown)
