"""One request and its response, on `wasi:http`."""

import _socket
import errno
from contextlib import suppress
from typing import ClassVar

from componentize_py_types import Err, Ok
from wit_world.imports import hostel_http_types as wasi
from wit_world.imports.hostel_http_outgoing_handler import handle
from wit_world.imports.hostel_io_poll import Pollable
from wit_world.imports.hostel_io_streams import InputStream, OutputStream, StreamError_Closed

from .connection import CHUNK
from .errors import NOT_GRANTED, describe, os_error, tls_error, untrusted
from .http_request import Head
from .resources import Waitable, drop

# These are about the connection, which is the host's.
_CONNECTION_HEADERS = {
    "connection",
    "expect",
    "host",
    "http2-settings",
    "keep-alive",
    "proxy-connection",
    "transfer-encoding",
}

_NUMBERS: dict[type, int] = {
    wasi.ErrorCode_ConnectionRefused: errno.ECONNREFUSED,
    wasi.ErrorCode_DestinationUnavailable: errno.EHOSTUNREACH,
    wasi.ErrorCode_DestinationIpUnroutable: errno.EHOSTUNREACH,
    wasi.ErrorCode_ConnectionLimitReached: errno.EMFILE,
    wasi.ErrorCode_ConnectionTimeout: errno.ETIMEDOUT,
    wasi.ErrorCode_ConnectionReadTimeout: errno.ETIMEDOUT,
    wasi.ErrorCode_ConnectionWriteTimeout: errno.ETIMEDOUT,
    wasi.ErrorCode_HttpResponseTimeout: errno.ETIMEDOUT,
}


def _lift_error(code: wasi.ErrorCode, authority: str) -> OSError:
    match code:
        case wasi.ErrorCode_HttpRequestDenied() | wasi.ErrorCode_DestinationIpProhibited():
            return os_error(errno.EACCES, f"{authority} is {NOT_GRANTED}")
        case wasi.ErrorCode_DnsError() | wasi.ErrorCode_DestinationNotFound():
            return _socket.gaierror(_socket.EAI_NONAME, "Name or service not known")
        case wasi.ErrorCode_DnsTimeout():
            return _socket.gaierror(_socket.EAI_AGAIN, "Temporary failure in name resolution")
        case wasi.ErrorCode_TlsCertificateError():
            return untrusted(f"The certificate of {authority} was refused")
        case wasi.ErrorCode_TlsProtocolError() | wasi.ErrorCode_TlsAlertReceived():
            return tls_error(f"TLS with {authority} failed; the package's log has the cause")
    if number := _NUMBERS.get(type(code)):
        return os_error(number)
    cause = repr(code).removeprefix("ErrorCode_").removesuffix("()")
    return os_error(errno.ECONNRESET, f"The request to {authority} failed: {cause}")


def _lower_request(head: Head, authority: str, *, is_secure: bool) -> wasi.OutgoingRequest:
    headers = [header for header in head.headers if header[0] not in _CONNECTION_HEADERS]
    try:
        request = wasi.OutgoingRequest(wasi.Fields.from_list(headers))
    except Err as refusal:
        cause = type(refusal.value).__name__.removeprefix("HeaderError_")
        raise os_error(errno.EPROTO, f"The host refuses a header of the request: {cause}") from None
    try:
        request.set_method(wasi.Method_Other(head.method))
        request.set_scheme(wasi.Scheme_Https() if is_secure else wasi.Scheme_Http())
        request.set_authority(authority)
        request.set_path_with_query(head.target)
    except Err:
        drop(request)
        raise os_error(errno.EPROTO, f"The URL of the request to {authority} is invalid") from None
    return request


class Exchange:
    """Each part is released as soon as it is done with. `close` releases the rest."""

    MAX_OPEN = 100
    """Each takes up to five of the 1,024 resources that an instance may have by default."""
    open: ClassVar[set[Exchange]] = set()

    def __init__(self, head: Head, authority: str, *, is_secure: bool, has_body: bool) -> None:
        self._authority = authority
        self._request_body: wasi.OutgoingBody | None = None
        self._upload: Waitable[OutputStream] | None = None
        self._answer: Waitable[wasi.FutureIncomingResponse] | None = None
        self._response_body: wasi.IncomingBody | None = None
        self._download: Waitable[InputStream] | None = None

        request = _lower_request(head, authority, is_secure=is_secure)
        if has_body:
            self._request_body = request.body()
            self._upload = Waitable(self._request_body.write())
        try:
            self._answer = Waitable(handle(request, None))
        except Err as refusal:
            self.close()
            raise _lift_error(refusal.value, authority) from None
        self.open.add(self)

    def room(self) -> int:
        """Return how many bytes `upload` takes now."""
        try:
            return self._upload.resource.check_write() if self._upload else CHUNK
        except Err as failure:
            self._abandon_upload(failure)
            return CHUNK

    def upload(self, data: bytes) -> None:
        try:
            if self._upload:
                self._upload.resource.write(data)
        except Err as failure:
            self._abandon_upload(failure)

    def _abandon_upload(self, failure: Err[object]) -> None:
        """Throw the rest of the body away. The response, or its error, will tell why."""
        drop(getattr(failure.value, "value", None), self._upload, self._request_body)
        self._upload = self._request_body = None

    def finish_upload(self) -> None:
        if self._request_body:
            drop(self._upload)
            with suppress(Err):  # As for an abandoned one.
                wasi.OutgoingBody.finish(self._request_body, None)
            self._upload = self._request_body = None

    def take_response(self) -> tuple[int, list[tuple[str, bytes]]] | None:
        """Return the status and the headers once, when they have come."""
        if not (self._answer and self._answer.is_ready()):
            return None
        taken = self._answer.resource.get()
        assert isinstance(taken, Ok)
        drop(self._answer)
        self._answer = None
        if not isinstance(taken.value, Ok):
            raise _lift_error(taken.value.value, self._authority)
        response = taken.value.value
        self._response_body = response.consume()
        self._download = Waitable(self._response_body.stream())
        status, fields = response.status(), response.headers()
        headers = fields.entries()
        drop(fields, response)
        return status, headers

    def download(self) -> bytes | None:
        """Return what has come of the response's body, or `None` at its end."""
        try:
            return self._download.resource.read(CHUNK) if self._download else b""
        except Err as failure:
            if isinstance(failure.value, StreamError_Closed):
                return None
            cause = describe(failure.value.value)
        raise os_error(errno.ECONNRESET, f"The response of {self._authority} broke off: {cause}")

    def pollables(self, *, upload: bool, download: bool) -> list[Pollable]:
        wanted = (
            self._answer,
            self._upload if upload else None,
            self._download if download else None,
        )
        return [each.pollable for each in wanted if each]

    def close(self) -> None:
        self.open.discard(self)
        drop(self._upload, self._request_body, self._answer, self._download, self._response_body)
