"""A model with its points, in a form that pickles, and running it here or on an executor."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from . import _draws, _rust
from ._distributions import Marginals
from ._draws import Draws
from ._estimate import Estimate, from_report
from ._options import Array, Notice, Plan, Sampling, sampler
from ._outcomes import Outcomes
from ._progress import Watcher
from ._rows import check_rows, quietly
from ._values import Combination, checked, first_call

TASKS_IN_FLIGHT = 1024


@dataclass(frozen=True)
class Function:
    """A function of the inputs."""

    f: Callable[[Array], ArrayLike]
    marginals: Marginals
    # The shape of one row of values.
    shape: tuple[int, ...] = ()
    # The rows that it took to learn that.
    trials: int = 0

    @property
    def dim(self) -> int:
        return self.marginals.dim

    def learn(self) -> Function:
        if not 1 <= self.dim <= 2**20:
            raise ValueError(f"dim is {self.dim}, and must be from 1 to 2**20")
        # With as many rows as coordinates, a function of one point could pass.
        x = np.empty((7 if self.dim == 5 else 5, self.dim))
        _rust.independent(x, [])
        shape = first_call(self.f, self.marginals.apply(x), len(x))
        return replace(self, shape=shape, trials=len(x))

    def at(self, x: Array) -> Array:
        """The values at points of the unit cube, with a row for each."""
        return checked(self.f(self.marginals.apply(x)), len(x), self.shape).reshape(len(x), -1)

    def with_draws(self, x: Array) -> tuple[Array, int]:
        """The values at points of the unit cube, and the number of draws that a run took."""
        return self.at(x), self.dim

    def evaluate(self, points: _rust.Points, unit: _rust.Unit) -> tuple[ArrayLike, int]:
        """The values, and the number of draws that a run took."""
        x = self.marginals.fill(points, np.empty((unit.rows, self.dim)), unit.place)
        return self.f(x), self.dim


@dataclass(frozen=True)
class Simulation:
    """A function of a generator."""

    model: Callable[[Draws], ArrayLike]
    dim: int = 0
    shape: tuple[int, ...] = ()
    shared: _draws.Shared = field(default_factory=set)
    trials: int = 0

    def learn(self) -> Simulation:
        rng = _draws.trial(self.shared)
        shape = first_call(self.model, rng, rng.runs)
        dim = self.dim or min(max(rng._used, 1), 21201)
        return replace(self, dim=dim, shape=shape, trials=rng.runs)

    def at(self, x: Array) -> Array:
        """The values at points of the unit cube, with a row for each."""
        return self.with_draws(x)[0]

    def with_draws(self, x: Array) -> tuple[Array, int]:
        rng = Draws(x, [], set(self.shared))
        return checked(self.model(rng), len(x), self.shape).reshape(len(x), -1), rng._used

    def evaluate(self, points: _rust.Points, unit: _rust.Unit) -> tuple[ArrayLike, int]:
        x = np.empty((unit.rows, self.dim))
        points.fill(x, unit.place, None)
        rng = Draws(x, unit.place, set(self.shared))
        return self.model(rng), rng._used


@dataclass(frozen=True)
class Callback:
    """A model as Rust calls it."""

    function: Callable[[Array], Array]
    dim: int
    outputs: int
    watcher: Watcher

    @classmethod
    def of(cls, model: Function | Simulation, watcher: Watcher = lambda *_: None) -> Callback:
        return cls(model.at, model.dim, math.prod(model.shape), watcher)

    @classmethod
    def for_probe(cls, model: Function | Simulation) -> Callback:
        """It gives NaN where the model fails, since the user did not ask for those points."""
        outputs = math.prod(model.shape)

        def at(x: Array) -> Array:
            values = quietly(model.at, x)
            return np.full((len(x), outputs), np.nan) if values is None else values

        return cls(at, model.dim, outputs, lambda *_: None)


@dataclass(frozen=True)
class Done:
    """Finished work: its rows, and the most draws that one of its runs took."""

    rows: int
    draws: int


@dataclass(frozen=True)
class Job:
    model: Function | Simulation
    sampling: Sampling
    plan: Plan
    # The warnings from trying the model out.
    notices: tuple[Notice, ...] = ()

    def points(self) -> _rust.Points:
        return sampler(self.sampling, self.model.dim, self.plan.n)

    def start(self) -> tuple[Job, _rust.Tally]:
        """Tries the model out. Returns the job with what was learnt, and an empty tally."""
        job = replace(self, model=self.model.learn())
        model = job.model
        tally = _rust.Tally.start(job.plan, job.points(), Callback.for_probe(model))
        if job.plan.guards == "probe":
            rows, notices = check_rows(model.with_draws, model.dim, tally.begin(1)[1])
            job = replace(job, model=replace(model, trials=model.trials + rows), notices=notices)
        return job, tally

    def _evaluate(self, points: _rust.Points, unit: _rust.Unit) -> tuple[Array, Done]:
        result, draws = self.model.evaluate(points, unit)
        values = checked(result, unit.rows, self.model.shape).reshape(unit.rows, -1)
        return values, Done(unit.rows, draws)

    def work(self, units: list[_rust.Unit]) -> list[tuple[_rust.Tally, Done]]:
        """One task for an executor: a tally of each unit."""
        points, parts = self.points(), []
        for unit in units:
            values, done = self._evaluate(points, unit)
            parts.append((unit.record(values, points), done))
        return parts

    def _fill_here(self, tally: _rust.Tally) -> Iterator[Done]:
        points = self.points()
        while units := tally.take(1):
            values, done = self._evaluate(points, units[0])
            tally.record(units[0], values, points)
            yield done

    def _fill_on(self, executor: Executor, tally: _rust.Tally, units: int) -> Iterator[Done]:
        pending: deque[Future[list[tuple[_rust.Tally, Done]]]] = deque()
        try:
            while (task := tally.take(min(1 + units // TASKS_IN_FLIGHT, 64))) or pending:
                if task:
                    pending.append(executor.submit(self.work, task))
                if not task or len(pending) == TASKS_IN_FLIGHT:
                    for part, done in pending.popleft().result():
                        tally.merge(part)
                        yield done
        finally:
            for future in pending:
                future.cancel()

    def run(
        self,
        executor: Executor | None,
        watcher: Watcher,
        combine: Callable[[Array], ArrayLike] | None,
    ) -> Estimate:
        job, tally = self.start() if executor is None else executor.submit(self.start).result()
        dim, most_draws = job.model.dim, 0
        combination = None if combine is None else Combination(combine, job.model.shape)
        if combination is not None:
            tally.combine(combination)
        # Enough rows to hide the cost of NumPy's calls, and few enough to stay in the cache.
        rows = min(max(2**17 >> (dim - 1).bit_length(), 64), 2**14)
        # Freeing one large array makes glibc keep the pages of the batches. It would otherwise hand
        # them back after each, and faulting them in again takes longer than the work.
        np.empty(2**21)
        while (stage := tally.begin(rows))[0] < stage[1]:
            finished, planned = stage
            if executor is None:
                batches = job._fill_here(tally)
            else:
                batches = job._fill_on(executor, tally, (planned - finished) // rows)
            for done in batches:
                finished, most_draws = finished + done.rows, max(most_draws, done.draws)
                watcher(finished, planned)
        notices = list(job.notices)
        if most_draws > dim and job.sampling.method != "mc":
            text = (
                f"runs took up to {most_draws} draws, and those past dim = {dim} were independent"
            )
            notices.append(("extra_draws", text))
        (report, kept), shape = tally.estimate(job.model.trials), job.model.shape
        estimate = from_report(report, shape if combination is None else combination.shape, notices)
        if kept is None:
            return estimate
        return replace(estimate, outcomes=Outcomes._of_run(kept, shape, job.plan.level))
