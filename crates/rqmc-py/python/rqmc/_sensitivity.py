"""Which inputs matter."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _messages, _rust
from ._checkpoint import PathLike
from ._errors import RQMCError
from ._estimate import Estimate, axes, from_figures, look_up
from ._functions import Function
from ._inputs import Inputs, Marginals
from ._keywords import PROBE, STOP
from ._model import Model
from ._options import (
    Array,
    Options,
    Plan,
    SeedLike,
    count,
    real_array,
    sampler,
    skips,
    to_sampling,
    to_seed,
    warn,
)
from ._progress import Watcher
from ._study import Call
from ._values import Form, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import Unpack

# An input that comes back from a file may be off by this share of its spread and of its own size.
# That allows for four significant digits.
_ROUNDING = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """Sobol' indices. With several outputs, each array has their axes first.

    Attributes:
        first_order: For each input, the share of the variance that it explains alone.
        total: For each input, the share of the variance that it has any part in. The shares of a
            constant output are NaN.
        mean_dimension: 1 for a sum of functions of one input, and more with interactions.
        estimates: Those three figures with their error bars, and "mean", "variance", "group_closed"
            and "group_total".
        truncation_dimension: For each output, None or the estimate and its possible range.
        superposition_dimension: For each output, None or the estimate and its possible range.
        evaluations: The rows that the function was given, without those of trials and pilots.
        seed: The seed that repeats the run.
        pilot_evaluations: The rows of trials and pilots.
        warnings: The warnings that the run gave.
        warning_codes: One word for each warning.
        second_order: If it was asked for, a table of the share of each pair, with NaN on its
            diagonal.
        full_first_order: With correlated inputs, the share that knowing each would explain, through
            the others too. `first_order` and `total` are then for the part of each input that those
            before it do not explain.
        independent_total: With correlated inputs, the share that is left if all others are known.

    Example:
        >>> found = rqmc.sensitivity(lambda x: x[:, 0] * x[:, 1], 2, seed=7)
        >>> found.total.round(3), round(found.mean_dimension, 3)  # 4/7 each, and 8/7
        (array([0.571, 0.571]), 1.143)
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
    second_order: Array | None = None
    full_first_order: Array | None = None
    independent_total: Array | None = None
    # The analysis of each output that has a name.
    _named: Mapping[str, Analysis] | None = None

    # It is looked up by name, and is no sequence.
    __iter__ = None

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the outputs, if they have any. `analysis["name"]` has that one's indices."""
        return tuple(self._named or ())

    def __getitem__(self, name: str) -> Analysis:
        return look_up(self._named, name)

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
        keys = (
            ["first_order", "total"]
            if self.full_first_order is None
            else ["full_first_order", "independent_total"]
        )
        for key, offset in zip(keys, [-0.2, 0.2], strict=True):
            shares = self.estimates[key]
            heights = shares.mean.reshape(-1, len(places))[output]
            reach = (
                shares.interval and shares.interval[1].reshape(-1, len(places))[output] - heights
            )
            ax.bar(
                places + offset, heights, 0.4, yerr=reach, capsize=3, label=key.replace("_", " ")
            )
        ax.set_xticks(places, names or [f"x[{j}]" for j in places])
        ax.set_ylabel("share of the variance")
        ax.legend()
        return ax


@dataclass(frozen=True)
class Asked:
    """The indices that are wanted, as Rust reads them."""

    dim: int
    groups: list[list[int]]
    interactions: int
    second_order: bool
    factor: list[float] | None

    @classmethod
    def of(
        cls,
        source: Marginals,
        groups: Sequence[Sequence[int]],
        interactions: int,
        second_order: bool,
    ) -> Asked:
        source.check_sensitivity()
        sets = [[count("an input of a group", j) for j in group] for group in groups]
        return cls(
            source.dim, sets, count("interactions", interactions), bool(second_order), source.factor
        )


def _square(pairs: Sequence[Mapping[str, Any]], dim: int) -> list[Mapping[str, Any]]:
    """The figures of the pairs j < k, as the entries of a symmetric table."""
    nothing = dict.fromkeys(["value", "mean", "std_error", "lower", "upper", "variance_ratio"])
    table: list[Mapping[str, Any]] = [
        {**nothing, "replicate_means": [np.nan], "text": "-"}
    ] * dim**2
    for j, k, figure in zip(*np.triu_indices(dim, 1), pairs, strict=True):
        table[j * dim + k] = table[k * dim + j] = figure
    return table


def _from_report(report: Mapping[str, Any], form: Form, seed: int) -> Analysis:
    warn(report["warnings"])
    named = {
        part.name: _analysis(report, report["outputs"][part.start : part.stop], part.shape, seed)
        for part in form.parts
    }
    return replace(_analysis(report, report["outputs"], form.shape, seed), _named=named or None)


