"""Holding the user's functions to real values of the right shape."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._options import Array, real_array

T = TypeVar("T")
# What NumPy says when an array is used as one number.
SCALAR_USE = re.compile("converted to Python scalars|truth value of an array|values to unpack")
# The units in the last place by which a few operations can leave a constant.
ROUNDING_ERRORS = 4


def checked(result: ArrayLike, rows: int, shape: tuple[int, ...] | None) -> Array:
    """`shape` is that of one row, if it is known."""
    values = real_array("the function's values", result)
    fits = values.size > 0 if shape is None else values.shape[1:] == shape
    if not fits or values.shape[:1] != (rows,):
        wanted = f"({rows},) or ({rows}, ...)" if shape is None else (rows, *shape)
        raise ValueError(
            f"the function returned the shape {values.shape} for {rows} rows, and must return "
            f"{wanted}: it works on all the rows at once, so coordinate j is x[:, j]"
        )
    return values


def _parts(result: ArrayLike) -> Array:
    """The real and the imaginary parts, along a last axis."""
    values = np.asarray(result)
    return np.stack([values.real, values.imag], axis=-1)


def first_call(
    function: Callable[[T], ArrayLike], argument: T, rows: int, may_be_complex: bool = False
) -> ArrayLike:
    """The function's result. Exceptions pass through, but for a scalar function's."""
    try:
        result = function(argument)
    except (TypeError, ValueError) as error:
        if not SCALAR_USE.search(str(error)):
            raise
        remedy = "" if isinstance(argument, np.ndarray) else "; or give vectorized=False"
        raise ValueError(
            f"the function used an array as one number: it gets {rows} rows at once, "
            f"as in x[:, j], and must return the shape ({rows},) or ({rows}, outputs){remedy}"
        ) from error
    checked(_parts(result) if may_be_complex and np.iscomplexobj(result) else result, rows, None)
    return result


@dataclass(frozen=True)
class Form:
    """The form of a function's values."""

    # The shape of one row.
    shape: tuple[int, ...] = ()
    # Each output of low precision that seems constant: its column, its value, and its rounding
    # error.
    constants: tuple[tuple[int, float, float], ...] = ()
    # If so, the shape ends with an axis for the two parts.
    is_complex: bool = False

    @classmethod
    def of(cls, result: ArrayLike, rows: int) -> Form:
        if np.iscomplexobj(result):
            return cls(checked(_parts(result), rows, None).shape[1:], is_complex=True)
        values, dtype = checked(result, rows, None), np.asarray(result).dtype
        if dtype.kind != "f" or dtype.itemsize >= 8:
            return cls(values.shape[1:])
        constants = []
        for column, own in enumerate(values.reshape(rows, -1).T):
            middle = float(np.sort(own)[rows // 2])
            rounding = ROUNDING_ERRORS * float(np.finfo(dtype).eps) * abs(middle)
            if 0 < rounding < np.inf and np.abs(own - middle).max() <= rounding:
                constants.append((column, middle, rounding))
        return cls(values.shape[1:], tuple(constants))

    def table(self, result: ArrayLike, rows: int) -> Array:
        """The values with a row for each point. A constant loses its rounding errors."""
        values = checked(_parts(result) if self.is_complex else result, rows, self.shape).reshape(
            rows, -1
        )
        if self.constants:
            values = values.copy()
        for column, constant, rounding in self.constants:
            values[np.abs(values[:, column] - constant) <= rounding, column] = constant
        return values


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
