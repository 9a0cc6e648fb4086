import pickle
import subprocess
import sys

import numpy as np
import pytest
import rqmc
from scipy import integrate
from scipy.stats import qmc

NAMES = rqmc.scipy.__all__
SEEDS = [
    lambda: 7,
    lambda: np.int32(7),
    lambda: np.random.default_rng(7),
    lambda: np.random.RandomState(7),
    lambda: np.random.SeedSequence(7),
    lambda: np.random.PCG64(7),
    lambda: [1, 2],
    lambda: 2**100,
]


@pytest.mark.parametrize("name", ["Sobol", "Halton"])
@pytest.mark.parametrize("d", [0, 1, 5])
def test_unscrambled_points_are_scipys(name, d):
    ours, theirs = (getattr(module, name)(d, scramble=False) for module in (rqmc.scipy, qmc))
    found, wanted = (np.vstack([e.random(16), e.fast_forward(3).random(5)]) for e in (ours, theirs))
    assert (found.shape, found.dtype) == (wanted.shape, wanted.dtype)
    np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-15)
    assert ours.num_generated == theirs.num_generated and ours.random(0).shape == (0, d)


@pytest.mark.parametrize("name", NAMES)
def test_an_engine_keeps_its_place(name):
    engine = getattr(rqmc.scipy, name)(2, rng=7)
    whole = engine.random(64)
    assert isinstance(engine, qmc.QMCEngine) and np.array_equal(
        engine.reset().random(32), whole[:32]
    )
    assert np.array_equal(
        pickle.loads(pickle.dumps(engine)).fast_forward(9).random(3), whole[41:44]
    )
    assert engine.reset().integers(4, n=64).mean() == pytest.approx(1.5, abs=0.1)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_form_of_seed_works_in_qmc_quad(seed):
    first, second = rqmc.scipy.Sobol(2, rng=seed()), rqmc.scipy.Sobol(2, seed=seed())
    assert np.array_equal(first.random(4), second.random(4))
    result = integrate.qmc_quad(lambda x: x[0] * np.exp(x[1]), [0, 0], [1, 1], qrng=first.reset())
    assert abs(result.integral - (np.e - 1) / 2) < 1e-3 and 0 < result.standard_error < 1e-3


def test_scipys_other_habits():
    assert np.array_equal(
        rqmc.scipy.Sobol(3, rng=7).random_base2(4), rqmc.points(3, 16, 7, order="gray")
    )
    rng = np.random.default_rng(1)
    assert not np.array_equal(*(rqmc.scipy.Halton(2, rng=rng).random(2) for _ in range(2)))
    cov = [[1, 0.5], [0.5, 2]]
    normals = qmc.MultivariateNormalQMC([0, 0], cov, engine=rqmc.scipy.Sobol(2, rng=1)).random(4096)
    assert np.cov(normals.T) == pytest.approx(np.array(cov), abs=0.01)
    plain, better = (
        rqmc.scipy.Halton(3, rng=1, optimization=how).random(20) for how in (None, "random-cd")
    )
    assert rqmc.scipy.discrepancy(better) < qmc.discrepancy(plain)
    engine = rqmc.scipy.Sobol(2, bits=3)
    with pytest.warns(UserWarning, match="balanced"):
        engine.random(3)
    for bad in [
        lambda: engine.random_base2(2),
        lambda: engine.random(6),
        lambda: rqmc.scipy.Sobol(21202),
        lambda: rqmc.scipy.Sobol(-1),
    ]:
        with pytest.raises(ValueError):
            bad()


def test_numpy_is_the_only_dependency():
    code = """import sys, rqmc
rqmc.integrate(lambda x: x, 1, n=4)
print({"scipy", "matplotlib", "typing_extensions"} & set(sys.modules))"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
