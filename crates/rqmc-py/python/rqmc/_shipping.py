"""Getting a job to each worker once. Tasks then name it by a key.

An executor does not say which worker takes a task. So a task whose worker lacks the job comes back
undone, and is sent again, with the job on a few of them. Dask can do better: see `_dask`.
"""

from __future__ import annotations

import concurrent.futures
import contextlib
import itertools
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

T = TypeVar("T")

TASKS_IN_FLIGHT = 1024
# The tasks to keep in flight if an executor does not say how many workers it has, and at most.
USUAL_WORKERS = 64
MOST_WORKERS = 1024
# The seconds between two looks at whether to give up waiting.
PATIENCE = 0.1
# A worker is not told when a run ends, so it keeps the jobs that it used last.
MOST_KEPT = 4

# The jobs that stay until they are removed, and those that came with a task.
_held: dict[str, Any] = {}
_received: dict[str, Any] = {}
_lock = threading.Lock()


def hold(key: str, job: object) -> None:
    _held[key] = job


def release(key: str) -> None:
    _held.pop(key, None)


def _perform(
    key: str, job: object, method: Callable[..., T], arguments: tuple[object, ...]
) -> tuple[T] | None:
    """On a worker. It returns None if the job is not there."""
    with _lock:
        found = _held.get(key) or _received.pop(key, job)
        if found is not None and key not in _held:
            _received[key] = found
            for old in list(_received)[:-MOST_KEPT]:
                del _received[old]
    return None if found is None else (method(found, *arguments),)


class Shipment:
    """A job that is on its way to an executor's workers."""

    def __init__(self, executor: Executor, job: object) -> None:
        self._executor = executor
        self._job = job
        self._key = f"rqmc-{uuid.uuid4().hex}"
        self._is_stopped = False
        self.workers: int = getattr(executor, "_max_workers", USUAL_WORKERS)

    @contextlib.contextmanager
    def opened(self) -> Iterator[Shipment]:
        with contextlib.ExitStack() as stack:
            # Threads, and processes that are forked from this one, find it here.
            hold(self._key, self._job)
            stack.callback(release, self._key)
            client = getattr(self._executor, "_client", None)
            if client is not None and hasattr(client, "register_plugin"):
                from ._dask import on_every_worker

                stack.enter_context(on_every_worker(client, self._key, self._job, hold, release))
                # A cluster that scales itself may have no worker until there are tasks.
                self.workers = max(sum(client.nthreads().values()), USUAL_WORKERS)
            self.workers = min(self.workers, MOST_WORKERS)
            yield self

    def stop(self) -> None:
        """Makes every thread that waits for a task give up."""
        self._is_stopped = True

    def _result(self, future: Future[T]) -> T:
        while not future.done():
            if self._is_stopped:
                raise concurrent.futures.CancelledError
            # The task's own exception is raised below.
            with contextlib.suppress(concurrent.futures.TimeoutError):
                future.exception(PATIENCE)
        return future.result()

    def map(
        self, method: Callable[..., T], tasks: Iterable[tuple[Any, ...]]
    ) -> Iterator[tuple[int, T]]:
        """The number of each task and the result of `method(job, *task)`, in any order."""
        fresh = enumerate(tasks)
        carriers = 0
        waiting: list[tuple[int, tuple[Any, ...]]] = []
        while waiting := [*waiting, *itertools.islice(fresh, TASKS_IN_FLIGHT - len(waiting))]:
            # The job goes with the last tasks, by when the workers that have it are likely busy.
            jobs = ([None] * len(waiting) + [self._job] * carriers)[-len(waiting) :]
            futures: deque[Future[tuple[T] | None]] = deque()
            undone = []
            try:
                for (_, task), job in zip(waiting, jobs, strict=True):
                    futures.append(self._executor.submit(_perform, self._key, job, method, task))
                for number, task in waiting:
                    result = self._result(futures[0])
                    # A future holds its result, so it is let go at once.
                    futures.popleft()
                    if result is None:
                        undone.append((number, task))
                    else:
                        yield number, result[0]
            finally:
                for future in futures:
                    future.cancel()
            waiting = undone
            carriers = min(max(2 * carriers, 1), len(undone))
