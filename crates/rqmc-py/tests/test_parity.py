"""The library's other methods, as Python reaches them, against exact values."""

import math
import os
import pickle
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import rqmc
from scipy import stats

MODELS = Path(__file__).parents[3] / "docs/models"


def holds(estimate, exact):
    return np.all(
        np.abs(estimate.value - exact) <= 2 * (estimate.interval[1] - estimate.interval[0])
    )


def test_controls_and_weights():
    plain = rqmc.integrate(lambda x: np.exp(x[:, 0]), 1, 256, 30, 1, method="mc")
    controlled = rqmc.integrate(
        lambda x: np.column_stack([np.exp(x), x]), 1, 256, 30, 1, method="mc", controls=[0.5]
    )
    assert holds(controlled, math.e - 1) and controlled.std_error < plain.std_error / 4

    def tail(rng):
        z = rng.normal(4)
        return np.column_stack([z > 4, 8 - 4 * z])

    chance = rqmc.simulate(tail, 2**12, seed=1, importance="exact", keep=True)
    assert isinstance(chance.mean, float) and holds(chance, stats.norm.sf(4))
    again = pickle.loads(pickle.dumps(chance.outcomes))
    assert again.cdf(0.5).value == chance.outcomes.cdf(0.5).value


def test_antithetic_points_and_preintegration():
    paired = rqmc.integrate(
        lambda x: x[:, 0] - x[:, 1] ** 3, 2, 256, seed=1, antithetic=True, guards="values"
    )
    assert holds(paired, 0.25) and paired.evaluations == 2 * 2560 + 5

    def jump(z):
        return z.sum(axis=1) > 1

    rough = rqmc.integrate(jump, 2, 32, seed=1, inputs=stats.norm())
    smooth = rqmc.integrate(jump, 2, 32, seed=1, inputs=stats.norm(), preintegrate=0)
    assert holds(smooth, stats.norm.sf(0.5**0.5)) and smooth.std_error < rough.std_error / 3
    with ThreadPoolExecutor(2) as pool:
        remote = rqmc.integrate(
            jump, 2, 32, seed=1, inputs=stats.norm(), preintegrate=0, executor=pool
        )
    assert remote.mean == smooth.mean


