"""The range and the ladder that were asked for, checked before any long work."""

import math
from dataclasses import dataclass

from .options import ResultOptions, numbers

MOST_REPLICAS = 5000  # the stated limit of `ladder`

Range = tuple[float, float]


@dataclass(frozen=True)
class Request:
    betas: Range | None
    temperatures: Range | None
    swap_rate: float | None
    replicas: int | None

    @classmethod
    def checked(cls, options: ResultOptions) -> "Request":
        betas = pair("--beta-range", options.beta_range)
        temperatures = pair("--temperature-range", options.temperature_range)
        if betas and temperatures:
            raise ValueError("give --beta-range or --temperature-range, not both")
        if temperatures and min(temperatures) <= 0:
            raise ValueError(f"--temperature-range must lie above 0, not at {min(temperatures):g}")
        if options.swap_rate is not None and not 0 < options.swap_rate < 1:
            raise ValueError(f"--swap-rate must lie between 0 and 1, not {options.swap_rate:g}")
        if options.replicas is not None and not 2 <= options.replicas <= MOST_REPLICAS:
            raise ValueError(
                f"--replicas must be from 2 to {MOST_REPLICAS:,}, not {options.replicas:,}"
            )
        if options.swap_rate and options.replicas:
            raise ValueError("give --swap-rate or --replicas, not both")
        return cls(betas, temperatures, options.swap_rate, options.replicas)

    def check_for_a_map(self) -> None:
        if self.swap_rate or self.replicas:
            raise ValueError("--swap-rate and --replicas do not apply to a phase diagram")
        if self.betas and min(self.betas) < 0:
            raise ValueError("--beta-range must not reach below 0 for a phase diagram")

    def beta_range(self, sampled: Range, boltzmann: float = 1.0) -> Range:
        """Ascending."""
        if self.temperatures:
            low, high = sorted(1 / (boltzmann * each) for each in self.temperatures)
            return low, high
        return (min(self.betas), max(self.betas)) if self.betas else sampled


def pair(flag: str, words: list[str] | None) -> Range | None:
    if words is None:
        return None
    ends = numbers(flag, words)
    if len(ends) != 2 or ends[0] == ends[1] or not all(map(math.isfinite, ends)):
        raise ValueError(f"{flag} must be a pair of two different finite numbers, not {ends}")
    return ends[0], ends[1]
