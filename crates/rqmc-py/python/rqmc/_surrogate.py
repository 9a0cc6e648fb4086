"""Kernel surrogates."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ._checkpoint import PathLike
from ._errors import RQMCError
from ._functions import Function
from ._options import Array, Options, SeedLike, real_array, warn
from ._study import Call

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Surrogate:
    """A quick stand-in for a costly function on the unit cube, fitted to one lattice or net.

    It is the Gaussian process of `bayesian`. Calling it predicts the function at new points. By
    default it searches for a lattice of the right size. It pickles, without its function.

    Args:
        n: The number of points, 2**12 by default.
        periodization: "baker", or "none" for a function that is periodic already.
        weight: Fixes the weight of every coordinate in the kernel. By default each is fitted.

    The other arguments are those of `bayesian`.

    Attributes:
        mean: Its mean over the cube.
        error: Its root mean square error at 128 fresh points.
        weights: The weight of each coordinate. A small one says that `f` hardly uses it.
        evaluations: The rows that `f` was given.
        seed: The seed that repeats the fit.

    Example:
        >>> fitted = rqmc.Surrogate(lambda x: np.exp(x.sum(axis=1)), 2, seed=7)
        >>> fitted([[0.5, 0.5]]).round(2)
        array([2.72])
    """

    mean: float
    error: float
    weights: Array
    evaluations: int
    seed: int

    def __init__(
        self,
        f: Callable[[Array], ArrayLike],
        dim: int,
        n: int | None = None,
        seed: SeedLike = None,
        *,
        smoothness: int = 2,
        periodization: str = "baker",
        weight: float | None = None,
        executor: Executor | None = None,
        checkpoint: PathLike | None = None,
        **options: Unpack[Options],
    ) -> None:
        call = Call.of("surrogate", locals(), "self", "f", "dim")
        found = call.run(Function.of(f, dim, None, call.limits))
        warn(found.warnings)
        self._fitted = found.report["surrogate"]
        self.mean, self.error, weights, evaluations = self._fitted.figures()
        self.weights = np.array(weights)
        self.evaluations = evaluations + found.trial_rows
        self.seed = found.seed

    def _at(self, x: ArrayLike, is_variance: bool) -> Array:
        rows = np.ascontiguousarray(real_array("x", x))
        if rows.shape[1:] != self.weights.shape:
            raise RQMCError(f"x has the shape {rows.shape}, and needs (m, {len(self.weights)})")
        return np.array(self._fitted.at(rows, is_variance))

    def __call__(self, x: ArrayLike) -> Array:
        """Its values at points of the shape (m, dim)."""
        return self._at(x, False)

    def variance(self, x: ArrayLike) -> Array:
        """The posterior variance at each point. Compare it with the square of `error`."""
        return self._at(x, True)

    def __repr__(self) -> str:
        return f"Surrogate(mean={self.mean:.6g}, error={self.error:.2g}, seed={self.seed})"
