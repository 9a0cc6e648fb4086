"""The t copula, against SciPy and exact values."""

import pickle

import numpy as np
import pytest
import rqmc
from scipy import integrate, stats

UNIFORM = rqmc.Distribution("uniform", 0, 1)
NORMAL = rqmc.Distribution("normal", 0, 1)
MATRIX = np.array([[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]])

FILE = """
[inputs]
a = "normal(0, 1)"
b = "normal(0, 1)"
[correlations]
a.b = 0.5
[copula]
df = 4
[outputs]
both = "a < -1 and b < -1"
"""


def one_factor(size, correlation):
    return correlation + (1 - correlation) * np.eye(size)


def all_below(level, size, correlation, df):
    """The probability that every input is below its quantile, by quadrature over the scale and
    the common factor."""
    limit = stats.t.ppf(level, df)
    factors, weights = np.polynomial.hermite_e.hermegauss(120)

    def given(log_scale):
        scale = np.exp(log_scale)
        own = (limit * scale - np.sqrt(correlation) * factors) / np.sqrt(1 - correlation)
        density = 2 * df * scale**2 * stats.chi2.pdf(df * scale**2, df)
        return density * weights @ stats.norm.cdf(own) ** size / weights.sum()

    return integrate.quad(given, -30, 4, points=[-np.log(-limit)], epsabs=0, epsrel=1e-9)[0]


@pytest.mark.parametrize("df", [0.5, 1, 4, 7.5, 300])
@pytest.mark.parametrize("matrix", [np.kron(MATRIX, [[1, 0.4], [0.4, 1]]), np.eye(3), MATRIX])
def test_it_is_the_textbook_construction_in_both_tails(df, matrix):
    x = rqmc.points(len(matrix) + 1, 512, seed=1)
    x[:64, 0] = np.geomspace(1e-30, 0.1, 64)
    x[64:128, 1] = np.geomspace(1e-100, 0.1, 64)
    scale = np.sqrt(stats.chi2.ppf(x[:, :1], df) / df)
    t = stats.norm.ppf(x[:, 1:]) @ np.linalg.cholesky(matrix).T / scale
    found = rqmc.Correlated([UNIFORM] * len(matrix), matrix, df=df).to_inputs(x)
    assert np.allclose(found, stats.t.cdf(t, df), rtol=1e-11, atol=0)
    assert np.allclose(1 - found, stats.t.sf(t, df), rtol=1e-11, atol=2**-52)
    assert found.min() > 0 and found.max() < 1


def test_margins_and_kendalls_tau():
    laws = [stats.gamma(2), stats.norm(3, 2), stats.beta(2, 5)]
    x = rqmc.points(None, 2**14, seed=1, inputs=rqmc.Correlated(laws, MATRIX, df=3))
    assert x.shape == (2**14, 3)
    for column, law in zip(x.T, laws, strict=True):
        # Independent draws would pass this 19 times in 20, and these are more even.
        assert stats.kstest(column, law.cdf).statistic < 1.36 / 2**7
    for i, j in [(0, 1), (0, 2), (1, 2)]:
        tau = stats.kendalltau(x[:, i], x[:, j]).statistic
        assert abs(tau - 2 / np.pi * np.arcsin(MATRIX[i, j])) < 0.005


@pytest.mark.parametrize(("size", "correlation"), [(2, 0.0), (2, 0.5), (20, 0.3)])
def test_joint_tails(size, correlation):
    inputs = rqmc.Correlated([UNIFORM] * size, one_factor(size, correlation), df=4)
    exact = all_below(0.2, size, correlation, 4)
    lower = rqmc.integrate(lambda u: (u < 0.2).all(axis=1), inputs=inputs, seed=1)
    upper = rqmc.integrate(lambda u: (u > 0.8).all(axis=1), size, inputs=inputs, seed=1)
    for found in [lower, upper]:
        assert abs(found.mean - exact) < 5 * found.std_error < 0.25 * exact


