from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import TypeAlias

Watcher: TypeAlias = Callable[[int, int], object]


@contextlib.contextmanager
def watching(progress: bool | Watcher) -> Iterator[Watcher | None]:
    """The user's function of the work done and planned, or for True a line on standard error."""
    begun = shown = time.monotonic()

    def show(done: int, planned: int) -> None:
        nonlocal shown
        now = time.monotonic()
        if done and (now - shown > 0.2 or done == planned):
            left, shown = (now - begun) * (planned - done) / done, now
            print(
                f"\r{done / planned:4.0%}, {left:.0f} s left   ",
                end="",
                file=sys.stderr,
                flush=True,
            )

    try:
        if callable(progress):
            yield progress
        else:
            yield show if progress else None
    finally:
        if progress is True:
            print(file=sys.stderr)
