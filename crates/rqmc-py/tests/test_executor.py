import functools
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


def test_dask_gives_the_local_bits_though_a_worker_is_killed(tmp_path):
    marker, parent = str(tmp_path / "killed"), os.getpid()

    def f(x):
        if os.getpid() != parent and len(x) > 7 and x[0, 0] > 0.5:
            try:
                os.mkdir(marker)
                os.kill(os.getpid(), signal.SIGKILL)
            except FileExistsError:
                pass
        return x[:, 0] * np.exp(x[:, 1])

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
    assert os.path.exists(marker) and same(remote, rqmc.integrate(f, 2, n=2**16, seed=7))
