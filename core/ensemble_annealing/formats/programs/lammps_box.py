"""The volume and the number of atoms in the runs of a LAMMPS log."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Floats
from ..canonical import Effect, Setting
from .lammps_ensemble import may_resize
from .lammps_runs import ThermoRun


def find_volumes(runs: list[ThermoRun]) -> None:
    """Set each run's `volumes`, and its `box` if an earlier run shows what it starts with."""
    box: float | None = None
    for run in runs:
        box = run.box = run.box or box
        if len(run.values):
            run.volumes, run.volume_labels = _volumes(run)
        if run.volumes is not None:
            box = float(run.volumes[-1])
        elif may_resize(run.settings):
            box = None


def _volumes(run: ThermoRun) -> tuple[Floats | None, list[str]]:
    if run.settings.shrink_wrapped:
        return None, []
    for names in (["volume"], ["lx", "ly", "lz"][: run.dimension]):
        if set(names) <= set(run.names):
            product = np.prod([run.column(name) for name in names], axis=0)
            return product, [run.labels[run.names.index(name)] for name in names]
    # The mass need not be in the log, but the first row is that of the box that the run began with.
    if "density" in run.names and run.box and (density := run.column("density")).min() > 0:
        return run.box * density[0] / density, [run.labels[run.names.index("density")]]
    return None, []


def changes_of_size(stage: list[ThermoRun]) -> Iterator[Setting]:
    """Whatever the commands say, the output may show that atoms came or went."""
    counts = {run.atoms for run in stage if run.atoms and run.ended}
    for run in stage:
        if "atoms" in run.names:
            counts |= {int(count) for count in np.unique(run.column("atoms")) if np.isfinite(count)}
        if run.settings.may_lose_atoms and run.atoms_before:
            counts.add(run.atoms_before)
        if run.lost_atoms:
            yield Effect.NOT_CANONICAL, "lost atoms"
        varies = "density" in run.names and np.ptp(run.column("density"))
        if varies and run.volumes is None and not may_resize(run.settings):
            yield Effect.UNKNOWN, "a density that varies"
    if len(counts) > 1:
        yield Effect.NOT_CANONICAL, f"a number of atoms from {min(counts):,} to {max(counts):,}"
