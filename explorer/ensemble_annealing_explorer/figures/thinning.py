"""How much of a long run is drawn, so that the cost of a frame is bounded."""

from dataclasses import replace

from ensemble_annealing import Run

MOST_HISTOGRAMS = 24
MOST_STRIPES = 160
MOST_BINS = 1500


def coarse(run: Run) -> Run:
    dos = run.dos.coarse(MOST_BINS)
    return run if dos is run.dos else replace(run, dos=dos)


def spaced(count: int) -> list[int]:
    """Which of so many ensembles to show: every 2^k-th, so that most stay, and the last."""
    stride = 1 << max(2, (count // MOST_HISTOGRAMS).bit_length())
    return [*range(0, count - 1, stride), count - 1]


def striped(count: int) -> list[int]:
    """Like `spaced`, for pictures that have room for more."""
    stride = 1 << (count // MOST_STRIPES).bit_length()
    return [*range(0, count - 1, stride), count - 1]
