"""A magnet's order parameter and magnetisation, as the sums over spins that kernels record."""

import numpy as np

from .hamiltonian import Hamiltonian
from .order import Magnetisation, Order
from .patterns import Pattern
from .terms.terms import Terms


def recorded_orders(
    pattern: Pattern, hamiltonian: Hamiltonian, terms: Terms, uniform: str | None
) -> tuple[Order, Magnetisation | None]:
    """Of the spins as the terms count them. `uniform` names a magnetisation to record as well."""
    count, components = pattern.modes.shape[1:]
    # Sites with different moments belong to different sublattices.
    moments, kinds = np.unique(hamiltonian.site_moments, return_inverse=True)
    sublattices = pattern.sublattices * len(moments) + np.resize(kinds, terms.sites)
    numbers = (sublattices[:, None] * components + np.arange(components)).ravel()
    step, middle = 1.0, 0.0
    if len(terms.values):  # they count from the middle of their range, so 0 and 1 are symmetric
        step = np.ptp(hamiltonian.given_values) / np.ptp(terms.values)
        middle = (terms.values[0] + terms.values[-1]) / 2
    modes = pattern.modes.repeat(len(moments), axis=1).reshape(len(pattern.modes), -1)
    modes = modes * (step / terms.sites)
    order = Order.on(numbers, modes, middle * modes @ np.bincount(numbers, None, modes.shape[1]))
    if uniform is None:
        return order, None
    signed = uniform.endswith("_z")
    axes = hamiltonian.field_axis[None] if signed else np.eye(components)
    modes = np.einsum("s,ac->asc", np.tile(moments, count), axes).reshape(len(axes), -1) * (
        step / terms.sites
    )
    shift = signed * moments[-1] * np.abs(hamiltonian.values.astype(float)).max(initial=1.0)
    shifted = order._replace(modes=modes, offsets=np.full(len(modes), -shift))
    return order, Magnetisation(uniform, shifted, float(shift))
