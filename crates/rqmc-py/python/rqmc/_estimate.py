from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._options import Array, Notice, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._outcomes import Outcomes


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """An estimate with its error bar. Each figure is a float, or an array for several outputs.

    Attributes:
        mean: The mean over all points of all replicates.
        value: The estimate that was asked for: the mean, or the median of the replicates.
        std_error: The standard error of the mean. It is NaN if there is no interval.
        interval: The lower and the upper end, or None for one replicate or unrandomized points.
        variance_ratio: Plain Monte Carlo's variance at the same cost, divided by this estimate's,
            or NaN if that is not known.
        replicate_means: One row for each replicate.
        n: The points in each replicate.
        seed: The seed that repeats the run.
        missed_tolerance: Whether a tolerance was asked for and not reached.
        warnings: The warnings that the run gave.
        warning_codes: One word for each warning, which is the same in every release.
        evaluations: The number of times that the model was evaluated, trials and probes included.
        outcomes: With `keep=True`, every value, for quantiles and the like. Otherwise None.
        effective_size: With importance weights, the number of equally weighted points that they are
            worth.
        skipped: With `on_failure="skip"`, the number of runs that failed.
        skipped_inputs: The inputs of the first 1000 failed runs, or for a simulation their points.
        log_mean: From `normal_probability`, the logarithm of the mean, which may be too small for a
            float.
        reliability_index: From `probability`, the β for which Φ(-β) is the mean.
        likeliest: From `probability`, the most likely inputs in each part of the event that was
            found.

    Example:
        >>> estimate = rqmc.integrate(lambda x: x[:, 0] ** 2, 1, n=1024, seed=7)
        >>> low, high = estimate.interval
        >>> low < 1 / 3 < high, estimate.warning_codes
        (True, ())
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
    warning_codes: tuple[str, ...] = ()
    evaluations: int = 0
    outcomes: Outcomes | None = None
    effective_size: float | None = None
    skipped: int = 0
    skipped_inputs: Array | None = None
    log_mean: float | None = None
    reliability_index: float | None = None
    likeliest: Array | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The first release pickled neither of these.
        codes = ("unknown",) * len(state["warnings"])
        evaluations = state["n"] * len(state["replicate_means"])
        self.__dict__.update({"warning_codes": codes, "evaluations": evaluations, **state})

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
    figures: Sequence[Mapping[str, Any]], shape: tuple[int, ...], run: Mapping[str, Any]
) -> Estimate:
    """Rust's `figures`, one for each entry of an array of this shape, and its report of the run."""

    def gather(key: str) -> float | Array:
        found = [figure[key] for figure in figures]
        if shape:
            return np.array(found, dtype=float).reshape(shape)
        (only,) = found
        return np.nan if only is None else float(only)

    rows, texts = ([figure[key] for figure in figures] for key in ("replicate_means", "text"))
    # An undefined share has one NaN in place of its replicates.
    replicates = max(map(len, rows), default=0)
    table = np.empty((len(rows), replicates)).T
    for output, row in enumerate(rows):
        table[:, output] = row
    has_interval = any(figure["lower"] is not None for figure in figures)
    return Estimate(
        mean=gather("mean"),
        value=gather("value"),
        std_error=gather("std_error"),
        interval=(gather("lower"), gather("upper")) if has_interval else None,
        variance_ratio=gather("variance_ratio"),
        replicate_means=table.reshape(replicates, *shape),
        n=run["n"],
        seed=run["seed"],
        missed_tolerance=run.get("missed_tolerance", False),
        warnings=tuple(text for _, text in run["warnings"]),
        _text=", ".join(texts[:12]) + (", ..." if len(texts) > 12 else ""),
        warning_codes=tuple(code for code, _ in run["warnings"]),
        evaluations=run["evaluations"],
        effective_size=run.get("effective_size"),
    )


def from_report(
    report: Mapping[str, Any], shape: tuple[int, ...], more: Sequence[Notice] = ()
) -> Estimate:
    """Rust's report of an estimate, with `more` warnings. All of them are raised."""
    notices = [*report["warnings"], *more]
    warn(notices)
    return from_figures(report["outputs"], shape, {**report, "warnings": notices})


def to_complex(estimate: Estimate) -> Estimate:
    """Joins a last axis of real and imaginary parts. Each part keeps its own error and interval."""

    def join(parts: ArrayLike) -> complex | NDArray[np.complex128]:
        joined = np.ascontiguousarray(parts, np.float64).view(np.complex128)[..., 0]
        return joined if joined.ndim else complex(joined)

    keys = ("mean", "value", "std_error", "variance_ratio", "replicate_means")
    joined: dict[str, Any] = {key: join(getattr(estimate, key)) for key in keys}
    interval = estimate.interval and (join(estimate.interval[0]), join(estimate.interval[1]))
    return replace(
        estimate, interval=interval, _text=f"real and imaginary: {estimate._text}", **joined
    )
