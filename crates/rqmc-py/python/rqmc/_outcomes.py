"""The distribution of each output, from the values of every replicate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _rust
from ._estimate import Estimate, axes, from_report
from ._options import Array, Plan, count, real_array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

USUAL_QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


class Coverage(NamedTuple):
    """Two intervals that each hold a share of the values. Each is its lower and its upper end."""

    shortest: tuple[Any, Any]
    symmetric: tuple[Any, Any]


class Outcomes:
    """The values of a run, and their quantiles, shortfalls and spread.

    Each figure is an `Estimate`, with a `value` and an `interval`. Printing gives a table.

    Args:
        values: An array of shape (replicates, n), or (replicates, n, ...) for several outputs.
            Replicates must be independent, and each in the order of its points. `integrate` and
            `simulate` make this with `keep=True`.
        weights: Importance weights of the shape (replicates, n), up to a common factor.
        level: The confidence level of each figure's interval.

    Example:
        >>> outcomes = rqmc.integrate(lambda x: x.sum(axis=1), 2, seed=7, keep=True).outcomes
        >>> round(outcomes.quantile(0.98).value, 2)
        1.8
    """

    def __init__(
        self, values: ArrayLike, *, weights: ArrayLike | None = None, level: float = 0.95
    ) -> None:
        found = real_array("values", values)
        if found.ndim < 2 or found.size == 0:
            raise ValueError(
                f"values has the shape {found.shape}, and must have (replicates, n, ...) with none "
                "of them 0; for one replicate, which gives no intervals, pass values[np.newaxis]"
            )
        logs = None if weights is None else real_array("weights", weights)
        if logs is not None:
            if logs.shape != found.shape[:2] or not (logs >= 0).all():
                raise ValueError(f"weights must have the shape {found.shape[:2]}, and be 0 or more")
            with np.errstate(divide="ignore"):
                logs = np.log(logs)
        self._keep(found, logs, None if logs is None else "self-normalized", level)
        # A pickle keeps the mean, whose interval may rest on a probe of the model.
        self._mean = self._kept.figure("mean", 0)

    def _keep(
        self, values: Array, logs: Array | None, importance: str | None, level: float
    ) -> None:
        table = values.reshape(*values.shape[:2], -1)
        self._kept = _rust.Outcomes(
            table if logs is None else np.dstack([table, logs]), level, importance
        )
        self._shape: tuple[int, ...] = values.shape[2:]
        # The kind of any weights, and the column that holds their logarithms.
        self._level, self._importance, self._weight = level, importance, table.shape[2]

    @classmethod
    def _of_run(
        cls, kept: _rust.Outcomes, shape: tuple[int, ...], plan: Plan, weight: int
    ) -> Outcomes:
        outcomes = cls.__new__(cls)
        outcomes._kept, outcomes._shape, outcomes._level = kept, shape, plan.level
        outcomes._importance, outcomes._weight = plan.importance, weight
        outcomes._mean = kept.figure("mean", 0)
        return outcomes

    def __getstate__(self) -> dict[str, Any]:
        return {
            "values": self.values,
            "log_weights": self._log_weights(),
            "importance": self._importance,
            "level": self._level,
            "mean": self._mean,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._keep(state["values"], state["log_weights"], state["importance"], state["level"])
        self._mean = state["mean"]

    def _log_weights(self) -> Array | None:
        if self._importance is None:
            return None
        logs = np.empty((*self._kept.size, 1))
        self._kept.fill(logs, self._weight)
        return logs

    @property
    def values(self) -> Array:
        """A new array of all values, of the shape (replicates, n, ...).

        A run that was skipped, or whose weight is 0, has NaN.
        """
        table = np.empty((*self._kept.size, math.prod(self._shape)))
        self._kept.fill(table, 0)
        if (logs := self._log_weights()) is not None:
            table[logs[..., 0] == -np.inf] = np.nan
        return table.reshape(*self._kept.size, *self._shape)

    def _report(self, name: str, at: float) -> dict[str, Any]:
        return {**self._kept.figure(name, at), "seed": self._mean["seed"]}

    def _figure(self, name: str, at: ArrayLike) -> Estimate:
        places = real_array("the argument", at)
        reports = [self._report(name, place) for place in places.ravel().tolist()]
        if not reports:
            raise ValueError("the argument is empty")
        joined = {
            "outputs": [figure for report in reports for figure in report["outputs"]],
            "warnings": list(dict.fromkeys(w for report in reports for w in report["warnings"])),
        }
        return from_report({**reports[0], **joined}, (*places.shape, *self._shape))

    def mean(self) -> Estimate:
        """The mean."""
        return from_report(self._mean, self._shape)

    def std(self) -> Estimate:
        """The standard deviation."""
        return self._figure("std", 0)

    def quantile(self, p: ArrayLike) -> Estimate:
        """The least value with at least the probability `p` at or below it.

        An array of probabilities gives the result its axes first, here and in `shortfall` and
        `cdf`.
        """
        return self._figure("quantile", p)

    def shortfall(self, p: ArrayLike) -> Estimate:
        """The mean of the tail beyond that quantile: above it, or for `p` under 0.5 below it."""
        return self._figure("shortfall", p)

    def cdf(self, y: ArrayLike) -> Estimate:
        """The probability of a value at or below `y`."""
        return self._figure("cdf", y)

    def coverage(self, p: float = 0.95) -> Coverage:
        """The shortest and the symmetric interval that hold the share `p` of the values."""
        ends = np.moveaxis(np.array(self._kept.coverage(p)), 0, -1).reshape(2, 2, *self._shape)
        shortest, symmetric = ends if self._shape else ends.tolist()
        return Coverage((shortest[0], shortest[1]), (symmetric[0], symmetric[1]))

    def histogram(self, bins: int = 60, output: int = 0) -> tuple[Array, Array]:
        """The share of one output's values in each bin, and the edges.

        The last 0.1% of a long tail is left out. `output` counts through the flattened outputs.
        """
        shares, edges = self._kept.histogram(count("output", output), count("bins", bins))
        return np.array(shares), np.array(edges)

    def __str__(self) -> str:
        reports = {"mean": self._mean, "standard deviation": self._report("std", 0)}
        for p in USUAL_QUANTILES:
            reports["median" if p == 0.5 else f"{p:.0%} quantile"] = self._report("quantile", p)
        outputs, lines = math.prod(self._shape), []
        for output in range(min(outputs, 12)):
            lines += [f"output {output}"] if self._shape else []
            lines += [f"{k:<19} {r['outputs'][output]['text']}" for k, r in reports.items()]
        lines += [f"and {outputs - 12} more outputs"] if outputs > 12 else []
        texts = dict.fromkeys(text for each in reports.values() for _, text in each["warnings"])
        return "\n".join(lines + [f"warning: {text}" for text in texts])

    def __repr__(self) -> str:
        replicates, n = self._kept.size
        return f"Outcomes(n={n}, replicates={replicates})\n{self}"

    def plot(
        self,
        ax: Axes | None = None,
        output: int = 0,
        quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    ) -> Axes:
        """Draws the histogram, the distribution function with its band, and some quantiles."""
        ax, (shares, edges) = axes(ax), self.histogram(60, output)
        ax.stairs(shares / np.diff(edges), edges, fill=True, alpha=0.4)
        ax.set(xlabel=f"output {output}" if self._shape else "value", ylabel="density")
        thresholds = np.linspace(edges[0], edges[-1], 300)
        share, lower, upper = np.array(self._kept.band(output, thresholds.tolist())).T
        right = ax.twinx()
        right.fill_between(thresholds, lower, upper, color="C1", alpha=0.3, linewidth=0)
        right.plot(thresholds, share, color="C1")
        right.set(ylabel="distribution function, with its band", ylim=(0, 1.02))
        for p in quantiles:
            value = self._report("quantile", p)["outputs"][output]["value"]
            right.plot([value, value], [0, p], "k:o", markevery=[1], markersize=4)
            right.annotate(f"{100 * p:g}%", (value, p), (6, -12), textcoords="offset points")
        return ax
