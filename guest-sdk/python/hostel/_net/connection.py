"""A two-way stream of bytes."""

import errno
import os
import weakref
from abc import abstractmethod

from wit_world.imports.hostel_io_poll import Pollable

from .descriptors import Endpoint, Event
from .errors import SSLError, os_error, tls_error

CHUNK = 64 * 1024
"""About the most that a connection holds in each direction."""

_MARKER_SIZE = 32


class TlsRequest:
    """How TLS on memory buffers, as asyncio uses it, reaches the socket under them.

    Only the host can encrypt, and only on a socket. So the handshake is a random `marker`, which a
    connection does not send: it starts TLS, and has the marker read back when that has worked or
    failed. After that the buffers carry plain text.
    """

    def __init__(self, server_name: str) -> None:
        self.server_name = server_name
        self.marker = os.urandom(_MARKER_SIZE)
        self.connection: Connection | None = None
        _tls_requests[self.marker] = self


_tls_requests = weakref.WeakValueDictionary[bytes, TlsRequest]()


class Connection(Endpoint):
    def __init__(self) -> None:
        self.received = bytearray()
        self.is_at_end = False
        self.is_cut_short = False
        """Whether TLS ended without its closing message."""
        self.is_handshaking = False
        self.tls_error: SSLError | None = None
        self._error: OSError | None = None
        self._has_tls = False
        self._is_shut_for_writing = False
        self._marker = b""

    @abstractmethod
    def _advance(self, event: Event) -> None:
        """Do what can be done without waiting. An `OSError` ends the connection."""

    @abstractmethod
    def _has_room(self) -> bool: ...

    @abstractmethod
    def _write(self, data: memoryview) -> int:
        """Take as much as there is room for."""

    @abstractmethod
    def _end_output(self) -> None: ...

    @abstractmethod
    def _start_tls(self, server_name: str) -> None: ...

    def why_unverified(self) -> str | None:
        """Return why nothing is known of the peer, although connecting seemed to work."""
        return None

    def is_ready(self, event: Event) -> bool:
        if self._error is None:
            try:
                self._advance(event)
            except OSError as error:
                self._fail(error)
        if self.is_handshaking:
            return False
        if self._marker:
            self.received[:0], self._marker = self._marker, b""
        if event is Event.READ:
            return bool(self.received or self.is_at_end or self._error)
        return bool(self._error or self._is_shut_for_writing or self._has_room())

    def _fail(self, error: OSError) -> None:
        self._error = error.with_traceback(None)
        if self.is_handshaking:
            self.is_handshaking = False
            self.tls_error = error if isinstance(error, SSLError) else tls_error(str(error))

    def _raise_error(self) -> None:
        # A copy, as a traceback in the table would keep its sockets from being collected.
        if self._error:
            raise type(self._error)(*self._error.args)

    def receive(self, size: int, *, peek: bool) -> bytes:
        if not self.is_ready(Event.READ):
            raise os_error(errno.EAGAIN)
        if not self.received:
            self._raise_error()
        data = bytes(self.received[:size])
        if not peek:
            del self.received[:size]
        return data

    def send(self, data: memoryview) -> int:
        if len(data) == _MARKER_SIZE and (request := _tls_requests.pop(bytes(data), None)):
            request.connection, self._marker = self, request.marker
            self.start_tls(request.server_name)
            return len(data)
        if not self.is_ready(Event.WRITE):
            raise os_error(errno.EAGAIN)
        self._raise_error()
        if self._is_shut_for_writing:
            raise os_error(errno.EPIPE)
        return self._write(data)

    def start_tls(self, server_name: str) -> None:
        """Begin a handshake. When `is_handshaking` is false again, `tls_error` has the outcome."""
        self.is_handshaking = True
        try:
            self._raise_error()
            if self._has_tls:
                raise tls_error("The host has no TLS inside TLS")
            if self.received:
                raise tls_error("The peer sent data before the TLS handshake")
            self._has_tls = True
            self._start_tls(server_name)
        except OSError as error:
            self.received.clear()
            self._fail(error)

    def shut_for_writing(self) -> None:
        if not self._is_shut_for_writing and self._error is None:
            self._is_shut_for_writing = True
            self._end_output()


class Pipe(Connection):
    """One end of a `socketpair`, which needs no host."""

    def __init__(self, other: Pipe | None = None) -> None:
        super().__init__()
        self._other: Pipe | None = other
        if other:
            other._other = self

    def _advance(self, event: Event) -> None:
        """Do nothing, as the other end writes straight into `received`."""

    def _has_room(self) -> bool:
        return self._other is None or len(self._other.received) < CHUNK

    def _write(self, data: memoryview) -> int:
        if self._other is None:
            raise os_error(errno.EPIPE)
        self._other.received += data[:CHUNK]
        return min(len(data), CHUNK)

    def _end_output(self) -> None:
        if self._other:
            self._other.is_at_end = True

    def _start_tls(self, server_name: str) -> None:
        raise tls_error("The host has no TLS on a socketpair")

    def pollables(self, event: Event) -> list[Pollable]:
        return []

    def close(self) -> None:
        if self._other:
            self._other.is_at_end, self._other._other = True, None
