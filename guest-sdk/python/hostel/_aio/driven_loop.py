"""A loop that never blocks: it takes a few turns at a time, in callbacks from the host."""

import selectors
from asyncio import Handle, TimerHandle
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from wit_world.imports.hostel_io_poll import Pollable

from .. import _tasks
from .._context import Timer, post
from .._net.descriptors import Event, table
from .._registry import APPLICATION_ID
from .._watches import Watch
from .loop import EventLoop

# Calls get their chance after this many turns, or seconds.
_MAX_TURNS = 16
_MAX_SLICE = 0.002

_LONGEST_DELAY = 24 * 60 * 60
_AT_ONCE = float("-inf")
_EVENTS = {selectors.EVENT_READ: Event.READ, selectors.EVENT_WRITE: Event.WRITE}


class DrivenLoop(EventLoop):
    # Of `asyncio.BaseEventLoop`, which has them for subclasses that join another loop.
    _ready: deque[Handle]
    _scheduled: list[TimerHandle]
    _selector: selectors.BaseSelector
    _stopping: bool
    _run_once: Callable[[], None]
    _run_forever_setup: Callable[[], None]
    _run_forever_cleanup: Callable[[], None]

    def __init__(self) -> None:
        super().__init__()
        self._alarm: tuple[float, Timer] | None = None
        self._watches: dict[Pollable, Watch] = {}

    @contextmanager
    def running(self) -> Iterator[None]:
        self._run_forever_setup()
        try:
            yield
        finally:
            self._run_forever_cleanup()

    def take_turns(self) -> None:
        """Run what is ready, and some of what that makes ready."""
        end = self.time() + _MAX_SLICE
        with self.running():
            for _ in range(_MAX_TURNS):
                self._stopping = True  # So that the turn does not wait.
                self._run_once()
                if not self._ready or self.time() > end:
                    break

    def schedule(self) -> None:
        """Ask the host for a callback when there is next something to do."""
        if _tasks.is_worker or self.is_closed():
            return
        if self._ready or (table.was_used and self._selector.select(0)):
            self._set_alarm(_AT_ONCE)
            return
        if table.was_used:
            self._watch_sockets()
            table.was_used = False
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
        self._wake()

    def _watch_sockets(self) -> None:
        wanted = dict.fromkeys(
            pollable
            for key in list(self._selector.get_map().values())
            for bit, event in _EVENTS.items()
            if key.events & bit and key.fd in table
            for pollable in table[key.fd].pollables(event)
        )
        for pollable in [each for each in self._watches if each not in wanted]:
            self._watches.pop(pollable).cancel()
        for pollable in wanted:
            if pollable not in self._watches:
                self._watches[pollable] = Watch(pollable, partial(self._on_ready, pollable))

    def _on_ready(self, pollable: Pollable) -> None:
        del self._watches[pollable]
        table.was_used = True
        self._wake()

    def _wake(self) -> None:
        if not self.is_closed():
            self.take_turns()
