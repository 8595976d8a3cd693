"""Broadcasts as a receiver gets them, and as their sender hears of their end."""

from collections.abc import Callable, Coroutine, Generator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from types import CoroutineType
from typing import TYPE_CHECKING, Any

from wit_world.imports import hostel_broadcasts as host

from . import _reporting, _tasks
from ._errors import ErrorKind, HostelError, call_host
from ._registry import Registry
from ._values import Bundle, lift_bundle, lift_intent, lower_bundle, lower_names, lower_s32

if TYPE_CHECKING:
    import asyncio

_FOREGROUND = 1


@dataclass(frozen=True)
class BroadcastResult:
    """What the receivers of an ordered broadcast hand on, and the last one to the sender."""

    code: int = 0
    text: str | None = None
    extras: Bundle = field(default_factory=dict)


@dataclass(frozen=True)
class IntentFilter:
    """Which intents a registered receiver gets, as a manifest's `intent-filter` says it."""

    actions: Sequence[str]
    _: KW_ONLY
    categories: Sequence[str] = ()
    schemes: Sequence[str] = ()
    mime_types: Sequence[str] = ()
    priority: int = 0
    """The highest is first to get an ordered broadcast."""


class Delivery:
    """One broadcast, at one receiver. The host makes the instances."""

    def __init__(self, delivery: host.Delivery) -> None:
        self.intent = lift_intent(delivery.intent)
        self.sender = delivery.sender
        """The package that sent it, or `system`."""
        self.ordered = delivery.ordered
        self._id = delivery.id
        self._result = lift_result(delivery.result)

    @property
    def result(self) -> BroadcastResult:
        """The result so far."""
        return self._result

    def set_result(self, result: BroadcastResult) -> None:
        """Change what the next receiver, or the sender, gets from an ordered broadcast."""
        call_host(host.set_result, self._id, lower_result(result))
        self._result = result

    def abort(self) -> None:
        """Keep an ordered broadcast from the receivers after this one."""
        host.abort(self._id)

    def go_async(self) -> None:
        """Have the delivery last until `finish`, in the same time limit.

        An `async` receiver needs neither: its delivery finishes when it returns.
        """
        host.go_async(self._id)

    def finish(self) -> None:
        """Finish the delivery after `go_async`."""
        host.finish(self._id)


class OrderedBroadcast:
    """What `Context.send_ordered_broadcast` returns. A task may await it for the result."""

    def __init__(self, on_result: Callable[[BroadcastResult], object] | None) -> None:
        self._on_result = on_result
        self._result: BroadcastResult | None = None
        self._has_ended = False
        self._event: asyncio.Event | None = None

    def __await__(self) -> Generator[Any, None, BroadcastResult]:
        """Wait for the last receiver."""
        return self._wait().__await__()

    async def _wait(self) -> BroadcastResult:
        import asyncio

        if not self._has_ended:
            if not _tasks.main_loop().is_driven():
                raise HostelError(
                    ErrorKind.WOULD_DEADLOCK,
                    "a broadcast's result comes in a later callback, so await it in a task: not in "
                    "asyncio.run, or in a callback that has an answer to give",
                )
            self._event = self._event or asyncio.Event()
            await self._event.wait()
        if self._result is None:
            raise HostelError(ErrorKind.ILLEGAL_STATE, "the sender ended before its broadcast did")
        return self._result

    def _end(self, result: BroadcastResult | None) -> None:
        self._result, self._has_ended = result, True
        if self._event:
            self._event.set()
        if self._on_result and result:
            _tasks.detach(self._on_result(result))


type OnReceive = Callable[[Delivery], object]

receivers = Registry[OnReceive]()
sent = Registry[OrderedBroadcast]()


def deliver(on_receive: OnReceive, wit_delivery: host.Delivery) -> None:
    delivery = Delivery(wit_delivery)
    result = on_receive(delivery)
    if isinstance(result, CoroutineType):
        delivery.go_async()
        _tasks.start_apart(_finish_after(result, delivery))


async def _finish_after(receiving: Coroutine[Any, Any, object], delivery: Delivery) -> None:
    try:
        await receiving
    except Exception as error:
        _reporting.crash(error)  # Now, so that what it left half done is not handed on.
    finally:
        delivery.finish()


def end_context(context: int) -> None:
    receivers.end_context(context)
    for broadcast in sent.end_context(context):
        broadcast._end(None)


def lift_result(result: host.BroadcastResult) -> BroadcastResult:
    return BroadcastResult(result.code, result.text, lift_bundle(result.extras))


def lower_result(result: BroadcastResult) -> host.BroadcastResult:
    code = lower_s32("a result's code", result.code)
    return host.BroadcastResult(code, result.text, lower_bundle(result.extras))


def lower_flags(*, foreground: bool) -> int:
    return _FOREGROUND if foreground else 0


def lower_filter(intents: IntentFilter) -> host.Filter:
    return host.Filter(
        lower_names("actions", intents.actions),
        lower_names("categories", intents.categories),
        lower_names("schemes", intents.schemes),
        lower_names("mime_types", intents.mime_types),
        lower_s32("a filter's priority", intents.priority),
    )
