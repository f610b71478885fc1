"""What the columns beside the energy show of the ensemble, in a table that records no settings."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Floats
from .canonical import Effect, doubt
from .labels import Quantity, kind_of, quantity_of
from .reading import Barostat, Reading, listed
from .units import length_unit_in, unit_of_column, volume_unit_in

# In the canonical ensemble, the total energy varies more than the potential energy does.
CONSERVED = 0.3  # the ratio of their spreads, below which there can have been no thermostat
FEWEST_ROWS = 20  # to tell that from chance

Columns = dict[Quantity, list[tuple[str, Floats]]]  # the label and the values of each


def read_other_columns(
    reading: Reading,
    labels: Sequence[str],
    read: Callable[[Sequence[int]], Floats],
    column: int,
    energies: Floats,
) -> Floats | None:
    """Note any sign of another ensemble. Returns each row's volume, if the columns give it.

    read: gives whole columns by their indices. `column` is that of `energies`.
    """
    if re.search(r"(?i)\+ *p[ *]?v", labels[column]):  # its writer has seen to that
        return None
    columns = _read(labels, read, column, reading)
    if kind_of(labels[column]) in ("potential", "energy"):
        _check_for_a_thermostat(reading, columns, labels[column], energies)
    for label, values in columns.get("atoms", []):
        if np.ptp(values):
            doubt(reading, Effect.INEXACT, f"a varying {label:.40}")
    for quantity in ("density", "length", "cell"):
        varying = [label for label, values in columns.get(quantity, []) if np.ptp(values)]
        if varying and not reading.barostats:
            reading.barostats.append(Barostat(f"a box that varies ({listed(varying[:3])})"))
    if len(volumes := columns.get("volume", [])) == 1:
        label, values = volumes[0]
        reading.volume_labels, reading.volume_unit = [label], volume_unit_in(label)
        return values
    if any(np.ptp(values) for _, values in volumes):
        reading.barostats.append(Barostat("several volumes that vary"))
    if len(sides := columns.get("length", [])) == 3:
        reading.volume_labels = [label for label, _ in sides]
        lengths = [length_unit_in(label) or 0.0 for label in reading.volume_labels]
        reading.volume_unit = float(np.prod(lengths)) or None
        return np.prod([values for _, values in sides], axis=0)
    return None


def _read(
    labels: Sequence[str], read: Callable[[Sequence[int]], Floats], column: int, reading: Reading
) -> Columns:
    """A fault in these columns does not keep the energies from being read."""
    wanted = {c: kind for c, label in enumerate(labels) if (kind := quantity_of(label))}
    if kind_of(labels[column]) == "potential":  # beside which V is not another one
        wanted |= {c: "volume" for c, label in enumerate(labels) if label.strip() == "V"}
    wanted.pop(column, None)
    if "total" in wanted.values():
        wanted = {c: kind for c, kind in wanted.items() if kind != "kinetic"}
    columns: Columns = {}
    try:
        for c, values in zip(wanted, read(list(wanted)) if wanted else (), strict=True):
            columns.setdefault(wanted[c], []).append((labels[c], values))
    except ValueError as error:
        if not set(wanted.values()) <= {"total", "kinetic"}:
            reading.warnings.append(f"Whether the volume was constant is not known: {error}.")
    return columns


def _check_for_a_thermostat(
    reading: Reading, columns: Columns, label: str, energies: Floats
) -> None:
    others = columns.get("total") or columns.get("kinetic")
    if not others or len(energies) < FEWEST_ROWS:
        return
    other, values = others[0]
    total = values if "total" in columns else values + energies
    if unit_of_column(other) == unit_of_column(label) and total.std() < CONSERVED * energies.std():
        finding = "no thermostat, or too weak a one (its total energy hardly varies)"
        doubt(reading, Effect.INEXACT, finding)
