"""Checkpoints from the middle of a step: the state before it, if there is one, and its journal."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from ..arrays import Floats
from ..execution import spending
from ..execution.journal import Entry, Journal
from ..execution.runner import Account
from ..execution.spending import Spent
from ..execution.trails import Trail
from ..formats.dataset import Dataset
from ..models.kernel import Chains, Walkers
from ..models.memo import Memo
from ..models.model import Model
from ..samples.histograms import BlockHistogram
from ..stored.trees import pack_tree, unpack_tree
from .diagram.chains import Sampled
from .tempering.batches import Batch
from .tempering.replicas import Replicas

# A journal that is larger than this takes less time to make again than to write.
MOST_BYTES, MORE_BYTES_PER_SECOND = 2**25, 1e7


class Answers(NamedTuple):
    """A `Memo` at one moment."""

    known: dict[bytes, Any]


_KINDS = Entry, Account, Trail, Chains, Walkers, Batch, BlockHistogram, Replicas, Sampled
_RECORDS: dict[str, Any] = {kind.__name__: kind for kind in _KINDS} | {"Answers": Memo}


def add_to(run: Any, journal: Journal, phase: str) -> None:
    """To a run or a map that can be resumed. Its `calls` and `spent` then include the journal's."""
    since, latest, before = journal.since, journal.entries[-1].account, run.spent
    more = {"calls": latest.calls - since.calls, "sweeps": latest.sweeps - since.sweeps}
    vars(run)["spent"] = spending.summed(before, {phase: more | {"seconds": journal.seconds}})
    if hasattr(run, "calls"):
        vars(run)["calls"] += more["calls"]
    vars(run)["_state"] = partial(_packed, run._state, _frozen(journal), spent=before)


def spent_of(run: Any, dataset: Dataset) -> Spent:
    """Until its latest whole step, whose state is in the dataset."""
    return dataset.values.get("spent", run.spent)


def take_up(method: Any, dataset: Dataset) -> None:
    """Gives a resumed method the journal that is stored with its state."""
    values = dataset.values
    if "journal" in values:
        since = method._state.account if method.begun else method._at_start
        entries = unpack_tree(dataset.part("journal"), _RECORDS)
        method._journal = Journal(since, entries, float(values["journal"]["seconds"]))


@dataclass(frozen=True, eq=False)
class Unbegun:
    """A run of a user's model before its first ensemble. It has no result, but can be saved."""

    request: Mapping[str, Any]
    model: Model
    fingerprint: Floats
    seed: int
    journal: Journal

    def save(self, path: str | os.PathLike[str]) -> None:
        from ..formats.netcdf import encode, write_atomically  # with xarray, which is slow to load

        dataset = Dataset({**self.request, "begun": False, "seed": self.seed})
        dataset.values |= {"model": repr(self.model), "effort": vars(self.model.effort)}
        dataset.put(model_fingerprint=self.fingerprint)
        dataset.put_part("resume", _packed(Dataset, _frozen(self.journal)))
        write_atomically(path, encode(dataset))


def _frozen(journal: Journal) -> Journal:
    """A memo goes on growing, and all else stays as it is."""
    entries = (
        entry._replace(value=Answers(entry.value.known)) if isinstance(entry.value, Memo) else entry
        for entry in journal.entries
    )
    return Journal(journal.since, entries, journal.seconds)


def _packed(pack: Callable[[], Dataset], journal: Journal, **values: Any) -> Dataset:
    dataset = pack()
    dataset.values |= values
    if part := pack_tree(journal.entries, MOST_BYTES + MORE_BYTES_PER_SECOND * journal.seconds):
        part.values["seconds"] = journal.seconds
        dataset.put_part("journal", part)
    return dataset
