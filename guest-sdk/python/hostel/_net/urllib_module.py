"""Keeps `urlopen`'s promise that a server which cannot be reached is a `URLError`.

Under an `http` grant the host connects only once it has a request. So the failure comes when the
response is read, where `urllib` does not look for one.
"""

import errno
import functools
from _socket import gaierror
from types import ModuleType
from urllib.error import URLError

from .errors import SSLError

_UNREACHED = {errno.EACCES, errno.ECONNREFUSED, errno.EHOSTUNREACH}


def adapt(module: ModuleType) -> None:
    do_open = module.AbstractHTTPHandler.do_open

    @functools.wraps(do_open)
    def open_or_explain(*args: object, **kwargs: object) -> object:
        try:
            return do_open(*args, **kwargs)
        except OSError as error:
            if isinstance(error, gaierror | SSLError) or error.errno in _UNREACHED:
                raise URLError(error) from error
            raise

    module.AbstractHTTPHandler.do_open = open_or_explain
