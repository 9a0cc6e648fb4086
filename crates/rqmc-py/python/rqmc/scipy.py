"""Engines for `scipy.stats.qmc`, with its arguments and its order of points.

`from rqmc.scipy import Sobol` is the only change. Unscrambled points equal SciPy's. Scrambled ones
have the same distribution, and for a whole-number seed are those of `rqmc.points`.
The rest of `scipy.stats.qmc` is here too, so `from rqmc import scipy as qmc` also works.
"""

from __future__ import annotations

import copy
import numbers
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from scipy.stats import qmc

from ._errors import RQMCError
from ._options import Array, Notice, Options, SeedLike, count, sampler, to_sampling, to_seed, warn

if TYPE_CHECKING:
    from typing import Self

__all__ = ["Faure", "Halton", "Kronecker", "Lattice", "Niederreiter", "Sobol"]


def __getattr__(name: str) -> object:
    if name.startswith("_"):
        raise AttributeError(f"module 'rqmc.scipy' has no attribute {name!r}")
    return getattr(qmc, name)


class _Engine(qmc.QMCEngine):  # type: ignore[misc]
    _OPTIONS: ClassVar[Options]
    num_generated: int
    rng: np.random.Generator | np.random.RandomState

    def __init__(
        self,
        d: int,
        *,
        scramble: bool = True,
        optimization: str | None = None,
        rng: SeedLike = None,
        seed: SeedLike = None,
    ) -> None:
        if rng is not None and seed is not None:
            raise TypeError("give either rng or seed, and not both")
        given = seed if rng is None else rng
        is_number = isinstance(given, numbers.Integral) and 0 <= int(given) < 2**64
        if not isinstance(given, np.random.RandomState):
            given = given if is_number else np.random.default_rng(given)
        # SciPy's older name for it takes every form in every version.
        super().__init__(d, optimization=optimization, seed=given)
        self.scramble = scramble
        self._seed = to_seed(given if is_number else self.rng)
        if isinstance(self.rng, np.random.RandomState):
            # `qmc_quad` spawns from this, which the older generators cannot do.
            self.rng = np.random.default_rng(self._seed)
            self.rng_seed = copy.deepcopy(self.rng)
        # `qmc_quad` makes its replicates from these.
        self._init_quad = {"d": d, "scramble": True, "optimization": optimization}
        self._sampling = replace(
            to_sampling(**self._OPTIONS), randomize=None if scramble else "none"
        )
        self._check(0)

    def _check(self, n: int) -> list[Notice]:
        """The warnings about the next `n` points, which must exist."""
        return sampler(self._sampling, self.d or 1, None).check(self.num_generated, count("n", n))

    def _random(self, n: int = 1, *, workers: int = 1) -> Array:
        warnings, out = self._check(n), np.empty((n, self.d))
        if self.num_generated == 0:
            warn(warnings)
        if out.size:
            sampler(self._sampling, self.d, None).fill(
                out, (self._seed, 0, self.num_generated), None
            )
        return out

    def fast_forward(self, n: int) -> Self:
        """Skips `n` points, at once."""
        self._check(n)
        self.num_generated += int(n)
        return self

    def __repr__(self) -> str:
        return f"{type(self).__name__}(d={self.d}, scramble={self.scramble}, rng={self._seed})"


class _Binary(_Engine):
    def random_base2(self, m: int) -> Array:
        """The next 2**m points. With those before them, they must number a power of 2."""
        total = self.num_generated + 2 ** count("m", m, 6)
        if total & (total - 1):
            raise RQMCError(
                f"2**{m} more points make {total}, which is no power of 2; use `random`"
            )
        points: Array = self.random(2**m)
        return points


class Sobol(_Binary):
    """Sobol' points in Gray order, with the linear matrix scramble and a digital shift.

    Args:
        d: The number of coordinates.
        scramble: Whether to randomize the points.
        bits: Limits the number of points to 2**bits, which is 2**52 by default. They always have 52
            bits.
        optimization: One of SciPy's ways to improve a sample after it is drawn.
        rng: A whole number, or a NumPy generator to take a seed from.
        seed: SciPy's older name for `rng`.

    Example:
        >>> rqmc.scipy.Sobol(2, scramble=False).random(4)[-1]
        array([0.25, 0.75])
    """

    MAXDIM: ClassVar[int] = 21201
    _OPTIONS: ClassVar[Options] = {"method": "sobol", "order": "gray"}

    def __init__(
        self,
        d: int,
        *,
        scramble: bool = True,
        bits: int | None = None,
        optimization: str | None = None,
        rng: SeedLike = None,
        seed: SeedLike = None,
    ) -> None:
        self.bits = 52 if bits is None else count("bits", bits)
        if self.bits > 64:
            raise RQMCError(f"bits is {bits}, and can be at most 64")
        self.maxn = 2 ** min(self.bits, 52)
        super().__init__(d, scramble=scramble, optimization=optimization, rng=rng, seed=seed)
        self._init_quad["bits"] = bits

    def _check(self, n: int) -> list[Notice]:
        if self.num_generated + count("n", n) > self.maxn:
            raise RQMCError(f"there are at most 2**{min(self.bits, 52)} points, which `bits` sets")
        return super()._check(n)


class Halton(_Engine):
    """Halton points, with a random permutation of each digit.

    The arguments are those of `scipy.Sobol`.

    Example:
        >>> rqmc.scipy.Halton(2, rng=7).random(6).shape
        (6, 2)
    """

    _OPTIONS: ClassVar[Options] = {"method": "halton"}


class Faure(_Engine):
    """Faure points in the least prime base from `d` on, with the linear matrix scramble.

    The arguments are those of `scipy.Sobol`.

    Example:
        >>> rqmc.scipy.Faure(2, rng=7).random(4).shape
        (4, 2)
    """

    _OPTIONS: ClassVar[Options] = {"method": "faure"}


class Niederreiter(_Binary):
    """Niederreiter points in base 2, with the linear matrix scramble.

    The arguments are those of `scipy.Sobol`.

    Example:
        >>> rqmc.scipy.Niederreiter(2, rng=7).random(4).shape
        (4, 2)
    """

    _OPTIONS: ClassVar[Options] = {"method": "niederreiter"}


class Lattice(_Binary):
    """The built-in lattice, with a random shift: up to 2**22 points in 1024 dimensions.

    The arguments are those of `scipy.Sobol`.

    Example:
        >>> rqmc.scipy.Lattice(2, rng=7).random(4).shape
        (4, 2)
    """

    _OPTIONS: ClassVar[Options] = {"method": "lattice"}


class Kronecker(_Engine):
    """Multiples of the roots of the primes, with a random shift.

    The arguments are those of `scipy.Sobol`.

    Example:
        >>> rqmc.scipy.Kronecker(2, rng=7).random(6).shape
        (6, 2)
    """

    _OPTIONS: ClassVar[Options] = {"method": "kronecker"}
