from __future__ import annotations

import functools
import math
import sys
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _rust
from ._errors import RQMCError
from ._estimate import Estimate, from_report
from ._options import Array, Options, Plan, SeedLike, real_array, to_sampling, to_seed, warn

if TYPE_CHECKING:
    from typing_extensions import Unpack


@functools.lru_cache(maxsize=256)
def compiled(name: str, parameters: tuple[float, ...]) -> _rust.Distribution:
    """Kept, since some build tables as they are used."""
    return _rust.Distribution(name, parameters)


@dataclass(frozen=True, init=False)
class Distribution:
    """One of the library's distributions, whose quantiles are much faster than SciPy's.

    Args:
        name: A family of model files, such as "gamma". Or a whole input as a model file has it.
        parameters: The family's parameters, in order.
        named: The family's parameters, by name.

    Example:
        >>> rqmc.Distribution("uniform", 10, 20).ppf([0.25, 0.5])
        array([12.5, 15. ])
        >>> load = rqmc.Distribution("lognormal", mean=300, sd=30)
        >>> flood = rqmc.Distribution("truncate(gumbel(1013, 558), 500, 3000)")
    """

    name: str
    parameters: tuple[float, ...]

    def __init__(self, name: str, *parameters: float, **named: float) -> None:
        if named:
            given = [repr(float(value)) for value in parameters]
            given += [f"{key} = {float(value)!r}" for key, value in named.items()]
            name, parameters = f"{name}({', '.join(given)})", ()
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "parameters", tuple(map(float, parameters)))
        warn(compiled(self.name, self.parameters).warnings)

    def ppf(self, p: ArrayLike) -> Array:
        """The quantile of each probability."""
        values = real_array("probabilities", p).copy()
        compiled(self.name, self.parameters).invert(values)
        return values


def square(name: str, matrix: ArrayLike) -> Array:
    found = np.atleast_2d(real_array(name, matrix))
    if found.ndim != 2 or found.shape[0] != found.shape[1]:
        raise RQMCError(f"{name} must be a square matrix, and has the shape {found.shape}")
    return found


def brownian(
    x: ArrayLike, times: ArrayLike, *, construction: str = "bridge", cov: ArrayLike | None = None
) -> Array:
    """Turns points of the unit cube into Brownian paths at these times.

    Args:
        x: The points, of shape (m, times), or (m, times * assets) with `cov`.
        times: The times, in order, from 0 on.
        construction: "bridge", "pca" or "steps". The first two suit RQMC.
        cov: The covariance of several assets after one unit of time.

    Returns:
        Paths of shape (m, times), or (m, times, assets) with `cov`.

    Example:
        >>> paths = rqmc.brownian(rqmc.points(4, 4096, seed=7), [0.25, 0.5, 0.75, 1])
        >>> paths.var(axis=0).round(2)
        array([0.25, 0.5 , 0.75, 1.  ])
    """
    paths, grid = real_array("x", x).copy(), real_array("times", times)
    matrix = None if cov is None else square("cov", cov)
    shape = (grid.size,) if matrix is None else (grid.size, len(matrix))
    if grid.ndim != 1 or paths.ndim != 2 or paths.shape[1] != np.prod(shape):
        raise RQMCError(
            f"x has the shape {paths.shape}, and needs (m, {np.prod(shape)}) for a list of times"
        )
    entries = None if matrix is None else matrix.ravel().tolist()
    _rust.Transform.brownian(grid.tolist(), entries, construction).apply(_inside(paths))
    return paths.reshape(len(paths), *shape)


def _inside(x: Array) -> Array:
    if not ((x > 0) & (x < 1)).all():
        raise RQMCError("x must lie strictly between 0 and 1, as randomized points do")
    return x


def gaussian(x: ArrayLike, mean: ArrayLike, cov: ArrayLike, *, factorization: str = "pca") -> Array:
    """Turns points of the unit cube into normal vectors.

    Args:
        x: The points, of shape (m, dim).
        mean: The mean vector.
        cov: The covariance matrix, which may be singular.
        factorization: "pca", which gives the first coordinates the most variance, or "cholesky".

    Example:
        >>> z = rqmc.gaussian(rqmc.points(2, 4096, seed=7), [0, 0], [[1, 0.5], [0.5, 1]])
        >>> round(float(np.corrcoef(z.T)[0, 1]), 2)
        0.5
    """
    vectors = real_array("x", x).copy()
    center, transform = factored(mean, cov, factorization)
    if vectors.shape[1:] != center.shape:
        raise RQMCError(f"x has the shape {vectors.shape}, and needs (m, {len(center)})")
    transform.apply(_inside(vectors))
    return vectors


def factored(mean: ArrayLike, cov: ArrayLike, factorization: str) -> tuple[Array, _rust.Transform]:
    """The whole mean vector of a Gaussian, and the map from the unit cube to that Gaussian."""
    matrix = square("cov", cov)
    if factorization not in ("pca", "cholesky"):
        raise RQMCError(f'factorization is {factorization!r}, and must be "pca" or "cholesky"')
    center = np.broadcast_to(real_array("mean", mean), len(matrix)).copy()
    is_triangular = factorization == "cholesky"
    return center, _rust.Transform.gaussian(center.tolist(), matrix.ravel().tolist(), is_triangular)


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
    """The probability that a normal or t vector lies in a box, by Genz's method.

    It keeps its relative accuracy far out in the tails and near 1, and `log_mean` holds its
    logarithm at any size. With limits on one or two entries, it is found by quadrature, and n is 0.

    Args:
        cov: The covariance matrix, which may be singular.
        lower: The lower limit of each entry.
        upper: The upper limit of each entry.
        mean: The mean vector.
        df: The degrees of freedom of a t vector. By default the vector is normal.

    The other arguments are those of `integrate`.

    Example:
        >>> round(rqmc.normal_probability([[1, 0.5], [0.5, 1]], upper=0).mean, 8)
        0.33333333
    """
    matrix = square("cov", cov)
    vectors = [
        np.full(len(matrix), real_array(name, v)).tolist()
        for name, v in [("mean", mean), ("lower", lower), ("upper", upper)]
    ]
    plan = Plan(n, replicates, to_seed(seed), level, abs_tol=abs_tol, rel_tol=rel_tol, max_n=max_n)
    problem = [vectors[0], matrix.ravel().tolist(), *vectors[1:]]
    report, log_unit = _rust.probability(problem, df, plan, to_sampling(**options))
    # Replicates agree when the variables are independent, and the answer is then exact.
    report["warnings"] = [each for each in report["warnings"] if each[0] != "constant"]
    figure = report["outputs"][0]
    log_mean = log_unit + math.log(figure["mean"]) if figure["mean"] > 0 else -math.inf
    if log_unit:
        # In two steps, since the unit alone may be below the range of a float.
        half = math.exp(log_unit / 2)
        figure["text"] = f"exp({log_unit:.12g}) × {figure['text']}"
        figure["replicate_means"] = [mean * half * half for mean in figure["replicate_means"]]
        for key in ("value", "mean", "std_error", "lower", "upper"):
            figure[key] = figure[key] and figure[key] * half * half
    if log_mean > -math.inf and figure["mean"] < sys.float_info.min:
        text = f"the probability is too small for a float; its log_mean is {log_mean:.12g}"
        report["warnings"].append(("below_range", text))
    return replace(from_report(report, ()), log_mean=log_mean)
