"""Getting a job to each worker once. Tasks then name it by a key.

An executor does not say which worker takes a task. So a task whose worker lacks the job comes back
undone, and is sent again, with the job on a few of them. Dask can do better: see `_dask`.
"""

from __future__ import annotations

import contextlib
import itertools
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from typing import Any, TypeVar

T = TypeVar("T")

TASKS_IN_FLIGHT = 1024
# A worker is not told when a run ends, so it keeps the jobs that it used last.
MOST_KEPT = 4

# The jobs that stay until they are removed, and those that came with a task.
held: dict[str, Any] = {}
_received: dict[str, Any] = {}
_lock = threading.Lock()


def _perform(
    key: str, job: object, method: Callable[..., T], arguments: tuple[object, ...]
) -> tuple[T] | None:
    """On a worker. It returns None if the job is not there."""
    with _lock:
        found = held.get(key) or _received.pop(key, job)
        if found is not None and key not in held:
            _received[key] = found
            for old in list(_received)[:-MOST_KEPT]:
                del _received[old]
    return None if found is None else (method(found, *arguments),)


class Shipment:
    """A job that is on its way to an executor's workers."""

    def __init__(self, executor: Executor, job: object) -> None:
        self._executor, self._job, self._key = executor, job, f"rqmc-{uuid.uuid4().hex}"

    @contextlib.contextmanager
    def opened(self) -> Iterator[Shipment]:
        with contextlib.ExitStack() as stack:
            # Threads, and processes that are forked from this one, find it here.
            held[self._key] = self._job
            stack.callback(held.pop, self._key, None)
            client = getattr(self._executor, "_client", None)
            if client is not None and hasattr(client, "register_plugin"):
                from ._dask import on_every_worker

                stack.enter_context(on_every_worker(client, self._key, self._job))
            yield self

    def map(self, method: Callable[..., T], tasks: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        """The result of `method(job, *task)` for each task, in any order."""
        fresh, carriers = iter(tasks), 0
        waiting: list[tuple[Any, ...]] = []
        while waiting := [*waiting, *itertools.islice(fresh, TASKS_IN_FLIGHT - len(waiting))]:
            # The job goes with the last tasks, by when the workers that have it are likely busy.
            jobs = ([None] * len(waiting) + [self._job] * carriers)[-len(waiting) :]
            futures = []
            try:
                for task, job in zip(waiting, jobs, strict=True):
                    futures.append(self._executor.submit(_perform, self._key, job, method, task))
                undone = []
                for task, future in zip(waiting, futures, strict=True):
                    if (result := future.result()) is None:
                        undone.append(task)
                    else:
                        yield result[0]
            finally:
                for future in futures:
                    future.cancel()
            waiting, carriers = undone, min(max(2 * carriers, 1), len(undone))
