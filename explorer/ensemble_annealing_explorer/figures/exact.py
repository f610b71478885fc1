"""Exact answers to draw beside an estimate, for the models that have them."""

from typing import Any

import pandas as pd

from ensemble_annealing import DensityOfStates, Ensemble, plan


def exact_density(model: Any) -> DensityOfStates | None:
    try:
        return model.exact_dos() if hasattr(model, "exact_dos") else None
    except ValueError:  # not at this size, or not with these parameters
        return None


def exact_plan(
    exact: DensityOfStates, ensemble: Ensemble, divergence: float, overlap: str = "kl"
) -> pd.DataFrame | None:
    try:
        return plan(exact, ensemble, divergence, overlap=overlap)
    except ValueError:  # it would be too long
        return None
