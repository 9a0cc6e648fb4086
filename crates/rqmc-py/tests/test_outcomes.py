"""Quantiles, shortfalls and functions of means, against NumPy and SciPy."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pytest
import rqmc
from scipy import stats

matplotlib.use("Agg")
NORMALS = [stats.norm()] * 4


def lognormal(z):
    return np.exp(z.sum(axis=1) / 2)


def holds(estimate, exact):
    lower, upper = estimate.interval
    return np.all((lower <= exact) & (exact <= upper))


def test_the_figures_of_a_sum_of_gammas():
    law, inputs = stats.gamma(5), [stats.gamma(2), stats.gamma(3)]
    run = rqmc.integrate(lambda x: x.sum(1), inputs=inputs, n=2**12, seed=1, keep=True, level=0.999)
    outcomes, p = run.outcomes, np.array([0.05, 0.5, 0.99])
    assert holds(outcomes.quantile(p), law.ppf(p)) and holds(outcomes.cdf(4), law.cdf(4))
    assert holds(outcomes.std(), law.std()) and outcomes.mean().value == run.mean
    assert holds(outcomes.shortfall(0.99), law.expect(lb=law.ppf(0.99), conditional=True))
    ends = outcomes.quantile([0.05, 0.95])
    assert holds(ends, law.interval(0.9)) and outcomes.coverage(0.9).symmetric == tuple(ends.value)
    assert "99% quantile" in str(outcomes) and outcomes.plot().get_ylabel() == "density"


def test_an_array_of_any_shape_gives_numpys_pooled_figures():
    values = np.random.default_rng(1).normal(size=(5, 200, 2, 3))
    outcomes, pooled = rqmc.Outcomes(values), values.reshape(1000, 2, 3)
    assert np.array_equal(outcomes.values, values)
    wanted = np.quantile(pooled, [0.25, 0.9], axis=0, method="inverted_cdf")
    assert np.array_equal(outcomes.quantile([0.25, 0.9]).value, wanted)
    assert np.allclose(outcomes.std().value, pooled.std(axis=0))
    assert outcomes.coverage().shortest[0].shape == (2, 3)
    shares, edges = outcomes.histogram(7, output=4)
    assert np.allclose(shares, np.histogram(pooled[:, 1, 1], edges)[0] / 1000)


def test_weights_count_as_repeated_values():
    rng = np.random.default_rng(1)
    values, weights = rng.normal(size=(4, 500)), rng.integers(0, 4, size=(4, 500))
    outcomes, repeated = rqmc.Outcomes(values, weights=weights), np.repeat(values, weights.ravel())
    assert outcomes.quantile(0.9013).value == np.quantile(repeated, 0.9013, method="inverted_cdf")
    assert outcomes.std().value == pytest.approx(repeated.std())


def test_kept_values_come_back_from_executors_and_pickles():
    def model(rng):
        return rng.normal(size=2)

    with ThreadPoolExecutor(2) as pool:
        there = rqmc.simulate(model, 2**15, seed=1, keep=True, executor=pool)
    here = pickle.loads(pickle.dumps(rqmc.simulate(model, 2**15, seed=1, keep=True)))
    assert np.array_equal(here.outcomes.values, there.outcomes.values)
    assert np.allclose(here.outcomes.values.mean(axis=1), here.replicate_means, atol=1e-15)
    assert str(here.outcomes) == str(there.outcomes)


def test_bad_input():
    outcomes = rqmc.Outcomes(np.arange(64.0).reshape(2, 32))
    for call, words in [
        (lambda: rqmc.Outcomes(np.arange(4.0)), "replicates, n"),
        (lambda: rqmc.Outcomes([[1.0, np.nan]]), "NaN at index 1 of replicate 0"),
        (lambda: rqmc.Outcomes([[1.0]], weights=[[-1]]), "0 or more"),
        (lambda: outcomes.quantile(99), "between 0 and 1"),
        (lambda: outcomes.histogram(output=1), "number 1"),
        (lambda: rqmc.integrate(lambda x: x[:, 0], 1, 2**44, keep=True), "GB"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
    with pytest.warns(rqmc.RQMCWarning, match="raise n to 512"):
        outcomes.quantile(0.99)
    with pytest.warns(rqmc.RQMCWarning, match="one replicate"):
        assert rqmc.Outcomes(np.arange(64.0)[np.newaxis]).quantile(0.5).interval is None


def test_a_correlation_runs_to_a_tolerance():
    def moments(x):
        a, b = x[:, 0], x[:, 0] + x[:, 1] ** 2
        return np.column_stack([a, b, a * a, b * b, a * b])

    def correlation(m):
        return (m[4] - m[0] * m[1]) / math.sqrt((m[2] - m[0] ** 2) * (m[3] - m[1] ** 2))

    estimate = rqmc.integrate(moments, 2, seed=1, combine=correlation, rel_tol=1e-7)
    assert isinstance(estimate.value, float) and estimate.n > 1024
    assert estimate.value == pytest.approx(math.sqrt(15 / 31), rel=2e-7)


def test_a_function_of_the_means_may_give_an_array_or_fail():
    both = rqmc.integrate(lambda x: x**2, 2, 256, seed=1, combine=lambda m: [m.sum(), m.prod()])
    assert both.value == pytest.approx([2 / 3, 1 / 9], abs=1e-4)
    with pytest.raises(IndexError):
        rqmc.integrate(lambda x: x, 2, 256, combine=lambda m: m[2])
    with pytest.warns(rqmc.RQMCWarning, match="denominator mean 1"):
        rqmc.integrate(
            lambda x: np.sqrt(x) - [0, 2 / 3], 2, seed=1, level=0.999, combine=lambda m: m[0] / m[1]
        )


def test_a_density():
    estimate = rqmc.density(lognormal, [0.5, 2], inputs=NORMALS, n=1024, seed=1, level=0.999)
    assert holds(estimate, stats.lognorm(1).pdf([0.5, 2])) and estimate.std_error.max() < 2e-3


def test_values_with_skipped_runs_give_the_same_figures_again():
    def f(x):
        return np.where(x[:, :1] < 0.9, x, np.nan)

    with pytest.warns(rqmc.RQMCWarning, match="runs failed and were skipped"):
        kept = rqmc.integrate(f, 2, 256, seed=7, keep=True, on_failure="skip").outcomes
        again = rqmc.Outcomes(kept.values)
        assert again.mean().warning_codes == ("skipped_runs",)
        assert again.mean().mean == pytest.approx(np.nanmean(kept.values, axis=(0, 1)), 1e-12)
    assert np.array_equal(again.values, kept.values, equal_nan=True)
    assert np.array_equal(again.quantile(0.8).interval, kept.quantile(0.8).interval)
    assert again.std().value == pytest.approx(np.nanstd(kept.values, axis=(0, 1)), 1e-3)
    partly = kept.values
    partly[0, np.isfinite(partly[0, :, 0]).argmax(), 1] = np.nan
    with pytest.raises(rqmc.RQMCError, match="output 1 of the integrand is NaN"):
        rqmc.Outcomes(partly)
