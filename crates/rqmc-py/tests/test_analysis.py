import pickle

import matplotlib
import numpy as np
import pytest
import rqmc
from scipy import stats

matplotlib.use("Agg")


def ishigami(x):
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def test_sobol_indices():
    angle = stats.uniform(-np.pi, 2 * np.pi)
    found = rqmc.sensitivity(
        ishigami, 3, inputs=angle, n=2**13, groups=[[0, 2]], interactions=2, seed=1
    )
    assert found.first_order == pytest.approx([0.3139, 0.4424, 0], abs=0.01)
    assert found.total == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.01)
    assert found.estimates["group_closed"].mean == pytest.approx([0.5576], abs=0.01)
    assert found.superposition_dimension[0] == (2, (2, 2))
    assert len(pickle.loads(pickle.dumps(found)).plot().patches) == 6
    with pytest.warns(rqmc.RQMCWarning, match="output 0 has zero variance"):
        mixed = rqmc.sensitivity(
            lambda x: np.column_stack([0 * x[:, 0], x[:, 1]]), 2, n=256, seed=1
        )
    assert np.isnan(mixed.total[0]).all() and mixed.total[1] == pytest.approx([0, 1])


def test_compare():
    found = rqmc.compare(
        lambda x: np.exp(x[:, 0]), 1, methods=["mc", {"randomize": "nus"}], max_n=2**11, seed=1
    )
    assert [trial.rate for trial in found.methods.values()] == pytest.approx([-1, -3], abs=0.25)
    assert found.best == "sobol, nus" and not found.ties and len(found.plot().lines) == 5
    assert len(rqmc.integrate(ishigami, 3, n=64, seed=1).plot().lines) == 2


def test_quality_measures():
    x = rqmc.points(3, 64, randomize="none")
    assert rqmc.discrepancy(np.asfortranarray(x)) == pytest.approx(stats.qmc.discrepancy(x) ** 0.5)
    assert rqmc.discrepancy(x, "star") == 0.0786895751953125
    assert [rqmc.t_value(10, 1024), rqmc.t_value(5, 1024, [3, 4])] == [6, 3]
    lattice = rqmc.search_lattice(6, 1021, [j**-2 for j in range(1, 7)])
    assert lattice.vector == (1, 374, 421, 220, 287, 462)
    assert rqmc.points(6, 1021, params=lattice.params, randomize="none")[1] * 1021 == pytest.approx(
        lattice.vector
    )
    for bad in [
        lambda: rqmc.discrepancy([[2.0]]),
        lambda: rqmc.discrepancy(np.empty((3, 0))),
        lambda: rqmc.t_value(2, 100),
        lambda: rqmc.search_lattice(2, 100),
    ]:
        with pytest.raises(ValueError):
            bad()


def test_probabilities_and_paths():
    assert rqmc.normal_probability([[1, 0.5], [0.5, 1]], upper=0, seed=1).mean == pytest.approx(
        1 / 3
    )
    assert rqmc.normal_probability(np.eye(2), upper=[0.25, 1]).mean == pytest.approx(0.5037184216)
    assert rqmc.normal_probability(1, lower=-1, df=1, seed=1).mean == pytest.approx(0.75)
    with pytest.raises(ValueError, match="covariance"):
        rqmc.normal_probability([[1, 2], [2, 1]])
    times, cov = np.array([0.5, 1, 3]), np.array([[1, 0.5], [0.5, 2]])
    for construction in ["steps", "bridge", "pca"]:
        paths = rqmc.brownian(rqmc.points(6, 2**14, 1), times, construction=construction, cov=cov)
        assert np.cov(paths.reshape(-1, 6).T) == pytest.approx(
            np.kron(np.minimum.outer(times, times), cov), abs=0.01
        )
