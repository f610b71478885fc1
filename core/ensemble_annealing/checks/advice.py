"""The warnings that several methods share, with what to do about them."""

from ..trust import AnnealingWarning, Doubt, UnfinishedWarning

UNSURE = " The result may be off by more than its error."
ENDINGS = {
    "interrupted": "was interrupted",
    "stopped": "was stopped",
    "unfinished": "has not finished and stands",
    "failed": "failed",
    "budget": "used up its budget",
    "stuck": "found no lower energy to move on to and ended",
    "limit": "reached the limit on the number of ensembles and ended",
}
_REMEDIES = {
    "stuck": "Try more walkers or sweeps, or an end that the system can reach.",
    "limit": "Try a larger divergence.",
    "budget": "Give it a larger one: refine(run, …) goes on from here.",
}


def early_end(stop_reason: str, place: str) -> Doubt | None:
    if stop_reason == "finished":
        return None
    remedy = _REMEDIES.get(stop_reason, "Let it run to its end for the whole result.")
    return UnfinishedWarning.doubt(
        f"The run {ENDINGS[stop_reason]} {place}. That is early, so what it would have sampled "
        "later is missing.",
        remedy,
    )


def shortfall(stop_reason: str, aim: str, beta: float, log_z: float, error: float) -> str:
    ending = "is still going" if stop_reason == "unfinished" else ENDINGS.get(stop_reason)
    reached = f"ln Z({beta:.4g}) = {log_z:.8g} ± {error:.2g}"
    return f"The run {ending or stop_reason}, short of {aim}. It reached {reached}."


def more_tempering(kind: type[AnnealingWarning], finding: str, error: float = 0.1) -> Doubt:
    tolerance = float(f"{error:.1g}") or 0.01
    remedy = (
        f"refine(run, tolerance={tolerance:g}) goes on until the error is that small, and holds."
    )
    return kind.doubt(finding, remedy, tolerance=tolerance)
