"""Gaussians that are turned towards a function, and the calls that are priced on them."""

from __future__ import annotations

import copy
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import _rust
from ._distributions import _inside, factored
from ._errors import RQMCError
from ._functions import Callback
from ._options import Array, SeedLike, count, real_array, to_seed
from ._values import Form, Result, first_call


def _points(x: ArrayLike, dim: int) -> Array:
    points = real_array("x", x).copy()
    if points.shape[1:] != (dim,):
        raise RQMCError(f"x has the shape {points.shape}, and needs (m, {dim})")
    return _inside(points)


class Gaussian:
    """A normal vector, mean + factor @ z. Calling it turns points of the unit cube into vectors.

    Args:
        mean: The mean vector.
        cov: The covariance matrix, which may be singular.
        factorization: "pca", which gives the first coordinates the most variance, or "cholesky".

    Attributes:
        dim: The length of the vector, and the number of coordinates that it takes.
        mean: The mean vector.
        factor: A square root of the covariance. Its column j is what coordinate j moves.

    Example:
        >>> pair = rqmc.Gaussian([0, 0], [[4, 1.2], [1.2, 1]], factorization="cholesky")
        >>> pair.factor.round(6)
        array([[2. , 0. ],
               [0.6, 0.8]])
    """

    dim: int
    mean: Array
    factor: Array

    def __init__(self, mean: ArrayLike, cov: ArrayLike, *, factorization: str = "pca") -> None:
        self.mean, transform = factored(mean, cov, factorization)
        self.dim = len(self.mean)
        self.factor = np.reshape(transform.factor, (self.dim, self.dim))

    def _definition(self) -> tuple[list[float], list[float]]:
        return self.mean.tolist(), self.factor.ravel().tolist()

    def __call__(self, x: ArrayLike) -> Array:
        """The vectors at points of the shape (m, dim)."""
        vectors = _points(x, self.dim)
        _rust.Transform.of_factor(*self._definition()).apply(vectors)
        return vectors

    def aligned(
        self, f: Callable[[Array], Result], n: int = 128, seed: SeedLike = None
    ) -> Gaussian:
        """The same distribution, turned so that its first coordinates move `f` most.

        `f` takes vectors of the shape (m, dim). Its gradient is taken at `n` pilot points, which
        costs about `n * dim` evaluations. The steps are small, so `f` must have no jumps. For a
        function that has, use `adapt=True`.
        """
        rows = 7 if self.dim == 5 else 5
        form = Form.of(first_call(f, np.tile(self.mean, (rows, 1)), rows), rows)
        callback = Callback(lambda x, _: form.table(f(x), len(x)), self.dim, form.size)
        factor = _rust.aligned_factor(*self._definition(), callback, count("n", n), to_seed(seed))
        turned = copy.copy(self)
        turned.factor = np.reshape(factor, self.factor.shape)
        return turned


class BasketCall:
    """The payoff max(Σ weights exp(logs) - strike, 0), with its first coordinate integrated out.

    Asian and basket calls have this form. The closed form removes the kink, and leaves a smooth
    function of one coordinate fewer, which `integrate` takes. To discount the payoff, scale the
    weights and the strike.

    Args:
        logs: The `Gaussian` of the logarithms of the prices. Its first coordinate must move them
            all the same way, as it does once it is `aligned` with the payoff.
        weights: A positive weight for each price, or one for all.
        strike: The strike, which must be positive.

    Attributes:
        dim: The number of coordinates that it takes.

    Example:
        >>> logs = rqmc.Gaussian(np.log([100, 100]), [[0.04, 0.02], [0.02, 0.09]])
        >>> call = rqmc.BasketCall(logs, 0.5, 100)
        >>> round(rqmc.integrate(call, call.dim, seed=7).mean, 2)
        10.13
    """

    dim: int

    def __init__(self, logs: Gaussian, weights: ArrayLike, strike: float) -> None:
        if not isinstance(logs, Gaussian):
            raise TypeError(f"logs is a {type(logs).__name__}, and must be an rqmc.Gaussian")
        given = real_array("weights", weights)
        each = np.full(logs.dim, given) if given.ndim == 0 else given.ravel()
        self._arguments = (*logs._definition(), each.tolist(), float(strike))
        self._call = _rust.BasketCall(*self._arguments)
        self.dim = logs.dim - 1

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_call"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._call = _rust.BasketCall(*self._arguments)

    def __call__(self, x: ArrayLike) -> Array:
        """The expected payoff at points of the shape (m, dim)."""
        return self._call.at(_points(x, self.dim))
