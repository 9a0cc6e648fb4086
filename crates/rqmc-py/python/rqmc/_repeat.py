from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _rust
from ._estimate import Estimate, from_report
from ._generators import Generator, Recipe, Usage, count_runs
from ._options import Array, Options, Plan, SeedLike, real_array, to_sampling, to_seed
from ._progress import Watcher, watching

if TYPE_CHECKING:
    from typing_extensions import Unpack

# The steps by which the first replicate's points are moved, to look for jumps.
NUDGES = (1 / 3, 2 / 3, 1.0)


def _numbers(result: object) -> Array:
    """An array as it is. Parts of different shapes are flattened and joined."""
    if isinstance(result, Mapping):
        result = list(result.values())
    if isinstance(result, list | tuple) and result:
        parts = [_numbers(part) for part in result]
        if len({part.shape for part in parts}) == 1:
            return np.stack(parts)
        return np.concatenate([part.ravel() for part in parts])
    return real_array("the script's results", np.asarray(result)).copy()


def repeat(
    script: Callable[[np.random.Generator], Any],
    runs: int = 4096,
    replicates: int = 10,
    seed: SeedLike = None,
    *,
    level: float = 0.95,
    guards: str = "probe",
    progress: bool | Watcher = False,
    **options: Unpack[Options],
) -> Estimate:
    """Runs a script once for each replicate, and gives the mean of its results with an error bar.

    A result that is no mean, such as a percentile, has a bias that falls with `runs` and not with
    `replicates`. `Outcomes` has quantiles without it.

    Args:
        script: Takes a generator like that of `default_rng`. It returns a number, an array, or a
            tuple or dict of those.
        runs: The length of the axis along the points. Keep it a power of 2.
        guards: "probe" runs the script three more times, with the points moved slightly, to look
            for jumps that all replicates could miss alike. "off" does not.
        options: The keywords of `points`. `method="mc"` is plain Monte Carlo.

    The other arguments are those of `integrate`.

    Example:
        >>> def script(rng):
        ...     return np.exp(rng.uniform(size=4096)).mean()
        >>> round(rqmc.repeat(script, runs=4096, seed=7).mean, 5)  # e - 1
        1.71828
    """
    plan = Plan(count_runs(runs), replicates, to_seed(seed), level, guards=guards)
    sampling, usage = to_sampling(**options), Usage(count_runs(runs), is_loud=False)
    # Mistakes in the options come out before the script is run.
    _rust.summarize(plan, [[0.0]] * min(plan.replicates, 2), [])
    is_probed = guards == "probe" and sampling.method != "mc" and plan.replicates > 1
    places = [(replicate, 0.0) for replicate in range(plan.replicates)]
    places += [(0, nudge) for nudge in NUDGES if is_probed]
    results: list[Array] = []
    with watching(progress) as watcher:
        for replicate, nudge in places:
            rng = Generator(Recipe(sampling, usage.runs, plan.seed, replicate, nudge), usage)
            results.append(found := _numbers(script(rng)))
            if found.shape != results[0].shape or found.size == 0:
                raise ValueError(
                    f"the script returned the shape {found.shape} in replicate {replicate}, and "
                    "must always return the same one, with at least one number"
                )
            if not nudge and not np.isfinite(found).all():
                raise ValueError(f"the script returned NaN or infinity in replicate {replicate}")
            watcher(len(results), len(places))
    notices = [*rng._stream.check(), *map(usage.about, sorted(usage.ambiguous))]
    notices += [] if usage.has_used_points else [usage.unused()]
    rows = [result.ravel().tolist() for result in results]
    nudged = [row for row in rows[plan.replicates :] if np.isfinite(row).all()]
    report = _rust.summarize(plan, rows[: plan.replicates], nudged)
    return from_report(report, results[0].shape, notices)
