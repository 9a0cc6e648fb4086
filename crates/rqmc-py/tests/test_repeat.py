"""The checks of `repeat`, on scripts whose right answers are known."""

import importlib.util
import random
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import rqmc
from scipy import stats

N = 1024


def load_study():
    path = Path(__file__).parents[3] / "xtask" / "agreement_scripts.py"
    spec = importlib.util.spec_from_file_location(path.stem, path)
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


STUDY = load_study()


def quietly(script, runs=N, seed=7, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rqmc.RQMCWarning)
        return rqmc.repeat(script, runs, seed=seed, **options)


def covers(estimate, answer):
    return estimate.interval[0] <= answer <= estimate.interval[1]


def test_a_slice_of_the_study():
    rows = {family: STUDY.measure(family, range(1000, 1006)) for family in STUDY.FAMILIES}
    assert np.mean([row.silent for row in rows.values()]) <= 0.08
    assert np.mean([row.warned for family, row in rows.items() if family.is_ordinary]) <= 0.02
    assert max(row.cost for row in rows.values()) <= 3


def test_a_power_study_whose_samples_are_as_long_as_runs_is_named():
    def power(rng):
        samples = np.array([rng.normal(0.125, 1, 256) for _ in range(256)])
        return np.mean(stats.ttest_1samp(samples, 0, axis=1).pvalue < 0.05)

    for replicates in (3, 5, 10):
        assert quietly(power, 256, replicates=replicates).warning_codes == ("runs_used_as_sample",)
    assert covers(quietly(power, 256), stats.nct(255, 2).sf(stats.t.ppf(0.975, 255)))


@pytest.mark.parametrize(
    ("script", "runs", "answer"),
    [
        (lambda rng: rng.normal(size=1024).max(), 1024, 3.248),
        (lambda rng: np.percentile(rng.normal(size=4096), 99), 4096, stats.norm.ppf(0.99)),
        (lambda rng: np.exp(2 * rng.normal(size=4096)).mean(), 4096, np.exp(2)),
        (lambda rng: rng.pareto(2.5, 4096).mean(), 4096, 1 / 1.5),
        (lambda rng: -rng.pareto(2.5, 4096).mean(), 4096, -1 / 1.5),
        (lambda rng: np.mean(np.abs(rng.uniform(-1, 1, 1024)) ** -0.4), 1024, 1 / 0.6),
        (lambda rng: rng.random(1024).var(ddof=1), 1024, 1 / 12),
    ],
)
def test_an_interval_covers_or_there_is_a_warning(script, runs, answer):
    estimates = [quietly(script, runs, seed) for seed in range(50)]
    assert sum(not (each.warnings or covers(each, answer)) for each in estimates) <= 4


def test_each_fault_has_its_code_and_names_its_output():
    def script(rng):
        z = rng.normal(size=4096)
        return {
            "mean": np.exp(z / 4).mean(),
            "worst": z.max(),
            "percentile": np.percentile(z, 99.5),
            "wide": rng.pareto(1.5, 4096).mean(),
            "wild": rng.pareto(0.8, 4096).mean(),
        }

    estimates = [quietly(script, 4096, seed) for seed in range(20)]
    notices = [pair for e in estimates for pair in zip(e.warning_codes, e.warnings, strict=True)]
    for name, wanted in [
        ("worst", "runs_used_as_sample"),
        ("percentile", "biased_statistic"),
        ("wide", "infinite_variance"),
        ("wild", "mean_may_not_exist"),
    ]:
        # The checks are random too, so a fault may only widen the interval.
        assert sum(code == wanted and f"'{name}'" in text for code, text in notices) > 10, name
    assert not any("'mean'" in text for _, text in notices)


def test_a_script_that_shuffles_its_sample_is_named_too():
    def script(rng):
        means = [rng.permutation(rng.normal(size=64))[:48].mean() for _ in range(50)]
        return np.var(means) + 1e-9 * rng.random((2, 64)).sum()

    assert quietly(script, 64).warning_codes == ("runs_used_as_sample",)


