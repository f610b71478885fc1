"""The numbers and names on the lines of an exchange file."""

import re

from ..table import parse_number
from ..text import Text

LARGEST = 1e9  # of any number, so that products and sums stay finite

_GAP = re.compile(r"[\s,()\[\]]+|(?<=[\d.])(?=-)")  # a minus may take the place of a blank


def words_in(content: str) -> list[str]:
    return [word for word in _GAP.split(content) if word]


def number(text: Text, line: int, word: str) -> float:
    try:
        value: float | None = float(word)
    except ValueError:
        value = parse_number(word, ".")
    if value is None or not abs(value) <= LARGEST:
        problem = f"{short(word)!r} is not a finite number within ±{LARGEST:.0e}"
        raise text.error(problem, line)
    return value


def numbers(text: Text, line: int, content: str, count: int, what: str) -> list[float]:
    """Exactly `count` of them, whichever brackets and commas stand between."""
    values = [number(text, line, word) for word in words_in(content)]
    if len(values) != count:
        problem = f"{what} needs {counted(count, 'number')}, but has {len(values)}"
        raise text.error(f"{problem}. The file may be cut or altered.", line)
    return values


def short(word: str, most: int = 24) -> str:
    """A file's own text, made fit to be shown."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in word[:most])
    return shown + "…" if len(word) > most else shown


def listed(words: list[str], most: int = 6) -> str:
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return " and ".join([", ".join(words[:-1]), words[-1]]) if len(words) > 1 else words[0]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
