"""What one visitor, and all of them together, may ask of this process."""

from collections.abc import Mapping
from typing import Any

import param

BOUND_BY = {name: name for name in ("size", "walkers", "sweeps")}
BOUND_BY |= {"replicas": "walkers", "exchanges": "sweeps"}


class Limits(param.Parameterized):
    """None leaves a setting the whole range of its control."""

    size = param.Integer(None, bounds=(2, None), doc="The largest side of a lattice.")
    walkers = param.Integer(None, bounds=(1, None), doc="The largest N.")
    divergence = param.Number(None, bounds=(0, 5), doc="The smallest D.")
    sweeps = param.Integer(None, bounds=(1, None), doc="The most sweeps in an ensemble.")
    upload = param.Number(None, bounds=(0, None), doc="The largest upload, in MB.")
    refining = param.Number(None, bounds=(0, None), doc="Seconds for a refinement or a search.")
    runs = param.Integer(40, bounds=(1, None), doc="Runs going at once; more wait in a queue.")
    visitors = param.Integer(100, bounds=(1, None), doc="Connected pages; more are turned away.")

    def __str__(self) -> str:
        words = {
            "size": "size up to {:,}",
            "walkers": "N up to {:,}",
            "divergence": "D down to {:g}",
            "sweeps": "{:,} sweeps",
            "upload": "uploads of {:g} MB",
            "refining": "refining for {:g} s",
            "runs": "{:,} runs at once",
            "visitors": "{:,} visitors",
        }
        values = self.param.values()
        return ", ".join(words[n].format(values[n]) for n in words if values[n] is not None)

    def check(self, values: Mapping[str, Any]) -> None:
        """Refuse settings that go past the limits."""
        for name, limit in BOUND_BY.items():
            value, most = values.get(name), getattr(self, limit)
            if None not in (value, most) and value > most:
                words = "N" if name == "walkers" else name
                raise ValueError(f"This server allows {words} up to {most:,}, not {value:,}.")
        if (value := values.get("divergence")) and value < (self.divergence or 0):
            raise ValueError(f"This server allows D down to {self.divergence:g}, not {value:g}.")

    @property
    def sites(self) -> int | None:
        return self.size and self.size**2

    def check_model(self, model: Any) -> None:
        """For one that came from a file, and not from the controls."""
        if self.sites and (sites := getattr(model, "sites", 0)) > self.sites:
            raise ValueError(f"This server allows at most {self.sites:,} spins, not {sites:,}.")

    def check_run(self, run: Any) -> None:
        """Before one that may have come from a file samples again."""
        self.check_model(run.model)
        if "walkers" in run.schedule and len(run.schedule):
            self.check({"walkers": int(run.schedule["walkers"].max())})

    def nearest(self, name: str, value: Any, bounds: tuple[float, float]) -> Any:
        """The allowed value of a setting that is closest to this one."""
        if value is None:
            return None
        (low, high), limit = bounds, getattr(self, name, None)
        if name == "divergence":
            return float(min(max(value, low, limit or low), high))
        return int(max(min(value, high, limit or high), low))


FOR_A_ROOM: dict[str, float] = {
    "size": 128,
    "walkers": 200,
    "divergence": 1e-4,
    "sweeps": 100_000,
    "upload": 100,
    "refining": 120,
}
LIMITS = Limits()
