"""Running a script for each replicate, and for the checks that Rust asks for."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from . import _rust
from ._errors import RQMCError
from ._estimate import Estimate, from_report
from ._generators import Generator, Recipe, Turn, count_runs
from ._global_state import GLOBAL_GENERATORS, Watch, about_global_generator
from ._hosting import shipped
from ._messages import naming_errors
from ._options import Array, Notice, Options, Plan, SeedLike, real_array, to_sampling, to_seed
from ._progress import Watcher, watching
from ._shipping import Shipment
from ._usage import Usage
from ._values import Form, parts_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

Script: TypeAlias = Callable[[np.random.Generator], Any]

# A check's draws can make a loop go on for ever, as wider ones do to a branching process. So it is
# given up once it has taken this many times the draws of the longest replicate.
RUNAWAY_FACTOR = 4
# The pilots of `adapt` take the replicates from this one on, which no estimate reaches.
FIRST_PILOT = 2**30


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
class Task:
    """One pass through a script."""

    recipe: Recipe
    # The modules whose global generators to watch.
    watched: tuple[str, ...]
    is_check: bool = False
    most_draws: float = math.inf


@dataclass(frozen=True)
class Pass:
    """What one pass gave, and what it did with its generator."""

    # They are flat, and empty if a check made the script fail.
    numbers: Array
    form: Form
    usage: Usage
    notices: list[Notice]
    # The modules whose global generators it used.
    modules: tuple[str, ...]
    # The coordinates that each run took.
    dim: int


def _result(script: Script, rng: Generator) -> tuple[Array, Form]:
    result = script(rng)
    numbers = _numbers(result)
    # Release 0.2 printed the figures of a dict without their names.
    form = Form(numbers.shape, shows_names=False)
    if isinstance(result, Mapping) and result and all(isinstance(key, str) for key in result):
        shapes = {name: _numbers(each).shape for name, each in result.items()}
        form = replace(form, parts=parts_of(shapes))
    return numbers.ravel(), form


def _result_of_check(script: Script, rng: Generator) -> tuple[Array, Form]:
    """The draws of a check are unusual ones, so a failure with them is no fault of the script."""
    try:
        with np.errstate(all="ignore"):
            return _result(script, rng)
    except Exception:
        return np.empty(0), Form((0,))


def _run(script: Script, task: Task) -> Pass:
    usage = Usage(task.recipe.runs, is_loud=False, most_draws=task.most_draws)
    rng = Generator(task.recipe, usage)
    watches = [Watch(module, stirs=task.is_check) for module in task.watched]
    try:
        numbers, form = (_result_of_check if task.is_check else _result)(script, rng)
    finally:
        modules = tuple(watch.module for watch in watches if watch.is_used())
    return Pass(numbers, form, usage, rng._stream.check(), modules, rng._used)


def _check_replicate(found: Pass, first: Pass, replicate: int) -> None:
    if found.form != first.form or found.numbers.size == 0:
        raise RQMCError(
            f"the script returned the shape {found.form.shape} in replicate {replicate}, "
            "and must always return the same one, with the same names and at least one number"
        )
    if not (is_finite := np.isfinite(found.numbers)).all():
        name = found.form.name(int(is_finite.argmin()))
        where = "" if name is None else f" for output {name}"
        raise RQMCError(f"the script returned NaN or infinity{where} in replicate {replicate}")


class Passes:
    """Makes the passes that a repetition lacks, here or on an executor."""

    def __init__(
        self,
        script: Script,
        recipe: Recipe,
        repetition: _rust.Repetition,
        shipment: Shipment | None,
        watcher: Watcher | None,
    ) -> None:
        self._script = script
        self._recipe = recipe
        self._repetition = repetition
        self._shipment = shipment
        self._watcher = watcher
        # An executor's own threads may well draw from `random`.
        self._watched = tuple(GLOBAL_GENERATORS) if shipment is None else ("np.random",)
        self._done = 0
        self._least_passes = repetition.least_passes
        self._most_draws = math.inf
        self.modules: set[str] = set()

    def _missing(self) -> list[Recipe]:
        return [
            replace(self._recipe, replicate=replicate, variation=variation)
            for replicate, variation in self._repetition.missing()
        ]

    def _make(self, tasks: Sequence[Task]) -> Iterator[tuple[Recipe, Pass]]:
        results: Iterator[tuple[int, Pass]]
        if self._shipment is None:
            results = enumerate(_run(self._script, task) for task in tasks)
        else:
            results = self._shipment.map(_run, [(task,) for task in tasks])
        planned = max(self._done + len(tasks), self._least_passes)
        for number, found in results:
            yield tasks[number].recipe, found
            self.modules.update(found.modules)
            self._done += 1
            if self._watcher is not None:
                self._watcher(self._done, planned)

    def _record(self, recipe: Recipe, numbers: Array, usage: Usage) -> None:
        draws = (usage.point_draws, usage.independent_draws)
        self._repetition.record(recipe.replicate, recipe.variation, numbers, *draws)

    def adapt(self) -> None:
        """Makes the passes that Rust's pilots ask for, and rotates all later ones."""
        pilot = replace(self._recipe, replicate=FIRST_PILOT)
        [(_, first)] = self._make([Task(pilot, ())])
        most_draws = RUNAWAY_FACTOR * first.usage.draws

        def make(passes: list[tuple[int, str | None, list[float]]]) -> list[list[float]]:
            recipes = [
                replace(pilot, replicate=FIRST_PILOT + points, turn=Turn(rotation, tuple(shift)))
                for points, rotation, shift in passes
            ]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                made = self._make([Task(each, (), True, most_draws) for each in recipes])
                # An executor gives them in any order.
                results = {id(recipe): found.numbers.tolist() for recipe, found in made}
            return [results[id(recipe)] for recipe in recipes]

        # Independent draws gain nothing from a rotation.
        dim = 0 if self._recipe.sampling.method == "mc" else first.dim
        rotation = self._repetition.adapt(first.numbers.tolist(), dim, make)
        self._least_passes += self._done
        if rotation is not None:
            self._recipe = replace(self._recipe, turn=Turn(rotation))

    def make_replicates(self) -> Pass:
        """Returns one of them, with the usage of all."""
        first = None
        usages = []
        for recipe, found in self._make([Task(each, self._watched) for each in self._missing()]):
            first = first or found
            _check_replicate(found, first, recipe.replicate)
            self._record(recipe, found.numbers, found.usage)
            usages.append(found.usage)
        assert first is not None
        self._most_draws = RUNAWAY_FACTOR * max(usage.draws for usage in usages)
        return replace(first, usage=Usage.of_all(usages))

    def make_checks(self, form: Form) -> None:
        # Only one check watches the global generators, since it stirs them.
        watched = self._watched
        while recipes := self._missing():
            tasks = []
            for recipe in recipes:
                tasks.append(Task(recipe, watched, True, self._most_draws))
                watched = ()
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                for recipe, found in self._make(tasks):
                    numbers = found.numbers if found.form == form else np.empty(0)
                    self._record(recipe, numbers, found.usage)


