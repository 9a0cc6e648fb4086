"""No costly run is lost or made twice."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import rqmc
from programs import PROGRAM
from scipy import stats

pytestmark = pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")


def peak(x):
    return 0.9 - np.exp(-40 * ((x - 0.4) ** 2).sum(axis=1))


def payoff(rng):
    # The third draw has no coordinate, so its values depend on the batches.
    return rng.normal(size=2).sum(axis=1) ** 2 + rng.normal()


class Counted:
    """A function that logs its rows to a file, and may be interrupted after some of them."""

    def __init__(self, f, log):
        self.f, self.log = f, log
        log.write_bytes(b"")

    def __call__(self, x):
        limit = int(os.environ.get("ROWS_BEFORE_CTRL_C", 2**62))
        if self.rows() >= limit:
            raise KeyboardInterrupt
        with self.log.open("ab") as file:
            file.write(b"." * getattr(x, "runs", len(x) if isinstance(x, np.ndarray) else 1))
        return self.f(x)

    def rows(self):
        return self.log.stat().st_size


def figures(result):
    if isinstance(result, rqmc.Analysis):
        result = result.estimates["total"]
    return np.array(result.interval).tolist(), result.evaluations, result.warning_codes


CALLS = {
    "integrate": (peak, lambda f, **k: rqmc.integrate(f, 3, 1024, inputs=stats.beta(2, 3), **k)),
    "tolerance": (peak, lambda f, **k: rqmc.integrate(f, 3, abs_tol=3e-5, **k)),
    "adapt": (lambda x: 0.9 - peak(x), lambda f, **k: rqmc.integrate(f, 3, 512, adapt=True, **k)),
    "probability": (peak, lambda f, **k: rqmc.probability(f, 3, 512, **k)),
    "sensitivity": (peak, lambda f, **k: rqmc.sensitivity(f, 3, 256, **k)),
    "simulate": (payoff, lambda f, **k: rqmc.simulate(f, 2**15, 3, dim=2, **k)),
    "one by one": (
        lambda r: r.normal() ** 2,
        lambda f, **k: rqmc.simulate(f, 256, vectorized=False, **k),
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_ctrl_c_loses_nothing_and_a_finished_call_makes_no_run(name, tmp_path, monkeypatch):
    function, call = CALLS[name]
    f = Counted(function, tmp_path / "log")
    whole = call(f, seed=7)
    total = f.rows()
    f.log.write_bytes(b"")
    # The first of these falls among the pilots, where there are any.
    for seed, share in [(7, 0.3), (None, 0.5), (None, 0.7)]:
        monkeypatch.setenv("ROWS_BEFORE_CTRL_C", str(int(share * total)))
        with pytest.raises(KeyboardInterrupt):
            call(f, seed=seed, checkpoint=tmp_path / "c")
    monkeypatch.delenv("ROWS_BEFORE_CTRL_C")
    assert figures(call(f, checkpoint=tmp_path / "c")) == figures(whole)
    # Only a model of single runs can be interrupted within a batch, here one of up to 256.
    made = f.rows()
    assert total <= made <= total + 3 * 256 * (name == "one by one")
    assert figures(call(f, checkpoint=tmp_path / "c")) == figures(whole) and f.rows() == made


def test_a_function_that_counts_its_own_calls_is_still_known(tmp_path):
    rows = []

    def f(x):
        rows.append(len(x))
        return peak(x)

    made = rqmc.integrate(f, 3, 64, checkpoint=tmp_path / "c").evaluations
    for _ in range(2):
        assert rqmc.integrate(f, 3, 64, checkpoint=tmp_path / "c").evaluations == sum(rows) == made


def test_other_calls_reuse_the_runs_that_they_share(tmp_path):
    f, path = Counted(peak, tmp_path / "log"), tmp_path / "c"
    rqmc.integrate(f, 3, 256, seed=7, guards="values", checkpoint=path)
    before = f.rows()
    kept = rqmc.integrate(f, 3, 128, guards="values", keep=True, checkpoint=path)
    assert f.rows() == before and kept.outcomes.values.shape == (10, 128)
    with ThreadPoolExecutor(2) as pool:
        analysis = rqmc.sensitivity(f, 3, 256, guards="off", checkpoint=path, executor=pool)
    # One of the five runs at each point is known, and the pilot has 64.
    assert f.rows() - before == 4 * 2560 + 64
    assert np.array_equal(analysis.total, rqmc.sensitivity(peak, 3, 256, seed=7).total)


def test_short_batches_change_neither_the_shape_nor_the_rounding(tmp_path):
    weights = np.random.default_rng(7).normal(size=(40, 1))

    def f(x):
        return np.sin(x @ weights).squeeze()

    calls = []

    def slow(x):
        # Its trial is so slow that the next batch is a single row.
        time.sleep(0 if calls else 5.1)
        calls.append(len(x))
        return x[:, :1].squeeze()

    for name, function, n in [("fast", f, 4096), ("slow", slow, 4)]:
        kept = rqmc.integrate(function, 40, n, seed=7, keep=True, checkpoint=tmp_path / name)
        plain = rqmc.integrate(function, 40, n, seed=7, keep=True)
        assert np.array_equal(kept.outcomes.values, plain.outcomes.values)
    assert 1 in calls


def test_skipped_runs_are_still_listed_after_a_resume(tmp_path):
    def f(x):
        return np.where(x[:, 0] > 0.9, np.nan, x[:, 1])

    whole = rqmc.integrate(f, 2, 64, seed=7, on_failure="skip")
    for _ in range(2):
        found = rqmc.integrate(f, 2, 64, seed=7, on_failure="skip", checkpoint=tmp_path / "c")
        assert np.array_equal(found.skipped_inputs, whole.skipped_inputs)
        assert found.outcomes is None and found.skipped == len(whole.skipped_inputs) > 0


STRIKE = 0.5


def call_option(x):
    return np.maximum(x[:, 0] - STRIKE, 0) + x[:, 1]


def test_another_function_is_refused_and_the_file_stays(tmp_path, monkeypatch):
    path = tmp_path / "c"
    rqmc.integrate(call_option, 2, 64, seed=7, checkpoint=path)
    stored = path.read_bytes()

    def refusal(*arguments, **keywords):
        with pytest.raises(rqmc.RQMCError) as caught:
            rqmc.integrate(*arguments, n=64, checkpoint=path, **keywords)
        assert path.read_bytes() == stored
        return caught.value.code

    codes = [
        refusal(lambda x: x[:, 0], 2),
        refusal(call_option, 3),
        refusal(call_option, 2, inputs=stats.norm()),
        refusal(call_option, 2, seed=8),
        refusal(rqmc.Model.from_formula("x1 + x2")),
    ]
    monkeypatch.setitem(globals(), "STRIKE", 0.25)
    assert {*codes, refusal(call_option, 2)} == {"checkpoint_refused"}
    # Other code that gives the same values may go on.
    same = rqmc.integrate(lambda x: x[:, 1] + np.clip(x[:, 0] - 0.5, 0, 1), 2, 64, checkpoint=path)
    assert same.seed == 7 and same.warning_codes == ()


def test_a_function_that_failed_before_any_run_can_be_replaced(tmp_path):
    def broken(x):
        return x[:, 0] if len(x) == 5 else 1 / 0

    with pytest.raises(ZeroDivisionError):
        rqmc.integrate(broken, 1, 64, checkpoint=tmp_path / "c")
    assert rqmc.integrate(call_option, 2, 64, checkpoint=tmp_path / "c").mean > 0.6


def test_a_change_that_the_trial_rows_cannot_show_is_named(tmp_path):
    def beyond(limit):
        return rqmc.integrate(lambda x: x[:, 0] > limit, 1, 1024, checkpoint=tmp_path / "c")

    assert (
        "function_may_have_changed" not in beyond(0.99).warning_codes + beyond(0.99).warning_codes
    )
    assert "function_may_have_changed" in beyond(0.995).warning_codes


def test_a_bad_path_or_option_is_refused_before_the_first_run(tmp_path):
    def never(x):
        pytest.fail("the function was run")

    with pytest.raises(OSError) as caught:
        rqmc.integrate(never, 1, checkpoint=tmp_path / "missing" / "c")
    assert caught.value.code == "unwritable_file"
    with pytest.raises(rqmc.RQMCError):
        rqmc.probability(never, 1, level=2, checkpoint=tmp_path / "c")
    assert not list(tmp_path.iterdir())


SCRIPT = """
import sys, time, numpy as np, rqmc

