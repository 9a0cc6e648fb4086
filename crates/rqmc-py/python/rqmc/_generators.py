"""Real NumPy generators, whose every call has NumPy's shape and type."""

from __future__ import annotations

import functools
import math
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _rust
from ._draws import check_draws
from ._errors import RQMCError
from ._laws import Laws, Shape, Size, Values, sized
from ._options import Array, Options, Sampling, SeedLike, count, to_sampling, to_seed, warn
from ._state import NUMPYS_STATE, PCG64
from ._usage import Usage
from ._vectors import VectorLaws, check_chances

if TYPE_CHECKING:
    from typing_extensions import Unpack

# NumPy's uniform numbers can be 0, whose quantile may be infinite.
LEAST_UNIFORM = 2.0**-54


class _Ordinary(VectorLaws, np.random.Generator):  # type: ignore[misc]
    """Permutations and the like come from NumPy, and are independent draws."""

    def __init__(self, bits: np.random.BitGenerator) -> None:
        own = PCG64.of(self, bits)
        np.random.Generator.__init__(self, own)
        self._plain = np.random.Generator(own)

    def _position(self) -> dict[str, int]:
        raise NotImplementedError

    def _move_to(self, position: Mapping[str, int] | None) -> None:
        raise NotImplementedError

    def _count_independent(self, draws: int) -> None:
        """Takes note of draws that NumPy has made."""
        raise NotImplementedError

    def _by_numpy(self, method: str, /, *arguments: object, **keywords: object) -> Values:
        values = getattr(self._plain, method)(*arguments, **keywords)
        self._count_independent(np.size(values))
        return values

    def permutation(self, x: Values, axis: int = 0) -> Values:
        """`x` or `range(x)` in a random order."""
        values = self._plain.permutation(x, axis)
        self._count_independent(values.shape[axis])
        return values

    def permuted(self, x: Values, *, axis: int | None = None, out: Values = None) -> Values:
        """`x`, with each of its slices along `axis` in a random order."""
        return self._by_numpy("permuted", x, axis=axis, out=out)

    def shuffle(self, x: Values, axis: int = 0) -> None:
        """Puts `x` in a random order, in place."""
        self._plain.shuffle(x, axis)
        self._count_independent(x.shape[axis] if isinstance(x, np.ndarray) else len(x))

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
            picks = self._plain.choice(a, size, replace, p, axis, shuffle)
            self._count_independent(math.prod(sized(size, [])))
            return picks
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
        return self._by_numpy("multivariate_normal", *arguments, method=method)


def _or_by_numpy(method: Callable[..., Values]) -> Callable[..., Values]:
    """The method, with NumPy's to take over where ours refuses the arguments.

    NumPy takes some that our quantiles do not, such as a shape of 1e300 or NaN.
    """

    @functools.wraps(method)
    def draw(self: _Ordinary, *arguments: object, **keywords: object) -> Values:
        try:
            return method(self, *arguments, **keywords)
        except RQMCError as refused:
            try:
                return self._by_numpy(method.__name__, *arguments, **keywords)
            except (TypeError, ValueError):
                raise refused from None

    return draw


# These have no parameters to refuse, and a scalar draw notices the cost of another call.
WITHOUT_PARAMETERS = ("random", "standard_normal", "standard_exponential", "standard_cauchy")

for _name in {*vars(Laws), *vars(VectorLaws), "choice"}:
    if not _name.startswith("_") and _name not in WITHOUT_PARAMETERS:
        setattr(_Ordinary, _name, _or_by_numpy(getattr(_Ordinary, _name)))


class OneRun(_Ordinary):
    """The `rng` of a model that does one run at a time. It hands out one point."""

    def __init__(self) -> None:
        super().__init__(np.random.PCG64(0))
        self._point: list[float] = []
        self._used = 0
        # The most coordinates that this run had taken before it restored a state.
        self._used_before = 0

    @property
    def _most_used(self) -> int:
        return max(self._used, self._used_before)

    def _position(self) -> dict[str, int]:
        return {"coordinates": self._used}

    def _move_to(self, position: Mapping[str, int] | None) -> None:
        if position is not None:
            self._used_before = self._most_used
            self._used = count("the state's coordinates", position["coordinates"], 48)

    def _count_independent(self, draws: int) -> None:
        # NumPy must not take over in a loop that never ends.
        check_draws(self._used)

    def _begin(self, point: Array) -> None:
        """Independent draws come from the point too, so that a run depends on its point alone."""
        self._point = point.tolist()
        self._used = self._used_before = 0
        # An odd multiplier spreads the digits of the coordinates over the whole state.
        digits = (int(self._point[0] * 2**53) << 53) + int(self._point[-1] * 2**53)
        spread = digits * 0x9E3779B97F4A7C15F39CC0605CEDC835 % 2**128
        words = {"state": spread, "inc": 2 * digits + 1}
        state = {"bit_generator": "PCG64", "state": words, "has_uint32": 0, "uinteger": 0}
        NUMPYS_STATE.__set__(self.bit_generator, state)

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


