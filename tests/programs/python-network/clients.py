"""Checks of HTTP clients. Most pass under either grant: `--http` or `--tcp`."""

import asyncio
import http.client
import json
import socket
import ssl
import urllib.error
import urllib.request
from collections.abc import AsyncIterator

import aiohttp
import httpx
import requests
import urllib3
from support import PATTERN, address, origins, raises, same, server

LARGE_TEXT = "0123456789" * 100_000
CHUNKS = [f"chunk {number}" for number in range(50)]


def with_http_client() -> None:
    for connection in (
        http.client.HTTPConnection(server("http")),
        http.client.HTTPSConnection(server("https")),
    ):
        for method, path, status, body in (
            ("GET", "/", 200, b"origin"),
            ("HEAD", "/", 200, b""),
            ("DELETE", "/status?code=204", 204, b""),
            ("GET", "/chunks?n=2", 200, b"chunk 0\nchunk 1\n"),
            ("GET", "/missing", 404, b"no such path"),
        ):
            connection.request(method, path)
            response = connection.getresponse()
            same((response.status, response.read()), (status, body))
        same(response.reason, "Not Found")
        connection.close()


def with_urllib() -> None:
    for origin in origins():
        request = urllib.request.Request(f"{origin}/echo?q=1", b"sent", {"X-Own": "yes"})
        with urllib.request.urlopen(request, timeout=60) as response:
            echo = json.load(response)
        same((echo["method"], echo["path"], echo["body"]), ("POST", "/echo?q=1", "sent"))
        same((echo["headers"]["x-own"], echo["headers"]["host"]), ("yes", origin.split("//")[1]))
        with urllib.request.urlopen(f"{origin}/redirect?to=/cookies") as response:
            same(response.headers.get_all("set-cookie"), ["a=1", "b=2"])
        with urllib.request.urlopen(f"{origin}/stall") as response:
            same(response.readline(), b"begun\n")
        with raises(urllib.error.HTTPError, "503"):
            urllib.request.urlopen(f"{origin}/status?code=503")
    with raises(urllib.error.URLError, "refused"):
        urllib.request.urlopen(f"http://{server('closed')}/")


def with_requests() -> None:
    for origin in origins():
        with requests.Session() as session:
            same(session.get(f"{origin}/gzip", timeout=60).text, "squeezed")
            same(session.get(f"{origin}/bytes?n={len(PATTERN)}").content, PATTERN)
            same(session.put(f"{origin}/echo", data=LARGE_TEXT).json()["body"], LARGE_TEXT)
            parts = iter([b"in ", b"parts"])
            same(session.post(f"{origin}/echo", data=parts).json()["body"], "in parts")
            lines = session.get(f"{origin}/chunks?n=50", stream=True).iter_lines()
            same([line.decode() for line in lines], CHUNKS)
            session.get(f"{origin}/cookies")
            same(session.get(f"{origin}/echo").json()["headers"]["cookie"], "a=1; b=2")
    with raises(requests.ConnectionError):
        requests.get(f"http://{server('closed')}/")


def with_httpx() -> None:
    with httpx.Client(follow_redirects=True) as client:
        for origin in origins():
            same(client.get(f"{origin}/redirect?to=/gzip").text, "squeezed")
            same(client.post(f"{origin}/echo", json=[1]).json()["body"], "[1]")
        with raises(httpx.NetworkError):
            client.get(f"http://{server('closed')}/")


async def in_parts() -> AsyncIterator[bytes]:
    for start in range(0, len(LARGE_TEXT), 300_000):
        yield LARGE_TEXT[start : start + 300_000].encode()


async def with_async_httpx() -> None:
    async with httpx.AsyncClient() as client:
        for origin in origins():
            same((await client.get(f"{origin}/bytes?n={len(PATTERN)}")).content, PATTERN)
            same(
                (await client.post(f"{origin}/echo", content=in_parts())).json()["body"], LARGE_TEXT
            )
            async with client.stream("GET", f"{origin}/chunks?n=50") as response:
                same([line async for line in response.aiter_lines()], CHUNKS)
        with raises(httpx.NetworkError):
            await client.get(f"http://{server('closed')}/")


