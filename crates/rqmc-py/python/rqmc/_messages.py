"""Naming the outputs in Rust's warnings and errors as Python indexes them."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

from ._errors import RQMCError
from ._options import Notice
from ._values import Form

# From the place of an output among all the numbers of a result to its name.
Names: TypeAlias = Callable[[int], str | None]


class AboutOutputs(str):
    """A message that counts its outputs from 0, and can be worded again with their names."""

    # From the names of the outputs, and those of the means that they are functions of, to the text.
    wording: Callable[[Names, Names], str]

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


def _worded(text: str, outputs: Form, means: Form) -> str:
    return text.wording(outputs.name, means.name) if isinstance(text, AboutOutputs) else text


def named(notices: Iterable[Notice], outputs: Form, means: Form | None = None) -> list[Notice]:
    """The warnings about outputs of this form, which may be functions of some `means`."""
    return [(code, _worded(text, outputs, means or outputs)) for code, text in notices]


@contextlib.contextmanager
def naming_errors(outputs: Form) -> Iterator[None]:
    """Names the output in any error that Rust raises about values of this form."""
    try:
        yield
    except RQMCError as error:
        error.args = tuple(_worded(text, outputs, outputs) for text in error.args)
        raise
