"""Outputs with names, and how messages name any output."""

import importlib.metadata
import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rqmc


def named(x):
    return {"product": x[:, 0] * x[:, 1], "powers": x[:, :1] ** [1, 2, 3]}


def side_by_side(x):
    return np.column_stack(list(named(x).values()))


def test_a_name_picks_the_figures_of_its_columns():
    found = rqmc.integrate(named, 2, 1024, seed=7, keep=True)
    plain = rqmc.integrate(side_by_side, 2, 1024, seed=7, keep=True)
    for estimate in found, pickle.loads(pickle.dumps(found)):
        assert estimate.names == ("product", "powers") and str(estimate).startswith("product: 0.2")
        assert estimate["product"].interval == tuple(end[0] for end in plain.interval)
        assert np.array_equal(estimate["powers"].replicate_means, plain.replicate_means[:, 1:])
        assert np.allclose(estimate["powers"].mean, [1 / 2, 1 / 3, 1 / 4], atol=1e-5)
        medians = estimate["powers"].outcomes.quantile(0.5).value
        assert np.array_equal(medians, plain.outcomes.quantile(0.5).value[1:])
    with pytest.raises(KeyError, match="product, powers"):
        found["price"]
    with pytest.raises(KeyError, match="no names"):
        plain["product"]


def test_every_estimator_keeps_the_names():
    def model(rng):
        z = rng.normal()
        return {"square": z * z, "z": z}

    def script(rng):
        return {"mean": rng.random(256).mean(), "pair": [1 + rng.random(256).mean()] * 2}

    assert rqmc.simulate(model, seed=7)["square"].mean == pytest.approx(1, abs=1e-3)
    assert rqmc.simulate(model, seed=7, vectorized=False)["z"].mean == pytest.approx(0, abs=1e-3)
    with ThreadPoolExecutor(2) as pool:
        repeated = rqmc.repeat(script, 256, seed=7, executor=pool)
    assert repeated["pair"].mean == pytest.approx([1.5, 1.5], abs=1e-3)
    assert np.array_equal(repeated.interval, rqmc.repeat(script, 256, seed=7).interval)
    assert rqmc.sensitivity(named, 2, seed=7)["product"].total == pytest.approx(
        [4 / 7] * 2, abs=1e-3
    )
    borehole = rqmc.integrate(rqmc.Model("borehole"), n=64, seed=7)
    assert borehole[borehole.names[0]].interval == borehole.interval
    wave = rqmc.integrate(lambda x: {"wave": np.exp(1j * x[:, 0])}, 1, seed=7)
    assert wave["wave"].mean == pytest.approx((np.exp(1j) - 1) / 1j)


def test_combine_and_controls_go_by_name():
    def f(x):
        return {"above": x[:, 0] ** 2, "below": x[:, 0], "control": np.exp(x[:, 0])}

    def ratio(means):
        assert list(means) == ["above", "below"]
        return {"ratio": means["above"] / means["below"]}

    found = rqmc.integrate(f, 1, 256, 20, seed=7, controls=[np.e - 1], combine=ratio)
    assert found["ratio"].mean == pytest.approx(2 / 3, abs=1e-5)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: {},
        lambda x: {1: x[:, 0]},
        lambda x: {"a": 1.0},
        lambda x: {"a": x[:, 0].astype(str)},
        lambda x: {"a" if len(x) < 9 else "b": x[:, 0]},
        lambda x: {"a": x[:, 0]} if len(x) < 9 else x[:, 0],
        lambda x: {"a": x[:, 0]} if len(x) > 9 else x[:, 0],
    ],
)
def test_outputs_that_cannot_be_told_apart_are_refused(f):
    with pytest.raises(rqmc.RQMCError):
        rqmc.integrate(f, 2, 64)


def test_the_order_of_a_dict_may_change():
    def f(x):
        both = [("a", x[:, 0]), ("b", 2 + x[:, 0])]
        return dict(both if len(x) < 9 else both[::-1])

    assert rqmc.integrate(f, 1, seed=7).mean == pytest.approx([0.5, 2.5])


def test_the_version_is_the_distributions():
    assert rqmc.__version__ == importlib.metadata.version("rqmc")


def with_one_entry(x, shape, index, value):
    """Uniform outputs of this shape, but for one that has this value everywhere."""
    values = np.ones((len(x), *shape)) * x[:, 0].reshape(-1, *[1] * len(shape))
    values[(slice(None), *index)] = value
    return values


# A function with one special output, and the name that Python has for that one.
SPECIAL_OUTPUTS = [
    (lambda x, value: with_one_entry(x, (), (), value), "the output"),
    (lambda x, value: with_one_entry(x, (3,), (1,), value), "output 1"),
    (lambda x, value: with_one_entry(x, (2, 3), (1, 1), value), "output (1, 1)"),
    (lambda x, value: {"a": x[:, 0], "b": with_one_entry(x, (), (), value)}, "output 'b'"),
    (lambda x, value: {"a": x[:, 0], "b": with_one_entry(x, (3,), (2,), value)}, "output 'b'[2]"),
]


@pytest.mark.parametrize(("f", "name"), SPECIAL_OUTPUTS)
def test_messages_name_an_output_as_python_does(f, name):
    with pytest.warns(rqmc.RQMCWarning, match=re.escape(f"same mean for {name}, as")):
        estimate = rqmc.integrate(lambda x: f(x, 2.0), 2, 64, seed=7, keep=True)
        again = pickle.loads(pickle.dumps(estimate)).outcomes.mean()
    assert again.warnings == estimate.warnings and type(estimate.warnings[0]) is str
    with pytest.warns(rqmc.RQMCWarning, match=re.escape(f"{name} has zero variance")):
        rqmc.sensitivity(lambda x: f(x, 2.0), 2, 64, seed=7)
    for estimator in (rqmc.integrate, rqmc.sensitivity, rqmc.bayesian):
        with pytest.raises(rqmc.RQMCError, match=re.escape(f"{name} of the integrand is NaN")):
            estimator(lambda x: f(x, np.nan), 2, 64, seed=7)


def test_messages_name_complex_parts_functions_of_means_and_a_models_outputs(tmp_path):
    def odd(x):
        return {"top": x[:, 0], "bottom": x[:, 1] - 0.5}

    with pytest.warns(rqmc.RQMCWarning, match=re.escape("for output 1 (imaginary part),")):
        rqmc.integrate(lambda x: x + 1j * x * [1, 0], 2, 64, seed=7)
    with pytest.warns(rqmc.RQMCWarning, match="output 'ratio' has as its denominator mean 'bot"):
        rqmc.integrate(odd, 2, 64, seed=7, combine=lambda m: {"ratio": m["top"] / m["bottom"]})
    path = tmp_path / "model.toml"
    path.write_text('[inputs]\nx = "uniform(0, 1)"\n[outputs]\nlive = "x"\ndead = "x > 2"\n')
    with pytest.warns(rqmc.RQMCWarning, match="same mean for output 'dead',"):
        rqmc.integrate(rqmc.Model.load(path), n=64, seed=7)
