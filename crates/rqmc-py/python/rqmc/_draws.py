"""The generator of a model that does many runs at once, with a first axis for them."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _rust
from ._errors import RQMCError
from ._laws import EXPONENTIAL, Shape, Size, Values, numbers, require, sized
from ._options import Array, count
from ._vectors import VectorLaws, check_chances

T = TypeVar("T")
# What is known of the axes of parameters: the number of a call, a name, an axis, and the length
# that all runs share there. The length `OWN` marks an axis that was the runs'.
Shared: TypeAlias = set[tuple[int, str, int, int]]
OWN = -1
ANY_CALL = -1

# The rows of a trial, and of a second one that tells a shared axis of that length from the runs'.
TRIAL_ROWS = 67
OTHER_TRIAL_ROWS = 71
MOST_DRAWS = 2**20

SIZE_IS_A_DRAW = (
    "size has a value for each run, as an earlier draw has, but all runs of a batch must draw the "
    "same shape. Draw enough for any run and mask the rest, as in rng.lognormal(size=60) * "
    "(np.arange(60) < counts[:, np.newaxis]); or give simulate vectorized=False"
)
SIZE_IS_RUNS = (
    "size holds the number of runs, but every draw already has a row for each run, so this one "
    "would have the shape (runs, runs). Leave the runs out of size: rng.normal() has the shape "
    "(runs,), and rng.normal(size=3) has (runs, 3). A script that sizes its own draws is for repeat"
)


def check_draws(used: int) -> None:
    if used > MOST_DRAWS:
        raise RQMCError("one run took over 2**20 draws; look for a loop that never ends")


class Draws(VectorLaws):
    """The `rng` that a model gets. It has the distributions of `numpy.random.Generator`.

    It serves many runs at once. Each call inverts the next coordinates of every run's point, and
    returns one row for each run: the shape (runs,) with no `size`, and otherwise (runs, *size). A
    parameter that has the axis of the runs, as an earlier draw has, gives each run its own.

    Example:
        >>> def dice(rng):
        ...     return rng.integers(1, 7, size=3).sum(axis=1)  # the draws have the shape (runs, 3)
        >>> round(rqmc.simulate(dice, seed=7).mean, 2)
        10.5
    """

    _groups_parameters = False

    def __init__(self, points: Array, key: Sequence[int], shared: Shared) -> None:
        self._points, self._key, self._shared = points, key, shared
        # The coordinates that it has handed out, its calls, and those of them that NumPy served.
        self._used = self._calls = self._independent_calls = 0
        # The calls whose size held the number of runs.
        self._sized_as_runs: set[int] = set()

    @property
    def runs(self) -> int:
        """The number of rows that each call returns."""
        return len(self._points)

    def _axis_of_runs(self, name: str, shape: Shape) -> int | None:
        found = []
        for axis, length in enumerate(shape):
            role, own = (self._calls, name, axis, length), (self._calls, name, axis, OWN)
            # In a loop that outlasts the trial's, items are taken to be shared if they were before.
            is_usual = name == "items" and (ANY_CALL, *role[1:]) in self._shared
            if length != self.runs or role in self._shared or is_usual and own not in self._shared:
                self._shared.update([role, (ANY_CALL, *role[1:])])
            else:
                self._shared.add(own)
                found.append(axis)
        return found[0] if found else None

    def _align(self, name: str, values: ArrayLike, is_vector: bool) -> Values:
        """The parameter, with a first axis for the runs."""
        found = np.asarray(numbers(name, values))
        if is_vector:
            require(name, found.ndim > 0, "a vector")
            if found.ndim == 1 or found.ndim == 2 and len(found) == 1:
                return found.reshape(1, -1)
        axis = self._axis_of_runs(name, found.shape)
        return found[np.newaxis] if axis is None else np.moveaxis(found, axis, 0)

    def _check_size(self, size: Size) -> None:
        lengths: Any = size if isinstance(size, tuple | list) else [size]
        for length in lengths:
            if np.shape(length)[:1] == (self.runs,) and self.runs == TRIAL_ROWS:
                raise RQMCError(SIZE_IS_A_DRAW)
            if np.any(length == self.runs):
                self._sized_as_runs.add(self._calls)

    def _prepare(self, size: Size, vector: str = "", **parameters: ArrayLike) -> list[Any]:
        if size is not None:
            self._check_size(size)
        aligned = {name: self._align(name, x, name == vector) for name, x in parameters.items()}
        shapes = [x.shape[1 : x.ndim - (name == vector)] for name, x in aligned.items()]
        shape = sized(size, shapes)
        self._calls += 1
        spread = [
            x.reshape(len(x), *[1] * (len(shape) - len(own)), *x.shape[1:])
            for x, own in zip(aligned.values(), shapes, strict=True)
        ]
        return [(self.runs, *shape), *spread]

    def _next(self, shape: Shape, law: _rust.Distribution | None, event: Shape = ()) -> Values:
        first, width = self._used, math.prod(shape[1:] + event)
        self._used += width
        check_draws(self._used)
        uniforms = self._points[:, first : first + width]
        if uniforms.shape[1] < width:
            padding = np.empty((self.runs, width - uniforms.shape[1]))
            _rust.independent(padding, [*self._key, first])
            uniforms = np.hstack([uniforms, padding])
        values = uniforms.reshape(shape + event).copy()
        if law is not None:
            law.invert(values)
        return values

    def _by_numpy(self, method: str, /, *arguments: object, **keywords: object) -> Values:
        self._independent_calls += 1
        plain = np.random.default_rng([*self._key, self._calls, self._independent_calls])
        return getattr(plain, method)(*arguments, **keywords)

    def _mix(self, normals: Array, factor: Array) -> Array:
        # The last bits of a matrix product would depend on the number of runs.
        vectors: Array = np.einsum("...k,jk->...j", normals, factor)
        return vectors

    def _items(self, a: ArrayLike, axis: int) -> tuple[Any, int]:
        """The items with a first axis for the runs, and the place of `axis` among the others."""
        items = np.arange(count("a", a, 32)) if np.ndim(a) == 0 else np.asarray(a)
        runs = self._axis_of_runs("items", items.shape) if np.ndim(a) else None
        items = items[np.newaxis] if runs is None else np.moveaxis(items, runs, 0)
        if items.ndim > 1 and not -items.ndim < axis < items.ndim - 1:
            raise RQMCError(f"axis is {axis}, and each run's items have {items.ndim - 1} axes")
        return items, axis % max(items.ndim - 1, 1)

    def _take(self, items: Values, axis: int, places: Values) -> Values:
        """Each run's items at its `places`, whose axes take the place of `axis`."""
        runs = np.arange(len(items)).reshape(-1, *[1] * (places.ndim - 1))
        taken = np.moveaxis(items, axis + 1, 1)[runs, places]
        drawn = range(1, places.ndim)
        return np.moveaxis(taken, drawn, [k + axis for k in drawn])

    def choice(
        self,
        a: ArrayLike,
        size: Size = None,
        replace: bool = True,
        p: ArrayLike | None = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Values:
        """Items of `a` or of `range(a)`. Both `a` and `p` may be each run's own."""
        items, axis = self._items(a, axis)
        if items.ndim == 1:
            is_count = items.dtype.kind in "iu" and replace and p is None
            require("a", is_count, "whole numbers, with no p and with replacement, if it is a draw")
            return self.integers(items, size=size)
        length = items.shape[axis + 1]
        require("a", length > 0, "more than empty")
        if p is None and replace:
            return self._take(items, axis, self.integers(length, size=size))
        shape, chances = self._prepare(size, "p", p=np.full(length, 1 / length) if p is None else p)
        require("p", chances.size == len(chances) * length, "as long as a")
        check_chances(chances, length)
        if replace:
            return self._take(items, axis, self._places(shape, chances))
        wanted, chances = math.prod(shape[1:]), chances.reshape(-1, length)
        require("size", wanted <= (chances > 0).sum(axis=1), "at most the number of possible items")
        # Each item has a clock that rings at the rate of its chance, and the first to ring are
        # taken.
        with np.errstate(divide="ignore"):
            order = np.argsort(self._next((self.runs, length), EXPONENTIAL) / chances, axis=1)
        return self._take(items, axis, order[:, :wanted].reshape(shape))

    def permutation(self, x: ArrayLike, axis: int = 0) -> Values:
        """`x` or `range(x)` in an order of each run's own."""
        items, axis = self._items(x, axis)
        require("x", items.ndim > 1, "the same length in every run")
        return self._take(items, axis, np.argsort(self.random(items.shape[axis + 1]), axis=1))


def rehearse(model: Callable[[Draws], T], shared: Shared, step: int = 0) -> tuple[T, Draws, int]:
    """Runs a model on fixed draws, to count them and to learn which axes its runs share.

    Returns:
        Its result, the generator that it had, and the rows of all the trials.
    """

    generators: dict[int, Draws] = {}

    def trial(rows: int) -> tuple[T, Draws]:
        rng = generators[rows] = Draws(np.empty((rows, 0)), [step], shared)
        return model(rng), rng

    def needs_another() -> bool:
        return bool(lengths(OWN) or generators[TRIAL_ROWS]._sized_as_runs)

    def lengths(length: int) -> set[tuple[int, str, int]]:
        return {role[:3] for role in shared if role[3] == length}

    try:
        first = trial(TRIAL_ROWS)
    except Exception:
        if not needs_another():
            raise
        first = None
    if first is not None and not needs_another():
        return *first, TRIAL_ROWS
    # An axis that was taken for the runs' is shared if it keeps its length.
    with contextlib.suppress(Exception):
        trial(OTHER_TRIAL_ROWS)
    if generators[TRIAL_ROWS]._sized_as_runs & generators[OTHER_TRIAL_ROWS]._sized_as_runs:
        raise RQMCError(SIZE_IS_RUNS)
    if first is not None and not lengths(TRIAL_ROWS):
        return *first, TRIAL_ROWS + OTHER_TRIAL_ROWS
    return *trial(TRIAL_ROWS), 2 * TRIAL_ROWS + OTHER_TRIAL_ROWS