def repeat(
    script: Callable[[np.random.Generator], Any],
    runs: int = 4096,
    replicates: int = 10,
    seed: SeedLike = None,
    *,
    adapt: bool = False,
    level: float = 0.95,
    guards: str = "probe",
    executor: Executor | None = None,
    progress: bool | Watcher = False,
    **options: Unpack[Options],
) -> Estimate:
    """Runs a script once for each replicate, and gives the mean of its results with an error bar.

    A mean over the runs is unbiased. Any other result, such as a percentile, may have a bias that
    falls with `runs` and not with `replicates`. The checks widen the interval for that, and warn if
    it is large. `Outcomes` has quantiles without it.

    Args:
        script: Takes a generator like that of `default_rng`. It returns a number, an array, or a
            tuple or dict of those. A dict names the outputs.
        runs: The length of the axis along the points. Keep it a power of 2.
        adapt: Whether to learn a rotation of each run's draws first, as suits a path model. That
            takes 8 more passes, and up to 76 if the rotation of a random walk is not enough.
        guards: "probe" runs the script again on changed draws, to look for jumps, heavy tails and
            results that are no means. That takes 10 passes for a mean, and at most twice
            `replicates` for any script. "off" leaves them out.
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
    recipe = Recipe(to_sampling(**options), runs, plan.seed)
    # Independent draws are the original script's own, and need no checks.
    repetition = _rust.Repetition(plan, runs, guards == "probe" and recipe.sampling.method != "mc")
    with watching(progress) as watcher, shipped(executor, script) as shipment:
        passes = Passes(script, recipe, repetition, shipment, watcher)
        if adapt:
            passes.adapt()
        first = passes.make_replicates()
        with naming_errors(first.form):
            passes.make_checks(first.form)
            report = repetition.estimate()
    notices = [*first.notices, *first.usage.notices()]
    notices += map(about_global_generator, sorted(passes.modules))
    return from_report(report, first.form.shape, notices, first.form)
