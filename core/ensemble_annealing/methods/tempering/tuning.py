"""A kernel's moves, tuned to every rung of a ladder."""

from collections.abc import Sequence
from typing import Any

from ...arrays import Floats
from ...ensembles.weight import Weight
from ...models.kernel import Kernel, TuningInput, Walkers


def tuned(
    kernel: Kernel,
    weights: Sequence[Weight],
    samples: Sequence[Walkers],
    previous: Sequence[Any] = (),
    acceptance: Floats | None = None,
    same_samples: bool = False,
) -> tuple[Any, ...]:
    """`acceptance` is (rungs, kinds of move), under the `previous` tunings."""
    last = (
        [(None, None)] * len(weights)
        if acceptance is None
        else zip(previous, acceptance, strict=True)
    )
    return tuple(
        kernel.tune(TuningInput(weight, sample, *before, same_samples))
        for weight, sample, before in zip(weights, samples, last, strict=True)
    )
