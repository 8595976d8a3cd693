"""What replaces the functions of `select`."""

import errno
from collections.abc import Iterable
from select import POLLIN, POLLNVAL, POLLOUT, POLLPRI
from types import ModuleType
from typing import Protocol

from .descriptors import FIRST, Deadline, Event, table
from .errors import os_error

_EVENTS = {POLLIN: Event.READ, POLLOUT: Event.WRITE}


class HasFileno(Protocol):
    def fileno(self) -> int: ...


def adapt(module: ModuleType) -> None:
    vars(module).update(select=select, poll=Poll)


def _number(file: int | HasFileno) -> int:
    descriptor = file if isinstance(file, int) else file.fileno()
    if descriptor < 0:
        raise ValueError(f"file descriptor cannot be a negative integer ({descriptor})")
    return descriptor


def ready_events(descriptor: int, mask: int) -> int:
    if descriptor < FIRST:
        return mask & (POLLIN | POLLOUT)  # A file never has to be waited for.
    if descriptor not in table:
        return POLLNVAL
    endpoint = table[descriptor]
    return sum(bit for bit, event in _EVENTS.items() if mask & bit and endpoint.is_ready(event))


def _wait(masks: dict[int, int], timeout: float | None) -> dict[int, int]:
    deadline = Deadline(timeout)
    while True:
        ready = {each: bits for each, mask in masks.items() if (bits := ready_events(each, mask))}
        if ready or timeout == 0:
            return ready
        interests = [
            (table[each], event)
            for each, mask in masks.items()
            for bit, event in _EVENTS.items()
            if mask & bit
        ]
        if not deadline.wait(interests):
            return {}


def select[F: int | HasFileno](
    readers: Iterable[F], writers: Iterable[F], others: Iterable[F], timeout: float | None = None
) -> tuple[list[F], list[F], list[F]]:
    if timeout is not None and timeout < 0:
        raise ValueError("timeout must be non-negative")
    groups = {POLLIN: list(readers), POLLOUT: list(writers)}
    masks = dict.fromkeys(map(_number, others), 0)
    for bit, files in groups.items():
        for descriptor in map(_number, files):
            masks[descriptor] = masks.get(descriptor, 0) | bit
    ready = _wait(masks, timeout)
    if POLLNVAL in ready.values():
        raise os_error(errno.EBADF)
    readable, writable = (
        [file for file in files if ready.get(_number(file), 0) & bit]
        for bit, files in groups.items()
    )
    return readable, writable, []


class Poll:
    def __init__(self) -> None:
        self._masks: dict[int, int] = {}

    def register(self, file: int | HasFileno, mask: int = POLLIN | POLLPRI | POLLOUT) -> None:
        self._masks[_number(file)] = mask

    def modify(self, file: int | HasFileno, mask: int) -> None:
        if _number(file) not in self._masks:
            raise os_error(errno.ENOENT)
        self.register(file, mask)

    def unregister(self, file: int | HasFileno) -> None:
        del self._masks[_number(file)]

    def poll(self, milliseconds: float | None = None) -> list[tuple[int, int]]:
        timeout = None if milliseconds is None or milliseconds < 0 else milliseconds / 1000
        return list(_wait(self._masks, timeout).items())
