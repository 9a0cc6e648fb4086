"""Holding the user's functions to real values of the right shape."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._errors import RQMCError
from ._options import Array, real_array

T = TypeVar("T")
# What a function returns: an array, or a dict of arrays by name.
Result: TypeAlias = ArrayLike | Mapping[str, ArrayLike]
# What NumPy says when an array is used as one number.
SCALAR_USE = re.compile(
    "converted to (Python scalars|a scalar index)|truth value of an array|values to unpack"
)
# The units in the last place by which a few operations can leave a constant.
ROUNDING_ERRORS = 4


def checked(result: ArrayLike, rows: int, shape: tuple[int, ...] | None) -> Array:
    """`shape` is that of one row, if it is known."""
    values = real_array("the function's values", result)
    fits = values.size > 0 if shape is None else values.shape[1:] == shape
    if not fits or values.shape[:1] != (rows,):
        wanted = f"({rows},) or ({rows}, ...)" if shape is None else (rows, *shape)
        raise RQMCError(
            f"the function returned the shape {values.shape} for {rows} rows, and must return "
            f"{wanted}: it works on all the rows at once, so coordinate j is x[:, j]"
        )
    return values


def _real_and_imaginary(result: ArrayLike) -> Array:
    """The real and the imaginary parts, along a last axis."""
    values = np.asarray(result)
    return np.stack([values.real, values.imag], axis=-1)


@dataclass(frozen=True)
class Part:
    """A named output, and where its numbers lie among those of all outputs."""

    name: str
    start: int
    shape: tuple[int, ...]

    @property
    def stop(self) -> int:
        return self.start + math.prod(self.shape)


def parts_of(shapes: Mapping[Any, tuple[int, ...]]) -> tuple[Part, ...]:
    if not shapes or not all(isinstance(name, str) for name in shapes):
        raise RQMCError("a dict of outputs must have one or more, each named by a string")
    parts: list[Part] = []
    for name, shape in shapes.items():
        parts.append(Part(name, parts[-1].stop if parts else 0, shape))
    return tuple(parts)


def _vectors(names: Sequence[str]) -> tuple[Part, ...]:
    """A part "y" for each run of names "y[1]", "y[2]" and so on."""
    vectors = []
    taken = set(names)
    for start, first in enumerate(names):
        name = first.removesuffix("[1]")
        if name not in taken:
            stop = start + 1
            while stop < len(names) and names[stop] == f"{name}[{stop - start + 1}]":
                stop += 1
            vectors.append(Part(name, start, (stop - start,)))
    return tuple(vectors)


def joined(result: Result, rows: int, parts: Sequence[Part]) -> ArrayLike:
    """Named outputs side by side, with a row for each point. Any other result stays as it is."""
    if not parts and not isinstance(result, Mapping):
        return result
    names = [part.name for part in parts]
    if not isinstance(result, Mapping) or result.keys() != set(names):
        raise RQMCError(f"the function must always return the same outputs, which were {names}")
    columns = []
    for part in parts:
        values = np.asanyarray(result[part.name])
        if values.shape != (rows, *part.shape) or np.ma.is_masked(values):
            raise RQMCError(
                f"the output {part.name!r} has the shape {values.shape} for {rows} rows, and must "
                f"have {(rows, *part.shape)}, with none masked"
            )
        columns.append(values.reshape(rows, -1))
    return np.hstack(columns)


def _named(result: Result) -> tuple[Part, ...]:
    if not isinstance(result, Mapping):
        return ()
    return parts_of({name: np.shape(values)[1:] for name, values in result.items()})


def first_call(
    function: Callable[[T], Result], argument: T, rows: int, may_be_complex: bool = False
) -> Result:
    """The function's result. Exceptions pass through, but for a scalar function's."""
    try:
        result = function(argument)
    except (TypeError, ValueError) as error:
        if not SCALAR_USE.search(str(error)):
            raise
        remedy = "" if isinstance(argument, np.ndarray) else "; or give vectorized=False"
        raise RQMCError(
            f"the function used an array as one number: it gets {rows} rows at once, "
            f"as in x[:, j], and must return the shape ({rows},) or ({rows}, outputs){remedy}"
        ) from error
    values = joined(result, rows, _named(result))
    is_complex = may_be_complex and np.iscomplexobj(values)
    checked(_real_and_imaginary(values) if is_complex else values, rows, None)
    return result


def _index(place: int, shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(place, shape))) if shape else ()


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
    # The outputs that have names.
    parts: tuple[Part, ...] = ()
    # Whether the names are printed with the figures. A model's are not.
    shows_names: bool = True

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def name(self, place: int) -> str | None:
        """How a message names the number at this place of a flattened row.

        It is None for a lone number that has no name.
        """
        if self.is_complex:
            whole = Form(self.shape[:-1], parts=self.parts).name(place // 2) or "0"
            return f"{whole} ({'imaginary' if place % 2 else 'real'} part)"
        for part in self.parts:
            if part.start <= place < part.stop:
                index = _index(place - part.start, part.shape)
                return repr(part.name) + (str(list(index)) if index else "")
        if place >= self.size:
            return str(place)
        index = _index(place, self.shape)
        if not index:
            return None
        return str(index[0]) if len(index) == 1 else str(index)

    @classmethod
    def of(cls, result: Result, rows: int) -> Form:
        parts = _named(result)
        form = cls._of_array(joined(result, rows, parts), rows)
        return replace(form, parts=parts) if parts else form

    @classmethod
    def of_names(cls, names: Sequence[str]) -> Form:
        """The form of a model's outputs. A vector is a part as a whole, after all the entries."""
        parts = tuple(Part(name, start, ()) for start, name in enumerate(names)) + _vectors(names)
        return cls((len(names),) if len(names) > 1 else (), parts=parts, shows_names=False)

    def without_last(self, outputs: int) -> Form:
        """The form without the controls and the weight that come last."""
        if outputs == 0:
            return self
        left = self.size - outputs
        parts = tuple(part for part in self.parts if part.stop <= left)
        return Form((left,) if left > 1 or parts else (), parts=parts)

    @classmethod
    def _of_array(cls, result: ArrayLike, rows: int) -> Form:
        if np.iscomplexobj(result):
            return cls(checked(_real_and_imaginary(result), rows, None).shape[1:], is_complex=True)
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

    def table(self, result: Result, rows: int) -> Array:
        """The values with a row for each point. A constant loses its rounding errors."""
        array = joined(result, rows, self.parts)
        if self.is_complex:
            array = _real_and_imaginary(array)
        if rows == 1 and np.size(array) == self.size:
            # A checkpoint gives a slow function single rows, and `squeeze` then drops their axis.
            array = np.asanyarray(array).reshape(1, *self.shape)
        values = checked(array, rows, self.shape).reshape(rows, -1)
        if self.constants:
            values = values.copy()
        for column, constant, rounding in self.constants:
            values[np.abs(values[:, column] - constant) <= rounding, column] = constant
        return values


