"""What the readers of logs share, in which rows of numbers stand between other output."""

import math
from collections.abc import Iterator, Sequence

from ..reading import Reading, without_cut_line
from ..table import parse_number
from ..text import Text, most_numbers

MOST_LINES = 10_000_000
MOST_RUNS = 100_000

Terms = list[tuple[int, float]]  # the columns that add up to the energy, each with its factor


def log_lines(text: Text, reading: Reading) -> Iterator[tuple[int, str]]:
    text.check_length(MOST_LINES)
    text.check_words(most_numbers())
    return without_cut_line(text, reading).lines()


def finite(cell: str, text: Text, line: int) -> float:
    try:
        value: float | None = float(cell)
    except ValueError:
        value = parse_number(cell, ".")
    if value is None or not math.isfinite(value):
        raise text.error(f"{cell[:40]!r} is not a finite number", line)
    return value


def energy_terms(
    reading: Reading, labels: Sequence[str], wanted: str | int | None, *sums: dict[str, int]
) -> Terms:
    """The energy's own column, or else the first of `sums` for which all columns are there."""
    names = [label.lower() for label in labels]
    try:
        return [(reading.choose(labels, wanted), 1.0)]
    except ValueError:
        for signs in sums if wanted is None else ():
            if set(signs) <= set(names):
                terms = [(names.index(name), float(sign)) for name, sign in signs.items()]
                words = " ".join(f"{'+' if sign > 0 else '−'} {labels[c]}" for c, sign in terms)
                reading.column = words.removeprefix("+ ")
                reading.left_out.append("the other columns")
                return terms
        raise
