"""Markov chains whose replicates step together in NumPy, on the library's driving sequences."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _rust
from ._draws import Draws, Shared, rehearse
from ._errors import RQMCError
from ._estimate import Estimate, from_report
from ._options import (
    Array,
    Plan,
    SeedLike,
    count,
    real_array,
    to_seed,
)
from ._values import checked


@dataclass(frozen=True)
class Steps:
    """A chain as Rust drives it. All of its arrays are flat, with a row for each replicate."""

    draws: int
    # From the seed, the number of a step, the states and the points to the next states.
    advance: Callable[..., Array | None]
    # From the number of a step and the states to the values, unless those are the states.
    observe: Callable[..., Array | None] | None


def _for_scouts_too(function: Callable[..., Array]) -> Callable[..., Array | None]:
    """The function with a first argument that says whether the chains are scouts.

    Their extreme draws may take a model where it does not hold. That ends them, and gives None.
    """

    def call(is_scouting: bool, *arguments: object) -> Array | None:
        if not is_scouting:
            return function(*arguments)
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            return function(*arguments)
        return None

    return call


def _first_states(update: Callable[[Array, Draws], ArrayLike], start: ArrayLike) -> Array:
    """The starts that the replicates take in turn, with a row for each."""
    given = real_array("start", start)
    if given.ndim != 2:
        return copies(start, 1)
    if given.size == 0 or not np.isfinite(given).all():
        raise RQMCError("each row of start must be a vector of finite numbers")
    if given.shape[1] > 1:
        return given
    # A single column holds numbers, unless the update is written for vectors of one entry.
    with contextlib.suppress(Exception):
        moved, rng, _ = rehearse(lambda rng: update(copies(given[0], rng.runs), rng), set())
        if np.shape(moved) == (rng.runs, 1):
            return given
    return given[:, 0]


def copies(start: ArrayLike, rows: int) -> Array:
    state = real_array("start", start)
    if state.ndim > 1 or state.size == 0 or not np.isfinite(state).all():
        raise RQMCError("start must be a finite number, or a vector of them")
    return np.repeat(state[np.newaxis], rows, axis=0)


def finite(what: str, values: ArrayLike, shape: tuple[int, ...], step: int) -> Array:
    found = real_array(what, values)
    if found.shape != shape or not np.isfinite(found).all():
        fault = (
            "are not all finite"
            if found.shape == shape
            else f"have the shape {found.shape}, and must have {shape}"
        )
        raise RQMCError(f"at step {step}, {what} {fault}")
    return found


def chain(
    update: Callable[[Array, Draws], ArrayLike],
    start: ArrayLike,
    f: Callable[[Array], ArrayLike] | None = None,
    n: int = 2**12,
    replicates: int = 10,
    seed: SeedLike = None,
    *,
    burn_in: int = 0,
    method: str = "sobol",
    level: float = 0.95,
    guards: str = "probe",
) -> Estimate:
    """Averages `f`, or the state itself, over a Markov chain on quasi-random draws.

    The draws are a completely uniformly distributed (CUD) sequence. The average is consistent, but
    not unbiased: it has a bias of the order of 1/n. Short pilot chains estimate that, and the
    interval is widened to allow for it.

    Replicates that stay in different places give the warning `not_mixed`, and so do short scouts on
    extreme draws that settle where no replicate has been. A mode that neither reaches cannot be
    seen, so give starts that lie far apart.

    Args:
        update: Takes the states, with a row for each replicate, and a `Draws`, and returns the next
            states. Each step must take the same number of draws.
        start: The first state: a number or a vector. A table has a row for each replicate, such as
            `[[-6], [6]]`, and further replicates take its rows in turn.
        f: Takes the states, and returns the values to average.
        n: The steps to average over: a power of 2, from 2**10.
        burn_in: The steps to take first, on independent draws.
        method: "sobol" stands for the quasi-random sequence, and "mc" for independent draws.
        guards: "values" leaves out the pilot and the scouts, and "off" every check.

    The other arguments are those of `integrate`.

    Example:
        >>> def update(z, rng):  # an autoregression whose variance is 1
        ...     return 0.6 * z + 0.8 * rng.normal()
        >>> round(rqmc.chain(update, 0.0, np.square, burn_in=50, seed=7).mean, 1)
        1.0
    """
    plan = Plan(count("n", n), replicates, to_seed(seed), level, guards=guards)
    if method not in ("sobol", "mc") or plan.n == 0 or plan.replicates == 0:
        raise RQMCError('method must be "sobol" or "mc", and n and replicates at least 1')
    starts = _first_states(update, start)
    first = starts[0]
    shared: Shared = set()
    observed = f or (lambda states: states)
    moved, rng, _ = rehearse(lambda rng: update(copies(first, rng.runs), rng), shared)
    shape = checked(observed(real_array("the states", moved)), rng.runs, None).shape[1:]
    width = rng._used

    def advance(seed: int, step: int, flat: Array, points: Array) -> Array:
        states = flat.reshape(-1, *first.shape)
        rng = Draws(points.reshape(len(states), len(points) // len(states)), [seed, step], shared)
        states = finite("the states", update(states, rng), states.shape, step)
        if rng._used != width:
            raise RQMCError(f"step {step} took {rng._used} draws, and each must take {width}")
        return states.ravel()

    def observe(step: int, flat: Array) -> Array:
        states = flat.reshape(-1, *first.shape)
        return finite("the values of f", observed(states), (len(states), *shape), step).ravel()

    steps = Steps(width, _for_scouts_too(advance), None if f is None else _for_scouts_too(observe))
    rows = starts.reshape(len(starts), -1).tolist()
    report = _rust.chain(steps, rows, count("burn_in", burn_in), plan, method)
    return from_report(report, shape)
