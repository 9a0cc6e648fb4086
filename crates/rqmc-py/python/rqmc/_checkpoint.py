"""What a checkpoint remembers of a Python function, so that it need not be tried out again."""

from __future__ import annotations

import contextlib
import functools
import json
import os
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np

from . import _rust
from ._errors import RQMCError, refusal
from ._functions import Trial
from ._options import Notice
from ._values import Form, Part

T = TypeVar("T")
PathLike: TypeAlias = str | os.PathLike[str]

# The version of the notes, which are stored in users' checkpoints.
FORMAT = 1
# Values this near are the same, but for the rounding of another machine or library.
SAME_VALUES = 1e-9

UNVERIFIED: Notice = (
    "function_may_have_changed",
    "the function or what it refers to has changed since the checkpoint was written, and its "
    "values at the trial rows cannot show whether it still computes the same; if not, start a new "
    "file",
)


def _to_trial(fields: dict[str, Any]) -> Trial:
    form = fields["form"]
    parts = (Part(part["name"], part["start"], tuple(part["shape"])) for part in form["parts"])
    constants = tuple(tuple(constant) for constant in form["constants"])
    return Trial(
        dim=fields["dim"],
        form=Form(tuple(form["shape"]), constants, form["is_complex"], tuple(parts)),
        shared={tuple(role) for role in fields["shared"]},
        rows=fields["rows"],
        seconds=fields["seconds"],
        values=fields["values"],
    )


@dataclass(frozen=True)
class Notes:
    """The notes in a checkpoint. With no checkpoint, nothing is remembered."""

    file: _rust.Checkpoint | None
    path: PathLike | None = None

    def get(self, name: str) -> Any:  # noqa: ANN401
        text = None if self.file is None else self.file.note(f"python {FORMAT} {name}")
        return None if text is None else json.loads(text)

    def set(self, name: str, value: object) -> None:
        if self.file is not None:
            self.file.set_note(f"python {FORMAT} {name}", json.dumps(value, default=sorted))

    def remembered(self, name: str, make: Callable[[], T]) -> T:
        """The result of `make`, which is called only once for a checkpoint. Tuples become lists."""
        if (found := self.get(name)) is None:
            self.set(name, found := make())
        result: T = found
        return result

    def _refuse(self, reason: str) -> RQMCError:
        message = f"cannot resume from {self.path}, which is left as it was: {reason}"
        return refusal("checkpoint_refused", message)

    def trial(self, digest: str | None, try_out: Callable[[], Trial]) -> tuple[Trial, list[Notice]]:
        """What the function showed when it was tried out. If its digest has changed, it is tried
        again, and must give the same values."""
        stored = self.get("function")
        has_work = self.file is not None and self.file.seed is not None
        if stored is None and has_work:
            raise self._refuse("it was made for another model")
        if stored is not None and digest is not None and digest in self._digests(stored):
            return _to_trial(stored["trial"]), []
        trial = try_out()
        if has_work and not self._verify(_to_trial(stored["trial"]), trial):
            return _to_trial(stored["trial"]), [UNVERIFIED]
        if stored is not None and not has_work:
            # No run is stored yet, so any function may take the file over.
            self.set("rows", None)
            self.set("draws", None)
        self.set("function", {"digest": digest, "trial": asdict(trial)})
        return trial, []

    def _digests(self, stored: dict[str, Any]) -> list[str | None]:
        """Those of the stored function, before its latest call and after it."""
        before, after = self.get("digests") or (None, None)
        return [stored["digest"], after if before == stored["digest"] else None]

    @contextlib.contextmanager
    def following(self, digest_now: Callable[[], str | None]) -> Iterator[None]:
        """A function may change what it refers to as it runs, such as a counter or a cache. It is
        still the same function then, so its new digest is noted too."""
        stored = self.get("function")
        is_known = stored is not None and (before := digest_now()) is not None
        try:
            yield
        finally:
            if is_known and (after := digest_now()) != before:
                self.set("digests", (stored["digest"], after))

    def _verify(self, old: Trial, new: Trial) -> bool:
        """Refuses another function. Returns whether the values could have shown that."""
        if (old.dim, old.form.shape, old.form.parts) != (new.dim, new.form.shape, new.form.parts):
            raise self._refuse("it was made for a function with other inputs or outputs")
        _, notices = self.get("rows") or (0, [])
        if any(code == "not_repeatable" for code, _ in notices):
            return False
        if not np.allclose(old.values, new.values, rtol=SAME_VALUES, atol=0, equal_nan=True):
            raise self._refuse("it was made for a function that gave other values")
        # An output that is the same in every row, as a rare event's is, could have changed unseen.
        return bool((np.array(new.values) != new.values[0]).any(axis=0).all())


# The checkpoints that this process has open.
_open_paths: list[str] = []


def _let_go_after_fork() -> None:
    """A forked worker inherits the files of open checkpoints, and their locks with them. It may
    outlive the call or even the process, and would then keep anyone from resuming."""
    for path in _open_paths:
        with contextlib.suppress(OSError), open(os.devnull, "rb") as nothing:
            checkpoint = os.stat(path)
            for descriptor in map(int, os.listdir("/dev/fd")):
                with contextlib.suppress(OSError):
                    if os.path.samestat(os.fstat(descriptor), checkpoint):
                        # The number stays in use, since Rust still owns it.
                        os.dup2(nothing.fileno(), descriptor, inheritable=False)
    _open_paths.clear()


@functools.cache
def _watch_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_let_go_after_fork)


@contextlib.contextmanager
def opened(path: PathLike | None) -> Iterator[Notes]:
    if path is None:
        yield Notes(None)
        return
    _watch_forks()
    # The user's function may change the current folder.
    whole = os.path.abspath(path)
    with contextlib.closing(_rust.Checkpoint(whole)) as file:
        _open_paths.append(whole)
        try:
            yield Notes(file, whole)
        finally:
            _open_paths.remove(whole)
