"""Searches for nets, surrogates and random fields."""

import pickle

import numpy as np
import pytest
import rqmc
from scipy import special


def test_a_searched_net_has_the_merit_of_its_points():
    rule = rqmc.search_net("polynomial-lattice", 4, 256, [0.1] * 4)
    x = rqmc.points(4, 256, params=rule, randomize="none")
    leading = np.where(x > 0, 2.0 ** np.floor(np.log2(x + 1e-300)), 0)
    merit = (1 + 0.1 * (2 - 6 * leading)).prod(axis=1).mean() - 1
    assert rqmc.merit(4, 256, "product:0.1", params=rule) == pytest.approx(merit, rel=1e-9)
    assert merit < rqmc.merit(4, 256, "product:0.1")
    with pytest.raises(ValueError, match="power of 2"):
        rqmc.search_net("sobol", 4, 100)


def test_a_surrogate_predicts():
    def f(x):
        return np.exp(x[:, 0]) * np.cos(x[:, 1])

    surrogate, x = rqmc.Surrogate(f, 2, 1024, seed=1), np.random.default_rng(1).random((200, 2))
    error = np.sqrt(np.mean((surrogate(x) - f(x)) ** 2))
    assert error < 2e-3 and error / 4 < surrogate.error < 4 * error
    assert (surrogate.variance(x) >= 0).all()
    with pytest.raises(ValueError, match="from 0 to 1"):
        surrogate(x + 1)


def test_fields_have_their_covariance():
    scaled = np.sqrt(2 * 0.8) * np.arange(1, 6) * 0.1 / 0.3
    matern = [1, *(2**0.2 / special.gamma(0.8) * scaled**0.8 * special.kv(0.8, scaled))]
    options = {"smoothness": 0.8, "length": 0.3}
    for field, wanted in [
        (rqmc.GaussianField(grid=[6], spacing=0.1, **options), matern),
        (pickle.loads(pickle.dumps(rqmc.GaussianField(np.arange(6) / 10, **options))), matern),
        (rqmc.GaussianField(grid=[6], covariance=lambda r: 4 * 0.5**r), 4 * 0.5 ** np.arange(6)),
    ]:
        modes = field(special.ndtr(np.eye(field.dim)))
        assert np.allclose(modes[:, 0] @ modes, wanted, rtol=0, atol=1e-9)
    with pytest.raises(ZeroDivisionError):
        rqmc.GaussianField(grid=[6], covariance=lambda r: 1 / r)
