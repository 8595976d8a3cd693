"""What replaces the sockets and lookups of `_socket`."""

import _socket
import errno
import math
import operator
from _socket import AF_INET, SOCK_DGRAM, SOCK_STREAM, SOL_SOCKET
from collections.abc import Buffer, Callable
from types import ModuleType

from . import addresses, lookup
from .addresses import Address
from .connection import Pipe
from .descriptors import Deadline, Event, table
from .errors import os_error
from .http_connection import only_http
from .ip_socket import IpSocket
from .tcp import TcpSocket
from .udp import UdpSocket

_KNOWN_FLAGS = _socket.MSG_PEEK | _socket.MSG_DONTWAIT | _socket.MSG_NOSIGNAL | _socket.MSG_WAITALL


def adapt(module: ModuleType) -> None:
    vars(module).update(
        socket=Socket,
        SocketType=Socket,
        socketpair=socketpair,
        close=table.close,
        dup=table.duplicate,
        getaddrinfo=lookup.getaddrinfo,
        gethostbyaddr=lookup.gethostbyaddr,
        gethostbyname=lookup.gethostbyname,
        gethostbyname_ex=lookup.gethostbyname_ex,
        getnameinfo=lookup.getnameinfo,
    )


def socketpair(family: int = AF_INET, type: int = SOCK_STREAM, proto: int = 0) -> list[Socket]:
    if type != SOCK_STREAM:
        raise os_error(errno.EPROTOTYPE, "A socketpair can only be of the type SOCK_STREAM")
    first, peer = Pipe(), addresses.address(family, addresses.LOOPBACK[family], 0)
    ends = (TcpSocket.connected(family, pipe, peer) for pipe in (first, Pipe(first)))
    return [Socket(fileno=table.add(end)) for end in ends]


def _new_endpoint(family: int, kind: int) -> IpSocket:
    if family not in addresses.FAMILIES:
        raise os_error(errno.EAFNOSUPPORT, "WASI has only AF_INET and AF_INET6 sockets")
    if kind not in {SOCK_STREAM, SOCK_DGRAM}:
        raise os_error(errno.EPROTOTYPE, "WASI has only SOCK_STREAM and SOCK_DGRAM sockets")
    return TcpSocket(family) if kind == SOCK_STREAM else UdpSocket(family)


