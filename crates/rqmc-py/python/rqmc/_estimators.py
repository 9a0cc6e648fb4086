"""Multilevel estimates and Bayesian cubature."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from . import _rust
from ._checkpoint import PathLike
from ._estimate import Estimate, from_figures
from ._functions import Callback, Function
from ._hosting import Host, Job, shipped
from ._inputs import Inputs
from ._keywords import PROBE
from ._messages import named, naming_errors
from ._options import Array, Options, SeedLike, count, to_sampling, to_seed, warn
from ._progress import Watcher
from ._reports import to_estimate
from ._study import Call
from ._values import Form, Result

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False, repr=False)
class MultilevelEstimate:
    """The result of `multilevel`. It prints with its root mean square error.

    Attributes:
        mean: The sum of the levels' means.
        std_error: Its standard error, which leaves out the bias.
        bias: The size of the bias that is left, extrapolated from the last two levels.
        cost: What the run cost, in evaluations at level 0.
        levels: The estimate of each level.
        evaluations: The rows that the function was given, at all levels.
        seed: The seed that repeats the run.
        warnings: The warnings that the run gave.
        warning_codes: One word for each warning.

    Example:
        >>> def f(level, x):  # level l adds the term x / 2**l
        ...     return x[:, 0] / 2**level
        >>> found = rqmc.multilevel(f, lambda level: 1, 1e-3, seed=7)
        >>> found.bias < 1e-3, round(found.levels[0].mean, 1)
        (True, 0.5)
    """

    mean: float
    std_error: float
    bias: float
    cost: float
    levels: tuple[Estimate, ...]
    evaluations: int
    seed: int
    warnings: tuple[str, ...]
    warning_codes: tuple[str, ...]
    _text: str

    def __repr__(self) -> str:
        return f"MultilevelEstimate({self._text}, levels={len(self.levels)}, seed={self.seed})"


def multilevel(
    f: Callable[[int, Array], ArrayLike],
    dim: Callable[[int], int],
    target: float,
    seed: SeedLike = None,
    *,
    inputs: Inputs = None,
    n: int = 1,
    replicates: int = 32,
    cost_growth: float = 2.0,
    bias_decay: float = 2.0,
    max_levels: int = 15,
    budget: float = 2.0**32,
    guards: str = "values",
    executor: Executor | None = None,
    **options: Unpack[Options],
) -> MultilevelEstimate:
    """The limit of ever finer models, to a root mean square error of `target`.

    Args:
        f: Takes a level and an array of shape (m, dim(level)). At level 0 it returns the coarsest
            model, and later the difference between a model and the one before, on the same inputs.
        dim: Gives the number of coordinates of a level.
        target: The root mean square error to reach, with the bias included.
        inputs: One distribution for all coordinates.
        n: The first n of each level.
        cost_growth: How many times more an evaluation costs than one at the level before.
        bias_decay: How many times less bias a level has than the one before.
        max_levels: The most levels to use.
        budget: The most that the run may cost, in evaluations at level 0.
        guards: "off" trusts the variance of every level, however little it has seen.

    The other arguments are those of `integrate`.

    Example:
        >>> def f(level, x):  # level l adds the term x**l / l! of exp(x)
        ...     return x[:, 0] ** level / np.prod(np.arange(1, level + 1))
        >>> round(rqmc.multilevel(f, lambda level: 1, 1e-4, seed=7).mean, 2)  # e - 1
        1.72
    """
    key = to_seed(seed)
    trials: list[int] = []
    shipments = contextlib.ExitStack()

    def make(level: int) -> Callback:
        job = Job(Function.of(functools.partial(f, level), dim(level), inputs), None)
        host = Host(job, job.model.trial, shipments.enter_context(shipped(executor, job)))
        host.know(host.do(Job.try_out, None, False))
        trials.append(host.trial.rows)
        return host.callback()

    settings = {
        "target": target,
        "n": count("n", n),
        "replicates": count("replicates", replicates),
        "seed": key,
        "guards": guards,
        "cost_growth": cost_growth,
        "bias_decay": bias_decay,
        "max_levels": count("max_levels", max_levels),
        "budget": budget,
        "sampling": to_sampling(**options),
    }
    with shipments, naming_errors(Form()):
        report = _rust.multilevel(make, settings)
    for each in (report, *report["levels"]):
        each["warnings"] = named(each["warnings"], Form())
    warn(report["warnings"])
    levels = tuple(from_figures(level["outputs"], (), level) for level in report["levels"])
    return MultilevelEstimate(
        mean=report["mean"],
        std_error=report["std_error"],
        bias=report["bias"],
        cost=report["cost"],
        levels=levels,
        evaluations=sum(level.evaluations for level in levels) + sum(trials),
        seed=key,
        warnings=tuple(text for _, text in report["warnings"]),
        warning_codes=tuple(code for code, _ in report["warnings"]),
        _text=report["text"],
    )


def bayesian(
    f: Callable[[Array], Result],
    dim: int | None = None,
    n: int | None = None,
    seed: SeedLike = None,
    *,
    inputs: Inputs = None,
    level: float = 0.95,
    abs_tol: float | None = None,
    rel_tol: float | None = None,
    max_n: int | None = None,
    smoothness: int = 2,
    periodization: str = "baker",
    full_bayes: bool = False,
    guards: str = PROBE,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | Watcher = False,
    **options: Unpack[Options],
) -> Estimate:
    """The mean of `f` from one replicate, with the credible interval of a Gaussian process.

    The points are a shifted lattice, or with `method="sobol"` a net, which needs no periodization.

    Args:
        smoothness: The order of the kernel. Take 1 for a function with jumps.
        periodization: The change of variable that makes `f` periodic: "baker", "sine" or "none".
        full_bayes: Whether to integrate over the process's mean and scale.

    The other arguments are those of `integrate`.

    Example:
        >>> round(rqmc.bayesian(lambda x: np.exp(x.sum(axis=1)), 3, abs_tol=1e-4, seed=7).mean, 3)
        5.073
    """
    call = Call.of("bayesian", locals(), "f", "dim", "inputs")
    return to_estimate(call, call.run(Function.of(f, dim, inputs, call.limits)))
