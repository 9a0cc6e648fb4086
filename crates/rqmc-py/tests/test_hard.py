"""Domains, peaks, rare events and far tails."""

import functools
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import rqmc
from scipy import integrate, special, stats

INF = np.inf


def peak(x):
    return (100 / np.pi) ** 2 * np.exp(-100 * ((x - 0.5) ** 2).sum(axis=1))


def product(x):
    return x[:, 0] * x[:, 1] - 146.14


def equal(dim, rho):
    return rho + (1 - rho) * np.eye(dim)


def test_a_domain_with_complex_values():
    wave = rqmc.integrate(
        lambda x: np.exp((1j - 1) * x[:, 1]) * x[:, 0], domain=[(0, 3), (0, INF)], seed=1
    )
    assert abs(wave.mean - 4.5 / (1 - 1j)) < 1e-4
    assert wave.interval[0].imag < wave.mean.imag < wave.interval[1].imag
    for bad in ([(0, np.nan)], [(0, 1, 2)]):
        with pytest.raises(ValueError, match="two limits"):
            rqmc.integrate(np.exp, domain=bad)
    with pytest.raises(ValueError, match="complex"):
        rqmc.integrate(lambda x: x[:, 0] + 0j, 1, keep=True)


def test_peaks_and_events_give_the_same_bits_on_a_pool():
    inputs = [stats.norm(78064, 11710), stats.norm(0.0104, 0.00156)]
    adapted = functools.partial(rqmc.integrate, peak, 4, 1024, seed=1, adapt=True)
    event = functools.partial(rqmc.probability, product, inputs=inputs, seed=1)
    with ProcessPoolExecutor(2) as pool:
        for run, exact in [(adapted, special.erf(5) ** 4), (event, 1.4532947e-7)]:
            here, there = run(), run(executor=pool)
            assert (here.mean, here.evaluations) == (there.mean, there.evaluations)
            assert abs(here.mean - exact) < 5 * here.std_error < 0.03 * exact
    assert here.reliability_index == pytest.approx(-special.ndtri(here.mean))
    assert np.allclose(here.likeliest.prod(axis=1), [146.14] * 2, rtol=0.02)


def test_an_event_that_is_never_reached_gives_a_bound():
    with pytest.warns(UserWarning):
        never = rqmc.probability(lambda x: 1 + x[:, 0], 2, seed=1)
    assert "pilots_found_nothing" in never.warning_codes
    assert never.mean == 0 < never.interval[1] < 1e-3


def test_an_exception_in_a_pilot_comes_through():
    def fails(x):
        if len(x) > 100:
            raise KeyError("mine")
        return x[:, 0]

    with pytest.raises(KeyError, match="mine"):
        rqmc.probability(fails, 2, seed=1)


@pytest.mark.parametrize(
    ("cov", "limits", "exact"),
    [
        (np.linalg.inv((np.eye(10) + 1) / 2), {"lower": 0.5, "upper": 1}, 8.5625e-15),
        (np.linalg.inv((np.eye(50) + 1) / 2), {"lower": 0.5, "upper": 1}, 2.1373e-153),
        (equal(100, 0.5), {"lower": 3}, 9.814793e-11),
    ],
)
def test_far_tails_keep_their_relative_accuracy(cov, limits, exact):
    assert abs(rqmc.normal_probability(cov, n=2**11, seed=1, **limits).mean / exact - 1) < 0.01


def test_the_tail_of_a_t_vector():
    def given(square):
        return stats.chi2.pdf(square, 4) * stats.norm.sf(30 * np.sqrt(square / 4)) ** 5

    exact = integrate.quad(given, 0, 0.1, epsabs=0)[0]
    found = rqmc.normal_probability(np.eye(5), lower=30, df=4, n=2**11, seed=1)
    assert abs(found.mean / exact - 1) < 0.01


