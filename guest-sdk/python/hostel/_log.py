"""How `logging` reaches the host's log, which takes the place of the console."""

import functools
import logging
import sys
from typing import Any

from wit_world.imports import hostel_process

_LEVELS = (
    (logging.ERROR, hostel_process.Level.ERROR),
    (logging.WARNING, hostel_process.Level.WARN),
    (logging.INFO, hostel_process.Level.INFO),
    (logging.DEBUG, hostel_process.Level.DEBUG),
)


class _HostLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        levels = (level for least, level in _LEVELS if record.levelno >= least)
        message = self.format(record).encode(errors="backslashreplace").decode()
        hostel_process.log(next(levels, hostel_process.Level.TRACE), message)


_host_log = _HostLog()
_basic_config = logging.basicConfig
_init_file_handler = logging.FileHandler.__init__


def begin() -> None:
    """Call this before the app is imported."""
    logging.root.setLevel(logging.INFO)
    vars(logging).update(basicConfig=_configure)
    logging.FileHandler.__init__ = _open_later  # type: ignore[method-assign,assignment]


def finish() -> None:
    """Call this once the app is imported."""
    logging.FileHandler.__init__ = _init_file_handler  # type: ignore[method-assign]
    _replace_console()


@functools.wraps(_basic_config)
def _configure(**options: Any) -> None:  # noqa: ANN401
    # `basicConfig` does nothing if it finds a handler.
    was_attached = _host_log in logging.root.handlers
    logging.root.removeHandler(_host_log)
    try:
        _basic_config(**options)
    finally:
        if was_attached:
            _replace_console()


def _open_later(
    handler: logging.FileHandler,
    filename: str,
    mode: str = "a",
    encoding: str | None = None,
    delay: bool = False,
    errors: str | None = None,
) -> None:
    """Leave the file for each process to open, as the build has none of their folders."""
    _init_file_handler(handler, filename, mode, encoding, delay=True, errors=errors)


def _replace_console() -> None:
    """Attach the host's log. A handler for the console would repeat its every line."""
    for handler in list(logging.root.handlers):
        if type(handler) is logging.StreamHandler and handler.stream in (sys.stdout, sys.stderr):
            logging.root.removeHandler(handler)
            # The default format adds the level, which the host's log has already.
            if handler.formatter and handler.formatter._fmt != logging.BASIC_FORMAT:
                _host_log.setFormatter(handler.formatter)
    logging.root.addHandler(_host_log)
