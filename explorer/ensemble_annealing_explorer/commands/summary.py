"""The summary for people and for programs."""

import json
import math
from collections.abc import Iterator
from typing import Any

Summary = dict[str, Any]


def summary_rows(summary: Summary) -> Iterator[tuple[str, str]]:
    """(label, text) for the terminal and the report."""
    unit = "" if summary["unit"] == "reduced" else f" {summary['unit']}"
    yield from _origin(summary)
    log_z = summary["log_z"]
    start = log_z.get("relative_to")
    relative = f", relative to {_place(start, unit)}" if start else ""
    yield "ln Z", _estimate(log_z, "", unit) + relative
    energy = energy_name(summary)
    yield f"Mean {energy}", _estimate(summary["mean_energy"], unit, unit)
    yield f"Lowest {energy}", f"{summary['lowest_energy']:.12g}{unit}"
    if "largest_cut" in summary:
        yield "Largest cut", f"{summary['largest_cut']:.15g}"
    per_k = " k_B" if unit else ""
    if peak := summary["heat_capacity_peak"]:
        yield "Heat capacity peak", _estimate(peak, per_k, unit)
    else:
        yield "Heat capacity", _estimate(summary["heat_capacity"], per_k, unit) + "; no clear peak"
    for label, key in (("Present ladder", "present_ladder"), ("Suggested ladder", "ladder")):
        if (ladder := summary.get(key)) and ladder["swap_rates"]:
            yield label, _ladder(ladder, unit)


def energy_name(summary: Summary) -> str:
    return "U + pV" if summary.get("energy") == "U + pV" else "energy"


def as_json(summary: Summary) -> str:
    """Strict JSON, with null for what is infinite or unknown."""
    return json.dumps(_plain(summary), indent=2, allow_nan=False) + "\n"


def with_error(value: float, error: float) -> str:
    """To the second digit of the error."""
    if not 0 < 1e-12 * abs(value) < error < math.inf:
        return f"{value:.10g} ± {error:.2g}"
    decimals = 1 - math.floor(math.log10(error))
    if not -6 <= decimals <= 8:
        digits = max(decimals + math.floor(math.log10(abs(value))), 0)
        return f"{value:.{digits}e} ± {error:.1e}"
    shown = max(decimals, 0)
    return f"{round(value, decimals):.{shown}f} ± {round(error, decimals):.{shown}f}"


def _origin(summary: Summary) -> Iterator[tuple[str, str]]:
    if summary["method"] == "reweight":
        yield "Energies", summary["system"]
        for key, text in summary["read"].items():
            yield key.replace("_", " ").capitalize(), text
        effective = f"worth {summary['effective_samples']:,.0f} independent ones"
        yield "Samples", f"{summary['samples']:,}, {effective}"
        return
    seeds = summary["seeds"]
    yield "System", summary["system"]
    if summary["method"] == "merge":
        yield "Runs", f"{len(seeds):,} merged, with {summary['ensembles']:,} ensembles in all"
    else:
        ensembles = f"{summary['ensembles']:,} ensembles of {summary['ensemble']}"
        yield "Run", f"{ensembles}, {summary['stop_reason']}"
    yield from effort_rows(summary)


def effort_rows(summary: Summary) -> Iterator[tuple[str, str]]:
    yield "Seed", ", ".join(map(str, summary["seeds"]))
    if spent := summary.get("spent"):
        yield "Spent", ", ".join(f"{_work(each)} on {phase}" for phase, each in spent.items())


def _work(spent: Summary) -> str:
    unit = "calls" if spent["calls"] >= spent["sweeps"] else "sweeps"
    return f"{spent[unit]:,} {unit}"


def _estimate(estimate: Summary, suffix: str, unit: str) -> str:
    return f"{with_error(estimate['value'], estimate['error'])}{suffix} at {_place(estimate, unit)}"


def _place(place: Summary, unit: str) -> str:
    beta, temperature = place["beta"], place["temperature"]
    if unit:
        return f"{temperature:.5g} K"
    return f"β = {beta:.4g}" + (f" (T = {temperature:.4g})" if beta > 0 else "")


def _ladder(ladder: Summary, unit: str) -> str:
    betas, kelvin, rates = ladder["betas"], ladder["temperatures"], ladder["swap_rates"]
    span = (
        f"{kelvin[-1]:.5g} to {kelvin[0]:.5g} K"
        if unit
        else f"β = {betas[0]:.4g} to {betas[-1]:.4g}"
    )
    extremes = " to ".join(dict.fromkeys(f"{rate:.2f}" for rate in (min(rates), max(rates))))
    return f"{len(betas):,} replicas from {span}, swap rate {extremes}"


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
