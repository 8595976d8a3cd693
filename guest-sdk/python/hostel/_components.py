"""The classes that an app subclasses."""

from enum import IntEnum, IntFlag, StrEnum
from typing import Final

from wit_world.imports import hostel_context as host

from ._binder import Binder, BinderObject
from ._broadcasts import Delivery
from ._context import Context
from ._errors import call_host
from ._jobs import JobRun, StopReason
from ._tasks import Later
from ._values import Bundle, Intent, Notification, lower_intent, lower_notification

RESULT_OK: Final = -1
"""The result of an activity that did what it was asked."""

RESULT_CANCELED: Final = 0
"""The result of an activity that set no other."""


class StartResult(StrEnum):
    """What to do if the process dies while the service is started."""

    STICKY_COMPATIBILITY = "sticky-compatibility"
    """Restart it, with no start unless one is waiting."""
    STICKY = "sticky"
    """Restart it, with a start that has no intent unless one is waiting."""
    NOT_STICKY = "not-sticky"
    """Leave it stopped unless a start is waiting."""
    REDELIVER_INTENT = "redeliver-intent"
    """Restart it and deliver this start again, until `stop_self` acknowledges it."""


class StartFlags(IntFlag):
    """Why a start comes again."""

    NONE = 0
    REDELIVERY = 1
    """An earlier delivery returned `REDELIVER_INTENT`."""
    RETRY = 2
    """An earlier delivery did not return."""


class StopForegroundFlags(IntFlag):
    """What becomes of the notification when a service leaves the foreground."""

    NONE = 0
    """It stays until the service ends."""
    REMOVE = 1
    """It goes now. This wins over `DETACH`."""
    DETACH = 2
    """It stays for good."""


class TrimLevel(IntEnum):
    """The levels of `on_trim_memory`. Compare with `>=`: more may be added between them."""

    RUNNING_MODERATE = 5
    RUNNING_LOW = 10
    RUNNING_CRITICAL = 15
    UI_HIDDEN = 20
    BACKGROUND = 40
    MODERATE = 60
    COMPLETE = 80


class Application(Context):
    """The process as a whole. `app.py` may have one subclass, under any name."""

    def on_create(self) -> Later:
        """Set up the process. This is its first callback; a worker does not get it."""


class Service(Context):
    """A component that lives while it is started or bound."""

    def on_create(self) -> Later:
        """Set up the service."""

    def on_start_command(
        self, intent: Intent | None, flags: StartFlags, start_id: int
    ) -> StartResult | Later:
        """Handle one start. The intent is `None` when a sticky service is restarted."""
        return StartResult.STICKY

    def on_bind(self, intent: Intent) -> BinderObject | Binder | None:
        """Return what clients with this intent will call. Later ones get the same answer."""
        return None

    def on_unbind(self, intent: Intent) -> bool:
        """Hear that the last client with this intent has gone. `True` asks for `on_rebind`."""
        return False

    def on_rebind(self, intent: Intent) -> Later:
        """Hear that a client has come after `on_unbind` returned `True`."""

    def on_task_removed(self, root: Intent) -> Later:
        """Hear that the user has removed the app's task, which `root` began."""

    def on_start_job(self, job: JobRun) -> bool:
        """Begin a run. `False` ends it, and `True` keeps it until `job.finish`."""
        raise NotImplementedError(
            f"{type(self).__name__} has a job, so it needs `on_start_job`, or to subclass "
            "hostel.JobService and have `run`"
        )

    def on_stop_job(self, job: JobRun, reason: StopReason) -> bool:
        """Hear that a run must end now, as it does when this returns. `True` asks for a retry."""
        return False

    def on_destroy(self) -> Later:
        """Clean up. A process that dies does not get this."""

    def dump(self, args: list[str]) -> str:
        """Describe the service's state for `hostel dump`."""
        return ""

    def stop_self(self, start_id: int | None = None) -> bool:
        """Stop this service, and return whether it stopped.

        With a start id, acknowledge that start and all before it, and stop only if no later one
        was issued.
        """
        return host.stop_self(self._context_id, start_id)

    def start_foreground(self, notification_id: int, notification: Notification) -> None:
        """Go to the foreground, and post or update the notification. The id must not be 0."""
        shown = lower_notification(notification)
        call_host(host.start_foreground, self._context_id, notification_id, shown)

    def stop_foreground(self, flags: StopForegroundFlags = StopForegroundFlags.REMOVE) -> None:
        """Leave the foreground. The service goes on."""
        call_host(host.stop_foreground, self._context_id, int(flags))


class Activity(Context):
    """Something that the user is looking at. It has no screen here."""

    def on_create(self, intent: Intent, saved: Bundle | None) -> Later:
        """Set up. `saved` is from `on_save_instance_state`, in a process that has since died."""

    def on_start(self) -> Later:
        """Hear that it is about to be seen."""

    def on_restart(self) -> Later:
        """Hear that it is coming back after `on_stop`. `on_start` follows."""

    def on_restore_instance_state(self, saved: Bundle) -> Later:
        """Restore saved state, after `on_start`."""

    def on_activity_result(self, request: int, code: int, data: Intent | None) -> Later:
        """Take the result of an activity that this one started with a request."""

    def on_resume(self) -> Later:
        """Hear that it is on top."""

    def on_pause(self) -> Later:
        """Hear that it is leaving the top."""

    def on_save_instance_state(self) -> Bundle:
        """Return what should outlive the process. Precedes `on_stop`, unless it is finishing."""
        return {}

    def on_stop(self) -> Later:
        """Hear that it is no longer seen."""

    def on_destroy(self) -> Later:
        """Clean up. A process that dies does not get this."""

    def dump(self, args: list[str]) -> str:
        """Describe the activity's state for `hostel dump`."""
        return ""

    def set_result(self, code: int, data: Intent | None = None) -> None:
        """Set what this activity hands back when it finishes."""
        wit_data = None if data is None else lower_intent(data)
        call_host(host.set_result, self._context_id, code, wit_data)

    def finish(self) -> None:
        """Finish this activity."""
        call_host(host.finish, self._context_id)


class Receiver(Context):
    """A `[[receiver]]` of the manifest. Each delivery has a new instance, which ends with it.

    It may not bind or register.
    """

    def on_receive(self, delivery: Delivery) -> Later:
        """Handle one broadcast. The delivery finishes when this returns, also if it is `async`."""