def _analysis(
    report: Mapping[str, Any], outputs: Sequence[Any], shape: tuple[int, ...], seed: int
) -> Analysis:
    dim = len(outputs[0]["total"])
    run, estimates = {**report, "seed": seed}, {}
    keys = ["first_order", "total", "group_closed", "group_total"]
    keys += ["full_first_order", "independent_total"] if outputs[0]["full_first_order"] else []
    for key in keys:
        figures = [figure for output in outputs for figure in output[key]]
        estimates[key] = from_figures(figures, (*shape, len(outputs[0][key])), run)
    for key in ["mean", "variance", "mean_dimension"]:
        estimates[key] = from_figures([output[key] for output in outputs], shape, run)
    if outputs[0]["second_order"]:
        figures = [figure for output in outputs for figure in _square(output["second_order"], dim)]
        estimates["second_order"] = from_figures(figures, (*shape, dim, dim), run)
    means = {key: estimate.mean for key, estimate in estimates.items()}
    return Analysis(
        first_order=means["first_order"],
        total=means["total"],
        mean_dimension=means["mean_dimension"],
        estimates=estimates,
        truncation_dimension=tuple(output["truncation_dimension"] for output in outputs),
        superposition_dimension=tuple(output["superposition_dimension"] for output in outputs),
        evaluations=report["evaluations"],
        seed=seed,
        pilot_evaluations=report["pilot_evaluations"],
        warnings=estimates["mean"].warnings,
        warning_codes=estimates["mean"].warning_codes,
        second_order=means.get("second_order"),
        full_first_order=means.get("full_first_order"),
        independent_total=means.get("independent_total"),
    )


def _check_finite(table: Array, x: Array) -> None:
    if (failed := np.flatnonzero(~np.isfinite(table).all(axis=1))).size:
        raise RQMCError(
            f"{failed.size} rows of values are NaN or infinite, and the first is row {failed[0]}, "
            f'where x = {x[failed[0]].tolist()}; on_failure="skip" drops their points'
        )


def _check_inputs(returned: object, x: Array, names: Sequence[str], table: Array) -> None:
    """Refuses inputs that came back with the values in `table`, unless they are those in `x`."""
    if names and (isinstance(returned, Mapping) or hasattr(returned, "columns")):
        columns = cast("Mapping[str, ArrayLike]", returned)
        if missing := [name for name in names if name not in columns]:
            raise RQMCError(f"x has no column for the inputs {missing}")
        returned = np.column_stack([columns[name] for name in names])
    found = real_array("x", cast("ArrayLike", returned))
    if found.shape != x.shape:
        raise RQMCError(f"x has the shape {found.shape}, and the design has {x.shape}")
    low, high = np.quantile(x, [0.25, 0.75], axis=0)
    agrees = np.abs(found - x) <= _ROUNDING * (high - low + np.abs(x))
    # The row of a run that failed may hold anything.
    foreign = np.flatnonzero(~agrees.all(axis=1) & np.isfinite(table).all(axis=1))
    if foreign.size:
        row = foreign[0]
        raise RQMCError(
            f"{foreign.size} rows of x are not the design's: row {row} is {found[row].tolist()}, "
            f"and should be {x[row].tolist()}; the runs come from another seed, or their rows or "
            "columns are in another order"
        )


@dataclass(frozen=True, eq=False, repr=False)
class SensitivityDesign:
    """The runs of a sensitivity analysis, to be made by any means. It pickles.

    Attributes:
        x: The inputs, with a row for each run.
        seed: The seed that makes it again.

    Example:
        >>> rqmc.sensitivity_design(3, n=64, seed=7).x.shape  # 10 replicates of 64 × (3 + 2) runs
        (3200, 3)
    """

    x: Array
    seed: int
    _replicates: int
    # None for samples that SALib made.
    _asked: Asked | None
    # The names of the inputs, if they are a model's.
    _names: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"SensitivityDesign({len(self.x)} runs of {self.x.shape[1]} inputs, seed={self.seed})"
        )

    @classmethod
    def from_salib(cls, x: ArrayLike) -> SensitivityDesign:
        """The samples of SALib's `sobol.sample` or `saltelli.sample`, with no groups.

        Samples in Dakota's order of blocks serve too. The indices are in the order of the columns.
        """
        samples = real_array("x", x)
        if samples.ndim != 2:
            raise RQMCError(f"x has the shape {samples.shape}, and must have (runs, inputs)")
        return cls(samples, 0, 1, None)

    def _report(self, table: Array, level: float) -> dict[str, Any]:
        plan = Plan(None, self._replicates, self.seed, level, guards="values")
        if self._asked is None:
            return _rust.analyze_saltelli(self.x, plan, table)
        return _rust.analyze_design(self._asked, plan, table)

    def analyze(
        self,
        y: ArrayLike,
        *,
        level: float = 0.95,
        on_failure: str = "stop",
        x: ArrayLike | Mapping[str, ArrayLike] | None = None,
    ) -> Analysis:
        """The indices, from the values at the rows of `x`, in that order.

        Args:
            y: Of the shape (runs,), or (runs, ...) for several outputs.
            on_failure: "skip" drops each point that has a NaN or infinite value, with all its runs.
            x: The inputs that came back beside the values, to check that they are this design's and
                in its order. For a `Model`, the columns of a data frame or a dict go by name.
        """
        if np.shape(y)[:1] != (len(self.x),):
            raise RQMCError(
                f"y has the shape {np.shape(y)}, and must have a row for each of {len(self.x)} runs"
            )
        y = real_array("y", y) if np.iscomplexobj(y) else y
        form = Form.of(y, len(self.x))
        table = form.table(y, len(self.x))
        if x is not None:
            _check_inputs(x, self.x, self._names, table)
        if not skips(on_failure):
            _check_finite(table, self.x)
        with _messages.naming_errors(form):
            report = self._report(table, level)
        report["warnings"] = _messages.named(report["warnings"], form)
        return _from_report(report, form, self.seed)


