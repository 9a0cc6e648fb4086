"""The distributions of `numpy.random.Generator`, by inversion.

`Draws` and the generators share these methods. Each says only what shape a call has, and where the
next uniform numbers come from.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _rust
from ._distributions import compiled
from ._errors import RQMCError
from ._options import count, real_array

# A number or an array, of the shape and the type that NumPy's rules give the call.
Values: TypeAlias = Any
Size: TypeAlias = int | Sequence[int] | None
Shape: TypeAlias = tuple[int, ...]

NORMAL = compiled("normal", (0.0, 1.0))
EXPONENTIAL = compiled("exponential", (1.0,))
# A table of a distribution's quantiles pays for itself in about this many draws.
WORTH_A_TABLE = 256
# The library's counts have at most this mean, or this many trials.
LARGEST_COUNT = 1e12
# Above this shape, Pareto numbers are so near to 1 that taking 1 away loses half of their digits.
STEEP_PARETO = 1e8


def require(name: str, holds: Values, rule: str) -> None:
    if holds is not True and not np.all(holds):
        raise RQMCError(f"{name} must be {rule}")


def numbers(name: str, values: ArrayLike) -> Values:
    """Python's own numbers stay as they are, which is quicker. Integers keep all digits."""
    if type(values) in (float, int):
        return values
    found = np.asarray(values)
    if found.dtype.kind in "iu" and not np.ma.is_masked(values):
        return found if found.dtype == np.uint64 else found.astype(np.int64, copy=False)
    return real_array(name, values)


def sized(size: Size, shapes: Sequence[Shape]) -> Shape:
    """The shape of a call with this `size`, whose parameters have these shapes."""
    shape = np.broadcast_shapes(*shapes) if any(shapes) else ()
    if size is None:
        return shape
    if type(size) is int and size >= 0:
        wanted: Shape = (size,)
    else:
        wanted = tuple(count("size", length) for length in np.atleast_1d(size).tolist())
    fits = not shape or np.broadcast_shapes(shape, wanted) == wanted
    require("size", fits, f"able to hold parameters of the shape {shape}")
    return wanted


def placed(values: Values, scale: Values, location: Values = 0.0) -> Values:
    """`location + scale * values`, in place."""
    require("scale", scale >= 0, "at least 0")
    if type(scale) is not float or scale != 1.0:
        values *= scale
    if type(location) is not float or location != 0.0:
        values += location
    return values


def whole(values: Values) -> Values:
    if isinstance(values, float):
        return int(min(values, 2**63 - 1))
    return np.minimum(values, 2.0**63 - 1024).astype(np.int64)


