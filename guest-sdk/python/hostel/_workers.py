"""Long work, off the main thread."""

import logging
import pkgutil
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from typing import Any

from wit_world.imports import hostel_workers as host

from ._errors import HostelError, call_host
from ._registry import Registry
from ._values import Bundle, Intent, lower_bundle

type Job = Callable[[Intent], Bundle | Coroutine[Any, Any, Bundle | None] | None]
"""What a worker runs: a top-level function or a static method, which may be `async`."""


@dataclass
class Listeners:
    on_progress: Callable[[Bundle], object] | None
    on_finished: Callable[[Bundle], object] | None
    on_error: Callable[[HostelError], object]


running = Registry[Listeners]()


class WorkerHandle:
    """What `Context.spawn` returns."""

    def __init__(self, token: int) -> None:
        self._token = token

    def cancel(self) -> bool:
        """End the worker wherever it is; no callback follows. Return whether it was running."""
        running.discard(self._token)
        return host.cancel(self._token)


def report_progress(progress: Bundle) -> None:
    """From inside a job: hand `progress` to the main thread, and wait until it has been seen."""
    call_host(host.report_progress, lower_bundle(progress))


def log_failure(error: HostelError) -> None:
    logging.getLogger("hostel").error("a worker failed: %s", error)


def name_of(job: Job) -> str:
    """Return the name by which a worker, which shares no memory with us, finds `job`."""
    name = f"{job.__module__}:{getattr(job, '__qualname__', '')}"
    try:
        if find(name) is job:
            return name
    except AttributeError, ImportError, ValueError:
        pass
    raise TypeError(
        f"{job!r} cannot be a job: a worker has memory of its own, so pass a top-level function or "
        "a static method, and put what it needs in the intent"
    )


def find(name: str) -> Callable[[Intent], Any]:
    job: Job = pkgutil.resolve_name(name)
    return job
