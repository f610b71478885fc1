"""Under a system's controls: its notes, and the upload of a file that gives such a system."""

import asyncio
from typing import Any

import panel as pn
import panel_material_ui as pmui

import ensemble_annealing as ea

from ..elements import Banner
from ..state.settings import Settings
from ..systems.system import File, System, UploadedModel
from .upload import REFUSED, most_megabytes, reported, upload_button


class ModelFile(pn.viewable.Viewer):
    """A file that is refused leaves the run as it is, and is kept for another choice of part."""

    def __init__(self, settings: Settings, system: System) -> None:
        super().__init__()
        self._settings, self._system = settings, system
        self._file: File | None = getattr(system, "file", None)
        self._banner = Banner(sizing_mode="stretch_width")
        self._part = pmui.TextInput(value=getattr(system, "part", ""), size="small", width=110)
        self._part.param.watch(self._on_part, "value")
        self._one_at_a_time = asyncio.Lock()
        self._layout = pn.Column(sizing_mode="stretch_width")
        if reader := system.reader:
            button = upload_button(reader.label, reader.explanation, self._banner, self._take)
            row = pn.Row(button, sizing_mode="stretch_width", styles={"align-items": "center"})
            if reader.part:
                button.param.update(label="Upload", align="center")
                self._part.param.update(
                    label=reader.part[0], description=reader.part[1], margin=(8, 0, 4, 8)
                )
                row.append(self._part)
            self._layout[:] = [row, self._banner]
        if system.notes:
            notes = Banner(lines=list(system.notes), severity="plain", sizing_mode="stretch_width")
            self._layout.append(notes)

    def __panel__(self) -> pn.Column:
        return self._layout

    async def _take(self, files: list[File]) -> None:
        self._file, part = files[0], self._part.value
        async with self._one_at_a_time:
            with ea.unpacking_limit(most_megabytes()):
                system = await asyncio.to_thread(UploadedModel, self._system, files[0], part)
        wanted = self._file is files[0] and self._part.value == part
        if wanted and self._settings.system is self._system:
            self._settings.system = system
            self._file = None  # the new system has it

    async def _on_part(self, _: Any) -> None:
        if self._file:
            with reported(self._banner, "Reading…", REFUSED):
                await self._take([self._file])