def flattened(result: Result, what: str) -> tuple[Array, Form]:
    """The numbers of one result that has no axis of rows, and its form."""
    if not isinstance(result, Mapping):
        return real_array(what, result).ravel(), Form(np.shape(result))
    parts = parts_of({name: np.shape(values) for name, values in result.items()})
    numbers = np.concatenate([real_array(what, values).ravel() for values in result.values()])
    return numbers, Form(numbers.shape, parts=parts)


class Combination:
    """A function of the means, as Rust calls it. `form` is that of its last result.

    It gets the means in the form of the outputs, or if that is not known, as a number or a vector.
    """

    def __init__(self, combine: Callable[[Any], Result], means: Form | None) -> None:
        if not callable(combine):
            raise TypeError("combine must be a function of the means")
        self._combine = combine
        self._means = means
        self._has_run = False
        self.form = Form()

    def _argument(self, means: Array) -> Array | dict[str, Array]:
        if self._means is None:
            return means.squeeze()
        if not self._means.parts:
            return means.reshape(self._means.shape)
        parts = self._means.parts
        return {part.name: means[part.start : part.stop].reshape(part.shape) for part in parts}

    def __call__(self, means: list[float]) -> list[float]:
        # It is also tried where a denominator is 0, and what comes of that is a warning of ours.
        with np.errstate(all="ignore"):
            try:
                result = self._combine(self._argument(np.array(means)))
            except (ArithmeticError, ValueError):
                # `math.log` and `math.sqrt` raise where NumPy's give NaN. The first call is at the
                # estimates themselves, and a fault there is the user's to see.
                if not self._has_run:
                    raise
                return [np.nan] * self.form.size
        values, self.form = flattened(result, "the values of combine")
        self._has_run = True
        found: list[float] = values.tolist()
        return found
