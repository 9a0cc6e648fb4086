"""Checking that the value of each row depends on that row alone."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from . import _rust
from ._errors import RQMCError
from ._options import Array, Notice

T = TypeVar("T")

# Differences, as shares of the standard deviation of the values. Below the first, they may be
# rounding in float32. Below the second, they may come from a solver that takes all rows at once.
NOTICEABLE = 1e-5
LARGE = 1e-2

CAUSES = (
    "A norm, mean, percentile, sort or regression across the batch does that; give it axis=1, or "
    "compute it beforehand. So does a function that is written for one point, and a generator that "
    "is made inside the model from a fixed seed"
)
REMEDY = (
    "If the method needs all the runs at once, as the regression of Longstaff and Schwartz does, "
    "write it as a script for rqmc.repeat"
)


def quietly(function: Callable[[Array], T], x: Array) -> T | None:
    """The result, or None if there is an exception. A fault is left for the run to report."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            return function(x.copy())
        except Exception:
            return None


def _difference(first: Array, second: Array) -> float:
    """The largest difference, as a share of the standard deviation of its output."""
    with np.errstate(all="ignore"):
        sizes = np.maximum(np.abs(first), np.abs(second)).max(axis=0)
        first, second = first / sizes, second / sizes
        # The spread of an output that is nearly constant may be that of rounding.
        shares = np.abs(first - second).max(axis=0) / (first.std(axis=0) + 1e-4)
    return float(np.max(shares, initial=0.0, where=np.isfinite(shares)))


def check_rows(
    model: Callable[[Array], tuple[Array, int]], dim: int, planned: int
) -> tuple[int, tuple[Notice, ...]]:
    """Evaluates some rows twice as one batch, and then as three, in order of their values.

    `model` returns its values, and the draws that a run took. `planned` is the number of
    evaluations of the run, of which this takes about a twentieth at most.

    Returns:
        The rows that it evaluated, and any warnings.
    """
    x = np.empty((min(max(planned // 64, 6), 256, max(2**20 // dim, 6)), dim))
    _rust.independent(x, [1])
    rows, draws = 0, set()

    def evaluate(batch: Array) -> Array | None:
        nonlocal rows
        rows += len(batch)
        if (result := quietly(model, batch)) is None:
            return None
        draws.add(result[1])
        # The model may write its next values into the same array.
        return result[0].copy()

    whole, again = evaluate(x), evaluate(x)
    if whole is None or again is None:
        return rows, ()
    if _difference(whole, again) > NOTICEABLE:
        return rows, tuple(_rust.not_repeatable())
    # Batches that differ this much in their values and size have no mean or percentile in common.
    order = np.argsort(whole[:, 0], kind="stable")[::-1]
    batches = np.split(x[order], [len(x) // 3, len(x) - 2])
    parts = [evaluate(batch) for batch in batches]
    # Where a loop runs until every row is done, the batch decides which draws a row gets.
    if parts[0] is None or parts[1] is None or len(draws) > 1 or max(draws) > dim:
        return rows, ()
    # A model may well refuse a batch of two rows.
    apart = np.vstack([part for part in parts if part is not None])
    difference = _difference(whole[order[: len(apart)]], apart)
    fault = "the value of a row depends on the other rows of its batch, or on its place there"
    if difference > LARGE:
        raise RQMCError(f"rows must not interact, but {fault}. {CAUSES}. {REMEDY}")
    if difference > NOTICEABLE:
        text = f"{fault}, by {difference:.0e} standard deviations, which the interval leaves out"
        return rows, (("rows_interact", f"{text}; rows must not interact. {CAUSES}"),)
    return rows, ()
