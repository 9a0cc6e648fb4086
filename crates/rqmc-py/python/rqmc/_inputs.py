"""From points of the unit cube to the inputs of a function."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _rust
from ._distributions import Distribution, compiled, square
from ._errors import RQMCError, refusal
from ._model import Model
from ._options import Array, count, real_array


class HasQuantile(Protocol):
    def ppf(self, p: Array, /) -> ArrayLike: ...


@functools.lru_cache(maxsize=8)
def _copula(entries: bytes, ranks: bool, df: float = math.inf) -> _rust.Transform:
    return _rust.Transform.copula(np.frombuffer(entries).tolist(), ranks, df)


class Correlated:
    """Inputs that depend on each other, by a Gaussian or a t copula. It serves as `inputs`.

    Args:
        inputs: A distribution for each input.
        correlation: The correlation matrix of the normals behind them.
        ranks: Whether that matrix holds the inputs' rank correlations (Spearman's) instead.
        df: The degrees of freedom of a t copula, from 0.2 up. The fewer they are, the more often
            the inputs are extreme together. By default the copula is Gaussian.

    Attributes:
        dim: The number of coordinates that a point needs. A t copula takes one more than it has
            inputs: the first is for the scale that they share.

    Example:
        >>> normal = rqmc.Distribution("normal", 0, 1)
        >>> pair = rqmc.Correlated([normal, normal], [[1, 0.6], [0.6, 1]])
        >>> round(rqmc.integrate(lambda z: z.prod(axis=1), inputs=pair, seed=7).mean, 3)
        0.6
    """

    def __init__(
        self,
        inputs: Sequence[HasQuantile],
        correlation: ArrayLike,
        *,
        ranks: bool = False,
        df: float | None = None,
    ) -> None:
        matrix = square("correlation", correlation)
        self._marginals = Marginals.of(len(matrix), inputs)
        # A Gaussian copula's key has no third entry, as in the pickles of earlier releases.
        self._key: tuple[bytes, bool] | tuple[bytes, bool, float] = (matrix.tobytes(), bool(ranks))
        self.dim = len(matrix)
        if df is not None and (freedom := _degrees_of_freedom(df)) != math.inf:
            if ranks:
                raise refusal(
                    "not_applicable",
                    "ranks=True does not go with df, since Spearman's correlation has no formula "
                    "under a t copula; give the matrix sin(pi * tau / 2) of Kendall's tau instead",
                )
            self._key = (matrix.tobytes(), False, freedom)
            self.dim += 1
        _copula(*self._key)

    @property
    def _width(self) -> int:
        return self._marginals.dim

    @property
    def _factor(self) -> list[float]:
        return _copula(*self._key).factor

    def to_inputs(self, x: ArrayLike) -> Array:
        """The inputs at points of the unit cube, which have `dim` coordinates."""
        rows = real_array("x", x).copy()
        if rows.shape[1:] != (self.dim,):
            raise RQMCError(f"x has the shape {rows.shape}, and must have (m, {self.dim})")
        _copula(*self._key).apply(rows)
        return self._marginals.apply(np.ascontiguousarray(rows[:, self.dim - self._width :]))


def _degrees_of_freedom(df: float) -> float:
    freedom = real_array("df", df)
    if freedom.size != 1:
        raise RQMCError(f"df must be one number, and has the shape {freedom.shape}")
    return float(freedom.item())


Inputs: TypeAlias = HasQuantile | Sequence[HasQuantile] | Correlated | Model | None

# A coordinate, with the name and the parameters of its distribution.
Listed: TypeAlias = tuple[int, str, tuple[float, ...]]


@dataclass(frozen=True)
class Marginals:
    """The distribution of each coordinate: none, one for all, or one for each. Or a joint one."""

    dim: int
    laws: tuple[HasQuantile, ...]
    joint: Correlated | Model | None = None

    @classmethod
    def of(cls, dim: int | None, inputs: Inputs) -> Marginals:
        if isinstance(inputs, Correlated | Model):
            if dim not in (None, inputs.dim, inputs._width):
                raise RQMCError(f"dim is {dim}, and there are {inputs._width} inputs")
            return cls(inputs.dim, (), inputs)
        listed = tuple(inputs) if isinstance(inputs, Sequence) else None
        laws = listed if listed is not None else () if inputs is None else (inputs,)
        if dim is None and listed is None:
            raise RQMCError("give the dimension, or a list of inputs")
        dim = count("dim", len(laws) if dim is None else dim)
        if listed is not None and len(listed) != dim:
            raise RQMCError(f"dim is {dim}, and there are {len(listed)} inputs")
        return cls(dim, tuple(map(_fastest, laws)))

    @property
    def width(self) -> int:
        """The number of inputs. With a t copula, it is one less than `dim`."""
        return self.dim if self.joint is None else self.joint._width

    def check_sensitivity(self) -> None:
        if isinstance(self.joint, Model):
            self.joint._compiled.check_sensitivity()
        elif self.width != self.dim:
            raise refusal(
                "not_applicable",
                "a sensitivity analysis does not apply: under a t copula the inputs share a random "
                "scale, which belongs to none of them; leave out df to analyse a Gaussian copula",
            )

    @property
    def _shared(self) -> _rust.Distribution | None:
        """The distribution of every coordinate, if they all have the same one of ours."""
        first = self.laws[0] if self.laws else None
        if isinstance(first, Distribution) and all(law == first for law in self.laws):
            return compiled(first.name, first.parameters)
        return None

    @property
    def factor(self) -> list[float] | None:
        """The Cholesky factor of any correlations."""
        return None if self.joint is None else self.joint._factor

    @property
    def listed(self) -> tuple[Listed, ...]:
        """The independent inputs whose outcomes are listed, for the guards to try together."""
        found = [_as_listed(law) for law in self.laws]
        if len(found) == 1 and found[0] is not None:
            found *= self.dim
        return tuple((j, *each) for j, each in enumerate(found) if each is not None)

    def fill(self, points: _rust.Points, out: Array, place: tuple[int, int, int]) -> Array:
        """The inputs for a seed, a replicate and a first index, made in `out` as by `apply`."""
        shared = self._shared
        points.fill(out, place, shared)
        return self.apply(out) if shared is None else out

    def apply(self, x: Array) -> Array:
        """The inputs at these points. They take the place of `x`, if they have as many columns."""
        if self.joint is not None and self.width != self.dim:
            return self.joint.to_inputs(x) if len(x) else np.empty((0, self.width))
        if self.joint is not None and len(x):
            x[:] = self.joint.to_inputs(x)
        # One call for all columns is much faster. A bad probability gets its message further down.
        if (shared := self._shared) is not None and x.flags.c_contiguous and _is_in_cube(x):
            shared.invert(x)
            return x
        for j, law in enumerate(self.laws * self.dim if len(self.laws) == 1 else self.laws):
            invert = getattr(law, "ppf", None) or law.icdf  # type: ignore[attr-defined]
            column = real_array(f"the quantiles of input {j}", invert(x[:, j]))
            if column.shape != (len(x),) or np.isnan(column).any():
                raise RQMCError(f"input {j} must give one quantile, not NaN, for each probability")
            if hasattr(law, "support") and not x[:, j].all():
                # At 0, SciPy's discrete distributions give one less than their least value.
                column = np.maximum(column, law.support()[0])
            x[:, j] = column
        return x


def _is_in_cube(x: Array) -> bool:
    return x.size > 0 and bool(x.min() >= 0 and x.max() <= 1)


def _as_listed(given: object) -> tuple[str, tuple[float, ...]] | None:
    """Our distribution with the same probabilities, for one that may have a list of outcomes."""
    if isinstance(given, Distribution):
        is_listed = given.name.lower() in ("bernoulli", "binomial", "categorical")
        return (given.name, tuple(given.parameters)) if is_listed else None
    law: Any = given
    # SciPy's own distributions have this attribute, and those made from a table have `pk`.
    if hasattr(getattr(law, "dist", law), "pk"):
        return "categorical", tuple(getattr(law, "dist", law).pk)
    if getattr(getattr(law, "dist", None), "name", None) in ("bernoulli", "binom"):
        low, high = law.support()
        if np.ndim(low) == 0 and high - low == 1:
            return "bernoulli", (float(law.pmf(high)),)
    return None


def _fastest(given: object) -> HasQuantile:
    law: Any = given
    fastest: HasQuantile = law
    if not hasattr(law, "ppf") and not hasattr(law, "icdf"):
        raise RQMCError(
            f"an input must be a distribution with a ppf or an icdf, and one is {law!r}"
        )
    family = getattr(getattr(law, "dist", None), "name", None)
    if family is None:
        return fastest
    with np.errstate(all="ignore"):
        is_refused = np.isnan(law.support()).any()
    if is_refused:
        texts = [*map(repr, law.args), *(f"{key}={value!r}" for key, value in law.kwds.items())]
        raise RQMCError(
            f"the input {family}({', '.join(texts)}) has parameters that SciPy refuses: a scale "
            'must be positive, and a shape in its range. A constant is Distribution("constant", 3)'
        )
    if family == "norm" and np.ndim(law.mean()) == 0:
        return Distribution("normal", law.mean(), law.std())
    return fastest
