import contextlib
import functools
import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import rqmc
from distributed import Client, LocalCluster
from scipy import stats


def same(a, b):
    fields = ["mean", "std_error", "variance_ratio", "replicate_means", "n"]
    return all(np.array_equal(getattr(a, field), getattr(b, field)) for field in fields)


def payoff(rng):
    return np.maximum(rng.normal(size=3).sum(axis=1), 0)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_a_pool_gives_the_local_bits(pool):
    runs = [
        functools.partial(
            rqmc.integrate, np.exp, 3, n=2**15, seed=7, inputs=stats.beta(2, 5), replicates=3
        ),
        functools.partial(rqmc.integrate, np.exp, 2, n=40_001, seed=7, method="halton"),
        functools.partial(rqmc.simulate, payoff, abs_tol=1e-4, seed=7),
    ]
    with pool(2) as executor:
        assert all(same(run(executor=executor), run()) for run in runs)
        with pytest.raises(TypeError, match="not iterable"):
            rqmc.integrate(functools.partial(sum, 5), 1, executor=executor)


def test_a_value_that_is_not_finite_is_named_as_in_a_local_run():
    def message(executor):
        with pytest.raises(rqmc.RQMCError, match="the point") as caught:
            rqmc.integrate(
                lambda x: np.where(x[:, 0] > 0.99, np.nan, 1), 2, 256, seed=7, executor=executor
            )
        return caught.value.code, str(caught.value)

    with ThreadPoolExecutor(2) as pool:
        assert message(pool) == message(None)


class Counted:
    """A model that notes each process in which it is unpickled. It can kill its worker once."""

    def __init__(self, folder, kills):
        self.folder, self.kills, self.parent = folder, kills, os.getpid()

    def __setstate__(self, state):
        self.__dict__.update(state)
        with open(self.folder / "arrivals", "a") as file:
            print(os.getpid(), file=file)

    def __call__(self, x):
        if self.kills and os.getpid() != self.parent and len(x) > 7 and x[0, 0] > 0.5:
            with contextlib.suppress(FileExistsError):
                os.mkdir(self.folder / "killed")
                os.kill(os.getpid(), signal.SIGKILL)
        return x[:, 0] * np.exp(x[:, 1])

    def arrivals(self):
        found = map(int, (self.folder / "arrivals").read_text().split())
        return [pid for pid in found if pid != self.parent]


def test_a_model_reaches_fresh_processes_in_few_of_the_tasks(tmp_path):
    f = Counted(tmp_path, False)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        remote = rqmc.integrate(f, 2, n=2**18, seed=7, executor=pool)
    # There are 160 tasks.
    assert same(remote, rqmc.integrate(f, 2, n=2**18, seed=7)) and len(f.arrivals()) < 40


def test_dask_gets_a_model_once_and_gives_the_local_bits_though_a_worker_is_killed(tmp_path):
    f = Counted(tmp_path, True)
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, local_directory=tmp_path, **settings
        ) as cluster,
        Client(cluster) as client,
    ):
        remote = rqmc.integrate(f, 2, n=2**16, seed=7, executor=client.get_executor())
    assert (tmp_path / "killed").exists() and same(remote, rqmc.integrate(f, 2, n=2**16, seed=7))
    assert 2 <= len(f.arrivals()) == len(set(f.arrivals()))
