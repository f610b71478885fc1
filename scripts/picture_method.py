"""Make the pictures of docs/method.md, from the events of the run that is printed there.

python scripts/picture_method.py assets/manual

Exact answers are drawn in grey for comparison. They never enter the run.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import rel_entr

import ensemble_annealing as ea

DIVERGENCE = 0.5  # far above the default, so that one step is large enough to see
SHOWN = 9  # the ensemble whose four steps are shown
LATTICES = 5  # of the ten walkers
WINDOW = (-420, 60)  # the energies in the pictures of the steps
NEW, OLD, MARK = "teal", "0.65", "darkorange"
EXACT = {"color": "0.85", "linewidth": 6, "label": "exact"}


def blank(height: float = 3.4) -> Figure:
    return Figure(figsize=(6, height), layout="constrained")


def shares(event: ea.Event) -> np.ndarray:
    return event.counts / event.counts.sum()


def histogram(axis: Axes, event: ea.Event, colour: str, label: str | None = None) -> None:
    style = {"color": colour, "alpha": 0.5, "linewidth": 0, "label": label}
    axis.fill_between(event.energies, shares(event), step="mid", **style)
    axis.set(xlabel="energy E", ylabel="share of the samples")


def with_walkers(states: np.ndarray, energies: np.ndarray, earlier: list[ea.Event]) -> Axes:
    """Some walkers' lattices, above all their energies and the earlier histograms."""
    names = list(range(LATTICES))
    axes = blank(4.2).subplot_mosaic([names, ["below"] * LATTICES], height_ratios=[1, 2.2])
    for name in names:
        axes[name].imshow(states[name], cmap="bone", vmin=-1.4, vmax=1.2)
        axes[name].set(xticks=[], yticks=[])
        axes[name].set_title(f"E = {energies[name]:g}".replace("-", "−"), size="medium")
    axis = axes["below"]
    for event in earlier:
        label = "earlier ensembles" if event is earlier[0] else None
        axis.plot(event.energies, shares(event), color=OLD, linewidth=1, label=label)
    heights = 0.003 + 0.004 * np.array([(energies[:i] == e).sum() for i, e in enumerate(energies)])
    axis.plot(energies, heights, "o", color=MARK, markeredgecolor="white", label="the ten walkers")
    axis.set(xlim=WINDOW, ylim=(0, 0.085), xlabel="energy E", ylabel="share of the samples")
    return axis


def temperatures() -> Figure:
    exact, figure = ea.Ising(4).exact_dos(), blank(3)
    left, right = figure.subplots(1, 2)
    grid = np.linspace(0.8, 10.5, 200)
    right.plot(grid, exact.heat_capacity(1 / grid), color=OLD)
    for temperature, colour in {2: "navy", 3.5: NEW, 10: MARK}.items():
        p, label = exact.distribution(1 / temperature), f"T = {temperature}"
        left.plot(exact.energies, p, ".-", color=colour, label=label)
        right.plot(temperature, exact.heat_capacity(1 / temperature), "o", color=colour)
    left.set(xlabel="energy E", ylabel="probability p(E)")
    right.set(xlabel="temperature T", ylabel="heat capacity C")
    left.legend()
    return figure


def window(events: list[ea.Event], exact: ea.DensityOfStates) -> Figure:
    figure, event = blank(3.8), events[4]
    above, below = figure.subplots(2, 1, sharex=True, height_ratios=[3, 2])
    seen = np.isin(exact.energies, event.energies)
    above.plot(exact.energies, exact.log_g, **EXACT)
    above.plot(exact.energies[seen], exact.log_g[seen], color=NEW, linewidth=3, label="visited")
    above.set(xlim=(-525, 100), ylabel="ln g(E)")
    histogram(below, event, NEW, f"β = {event.controls['beta']:.2f}")
    below.set(ylabel="share of\nthe samples", ylim=(0, None))
    above.legend()
    below.legend(loc="upper left")
    return figure


def draw(events: list[ea.Event]) -> Figure:
    drawn = events[SHOWN].drawn
    axis = with_walkers(drawn.states, drawn.energies, events[:SHOWN])
    axis.legend(loc="upper left")
    return axis.figure


