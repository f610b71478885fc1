"""The pages of this server: which are connected, and which may yet come back for their run."""

import secrets
import threading

from .experiment import Experiment
from .limits import LIMITS

KEPT_SECONDS = 300


class Visit:
    """`token` is known to its page alone, which gives it back when it reconnects."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.token = experiment, secrets.token_urlsafe(16)
        self.connected = False
        self._moving = False
        self._expiry: threading.Timer | None = None

    def admit(self) -> bool:
        """When the page has connected. False if the server is full."""
        if is_full():
            return False
        self._cancel_expiry()
        self.connected, VISITS[self.token] = True, self
        experiment = self.experiment
        if self._moving and (source := experiment.source):
            going = experiment.replay is not None or source.state != "finished"
            experiment.play() if going else experiment.poll()
        return True

    def continues(self, token: str) -> bool:
        """Take over the run of the page that had this token, if it is still kept.

        It stays kept under that token, since a slow page may need a second session to connect.
        """
        if (earlier := VISITS.get(token)) is None:
            return False
        earlier.interrupt()
        self.experiment.take_over(earlier.experiment)
        earlier.end()
        self.token, self._moving, VISITS[token] = token, earlier._moving, self
        self._keep()
        return True

    def interrupt(self) -> None:
        """The connection is gone. The run waits for a while, and uses no core meanwhile."""
        if not self.connected:
            return
        self.connected, self._moving = False, self.experiment.moving
        self.experiment.pause()
        self._keep()
        away = [visit for visit in list(VISITS.values()) if not visit.connected]
        for visit in away[: max(len(VISITS) - LIMITS.visitors, 0)]:
            visit.end()

    def leave(self) -> None:
        """The page is gone, and has not said goodbye."""
        self.interrupt() if VISITS.get(self.token) is self else self.end()

    def end(self) -> None:
        self.connected = False
        if VISITS.get(self.token) is self:
            del VISITS[self.token]
        self._cancel_expiry()
        self.experiment.close()

    def _keep(self) -> None:
        self._expiry = threading.Timer(KEPT_SECONDS, self.end)
        self._expiry.daemon = True
        self._expiry.start()

    def _cancel_expiry(self) -> None:
        if self._expiry:
            self._expiry.cancel()


def connected() -> int:
    return sum(visit.connected for visit in list(VISITS.values()))


def is_full() -> bool:
    return connected() >= LIMITS.visitors


VISITS: dict[str, Visit] = {}