@pytest.mark.parametrize("replicates", [1, 2, 3, 5, 6, 10, 20])
@pytest.mark.parametrize("statistic", [np.mean, np.median, lambda x: np.mean(x[1:] * x[:-1])])
def test_every_pass_is_counted_and_the_checks_take_at_most_twice_the_replicates(
    statistic, replicates
):
    calls, reports = [], []

    def script(rng):
        calls.append(1)
        return statistic(rng.normal(size=64))

    options = {"replicates": replicates, "progress": lambda *report: reports.append(report)}
    checked = quietly(script, 64, **options)
    assert checked.evaluations == 64 * len(calls) <= 3 * 64 * replicates
    assert reports[-1] == (len(calls), len(calls))
    assert statistic is not np.mean or len(calls) <= replicates + 10
    calls.clear()
    unchecked = quietly(script, 64, guards="off", **options)
    assert len(calls) == replicates and unchecked.evaluations == 64 * replicates
    assert unchecked.mean == checked.mean


@pytest.mark.parametrize("runs", [1, 2, 3, 1000])
def test_a_mean_stays_one_for_any_number_of_runs_and_for_children(runs):
    def script(rng):
        first, second = rng.spawn(2)
        return np.mean(first.random((runs, 5)).sum(axis=1) * second.random(runs)) + rng.random()

    assert quietly(script, runs).evaluations == 20 * runs


def test_an_executor_gives_the_same_checks():
    def script(rng):
        return np.percentile(rng.gamma(2, size=N), [50, 99])

    with ThreadPoolExecutor(2) as pool:
        there, here = quietly(script, executor=pool), quietly(script)
    assert np.array_equal(there.interval, here.interval) and there.warnings == here.warnings


def test_a_check_that_fails_or_runs_away_is_left_out():
    def fragile(rng):
        z = rng.normal(size=N)
        assert np.abs(z).max() < 5 and z.std() > 0.9
        return z.mean()

    def branching(rng):
        alive, total = np.ones(N), np.zeros(N)
        while alive.any():
            total += alive
            alive = np.floor(alive * rng.exponential(0.9, N) ** 2 / 4 + rng.random(N))
        return total.mean()

    def endless(rng):
        # Only the wider draws of a check have such a spread.
        while (z := rng.normal(size=N)).std() > 1.2:
            pass
        return z.mean()

    assert quietly(fragile).warning_codes == quietly(endless).warning_codes == ()
    assert np.isfinite(quietly(branching).interval).all()


def test_a_generator_of_the_scripts_own_is_not_taken_for_a_sample():
    other = np.random.default_rng(1)
    estimate = quietly(lambda rng: np.mean(rng.random(N) + other.random(N)))
    assert estimate.warning_codes == ("not_repeatable",)


@pytest.mark.parametrize(
    "leftover",
    [
        lambda: (np.random.seed(42), np.random.normal(size=N))[1],
        lambda: (random.seed(42), random.gauss(0, 1))[1],
        lambda: stats.norm.rvs(),
    ],
)
def test_a_global_generator_is_named(leftover):
    # The second call begins in the very state that the script ends in.
    for _ in range(2):
        estimate = quietly(lambda rng: np.mean(rng.normal(size=N) + leftover()))
        assert "global_generator" in estimate.warning_codes


def test_the_global_generators_are_left_as_they_were():
    np.random.seed(3)
    random.seed(3)
    rqmc.repeat(lambda rng: rng.normal(size=N).mean(), N, seed=7)
    assert np.random.random() == np.random.RandomState(3).random()
    assert random.random() == random.Random(3).random()


@pytest.mark.parametrize(
    ("more", "options", "codes"),
    [
        (lambda rng: rng.normal(size=100), {}, ()),
        (lambda rng: rng.normal(size=3 * N), {}, ("mostly_independent",)),
        (lambda rng: rng.permuted(np.ones((N, 52)), axis=1), {}, ("mostly_independent",)),
        (lambda rng: rng.zipf(3, (N, 2)), {}, ("mostly_independent",)),
        (lambda rng: rng.random((1100, N)), {"method": "lattice"}, ("extra_draws",)),
        (lambda rng: rng.random((5, N)), {"method": "mc"}, ()),
    ],
)
def test_plain_monte_carlo_is_named(more, options, codes):
    def script(rng):
        value = np.exp(rng.normal(size=N) / 4).mean()
        more(rng)
        return value

    assert quietly(script, replicates=2, **options).warning_codes == codes
