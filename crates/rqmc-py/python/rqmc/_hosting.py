"""Evaluating a Python function for a study, here or on an executor's workers."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TypeAlias, TypeVar

import numpy as np

from . import _rust
from ._functions import Callback, Function, Simulation, Trial, into_box
from ._messages import naming_errors
from ._options import Array, Notice
from ._rows import check_rows, quietly
from ._shipping import TASKS_IN_FLIGHT, Shipment

T = TypeVar("T")
# What a worker makes of a unit: its tally, or the values at its points.
Done: TypeAlias = _rust.Tally | Array

# The coordinates of one batch: enough to hide the cost of NumPy's calls, and few enough to stay in
# the cache. The draws that a simulation takes past its coordinates depend on these three.
COORDINATES_IN_A_BATCH = 2**17
LEAST_ROWS = 64
MOST_ROWS = 2**14
# A simulation of one run at a time takes some microseconds a row, so it has shorter batches.
MOST_SINGLE_RUNS = 2**10
# A large run sends several units in one task, since a task can cost milliseconds.
MOST_UNITS_IN_A_TASK = 64
# A row that takes this many seconds outweighs a task, so the workers share even one batch.
SLOW_ROW = 1e-3


@dataclass(frozen=True)
class Job:
    """What is sent to each worker once. Its methods are the tasks."""

    model: Function | Simulation
    study: _rust.Study | None

    def _knowing(self, trial: Trial) -> Function | Simulation:
        return self.model if self.model.trial is trial else replace(self.model, trial=trial)

    def try_out(self, limits: list[list[float]] | None, may_be_complex: bool) -> Trial:
        if isinstance(self.model, Function):
            return self.model.try_out(limits, may_be_complex).trial
        return self.model.try_out().trial

    def check_rows(
        self, trial: Trial, limits: list[list[float]] | None, planned: int
    ) -> tuple[int, tuple[Notice, ...]]:
        model = self._knowing(trial)

        def at(x: Array) -> tuple[Array, int]:
            return model.with_draws(x if limits is None else into_box(x, limits))

        return check_rows(at, trial.dim, planned)

    def at(self, trial: Trial, x: Array, is_exploring: bool) -> tuple[Array | None, int]:
        """The values, and the most draws that a run took. A pilot's failure gives None."""
        model = self._knowing(trial)
        if is_exploring:
            found = quietly(model.with_draws, x)
            return None if found is None else found[0], 0
        return model.anywhere(x)

    def work(
        self, trial: Trial, learnt: str | None, units: Sequence[_rust.Unit]
    ) -> tuple[list[Done], int]:
        """`learnt` is None if the model runs just at the units' points."""
        assert self.study is not None
        model = self._knowing(trial)
        host = Host(Job(model, self.study), trial)
        if learnt is not None:
            with naming_errors(trial.form):
                tallies = [self.study.run_unit(unit, learnt, host.callback()) for unit in units]
            return [*tallies], host.most_draws
        points = self.study.points(trial.dim)
        done: list[Done] = []
        for unit in units:
            values = host.evaluate(points, unit)
            # The study must see the runs that failed. Otherwise their sums are enough.
            tally = None if self.study.skips_failures else unit.record(values)
            done.append(values.copy() if tally is None else tally)
        return done, host.most_draws


@dataclass(frozen=True)
class Units:
    """How a host carries out a study's units, as Rust reads it."""

    rows: int
    evaluate: Callable[[_rust.Unit], Array]
    spread: Callable[[list[_rust.Unit], str, bool], Iterator[tuple[_rust.Unit, Done]]] | None


class Host:
    """Does a job's tasks, and notes the most draws of a run that took more than its dimension."""

    def __init__(self, job: Job, trial: Trial, shipment: Shipment | None = None) -> None:
        self.job = job
        self.trial = trial
        self.shipment = shipment
        self.most_draws = 0
        self.on_more_draws: Callable[[int], None] = lambda draws: None

    def do(self, task: Callable[..., T], *arguments: object) -> T:
        if self.shipment is None:
            return task(self.job, *arguments)
        [(_, result)] = self.shipment.map(task, [arguments])
        return result

    def know(self, trial: Trial) -> None:
        self.trial = trial
        self.job = Job(replace(self.job.model, trial=trial), self.job.study)

    def _note(self, draws: int) -> None:
        if draws > max(self.most_draws, self.trial.dim):
            self.most_draws = draws
            self.on_more_draws(draws)

    def _at(self, x: Array, is_exploring: bool) -> Array | None:
        if self.shipment is None:
            values, draws = self.job.at(self.trial, x, is_exploring)
            self._note(draws)
            return values
        is_shared = self.job.model.has_separate_rows and self.trial.seconds > SLOW_ROW
        batches = np.array_split(x, min(self.shipment.workers, len(x)) if is_shared else 1)
        tasks = [(self.trial, batch, is_exploring) for batch in batches]
        found = dict(self.shipment.map(Job.at, tasks))
        self._note(max(draws for _, draws in found.values()))
        parts = [values for _, (values, _) in sorted(found.items()) if values is not None]
        return np.vstack(parts) if len(parts) == len(tasks) else None

    def callback(self) -> Callback:
        model = self.job.model
        listed = model.marginals.listed if isinstance(model, Function) else ()
        return Callback(self._at, self.trial.dim, self.trial.form.size, listed)

    def evaluate(self, points: _rust.Points, unit: _rust.Unit) -> Array:
        values, draws = self.job.model.evaluate(points, unit)
        self._note(draws)
        return values

    def _spread(
        self, units: list[_rust.Unit], learnt: str, is_direct: bool
    ) -> Iterator[tuple[_rust.Unit, Done]]:
        assert self.shipment is not None
        each = min(1 + len(units) // TASKS_IN_FLIGHT, MOST_UNITS_IN_A_TASK)
        groups = [units[first : first + each] for first in range(0, len(units), each)]
        tasks = [(self.trial, None if is_direct else learnt, group) for group in groups]
        for number, (done, draws) in self.shipment.map(Job.work, tasks):
            self._note(draws)
            yield from zip(groups[number], done, strict=True)

    def units(self) -> Units:
        assert self.job.study is not None
        model = self.job.model
        rows = COORDINATES_IN_A_BATCH >> (model.dim - 1).bit_length()
        is_one_by_one = isinstance(model, Simulation) and not model.is_vectorized
        rows = min(max(rows, LEAST_ROWS), MOST_SINGLE_RUNS if is_one_by_one else MOST_ROWS)
        # Freeing one large array makes glibc keep the pages of the batches. It would otherwise hand
        # them back after each, and faulting them in again takes longer than the work.
        np.empty(2**21)
        points = self.job.study.points(model.dim)
        spread = None if self.shipment is None else self._spread
        return Units(rows, lambda unit: self.evaluate(points, unit), spread)


def shipped(
    executor: Executor | None, job: object
) -> contextlib.AbstractContextManager[Shipment | None]:
    return contextlib.nullcontext() if executor is None else Shipment(executor, job).opened()
