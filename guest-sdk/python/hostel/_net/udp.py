"""UDP sockets."""

import _socket
import errno
from typing import ClassVar, NamedTuple

from wit_world.imports import hostel_sockets_udp as wasi
from wit_world.imports.hostel_io_poll import Pollable
from wit_world.imports.hostel_sockets_network import IpSocketAddress
from wit_world.imports.hostel_sockets_udp_create_socket import create_udp_socket

from . import addresses
from .addresses import Address
from .descriptors import Event
from .errors import call, os_error
from .ip_socket import BUFFER_OPTIONS, IpSocket, Options
from .resources import Waitable, drop, network


class _Streams(NamedTuple):
    incoming: Waitable[wasi.IncomingDatagramStream]
    outgoing: Waitable[wasi.OutgoingDatagramStream]


class UdpSocket(IpSocket):
    kind = _socket.SOCK_DGRAM
    options: ClassVar[Options] = {
        **BUFFER_OPTIONS,
        (_socket.IPPROTO_IP, _socket.IP_TTL): ("unicast_hop_limit", int),
    }

    def __init__(self, family: int) -> None:
        super().__init__(family)
        self._socket: wasi.UdpSocket | None = None
        self._streams: _Streams | None = None
        self._peer: IpSocketAddress | None = None
        self._next: wasi.IncomingDatagram | OSError | None = None

    def bind(self, host: str, port: int) -> None:
        if self._socket:
            raise os_error(errno.EINVAL)
        self._bind(host, port)

    def _bind(self, host: str = "", port: int = 0) -> wasi.UdpSocket:
        local, net = self._resolve(host, port, _socket.AI_PASSIVE), network()
        socket = call(create_udp_socket, addresses.FAMILIES[self.family])
        try:
            self._apply_chosen(socket)
            call(socket.start_bind, net, local)
            with socket.subscribe() as bound:
                bound.block()
            call(socket.finish_bind)
        except OSError:
            drop(socket)
            raise
        self._socket = socket
        self._open(socket, None)
        return socket

    def connect(self, host: str, port: int) -> None:
        peer = self._resolve(host, port)
        self._open(self._socket or self._bind(), peer)

    def _open(self, socket: wasi.UdpSocket, peer: IpSocketAddress | None) -> _Streams:
        drop(*self._streams or ())
        self._streams = self._peer = None
        incoming, outgoing = call(socket.stream, peer)
        self._streams, self._peer = _Streams(Waitable(incoming), Waitable(outgoing)), peer
        return self._streams

    def send(self, data: memoryview, to: tuple[str, int] | None) -> int:
        if to is None and self._peer is None:
            raise os_error(errno.EDESTADDRREQ)
        datagram = wasi.OutgoingDatagram(bytes(data), None if to is None else self._resolve(*to))
        socket = self._socket or self._bind()
        outgoing = (self._streams or self._open(socket, None)).outgoing.resource
        if not call(outgoing.check_send) or not call(outgoing.send, [datagram]):
            raise os_error(errno.EAGAIN)
        return len(data)

    def receive(self, size: int, *, peek: bool) -> tuple[bytes, Address | None]:
        self.is_ready(Event.READ)
        datagram = self._next
        if not peek:
            self._next = None
        if not isinstance(datagram, wasi.IncomingDatagram):
            raise datagram or os_error(errno.EAGAIN)
        return datagram.data[:size], addresses.lift(datagram.remote_address)

    def is_ready(self, event: Event) -> bool:
        if event is Event.WRITE:
            return not self._streams or self._streams.outgoing.is_ready()
        if self._socket and self._next is None:
            try:
                incoming = (self._streams or self._open(self._socket, None)).incoming
                if incoming.is_ready():
                    self._next = next(iter(call(incoming.resource.receive, 1)), None)
            except OSError as error:
                self._next = error
        return self._next is not None

    def pollables(self, event: Event) -> list[Pollable]:
        if not self._streams:
            return []
        incoming, outgoing = self._streams
        return [incoming.pollable if event is Event.READ else outgoing.pollable]

    def local_address(self) -> Address:
        if not self._socket:
            return addresses.address(self.family, addresses.ANY[self.family], 0)
        return addresses.lift(call(self._socket.local_address))

    def remote_address(self) -> Address:
        if self._peer is None:
            raise os_error(errno.ENOTCONN)
        return addresses.lift(self._peer)

    def close(self) -> None:
        drop(*self._streams or (), self._socket)

    def _wasi_socket(self) -> wasi.UdpSocket | None:
        return self._socket
