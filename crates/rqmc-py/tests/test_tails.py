"""Far quantiles and shortfalls, against SciPy."""

import json
import pickle
import subprocess

import numpy as np
import pytest
import rqmc
from programs import PROGRAM
from scipy import stats

NORMAL = rqmc.Distribution("normal", 0, 1)
# A small run whose intervals should nearly never miss.
QUICK = {"n": 1024, "seed": 7, "level": 0.999}


def normal_tail(p):
    p = np.asarray(p)
    quantile = stats.norm.ppf(p)
    return quantile, stats.norm.pdf(quantile) / np.where(p < 0.5, -p, 1 - p)


def check(far, exact, width):
    for figure, value in zip((far.quantile, far.shortfall), exact, strict=True):
        low, high = figure.interval
        assert np.shape(figure.value) == np.shape(value)
        assert np.all((low <= value) & (value <= high) & (high - low <= width * np.abs(value)))


def test_the_tail_of_a_distribution_and_its_cost():
    rows = []

    def loss(x):
        rows.append(len(x))
        return x.sum(axis=1)

    far = rqmc.tail(loss, 0.999, inputs=[stats.gamma(2), stats.gamma(3)], seed=7, level=0.999)
    quantile = stats.gamma(5).ppf(0.999)
    check(far, (quantile, 5 * stats.gamma(6).sf(quantile) / 0.001), 0.005)
    assert isinstance(far.shortfall.value, float)
    assert (far.evaluations, far.warnings) == (sum(rows), ())
    assert str(far) == f"quantile   {far.quantile}\nshortfall  {far.shortfall}"


def test_several_probabilities_and_named_outputs():
    def losses(z):
        return {"sum": 0.6 * z[:, 0] + 0.8 * z[:, 1], "each": z * [2, 3]}

    p = [0.0001, 0.99, 0.9999]
    far = pickle.loads(pickle.dumps(rqmc.tail(losses, p, 2, inputs=NORMAL, **QUICK)))
    check(far["sum"], normal_tail(p), 0.01)
    check(far["each"], [np.outer(figure, [2, 3]) for figure in normal_tail(p)], 0.01)


def test_a_simulation():
    far = rqmc.tail(lambda rng: 0.6 * rng.normal() - 0.8 * rng.normal(), 0.999, **QUICK)
    check(far, normal_tail(0.999), 0.005)


def test_a_count_has_an_exact_quantile():
    law = stats.binom(12, 0.05)
    far = rqmc.tail(lambda x: (x < 0.05).sum(axis=1), 0.999, 12, seed=7, level=0.999)
    quantile = law.ppf(0.999)
    check(far, (quantile, quantile + law.sf(np.arange(quantile, 12)).sum() / 0.001), 0.05)


def test_a_warning_names_its_output():
    def losses(x):
        return {"light": x[:, 0], "heavy": 1 / (1 - x[:, 1])}

    with pytest.warns(rqmc.RQMCWarning, match="heavy'? is so heavy"):
        far = rqmc.tail(losses, 0.999, 2, **QUICK)
    assert "mean_may_not_exist" in far.warning_codes


def test_the_program_gives_the_same_bits(tmp_path):
    text = "[inputs]\na = 'gamma(2, 1)'\nb = 'normal(0, 1)'\n[outputs]\ny = 'a * exp(b)'\nz = 'b'\n"
    (tmp_path / "m.toml").write_text(text)
    flags = "--quantiles 0.001,0.999 --shortfall 0.001,0.999 --adapt -n 256 --seed 7 --json"
    command = [PROGRAM, "summarize", tmp_path / "m.toml", *flags.split()]
    report = json.loads(subprocess.check_output(command))
    far = rqmc.tail(rqmc.Model.from_toml(text), [0.001, 0.999], n=256, seed=7)
    assert far.evaluations == report["far_tails"]["evaluations"]
    for result in report["results"]:
        own = far[result["name"]]
        for key, figure in [("quantiles", own.quantile), ("shortfalls", own.shortfall)]:
            found = [[each["estimate"], *each["interval"]] for each in result[key]]
            assert found == np.column_stack([figure.value, *figure.interval]).tolist()


@pytest.mark.parametrize("p", [0, 1, 99.9, np.nan, [], "0.99", 1e-13])
def test_a_bad_probability_is_refused_before_any_run(p):
    with pytest.raises(rqmc.RQMCError, match="probability|real numbers"):
        rqmc.tail(lambda x: pytest.fail("it was run"), p, 2)
