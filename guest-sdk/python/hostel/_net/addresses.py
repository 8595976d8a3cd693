"""Addresses, in Python's form and in WASI's."""

import _socket
import operator
import struct
from _socket import AF_INET, AF_INET6
from typing import Any, cast

from wit_world.imports import hostel_sockets_network as wasi

type Address = tuple[str, int] | tuple[str, int, int, int]

ANY = {AF_INET: "0.0.0.0", AF_INET6: "::"}
LOOPBACK = {AF_INET: "127.0.0.1", AF_INET6: "::1"}
FAMILIES = {AF_INET: wasi.IpAddressFamily.IPV4, AF_INET6: wasi.IpAddressFamily.IPV6}

_PARTS = {AF_INET: struct.Struct("4B"), AF_INET6: struct.Struct("!8H")}


def address(family: int, host: str, port: int) -> Address:
    return (host, port, 0, 0) if family == AF_INET6 else (host, port)


def family_of(host: str) -> int | None:
    """Return the family of a literal address, or `None` for a name."""
    family = AF_INET6 if ":" in host else AF_INET
    try:
        _socket.inet_pton(family, host)
    except OSError:
        return None
    return family


def host_text(host: object) -> str:
    if isinstance(host, bytes | bytearray):
        return host.decode("ascii")
    if isinstance(host, str):
        return host if host.isascii() else host.encode("idna").decode()
    raise TypeError(f"a host is a str or bytes, not {type(host).__name__}")


def split(given: object) -> tuple[str, int]:
    """Check an address from the app, and return its host and port."""
    if not isinstance(given, tuple) or len(given) not in {2, 3, 4}:
        raise TypeError(f"an address is a tuple (host, port), not {given!r}")
    port = operator.index(given[1])
    if not 0 <= port <= 0xFFFF:
        raise OverflowError("port must be 0-65535.")
    return host_text(given[0]), port


def lower(family: int, host: str, port: int) -> wasi.IpSocketAddress:
    parts = cast("Any", _PARTS[family].unpack(_socket.inet_pton(family, host)))
    if family == AF_INET:
        return wasi.IpSocketAddress_Ipv4(wasi.Ipv4SocketAddress(port, parts))
    return wasi.IpSocketAddress_Ipv6(wasi.Ipv6SocketAddress(port, 0, parts, 0))


def lift(given: wasi.IpSocketAddress) -> Address:
    family, host = lift_ip(given.value.address)
    return address(family, host, given.value.port)


def lift_ip(parts: tuple[int, ...]) -> tuple[int, str]:
    family = AF_INET if len(parts) == 4 else AF_INET6
    return family, _socket.inet_ntop(family, _PARTS[family].pack(*parts))
