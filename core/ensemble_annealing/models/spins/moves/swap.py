"""Two random sites exchange their spins, which keeps the composition."""

from typing import NamedTuple, Self

from ....arrays import Floats
from ....compiled.streams import below
from ..rungs import Walker, accept
from ..system import System
from ..terms.plain import rise, set_spin, spin_at
from ..terms.terms import Terms


class Swap(NamedTuple):
    share: float = 1.0

    @classmethod
    def of(cls, system: System) -> Self | None:
        return cls() if system.fixed_composition else None

    def move(self, terms: Terms, spins: Floats, walker: Walker) -> None:
        for _ in range(len(spins)):
            i, j = below(walker.stream, len(spins)), below(walker.stream, len(spins))
            first, second = spin_at(terms, spins, i), spin_at(terms, spins, j)
            change = rise(terms, spins, i, second)
            set_spin(terms, spins, i, second)
            if accept(walker, change + rise(terms, spins, j, first)):
                set_spin(terms, spins, j, first)
                walker.changed[0] += 1
            else:
                set_spin(terms, spins, i, first)
