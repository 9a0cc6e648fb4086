"""Noticing that a script draws from a global generator, or seeds one."""

from __future__ import annotations

import pickle
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._options import Notice


@dataclass(frozen=True)
class GlobalGenerator:
    """The generator behind the functions of a module."""

    get_state: Callable[[], Any]
    set_state: Callable[[Any], object]
    draw: Callable[[], object]


GLOBAL_GENERATORS = {
    "np.random": GlobalGenerator(
        lambda: np.random.get_state(legacy=False), np.random.set_state, np.random.random
    ),
    "random": GlobalGenerator(random.getstate, random.setstate, random.random),
}


class Watch:
    """Watches the global generator of a module, from now until `is_used` is called.

    A script that sets a seed always ends in the same state, which an earlier pass may have left.
    So with `stirs`, the watch first takes a draw, and undoes that if the script does nothing.
    """

    def __init__(self, module: str, stirs: bool) -> None:
        self.module = module
        self._generator = GLOBAL_GENERATORS[module]
        self._unstirred = self._generator.get_state() if stirs else None
        if stirs:
            self._generator.draw()
        self._before = self._snapshot()

    def _snapshot(self) -> bytes:
        # NumPy's state holds an array, which == cannot compare as a whole.
        return pickle.dumps(self._generator.get_state())

    def is_used(self) -> bool:
        if self._snapshot() != self._before:
            return True
        if self._unstirred is not None:
            self._generator.set_state(self._unstirred)
        return False


def about_global_generator(module: str) -> Notice:
    return (
        "global_generator",
        f"the script also used the global generator of {module}. Those draws are plain Monte "
        f"Carlo, and after {module}.seed they are the same in every replicate, so the interval "
        "leaves out their error; take every draw from rng, as in rvs(random_state=rng)",
    )
