"""A connection on `wasi:sockets`, and on `wasi:tls` after a handshake."""

import errno
from contextlib import suppress
from typing import NamedTuple

from componentize_py_types import Err, Ok
from wit_world.imports import hostel_tls_types as tls
from wit_world.imports.hostel_io_poll import Pollable
from wit_world.imports.hostel_io_streams import InputStream, OutputStream, StreamError_Closed
from wit_world.imports.hostel_sockets_tcp import ShutdownType, TcpSocket

from .._errors import HostelError
from .._watches import Watch
from .connection import CHUNK, Connection
from .descriptors import Deadline, Event
from .errors import describe, os_error, tls_error, untrusted
from .resources import Reserve, Waitable, drop

_FLUSH_TIMEOUT = 10


class _Streams(NamedTuple):
    incoming: Waitable[InputStream]
    outgoing: Waitable[OutputStream]


# Closed by the app, with bytes still to send, which releasing their streams would lose.
_closing: dict[TcpConnection, Watch] = {}


def release_flushed() -> None:
    """Release the closed connections that are done, which in a long callback no watch can."""
    for connection in list(_closing):
        if connection._is_flushed():
            connection._release()


class TcpConnection(Connection):
    def __init__(self, socket: TcpSocket, incoming: InputStream, outgoing: OutputStream) -> None:
        super().__init__()
        self.socket = socket
        self._streams: _Streams | None = _Streams(Waitable(incoming), Waitable(outgoing))
        self._handshake: Waitable[tls.FutureClientStreams] | None = None
        self._tls: tls.ClientConnection | None = None
        self._reserve = Reserve()
        self._reserve.keep(1)

    def _advance(self, event: Event) -> None:
        if self._handshake and self._handshake.is_ready():
            self._finish_handshake(self._handshake)
        if self._streams and event is Event.READ and not self.received and not self.is_at_end:
            self._read(self._streams.incoming.resource)

    def _read(self, incoming: InputStream) -> None:
        try:
            self.received += incoming.read(CHUNK)
        except Err as failure:
            if not isinstance(failure.value, StreamError_Closed):
                cause = describe(failure.value.value)
                if "close_notify" not in cause:
                    raise os_error(errno.ECONNRESET, f"Connection lost: {cause}") from None
                self.is_cut_short = True
            self.is_at_end = True

    def _has_room(self) -> bool:
        return self._is_flushed()

    def _is_flushed(self) -> bool:
        return self._streams is None or self._streams.outgoing.is_ready()

    def _write(self, data: memoryview) -> int:
        assert self._streams is not None
        outgoing = self._streams.outgoing.resource
        try:
            size = min(outgoing.check_write(), len(data))
            if size:
                outgoing.write(bytes(data[:size]))
                outgoing.flush()
        except Err as failure:
            if isinstance(failure.value, StreamError_Closed):
                raise os_error(errno.EPIPE) from None
            cause = describe(failure.value.value)
            raise os_error(errno.ECONNRESET, f"Connection lost: {cause}") from None
        if data and not size:
            raise os_error(errno.EAGAIN)
        return size

    def _end_output(self) -> None:
        if self._tls:
            self._tls.close_output()
        elif self._streams:
            with suppress(Err):  # The peer has gone, which the next read reports.
                self.socket.shutdown(ShutdownType.SEND)

    def _start_tls(self, server_name: str) -> None:
        assert self._streams is not None
        (incoming, outgoing), self._streams = self._streams, None
        handshake = tls.ClientHandshake(server_name, incoming.detach(), outgoing.detach())
        self._handshake = Waitable(tls.ClientHandshake.finish(handshake))
        self._reserve.keep(3)

    def _finish_handshake(self, handshake: Waitable[tls.FutureClientStreams]) -> None:
        self._reserve.keep(0)
        taken = handshake.resource.get()
        assert isinstance(taken, Ok)
        drop(handshake)
        self._handshake = None
        if not isinstance(taken.value, Ok):
            cause = describe(taken.value.value)
            if "certificate" in cause.lower():
                raise untrusted(cause)
            raise tls_error(f"The TLS handshake failed: {cause}")
        self._tls, incoming, outgoing = taken.value.value
        self._streams = _Streams(Waitable(incoming), Waitable(outgoing))
        self.is_handshaking = False

    def pollables(self, event: Event) -> list[Pollable]:
        if self._streams is None:
            return [self._handshake.pollable] if self._handshake else []
        incoming, outgoing = self._streams
        return [incoming.pollable if event is Event.READ else outgoing.pollable]

    def close(self) -> None:
        self.shut_for_writing()
        if not self._is_flushed():
            try:
                _closing[self] = Watch(self.pollables(Event.WRITE)[0], self._release)
                return
            except HostelError:  # A worker has no watches, and may block.
                Deadline(_FLUSH_TIMEOUT).wait([(self, Event.WRITE)])
        self._release()

    def _release(self) -> None:
        if watch := _closing.pop(self, None):
            watch.cancel()
        self._reserve.keep(0)
        drop(*self._streams or (), self._tls, self._handshake, self.socket)
