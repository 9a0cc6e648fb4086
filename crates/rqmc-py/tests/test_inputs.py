"""Engineers' inputs, failed runs and sensitivity from any runs, against SciPy and exact values."""

import pickle

import numpy as np
import pytest
import rqmc
from scipy import stats

P = np.linspace(0.001, 0.999, 41)
ISHIGAMI = [stats.uniform(-np.pi, 2 * np.pi)] * 3


def ishigami(x):
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def truncated(law, low, high):
    return law.ppf(law.cdf(low) + P * (law.cdf(high) - law.cdf(low)))


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("pert(100, 120, 200)", stats.beta(1.8, 4.2, 100, 100).ppf(P)),
        ("truncate(gumbel(1013, 558), 500, 3000)", truncated(stats.gumbel_r(1013, 558), 500, 3000)),
        ("truncate(poisson(4), low = 2)", truncated(stats.poisson(4), 1, np.inf)),
        ("215 + 6 * student_t(24)", stats.t(24, 215, 6).ppf(P)),
        ("(3 - exponential(rate = 2)) / 4", (3 - stats.expon(scale=0.5).isf(P)) / 4),
        (
            "lognormal(mean = 300, sd = 30)",
            stats.lognorm(np.log(1.01) ** 0.5, 0, 300 / 1.01**0.5).ppf(P),
        ),
        ("lognormal(sigma = 0.5, mu = 1)", stats.lognorm(0.5, 0, np.e).ppf(P)),
        ("gamma(mean = 6, sd = 3)", stats.gamma(4, 0, 1.5).ppf(P)),
        ("integer(2, 5)", stats.randint(2, 6).ppf(P)),
        ("choice(25, 10, 16)", np.quantile([10, 16, 25], P, method="inverted_cdf")),
        ("uniform(3, 3)", 3),
        ("2 * pi", 2 * np.pi),
    ],
)
def test_inputs_as_engineers_write_them(text, wanted):
    assert np.allclose(pickle.loads(pickle.dumps(rqmc.Distribution(text))).ppf(P), wanted, 1e-10, 0)


def test_named_parameters_and_a_likely_slip():
    load = rqmc.points(1, 2**14, 1, inputs=rqmc.Distribution("lognormal", mean=300, sd=30))
    assert [load.mean(), load.std()] == pytest.approx([300, 30], abs=0.02)
    with pytest.warns(rqmc.RQMCWarning, match="those of the logarithm"):
        rqmc.Distribution("lognormal(300, 30)")
    for text in [
        "exp(normal(0, 1))",
        "normal(0, 1)^2",
        "normal(0, 1) + uniform(0, 1)",
        "normal(mean = 1)",
    ]:
        with pytest.raises(ValueError):
            rqmc.Distribution(text)


def test_rank_correlations_are_spearmans_and_the_model_files():
    laws = [rqmc.Distribution("pert", 1, 2, 7), rqmc.Distribution("exponential", 2)]
    x = rqmc.points(None, 2**14, 1, inputs=rqmc.Correlated(laws, [[1, 0.6], [0.6, 1]], ranks=True))
    assert stats.spearmanr(x).statistic == pytest.approx(0.6, abs=1e-3)
    model = rqmc.Model.from_toml(
        "[inputs]\na = 'pert(1, 2, 7)'\nb = 'exponential(2)'\n[rank_correlations]\na.b = 0.6"
    )
    assert np.array_equal(rqmc.points(None, 2**14, 1, inputs=model), x)


def test_skipped_runs_are_counted_with_their_inputs():
    def f(x):
        return np.where(x[:, 0] > 0.75, np.nan, x[:, 0])

    with pytest.warns(rqmc.RQMCWarning, match="640 of 2560 runs failed.*conditional on success"):
        run = rqmc.integrate(f, 2, 256, seed=1, on_failure="skip", keep=True)
    assert run.mean == pytest.approx(0.375, abs=1e-3) and run.skipped == 640
    assert run.skipped_inputs.shape == (640, 2) and (run.skipped_inputs[:, 0] > 0.75).all()
    assert np.isnan(run.outcomes.values).sum() == 640
    assert run.outcomes.quantile(0.5).value == pytest.approx(0.375, abs=0.01)
    with pytest.warns(rqmc.RQMCWarning, match="conditional on success"):
        assert rqmc.sensitivity(f, 2, 256, seed=1, on_failure="skip").total.tolist() == [1, 0]


def test_a_design_gives_the_indices_of_a_direct_run():
    design = rqmc.sensitivity_design(ISHIGAMI, n=1024, seed=7, second_order=True)
    y = ishigami(design.x)
    found = pickle.loads(pickle.dumps(design)).analyze(y)
    direct = rqmc.sensitivity(ishigami, inputs=ISHIGAMI, n=1024, seed=7, second_order=True)
    assert design.x.shape == (10 * 1024 * 8, 3) and found.evaluations == direct.evaluations
    for key in ["first_order", "total", "second_order"]:
        assert np.allclose(getattr(found, key), getattr(direct, key), 0, 1e-12, equal_nan=True)
    assert np.allclose(found.first_order, [0.3139, 0.4424, 0], 0, 0.01)
    assert np.allclose(found.second_order[[0, 0, 2], [1, 2, 1]], [0, 0.2437, 0], 0, 0.01)
    y[5] = np.nan
    with pytest.raises(ValueError, match="the first is row 5"):
        design.analyze(y)
    with pytest.raises(ValueError, match="a row for each"):
        design.analyze(y[1:])


def test_correlated_inputs_have_full_and_independent_indices():
    # For a sum of normals, both follow from the covariance and its inverse.
    matrix, slopes = (
        np.array([[1, 0.5, 0, -0.3], [0.5, 1, 0, 0], [0, 0, 1, 0], [-0.3, 0, 0, 1]]),
        np.arange(1, 5),
    )
    inputs, variance = rqmc.Correlated([stats.norm()] * 4, matrix), slopes @ matrix @ slopes
    found = rqmc.sensitivity(lambda x: x @ slopes, inputs=inputs, n=4096, seed=1)
    assert np.allclose(found.full_first_order, (matrix @ slopes) ** 2 / variance, 0, 0.003)
    assert np.allclose(
        found.independent_total, slopes**2 / np.diag(np.linalg.inv(matrix)) / variance, 0, 0.003
    )
    assert found.evaluations <= 10 * 4096 * (6 + 6)


@pytest.mark.parametrize("second_order", [False, True])
def test_saltellis_samples_in_salibs_order(second_order):
    pairs = rqmc.points(None, 4096, 1, inputs=ISHIGAMI * 2)
    a, b, own = pairs[:, :3], pairs[:, 3:], np.eye(3, dtype=bool)
    runs = [
        a,
        *(np.where(j, b, a) for j in own),
        *(np.where(j, a, b) for j in own if second_order),
        b,
    ]
    x = np.stack(runs, axis=1).reshape(-1, 3)
    with pytest.warns(rqmc.RQMCWarning, match="no replicates"):
        found = rqmc.SensitivityDesign.from_salib(x).analyze(ishigami(x))
    assert np.allclose(found.total, [0.5576, 0.4424, 0.2437], 0, 0.01)
    assert (found.second_order is not None) == second_order
    with pytest.raises(ValueError, match="not Saltelli's"):
        rqmc.SensitivityDesign.from_salib(np.roll(x, 1, axis=0)).analyze(ishigami(x))
