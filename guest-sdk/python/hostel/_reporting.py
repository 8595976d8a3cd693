"""How uncaught exceptions reach the host."""

import functools
import importlib
import inspect
import io
import re
import sys
import traceback
from collections.abc import Callable
from typing import NoReturn

from componentize_py_types import Err
from wit_world.imports import hostel_types

from . import _tasks, process
from ._errors import HostelError, lower_error

# The build mounts each folder of the module path at /0, /1 and so on.
_MOUNT = re.compile(r'(?<=File ")/\d+/')
_MAX_FRAMES = 64

_in_callback = False


def prepare() -> None:
    """Get the snapshot ready. Call it once the app is imported."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)

    # `traceback` imports these on first use, when the stack or the memory may be used up.
    for module in ("ast", "difflib", "tokenize", "unicodedata"):
        importlib.import_module(module)


def guard[**P, R](
    function: Callable[P, R], declaration: object, scope: _tasks.Scope | None
) -> Callable[P, R]:
    """Wrap what the host calls, so that an exception is its WIT error or else a crash.

    `declaration` is the generated method that `function` implements. The tasks that it starts
    go to `scope`, or else it enters one itself.
    """
    # Only the docstring tells whether a generated method returns a `result`, and with what error.
    raises = re.search(r"Raises: `componentize_py_types\.Err\((.*)\)`", declaration.__doc__ or "")
    takes_hostel_error = raises is not None and raises[1] == f"{hostel_types.__name__}.Error"

    @functools.wraps(function)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> R:
        global _in_callback  # noqa: PLW0603 - one thread, one flag
        if _in_callback:
            # The app is calling one of its own resources, and may catch what that raises.
            return function(*args, **kwargs)
        _in_callback = True
        if scope:
            _tasks.enter(scope)
        try:
            try:
                return _tasks.answer(function(*args, **kwargs))
            finally:
                _tasks.leave()
        except BaseException as error:
            if takes_hostel_error and isinstance(error, HostelError):
                raise Err(lower_error(error)) from None
            if raises and isinstance(error, Err):
                raise
            crash(error)
        finally:
            _in_callback = False

    return guarded


def is_in_callback() -> bool:
    """Return whether the host has called us, which it has not while the app is being built."""
    return _in_callback


def crash(error: BaseException) -> NoReturn:
    """Crash this process, with the traceback in the report."""
    process.crash(describe(error))


def declared_methods(protocol: type) -> frozenset[str]:
    methods: frozenset[str] = vars(protocol)["__abstractmethods__"]
    return methods


def guard_class(cls: type, protocol: type, scope: _tasks.Scope | None = None) -> None:
    """Guard, in place, each method of `cls` that the generated `protocol` declares."""
    for name in declared_methods(protocol):
        method = inspect.getattr_static(cls, name)
        declaration = getattr(protocol, name)
        if isinstance(method, classmethod | staticmethod):
            setattr(cls, name, type(method)(guard(method.__func__, declaration, scope)))
        else:
            setattr(cls, name, guard(method, declaration, scope))


def describe(error: BaseException) -> str:
    """Return the exception on the first line, which is all that a listing shows, then its trace."""
    report = traceback.TracebackException.from_exception(error, limit=-_MAX_FRAMES)
    while len(report.stack) > 1 and "/hostel/_" in report.stack[0].filename:
        del report.stack[0]
    summary = f"{type(error).__name__}: {error}".partition("\n")[0]
    return _MOUNT.sub("", f"{summary}\n{''.join(report.format())}").rstrip()
