"""What one visitor, and all of them together, may ask of this process."""

from collections.abc import Mapping
from typing import Any

import param


class Limits(param.Parameterized):
    """None leaves a setting the whole range of its control."""

    size = param.Integer(None, bounds=(2, None), doc="The largest side of a lattice.")
    walkers = param.Integer(None, bounds=(1, None), doc="The largest N.")
    divergence = param.Number(None, bounds=(0, 5), doc="The smallest D.")
    sweeps = param.Integer(None, bounds=(1, None), doc="The most sweeps in an ensemble.")
    upload = param.Number(None, bounds=(0, None), doc="The largest upload, in MB.")
    runs = param.Integer(40, bounds=(1, None), doc="Runs going at once; more wait in a queue.")
    visitors = param.Integer(100, bounds=(1, None), doc="Open tabs; more are turned away.")

    def check(self, values: Mapping[str, Any]) -> None:
        """Refuse settings that go past the limits."""
        for name, words in (("size", "a size"), ("walkers", "N"), ("sweeps", "sweeps")):
            value, most = values.get(name), getattr(self, name)
            if None not in (value, most) and value > most:
                raise ValueError(f"This server allows {words} of at most {most:,}, not {value:,}.")
        if (value := values.get("divergence")) and value < (self.divergence or 0):
            raise ValueError(
                f"This server allows D of at least {self.divergence:g}, not {value:g}."
            )

    def check_upload(self, size: int) -> None:
        """Refuse a file of so many bytes, if it is too large."""
        if self.upload is not None and size > 1e6 * self.upload:
            sizes = f"{self.upload:g} MB, not {size / 1e6:.3g} MB"
            raise ValueError(f"This server allows uploads of at most {sizes}.")


LIMITS = Limits()
