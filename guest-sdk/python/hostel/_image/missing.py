"""Says why a module that works elsewhere cannot be imported here."""

import os
import sys
from collections.abc import Sequence

from .layout import PACKAGES

_REASONS = {
    "it needs a screen or a terminal": "_curses _curses_panel _tkinter antigravity curses idlelib "
    "readline termios tkinter turtle turtledemo",
    "an app cannot start programs; use Context.spawn for long work": "_posixshmem "
    "_posixsubprocess ensurepip venv",
    "an app has one thread; use Context.spawn for long work": "_interpchannels _interpqueues "
    "_interpreters",
    "an app cannot load native code": "_ctypes ctypes",
    "this Python was built without it; zlib, gzip and zipfile work": "_bz2 _lzma _zstd",
    "this Python was built without it; dbm.sqlite3 and dbm.dumb work": "_dbm _gdbm",
}
_WHY = {name: reason for reason, names in _REASONS.items() for name in names.split()}

LEFT_OUT = frozenset({*_WHY, "pydoc_data"})
"""What is not worth its bytes in the component."""

# The recipe leaves a file with this suffix, which names the package, in place of a native module.
_NATIVE_MARK = ".native"


class _Explainer:
    """The last finder, so it is asked only for what no other has found."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, _target: object = None) -> None:
        # `importlib.util.find_spec` is a question, to which the answer must stay None.
        is_import = sys._getframe(2).f_code.co_name == "_find_and_load_unlocked"
        if is_import and (reason := _reason(name, path)) and not _is_found_later(name, path):
            raise ModuleNotFoundError(f"No module named {name!r}: {reason}", name=name)


def _is_found_later(name: str, path: Sequence[str] | None) -> bool:
    """Ask the finders that libraries have appended."""
    later = sys.meta_path[sys.meta_path.index(_Explainer) + 1 :]
    return any(finder.find_spec(name, path) for finder in later if hasattr(finder, "find_spec"))


def _reason(name: str, path: Sequence[str] | None) -> str | None:
    if name in sys.stdlib_module_names:
        return _WHY.get(name, "this part of the standard library does not exist on WebAssembly")
    for folder in sys.path if path is None else path:
        mark = f"{folder}/{name.rpartition('.')[2]}{_NATIVE_MARK}"
        if folder.startswith(PACKAGES) and os.access(mark, os.F_OK):
            with open(mark) as package:
                return f"it is native code of {package.read()}, and an app can run only Python"
    return None


def install() -> None:
    sys.meta_path.append(_Explainer)
