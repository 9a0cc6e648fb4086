from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from . import _rust
from ._estimate import Estimate, from_report
from ._functions import Callback, Function
from ._inputs import Inputs
from ._options import (
    Array,
    Options,
    Plan,
    SeedLike,
    count,
    real_array,
    sampler,
    to_sampling,
    to_seed,
)

if TYPE_CHECKING:
    from typing_extensions import Unpack


def density(
    f: Callable[[Array], ArrayLike],
    at: ArrayLike,
    dim: int | None = None,
    n: int = 2**12,
    replicates: int = 10,
    seed: SeedLike = None,
    *,
    inputs: Inputs = None,
    rises_in: int = 0,
    output: int = 0,
    level: float = 0.95,
    **options: Unpack[Options],
) -> Estimate:
    """The density of an output of `f` at each of `at`, by conditioning on all inputs but one.

    It has no bandwidth and no bias, and takes 36 evaluations a point for each of `at`.

    Args:
        at: The values of the output at which to find its density.
        rises_in: An input, counted from 0, in which the output always rises.
        output: The output, if `f` has several.

    The other arguments are those of `integrate`.

    Example:
        >>> normal = rqmc.Distribution("normal", 0, 1)
        >>> found = rqmc.density(lambda z: z.sum(axis=1), 0.0, 2, inputs=normal, seed=7)
        >>> round(found.mean, 4)  # 1 / sqrt(4 pi)
        0.2821
    """
    plan, places = Plan(n, replicates, to_seed(seed), level), real_array("at", at)
    function = Function.of(f, dim, inputs).learn()
    report = _rust.density(
        Callback.of(function),
        plan,
        sampler(to_sampling(**options), max(function.dim - 1, 1), plan.n),
        count("output", output),
        count("rises_in", rises_in),
        places.ravel().tolist(),
    )
    return from_report(
        {**report, "evaluations": report["evaluations"] + function.learnt.trials}, places.shape
    )
