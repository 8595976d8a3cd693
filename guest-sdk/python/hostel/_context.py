"""What every component can ask of the host."""

from collections.abc import Callable, Coroutine
from enum import IntFlag
from functools import partial
from typing import TYPE_CHECKING, Any

from wit_world.imports import hostel_broadcasts, hostel_jobs, hostel_workers
from wit_world.imports import hostel_context as host

from . import _broadcasts, _jobs, _tasks, _workers
from ._binder import Binder
from ._broadcasts import BroadcastResult, Delivery, IntentFilter, OrderedBroadcast
from ._errors import ErrorKind, HostelError, call_host
from ._jobs import JobInfo
from ._registry import APPLICATION_ID, Registry
from ._tasks import Later
from ._values import Bundle, ComponentName, Intent, lift_name, lower_intent, lower_u32, milliseconds
from ._workers import Job, WorkerHandle

if TYPE_CHECKING:
    import asyncio


class BindFlags(IntFlag):
    """How a binding holds its service, and what priority it passes on."""

    NONE = 0
    AUTO_CREATE = 1 << 0
    DEBUG_UNBIND = 1 << 1
    NOT_FOREGROUND = 1 << 2
    ABOVE_CLIENT = 1 << 3
    ALLOW_OOM_MANAGEMENT = 1 << 4
    WAIVE_PRIORITY = 1 << 5
    IMPORTANT = 1 << 6
    ADJUST_WITH_ACTIVITY = 1 << 7
    IMPORTANT_BACKGROUND = 1 << 23
    ALLOW_WHITELIST_MANAGEMENT = 1 << 24
    FOREGROUND_SERVICE_WHILE_AWAKE = 1 << 25
    FOREGROUND_SERVICE = 1 << 26
    TREAT_LIKE_ACTIVITY = 1 << 27
    VISIBLE = 1 << 28
    SHOWING_UI = 1 << 29
    NOT_VISIBLE = 1 << 30
    EXTERNAL_SERVICE = 1 << 31


class ServiceConnection:
    """Hears what becomes of a binding. A service or an activity may subclass this as well."""

    def on_service_connected(self, name: ComponentName, binder: Binder) -> Later:
        """Hear that the service is ready: for the first time, or again after a restart."""

    def on_service_disconnected(self, name: ComponentName) -> Later:
        """Hear that the binder is gone. Unless `on_binding_died` follows, it will reconnect."""

    def on_binding_died(self, name: ComponentName) -> Later:
        """Hear that the binding will never reconnect. Unbind, and bind again."""

    def on_null_binding(self, name: ComponentName) -> Later:
        """Hear that the service's `on_bind` returned `None`."""


class Timer:
    """What `Context.post_delayed` returns."""

    def __init__(self, token: int) -> None:
        self._token = token

    def cancel(self) -> bool:
        """Withdraw the call. Return whether it was still waiting."""
        timers.discard(self._token)
        return host.cancel_posted(self._token)


connections = Registry[ServiceConnection]()
timers = Registry[Callable[[], object]]()


