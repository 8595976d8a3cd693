"""A stand-in for a connection to a server that is granted for HTTP alone.

It plays the server: it reads the requests that are written to it, makes them through `wasi:http`,
and writes out their responses. So every client that speaks HTTP/1.1 on a socket works unchanged.
"""

import errno
from http import HTTPStatus

from wit_world.imports import hostel_process
from wit_world.imports.hostel_io_poll import Pollable

from .connection import CHUNK, Connection
from .descriptors import Event
from .errors import os_error, tls_error
from .http_exchange import Exchange
from .http_request import MAX_HEAD, Body, Head, NeedsSocketError, take_head

_PHRASES = {status.value: status.phrase for status in HTTPStatus}


class _Response:
    """Frames a response for the client. The host has taken the server's framing off."""

    def __init__(self, request: Head, status: int, headers: list[tuple[str, bytes]]) -> None:
        length = dict(headers).get("content-length", b"")
        self._left = int(length) if length.isdigit() else None
        if request.method == "HEAD" or status in {HTTPStatus.NO_CONTENT, HTTPStatus.NOT_MODIFIED}:
            self._left = 0
        self.is_last = request.is_http_1_0 or "close" in request.get("connection")
        self._is_chunked = self._left is None and not request.is_http_1_0

        lines = [f"HTTP/1.1 {status} {_PHRASES.get(status, '')}".encode()]
        lines += [name.encode() + b": " + value for name, value in headers]
        if self._is_chunked:
            lines.append(b"transfer-encoding: chunked")
        if self.is_last:
            lines.append(b"connection: close")
        self.head = b"\r\n".join([*lines, b"", b""])

    @property
    def is_done(self) -> bool:
        return self._left == 0

    def frame(self, data: bytes | None) -> bytes:
        """Return what the client reads for a part of the body, or for its end."""
        if data is None:
            self._left = 0
        elif self._left is not None:
            self._left -= len(data)
        data = data or b""
        return b"%x\r\n%s\r\n" % (len(data), data) if self._is_chunked else data


def only_http(host: str, port: int, what: str) -> str:
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    return f"{address} is granted for HTTP requests only, and {what} needs `--tcp {address}`"


class HttpConnection(Connection):
    def __init__(self, host: str, port: int) -> None:
        super().__init__()
        self._host, self._port = host.lower(), port
        self._written = bytearray()
        self._request: tuple[Head, Body] | None = None
        self._exchange: Exchange | None = None
        self._response: _Response | None = None
        self._is_upload_stalled = False
        self._has_requested = self._has_answered = False

    def _authority(self, *, is_short: bool = False) -> str:
        host = f"[{self._host}]" if ":" in self._host else self._host
        is_usual = self._port == (443 if self._has_tls else 80)
        return host if is_short and is_usual else f"{host}:{self._port}"

    def _only_http(self, what: str) -> str:
        return only_http(self._host, self._port, what)

    def why_unverified(self) -> str | None:
        if self._has_answered:
            return None
        return self._only_http("checking its certificate before a response has come")

    def _advance(self, event: Event) -> None:
        try:
            while not self.is_at_end and self._carry_request():
                pass
        except NeedsSocketError as error:
            self._end_request()
            raise os_error(errno.EACCES, self._only_http(str(error))) from None
        except OSError:
            self._end_request()
            raise

    def _carry_request(self) -> bool:
        """Take the first request as far as it goes now, and return whether it is done."""
        if self._request is None:
            head = take_head(self._written)
            if head is None:
                self.is_at_end = self._is_shut_for_writing
                return False
            self._check(head)
            self._has_requested = True
            self._request = head, Body(head)
            if head.get("expect") == "100-continue":
                self.received += b"HTTP/1.1 100 Continue\r\n\r\n"
        head, body = self._request
        if self._exchange is None:
            if len(Exchange.open) >= Exchange.MAX_OPEN:
                return False
            authority = self._authority(is_short=True)
            self._exchange = Exchange(
                head, authority, is_secure=self._has_tls, has_body=not body.is_done
            )
        self._upload(self._exchange, body)
        response = self._download(self._exchange, head)
        if response is None or not response.is_done:
            return False
        self.is_at_end = response.is_last or not body.is_done
        self._end_request()
        return True

    def _check(self, head: Head) -> None:
        if head.get("upgrade"):
            raise NeedsSocketError(f"an upgrade to {head.get('upgrade')}")
        if not head.target.startswith(("/", "*")) or head.method == "CONNECT":
            raise NeedsSocketError("using it as a proxy")
        names = {self._authority(), self._authority(is_short=True), ""}
        if head.get("host") not in {*names, self._authority().rpartition(":")[0]}:
            raise NeedsSocketError("a Host header that names another server")

    def _upload(self, exchange: Exchange, body: Body) -> None:
        self._is_upload_stalled = False
        while not body.is_done:
            room = exchange.room()
            data = body.take(self._written, room)
            if not data:
                self._is_upload_stalled = not room and not body.is_done
                break
            exchange.upload(data)
        if body.is_done:
            exchange.finish_upload()

    def _download(self, exchange: Exchange, head: Head) -> _Response | None:
        if answer := exchange.take_response():
            self._response, self._has_answered = _Response(head, *answer), True
            self.received += self._response.head
        while self._response and not self._response.is_done and len(self.received) < CHUNK:
            data = exchange.download()
            if data == b"":
                break
            self.received += self._response.frame(data)
        return self._response

    def _has_room(self) -> bool:
        return self.is_at_end or len(self._written) < MAX_HEAD

    def _write(self, data: memoryview) -> int:
        if self.is_at_end:
            raise os_error(errno.EPIPE)
        self._written += data[:CHUNK]
        self.is_ready(Event.WRITE)
        self._raise_error()
        return min(len(data), CHUNK)

    def _end_output(self) -> None:
        """Do nothing: the stream ends once every request has had its response."""

    def _start_tls(self, server_name: str) -> None:
        if server_name.lower().rstrip(".") != self._host.rstrip("."):
            raise tls_error(self._only_http(f"TLS under the name {server_name}"))
        self.is_handshaking = False

    def pollables(self, event: Event) -> list[Pollable]:
        if self._exchange is None:
            return []
        has_room = len(self.received) < CHUNK
        return self._exchange.pollables(upload=self._is_upload_stalled, download=has_room)

    def why_stuck(self) -> str:
        if self._request:
            return (
                f"{Exchange.MAX_OPEN} HTTP responses are open. Read them to the end, or close them"
            )
        return self._only_http("a server that speaks first")

    def close(self) -> None:
        self._end_request()
        if not self._has_requested and self._error is None:
            remedy = self._only_http("checking a port or a certificate")
            warning = f"A socket was closed without a request, so it never connected: {remedy}"
            hostel_process.log(hostel_process.Level.WARN, warning)

    def _end_request(self) -> None:
        if self._exchange:
            self._exchange.close()
        self._request = self._exchange = self._response = None
