"""WASI's errors, as the exceptions that Python's libraries expect."""

import _socket
import errno
import os
from collections.abc import Callable

from componentize_py_types import Err
from wit_world.imports.hostel_io_error import Error as IoError
from wit_world.imports.hostel_sockets_network import ErrorCode

from .resources import drop
from .ssl_constants import SSL_ERROR_SSL

_NUMBERS = {
    ErrorCode.ACCESS_DENIED: errno.EACCES,
    ErrorCode.NOT_SUPPORTED: errno.EOPNOTSUPP,
    ErrorCode.INVALID_ARGUMENT: errno.EINVAL,
    ErrorCode.OUT_OF_MEMORY: errno.ENOMEM,
    ErrorCode.TIMEOUT: errno.ETIMEDOUT,
    ErrorCode.CONCURRENCY_CONFLICT: errno.EALREADY,
    ErrorCode.WOULD_BLOCK: errno.EAGAIN,
    ErrorCode.INVALID_STATE: errno.EINVAL,
    ErrorCode.NEW_SOCKET_LIMIT: errno.EMFILE,
    ErrorCode.ADDRESS_NOT_BINDABLE: errno.EADDRNOTAVAIL,
    ErrorCode.ADDRESS_IN_USE: errno.EADDRINUSE,
    ErrorCode.REMOTE_UNREACHABLE: errno.EHOSTUNREACH,
    ErrorCode.CONNECTION_REFUSED: errno.ECONNREFUSED,
    ErrorCode.CONNECTION_RESET: errno.ECONNRESET,
    ErrorCode.CONNECTION_ABORTED: errno.ECONNABORTED,
    ErrorCode.DATAGRAM_TOO_LARGE: errno.EMSGSIZE,
}

NOT_GRANTED = "not granted; the package's log names the option that would grant it"


class SSLError(OSError):
    library: str | None = None
    reason: str | None = None

    def __str__(self) -> str:
        return self.strerror or super().__str__()


class SSLCertVerificationError(SSLError, ValueError):
    reason = "CERTIFICATE_VERIFY_FAILED"
    verify_code = 1
    verify_message = "the host refused the certificate; the package's log has the cause"


class NameNotGrantedError(_socket.gaierror, PermissionError):
    """Both, as a refusal at `connect` is a `PermissionError` and a failed lookup a `gaierror`."""


def os_error(number: int, detail: str | None = None) -> OSError:
    """Return the subclass of `OSError` that goes with an `errno`."""
    return OSError(number, detail or os.strerror(number))


def tls_error(message: str) -> SSLError:
    return SSLError(SSL_ERROR_SSL, message)


def untrusted(cause: str) -> SSLError:
    return SSLCertVerificationError(
        SSL_ERROR_SSL,
        f"[SSL: CERTIFICATE_VERIFY_FAILED] {cause}. The package's log has the cause. The host "
        "checks every certificate, whatever the SSLContext says.",
    )


def call[**P, R](function: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> R:
    """Call a function of `wasi:sockets`, and raise its error as an `OSError`."""
    try:
        return function(*args, **kwargs)
    except Err as failure:
        number = _NUMBERS.get(failure.value, errno.EIO)
    raise os_error(number, f"The address is {NOT_GRANTED}" if number == errno.EACCES else None)


def describe(error: IoError) -> str:
    """Return the first line of a stream's error, and release the error."""
    text = error.to_debug_string()
    drop(error)
    return text.partition("\n")[0]
