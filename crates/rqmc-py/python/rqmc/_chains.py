"""Feeding updates that are written in NumPy with the library's driving sequences and sort."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _rust
from ._draws import TRIAL_ROWS, Draws, Shared, trial
from ._estimate import Estimate, from_report
from ._options import (
    Array,
    Options,
    Plan,
    SeedLike,
    count,
    real_array,
    sampler,
    to_sampling,
    to_seed,
)
from ._values import checked

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _copies(start: ArrayLike, rows: int) -> Array:
    state = real_array("start", start)
    if state.ndim > 1 or state.size == 0 or not np.isfinite(state).all():
        raise ValueError("start must be a finite number, or a vector of them")
    return np.repeat(state[np.newaxis], rows, axis=0)


def _finite(what: str, values: ArrayLike, shape: tuple[int, ...], step: int) -> Array:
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
    """Averages `f`, or the state itself, over a Markov chain driven by a CUD sequence.

    The average is consistent, but not unbiased: it has a bias of the order of 1/n. Short pilot
    chains estimate that, and the interval is widened to allow for it.

    Args:
        update: Takes the states, with a row for each replicate, and a `Draws`, and returns the
            next states. Each step must take the same number of draws.
        start: A number or a vector.
        n: The steps to average over: a power of 2, from 2**10.
        burn_in: The steps to take first, on independent draws.
        method: "sobol" stands for the quasi-random sequence, and "mc" for independent draws.
        guards: "off" leaves out the pilot.
    """
    plan, n, burn_in = (
        Plan(n, replicates, to_seed(seed), level, guards=guards),
        count("n", n),
        count("burn_in", burn_in),
    )
    if method not in ("sobol", "mc") or n == 0 or plan.replicates == 0:
        raise ValueError('method must be "sobol" or "mc", and n and replicates at least 1')
    shared: Shared = set()
    rng, observe = trial(shared), f or (lambda states: states)
    shape = checked(
        observe(real_array("the states", update(_copies(start, TRIAL_ROWS), rng))), TRIAL_ROWS, None
    ).shape[1:]
    width, is_quasi = rng._used, method == "sobol"

    def average(n: int, replicates: int, seed: int) -> list[list[float]]:
        states, total = _copies(start, replicates), np.zeros((replicates, *shape))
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
            states = _finite("the states", update(states, rng), states.shape, step)
            if rng._used != width:
                raise ValueError(f"step {step} took {rng._used} draws, and each must take {width}")
            if index >= 0:
                total += _finite("the values of f", observe(states), total.shape, step)
        means: list[list[float]] = (total / n).reshape(replicates, -1).tolist()
        return means

    if is_quasi:
        return from_report(_rust.driven_chain(plan, average), shape)
    return from_report(_rust.summarize(plan, average(n, plan.replicates, plan.seed)), shape)


def array(
    step: Callable[[int, Array, Draws], tuple[ArrayLike, ArrayLike, ArrayLike]],
    start: ArrayLike,
    n: int = 2**12,
    replicates: int = 10,
    seed: SeedLike = None,
    *,
    sort_by: Callable[[Array], ArrayLike] | None = None,
    max_steps: int = 2**16,
    level: float = 0.95,
    **options: Unpack[Options],
) -> Estimate:
    """Array-RQMC: the mean total cost of a chain that stops, from `n` chains side by side.

    Args:
        step: Takes the time from 0, the states of the chains that still run, and a `Draws`. It
            returns their next states, their costs, and whether each stops.
        start: A number or a vector.
        sort_by: A key to sort the states by, in place of the Hilbert curve.
        max_steps: The steps after which a chain that has not stopped is an error.
        options: Those of `points`. `method="mc"` is plain Monte Carlo.
    """
    plan, n, sampling = (
        Plan(n, replicates, to_seed(seed), level),
        count("n", n, 28),
        to_sampling(**options),
    )
    if n == 0 or sampling.randomize == "none":
        raise ValueError("n must be at least 1, and the points randomized")
    shared: Shared = set()

    def advance(time: int, states: Array, rng: Draws) -> tuple[Array, float]:
        moved, costs, stops = step(time, states, rng)
        moved = _finite("the states", moved, states.shape, time)
        costs = _finite("the costs", np.broadcast_to(costs, len(states)), (len(states),), time)
        return moved[~np.broadcast_to(np.asarray(stops, dtype=bool), len(states))], costs.sum()

    states, width = _copies(start, TRIAL_ROWS), 1
    for time in range(min(count("max_steps", max_steps), 4)):
        if len(states):
            rng = trial(shared, time)
            states = advance(time, np.resize(states, (TRIAL_ROWS, *states.shape[1:])), rng)[0]
            width = max(width, rng._used)
    source, means = sampler(sampling, width + 1, n), []
    warnings, points = source.check(0, n), np.empty((n, width + 1))
    for replicate in range(plan.replicates):
        states = _copies(start, n)
        costs: list[float] = []
        while len(states):
            if (time := len(costs)) == max_steps:
                raise ValueError(f"{len(states)} chains have not stopped after {time} steps")
            source.fill(points, (plan.seed, replicate * 2**32 + time, 0), None)
            keys = (
                states
                if sort_by is None
                else _finite("the keys", sort_by(states), (len(states),), time)
            )
            states = states[
                _rust.hilbert_order(np.ascontiguousarray(keys).reshape(len(states), -1))
            ]
            rows = points[_rust.hilbert_order(points[:, :1].copy())[: len(states)], 1:]
            states, cost = advance(time, states, Draws(rows, [plan.seed, replicate, time], shared))
            costs.append(cost)
        means.append([math.fsum(costs) / n])
    return from_report(_rust.summarize(plan, means), (), warnings)
