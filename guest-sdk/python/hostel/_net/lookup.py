"""Name lookup."""

import _socket
from _socket import AF_INET, AF_INET6, AF_UNSPEC, SOCK_DGRAM, SOCK_STREAM, gaierror

from componentize_py_types import Err
from wit_world.imports import hostel_io_grants as grants
from wit_world.imports import hostel_sockets_ip_name_lookup as wasi
from wit_world.imports.hostel_io_poll import Pollable
from wit_world.imports.hostel_sockets_network import ErrorCode

from . import addresses
from .addresses import Address
from .descriptors import Deadline, Endpoint, Event
from .errors import NOT_GRANTED, NameNotGrantedError
from .resources import Waitable, drop, network, require_host

type AddressInfo = tuple[int, int, int, str, Address]

_PROTOCOLS = {SOCK_STREAM: _socket.IPPROTO_TCP, SOCK_DGRAM: _socket.IPPROTO_UDP}


def is_http_only(host: str, port: int) -> bool:
    """Return whether this address can be reached through `wasi:http`, but not by a socket."""
    require_host()
    return not grants.allows_tcp(host, port) and grants.allows_http(host, port)


class Lookup(Endpoint):
    """One call of `getaddrinfo`, which is readable once it has a `result`."""

    def __init__(self, host: object, port: object, family: int, kind: int, flags: int) -> None:
        if family not in {AF_UNSPEC, AF_INET, AF_INET6}:
            raise gaierror(_socket.EAI_FAMILY, "Address family not supported")
        if kind and kind not in _PROTOCOLS:
            raise gaierror(_socket.EAI_SOCKTYPE, "Socket type not supported")
        self._name = "" if host is None else addresses.host_text(host)
        self._port, self._family = _port_number(port), family
        self._kinds = [kind] if kind else list(_PROTOCOLS)
        self._found: list[tuple[int, str]] = []
        self._failure: ErrorCode | None = None
        self._answers: Waitable[wasi.ResolveAddressStream] | None = None
        self._start(flags)

    def _start(self, flags: int) -> None:
        # Only IPv4 unless asked otherwise: a server binds all that it gets, and each needs a grant.
        family, to_bind = self._family or AF_INET, flags & _socket.AI_PASSIVE
        if not self._name:
            self._found = [(family, (addresses.ANY if to_bind else addresses.LOOPBACK)[family])]
        elif literal := addresses.family_of(self._name):
            self._found = [(literal, self._name)]
        elif flags & _socket.AI_NUMERICHOST:
            self._failure = ErrorCode.NAME_UNRESOLVABLE
        elif to_bind and self._name == "localhost":
            self._found = [(family, addresses.LOOPBACK[family])]
        elif SOCK_STREAM in self._kinds and is_http_only(self._name, self._port):
            # The host resolves it for each request, so the name itself serves as the address.
            self._found, self._kinds = [(family, self._name)], [SOCK_STREAM]
        else:
            try:
                self._answers = Waitable(wasi.resolve_addresses(network(), self._name))
            except Err as failure:
                self._failure = failure.value

    def is_ready(self, event: Event) -> bool:
        if self._answers is None:
            return True
        if not self._answers.is_ready():
            return False
        try:
            while found := self._answers.resource.resolve_next_address():
                self._found.append(addresses.lift_ip(found.value))
        except Err as failure:
            if failure.value == ErrorCode.WOULD_BLOCK:
                return False
            self._failure = failure.value
        self.close()
        return True

    def pollables(self, event: Event) -> list[Pollable]:
        return [self._answers.pollable] if self._answers else []

    def close(self) -> None:
        drop(self._answers)
        self._answers = None

    def result(self) -> list[AddressInfo]:
        if self._failure == ErrorCode.ACCESS_DENIED:
            raise NameNotGrantedError(_socket.EAI_NONAME, f"{self._name} is {NOT_GRANTED}")
        if self._failure in {ErrorCode.TEMPORARY_RESOLVER_FAILURE, ErrorCode.TIMEOUT}:
            raise gaierror(_socket.EAI_AGAIN, "Temporary failure in name resolution")
        infos = [
            (family, kind, _PROTOCOLS[kind], "", addresses.address(family, host, self._port))
            for family, host in self._found
            if self._family in {AF_UNSPEC, family}
            for kind in self._kinds
        ]
        if not infos:
            raise gaierror(_socket.EAI_NONAME, "Name or service not known")
        return infos


def _port_number(port: object) -> int:
    if isinstance(port, bytes):
        port = port.decode("ascii")
    if isinstance(port, str) and port:
        port = int(port) if port.isdecimal() else {"http": 80, "https": 443}.get(port, port)
    if not port:
        return 0
    if not isinstance(port, int) or not 0 <= port <= 0xFFFF:
        raise gaierror(_socket.EAI_SERVICE, f"{port!r} is not a port number")
    return port


def getaddrinfo(
    host: object, port: object, family: int = 0, type: int = 0, proto: int = 0, flags: int = 0
) -> list[AddressInfo]:
    lookup = Lookup(host, port, family, type, flags)
    while not lookup.is_ready(Event.READ):
        Deadline(None).wait([(lookup, Event.READ)])
    return lookup.result()


def gethostbyname_ex(host: str) -> tuple[str, list[str], list[str]]:
    return host, [], [info[4][0] for info in getaddrinfo(host, 0, AF_INET, SOCK_DGRAM)]


def gethostbyname(host: str) -> str:
    return gethostbyname_ex(host)[2][0]


def gethostbyaddr(host: str) -> tuple[str, list[str], list[str]]:
    raise _socket.herror(1, "WASI has no reverse lookup")


def getnameinfo(address: object, flags: int) -> tuple[str, str]:
    if flags & _socket.NI_NAMEREQD:
        raise gaierror(_socket.EAI_NONAME, "WASI has no reverse lookup")
    host, port = addresses.split(address)
    return host, str(port)