class Context:
    """The base of `Application`, `Service`, `Activity` and `Receiver`. The host makes them.

    No request waits for the callbacks that it causes, and a refused one raises `HostelError`.
    Connections, registrations, timers, tasks and workers end with the component that made them.
    """

    _context_id: int
    _scope: _tasks.Scope

    def on_trim_memory(self, level: int) -> Later:
        """Hear that memory is short, or that the app has left the screen. See `TrimLevel`."""

    def start_service(self, intent: Intent) -> ComponentName:
        """Start a service, and return the one that the intent resolved to."""
        return lift_name(call_host(host.start_service, lower_intent(intent)))

    def start_foreground_service(self, intent: Intent) -> ComponentName:
        """Start a service even if its app is idle. It has 5 s to call `start_foreground`."""
        return lift_name(call_host(host.start_foreground_service, lower_intent(intent)))

    def stop_service(self, intent: Intent) -> bool:
        """Undo every start of a service. Return whether there was anything to stop."""
        return call_host(host.stop_service, lower_intent(intent))

    def bind_service(
        self,
        intent: Intent,
        connection: ServiceConnection,
        flags: BindFlags = BindFlags.AUTO_CREATE,
    ) -> bool:
        """Bind to a service. Return whether there is one."""
        _require_main_thread("bind")
        token = connections.add(connection, self._context_id)
        return call_host(
            host.bind_service, self._context_id, token, lower_intent(intent), int(flags)
        )

    def unbind_service(self, connection: ServiceConnection) -> None:
        """Remove every binding that this component made with `connection`. No callback follows."""
        token = connections.token_of(connection, self._context_id)
        if token is None:
            raise HostelError(ErrorKind.NOT_REGISTERED, f"{connection!r} is not bound here")
        connections.pop(token)
        call_host(host.unbind_service, self._context_id, token)

    def query_intent_services(self, intent: Intent) -> list[ComponentName]:
        """List the services that match and that this app may use, highest priority first."""
        found = call_host(host.query_intent_services, lower_intent(intent))
        return [lift_name(name) for name in found]

    def start_activity(self, intent: Intent, *, request: int | None = None) -> None:
        """Start an activity. With a `request`, an activity gets `on_activity_result`."""
        call_host(host.start_activity, self._context_id, lower_intent(intent), request)

    def post_delayed(self, delay: float, callback: Callable[[], object]) -> Timer:
        """Call `callback` on the main thread after `delay` seconds."""
        _require_main_thread("post a call")
        return post(self._context_id, delay, callback)

    def create_task[T](
        self, coroutine: Coroutine[Any, Any, T], *, name: str | None = None
    ) -> asyncio.Task[T]:
        """Run a coroutine on the main thread. While it waits, the process takes calls.

        It is cancelled when this component is destroyed, and so are the tasks that it starts. An
        exception that leaves it crashes the process, unless another task is awaiting it.
        """
        _require_main_thread("start a task")
        if self._scope.is_over:
            coroutine.close()
            raise HostelError(ErrorKind.ILLEGAL_STATE, f"this {type(self).__name__} is destroyed")
        return _tasks.main_loop().start(coroutine, self._scope, name=name)

    def spawn(
        self,
        job: Job,
        intent: Intent | None = None,
        *,
        on_progress: Callable[[Bundle], object] | None = None,
        on_finished: Callable[[Bundle], object] | None = None,
        on_error: Callable[[HostelError], object] | None = None,
    ) -> WorkerHandle:
        """Run `job(intent)` in a worker, which has memory of its own and no ANR timer.

        The main thread gets each `report_progress`, and then what the job returned or the
        `HostelError` that it raised. Without `on_error`, that error is logged.
        """
        _require_main_thread("spawn a worker")
        name, wit_intent = _workers.name_of(job), lower_intent(intent or Intent())
        listeners = _workers.Listeners(on_progress, on_finished, on_error or _workers.log_failure)
        token = _workers.running.add(listeners, self._context_id)
        try:
            call_host(hostel_workers.spawn, self._context_id, token, name, wit_intent)
        except HostelError:
            _workers.running.pop(token)
            raise
        return WorkerHandle(token)

    def schedule_job(self, job: JobInfo) -> None:
        """Add a job, or replace the one with its id."""
        call_host(hostel_jobs.schedule, _jobs.lower_job(job))

    def enqueue_work(self, job: JobInfo, item: Intent) -> None:
        """Add a work item to a job, which is scheduled unless it exists as it is described here."""
        call_host(hostel_jobs.enqueue, _jobs.lower_job(job), lower_intent(item))

    def cancel_job(self, job_id: int) -> None:
        """Remove a job. An unknown id is no error."""
        call_host(hostel_jobs.cancel, lower_u32("a job's id", job_id))

    def cancel_all_jobs(self) -> None:
        """Remove all of this app's jobs."""
        call_host(hostel_jobs.cancel_all)

    def scheduled_jobs(self) -> list[int]:
        """Return the ids of this app's jobs."""
        return hostel_jobs.scheduled()

    def send_broadcast(
        self, intent: Intent, *, permission: str | None = None, foreground: bool = False
    ) -> None:
        """Send to all receivers at once, of the apps that hold `permission`.

        `foreground` gives each receiver foreground scheduling, and 10 s in place of 60.
        """
        flags = _broadcasts.lower_flags(foreground=foreground)
        call_host(hostel_broadcasts.send, lower_intent(intent), permission, flags)

    def send_ordered_broadcast(
        self,
        intent: Intent,
        initial: BroadcastResult | None = None,
        *,
        permission: str | None = None,
        foreground: bool = False,
        on_result: Callable[[BroadcastResult], object] | None = None,
    ) -> OrderedBroadcast:
        """Send to one receiver at a time. For the last one's result, await this or pass a callback.

        The options are those of `send_broadcast`.
        """
        _require_main_thread("send an ordered broadcast")
        flags = _broadcasts.lower_flags(foreground=foreground)
        result = _broadcasts.lower_result(initial or BroadcastResult())
        request = (lower_intent(intent), permission, flags, result)
        broadcast = OrderedBroadcast(on_result)
        token = _broadcasts.sent.add(broadcast, self._context_id)
        try:
            call_host(hostel_broadcasts.send_ordered, self._context_id, token, *request)
        except HostelError:
            _broadcasts.sent.pop(token)
            raise
        return broadcast

    def register_receiver(
        self,
        on_receive: Callable[[Delivery], object],
        intents: IntentFilter,
        *,
        permission: str | None = None,
    ) -> None:
        """Have a function called as `Receiver.on_receive` is, for senders that hold `permission`.

        Registering it again adds a filter. Unregister it by the time that `on_destroy` returns.
        """
        _require_main_thread("register a receiver")
        context, wit_filter = self._context_id, _broadcasts.lower_filter(intents)
        known = _broadcasts.receivers.token_of_equal(on_receive, context)
        token = known or _broadcasts.receivers.add(on_receive, context)
        try:
            call_host(hostel_broadcasts.register, context, token, wit_filter, permission)
        except HostelError:
            if not known:
                _broadcasts.receivers.pop(token)
            raise

    def unregister_receiver(self, on_receive: Callable[[Delivery], object]) -> None:
        """Remove all of a function's filters, and finish its deliveries. No call follows."""
        token = _broadcasts.receivers.token_of_equal(on_receive, self._context_id)
        if token is None:
            raise HostelError(ErrorKind.NOT_REGISTERED, f"{on_receive!r} is not registered here")
        _broadcasts.receivers.pop(token)
        call_host(hostel_broadcasts.unregister, self._context_id, token)


def _require_main_thread(action: str) -> None:
    if _tasks.is_worker:
        raise HostelError(
            ErrorKind.ILLEGAL_STATE,
            f"a worker gets no callbacks, so it cannot {action}: make `run` an `async def`",
        )


def create[C: Context](context: int, cls: type[C]) -> C:
    # The id comes before `__init__`, so that a subclass can call the host from there.
    component = cls.__new__(cls)
    component._context_id = context
    component._scope = _tasks.application if context == APPLICATION_ID else _tasks.Scope()
    _tasks.enter(component._scope)
    cls.__init__(component)
    return component


def post(context: int, delay: float, callback: Callable[[], object]) -> Timer:
    # A new object each time, so that a callback that is posted twice runs twice.
    token = timers.add(partial(callback), context)
    try:
        call_host(host.post_delayed, context, token, milliseconds(delay))
    except HostelError:
        timers.pop(token)
        raise
    return Timer(token)


def end_context(context: int) -> None:
    """Let go of the callbacks that the host drops when a component is destroyed."""
    for registry in (connections, timers, _workers.running):
        registry.end_context(context)
    _jobs.end_context(context)
    _broadcasts.end_context(context)
