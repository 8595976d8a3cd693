"""Callbacks for WASI pollables."""

from collections.abc import Callable

from wit_world.imports import hostel_io_event_loop as host
from wit_world.imports.hostel_io_poll import Pollable

from ._errors import HostelError, call_host
from ._registry import APPLICATION_ID, Registry


class Watch:
    """Calls `callback` once when the pollable is ready. A worker gets a `HostelError`."""

    def __init__(self, pollable: Pollable, callback: Callable[[], object]) -> None:
        self.callback = callback
        self._token = watches.add(self)
        try:
            call_host(host.watch, APPLICATION_ID, self._token, pollable)
        except HostelError:
            watches.pop(self._token)
            raise

    def cancel(self) -> None:
        watches.discard(self._token)
        host.unwatch(self._token)


watches = Registry[Watch]()
