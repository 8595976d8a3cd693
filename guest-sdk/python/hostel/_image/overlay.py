"""Makes `open` and `os` see the built-in files. Imports, `pathlib` and the rest stand on those."""

import _io
import builtins
import errno
import functools
import io
import os
import posix
import stat
import tokenize
from collections.abc import Callable, Iterator
from typing import Any, Self

from . import opening
from .files import BuiltIn, locate
from .layout import APP

_ASSETS = [APP.removeprefix("/"), "assets"]


class _Overlaid:
    """Stands in for a function of a path. Like the original, it does not bind as a method."""

    def __init__(self, original: Callable[..., object], built_in: Callable[..., object]) -> None:
        functools.update_wrapper(self, original)
        self._original, self._built_in = original, built_in

    def __call__(self, *args: object, **options: object) -> object:
        keyword = "file" if "file" in options else "path"
        path = locate(args[0] if args else options.get(keyword, "."))
        if path is None or options.get("dir_fd") is not None:
            return self._original(*args, **options)
        options.pop(keyword, None)
        if path.parts[:2] == _ASSETS:  # The host has these, so the folder acts as a link.
            return self._original("/".join(["", *path.parts[1:]]), *args[1:], **options)
        return self._built_in(path, *args[1:], **options)


def _open_descriptor(path: BuiltIn, flags: int, *_: object, **__: object) -> int:
    if flags & (os.O_WRONLY | os.O_CREAT):
        raise path.error(errno.EROFS)
    path.stat()
    remedy = "A file that is built into the app has no descriptor; use open(), or copy it to /tmp"
    raise OSError(errno.ENOTSUP, remedy, path.given)


def _stat(path: BuiltIn, **_: object) -> os.stat_result:
    return path.stat()


def _access(path: BuiltIn, mode: int, **_: object) -> bool:
    try:
        granted = path.stat().st_mode & 0o7
    except OSError:
        return False
    return mode & granted == mode


def _mkdir(path: BuiltIn, *_: object, **__: object) -> None:
    raise path.error(errno.EEXIST if _access(path, os.F_OK) else errno.EROFS)


def _listdir(path: BuiltIn) -> list[Any]:
    names = path.names()
    return names if isinstance(path.given, str) else [os.fsencode(name) for name in names]


class _DirEntry:
    def __init__(self, folder: BuiltIn, name: Any) -> None:
        self.name = name
        self.path = os.path.join(folder.given, name)
        self._stat = BuiltIn(self.path, [*folder.parts, os.fsdecode(name)]).stat()

    def __fspath__(self) -> str | bytes:
        return self.path

    def stat(self, *, follow_symlinks: bool = True) -> os.stat_result:
        return self._stat

    def inode(self) -> int:
        return self._stat.st_ino

    def is_dir(self, *, follow_symlinks: bool = True) -> bool:
        return stat.S_ISDIR(self._stat.st_mode)

    def is_file(self, *, follow_symlinks: bool = True) -> bool:
        return not self.is_dir()

    def is_symlink(self) -> bool:
        return False

    is_junction = is_symlink


class _Scandir(Iterator[_DirEntry]):
    def __init__(self, folder: BuiltIn) -> None:
        self._entries = iter([_DirEntry(folder, name) for name in _listdir(folder)])

    def __next__(self) -> _DirEntry:
        return next(self._entries)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._entries = iter(())


def install() -> None:
    overlaid_open = _Overlaid(opening.open_on_host, opening.open_built_in)
    for module in (builtins, io, _io):
        vars(module)["open"] = overlaid_open
    vars(tokenize)["_builtin_open"] = overlaid_open

    functions: dict[str, Callable[..., object]] = {
        "access": _access,
        "listdir": _listdir,
        "lstat": _stat,
        "mkdir": _mkdir,
        "open": _open_descriptor,
        "scandir": _Scandir,
        "stat": _stat,
    }
    for name, built_in in functions.items():
        original = getattr(os, name)
        # The import system calls `posix` itself.
        vars(os)[name] = vars(posix)[name] = overlaid = _Overlaid(original, built_in)
        for supporters in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
            if original in supporters:
                supporters.add(overlaid)
