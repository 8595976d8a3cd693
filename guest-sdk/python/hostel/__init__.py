"""Write Hostel apps in Python.

An app is an `app.py` with one class for each service and activity in its `hostel.toml`, under the
same name. Subclass `Service` or `Activity`, and override the callbacks that you need. An exception
that leaves a callback crashes the process, with its traceback in the report.

The standard `logging` module writes to the host's log. Durations are in seconds.

Top-level code runs once, when the app is built, and every process starts from a snapshot of the
result. So put all imports at the top, and call the host only from callbacks.
"""

from . import process
from ._binder import (
    Binder,
    BinderObject,
    Caller,
    DeathLink,
    Parcel,
    caller,
    check_calling_permission,
)
from ._components import (
    RESULT_CANCELED,
    RESULT_OK,
    Activity,
    Application,
    Service,
    StartFlags,
    StartResult,
    StopForeground,
    TrimLevel,
)
from ._context import BindFlags, Context, ServiceConnection, Timer
from ._errors import ErrorKind, HostelError
from ._values import Bundle, ComponentName, Intent, IntentFlags, Notification, Progress, Value
from ._workers import Job, Worker, report_progress

__all__ = [
    "RESULT_CANCELED",
    "RESULT_OK",
    "Activity",
    "Application",
    "BindFlags",
    "Binder",
    "BinderObject",
    "Bundle",
    "Caller",
    "ComponentName",
    "Context",
    "DeathLink",
    "ErrorKind",
    "HostelError",
    "Intent",
    "IntentFlags",
    "Job",
    "Notification",
    "Parcel",
    "Progress",
    "Service",
    "ServiceConnection",
    "StartFlags",
    "StartResult",
    "StopForeground",
    "Timer",
    "TrimLevel",
    "Value",
    "Worker",
    "caller",
    "check_calling_permission",
    "process",
    "report_progress",
]
