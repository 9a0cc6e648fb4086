"""`default_rng` and `repeat`, against NumPy's shapes and SciPy's distribution functions."""

import copy
import gc
import json
import math
import pickle
import tracemalloc
import warnings

import numpy as np
import pytest
import rqmc
from scipy import stats

N = 1024
# Each method, its arguments, and the same distribution in SciPy.
LAWS = {
    "random": ((), stats.uniform()),
    "uniform": ((-1, 3), stats.uniform(-1, 4)),
    "standard_normal": ((), stats.norm()),
    "normal": ((1, 2), stats.norm(1, 2)),
    "lognormal": ((1, 0.5), stats.lognorm(0.5, scale=math.e)),
    "standard_exponential": ((), stats.expon()),
    "exponential": ((2,), stats.expon(scale=2)),
    "standard_gamma": ((0.4,), stats.gamma(0.4)),
    "gamma": ((2.5, 4), stats.gamma(2.5, scale=4)),
    "chisquare": ((3,), stats.chi2(3)),
    "f": ((4, 9), stats.f(4, 9)),
    "beta": ((2, 5), stats.beta(2, 5)),
    "power": ((3,), stats.powerlaw(3)),
    "standard_t": ((5,), stats.t(5)),
    "standard_cauchy": ((), stats.cauchy()),
    "gumbel": ((1, 2), stats.gumbel_r(1, 2)),
    "laplace": ((1, 2), stats.laplace(1, 2)),
    "logistic": ((1, 2), stats.logistic(1, 2)),
    "rayleigh": ((2,), stats.rayleigh(scale=2)),
    "pareto": ((3,), stats.lomax(3)),
    "weibull": ((1.5,), stats.weibull_min(1.5)),
    "triangular": ((1, 2, 5), stats.triang(0.25, 1, 4)),
    "wald": ((2, 3), stats.invgauss(2 / 3, scale=3)),
    "poisson": ((4.5,), stats.poisson(4.5)),
    "binomial": ((20, 0.3), stats.binom(20, 0.3)),
    "negative_binomial": ((2.5, 0.3), stats.nbinom(2.5, 0.3)),
    "geometric": ((0.2,), stats.geom(0.2)),
    "hypergeometric": ((7, 13, 12), stats.hypergeom(20, 7, 12)),
    "integers": ((-2, 5), stats.randint(-2, 5)),
    "choice": ((7,), stats.randint(0, 7)),
}
# These take several coordinates, or none.
OTHER_LAWS = {
    "noncentral_chisquare": ((3, 2.5), stats.ncx2(3, 2.5)),
    "noncentral_f": ((3, 9, 2.5), stats.ncf(3, 9, 2.5)),
    "logseries": ((0.8,), stats.logser(0.8)),
    "vonmises": ((0, 2), stats.vonmises(2)),
    "zipf": ((3.5,), stats.zipf(3.5)),
}
ALL_LAWS = LAWS | OTHER_LAWS
VECTORS = {
    "multivariate_normal": ([1, 2], [[1, 0.5], [0.5, 2]]),
    "dirichlet": ([2, 0, 0.5, 3],),
    "multinomial": (20, [0.2, 0, 0.5, 0.3]),
    "multivariate_hypergeometric": ([5, 0, 8, 3], 7),
}
OTHER_CALLS = [
    ("choice", (np.arange(12.0).reshape(3, 4),), {"axis": 1}),
    ("choice", (["a", "bc"],), {"p": [0.2, 0.8]}),
    ("choice", (10**6,), {"replace": False}),
    ("integers", (200,), {"dtype": np.uint8}),
    ("integers", (2,), {"dtype": bool}),
    ("integers", (2**63,), {}),
    ("integers", (2**64,), {"dtype": np.uint64}),
    ("random", (), {"dtype": np.float32}),
    ("standard_gamma", (2,), {"dtype": "float32"}),
    ("poisson", (1e15,), {}),
]


def generator(seed=1, runs=N, **options):
    rng = rqmc.default_rng(seed, runs=runs, **options)
    # A generator that hardly uses its points would warn when it is collected.
    rng._usage.point_draws = math.inf
    return rng


