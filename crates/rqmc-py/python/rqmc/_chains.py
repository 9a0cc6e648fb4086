"""Markov chains whose replicates step together in NumPy, on the library's driving sequences."""

from __future__ import annotations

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
    advance: Callable[[int, int, Array, Array], Array]
    # From the number of a step and the states to the values, unless those are the states.
    observe: Callable[[int, Array], Array] | None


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
    plan = Plan(count("n", n), replicates, to_seed(seed), level, guards=guards)
    if method not in ("sobol", "mc") or plan.n == 0 or plan.replicates == 0:
        raise RQMCError('method must be "sobol" or "mc", and n and replicates at least 1')
    first = copies(start, 1)[0]
    shared: Shared = set()
    observed = f or (lambda states: states)
    moved, rng, _ = rehearse(lambda rng: update(copies(start, rng.runs), rng), shared)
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

    steps = Steps(width, advance, None if f is None else observe)
    report = _rust.chain(steps, first.ravel().tolist(), count("burn_in", burn_in), plan, method)
    return from_report(report, shape)
