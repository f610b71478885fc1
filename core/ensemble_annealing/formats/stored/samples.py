"""Samples as a dataset, and back."""

from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np

from ...arrays import Floats
from ...history import History
from ...samples.archive import Archive
from ...samples.histograms import BlockHistogram
from ...samples.samples import FiniteShare, Samples
from ...samples.stage import Stage
from ..dataset import Dataset
from .ensembles import pack_formula, unpack_formula, weight_of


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
    if moments := [each.moments for each in histograms if each.moments is not None]:
        part.put("ensemble", has_moments=[each.moments is not None for each in histograms])
        part.put(moments=np.concatenate(moments))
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
    has_moments = part.arrays.get("has_moments", np.zeros(len(part["family"]), bool))
    moments = part.arrays.get("moments", np.empty((0, 3)))
    all_draws = part.arrays.get("importance_draws", np.zeros(len(has_moments), int))
    all_log_z = part.arrays.get("importance_log_z", np.full(len(has_moments), np.nan))
    for family, controls, count, has_order, draws, log_z in zip(
        part["family"],
        part["controls"],
        part["blocks"],
        has_moments,
        all_draws,
        all_log_z,
        strict=True,
    ):
        own, bounds = slice(first, first + count), edges[first : first + count + 1]
        entries = slice(bounds[0], bounds[-1])
        histogram = BlockHistogram(
            part["energy"][entries], part["count"][entries], bounds - bounds[0]
        )
        if has_order:
            size = len(histogram.counts)
            histogram = replace(histogram, moments=moments[:size].reshape(size, 3))
            moments = moments[size:]
        yield Stage(
            weight_of(formulas[family], controls[~np.isnan(controls)]),
            histogram,
            last_energies[own],
            {name: values[own] for name, values in observed.items()},
            draws=int(draws),
            log_z=float(log_z),
        )
        first += count
