"""An order that the user names."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ...arguments import finite_numbers
from .bonds import as_tuples
from .hamiltonian import Hamiltonian


@dataclass(frozen=True)
class Ordering:
    """Names the order of a `Magnet`. Whatever it leaves out follows from the bonds.

    wave: a wave vector q, or a list of them. The pattern has the phase 2π q·n in the cell with the
        whole numbers n, so (0.5, 0) is stripes, and (0, 0) the same in every cell.
    signs: a weight for each site of the cell, such as (1, -1).
    axes: a direction of vector spins, or a list of them. Only these components count.
    """

    wave: Any = None
    signs: Any = None
    axes: Any = None
    # Of runs from before format 5: (modes, …) over a magnetic cell, which stay as they are.
    _weights: Any = field(default=None, repr=False)

    @property
    def _names_pattern(self) -> bool:
        """Over the sites, and not just the axes of the spins."""
        return bool(self.wave or self.signs)

    @classmethod
    def _checked(cls, order: Any, hamiltonian: Hamiltonian) -> Self:
        sites, components = hamiltonian.fields.shape
        axes = len(hamiltonian.lattice.size)
        if isinstance(order, str) and order.lower() == "uniform":
            order = cls(signs=[1] * sites)
        elif isinstance(order, str):
            raise ValueError(
                f'order must be "uniform", a wave vector or an Ordering, not {order!r}'
            )
        elif not isinstance(order, cls):
            order = cls(order)
        checked = {}
        for name, width in [("wave", axes), ("signs", sites), ("axes", components)]:
            if (given := getattr(order, name)) is not None:
                rows = np.atleast_2d(finite_numbers(f"the order's {name}", given))
                rows = rows[:, :2] if (name, width) == ("axes", 2) and rows.ndim == 2 else rows
                if (
                    rows.shape[1:] != (width,)
                    or not len(rows)
                    or (name != "wave" and not rows.any())
                ):
                    raise ValueError(
                        f"the order's {name} must have {width} numbers for this magnet"
                        f"{'' if name == 'wave' else ', not all of them 0'}, but is {given!r:.80}"
                    )
                checked[name] = as_tuples(rows)
        if order._weights is not None:
            checked["_weights"] = as_tuples(finite_numbers("weights", order._weights))
        return cls(**checked)
