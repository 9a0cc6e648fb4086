from __future__ import annotations

import functools
import os
import threading
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from . import _rust
from ._errors import RQMCError, refusal
from ._options import Array, optional_count, read_text, real_array, warn

MOST_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Source:
    """All that makes a model again, as Rust reads it."""

    # Whether `text` is a "name", a "formula" or the text of a "file".
    kind: str
    text: str
    dim: int | None = None
    construction: str | None = None
    # Where a simulator's program and templates are found.
    folder: str = "."


class Model:
    """One of the program's models: a test function, a model file or a formula.

    Every estimator takes it in place of a function, and gives the program's numbers for the same
    seed. It runs a file's simulator as the program does, and the two can share a checkpoint. It
    also serves as `inputs`.

    Args:
        name: A test function, such as "borehole". `Model.names()` lists them.
        dim: For a test function that takes any number of inputs.
        construction: How a test function makes its Brownian path: "steps", "bridge" or "pca".

    Attributes:
        inputs: The names of the inputs. A vector z has one for each entry: "z[1]", "z[2]", ...
        coordinates: What each coordinate of the unit cube stands for. These are the inputs, but
            the scale of a t copula comes first, and a Brownian path has components.
        outputs: The names of the outputs. A simulator that takes a table names them only in the
            results of a study. A vector y has one for each entry, and in a result "y" gives all.
        statistics: The names of a file's statistics, which follow the outputs in an estimate.
        mean: The true mean of a test function, and otherwise None.
        variance: Its true variance, if that is known.

    Example:
        >>> round(rqmc.integrate(rqmc.Model("borehole"), seed=7).mean, 3)
        73.739
    """

    def __init__(self, name: str, dim: int | None = None, construction: str | None = None) -> None:
        self._compile(Source("name", name, optional_count("dim", dim), construction))

    @classmethod
    def _of(cls, source: Source) -> Model:
        model = cls.__new__(cls)
        model._compile(source)
        warn(model._warnings)
        return model

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Model:
        """Reads a model file, or one of SALib's parameter files."""
        folder = str(Path(path).absolute().parent)
        try:
            return cls._of(Source("file", read_text(Path(path), MOST_BYTES), folder=folder))
        except RQMCError as error:
            raise refusal(error.code, f"{path}: {error}") from None

    @classmethod
    def from_toml(cls, text: str) -> Model:
        """Reads the text of a model file. A simulator's files are found from the current folder."""
        return cls._of(Source("file", text, folder=os.getcwd()))

    @classmethod
    def from_formula(cls, formula: str, dim: int | None = None) -> Model:
        """A formula in x1, x2, ..., which are uniform between 0 and 1."""
        return cls._of(Source("formula", formula, optional_count("dim", dim)))

    @staticmethod
    def names() -> list[str]:
        """The names of the test functions."""
        return _rust.Model.names()

    def __getstate__(self) -> dict[str, Any]:
        *source, folder = astuple(self._source)
        return {"source": tuple(source), "folder": folder}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Release 0.2 ran no simulator, and pickled no folder.
        kind, text, dim, construction = state["source"]
        self._compile(Source(kind, text, dim, construction, state.get("folder", ".")))

    def _compile(self, source: Source) -> None:
        self._source = source
        self._compiled = _rust.Model(source)
        # Running a model changes it, so each thread that calls this one has a copy.
        self._running = threading.local()
        described = self._compiled.describe()
        self.inputs: tuple[str, ...] = tuple(described["inputs"])
        self.coordinates: tuple[str, ...] = tuple(described["coordinates"])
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
        """The number of coordinates: one for each input, and one for the scale of a t copula."""
        return len(self.coordinates)

    @property
    def _width(self) -> int:
        return len(self.inputs)

    def _rows(self, x: ArrayLike) -> Array:
        rows = real_array("x", x)
        if rows.ndim != 2 or not ((rows >= 0) & (rows <= 1)).all():
            raise RQMCError(f"x must be points of the unit cube, of the shape (m, {self.dim})")
        return rows

    def to_inputs(self, x: ArrayLike) -> Array:
        """The inputs at points of the unit cube."""
        return self._compiled.to_inputs(self._rows(x))

    def __call__(self, x: ArrayLike) -> Array:
        """The outputs at points of the unit cube, of the shape (m,) or (m, outputs)."""
        if not hasattr(self._running, "model"):
            self._running.model = _rust.Model(self._source)
        values: Array = self._running.model.outputs(self._rows(x))
        return values[:, 0] if values.shape[1] == 1 else values
