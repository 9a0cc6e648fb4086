from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _rust
from ._distributions import Distribution, square
from ._options import Array, count, real_array

Size: TypeAlias = int | Sequence[int] | None
# For each parameter that all runs share: the number of its call, its name and its shape.
Shared: TypeAlias = set[tuple[int, str, tuple[int, ...]]]

# The rows of a trial. It is unlikely to be the length of a parameter that the runs share.
TRIAL_ROWS = 67
MOST_DRAWS = 2**20
NORMAL = Distribution("normal", 0, 1)
EXPONENTIAL = Distribution("exponential", 1)


def _require(name: str, holds: ArrayLike, rule: str) -> None:
    if not np.all(holds):
        raise ValueError(f"{name} must be {rule}")


class Draws:
    """The `rng` that a model gets. It has the methods of `numpy.random.Generator`.

    It serves many runs at once. Each call inverts the next coordinates of every run's point, and
    returns one row for each run: the shape (runs,) with no `size`, and otherwise (runs, *size). A
    parameter whose first axis is that of the runs, as an earlier draw's is, gives each its own.
    """

    def __init__(self, points: Array, key: Sequence[int], shared: Shared) -> None:
        self._points, self._key, self._shared = points, key, shared
        self._used = self._calls = 0

    @property
    def runs(self) -> int:
        """The number of rows that each call returns."""
        return len(self._points)

    def _align(self, values: ArrayLike, name: str) -> Array:
        """The parameter, with a first axis for the runs."""
        found = real_array(name, values)
        role = (self._calls, name, found.shape)
        if found.ndim and (len(found) != self.runs or role in self._shared):
            self._shared.add(role)
        elif found.ndim:
            return found
        return found[np.newaxis]

    def _draw(self, size: Size, **parameters: ArrayLike) -> list[Array]:
        """Uniform numbers, and then the parameters in a form that broadcasts with them."""
        aligned = [self._align(values, name) for name, values in parameters.items()]
        shape = np.broadcast_shapes(*(values.shape[1:] for values in aligned))
        if size is not None:
            wanted = tuple(count("size", length) for length in np.atleast_1d(size).tolist())
            _require(
                "size",
                np.broadcast_shapes(shape, wanted) == wanted,
                f"able to hold parameters of the shape {shape}",
            )
            shape = wanted
        first, width = self._used, math.prod(shape)
        self._used, self._calls = first + width, self._calls + 1
        if self._used > MOST_DRAWS:
            raise ValueError("one run took over 2**20 draws; look for a loop that never ends")
        uniforms = self._points[:, first : first + width]
        if uniforms.shape[1] < width:
            padding = np.empty((self.runs, width - uniforms.shape[1]))
            _rust.independent(padding, [*self._key, first])
            uniforms = np.hstack([uniforms, padding])
        spread = [
            values.reshape(len(values), *[1] * (len(shape) + 1 - values.ndim), *values.shape[1:])
            for values in aligned
        ]
        return [uniforms.reshape(self.runs, *shape).copy(), *spread]

    def _invert(self, name: str, uniforms: Array, *parameters: Array) -> Array:
        if all(values.size == 1 for values in parameters):
            return Distribution(name, *(values.item() for values in parameters)).ppf(uniforms)
        first, second = (np.broadcast_to(parameters[k], uniforms.shape).flatten() for k in (0, -1))
        _rust.invert_each(name, uniforms.reshape(-1), first, second)
        return uniforms

    def random(self, size: Size = None) -> Array:
        """Uniform numbers between 0 and 1."""
        return self._draw(size)[0]

    def uniform(self, low: ArrayLike = 0.0, high: ArrayLike = 1.0, size: Size = None) -> Array:
        """Uniform numbers between `low` and `high`."""
        u, a, b = self._draw(size, low=low, high=high)
        _require("high", b >= a, "at least low")
        return a + (b - a) * u

    def standard_normal(self, size: Size = None) -> Array:
        """Normal numbers with mean 0 and variance 1."""
        return NORMAL.ppf(self.random(size))

    def normal(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, size: Size = None) -> Array:
        """Normal numbers with this mean and standard deviation."""
        u, mean, deviation = self._draw(size, loc=loc, scale=scale)
        _require("scale", deviation >= 0, "at least 0")
        return mean + deviation * NORMAL.ppf(u)

    def lognormal(self, mean: ArrayLike = 0.0, sigma: ArrayLike = 1.0, size: Size = None) -> Array:
        """Numbers whose logarithms have this mean and standard deviation."""
        return np.exp(self.normal(mean, sigma, size))

    def exponential(self, scale: ArrayLike = 1.0, size: Size = None) -> Array:
        """Exponential numbers with this mean."""
        u, mean = self._draw(size, scale=scale)
        _require("scale", mean >= 0, "at least 0")
        return mean * EXPONENTIAL.ppf(u)

    def gamma(self, shape: ArrayLike, scale: ArrayLike = 1.0, size: Size = None) -> Array:
        """Gamma numbers. A shape of 0 gives 0."""
        u, a, unit = self._draw(size, shape=shape, scale=scale)
        _require("scale", unit >= 0, "at least 0")
        values: Array = np.where(a == 0, 0, unit) * self._invert(
            "gamma", u, np.where(a == 0, 1, a), np.ones(1)
        )
        return values

    def beta(self, a: ArrayLike, b: ArrayLike, size: Size = None) -> Array:
        """Beta numbers."""
        return self._invert("beta", *self._draw(size, a=a, b=b))

    def poisson(self, lam: ArrayLike = 1.0, size: Size = None) -> NDArray[np.int64]:
        """Poisson counts with this mean."""
        return self._invert("poisson", *self._draw(size, lam=lam)).astype(np.int64)

    def binomial(self, n: ArrayLike, p: ArrayLike, size: Size = None) -> NDArray[np.int64]:
        """Counts of successes in `n` trials."""
        u, trials, chance = self._draw(size, n=n, p=p)
        _require("n", (trials >= 0) & (trials == np.floor(trials)), "a whole number from 0")
        return self._invert("binomial", u, trials, chance).astype(np.int64)

    def integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None = None,
        size: Size = None,
        dtype: DTypeLike = np.int64,
        endpoint: bool = False,
    ) -> NDArray[Any]:
        """Integers from `low` up to `high`, or from 0 up to `low`. There can be 2**32 of them."""
        u, a, b = self._draw(
            size, low=0 if high is None else low, high=low if high is None else high
        )
        span = np.floor(b) + endpoint - np.floor(a)
        _require(
            "high - low", (span >= 1) & (span <= 2**32) & (np.abs(a) < 2**52), "from 1 to 2**32"
        )
        whole = np.floor(a) + np.minimum(np.floor(u * span), span - 1)
        cast: NDArray[Any] = whole.astype(np.int64).astype(dtype)
        _require("dtype", cast == whole, "able to hold the integers")
        return cast

    def choice(
        self,
        a: ArrayLike,
        size: Size = None,
        replace: bool = True,
        p: ArrayLike | None = None,
        axis: int = 0,
    ) -> NDArray[Any]:
        """Items of one `a` or `range(a)`. `p` may have a row for each run."""
        items = (
            np.arange(count("a", a, 32)) if np.ndim(a) == 0 else np.moveaxis(np.asarray(a), axis, 0)
        )
        _require("a", len(items) > 0, "more than empty")
        if p is None and replace:
            chosen: NDArray[Any] = items[self.integers(len(items), size=size)]
            return chosen
        chances = np.atleast_2d(
            np.full(len(items), 1 / len(items)) if p is None else real_array("p", p)
        )
        _require("p", chances.shape in [(1, len(items)), (self.runs, len(items))], "as long as a")
        _require(
            "p",
            (chances >= 0).all() and np.allclose(chances.sum(axis=1), 1),
            "chances that add up to 1",
        )
        shape = () if size is None else tuple(np.atleast_1d(size).tolist())
        if replace:
            u, steps = self.random(size).reshape(self.runs, -1), chances.cumsum(axis=1)
            steps /= steps[:, -1:]
            places = (
                np.searchsorted(steps[0], u, "right")
                if len(steps) == 1
                else (steps[:, np.newaxis] <= u[..., np.newaxis]).sum(axis=2)
            )
        else:
            _require(
                "size",
                math.prod(shape) <= (chances > 0).sum(axis=1),
                "at most the number of possible items",
            )
            with np.errstate(divide="ignore"):
                places = np.argsort(self.exponential(size=len(items)) / chances, axis=1)[
                    :, : math.prod(shape)
                ]
        chosen = items[places.reshape(self.runs, *shape)]
        return chosen

    def multivariate_normal(
        self, mean: ArrayLike, cov: ArrayLike, size: Size = None, *, method: str = "eigh"
    ) -> Array:
        """Normal vectors, by eigenvectors or "cholesky". `mean` may have a row for each run."""
        matrix, centers = square("cov", cov), np.atleast_2d(real_array("mean", mean))
        dim = len(matrix)
        _require("mean", centers.shape in [(1, dim), (self.runs, dim)], "as long as cov")
        _require("method", method in ("svd", "eigh", "cholesky"), "svd, eigh or cholesky")
        factor = np.reshape(
            _rust.gaussian_factor(matrix.ravel().tolist(), method == "cholesky"), (dim, dim)
        )
        shape = [] if size is None else np.atleast_1d(size).tolist()
        vectors: Array = np.einsum("...k,jk->...j", self.standard_normal([*shape, dim]), factor)
        return centers.reshape(len(centers), *[1] * len(shape), dim) + vectors


def trial(shared: Shared, step: int = 0) -> Draws:
    """A generator with no coordinates and fixed draws, to count those of a model."""
    return Draws(np.empty((TRIAL_ROWS, 0)), [step], shared)
