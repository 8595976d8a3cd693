"""The read-only folders that are built into the component."""

import errno
import os
import stat
import time
import zlib
from typing import NamedTuple

type Packed = tuple[int, bytes]
"""A file's size, and its compressed contents."""

type Folder = dict[str, Folder | Packed]

NULL_DEVICE = ["dev", "null"]
"""WASI has none, and `open(os.devnull, "w")` is common."""

is_building = True
"""The build has the real folders, and takes only bytecode from here, to compile nothing twice."""

_mounts: Folder = {}
_built_at = int(time.time())


def mount(path: str, contents: dict[str, Packed]) -> None:
    """Make `contents`, whose keys are relative paths, appear in the top-level folder `path`."""
    root: Folder = {}
    for name, packed in contents.items():
        *parents, leaf = name.split("/")
        folder = root
        for parent in parents:
            child = folder.setdefault(parent, {})
            assert isinstance(child, dict)
            folder = child
        folder[leaf] = packed
    _mounts[path.removeprefix("/")] = root


class BuiltIn(NamedTuple):
    """A path in one of the mounts. There need not be anything at it."""

    given: str | bytes
    parts: list[str]

    def error(self, code: int) -> OSError:
        return OSError(code, os.strerror(code), self.given)

    def read(self) -> bytes:
        node = self._node()
        if isinstance(node, dict):
            raise self.error(errno.EISDIR)
        return zlib.decompress(node[1])

    def names(self) -> list[str]:
        node = self._node()
        if not isinstance(node, dict):
            raise self.error(errno.ENOTDIR)
        return list(node)

    def stat(self) -> os.stat_result:
        node = self._node()
        if isinstance(node, dict):
            mode, size = stat.S_IFDIR | 0o555, 0
        else:
            mode, size = stat.S_IFREG | 0o444, node[0]
        times = {f"st_{kind}time_ns": _built_at * 10**9 for kind in "amc"}
        return os.stat_result((mode, id(node), 0, 1, 0, 0, size, *[_built_at] * 3), times)

    def _node(self) -> Folder | Packed:
        if self.parts == NULL_DEVICE:
            return 0, b""
        node: Folder | Packed = _mounts
        for part in self.parts:
            if not isinstance(node, dict):
                raise self.error(errno.ENOTDIR)
            if part not in node:
                raise self.error(errno.ENOENT)
            node = node[part]
        return node


def locate(path: object) -> BuiltIn | None:
    """Return None for a descriptor, and for a path that is the host's to answer for."""
    if not isinstance(path, str | bytes | os.PathLike):
        return None
    given = os.fspath(path)
    parts = os.path.abspath(os.fsdecode(given)).lstrip("/").split("/")
    is_mounted = parts[0] in _mounts and (not is_building or parts[-2:-1] == ["__pycache__"])
    return BuiltIn(given, parts) if given and (is_mounted or parts == NULL_DEVICE) else None
