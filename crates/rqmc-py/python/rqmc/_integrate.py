from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._estimate import Estimate
from ._functions import Function, Learnt, Simulation, Wrappers
from ._inputs import Inputs
from ._jobs import Job, Search
from ._model import Model
from ._options import (
    Array,
    Options,
    Plan,
    SeedLike,
    optional_count,
    real_array,
    skips,
    to_sampling,
    to_seed,
)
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
    domain: ArrayLike | None = None,
    adapt: bool = False,
    level: float = 0.95,
    interval: str = "student",
    bounds: tuple[float, float] | None = None,
    abs_tol: float | None = None,
    rel_tol: float | None = None,
    max_n: int | None = None,
    max_replicates: int | None = None,
    wait_for_hits: bool = False,
    guards: str = "probe",
    keep: bool = False,
    combine: Callable[[Array], ArrayLike] | None = None,
    controls: ArrayLike = (),
    importance: str | None = None,
    antithetic: bool = False,
    preintegrate: int | None = None,
    on_failure: str = "stop",
    start: int = 0,
    executor: Executor | None = None,
    progress: bool | Watcher = False,
    **options: Unpack[Options],
) -> Estimate:
    """The mean of `f` over the unit cube, or over the distributions of its `inputs`.

    Args:
        f: Takes an array of shape (m, dim), and returns (m,) or (m, ...). It is first tried on a
            few rows, to learn the shape of its values. Its values may be complex. It may also be a
            `Model`.
        dim: The number of coordinates, unless `inputs` is a list.
        n: The points in each replicate: 2**16 by default, or with a tolerance the first to try.
        replicates: The independent replicates, whose spread gives the error bar.
        seed: A whole number, or a NumPy generator to take one from. By default one is drawn from
            the system.
        inputs: The distribution of each input, as in `points`. By default they are uniform between
            0 and 1.
        domain: Two limits for each variable, which may be infinite. The result is then the integral
            over that box, volume included. Reversed limits change its sign.
        adapt: Whether to learn first where `f` lies, for a function with sharp peaks.
        level: The confidence level, between 0 and 1.
        interval: "student", "percentile", "bootstrap-t", "median", "bernstein" or "betting". Or
            "decay", which takes one replicate and fewer evaluations, and is less reliable.
        bounds: Two numbers that `f` always lies between, for the last two intervals.
        abs_tol: Doubles n until the interval is within this distance of the estimate.
        rel_tol: A tolerance as a share of the estimate. Given both tolerances, either is enough.
        max_n: The largest n that a tolerance may take, 2**24 by default.
        max_replicates: When a tolerance is nearly met, replicates are added up to this many in all,
            in place of doubling n.
        wait_for_hits: Whether an output whose values are all equal keeps a run with a tolerance
            going, in case it is a rare event, though other outputs vary.
        guards: How to look for jumps, heavy tails and peaks. "values" searches the run's values.
            "probe" also spends up to about 2500 rows on finding jumps, and on checking that rows do
            not interact. "off" does neither.
        keep: Whether to keep every value, at 8 bytes each, as the result's `outcomes`.
        combine: A function of the array of means, such as a ratio. The result is then its value,
            with the jackknife's interval, and a tolerance applies to that.
        controls: The known means of control variates. `f` returns those after its own outputs. Use
            20 replicates or more.
        importance: "exact" or "self-normalized". The last output of `f` is then the logarithm of an
            importance weight, which in the second case may lack a constant.
        antithetic: Whether to average `f` over each point and its mirror image.
        preintegrate: An input, counted from 0, to integrate out by quadrature, which smooths a kink
            or a jump across it. That takes hundreds of evaluations a point, so n is 2**10 by
            default.
        on_failure: "skip" leaves out the runs with a NaN or infinite value, and counts them. The
            answer is then conditional on success.
        start: The index of the first point.
        executor: Any `concurrent.futures.Executor`. The result equals a local run's, to the bit.
        progress: True for a line on standard error, or a function of the work done and planned.
        options: `method`, `randomize` and the other keywords of `points`.

    Raises:
        ValueError: For a bad argument, or values of the wrong shape, NaN or infinite. Also if the
            value of a row depends on the other rows.

    Example:
        >>> estimate = rqmc.integrate(lambda x: x[:, 0] * np.exp(x[:, 1]), 2, seed=7)
        >>> round(estimate.mean, 6)  # (e - 1) / 2
        0.859141
    """
    plan = Plan(
        n, replicates, to_seed(seed), level, start, interval, bounds, abs_tol, rel_tol, max_n
    )
    plan.max_replicates = optional_count("max_replicates", max_replicates)
    plan.guards, plan.wait_for_hits, plan.keep = guards, bool(wait_for_hits), bool(keep)
    wrappers = Wrappers(
        optional_count("preintegrate", preintegrate), bool(antithetic), skips(on_failure)
    )
    _set_extra_outputs(plan, controls, importance, wrappers)
    if preintegrate is not None and (n, abs_tol, rel_tol) == (None, None, None):
        plan.n = 2**10
    limits = None if domain is None else _limits(domain, inputs, f)
    if limits is not None and dim is None:
        dim = len(limits)
    search = Search(limits, bool(adapt)) if adapt or limits is not None else None
    if search is not None and (keep or wrappers.skips or importance is not None):
        raise ValueError(
            "domain and adapt weight the values, so they exclude keep, importance and skipping"
        )
    may_be_complex = not (keep or plan.controls or importance is not None or combine is not None)
    function, shown = Function.of(f, dim, inputs), 0
    if isinstance(f, Model) and f.statistics and combine is None:
        function, shown = replace(function, f=f._with_terms), len(f.outputs)
        combine = f._statistics
    job = Job(function, to_sampling(**options), plan, wrappers, search, may_be_complex)
    job.points()
    with watching(progress) as watcher:
        return job.run(executor, watcher, combine, shown)


