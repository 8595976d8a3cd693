"""Renews, in each process, the state that would otherwise be the build's.

componentize-py itself seeds the functions of `random`, and fills `os.environ`.
"""

import logging
import os
import random
import sys
import time
import weakref

from . import notes
from .layout import APP

_seed, _setstate = random.Random.seed, random.Random.setstate
_get_variable = type(os.environ).__getitem__
_unseeded = weakref.WeakSet[random.Random]()
_variables: dict[str, str] = {}
_started_ns = time.monotonic_ns()


def _watched_seed(self: random.Random, a: int | None = None, version: int = 2) -> None:
    _seed(self, a, version)
    (_unseeded.add if a is None else _unseeded.discard)(self)


def _watched_setstate(self: random.Random, state: tuple[object, ...]) -> None:
    _setstate(self, state)
    _unseeded.discard(self)


def _watched_get_variable(self: os._Environ[str], name: str) -> str:
    try:
        return _get_variable(self, name)
    except KeyError:
        callee, frame = sys._getframe(0), sys._getframe(1)
        while frame.f_code.co_filename.startswith("<frozen") and frame.f_back:
            callee, frame = frame, frame.f_back
        file = frame.f_code.co_filename
        if file.startswith(f"{APP}/") and callee.f_code.co_name != "setdefault":
            notes.warn(
                f"{file.removeprefix(f'{APP}/')}:{frame.f_lineno} reads the variable {name} while "
                "the app is built, when none is set. Read it in a callback."
            )
        raise


_WATCHED = (
    (random.Random, "seed", _seed, _watched_seed),
    (random.Random, "setstate", _setstate, _watched_setstate),
    (os._Environ, "__getitem__", _get_variable, _watched_get_variable),
)


def _process_time_ns() -> int:
    """The C library has no CPU clock, and counts the time since the build began."""
    return time.monotonic_ns() - _started_ns


def watch() -> None:
    """Note what the top level does from here on."""
    os.environ.clear()
    vars(time).update(
        process_time_ns=_process_time_ns, process_time=lambda: _process_time_ns() / 1e9
    )
    for cls, name, _, watched in _WATCHED:
        setattr(cls, name, watched)


def stop_watching() -> None:
    for cls, name, original, _ in _WATCHED:
        setattr(cls, name, original)
    _variables.update(os.environ)
    if (tempfile := sys.modules.get("tempfile")) and tempfile.tempdir == "/tmp":
        vars(tempfile).update(tempdir=None, _name_sequence=None)


def renew() -> None:
    """Call this first in each process and worker."""
    global _started_ns  # noqa: PLW0603
    _started_ns = time.monotonic_ns()
    for generator in _unseeded:
        generator.seed()
    for name, value in _variables.items():
        os.environ.setdefault(name, value)
    vars(logging)["_startTime"] = time.time_ns()
