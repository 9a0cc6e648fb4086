"""The user's function or simulation, as something that gives a table of values at points."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from . import _draws, _rust
from ._draws import Draws
from ._errors import RQMCError, refusal
from ._generators import OneRun
from ._inputs import Inputs, Listed, Marginals
from ._model import Model
from ._options import Array, real_array
from ._values import Form, Result, first_call

# The most dimensions of Sobol' points.
MOST_COORDINATES = 21201
# A checkpoint knows a function by this corner of its first values, which keeps its note small.
REMEMBERED_ROWS = 8
REMEMBERED_OUTPUTS = 256


def into_box(x: Array, limits: list[list[float]]) -> Array:
    """Some points of a box, to try a function on. An infinite side gives a stretch of length 1."""
    low, high = np.sort(limits).T
    start = np.where(np.isfinite(low), low, np.where(np.isfinite(high), high - 1, -0.5))
    points: Array = start + x * (np.where(np.isfinite(high), high, start + 1) - start)
    return points


@dataclass(frozen=True)
class Trial:
    """What trying a model out has shown. It is small, whatever the model is."""

    dim: int
    form: Form = field(default_factory=Form)
    shared: _draws.Shared = field(default_factory=set)
    # The rows that it took, the seconds for each, and some of their values.
    rows: int = 0
    seconds: float = 0.0
    values: list[list[float]] = field(default_factory=list)


def _first_values(form: Form, result: Result, rows: int) -> list[list[float]]:
    corner: list[list[float]] = form.table(result, rows)[
        :REMEMBERED_ROWS, :REMEMBERED_OUTPUTS
    ].tolist()
    return corner


@dataclass(frozen=True)
class Function:
    """A function of the inputs."""

    f: Callable[[Array], Result]
    marginals: Marginals
    trial: Trial

    # Whether a row's values are the same in any batch.
    has_separate_rows = True

    @classmethod
    def of(
        cls,
        f: Callable[[Array], Result],
        dim: int | None,
        inputs: Inputs,
        limits: list[list[float]] | None = None,
    ) -> Function:
        """With `limits`, the function takes points of that box."""
        if limits is not None:
            if inputs is not None or isinstance(f, Model):
                reason = "a domain does not go with inputs that have distributions"
                raise refusal("not_applicable", reason)
            dim = len(limits) if dim is None else dim
        if isinstance(f, Model):
            if inputs is not None or dim not in (None, f.dim, f._width):
                raise RQMCError(
                    f"the model has its own {f._width} inputs, so give no dim or inputs"
                )
            dim = f.dim
        marginals = Marginals.of(dim, inputs)
        return cls(f, marginals, Trial(marginals.dim))

    @property
    def dim(self) -> int:
        return self.marginals.dim

    @property
    def definition(self) -> tuple[object, ...]:
        """All that decides its values."""
        return self.f, self.dim, self.marginals.laws, self.marginals.joint

    def coordinate_of(self, place: int) -> int:
        """The coordinate of an input, which the scale of a t copula moves up by one."""
        width = self.f._width if isinstance(self.f, Model) else self.marginals.width
        return place + self.dim - width

    def try_out(
        self, limits: list[list[float]] | None = None, may_be_complex: bool = False
    ) -> Function:
        if not 1 <= self.dim <= 2**20:
            raise RQMCError(f"dim is {self.dim}, and must be from 1 to 2**20")
        # With as many rows as coordinates, a function of one point could pass.
        rows = 7 if self.marginals.width == 5 else 5
        x = np.empty((rows, self.dim))
        _rust.independent(x, [])
        x = self.marginals.apply(x) if limits is None else into_box(x, limits)
        begun = time.perf_counter()
        result = first_call(self.f, x, rows, may_be_complex)
        seconds = (time.perf_counter() - begun) / rows
        form = Form.of(result, rows)
        values = _first_values(form, result, rows)
        return replace(self, trial=Trial(self.dim, form, set(), rows, seconds, values))

    def to_inputs(self, x: Array) -> Array:
        """It may overwrite `x`."""
        return self.marginals.apply(x)

    def with_draws(self, x: Array) -> tuple[Array, int]:
        """The values at points of the unit cube, and the number of draws that a run took."""
        return self.trial.form.table(self.f(self.to_inputs(x)), len(x)), self.dim

    anywhere = with_draws

    def evaluate(self, points: _rust.Points, unit: _rust.Unit) -> tuple[Array, int]:
        """The values of a unit, and the number of draws that a run took."""
        inputs = self.marginals.fill(points, np.empty((unit.rows, self.dim)), unit.place)
        return self.trial.form.table(self.f(inputs), unit.rows), self.dim


@dataclass(frozen=True)
class Simulation:
    """A function of a generator. Its `dim` is 0 until it is given or learnt."""

    model: Callable[[Any], Result]
    is_vectorized: bool
    trial: Trial

    @property
    def dim(self) -> int:
        return self.trial.dim

    @property
    def definition(self) -> tuple[object, ...]:
        return self.model, self.is_vectorized, self.dim

    @property
    def has_separate_rows(self) -> bool:
        """Runs that are done at once share their independent draws, and the length of any loop."""
        return not self.is_vectorized

    def try_out(self) -> Simulation:
        shared: _draws.Shared = set()
        begun = time.perf_counter()
        if self.is_vectorized:
            result, rng, rows = _draws.rehearse(lambda r: first_call(self.model, r, r.runs), shared)
            used = rng._used
        else:
            x = np.empty((rows := _draws.TRIAL_ROWS, 1))
            _rust.independent(x, [])
            result, used = self._one_by_one(x)
        seconds = (time.perf_counter() - begun) / rows
        dim = self.dim or min(max(used, 1), MOST_COORDINATES)
        form = Form.of(result, _draws.TRIAL_ROWS)
        values = _first_values(form, result, _draws.TRIAL_ROWS)
        return replace(self, trial=Trial(dim, form, shared, rows, seconds, values))

    def _one_by_one(self, x: Array) -> tuple[Result, int]:
        rng = OneRun()
        most = 0
        results: list[Any] = []
        for point in x:
            rng._begin(point)
            result = self.model(rng)
            most = max(most, rng._most_used)
            # The model may write its next results into the same array.
            if isinstance(result, Mapping):
                results.append({name: np.array(value) for name, value in result.items()})
            else:
                results.append(np.array(result))
        if not any(isinstance(result, dict) for result in results):
            return _stacked(results), most
        first = results[0]
        if not all(isinstance(each, dict) and each.keys() == first.keys() for each in results):
            raise RQMCError("every run must return the same outputs")
        return {name: _stacked([each[name] for each in results]) for name in first}, most

    def _run(self, x: Array, key: tuple[int, ...]) -> tuple[Array, int]:
        """`key` decides the draws that have no coordinate."""
        if self.is_vectorized:
            rng = Draws(x, key, set(self.trial.shared))
            result = self.model(rng)
            # NumPy's draws count as past the dimension, which is at least 1.
            used = max(rng._used, 1) + rng._independent_calls
        else:
            result, used = self._one_by_one(x)
        return self.trial.form.table(result, len(x)), used

    def to_inputs(self, x: Array) -> Array:
        """A simulation has only its points."""
        return x

    def with_draws(self, x: Array) -> tuple[Array, int]:
        """For checks and pilots, which need the same independent draws in every batch."""
        return self._run(x, ())

    def anywhere(self, x: Array) -> tuple[Array, int]:
        """For points that a study has moved. Their bits give each batch draws of its own."""
        return self._run(x, tuple(x[[0, -1], [0, -1]].view(np.uint64).tolist()))

    def evaluate(self, points: _rust.Points, unit: _rust.Unit) -> tuple[Array, int]:
        x = np.empty((unit.rows, self.dim))
        points.fill(x, unit.place, None)
        return self._run(x, unit.place)


def _stacked(results: list[Array]) -> Array:
    for result in results:
        if result.shape != results[0].shape:
            raise RQMCError(
                f"one run returned the shape {results[0].shape} and another {result.shape}"
            )
    real_array("the model's results", results[0])
    return np.array(results)


@dataclass(frozen=True)
class Callback:
    """A model as Rust calls it. It is told whether the points are a pilot's, and may then give None
    for a failure."""

    function: Callable[[Array, bool], Array | None]
    dim: int
    outputs: int
    listed: tuple[Listed, ...] = ()

    @classmethod
    def of(cls, model: Function) -> Callback:
        return cls(lambda x, _: model.with_draws(x)[0], model.dim, model.trial.form.size)