@dataclass(frozen=True)
class Turn:
    """How `adapt` moves the normal scores of each run, as Rust reads it."""

    rotation: str | None
    shift: Sequence[float] = ()


@dataclass(frozen=True)
class Recipe:
    """What decides a generator's points."""

    sampling: Sampling
    runs: int
    seed: int
    replicate: int = 0
    # The number of the change that a check of `repeat` makes to the draws.
    variation: int = 0
    turn: Turn | None = None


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
        self._usage = usage
        self._used = used
        self._follow(recipe)

    def _follow(self, recipe: Recipe) -> None:
        place = (recipe.seed, recipe.replicate)
        self._stream = _rust.Stream(
            recipe.sampling, recipe.runs, place, recipe.variation, recipe.turn
        )
        self._recipe = recipe

    def __reduce__(self) -> tuple[Any, ...]:
        return Generator, (self._recipe, Usage(self.runs), self.bit_generator, self._used)

    def __repr__(self) -> str:
        return f"rqmc.default_rng({self._recipe.seed}, runs={self.runs})"

    __str__ = __repr__

    @property
    def runs(self) -> int:
        """The length of the axis along the points."""
        return self._recipe.runs

    def _position(self) -> dict[str, int]:
        recipe = self._recipe
        return {"seed": recipe.seed, "replicate": recipe.replicate, "coordinates": self._used}

    def _move_to(self, position: Mapping[str, int] | None) -> None:
        if position is None:
            # The same state must always lead to the same draws, so it chooses the points.
            words = NUMPYS_STATE.__get__(self.bit_generator)["state"]
            position = {"seed": any_seed([words["state"], words["inc"]])}
        # The state of a `OneRun` has only its coordinates.
        seed = count("the state's seed", position.get("seed", self._recipe.seed))
        replicate = count("the state's replicate", position.get("replicate", 0), 32)
        self._used = count("the state's coordinates", position.get("coordinates", 0), 48)
        if (seed, replicate) != (self._recipe.seed, self._recipe.replicate):
            self._follow(replace(self._recipe, seed=seed, replicate=replicate))

    def _count_independent(self, draws: int) -> None:
        self._usage.count(0, draws)

    def _axes_of_runs(self, shape: Shape) -> int:
        # With one run, every axis of length 1 would do.
        return min(shape.count(self._recipe.runs), self._recipe.runs)

    def _take_coordinates(self, draws: int) -> int:
        """Returns the first of the coordinates that so many draws take."""
        with self.bit_generator.lock:
            first = self._used
            self._used += draws // self.runs
        return first

    def _next(self, shape: Shape, law: _rust.Distribution | None, event: Shape = ()) -> Values:
        axes = self._axes_of_runs(shape) if shape else 0
        draws = math.prod(shape + event)
        if axes > 1:
            self._usage.note_ambiguous(shape)
        if axes != 1 or draws == 0:
            self._usage.count(0, draws)
            return self._independent_draws(shape + event, law)
        self._usage.count(draws, 0)
        values = np.empty(shape + event)
        inner = math.prod(values.shape[shape.index(self.runs) + 1 :])
        exhausted_at = self._stream.fill(values, self._take_coordinates(draws), inner, law)
        if exhausted_at is not None:
            self._usage.note_exhausted(exhausted_at)
        return values

    def _next_for_picking(self, shape: Shape, items: Values) -> Values:
        """Along the points, picking `runs` times from `runs` items would give each of them once.

        That would make every resample of a bootstrap equal, so such picks are independent.
        """
        if self._axes_of_runs(shape) != 1 or self.runs == 1 or not np.any(items == self.runs):
            return self._next(shape, None)
        self._usage.has_resampled = True
        self._usage.count(0, math.prod(shape))
        # Later draws have the coordinates that they would have had.
        self._take_coordinates(math.prod(shape))
        return self._independent_draws(shape, None)

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        """Independent generators with as many runs, each with points of its own."""
        # What `adapt` has learnt is about this generator's own coordinates.
        recipe = replace(self._recipe, replicate=0, turn=None)
        children = [
            Generator(replace(recipe, seed=to_seed(bits)), self._usage, bits)
            for bits in self.bit_generator.spawn(n_children)
        ]
        for child in children:
            # The warning about independent draws waits until the last of them is gone.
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

    Each run has the right law, so a mean over the runs is unbiased. But the runs are not
    independent of each other. Their largest value and their percentiles have other laws than with
    NumPy's generator, and a script must not use that axis as a sample of data, or as time. Its own
    error bar, from the spread of the runs, is Monte Carlo's and far too wide. `repeat` gives the
    right one, and checks for those faults.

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
    weakref.finalize(rng, usage.warn_at_the_end)
    return rng
