"""Plain moves of one walker's spins.

A move is a named tuple. `of(system)` makes it, or gives None where it does not apply. After a
`share` of the sweeps the driver calls its `move(terms, spins, walker)`, compiled. That makes the
changes which `accept` allows.
"""

from typing import Any

from .clusters import SwendsenWang
from .metropolis import Metropolis
from .swap import Swap

LOCAL_MOVES: list[Any] = [Metropolis, Swap]  # in place of a fast sweep
MOVES: list[Any] = [SwendsenWang]  # beside any sweep, unless the model is `plain`
