"""Running a method in a thread of its own."""

import threading
from collections.abc import Callable
from typing import Any, Self

from ..execution.runner import carry_on
from ..run import Run
from .method import Method


class _Stopped(BaseException):
    """Unwinds the worker from wherever it is in an ensemble."""


class BackgroundRun:
    """Runs an `Annealer` in a thread, and hands each event to the subscribers in that thread.

    Pausing and stepping never change the result. A subscriber that blocks slows the run down, and
    one that raises ends it. `error` then holds the exception, as it does for one from the model.

    annealer: an `Annealer`, or any other method that can be iterated.
    """

    def __init__(self, annealer: Method) -> None:
        if isinstance(annealer, type) or not hasattr(annealer, "between_slices"):
            raise ValueError(
                "BackgroundRun takes a method that has yet to be iterated, such as "
                f"Annealer(model), not {annealer!r:.80}"
            )
        self.annealer = annealer
        self.error: Exception | None = None
        self._subscribers: list[Callable[[Any], None]] = []
        self._changed = threading.Condition()
        self._paused = self._stopping = self._ended = self._waiting = False
        self._steps = 0  # events still allowed while paused
        self._thread = threading.Thread(target=self._work, name="background-run", daemon=True)

    @property
    def state(self) -> str:
        """One of "new", "running", "paused", "finished", "stopped" and "failed"."""
        if self._ended:
            stopped = self.annealer.stop_reason == "stopped"
            return "failed" if self.error else "stopped" if stopped else "finished"
        if self._paused:
            return "paused"
        return "running" if self._thread.ident else "new"

    def subscribe(self, callback: Callable[[Any], None]) -> Callable[[], None]:
        """Call `callback(event)` from now on. Returns a function that ends the subscription."""
        self._subscribers.append(callback)
        return lambda: self._subscribers.remove(callback)

    def start(self) -> Self:
        """Start the thread, unless it has started, and return at once."""
        with self._changed:
            if not self._thread.ident:
                self._thread.start()
        return self

    def pause(self) -> None:
        """Hold the run until `resume` or `step`."""
        self._set(paused=True, steps=0)

    def resume(self) -> None:
        """Go on after a pause, or start."""
        self._set(paused=False, steps=0)
        self.start()

    def step(self) -> None:
        """Let exactly one more event through, and stay paused."""
        with self._changed:
            self._set(paused=True, steps=self._steps + 1)
        self.start()

    def stop(self) -> None:
        """End the run within a slice of work. This does not wait for the thread; `wait` does."""
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        self.start()

    def wait(self, timeout: float | None = None) -> bool:
        """Until the run has ended or has come to rest in a pause. False if time ran out.

        timeout: in seconds; by default there is none.
        """
        with self._changed:
            rested = self._changed.wait_for(self._at_rest, timeout)
        if self._ended:
            self._thread.join()
        return rested

    def result(self, *, wait: bool = True) -> Run:
        """The run, once it has ended or paused; with `wait=False`, as far as it has come.

        If it failed, this raises its error, and `wait=False` still gives the run so far.
        """
        if wait and threading.current_thread() is not self._thread:
            self.wait()
            if self.error:
                raise self.error
        with self._changed:
            # Only one thread may make the first draws.
            while self._thread.ident and not (self.annealer.begun or self._ended):
                self._changed.wait(0.01)
            if not self.annealer.begun:
                return self.annealer.result(quiet=not wait)
        return self.annealer.result(quiet=not wait)

    def take_turn(self) -> bool:
        """For a subclass that shares the computer: whether the next slice of work may start.

        It is asked again until it says so, and should block only briefly, so that `stop` is heard.
        """
        return True

    def give_up_turn(self) -> None:
        """For a subclass: called in the worker when the run comes to rest in a pause, or ends."""

    def _at_rest(self) -> bool:
        held = self._waiting and self._paused and not self._steps and not self._stopping
        return self._ended or held or not self._thread.ident

    def _set(self, paused: bool, steps: int) -> None:
        with self._changed:
            self._paused, self._steps = paused, steps
            self._changed.notify_all()

    def _work(self) -> None:
        self.annealer.between_slices(self._hold)
        try:
            for event in self.annealer:
                self._hold()
                with self._changed:
                    self._steps = max(self._steps - 1, 0)
                for callback in list(self._subscribers):
                    callback(event)
        except _Stopped:
            self.annealer.end("stopped")
        except Exception as error:
            self.error = error
            self.annealer.end("failed")
        finally:
            self.annealer.between_slices(carry_on)
            self.give_up_turn()
            with self._changed:
                self._ended = True
                self._changed.notify_all()

    def _hold(self) -> None:
        """Block the worker while it is paused or has no turn, and unwind it if it is stopped."""
        while True:
            with self._changed:
                while self._paused and self.annealer.begun and not (self._steps or self._stopping):
                    self.give_up_turn()
                    self._waiting = True
                    self._changed.notify_all()
                    self._changed.wait()
                self._waiting = False
                if self._stopping:
                    raise _Stopped
            if self.take_turn():
                return
