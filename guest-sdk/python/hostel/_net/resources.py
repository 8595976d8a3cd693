"""Holding WASI resources. An instance may have few, and a parent must outlive its children."""

import errno
import functools
from typing import Protocol

from wit_world.imports.hostel_io_poll import Pollable
from wit_world.imports.hostel_sockets_instance_network import instance_network
from wit_world.imports.hostel_sockets_network import Network

from .. import _reporting


class Resource(Protocol):
    def __exit__(self, kind: None, error: None, traceback: None, /) -> object: ...


class Source(Resource, Protocol):
    def subscribe(self) -> Pollable: ...


def drop(*resources: Resource | None) -> None:
    """Release resources now, in this order."""
    for resource in resources:
        if resource is not None:
            resource.__exit__(None, None, None)


class Waitable[R: Source]:
    """A resource and its one pollable, which is kept so that a watch on it lasts."""

    def __init__(self, resource: R) -> None:
        self.resource = resource
        self.pollable = resource.subscribe()

    def is_ready(self) -> bool:
        return self.pollable.ready()

    def detach(self) -> R:
        """Release the pollable, and return the resource."""
        drop(self.pollable)
        return self.resource

    def __exit__(self, *_: None) -> None:
        drop(self.detach())


class Reserve:
    """Placeholders for the resources that a socket will need later.

    The host refuses a new socket when few resources are left, but running out is a crash. So a
    socket takes all of its share at once: itself, two streams, their pollables and TLS.
    """

    def __init__(self) -> None:
        self._held: list[Network] = []

    def keep(self, count: int) -> None:
        drop(*self._held[count:])
        del self._held[count:]
        self._held += [instance_network() for _ in range(count - len(self._held))]


def require_host() -> None:
    """Raise unless the app is running: a resource that was made at build time would be void."""
    if not _reporting.is_in_callback():
        raise OSError(
            errno.ENETDOWN,
            "Top-level code runs when the app is built, with no network. Connect in a callback.",
        )


@functools.cache
def network() -> Network:
    require_host()
    return instance_network()
