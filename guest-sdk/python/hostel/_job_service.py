"""A job as one function."""

import inspect
import logging
import sys
from functools import partial

from . import _reporting, _tasks
from ._components import Service
from ._context import create
from ._errors import HostelError
from ._jobs import JobRun, StopReason
from ._registry import APPLICATION_ID
from ._tasks import Later
from ._values import Bundle, Intent

_log = logging.getLogger("hostel")

# Keeps the job's own extras apart from ours, on their way to a worker.
_EXTRA = "extra."


class JobService(Service):
    """A service whose job is one function. Override `run`, and nothing else is needed."""

    def run(self, job: JobRun) -> Later:
        """Do the job. Returning finishes the run. An exception is logged, and means a retry.

        A plain function runs in a worker, and may block. `self` is then a new instance, which has
        had no `on_create` and shares nothing with the service. An `async` one is a task on the main
        thread. If the run is stopped, either is ended, and the job is retried.
        """
        raise NotImplementedError(f"{type(self).__name__} needs `def run(self, job)`")

    def on_start_job(self, job: JobRun) -> bool:
        """Begin `run`."""
        if inspect.iscoroutinefunction(self.run):
            scope = _tasks.start_apart(_run_as_task(self, job))
            job._cancel = partial(_tasks.end, scope)
            return True

        def on_error(error: HostelError) -> None:
            _log_failure(job, error)
            job.finish(retry=True)

        try:
            job._cancel = self.spawn(
                _run_in_worker,
                _pack(self, job),
                on_finished=lambda outcome: job.finish(retry=bool(outcome["failed"])),
                on_error=on_error,
            ).cancel
        except HostelError as error:
            on_error(error)
        return True

    def on_stop_job(self, job: JobRun, reason: StopReason) -> bool:
        """End `run`, and ask for a retry."""
        if job._cancel:
            job._cancel()
        return True


async def _run_as_task(service: JobService, job: JobRun) -> None:
    succeeded = False
    try:
        await service.run(job)
        succeeded = True
    except (Exception, SystemExit) as error:
        _log_failure(job, error)
    finally:
        job.finish(retry=not succeeded)


def _pack(service: JobService, job: JobRun) -> Intent:
    classes = vars(sys.modules["app"]).items()
    name = next(name for name, cls in classes if cls is type(service))
    extras = {_EXTRA + key: value for key, value in job.extras.items()}
    extras |= {"service": name, "run": str(job._run), "id": job.id, "expired": job.expired}
    return Intent(extras=extras)


def _run_in_worker(intent: Intent) -> Bundle:
    packed = intent.extras
    extras = {key.removeprefix(_EXTRA): packed[key] for key in packed if key.startswith(_EXTRA)}
    run, job_id = int(str(packed["run"])), int(str(packed["id"]))
    job = JobRun(run, APPLICATION_ID, job_id, extras, bool(packed["expired"]))
    cls: type[JobService] = getattr(sys.modules["app"], str(packed["service"]))
    try:
        _tasks.answer(create(APPLICATION_ID, cls).run(job))
    except (Exception, SystemExit) as error:
        _log_failure(job, error)
        return {"failed": True}
    return {"failed": False}


def _log_failure(job: JobRun, error: BaseException) -> None:
    _log.error("job %d failed: %s", job.id, _reporting.describe(error))
