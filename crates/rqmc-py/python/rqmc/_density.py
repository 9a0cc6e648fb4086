"""The density of an output, by conditioning."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ._checkpoint import PathLike
from ._estimate import Estimate
from ._functions import Function
from ._inputs import Inputs
from ._options import Array, Options, SeedLike, real_array
from ._progress import Watcher
from ._reports import to_estimate
from ._study import Call
from ._values import Form, Result

if TYPE_CHECKING:
    from typing_extensions import Unpack


def density(
    f: Callable[[Array], Result],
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
    guards: str = "values",
    antithetic: bool = False,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | Watcher = False,
    **options: Unpack[Options],
) -> Estimate:
    """The density of an output of `f` at each of `at`, by conditioning on all inputs but one.

    It has no bandwidth and no bias, and takes 36 evaluations a point for each of `at`.

    Args:
        at: The values of the output at which to find its density.
        rises_in: An input, counted from 0, in which the output always rises.
        output: The output, if `f` has several.
        guards: By default there is no probe, since a conditional density seldom has a jump.

    The other arguments are those of `integrate`.

    Example:
        >>> normal = rqmc.Distribution("normal", 0, 1)
        >>> found = rqmc.density(lambda z: z.sum(axis=1), 0.0, 2, inputs=normal, seed=7)
        >>> round(found.mean, 4)  # 1 / sqrt(4 pi)
        0.2821
    """
    call = Call.of("density", locals(), "f", "dim", "inputs")
    found = call.run(Function.of(f, dim, inputs, call.limits))
    if call.combine is None:
        found.figures = Form(real_array("at", at).shape)
    return to_estimate(call, found)
