"""A loop that never blocks: it takes a few turns at a time, in callbacks from the host."""

from asyncio import Handle, TimerHandle
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .. import _tasks
from .._context import Timer, post
from .._net.descriptors import table
from .._registry import APPLICATION_ID
from .loop import EventLoop
from .selector import WatchingSelector

# Calls get their chance after this many turns, or seconds.
_MAX_TURNS = 16
_MAX_SLICE = 0.002

_LONGEST_DELAY = 24 * 60 * 60
_AT_ONCE = float("-inf")


class DrivenLoop(EventLoop):
    # Of `asyncio.BaseEventLoop`, which has them for subclasses that join another loop.
    _ready: deque[Handle]
    _scheduled: list[TimerHandle]
    _selector: WatchingSelector
    _run_once: Callable[[], None]
    _run_forever_setup: Callable[[], None]
    _run_forever_cleanup: Callable[[], None]

    def __init__(self) -> None:
        super().__init__(WatchingSelector(self.take_turns))
        self._alarm: tuple[float, Timer] | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        self._run_forever_setup()
        self._selector.is_driven = True
        try:
            yield
        finally:
            self._selector.is_driven = False
            self._run_forever_cleanup()

    def is_driven(self) -> bool:
        """Return whether the running task gives the host its turn when it waits."""
        return self.is_running() and self._selector.is_driven

    def take_turns(self) -> None:
        """Run what is ready, and some of what that makes ready."""
        end = self.time() + _MAX_SLICE
        with self.running():
            for _ in range(_MAX_TURNS):
                self._run_once()
                if not self._ready or self.time() > end:
                    break

    def schedule(self) -> None:
        """Ask the host for a callback when there is next something to do."""
        if _tasks.is_worker or self.is_closed():
            return
        if self._ready or (table.was_used and self._selector.ready()):
            self._set_alarm(_AT_ONCE)
            return
        if table.was_used:
            self._selector.watch_all()
        self._set_alarm(self._scheduled[0].when() if self._scheduled else None)

    def _set_alarm(self, when: float | None) -> None:
        if self._alarm:
            if self._alarm[0] == when:
                return
            self._alarm[1].cancel()
            self._alarm = None
        if when is not None:
            delay = min(max(when - self.time(), 0), _LONGEST_DELAY)
            self._alarm = when, post(APPLICATION_ID, delay, self._on_alarm)

    def _on_alarm(self) -> None:
        self._alarm = None
        if not self.is_closed():
            self.take_turns()
