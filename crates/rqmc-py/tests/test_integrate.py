import math
import pickle
import signal
import subprocess
import threading
import time
import tracemalloc

import numpy as np
import pytest
import rqmc
from programs import PROGRAM
from scipy import stats


def near(estimate, exact):
    return np.all(np.abs(estimate.mean - np.array(exact)) <= 5 * estimate.std_error + 1e-12)


def product(x):
    return x[:, 0] * np.exp(x[:, 1])


@pytest.mark.parametrize("method", ["sobol", "halton", "faure", "lattice", "korobov", "lhs", "mc"])
def test_a_seed_gives_the_points_of_the_program(method):
    n = 81 if method == "faure" else 64
    arguments = f"points --dim 3 -n {n} --replicates 2 --seed 7 --method {method}".split()
    rows = subprocess.check_output([PROGRAM, *arguments], text=True).splitlines()
    theirs = np.loadtxt(rows, delimiter=",", skiprows=1)[:, 2:].reshape(2, n, 3)
    assert np.array_equal(rqmc.points(3, n, seed=7, method=method, replicates=2), theirs)


def test_integrate_averages_those_very_points():
    for options in [
        {},
        {"method": "halton"},
        {"method": "lattice", "baker": True},
        {"method": "lhs"},
        {"interlace": 2},
        {"randomize": "nus"},
    ]:
        estimate = rqmc.integrate(product, 2, n=2**15, replicates=3, seed=7, **options)
        means = [
            math.fsum(product(x)) / 2**15 for x in rqmc.points(2, 2**15, 7, replicates=3, **options)
        ]
        assert estimate.replicate_means.tolist() == means


def test_outputs_inputs_and_intervals():
    both = rqmc.integrate(lambda x: np.column_stack([x[:, 0], x[:, 1] ** 2]), 2, seed=1)
    assert near(both, [1 / 2, 1 / 3]) and both.interval[0].shape == (2,)
    inputs = [
        stats.norm(3, 2),
        stats.gamma(2.5, scale=4),
        rqmc.Distribution("beta", 2, 5),
        stats.poisson(4),
    ]
    assert near(rqmc.integrate(lambda x: x, inputs=inputs, n=2**10, seed=1), [3, 10, 2 / 7, 4])
    eight = rqmc.integrate(product, 2, n=64, replicates=8, seed=1)
    assert (eight.interval[1] - eight.mean) / eight.std_error == pytest.approx(2.364624252)
    for interval in ["percentile", "bootstrap-t", "median", "bernstein", "betting"]:
        bounds = (0, 3) if interval.startswith("be") else None
        low, high = rqmc.integrate(
            product, 2, 16, 200, 1, interval=interval, bounds=bounds, level=0.999
        ).interval
        assert low < (math.e - 1) / 2 < high


def test_tolerances_and_warnings():
    seen = []
    met = rqmc.integrate(product, 2, abs_tol=1e-7, seed=1, progress=lambda *pair: seen.append(pair))
    assert met.interval[1] - met.mean <= 1e-7 and seen[-1] == (10 * met.n, 10 * met.n)
    with pytest.warns(rqmc.RQMCWarning, match="tolerance is not met"):
        assert rqmc.integrate(product, 2, rel_tol=1e-14, max_n=2**11, seed=1).missed_tolerance
    with pytest.warns(rqmc.RQMCWarning, match="512 or 1024") as caught:
        rqmc.points(2, 1000)
    assert caught[0].filename == __file__
    with pytest.warns(rqmc.RQMCWarning, match="not randomized"):
        assert rqmc.integrate(product, 2, randomize="none").interval is None
    with pytest.warns(rqmc.RQMCWarning, match="same mean"):
        assert rqmc.integrate(lambda x: np.full(len(x), -2), 1).mean == -2


@pytest.mark.parametrize(
    ("f", "words"),
    [
        (lambda x: math.exp(x[0] + x[1]), "must return the shape"),
        (lambda x: np.exp(x[0] + x[1]), r"shape \(2,\)"),
        (lambda x: x.sum(), r"shape \(\)"),
        (lambda x: x.T, "shape"),
        (lambda x: x[:5, 0], r"shape \(5,\) for 64"),
        (lambda x: None, "real numbers"),
        (lambda x: np.ma.masked_less(x[:, 0], 0.5), "masked"),
        (
            lambda x: np.where(x[:, 0] > x[:, 1], np.nan, 1),
            r"NaN at index \d+ of replicate 0, the point",
        ),
    ],
)
def test_bad_values_say_what_was_expected(f, words):
    with pytest.raises(ValueError, match=words):
        rqmc.integrate(f, 2, n=64, seed=1)


@pytest.mark.parametrize(
    "arguments",
    [
        {"dim": 0},
        {"dim": 21202},
        {"n": -1},
        {"n": 2.5},
        {"n": 0},
        {"seed": -1},
        {"level": 95},
        {"replicates": 0},
        {"method": "sobel"},
        {"base": 3},
        {"interval": "betting"},
        {"start": 2**64 - 1},
        {"inputs": [stats.norm()]},
        {"inputs": stats.gamma(-1)},
        {"params": "no\nformat"},
    ],
)
def test_bad_arguments_are_value_errors(arguments):
    with pytest.raises(ValueError):
        rqmc.integrate(**{"f": product, "dim": 2, **arguments})


@pytest.mark.parametrize("run", [rqmc.integrate, rqmc.sensitivity, rqmc.compare])
def test_the_users_exception_passes_through(run):
    own = KeyError("mine")

    def late(x):
        if len(x) > 7:
            raise own
        return x[:, 0]

    with pytest.raises(KeyError) as caught:
        run(late, 2)
    assert caught.value is own


@pytest.mark.parametrize(
    "work",
    [
        lambda: rqmc.integrate(product, 2, n=2**40),
        lambda: rqmc.sensitivity(product, 2, n=2**40),
        lambda: rqmc.normal_probability(np.eye(3) + 1, upper=0, n=2**40),
    ],
)
def test_ctrl_c_stops_work_that_would_take_days(work):
    # A background job starts with the signal ignored, and Python would leave it so.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The thread can only run if the GIL is let go.
    threading.Thread(target=lambda: (time.sleep(0.2), signal.raise_signal(signal.SIGINT))).start()
    with pytest.raises(KeyboardInterrupt):
        work()


def test_memory_does_not_grow_with_n():
    peaks = []
    for n in (2**15, 2**21):
        tracemalloc.start()
        rqmc.integrate(product, 2, n=n, replicates=2, seed=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_results_pickle_and_show_themselves(capsys):
    estimate = rqmc.integrate(product, 2, n=256, seed=np.random.default_rng(1), progress=True)
    assert "100%" in capsys.readouterr().err
    again = pickle.loads(pickle.dumps(rqmc.integrate(product, 2, n=256, seed=estimate.seed)))
    assert (
        repr(again) == repr(estimate) and "±" in str(again) and again.interval == estimate.interval
    )


def test_a_result_says_what_it_cost_and_what_is_wrong():
    rows = []

    def counted(x):
        rows.append(len(x))
        return np.exp(x[:, 0] * x[:, 1])

    with pytest.warns(rqmc.RQMCWarning, match="not a balanced size"):
        estimate = rqmc.integrate(counted, 2, 1000, seed=1)
    assert estimate.evaluations == sum(rows) > 10_000
    assert estimate.warning_codes == ("unbalanced_size",)