def slow(x):
    time.sleep(2e-4 * len(x))
    with open("log", "ab") as log:
        log.write(b"." * len(x))
    return np.exp(-40 * ((x - 0.4) ** 2).sum(axis=1))

print("ready", flush=True)
print(rqmc.integrate(slow, 2, 512, seed=7, adapt=True, checkpoint=sys.argv[1] or None).interval)
"""


def test_a_process_that_is_killed_at_random_moments_ends_with_the_same_bits(tmp_path):
    def start(checkpoint):
        command = [sys.executable, "-c", SCRIPT, checkpoint]
        quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
        process = subprocess.Popen(command, cwd=tmp_path, **quiet)
        assert process.stdout.readline() == "ready\n"
        return process

    log = tmp_path / "log"
    whole = start("").communicate()[0]
    total = log.stat().st_size
    log.write_bytes(b"")
    moments = random.Random(7)
    signals = [signal.SIGKILL, signal.SIGINT, signal.SIGTERM, signal.SIGKILL]
    for kind, rows in zip(signals, sorted(moments.sample(range(total - 2048), 4)), strict=True):
        process = start("c")
        while log.stat().st_size < rows and process.poll() is None:
            time.sleep(0.005)
        time.sleep(0.1 * moments.random())
        process.send_signal(kind)
        process.communicate()
    assert start("c").communicate()[0] == whole
    # Each kill can lose only the batch that was in flight.
    assert total <= log.stat().st_size <= total + 1024 * len(signals)


SIMULATOR = """
[inputs]
a = "uniform(0, 1)"
b = "normal(0, 1)"