def distance(values, law):
    """Kolmogorov's, at the values that were drawn."""
    points, counts = np.unique(values, return_counts=True)
    return np.abs(counts.cumsum() / np.size(values) - law.cdf(points)).max()


def test_every_method_of_numpys_is_tested_here():
    others = {"bit_generator", "bytes", "permutation", "permuted", "shuffle", "spawn"}
    names = {name for name in dir(np.random.Generator) if name[0] != "_"}
    assert names == {*ALL_LAWS, *VECTORS, *others}


@pytest.mark.parametrize("size", [None, N, (N, 3), (2, N), (2, N, 3), 5, (2, 3), 0, (N, 0)])
def test_shapes_and_types_are_numpys(size):
    ours, numpy = generator(), np.random.default_rng(1)
    assert isinstance(ours, np.random.Generator)
    calls = [(name, law[0], {}) for name, law in ALL_LAWS.items()]
    for name, arguments, keywords in [
        *calls,
        *((*call, {}) for call in VECTORS.items()),
        *OTHER_CALLS,
    ]:
        a, b = (getattr(rng, name)(*arguments, size=size, **keywords) for rng in (ours, numpy))
        assert np.shape(a) == np.shape(b) and isinstance(a, type(b)), name
        assert np.asarray(a).dtype.kind == "U" or np.asarray(a).dtype == np.asarray(b).dtype, name


@pytest.mark.parametrize("name", ALL_LAWS)
def test_each_method_has_its_law(name):
    (arguments, law), draw = ALL_LAWS[name], getattr(generator(), name)
    # Inversion puts one value in each of N equal strata. Otherwise the bound is Monte Carlo's at
    # 1e-6.
    most = 1.001 / N if name in LAWS else 2.7 / N**0.5
    columns = [
        draw(*arguments, size=N),
        *draw(*arguments, size=(N, 2)).T,
        *draw(*arguments, size=(2, N)),
    ]
    if arguments and name != "choice":
        columns.append(draw(np.full(N, arguments[0]), *arguments[1:]))
    assert max(distance(column, law) for column in columns) < most
    assert distance([draw(*arguments) for _ in range(400)], law) < 2.7 / 20
    assert distance(draw(*arguments, size=2000), law) < 2.7 / 2000**0.5


def test_parameters_for_each_column_have_their_own_tables():
    values = generator(runs=8192).beta([[2], [0.5]], [[5], [3]], (2, 8192))
    assert distance(values[0], stats.beta(2, 5)) < 2e-4 > distance(values[1], stats.beta(0.5, 3))


def test_vectors_have_their_moments():
    rng, alpha = generator(runs=2**14), np.array(VECTORS["dirichlet"][0])
    shares = alpha / alpha.sum()
    laws = {
        "multivariate_normal": VECTORS["multivariate_normal"],
        "dirichlet": (shares, (np.diag(shares) - np.outer(shares, shares)) / (alpha.sum() + 1)),
    }
    for name, law in [
        ("multinomial", stats.multinomial(*VECTORS["multinomial"])),
        ("multivariate_hypergeometric", stats.multivariate_hypergeom([5, 0, 8, 3], 7)),
    ]:
        laws[name] = (law.mean(), law.cov())
    for name, (mean, cov) in laws.items():
        values, unit = getattr(rng, name)(*VECTORS[name], size=2**14), np.max(cov)
        # A fifth of Monte Carlo's standard error for the mean, and about one for the covariance.
        assert np.allclose(values.mean(axis=0), mean, 0, 0.2 * (unit / 2**14) ** 0.5), name
        assert np.allclose(np.cov(values.T), cov, 0, 0.01 * unit), name
    counts = rng.multinomial(rng.poisson(5, 2**14), [0.5, 0.5])
    assert counts.shape == (2**14, 2) and counts.mean() == pytest.approx(2.5, abs=0.01)
    picks = rng.choice([1.0, 2.0, 6.0], 2**14, p=[0.5, 0.25, 0.25])
    assert picks.mean() == 2.5


