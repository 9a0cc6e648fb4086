from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _rust
from ._errors import RQMCError
from ._estimate import Estimate, from_report
from ._generators import Generator, Recipe, Usage, count_runs
from ._hosting import shipped
from ._options import Array, Notice, Options, Plan, SeedLike, real_array, to_sampling, to_seed
from ._progress import Watcher, watching
from ._values import Form, Part, parts_of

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


@dataclass(frozen=True)
class Pass:
    """What one run of a script gave, and what it did with its generator."""

    numbers: Array
    parts: tuple[Part, ...]
    usage: Usage
    notices: list[Notice]


def _run(script: Callable[[np.random.Generator], Any], recipe: Recipe) -> Pass:
    usage = Usage(recipe.runs, is_loud=False)
    rng = Generator(recipe, usage)
    result = script(rng)
    parts: tuple[Part, ...] = ()
    if isinstance(result, Mapping) and result and all(isinstance(key, str) for key in result):
        parts = parts_of({name: _numbers(each).shape for name, each in result.items()})
    return Pass(_numbers(result), parts, usage, rng._stream.check())


def _check(found: Pass, first: Pass, recipe: Recipe) -> None:
    is_alike = found.numbers.shape == first.numbers.shape and found.parts == first.parts
    if not is_alike or found.numbers.size == 0:
        raise RQMCError(
            f"the script returned the shape {found.numbers.shape} in replicate {recipe.replicate}, "
            "and must always return the same one, with the same names and at least one number"
        )
    if not recipe.nudge and not np.isfinite(found.numbers).all():
        raise RQMCError(f"the script returned NaN or infinity in replicate {recipe.replicate}")


def repeat(
    script: Callable[[np.random.Generator], Any],
    runs: int = 4096,
    replicates: int = 10,
    seed: SeedLike = None,
    *,
    level: float = 0.95,
    guards: str = "probe",
    executor: Executor | None = None,
    progress: bool | Watcher = False,
    **options: Unpack[Options],
) -> Estimate:
    """Runs a script once for each replicate, and gives the mean of its results with an error bar.

    A result that is no mean, such as a percentile, has a bias that falls with `runs` and not with
    `replicates`. `Outcomes` has quantiles without it.

    Args:
        script: Takes a generator like that of `default_rng`. It returns a number, an array, or a
            tuple or dict of those. A dict names the outputs.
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
    runs = count_runs(runs)
    plan = Plan(runs, replicates, to_seed(seed), level, guards=guards)
    sampling = to_sampling(**options)
    # Mistakes in the options come out before the script is run.
    _rust.summarize(plan, [[0.0]] * min(plan.replicates, 2), [])
    recipes = [Recipe(sampling, runs, plan.seed, number) for number in range(plan.replicates)]
    if guards == "probe" and sampling.method != "mc" and plan.replicates > 1:
        recipes += [Recipe(sampling, runs, plan.seed, 0, nudge) for nudge in NUDGES]
    passes: dict[int, Pass] = {}
    with watching(progress) as watcher, shipped(executor, script) as shipment:
        if shipment is None:
            results: Iterator[tuple[int, Pass]] = enumerate(_run(script, each) for each in recipes)
        else:
            results = shipment.map(_run, [(each,) for each in recipes])
        for number, found in results:
            passes[number] = found
            _check(found, next(iter(passes.values())), recipes[number])
            if watcher is not None:
                watcher(len(passes), len(recipes))
    first = passes[0]
    ambiguous = {shape for each in passes.values() for shape in each.usage.ambiguous}
    notices = [*first.notices, *map(first.usage.about, sorted(ambiguous))]
    if not any(each.usage.has_used_points for each in passes.values()):
        notices.append(first.usage.unused())
    rows = [passes[number].numbers.ravel().tolist() for number in range(len(recipes))]
    nudged = [row for row in rows[plan.replicates :] if np.isfinite(row).all()]
    report = _rust.summarize(plan, rows[: plan.replicates], nudged)
    # Release 0.2 printed the figures of a dict without their names.
    form = Form(parts=first.parts, shows_names=False)
    return from_report(report, first.numbers.shape, notices, form)
