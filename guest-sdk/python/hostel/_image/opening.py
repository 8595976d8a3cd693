"""The file objects that `open` cannot get from the C library."""

import errno
import functools
import io
import os
from collections.abc import Buffer
from typing import IO, Any

from .files import NULL_DEVICE, BuiltIn

_open = io.open


class _Contents(io.BytesIO):
    mode = "rb"

    def __init__(self, path: BuiltIn) -> None:
        super().__init__(path.read())
        self.name = path.given

    def writable(self) -> bool:
        return False


class _Null(io.RawIOBase):
    name = os.devnull

    def readable(self) -> bool:
        return True

    writable = seekable = readable

    def readinto(self, _buffer: Buffer, /) -> int:
        return 0

    def write(self, data: Buffer, /) -> int:
        return memoryview(data).nbytes

    def seek(self, _offset: int, _whence: int = 0, /) -> int:
        return 0


class _ReadAndAppend(io.FileIO):
    """In append mode the C library moves to the end on every `tell`, so reads find nothing."""

    def write(self, data: Buffer, /) -> int:
        self.seek(0, os.SEEK_END)
        return super().write(data)


def open_built_in(path: BuiltIn, mode: str = "r", *args: Any, **options: Any) -> IO[Any]:
    if path.parts == NULL_DEVICE:
        return _layered(_Null(), mode, *args, **options)
    if set(mode) & set("wax+"):
        raise path.error(errno.EROFS)
    return _layered(_Contents(path), mode, *args, **options)


@functools.wraps(_open)
def open_on_host(file: Any, mode: str = "r", *args: Any, **options: Any) -> IO[Any]:
    if isinstance(file, int) or "a" not in mode or "+" not in mode:
        opened: IO[Any] = _open(file, mode, *args, **options)
        return opened
    opener = options.get("opener") or functools.partial(os.open, mode=0o666)
    raw = _ReadAndAppend(
        os.fspath(file), "a+", opener=lambda path, flags: opener(path, flags & ~os.O_APPEND)
    )
    return _layered(raw, mode, *args, **options)


def _layered(
    raw: Any,
    mode: str,
    buffering: int = -1,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    *_: object,
    **__: object,
) -> IO[Any]:
    """Add the buffer and the decoding that `open` would."""
    binary: IO[bytes] = raw
    if buffering != 0:
        binary = io.BufferedRandom(raw) if raw.writable() else io.BufferedReader(raw)
    if "b" in mode:
        return binary
    text = io.TextIOWrapper(binary, encoding, errors, newline, line_buffering=buffering == 1)
    vars(text)["mode"] = mode
    return text
