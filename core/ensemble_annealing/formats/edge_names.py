"""The usual names of an edge's two nodes and of its weight, in tables and in networkx."""

import re
from collections.abc import Sequence

from .reading import listed

_NODE = r"(?:node|vertex|site|spin|var|variable|qubit|atom|index|idx|id)*"
_PAIRS = [
    *(("source", "target"), ("source", "destination"), ("source", "dest"), ("source", "sink")),
    *(("src", "dst"), ("src", "dest"), ("src", "tgt"), ("origin", "destination")),
    *(("from", "to"), ("start", "end"), ("tail", "head"), ("first", "second")),
    *(("i", "j"), ("u", "v"), ("row", "col"), ("row", "column"), ("rows", "cols")),
    *(("1", "2"), ("a", "b"), ("n1", "n2"), ("v1", "v2"), ("i1", "i2"), ("s1", "s2")),
]
# A name of the second kind counts only if there is none of the first.
_WEIGHTS = (
    r"(edge)?weights?|wt|[wjq](ij|uv)?|bias(es)?|couplings?|quadratic",
    r"val(ue)?s?|data|costs?|strength|coef(f|ficient)?|interaction|exchange",
)
_FIELDS = r"h[ij]?|(local|external)?fields?|linear"
_COUNTERS = r"|unnamed\d*|(edge|row|bond)?(id|index|idx|no|nr|number)?|level\d|key"
_REMARKS = r"label|name|type|kind|colou?r|group|comment|notes?|time(stamp)?|date|year"


def _bare(name: object) -> str:
    """In small letters, and without a unit or punctuation."""
    return re.sub(r"(?<=\w)\s*[(\[].*|[\W_]", "", str(name).lower())


def is_field(name: object) -> bool:
    return bool(re.fullmatch(_FIELDS, _bare(name)))


def is_weight(name: object) -> bool:
    return any(re.fullmatch(pattern, _bare(name)) for pattern in _WEIGHTS)


def is_counter(name: object) -> bool:
    """An index has no name if pandas wrote it."""
    return bool(re.fullmatch(_COUNTERS, _bare(name)))


def is_remark(name: object) -> bool:
    """Whether it is plainly not a weight, even if it is a number."""
    return is_counter(name) or bool(re.fullmatch(_REMARKS, _bare(name)))


def node_pairs(labels: Sequence[str]) -> list[tuple[int, int]]:
    """All pairs of columns that are named like the two ends of an edge."""
    bare = [_bare(label) for label in labels]
    cores = [re.sub(rf"^{_NODE}|{_NODE}$", "", name) for name in bare]
    pairs = []
    for one, other in _PAIRS:
        third = {"b": "c"}.get(other, other.replace("2", "3"))
        if third != other and third in cores:  # they name the columns of a matrix
            continue
        firsts, seconds = (
            [c for c, core in enumerate(cores) if core == end] for end in (one, other)
        )
        if other == "j" and len(firsts) == 1 and len(seconds) == 2:  # `i j J`
            i = firsts[0]
            alike = [c for c in seconds if labels[c].islower() == labels[i].islower()]
            seconds = alike if len(alike) == 1 else [i + 1] if i + 1 == seconds[0] else seconds
        pairs += [(first, second) for first in firsts for second in seconds]
    # `a b` and the like say less than `source target` does.
    return [pair for pair in pairs if bare[pair[0]] not in ("a", "1")] or pairs


def weights_among(names: Sequence[object]) -> list[int]:
    """The places of the names that are most like a weight's."""
    for pattern in _WEIGHTS:
        if found := [k for k, name in enumerate(names) if re.fullmatch(pattern, _bare(name))]:
            return found
    return []


def weight_attribute(names: Sequence[object]) -> object:
    """Which of the numbers that networkx keeps with an edge is its weight. By default `weight`."""
    candidates = [names[k] for k in weights_among(names)]
    if "weight" in names or not (others := [name for name in names if not is_remark(name)]):
        return "weight"
    if len(candidates) != 1:
        raise ValueError(
            f"cannot tell the weight of an edge among its attributes {listed(others)}. Call the "
            "right one `weight`, or give each edge a `weight` of 1."
        )
    return candidates[0]
