"""Jobs as an app describes them, and their runs."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import IntEnum

from wit_world.imports import hostel_jobs as host
from wit_world.imports import hostel_types as wit

from . import process
from ._errors import call_host
from ._values import Bundle, Intent, lift_intent, lower_bundle, lower_names, lower_u32, milliseconds

_PERSISTED, _LINEAR = 1, 2


@dataclass(frozen=True)
class JobInfo:
    """What to run, and when. With none of the times it runs once, when its conditions are on."""

    id: int
    """The app's own number for it. Scheduling an id again replaces that job."""
    service: str
    """A service of this package that has the permission `hostel.bind-job-service`."""
    _: KW_ONLY
    extras: Bundle = field(default_factory=dict)
    latency: float | None = None
    """It does not run sooner than this."""
    deadline: float | None = None
    """From then on it runs whatever its latency and conditions."""
    period: float | None = None
    """It repeats this often. A job that repeats has no latency or deadline."""
    flex: float | None = None
    """How long before the end of each period it may run; by default the whole period."""
    cron: str | None = None
    """It repeats at the minutes that the five fields of a crontab match."""
    zone: str | None = None
    """The IANA time zone of `cron`; by default UTC."""
    needs: Sequence[str] = ()
    """The conditions that must be on."""
    backoff: float | None = None
    """The wait before the first retry; by default 30 s."""
    linear_backoff: bool = False
    """Each retry adds the backoff to the wait, where by default it doubles it."""
    persisted: bool = False
    """It outlasts the host."""


class StopReason(IntEnum):
    """Why a run must end."""

    OTHER = -1
    """A reason that is newer than this list."""
    CANCELLED = 0
    """Its job was cancelled or replaced."""
    CONDITION = 1
    """A condition that it needs is off."""
    TIMEOUT = 2
    """Its time is up."""

    @classmethod
    def _missing_(cls, value: object) -> StopReason:
        return cls.OTHER


@dataclass(frozen=True)
class WorkItem:
    """An intent that `Context.enqueue_work` has added to a job."""

    intent: Intent
    deliveries: int
    """How often it has been dequeued, this time included."""
    _id: int = field(repr=False)


class JobRun:
    """One run of a job. The host makes the instances."""

    def __init__(self, run: int, context: int, job_id: int, extras: Bundle, expired: bool) -> None:
        self.id = job_id
        """The job's id."""
        self.extras = extras
        self.expired = expired
        """Whether the job's deadline has come."""
        self._run = run
        self._context_id = context
        self._incomplete = 0
        self._cancel: Callable[[], object] | None = None

    def finish(self, *, retry: bool = False) -> None:
        """End a run for which `on_start_job` returned `True`. Do nothing if it has ended."""
        runs.pop(self._run, None)
        host.job_finished(self._run, retry)

    def dequeue(self) -> WorkItem | None:
        """Take the job's first waiting item. If none is waiting or incomplete, the run ends."""
        item = call_host(host.dequeue_work, self._run)
        if item is not None:
            self._incomplete += 1
            return WorkItem(lift_intent(item.intent), item.deliveries, item.id)
        if not self._incomplete:
            runs.pop(self._run, None)
        return None

    def complete(self, item: WorkItem) -> None:
        """Drop an item that this run has dequeued. A retry would deliver it again otherwise."""
        call_host(host.complete_work, self._run, item._id)
        self._incomplete -= 1


runs: dict[int, JobRun] = {}
"""The runs under way, by the host's number."""


def end_context(context: int) -> None:
    for run in [run for run in runs.values() if run._context_id == context]:
        del runs[run._run]


def lower_job(job: JobInfo) -> host.Job:
    return host.Job(
        lower_u32("a job's id", job.id),
        wit.ComponentName(process.package_name(), _lower_service(job.service)),
        lower_bundle(job.extras),
        _lower_duration(job.latency),
        _lower_duration(job.deadline),
        _lower_duration(job.period),
        _lower_duration(job.flex),
        job.cron,
        job.zone,
        lower_names("needs", job.needs),
        _lower_duration(job.backoff),
        (_PERSISTED if job.persisted else 0) | (_LINEAR if job.linear_backoff else 0),
    )


def _lower_service(service: object) -> str:
    if not isinstance(service, str):
        raise TypeError(f"a job's service is {service!r}, but must be its name in hostel.toml")
    return service


def _lower_duration(seconds: float | None) -> int | None:
    return None if seconds is None else milliseconds(seconds)
