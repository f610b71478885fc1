"""Passing a run on: as the page's address, or as a Python script."""

import asyncio
from typing import Any

import param

from ..elements import Element, script
from ..state.address import query_of
from ..state.experiment import Experiment
from ..state.script import script_of


class Share(Element):
    """Keeps the settings in the address. Any message from the browser asks for the script."""

    query = param.String(None, doc="None leaves the address as it is.")
    _esm = script("share")

    def __init__(self, experiment: Experiment, **layout: Any) -> None:
        super().__init__(**layout)
        self._experiment = experiment
        experiment.settings.param.watch(self._on_settings, "changed")
        experiment.param.watch(self._on_settings, "preparing")
        self._on_settings(None)
        self.on_msg(self._send_script)

    def _on_settings(self, _: object) -> None:
        self.query = None if self._experiment.preparing else query_of(self._experiment.settings)

    async def _send_script(self, _: object) -> None:
        try:
            self._send_msg({"text": await asyncio.to_thread(script_of, self._experiment)})
        except ValueError as error:
            self._send_msg({"problem": str(error)})
