"""Run a command while real servers listen on loopback: `with_servers.py COMMAND [ARG]...`.

The command finds each one's `HOST:PORT` in a variable.

    $HTTP, $HTTPS     a web server; see `Web` for its paths
    $PROXY            an HTTP proxy that answers every GET itself, with the text `proxy`
    $ECHO, $TLS_ECHO  send back what they are sent, over TCP
    $UDP_ECHO         the same over UDP
    $REDIS            a Redis server
    $CLOSED           refuses every connection

Their certificate is for 127.0.0.1 and localhost, from a CA that `$SSL_CERT_FILE` names.
"""

import gzip
import http.server
import itertools
import json
import os
import socket
import socketserver
import ssl
import subprocess
import sys
import tempfile
import threading
import time
import zlib
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

LOOPBACK = "127.0.0.1"


class Web(http.server.BaseHTTPRequestHandler):
    """Answers by path.

    /               the text `origin`
    /count          {"count": N}, one more each time
    /echo           the request as JSON: method, path, headers (in lower case) and body
    /status?code=N  that status
    /redirect?to=U  a 302, or `code`, to U
    /cookies        two `set-cookie` headers
    /gzip           the text `squeezed`, compressed
    /deflate        the same, by zlib
    /cut            the start of a body, and then a closed connection
    /bytes?n=N      N bytes, of which the i-th is i % 251
    /chunks?n=N     N lines `chunk I`, each on its own
    /slow?ms=N      the text `late`, after N milliseconds
    /stall          one line `begun` of a body that never ends
    """

    protocol_version = "HTTP/1.1"
    counter = itertools.count(1)

    def answer(self) -> None:
        url = urlsplit(self.path)
        query, body = dict(parse_qsl(url.query)), self.read_body()
        match url.path:
            case "/":
                self.reply(b"origin")
            case "/count":
                self.reply_json({"count": next(self.counter)})
            case "/echo":
                headers = {name.lower(): value for name, value in self.headers.items()}
                request = {"method": self.command, "path": self.path, "headers": headers}
                self.reply_json(request | {"body": body.decode(errors="replace")})
            case "/status":
                self.reply(b"", status=int(query["code"]))
            case "/redirect":
                self.reply(b"", ("location", query["to"]), status=int(query.get("code", 302)))
            case "/cookies":
                self.reply(b"", ("set-cookie", "a=1"), ("set-cookie", "b=2"))
            case "/gzip":
                self.reply(gzip.compress(b"squeezed"), ("content-encoding", "gzip"))
            case "/deflate":
                self.reply(zlib.compress(b"squeezed"), ("content-encoding", "deflate"))
            case "/cut":
                self.send_chunks([b"begun\n"])
                self.close_connection = True
            case "/bytes":
                self.reply(bytes(index % 251 for index in range(int(query["n"]))))
            case "/chunks":
                self.send_chunks([b"chunk %d\n" % i for i in range(int(query["n"]))] + [b""])
            case "/slow":
                time.sleep(int(query["ms"]) / 1000)
                self.reply(b"late")
            case "/stall":
                self.send_chunks([b"begun\n"])
                self.rfile.read(1)
            case _:
                self.reply(b"no such path", status=404)

    do_GET = do_HEAD = do_POST = do_PUT = do_PATCH = do_DELETE = answer  # noqa: N815

    def read_body(self) -> bytes:
        if self.headers.get("transfer-encoding") != "chunked":
            return self.rfile.read(int(self.headers.get("content-length", 0)))
        body = b""
        while size := int(self.rfile.readline(), 16):
            body += self.rfile.read(size + 2)[:size]
        self.rfile.readline()
        return body

    def reply(self, body: bytes, *headers: tuple[str, str], status: int = 200) -> None:
        self.send_response(status)
        for name, value in (*headers, ("content-length", str(len(body)))):
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def reply_json(self, value: object) -> None:
        self.reply(json.dumps(value).encode(), ("content-type", "application/json"))

    def send_chunks(self, chunks: list[bytes]) -> None:
        self.send_response(200)
        self.send_header("transfer-encoding", "chunked")
        self.end_headers()
        for chunk in chunks:
            self.wfile.write(b"%x\r\n%s\r\n" % (len(chunk), chunk))

    def log_message(self, *_: object) -> None:
        """Keep the command's output free of requests."""


class Proxy(Web):
    def do_GET(self) -> None:
        self.reply(b"proxy" if self.path.startswith("http://") else b"no absolute URL")


class Echo(socketserver.BaseRequestHandler):
    def handle(self) -> None:
        while data := self.request.recv(65536):
            self.request.sendall(data)


class UdpEcho(socketserver.BaseRequestHandler):
    def handle(self) -> None:
        data, sender = self.request
        sender.sendto(data, self.client_address)


class TcpServer(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 128
    tls: ssl.SSLContext | None = None

    def finish_request(self, request: object, client_address: object) -> None:
        assert isinstance(request, socket.socket)
        request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # Clients that hang up, even within a body, or refuse the certificate are under test.
        with suppress(OSError, ValueError):
            stream = self.tls.wrap_socket(request, server_side=True) if self.tls else request
            self.RequestHandlerClass(stream, client_address, self)


def serve(server: socketserver.TCPServer) -> str:
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"{LOOPBACK}:{server.server_address[1]}"


def serve_tcp(
    handler: type[socketserver.BaseRequestHandler], tls: ssl.SSLContext | None = None
) -> str:
    server = TcpServer((LOOPBACK, 0), handler)
    server.tls = tls
    return serve(server)


def make_certificates(folder: Path) -> ssl.SSLContext:
    """Write a CA to `folder/ca.crt`, and return a server's context that it vouches for."""
    new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    for options in (
        "-subj /CN=ca -keyout ca.key -out ca.crt",
        "-subj /CN=leaf -keyout leaf.key -out leaf.crt -CA ca.crt -CAkey ca.key -addext "
        f"subjectAltName=IP:{LOOPBACK},DNS:localhost -addext basicConstraints=CA:FALSE",
    ):
        subprocess.run(f"{new} {options}".split(), cwd=folder, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(folder / "leaf.crt", folder / "leaf.key")
    return tls


def reserve_port(stack: ExitStack) -> int:
    """Return a port that refuses connections, and that only a server asking for it can take."""
    reserved = stack.enter_context(socket.socket())
    reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    reserved.bind((LOOPBACK, 0))
    return int(reserved.getsockname()[1])


def start_redis(stack: ExitStack, folder: Path) -> str:
    port = reserve_port(stack)
    command = ["redis-server", "--bind", LOOPBACK, "--port", str(port), "--save", ""]
    redis = stack.enter_context(subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE))
    stack.callback(redis.kill)
    assert redis.stdout is not None
    if not any(b"Ready to accept" in line for line in redis.stdout):
        sys.exit("redis-server did not start")
    return f"{LOOPBACK}:{port}"


def main() -> int:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        tls = make_certificates(folder)
        env = {name: value for name, value in os.environ.items() if "_proxy" not in name.lower()}
        env.update(
            HTTP=serve_tcp(Web),
            HTTPS=serve_tcp(Web, tls),
            PROXY=serve_tcp(Proxy),
            ECHO=serve_tcp(Echo),
            TLS_ECHO=serve_tcp(Echo, tls),
            UDP_ECHO=serve(socketserver.UDPServer((LOOPBACK, 0), UdpEcho)),
            REDIS=start_redis(stack, folder),
            CLOSED=f"{LOOPBACK}:{reserve_port(stack)}",
            SSL_CERT_FILE=str(folder / "ca.crt"),
        )
        return subprocess.run(sys.argv[1:], env=env, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
