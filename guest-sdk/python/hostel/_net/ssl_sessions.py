"""What `ssl.SSLSocket` and `ssl.SSLObject` stand on. The connection under them does the TLS."""

import errno
import sys
import weakref
from abc import ABC, abstractmethod
from collections.abc import Buffer

from . import addresses
from .connection import Connection, TlsRequest
from .descriptors import Event
from .errors import SSLError, os_error, tls_error
from .socket_module import Socket
from .ssl_constants import SSL_ERROR_EOF, SSL_ERROR_WANT_READ, SSL_ERROR_WANT_WRITE


class SSLWantReadError(SSLError):
    pass


class SSLWantWriteError(SSLError):
    pass


class SSLEOFError(SSLError):
    pass


def _want_read() -> SSLError:
    return SSLWantReadError(SSL_ERROR_WANT_READ, "The operation did not complete (read)")


def _cut_short() -> SSLError:
    return SSLEOFError(SSL_ERROR_EOF, "EOF occurred in violation of protocol")


class MemoryBIO:
    def __init__(self) -> None:
        self._data = bytearray()
        self._is_ended = False

    @property
    def pending(self) -> int:
        return len(self._data)

    @property
    def eof(self) -> bool:
        return self._is_ended and not self._data

    def read(self, size: int = -1) -> bytes:
        data = bytes(self._data if size < 0 else self._data[:size])
        del self._data[: len(data)]
        return data

    def write(self, data: Buffer) -> int:
        if self._is_ended:
            raise tls_error("cannot write() after write_eof()")
        self._data += memoryview(data)
        return memoryview(data).nbytes

    def write_eof(self) -> None:
        self._is_ended = True


class Session(ABC):
    """The host tells only whether the handshake worked, so most questions have no answer."""

    server_side = session_reused = False
    session = None

    def __init__(self, context: object, server_hostname: str | None) -> None:
        self.context = context
        self.server_hostname = server_hostname
        self._secured: Connection | None = None

    @abstractmethod
    def _handshake(self) -> Connection:
        """Return the connection once its handshake is over."""

    @abstractmethod
    def _read(self, size: int) -> bytes: ...

    @abstractmethod
    def _write(self, data: Buffer) -> int: ...

    def do_handshake(self) -> Connection:
        if self._secured is None:
            connection = self._handshake()
            if error := connection.tls_error:
                raise type(error)(*error.args)
            self._secured = connection
        return self._secured

    def write(self, data: Buffer) -> int:
        self.do_handshake()
        return self._write(data)

    def read(self, size: int, buffer: Buffer | None = None) -> bytes | int:
        if buffer is None:
            return self._read_checked(size)
        with memoryview(buffer) as given, given.cast("B") as view:
            data = self._read_checked(size if 0 < size < len(view) else len(view))
            view[: len(data)] = data
        return len(data)

    def _read_checked(self, size: int) -> bytes:
        connection = self.do_handshake()
        data = self._read(size) if size else b""
        if size and not data and connection.is_cut_short:
            raise _cut_short()
        return data

    def getpeercert(self, binary_form: bool = False) -> dict[str, object]:
        """Return the one thing that is known of the certificate: the name that it is valid for."""
        if self._secured is None or self.server_hostname is None:
            raise ValueError("handshake not done yet")
        if binary_form:
            self.get_verified_chain()
        if reason := self._secured.why_unverified():
            caller = sys._getframe(2).f_globals.get("__name__", "")  # The one between is `ssl`.
            if caller == "asyncio.sslproto":  # It asks after every handshake.
                return {}
            # urllib3 may match the name itself. Its request follows, for which the host verifies.
            if not caller.endswith("urllib3.connection"):
                raise tls_error(reason)
        kind = "IP Address" if addresses.family_of(self.server_hostname) else "DNS"
        return {"subjectAltName": ((kind, self.server_hostname),)}

    def get_verified_chain(self) -> None:
        raise tls_error("The host's TLS does not show the server's certificate")

    get_unverified_chain = get_verified_chain

    def version(self) -> str | None:
        return "TLS" if self._secured and not self._secured.why_unverified() else None

    def _unknown(self, *_: object) -> None:
        return None

    cipher = compression = get_channel_binding = selected_alpn_protocol = shared_ciphers = _unknown


class SocketSession(Session):
    def __init__(self, context: object, server_hostname: str | None, socket: Socket) -> None:
        super().__init__(context, server_hostname)
        self._owner = weakref.ref(socket)
        self._has_begun = False

    @property
    def _socket(self) -> Socket:
        socket = self._owner()
        if socket is None:
            raise os_error(errno.EBADF)
        return socket

    def _handshake(self) -> Connection:
        connection = self._socket._tcp.connection
        if not self._has_begun:
            self._has_begun = True
            self.server_hostname = self.server_hostname or self._socket.getpeername()[0]
            connection.start_tls(self.server_hostname)

        def finish() -> Connection:
            connection.is_ready(Event.WRITE)
            if connection.is_handshaking:
                raise os_error(errno.EAGAIN)
            return connection

        try:
            return self._socket._retry(Event.WRITE, finish)
        except BlockingIOError:
            # The peer need send nothing when it is over, but there will be room to write.
            raise SSLWantWriteError(SSL_ERROR_WANT_WRITE, "The handshake is under way") from None

    def _read(self, size: int) -> bytes:
        try:
            return Socket.recv(self._socket, size)
        except BlockingIOError:
            raise _want_read() from None

    def _write(self, data: Buffer) -> int:
        try:
            return Socket.send(self._socket, data)
        except BlockingIOError:
            raise SSLWantWriteError(SSL_ERROR_WANT_WRITE, "There is no room to write") from None

    def pending(self) -> int:
        return len(self._secured.received) if self._secured else 0

    def shutdown(self) -> Socket:
        self.do_handshake().shut_for_writing()
        return self._socket


class BufferSession(Session):
    """See `TlsRequest`."""

    def __init__(
        self, context: object, server_hostname: str, incoming: MemoryBIO, outgoing: MemoryBIO
    ) -> None:
        super().__init__(context, server_hostname)
        self._incoming, self._outgoing = incoming, outgoing
        self._request = TlsRequest(server_hostname)
        self._has_begun = False

    def _handshake(self) -> Connection:
        marker = self._request.marker
        if not self._has_begun:
            self._has_begun = True
            self._outgoing.write(marker)
        if self._incoming.pending < len(marker) and not self._incoming._is_ended:
            raise _want_read()
        if self._request.connection is None:
            raise tls_error("The host's TLS works only directly on a socket")
        if self._incoming.read(len(marker)) != marker:
            raise tls_error("The peer sent data or hung up before the TLS handshake")
        return self._request.connection

    def _read(self, size: int) -> bytes:
        if not self._incoming.pending and not self._incoming.eof:
            raise _want_read()
        return self._incoming.read(size)

    def _write(self, data: Buffer) -> int:
        return self._outgoing.write(data)

    def pending(self) -> int:
        return self._incoming.pending

    def shutdown(self) -> None:
        """Leave it to the socket, which ends TLS when it is closed."""
