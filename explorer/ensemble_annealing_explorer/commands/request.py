"""The range and the ladder that were asked for, checked before any long work."""

from dataclasses import dataclass

from ensemble_annealing.checks import number_between, number_pair, whole_number
from ensemble_annealing.schedules.ladder import MOST_REPLICAS

from .options import ResultOptions, numbers

Range = tuple[float, float]


@dataclass(frozen=True)
class Request:
    betas: Range | None
    temperatures: Range | None
    swap_rate: float | None
    replicas: int | None

    @classmethod
    def checked(cls, options: ResultOptions) -> "Request":
        betas = _pair("--beta-range", options.beta_range)
        temperatures = _pair("--temperature-range", options.temperature_range)
        if betas and temperatures:
            raise ValueError("give --beta-range or --temperature-range, not both")
        if temperatures:
            number_between("--temperature-range", min(temperatures))
        if options.swap_rate is not None:
            number_between("--swap-rate", options.swap_rate, 0, 1)
        if options.replicas is not None:
            whole_number("--replicas", options.replicas, 2, MOST_REPLICAS)
        if options.swap_rate and options.replicas:
            raise ValueError("give --swap-rate or --replicas, not both")
        return cls(betas, temperatures, options.swap_rate, options.replicas)

    def beta_range(self, sampled: Range, boltzmann: float = 1.0) -> Range:
        """Ascending."""
        if self.temperatures:
            low, high = sorted(1 / (boltzmann * each) for each in self.temperatures)
            return low, high
        return (min(self.betas), max(self.betas)) if self.betas else sampled


def _pair(flag: str, words: list[str] | None) -> Range | None:
    return None if words is None else number_pair(flag, numbers(flag, words))
