"""The exports of `hostel:runtime`: each finds the app's object and calls it."""

import sys
from collections.abc import Callable
from typing import cast

from componentize_py_types import Ok, Result
from wit_world import exports
from wit_world.exports import hostel_service
from wit_world.imports import hostel_broadcasts as broadcasts
from wit_world.imports import hostel_ipc as ipc
from wit_world.imports import hostel_types as wit

from . import _binder, _broadcasts, _jobs, _tasks, _workers
from ._components import Activity, Application, Receiver, Service, StartFlags, StartResult
from ._context import Context, ServiceConnection, connections, create, end_context, timers
from ._errors import lift_error
from ._image import fresh
from ._jobs import JobRun, StopReason
from ._registry import APPLICATION_ID
from ._tasks import answer, detach
from ._values import WitBundle, lift_bundle, lift_intent, lift_name, lower_bundle
from ._watches import watches

_live: dict[int, Context] = {}


def _application_class() -> type[Application]:
    classes = (each for each in vars(sys.modules["app"]).values() if isinstance(each, type))
    found = {cls for cls in classes if issubclass(cls, Application)} - {Application}
    if len(found) > 1:
        names = ", ".join(sorted(cls.__name__ for cls in found))
        raise TypeError(f"app.py may have one subclass of hostel.Application, but has {names}")
    return found.pop() if found else Application


def _declared_class[C: Context](name: str, base: type[C]) -> type[C]:
    cls = getattr(sys.modules["app"], name, None)
    if isinstance(cls, type) and issubclass(cls, base):
        return cls
    raise TypeError(
        f"hostel.toml declares {name}, so app.py needs `class {name}(hostel.{base.__name__})`"
    )


def _create[C: Context](context: int, cls: type[C]) -> C:
    component = _live[context] = create(context, cls)
    return component


def _destroy(component: Service | Activity) -> None:
    _end(component, component.on_destroy)


def _end(component: Context, last_callback: Callable[[], object]) -> None:
    _tasks.destroy(component._scope, last_callback)
    del _live[component._context_id]
    end_context(component._context_id)


def _enter(context: int) -> Context:
    """Return a component, and give it the tasks that this callback starts."""
    component = _live[context]
    _tasks.enter(component._scope)
    return component


def _connection(context: int, token: int) -> ServiceConnection:
    _enter(context)
    return connections[token]


def _service(context: int) -> Service:
    return cast("Service", _enter(context))


def _activity(context: int) -> Activity:
    return cast("Activity", _enter(context))


def _dump(component: Service | Activity, args: list[str]) -> str:
    text: object = answer(component.dump(args))
    return "" if text is None else str(text)


class HostelApplication(exports.HostelApplication):
    def on_create(self) -> None:
        fresh.renew()
        detach(_create(APPLICATION_ID, _application_class()).on_create())

    def on_trim_memory(self, level: int) -> None:
        detach(_enter(APPLICATION_ID).on_trim_memory(level))


class HostelService(exports.HostelService):
    def on_create(self, context: int, name: str) -> None:
        detach(_create(context, _declared_class(name, Service)).on_create())

    def on_start_command(
        self, context: int, intent: wit.Intent | None, flags: int, start_id: int
    ) -> hostel_service.StartResult:
        service = _service(context)
        start = None if intent is None else lift_intent(intent)
        result: object = answer(service.on_start_command(start, StartFlags(flags), start_id))
        if not isinstance(result, StartResult):
            raise TypeError(
                f"{type(service).__name__}.on_start_command returned {result!r}, not a StartResult"
            )
        return hostel_service.StartResult[result.name]

    def on_bind(self, context: int, intent: wit.Intent) -> ipc.Binder | None:
        binder = answer(_service(context).on_bind(lift_intent(intent)))
        return None if binder is None else _binder.as_binder(binder).to_handle()

    def on_unbind(self, context: int, intent: wit.Intent) -> bool:
        return bool(answer(_service(context).on_unbind(lift_intent(intent))))

    def on_rebind(self, context: int, intent: wit.Intent) -> None:
        detach(_service(context).on_rebind(lift_intent(intent)))

    def on_task_removed(self, context: int, root: wit.Intent) -> None:
        detach(_service(context).on_task_removed(lift_intent(root)))

    def on_trim_memory(self, context: int, level: int) -> None:
        detach(_service(context).on_trim_memory(level))

    def on_destroy(self, context: int) -> None:
        _destroy(_service(context))

    def dump(self, context: int, args: list[str]) -> str:
        return _dump(_service(context), args)


