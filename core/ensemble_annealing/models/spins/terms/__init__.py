"""The energy of spins: its numbers in `terms`, and its formula in `plain` and in `vectorised`.

An on-site term is a named tuple with a `strength`, and a method `energy(x, y, z)` for one spin.
That is written in plain arithmetic, so that it serves for numbers, arrays and vectors alike.
"""

from typing import Any

from .anisotropy import Anisotropy

ON_SITE: dict[str, Any] = {"anisotropy": Anisotropy}  # by the keyword of `Magnet`
