"""Passing a run on: as the page's address, or as a Python script."""

import asyncio
from typing import Any

import param

from ..elements import Element, script
from ..sharing import copies
from ..sharing.address import query_of
from ..state.experiment import VIEW, Experiment


class Share(Element):
    """Keeps the run in the address. The browser asks for the "link" or the "script"."""

    query = param.String(None, doc="None leaves the address as it is.")
    _esm = script("share")

    def __init__(self, experiment: Experiment, **layout: Any) -> None:
        super().__init__(**layout)
        self._experiment = experiment
        experiment.settings.param.watch(self._follow, "changed")
        experiment.param.watch(self._follow, [*VIEW, "preparing", "source", "state", "planned"])
        experiment.map.param.watch(self._follow, list(experiment.map.param))
        self._follow()
        self.on_msg(self._answer)

    def _follow(self, *_: object) -> None:
        self.query = None if self._experiment.preparing else query_of(self._experiment)

    async def _answer(self, event: Any) -> None:
        if self._experiment.preparing:
            self._send_msg({"notes": ["The system is still being built. Try again in a moment."]})
        elif event.data == "link":
            self._send_msg(copies.link(self._experiment))
        else:
            self._send_msg(await asyncio.to_thread(copies.script, self._experiment))
