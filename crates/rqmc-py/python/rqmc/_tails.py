"""Far quantiles and expected shortfalls."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._checkpoint import PathLike
from ._errors import RQMCError
from ._estimate import Estimate, from_figures
from ._functions import Function, Simulation, Trial
from ._inputs import Inputs
from ._keywords import PROBE, STOP
from ._model import Model
from ._options import Options, SeedLike, real_array, warn
from ._progress import Watcher
from ._study import Call, Found
from ._values import Result

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False, repr=False)
class Tail:
    """A far quantile and its expected shortfall, from `tail`.

    Each is an `Estimate`, with a `value` and an `interval`, and both have the run's `warnings`,
    `evaluations` and `seed`. If the outputs have names, `far["name"]` is the tail of that one.

    Attributes:
        quantile: The least value with at least the probability `p` at or below it, which is the
            value at risk.
        shortfall: The mean beyond that quantile: above it, or for `p` under 0.5 below it. Of an
            atom at the quantile, just enough is counted to give the tail its probability.

    Example:
        >>> far = rqmc.tail(lambda x: x[:, 0], 0.001, 1, seed=7)
        >>> round(far.quantile.value, 5), round(far.shortfall.value, 5)
        (0.001, 0.0005)
    """

    quantile: Estimate
    shortfall: Estimate

    # It is looked up by name, and is no sequence.
    __iter__ = None

    @property
    def evaluations(self) -> int:
        """The number of times that the model was evaluated, pilots included."""
        return self.shortfall.evaluations

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings that the run gave."""
        return self.shortfall.warnings

    @property
    def warning_codes(self) -> tuple[str, ...]:
        """One word for each warning, which is the same in every release."""
        return self.shortfall.warning_codes

    @property
    def missed_tolerance(self) -> bool:
        """Whether a tolerance was asked for and not reached."""
        return self.shortfall.missed_tolerance

    def __getitem__(self, name: str) -> Tail:
        return Tail(self.quantile[name], self.shortfall[name])

    def __str__(self) -> str:
        return f"quantile   {self.quantile}\nshortfall  {self.shortfall}"

    def __repr__(self) -> str:
        return f"Tail(quantile={self.quantile!r}, shortfall={self.shortfall!r})"


def tail(
    loss: Callable[[Any], Result],
    p: ArrayLike,
    dim: int | None = None,
    n: int | None = None,
    replicates: int = 10,
    seed: SeedLike = None,
    *,
    inputs: Inputs = None,
    level: float = 0.95,
    abs_tol: float | None = None,
    rel_tol: float | None = None,
    max_n: int | None = None,
    max_replicates: int | None = None,
    guards: str = PROBE,
    on_failure: str = STOP,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | Watcher = False,
    **options: Unpack[Options],
) -> Tail:
    """The quantile of `loss` at the probability `p`, and its expected shortfall, however far out.

    Pilots follow the loss out to its tail, as those of `probability` do. The run then samples
    there, with importance weights. Each tail of each output gets pilots and points of its own.

    Args:
        loss: Takes an array of shape (m, dim), and returns (m,) or (m, ...), or a dict of such
            arrays by name. It may also be a `Model`. With neither `dim` nor `inputs`, it takes a
            `Draws`, as the model of `simulate` does.
        p: A probability such as 0.999, or one under 0.5 for a lower tail. An array of them gives
            the results its axes first.
        n: The points in each replicate, which each part of a tail takes in full. By default 2**14
            are shared among the parts.
        abs_tol: Doubles n until every quantile and shortfall is within this distance.
        max_n: The largest n that a tolerance may take. By default 2**20 are shared among all parts.
        on_failure: Only "stop" applies, since failed runs tend to lie in the very tail. It
            overrides a model file that skips them.

    The other arguments are those of `integrate`.

    Example:
        >>> normal = rqmc.Distribution("normal", 0, 1)
        >>> far = rqmc.tail(lambda z: np.exp(z.sum(axis=1) / 2), 0.999, 4, inputs=normal, seed=7)
        >>> round(far.quantile.value, 1), round(far.shortfall.value, 2)
        (22.0, 30.17)
    """
    call = Call.of("tail", locals(), "loss", "p", "dim", "inputs")
    probabilities = real_array("p", p)
    if probabilities.size == 0:
        raise RQMCError("p is empty, and must be a probability such as 0.999, or several")
    if twice := options.keys() & {"quantiles", "shortfall"}:
        raise TypeError(f"unexpected keyword argument {min(twice)!r}; p gives both figures")
    call.keywords.update(quantiles=probabilities, shortfall=probabilities)
    takes_draws = dim is None and inputs is None and not isinstance(loss, Model)
    model = (
        Simulation(loss, True, Trial(0))
        if takes_draws
        else Function.of(loss, dim, inputs, call.limits)
    )
    return _to_tail(call.run(model), probabilities.shape)


def _to_tail(found: Found, levels: tuple[int, ...]) -> Tail:
    """`levels` is the shape of the probabilities."""
    run = found.report["estimate"]
    run["warnings"] = found.warnings
    run["evaluations"] += found.trial_rows
    warn(run["warnings"])
    form = found.form
    # Rust gives the quantiles and then the shortfalls, each by probability and then by output.
    quantiles, shortfalls = np.array(run["outputs"], dtype=object).reshape(2, -1, form.size)

    def to_estimate(figures: np.ndarray[Any, Any]) -> Estimate:
        estimate = from_figures(figures.ravel().tolist(), (*levels, *form.shape), run)
        by_name = {}
        for part in form.parts:
            own = figures[:, part.start : part.stop].ravel().tolist()
            by_name[part.name] = from_figures(own, (*levels, *part.shape), run)
        if not by_name:
            return estimate
        named_text = "; ".join(f"{name}: {own._text}" for name, own in by_name.items())
        text = named_text if form.shows_names else estimate._text
        return replace(estimate, _named=by_name, _text=text)

    return Tail(to_estimate(quantiles), to_estimate(shortfalls))
