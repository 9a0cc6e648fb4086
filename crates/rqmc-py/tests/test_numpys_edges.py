"""Every distribution of the generator on edge arguments, against NumPy's own."""

import numpy as np
import pytest
import rqmc
from scipy import special, stats
from test_generator import ALL_LAWS, VECTORS, generator

N = 256
EDGES = [0, -1, -2.5, 0.5, 2.5, 1e-300, 10**13, 1e18, 1e300, np.inf, -np.inf, np.nan]
# NumPy's own results are wrong for these, from overflow or from a ratio of infinities, or it
# takes very long.
NUMPY_FAILS = [("standard_t", np.inf), ("triangular", 1e300), ("zipf", None)]

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::rqmc.RQMCWarning")


def outcome(rng, name, arguments):
    try:
        return getattr(rng, name)(*arguments, size=N)
    except (OverflowError, TypeError, ValueError) as error:
        return error


def check(name, arguments):
    ours = outcome(generator(runs=N), name, arguments)
    numpys = outcome(np.random.default_rng(1), name, arguments)
    case = (name, arguments, ours, numpys)
    if isinstance(numpys, Exception):
        assert isinstance(ours, ValueError if isinstance(numpys, TypeError) else type(numpys)), case
        return
    assert isinstance(ours, np.ndarray) and ours.dtype == numpys.dtype, case
    assert ours.shape == numpys.shape, case
    for pair in zip(ours.reshape(N, -1).T, numpys.reshape(N, -1).T, strict=True):
        a, b = (np.sort(np.nan_to_num(column, nan=-1e308)) for column in pair)
        # Two samples of one law differ by more than this once in a million.
        is_alike = stats.ks_2samp(a, b, method="asymp").statistic < 2.7 * (2 / N) ** 0.5
        assert is_alike or np.allclose(a, b, rtol=1e-9, atol=0), case


@pytest.mark.parametrize("name", ALL_LAWS)
def test_each_parameter_at_each_edge(name):
    usual = ALL_LAWS[name][0]
    for edge in EDGES:
        if (name, edge) in NUMPY_FAILS or (name, None) in NUMPY_FAILS and edge > 100:
            continue
        for place in range(len(usual)):
            check(name, (*usual[:place], edge, *usual[place + 1 :]))


@pytest.mark.parametrize("edge", EDGES)
def test_vectors_at_each_edge(edge):
    check("dirichlet", ([edge, 1, 2],))
    check("dirichlet", ([1, 2, edge],))
    check("multinomial", (edge, VECTORS["multinomial"][1]))
    check("multinomial", (9, [edge, 0.3, 0.1]))
    check("multivariate_hypergeometric", ([edge, 3, 4], 5))
    check("multivariate_hypergeometric", ([2, 3, 4], edge))
    check("multivariate_normal", ([edge, 0], np.eye(2)))


def test_ends_that_are_no_integers_or_too_far_apart():
    rng = generator(runs=N)
    assert set(rng.integers(-2.5, 2.5, N)) == {-2, -1, 0, 1}
    check("uniform", (-1e308, 1e308))
    check("uniform", (np.int64(-(2**63)), np.int64(2**63 - 1)))
    assert (rng.multinomial(10**18 + 1, [0.2, 0.3, 0.5], N).sum(axis=1) == 10**18 + 1).all()


def test_a_simulation_has_the_same_edges():
    assert rqmc.simulate(lambda rng: rng.integers(-2.5, 2.5), seed=1).mean == pytest.approx(-0.5)
    shares = rqmc.simulate(lambda rng: rng.multinomial(10**13, [0.2, 0.8]) / 1e13, 64, seed=1)
    assert shares.mean == pytest.approx([0.2, 0.8], abs=1e-6)
    with pytest.raises(rqmc.RQMCError, match="high - low must be finite"):
        rqmc.simulate(lambda rng: rng.uniform(0, np.inf))


@pytest.mark.parametrize("alpha", [[0.1] * 3, [0.05, 2, 0.3, 0.05], [1e15, 0.5, 1]])
def test_small_shares_keep_their_digits(alpha):
    exact = special.digamma(alpha) - special.digamma(sum(alpha))
    shares = rqmc.default_rng(1, runs=2**14).dirichlet(alpha, 2**14)
    assert shares.min() > 0 and np.allclose(shares.sum(axis=1), 1, rtol=0, atol=1e-14)
    assert np.log(shares).mean(axis=0) == pytest.approx(exact, abs=0.01)
    for vectorized in (True, False):
        logs = rqmc.simulate(
            lambda rng: np.log(rng.dirichlet(alpha)), 128, 4, 1, vectorized=vectorized
        )
        assert logs.mean == pytest.approx(exact, abs=0.5)
