"""Models whose energy is linear in one number: E = E₀ − value × M.

M is the quantity conjugate to that number. For a field it is the total magnetisation.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..arguments import number_pair, say_where
from ..arrays import Floats, States
from .identity import fingerprint, matching, same_order
from .kernel import ORDER, Kernel, completed
from .memo import Memo
from .model import Model, checked_model, count_sites
from .spins.controls import drives_order, varied
from .spins.ising import Ising
from .spins.lattice import Lattice
from .spins.magnet import Magnet

Observable = Callable[[States], Floats]
PROBES = 16  # random states on which two models are compared
INNER = 0.137, 0.618, 0.859  # shares of the range, of which none is a round number
# Nominal seconds for each number in a state: to sum its spins, and to find two energies.
SUMMING, EVALUATING = 2e-9, 2e-8


@dataclass(frozen=True, eq=False)
class Member:
    """The model at one value, and how its states are measured."""

    value: float
    model: Model
    kernel: Kernel
    split: Callable[..., tuple[Floats, Floats]]  # E₀ and M, of states with energies
    orders: tuple[Observable, ...]
    records_order: bool  # whether its own order parameter is the family's

    def points(self, states: States, energies: Floats, order: Floats | None, memo: Memo) -> Floats:
        """(4, states): E₀, M, the order parameter and its square.

        Unless a kernel has recorded it, the order is the strongest that the family has anywhere.
        """
        if order is None:
            order = np.max([np.zeros(len(states)), *(each(states) for each in self.orders)], axis=0)
        return np.array([*self.split(states, energies, memo), order, order**2])


class Family:
    """`control` is "field", "anisotropy" or "control", as in `phase_diagram`."""

    def __init__(self, given: Any, control: str, values: Any, most_sites: int) -> None:
        if isinstance(given, Ising):
            given = Magnet(Lattice("square", given.shape), plain=given.plain)
        self.given, self.control = given, control
        self.low, self.high = sorted(number_pair(control, values))
        self._make, self._conjugate = _maker(given, control)
        self._made: dict[float, Model] = {}
        self._members: dict[float, Member] = {}
        self.first = first = self.model_at(self.low)
        sites = count_sites(first, first.random_states(1, np.random.default_rng(0))[0])
        if sites > most_sites:
            raise ValueError(
                f"a map takes at most {most_sites:,} sites, since its ensembles grow in number as "
                f"the sites do, but this model has {sites:,}. find_transition takes larger ones."
            )
        inner = [self.low + share * (self.high - self.low) for share in INNER]
        self._probes = self.first.random_states(PROBES, np.random.default_rng(0))
        self._by_ends = partial(_by_ends, first, self.model_at(self.high), self.low, self.high)
        self._check(inner)
        self.order_is_driven, self._orders = self._orders_at([self.low, *inner, self.high])
        self.cold_beta = max(abs(model.scales.beta) for model in self._made.values())
        self.fingerprint, state = fingerprint(first), self._probes[0]
        self.measuring_cost = 2e-7 + state.size * (SUMMING if self._conjugate else EVALUATING)

    @property
    def has_order(self) -> bool:
        return bool(self._orders)

    @cached_property
    def doubts(self) -> list[Any]:
        """The first thing that a magnet holds against its own lattice, at either end."""
        models = (self.model_at(value) for value in (self.low, self.high))
        return [d for model in models if isinstance(model, Magnet) for d in model._doubts()][:1]

    @cached_property
    def spreads(self) -> Floats:
        """Of E₀ and of M among a few random states; infinite where those do not differ."""
        allowed = self._probes[self.first.energies(self._probes) < np.inf]
        spreads = (
            np.ptp(self._by_ends(allowed, None, Memo()), axis=1) if len(allowed) else np.zeros(2)
        )
        return np.where(spreads > 0, spreads, np.inf)

    @property
    def shown(self) -> Model:
        """The model that stands for all."""
        return self.given if isinstance(self.given, Model) else self.first

    def model_at(self, value: float) -> Model:
        if value not in self._made:
            try:
                self._made[value] = checked_model(self._make(value))
            except Exception as error:
                say_where(error, f"at {self.control} = {value:g}")
                raise
        return self._made[value]

    def at(self, value: float) -> Member:
        if value not in self._members:
            model = self.model_at(value)
            own = len(self._orders) == 1 and same_order(self._orders[0], model, self._probes)
            self._members[value] = Member(
                value,
                model,
                completed(model.kernel()),
                partial(_by_sum, self._conjugate, value) if self._conjugate else self._by_ends,
                tuple(each.observables[ORDER] for each in self._orders),
                own,
            )
        return self._members[value]

    def check_energies(self, value: float, found: Floats, expected: Floats, size: Any) -> None:
        """Refuse energies that lie off the line through those at other values.

        `size` is that of the numbers which went into `expected`, and so sets its rounding.
        """
        with np.errstate(invalid="ignore"):
            agree = (found == expected) | (np.abs(found - expected) <= 1e-6 * np.max(size))
        if not agree.all():
            state = agree.argmin()
            raise ValueError(
                f"the energy is not linear in the {self.control}: at {value:g} a state has "
                f"E = {found[state]:.8g}, where a straight line gives {expected[state]:.8g}. Map "
                "a number in which it is linear: for E = E₀ − x² M, that is x²."
            )

    def check_same(self, states: States, places: Floats, stored_fingerprint: Floats) -> None:
        """Refuse to go on from a map with another prior, or another E₀ or M for these states."""
        same = (states.shape[1:], states.dtype) == (self._probes.shape[1:], self._probes.dtype)
        same &= matching(self.fingerprint, stored_fingerprint)
        if self.first._stored() is None:  # the user's function may be slow
            states, places = (each[:: len(states) // PROBES + 1] for each in (states, places))
        for value in (self.low, self.high) if same else ():
            margin = 1e-5 * (np.abs(places) @ (1, abs(value))).max()
            found = self.model_at(value).energies(states)
            same &= np.allclose(found, places @ (1, -value), 0, margin)
        if not same:
            raise ValueError(
                f"this is a map of another model, or a damaged one: {self.shown} does not have its "
                "states and energies"
            )

    def _check(self, inner: list[float]) -> None:
        for value in (self.high, *inner):
            model = self.model_at(value)
            states = model.random_states(PROBES, np.random.default_rng(0))
            alike = math.isclose(model.log_volume, self.first.log_volume)
            if not (alike and np.array_equal(states, self._probes)):
                raise ValueError(
                    f"the {self.control} may change the energy alone, but {self.first} at "
                    f"{self.low:g} and {model} at {value:g} have different states or priors"
                )
        low, high = (self.model_at(end).energies(self._probes) for end in (self.low, self.high))
        sizes = np.abs(np.append(low, high))
        for value, share in zip(inner, INNER, strict=True):
            found = self.model_at(value).energies(self._probes)
            expected = (1 - share) * low + share * high
            self.check_energies(value, found, expected, sizes[sizes < np.inf].max(initial=0))

    def _orders_at(self, values: list[float]) -> tuple[bool, list[Model]]:
        """Whether a field drives them all, and a model for each order. Free ones come first."""
        models = [self.model_at(v) for v in values if ORDER in self.model_at(v).observables]
        kinds: list[list[Model]] = []
        for model in models:
            same = (kind for kind in kinds if same_order(kind[0], model, self._probes))
            if (kind := next(same, None)) is None:
                kinds.append(kind := [])
            kind.append(model)
        free = [kind[0] for kind in kinds if not any(map(_is_driven, kind))]
        return bool(kinds and not free), free or [kind[0] for kind in kinds]


def _maker(given: Any, control: str) -> tuple[Callable[[float], Model], Observable | None]:
    """The model at any value; and M, if there is a quicker way to it than by two energies."""
    if control == "control":
        if isinstance(given, Model) or not callable(given):
            raise ValueError(
                "with control=, model must be a function from that number to a Model, such as "
                f"lambda j2: Magnet(lattice, exchange=(1, j2)), not {given!r:.80}"
            )
        return given, None
    if callable(given) and not isinstance(given, Model):
        raise ValueError(f"the range of a function's number is given as control=, not {control}=")
    if not isinstance(checked_model(given), Magnet):
        raise ValueError(
            f"{control}= needs a Magnet, and {given} is none. For any other model, give a function "
            "that makes it from a number, and the range of that number as control=(low, high)."
        )
    return varied(given, control)


def _is_driven(model: Model) -> bool:
    return isinstance(model, Magnet) and drives_order(model)


def _by_sum(
    conjugate: Observable, value: float, states: States, energies: Floats, memo: Memo
) -> tuple[Floats, Floats]:
    conjugates = conjugate(states)
    return energies + value * conjugates, conjugates


def _by_ends(
    first: Model, last: Model, low: float, high: float, states: States, energies: Any, memo: Memo
) -> tuple[Floats, Floats]:
    """Never from the walker's own energy, whose rounding would differ from column to column."""
    at_low = first._energies(states, memo.part("low"))
    with np.errstate(invalid="ignore"):
        conjugates = (at_low - last._energies(states, memo.part("high"))) / (high - low)
    if not np.isfinite(conjugates).all():
        raise ValueError(
            "the energy is not linear in the control: a state that is allowed at one value has "
            "E = +inf at another"
        )
    return at_low + low * conjugates, conjugates
