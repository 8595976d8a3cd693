"""Reads the HTTP/1.1 requests that a client writes."""

import errno
import re
from dataclasses import dataclass

from .errors import os_error

MAX_HEAD = 64 * 1024

_TOKEN = rb"[!#$%&'*+.^_`|~\w-]+"
_REQUEST_LINE = re.compile(rb"(%s) ([!-~]+) HTTP/1\.([01])" % _TOKEN)
_PARTIAL_REQUEST_LINE = re.compile(rb"(%s( [ -~]*\r?)?)?" % _TOKEN)
_HEADER = re.compile(rb"(%s):[ \t]*(.*?)[ \t]*" % _TOKEN)
_CHUNK_SIZE = re.compile(rb"([0-9a-fA-F]{1,16})[ \t]*(;.*)?")


class NeedsSocketError(Exception):
    """What the client does is more than `wasi:http` can carry. The message says what it is."""


def _malformed(what: str) -> OSError:
    return os_error(errno.EPROTO, f"The HTTP request has {what}")


@dataclass
class Head:
    method: str
    target: str
    is_http_1_0: bool
    headers: list[tuple[str, bytes]]
    """With their names in lower case."""

    def get(self, name: str) -> str:
        """Return a header's values in lower case, or an empty string."""
        return (
            b",".join(value for key, value in self.headers if key == name).decode("latin-1").lower()
        )


def take_head(buffer: bytearray) -> Head | None:
    """Remove the head of a request from the buffer, if it is all there."""
    first, ended, _ = buffer.partition(b"\r\n")
    start = (_REQUEST_LINE if ended else _PARTIAL_REQUEST_LINE).fullmatch(bytes(first))
    if start is None:
        raise NeedsSocketError("a protocol other than HTTP/1.1")
    end = buffer.find(b"\r\n\r\n")
    if end < 0:
        if len(buffer) >= MAX_HEAD:
            raise _malformed(f"more than {MAX_HEAD} bytes of headers")
        return None
    # A line that starts with a blank goes on with the header above it.
    lines = re.sub(rb"\r\n[ \t]+", b" ", bytes(buffer[:end])).split(b"\r\n")[1:]
    del buffer[: end + 4]
    headers = []
    for line in lines:
        header = _HEADER.fullmatch(line)
        if header is None:
            raise _malformed("a malformed header")
        headers.append((header[1].decode().lower(), header[2]))
    return Head(start[1].decode(), start[2].decode(), start[3] == b"0", headers)


class Body:
    """Takes the body that follows a head out of a buffer, and undoes its chunking."""

    def __init__(self, head: Head) -> None:
        coding, length = head.get("transfer-encoding"), head.get("content-length") or "0"
        if coding not in {"", "chunked"}:
            raise NeedsSocketError(f"the transfer coding {coding}")
        if not length.isdecimal() or (coding and head.get("content-length")):
            raise _malformed("a wrong Content-Length")
        self._left = int(length)
        self._has_more_chunks = bool(coding)
        self._is_in_last_chunk = False

    @property
    def is_done(self) -> bool:
        return not self._left and not self._has_more_chunks

    def take(self, buffer: bytearray, limit: int) -> bytes:
        while not self._left and self._has_more_chunks and (end := buffer.find(b"\r\n")) >= 0:
            self._read_line(bytes(buffer[:end]))
            del buffer[: end + 2]
        if not self._left and self._has_more_chunks and len(buffer) >= MAX_HEAD:
            raise _malformed("a malformed chunk")
        data = bytes(buffer[: min(self._left, limit)])
        del buffer[: len(data)]
        self._left -= len(data)
        return data

    def _read_line(self, line: bytes) -> None:
        if self._is_in_last_chunk:
            if line:
                raise NeedsSocketError("a request with trailers")
            self._has_more_chunks = False
        elif line:  # An empty one ends the chunk before.
            size = _CHUNK_SIZE.fullmatch(line)
            if size is None:
                raise _malformed("a malformed chunk")
            self._left = int(size[1], 16)
            self._is_in_last_chunk = not self._left
