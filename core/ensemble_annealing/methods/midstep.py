"""What a checkpoint holds besides a method's state: the journal, and the seconds that are used."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from ..arrays import Floats
from ..compiled.clock import working_time
from ..execution import spending
from ..execution.allowance import Allowance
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


def add_to(run: Any, journal: Journal | None, phase: str, allowance: Allowance) -> None:
    """To a run or a map that can be resumed. Its `calls` and `spent` then include the journal's."""
    values: dict[str, Any] = {"seconds_used": working_time() - allowance.began}
    if journal and journal.entries:
        values["spent"], since, latest = run.spent, journal.since, journal.entries[-1].account
        more = {"calls": latest.calls - since.calls, "sweeps": latest.sweeps - since.sweeps}
        vars(run)["spent"] = spending.summed(
            run.spent, {phase: more | {"seconds": journal.seconds}}
        )
        if hasattr(run, "calls"):
            vars(run)["calls"] += more["calls"]
    vars(run)["_state"] = partial(_packed, run._state, values, journal and _frozen(journal))


def spent_of(run: Any) -> Spent:
    """Until its latest whole step."""
    dataset = run._state() if callable(run._state) else run._state
    return dataset.values.get("spent", run.spent)


def take_up(method: Any, dataset: Dataset, afresh: bool) -> None:
    """Gives a resumed method its journal, and what is left of its seconds unless `afresh`."""
    runner, values = method._runner, dataset.values
    if not afresh:
        runner.allowance = Allowance(runner.allowance.goal, float(values.get("seconds_used", 0)))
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
        dataset.put_part("resume", _packed(Dataset, {}, _frozen(self.journal)))
        write_atomically(path, encode(dataset))


def _frozen(journal: Journal) -> Journal:
    """A memo goes on growing, and all else stays as it is."""
    entries = (
        entry._replace(value=Answers(entry.value.known)) if isinstance(entry.value, Memo) else entry
        for entry in journal.entries
    )
    return Journal(journal.since, entries, journal.seconds)


def _packed(pack: Any, values: Mapping[str, Any], journal: Journal | None) -> Dataset:
    dataset = pack()
    dataset.values |= values
    if journal and journal.entries:
        most = MOST_BYTES + MORE_BYTES_PER_SECOND * journal.seconds
        if part := pack_tree(journal.entries, most):
            part.values["seconds"] = journal.seconds
            dataset.put_part("journal", part)
    return dataset
