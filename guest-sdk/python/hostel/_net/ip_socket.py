"""What TCP and UDP sockets have in common."""

import _socket
import errno
from _socket import IPPROTO_IP, IPPROTO_IPV6, IPPROTO_TCP, SOL_SOCKET
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

from wit_world.imports.hostel_sockets_network import IpSocketAddress

from . import addresses
from .addresses import Address
from .descriptors import Endpoint
from .errors import call, os_error
from .lookup import getaddrinfo

type Options = dict[tuple[int, int], tuple[str, Callable[[int], object]]]
"""By level and number: the name that an option has in WASI, and its value there."""

BUFFER_OPTIONS: Options = {
    (SOL_SOCKET, _socket.SO_RCVBUF): ("receive_buffer_size", int),
    (SOL_SOCKET, _socket.SO_SNDBUF): ("send_buffer_size", int),
}

# The host decides these. Nearly every library sets them, so that must not fail.
_HOSTS_OPTIONS = {
    (SOL_SOCKET, _socket.SO_REUSEADDR),
    (IPPROTO_TCP, _socket.TCP_NODELAY),
    (IPPROTO_IP, _socket.IP_TOS),
}
_IPV6_ONLY = (IPPROTO_IPV6, _socket.IPV6_V6ONLY)


class IpSocket(Endpoint):
    """A socket, without its timeout. What would block raises `BlockingIOError`.

    WASI's socket is made only once it is needed, so options wait here until then.
    """

    kind: ClassVar[int]
    options: ClassVar[Options]

    def __init__(self, family: int) -> None:
        self.family = family
        self._chosen: dict[tuple[int, int], int] = {}

    @abstractmethod
    def bind(self, host: str, port: int) -> None: ...

    @abstractmethod
    def connect(self, host: str, port: int) -> None: ...

    @abstractmethod
    def send(self, data: memoryview, to: tuple[str, int] | None) -> int: ...

    @abstractmethod
    def receive(self, size: int, *, peek: bool) -> tuple[bytes, Address | None]: ...

    @abstractmethod
    def local_address(self) -> Address: ...

    @abstractmethod
    def remote_address(self) -> Address: ...

    @abstractmethod
    def _wasi_socket(self) -> object | None:
        """Return WASI's socket, if it has been made."""

    def take_error(self) -> OSError | None:
        """Return why a connection that was under way has failed, once."""
        return None

    def set_option(self, option: tuple[int, int], value: int) -> None:
        if option in self.options:
            self._apply(self._wasi_socket(), option, value)
        elif option not in _HOSTS_OPTIONS and not (option == _IPV6_ONLY and value):
            raise os_error(errno.ENOPROTOOPT, f"WASI's sockets have no option {option}")
        self._chosen[option] = value

    def get_option(self, option: tuple[int, int]) -> int:
        if option in self._chosen:
            return self._chosen[option]
        if option in self.options and (socket := self._wasi_socket()):
            name, unit = self.options[option]
            value: Any = call(getattr(socket, name))
            return int(value // unit(1))
        if option in self.options or option in _HOSTS_OPTIONS or option == _IPV6_ONLY:
            return int(option == _IPV6_ONLY)
        raise os_error(errno.ENOPROTOOPT, f"WASI's sockets have no option {option}")

    def _apply_chosen(self, socket: object) -> None:
        for option, value in self._chosen.items():
            if option in self.options:
                self._apply(socket, option, value)

    def _apply(self, socket: object | None, option: tuple[int, int], value: int) -> None:
        if socket is not None:
            name, convert = self.options[option]
            call(getattr(socket, f"set_{name}"), convert(value))

    def _resolve(self, host: str, port: int, flags: int = 0) -> IpSocketAddress:
        found = getaddrinfo(host, port, self.family, self.kind, flags=flags)[0][4][0]
        return addresses.lower(self.family, found, port)
