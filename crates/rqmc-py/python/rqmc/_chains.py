"""Markov chains whose replicates step together in NumPy, on the library's driving sequences."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import _rust
from ._draws import Draws, Shared, rehearse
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


def copies(start: ArrayLike, rows: int) -> Array:
    state = real_array("start", start)
    if state.ndim > 1 or state.size == 0 or not np.isfinite(state).all():
        raise ValueError("start must be a finite number, or a vector of them")
    return np.repeat(state[np.newaxis], rows, axis=0)


def finite(what: str, values: ArrayLike, shape: tuple[int, ...], step: int) -> Array:
    found = real_array(what, values)
    if found.shape != shape or not np.isfinite(found).all():
        fault = (
            "are not all finite"
            if found.shape == shape
            else f"have the shape {found.shape}, and must have {shape}"
        )
        raise ValueError(f"at step {step}, {what} {fault}")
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

    Args:
        update: Takes the states, with a row for each replicate, and a `Draws`, and returns the next
            states. Each step must take the same number of draws.
        start: The first state: a number or a vector.
        f: Takes the states, and returns the values to average.
        n: The steps to average over: a power of 2, from 2**10.
        burn_in: The steps to take first, on independent draws.
        method: "sobol" stands for the quasi-random sequence, and "mc" for independent draws.
        guards: "off" leaves out the pilot.

    The other arguments are those of `integrate`.

    Example:
        >>> def update(z, rng):  # an autoregression whose variance is 1
        ...     return 0.6 * z + 0.8 * rng.normal()
        >>> round(rqmc.chain(update, 0.0, np.square, burn_in=50, seed=7).mean, 1)
        1.0
    """
    plan, n, burn_in = (
        Plan(n, replicates, to_seed(seed), level, guards=guards),
        count("n", n),
        count("burn_in", burn_in),
    )
    if method not in ("sobol", "mc") or n == 0 or plan.replicates == 0:
        raise ValueError('method must be "sobol" or "mc", and n and replicates at least 1')
    shared: Shared = set()
    observe = f or (lambda states: states)
    moved, rng, _ = rehearse(lambda rng: update(copies(start, rng.runs), rng), shared)
    shape = checked(observe(real_array("the states", moved)), rng.runs, None).shape[1:]
    width, is_quasi = rng._used, method == "sobol"

    def average(n: int, replicates: int, seed: int) -> list[list[float]]:
        states, total = copies(start, replicates), np.zeros((replicates, *shape))
        rows = np.empty((replicates, 256, max(width, 1)))
        if is_quasi:
            # A bad n is refused before the burn-in.
            _rust.driving_rows(rows, n, seed, 0)
        for step in range(burn_in + n):
            index = step - burn_in
            is_driven = index >= 0 and is_quasi
            if is_driven and index % 256 == 0:
                _rust.driving_rows(rows, n, seed, index)
            rng = Draws(rows[:, index % 256, : width if is_driven else 0], [seed, step], shared)
            states = finite("the states", update(states, rng), states.shape, step)
            if rng._used != width:
                raise ValueError(f"step {step} took {rng._used} draws, and each must take {width}")
            if index >= 0:
                total += finite("the values of f", observe(states), total.shape, step)
        means: list[list[float]] = (total / n).reshape(replicates, -1).tolist()
        return means

    if is_quasi:
        return from_report(_rust.driven_chain(plan, average), shape)
    return from_report(_rust.summarize(plan, average(n, plan.replicates, plan.seed), []), shape)
