from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ._distributions import Inputs, Marginals
from ._draws import Draws
from ._estimate import Estimate
from ._jobs import Function, Job, Simulation
from ._options import Array, Options, Plan, SeedLike, optional_count, to_sampling, to_seed
from ._progress import Watcher, watching

if TYPE_CHECKING:
    from typing_extensions import Unpack


def integrate(
    f: Callable[[Array], ArrayLike],
    dim: int | None = None,
    n: int | None = None,
    replicates: int = 10,
    seed: SeedLike = None,
    *,
    inputs: Inputs = None,
    level: float = 0.95,
    interval: str = "student",
    bounds: tuple[float, float] | None = None,
    abs_tol: float | None = None,
    rel_tol: float | None = None,
    max_n: int | None = None,
    wait_for_hits: bool = False,
    guards: str = "probe",
    keep: bool = False,
    combine: Callable[[Array], ArrayLike] | None = None,
    start: int = 0,
    executor: Executor | None = None,
    progress: bool | Watcher = False,
    **options: Unpack[Options],
) -> Estimate:
    """The mean of `f` over the unit cube, or over the distributions of its `inputs`.

    Args:
        f: Takes an array of shape (m, dim), and returns (m,) or (m, outputs). It is first tried on
            a few rows, to learn which.
        dim: The number of coordinates, unless `inputs` is a list.
        n: The points in each replicate: 2**16 by default, or with a tolerance the first to try.
        replicates: The independent replicates, whose spread gives the error bar.
        seed: A whole number, or a NumPy generator to take one from. By default it is fresh.
        inputs: As in `points`.
        level: The confidence level, between 0 and 1.
        interval: "student", "percentile", "bootstrap-t", "median", "bernstein" or "betting".
        bounds: Two numbers that `f` always lies between, for the last two intervals.
        abs_tol: Doubles n until the interval is within this distance of the estimate.
        rel_tol: The same as a share of the estimate. Given both, either is enough.
        max_n: The largest n that a tolerance may take, 2**24 by default.
        wait_for_hits: Whether an output whose values are all equal keeps such a run going, in case
            it is a rare event, though other outputs vary.
        guards: How to look for jumps, heavy tails and peaks. "values" searches the run's values.
            "probe" also spends up to about 2500 rows on finding jumps, and on checking that rows do
            not interact. "off" does neither.
        keep: Whether to keep every value, at 8 bytes each, as the result's `outcomes`.
        combine: A function of the array of means, such as a ratio. The result is then its value,
            with the jackknife's interval, and a tolerance applies to that.
        start: The index of the first point.
        executor: Any `concurrent.futures.Executor`. The result is the same to the bit.
        progress: True for a line on standard error, or a function of the work done and planned.
        options: `method`, `randomize` and the other keywords of `points`.

    Raises:
        ValueError: For a bad argument, or values of the wrong shape, complex, NaN or infinite.
            Also if the value of a row depends on the other rows.
    """
    plan = Plan(
        n, replicates, to_seed(seed), level, start, interval, bounds, abs_tol, rel_tol, max_n
    )
    plan.guards, plan.wait_for_hits, plan.keep = guards, bool(wait_for_hits), bool(keep)
    job = Job(Function(f, Marginals.of(dim, inputs)), to_sampling(**options), plan)
    job.points()
    with watching(progress) as watcher:
        return job.run(executor, watcher, combine)


def simulate(
    model: Callable[[Draws], ArrayLike],
    n: int | None = None,
    replicates: int = 10,
    seed: SeedLike = None,
    *,
    dim: int | None = None,
    level: float = 0.95,
    interval: str = "student",
    bounds: tuple[float, float] | None = None,
    abs_tol: float | None = None,
    rel_tol: float | None = None,
    max_n: int | None = None,
    wait_for_hits: bool = False,
    guards: str = "probe",
    keep: bool = False,
    combine: Callable[[Array], ArrayLike] | None = None,
    executor: Executor | None = None,
    progress: bool | Watcher = False,
    **options: Unpack[Options],
) -> Estimate:
    """The mean of a model that asks a `Draws` for its draws. `method="mc"` is Monte Carlo.

    The model does many runs at once, and returns the shape (runs,) or (runs, outputs). A trial call
    counts its draws, unless `dim` gives the number of coordinates. Draws past those are
    independent, with a warning. The other arguments are those of `integrate`.
    """
    plan = Plan(n, replicates, to_seed(seed), level, 0, interval, bounds, abs_tol, rel_tol, max_n)
    plan.guards, plan.wait_for_hits, plan.keep = guards, bool(wait_for_hits), bool(keep)
    if dim == 0:
        raise ValueError("dim is 0, and must be at least 1")
    job = Job(Simulation(model, optional_count("dim", dim) or 0), to_sampling(**options), plan)
    with watching(progress) as watcher:
        return job.run(executor, watcher, combine)
