"""Rotations in Python, and the closed form of a basket call."""

import json
import pickle
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rqmc
from programs import PROGRAM
from scipy import integrate, stats

STEPS = 24
WEIGHTS = np.arange(STEPS, 0, -1) / np.linalg.norm(np.arange(STEPS, 0, -1))
CALL = np.exp(0.02) * stats.norm.cdf(0.2) - 0.5


def call_of(steps):
    """A call on a geometric average."""
    return np.maximum(np.expm1(0.2 * (steps * WEIGHTS).sum(axis=-1)), 0)


def call(rng):
    return call_of(rng.normal(size=STEPS))


def assert_near(estimate, exact):
    low, high = estimate.interval
    assert abs(estimate.value - exact) < high - low, (estimate, exact)


def test_a_simulation_is_rotated_and_says_so():
    plain = rqmc.simulate(call, n=4096, seed=7)
    adapted = rqmc.simulate(call, n=4096, adapt=True, seed=7)
    assert_near(adapted, CALL)
    assert adapted.std_error < plain.std_error / 5
    assert plain.adaptation is None and "adapt=True" in str(plain)
    assert "adapt=True" not in str(adapted) and "a rotation" in repr(adapted)
    assert adapted.adaptation.change == "rotation" and adapted.adaptation.gain > 5
    assert adapted.evaluations > 10 * 4096 + adapted.adaptation.evaluations
    assert pickle.loads(pickle.dumps(adapted)).adaptation == adapted.adaptation


def test_it_goes_with_kept_values_ratios_and_skipped_runs():
    def model(rng):
        steps = rng.normal(size=STEPS)
        pays = np.where(rng.random() < 0.01, np.nan, call_of(steps))
        return {"call": pays, "pays": 1.0 * (pays > 0)}

    with pytest.warns(rqmc.RQMCWarning, match="failed"):
        ratio = rqmc.simulate(
            model,
            n=2048,
            adapt=True,
            keep=True,
            on_failure="skip",
            combine=lambda means: means["call"] / means["pays"],
            seed=7,
        )
    assert ratio.adaptation.change == "rotation"
    assert_near(ratio, 2 * CALL)
    assert (ratio.skipped_inputs[:, STEPS] < 0.01).all()


@pytest.mark.parametrize(("n", "change"), [(512, "rotation"), (8192, "preintegration")])
def test_every_front_end_gives_the_same_bits(n, change, tmp_path):
    text = f"""
        [inputs]
        z = {{ each = "normal(0, 1)", count = {STEPS} }}
        [outputs]
        pays = "max(average(cumsum(z)), 0)"
    """
    (tmp_path / "m.toml").write_text(text)
    model = rqmc.Model.from_toml(text)
    options = {"n": n, "adapt": True, "seed": 7}
    first = rqmc.integrate(model, **options)
    assert first.adaptation.change == change
    assert_near(first["pays"], stats.norm.pdf(0) / (STEPS * WEIGHTS[-1]))

    def function(x):
        return model(x)

    with ThreadPoolExecutor(2) as pool:
        others = [
            rqmc.integrate(function, STEPS, **options),
            rqmc.integrate(function, STEPS, executor=pool, **options),
            rqmc.integrate(model, checkpoint=tmp_path / "c", **options),
            rqmc.integrate(model, checkpoint=tmp_path / "c", **options),
        ]
    for other in others:
        assert np.array_equal(other.replicate_means.ravel(), first.replicate_means.ravel())
    command = [PROGRAM, "integrate", "m.toml", "-n", str(n), "--adapt", "--seed", "7", "--json"]
    report = json.loads(subprocess.check_output(command, cwd=tmp_path))
    assert report["results"][0]["interval"] == np.ravel(first.interval).tolist()
    assert (report["n"], report["adaptation"]["change"]) == (n, change)


