"""How uniform points are, and searching for good lattices and nets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from . import _rust
from ._errors import RQMCError
from ._options import Options, count, optional_count, real_array, to_sampling

if TYPE_CHECKING:
    from typing_extensions import Unpack


def discrepancy_bounds(points: ArrayLike, kind: str = "star") -> tuple[float, float]:
    """A lower and an upper bound on a discrepancy, which are equal if the exact value is within
    reach.

    The arguments are those of `discrepancy`.

    Example:
        >>> rqmc.discrepancy_bounds([[0.25], [0.75]])
        (0.25, 0.25)
    """
    rows = real_array("points", points)
    if rows.ndim != 2:
        raise RQMCError(f"points must have the shape (n, dim), and have {rows.shape}")
    return _rust.discrepancy(rows, kind)


def discrepancy(points: ArrayLike, kind: str = "centered") -> float:
    """How far points of the unit cube are from uniform. It is never squared.

    Args:
        points: An array of shape (n, dim).
        kind: "centered", "wrap-around", "mixture", "l2-star", "star" or "extreme".

    Raises:
        ValueError: If the exact value of "star" or "extreme" is out of reach. `discrepancy_bounds`
            then gives bounds.

    Example:
        >>> rqmc.discrepancy([[0.25], [0.75]], "star")
        0.25
    """
    lower, upper = discrepancy_bounds(points, kind)
    if lower != upper:
        raise RQMCError(
            f"the exact value is out of reach, between {lower} and {upper}; use discrepancy_bounds"
        )
    return lower


def t_value(
    dim: int, n: int, coords: Sequence[int] | None = None, **options: Unpack[Options]
) -> int:
    """The exact t-value of a digital net. Smaller is better, and 0 is the best.

    Args:
        dim: The number of coordinates.
        n: The number of points, a power of the base.
        coords: The coordinates of a projection, counted from 0. By default all count.
        options: `method` and the other keywords of `points`.

    Example:
        >>> rqmc.t_value(2, 1024), rqmc.t_value(3, 1024)
        (0, 1)
    """
    chosen = None if coords is None else [count("a coordinate", j) for j in coords]
    return _rust.t_value(to_sampling(**options), count("dim", dim), count("n", n), chosen)


@dataclass(frozen=True)
class Lattice:
    """A rank-1 lattice, as `search_lattice` finds it.

    Attributes:
        n: The number of points.
        vector: The generating vector.
        worst_case_error: The worst-case error in the weighted Sobolev space, averaged over shifts.
        params: The text of its parameter file, for the keyword of that name.

    Example:
        >>> lattice = rqmc.search_lattice(3, 1021)
        >>> rqmc.points(3, lattice.n, seed=7, params=lattice.params).shape
        (1021, 3)
    """

    n: int
    vector: tuple[int, ...]
    worst_case_error: float
    params: str = field(repr=False)


def search_lattice(
    dim: int,
    n: int,
    weights: str | Sequence[float] = "product:1/j^2",
    *,
    embedded_from: int | None = None,
) -> Lattice:
    """Finds a rank-1 lattice, component by component.

    Args:
        dim: The number of coordinates.
        n: The number of points: a prime or a power of 2.
        weights: How much each coordinate matters: a product weight for each, or text such as
            "order:1,0.5".
        embedded_from: Makes the lattice good at every power of 2 from this one to `n`.

    Example:
        >>> rqmc.search_lattice(2, 89).vector  # Fibonacci's lattice
        (1, 34)
    """
    vector, error, text = _rust.search_lattice(
        count("dim", dim),
        count("n", n),
        _text(weights),
        optional_count("embedded_from", embedded_from),
    )
    return Lattice(int(n), tuple(vector), error, text)


def _text(weights: str | Sequence[float]) -> str:
    if isinstance(weights, str):
        return weights
    return "product:" + ",".join(map(repr, real_array("weights", weights).ravel().tolist()))


def search_net(
    method: str,
    dim: int,
    n: int,
    weights: str | Sequence[float] = "product:1/j^2",
    *,
    criterion: str = "p2",
    interlace: int = 1,
) -> str:
    """Finds a net of `n` points, a power of 2, and returns its file as text for `params=`.

    Args:
        method: "polynomial-lattice" or "sobol".
        dim: The number of coordinates.
        n: The number of points.
        weights: How much each coordinate matters, as in `search_lattice`.
        criterion: "p2", or "t-value" for the largest weighted t-value of a projection.
        interlace: The order of a higher-order net.

    Example:
        >>> net = rqmc.search_net("polynomial-lattice", 10, 1024, "product:0.1")
        >>> round(rqmc.merit(10, 1024, "product:0.1", params=net), 6)
        0.000818
    """
    if method not in ("polynomial-lattice", "sobol"):
        raise RQMCError(f'method is {method!r}, and must be "polynomial-lattice" or "sobol"')
    dim, n, order = count("dim", dim), count("n", n), count("interlace", interlace)
    return _rust.search_net(method == "sobol", dim, n, _text(weights), criterion, order)


def merit(
    dim: int,
    n: int,
    weights: str | Sequence[float] = "product:1/j^2",
    *,
    criterion: str | None = None,
    **options: Unpack[Options],
) -> float:
    """The figure of merit of a net or a lattice, which the searches minimize. Smaller is better.

    Args:
        dim: The number of coordinates.
        n: The number of points.
        weights: How much each coordinate matters, as in `search_lattice`.
        criterion: For a net, "p2" (the default) or "t-value". For a lattice, "sobolev" (the
            default), "p2", "p4" or "p6".
        options: `method` and the other keywords of `points`.

    Example:
        >>> rqmc.merit(3, 1024, "order:1,1,1", criterion="t-value", method="sobol")
        1.0
    """
    dim, n = count("dim", dim), count("n", n)
    return _rust.merit(to_sampling(**options), dim, n, _text(weights), criterion)
