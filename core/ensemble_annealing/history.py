"""A list that grows without changing, for the frozen states of methods."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

Item = TypeVar("Item")


class History(Sequence[Item]):
    """`plus` gives a longer history, which shares this one's storage and so costs no copy."""

    def __init__(self, items: Iterable[Item] = ()) -> None:
        self._items = list(items)
        self._length = len(self._items)

    def plus(self, items: Iterable[Item]) -> "History[Item]":
        longer: History[Item] = History()
        outgrown = len(self._items) > self._length  # by a step that was then interrupted
        longer._items = self._items[: self._length] if outgrown else self._items
        longer._items.extend(items)
        longer._length = len(longer._items)
        return longer

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Item]:
        return islice(self._items, self._length)

    def __getitem__(self, index: Any) -> Any:
        chosen = range(self._length)[index]
        return self._items[chosen] if isinstance(chosen, int) else [self._items[k] for k in chosen]