def _design(
    marginals: Marginals, asked: Asked, plan: Plan, points: _rust.Points
) -> SensitivityDesign:
    runs, usual_n = _rust.design_size(asked, points)
    n = usual_n if plan.n is None else plan.n
    if n == 0 or plan.replicates == 0:
        raise RQMCError("n and replicates must be at least 1")
    warn(points.check(0, n))
    x, pairs = np.empty((plan.replicates, n * runs, asked.dim)), np.empty((n, 2 * asked.dim))
    for replicate, rows in enumerate(x):
        points.fill(pairs, (plan.seed, replicate, 0), None)
        rows[:] = marginals.apply(_rust.design_runs(asked, pairs).reshape(rows.shape))
    names = tuple(marginals.joint.inputs) if isinstance(marginals.joint, Model) else ()
    return SensitivityDesign(x.reshape(-1, asked.dim), plan.seed, plan.replicates, asked, names)


def sensitivity_design(
    inputs: Inputs | int,
    n: int = 1024,
    replicates: int = 10,
    seed: SeedLike = None,
    *,
    second_order: bool = False,
    groups: Sequence[Sequence[int]] = (),
    interactions: int = 0,
    **options: Unpack[Options],
) -> SensitivityDesign:
    """The runs that `sensitivity` makes, for a model that is evaluated elsewhere.

    Args:
        inputs: A distribution for each input, or a number of uniform inputs.

    The other arguments are those of `sensitivity`.

    Example:
        >>> design = rqmc.sensitivity_design(2, seed=7)
        >>> design.analyze(design.x[:, 0] + 2 * design.x[:, 1]).first_order.round(2)
        array([0.2, 0.8])
    """
    marginals = (
        Marginals.of(inputs, None) if isinstance(inputs, int) else Marginals.of(None, inputs)
    )
    plan, sampling = Plan(n, replicates, to_seed(seed)), to_sampling(**options)
    if sampling.randomize == "none":
        plan.replicates = 1
    asked = Asked.of(marginals, groups, interactions, second_order)
    return _design(marginals, asked, plan, sampler(sampling, 2 * marginals.dim, plan.n))


def sensitivity(
    f: Callable[[Array], Result],
    dim: int | None = None,
    n: int | None = None,
    replicates: int = 10,
    seed: SeedLike = None,
    *,
    inputs: Inputs = None,
    second_order: bool = False,
    groups: Sequence[Sequence[int]] = (),
    interactions: int = 0,
    level: float = 0.95,
    guards: str = PROBE,
    on_failure: str = STOP,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | Watcher = False,
    **options: Unpack[Options],
) -> Analysis:
    """Finds the inputs that the variance of `f` comes from, at dim + 2 evaluations a point.

    Args:
        n: The points in each replicate: 2**14 by default, or less for many inputs.
        second_order: Whether to add the index of each pair, at dim more evaluations a point.
        groups: Sets of inputs, counted from 0, whose closed and total indices to add.
        interactions: If positive, adds the effective dimensions, measuring interactions of up to so
            many inputs.
        on_failure: "skip" drops each point that has a NaN or infinite value, with all its runs.

    The other arguments are those of `integrate`. With skipping, an executor, a checkpoint or a
    simulator, all values are held in memory.

    Example:
        >>> rqmc.sensitivity(lambda x: x[:, 0] + 2 * x[:, 1], 2, seed=7).first_order.round(3)
        array([0.2, 0.8])
    """
    call = Call.of("sensitivity", locals(), "f", "dim", "inputs")
    function = Function.of(f, dim, inputs, call.limits)
    function.marginals.check_sensitivity()
    found = call.run(function)
    report = {**found.report["analysis"], "warnings": found.warnings}
    report["pilot_evaluations"] += found.trial_rows
    return _from_report(report, found.form, found.seed)
