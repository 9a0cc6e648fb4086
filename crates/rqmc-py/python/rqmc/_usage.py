"""What a script has done with its generator, and the warnings that follow from that."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from ._laws import Shape
from ._options import Notice, warn


class TooManyDraws(RuntimeError):
    """Ends a check of `repeat` whose changed draws have made the script run away."""


@dataclass
class Usage:
    """The draws of a generator and its children."""

    runs: int
    # Whether a warning is raised at once. `repeat` collects them instead.
    is_loud: bool = True
    most_draws: float = math.inf
    point_draws: int = 0
    independent_draws: int = 0
    # Whether some of the independent draws were indices of data whose length is `runs`.
    has_resampled: bool = False
    ambiguous: set[Shape] = field(default_factory=set)
    # The number of coordinates that the points have, once a draw has needed more.
    exhausted_at: int | None = None

    @classmethod
    def of_all(cls, usages: Sequence[Usage]) -> Usage:
        """The usage of several replicates together."""
        return cls(
            usages[0].runs,
            point_draws=sum(each.point_draws for each in usages),
            independent_draws=sum(each.independent_draws for each in usages),
            has_resampled=any(each.has_resampled for each in usages),
            ambiguous={shape for each in usages for shape in each.ambiguous},
            exhausted_at=max(each.exhausted_at or 0 for each in usages) or None,
        )

    @property
    def draws(self) -> int:
        return self.point_draws + self.independent_draws

    def count(self, point_draws: int, independent_draws: int) -> None:
        self.point_draws += point_draws
        self.independent_draws += independent_draws
        if self.point_draws + self.independent_draws > self.most_draws:
            raise TooManyDraws

    def note_ambiguous(self, shape: Shape) -> None:
        if shape not in self.ambiguous:
            self.ambiguous.add(shape)
            warn([self._about_shape(shape)] if self.is_loud else [])

    def note_exhausted(self, coordinates: int) -> None:
        if self.exhausted_at is None:
            self.exhausted_at = coordinates
            warn([self._about_coordinates()] if self.is_loud else [])

    def notices(self) -> list[Notice]:
        """All the warnings, for a script that has ended."""
        notices = [self._about_shape(shape) for shape in sorted(self.ambiguous)]
        if self.exhausted_at is not None:
            notices.append(self._about_coordinates())
        return notices + self._about_independent_draws()

    def warn_at_the_end(self) -> None:
        if self.draws > 0:
            warn(self._about_independent_draws())

    def _about_shape(self, shape: Shape) -> Notice:
        return (
            "ambiguous_shape",
            f"the shape {shape} has several axes of length runs = {self.runs}, so that draw is "
            "plain Monte Carlo; take another number of runs",
        )

    def _about_coordinates(self) -> Notice:
        return (
            "extra_draws",
            f"a run took more draws than the {self.exhausted_at} coordinates that these points "
            "have, so the later ones are plain Monte Carlo; draw what matters most first",
        )

    def _about_independent_draws(self) -> list[Notice]:
        if self.point_draws == 0 and not self.has_resampled:
            text = (
                f"no draw had an axis of length runs = {self.runs}, so all were plain Monte Carlo; "
                "draw for all runs at once, or use simulate(model, vectorized=False)"
            )
            return [("no_axis_of_runs", text)]
        # An ambiguous shape has a warning of its own.
        if self.independent_draws <= self.point_draws or self.ambiguous:
            return []
        if self.has_resampled:
            cause = (
                f"resampling data of length runs = {self.runs} takes independent draws; let runs "
                "be the number of resamples, and not the length of the data"
            )
        else:
            cause = (
                f"only draws along an axis of length runs = {self.runs} come from the points, and "
                "never shuffles; give that axis to the draws that matter most"
            )
        share = math.floor(100 * self.independent_draws / self.draws)
        text = f"{share}% of the draws were plain Monte Carlo, so the script may gain little"
        return [("mostly_independent", f"{text}: {cause}")]
