"""`_ssl`, which the interpreter lacks, so that the standard `ssl` runs on the host's TLS."""

import os
from types import ModuleType

from . import ssl_constants
from .errors import SSLCertVerificationError, SSLError
from .ssl_context import ContextBase
from .ssl_sessions import MemoryBIO, SSLEOFError, SSLWantReadError, SSLWantWriteError

# Those that `ssl.Purpose` asks for.
_OBJECTS = (
    (129, "serverAuth", "TLS Web Server Authentication", "1.3.6.1.5.5.7.3.1"),
    (130, "clientAuth", "TLS Web Client Authentication", "1.3.6.1.5.5.7.3.2"),
)


class SSLZeroReturnError(SSLError):
    pass


class SSLSyscallError(SSLError):
    pass


class SSLSession:
    """There are none: the host decides what to resume."""


def _find_object(key: int | str, name: bool = False) -> tuple[int, str, str, str]:
    for entry in _OBJECTS:
        if key in entry:
            return entry
    raise ValueError(f"unknown object {key!r}")


def adapt(module: ModuleType) -> None:
    errors = (
        SSLCertVerificationError,
        SSLEOFError,
        SSLError,
        SSLSyscallError,
        SSLWantReadError,
        SSLWantWriteError,
        SSLZeroReturnError,
    )
    for cls in (*errors, MemoryBIO, SSLSession):
        cls.__module__ = "ssl"
        setattr(module, cls.__name__, cls)
    vars(module).update(
        {name: value for name, value in vars(ssl_constants).items() if not name.startswith("__")},
        _SSLContext=ContextBase,
        txt2obj=_find_object,
        nid2obj=_find_object,
        RAND_add=lambda data, entropy: None,
        RAND_bytes=os.urandom,
        RAND_status=lambda: True,
        get_default_verify_paths=lambda: ("SSL_CERT_FILE", "", "SSL_CERT_DIR", ""),
    )
