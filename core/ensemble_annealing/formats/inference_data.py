"""Samples in the form that ArviZ reads."""

import re
from typing import Any

from ..arrays import States
from ..trust import InputWarning, warn

_AXES = ("chain", "draw", "sample")  # ArviZ's own, the last for both together


def to_arviz(states: States, names: tuple[str, ...]) -> Any:
    """One chain, with a variable for each name, or else a single one called "state"."""
    try:
        import arviz
    except ImportError:
        raise ImportError("to_arviz needs ArviZ: pip install arviz") from None
    chain = states[None]
    posterior = {name: chain[..., i] for i, name in enumerate(_allowed(names))} or {"state": chain}
    if int(arviz.__version__.partition(".")[0]) < 1:
        return arviz.from_dict(posterior=posterior)
    return arviz.from_dict({"posterior": posterior})


def _allowed(names: tuple[str, ...]) -> list[str]:
    """As ArviZ and its netCDF files can hold them. It warns of each change."""
    allowed: list[str] = []
    for name in names:
        new = re.sub(r"[/\x00-\x1f]|^\.?\Z", "_", name)
        while new in _AXES or new in allowed or (new != name and new in names):
            new += "_"
        allowed.append(new)
    if changes := [f"{a!r} is {b!r}" for a, b in zip(names, allowed, strict=True) if a != b]:
        finding = (
            "ArviZ keeps the names chain, draw and sample for itself, and netCDF allows no / in a "
            f"name. So there, {', '.join(changes)}."
        )
        warn(InputWarning.doubt(finding))
    return allowed
