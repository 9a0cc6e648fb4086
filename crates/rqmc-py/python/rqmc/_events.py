"""The probability of a rare event."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from typing import TYPE_CHECKING

from ._checkpoint import PathLike
from ._estimate import Estimate
from ._functions import Function
from ._inputs import Inputs
from ._keywords import PROBE, STOP
from ._options import Array, Options, SeedLike
from ._progress import Watcher
from ._reports import to_probability
from ._study import Call
from ._values import Result

if TYPE_CHECKING:
    from typing_extensions import Unpack


def probability(
    g: Callable[[Array], Result],
    dim: int | None = None,
    n: int | None = None,
    replicates: int = 10,
    seed: SeedLike = None,
    *,
    inputs: Inputs = None,
    event: str | None = None,
    level: float = 0.95,
    abs_tol: float | None = None,
    rel_tol: float | None = None,
    max_n: int | None = None,
    max_replicates: int | None = None,
    guards: str = PROBE,
    antithetic: bool = False,
    on_failure: str = STOP,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | Watcher = False,
    **options: Unpack[Options],
) -> Estimate:
    """The probability that `g` is below 0, however small that is.

    Pilots follow `g` down to the event, so it should fall steadily on the way: return a margin such
    as strength less load, and not true or false. For several ways to fail, take the least of their
    margins, each in a unit of about its own spread. The result also has a `reliability_index` and
    `likeliest`.

    Args:
        g: Takes an array of shape (m, dim), and returns the m margins. It may also be a `Model`.
        n: The points in each replicate. By default 4096 are shared among the parts of the event.
        event: For a `Model`, a condition such as "stress > 400", in place of a margin.
        on_failure: Only "stop" applies, since failed runs tend to lie in the very event. It
            overrides a model file that skips them.

    The other arguments are those of `integrate`.

    Example:
        >>> normal = rqmc.Distribution("normal", 0, 1)
        >>> event = rqmc.probability(lambda z: 5 * 2**0.5 - z.sum(axis=1), 2, inputs=normal, seed=7)
        >>> round(event.reliability_index, 2)  # five standard deviations out
        5.0
    """
    call = Call.of("probability", locals(), "g", "dim", "inputs")
    function = Function.of(g, dim, inputs, call.limits)
    return to_probability(call, call.run(function), function.dim)
