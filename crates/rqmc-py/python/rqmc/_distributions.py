from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _rust
from ._estimate import Estimate, from_report
from ._options import Array, Options, Plan, SeedLike, count, real_array, to_sampling, to_seed

if TYPE_CHECKING:
    from typing_extensions import Unpack


class HasQuantile(Protocol):
    def ppf(self, p: Array, /) -> ArrayLike: ...


Inputs: TypeAlias = HasQuantile | Sequence[HasQuantile] | None


@functools.lru_cache(maxsize=256)
def _compiled(name: str, parameters: tuple[float, ...]) -> _rust.Distribution:
    """Kept, since some build tables as they are used."""
    return _rust.Distribution(name, parameters)


@dataclass(frozen=True, init=False)
class Distribution:
    """One of the library's distributions, whose quantiles are much faster than SciPy's.

    The names and parameters are those of model files, as in `Distribution("gamma", 2.5, 4)`.
    """

    name: str
    parameters: tuple[float, ...]

    def __init__(self, name: str, *parameters: float) -> None:
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "parameters", tuple(map(float, parameters)))
        _compiled(self.name, self.parameters)

    def ppf(self, p: ArrayLike) -> Array:
        """The quantile of each probability."""
        values = real_array("probabilities", p).copy()
        _compiled(self.name, self.parameters).invert(values)
        return values


@dataclass(frozen=True)
class Marginals:
    """The distribution of each coordinate: none, one for all, or one for each."""

    dim: int
    laws: tuple[HasQuantile, ...]

    @classmethod
    def of(cls, dim: int | None, inputs: Inputs) -> Marginals:
        listed = tuple(inputs) if isinstance(inputs, Sequence) else None
        laws = listed if listed is not None else () if inputs is None else (inputs,)
        if dim is None and listed is None:
            raise ValueError("give the dimension, or a list of inputs")
        dim = count("dim", len(laws) if dim is None else dim)
        if listed is not None and len(listed) != dim:
            raise ValueError(f"dim is {dim}, and there are {len(listed)} inputs")
        return cls(dim, tuple(map(_fastest, laws)))

    def fill(self, points: _rust.Points, out: Array, place: tuple[int, int, int]) -> Array:
        """Writes the inputs for a seed, a replicate and a first index."""
        first = self.laws[0] if self.laws else None
        if isinstance(first, Distribution) and all(law == first for law in self.laws):
            points.fill(out, place, _compiled(first.name, first.parameters))
            return out
        points.fill(out, place, None)
        return self.apply(out)

    def apply(self, x: Array) -> Array:
        """In place."""
        for j, law in enumerate(self.laws * self.dim if len(self.laws) == 1 else self.laws):
            invert = getattr(law, "ppf", None) or law.icdf  # type: ignore[attr-defined]
            column = real_array(f"the quantiles of input {j}", invert(x[:, j]))
            if column.shape != (len(x),) or np.isnan(column).any():
                raise ValueError(f"input {j} must give one quantile, not NaN, for each probability")
            x[:, j] = column
        return x


def _fastest(law: object) -> HasQuantile:
    if not hasattr(law, "ppf") and not hasattr(law, "icdf"):
        raise ValueError(
            f"an input must be a distribution with a ppf or an icdf, and one is {law!r}"
        )
    if getattr(getattr(law, "dist", None), "name", None) == "norm":
        mean, deviation = law.mean(), law.std()  # type: ignore[attr-defined]
        if np.ndim(mean) == 0:
            return Distribution("normal", mean, deviation)
    return law  # type: ignore[return-value]


def square(name: str, matrix: ArrayLike) -> Array:
    found = np.atleast_2d(real_array(name, matrix))
    if found.ndim != 2 or found.shape[0] != found.shape[1]:
        raise ValueError(f"{name} must be a square matrix, and has the shape {found.shape}")
    return found


def brownian(
    x: ArrayLike, times: ArrayLike, *, construction: str = "bridge", cov: ArrayLike | None = None
) -> Array:
    """Turns points of the unit cube into Brownian paths at these times.

    Args:
        x: Of shape (m, times), or (m, times * assets) with `cov`.
        times: In order, from 0 on.
        construction: "bridge", "pca" or "steps". The first two suit RQMC.
        cov: The covariance of several assets after one unit of time.

    Returns:
        Paths of shape (m, times), or (m, times, assets) with `cov`.
    """
    paths, grid = real_array("x", x).copy(), real_array("times", times)
    matrix = None if cov is None else square("cov", cov)
    shape = (grid.size,) if matrix is None else (grid.size, len(matrix))
    if grid.ndim != 1 or paths.ndim != 2 or paths.shape[1] != np.prod(shape):
        raise ValueError(
            f"x has the shape {paths.shape}, and needs (m, {np.prod(shape)}) for a list of times"
        )
    if not ((paths > 0) & (paths < 1)).all():
        raise ValueError("x must lie strictly between 0 and 1, as randomized points do")
    _rust.brownian(
        paths, grid.tolist(), None if matrix is None else matrix.ravel().tolist(), construction
    )
    return paths.reshape(len(paths), *shape)


def normal_probability(
    cov: ArrayLike,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    *,
    mean: ArrayLike = 0.0,
    df: float | None = None,
    n: int | None = None,
    abs_tol: float | None = None,
    rel_tol: float | None = None,
    max_n: int | None = None,
    replicates: int = 10,
    level: float = 0.95,
    seed: SeedLike = None,
    **options: Unpack[Options],
) -> Estimate:
    """The chance that a normal vector lies in a box, by Genz's method. With `df` it is a t vector.

    The covariance may be singular. The other arguments are those of `integrate`.
    """
    matrix = square("cov", cov)
    vectors = [
        np.broadcast_to(real_array(name, v), len(matrix)).tolist()
        for name, v in [("mean", mean), ("lower", lower), ("upper", upper)]
    ]
    plan = Plan(n, replicates, to_seed(seed), level, abs_tol=abs_tol, rel_tol=rel_tol, max_n=max_n)
    report = _rust.probability(
        [vectors[0], matrix.ravel().tolist(), *vectors[1:]], df, plan, to_sampling(**options)
    )
    # Replicates agree when the variables are independent, and the answer is then exact.
    report["warnings"] = [text for text in report["warnings"] if "same mean" not in text]
    return from_report(report, ())