def equilibrate(events: list[ea.Event]) -> Figure:
    event = events[SHOWN]
    axis = with_walkers(event.states, event.walker_energies, events[:SHOWN])
    histogram(axis, event, NEW, f"new ensemble, β = {event.controls['beta']:.2f}")
    axis.legend(loc="upper left")
    return axis.figure


def estimate(events: list[ea.Event], exact: ea.DensityOfStates) -> Figure:
    figure = blank()
    axis = figure.subplots()
    axis.plot(exact.energies, exact.log_g, **EXACT)
    for index, colour in {SHOWN: NEW, SHOWN - 1: "navy", 0: MARK}.items():
        dos = events[index].dos
        label = f"from {index + 1} histograms" if index else "from the first histogram"
        axis.plot(dos.energies, dos.log_g, "o-", color=colour, markevery=[0], label=label)
    axis.set(xlim=(-525, 100), xlabel="energy E", ylabel="ln g(E)")
    axis.legend()
    return figure


def choose(events: list[ea.Event]) -> Figure:
    figure, dos = blank(3.2), events[SHOWN].dos
    left, right = figure.subplots(1, 2)
    beta, chosen = events[SHOWN].controls["beta"], events[SHOWN + 1].controls["beta"]
    trials, present = beta + (chosen - beta) * np.linspace(0, 1.4, 50), dos.distribution(beta)
    left.plot(trials, [rel_entr(dos.distribution(b), present).sum() for b in trials], color=NEW)
    left.axhline(DIVERGENCE, color=OLD, linestyle=":", label=f"D = {DIVERGENCE}")
    left.plot(chosen, DIVERGENCE, "o", color=MARK, label="the next β")
    left.set(xlabel="β that is tried", ylabel="relative entropy")
    left.legend(loc="upper left")
    right.plot(dos.energies, present, color=NEW, label=f"present, β = {beta:.2f}")
    label = f"next, β = {chosen:.2f}"
    right.plot(dos.energies, dos.distribution(chosen), "--", color=MARK, label=label)
    right.set(xlim=(-400, -100), ylim=(0, 0.07), xlabel="energy E", ylabel="probability p(E)")
    right.legend()
    return figure


def whole_run(events: list[ea.Event], exact: ea.DensityOfStates) -> Figure:
    figure, betas = blank(3), np.array([event.controls["beta"] for event in events])
    axis, grid = figure.subplots(), np.linspace(0, 1, 200)[1:]
    axis.plot(grid, np.sqrt(exact.heat_capacity(grid)) / grid, **EXACT)
    means = [shares(event) @ event.energies for event in events]
    spreads = [
        np.sqrt(shares(e) @ (e.energies - m) ** 2) for e, m in zip(events, means, strict=True)
    ]
    axis.vlines(betas, 0, spreads, color=NEW, linewidth=1)
    axis.plot(betas, spreads, "o", color=NEW, markersize=4, label="the run's ensembles")
    axis.set(xlabel="inverse temperature β", ylabel="standard deviation of E", ylim=(0, None))
    axis.legend()
    return figure


def errors(dos: ea.DensityOfStates, exact: ea.DensityOfStates) -> Figure:
    figure, betas = blank(3), np.linspace(0, 1, 101)
    axis, error = figure.subplots(), dos.log_z_error(betas)
    for times, shade, label in [(2, "0.92", "two errors"), (1, "0.8", "one error")]:
        axis.fill_between(betas, -times * error, times * error, color=shade, label=label)
    axis.plot(betas, dos.log_z(betas) - exact.log_z(betas), color=NEW, label="this run")
    axis.set(xlabel="inverse temperature β", ylabel="ln Z − exact ln Z")
    axis.legend(loc="lower left")
    return figure


def make_pictures(folder: Path) -> None:
    model = ea.Ising(16)
    annealer = ea.Annealer(model, ea.Canonical(beta=(0, 1)), divergence=DIVERGENCE, seed=1)
    events, exact = list(annealer), model.exact_dos()
    figures = {
        "temperatures": temperatures(),
        "window": window(events, exact),
        "draw": draw(events),
        "equilibrate": equilibrate(events),
        "estimate": estimate(events, exact),
        "choose": choose(events),
        "whole-run": whole_run(events, exact),
        "errors": errors(annealer.result().dos, exact),
    }
    for name, figure in figures.items():
        figure.savefig(folder / f"method-{name}.png")


if __name__ == "__main__":
    make_pictures(Path(sys.argv[1]))
