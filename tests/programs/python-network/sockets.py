"""Checks of `socket`, `select`, `ssl` and asyncio's streams, and of a client built on them."""

import asyncio
import errno
import select
import selectors
import socket
import ssl
import time

import redis
import redis.asyncio
from redis.backoff import NoBackoff
from redis.retry import Retry
from support import PATTERN, address, raises, same


def read_all(connection: socket.socket) -> bytes:
    with connection.makefile("rb") as file:
        return file.read()


def tcp() -> None:
    with socket.create_connection(address("echo"), timeout=60) as connection:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        same(connection.getpeername(), address("echo"))
        same(connection.getsockname()[0], "127.0.0.1")
        connection.sendall(b"hello")
        same(connection.recv(2, socket.MSG_PEEK), b"he")
        connection.sendall(PATTERN[:100_000])
        connection.shutdown(socket.SHUT_WR)
        same(read_all(connection), b"hello" + PATTERN[:100_000])
        with raises(BrokenPipeError):
            connection.send(b"more")
    with raises(OSError, "Bad file descriptor"):
        connection.recv(1)
    with raises(ConnectionRefusedError):
        socket.create_connection(address("closed"))

    # More than an instance may hold at once, and half of them never closed.
    for number in range(400):
        connection = socket.create_connection(address("echo"))
        if number % 2:
            connection.close()


def by_name() -> None:
    port = address("echo")[1]
    found = socket.getaddrinfo("localhost", port, socket.AF_INET, socket.SOCK_STREAM)
    same(found, [(socket.AF_INET, socket.SOCK_STREAM, 6, "", ("127.0.0.1", port))])
    same(socket.gethostbyname("localhost"), "127.0.0.1")
    with socket.socket() as connection:
        connection.connect(("localhost", port))
        connection.sendall(b"x")
        same(connection.recv(1), b"x")


def non_blocking() -> None:
    with socket.socket() as connection, selectors.DefaultSelector() as selector:
        connection.setblocking(False)
        assert connection.connect_ex(address("echo")) in {0, errno.EINPROGRESS}
        same(select.select([], [connection], []), ([], [connection], []))
        same(connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR), 0)
        with raises(BlockingIOError):
            connection.recv(1)
        selector.register(connection, selectors.EVENT_READ, "ours")
        same(selector.select(0), [])
        connection.send(b"x")
        same([key.data for key, _ in selector.select()], ["ours"])
        same(connection.recv(9), b"x")

    left, right = socket.socketpair()
    with left, right:
        left.sendall(b"over")
        left.close()
        same(read_all(right), b"over")


def timeout() -> None:
    start = time.monotonic()
    with socket.create_connection(address("echo"), timeout=3) as connection, raises(TimeoutError):
        connection.recv(1)
    same(round(time.monotonic() - start, 3), 3)


def listener() -> None:
    with socket.create_server(("127.0.0.1", 0)) as server:
        client = socket.create_connection(server.getsockname())
        accepted, peer = server.accept()
        with client, accepted:
            same(peer, client.getsockname())
            client.sendall(b"ping")
            client.close()
            same(read_all(accepted), b"ping")


def udp() -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.sendto(b"one", address("udp-echo"))
        same(sender.recvfrom(99), (b"one", address("udp-echo")))
        sender.connect(address("udp-echo"))
        sender.send(b"two and more")
        same(sender.recv(3), b"two")


def secure(context: ssl.SSLContext, name: str = "localhost") -> ssl.SSLSocket:
    return context.wrap_socket(socket.create_connection(address("tls-echo")), server_hostname=name)


def tls() -> None:
    with secure(ssl.create_default_context()) as connection, connection.makefile("rb") as file:
        connection.sendall(PATTERN[:100_000])
        same(file.read(100_000), PATTERN[:100_000])
        with raises(ssl.SSLError, "does not show"):
            connection.getpeercert(binary_form=True)

    with ssl.create_default_context().wrap_socket(
        socket.socket(), server_hostname="127.0.0.1"
    ) as connection:
        connection.connect(address("tls-echo"))
        connection.sendall(b"late")
        same(connection.recv(9), b"late")

    # This server hangs up without closing TLS first.
    plain = socket.create_connection(address("https"))
    with ssl.create_default_context().wrap_socket(plain, server_hostname="localhost") as connection:
        connection.sendall(b"GET / HTTP/1.0\r\n\r\n")
        same(read_all(connection)[-6:], b"origin")

    for _ in range(200):
        with secure(ssl.create_default_context()) as connection:
            connection.sendall(b"unanswered")


