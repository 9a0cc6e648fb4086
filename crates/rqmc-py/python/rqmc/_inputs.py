"""From points of the unit cube to the inputs of a function."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _rust
from ._distributions import Distribution, compiled, square
from ._errors import RQMCError
from ._model import Model
from ._options import Array, count, real_array


class HasQuantile(Protocol):
    def ppf(self, p: Array, /) -> ArrayLike: ...


@functools.lru_cache(maxsize=8)
def _copula(entries: bytes, ranks: bool) -> _rust.Transform:
    return _rust.Transform.copula(np.frombuffer(entries).tolist(), ranks)


class Correlated:
    """Inputs that depend on each other, by a Gaussian copula. It serves as `inputs`.

    Args:
        inputs: A distribution for each input.
        correlation: The correlation matrix of the normals behind them.
        ranks: Whether that matrix holds the inputs' rank correlations (Spearman's) instead.

    Example:
        >>> normal = rqmc.Distribution("normal", 0, 1)
        >>> pair = rqmc.Correlated([normal, normal], [[1, 0.6], [0.6, 1]])
        >>> round(rqmc.integrate(lambda z: z.prod(axis=1), inputs=pair, seed=7).mean, 3)
        0.6
    """

    def __init__(
        self, inputs: Sequence[HasQuantile], correlation: ArrayLike, *, ranks: bool = False
    ) -> None:
        matrix = square("correlation", correlation)
        self._marginals = Marginals.of(len(matrix), inputs)
        self._key = (matrix.tobytes(), bool(ranks))
        self.dim = len(matrix)
        _copula(*self._key)

    @property
    def _factor(self) -> list[float]:
        return _copula(*self._key).factor

    def to_inputs(self, x: ArrayLike) -> Array:
        """The inputs at points of the unit cube."""
        rows = real_array("x", x).copy()
        if rows.shape[1:] != (self.dim,):
            raise RQMCError(f"x has the shape {rows.shape}, and must have (m, {self.dim})")
        _copula(*self._key).apply(rows)
        return self._marginals.apply(rows)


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
            if dim not in (None, inputs.dim):
                raise RQMCError(f"dim is {dim}, and there are {inputs.dim} inputs")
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
        """Writes the inputs for a seed, a replicate and a first index."""
        first = self.laws[0] if self.laws else None
        if isinstance(first, Distribution) and all(law == first for law in self.laws):
            points.fill(out, place, compiled(first.name, first.parameters))
            return out
        points.fill(out, place, None)
        return self.apply(out)

    def apply(self, x: Array) -> Array:
        """In place."""
        if self.joint is not None and len(x):
            x[:] = self.joint.to_inputs(x)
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