class Socket:
    """A descriptor and its timeout: the base of `socket.socket`.

    `ssl.SSLSocket` overrides the public methods and then comes back here, so none that moves bytes
    calls another.
    """

    __slots__ = ("_descriptor", "_family", "_kind", "_proto", "_timeout")

    def __init__(
        self, family: int = -1, type: int = -1, proto: int = -1, fileno: int | None = None
    ) -> None:
        self._descriptor = -1
        self._timeout = _socket.getdefaulttimeout()
        if fileno is None:
            kind = SOCK_STREAM if type == -1 else int(type)
            if kind & _socket.SOCK_NONBLOCK:
                self._timeout = 0.0
            kind &= ~(_socket.SOCK_NONBLOCK | _socket.SOCK_CLOEXEC)
            fileno = table.add(_new_endpoint(AF_INET if family == -1 else int(family), kind))
        endpoint = table[fileno]
        if not isinstance(endpoint, IpSocket):
            raise os_error(errno.ENOTSOCK)
        self._descriptor, self._proto = fileno, max(proto, 0)
        self._family, self._kind = endpoint.family, endpoint.kind

    def __del__(self) -> None:
        if getattr(self, "_descriptor", -1) in table:
            Socket.close(self)

    family = property(lambda self: self._family)
    type = property(lambda self: self._kind)
    proto = property(lambda self: self._proto)
    timeout = property(lambda self: self._timeout)

    @property
    def _endpoint(self) -> IpSocket:
        endpoint = table[self._descriptor]
        assert isinstance(endpoint, IpSocket)
        return endpoint

    @property
    def _tcp(self) -> TcpSocket:
        endpoint = self._endpoint
        if not isinstance(endpoint, TcpSocket):
            raise os_error(errno.EOPNOTSUPP)
        return endpoint

    def _retry[R](
        self,
        event: Event,
        attempt: Callable[[], R],
        flags: int = 0,
        deadline: Deadline | None = None,
    ) -> R:
        """Make an attempt until it would not block, or the socket's timeout is up."""
        if flags & ~_KNOWN_FLAGS:
            raise os_error(errno.EOPNOTSUPP, f"WASI's sockets lack one of the flags {flags:#x}")
        while True:
            try:
                return attempt()
            except BlockingIOError:
                if self._timeout == 0 or flags & _socket.MSG_DONTWAIT:
                    raise
            deadline = deadline or Deadline(self._timeout)
            if not deadline.wait([(self._endpoint, event)]):
                raise TimeoutError("timed out")

    def fileno(self) -> int:
        return self._descriptor

    def detach(self) -> int:
        descriptor, self._descriptor = self._descriptor, -1
        return descriptor

    def close(self) -> None:
        if self._descriptor != -1:
            table.close(Socket.detach(self))

    def gettimeout(self) -> float | None:
        return self._timeout

    def settimeout(self, timeout: float | None) -> None:
        if timeout is not None and (timeout < 0 or math.isnan(timeout)):
            raise ValueError("Timeout value out of range")
        self._timeout = None if timeout is None else float(timeout)

    def getblocking(self) -> bool:
        return self._timeout != 0

    def setblocking(self, blocking: bool) -> None:
        self._timeout = None if blocking else 0.0

    def getsockname(self) -> Address:
        return self._endpoint.local_address()

    def getpeername(self) -> Address:
        return self._endpoint.remote_address()

    def setsockopt(self, level: int, option: int, value: int | Buffer) -> None:
        number = value if isinstance(value, int) else int.from_bytes(value, "little")
        self._endpoint.set_option((level, option), number)

    def getsockopt(self, level: int, option: int, size: int = 0) -> int | bytes:
        endpoint = self._endpoint
        match option if level == SOL_SOCKET else None:
            case _socket.SO_ERROR:
                error = endpoint.take_error()
                value = (error.errno or errno.EIO) if error else 0
            case _socket.SO_TYPE:
                value = endpoint.kind
            case _socket.SO_ACCEPTCONN:
                value = int(isinstance(endpoint, TcpSocket) and endpoint.is_listening)
            case _:
                value = endpoint.get_option((level, option))
        return value.to_bytes(4, "little")[:size] if size else value

    def bind(self, address: object) -> None:
        self._endpoint.bind(*addresses.split(address))

    def listen(self, backlog: int = _socket.SOMAXCONN) -> None:
        self._tcp.listen(backlog)

    def _accept(self) -> tuple[int, Address]:
        accepted = self._retry(Event.READ, self._tcp.accept)
        return table.add(accepted), accepted.remote_address()

    def connect(self, address: object) -> None:
        try:
            self._endpoint.connect(*addresses.split(address))
        except BlockingIOError:
            if self._timeout == 0:
                raise
        else:
            return
        self._retry(Event.WRITE, lambda: self._tcp.connection)

    def connect_ex(self, address: object) -> int:
        # It is used to check a port. Any number would pass for news of the server, so this raises.
        host, port = addresses.split(address)
        if self._kind == SOCK_STREAM and lookup.is_http_only(host, port):
            raise os_error(errno.EACCES, only_http(host, port, "connect_ex"))
        try:
            Socket.connect(self, address)
        except _socket.gaierror:
            raise
        except OSError as error:
            return error.errno or errno.EAGAIN
        return 0

    def shutdown(self, how: int) -> None:
        if how not in {_socket.SHUT_RD, _socket.SHUT_WR, _socket.SHUT_RDWR}:
            raise os_error(errno.EINVAL)
        connection = self._tcp.connection
        if how != _socket.SHUT_RD:
            connection.shut_for_writing()
        if how != _socket.SHUT_WR:
            connection.is_at_end = True

    def _send(
        self, data: Buffer, flags: int, to: object = None, deadline: Deadline | None = None
    ) -> int:
        target = None if to is None else addresses.split(to)
        with memoryview(data) as given, given.cast("B") as view:
            return self._retry(
                Event.WRITE, lambda: self._endpoint.send(view, target), flags, deadline
            )

    def send(self, data: Buffer, flags: int = 0) -> int:
        return self._send(data, flags)

    def sendto(self, data: Buffer, flags_or_address: object, address: object = None) -> int:
        if isinstance(flags_or_address, int) and address is not None:
            return self._send(data, flags_or_address, address)
        return self._send(data, 0, flags_or_address)

    def sendall(self, data: Buffer, flags: int = 0) -> None:
        deadline = Deadline(self._timeout)
        with memoryview(data) as given, given.cast("B") as view:
            sent = self._send(view, flags, deadline=deadline)
            while sent < len(view):
                with view[sent:] as rest:
                    sent += self._send(rest, flags, deadline=deadline)

    def _receive(self, size: int, flags: int) -> tuple[bytes, Address | None]:
        if operator.index(size) < 0:
            raise ValueError("negative buffersize in recv")
        endpoint, peek = self._endpoint, bool(flags & _socket.MSG_PEEK)
        if size == 0 and self._kind == SOCK_STREAM:
            return b"", None
        data, sender = self._retry(Event.READ, lambda: endpoint.receive(size, peek=peek), flags)
        if flags == _socket.MSG_WAITALL and self._kind == SOCK_STREAM and self._timeout is None:
            while more := self._receive(size - len(data), 0)[0]:
                data += more
        return data, sender

    def _receive_into(self, buffer: Buffer, size: int, flags: int) -> tuple[int, Address | None]:
        with memoryview(buffer) as given, given.cast("B") as view:
            if size > len(view):
                raise ValueError("buffer too small for requested bytes")
            data, sender = self._receive(size or len(view), flags)
            view[: len(data)] = data
        return len(data), sender

    def recv(self, size: int, flags: int = 0) -> bytes:
        return self._receive(size, flags)[0]

    def recvfrom(self, size: int, flags: int = 0) -> tuple[bytes, Address | None]:
        return self._receive(size, flags)

    def recv_into(self, buffer: Buffer, nbytes: int = 0, flags: int = 0) -> int:
        return self._receive_into(buffer, nbytes, flags)[0]

    def recvfrom_into(
        self, buffer: Buffer, nbytes: int = 0, flags: int = 0
    ) -> tuple[int, Address | None]:
        return self._receive_into(buffer, nbytes, flags)