[outputs]
twice = "2 * y"

[statistics]
ratio = "mean(twice) / mean(a)"

[simulator]
command = ["sh", "run.sh"]
on_failure = "skip"
"""
ECHO = """read header; echo y; while IFS=, read a b; do echo >> log
case $a in 0.9*) echo nan;; *) echo $a;; esac; done"""


@pytest.fixture
def simulator(tmp_path):
    (tmp_path / "m.toml").write_text(SIMULATOR)
    (tmp_path / "run.sh").write_text(ECHO)
    return rqmc.Model.load(tmp_path / "m.toml")


def test_a_simulator_shares_its_bits_and_its_checkpoint_with_the_program(simulator, tmp_path):
    ours = rqmc.integrate(simulator, n=64, seed=7, checkpoint=tmp_path / "c")
    command = [PROGRAM, *["integrate", "m.toml", "-n", "64", "--checkpoint", "c", "--json"]]
    theirs = json.loads(subprocess.check_output(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
    assert len((tmp_path / "log").read_text()) == ours.evaluations == 640
    assert [(each["name"], tuple(each["interval"])) for each in theirs["results"]] == [
        (name, ours[name].interval) for name in ours.names
    ]
    assert "ratio" in ours.names and list(ours.warning_codes) == theirs["warning_codes"]
    assert ours.skipped_inputs.tolist() == [
        [*run["inputs"].values()] for run in theirs["skipped_runs"]
    ]
    assert ours.skipped_reasons == tuple(run["reason"] for run in theirs["skipped_runs"])

    with pytest.raises(rqmc.RQMCError) as caught:
        rqmc.integrate(simulator, n=64, on_failure="stop")
    assert caught.value.code == "simulator_failed"


def test_a_simulator_runs_on_an_executors_workers(simulator, tmp_path):
    here = rqmc.integrate(simulator, n=32, seed=7)
    (tmp_path / "log").write_text("")
    with ProcessPoolExecutor(2) as pool:
        for _ in range(2):
            there = rqmc.integrate(
                simulator, n=32, seed=7, executor=pool, checkpoint=tmp_path / "c"
            )
            assert figures(there) == figures(here) and len((tmp_path / "log").read_text()) == 320


def test_ctrl_c_ends_a_simulator_and_all_that_it_started(simulator, tmp_path):
    (tmp_path / "run.sh").write_text("sleep 600 & echo $! > child; kill -INT $PPID; wait")
    # A test run in the background begins with this signal ignored.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            rqmc.integrate(simulator, n=4)
    finally:
        signal.signal(signal.SIGINT, usual)
    # A process that has ended has no command line, even while nobody has collected it.
    command = Path("/proc", (tmp_path / "child").read_text().strip(), "cmdline")
    assert not command.exists() or command.read_bytes() == b""
