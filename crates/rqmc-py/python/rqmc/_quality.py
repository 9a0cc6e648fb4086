"""How uniform points are, and searching for good lattices and nets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from . import _rust
from ._options import Options, count, optional_count, real_array, to_sampling

if TYPE_CHECKING:
    from typing_extensions import Unpack


def discrepancy_bounds(points: ArrayLike, kind: str = "star") -> tuple[float, float]:
    """A lower and an upper bound on a `discrepancy`, which are equal if it is within reach."""
    rows = real_array("points", points)
    if rows.ndim != 2:
        raise ValueError(f"points must have the shape (n, dim), and have {rows.shape}")
    return _rust.discrepancy(rows, kind)


def discrepancy(points: ArrayLike, kind: str = "centered") -> float:
    """How far points of the unit cube are from uniform. It is never squared.

    `kind` is "centered", "wrap-around", "mixture", "l2-star", "star" or "extreme". For the last
    two, an exact value can be out of reach, and that is a ValueError.
    """
    lower, upper = discrepancy_bounds(points, kind)
    if lower != upper:
        raise ValueError(
            f"the exact value is out of reach, between {lower} and {upper}; use discrepancy_bounds"
        )
    return lower


def t_value(
    dim: int, n: int, coords: Sequence[int] | None = None, **options: Unpack[Options]
) -> int:
    """The exact t-value of `n` points of a net, or of its `coords`, counted from 0."""
    chosen = None if coords is None else [count("a coordinate", j) for j in coords]
    return _rust.t_value(to_sampling(**options), count("dim", dim), count("n", n), chosen)


@dataclass(frozen=True)
class Lattice:
    """A rank-1 lattice. `params` is its parameter file, for the keyword of that name."""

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
    """Finds a lattice of `n` points, a prime or a power of 2, component by component.

    `weights` are a product weight for each coordinate, or text such as "order:1,0.5". With
    `embedded_from`, the lattice is good at every power of 2 from that to `n`.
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
        weights: As in `search_lattice`.
        criterion: "p2", or "t-value" for the largest weighted t-value of a projection.
        interlace: The order of a higher-order net.
    """
    if method not in ("polynomial-lattice", "sobol"):
        raise ValueError(f'method is {method!r}, and must be "polynomial-lattice" or "sobol"')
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
    """The figure of merit of `n` points of a net or a lattice. Smaller is better.

    `criterion` is "p2" (the default) or "t-value" for a net, and "sobolev" (the default), "p2",
    "p4" or "p6" for a lattice. `options` choose the points, as in `points`.
    """
    dim, n = count("dim", dim), count("n", n)
    return _rust.merit(to_sampling(**options), dim, n, _text(weights), criterion)
