"""The parts of the SDK that app.py has no use for. ../README.md describes the tour."""

import logging

import hostel
from hostel import (
    Activity,
    Binder,
    BinderObject,
    Caller,
    ComponentName,
    Context,
    DeathLink,
    Intent,
    IntentFlags,
    Job,
    Notification,
    Ok,
    Service,
    ServiceConnection,
    Some,
    StartFlags,
    StartResult,
    StopForegroundFlags,
    Timer,
    TrimLevel,
    WorkerHandle,
    process,
)

log = logging.getLogger(__name__)


class Guide(Service):
    def on_start_command(
        self, intent: Intent | None, flags: StartFlags, start_id: int
    ) -> StartResult:
        if intent:
            is_marked = intent.flags == IntentFlags.FROM_BACKGROUND
            log.info("%s %s %s %d", intent.data, intent.mime_type, *intent.categories, is_marked)
        self.start_foreground(1, Notification("work", "Guiding"))
        self.stop_foreground(StopForegroundFlags.DETACH)
        return StartResult.NOT_STICKY

    def on_bind(self, intent: Intent) -> BinderObject | None:
        return None if intent.action == "null" else BinderObject()

    def on_unbind(self, intent: Intent) -> bool:
        return True

    def on_rebind(self, intent: Intent) -> None:
        log.info("rebound")

    def on_task_removed(self, root: Intent) -> None:
        log.info("task removed")

    def on_destroy(self) -> None:
        log.info("guide destroyed")


def idle(_: Intent) -> None:
    pass


def cancel_each(context: Context, binder: Binder, job: Job) -> list[bool]:
    pending: list[Timer | WorkerHandle | DeathLink] = [
        context.post_delayed(1, print),
        context.spawn(job),
        binder.link_to_death(print),
    ]
    return [each.cancel() for each in pending]


def facts(context: Context, remote: Binder) -> list[bool]:
    local = BinderObject()
    return [
        *cancel_each(context, remote, idle),
        remote.is_alive(),
        remote.local_object is None,
        Binder.from_handle(remote.to_handle()) == remote,
        Binder.from_handle(Binder(local).to_handle()).local_object is local,
        hostel.caller() == Caller(process.package_name(), process.uid(), process.pid()),
        not hostel.check_calling_permission("absent"),
        Ok(Some(hostel.RESULT_CANCELED)).value.value == 0,
    ]


class Tourist(Activity, ServiceConnection):
    def on_start(self) -> None:
        log.info("started")

    def on_restart(self) -> None:
        log.info("restarted")

    def on_pause(self) -> None:
        log.info("paused")

    def on_stop(self) -> None:
        log.info("stopped")

    def on_trim_memory(self, level: int) -> None:
        log.info("hidden %d", level == TrimLevel.UI_HIDDEN)

    def on_destroy(self) -> None:
        log.info("tourist destroyed")

    def on_service_connected(self, name: ComponentName, binder: Binder) -> None:
        log.info("untrue: %s", [index for index, it in enumerate(facts(self, binder)) if not it])

    def on_service_disconnected(self, name: ComponentName) -> None:
        log.info("disconnected %s", name)

    def on_binding_died(self, name: ComponentName) -> None:
        log.info("binding died")

    def on_null_binding(self, name: ComponentName) -> None:
        log.info("null binding")

    def dump(self, args: list[str]) -> str:
        command, package, action = args
        guide = Intent(package, "Guide", action=action, user=0)
        match command:
            case "start":
                guide.data, guide.mime_type, guide.categories = "a:b", "text/plain", ["c"]
                guide.flags = IntentFlags.FROM_BACKGROUND
                self.start_foreground_service(guide)
            case "stop":
                self.stop_service(guide)
            case "bind":
                self.bind_service(guide, self)
            case "unbind":
                self.unbind_service(self)
            case _:
                process.crash("no such command")
        return ""
