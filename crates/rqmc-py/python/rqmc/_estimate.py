from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ._options import Array, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """An estimate with its error bar. Each figure is a float, or an array for several outputs.

    Attributes:
        mean: The mean over all points of all replicates.
        value: The estimate that was asked for: the mean, or the median of the replicates.
        std_error: That of the mean. It is NaN if there is no interval.
        interval: The lower and the upper end, or None for one replicate or unrandomized points.
        variance_ratio: Monte Carlo's variance over this one, or NaN if that is not known.
        replicate_means: One row for each replicate.
        n: The points in each replicate.
        seed: The seed that repeats the run.
        missed_tolerance: Whether a tolerance was asked for and not reached.
        warnings: The warnings that the run gave.
    """

    mean: Any
    value: Any
    std_error: Any
    interval: tuple[Any, Any] | None
    variance_ratio: Any
    replicate_means: Array
    n: int
    seed: int
    missed_tolerance: bool
    warnings: tuple[str, ...]
    _text: str

    @property
    def replicates(self) -> int:
        """The number of replicates."""
        return len(self.replicate_means)

    def __str__(self) -> str:
        return self._text + (", short of the tolerance" if self.missed_tolerance else "")

    def __repr__(self) -> str:
        return f"Estimate({self}, n={self.n}, replicates={self.replicates}, seed={self.seed})"

    def plot(self, ax: Axes | None = None, output: int = 0) -> Axes:
        """Draws the means of the replicates, with the estimate and its interval."""
        ax = axes(ax)
        means = self.replicate_means.reshape(self.replicates, -1)[:, output]
        if self.interval is not None:
            lower, upper = (np.ravel(end)[output] for end in self.interval)
            ax.axhspan(lower, upper, alpha=0.2, label="interval")
        ax.axhline(np.ravel(self.value)[output], label="estimate")
        ax.plot(means, "ko", label="replicates")
        ax.set(xlabel="replicate", ylabel=f"mean of {self.n} points")
        ax.legend()
        return ax


def axes(ax: Axes | None) -> Axes:
    from matplotlib import pyplot

    return ax or pyplot.subplots(layout="constrained")[1]


def from_figures(
    figures: Sequence[Sequence[Any]],
    shape: tuple[int, ...],
    n: int,
    seed: int,
    missed_tolerance: bool = False,
    warnings: Sequence[str] = (),
) -> Estimate:
    """`figures` are Rust's, one for each entry of an array of this shape."""

    def gather(numbers: Sequence[float | None]) -> float | Array:
        found = np.array(numbers, dtype=float).reshape(shape)
        return found if shape else float(found)

    values, means, errors, intervals, ratios, rows, texts = (
        [figure[k] for figure in figures] for k in range(7)
    )
    lower, upper = (gather([ends and ends[k] for ends in intervals]) for k in (0, 1))
    # An undefined share has one NaN in place of its replicates.
    replicates = max(map(len, rows), default=0)
    table = np.array([np.broadcast_to(row, replicates) for row in rows]).T
    return Estimate(
        gather(means),
        gather(values),
        gather(errors),
        (lower, upper) if any(intervals) else None,
        gather(ratios),
        table.reshape(replicates, *shape),
        n,
        seed,
        missed_tolerance,
        tuple(warnings),
        ", ".join(texts[:12]) + (", ..." if len(texts) > 12 else ""),
    )


def from_report(
    report: Mapping[str, Any], shape: tuple[int, ...], more: Sequence[str] = ()
) -> Estimate:
    warnings = [*report["warnings"], *more]
    warn(warnings)
    return from_figures(
        report["outputs"], shape, report["n"], report["seed"], report["missed_tolerance"], warnings
    )
