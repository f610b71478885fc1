"""Samples as a dataset, and back."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict

import numpy as np

from ..arrays import Floats
from ..formats.dataset import Dataset
from ..history import History
from ..models.kernel import FLIPS, ORDER
from ..samples.archive import Archive
from ..samples.histograms import BlockHistogram
from ..samples.samples import FiniteShare, Samples, Stage
from .ensembles import pack_formula, unpack_formula, weight_of


def arrays_of(columns: Iterable[str]) -> dict[str, str]:
    """The name in a file of each column's sums. Those of users are numbered, being any text."""
    ours = {ORDER: "moments", FLIPS: "flips"}
    return {name: ours.get(name, f"column_{k}") for k, name in enumerate(columns)}


def pack_samples(samples: Samples, dataset: Dataset) -> None:
    dataset.values["observables"] = list(samples.observed)
    observed = np.reshape(list(samples.observed.values()), (-1, samples.blocks)).T
    dataset.put("block", block_energy=samples.last_energies, block_observed=observed)
    dataset.put("block", block_multipliers=samples.multipliers)
    dataset.put("state", state_block=samples.archive.blocks, states=samples.archive.states)

    weights = [stage.weight for stage in samples.stages]
    histograms = [stage.histogram for stage in samples.stages]
    last_of = {weight.formula: weight for weight in weights}
    formulas = [pack_formula(weight, samples.last_energies) for weight in last_of.values()]
    part = Dataset({"families": formulas, "origins": samples.streams} | asdict(samples.share))
    controls = np.full((len(weights), max(len(weight.controls) for weight in weights)), np.nan)
    for row, weight in zip(controls, weights, strict=True):
        row[: len(weight.controls)] = weight.controls
    part.put("ensemble", family=[list(last_of).index(weight.formula) for weight in weights])
    part.put("ensemble", controls=controls, blocks=[len(each.edges) - 1 for each in histograms])
    part.put(entries=np.concatenate([np.diff(each.edges) for each in histograms]))
    part.put("entry", energy=np.concatenate([each.energies for each in histograms]))
    part.put("entry", count=np.concatenate([each.counts for each in histograms]))
    part.values["columns"] = sorted({name for each in histograms for name in each.sums})
    for name, array in arrays_of(part.values["columns"]).items():
        part.put("ensemble", **{f"has_{array}": [name in each.sums for each in histograms]})
        sums = [each.sums[name] for each in histograms if name in each.sums]
        part.put(**{array: np.concatenate(sums)})
    if any(stage.draws for stage in samples.stages):
        part.put("ensemble", importance_draws=[stage.draws for stage in samples.stages])
        part.put("ensemble", importance_log_z=[stage.log_z for stage in samples.stages])
    dataset.put_part("sampled", part)


def unpack_samples(dataset: Dataset) -> Samples:
    observed = dict(zip(dataset.values["observables"], dataset["block_observed"].T, strict=True))
    part = dataset.part("sampled")
    return Samples(
        stages=History(_stages(part, dataset["block_energy"], observed)),
        blocks=len(dataset["block_energy"]),
        archive=Archive.of((dataset["state_block"], dataset["states"])),
        share=FiniteShare(part.values["draws"], part.values["finite"]),
        streams=tuple(map(str, part.values["origins"])),
        multipliers=dataset["block_multipliers"],
    )


def _stages(part: Dataset, last_energies: Floats, observed: dict[str, Floats]) -> Iterator[Stage]:
    edges = np.append(0, np.cumsum(part["entries"]))
    blocks = {part["blocks"].sum(), len(edges) - 1, len(last_energies)}
    if edges[-1] != len(part["energy"]) or len(blocks) > 1:
        raise ValueError("its histograms do not add up")
    formulas, first = [unpack_formula(stored) for stored in part.values["families"]], 0
    arrays = arrays_of(part.values["columns"])
    unread = {name: part[array] for name, array in arrays.items()}
    all_draws = part.arrays.get("importance_draws", np.zeros(len(part["family"]), int))
    all_log_z = part.arrays.get("importance_log_z", np.full(len(part["family"]), np.nan))
    rows = zip(part["family"], part["controls"], part["blocks"], all_draws, all_log_z, strict=True)
    for index, (family, controls, count, draws, log_z) in enumerate(rows):
        own, bounds = slice(first, first + count), edges[first : first + count + 1]
        entries = slice(bounds[0], bounds[-1])
        sums, size = {}, bounds[-1] - bounds[0]
        for name in (name for name in unread if part[f"has_{arrays[name]}"][index]):
            rows_here, unread[name] = np.split(unread[name], [size])
            sums[name] = rows_here.reshape(size, rows_here.shape[1])
        counted = part["energy"][entries], part["count"][entries], bounds - bounds[0]
        yield Stage(
            weight_of(formulas[family], controls[~np.isnan(controls)]),
            BlockHistogram(*counted, sums),
            last_energies[own],
            {name: values[own] for name, values in observed.items()},
            draws=int(draws),
            log_z=float(log_z),
        )
        first += count