def test_permutations_bytes_and_out():
    rng, out = generator(), np.empty((3, N), np.float32)
    assert sorted(rng.permutation(N)) == list(range(N)) and len(rng.bytes(5)) == 5
    firsts = rng.permuted(np.tile(np.arange(4), (N, 1)), axis=1)[:, 0]
    assert distance(firsts, stats.randint(0, 4)) < 2.7 / N**0.5
    assert rng.random(dtype=np.float32, out=out) is out and out.min() > 0 and out.max() < 1
    for bad in [
        lambda: rng.normal(0, -1, N),
        lambda: rng.normal(np.zeros(3), size=N),
        lambda: rng.choice(3, N, p=[0.5, 0.6, 0.1]),
        lambda: rng.integers(0, size=N),
        lambda: rng.integers(300, size=N, dtype=np.uint8),
        lambda: rng.multinomial(3, [0.9, 0.9, 0.1], N),
        lambda: rqmc.default_rng(1, runs=0),
        lambda: rqmc.default_rng(1, runs=4, randomize="none"),
    ]:
        with pytest.raises(ValueError):
            bad()


def test_scipy_takes_it():
    rng = generator()
    for law in [stats.norm(1, 2), stats.gamma(3), stats.poisson(3), stats.truncnorm(0, 2)]:
        assert distance(law.rvs(N, random_state=rng), law) < 1.001 / N
    assert stats.multivariate_normal([0, 1]).rvs(N, random_state=rng).shape == (N, 2)
    assert np.random.default_rng(rng) is rng


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "lattice"}, {"method": "lhs"}, {"randomize": "nus"}, {"pad_after": 30}],
)
def test_the_runs_are_the_librarys_points_however_they_are_asked_for(options):
    rng = generator(7, **options)
    parts = [rng.random(N)[:, np.newaxis], rng.random((N, 20)), rng.random((19, N)).T]
    drawn, wanted = np.hstack(parts), rqmc.points(40, N, 7, **options)
    assert np.array_equal(drawn[drawn[:, 0].argsort()], wanted[wanted[:, 0].argsort()])


def test_coordinates_past_the_methods_are_independent():
    with pytest.warns(rqmc.RQMCWarning, match="more draws than the 1024 coordinates"):
        values = generator(runs=64, method="lattice").random((1100, 64))
    assert np.ptp(values[1023] * 64 % 1) < 1e-9 < np.ptp(values[1024] * 64 % 1)
    assert distance(values[1024:], stats.uniform()) < 2.7 / (76 * 64) ** 0.5


def test_children_and_other_seeds_are_independent():
    rng = generator(runs=2**16)
    draws = [each.normal(size=2**16) for each in [rng, *rng.spawn(2), generator(2, 2**16)]]
    assert np.abs(np.corrcoef(draws) - np.eye(4)).max() < 5 / 2**8
    assert distance(draws[1], stats.norm()) < 1.001 / 2**16


def test_a_copy_goes_on_where_it_was():
    rng = generator([1, 2**70])
    rng.normal(size=N), rng.normal()
    copies = [copy.deepcopy(rng), pickle.loads(pickle.dumps(rng)), rng]
    draws = [np.append(each.normal(size=N), each.normal()) for each in copies]
    assert np.array_equal(draws[0], draws[2]) and np.array_equal(draws[1], draws[2])


def some_draws(rng):
    return np.concatenate([rng.normal(size=N), rng.integers(9, size=3), rng.random((2, N))[1]])


def test_a_saved_state_comes_back_as_numpys_does():
    rng, other = generator(1), generator(2)
    some_draws(rng)
    state = json.loads(json.dumps(rng.bit_generator.state))
    first, second = some_draws(rng), some_draws(rng)
    for each in (rng, other, generator(1), copy.deepcopy(other), other.spawn(1)[0]):
        each.bit_generator.state = state
        assert each.bit_generator.state == state
        assert np.array_equal(some_draws(each), first) and np.array_equal(some_draws(each), second)
    assert np.array_equal(some_draws(copy.deepcopy(other)), some_draws(rng))


