"""Chains that do not mix, runs that come back from elsewhere, and fields that fit no grid."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import rqmc


def two_modes(mode: float) -> Callable[[Any, Any], Any]:
    """Metropolis on equal parts of two standard normals, at ±mode."""

    def log_density(x: Any) -> Any:
        return np.logaddexp(-0.5 * (x - mode) ** 2, -0.5 * (x + mode) ** 2)

    def update(x: Any, rng: Any) -> Any:
        y = x + rng.normal()
        return np.where(np.log(rng.uniform()) < log_density(y) - log_density(x), y, x)

    return update


@pytest.mark.parametrize("method", ["sobol", "mc"])
def test_a_chain_that_is_stuck_in_one_mode_warns(method: str) -> None:
    with pytest.warns(UserWarning, match="not mixed"):
        found = rqmc.chain(two_modes(6), 6.0, seed=1, method=method)
    assert found.mean > 5 and "not_mixed" in found.warning_codes


def test_each_replicate_takes_its_own_start() -> None:
    with pytest.warns(UserWarning, match="not mixed"):
        found = rqmc.chain(two_modes(20), [[-20], [20]], n=1024, seed=1, guards="values")
    assert np.allclose(found.replicate_means, [-20, 20] * 5, atol=0.5)
    for starts in (np.arange(4.0).reshape(4, 1), np.arange(8.0).reshape(4, 2)):
        still = rqmc.chain(lambda x, rng: x, starts, n=1024, replicates=4, guards="off")
        assert np.array_equal(still.mean, starts.mean(axis=0))
    with pytest.raises(ValueError, match="there are 11"):
        rqmc.chain(two_modes(1), np.zeros((11, 1)))


def test_a_chain_that_mixes_is_quiet_even_if_its_scouts_fail() -> None:
    def fragile(x: Any, rng: Any) -> Any:
        return np.sqrt(7 - rng.normal())

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for update in (two_modes(1), fragile):
            rqmc.chain(update, 0.0, seed=1, method="mc")
    assert not caught


def test_inputs_that_come_back_are_checked(tmp_path: Path) -> None:
    path = tmp_path / "model.toml"
    path.write_text("[inputs]\na = 'uniform(0, 1)'\nb = 'uniform(0, 1)'")
    design, other = (rqmc.sensitivity_design(rqmc.Model.load(path), 256, seed=k) for k in (1, 2))
    y = design.x @ [1, 2]
    for x in (design.x.round(5), {"b": design.x[:, 1], "a": design.x[:, 0]}):
        assert np.allclose(design.analyze(y, x=x).total, [0.2, 0.8], atol=0.005)
    for x in (other.x, design.x[::-1], design.x[:, ::-1]):
        with pytest.raises(ValueError, match="not the design's"):
            design.analyze(y, x=x)
    with pytest.raises(ValueError, match="no column for the inputs"):
        design.analyze(y, x={"p": design.x[:, 0], "q": design.x[:, 1]})


def test_samples_may_come_in_dakotas_blocks() -> None:
    a, b = np.hsplit(rqmc.points(6, 1024, seed=1), 2)
    x = np.vstack([a, b, *(np.where(np.arange(3) == j, a, b) for j in range(3))])
    with pytest.warns(UserWarning, match="no replicates"):
        found = rqmc.SensitivityDesign.from_salib(x).analyze(x @ [1, 2, 4])
    assert np.allclose(found.total, np.array([1, 4, 16]) / 21, atol=0.01)


def test_a_field_that_fits_no_grid_is_refused_after_few_covariances() -> None:
    distances = []

    def covariance(distance: float) -> float:
        distances.append(distance)
        return float((1 + distance / 1e5) * np.exp(-distance / 1e5))

    for law in ({"length": 1e6}, {"covariance": covariance}):
        with pytest.raises(ValueError, match="fits no periodic grid"):
            rqmc.GaussianField(grid=(33, 33), **law)
    # The largest grid has over a million distances.
    assert len(distances) < 10_000
