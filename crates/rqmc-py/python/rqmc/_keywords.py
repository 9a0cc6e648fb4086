"""From the keywords of a call to the options of a study, which Rust reads as text.

Rust decides what each option means and which go together. Only the types are checked here.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import RQMCError
from ._options import Option, Options, count, number_text, real_array, to_sampling


class Usual(str):
    """A default that gives way to a model's own, unlike the same word when a caller writes it."""


PROBE = Usual("probe")
STOP = Usual("stop")


def _whole(name: str, value: object) -> str:
    return str(count(name, value))


def _place(name: str, value: object) -> str:
    """Python counts inputs and outputs from 0, and a study counts them from 1."""
    return str(count(name, value, 63) + 1)


def _switch(name: str, value: object) -> str:
    return "true" if value else "false"


def _word(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} is {value!r}, and must be a string")
    return value


def _numbers(name: str, values: ArrayLike) -> str:
    return ",".join(map(repr, real_array(name, values).ravel().tolist()))


def _bounds(name: str, values: ArrayLike) -> str:
    if np.shape(values) != (2,):
        raise RQMCError(
            "bounds are the least and the largest value of the function, and not the "
            "limits of its inputs; for those, give domain=[(0, 3), ...]"
        )
    return _numbers(name, values)


def to_limits(domain: ArrayLike) -> list[list[float]]:
    limits = np.atleast_2d(real_array("domain", domain))
    if limits.shape[1:] != (2,) or np.isnan(limits).any():
        raise RQMCError("domain must have two limits for each variable, and none may be NaN")
    pairs: list[list[float]] = limits.tolist()
    return pairs


def _domain(name: str, domain: ArrayLike) -> str:
    return ",".join(f"{low!r}..{high!r}" for low, high in to_limits(domain))


def _group(inputs: Sequence[int]) -> str:
    return ",".join(_place("an input of a group", each) for each in inputs)


# How each keyword's value is written. Its option has the same name, unless it is `RENAMED`.
KEYWORDS: dict[str, Callable[[str, Any], str]] = {
    "n": _whole,
    "start": _whole,
    "replicates": _whole,
    "threads": _whole,
    "level": number_text,
    "guards": _word,
    "interval": _word,
    "bounds": _bounds,
    "abs_tol": number_text,
    "rel_tol": number_text,
    "max_n": _whole,
    "max_replicates": _whole,
    "wait_for_hits": _switch,
    "keep": _switch,
    "on_failure": _word,
    "controls": _numbers,
    "importance": _word,
    "antithetic": _switch,
    "preintegrate": _place,
    "adapt": _switch,
    "domain": _domain,
    "interactions": _whole,
    "second_order": _switch,
    "at": _numbers,
    "rises_in": _place,
    "output": _place,
    "quantiles": _numbers,
    "shortfall": _numbers,
    "smoothness": _whole,
    "periodization": _word,
    "weight": number_text,
    "full_bayes": _switch,
}
RENAMED = {"domain": "over", "at": "density"}


def _is_default(name: str, value: object) -> bool:
    is_off = value is False and KEYWORDS[name] is _switch
    is_empty = isinstance(value, tuple) and not value and name == "controls"
    return value is None or is_off or is_empty or isinstance(value, Usual)


def to_options(keywords: Mapping[str, Any]) -> list[Option]:
    """Raises `TypeError` for a keyword that no estimator has."""
    options: list[Option] = []
    points: Any = {}
    for name, value in keywords.items():
        if name == "groups":
            options += [("group", _group(group)) for group in value]
        elif name not in KEYWORDS:
            points[name] = value
        elif not _is_default(name, value):
            option = RENAMED.get(name) or name.replace("_", "-")
            options.append((option, KEYWORDS[name](name, value)))
    chosen: Options = points
    return options + to_sampling(**chosen).options if chosen else options
