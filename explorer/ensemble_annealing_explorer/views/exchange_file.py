"""An uploaded exchange file, from whichever button took it to the Crystal tab."""

import asyncio

import ensemble_annealing as ea

from ..state.experiment import Experiment
from ..state.limits import LIMITS
from ..systems.exchange_file import Crystal
from ..systems.system import File
from .upload import most_megabytes


async def open_crystal(experiment: Experiment, file: File, cutoff: float | None = None) -> None:
    """A file that is refused leaves the present crystal and its search as they are."""
    async with experiment.study.reading:
        with ea.unpacking_limit(most_megabytes()):
            crystal = await asyncio.to_thread(Crystal.read, file, cutoff, LIMITS.check_model)
        experiment.study.show(crystal)


async def opened_as_crystal(experiment: Experiment, files: list[File]) -> bool:
    """For a button that expects another kind of file."""
    if not (file := next(filter(ea.is_exchange_file, files[:10]), None)):
        return False
    await open_crystal(experiment, file)
    experiment.tab = "Crystal"
    return True
