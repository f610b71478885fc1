"""The pages of this server: which are connected, and which may yet come back for their run."""

import secrets
import threading

from .experiment import Experiment
from .limits import LIMITS

KEPT_SECONDS = 300
CLOSED_SECONDS = 60  # after a goodbye, which a page that is being reloaded says too


class Visit:
    """`token` is known to its browser tab alone, which gives it back after a reload."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.token = experiment, secrets.token_urlsafe(16)
        self.connected = self._moving = False
        self._expiry: threading.Timer | None = None

    def admit(self) -> bool:
        """When the page has connected. False if the server is full."""
        if not self.connected and not is_full():
            self.connected, VISITS[self.token] = True, self
        return self.connected

    def continues(self, token: str) -> bool:
        """Take over the run of the page that had this token, if it is still kept."""
        if (earlier := VISITS.get(token)) in (None, self):
            return False
        earlier.leave()
        if self.admit():
            if not earlier.experiment.preparing:  # or it has not followed its address yet
                self.experiment.take_over(earlier.experiment, earlier._moving)
            earlier.end()
        return True

    def leave(self, goodbye: bool = False) -> None:
        """The page is gone. Its run waits for a while, and uses no core meanwhile."""
        if not self.connected:
            return None if self.token in VISITS else self.end()
        seconds = CLOSED_SECONDS if goodbye and not is_full() else KEPT_SECONDS
        self.connected, self._moving = False, self.experiment.moving
        self.experiment.rest()
        self._expiry = threading.Timer(seconds, self.end)
        self._expiry.daemon = True
        self._expiry.start()
        away = [visit for visit in list(VISITS.values()) if not visit.connected]
        for visit in away[: -LIMITS.visitors]:
            visit.end()
        return None

    def end(self) -> None:
        self.connected = False
        VISITS.pop(self.token, None)
        if self._expiry:
            self._expiry.cancel()
        self.experiment.close()


def connected() -> int:
    return sum(visit.connected for visit in list(VISITS.values()))


def is_full() -> bool:
    return connected() >= LIMITS.visitors


VISITS: dict[str, Visit] = {}