def test_a_script_is_rotated():
    passes = []

    def script(rng):
        passes.append(1)
        steps = np.stack([rng.normal(size=1024) for _ in range(STEPS)], axis=-1)
        return call_of(steps).mean()

    adapted = rqmc.repeat(script, runs=1024, adapt=True, seed=7)
    assert adapted.evaluations == 1024 * len(passes)
    assert adapted.adaptation.change == "rotation"
    assert_near(adapted, CALL)
    assert adapted.std_error < rqmc.repeat(script, runs=1024, seed=7).std_error / 3
    with ThreadPoolExecutor(2) as pool:
        assert (
            rqmc.repeat(script, runs=1024, adapt=True, seed=7, executor=pool).mean == adapted.mean
        )


def test_a_script_that_is_no_walk_is_rotated_along_its_mean_gradient():
    signs = np.random.default_rng(1).choice([-1, 1], STEPS)

    def script(rng):
        return call_of(signs * rng.normal(size=(4096, STEPS))).mean()

    adapted = rqmc.repeat(script, adapt=True, seed=7)
    assert adapted.adaptation.change == "rotation"
    assert adapted.adaptation.evaluations == 4096 * (12 + STEPS)
    assert_near(adapted, CALL)


def test_a_script_that_no_rotation_helps_is_left_alone():
    def script(rng):
        return np.sin(3 * rng.random((1024, 6))).sum(axis=1).mean()

    adapted = rqmc.repeat(script, runs=1024, adapt=True, seed=7)
    assert adapted.adaptation.change == "none" and adapted.adaptation.evaluations == 8 * 1024
    assert adapted.mean == rqmc.repeat(script, runs=1024, seed=7).mean


def test_compare_tries_a_rotation():
    normal = rqmc.Distribution("normal", 0, 1)
    ranking = rqmc.compare(call_of, STEPS, inputs=normal, max_n=2048, replicates=10, seed=7)
    assert ranking.best == "sobol, lms, adapt"


def test_an_aligned_basket_call_is_the_integral_of_its_payoff():
    cov = np.array([[0.04, 0.02], [0.02, 0.09]])
    logs = rqmc.Gaussian(np.log([100, 100]), cov, factorization="cholesky")

    def payoff(x):
        return np.maximum(np.exp(x).mean(axis=1) - 100, 0)

    aligned = logs.aligned(payoff, seed=7)
    assert aligned.factor @ aligned.factor.T == pytest.approx(cov)
    x = rqmc.points(2, 8, seed=7)
    assert aligned(x) == pytest.approx(aligned.mean + stats.norm.ppf(x) @ aligned.factor.T)

    # Given the first price, the payoff is a call on the second.
    def given(z):
        strike = 200 - 100 * np.exp(0.2 * z)
        deviation = np.sqrt(0.08)
        forward = 100 * np.exp(0.1 * z + 0.04)
        if strike <= 0:
            return (forward - strike) / 2
        d2 = np.log(forward / strike) / deviation - deviation / 2
        return (forward * stats.norm.cdf(d2 + deviation) - strike * stats.norm.cdf(d2)) / 2

    exact = integrate.quad(lambda z: given(z) * stats.norm.pdf(z), -9, 9)[0]
    basket = pickle.loads(pickle.dumps(rqmc.BasketCall(aligned, 0.5, 100)))
    estimate = rqmc.integrate(basket, basket.dim, n=4096, seed=7)
    assert_near(estimate, exact)
    assert estimate.std_error < rqmc.integrate(lambda x: payoff(logs(x)), 2, 4096, seed=7).std_error


def test_bad_gaussians_and_baskets_are_refused():
    logs = rqmc.Gaussian([0, 0], [[1, 0.5], [0.5, 1]])
    for mistake, words in [
        (lambda: logs(np.full((4, 3), 0.5)), "shape"),
        (lambda: logs(np.zeros((4, 2))), "strictly"),
        (lambda: logs.aligned(lambda x: np.ones(len(x))), "slope is 0"),
        (lambda: rqmc.BasketCall(logs, [1, 1, 1], 2), "weights"),
        (lambda: rqmc.BasketCall(logs, 1, -2), "positive"),
        (lambda: rqmc.BasketCall(rqmc.Gaussian([0, 0], np.eye(2)), 1, 2), "same way"),
    ]:
        with pytest.raises(rqmc.RQMCError, match=words):
            mistake()
