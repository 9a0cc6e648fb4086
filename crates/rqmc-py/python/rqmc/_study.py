"""The one way into Rust's study, for every estimator that takes a function or a model."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, TypeGuard

from numpy.typing import ArrayLike

from . import _rust
from ._checkpoint import UNVERIFIED, Notes, PathLike, opened
from ._errors import refusal
from ._fingerprint import fingerprint
from ._functions import Callback, Function, Simulation
from ._hosting import Host, Job, shipped
from ._keywords import to_limits, to_options
from ._messages import named, naming_errors
from ._model import Model, Source
from ._options import Array, Notice, Option, SeedLike, to_seed
from ._progress import Watcher, watching
from ._rows import quietly
from ._shipping import Shipment
from ._values import Combination, Form


@dataclass(frozen=True)
class Request:
    """A study with its surroundings, as Rust reads it."""

    study: _rust.Study
    combine: Combination | None
    checkpoint: _rust.Checkpoint | None
    watcher: Watcher | None
    stop: Callable[[], None] | None


@dataclass
class Found:
    """Rust's report of a study, with what Python knows beside it."""

    report: dict[str, Any]
    seed: int
    # The form of the outputs that are no controls or weights.
    form: Form
    # The form of the figures, which are functions of the means if any were asked for.
    figures: Form
    # From points of the cube to the inputs there.
    to_inputs: Callable[[Array], Array]
    # The rows that were evaluated before the study began.
    trial_rows: int = 0
    notices: list[Notice] = field(default_factory=list)

    @property
    def warnings(self) -> list[Notice]:
        """Both sides may have found that a function is not repeatable."""
        codes = {code for code, _ in self.report["warnings"]}
        others = [each for each in self.notices if each[0] not in codes]
        return named(self.report["warnings"], self.figures, self.form) + others


@dataclass(frozen=True)
class Call:
    """The arguments of one call of an estimator."""

    estimator: str
    # Those that are options of the study.
    keywords: dict[str, Any]
    seed: SeedLike = None
    executor: Executor | None = None
    checkpoint: PathLike | None = None
    progress: bool | Watcher = False
    combine: Callable[[Any], ArrayLike] | None = None
    event: str | None = None

    @classmethod
    def of(cls, estimator: str, arguments: Mapping[str, Any], *others: str) -> Call:
        """`arguments` are the `locals()` of a public function, and `others` those of them that it
        deals with itself."""
        keywords = {**arguments, **arguments.get("options", {})}
        for name in ("options", *others):
            keywords.pop(name, None)
        around = {name: keywords.pop(name) for name in SURROUNDINGS if name in keywords}
        return cls(estimator, keywords, **around)

    @property
    def limits(self) -> list[list[float]] | None:
        domain = self.keywords.get("domain")
        return None if domain is None else to_limits(domain)

    def run(self, model: Function | Simulation) -> Found:
        keywords = dict(self.keywords)
        place = keywords.get("preintegrate")
        if isinstance(model, Function) and isinstance(place, Integral) and int(place) >= 0:
            keywords["preintegrate"] = model.coordinate_of(int(place))
        unseeded = _unseeded(self.estimator, tuple(to_options(keywords)))
        with opened(self.checkpoint) as notes, watching(self.progress) as watcher:
            seed = self._seed(notes)
            if isinstance(model, Function) and _is_computed_in_rust(model.f):
                return self._run_model(model.f, unseeded, seed, notes, watcher)
            return self._run_function(model, unseeded, seed, notes, watcher)

    def _seed(self, notes: Notes) -> int:
        stored = None if notes.file is None else notes.file.seed
        return stored if self.seed is None and stored is not None else to_seed(self.seed)

    def _run_model(
        self, model: Model, unseeded: _rust.Study, seed: int, notes: Notes, watcher: Watcher | None
    ) -> Found:
        combination = None if self.combine is None else Combination(self.combine, None)
        with shipped(self.executor, model._source) as shipment:
            options = [("seed", str(seed))]
            if shipment is not None and self.keywords.get("threads") is None:
                options.append(("threads", str(shipment.workers)))
            study = unseeded.amended(options, None)
            request = Request(study, combination, notes.file, watcher, _stop(shipment))
            delegate = None if shipment is None else _delegate_to(shipment)
            with naming_errors(Form.of_names(model.outputs)):
                report = _rust.study_model(request, model._source, self.event, delegate)
        # Any statistics follow the outputs.
        figures = Form.of_names(report["names"])
        form = Form.of_names(report["names"][: report["outputs"]])
        if combination is not None:
            figures = combination.form
        return Found(report, seed, form, figures, model.to_inputs)

    def _run_function(
        self,
        model: Function | Simulation,
        unseeded: _rust.Study,
        seed: int,
        notes: Notes,
        watcher: Watcher | None,
    ) -> Found:
        if self.event is not None:
            raise refusal("not_applicable", "an event needs a Model; a function gives its margin")
        if self.keywords.get("threads") not in (None, 1):
            raise refusal("not_applicable", "a Python function has one thread; give an executor")
        factor = model.marginals.factor if isinstance(model, Function) else None
        study = unseeded.amended([("seed", str(seed)), ("threads", "1")], factor)
        job = Job(model, study)

        def digest() -> str | None:
            return fingerprint(*model.definition)

        with shipped(self.executor, job) as shipment:
            host = Host(job, model.trial, shipment)
            trial_rows, notices = self._try_out(host, unseeded, notes)
            # A checkpoint keeps each run that passes through Rust, and sizes the batches by their
            # time. Otherwise the host does whole units, which is faster.
            keeps_runs = notes.file is not None and model.has_separate_rows
            is_streamed = self.estimator == "sensitivity" and shipment is None
            units = None if keeps_runs or is_streamed else host.units()
            if keeps_runs and shipment is not None:
                study = study.amended([("threads", str(shipment.workers))], None)
            if notes.file is not None and study.skips_failures and self.estimator == "mean":
                # After a resume, only the kept values say which runs were skipped.
                study = study.amended([("keep", "true")], None)
            form = host.trial.form.without_last(study.auxiliary_outputs)
            combination = None if self.combine is None else Combination(self.combine, form)
            request = Request(study, combination, notes.file, watcher, _stop(shipment))
            # A function that could not be verified must not be vouched for afterwards.
            following = notes.following(lambda: None if UNVERIFIED in notices else digest())
            with following, naming_errors(host.trial.form):
                report = _rust.study_function(request, host.callback(), units, host.trial.seconds)
        if host.most_draws > host.trial.dim and self.keywords.get("method") != "mc":
            text = f"runs took up to {host.most_draws} draws, and those past dim = {host.trial.dim}"
            notices.append(("extra_draws", text + " were independent"))
        figures = form if combination is None else combination.form
        return Found(report, seed, form, figures, model.to_inputs, trial_rows, notices)

    def _try_out(self, host: Host, study: _rust.Study, notes: Notes) -> tuple[int, list[Notice]]:
        """Learns the form of the values, and checks that rows do not interact. Returns the rows
        that this took, and any warnings."""
        model = host.job.model
        limits = self.limits
        # Mistakes come out before the model is run, unless its dimension is yet to be learnt.
        planned = _checked(study, model.dim) if model.dim or isinstance(model, Function) else None
        is_plain = not (self.keywords.get("keep") or study.auxiliary_outputs or self.combine)
        may_be_complex = self.estimator == "mean" and is_plain

        def try_out() -> Any:  # noqa: ANN401
            return host.do(Job.try_out, limits, may_be_complex)

        if notes.file is None:
            trial, notices = try_out(), list[Notice]()
        else:
            trial, notices = notes.trial(fingerprint(*model.definition), try_out)
            host.most_draws = notes.get("draws") or 0
            host.on_more_draws = lambda draws: notes.set("draws", draws)
        host.know(trial)
        if planned is None:
            planned = _checked(study, trial.dim)
        if self.keywords.get("guards") != "probe" or self.estimator not in RUNS_AT_A_POINT:
            return trial.rows, notices
        runs = round(planned * RUNS_AT_A_POINT[self.estimator])
        rows, found = notes.remembered("rows", lambda: host.do(Job.check_rows, trial, limits, runs))
        return trial.rows + rows, [*notices, *((code, text) for code, text in found)]


