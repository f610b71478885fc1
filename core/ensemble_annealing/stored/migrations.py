"""What earlier formats lack, filled in, so that all other code knows the latest format alone."""

import math
from dataclasses import asdict, replace

import numpy as np

from ..arrays import Floats
from ..formats.dataset import Dataset
from ..models.kernel import FLIPS, ORDER
from ..models.spins.magnet import Magnet
from ..models.spins.ordering import Ordering
from ..models.spins.patterns import places_within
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
    if "search" not in dataset.values:
        _from_format_5(dataset)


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
    order = Ordering(axes=np.eye(model._terms.components))
    if model._pattern.frustrated:
        weights = _best_short_patterns(model)
        if weights[0].size == 1 and model.ordering == "longest wave":
            return
        order = replace(order, _weights=weights)
    elif model.ordering == "longest wave":
        return
    values["arguments"]["order"] = asdict(order)
    named = Magnet._from_stored(dataset.part("model"))
    states = model.random_states(3, np.random.default_rng(0))
    if np.allclose(named.order_parameter(states), model.order_parameter(states)):
        values["arguments"]["order"] = None


def _from_format_5(dataset: Dataset) -> None:
    """It made no search for peaks, so an unfinished run has all of that before it."""
    dataset.values["search"] = None
    names = dataset.values["model"]["names"]
    dataset.values["model"]["fixed"] = None if names == [f"x{k}" for k in range(len(names))] else {}
    if state := dataset.values.get("resume", {}).get("importance"):
        state |= {"searches": 1.0, "before": (0, 0), "examined": 0, "scouted": 0}


def _best_short_patterns(model: Magnet) -> Floats:
    """The top eigenvectors of J in the best of a few magnetic cells, as `Ordering._weights`."""
    links, size = model._hamiltonian.bonds.both_ways, np.array(model.lattice.size)
    best, weights = -math.inf, np.ones((1,) * (len(size) + 2))
    for period in (1, 2, 3, 4, 6):
        shape = (*np.minimum(period, size), links.sites)
        if math.prod(shape) > 500:
            break
        folded = np.zeros((math.prod(shape),) * 2)
        for cell in np.ndindex(shape[:-1]):
            rows = np.ravel_multi_index((*cell, links.first), shape)
            there = (*(links.shifts + cell).T, links.second)
            np.add.at(folded, (rows, np.ravel_multi_index(there, shape, "wrap")), links.exchange)
        strengths, vectors = np.linalg.eigh((folded + folded.T) / 2)
        if strengths[-1] > best + (margin := 1e-6 * np.abs(strengths).max()):
            best, top = strengths[-1], vectors[:, strengths >= strengths[-1] - margin][:, -24:]
            shares = np.bincount(places_within(model.lattice, shape)) / model.sites
            weights = (top.T / (shares * math.sqrt(len(folded)))).reshape(-1, *shape)
    return weights