class HostelActivity(exports.HostelActivity):
    def on_create(
        self, context: int, name: str, intent: wit.Intent, saved: WitBundle | None
    ) -> None:
        activity = _create(context, _declared_class(name, Activity))
        detach(
            activity.on_create(lift_intent(intent), None if saved is None else lift_bundle(saved))
        )

    def on_start(self, context: int) -> None:
        detach(_activity(context).on_start())

    def on_restart(self, context: int) -> None:
        detach(_activity(context).on_restart())

    def on_restore_instance_state(self, context: int, saved: WitBundle) -> None:
        detach(_activity(context).on_restore_instance_state(lift_bundle(saved)))

    def on_activity_result(
        self, context: int, request: int, code: int, data: wit.Intent | None
    ) -> None:
        result = None if data is None else lift_intent(data)
        detach(_activity(context).on_activity_result(request, code, result))

    def on_resume(self, context: int) -> None:
        detach(_activity(context).on_resume())

    def on_pause(self, context: int) -> None:
        detach(_activity(context).on_pause())

    def on_save_instance_state(self, context: int) -> WitBundle:
        return lower_bundle(answer(_activity(context).on_save_instance_state()))

    def on_stop(self, context: int) -> None:
        detach(_activity(context).on_stop())

    def on_trim_memory(self, context: int, level: int) -> None:
        detach(_activity(context).on_trim_memory(level))

    def on_destroy(self, context: int) -> None:
        _destroy(_activity(context))

    def dump(self, context: int, args: list[str]) -> str:
        return _dump(_activity(context), args)


class HostelJobService(exports.HostelJobService):
    def on_start_job(
        self, context: int, run: int, job_id: int, extras: WitBundle, expired: bool
    ) -> bool:
        job = _jobs.runs[run] = JobRun(run, context, job_id, lift_bundle(extras), expired)
        goes_on = bool(answer(_service(context).on_start_job(job)))
        if not goes_on:
            _jobs.runs.pop(run, None)
        return goes_on

    def on_stop_job(self, context: int, run: int, job_id: int, reason: int) -> bool:
        # The app may have finished the run while this stop was on its way.
        job = _jobs.runs.pop(run, None) or JobRun(run, context, job_id, {}, expired=False)
        return bool(answer(_service(context).on_stop_job(job, StopReason(reason))))


class HostelReceiver(exports.HostelReceiver):
    def on_receive(self, context: int, name: str, delivery: broadcasts.Delivery) -> None:
        _broadcasts.deliver(_create(context, _declared_class(name, Receiver)).on_receive, delivery)

    def on_ended(self, context: int) -> None:
        _end(_enter(context), lambda: None)

    def on_receive_registered(
        self, context: int, receiver: int, delivery: broadcasts.Delivery
    ) -> None:
        _enter(context)
        _broadcasts.deliver(_broadcasts.receivers[receiver], delivery)

    def on_broadcast_result(
        self, context: int, token: int, intent: wit.Intent, result: broadcasts.BroadcastResult
    ) -> None:
        _enter(context)
        _broadcasts.sent.pop(token)._end(_broadcasts.lift_result(result))


class HostelConnection(exports.HostelConnection):
    def on_service_connected(
        self, context: int, connection: int, service: wit.ComponentName, binder: ipc.Binder
    ) -> None:
        connected = _binder.Binder.from_handle(binder)
        detach(_connection(context, connection).on_service_connected(lift_name(service), connected))

    def on_service_disconnected(
        self, context: int, connection: int, service: wit.ComponentName
    ) -> None:
        detach(_connection(context, connection).on_service_disconnected(lift_name(service)))

    def on_binding_died(self, context: int, connection: int, service: wit.ComponentName) -> None:
        detach(_connection(context, connection).on_binding_died(lift_name(service)))

    def on_null_binding(self, context: int, connection: int, service: wit.ComponentName) -> None:
        detach(_connection(context, connection).on_null_binding(lift_name(service)))


class HostelBinderObject(exports.HostelBinderObject):
    def on_transact(self, token: int, code: int, request: ipc.Parcel) -> ipc.Parcel:
        reply = _binder.called_object(token).on_transact(code, _binder.lift_parcel(request))
        return _binder.lower_parcel(_binder.as_parcel(answer(reply)))

    def on_released(self, token: int) -> None:
        released = _binder.called_object(token)
        _binder.objects.pop(token)
        del _binder.owners[token]
        detach(released.on_released())

    def on_binder_died(self, token: int) -> None:
        link = _binder.links.pop(token)
        _tasks.enter(link._scope)
        detach(link._callback())


class HostelHandler(exports.HostelHandler):
    def on_message(self, token: int) -> None:
        _enter(timers.context_of(token))
        detach(timers.pop(token)())


class HostelIoReadiness(exports.HostelIoReadiness):
    def on_ready(self, token: int) -> None:
        watches.pop(token).callback()


class HostelWorker(exports.HostelWorker):
    def run(self, job: str, intent: wit.Intent) -> WitBundle:
        fresh.renew()
        _tasks.is_worker = True
        return lower_bundle(answer(_workers.find(job)(lift_intent(intent))))


class HostelWorkerEvents(exports.HostelWorkerEvents):
    def on_progress(self, token: int, progress: WitBundle) -> None:
        _enter(_workers.running.context_of(token))
        if on_progress := _workers.running[token].on_progress:
            detach(on_progress(lift_bundle(progress)))

    def on_finished(self, token: int, outcome: Result[WitBundle, wit.Error]) -> None:
        _enter(_workers.running.context_of(token))
        listeners = _workers.running.pop(token)
        if not isinstance(outcome, Ok):
            detach(listeners.on_error(lift_error(outcome.value)))
        elif listeners.on_finished:
            detach(listeners.on_finished(lift_bundle(outcome.value)))
