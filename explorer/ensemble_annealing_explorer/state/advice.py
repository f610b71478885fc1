"""A warning of the engine's in the page's words, with the change of settings that it advises."""

from typing import Any

from .limits import LIMITS
from .settings import NUMBERS, Settings


def finding_of(warning: str) -> str:
    """Without its remedy, which is in Python."""
    return getattr(warning, "finding", warning)


def changes_for(warning: str, settings: Settings) -> dict[str, Any]:
    """As much of the advice as the controls and the server's limits allow, and is not so yet."""
    advice, now = getattr(warning, "advice", {}), settings.values()
    changes = {
        name: LIMITS.nearest(name, value, settings.param[name].bounds)
        for name, value in advice.items()
        if name in NUMBERS and (isinstance(value, int | float) or (name, value) == ("sweeps", None))
    }
    if advice.get("ensemble") in list(settings.param.ensemble.names):
        changes["ensemble"] = advice["ensemble"]
    changes = {name: value for name, value in changes.items() if value != now[name]}
    if not changes and isinstance(tolerance := advice.get("tolerance"), float) and tolerance > 0:
        return {"tolerance": tolerance}
    return changes
