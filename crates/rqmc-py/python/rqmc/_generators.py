"""Real NumPy generators, whose every call has NumPy's shape and type."""

from __future__ import annotations

import math
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _rust
from ._draws import check_draws
from ._errors import RQMCError
from ._laws import Shape, Size, Values
from ._options import Array, Notice, Options, Sampling, SeedLike, count, to_sampling, to_seed, warn
from ._vectors import VectorLaws, check_chances

if TYPE_CHECKING:
    from typing_extensions import Unpack

# NumPy's uniform numbers can be 0, whose quantile may be infinite.
LEAST_UNIFORM = 2.0**-54


class _Ordinary(VectorLaws, np.random.Generator):  # type: ignore[misc]
    """Permutations, `bytes` and the like are inherited from NumPy, and are independent draws."""

    def __init__(self, bit_generator: np.random.BitGenerator) -> None:
        np.random.Generator.__init__(self, bit_generator)
        self._plain = np.random.Generator(bit_generator)

    def _independent(self) -> np.random.Generator:
        return self._plain

    def _independent_draws(self, shape: Shape, law: _rust.Distribution | None) -> Values:
        if not shape:
            u = self._plain.random() or LEAST_UNIFORM
            return u if law is None else law.quantile(u)
        values = self._plain.random(shape)
        np.maximum(values, LEAST_UNIFORM, out=values)
        if law is not None:
            law.invert(values)
        return values

    def choice(  # type: ignore[override]
        self,
        a: Values,
        size: Size = None,
        replace: bool = True,
        p: Values = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Values:
        """Items of `a` or of `range(a)`. Without replacement, they are independent draws."""
        items = np.asarray(a)
        is_count = items.ndim == 0 and items.dtype.kind in "iu"
        length = int(items) if is_count else items.shape[axis] if items.ndim else 0
        if not replace or length <= 0 or np.ndim(p) > 1:
            # NumPy also names what is wrong with the arguments.
            return self._plain.choice(a, size, replace, p, axis, shuffle)
        if p is None:
            places = self.integers(length, size=size)
        else:
            shape, chances = self._prepare(size, "p", p=p)
            check_chances(chances, length)
            places = self._places(shape, chances)
        if is_count:
            return int(places) if size is None else places
        return items.take(places, axis=axis)

    def multivariate_normal(  # type: ignore[override]
        self,
        mean: ArrayLike,
        cov: ArrayLike,
        size: Size = None,
        check_valid: str = "warn",
        tol: float = 1e-8,
        *,
        method: str = "svd",
    ) -> Values:
        """Normal vectors. If `cov` is not a covariance that we can factor, NumPy draws them."""
        arguments: Any = (mean, cov, size, check_valid, tol)
        if np.ndim(mean) == 1:
            try:
                return super().multivariate_normal(*arguments, method=method)
            except ValueError:
                pass
        plain: Any = self._plain
        return plain.multivariate_normal(*arguments, method=method)


class OneRun(_Ordinary):
    """The `rng` of a model that does one run at a time. It hands out one point."""

    def __init__(self) -> None:
        super().__init__(np.random.PCG64(0))
        self._point: list[float] = []
        self._used = 0

    def _begin(self, point: Array) -> None:
        """Independent draws come from the point too, so that a run depends on its point alone."""
        self._point, self._used = point.tolist(), 0
        # An odd multiplier spreads the digits of the coordinates over the whole state.
        digits = (int(self._point[0] * 2**53) << 53) + int(self._point[-1] * 2**53)
        state = digits * 0x9E3779B97F4A7C15F39CC0605CEDC835 % 2**128
        self.bit_generator.state = {
            "bit_generator": "PCG64",
            "state": {"state": state, "inc": 2 * digits + 1},
            "has_uint32": 0,
            "uinteger": 0,
        }

    def _next(self, shape: Shape, law: _rust.Distribution | None, event: Shape = ()) -> Values:
        first, shape = self._used, shape + event
        self._used += math.prod(shape)
        if first >= len(self._point):
            check_draws(self._used)
            return self._independent_draws(shape, law)
        if not shape:
            return self._point[first] if law is None else law.quantile(self._point[first])
        own = self._point[first : self._used]
        rest = self._independent_draws((self._used - first - len(own),), None)
        values = np.concatenate([own, rest]).reshape(shape)
        if law is not None:
            law.invert(values)
        return values

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        """Generators that go on with this run's coordinates."""
        return [self] * n_children


@dataclass
class Usage:
    """What a script has done with a generator and its children."""

    runs: int
    has_drawn: bool = False
    has_used_points: bool = False
    ambiguous: set[Shape] = field(default_factory=set)
    # Whether a warning is raised at once. `repeat` collects them instead.
    is_loud: bool = True

    def about(self, shape: Shape) -> Notice:
        return (
            "ambiguous_shape",
            f"the shape {shape} has several axes of length runs = {self.runs}, so that draw is "
            "plain Monte Carlo; take another number of runs",
        )

    def unused(self) -> Notice:
        return (
            "no_axis_of_runs",
            f"no draw had an axis of length runs = {self.runs}, so all were plain Monte Carlo; "
            "draw for all runs at once, or use simulate(model, vectorized=False)",
        )

    def warn_if_unused(self) -> None:
        if self.has_drawn and not self.has_used_points:
            self.has_drawn = False
            warn([self.unused()])


@dataclass(frozen=True)
class Recipe:
    """What decides a generator's points."""

    sampling: Sampling
    runs: int
    seed: int
    replicate: int = 0
    nudge: float = 0.0


class Generator(_Ordinary):
    """A generator whose draws along an axis of length `runs` are coordinates of RQMC points."""

    def __init__(
        self,
        recipe: Recipe,
        usage: Usage,
        bits: np.random.BitGenerator | None = None,
        used: int = 0,
    ) -> None:
        if bits is None:
            bits = np.random.PCG64(np.random.SeedSequence([recipe.seed, recipe.replicate, 1]))
        super().__init__(bits)
        self._recipe, self._usage, self._used = recipe, usage, used
        place = (recipe.seed, recipe.replicate)
        self._stream = _rust.Stream(recipe.sampling, recipe.runs, place, recipe.nudge)

    def __reduce__(self) -> tuple[Any, ...]:
        return Generator, (self._recipe, Usage(self.runs), self.bit_generator, self._used)

    def __repr__(self) -> str:
        return f"rqmc.default_rng({self._recipe.seed}, runs={self.runs})"

    __str__ = __repr__

    @property
    def runs(self) -> int:
        """The length of the axis along the points."""
        return self._recipe.runs

    def _next(self, shape: Shape, law: _rust.Distribution | None, event: Shape = ()) -> Values:
        runs, usage = self._recipe.runs, self._usage
        usage.has_drawn = True
        # With one run, every axis of length 1 would do.
        axes = min(shape.count(runs), runs)
        if axes > 1 and shape not in usage.ambiguous:
            usage.ambiguous.add(shape)
            warn([usage.about(shape)] if usage.is_loud else [])
        if axes != 1 or 0 in shape + event:
            return self._independent_draws(shape + event, law)
        values = np.empty(shape + event)
        with self.bit_generator.lock:
            first = self._used
            self._used += values.size // runs
        self._stream.fill(values, first, math.prod(values.shape[shape.index(runs) + 1 :]), law)
        usage.has_used_points = True
        return values

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        """Independent generators with as many runs, each with points of its own."""
        sampling, nudge = self._recipe.sampling, self._recipe.nudge
        children = [
            Generator(Recipe(sampling, self.runs, to_seed(bits), 0, nudge), self._usage, bits)
            for bits in self.bit_generator.spawn(n_children)
        ]
        for child in children:
            # The warning about an unused axis waits until the last of them is gone.
            child._parent = self  # type: ignore[attr-defined]
        return list(children)


def count_runs(runs: int) -> int:
    if (found := count("runs", runs, 32)) == 0:
        raise RQMCError("runs is 0, and must be at least 1")
    return found


def any_seed(seed: SeedLike | Sequence[int]) -> int:
    """A seed from anything that NumPy's `default_rng` takes."""
    is_long = isinstance(seed, Sequence | np.ndarray) or isinstance(seed, int) and seed >= 2**64
    return to_seed(np.random.SeedSequence(seed) if is_long else seed)  # type: ignore[arg-type]


def default_rng(
    seed: SeedLike | Sequence[int] = None, *, runs: int, **options: Unpack[Options]
) -> np.random.Generator:
    """A `numpy.random.Generator` for a script that does `runs` runs at once.

    In each draw, the axis of length `runs` lies along the points, and every other entry takes the
    next coordinate. A draw with no such axis is an ordinary independent one.

    The runs are not independent of each other. A statistic of all of them is sound, but a script
    must not pair one run with the next, or use that axis as time. Its own error bar, from the
    spread of the runs, is Monte Carlo's and far too wide: `repeat` gives the right one.

    Args:
        seed: Any seed that NumPy takes. By default one is drawn from the system.
        runs: The number of runs. Keep it a power of 2.
        options: `method`, `randomize` and the other keywords of `points`.

    Example:
        >>> rng = rqmc.default_rng(7, runs=4096)
        >>> round(float(np.exp(rng.uniform(size=4096)).mean()), 4)
        1.7183
    """
    usage = Usage(count_runs(runs))
    rng = Generator(Recipe(to_sampling(**options), usage.runs, any_seed(seed)), usage)
    warn(rng._stream.check())
    weakref.finalize(rng, usage.warn_if_unused)
    return rng
