"""A model with its points, in a form that pickles, and running it here or on an executor."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from . import _rust
from ._estimate import Estimate, from_report, to_complex
from ._functions import Callback, Function, Learnt, Simulation, Wrappers, into_box
from ._laws import NORMAL
from ._model import Model
from ._options import Array, Notice, Plan, Sampling, sampler
from ._outcomes import Outcomes
from ._progress import Watcher
from ._rows import check_rows
from ._shipping import TASKS_IN_FLIGHT, Shipment
from ._values import Combination

MOST_SKIPPED_INPUTS = 1000


@dataclass(frozen=True)
class Done:
    """Finished work: its rows, and the most draws that one of its runs took."""

    rows: int
    draws: int
    # Its seed, replicate and first index, and the inputs of its runs that were skipped.
    skipped: tuple[tuple[int, int, int], Array] | None = None


@dataclass(frozen=True)
class Search:
    """What pilots are to learn before the run."""

    limits: list[list[float]] | None = None
    finds_peaks: bool = False
    is_event: bool = False


@dataclass(frozen=True)
class Job:
    model: Function | Simulation
    sampling: Sampling
    plan: Plan
    wrappers: Wrappers = Wrappers()
    search: Search | None = None
    may_be_complex: bool = False

    def points(self) -> _rust.Points:
        dim = self.model.dim - (self.wrappers.preintegrate is not None)
        return sampler(self.sampling, max(dim, min(self.model.dim, 1)), self.plan.n)

    def knowing(self, learnt: Learnt) -> Job:
        wrappers = replace(self.wrappers, adaptation=learnt.adaptation)
        return replace(self, model=replace(self.model, learnt=learnt), wrappers=wrappers)

    def _callback(self) -> Callback:
        return replace(Callback.of(self.model), wrappers=self.wrappers)

    @property
    def _is_wrapped(self) -> bool:
        return replace(self.wrappers, skips=False) != Wrappers()

    def start(self) -> tuple[Learnt, tuple[Notice, ...], _rust.Tally]:
        """Tries the model out. Returns what was learnt, any warnings, and an empty tally."""
        limits, plan = self.search.limits if self.search else None, self.plan
        if isinstance(self.model, Function):
            job = self.knowing(self.model.learn(limits, self.may_be_complex).learnt)
        else:
            job = self.knowing(self.model.learn().learnt)
        model, learnt = job.model, job.model.learnt
        if self.search is not None:
            adaptation, n = _rust.Adaptation.learn(
                self.search, Callback.of(model).quiet(), plan, job.points()
            )
            learnt, plan = replace(learnt, adaptation=adaptation), replace(plan, n=n)
        tally = _rust.Tally.start(plan, job.points(), job.knowing(learnt)._callback().quiet())
        if plan.guards != "probe":
            return learnt, (), tally

        def at(x: Array) -> tuple[Array, int]:
            return model.with_draws(x if limits is None else into_box(x, limits))

        rows, notices = check_rows(at, learnt.dim, tally.begin(1)[1])
        return replace(learnt, trials=learnt.trials + rows), notices, tally

    def _evaluate(self, points: _rust.Points, unit: _rust.Unit) -> tuple[Array, Done]:
        values, draws = self.model.evaluate(points, unit)
        if not self.wrappers.skips:
            return values, Done(unit.rows, draws)
        has_failed = ~np.isfinite(values).all(axis=1)
        # A run that failed has the weight 0.
        values = np.column_stack([values, np.where(has_failed, -np.inf, 0.0)])
        if not has_failed.any():
            return values, Done(unit.rows, draws)
        inputs = self.model.inputs(points, unit)[has_failed][:MOST_SKIPPED_INPUTS]
        return values, Done(unit.rows, draws, (unit.place, inputs))

    def _part(self, points: _rust.Points, unit: _rust.Unit) -> tuple[_rust.Tally, Done]:
        if self._is_wrapped:
            return unit.run(self._callback(), points), Done(unit.rows, 0)
        values, done = self._evaluate(points, unit)
        return unit.record(values, points), done

    def work(self, learnt: Learnt, units: list[_rust.Unit]) -> list[tuple[_rust.Tally, Done]]:
        """One task for an executor: a tally of each unit."""
        job = self.knowing(learnt)
        points = job.points()
        return [job._part(points, unit) for unit in units]

    def _fill_here(self, tally: _rust.Tally) -> Iterator[Done]:
        points = self.points()
        while units := tally.take(1):
            if self._is_wrapped:
                part, done = self._part(points, units[0])
                tally.merge(part)
            else:
                values, done = self._evaluate(points, units[0])
                tally.record(units[0], values, points)
            yield done

    def _fill_on(self, shipment: Shipment, tally: _rust.Tally, units: int) -> Iterator[Done]:
        each = min(1 + units // TASKS_IN_FLIGHT, 64)
        tasks = ((self.model.learnt, task) for task in iter(lambda: tally.take(each), []))
        for parts in shipment.map(Job.work, tasks):
            for part, done in parts:
                tally.merge(part)
                yield done

    def _fill(
        self, tally: _rust.Tally, shipment: Shipment | None, watcher: Watcher
    ) -> tuple[int, Array | None]:
        """Does all the work. Returns the most draws of a run, and the first skipped inputs."""
        # Enough rows to hide the cost of NumPy's calls, and few enough to stay in the cache.
        rows = min(max(2**17 >> (self.model.dim - 1).bit_length(), 64), 2**14)
        if isinstance(self.model, Simulation) and not self.model.is_vectorized:
            rows = min(rows, 2**10)
        # Freeing one large array makes glibc keep the pages of the batches. It would otherwise hand
        # them back after each, and faulting them in again takes longer than the work.
        np.empty(2**21)
        most_draws = 0
        skipped: list[tuple[tuple[int, int, int], Array]] = []
        while (stage := tally.begin(rows))[0] < stage[1]:
            finished, planned = stage
            if shipment is None:
                batches = self._fill_here(tally)
            else:
                batches = self._fill_on(shipment, tally, (planned - finished) // rows)
            for done in batches:
                finished, most_draws = finished + done.rows, max(most_draws, done.draws)
                if done.skipped is not None:
                    skipped = sorted([*skipped, done.skipped], key=lambda each: each[0])
                    while sum(len(inputs) for _, inputs in skipped[:-1]) >= MOST_SKIPPED_INPUTS:
                        skipped.pop()
                watcher(finished, planned)
        inputs = [inputs for _, inputs in skipped]
        return most_draws, np.vstack(inputs)[:MOST_SKIPPED_INPUTS] if inputs else None

    def _describe_event(self, estimate: Estimate) -> Estimate:
        assert isinstance(self.model, Function) and self.wrappers.adaptation is not None
        points = np.reshape(self.wrappers.adaptation.likeliest, (-1, self.model.dim))
        if isinstance(self.model.f, Model) and len(points):
            points = self.model.f.to_inputs(points)
        index = -NORMAL.quantile(min(float(np.ravel(estimate.mean)[0]), 1.0))
        return replace(
            estimate, reliability_index=index, likeliest=self.model.marginals.apply(points)
        )

    def _shape_of_means(self) -> tuple[int, ...]:
        """That of the outputs, without any controls and weights."""
        shape = self.model.learnt.form.shape
        extra = len(self.plan.controls) + (self.plan.importance is not None) - self.wrappers.skips
        left = math.prod(shape) - extra
        return shape if extra == 0 else (left,) if left > 1 else ()

    def run(
        self,
        executor: Executor | None,
        watcher: Watcher,
        combine: Callable[[Array], ArrayLike] | None,
        shown: int = 0,
    ) -> Estimate:
        """The first `shown` means come before the values of `combine`."""
        with (
            contextlib.nullcontext()
            if executor is None
            else Shipment(executor, self).opened() as shipment
        ):
            [(learnt, found, tally)] = (
                [self.start()] if shipment is None else shipment.map(Job.start, [()])
            )
            job, notices = self.knowing(learnt), list(found)
            shape = job._shape_of_means()
            combination = None if combine is None else Combination(combine, shape)
            if combination is not None:
                tally.combine_after(shown, combination)
            most_draws, skipped_inputs = job._fill(tally, shipment, watcher)
        if most_draws > learnt.dim and job.sampling.method != "mc":
            text = f"runs took up to {most_draws} draws, and those past dim = {learnt.dim}"
            text += " were independent"
            notices.append(("extra_draws", text))
        report, kept = tally.estimate(learnt.trials, self.wrappers.skips, learnt.adaptation)
        notices += job.points().suitability(report["n"])
        if combination is None:
            estimate = from_report(report, shape, notices)
        else:
            combined = (shown + math.prod(combination.shape),) if shown else combination.shape
            estimate = from_report(report, combined, notices)
        if self.wrappers.skips:
            skipped = estimate.n * estimate.replicates - round(report["effective_size"])
            estimate = replace(estimate, skipped=skipped, skipped_inputs=skipped_inputs)
        if self.search is not None and self.search.is_event:
            estimate = job._describe_event(estimate)
        if learnt.form.is_complex:
            estimate = to_complex(estimate)
        if kept is None:
            return estimate
        # The logarithm of any weight is the last output.
        weight = math.prod(learnt.form.shape) + self.wrappers.skips - 1
        kept_shape = shape if not shown else (shown,) if shown > 1 else ()
        return replace(estimate, outcomes=Outcomes._of_run(kept, kept_shape, self.plan, weight))
