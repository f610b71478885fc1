"""The blocks of TB2J's `exchange.out`, each of which is one direction of a bond."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..text import Text
from .fields import number, numbers, words_in

ISOTROPIC, VECTOR, ANISOTROPIC, COMBINED = "J_iso", "DMI", "J_ani", "Combined J tensor"
BIQUADRATIC = "Jprime"

_TERM = re.compile(r"(?:\[\w+!\]\s*)?(j_iso(?=:)|dmi(?=:)|j_ani(?=:)|jprime|combined j tensor)")
_NAMES = {name.lower(): name for name in (ISOTROPIC, VECTOR, ANISOTROPIC, COMBINED, BIQUADRATIC)}
_CUT = "The file may be cut or altered."


@dataclass
class Block:
    line: int
    labels: list[str]
    shift: list[float]
    printed: str  # J_iso on the first line
    span: list[float]  # the vector from one atom to the other, and its length
    terms: dict[str, list[float]] = field(default_factory=dict)
    has_more: bool = False  # such as the share of each orbital, or dJ/dx


def read_blocks(text: Text, lines: Iterator[tuple[int, str]]) -> Iterator[Block]:
    block: Block | None = None
    terms_before: set[str] = set()
    rule = 0  # the line of a rule that still waits for its bond
    for line, content in lines:
        content = content.strip()
        if content.startswith("#"):
            continue
        if not content.strip("-"):
            rule = line
        elif rule or _is_bond(content):
            if block:
                terms_before = set(block.terms)
                yield block
            block, rule = _started(text, line, content), 0
        elif block:
            _add_term(text, block, line, content, lines)
    if rule:
        raise text.error("no bond follows this line, so the file is cut", rule)
    if block:
        if lacking := sorted(terms_before - set(block.terms)):
            problem = f"the last bond lacks {' and '.join(lacking)}, so the file is cut"
            raise text.error(problem, block.line)
        yield block


def _is_bond(content: str) -> bool:
    return content.count("(") == 2 and content.count(",") == 4 and ":" not in content


def _started(text: Text, line: int, content: str) -> Block:
    parts = re.split(r"[()]", content)
    if len(parts) != 5 or len(parts[0].split()) != 2:
        raise text.error(f"a bond must be `i j (R) J_iso (vector) distance`. {_CUT}", line)
    labels, shift, value, vector, distance = parts
    steps = numbers(text, line, shift, 3, "the shift R")
    span = numbers(text, line, f"{vector} {distance}", 4, "the vector with its distance")
    numbers(text, line, value, 1, ISOTROPIC)
    return Block(line, labels.split(), steps, words_in(value)[0], span)


def _add_term(
    text: Text, block: Block, line: int, content: str, lines: Iterator[tuple[int, str]]
) -> None:
    if not (found := _TERM.match(content.lower().replace("\t", " "))):
        block.has_more = True
        return
    name, rest = _NAMES[found[1]], content.partition(":")[2]
    if name in block.terms:
        raise text.error(f"the bond on line {block.line} has {name} twice. {_CUT}", line)
    if name == ISOTROPIC:
        numbers(text, line, rest, 1, name)
        block.terms[name] = [_finer(text, block, line, words_in(rest)[0])]
    elif name == BIQUADRATIC:
        block.terms[name] = []
    else:
        if name != VECTOR:
            rest = " ".join(next(lines, (line, ""))[1] for _ in range(3))
        if not rest.rstrip().endswith((")", "]")):
            raise text.error(f"{name} is not complete. {_CUT}", line)
        block.terms[name] = numbers(text, line, rest, 3 if name == VECTOR else 9, name)


def _finer(text: Text, block: Block, line: int, again: str) -> float:
    """J_iso is printed twice, and some versions give the two different digits."""
    value = number(text, block.line, block.printed)
    if again == block.printed:
        return value
    other, steps = number(text, line, again), (_last_digit(block.printed), _last_digit(again))
    if abs(value - other) > 0.51 * sum(steps):
        problem = f"J_iso is {other:g} here, but {value:g} on line {block.line}. {_CUT}"
        raise text.error(problem, line)
    return value if steps[0] <= steps[1] else other


def _last_digit(word: str) -> float:
    """What a 1 in the last place of this number is worth."""
    digits, _, exponent = word.lower().partition("e")
    power = int(exponent) if re.fullmatch(r"[-+]?\d{1,2}", exponent) else 0
    return 10.0 ** (power - len(digits.partition(".")[2]))