async def with_aiohttp() -> None:
    async with aiohttp.ClientSession() as session:
        for origin in origins():
            async with session.get(f"{origin}/redirect?to=/gzip") as response:
                same(await response.text(), "squeezed")
            async with session.post(f"{origin}/echo", data=in_parts(), expect100=True) as response:
                same((await response.json())["body"], LARGE_TEXT)
            async with session.get(f"{origin}/stall") as response:
                same(await response.content.readline(), b"begun\n")
        with raises(aiohttp.ClientOSError):
            await session.get(f"http://{server('closed')}/")


async def many_at_once() -> None:
    async def fetch(size: int) -> int:
        async with session.get(f"{origins()[0]}/bytes?n={size}") as response:
            return len(await response.read())

    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:
        same(await asyncio.gather(*map(fetch, range(400))), list(range(400)))


async def by_name() -> None:
    url = f"https://localhost:{address('https')[1]}/"
    same(requests.get(url).text, "origin")
    async with httpx.AsyncClient() as client, aiohttp.ClientSession() as session:
        same((await client.get(url)).text, "origin")
        same(await (await session.get(url)).text(), "origin")


async def timeout() -> None:
    async with httpx.AsyncClient(timeout=20) as client:
        with raises(httpx.ReadTimeout):
            await client.get(f"{origins()[1]}/stall")


def failed_handshake() -> None:
    with raises(requests.exceptions.SSLError):
        requests.get(f"https://{server('http')}/")


def by_hand() -> None:
    with socket.create_connection(address("http")) as connection:
        connection.sendall(b"GET /status?code=201 HTTP/1.1\r\n\r\nGET / HTTP/1.1\r\n\r\n")
        connection.shutdown(socket.SHUT_WR)
        first, second, body = connection.makefile("rb").read().split(b"\r\n\r\n")
    same((first[:20], second[:15], body), (b"HTTP/1.1 201 Created", b"HTTP/1.1 200 OK", b"origin"))


def left_open() -> None:
    url = f"{origins()[0]}/stall"
    for _ in range(110):
        same(urllib.request.urlopen(url).readline(), b"begun\n")
    kept = []
    with raises(OSError, "100 HTTP responses are open"):
        for _ in range(101):
            kept.append(urllib.request.urlopen(url))
    for response in kept:
        response.close()


def beyond_http() -> None:
    remedy = f"needs `--tcp {server('http')}`"
    with socket.create_connection(address("http")) as connection, raises(PermissionError, remedy):
        connection.sendall(b"*1\r\n$4\r\nPING\r\n")
    for headers in ({"Upgrade": "websocket"}, {"Host": "other.invalid"}):
        with raises(requests.ConnectionError, remedy):
            requests.get(origins()[0], headers=headers)
    with socket.create_connection(address("https")) as connection, raises(ssl.SSLError, "--tcp"):
        ssl.create_default_context().wrap_socket(connection, server_hostname="other.invalid")


async def unconnected() -> None:
    with socket.socket() as probe, raises(PermissionError, f"needs `--tcp {server('closed')}`"):
        probe.connect_ex(address("closed"))
    context = ssl.create_default_context()
    plain = socket.create_connection(address("https"))
    with context.wrap_socket(plain, server_hostname="127.0.0.1") as secure:
        with raises(ssl.SSLError, f"needs `--tcp {server('https')}`"):
            secure.getpeercert()
        secure.sendall(b"GET / HTTP/1.1\r\n\r\n")
        same(secure.recv(12), b"HTTP/1.1 200")
        same(secure.getpeercert(), {"subjectAltName": (("IP Address", "127.0.0.1"),)})
    with urllib3.PoolManager(assert_hostname="127.0.0.1") as pool:
        same(pool.request("GET", origins()[1]).data, b"origin")
    _, writer = await asyncio.open_connection(*address("closed"), ssl=context)
    same(writer.get_extra_info("peercert"), {})
    writer.close()
    await writer.wait_closed()


async def refusals() -> None:
    for url in (origins()[0], f"https://localhost:{address('https')[1]}"):
        with raises(urllib.error.URLError, "not granted"):
            urllib.request.urlopen(url)
        with raises(requests.ConnectionError, "not granted"):
            requests.get(url)
        with raises(httpx.ConnectError, "not granted"):
            httpx.get(url)
        async with httpx.AsyncClient() as client, aiohttp.ClientSession() as session:
            with raises(httpx.ConnectError):
                await client.get(url)
            with raises(aiohttp.ClientConnectorError):
                await session.get(url)
