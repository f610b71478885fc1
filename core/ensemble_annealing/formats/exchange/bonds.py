"""Bonds as a file lists them, and the pairing of their two directions."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Integers
from ..text import Text

MOST_BONDS = 1_000_000
FARTHEST_SHIFT = 1_000
# Two directions of a bond may differ by these shares of that bond and of the strongest, together.
OWN_NOISE, COMMON_NOISE = 0.02, 0.001
NOTABLE = 1e-4  # of the strongest bond


@dataclass(frozen=True)
class Bonds:
    first: Integers
    second: Integers
    shifts: Integers  # (bonds, 3)
    exchange: Floats  # (bonds, 3, 3)
    lines: Integers

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, chosen: np.ndarray) -> "Bonds":
        parts = self.first, self.second, self.shifts, self.exchange, self.lines
        return Bonds(*(part[chosen] for part in parts))

    def vectors(self, cell: Floats, positions: Floats) -> Floats:
        return positions[self.second] + self.shifts @ cell - positions[self.first]


class BondList:
    """Gathers bonds line by line, in arrays that stay small."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self._places, self._exchange = array("q"), array("d")

    def add(
        self, line: int, first: int, second: int, shift: Sequence[float], matrix: Sequence[float]
    ) -> None:
        """matrix: nine numbers, row by row."""
        for step in shift:
            if step % 1 or abs(step) > FARTHEST_SHIFT:
                problem = f"a shift counts whole cells, within the limit of ±{FARTHEST_SHIFT:,}"
                raise self.text.error(f"{problem}, and cannot be {step:g}", line)
        if first == second and not any(shift):
            raise self.text.error("this bond joins a site to itself, with no shift", line)
        self._places.extend((line, first, second, *map(int, shift)))
        self._exchange.extend(matrix)
        check_count(self.text, len(self._places) // 6)

    def bonds(self) -> Bonds:
        if not self._places:
            raise self.text.error("it lists no bond, so no atom is magnetic. It may be cut.")
        places = np.array(self._places).reshape(-1, 6)
        exchange = np.array(self._exchange).reshape(-1, 3, 3)
        return Bonds(places[:, 1], places[:, 2], places[:, 3:], exchange, places[:, 0])


def check_count(text: Text, bonds: int) -> None:
    if bonds > MOST_BONDS:
        raise text.error(f"it lists more bonds than the limit of {MOST_BONDS:,}")


def matrix_of(isotropic: float, vector: Sequence[float] = (0.0, 0.0, 0.0)) -> list[float]:
    """The M, row by row, for which a·M·b = J a·b + D·a×b."""
    x, y, z = vector
    return [isotropic, z, -y, -z, isotropic, x, y, -x, isotropic]


def keys_of(first: Integers, second: Integers, shifts: Integers) -> Integers:
    """One number for each direction of a bond, among up to 2¹⁵ atoms."""
    keys = first * 2**15 + second
    for steps in shifts.T:
        keys = keys * (2 * FARTHEST_SHIFT + 1) + steps + FARTHEST_SHIFT
    return keys


def reverses(text: Text, bonds: Bonds) -> Integers:
    """Where each bond is listed in the other direction, or −1. Repeats are refused."""
    keys = keys_of(bonds.first, bonds.second, bonds.shifts)
    order = np.argsort(keys, kind="stable")
    same = np.flatnonzero(np.diff(keys[order]) == 0)
    if len(same):
        place = same[order[same + 1].argmin()]
        earlier, again = bonds.lines[order[place : place + 2]]
        raise text.error(f"this bond is repeated: it is on line {earlier} too", again)
    wanted = keys_of(bonds.second, bonds.first, -bonds.shifts)
    found = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    return np.where(keys[found] == wanted, found, -1)


def paired(text: Text, bonds: Bonds, rounding: float = 0.0) -> tuple[Bonds, list[str]]:
    """Each bond once, as the mean of J_ij(R) and J_ji(−R)ᵀ, and notes on their difference.

    rounding: the most that the printed digits can make them differ, in meV.
    """
    other = reverses(text, bonds)
    if (other < 0).any():
        raise text.error(
            "this bond is not listed in the other direction, with its atoms swapped and its shift "
            "reversed. The format has both, so the file is cut or altered.",
            bonds.lines[other.argmin()],
        )
    earlier = np.arange(len(bonds)) < other
    once, other = bonds[earlier], other[earlier]
    back = bonds.exchange[other].transpose(0, 2, 1)
    mean = (once.exchange + back) / 2
    gaps, sizes = abs(once.exchange - back).max(axis=(1, 2)), abs(mean).max(axis=(1, 2))
    beyond = gaps > rounding + OWN_NOISE * sizes + COMMON_NOISE * sizes.max()
    if beyond.any():
        bond = beyond.argmax()
        raise text.error(
            f"this bond and its other direction, on line {bonds.lines[other[bond]]}, differ by "
            f"{gaps[bond]:.3g} meV. One matrix must be the transpose of the other, so the file "
            "may be cut or altered.",
            once.lines[bond],
        )
    notes = []
    if gaps.max() > rounding + NOTABLE * sizes.max():
        notes.append(
            f"The two directions of a bond differ by up to {gaps.max():.2g} meV in the file, and "
            "their mean is used."
        )
    return replace(once, exchange=mean), notes
