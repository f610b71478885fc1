"""What an exchange file says about a crystal, in one convention whichever program wrote it."""

from dataclasses import dataclass

from ...arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class ExchangeFile:
    """Spins are unit vectors, energies are in meV, and lengths in ångström.

    Each bond is here once, and adds −s_first·J·s_second, with `second` in the cell `shift` away.
    Each site adds −s·K·s.
    """

    name: str  # of the file
    cell: Floats  # (3, 3), rows are edges
    positions: Floats  # (sites, 3), of the magnetic atoms, in the file's order
    labels: tuple[str, ...]
    moments: Floats | None  # (sites,), sizes in μ_B
    anisotropy: Floats | None  # (sites, 3, 3), the symmetric K
    first: Integers  # (bonds,)
    second: Integers  # (bonds,)
    shifts: Integers  # (bonds, 3)
    exchange: Floats  # (bonds, 3, 3), the J; none is all zero
    spin: str  # "heisenberg", "xy" or "ising"
    notes: tuple[str, ...]  # what was read, in which convention, and what was left out
    doubts: tuple[str, ...]  # why the numbers may be wrong
