"""The main loop's selector, which leaves idle sockets to the host, so that they slow no turn."""

import selectors
from collections.abc import Callable
from functools import partial
from select import POLLIN, POLLNVAL, POLLOUT

from wit_world.imports.hostel_io_poll import Pollable

from .._net.descriptors import Event, table
from .._net.select_module import HasFileno, ready_events
from .._watches import Watch

_EVENTS = {
    selectors.EVENT_READ: (POLLIN, Event.READ),
    selectors.EVENT_WRITE: (POLLOUT, Event.WRITE),
}


class WatchingSelector(selectors.PollSelector):
    def __init__(self, on_ready: Callable[[], object]) -> None:
        super().__init__()
        self.is_driven = False
        """Whether the host can call back between turns. If not, `select` asks all and may block."""
        self._on_ready = on_ready
        self._watches: dict[int, dict[Pollable, Watch]] = {}
        # The descriptors that no watch is known to cover.
        self._unwatched: set[int] = set()

    def register(
        self, fileobj: int | HasFileno, events: int, data: object = None
    ) -> selectors.SelectorKey:
        return self._changed(super().register(fileobj, events, data))

    def modify(
        self, fileobj: int | HasFileno, events: int, data: object = None
    ) -> selectors.SelectorKey:
        return self._changed(super().modify(fileobj, events, data))

    def unregister(self, fileobj: int | HasFileno) -> selectors.SelectorKey:
        key = super().unregister(fileobj)
        self._unwatched.discard(key.fd)
        self._watch(key.fd, [])
        return key

    def _changed(self, key: selectors.SelectorKey) -> selectors.SelectorKey:
        self._unwatched.add(key.fd)
        table.was_used = True
        return key

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        return self.ready() if self.is_driven else super().select(timeout)

    def ready(self) -> list[tuple[selectors.SelectorKey, int]]:
        found = []
        for key in self._unwatched_keys():
            events = sum(
                bit
                for bit, (mask, _) in _EVENTS.items()
                if key.events & bit and ready_events(key.fd, mask) & (mask | POLLNVAL)
            )
            if events:
                found.append((key, events))
        return found

    def watch_all(self) -> None:
        """Have the host call back for every socket. Call it when none is `ready`."""
        for key in self._unwatched_keys():
            endpoint = table[key.fd]
            events = (event for bit, (_, event) in _EVENTS.items() if key.events & bit)
            waits = [endpoint.pollables(event) for event in events]
            self._watch(key.fd, [pollable for pollables in waits for pollable in pollables])
            # Otherwise what it waits for is the use of another descriptor.
            if all(waits) and endpoint.descriptors == 1:
                self._unwatched.discard(key.fd)
        table.forget_use()

    def _unwatched_keys(self) -> list[selectors.SelectorKey]:
        keys = self.get_map()
        self._unwatched.update(descriptor for descriptor in list(table.used) if descriptor in keys)
        return [keys[descriptor] for descriptor in sorted(self._unwatched)]

    def _watch(self, descriptor: int, pollables: list[Pollable]) -> None:
        old = self._watches.pop(descriptor, {})
        new = {
            each: old.pop(each)
            if each in old
            else Watch(each, partial(self._fire, descriptor, each))
            for each in dict.fromkeys(pollables)
        }
        for watch in old.values():
            watch.cancel()
        if new:
            self._watches[descriptor] = new

    def _fire(self, descriptor: int, pollable: Pollable) -> None:
        del self._watches[descriptor][pollable]
        self._changed(self.get_key(descriptor))
        self._on_ready()

    def close(self) -> None:
        for descriptor in list(self._watches):
            self._watch(descriptor, [])
        super().close()
