"""Energies that a visitor brings from another program, and what follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

import ensemble_annealing as ea
from ensemble_annealing.analysis import (
    SampledEnergies,
    as_csv,
    bottleneck,
    density_table,
    ladder_table,
    thermodynamics_table,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """The tables are those of the `analyze` command. `better` has as many rungs as `present`."""

    source: str
    data: SampledEnergies
    density: pd.DataFrame
    thermodynamics: pd.DataFrame
    present: pd.DataFrame
    better: pd.DataFrame
    warnings: list[str]

    @classmethod
    def of(
        cls,
        files: Sequence[tuple[str, bytes]],
        temperatures: tuple[str, bytes] | None = None,
        **options: Any,
    ) -> Self:
        """`options` are those of `read_energies`."""
        data = ea.read_energies(list(files), temperatures, **options)
        found = ea.analyze_energies(data.energies, data.betas, data.labels)
        dos, betas, warnings = (
            found.dos.coarse(),
            np.unique(data.betas),
            [*data.warnings, *found.warnings],
        )
        span, better = (float(betas[0]), float(betas[-1])), betas
        if len(betas) > 2:
            try:
                better = ea.ladder(dos, span, replicas=len(betas))
            except ValueError as error:
                warnings.append(f"There is no better ladder: {error}.")
        if stall := bottleneck(dos, better):
            warnings.append(stall)
        more = f" and {len(files) - 1:,} more" if len(files) > 1 else ""
        return cls(
            source=files[0][0] + more,
            data=data,
            density=density_table(found.dos, sum(map(len, data.energies))),
            thermodynamics=thermodynamics_table(found.dos, span, data.boltzmann),
            present=ladder_table(dos, betas, data.boltzmann),
            better=ladder_table(dos, better, data.boltzmann),
            warnings=warnings,
        )

    @property
    def summary(self) -> str:
        data = self.data
        hottest, coldest = (data.labels[k] for k in (data.betas.argmin(), data.betas.argmax()))
        return (
            f"{self.source}: {sum(map(len, data.energies)):,} energies ({data.unit}) in "
            f"{len(data.betas):,} series, from {coldest} to {hottest}."
        )

    @property
    def reading(self) -> list[str]:
        """How the files were read."""
        return [f"{heading}: {text}." for heading, text in self.data.description.items()]

    def ladder_file(self) -> tuple[str, bytes]:
        return "ladder.csv", as_csv(self.better).encode()
