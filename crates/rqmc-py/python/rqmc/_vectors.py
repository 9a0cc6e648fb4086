"""The methods of `numpy.random.Generator` that draw vectors or items."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from . import _rust
from ._distributions import square
from ._laws import NORMAL, Laws, Shape, Size, Values, require, whole
from ._options import Array

# What a larger share leaves, by subtraction, has under ten correct digits.
NEARLY_ALL = 1 - 1e-6


def check_chances(chances: Values, items: int) -> None:
    require("p", chances.shape[-1] == items, "as long as a")
    is_sound = (chances >= 0).all() and np.allclose(chances.sum(axis=-1), 1)
    require("p", is_sound, "probabilities that add up to 1")


def _rests(parts: Values) -> Values:
    """For each entry of the last axis, the sum of those from it on."""
    return np.flip(np.cumsum(np.flip(parts, -1), -1), -1)


class VectorLaws(Laws):
    def _places(self, shape: Shape, chances: Values) -> Values:
        """Indices along the last axis of `chances`, each with its probability."""
        u = self._next_for_picking(shape, chances.shape[-1])
        steps = np.cumsum(chances, axis=-1, dtype=np.float64)
        steps /= steps[..., -1:]
        if steps.size == steps.shape[-1]:
            return np.searchsorted(steps.ravel(), u, "right")
        return (steps <= u[..., np.newaxis]).sum(axis=-1)

    def _mix(self, normals: Array, factor: Array) -> Array:
        return normals @ factor.T

    def multivariate_normal(
        self,
        mean: ArrayLike,
        cov: ArrayLike,
        size: Size = None,
        check_valid: str = "warn",
        tol: float = 1e-8,
        *,
        method: str = "eigh",
    ) -> Values:
        """Normal vectors, by eigenvectors with the largest first, or by "cholesky"."""
        matrix = square("cov", cov)
        dim = len(matrix)
        shape, centers = self._prepare(size, "mean", mean=np.atleast_1d(mean))
        require("mean", centers.shape[-1] == dim, "as long as cov")
        require("method", method in ("svd", "eigh", "cholesky"), "svd, eigh or cholesky")
        gaussian = _rust.Transform.gaussian(
            [0.0] * dim, matrix.ravel().tolist(), method == "cholesky"
        )
        factor = np.reshape(gaussian.factor, (dim, dim))
        return centers + self._mix(self._next(shape, NORMAL, (dim,)), factor)

    def dirichlet(self, alpha: ArrayLike, size: Size = None) -> Values:
        """Shares that add up to 1. Each takes a beta share of what those before it have left."""
        shape, weights = self._prepare(size, "alpha", alpha=alpha)
        rests = _rests(weights)
        require(
            "alpha",
            (weights >= 0).all() and (rests[..., :1] > 0).all(),
            "at least 0, and not all 0",
        )
        shares, left = np.zeros((*shape, weights.shape[-1])), np.ones(shape)
        for k in range(weights.shape[-1] - 1):
            own, later = weights[..., k], rests[..., k + 1]
            shapes = (own + (own == 0), later + (later == 0))
            u = self._next(shape, None)
            share = self._quantiles("beta", u.copy() if shape else u, shape, *shapes)
            share = np.where(later == 0, 1, (own > 0) * share)
            shares[..., k] = left * share
            # Taking away nearly all would leave only rounding errors. There, what is left is a beta
            # number in its own right, with the shapes exchanged.
            is_nearly_all = (share > NEARLY_ALL) & (later > 0)
            rest = np.asarray(left - shares[..., k])
            if is_nearly_all.any():
                a, b, above = (np.broadcast_to(x, shape)[is_nearly_all] for x in (*shapes, 1 - u))
                small = self._quantiles("beta", above, above.shape, b, a)
                rest[is_nearly_all] = left[is_nearly_all] * small
            left = rest
        shares[..., -1:] = left[..., np.newaxis]
        return shares

    def multinomial(self, n: ArrayLike, pvals: ArrayLike, size: Size = None) -> Values:
        """Counts of each outcome in `n` trials. The last takes the probability that is left."""
        shape, left, given = self._prepare(size, "pvals", n=n, pvals=pvals)
        chances = given.astype(np.float64)
        taken = chances[..., :-1].sum(axis=-1)
        is_sound = chances.shape[-1] > 0 and ((chances >= 0) & (chances <= 1)).all()
        require("pvals", is_sound and taken <= 1 + 1e-12, "probabilities that add up to at most 1")
        require("n", (left >= 0) & (left < 2.0**63), "at least 0 and below 2**63")
        if np.all(left % 1 == 0):
            # Floats above 2**53 could not count down by ones.
            left = np.asarray(left).astype(np.int64)
        chances[..., -1] = np.maximum(1 - taken, 0)
        rests, counts = _rests(chances), np.zeros((*shape, chances.shape[-1]), np.int64)
        for k in range(chances.shape[-1] - 1):
            chance = chances[..., k] / np.maximum(rests[..., k], 1e-300)
            counts[..., k] = self._binomial(shape, left, chance)
            left = left - counts[..., k]
        counts[..., -1] = left
        return counts

    def multivariate_hypergeometric(
        self, colors: ArrayLike, nsample: int, size: Size = None, method: str = "marginals"
    ) -> Values:
        """Counts of each colour in a sample without replacement."""
        shape, items, left = self._prepare(size, "colors", colors=colors, nsample=nsample)
        require("colors", (items >= 0) & (items % 1 == 0), "whole numbers from 0")
        require(
            "nsample", (left >= 0) & (left <= items.sum(axis=-1)), "from 0 to the sum of colors"
        )
        rests, counts = _rests(items), np.zeros((*shape, items.shape[-1]), np.int64)
        for k in range(items.shape[-1] - 1):
            drawn = self._invert("hypergeometric", shape, items[..., k], rests[..., k + 1], left)
            counts[..., k] = whole(drawn)
            left = left - counts[..., k]
        counts[..., -1:] = np.expand_dims(left, -1)
        return counts
