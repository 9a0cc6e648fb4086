"""Which inputs matter, and which method is best."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _rust
from ._distributions import Inputs, Marginals
from ._estimate import Estimate, axes, from_figures
from ._jobs import Callback, Function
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
from ._rows import check_rows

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
        evaluations: The rows that the function was given, without those of trials and pilots.
        seed: The seed that repeats the run.
        pilot_evaluations: The rows of trials and pilots.
        warnings: The warnings that the run gave.
        warning_codes: One word for each of them.
    """

    first_order: Array
    total: Array
    mean_dimension: Any
    estimates: Mapping[str, Estimate]
    truncation_dimension: Sequence[tuple[int | None, tuple[int, int]] | None]
    superposition_dimension: Sequence[tuple[int | None, tuple[int, int]] | None]
    evaluations: int
    seed: int
    pilot_evaluations: int = 0
    warnings: tuple[str, ...] = ()
    warning_codes: tuple[str, ...] = ()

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
    guards: str = "probe",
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
    plan, marginals = (
        Plan(n, replicates, to_seed(seed), level, guards=guards),
        Marginals.of(dim, inputs),
    )
    function, checked_rows = Function(f, marginals).learn(), 0
    if guards == "probe":
        # Rows that interact are an error. Rust warns of whatever else is not repeatable.
        checked_rows, _ = check_rows(function.with_draws, function.dim, 64 * (plan.n or 256))
    points = sampler(to_sampling(**options), 2 * marginals.dim, plan.n)
    sets = [[count("an input of a group", j) for j in group] for group in groups]
    with watching(progress) as watcher:
        report = _rust.sensitivity(
            Callback.of(function, watcher), plan, points, sets, count("interactions", interactions)
        )
    warn(report["warnings"])
    outputs, run, estimates = report["outputs"], {**report, "seed": plan.seed}, {}
    for key in ["first_order", "total", "group_closed", "group_total"]:
        figures = [figure for output in outputs for figure in output[key]]
        estimates[key] = from_figures(figures, (*function.shape, len(outputs[0][key])), run)
    for key in ["mean", "variance", "mean_dimension"]:
        estimates[key] = from_figures([output[key] for output in outputs], function.shape, run)
    return Analysis(
        first_order=estimates["first_order"].mean,
        total=estimates["total"].mean,
        mean_dimension=estimates["mean_dimension"].mean,
        estimates=estimates,
        truncation_dimension=tuple(output["truncation_dimension"] for output in outputs),
        superposition_dimension=tuple(output["superposition_dimension"] for output in outputs),
        evaluations=report["evaluations"],
        seed=plan.seed,
        pilot_evaluations=report["pilot_evaluations"] + function.trials + checked_rows,
        warnings=estimates["mean"].warnings,
        warning_codes=estimates["mean"].warning_codes,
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
    evaluations: int = 0
    warnings: tuple[str, ...] = ()
    warning_codes: tuple[str, ...] = ()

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
    settings = {
        "methods": chosen,
        "min_n": optional_count("min_n", min_n),
        "max_n": count("max_n", max_n),
        "replicates": count("replicates", replicates),
        "output": count("output", output),
        "seed": key,
    }
    with watching(progress) as watcher:
        report = _rust.compare(Callback.of(function, watcher), settings)
    warn(report["warnings"])
    trials: dict[str, Contender] = {}
    for number, method in enumerate(report["methods"]):
        name = method["name"]
        columns = (np.array(method[column]) for column in ("n", "estimate", "variance", "seconds"))
        trials[f"{name} ({number})" if name in trials else name] = Contender(
            method["rate"], *columns
        )
    return Ranking(
        methods=trials,
        best=report["best"],
        ties=report["ties"],
        recommendation=report["recommendation"],
        seed=key,
        evaluations=report["evaluations"] + function.trials,
        warnings=tuple(text for _, text in report["warnings"]),
        warning_codes=tuple(code for code, _ in report["warnings"]),
    )
