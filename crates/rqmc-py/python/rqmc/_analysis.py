"""Which inputs matter, and which method is best."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _rust
from ._distributions import Inputs, Marginals
from ._estimate import Estimate, axes, from_figures
from ._jobs import Function
from ._options import (
    Array,
    Options,
    Plan,
    SeedLike,
    count,
    optional_count,
    sampler,
    to_sampling,
    to_seed,
    warn,
)
from ._progress import Watcher, watching

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """Sobol' indices. With several outputs, each array has a first axis for them.

    Attributes:
        first_order: For each input, the share of the variance that it explains alone.
        total: The share that it has any part in. The shares of a constant output are NaN.
        mean_dimension: 1 for a sum of functions of one input, and more with interactions.
        estimates: Those three with their error bars, and "mean", "variance", "group_closed" and
            "group_total".
        truncation_dimension: For each output, None or the estimate and its possible range.
        superposition_dimension: Likewise.
        evaluations: Those of the function.
        seed: The seed that repeats the run.
    """

    first_order: Array
    total: Array
    mean_dimension: Any
    estimates: Mapping[str, Estimate]
    truncation_dimension: Sequence[tuple[int | None, tuple[int, int]] | None]
    superposition_dimension: Sequence[tuple[int | None, tuple[int, int]] | None]
    evaluations: int
    seed: int

    def __repr__(self) -> str:
        first, total = (
            np.array2string(shares, precision=4, suppress_small=True)
            for shares in (self.first_order, self.total)
        )
        return f"Analysis(first_order={first}, total={total}, seed={self.seed})"

    def plot(
        self, ax: Axes | None = None, output: int = 0, names: Sequence[str] | None = None
    ) -> Axes:
        """Draws the first-order and total indices, with their intervals."""
        ax, places = axes(ax), np.arange(self.total.shape[-1])
        for key, offset in [("first_order", -0.2), ("total", 0.2)]:
            shares = self.estimates[key]
            heights = np.atleast_2d(shares.mean)[output]
            reach = shares.interval and np.atleast_2d(shares.interval[1])[output] - heights
            ax.bar(
                places + offset, heights, 0.4, yerr=reach, capsize=3, label=key.replace("_", " ")
            )
        ax.set_xticks(places, names or [f"x[{j}]" for j in places])
        ax.set_ylabel("share of the variance")
        ax.legend()
        return ax


def sensitivity(
    f: Callable[[Array], ArrayLike],
    dim: int | None = None,
    n: int | None = None,
    replicates: int = 10,
    seed: SeedLike = None,
    *,
    inputs: Inputs = None,
    groups: Sequence[Sequence[int]] = (),
    interactions: int = 0,
    level: float = 0.95,
    progress: bool | Watcher = False,
    **options: Unpack[Options],
) -> Analysis:
    """Finds the inputs that the variance of `f` comes from, at dim + 2 evaluations a point.

    Args:
        n: 2**14 by default, or less for many inputs.
        groups: Sets of inputs, counted from 0, whose closed and total indices to add.
        interactions: If positive, adds the effective dimensions, measuring interactions of up to
            so many inputs.

    The other arguments are those of `integrate`.
    """
    plan, marginals = Plan(n, replicates, to_seed(seed), level), Marginals.of(dim, inputs)
    function = Function(f, marginals).learn()
    points = sampler(to_sampling(**options), 2 * marginals.dim, plan.n)
    sets = [[count("an input of a group", j) for j in group] for group in groups]
    with watching(progress) as watcher:
        parts = (function.at, marginals.dim, math.prod(function.shape), watcher)
        report = _rust.sensitivity(parts, (plan, points), sets, count("interactions", interactions))
    warn(report["warnings"])
    lists, singles, dimensions = zip(*report["outputs"], strict=True)
    estimates = {}
    for k, key in enumerate(["first_order", "total", "group_closed", "group_total"]):
        figures = [figure for output in lists for figure in output[k]]
        estimates[key] = from_figures(
            figures, (*function.shape, len(lists[0][k])), report["n"], plan.seed
        )
    for k, key in enumerate(["mean", "variance", "mean_dimension"]):
        estimates[key] = from_figures(
            [output[k] for output in singles], function.shape, report["n"], plan.seed
        )
    first_order, total, mean_dimension = (
        estimates[key].mean for key in ("first_order", "total", "mean_dimension")
    )
    truncation, superposition = zip(*dimensions, strict=True)
    return Analysis(
        first_order,
        total,
        mean_dimension,
        estimates,
        truncation,
        superposition,
        report["evaluations"],
        plan.seed,
    )


@dataclass(frozen=True, eq=False)
class Contender:
    """One method in a `Ranking`: its fitted rate, and its measurements at each n.

    The variance and the time are those of one replicate.
    """

    rate: float | None
    n: NDArray[np.int64]
    estimate: Array
    variance: Array
    seconds: Array


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """Methods side by side, by name. `ties` are those that cannot be told from the `best`."""

    methods: Mapping[str, Contender]
    best: str
    ties: Sequence[str]
    recommendation: str
    seed: int

    def __repr__(self) -> str:
        return f"Ranking({self.recommendation!r}, seed={self.seed})"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the variances against n, with the slopes of 1/n, 1/n² and 1/n³."""
        ax, best = axes(ax), self.methods[self.best]
        for name, trial in self.methods.items():
            ax.plot(trial.n, trial.variance, "o-", markersize=3, label=name)
        top = max(trial.variance[0] for trial in self.methods.values())
        for rate, height in [(1, top), (2, best.variance[0]), (3, best.variance[0])]:
            line = height * (best.n / best.n[0]) ** -rate
            ax.plot(best.n, line, "--", color="gray", linewidth=0.8)
            ax.annotate(f" $n^{{-{rate}}}$", (best.n[-1], line[-1]), color="gray")
        ax.set_xscale("log", base=2)
        ax.set(
            yscale="log" if top > 0 else "linear",
            xlabel="points in one replicate, n",
            ylabel="variance of its mean",
        )
        ax.legend()
        return ax


def compare(
    f: Callable[[Array], ArrayLike],
    dim: int | None = None,
    *,
    inputs: Inputs = None,
    methods: Sequence[str | Options] | None = None,
    min_n: int | None = None,
    max_n: int = 2**14,
    replicates: int = 30,
    output: int = 0,
    seed: SeedLike = None,
    progress: bool | Watcher = False,
) -> Ranking:
    """Tries several methods on `f`, for n up to `max_n`, and recommends one.

    Each of `methods` is a name, or a dict of the keywords of `points`. By default they are Monte
    Carlo, Sobol' points with two scrambles, a lattice with and without folding, and Halton points.
    """
    function, key = Function(f, Marginals.of(dim, inputs)).learn(), to_seed(seed)
    chosen = (
        None
        if methods is None
        else [to_sampling(method=m) if isinstance(m, str) else to_sampling(**m) for m in methods]
    )
    settings = (
        optional_count("min_n", min_n),
        count("max_n", max_n),
        count("replicates", replicates),
        count("output", output),
        key,
    )
    with watching(progress) as watcher:
        report = _rust.compare(
            (function.at, function.dim, math.prod(function.shape), watcher), chosen, settings
        )
    warn(report["warnings"])
    trials: dict[str, Contender] = {}
    for number, (name, rate, rows) in enumerate(report["methods"]):
        n, estimate, variance, seconds = map(np.array, zip(*rows, strict=True))
        trials[f"{name} ({number})" if name in trials else name] = Contender(
            rate, n, estimate, variance, seconds
        )
    return Ranking(trials, report["best"], report["ties"], report["recommendation"], key)