class Laws:
    # Whether entries that share their parameters get a table. Its last digits differ from those of
    # a quantile that is solved alone.
    _groups_parameters = True

    def _prepare(self, size: Size, vector: str = "", **parameters: ArrayLike) -> list[Any]:
        """The shape of the draws, and then each parameter in a form that broadcasts with it.

        The last axis of the parameter named `vector` is not part of the shape.
        """
        found, shapes = [], []
        for name, values in parameters.items():
            found.append(value := numbers(name, values))
            if name == vector:
                require(name, np.ndim(value) > 0, "a vector")
                shapes.append(value.shape[:-1])
            elif isinstance(value, np.ndarray):
                shapes.append(value.shape)
        return [sized(size, shapes), *found]

    def _next(self, shape: Shape, law: _rust.Distribution | None, event: Shape = ()) -> Values:
        """Draws from `law`, or uniform ones, of the shape (*shape, *event). One is a float."""
        raise NotImplementedError

    def _next_for_picking(self, shape: Shape, items: Values) -> Values:
        """Uniform numbers, each of which is to pick one of so many items."""
        return self._next(shape, None)

    def _by_numpy(self, method: str, /, *arguments: object, **keywords: object) -> Values:
        """Independent draws from NumPy's own method, for what inversion cannot do."""
        raise NotImplementedError

    def _invert(self, name: str, shape: Shape, *parameters: Values) -> Values:
        """Draws from the library's distribution of this name."""
        if shape and (law := self._shared_law(name, shape, parameters)) is not None:
            return self._next(shape, law)
        return self._quantiles(name, self._next(shape, None), shape, *parameters)

    def _shared_law(
        self, name: str, shape: Shape, parameters: Sequence[Values]
    ) -> _rust.Distribution | None:
        """The distribution of all the draws, if they share one that is worth compiling."""
        is_shared = all(np.size(x) == 1 for x in parameters)
        if is_shared and (math.prod(shape) >= WORTH_A_TABLE or not self._groups_parameters):
            return compiled(name, tuple(float(np.ravel(x)[0]) for x in parameters))
        return None

    def _quantiles(self, name: str, values: Values, shape: Shape, *parameters: Values) -> Values:
        """Turns uniform `values` of this shape into those draws, in place."""
        if not shape:
            return _rust.invert_one(name, values, [float(x) for x in parameters])
        if (law := self._shared_law(name, shape, parameters)) is not None:
            law.invert(values)
            return values
        shared = np.broadcast_shapes(*map(np.shape, parameters))
        groups = math.prod(shared)
        total = math.prod(shape)
        if self._groups_parameters and 0 < groups * WORTH_A_TABLE * 16 <= total:
            shared = (1,) * (len(shape) - len(shared)) + shared
            tables = [np.broadcast_to(x, shared) for x in parameters]
            for index in np.ndindex(shared):
                part = tuple(
                    slice(None) if n == 1 else k for k, n in zip(index, shared, strict=True)
                )
                own = np.ascontiguousarray(values[part])
                compiled(name, tuple(float(table[index]) for table in tables)).invert(own)
                values[part] = own
            return values
        each = [np.broadcast_to(x, shape).astype(np.float64, order="C").ravel() for x in parameters]
        _rust.invert_each(name, values.reshape(-1), each)
        return values

    def _floats(
        self, values: Values, dtype: DTypeLike, out: Values, most: float = math.inf
    ) -> Values:
        """The values in single or double precision, and in `out` if that is given."""
        if dtype is not np.float64 and np.dtype(dtype) != np.float64:
            if np.dtype(dtype) != np.float32:
                raise TypeError(f"dtype is {np.dtype(dtype)}, and must be float32 or float64")
            single = np.minimum(values, most).astype(np.float32)
            values = float(single) if isinstance(values, float) else single
        if out is None:
            return values
        if out.dtype != np.dtype(dtype):
            raise TypeError(f"out holds {out.dtype}, and must hold {np.dtype(dtype)}")
        require("size", out.shape == np.shape(values), "the shape of out")
        out[...] = values
        return out

    def _shape_for(self, size: Size, out: Values) -> Shape:
        shape: Shape = self._prepare(out.shape if size is None and out is not None else size)[0]
        return shape

    def _gamma(self, shape: Shape, a: Values) -> Values:
        """A shape of 0 gives 0."""
        if np.all(a != 0):
            return self._invert("gamma", shape, a, 1.0)
        return (a != 0) * self._invert("gamma", shape, np.where(a == 0, 1, a), 1.0)

    def _binomial(self, shape: Shape, trials: Values, chance: Values) -> Values:
        if np.any(trials > LARGEST_COUNT):
            require("n", (trials >= 0) & (trials < 2.0**63), "at least 0 and below 2**63")
            return self._by_numpy("binomial", np.asarray(trials, np.int64), chance, shape or None)
        return whole(self._invert("binomial", shape, trials, chance))

    def _noncentral(self, shape: Shape, df: Values, nonc: Values) -> Values:
        """A chi-square whose degrees of freedom are raised by twice a Poisson count."""
        require("df", df > 0, "positive")
        return 2 * self._gamma(shape, df / 2 + self._invert("poisson", shape, nonc / 2))

    def random(
        self, size: Size = None, dtype: DTypeLike = np.float64, out: Values = None
    ) -> Values:
        """Uniform numbers between 0 and 1."""
        return self._floats(self._next(self._shape_for(size, out), None), dtype, out, 1 - 2**-24)

    def uniform(self, low: ArrayLike = 0.0, high: ArrayLike = 1.0, size: Size = None) -> Values:
        """Uniform numbers between `low` and `high`."""
        shape, a, b = self._prepare(size, low=low, high=high)
        require("high", b >= a, "at least low")
        if type(a) in (float, int) and type(b) in (float, int):
            width = b - a
        else:
            with np.errstate(all="ignore"):
                # The difference of two of NumPy's integers could wrap around.
                width = b * 1.0 - a
        require("high - low", width < math.inf, "finite")
        return placed(self._next(shape, None), width, a)

    def standard_normal(
        self, size: Size = None, dtype: DTypeLike = np.float64, out: Values = None
    ) -> Values:
        """Normal numbers with mean 0 and variance 1."""
        return self._floats(self._next(self._shape_for(size, out), NORMAL), dtype, out)

    def normal(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, size: Size = None) -> Values:
        """Normal numbers with this mean and standard deviation."""
        shape, mean, deviation = self._prepare(size, loc=loc, scale=scale)
        return placed(self._next(shape, NORMAL), deviation, mean)

    def lognormal(self, mean: ArrayLike = 0.0, sigma: ArrayLike = 1.0, size: Size = None) -> Values:
        """Numbers whose logarithms have this mean and standard deviation."""
        return np.exp(self.normal(mean, sigma, size))

    def standard_exponential(
        self,
        size: Size = None,
        dtype: DTypeLike = np.float64,
        method: str = "zig",
        out: Values = None,
    ) -> Values:
        """Exponential numbers with mean 1. They come by inversion, whatever the `method`."""
        return self._floats(self._next(self._shape_for(size, out), EXPONENTIAL), dtype, out)

    def exponential(self, scale: ArrayLike = 1.0, size: Size = None) -> Values:
        """Exponential numbers with this mean."""
        shape, mean = self._prepare(size, scale=scale)
        return placed(self._next(shape, EXPONENTIAL), mean)

    def standard_gamma(
        self, shape: ArrayLike, size: Size = None, dtype: DTypeLike = np.float64, out: Values = None
    ) -> Values:
        """Gamma numbers with the scale 1."""
        size = out.shape if size is None and out is not None else size
        return self._floats(self._gamma(*self._prepare(size, shape=shape)), dtype, out)

    def gamma(self, shape: ArrayLike, scale: ArrayLike = 1.0, size: Size = None) -> Values:
        """Gamma numbers. A shape of 0 gives 0."""
        whole_shape, a, unit = self._prepare(size, shape=shape, scale=scale)
        return placed(self._gamma(whole_shape, a), unit)

    def chisquare(self, df: ArrayLike, size: Size = None) -> Values:
        """Chi-square numbers."""
        return self._invert("chi_squared", *self._prepare(size, df=df))

    def noncentral_chisquare(self, df: ArrayLike, nonc: ArrayLike, size: Size = None) -> Values:
        """Noncentral chi-square numbers, from two coordinates each."""
        return self._noncentral(*self._prepare(size, df=df, nonc=nonc))

    def f(self, dfnum: ArrayLike, dfden: ArrayLike, size: Size = None) -> Values:
        """Numbers from Fisher's F."""
        return self._invert("fisher_f", *self._prepare(size, dfnum=dfnum, dfden=dfden))

    def noncentral_f(
        self, dfnum: ArrayLike, dfden: ArrayLike, nonc: ArrayLike, size: Size = None
    ) -> Values:
        """Noncentral F numbers, from three coordinates each."""
        shape, above, below, shift = self._prepare(size, dfnum=dfnum, dfden=dfden, nonc=nonc)
        numerator = self._noncentral(shape, above, shift) / above
        return np.divide(numerator * below, self._invert("chi_squared", shape, below))

    def beta(self, a: ArrayLike, b: ArrayLike, size: Size = None) -> Values:
        """Beta numbers."""
        return self._invert("beta", *self._prepare(size, a=a, b=b))

    def power(self, a: ArrayLike, size: Size = None) -> Values:
        """Numbers between 0 and 1 whose distribution function is x**a."""
        return self._invert("beta", *self._prepare(size, a=a), 1.0)

    def standard_t(self, df: ArrayLike, size: Size = None) -> Values:
        """Numbers from Student's t."""
        return self._invert("student_t", *self._prepare(size, df=df))

    def standard_cauchy(self, size: Size = None) -> Values:
        """Cauchy numbers."""
        return self._invert("cauchy", *self._prepare(size), 0.0, 1.0)

    def _located(self, name: str, loc: ArrayLike, scale: ArrayLike, size: Size) -> Values:
        shape, location, unit = self._prepare(size, loc=loc, scale=scale)
        return placed(self._next(shape, compiled(name, (0.0, 1.0))), unit, location)

    def gumbel(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, size: Size = None) -> Values:
        """Numbers from Gumbel's distribution of maxima."""
        return self._located("gumbel", loc, scale, size)

    def laplace(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, size: Size = None) -> Values:
        """Laplace numbers."""
        return self._located("laplace", loc, scale, size)

    def logistic(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, size: Size = None) -> Values:
        """Logistic numbers."""
        return self._located("logistic", loc, scale, size)

    def rayleigh(self, scale: ArrayLike = 1.0, size: Size = None) -> Values:
        """Rayleigh numbers."""
        shape, mode = self._prepare(size, scale=scale)
        return placed(self._next(shape, compiled("rayleigh", (1.0,))), mode)

    def pareto(self, a: ArrayLike, size: Size = None) -> Values:
        """Pareto numbers less 1, which start at 0."""
        shape, power = self._prepare(size, a=a)
        if np.any(power > STEEP_PARETO) and np.all(power > 0):
            return np.expm1(self._next(shape, EXPONENTIAL) / power)
        return self._invert("pareto", shape, power, 1.0) - 1

    def weibull(self, a: ArrayLike, size: Size = None) -> Values:
        """Weibull numbers with the scale 1. A shape of 0 gives 0."""
        shape, power = self._prepare(size, a=a)
        return (power != 0) * self._invert("weibull", shape, power + (power == 0), 1.0)

    def triangular(
        self, left: ArrayLike, mode: ArrayLike, right: ArrayLike, size: Size = None
    ) -> Values:
        """Triangular numbers."""
        return self._invert("triangular", *self._prepare(size, left=left, mode=mode, right=right))

    def wald(self, mean: ArrayLike, scale: ArrayLike, size: Size = None) -> Values:
        """Inverse Gaussian numbers."""
        return self._invert("wald", *self._prepare(size, mean=mean, scale=scale))

    def vonmises(self, mu: ArrayLike, kappa: ArrayLike, size: Size = None) -> Values:
        """Angles from von Mises' distribution. They are independent draws."""
        shape, center, concentration = self._prepare(size, mu=mu, kappa=kappa)
        return self._by_numpy("vonmises", center, concentration, shape or None)

    def poisson(self, lam: ArrayLike = 1.0, size: Size = None) -> Values:
        """Poisson counts with this mean. Above 1e12 they are independent draws."""
        shape, mean = self._prepare(size, lam=lam)
        if np.any(mean > LARGEST_COUNT):
            return self._by_numpy("poisson", mean, shape or None)
        return whole(self._invert("poisson", shape, mean))

    def binomial(self, n: ArrayLike, p: ArrayLike, size: Size = None) -> Values:
        """Counts of successes in `n` trials. Above 1e12 trials they are independent draws."""
        return self._binomial(*self._prepare(size, n=n, p=p))

    def negative_binomial(self, n: ArrayLike, p: ArrayLike, size: Size = None) -> Values:
        """Counts of failures before `n` successes."""
        return whole(self._invert("negative_binomial", *self._prepare(size, n=n, p=p)))

    def geometric(self, p: ArrayLike, size: Size = None) -> Values:
        """Counts of trials up to the first success."""
        return whole(self._invert("geometric", *self._prepare(size, p=p)))

    def hypergeometric(
        self, ngood: ArrayLike, nbad: ArrayLike, nsample: ArrayLike, size: Size = None
    ) -> Values:
        """Counts of good items in a sample without replacement."""
        prepared = self._prepare(size, ngood=ngood, nbad=nbad, nsample=nsample)
        return whole(self._invert("hypergeometric", *prepared))

    def logseries(self, p: ArrayLike, size: Size = None) -> Values:
        """Counts from the logarithmic series: geometric ones, whose probability is (1 - p)**u."""
        shape, ratio = self._prepare(size, p=p)
        require("p", (ratio >= 0) & (ratio < 1), "at least 0 and below 1")
        return whole(self._invert("geometric", shape, (1 - ratio) ** self._next(shape, None)))

    def zipf(self, a: ArrayLike, size: Size = None) -> Values:
        """Counts from Zipf's distribution. They are independent draws."""
        shape, power = self._prepare(size, a=a)
        return self._by_numpy("zipf", power, shape or None)

    def integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None = None,
        size: Size = None,
        dtype: DTypeLike = np.int64,
        endpoint: bool = False,
    ) -> Values:
        """Integers from `low` up to `high`, or from 0 up to `low`.

        If there are over 2**32 of them, they are independent draws.
        """
        shape, a, b = self._prepare(
            size, low=0 if high is None else low, high=low if high is None else high
        )
        # NumPy rounds both ends towards 0.
        first = np.trunc(a * 1.0)
        last = np.trunc(b * 1.0)
        span = last + endpoint - first
        if np.any((span > 2**32) | (np.abs(first) >= 2**52)):
            return self._by_numpy("integers", a, b, shape or None, dtype, endpoint)
        require("high", 0 in shape or span >= 1, "above low")
        exact = first + np.minimum(np.floor(self._next_for_picking(shape, span) * span), span - 1)
        cast = exact.astype(np.int64).astype(dtype)
        require("dtype", cast == exact, "able to hold the integers")
        return cast.item() if not shape and dtype in (int, bool) else cast
