"""Compiles and compresses a folder at build time.

Modules are compiled here because doing so on import would hold up a callback many times as long.
"""

import importlib.util
import marshal
import os
import warnings
import zlib
from collections.abc import Collection, Iterable, Iterator

from . import notes
from .files import Packed
from .layout import APP, PACKAGES, STDLIB
from .missing import LEFT_OUT

type _Outputs = dict[str, Packed]
type _Cache = dict[tuple[str, bytes], _Outputs]

# The flags and hash of a `.pyc` that is loaded without a look at its source (PEP 552).
_UNCHECKED = b"\x01\0\0\0" + bytes(8)

_MAX_APP_MIB = 32


def pack_stdlib(cache: str) -> _Outputs:
    """Return only bytecode, with empty source files to lead the import system to it."""
    left_out = {f"{STDLIB}/{name}{suffix}" for name in LEFT_OUT for suffix in ("", ".py")}
    modules = (path for path in _walk(STDLIB, left_out) if path.endswith(".py"))
    return _pack(STDLIB, modules, cache, keeps_source=False)


def pack_packages(cache: str) -> _Outputs:
    return _pack(PACKAGES, _walk(PACKAGES), cache)


def pack_app(cache: str) -> _Outputs:
    """Return the app's files. The host serves its assets, and what is too large belongs there."""
    paths = list(_walk(APP, [f"{APP}/assets"]))
    data = sorted((path for path in paths if not path.endswith(".py")), key=os.path.getsize)
    room, left_out = _MAX_APP_MIB << 20, set()
    for path in data:
        room -= os.path.getsize(path)
        if room < 0:
            left_out.add(path)
    if left_out:
        notes.warn(
            f"the app's data files are over {_MAX_APP_MIB} MiB, so the largest {len(left_out)} are "
            f"left out, such as {data[-1].removeprefix(f'{APP}/')}. Move them to assets/."
        )
    return _pack(APP, (path for path in paths if path not in left_out), cache)


def _walk(folder: str, left_out: Collection[str] = ()) -> Iterator[str]:
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.name != "__pycache__" and entry.path not in left_out:
            yield from _walk(entry.path, left_out) if entry.is_dir() else [entry.path]


def _pack(folder: str, paths: Iterable[str], cache: str, *, keeps_source: bool = True) -> _Outputs:
    old = _load(cache)
    new: _Cache = {}
    for path in paths:
        with open(path, "rb") as file:
            contents = file.read()
        key = (path, importlib.util.source_hash(contents))
        new[key] = old.get(key) or {
            path: _compress(contents if keeps_source else b""),
            **_bytecode(path, contents),
        }
    if new.keys() != old.keys():
        _save(new, cache)
    return {
        path.removeprefix(f"{folder}/"): packed
        for outputs in new.values()
        for path, packed in outputs.items()
    }


def _bytecode(path: str, source: bytes) -> _Outputs:
    if not path.endswith(".py"):
        return {}
    try:
        with warnings.catch_warnings(action="ignore"):
            code = compile(source, path, "exec", dont_inherit=True)
    except SyntaxError:
        return {}  # It may be a template, or for another Python. An import will report it.
    pyc = importlib.util.MAGIC_NUMBER + _UNCHECKED + marshal.dumps(code)
    return {importlib.util.cache_from_source(path): _compress(pyc)}


def _compress(contents: bytes) -> Packed:
    return len(contents), zlib.compress(contents)


def _load(cache: str) -> _Cache:
    try:
        with open(cache, "rb") as file:
            # One at a time, as a buffer for the whole would stay in the snapshot after its use.
            return dict(marshal.load(file) for _ in range(marshal.load(file)))
    except FileNotFoundError, EOFError, ValueError:
        return {}


def _save(contents: _Cache, cache: str) -> None:
    partial = f"{cache}.{os.urandom(8).hex()}"  # Another build may be writing it too.
    with open(partial, "wb") as file:
        marshal.dump(len(contents), file)
        for item in contents.items():
            marshal.dump(item, file)
    os.replace(partial, cache)
