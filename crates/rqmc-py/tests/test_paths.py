"""Model files with vectors, paths and recurrences, against NumPy."""

import pickle

import numpy as np
import pytest
import rqmc
from scipy import stats

TEXT = """
[inputs]
z = { each = "normal(0, 1)", count = 3 }
W = "brownian(steps = 8, time = 2)"

[outputs]
high = "max(100 * exp(0.2 * W))"
fund = { start = 100, next = "fund * (1.05 + 0.1 * z) - 5" }
"""


def test_a_model_equals_the_same_in_numpy():
    model = rqmc.Model.from_toml(TEXT)
    assert model.inputs[2:4] == ("z[3]", "W[1]") and model.coordinates[3] == "W[component 1]"
    assert model.outputs == ("high", "fund[1]", "fund[2]", "fund[3]")
    x = rqmc.points(model.dim, 256, seed=1)
    z = stats.norm.ppf(x[:, :3])
    path = rqmc.brownian(x[:, 3:], np.arange(1, 9) / 4, construction="pca")
    assert np.allclose(rqmc.points(None, 256, seed=1, inputs=model), np.hstack([z, path]))
    wanted = [100 * np.exp(0.2 * path).max(axis=1)]
    fund = 100
    for step in z.T:
        fund = fund * (1.05 + 0.1 * step) - 5
        wanted.append(fund)
    assert np.allclose(pickle.loads(pickle.dumps(model))(x), np.transpose(wanted), rtol=1e-12)


def test_a_vector_output_is_found_whole_and_by_entry():
    model = rqmc.Model.from_toml(TEXT)
    found = rqmc.integrate(model, n=1024, seed=1, keep=True)
    assert found.mean.shape == (4,)
    assert np.allclose(found["fund"].mean, 100, atol=0.02)
    assert found["fund[2]"].mean == found["fund"].mean[1]
    assert found["fund"].outcomes.values.shape == (10, 1024, 3)
    assert rqmc.sensitivity(model, n=64, seed=1)["fund"].total.shape == (3, 11)


def test_correlated_paths_have_no_sensitivity_indices():
    text = "inputs = { W = 'brownian(2)', B = 'brownian(2)' }\ncorrelations.W.B = 0.5"
    with pytest.raises(rqmc.RQMCError, match="declare independent paths"):
        rqmc.sensitivity_design(rqmc.Model.from_toml(text))


def test_a_path_at_the_edge_of_the_cube_is_refused():
    model = rqmc.Model.from_toml("inputs.W = 'brownian(4)'")
    with pytest.raises(rqmc.RQMCError, match="randomize the points"):
        rqmc.points(None, 4, randomize="none", inputs=model)
