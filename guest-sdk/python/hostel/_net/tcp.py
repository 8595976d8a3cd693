"""TCP sockets: binding, listening and connecting. A `Connection` carries their bytes."""

import _socket
import errno
from _socket import IPPROTO_TCP, SOL_SOCKET
from typing import ClassVar, Self

from wit_world.imports import hostel_sockets_tcp as wasi
from wit_world.imports.hostel_io_poll import Pollable
from wit_world.imports.hostel_sockets_tcp_create_socket import create_tcp_socket

from . import addresses
from .addresses import Address
from .connection import Connection
from .descriptors import Event
from .errors import call, os_error
from .http_connection import HttpConnection
from .ip_socket import BUFFER_OPTIONS, IpSocket, Options
from .lookup import is_http_only
from .resources import Reserve, Waitable, drop, network, require_host
from .tcp_connection import TcpConnection, release_flushed


def _nanoseconds(seconds: int) -> int:
    return seconds * 10**9


class TcpSocket(IpSocket):
    kind = _socket.SOCK_STREAM
    options: ClassVar[Options] = {
        **BUFFER_OPTIONS,
        (_socket.IPPROTO_IP, _socket.IP_TTL): ("hop_limit", int),
        (SOL_SOCKET, _socket.SO_KEEPALIVE): ("keep_alive_enabled", bool),
        (IPPROTO_TCP, _socket.TCP_KEEPIDLE): ("keep_alive_idle_time", _nanoseconds),
        (IPPROTO_TCP, _socket.TCP_KEEPINTVL): ("keep_alive_interval", _nanoseconds),
        (IPPROTO_TCP, _socket.TCP_KEEPCNT): ("keep_alive_count", int),
    }

    def __init__(self, family: int) -> None:
        super().__init__(family)
        self.is_listening = False
        self._is_connecting = False
        self._socket: Waitable[wasi.TcpSocket] | None = None
        self._reserve = Reserve()
        self._connection: Connection | None = None
        self._peer = addresses.address(family, addresses.ANY[family], 0)
        self._source: str | None = None
        self._error: OSError | None = None

    @classmethod
    def connected(cls, family: int, connection: Connection, peer: Address) -> Self:
        socket = cls(family)
        socket._connection, socket._peer = connection, peer
        return socket

    @property
    def connection(self) -> Connection:
        self._finish_connecting()
        if self._connection is None:
            number = errno.EAGAIN if self._is_connecting else errno.ENOTCONN
            raise self.take_error() or os_error(number)
        return self._connection

    def _open(self) -> wasi.TcpSocket:
        if self._socket is None:
            require_host()
            release_flushed()
            self._socket = Waitable(call(create_tcp_socket, addresses.FAMILIES[self.family]))
            self._apply_chosen(self._socket.resource)
        if self._source is not None:
            source, self._source = self._source, None
            self._bind(source, 0)
        return self._socket.resource

    def bind(self, host: str, port: int) -> None:
        if port:
            self._bind(host, port)
        else:
            # Not yet: libraries do this on import to see whether there is IPv6.
            self._source = host

    def _bind(self, host: str, port: int) -> None:
        local, socket = self._resolve(host, port, _socket.AI_PASSIVE), self._open()
        call(socket.start_bind, network(), local)
        with socket.subscribe() as bound:
            bound.block()
        call(socket.finish_bind)

    def listen(self, backlog: int) -> None:
        if self._socket is None and self._source is None:
            self.bind("", 0)
        socket = self._open()
        call(socket.set_listen_backlog_size, max(backlog, 1))
        if not self.is_listening:
            call(socket.start_listen)
            with socket.subscribe() as listening:
                listening.block()
            call(socket.finish_listen)
            self.is_listening = True

    def accept(self) -> TcpSocket:
        release_flushed()
        socket, incoming, outgoing = call(self._open().accept)
        connection = TcpConnection(socket, incoming, outgoing)
        try:
            peer = addresses.lift(call(socket.remote_address))
        except OSError:
            connection.close()
            raise os_error(errno.ECONNABORTED) from None
        return self.connected(self.family, connection, peer)

    def connect(self, host: str, port: int) -> None:
        self._finish_connecting()
        if self._connection or self.is_listening:
            raise os_error(errno.EISCONN)
        if self._is_connecting or self._error:
            raise self.take_error() or os_error(errno.EALREADY)
        if is_http_only(host, port):
            self._connection = HttpConnection(host, port)
            self._peer = addresses.address(self.family, host, port)
            return
        remote = self._resolve(host, port)
        call(self._open().start_connect, network(), remote)
        self._is_connecting, self._peer = True, addresses.lift(remote)
        self._reserve.keep(4)
        self._finish_connecting()
        if self._connection is None:
            raise self.take_error() or os_error(errno.EINPROGRESS)

    def _finish_connecting(self) -> None:
        if not (self._is_connecting and self._socket and self._socket.is_ready()):
            return
        self._reserve.keep(0)
        try:
            streams = call(self._socket.resource.finish_connect)
        except OSError as error:
            self._error = error
            drop(self._socket)
        else:
            self._connection = TcpConnection(self._socket.detach(), *streams)
        self._socket, self._is_connecting = None, False

    def take_error(self) -> OSError | None:
        self._finish_connecting()
        error, self._error = self._error, None
        return error

    def send(self, data: memoryview, to: tuple[str, int] | None) -> int:
        return self.connection.send(data)

    def receive(self, size: int, *, peek: bool) -> tuple[bytes, None]:
        return self.connection.receive(size, peek=peek), None

    def is_ready(self, event: Event) -> bool:
        self._finish_connecting()
        if self._connection:
            return self._connection.is_ready(event)
        if self.is_listening and self._socket:
            return event is Event.READ and self._socket.is_ready()
        return not self._is_connecting

    def pollables(self, event: Event) -> list[Pollable]:
        if self._connection:
            return self._connection.pollables(event)
        if self._socket and (self._is_connecting or event is Event.READ):
            return [self._socket.pollable]
        return []

    def why_stuck(self) -> str | None:
        return self._connection.why_stuck() if self._connection else None

    def local_address(self) -> Address:
        if self._source is not None and not self._connection:
            self._open()
        if socket := self._wasi_socket():
            return addresses.lift(call(socket.local_address))
        return addresses.address(self.family, addresses.ANY[self.family], 0)

    def remote_address(self) -> Address:
        self._finish_connecting()
        if self._connection is None:
            raise os_error(errno.ENOTCONN)
        return self._peer

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._reserve.keep(0)
        drop(self._socket)

    def _wasi_socket(self) -> wasi.TcpSocket | None:
        if isinstance(self._connection, TcpConnection):
            return self._connection.socket
        return self._socket.resource if self._socket else None
