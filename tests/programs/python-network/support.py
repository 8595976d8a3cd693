"""What the checks share."""

from collections.abc import Iterator
from contextlib import contextmanager

from hostel import process

PATTERN = bytes(range(251)) * 4000
"""What the web server's /bytes begins with. It is larger than any buffer on the way."""


def server(name: str) -> str:
    """Return the `HOST:PORT` that the scenario has set."""
    value = process.setting(name)
    assert value, f"the scenario has not set {name}"
    return value


def address(name: str) -> tuple[str, int]:
    host, _, port = server(name).rpartition(":")
    return host, int(port)


def origins() -> list[str]:
    return [f"http://{server('http')}", f"https://{server('https')}"]


def same(found: object, expected: object) -> None:
    assert found == expected, f"{found!r:.300} is not {expected!r:.300}"


@contextmanager
def raises(kind: type[BaseException], text: str = "") -> Iterator[None]:
    try:
        yield
    except kind as error:
        assert text in str(error), f"{error!r} does not say {text!r}"
    else:
        raise AssertionError(f"no {kind.__name__} was raised")
