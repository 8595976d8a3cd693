"""Makes `asyncio` use our loops."""

import asyncio
import asyncio.unix_events
import functools
from collections.abc import Coroutine
from types import ModuleType
from typing import Any

from .. import _reporting, _tasks
from . import main_loop  # noqa: F401 - so that it is in the snapshot if asyncio is
from .loop import EventLoop

_create_task = asyncio.create_task


class _Policy(asyncio.unix_events._UnixDefaultEventLoopPolicy):
    _loop_factory = EventLoop
    _local: Any

    def get_event_loop(self) -> asyncio.AbstractEventLoop:
        chosen: asyncio.AbstractEventLoop | None = self._local._loop
        return chosen or _tasks.main_loop()


@functools.wraps(_create_task)
def create_task[T](coro: Coroutine[Any, Any, T], **options: _tasks.Later) -> asyncio.Task[T]:
    # The main loop does not count as running in a plain callback, where `asyncio.run` must work.
    if asyncio._get_running_loop() is None and _reporting.is_in_callback() and not _tasks.is_worker:
        return _tasks.main_loop().create_task(coro, **options)
    return _create_task(coro, **options)


def adapt(module: ModuleType) -> None:
    vars(module).update(EventLoop=EventLoop, SelectorEventLoop=EventLoop, create_task=create_task)
    module.tasks.create_task = create_task
    module.events._set_event_loop_policy(_Policy())