def test_a_rare_event_and_its_likeliest_inputs():
    inputs = rqmc.Correlated([NORMAL] * 2, one_factor(2, 0.5), df=4)
    found = rqmc.probability(lambda z: z.max(axis=1) + 5, inputs=inputs, seed=1)
    exact = all_below(stats.norm.cdf(-5), 2, 0.5, 4)
    assert abs(found.mean - exact) < 5 * found.std_error < 0.1 * exact
    assert found.likeliest.shape[1] == 2
    assert np.allclose(found.likeliest[0], -5, atol=0.3)


def test_infinite_degrees_of_freedom_give_the_gaussian_copula():
    x = rqmc.points(4, 64, seed=1)
    gaussian = rqmc.Correlated([NORMAL] * 3, MATRIX).to_inputs(x[:, 1:])
    endless = rqmc.Correlated([NORMAL] * 3, MATRIX, df=np.inf)
    assert np.array_equal(endless.to_inputs(x[:, 1:]), gaussian)
    assert np.allclose(rqmc.Correlated([NORMAL] * 3, MATRIX, df=1e40).to_inputs(x), gaussian)


def test_a_model_file_and_a_pickle_give_the_same_inputs():
    inputs = rqmc.Correlated([NORMAL] * 2, one_factor(2, 0.5), df=4)
    model = rqmc.Model.from_toml(FILE)
    assert (model.dim, model.inputs) == (3, ("a", "b"))
    assert model.coordinates == ("copula scale", "a", "b")
    wanted = rqmc.points(None, 64, seed=1, replicates=2, inputs=inputs)
    for other in [model, pickle.loads(pickle.dumps(inputs)), pickle.loads(pickle.dumps(model))]:
        assert np.array_equal(rqmc.points(2, 64, seed=1, replicates=2, inputs=other), wanted)
    by_function = rqmc.integrate(lambda z: (z < -1).all(axis=1), inputs=inputs, seed=1)
    assert rqmc.integrate(model, seed=1).mean == by_function.mean


def test_preintegration_counts_inputs():
    inputs = rqmc.Correlated([UNIFORM] * 2, np.eye(2), df=1e20)
    found = rqmc.integrate(lambda u: u[:, 1] < 0.3, inputs=inputs, n=16, seed=1, preintegrate=1)
    assert abs(found.mean - 0.3) < 1e-6


def test_a_checkpoint_tells_degrees_of_freedom_apart(tmp_path):
    def run(df):
        inputs = rqmc.Correlated([NORMAL] * 3, MATRIX, df=df)
        path = tmp_path / "run.ckpt"
        return rqmc.integrate(lambda z: z[:, 0] * z[:, 1], inputs=inputs, n=256, checkpoint=path)

    assert run(4).mean == run(4).mean
    with pytest.raises(rqmc.RQMCError, match="cannot resume"):
        run(5)


def test_what_does_not_apply_is_refused():
    inputs = rqmc.Correlated([NORMAL] * 3, MATRIX, df=4)
    for call, words in [
        (lambda: rqmc.sensitivity(lambda z: z[:, 0], inputs=inputs), "share a random scale"),
        (lambda: rqmc.sensitivity(rqmc.Model.from_toml(FILE)), "share a random scale"),
        (lambda: rqmc.sensitivity_design(inputs), "share a random scale"),
        (lambda: rqmc.Correlated([NORMAL] * 3, MATRIX, df=4, ranks=True), "Kendall"),
        (lambda: rqmc.Correlated([NORMAL] * 3, MATRIX, df=0), "at least 0.2"),
        (lambda: rqmc.Correlated([NORMAL] * 3, MATRIX, df=np.nan), "at least 0.2"),
        (lambda: rqmc.Correlated([NORMAL] * 3, MATRIX, df=[3, 4]), "one number"),
        (lambda: inputs.to_inputs(np.full((1, 3), 0.5)), r"must have \(m, 4\)"),
    ]:
        with pytest.raises(rqmc.RQMCError, match=words):
            call()
