"""Many chains side by side. Rust sorts and resamples them, and NumPy takes their steps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _rust
from ._chains import copies, finite
from ._draws import Draws, Shared, rehearse
from ._estimate import Estimate, from_figures, from_report
from ._options import Array, Options, Plan, SeedLike, count, real_array, to_sampling, to_seed

if TYPE_CHECKING:
    from typing_extensions import Unpack

# From the time, the states and a generator, to the next states and a number for each old one.
Step = Callable[[int, Array, Draws], tuple[Array, Array]]
TRIAL_STEPS = 4


@dataclass(frozen=True)
class Swarm:
    """A model of particles as Rust calls it, with flat arrays."""

    draws: int
    advance: Callable[[tuple[int, int], Array, Array], tuple[Array, Array]]
    keys: Callable[[Array], Array] | None

    @classmethod
    def of(
        cls,
        step: Step,
        start: ArrayLike,
        times: int,
        sort_by: Callable[[Array], ArrayLike] | None,
        seed: int,
    ) -> Swarm:
        """Takes a few steps to count the draws of one."""
        shared: Shared = set()
        states, draws = copies(start, 1), 1
        shape = states.shape[1:]
        for time in range(min(times, TRIAL_STEPS)):

            def trial(rng: Draws, time: int = time, states: Array = states) -> Array:
                return step(time, np.resize(states, (rng.runs, *shape)), rng)[0]

            if len(states):
                states, rng, _ = rehearse(trial, shared, time)
                draws = max(draws, rng._used)

        def advance(place: tuple[int, int], flat: Array, points: Array) -> tuple[Array, Array]:
            states = flat.reshape(-1, *shape)
            rng = Draws(points.reshape(len(states), -1), [seed, *place], shared)
            moved, values = step(place[1], states, rng)
            return moved.ravel(), values

        def keys(flat: Array) -> Array:
            assert sort_by is not None
            return real_array("the keys", sort_by(flat.reshape(-1, *shape))).ravel()

        return cls(draws, advance, None if sort_by is None else keys)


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
        start: The first state: a number or a vector.
        sort_by: A key to sort the states by, in place of the Hilbert curve.
        max_steps: The steps after which a chain that has not stopped is an error.
        options: The keywords of `points`. `method="mc"` is plain Monte Carlo.

    The other arguments are those of `integrate`.

    Example:
        >>> def play(time, money, rng):  # a fair game, until the money is 0 or 10
        ...     money = money + rng.choice([-1, 1])
        ...     return money, 1, (money == 0) | (money == 10)
        >>> round(rqmc.array(play, start=3.0, n=1024, seed=7).mean)
        21
    """
    plan, sampling = Plan(n, replicates, to_seed(seed), level), to_sampling(**options)
    max_steps = count("max_steps", max_steps)

    def advance(time: int, states: Array, rng: Draws) -> tuple[Array, Array]:
        moved, costs, stops = step(time, states, rng)
        moved = finite("the states", moved, states.shape, time)
        costs = finite("the costs", np.broadcast_to(costs, len(states)), (len(states),), time)
        return moved[~np.broadcast_to(np.asarray(stops, dtype=bool), len(states))], costs

    swarm = Swarm.of(advance, start, max_steps, sort_by, plan.seed)
    first = copies(start, 1).ravel().tolist()
    return from_report(_rust.array(swarm, first, max_steps, plan, sampling), ())


class Filtered(NamedTuple):
    """The result of `particle_filter`.

    Attributes:
        log_likelihood: The logarithm of the likelihood. The likelihood is unbiased, so its
            logarithm is slightly low.
        means: For each time, the mean of the state given the observations up to then.

    Example:
        >>> def step(time, x, rng):  # a random walk, with equal weights
        ...     return x + rng.normal(), 0.0
        >>> rqmc.particle_filter(step, 5, n=256, seed=7).means.mean.shape
        (5,)
    """

    log_likelihood: Estimate
    means: Estimate


def particle_filter(
    step: Callable[[int, Array, Draws], tuple[ArrayLike, ArrayLike]],
    times: int,
    dim: int | None = None,
    n: int = 2**12,
    replicates: int = 10,
    seed: SeedLike = None,
    *,
    sort_by: Callable[[Array], ArrayLike] | None = None,
    method: str = "sobol",
    level: float = 0.95,
) -> Filtered:
    """Sequential quasi-Monte Carlo, with `n` particles in each replicate.

    Args:
        step: Takes the time from 0, the states and a `Draws`. It returns the next states, and the
            logarithm of each one's weight, such as that of the density of the observation. At time
            0 the states are zeros, and it draws the first ones.
        times: The number of observations.
        dim: The length of a state, unless that is one number.
        sort_by: A key to sort the states by, in place of the Hilbert curve.
        method: "mc" gives the usual particle filter.

    The other arguments are those of `integrate`.

    Example:
        >>> def step(time, x, rng):  # a random walk, observed to be 1 with noise
        ...     x = x + rng.normal()
        ...     return x, -((1 - x) ** 2) / 2
        >>> rqmc.particle_filter(step, 2, seed=7).means.mean.round(2)  # as Kalman's filter gives
        array([0.5, 0.8])
    """
    plan, times = Plan(n, replicates, to_seed(seed), level), count("times", times, 24)
    start = np.zeros(() if dim is None else count("dim", dim, 17))

    def advance(time: int, states: Array, rng: Draws) -> tuple[Array, Array]:
        moved, logs = step(time, states, rng)
        weights = real_array("the logarithms of the weights", np.broadcast_to(logs, len(states)))
        return finite("the states", moved, states.shape, time), weights

    swarm = Swarm.of(advance, start, times, sort_by, plan.seed)
    report = _rust.particle_filter(swarm, (start.size, times), plan, method)
    likelihood, *means = report["outputs"]
    return Filtered(
        from_report({**report, "outputs": [likelihood]}, ()),
        from_figures(means, (times, *start.shape), report),
    )