SURROUNDINGS = ("seed", "executor", "checkpoint", "progress", "combine", "event")

# The estimators that check whether rows interact, which takes a small share of their runs. Each
# has about so many runs for each point of a plan: an analysis makes several at a point, and
# Bayesian cubature takes one of the plan's ten replicates.
RUNS_AT_A_POINT = {
    "mean": 1.0,
    "probability": 1.0,
    "tail": 1.0,
    "sensitivity": 6.4,
    "bayesian": 0.1,
}


# A program often makes one call again and again with other seeds, and building the points or
# checking a plan can take longer than a small run. So the latest few are kept.
@functools.lru_cache(maxsize=8)
def _unseeded(estimator: str, options: tuple[Option, ...]) -> _rust.Study:
    return _rust.Study(estimator, list(options), None)


@functools.lru_cache(maxsize=8)
def _checked(study: _rust.Study, dim: int) -> int:
    return study.check(dim)


def _is_computed_in_rust(f: object) -> TypeGuard[Model]:
    """A subclass of `Model` that computes its own values is an ordinary function."""
    return isinstance(f, Model) and type(f).__call__ is Model.__call__


def _stop(shipment: Shipment | None) -> Callable[[], None] | None:
    return None if shipment is None else shipment.stop


def _results(
    source: Source, x: Array, state: tuple[list[str], bool], is_exploring: bool
) -> Array | None:
    """On a worker: the raw results of a model."""
    model = _rust.Model(source)
    if is_exploring:
        return quietly(lambda x: model.results(x, state), x)
    return model.results(x, state)


def _delegate_to(shipment: Shipment) -> Callable[[_rust.Handle], Callback]:
    def delegate(handle: _rust.Handle) -> Callback:
        def at(x: Array, is_exploring: bool) -> Array | None:
            [(_, results)] = shipment.map(_results, [(x, handle.state(), is_exploring)])
            return results

        # The model knows its own numbers of inputs and results.
        return Callback(at, 0, 0)

    return delegate
