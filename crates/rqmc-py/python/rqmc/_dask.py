"""Dask sends a plugin once to each worker, and to any that joins or is restarted later."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from distributed import Client, WorkerPlugin

from . import _shipping


class _Holder(WorkerPlugin):  # type: ignore[misc, unused-ignore]
    def __init__(self, key: str, job: object) -> None:
        self.key, self.job = key, job

    def setup(self, worker: object) -> None:
        _shipping.held[self.key] = self.job

    def teardown(self, worker: object) -> None:
        _shipping.held.pop(self.key, None)


@contextlib.contextmanager
def on_every_worker(client: Client, key: str, job: object) -> Iterator[None]:
    client.register_plugin(_Holder(key, job), name=key)
    try:
        yield
    finally:
        # A cluster that has gone away must not hide the result, or the error that says so.
        with contextlib.suppress(Exception):
            client.unregister_worker_plugin(key)  # type: ignore[no-untyped-call, unused-ignore]
