"""The standard selector loop, less what needs threads."""

import asyncio
import socket
from asyncio.selector_events import BaseSelectorEventLoop
from collections.abc import Callable
from typing import Any

from .._net.descriptors import Event, table
from .._net.lookup import Lookup

_MAX_LOOKUPS = 4  # At once. Each holds two of the instance's resources.


class EventLoop(BaseSelectorEventLoop):
    def __init__(self, selector: Any = None) -> None:  # noqa: ANN401
        super().__init__(selector)
        # Coarser than a float's rounding, so that a timer is due when the host says so.
        self._clock_resolution = 1e-6
        self._lookups = asyncio.Semaphore(_MAX_LOOKUPS)

    # Only threads and signals wake a loop through its pipe.
    def _make_self_pipe(self) -> None:
        pass

    _close_self_pipe = _write_to_self = _make_self_pipe

    def run_in_executor[*A, T](
        self, executor: object, func: Callable[[*A], T], *args: *A
    ) -> asyncio.Future[T]:
        """Run the function on this thread in the next turn. All else waits until it returns."""
        future: asyncio.Future[T] = self.create_future()

        def run() -> None:
            if future.cancelled():
                return
            asyncio._set_running_loop(None)  # As on a thread, where `asyncio.run` works.
            try:
                future.set_result(func(*args))
            except Exception as error:
                future.set_exception(error)
            finally:
                asyncio._set_running_loop(self)

        self.call_soon(run)
        return future

    async def getaddrinfo(
        self,
        host: bytes | str | None,
        port: bytes | str | int | None,
        *,
        family: int = 0,
        type: int = 0,
        proto: int = 0,
        flags: int = 0,
    ) -> list[Any]:
        async with self._lookups:
            lookup = Lookup(host, port, family, type, flags)
            await self._finish(lookup)
        return [
            (socket.AddressFamily(found_family), socket.SocketKind(kind), *rest)
            for found_family, kind, *rest in lookup.result()
        ]

    async def _finish(self, lookup: Lookup) -> None:
        descriptor, is_done = table.add(lookup), asyncio.Event()
        try:
            if not lookup.is_ready(Event.READ):
                self.add_reader(descriptor, is_done.set)
                await is_done.wait()
        finally:
            self.remove_reader(descriptor)
            table.close(descriptor)
