"""The native modules under `socket`, `select` and `ssl`, written anew on WASI.

The interpreter's own sockets belong to its C library, which keeps their pollables and streams to
itself. The event loop needs the first, and TLS the second.

| module | job |
|---|---|
| `socket_module`, `select_module`, `ssl_module` | what the standard library stands on |
| `descriptors` | the numbers of open sockets, and waiting for them |
| `tcp`, `udp`, `lookup` | what a number stands for |
| `connection`, `tcp_connection`, `http_connection` | what carries the bytes of a `tcp` socket |
"""

# First, as importing it imports `socket_module`, which must not find its siblings half made.
import _socket  # noqa: F401
