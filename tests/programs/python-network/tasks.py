"""Checks of asyncio that need no network."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator

from hostel import (
    BinderObject,
    Bundle,
    ErrorKind,
    HostelError,
    Intent,
    Parcel,
    Service,
    StartFlags,
    StartResult,
)
from support import address, raises, same

log = logging.getLogger(__name__)

_kept: list[asyncio.Future[None]] = []


async def after[T](seconds: float, value: T) -> T:
    await asyncio.sleep(seconds)
    return value


async def fail() -> None:
    await asyncio.sleep(0)
    raise ValueError("deliberate failure")


async def sleeps() -> None:
    start = time.monotonic()
    same(await asyncio.gather(after(60, "a"), after(0.1, "b")), ["a", "b"])
    with raises(TimeoutError):
        async with asyncio.timeout(30):
            await asyncio.sleep(float("inf"))
    same(round(time.monotonic() - start, 3), 90)


async def cooperation() -> None:
    async def numbers() -> AsyncIterator[int]:
        for number in range(1000):
            yield await after(0, number)

    async def produce() -> None:
        async for number in numbers():
            await queue.put(number)
        queue.shutdown()

    queue, total = asyncio.Queue[int](3), 0
    async with asyncio.TaskGroup() as group:
        group.create_task(produce())
        with raises(asyncio.QueueShutDown):
            while True:
                total += await queue.get()
    same(total, 499500)

    same(await asyncio.to_thread(divmod, 7, 2), (3, 1))
    same(await asyncio.to_thread(lambda: asyncio.run(after(0, 5))), 5)
    with raises(ZeroDivisionError):
        await asyncio.get_running_loop().run_in_executor(None, divmod, 1, 0)


async def handled_failures() -> None:
    with raises(ValueError):
        await asyncio.wait_for(asyncio.shield(asyncio.gather(fail(), after(0, 1))), 5)
    done, _ = await asyncio.wait([asyncio.create_task(fail())])
    assert isinstance(done.pop().exception(), ValueError)


def blocking_runs() -> None:
    same(asyncio.run(after(2, "run")), "run")
    same(asyncio.get_event_loop().run_until_complete(after(0, "old style")), "old style")
    with raises(OSError, "wait for ever"):
        asyncio.run(asyncio.Event().wait())


def unawaited_failure() -> None:
    _kept.append(asyncio.ensure_future(fail()))


async def job(intent: Intent) -> Bundle:
    return {"answer": await after(1, 42)}


async def tick(name: str) -> None:
    try:
        while True:
            await asyncio.sleep(10)
            log.info("tick %s", name)
    finally:
        await asyncio.sleep(0)
        log.info("cleaned up %s", name)


async def ignore_cancellation() -> None:
    while True:
        try:
            await asyncio.sleep(10)
            log.info("tick stubborn")
        except asyncio.CancelledError:
            log.info("ignored cancellation")


async def hold_connection() -> None:
    async def on_client(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.close()

    server = await asyncio.start_server(on_client, "127.0.0.1", 0)
    _, writer = await asyncio.open_connection(*address("echo"))
    _held.append((server, writer))
    log.info("holding")


_held: list[tuple[asyncio.Server, asyncio.StreamWriter]] = []


def connections_have_ended() -> None:
    server, writer = _held.pop()
    assert not server.is_serving() and writer.is_closing()


class Desk(BinderObject):
    async def on_transact(self, code: int, request: Parcel) -> bytes:
        if request.data == b"refuse":
            await asyncio.sleep(0)
            raise HostelError(ErrorKind.SECURITY, "not you")
        _kept.append(asyncio.create_task(tick("call")))
        return await after(1, request.data.upper())


class Lodger(Service):
    """Starts tasks in every way that there is, for the scenario to see them end."""

    async def on_create(self) -> None:
        log.info("creating")
        await asyncio.sleep(1)
        log.info("created")

    async def on_start_command(
        self, intent: Intent | None, flags: StartFlags, start_id: int
    ) -> StartResult:
        match intent and intent.action:
            case "tick":
                self.create_task(self.parent())
                self.post_delayed(0, lambda: _kept.append(asyncio.create_task(tick("timer"))))
                asyncio.get_running_loop().call_later(25, log.info, "tick call_later")
            case "stubborn":
                self.create_task(ignore_cancellation())
            case "hold":
                self.create_task(hold_connection())
            case "work":
                self.spawn(job, on_finished=self.on_finished)
            case "fail":
                self.create_task(fail())
            case "fail-in-callback":
                self.post_delayed(0, fail)
        return await after(0, StartResult.NOT_STICKY)

    async def parent(self) -> None:
        _kept.append(asyncio.create_task(tick("child")))

    async def on_finished(self, result: Bundle) -> None:
        log.info("job gave %s", await after(0, result["answer"]))

    def on_bind(self, intent: Intent) -> Desk:
        return Desk()

    async def on_destroy(self) -> None:
        log.info(await after(1, "said goodbye"))
