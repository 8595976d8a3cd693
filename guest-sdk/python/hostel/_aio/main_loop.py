"""The process's event loop: whose each task is, and what becomes of one that fails."""

import asyncio
import contextvars
import logging
import weakref
from collections.abc import Callable, Coroutine
from types import CoroutineType
from typing import Any

from .. import _reporting, _tasks
from .._tasks import Scope
from .driven_loop import DrivenLoop

CLEANUP_TIME = 5
"""How many seconds the tasks of a destroyed component have to finish."""

# A failure is taken for unhandled after this many turns: it passes through `gather`, `wait` or
# `shield` one turn at a time.
_TURNS_TO_HANDLE = 8

type Task = asyncio.Task[Any]


def _scope_of(work: Task | asyncio.Handle) -> Scope:
    return work.get_context().get(_tasks.current, _tasks.application)


class MainLoop(DrivenLoop):
    """A scope is a context variable, so tasks and callbacks inherit it from what started them."""

    _transports: weakref.WeakValueDictionary[int, asyncio.Transport]

    def __init__(self) -> None:
        super().__init__()
        # asyncio itself would let a waiting task be collected. True if its failure is a crash.
        self._tasks: dict[Task, bool] = {}
        self._owners = weakref.WeakKeyDictionary[asyncio.Server | asyncio.BaseTransport, Scope]()

    def create_task[T](
        self, coro: Coroutine[Any, Any, T], **options: _tasks.Later
    ) -> asyncio.Task[T]:
        task = super().create_task(coro, **options)
        self._tasks[task] = False
        task.add_done_callback(self._on_done, context=contextvars.Context())
        return task

    def start[T](
        self, coroutine: Coroutine[Any, Any, T], scope: Scope, **options: _tasks.Later
    ) -> asyncio.Task[T]:
        """Start a task whose failure crashes the process, unless something awaits it."""
        context = contextvars.copy_context()
        context.run(_tasks.current.set, scope)
        task = self.create_task(coroutine, context=context, **options)
        self._tasks[task] = True
        return task

    def start_callback(self, coroutine: Coroutine[Any, Any, object], scope: Scope) -> Task:
        """Run an `async` callback up to its first wait, so that callbacks begin in order."""
        with self.running():
            task = self.start(coroutine, scope, eager_start=True)
        if task.done() and not task.cancelled():
            task.result()
        return task

    def wait_for_answer[T](self, coroutine: CoroutineType[Any, Any, T]) -> T:
        if asyncio._get_running_loop() is not None:
            coroutine.close()
            raise RuntimeError(
                f"{coroutine.__qualname__} is async and in this process, so a task cannot call it "
                "through a binder. Await it on the binder's `local_object`."
            )
        if _tasks.is_worker:
            return asyncio.run(coroutine)
        return self.run_until_complete(coroutine)

    def _on_done(self, task: Task, turns: int = _TURNS_TO_HANDLE) -> None:
        # asyncio reports an exception that nobody has asked for when the task is collected, which
        # is never if the app keeps it.
        is_unhandled = task._log_traceback
        if is_unhandled and turns:
            self.call_soon(self._on_done, task, turns - 1)
            return
        is_vital = self._tasks.pop(task, False)
        if is_unhandled and (error := task.exception()):
            if is_vital:
                _reporting.crash(error)
            message = f"{task.get_name()} failed, and nothing awaits it"
            self.call_exception_handler({"message": message, "exception": error})

    def _call_soon(
        self, callback: Callable[..., object], args: object, context: contextvars.Context | None
    ) -> asyncio.Handle:
        handle: asyncio.Handle = super()._call_soon(callback, args, context)  # type: ignore[misc]
        if _scope_of(handle).is_over:
            handle.cancel()
        return handle

    def _add_reader(self, fd: int, callback: object, *args: object) -> object:
        # Every transport and every server begins by reading, so this is where to learn of them.
        for reader in (self._transports.get(fd), *args):
            if isinstance(reader, asyncio.Server | asyncio.BaseTransport):
                self._owners.setdefault(reader, _tasks.current.get())
        return super()._add_reader(fd, callback, *args)  # type: ignore[misc]

    def cancel_scope(self, scope: Scope) -> None:
        """Cancel a component's tasks and timers, and stop its servers."""
        self._cancel_timers(scope)
        for task in self._tasks_of(scope):
            task.cancel()
        for server in self._owned(scope):
            if isinstance(server, asyncio.Server):
                server.close()

    def end_scope(self, scope: Scope) -> None:
        """Let the tasks of a cancelled scope clean up, and then end all that is left of it."""
        self.start(self._wind_up(scope), _tasks.application)

    async def _wind_up(self, scope: Scope) -> None:
        end = self.time() + CLEANUP_TIME
        while (tasks := self._tasks_of(scope)) and self.time() + self._clock_resolution < end:
            await asyncio.wait(tasks, timeout=end - self.time())
        for task in tasks:
            message = (
                "%s still ran %d s after its component, run or delivery ended, and was dropped"
            )
            logging.getLogger("hostel").warning(message, task.get_coro(), CLEANUP_TIME)
            self._tasks.pop(task, None)
            task._log_destroy_pending = False  # type: ignore[attr-defined]
        scope.is_over = True
        self._cancel_timers(scope)
        for handle in self._ready:
            if _scope_of(handle) is scope:
                handle.cancel()
        for owned in self._owned(scope):
            owned.close()

    def _tasks_of(self, scope: Scope) -> list[Task]:
        # In the order of their start where that is known, so that a scenario has one trace.
        tasks = dict.fromkeys([*self._tasks, *asyncio.all_tasks(self)])
        return [task for task in tasks if _scope_of(task) is scope and not task.done()]

    def _owned(self, scope: Scope) -> list[asyncio.Server | asyncio.BaseTransport]:
        return [owned for owned, owner in self._owners.items() if owner is scope]

    def _cancel_timers(self, scope: Scope) -> None:
        for timer in self._scheduled:
            if _scope_of(timer) is scope:
                timer.cancel()
