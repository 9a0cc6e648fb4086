"""The mean of a function or of a simulation."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ._checkpoint import PathLike
from ._errors import RQMCError, refusal
from ._estimate import Estimate
from ._functions import Function, Simulation, Trial
from ._inputs import Inputs
from ._keywords import PROBE, STOP
from ._options import Array, Options, SeedLike, optional_count
from ._progress import Watcher
from ._reports import to_estimate
from ._study import Call
from ._values import Result

if TYPE_CHECKING:
    from typing_extensions import Unpack

# The default n of a simulation that does one run at a time, which then takes about a second.
USUAL_SINGLE_RUNS = 2**12


def integrate(
    f: Callable[[Array], Result],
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
    guards: str = PROBE,
    keep: bool = False,
    combine: Callable[[Any], Result] | None = None,
    controls: ArrayLike = (),
    importance: str | None = None,
    antithetic: bool = False,
    preintegrate: int | None = None,
    on_failure: str = STOP,
    start: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | Watcher = False,
    **options: Unpack[Options],
) -> Estimate:
    """The mean of `f` over the unit cube, or over the distributions of its `inputs`.

    Args:
        f: Takes an array of shape (m, dim), and returns (m,) or (m, ...), or a dict of such arrays
            by name. It is first tried on a few rows, to learn the shape of its values. Its values
            may be complex. It may also be a `Model`.
        dim: The number of coordinates, unless `inputs` is a list.
        n: The points in each replicate: 2**16 by default, or with a tolerance the first to try.
        replicates: The independent replicates, whose spread gives the error bar.
        seed: A whole number, or a NumPy generator to take one from. By default one is drawn from
            the system.
        inputs: The distribution of each input, as in `points`. By default they are uniform between
            0 and 1.
        domain: Two limits for each variable, which may be infinite. The result is then the integral
            over that box, volume included. Reversed limits change its sign.
        adapt: Whether pilots first learn a change of variables: a rotation for a model of many
            inputs, such as a path, or a map towards sharp peaks. The result's `adaptation` says
            what they chose.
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
            not interact. "off" does neither. For a simulator the default is "values".
        keep: Whether to keep every value, at 8 bytes each, as the result's `outcomes`.
        combine: A function of the means, such as a ratio. It gets them as an array, or as a dict
            if `f` returns one. The result is then its value, with the jackknife's interval, and a
            tolerance applies to that.
        controls: The known means of control variates. `f` returns those after its own outputs. Use
            20 replicates or more.
        importance: "exact" or "self-normalized". The last output of `f` is then the logarithm of an
            importance weight, which in the second case may lack a constant.
        antithetic: Whether to average `f` over each point and its mirror image.
        preintegrate: An input, counted from 0, to integrate out, which smooths a kink or a jump
            across it. That takes about 30 evaluations a point for a payoff that is flat up to one,
            and otherwise hundreds, so n is 2**10 by default.
        on_failure: "skip" leaves out the runs with a NaN or infinite value, and counts them. The
            answer is then conditional on success. A model file may set its own default.
        start: The index of the first point.
        threads: For a `Model`, the most threads or simulators at once. By default there is one for
            each core.
        executor: Any `concurrent.futures.Executor`. The result equals a local run's, to the bit.
        checkpoint: A file that keeps the finished work. The same call resumes from it, with its
            seed, and other calls on the same function reuse the runs that they share with it.
        progress: True for a line on standard error, or a function of the work done and planned.
        options: `method`, `randomize` and the other keywords of `points`.

    Raises:
        RQMCError: For a bad argument, or values of the wrong shape, NaN or infinite. Also if the
            value of a row depends on the other rows.

    Example:
        >>> estimate = rqmc.integrate(lambda x: x[:, 0] * np.exp(x[:, 1]), 2, seed=7)
        >>> round(estimate.mean, 6)  # (e - 1) / 2
        0.859141
    """
    call = Call.of("mean", locals(), "f", "dim", "inputs")
    return to_estimate(call, call.run(Function.of(f, dim, inputs, call.limits)))


def simulate(
    model: Callable[[Any], Result],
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
    guards: str = PROBE,
    keep: bool = False,
    combine: Callable[[Any], Result] | None = None,
    controls: ArrayLike = (),
    importance: str | None = None,
    antithetic: bool = False,
    preintegrate: int | None = None,
    adapt: bool = False,
    on_failure: str = STOP,
    start: int = 0,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | Watcher = False,
    **options: Unpack[Options],
) -> Estimate:
    """The mean of a model that asks a generator for its draws. `method="mc"` is Monte Carlo.

    Args:
        model: Takes a `Draws`, does many runs at once, and returns the shape (runs,) or (runs,
            ...), or a dict of such arrays by name.
        vectorized: If False, the model takes a `numpy.random.Generator`, does one run, and returns
            a number, an array or a dict. It may have loops and branches. n is then 2**12 by
            default.
        dim: The number of coordinates. By default, trial runs count the draws. Draws past those are
            independent, with a warning.
        preintegrate: A draw, counted from 0, to integrate out.

    The other arguments are those of `integrate`.

    Example:
        >>> estimate = rqmc.simulate(lambda rng: np.exp(0.2 * rng.normal()), seed=7)
        >>> round(estimate.mean, 4)  # exp(0.02)
        1.0202
    """
    call = Call.of("mean", locals(), "model", "vectorized", "dim")
    if not vectorized and (n, abs_tol, rel_tol, preintegrate) == (None, None, None, None):
        call.keywords["n"] = USUAL_SINGLE_RUNS
    if dim == 0:
        raise RQMCError("dim is 0, and must be at least 1")
    if call.limits is not None:
        raise refusal("not_applicable", "a domain does not go with draws that have distributions")
    simulation = Simulation(model, bool(vectorized), Trial(optional_count("dim", dim) or 0))
    return to_estimate(call, call.run(simulation))
