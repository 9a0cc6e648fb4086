"""Holding the user's function to one row of real values for each point."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TypeVar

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