def tls_limits() -> None:
    with raises(ssl.SSLCertVerificationError, "not valid for name"):
        secure(ssl.create_default_context(), "other.invalid")
    with raises(ssl.SSLCertVerificationError, "whatever the SSLContext says"):
        secure(ssl._create_unverified_context(), "other.invalid")
    with raises(ssl.SSLError, "cannot be held to a CA file"):
        secure(ssl.create_default_context(cadata="-----BEGIN CERTIFICATE-----"))
    with raises(ssl.SSLError, "cannot present a certificate"):
        ssl.create_default_context().load_cert_chain("client.pem")
    strict = ssl.create_default_context()
    strict.minimum_version = ssl.TLSVersion.TLSv1_3
    with raises(ssl.SSLError, "cannot be held to 1.3"):
        secure(strict)


def refusals() -> None:
    with raises(PermissionError, "not granted"):
        socket.create_connection(address("echo"))
    with raises(socket.gaierror, "not granted"):
        socket.getaddrinfo("localhost", address("echo")[1])
    with raises(PermissionError):
        socket.create_server(("127.0.0.1", 0))
    with socket.socket(type=socket.SOCK_DGRAM) as sender, raises(PermissionError):
        sender.sendto(b"x", address("udp-echo"))
    with raises(redis.ConnectionError, "not granted"):
        redis.Redis(*address("echo"), retry=Retry(NoBackoff(), 0)).ping()


async def echo(reader: asyncio.StreamReader, writer: asyncio.StreamWriter, data: bytes) -> None:
    writer.write(data)
    same(await reader.readexactly(len(data)), data)
    writer.close()
    await writer.wait_closed()


async def streams() -> None:
    await echo(*await asyncio.open_connection("localhost", address("echo")[1]), PATTERN)
    await echo(*await asyncio.open_connection(*address("tls-echo"), ssl=True), PATTERN)

    reader, writer = await asyncio.open_connection(*address("tls-echo"))
    await writer.start_tls(ssl.create_default_context(), server_hostname="localhost")
    await echo(reader, writer, b"upgraded")

    with raises(ssl.SSLCertVerificationError):
        await asyncio.open_connection(
            *address("tls-echo"), ssl=True, server_hostname="other.invalid"
        )
    with raises(ConnectionRefusedError):
        await asyncio.open_connection(*address("closed"))


async def too_many() -> None:
    """Running out of sockets is an error and not a crash, and closing them makes room again."""
    port = address("tls-echo")[1]
    attempts = [asyncio.open_connection("localhost", port, ssl=True) for _ in range(300)]
    outcomes = await asyncio.gather(*attempts, return_exceptions=True)
    errors = [each for each in outcomes if isinstance(each, BaseException)]
    assert errors and all("No file descriptors" in str(each) for each in errors), errors[:1]
    opened = [each for each in outcomes if isinstance(each, tuple)]
    assert len(opened) >= 30, len(opened)
    await asyncio.gather(*(echo(*each, b"still works") for each in opened))


async def server() -> None:
    async def shout(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.write((await reader.read()).upper())
        writer.close()

    async def ask(text: bytes) -> bytes:
        reader, writer = await asyncio.open_connection(*listening.sockets[0].getsockname())
        writer.write(text)
        writer.write_eof()
        answer = await reader.read()
        writer.close()
        return answer

    async with await asyncio.start_server(shout, "127.0.0.1", 0) as listening:
        texts = [b"client %d" % number for number in range(10)] + [b"x" * 5_000_000]
        same(await asyncio.gather(*map(ask, texts)), [text.upper() for text in texts])


async def datagrams() -> None:
    class Receiver(asyncio.DatagramProtocol):
        def datagram_received(self, data: bytes, addr: object) -> None:
            received.put_nowait((data, addr))

    loop, received = asyncio.get_running_loop(), asyncio.Queue[tuple[bytes, object]]()
    transport, _ = await loop.create_datagram_endpoint(Receiver, remote_addr=address("udp-echo"))
    transport.sendto(b"there")
    same(await received.get(), (b"there", address("udp-echo")))
    transport.close()

    transport, _ = await loop.create_datagram_endpoint(Receiver, local_addr=("127.0.0.1", 0))
    own = transport.get_extra_info("sockname")
    transport.sendto(b"here", own)
    same(await received.get(), (b"here", own))
    transport.close()


def redis_blocking() -> None:
    with redis.Redis(*address("redis")) as client:
        client.set("python-large", PATTERN)
        same(client.get("python-large"), PATTERN)
        counted = client.pipeline().set("python-count", 40).incrby("python-count", 2).execute()
        same(counted, [True, 42])


async def redis_subscriber() -> None:
    host, port = address("redis")
    async with redis.asyncio.Redis(host=host, port=port) as client, client.pubsub() as channel:
        await channel.subscribe("python-news")
        messages = channel.listen()
        same((await anext(messages))["type"], "subscribe")
        same(await client.publish("python-news", "extra"), 1)
        same((await anext(messages))["data"], b"extra")