def test_one_or_two_dimensions_are_exact():
    for df, lower in [(30, 20), (3, 1e4), (0.5, -2)]:
        found = rqmc.normal_probability([[1]], lower=lower, df=df)
        assert abs(found.mean / stats.t.sf(lower, df) - 1) < 1e-10
    for rho in (-0.999, -0.3, 0.5, 0.9999):
        for df in (None, 5):
            found = rqmc.normal_probability(equal(2, rho), upper=0, df=df)
            assert abs(found.mean / (0.25 + np.arcsin(rho) / (2 * np.pi)) - 1) < 1e-10


def test_near_one_and_below_the_range_of_a_float():
    for seed in range(5):
        near = rqmc.normal_probability(equal(3, 0.99), upper=4.5, abs_tol=1e-7, seed=seed)
        assert abs(near.mean - (1 - 4.825690e-6)) < 1e-9
    with pytest.warns(UserWarning, match="too small"):
        tiny = rqmc.normal_probability(np.eye(1100), upper=0, n=16, seed=1)
    assert tiny.log_mean == pytest.approx(-1100 * np.log(2), rel=1e-12)


def test_rounded_matrices_are_accepted():
    root = np.random.default_rng(1).normal(size=(6, 3))
    root /= np.linalg.norm(root, axis=1)[:, None]
    whole = rqmc.normal_probability(root @ root.T, upper=1, n=2**12, seed=1).mean
    for cov in (np.float32(root) @ np.float32(root).T, (root @ root.T).round(6)):
        assert abs(rqmc.normal_probability(cov, upper=1, n=2**12, seed=1).mean - whole) < 2e-3
        assert np.isfinite(rqmc.gaussian(rqmc.points(6, 8, 1), 0, cov)).all()


def test_one_replicate_meets_a_tolerance():
    def f(x):
        return np.exp(x.sum(axis=1))

    decay = rqmc.integrate(f, 3, abs_tol=1e-4, interval="decay", seed=1)
    net = rqmc.bayesian(f, 3, abs_tol=1e-3, method="sobol", periodization="none", seed=1)
    assert abs(decay.mean - (np.e - 1) ** 3) < 1e-4 and abs(net.mean - (np.e - 1) ** 3) < 1e-3
    assert decay.replicates == net.replicates == 1


def test_any_of_many_ways_to_fail():
    exact = -np.expm1(50 * stats.norm.logcdf(5))
    found = rqmc.probability(lambda z: 5 - z.max(axis=1), 50, inputs=stats.norm(), seed=1)
    assert found.mean == pytest.approx(exact, rel=0.03)
    assert (len(found.likeliest), found.warning_codes) == (50, ())


def test_tiny_exact_weights_give_the_logarithm_of_the_mean():
    def weighted(x):
        return np.column_stack([x[:, 0], x[:, 0] - 800])

    with pytest.warns(rqmc.RQMCWarning, match="log_mean"):
        found = rqmc.integrate(weighted, 1, n=1024, seed=1, importance="exact")
    assert found.log_mean == pytest.approx(-800, abs=1e-4)  # The integral of x exp(x) is 1.
    assert found.warning_codes == ("below_range",)


@pytest.mark.parametrize(
    "fails",
    [
        stats.bernoulli(0.002),
        stats.rv_discrete(values=([0, 1], [0.998, 0.002])),
        rqmc.Distribution("bernoulli", 0.002),
    ],
)
def test_untried_outcomes_are_named(fails):
    def loss(x):
        return x[:, 0] + 2e5 * x[:, 1] * x[:, 2]

    inputs = [stats.norm(100, 10), fails, fails]
    with pytest.warns(rqmc.RQMCWarning, match="input 1 = 1 and input 2 = 1"):
        rqmc.integrate(loss, inputs=inputs, n=1024, seed=1, guards="values")
    assert rqmc.integrate(loss, inputs=inputs, n=1024, seed=1).interval[1] > 100.8


def test_a_function_that_overflows_far_out_is_kept_away_from_there():
    def logistic(x):
        with np.errstate(all="ignore"):
            return np.exp(x[:, 0]) / (1 + np.exp(x[:, 0])) ** 2 / (np.pi * (1 + x[:, 1] ** 2))

    found = rqmc.integrate(logistic, domain=[(-INF, INF)] * 2, seed=1)
    assert found.mean == pytest.approx(1, abs=1e-4)
