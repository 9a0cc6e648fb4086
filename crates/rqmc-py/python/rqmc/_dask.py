"""Dask sends a plugin once to each worker, and to any that joins or is restarted later."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import TypeAlias

from distributed import Client, WorkerPlugin

Hold: TypeAlias = Callable[[str, object], None]
Release: TypeAlias = Callable[[str], None]


class _Holder(WorkerPlugin):  # type: ignore[misc, unused-ignore]
    def __init__(self, key: str, job: object, hold: Hold, release: Release) -> None:
        self.key = key
        self.job = job
        self.hold = hold
        self.release = release

    def setup(self, worker: object) -> None:
        self.hold(self.key, self.job)

    def teardown(self, worker: object) -> None:
        self.release(self.key)


@contextlib.contextmanager
def on_every_worker(
    client: Client, key: str, job: object, hold: Hold, release: Release
) -> Iterator[None]:
    client.register_plugin(_Holder(key, job, hold, release), name=key)
    try:
        yield
    finally:
        # A cluster that has gone away must not hide the result, or the error that says so.
        with contextlib.suppress(Exception):
            client.unregister_worker_plugin(key)  # type: ignore[no-untyped-call, unused-ignore]
