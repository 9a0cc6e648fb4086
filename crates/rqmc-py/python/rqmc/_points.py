from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _rust
from ._errors import RQMCError
from ._inputs import Inputs, Marginals
from ._options import Options, SeedLike, count, sampler, to_sampling, to_seed, warn

if TYPE_CHECKING:
    from typing_extensions import Unpack


def points(
    dim: int | None,
    n: int,
    seed: SeedLike = None,
    *,
    replicates: int | None = None,
    start: int = 0,
    inputs: Inputs = None,
    dtype: DTypeLike = np.float64,
    **options: Unpack[Options],
) -> NDArray[Any]:
    """Points of the unit cube: those that `integrate`, Rust and the program use for this seed.

    Args:
        dim: The number of coordinates, or None with a list of `inputs`.
        n: The number of points. Keep it a power of 2 for the default method.
        seed: A whole number, or a NumPy generator to take one from. By default one is drawn from
            the system.
        replicates: If given, the result has the shape (replicates, n, dim) in place of (n, dim).
        start: The index of the first point. Keep it a multiple of n.
        inputs: A distribution for all coordinates, or a list with one for each, to draw from by
            inversion: SciPy's frozen ones, or a `Distribution`. Or `Correlated` inputs, or a
            `Model`'s.
        dtype: float64 or float32. Randomized points lie strictly inside the cube in both.
        method: "sobol" by default; "halton", "hammersley", "van-der-corput", "faure",
            "niederreiter", "lattice", "korobov", "fibonacci", "random-lattice", "kronecker", "lhs",
            or "mc" for Monte Carlo.
        randomize: "lms", "nus", "nus-stored", "hashed", "coarse", "permute", "digital-shift",
            "shift" or "none". By default it is the method's usual one.
        order: "natural" by default; "gray" as in SciPy, or "linear" for a lattice.
        base: The base of Faure, Niederreiter or van der Corput points.
        interlace: The order of a higher-order net.
        permutations: "faure", or a permutation for each coordinate, for the digits of Halton
            points.
        pad_after: The number of coordinates after which the rest are independent.
        multiplier: The multiplier of a Korobov rule.
        baker: Whether to fold the points by the baker's transform, which helps a lattice on smooth
            integrands.
        params: The path or the text of a parameter file in an LDData format. It sets the method.

    Example:
        >>> rqmc.points(2, 4, randomize="none")
        array([[0.  , 0.  ],
               [0.5 , 0.5 ],
               [0.25, 0.75],
               [0.75, 0.25]])
    """
    marginals, n, start = Marginals.of(dim, inputs), count("n", n), count("start", start)
    source, key = sampler(to_sampling(**options), marginals.dim, n or None), to_seed(seed)
    warn([*source.check(start, n), *source.suitability(n)])
    if (dtype := np.dtype(dtype)) not in (np.float32, np.float64):
        raise RQMCError(f"dtype is {dtype}, and must be float64 or float32")
    is_single = dtype == np.float32 and inputs is None
    shape = (1 if replicates is None else count("replicates", replicates, 24), n, marginals.width)
    out = np.empty(shape, dtype if is_single else np.float64)
    for replicate, rows in enumerate(out):
        if is_single:
            source.fill_f32(rows, (key, replicate, start))
        else:
            cube = rows if marginals.width == marginals.dim else np.empty((n, marginals.dim))
            rows[:] = marginals.fill(source, cube, (key, replicate, start))
    if inputs is not None and not source.is_randomized and not np.isfinite(out).all():
        _, row, j = np.argwhere(~np.isfinite(out))[0]
        raise RQMCError(
            f"input {j} is {out[0, row, j]} at index {start + row}, on the edge of the cube; "
            "randomize the points"
        )
    return (out[0] if replicates is None else out).astype(dtype, copy=False)


def params(dim: int, format: str | None = None, **options: Unpack[Options]) -> str:
    """The text of a parameter file for a net or a lattice, which `params=` reads.

    Args:
        dim: The number of coordinates.
        format: One of LDData's formats, such as "dnet". By default it is the format that suits the
            method.
        options: `method` and the other keywords of `points`.

    Example:
        >>> rqmc.params(3, "sobol").splitlines()
        ['# sobol', '1', '1 3']
    """
    return _rust.params(to_sampling(**options), count("dim", dim), format)
