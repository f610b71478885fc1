"""The fields of a `PhaseDiagram` as a dataset, and back. It holds the samples, and not their g."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple
from functools import partial
from typing import Any

import numpy as np

from ..estimation.joint_wham import solve
from ..formats.dataset import Dataset
from ..samples.joint import COPIES, MOST_BATCHES, JointStage
from ..samples.samples import FiniteShare
from ..stored.models import pack_model, unpack_model
from ..stored.run import pack_doubt, unpack_doubt, unpack_spent
from .outline import Outline

METHOD = "phase_diagram"
_PLAIN_FIELDS = "cold_beta", "largest_error", "warnings", "settings", "seed", "stop_reason", "spent"
_NUMBERS, _ARRAYS = ("beta", "value", "jumps", "log_z", "room"), ("points", "counts", "batches")


def pack_diagram(diagram: Mapping[str, Any]) -> Dataset:
    dataset, state = Dataset({name: diagram[name] for name in _PLAIN_FIELDS}), diagram["_state"]
    dataset.values |= {
        "method": METHOD,
        "advice": [pack_doubt(message) for message in diagram["warnings"]],
        "outline": asdict(diagram["_outline"]),
        "finite_share": astuple(diagram["_share"]),
    }
    sampled = pack_stages(diagram["_stages"])
    sampled.put("ensemble", in_doubt=diagram["_in_doubt"])
    dataset.put_part("sampled", sampled)
    dataset.put("sampled_ensemble", states=diagram["_states"], state_places=diagram["_places"])
    dataset.put_part("model", pack_model(diagram["model"], diagram["_states"][0, 0]))
    dataset.put_part("resume", state() if callable(state) else state)
    return dataset


def unpack_diagram(dataset: Dataset) -> dict[str, Any]:
    values, sampled = dataset.values, dataset.part("sampled")
    stages, states, places = unpack_stages(sampled), dataset["states"], dataset["state_places"]
    count = len(stages)
    if (states.shape[:2], places.shape) != ((count, COPIES), (count, COPIES, 2)) or np.isnan(
        places
    ).any():
        raise ValueError("its states do not belong to its ensembles")
    return {
        "model": unpack_model(dataset.part("model")),
        "cold_beta": float(values["cold_beta"]),
        "largest_error": float(values["largest_error"]),
        "warnings": [*map(unpack_doubt, values["warnings"], values["advice"])],
        "settings": dict(values["settings"]),
        "seed": int(values["seed"]),
        "stop_reason": str(values["stop_reason"]),
        "spent": unpack_spent(values["spent"]),
        "_outline": Outline.checked(**values["outline"]),
        "_stages": stages,
        "_share": FiniteShare(*map(int, values["finite_share"])),
        "_in_doubt": sampled["in_doubt"].reshape(count),
        "_states": states,
        "_places": places,
        "_solved": partial(solve, stages),
        "_state": dataset.part("resume"),
    }


def pack_stages(stages: Sequence[JointStage]) -> Dataset:
    dataset = Dataset()
    dataset.put("ensemble", **{name: [getattr(s, name) for s in stages] for name in _NUMBERS})
    dataset.put("ensemble", size=[len(stage.counts) for stage in stages])
    arrays = {name: np.concatenate([getattr(s, name) for s in stages]) for name in _ARRAYS}
    # As whole numbers they are compressed, and the levels of a discrete model compress well.
    arrays["points"] = arrays["points"].view(np.int64)
    dataset.put("point", **arrays)
    return dataset


def unpack_stages(dataset: Dataset) -> tuple[JointStage, ...]:
    """Compiled code will read these, and checks no bounds."""
    dataset.arrays["points"] = dataset["points"].astype(np.int64, casting="no").view(float)
    points, counts, batches = (dataset[name] for name in _ARRAYS)
    sizes, jumps, betas = dataset["size"], dataset["jumps"], dataset["beta"]
    numbers = points, jumps, betas, dataset["value"], dataset["log_z"]
    sound = [
        points.shape == (sizes.sum(), 4) and counts.shape == batches.shape == points.shape[:1],
        all(each.dtype == float and np.isfinite(each).all() for each in numbers),
        batches.dtype == np.uint8 and batches.max() < MOST_BATCHES,
        jumps.shape == (len(sizes), 2) and min(jumps.min(), sizes.min(), counts.min()) > 0,
        betas[0] == 0 and betas.min() >= 0,
    ]
    if not all(sound):
        raise ValueError("its samples do not fit together")
    columns = {name: np.split(dataset[name], sizes.cumsum()[:-1]) for name in _ARRAYS}
    columns |= {name: dataset[name].tolist() for name in _NUMBERS} | {"jumps": list(jumps)}
    rows = zip(*columns.values(), strict=True)
    return tuple(JointStage(**dict(zip(columns, row, strict=True))) for row in rows)
