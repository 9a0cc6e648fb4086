"""Holding the user's functions to real values of the right shape."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._options import Array, real_array

T = TypeVar("T")
# What NumPy says when an array is used as one number.
SCALAR_USE = re.compile("converted to Python scalars|truth value of an array|values to unpack")


def checked(result: ArrayLike, rows: int, shape: tuple[int, ...] | None) -> Array:
    """`shape` is that of one row, if it is known."""
    values = real_array("the function's values", result)
    fits = values.ndim in (1, 2) and values.size > 0 if shape is None else values.shape[1:] == shape
    if not fits or values.shape[:1] != (rows,):
        wanted = f"({rows},) or ({rows}, outputs)" if shape is None else (rows, *shape)
        raise ValueError(
            f"the function returned the shape {values.shape} for {rows} rows, and must return "
            f"{wanted}: it works on all the rows at once, so coordinate j is x[:, j]"
        )
    return values


def first_call(function: Callable[[T], ArrayLike], argument: T, rows: int) -> tuple[int, ...]:
    """The shape of one row of values. Exceptions pass through, but for a scalar function's."""
    try:
        result = function(argument)
    except (TypeError, ValueError) as error:
        if not SCALAR_USE.search(str(error)):
            raise
        raise ValueError(
            f"the function used an array as one number: it gets {rows} rows at once, "
            f"as in x[:, j], and must return the shape ({rows},) or ({rows}, outputs)"
        ) from error
    return checked(result, rows, None).shape[1:]


class Combination:
    """A function of the means, as Rust calls it. `shape` is that of its last result."""

    def __init__(self, combine: Callable[[Array], ArrayLike], means: tuple[int, ...]) -> None:
        if not callable(combine):
            raise TypeError("combine must be a function of the means")
        self._combine, self._means = combine, means
        self.shape: tuple[int, ...] = ()
        self._has_run = False

    def __call__(self, means: list[float]) -> list[float]:
        # It is also tried where a denominator is 0, and what comes of that is a warning of ours.
        with np.errstate(all="ignore"):
            try:
                result = self._combine(np.reshape(means, self._means))
            except (ArithmeticError, ValueError):
                # `math.log` and `math.sqrt` raise where NumPy's give NaN. The first call is at the
                # estimates themselves, and a fault there is the user's to see.
                if not self._has_run:
                    raise
                result = np.full(self.shape, np.nan)
        values = real_array("the values of combine", result)
        self.shape, self._has_run = np.shape(result), True
        found: list[float] = values.ravel().tolist()
        return found
