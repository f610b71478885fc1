"""Reasons to distrust a result, as sentences and as Python warnings."""

import inspect
import warnings
from collections.abc import Mapping
from typing import Any


class Doubt(str):
    """An entry of `Run.warnings`: a string that also knows its parts.

    category: the class of Python warning as which it is raised.
    finding: what was seen, without the advice.
    advice: the arguments of the run to change, such as {"sweeps": 400}. An ensemble is given by
        the name of its class, and a tolerance can also be had from `refine`.
    """

    category: "type[AnnealingWarning]"
    finding: str
    advice: Mapping[str, Any]


class AnnealingWarning(UserWarning):
    """A result may be further from the truth than its stated error."""

    @classmethod
    def doubt(cls, finding: str, remedy: str = "", /, **advice: Any) -> Doubt:
        """A message of this kind. `remedy` puts the `advice` into words.

        finding: a sentence that says what was seen.
        """
        message = Doubt(f"{finding} {remedy}".strip())
        message.category, message.finding, message.advice = cls, finding, advice
        return message


class EquilibrationWarning(AnnealingWarning):
    """The samples may not be in equilibrium: walkers lag, are trapped, or disagree."""


class TwoPhasesWarning(AnnealingWarning):
    """Two phases coexist, and walkers rarely cross between them."""


class OverlapWarning(AnnealingWarning):
    """Neighbouring ensembles share too few samples to be tied together."""


class MissedWeightWarning(AnnealingWarning):
    """Part of the weight may lie where the run did not or could not go."""


class UnfinishedWarning(AnnealingWarning):
    """The run ended before the end of its path, or short of its tolerance."""


class ExtrapolationWarning(AnnealingWarning):
    """A result was asked for at a β that the samples do not reach."""


class FewStatesWarning(AnnealingWarning):
    """Few stored states are typical of the β at which an average or a sample was asked for."""


class OrderWarning(AnnealingWarning):
    """The lattice does not suit the magnet's order, or that order is not well known."""


class InputWarning(AnnealingWarning):
    """A file may not hold the numbers that its author meant."""


class CheckpointWarning(AnnealingWarning):
    """A checkpoint could not be written."""


def warn(message: str) -> None:
    """Warn at the line of the user's code that led here."""
    level, frame = 1, inspect.currentframe()
    ours = __package__, "contextlib"  # whose decorators lie between
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ours:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, getattr(message, "category", AnnealingWarning), stacklevel=level)
