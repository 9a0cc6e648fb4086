"""Which method is best."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _rust
from ._estimate import axes
from ._functions import Callback, Function
from ._inputs import Inputs
from ._messages import named, naming_errors
from ._options import (
    Array,
    Options,
    SeedLike,
    count,
    optional_count,
    to_sampling,
    to_seed,
    warn,
)
from ._progress import Watcher, watching

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Contender:
    """One method in a `Ranking`, with its measurements at each n.

    Attributes:
        rate: The slope of log variance against log n, which is -1 for Monte Carlo.
        n: The numbers of points that were tried.
        estimate: The estimate at each n.
        variance: The variance of one replicate's mean at each n.
        seconds: The time of one replicate at each n.

    Example:
        >>> ranking = rqmc.compare(lambda x: x[:, 0] ** 2, 1, methods=["mc"], seed=7)
        >>> round(ranking.methods["mc"].rate)
        -1
    """

    rate: float | None
    n: NDArray[np.int64]
    estimate: Array
    variance: Array
    seconds: Array


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """The result of `compare`: several methods side by side.

    Attributes:
        methods: A `Contender` for the name of each method.
        best: The name of the method with the least variance.
        ties: The methods that cannot be told from the best.
        recommendation: The advice, as a sentence.
        seed: The seed that repeats the comparison.
        evaluations: The number of times that the function was evaluated.
        warnings: The warnings that the comparison gave.
        warning_codes: One word for each warning.

    Example:
        >>> ranking = rqmc.compare(lambda x: x[:, 0] ** 2, 1, methods=["mc", "lhs"], seed=7)
        >>> list(ranking.methods)
        ['mc', 'lhs']
    """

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
    """Tries several methods on `f` over a range of n, and recommends one.

    Args:
        methods: Each is a name, or a dict of the keywords of `points`. By default they are Monte
            Carlo, Sobol' points with two scrambles, a lattice with and without folding, and Halton
            points. Sobol' points are then also tried under any rotation that `adapt` finds.
        min_n: The least n to try, 2**6 by default.
        max_n: The largest n to try.
        replicates: The number of replicates from which each variance is measured.
        output: The output to judge by, if `f` has several.

    The other arguments are those of `integrate`.

    Example:
        >>> rqmc.compare(lambda x: x.prod(axis=1), 3, methods=["mc", "lhs"], seed=7).best
        'lhs'
    """
    function = Function.of(f, dim, inputs).try_out()
    key = to_seed(seed)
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
    with watching(progress) as watcher, naming_errors(function.trial.form):
        report = _rust.compare(Callback.of(function), watcher, settings)
    report["warnings"] = named(report["warnings"], function.trial.form)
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
        evaluations=report["evaluations"] + function.trial.rows,
        warnings=tuple(text for _, text in report["warnings"]),
        warning_codes=tuple(code for code, _ in report["warnings"]),
    )
