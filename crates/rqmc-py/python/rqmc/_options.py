"""The arguments that the functions share, checked and ready for Rust."""

from __future__ import annotations

import functools
import itertools
import numbers
import os
import sys
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _rust
from ._errors import RQMCError

if TYPE_CHECKING:
    from typing_extensions import Unpack

Array: TypeAlias = NDArray[np.float64]
SeedLike: TypeAlias = (
    int
    | np.integer
    | np.random.Generator
    | np.random.RandomState
    | np.random.SeedSequence
    | np.random.BitGenerator
    | None
)


class RQMCWarning(UserWarning):
    """Something that makes a result worse than it could be, such as an unbalanced n.

    Example:
        >>> import warnings
        >>> warnings.simplefilter("error", rqmc.RQMCWarning)  # makes each one an exception
    """


# The name of an option of a study, and its value as text.
Option: TypeAlias = tuple[str, str]
# The code of a warning, and its text.
Notice: TypeAlias = tuple[str, str]


def warn(notices: Iterable[Notice]) -> None:
    """Warns at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        ("rqmc.", "scipy.stats", "weakref")
    ):
        frame, level = frame.f_back, level + 1
    for _, message in notices:
        warnings.warn(message, RQMCWarning, stacklevel=level)


def count(name: str, value: object, bits: int = 64) -> int:
    """A whole number that is not negative. 1e6 is one, and True is not."""
    is_whole = (
        isinstance(value, numbers.Integral) or isinstance(value, float) and value.is_integer()
    )
    if not is_whole or isinstance(value, bool) or not 0 <= (whole := int(value)) < 2**bits:  # type: ignore[call-overload]
        raise RQMCError(f"{name} is {value!r}, and must be a whole number from 0 to 2**{bits} - 1")
    return int(whole)


def optional_count(name: str, value: object, bits: int = 64) -> int | None:
    return None if value is None else count(name, value, bits)


def number_text(name: str, value: float) -> str:
    """The shortest digits that give the number back."""
    if isinstance(value, str | bytes):
        raise TypeError(f"{name} is {value!r}, and must be a number")
    return repr(float(value))


def real_array(name: str, values: ArrayLike) -> Array:
    """Contiguous floats. NumPy alone would drop an imaginary part or a mask, and parse text."""
    found = np.asarray(values)
    if found.dtype.kind not in "fiub" or np.ma.is_masked(values):
        kind = "masked" if np.ma.is_masked(values) else found.dtype
        raise RQMCError(f"{name} must be real numbers, and are {kind}")
    return np.require(found, np.float64, ["C", "A"])


def to_seed(seed: SeedLike) -> int:
    if seed is None:
        return _rust.system_seed()
    if isinstance(seed, np.random.SeedSequence | np.random.BitGenerator):
        seed = np.random.default_rng(seed)
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return int.from_bytes(seed.bytes(8), "little") >> 11
    return count("seed", seed)


def skips(on_failure: str) -> bool:
    if on_failure not in ("stop", "skip"):
        raise RQMCError(f'on_failure is {on_failure!r}, and must be "stop" or "skip"')
    return on_failure == "skip"


def read_text(path: Path, most_bytes: int) -> str:
    """A file in UTF-8, UTF-16 or the Western code page of Windows."""
    with path.open("rb") as file:
        data = b"".join(
            itertools.islice(iter(lambda: file.read(2**20), b""), 1 + (most_bytes >> 20))
        )
    if len(data) > most_bytes:
        raise RQMCError(f"the file is over {most_bytes >> 20} MB, too large to read")
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return data.decode("utf-16", errors="replace")
    # With no byte-order mark, UTF-16 shows by the zero half of its first character.
    if len(data) > 1 and data[:2].count(0) == 1:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


class Options(TypedDict, total=False):
    """The keywords that choose the points: see `rqmc.points`."""

    method: str | None
    randomize: str | None
    order: str
    base: int | None
    interlace: int | None
    pad_after: int | None
    multiplier: int | None
    baker: bool
    params: str | os.PathLike[str] | None
    permutations: str | Sequence[Sequence[int]] | None


@dataclass(frozen=True)
class Sampling:
    method: str | None
    randomize: str | None
    order: str
    base: int | None
    interlace: int | None
    pad_after: int | None
    multiplier: int | None
    baker: bool
    params: str | None
    permutations: str | tuple[tuple[int, ...], ...] | None

    @property
    def options(self) -> list[Option]:
        """The options that are given, as Rust reads them."""
        return _spelled(self)


@functools.lru_cache(maxsize=8)
def _spelled(sampling: Sampling) -> list[Option]:
    given = {name: value for name, value in vars(sampling).items() if value is not None}
    if given.pop("baker"):
        given["baker"] = "true"
    if isinstance(sampling.permutations, tuple):
        given["permutations"] = "\n".join(" ".join(map(str, row)) for row in sampling.permutations)
    return [(name.replace("_", "-"), str(value)) for name, value in given.items()]


def to_sampling(**options: Unpack[Options]) -> Sampling:
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    params = options.get("params")
    if params is not None and (not isinstance(params, str) or "\n" not in params):
        params = read_text(Path(params), 2**30)
    given = options.get("permutations")
    if isinstance(given, str) and given.lower() != "faure":
        raise RQMCError('permutations must be "faure", or a list with one for each coordinate')
    if given is not None and not isinstance(given, str):
        given = tuple(tuple(count("a digit", digit, 32) for digit in row) for row in given)
    return Sampling(
        options.get("method"),
        options.get("randomize"),
        options.get("order", "natural"),
        optional_count("base", options.get("base"), 32),
        optional_count("interlace", options.get("interlace")),
        optional_count("pad_after", options.get("pad_after")),
        optional_count("multiplier", options.get("multiplier")),
        bool(options.get("baker", False)),
        params,
        given,
    )


@functools.lru_cache(maxsize=8)
def sampler(sampling: Sampling, dim: int, n: int | None) -> _rust.Points:
    """Kept, since a caller often asks for one batch of the same points after another."""
    return _rust.Points(sampling, dim, n)


@dataclass
class Plan:
    """The settings of a run that is no study, such as a chain's."""

    n: int | None
    replicates: int
    seed: int
    level: float = 0.95
    abs_tol: float | None = None
    rel_tol: float | None = None
    max_n: int | None = None
    guards: str = "probe"

    def __post_init__(self) -> None:
        self.n = optional_count("n", self.n)
        self.max_n = optional_count("max_n", self.max_n)
        self.replicates = count("replicates", self.replicates)

    @property
    def options(self) -> list[Option]:
        """The options that are given, as Rust reads them."""
        options = [("replicates", str(self.replicates)), ("seed", str(self.seed))]
        # A small call notices the time that it takes to write and read a default.
        if self.level != Plan.level:
            options.append(("level", number_text("level", self.level)))
        if self.guards != Plan.guards:
            options.append(("guards", self.guards))
        for name, size in (("n", self.n), ("max-n", self.max_n)):
            if size is not None:
                options.append((name, str(size)))
        for name, tolerance in (("abs-tol", self.abs_tol), ("rel-tol", self.rel_tol)):
            if tolerance is not None:
                options.append((name, number_text(name, tolerance)))
        return options
