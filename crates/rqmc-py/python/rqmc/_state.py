"""The bit generator of our generators, whose state also says where they are in their points."""

from __future__ import annotations

import weakref
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from ._errors import refusal

# The entry of the state that holds the position. NumPy's own PCG64 ignores it.
POSITION = "rqmc"
NUMPYS_STATE: Any = np.random.PCG64.state


class Owner(Protocol):
    """A generator that takes some of its draws from points."""

    def _position(self) -> dict[str, int]:
        """All that decides its next draws from the points."""

    def _move_to(self, position: Mapping[str, int] | None) -> None:
        """The position is None if the state came from one of NumPy's generators."""


class PCG64(np.random.PCG64):
    """NumPy's `PCG64`, whose state it can exchange with this one since they share a name."""

    _owner: weakref.ref[Owner] | None = None

    @classmethod
    def of(cls, owner: Owner, bits: np.random.BitGenerator) -> PCG64:
        """A copy of `bits` that belongs to a generator."""
        copy = cls(bits.seed_seq)  # type: ignore[arg-type]
        copy.state = bits.state
        # A strong reference would put off the warnings that the generator gives when it is gone.
        copy._owner = weakref.ref(owner)
        return copy

    def _living_owner(self) -> Owner | None:
        return None if self._owner is None else self._owner()

    @property
    def state(self) -> Any:  # noqa: ANN401
        """A dict that makes any generator of ours go on from here."""
        state = NUMPYS_STATE.__get__(self)
        owner = self._living_owner()
        return state if owner is None else {**state, POSITION: owner._position()}

    @state.setter
    def state(self, state: Any) -> None:  # noqa: ANN401
        NUMPYS_STATE.__set__(self, state)
        if (owner := self._living_owner()) is not None:
            owner._move_to(state.get(POSITION))

    def advance(self, delta: int) -> PCG64:
        """Refuses, since the draws that come from points use none of these bits."""
        if self._living_owner() is not None:
            raise refusal(
                "not_applicable",
                "advance cannot skip draws that come from points; for independent streams use "
                "rng.spawn, and to go back save and restore rng.bit_generator.state",
            )
        super().advance(delta)
        return self
