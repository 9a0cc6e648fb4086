"""The probability of a rare event."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ._estimate import Estimate
from ._functions import Function
from ._inputs import Inputs
from ._jobs import Job, Search
from ._options import Array, Options, Plan, SeedLike, optional_count, to_sampling, to_seed
from ._progress import Watcher, watching

if TYPE_CHECKING:
    from typing_extensions import Unpack


def probability(
    g: Callable[[Array], ArrayLike],
    dim: int | None = None,
    n: int | None = None,
    replicates: int = 10,
    seed: SeedLike = None,
    *,
    inputs: Inputs = None,
    level: float = 0.95,
    abs_tol: float | None = None,
    rel_tol: float | None = None,
    max_n: int | None = None,
    max_replicates: int | None = None,
    guards: str = "probe",
    executor: Executor | None = None,
    progress: bool | Watcher = False,
    **options: Unpack[Options],
) -> Estimate:
    """The probability that `g` is below 0, however small that is.

    Pilots follow `g` down to the event, so it should fall steadily on the way: return a margin such
    as strength less load, and not true or false. For several ways to fail, take the least of their
    margins, each in a unit of about its own spread. The result also has a `reliability_index` and
    `likeliest`.

    Args:
        g: Takes an array of shape (m, dim), and returns the m margins.
        n: The points in each replicate. By default 4096 are shared among the parts of the event.

    The other arguments are those of `integrate`.

    Example:
        >>> normal = rqmc.Distribution("normal", 0, 1)
        >>> event = rqmc.probability(lambda z: 5 * 2**0.5 - z.sum(axis=1), 2, inputs=normal, seed=7)
        >>> round(event.reliability_index, 2)  # five standard deviations out
        5.0
    """
    plan = Plan(n, replicates, to_seed(seed), level, abs_tol=abs_tol, rel_tol=rel_tol, max_n=max_n)
    plan.max_replicates = optional_count("max_replicates", max_replicates)
    plan.guards = guards
    job = Job(
        Function.of(g, dim, inputs), to_sampling(**options), plan, search=Search(is_event=True)
    )
    with watching(progress) as watcher:
        return job.run(executor, watcher, None)
