"""Gaussian random fields."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _rust
from ._distributions import _inside
from ._errors import RQMCError
from ._options import Array, count, real_array


class GaussianField:
    """A Gaussian random field with mean 0. Calling it turns points of the unit cube into fields.

    Each coordinate drives one mode, and the first modes have the most variance.

    Args:
        places: Up to 2048 places, of the shape (places,) or (places, space).
        grid: In place of `places`, the number of places along each axis of a grid.
        spacing: The distance between neighbours on the grid.
        smoothness: The smoothness of Matérn's correlation: 0.5 for the exponential, and inf for the
            Gaussian.
        length: The distance over which that correlation decays.
        covariance: In place of Matérn's correlation, any function from a distance to a covariance.
        dim: The most modes to keep. By default all are kept.

    Attributes:
        dim: The number of coordinates that it takes.
        shape: The shape of one field.
        explained: The share of the variance that its modes carry.

    Example:
        >>> field = rqmc.GaussianField(grid=(33, 33), spacing=1 / 32, length=0.2, dim=200)
        >>> field(rqmc.points(field.dim, 16, seed=7)).shape
        (16, 33, 33)
    """

    dim: int
    shape: tuple[int, ...]
    explained: float

    def __init__(
        self,
        places: ArrayLike | None = None,
        *,
        grid: Sequence[int] | None = None,
        spacing: float = 1.0,
        smoothness: float = 1.5,
        length: float = 1.0,
        covariance: Callable[[float], float] | None = None,
        dim: int | None = None,
    ) -> None:
        if grid is not None and places is None:
            self.shape = tuple(count("an axis of the grid", axis) for axis in grid)
            where: object = (self.shape, float(spacing))
        elif places is not None and grid is None and np.ndim(places) in (1, 2) and np.size(places):
            rows = real_array("places", places)
            self.shape, where = (len(rows),), rows.reshape(len(rows), -1).tolist()
        else:
            raise RQMCError(
                "give either a grid, or places of the shape (places,) or (places, space)"
            )
        law = (float(smoothness), float(length)) if covariance is None else covariance
        self._arguments = (where, law, 2**30 if dim is None else count("dim", dim))
        self._field = _rust.GaussianField(*self._arguments)
        self.dim, self.explained = self._field.figures()

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_field"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._field = _rust.GaussianField(*self._arguments)

    def __call__(self, x: ArrayLike) -> Array:
        """The fields, of the shape (m, *shape), at points of the shape (m, dim)."""
        points = np.ascontiguousarray(real_array("x", x))
        if points.shape[1:] != (self.dim,):
            raise RQMCError(f"x has the shape {points.shape}, and needs (m, {self.dim})")
        fields = np.empty((len(points), math.prod(self.shape)))
        self._field.apply(_inside(points), fields)
        return fields.reshape(len(points), *self.shape)
