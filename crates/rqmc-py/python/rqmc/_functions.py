"""The user's function or simulation, as something that gives a table of values at points."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _draws, _rust
from ._draws import Draws
from ._generators import OneRun
from ._inputs import Inputs, Marginals
from ._model import Model
from ._options import Array, real_array
from ._progress import Watcher
from ._rows import quietly
from ._values import Form, first_call

# The most dimensions of Sobol' points.
MOST_COORDINATES = 21201


def into_box(x: Array, limits: list[list[float]]) -> Array:
    """Some points of a box, to try a function on. An infinite side gives a stretch of length 1."""
    low, high = np.sort(limits).T
    start = np.where(np.isfinite(low), low, np.where(np.isfinite(high), high - 1, -0.5))
    points: Array = start + x * (np.where(np.isfinite(high), high, start + 1) - start)
    return points


@dataclass(frozen=True)
class Learnt:
    """What trying a model out has shown. It is small, whatever the model is."""

    dim: int
    form: Form = field(default_factory=Form)
    shared: _draws.Shared = field(default_factory=set)
    # The rows that it took.
    trials: int = 0
    adaptation: _rust.Adaptation | None = None


@dataclass(frozen=True)
class Function:
    """A function of the inputs."""

    f: Callable[[Array], ArrayLike]
    marginals: Marginals
    learnt: Learnt

    @classmethod
    def of(cls, f: Callable[[Array], ArrayLike], dim: int | None, inputs: Inputs) -> Function:
        if isinstance(f, Model):
            if inputs is not None or dim not in (None, f.dim):
                raise ValueError(f"the model has its own {f.dim} inputs, so give no dim or inputs")
            dim = f.dim
        marginals = Marginals.of(dim, inputs)
        return cls(f, marginals, Learnt(marginals.dim))

    @property
    def dim(self) -> int:
        return self.marginals.dim

    def learn(
        self, limits: list[list[float]] | None = None, may_be_complex: bool = False
    ) -> Function:
        """With `limits`, the function takes points of that box."""
        if not 1 <= self.dim <= 2**20:
            raise ValueError(f"dim is {self.dim}, and must be from 1 to 2**20")
        # With as many rows as coordinates, a function of one point could pass.
        x = np.empty((7 if self.dim == 5 else 5, self.dim))
        _rust.independent(x, [])
        x = self.marginals.apply(x) if limits is None else into_box(x, limits)
        form = Form.of(first_call(self.f, x, len(x), may_be_complex), len(x))
        return replace(self, learnt=Learnt(self.dim, form, trials=len(x)))

    def with_draws(self, x: Array) -> tuple[Array, int]:
        """The values at points of the unit cube, and the number of draws that a run took."""
        return self.learnt.form.table(self.f(self.marginals.apply(x)), len(x)), self.dim

    def inputs(self, points: _rust.Points, unit: _rust.Unit) -> Array:
        return self.marginals.fill(points, np.empty((unit.rows, self.dim)), unit.place)

    def evaluate(self, points: _rust.Points, unit: _rust.Unit) -> tuple[Array, int]:
        """The values of a unit, and the number of draws that a run took."""
        return self.learnt.form.table(self.f(self.inputs(points, unit)), unit.rows), self.dim


@dataclass(frozen=True)
class Simulation:
    """A function of a generator. Its `dim` is 0 until it is given or learnt."""

    model: Callable[[Any], ArrayLike]
    is_vectorized: bool
    learnt: Learnt

    @property
    def dim(self) -> int:
        return self.learnt.dim

    def learn(self) -> Simulation:
        shared: _draws.Shared = set()
        if self.is_vectorized:
            result, rng, trials = _draws.rehearse(
                lambda r: first_call(self.model, r, r.runs), shared
            )
            used = rng._used
        else:
            x = np.empty((trials := _draws.TRIAL_ROWS, 1))
            _rust.independent(x, [])
            result, used = self._one_by_one(x)
        dim = self.dim or min(max(used, 1), MOST_COORDINATES)
        return replace(self, learnt=Learnt(dim, Form.of(result, _draws.TRIAL_ROWS), shared, trials))

    def _one_by_one(self, x: Array) -> tuple[ArrayLike, int]:
        rng, most = OneRun(), 0
        results: list[Any] = []
        for point in x:
            rng._begin(point)
            # The model may write its next results into the same array.
            results.append(np.array(self.model(rng)))
            most = max(most, rng._used)
            if results[-1].shape != results[0].shape:
                raise ValueError(
                    f"one run returned the shape {results[0].shape} and another {results[-1].shape}"
                )
        real_array("the model's results", results[0])
        return np.array(results), most

    def _run(self, x: Array, key: tuple[int, ...]) -> tuple[Array, int]:
        if self.is_vectorized:
            rng = Draws(x, key, set(self.learnt.shared))
            result, used = self.model(rng), rng._used + rng._independent_calls
        else:
            result, used = self._one_by_one(x)
        return self.learnt.form.table(result, len(x)), used

    def with_draws(self, x: Array) -> tuple[Array, int]:
        return self._run(x, ())

    def inputs(self, points: _rust.Points, unit: _rust.Unit) -> Array:
        x = np.empty((unit.rows, self.dim))
        points.fill(x, unit.place, None)
        return x

    def evaluate(self, points: _rust.Points, unit: _rust.Unit) -> tuple[Array, int]:
        return self._run(self.inputs(points, unit), unit.place)


@dataclass(frozen=True)
class Wrappers:
    """What Rust puts around a function."""

    preintegrate: int | None = None
    antithetic: bool = False
    skips: bool = False
    adaptation: _rust.Adaptation | None = None


def _ignore(done: int, planned: int) -> None:
    pass


@dataclass(frozen=True)
class Callback:
    """A model as Rust calls it."""

    function: Callable[[Array], Array]
    dim: int
    outputs: int
    watcher: Watcher = _ignore
    wrappers: Wrappers = Wrappers()

    @classmethod
    def of(cls, model: Function | Simulation, watcher: Watcher = _ignore) -> Callback:
        outputs = math.prod(model.learnt.form.shape)
        return cls(lambda x: model.with_draws(x)[0], model.dim, outputs, watcher)

    def quiet(self) -> Callback:
        """It gives NaN where the model fails, for points that the user did not ask for."""

        def at(x: Array) -> Array:
            values = quietly(self.function, x)
            return np.full((len(x), self.outputs), np.nan) if values is None else values

        return replace(self, function=at)