def test_multilevel_and_bayesian_cubature():
    def level(k, x):
        fine = (1 + x[:, 0] / 2**k) ** 2**k
        return fine - (1 + 2 * x[:, 0] / 2**k) ** (2**k / 2) if k else fine

    estimate = rqmc.multilevel(level, lambda k: 1, 1e-3, seed=1)
    assert abs(estimate.mean - (math.e - 1)) < 3e-3 and len(estimate.levels) > 5
    with pytest.raises(ZeroDivisionError):
        rqmc.multilevel(lambda k, x: x[:, 0] + 1 // (2 - k), lambda k: 1, 1e-3)
    bayes = rqmc.bayesian(lambda x: np.exp(x.sum(axis=1)), 3, seed=1, abs_tol=1e-4)
    assert abs(bayes.mean - (math.e - 1) ** 3) < 1e-4 and bayes.replicates == 1


def test_the_filter_agrees_with_kalmans():
    observations, mean, variance, likelihood, means = [0.3, -1.0, 0.8, 2.0], 0.0, 0.0, 0.0, []
    for y in observations:
        mean, variance = 0.9 * mean, 0.81 * variance + 1
        likelihood += stats.norm(mean, (variance + 1) ** 0.5).logpdf(y)
        mean, variance = mean + variance / (variance + 1) * (y - mean), variance / (variance + 1)
        means.append(mean)

    def step(time, z, rng):
        z = 0.9 * z + rng.normal()
        return z, stats.norm.logpdf(observations[time] - z)

    quasi, plain = (
        rqmc.particle_filter(step, 4, n=1024, seed=1, method=m) for m in ("sobol", "mc")
    )
    assert holds(quasi.log_likelihood, likelihood) and holds(quasi.means, means)
    assert quasi.log_likelihood.std_error < plain.log_likelihood.std_error / 5
    with pytest.raises(ValueError, match="all weights are 0"):
        rqmc.particle_filter(lambda time, z, rng: (z, -np.inf), 2, dim=2)


def test_models_give_the_programs_numbers():
    # `rqmc integrate borehole --seed 7 --json` and `rqmc integrate claims.toml --seed 7 -n 4096
    # --json`.
    borehole = rqmc.Model("borehole")
    assert rqmc.integrate(borehole, seed=7).mean == 73.73893369606553
    claims = pickle.loads(pickle.dumps(rqmc.Model.load(MODELS / "claims.toml")))
    estimate = rqmc.integrate(claims, n=4096, seed=7, keep=True)
    assert estimate.value.tolist() == [9.405273861868183, 0.4460090003799876]
    assert np.transpose(estimate.interval).tolist() == [
        [9.401500402474205, 9.410197815162057],
        [0.43228976501595107, 0.4597282357440241],
    ]
    assert estimate.outcomes.values.shape == (10, 4096) and claims.statistics == (
        "flood_in_bad_years",
    )
    assert np.allclose(
        rqmc.points(None, 8, 7, inputs=claims).sum(axis=1), claims(rqmc.points(3, 8, 7))
    )
    assert holds(rqmc.integrate(keister := rqmc.Model("keister", 3), n=1024, seed=1), keister.mean)
    assert holds(rqmc.integrate(rqmc.Model.from_formula("x1 * x2"), n=256, seed=1), 0.25)
    assert "ishigami" in rqmc.Model.names()
    assert holds(
        rqmc.integrate(rqmc.Model.load(MODELS / "pump.toml"), n=16, seed=7)["flow"], 0.1278898
    )


def test_gaussians_parameter_files_and_single_precision():
    cov = [[2, 1], [1, 3]]
    for factorization in ["pca", "cholesky"]:
        x = rqmc.gaussian(rqmc.points(2, 2**14, 1), [1, 2], cov, factorization=factorization)
        assert np.allclose(x.mean(axis=0), [1, 2], 0, 1e-3) and np.allclose(
            np.cov(x.T), cov, 0, 0.01
        )
    assert np.array_equal(rqmc.points(3, 8, 1, params=rqmc.params(3)), rqmc.points(3, 8, 1))
    single = rqmc.points(3, 256, 1, replicates=2, dtype=np.float32)
    assert single.dtype == np.float32 and single.min() > 0 and single.max() < 1
    assert np.allclose(single, rqmc.points(3, 256, 1, replicates=2), 0, 2**-23)


def test_outputs_of_any_shape():
    def outer(x):
        return x[:, :, np.newaxis] * x[:, np.newaxis]

    assert holds(rqmc.integrate(outer, 2, 1024, seed=1), [[1 / 3, 0.25], [0.25, 1 / 3]])
    total = rqmc.sensitivity(outer, 2, 1024, seed=1).total
    assert total.shape == (2, 2, 2) and np.allclose(total[0], [[1, 0], [4 / 7, 4 / 7]], 0, 0.01)


def test_a_constant_in_single_precision_is_constant():
    def shares(x):
        single = x.astype(np.float32)
        return (single / single.sum(axis=1, keepdims=True)).sum(axis=1)

    assert np.ptp(shares(rqmc.points(5, 256, 1))) > 0
    with pytest.warns(rqmc.RQMCWarning, match="zero variance"):
        assert np.isnan(rqmc.sensitivity(shares, 5, 256, seed=1).total).all()
    with pytest.warns(rqmc.RQMCWarning):
        assert rqmc.integrate(shares, 5, 256, seed=1).warning_codes == ("constant",)


def test_the_origin_and_likely_slips():
    with pytest.raises(ValueError, match="input 0 is -inf at index 0, on the edge"):
        rqmc.points(1, 4, randomize="none", inputs=stats.norm())
    assert rqmc.points(1, 4, randomize="none", inputs=stats.poisson(3))[0, 0] == 0
    with pytest.raises(ValueError, match=r"norm\(3, 0\).*scale"):
        rqmc.points(1, 4, inputs=stats.norm(3, 0))
    with pytest.raises(ValueError, match="not the limits of its inputs"):
        rqmc.integrate(np.sin, 2, bounds=[(0, 3), (1, 2)])


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
@pytest.mark.parametrize("kind", ["centered", "star", "t-value"])
def test_ctrl_c_leaves_no_work_running(kind):
    x, tasks = rqmc.points(6, 2**18 if kind == "centered" else 2**8, 1), Path("/proc/self/task")
    if not tasks.exists():
        pytest.skip("it counts threads in /proc")
    before = set(tasks.iterdir())
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        rqmc.t_value(60, 2**40) if kind == "t-value" else rqmc.discrepancy_bounds(x, kind)
    # Left alone, each would run for minutes in this build.
    deadline = time.monotonic() + 20
    while set(tasks.iterdir()) - before and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not set(tasks.iterdir()) - before
