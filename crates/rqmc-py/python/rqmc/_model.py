from __future__ import annotations

import functools
import os
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from . import _rust
from ._options import Array, optional_count, read_text, real_array, warn

MOST_BYTES = 16 * 2**20


class Model:
    """One of the program's models: a test function, a model file or a formula.

    `integrate`, `sensitivity` and `compare` take it in place of a function, and give the program's
    numbers for the same seed. It also serves as `inputs`.

    Args:
        name: A test function, such as "borehole". `Model.names()` lists them.
        dim: For a test function that takes any number of inputs.
        construction: How a test function makes its Brownian path: "steps", "bridge" or "pca".

    Attributes:
        inputs: The names of the inputs.
        outputs: The names of the outputs.
        statistics: The names of a file's statistics, which follow the outputs in an estimate.
        mean: The true mean of a test function, and otherwise None.
        variance: Its true variance, if that is known.

    Example:
        >>> round(rqmc.integrate(rqmc.Model("borehole"), seed=7).mean, 3)
        73.739
    """

    def __init__(self, name: str, dim: int | None = None, construction: str | None = None) -> None:
        self.__setstate__({"source": ("name", name, optional_count("dim", dim), construction)})

    @classmethod
    def _of(cls, kind: str, text: str, dim: int | None = None) -> Model:
        model = cls.__new__(cls)
        model.__setstate__({"source": (kind, text, dim, None)})
        warn(model._warnings)
        return model

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Model:
        """Reads a model file, or one of SALib's parameter files. It cannot run a simulator."""
        try:
            return cls._of("file", read_text(Path(path), MOST_BYTES))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    @classmethod
    def from_toml(cls, text: str) -> Model:
        """Reads the text of a model file."""
        return cls._of("file", text)

    @classmethod
    def from_formula(cls, formula: str, dim: int | None = None) -> Model:
        """A formula in x1, x2, ..., which are uniform between 0 and 1."""
        return cls._of("formula", formula, optional_count("dim", dim))

    @staticmethod
    def names() -> list[str]:
        """The names of the test functions."""
        return _rust.Model.names()

    def __getstate__(self) -> dict[str, Any]:
        return {"source": self._source}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._source = state["source"]
        self._compiled = _rust.Model(*self._source)
        described = self._compiled.describe()
        self.inputs: tuple[str, ...] = tuple(described["inputs"])
        self.outputs: tuple[str, ...] = tuple(described["outputs"])
        self.statistics: tuple[str, ...] = tuple(described["statistics"])
        self.mean: float | None = described["mean"]
        self.variance: float | None = described["variance"]
        self._factor: list[float] | None = described["factor"]
        self._warnings = described["warnings"]

    def __repr__(self) -> str:
        return f"Model(inputs={self.inputs}, outputs={self.outputs})"

    @functools.cached_property
    def dim(self) -> int:
        """The number of inputs."""
        return len(self.inputs)

    def _rows(self, x: ArrayLike) -> Array:
        rows = real_array("x", x)
        if rows.ndim != 2 or not ((rows >= 0) & (rows <= 1)).all():
            raise ValueError(f"x must be points of the unit cube, of the shape (m, {self.dim})")
        return rows

    def to_inputs(self, x: ArrayLike) -> Array:
        """The inputs at points of the unit cube."""
        return self._compiled.to_inputs(self._rows(x))

    def _with_terms(self, x: Array) -> Array:
        """The outputs, and then the terms whose means the statistics need."""
        return self._compiled.evaluate(x)

    def _statistics(self, means: Array) -> list[float]:
        return self._compiled.statistics(means.ravel().tolist())

    def __call__(self, x: ArrayLike) -> Array:
        """The outputs at points of the unit cube, of the shape (m,) or (m, outputs)."""
        values = self._with_terms(self._rows(x))
        return values[:, 0] if len(self.outputs) == 1 else values[:, : len(self.outputs)]
