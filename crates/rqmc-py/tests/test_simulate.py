import numpy as np
import pytest
import rqmc
from scipy import stats

ITEMS, CHANCES = np.array([1.0, 2.0, 6.0]), [0.5, 0.25, 0.25]
CALLS = [
    ("random", (), {}),
    ("uniform", (-1, 3), {}),
    ("normal", ([1, 2], 3), {}),
    ("standard_normal", ((2, 3),), {}),
    ("lognormal", (0, 0.5), {}),
    ("exponential", (), {"scale": 2, "size": 2}),
    ("gamma", ([0, 0.5, 3], 2), {}),
    ("beta", (2, 5), {}),
    ("poisson", ([0.5, 40],), {}),
    ("binomial", (10, 0.3), {"size": 2}),
    ("integers", (-2, 4), {"endpoint": True}),
    ("choice", (5,), {}),
    ("choice", (ITEMS,), {"p": CHANCES, "size": 2}),
    ("choice", (ITEMS,), {"p": CHANCES, "size": 2, "replace": False}),
    ("choice", (np.arange(6.0).reshape(2, 3),), {"size": 4, "axis": 1}),
    ("permutation", (ITEMS,), {}),
    ("dirichlet", ([1, 2, 0.5],), {"size": 2}),
    ("multinomial", (9, CHANCES), {}),
    ("multivariate_hypergeometric", ([4, 2, 5], 6), {}),
    ("triangular", (0, [1, 2], 3), {}),
    ("wald", (1, 4), {}),
    ("noncentral_chisquare", (2, 3), {"size": 2}),
    ("negative_binomial", (3, 0.4), {}),
    ("logseries", (0.5,), {}),
    ("multivariate_normal", ([1, 2], [[1, 0.5], [0.5, 2]]), {"size": 2}),
]


@pytest.mark.parametrize(("name", "arguments", "keywords"), CALLS)
def test_each_method_draws_what_numpys_does(name, arguments, keywords):
    numpy = np.random.default_rng(1)
    theirs = np.array([getattr(numpy, name)(*arguments, **keywords) for _ in range(5000)])

    def moments(draws):
        rows = draws.reshape(len(draws), -1)
        return np.column_stack([rows, rows**2, rows[:, 0] * rows[:, -1]])

    def model(rng):
        draws = getattr(rng, name)(*arguments, **keywords)
        assert draws.shape == (rng.runs, *theirs.shape[1:]) and draws.dtype == theirs.dtype
        return moments(draws)

    wanted = moments(theirs)
    error = np.abs(rqmc.simulate(model, n=2**11, seed=1).mean - wanted.mean(axis=0))
    assert (error < 5 * wanted.std(axis=0) / 5000**0.5 + 1e-12).all()


def test_one_argument_switches_to_monte_carlo():
    def model(rng):
        return np.exp(0.2 * rng.normal()) * rng.uniform()

    quasi, plain = (
        rqmc.simulate(model, n=2**14, seed=7, method=method) for method in ("sobol", "mc")
    )
    assert all(abs(run.mean - np.exp(0.02) / 2) < 5 * run.std_error for run in (quasi, plain))
    assert quasi.std_error < plain.std_error / 100


def test_draws_can_be_parameters_and_shared_ones_stay_shared():
    def model(rng):
        rate = rng.gamma(3.0)
        return (
            rng.poisson(rate)
            + rng.normal(rate, size=2).sum(axis=1)
            + rng.normal(np.arange(4.0)).sum(axis=1)
        )

    # With n = 4, the last parameter is as long as the runs are many.
    for n, replicates in [(2**10, 10), (4, 300)]:
        estimate = rqmc.simulate(model, n, replicates, seed=1)
        assert abs(estimate.mean - 15) < 5 * estimate.std_error < 1


def test_one_call_can_mix_both_kinds_of_parameter():
    def model(rng):
        own = rng.random()
        return np.ptp(rng.normal(own, np.zeros(4)), axis=1)

    assert rqmc.simulate(model, n=4, seed=1).mean == 0


def test_a_loop_may_take_more_draws_than_the_trial_did():
    def count(rng):
        total, steps = np.zeros(rng.runs), np.zeros(rng.runs)
        while (total < 1).any():
            steps += total < 1
            total += rng.random()
        return steps

    with pytest.warns(rqmc.RQMCWarning, match="were independent"):
        estimate = rqmc.simulate(count, n=2**12, seed=1)
    assert abs(estimate.mean - np.e) < 5 * estimate.std_error
    for bad in [
        lambda rng: rng.normal(0, -1),
        lambda rng: rng.gamma(rng.normal()),
        lambda rng: rng.integers(0),
        lambda rng: 1.0,
    ]:
        with pytest.raises(ValueError):
            rqmc.simulate(bad)


def test_a_gibbs_sampler():
    def sweep(state, rng):
        x = rng.normal(0.5 * state[:, 1], 0.75**0.5)
        return np.column_stack([x, rng.normal(0.5 * x, 0.75**0.5)])

    quasi, plain = (
        rqmc.chain(sweep, [0, 0], n=1024, replicates=200, seed=1, burn_in=9, method=m)
        for m in ("sobol", "mc")
    )
    assert (np.abs(quasi.mean) < 5 * quasi.std_error).all()
    assert [quasi.std_error[0] ** 2 * 200, plain.std_error[0] ** 2 * 200] == pytest.approx(
        [9.6e-7, 1.7e-3], rel=0.4
    )
    with pytest.raises(ValueError, match="each must take 1"):
        rqmc.chain(
            lambda z, rng: z + 1 + 0 * rng.normal(size=1 + (z[0] > 5)).sum(axis=1), 0.0, n=1024
        )
    with pytest.raises(ValueError, match="at step 0, the states are not all finite"):
        rqmc.chain(lambda z, rng: z * np.nan, 0.0, n=1024)


