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
from ._options import Array, Plan, Sampling, sampler
from ._progress import Watcher
from ._values import checked, first_call

# Its text, its replicate, its first index and its length.
Unit = tuple[str, int, int, int]
TASKS_IN_FLIGHT = 1024


@dataclass(frozen=True)
class Function:
    """A function of the inputs."""

    f: Callable[[Array], ArrayLike]
    marginals: Marginals
    # That of one row of values.
    shape: tuple[int, ...] = ()

    @property
    def dim(self) -> int:
        return self.marginals.dim

    def learn(self) -> Function:
        if not 1 <= self.dim <= 2**20:
            raise ValueError(f"dim is {self.dim}, and must be from 1 to 2**20")
        # With as many rows as coordinates, a function of one point could pass.
        x = np.empty((7 if self.dim == 5 else 5, self.dim))
        _rust.independent(x, [])
        return replace(self, shape=first_call(self.f, self.marginals.apply(x), len(x)))

    def at(self, x: Array) -> Array:
        """At points of the unit cube."""
        return checked(self.f(self.marginals.apply(x)), len(x), self.shape).reshape(len(x), -1)

    def evaluate(
        self, points: _rust.Points, place: tuple[int, int, int], rows: int
    ) -> tuple[ArrayLike, int]:
        """The values, and the number of draws that a run took."""
        return self.f(self.marginals.fill(points, np.empty((rows, self.dim)), place)), self.dim


@dataclass(frozen=True)
class Simulation:
    """A function of a generator."""

    model: Callable[[Draws], ArrayLike]
    dim: int = 0
    shape: tuple[int, ...] = ()
    shared: _draws.Shared = field(default_factory=set)

    def learn(self) -> Simulation:
        rng = _draws.trial(self.shared)
        shape = first_call(self.model, rng, rng.runs)
        return replace(self, dim=self.dim or min(max(rng._used, 1), 21201), shape=shape)

    def evaluate(
        self, points: _rust.Points, place: tuple[int, int, int], rows: int
    ) -> tuple[ArrayLike, int]:
        x = np.empty((rows, self.dim))
        points.fill(x, place, None)
        rng = Draws(x, place, set(self.shared))
        return self.model(rng), rng._used


@dataclass(frozen=True)
class Job:
    model: Function | Simulation
    sampling: Sampling
    plan: Plan

    def points(self) -> _rust.Points:
        return sampler(self.sampling, self.model.dim, self.plan.n)

    def work(self, units: list[Unit]) -> list[tuple[str, int, int]]:
        """The partial sums of each unit, its length, and the draws that a run took."""
        points, parts = self.points(), []
        for text, replicate, first, rows in units:
            result, draws = self.model.evaluate(points, (self.plan.seed, replicate, first), rows)
            values = checked(result, rows, self.model.shape).reshape(rows, -1)
            parts.append((_rust.record(text, points, values), rows, draws))
        return parts

    def _parts(
        self, tally: _rust.Tally, units: int, executor: Executor | None
    ) -> Iterator[tuple[str, int, int]]:
        if executor is None:
            while task := tally.take(1):
                yield from self.work(task)
            return
        pending: deque[Future[list[tuple[str, int, int]]]] = deque()
        try:
            while (task := tally.take(min(1 + units // TASKS_IN_FLIGHT, 64))) or pending:
                if task:
                    pending.append(executor.submit(self.work, task))
                if not task or len(pending) == TASKS_IN_FLIGHT:
                    yield from pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def run(self, executor: Executor | None, watcher: Watcher) -> Estimate:
        learn: Callable[[], Function | Simulation] = self.model.learn
        job = replace(self, model=learn() if executor is None else executor.submit(learn).result())
        tally = _rust.Tally(job.plan, job.points(), math.prod(job.model.shape))
        # Enough rows to hide the cost of NumPy's calls, and few enough to stay in the cache.
        rows, most = min(max(2**17 >> (job.model.dim - 1).bit_length(), 64), 2**14), 0
        # Freeing one large array makes glibc keep the pages of the batches. It would otherwise hand
        # them back after each, and faulting them in again takes longer than the work.
        np.empty(2**21)
        while (stage := tally.begin(rows))[0] < stage[1]:
            done, planned = stage
            for part, length, draws in job._parts(tally, (planned - done) // rows, executor):
                tally.merge(part)
                done, most = done + length, max(most, draws)
                watcher(done, planned)
        dim = job.model.dim
        extra = f"runs took up to {most} draws, and those past dim = {dim} were independent"
        is_padded = most > dim and job.sampling.method != "mc"
        return from_report(tally.estimate(), job.model.shape, [extra] if is_padded else [])
