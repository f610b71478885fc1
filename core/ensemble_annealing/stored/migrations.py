"""What earlier formats lack, filled in, so that all other code knows the latest format alone."""

import math
from dataclasses import asdict

import numpy as np

from ..formats.dataset import Dataset
from ..models.kernel import FLIPS, ORDER
from ..models.spins.magnet import Magnet
from ..models.spins.patterns import Ordering
from .samples import arrays_of


def migrate(dataset: Dataset) -> None:
    """In place. An unfinished refinement holds its earlier run, so formats go by what they have."""
    if "advice" not in dataset.values:
        _from_format_1(dataset)
    if "unfit" not in dataset.values:
        _from_format_2(dataset)
    if "spent" not in dataset.values:
        _from_format_3(dataset)
    if dataset.values["model"]["kind"] == "Magnet" and "notes" not in dataset.values["model"]:
        _from_format_4(dataset)


def _from_format_1(dataset: Dataset) -> None:
    values = dataset.values
    values |= {"advice": [None] * len(values["warnings"]), "refinement": {}}
    if values["method"] != "parallel_tempering":  # it did not name its random streams
        seeds = values["settings"].get("seeds", [values["seed"]])
        values["sampled"]["origins"] += [f"seed {seed}" for seed in seeds]
    dataset.put(best_state_whole=dataset["best_state"])
    values.get("resume", {})["tempers"] = False


def _from_format_2(dataset: Dataset) -> None:
    values, state = dataset.values, dataset.values.get("resume", {})
    objected = any(parts and parts[0] == "EquilibrationWarning" for parts in values["advice"])
    values["unfit"] = "The importance samples have failed a check." if objected else ""
    for part, prefix in [(values["sampled"], "sampled"), (state, "resume_entry")]:
        arrays = arrays_of([ORDER, FLIPS]).items()
        part["columns"] = [name for name, array in arrays if f"{prefix}_{array}" in dataset.arrays]
    state["phase"] = "importance sampling" if "importance" in state else "annealing"
    if values["refinement"] and state.get("earlier"):
        valley = state.get("favoured", math.inf), state.get("held", 0.0)
        state |= {"phase": "tempering", "valley": valley, "suspect": state["doubted"]}


def _from_format_3(dataset: Dataset) -> None:
    dataset.values["spent"], state = {}, dataset.values.get("resume", {})
    if "resume_inefficiency" in dataset.arrays:  # annealing knew of one relaxation time alone
        slowest, recorded = state["pace"]
        pace = {"inefficiency": slowest, "noise": slowest, "recorded": recorded}
        state["pace"] = pace | {"pilot": state.get("pilot", 1.0)}
        ones = np.ones(len(dataset["resume_inefficiency"]))
        dataset.put("resume_stage", resume_energy_share=ones, resume_work=ones)


def _from_format_4(dataset: Dataset) -> None:
    """Its magnets recorded all components of the spins, in patterns of a few short periods.

    Where the bonds now give another order parameter, the model names that of its samples.
    """
    values = dataset.values["model"]
    values |= {"labels": [], "notes": [], "arguments": values["arguments"] | {"order": None}}
    model = Magnet._from_stored(dataset.part("model"))
    waves = _best_short_waves(model) if model._pattern.frustrated else None
    if model.ordering == "longest wave" and not np.any(waves):
        return
    values["arguments"]["order"] = asdict(Ordering(waves, axes=np.eye(model._terms.components)))
    named, states = (
        Magnet._from_stored(dataset.part("model")),
        model.random_states(3, np.random.default_rng(0)),
    )
    if np.allclose(named.order_parameter(states), model.order_parameter(states)):
        values["arguments"]["order"] = None


def _best_short_waves(model: Magnet) -> list[list[float]]:
    size, best = np.array(model.lattice.size), (-math.inf, [[0.0] * len(model.lattice.size)])
    spectrum = model._crystal.spectrum
    for period in (1, 2, 3, 4, 6):
        shape = np.minimum(period, size)
        if spectrum is None or shape.prod() * len(model.lattice.basis) > 500:
            break
        waves = np.indices(shape).reshape(len(size), -1).T / shape
        heights = np.array([spectrum.top(wave) for wave in waves])
        margin = 1e-6 * np.abs(heights).max()
        if heights.max() > best[0] + margin:
            best = heights.max(), waves[heights >= heights.max() - margin].tolist()
    return best[1]