def _limits(domain: ArrayLike, inputs: Inputs, f: object) -> list[list[float]]:
    limits = np.atleast_2d(real_array("domain", domain))
    if limits.shape[1:] != (2,) or np.isnan(limits).any():
        raise ValueError("domain must have two limits for each variable, and none may be NaN")
    if inputs is not None or isinstance(f, Model):
        raise ValueError("a domain does not go with inputs that have distributions")
    pairs: list[list[float]] = limits.tolist()
    return pairs


def _set_extra_outputs(
    plan: Plan, controls: ArrayLike, importance: str | None, wrappers: Wrappers
) -> None:
    plan.controls, plan.importance = (
        tuple(real_array("controls", controls).ravel().tolist()),
        importance,
    )
    if wrappers.skips:
        if plan.controls or importance is not None:
            raise ValueError('on_failure="skip" does not apply with controls or importance weights')
        plan.importance = "self-normalized"


def simulate(
    model: Callable[[Any], ArrayLike],
    n: int | None = None,
    replicates: int = 10,
    seed: SeedLike = None,
    *,
    vectorized: bool = True,
    dim: int | None = None,
    level: float = 0.95,
    interval: str = "student",
    bounds: tuple[float, float] | None = None,
    abs_tol: float | None = None,
    rel_tol: float | None = None,
    max_n: int | None = None,
    max_replicates: int | None = None,
    wait_for_hits: bool = False,
    guards: str = "probe",
    keep: bool = False,
    combine: Callable[[Array], ArrayLike] | None = None,
    controls: ArrayLike = (),
    importance: str | None = None,
    on_failure: str = "stop",
    executor: Executor | None = None,
    progress: bool | Watcher = False,
    **options: Unpack[Options],
) -> Estimate:
    """The mean of a model that asks a generator for its draws. `method="mc"` is Monte Carlo.

    Args:
        model: Takes a `Draws`, does many runs at once, and returns the shape (runs,) or (runs,
            ...).
        vectorized: If False, the model takes a `numpy.random.Generator`, does one run, and returns
            a number or an array. It may have loops and branches. n is then 2**12 by default.
        dim: The number of coordinates. By default, trial runs count the draws. Draws past those are
            independent, with a warning.

    The other arguments are those of `integrate`.

    Example:
        >>> estimate = rqmc.simulate(lambda rng: np.exp(0.2 * rng.normal()), seed=7)
        >>> round(estimate.mean, 4)  # exp(0.02)
        1.0202
    """
    if not vectorized and (n, abs_tol, rel_tol) == (None, None, None):
        n = 2**12
    plan = Plan(n, replicates, to_seed(seed), level, 0, interval, bounds, abs_tol, rel_tol, max_n)
    plan.max_replicates = optional_count("max_replicates", max_replicates)
    plan.guards, plan.wait_for_hits, plan.keep = guards, bool(wait_for_hits), bool(keep)
    if dim == 0:
        raise ValueError("dim is 0, and must be at least 1")
    wrappers = Wrappers(skips=skips(on_failure))
    _set_extra_outputs(plan, controls, importance, wrappers)
    simulation = Simulation(model, bool(vectorized), Learnt(optional_count("dim", dim) or 0))
    job = Job(simulation, to_sampling(**options), plan, wrappers)
    with watching(progress) as watcher:
        return job.run(executor, watcher, combine)