def test_an_array_of_chains():
    def step(time, z, rng):
        z = 0.9 * z + rng.normal()
        return z, z**2 * (time == 19), time == 19

    quasi, plain = (
        rqmc.array(step, 0.0, n=1024, replicates=40, seed=1, method=m) for m in ("sobol", "mc")
    )
    assert abs(quasi.mean - 5.18536377) < 5 * quasi.std_error < 5 * plain.std_error / 8
    with pytest.raises(ValueError, match="step 5 .* have not stopped"):
        rqmc.array(step, 0.0, max_steps=5)


def test_draws_have_every_distribution_of_numpys():
    missing = {name for name in dir(np.random.Generator) if name[0] != "_"} - set(dir(rqmc.Draws))
    assert missing == {"bit_generator", "bytes", "permuted", "shuffle", "spawn"}
    with pytest.warns(rqmc.RQMCWarning, match="were independent"):
        estimate = rqmc.simulate(lambda rng: rng.random() + rng.vonmises(0, 4), 1024, seed=1)
    assert abs(estimate.mean - 0.5) < 5 * estimate.std_error


@pytest.mark.parametrize(
    ("model", "exact"),
    [
        (lambda r: r.choice(r.integers(2, 5)), 1),
        (lambda r: r.poisson([r.uniform(1, 2), r.uniform(1, 2)]).sum(-1), 3),
        (lambda r: r.choice([r.uniform(0, 2), r.uniform(4, 6)]), 3),
        (lambda r: r.choice([0, 1], p=[u := r.uniform(0, 0.5), 1 - u]), 0.75),
        (lambda r: r.normal(np.arange(67.0)).mean(axis=1), 33),
        (lambda r: r.normal(np.arange(71.0)).mean(axis=1) + r.normal(r.uniform()), 35.5),
        (lambda r: r.choice(np.arange(67)) + r.choice(np.arange(256)), 160.5),
    ],
)
def test_the_axis_of_the_runs_is_found_wherever_it_is(model, exact):
    estimate = rqmc.simulate(model, 256, 20, seed=1)
    assert abs(estimate.mean - exact) <= 5 * estimate.std_error + 1e-12 < 0.2


def test_one_run_at_a_time():
    def model(rng):
        assert isinstance(rng, np.random.Generator)
        claims = sum(rng.exponential(2) for _ in range(rng.poisson(1.5)))
        return claims, rng.permutation(3)[0], rng.normal(size=2)[1] if claims > 1 else 0

    with pytest.warns(rqmc.RQMCWarning, match="were independent"):
        quasi = rqmc.simulate(model, 512, 20, seed=1, vectorized=False)
    plain = rqmc.simulate(model, 512, 20, seed=1, vectorized=False, method="mc")
    assert np.all(np.abs(quasi.mean - [3, 1, 0]) < 5 * quasi.std_error)
    assert quasi.std_error[0] < plain.std_error[0] / 2

    def product(rng):
        return rng.normal(1) * rng.gamma(2.0) * rng.integers(5)

    one, many = (rqmc.simulate(product, 64, seed=1, vectorized=each) for each in (False, True))
    assert one.mean == pytest.approx(many.mean, rel=1e-12)
    with pytest.raises(ValueError, match="vectorized=False"):
        rqmc.simulate(lambda rng: 1 if rng.random() < 0.5 else 0)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (lambda rng: rng.normal(size=rng.runs), "Leave the runs out of size"),
        (lambda rng: rng.random((rng.runs, 3)).sum(axis=1), "Leave the runs out of size"),
        (lambda rng: (x := rng.normal()) + rng.normal(size=x.shape)[0], "Leave the runs out"),
        (lambda rng: rng.lognormal(0, 1, rng.poisson(20)).sum(), "size has a value for each run"),
        (lambda rng: rng.normal(size=(rng.poisson(20), 2)), "size has a value for each run"),
        (lambda rng: sum(rng.normal() for _ in range(rng.poisson(20))), "vectorized=False"),
    ],
)
def test_a_size_that_belongs_to_another_style_is_explained(model, words):
    with pytest.raises(rqmc.RQMCError, match=words):
        rqmc.simulate(model, 256, seed=1)


def test_the_remedies_for_a_size_work_and_any_fixed_size_is_allowed():
    def masked(rng):
        counts = rng.poisson(20)
        return (rng.lognormal(size=60) * (np.arange(60) < counts[:, np.newaxis])).sum(axis=1)

    assert rqmc.simulate(masked, seed=1).mean == pytest.approx(20 * np.exp(0.5), rel=0.01)
    for size in (67, 71, 256):
        total = rqmc.simulate(lambda rng, size=size: (rng.random(size) ** 2).sum(axis=1), 256, 4, 1)
        assert total.mean == pytest.approx(size / 3, rel=0.01)


def test_a_regression_across_the_runs_is_sent_to_repeat():
    def longstaff_schwartz(x):
        now, later = np.exp(0.2 * stats.norm.ppf(x).cumsum(axis=1)).T
        payoff = np.maximum(1 - later, 0)
        return np.where(1 - now > np.polyval(np.polyfit(now, payoff, 2), now), 1 - now, payoff)

    with pytest.raises(rqmc.RQMCError, match="write it as a script for rqmc.repeat"):
        rqmc.integrate(longstaff_schwartz, 2, seed=1)
