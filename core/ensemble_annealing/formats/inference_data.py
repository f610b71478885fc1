"""Samples in the form that ArviZ reads."""

from typing import Any

from ..arrays import States


def to_arviz(states: States, names: tuple[str, ...]) -> Any:
    """One chain, with a variable for each name, or else a single one called "state"."""
    try:
        import arviz
    except ImportError:
        raise ImportError("to_arviz needs ArviZ: pip install arviz") from None
    chain = states[None]
    posterior = {name: chain[..., i] for i, name in enumerate(names)} or {"state": chain}
    if int(arviz.__version__.partition(".")[0]) < 1:
        return arviz.from_dict(posterior=posterior)
    return arviz.from_dict({"posterior": posterior})
