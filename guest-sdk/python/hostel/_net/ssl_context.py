"""What an `ssl.SSLContext` asks for, and whether the host's TLS can give it.

The host verifies every server against its own roots, with its own versions and ciphers. A context
that would accept more than that may be used. One that would accept fewer servers is refused.
"""

import os
from collections.abc import Buffer
from pathlib import Path
from typing import Self

from . import ssl_constants as constants
from .errors import tls_error
from .socket_module import Socket
from .ssl_sessions import BufferSession, MemoryBIO, SocketSession

# A bundle with this many is taken for the public roots, which the host's stand in for.
_PUBLIC_BUNDLE_SIZE = 50


class ContextBase:
    # `ssl.SSLContext` sets these through their descriptors.
    __slots__ = (
        "__dict__",
        "_msg_callback",
        "maximum_version",
        "minimum_version",
        "options",
        "verify_flags",
        "verify_mode",
    )
    _msg_callback: object
    maximum_version: int
    minimum_version: int
    options: int
    verify_flags: int
    verify_mode: int

    check_hostname = False
    post_handshake_auth = sni_callback = None
    _host_flags = constants.HOSTFLAG_NEVER_CHECK_SUBJECT
    _protocol = constants.PROTOCOL_TLS
    _trusts_public_roots = _trusts_own_ca = False

    def __new__(cls, protocol: int) -> Self:
        context = super().__new__(cls)
        context._protocol, context._msg_callback = protocol, None
        context.check_hostname = protocol == constants.PROTOCOL_TLS_CLIENT
        context.verify_mode = (
            constants.CERT_REQUIRED if context.check_hostname else constants.CERT_NONE
        )
        context.verify_flags = constants.VERIFY_X509_TRUSTED_FIRST
        context.options = constants.OP_ALL | constants.OP_NO_COMPRESSION | constants.OP_NO_SSLv3
        context.minimum_version = constants.PROTO_TLSv1_2
        context.maximum_version = constants.PROTO_MAXIMUM_SUPPORTED
        return context

    @property
    def protocol(self) -> int:
        return self._protocol

    def set_default_verify_paths(self) -> None:
        self._trusts_public_roots = True

    def load_verify_locations(
        self,
        cafile: str | bytes | os.PathLike[str] | None = None,
        capath: object = None,
        cadata: str | Buffer | None = None,
    ) -> None:
        if cafile is None and capath is None and cadata is None:
            raise TypeError("cafile, capath and cadata cannot be all omitted")
        if cafile is not None:
            path = Path(os.fsdecode(cafile))
            # Clients load certifi's for every connection, so it is known by its name.
            self._trust(is_public=path.parent.name == "certifi" or _is_public(path.read_bytes()))
        if cadata is not None:
            self._trust(is_public=isinstance(cadata, str) and _is_public(cadata.encode()))
        if capath is not None:
            self._trust(is_public=False)

    def _trust(self, *, is_public: bool) -> None:
        self._trusts_public_roots |= is_public
        self._trusts_own_ca |= not is_public

    def load_cert_chain(self, *args: object, **kwargs: object) -> None:
        raise tls_error("The host's TLS cannot present a certificate, as a client or as a server")

    def set_ciphers(self, ciphers: str) -> None:
        """Leave the choice to the host, which has only strong ones."""

    def _set_alpn_protocols(self, protocols: Buffer) -> None:
        """Offer none, so that the client finds none selected and falls back."""

    def _wrap_socket(
        self, socket: Socket, server_side: bool, server_hostname: str | None, **_: object
    ) -> SocketSession:
        self._check(server_side)
        return SocketSession(self, server_hostname, socket)

    def _wrap_bio(
        self,
        incoming: MemoryBIO,
        outgoing: MemoryBIO,
        server_side: bool,
        server_hostname: str | None,
        **_: object,
    ) -> BufferSession:
        self._check(server_side)
        if not server_hostname:
            raise ValueError("The host's TLS needs a server_hostname to verify")
        return BufferSession(self, server_hostname, incoming, outgoing)

    def _check(self, server_side: bool) -> None:
        verifies = self.check_hostname or self.verify_mode != constants.CERT_NONE
        if server_side:
            raise tls_error("The host's TLS is for clients only. Put a proxy in front of a server.")
        if verifies and self._trusts_own_ca and not self._trusts_public_roots:
            raise tls_error(
                "The host's TLS trusts the host's roots, and cannot be held to a CA file of the "
                "app's. Leave the file out, and start the host with SSL_CERT_FILE naming it."
            )
        if self.verify_flags & constants.VERIFY_CRL_CHECK_LEAF:
            raise tls_error("The host's TLS cannot check revocation lists")
        needs_1_3 = self.minimum_version in {
            constants.PROTO_TLSv1_3,
            constants.PROTO_MAXIMUM_SUPPORTED,
        }
        if needs_1_3 or self.options & constants.OP_NO_TLSv1_2:
            raise tls_error("The host's TLS takes version 1.2 or 1.3, and cannot be held to 1.3")


def _is_public(bundle: bytes) -> bool:
    return bundle.count(b"-----BEGIN CERTIFICATE-----") >= _PUBLIC_BUNDLE_SIZE