def test_states_pass_to_and_from_numpys_generators():
    rng, other, plain = generator(1), generator(2), np.random.default_rng(3)
    some_draws(rng)
    rng.bit_generator.state = other.bit_generator.state = plain.bit_generator.state
    assert np.array_equal(some_draws(rng), some_draws(other))
    plain.bit_generator.state = rng.bit_generator.state
    assert plain.random() == rng.random()
    assert rng.bit_generator.jumped().state == plain.bit_generator.jumped().state
    with pytest.raises(rqmc.RQMCError, match="advance cannot skip"):
        rng.bit_generator.advance(N)


def test_one_run_at_a_time_restores_a_state_too():
    def model(rng):
        state = rng.bit_generator.state
        first = rng.normal(size=3)
        rng.bit_generator.state = state
        return rng.normal() * first[0] + first[2] ** 2

    estimate = rqmc.simulate(model, 256, seed=1, vectorized=False)
    # Independent draws would have a standard error of 0.04.
    assert estimate.mean == pytest.approx(2, abs=0.02) and estimate.std_error < 0.01


def test_resampling_data_as_long_as_runs_is_independent():
    data = np.random.default_rng(0).normal(size=N)
    exact = data.std() / N**0.5
    rng = generator()
    found = stats.bootstrap((data,), np.mean, n_resamples=2000, method="basic", rng=rng)
    assert found.standard_error == pytest.approx(exact, rel=0.06)
    for p in (None, np.full(N, 1 / N)):
        means = [rng.choice(data, N, p=p).mean() for _ in range(500)]
        assert np.std(means) == pytest.approx(exact, rel=0.12)
    with pytest.warns(rqmc.RQMCWarning, match="resampling data of length runs = 1024"):
        rqmc.default_rng(1, runs=N).choice(data, N)
        gc.collect()


def test_a_long_loop_holds_one_step():
    rng = generator(runs=4096)
    tracemalloc.start()
    for _ in range(300):
        rng.exponential(size=4096)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * 4096 * 8


def test_misuse_is_named():
    with pytest.warns(rqmc.RQMCWarning, match=r"shape \(8, 8\) has several axes"):
        generator(runs=8).random((8, 8))
    with pytest.warns(rqmc.RQMCWarning, match="512 or 1024"):
        generator(runs=1000)
    with pytest.warns(rqmc.RQMCWarning, match="no draw had an axis"):
        rqmc.default_rng(1, runs=8).normal()
        gc.collect()
    with pytest.warns(rqmc.RQMCWarning, match="no draw had an axis"):
        assert rqmc.repeat(lambda rng: rng.normal(), 8).warning_codes == ("no_axis_of_runs",)
    for script in [lambda rng: None, lambda rng: np.nan, lambda rng: np.ones(rng.integers(1, 9))]:
        with pytest.raises(ValueError):
            rqmc.repeat(script, 8, seed=1)


def test_repeat_returns_an_estimate_of_whatever_the_script_does():
    def script(rng):
        x = rng.random((N, 2))
        return {"product": x.prod(axis=1).mean(), "each": x.mean(axis=0)}

    quasi, plain = (rqmc.repeat(script, N, 12, 7, method=method) for method in ("sobol", "mc"))
    assert quasi.replicate_means.shape == (12, 3) and quasi.evaluations == 22 * N
    assert np.all(np.abs(plain.mean - [0.25, 0.5, 0.5]) < 5 * plain.std_error)
    assert np.all(quasi.std_error < plain.std_error / 20)
    same = rqmc.integrate(lambda x: x.prod(axis=1), 2, N, 12, 7)
    assert quasi.replicate_means[:, 0] == pytest.approx(same.replicate_means, rel=1e-13)


@pytest.mark.parametrize(
    ("f", "exact"),
    [
        (lambda u: 1e6 * (u[0] < 0.0303) + 1000 * u[1], 30800),
        (lambda u: 1e6 * (abs(u[0] - 0.3) < 0.0151) + 1000 * u[1], 30700),
    ],
)
def test_repeat_covers_a_jump_that_all_replicates_can_miss_alike(f, exact):
    def covers(seed, guards):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            run = rqmc.repeat(lambda rng: f(rng.random((2, N))).mean(), N, seed=seed, guards=guards)
        return run.interval[0] <= exact <= run.interval[1]

    assert sum(covers(seed, "probe") for seed in range(100)) >= 92
