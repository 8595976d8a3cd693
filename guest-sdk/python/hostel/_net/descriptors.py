"""The numbers that stand for open sockets, and waiting until they are ready."""

import errno
import itertools
import time
from abc import ABC, abstractmethod
from enum import Enum, auto

from wit_world.imports import hostel_clocks_monotonic_clock as clock
from wit_world.imports.hostel_io_poll import Pollable, poll

from .errors import os_error
from .resources import drop

FIRST = 1 << 20
"""Far above the C library's numbers for files. None is used twice."""

_LONGEST_WAIT = 1 << 62  # In nanoseconds.


class Event(Enum):
    READ = auto()
    WRITE = auto()


class Endpoint(ABC):
    """What a descriptor stands for. No method blocks."""

    descriptors = 0

    @abstractmethod
    def is_ready(self, event: Event) -> bool:
        """Do what can be done, and return whether the operation would now succeed or fail."""

    @abstractmethod
    def pollables(self, event: Event) -> list[Pollable]:
        """Return what to wait for before asking again, after `is_ready` has said no."""

    @abstractmethod
    def close(self) -> None: ...

    def why_stuck(self) -> str | None:
        """Explain why there are no `pollables`, if there is more to say than that."""
        return None


class Table:
    """The open descriptors.

    It owns the endpoints, and so keeps them from the garbage collector, which would release
    their resources in any order.
    """

    def __init__(self) -> None:
        self._endpoints: dict[int, Endpoint] = {}
        self._numbers = itertools.count(FIRST)
        self.was_used = False
        """Tells the main loop that what it waits for may have changed."""
        self.used: set[int] = set()
        """The open descriptors among those that were used."""

    def __contains__(self, descriptor: int) -> bool:
        return descriptor in self._endpoints

    def __getitem__(self, descriptor: int) -> Endpoint:
        endpoint = self._endpoints.get(descriptor)
        if endpoint is None:
            raise os_error(errno.EBADF)
        self.was_used = True
        self.used.add(descriptor)
        return endpoint

    def forget_use(self) -> None:
        self.was_used = False
        self.used.clear()

    def add(self, endpoint: Endpoint) -> int:
        descriptor = next(self._numbers)
        self._endpoints[descriptor] = endpoint
        endpoint.descriptors += 1
        return descriptor

    def duplicate(self, descriptor: int) -> int:
        return self.add(self[descriptor])

    def close(self, descriptor: int) -> None:
        endpoint = self[descriptor]
        del self._endpoints[descriptor]
        self.used.discard(descriptor)
        endpoint.descriptors -= 1
        if not endpoint.descriptors:
            endpoint.close()


table = Table()


class Deadline:
    """The end of a timeout in seconds, or of none."""

    def __init__(self, timeout: float | None) -> None:
        self._end: int | None = None
        if timeout is not None:
            self._end = time.monotonic_ns() + round(min(timeout * 1e9, _LONGEST_WAIT))

    def wait(self, interests: list[tuple[Endpoint, Event]]) -> bool:
        """Block until an endpoint may be ready or the time is up. Return false if it was up."""
        left = None if self._end is None else self._end - time.monotonic_ns()
        if left is not None and left <= 0:
            return False
        pollables = [each for endpoint, event in interests for each in endpoint.pollables(event)]
        if left is None and not pollables:
            reasons = filter(None, (endpoint.why_stuck() for endpoint, _ in interests))
            reason = next(reasons, "nothing is under way that could end it")
            raise os_error(errno.EDEADLK, f"This would wait for ever: {reason}")
        if left is None:
            poll(pollables)
        elif pollables:
            timer = clock.subscribe_duration(left)
            poll([*pollables, timer])
            drop(timer)
        else:
            time.sleep(left / 1e9)
        return True
