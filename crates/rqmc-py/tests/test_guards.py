"""Models that break the rules, or that the spread of the replicates says too little of."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rqmc
from scipy.special import ndtri


def jump(x):
    return 1e6 * (x[:, 0] < 0.03) + 5000 + 1000 * ndtri(x[:, 1])


def coverage(run, exact):
    intervals = [run(seed).interval for seed in range(60)]
    return np.mean([lower <= exact <= upper for lower, upper in intervals])


@pytest.mark.parametrize("guards", ["probe", "values"])
def test_an_interval_allows_for_a_jump(guards):
    def run(guards):
        return lambda seed: rqmc.integrate(jump, 2, 2**12, seed=seed, guards=guards)

    assert coverage(run(guards), 35000) > 0.9 > coverage(run("off"), 35000)


def test_the_guards_give_the_same_on_an_executor():
    with ThreadPoolExecutor(2) as pool:
        there = rqmc.integrate(jump, 2, 2**15, seed=1, executor=pool)
    here = rqmc.integrate(jump, 2, 2**15, seed=1)
    assert (there.interval, there.evaluations) == (here.interval, here.evaluations)


def test_a_divergent_integral_misses_its_tolerance():
    with pytest.warns(rqmc.RQMCWarning) as caught:
        estimate = rqmc.integrate(lambda x: 1 / x[:, 0], 1, seed=1, rel_tol=0.1, max_n=2**14)
    assert estimate.missed_tolerance and "mean_may_not_exist" in estimate.warning_codes
    assert len(caught) == len(estimate.warnings)


def test_constant_outputs_do_not_hold_up_the_others():
    def f(x):
        return np.hstack([np.exp(x), np.zeros((len(x), 307))])

    estimate = rqmc.integrate(f, 1, seed=1, abs_tol=0.025)
    assert (estimate.n, estimate.warning_codes) == (1024, ("constant",))
    with pytest.warns(rqmc.RQMCWarning, match="tolerance is not met at n = 2048"):
        rqmc.integrate(f, 1, seed=1, abs_tol=0.025, max_n=2048, wait_for_hits=True)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: x[:, 0] / np.linalg.norm(x),
        lambda x: x[:, 0] - x[:, 0].mean(),
        lambda x: x[:, 0] > np.percentile(x[:, 0], 99),
        lambda x: np.polyval(np.polyfit(x[:, 0], x[:, 1] ** 2, 2), x[:, 0]),
        lambda x: np.cumsum(x[:, 0]),
        lambda x: np.exp(-np.sum(x**2) / 1000) * np.ones(len(x)),
        lambda x: x[:, 0] + np.random.default_rng(0).normal(size=len(x)),
    ],
)
def test_rows_must_not_interact(f):
    for call in (rqmc.integrate, rqmc.sensitivity):
        with pytest.raises(ValueError, match="rows must not interact"):
            call(f, 2, 256, seed=1)
    with pytest.raises(ValueError, match="rows must not interact"):
        rqmc.simulate(lambda rng: f(rng.random(2)), 256, seed=1)


def test_a_slight_interaction_is_a_warning_and_rounding_is_nothing():
    with pytest.warns(rqmc.RQMCWarning, match="depends on the other rows"):
        rqmc.integrate(lambda x: x[:, 0] + 1e-3 * x[:, 1].mean(), 2, seed=1)
    weights = np.linspace(1, 2, 50, dtype=np.float32)
    assert rqmc.integrate(lambda x: x.astype(np.float32) @ weights, 50, 256, seed=1).warnings == ()


def test_a_generator_of_its_own_is_named():
    own = np.random.default_rng(0)
    for call in (rqmc.integrate, rqmc.sensitivity):
        with pytest.warns(rqmc.RQMCWarning, match="not repeatable"):
            result = call(lambda x: x[:, 0] + own.random(len(x)), 3, 256, seed=1)
        assert result.warning_codes == ("not_repeatable",)


def test_a_loop_until_every_row_is_done_is_no_interaction():
    def model(rng):
        x = rng.random()
        while (again := x > 0.5).any():
            x = np.where(again, rng.random(), x)
        return x + rng.random()

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "runs took up to")
        assert rqmc.simulate(model, 1024, seed=1).mean == pytest.approx(0.75, abs=0.01)


def test_a_failure_at_a_point_of_the_probe_is_ignored():
    def f(x):
        if x.min() < 1e-9:
            raise OverflowError
        return x[:, 0]

    assert rqmc.integrate(f, 1, 256, seed=1).mean == pytest.approx(0.5)


def test_a_chain_allows_for_its_bias():
    def run(guards):
        return rqmc.chain(
            lambda z, rng: 0.6 * z + 0.8 * rng.normal(),
            0.0,
            np.square,
            2**10,
            200,
            1,
            guards=guards,
        )

    with pytest.warns(rqmc.RQMCWarning, match="bias"):
        guarded = run("probe")
    plain = run("off")
    assert guarded.mean == plain.mean and plain.interval[1] < 1 < guarded.interval[1]
