"""An estimate, and the outcomes that it may keep. Each gives the other, so they share a file."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _rust
from ._errors import RQMCError
from ._messages import named, naming_errors
from ._options import Array, Notice, count, real_array, warn
from ._values import Form, Part

if TYPE_CHECKING:
    from matplotlib.axes import Axes

T = TypeVar("T")

# The outputs that are printed, of one result.
MOST_PRINTED = 12
# The fields of an estimate that hold a number for each output.
FIGURES = ("mean", "value", "std_error", "variance_ratio", "replicate_means")


@dataclass(frozen=True, repr=False)
class Choice:
    """What the pilots of `adapt=True` chose. It prints as a phrase.

    Attributes:
        change: "rotation"; "preintegration", which is a rotation whose leading direction is
            integrated out; "axes" or "mixture", which move the points towards peaks; or "none".
        gain: The variance of plain points over that of the change, in short trial runs of equal
            cost. A larger run often gains more. It is None with no change, or no such trial.
        evaluations: The evaluations that the pilots took.

    Example:
        >>> def call(rng):
        ...     return np.maximum(rng.normal(size=30).sum(axis=1), 0)
        >>> rqmc.simulate(call, n=1024, adapt=True, seed=7).adaptation.change
        'rotation'
    """

    change: str
    gain: float | None
    evaluations: int
    _text: str

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"Choice({self})"


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """An estimate with its error bar. Each figure is a float, or an array for several outputs.

    If the outputs have names, as those of a `Model` or of a function that returns a dict do, then
    `estimate["name"]` is the estimate of that one.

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
        skipped_reasons: For a simulator, why each of those runs failed.
        log_mean: The logarithm of the mean, from `normal_probability`, or where exact importance
            weights make a mean too small for a float.
        reliability_index: From `probability`, the β for which Φ(-β) is the mean.
        likeliest: From `probability`, the most likely inputs in each part of the event that was
            found.
        adaptation: With `adapt=True`, the `Choice` that the pilots made. Otherwise None.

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
    log_mean: Any = None
    reliability_index: float | None = None
    likeliest: Array | None = None
    skipped_reasons: tuple[str, ...] = ()
    # The figures of each output that has a name.
    _named: Mapping[str, Estimate] | None = None
    adaptation: Choice | None = None
    _suggests_adapting: bool = False

    # It is looked up by name, and is no sequence.
    __iter__ = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The first release pickled neither of these.
        codes = ("unknown",) * len(state["warnings"])
        evaluations = state["n"] * len(state["replicate_means"])
        self.__dict__.update({"warning_codes": codes, "evaluations": evaluations, **state})

    @property
    def replicates(self) -> int:
        """The number of replicates."""
        return len(self.replicate_means)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the outputs, if they have any."""
        return tuple(self._named or ())

    def __getitem__(self, name: str) -> Estimate:
        own = look_up(self._named, name)
        # A function of the means has no values of its own.
        has_values = self.outcomes is not None and name in self.outcomes.names
        outcomes = self.outcomes[name] if self.outcomes is not None and has_values else None
        figures = {key: getattr(own, key) for key in (*FIGURES, "interval", "_text")}
        return replace(self, **figures, outcomes=outcomes, _named=None, _suggests_adapting=False)

    def __str__(self) -> str:
        text = self._text + (", short of the tolerance" if self.missed_tolerance else "")
        return text + ("; adapt=True may narrow this" if self._suggests_adapting else "")

    def __repr__(self) -> str:
        run = f"n={self.n}, replicates={self.replicates}, seed={self.seed}"
        adapted = "" if self.adaptation is None else f", adaptation={self.adaptation!r}"
        return f"Estimate({self}, {run}{adapted})"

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


def look_up(outputs: Mapping[str, T] | None, name: str) -> T:
    if not outputs:
        raise KeyError(f"{name!r}: the outputs have no names; return a dict to give them some")
    if name not in outputs:
        raise KeyError(f"{name!r}: the outputs are {', '.join(outputs)}")
    return outputs[name]


def axes(ax: Axes | None) -> Axes:
    from matplotlib import pyplot

    return ax or pyplot.subplots(layout="constrained")[1]


def _listed(texts: Sequence[str]) -> str:
    return ", ".join(texts[:MOST_PRINTED]) + (", ..." if len(texts) > MOST_PRINTED else "")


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
    log_mean = None
    if any(figure.get("log_mean") is not None for figure in figures):
        # The other means have logarithms too, so that the array has no gaps.
        with np.errstate(divide="ignore"):
            ordinary = np.log(np.abs(gather("mean")))
        log_mean = np.where(np.isnan(gather("log_mean")), ordinary, gather("log_mean"))[()]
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
        _text=_listed(texts),
        warning_codes=tuple(code for code, _ in run["warnings"]),
        evaluations=run["evaluations"],
        effective_size=run.get("effective_size"),
        log_mean=log_mean,
        adaptation=Choice(**run["adaptation"]) if run.get("adaptation") else None,
        _suggests_adapting=run.get("suggests_adapting", False),
    )


def from_report(
    report: Mapping[str, Any],
    shape: tuple[int, ...],
    more: Sequence[Notice] = (),
    form: Form | None = None,
) -> Estimate:
    """Rust's report of an estimate, with `more` warnings. All of them are raised. `form` has any
    names of the outputs."""
    own_form = Form(shape) if form is None else replace(form, shape=shape)
    notices = named([*report["warnings"], *more], own_form)
    warn(notices)
    figures = report["outputs"]
    run = {**report, "warnings": notices}
    estimate = from_figures(figures, shape, run)
    if form is None or not form.parts:
        return estimate
    by_name = {}
    for part in form.parts:
        if form.is_complex:
            own = figures[2 * part.start : 2 * part.stop]
            by_name[part.name] = to_complex(from_figures(own, (*part.shape, 2), run))
        else:
            by_name[part.name] = from_figures(figures[part.start : part.stop], part.shape, run)
    text = estimate._text
    if form.shows_names and not form.is_complex:
        text = _listed([f"{name}: {own._text}" for name, own in by_name.items()])
    return replace(estimate, _named=by_name, _text=text)


def to_complex(estimate: Estimate) -> Estimate:
    """Joins a last axis of real and imaginary parts. Each part keeps its own error and interval."""

    def join(parts: ArrayLike) -> complex | NDArray[np.complex128]:
        joined = np.ascontiguousarray(parts, np.float64).view(np.complex128)[..., 0]
        return joined if joined.ndim else complex(joined)

    joined: dict[str, Any] = {key: join(getattr(estimate, key)) for key in FIGURES}
    interval = estimate.interval and (join(estimate.interval[0]), join(estimate.interval[1]))
    return replace(
        estimate, interval=interval, _text=f"real and imaginary: {estimate._text}", **joined
    )


# A run that was skipped has a NaN with a payload of its own, as R's NA does. So `Outcomes` can take
# such values back, and still refuse the NaN of a computation that has failed.
SKIPPED_BITS = np.uint64(0x7FF8_0000_5C1B_BED0)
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
            `simulate` make this with `keep=True`. NaN is an error, unless its weight is 0 or it
            marks a skipped run in the `values` of other outcomes.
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
            raise RQMCError(
                f"values has the shape {found.shape}, and must have (replicates, n, ...) with none "
                "of them 0; for one replicate, which gives no intervals, pass values[np.newaxis]"
            )
        logs = None if weights is None else real_array("weights", weights)
        if logs is not None:
            if logs.shape != found.shape[:2] or not (logs >= 0).all():
                raise RQMCError(f"weights must have the shape {found.shape[:2]}, and be 0 or more")
            with np.errstate(divide="ignore"):
                logs = np.log(logs)
        is_marked = np.abs(found).view(np.uint64) == SKIPPED_BITS
        is_skipped = is_marked.reshape(*found.shape[:2], -1).any(axis=2)
        if is_skipped.any():
            logs = np.where(is_skipped, -np.inf, 0.0 if logs is None else logs)
        with naming_errors(Form(found.shape[2:])):
            self._keep(found, logs, None if logs is None else "self-normalized", level)
        # A pickle keeps the mean, whose interval may rest on a probe of the model.
        self._mean = self._named_report("mean", 0)
        if is_skipped.any() and weights is None:
            self._mean["warnings"] = named(self._kept.warnings_of_skipped(), self._form)

    def _keep(
        self, values: Array, logs: Array | None, importance: str | None, level: float
    ) -> None:
        table = values.reshape(*values.shape[:2], -1)
        self._kept = _rust.Outcomes(
            table if logs is None else np.dstack([table, logs]), level, importance
        )
        self._shape: tuple[int, ...] = values.shape[2:]
        self._level = level
        self._importance = importance
        self._parts: dict[str, Part] = {}

    @classmethod
    def _of_run(
        cls, kept: _rust.Outcomes, form: Form, level: float, importance: str | None
    ) -> Outcomes:
        outcomes = cls.__new__(cls)
        outcomes._kept = kept
        outcomes._shape = form.shape
        outcomes._level = level
        # Runs that were skipped have weights too.
        outcomes._importance = importance or ("self-normalized" if kept.is_weighted else None)
        outcomes._parts = {part.name: part for part in form.parts}
        outcomes._mean = outcomes._named_report("mean", 0)
        return outcomes

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the outputs, if they have any. `outcomes["name"]` has that one's values."""
        return tuple(self._parts)

    def __getitem__(self, name: str) -> Outcomes:
        part = look_up(self._parts, name)
        values = self._columns(part.start, part.shape)
        outcomes = Outcomes.__new__(Outcomes)
        outcomes._keep(values, self._log_weights(), self._importance, self._level)
        outcomes._mean = {**self._mean, "outputs": self._mean["outputs"][part.start : part.stop]}
        return outcomes

    __iter__ = None

    def __getstate__(self) -> dict[str, Any]:
        return {
            "values": self.values,
            "log_weights": self._log_weights(),
            "importance": self._importance,
            "level": self._level,
            "mean": self._mean,
            "parts": [(part.name, part.start, part.shape) for part in self._parts.values()],
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._keep(state["values"], state["log_weights"], state["importance"], state["level"])
        self._mean = state["mean"]
        self._parts = {name: Part(name, *rest) for name, *rest in state.get("parts", ())}

    def _log_weights(self) -> Array | None:
        logs = self._kept.log_weights()
        return None if logs is None else logs.reshape(*self._kept.size, 1)

    def _columns(self, first: int, shape: tuple[int, ...]) -> Array:
        table = np.empty((*self._kept.size, math.prod(shape)))
        self._kept.fill(table, first)
        if (logs := self._log_weights()) is not None:
            table[logs[..., 0] == -np.inf] = SKIPPED_BITS.view(np.float64)
        return table.reshape(*self._kept.size, *shape)

    @property
    def values(self) -> Array:
        """A new array of all values, of the shape (replicates, n, ...).

        A run that was skipped, or whose weight is 0, has NaN.
        """
        return self._columns(0, self._shape)

    @property
    def _form(self) -> Form:
        return Form(self._shape, parts=tuple(self._parts.values()))

    def _named_report(self, name: str, at: float) -> dict[str, Any]:
        with naming_errors(self._form):
            report = self._kept.figure(name, at)
        return {**report, "warnings": named(report["warnings"], self._form)}

    def _report(self, name: str, at: float) -> dict[str, Any]:
        return {**self._named_report(name, at), "seed": self._mean["seed"]}

    def _figure(self, name: str, at: ArrayLike) -> Estimate:
        places = real_array("the argument", at)
        reports = [self._report(name, place) for place in places.ravel().tolist()]
        if not reports:
            raise RQMCError("the argument is empty")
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
        with naming_errors(self._form):
            found = np.array(self._kept.coverage(p))
        ends = np.moveaxis(found, 0, -1).reshape(2, 2, *self._shape)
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
        for output in range(min(outputs, MOST_PRINTED)):
            lines += [f"output {self._form.name(output)}"] if self._shape else []
            lines += [f"{k:<19} {r['outputs'][output]['text']}" for k, r in reports.items()]
        if outputs > MOST_PRINTED:
            lines.append(f"and {outputs - MOST_PRINTED} more outputs")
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
        label = f"output {self._form.name(output)}" if self._shape else "value"
        ax.set(xlabel=label, ylabel="density")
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
