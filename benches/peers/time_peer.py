"""Prints the seconds that a Python peer takes for one named piece of work: the best of several."""

import sys
import time
from collections.abc import Callable

import answers
import numpy as np
import qmcpy
import rqmc
import table1
from scipy import stats
from scipy.special import ndtri
from scipy.stats import _qmvnt, qmc

DIM = 16
POINTS = 2**20
QUEUES = 8192
# Does the work once, and returns the seconds that it took.
Run = Callable[[], float]


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def ppf(invert: Callable[[object], object]) -> float:
    values = np.random.default_rng(1).random(10**6)
    return seconds(lambda: invert(values))


def uniform() -> float:
    rng, out = np.random.default_rng(1), np.ones((POINTS, DIM))
    return seconds(lambda: rng.random(out=out))


def points(engine: qmc.QMCEngine) -> float:
    return seconds(lambda: engine.random(POINTS))


def lattice() -> float:
    engine = qmcpy.Lattice(DIM, seed=1)
    return seconds(lambda: engine.gen_samples(POINTS))


def fastest_sobol() -> float:
    engine = qmcpy.DigitalNetB2(DIM, seed=1)
    return min(points(qmc.Sobol(DIM, rng=1)), seconds(lambda: engine.gen_samples(POINTS)))


def normals() -> float:
    engine = qmc.Sobol(DIM, rng=1)
    return seconds(lambda: ndtri(values := engine.random(POINTS), out=values))


def discrepancy(method: str) -> float:
    sample = qmc.Sobol(8, rng=1).random(8192)
    return seconds(lambda: qmc.discrepancy(sample, method=method, workers=1))


def bivariate(cdf: Callable[[np.ndarray, list[float]], object]) -> float:
    cov = np.array([[1, 0.5], [0.5, 1]])
    return seconds(lambda: [cdf(cov, [k / 50 - 1, 1]) for k in range(100)]) / 100


def trivial(x: np.ndarray) -> np.ndarray:
    values: np.ndarray = x[:, 0] + x[:, DIM - 1]
    return values


def bare_loop() -> None:
    """The points and the calls of `integrate`, in batches of the same size, and nothing else."""
    sampler = rqmc._options.sampler(rqmc._options.to_sampling(), DIM, None)
    x = np.empty((2**13, DIM))
    for replicate in range(10):
        for start in range(0, POINTS, len(x)):
            sampler.fill(x, (1, replicate, start), None)
            trivial(x)


def summary(is_ours: bool) -> float:
    """The usual quantiles of 10 × 2^20 values. Ours has intervals, a mean and a deviation too."""
    rows = [rqmc.points(2, POINTS, seed, inputs=stats.norm()).sum(axis=1) for seed in range(10)]
    values, probabilities = np.exp(rows), [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99]
    if is_ours:
        return seconds(lambda: str(rqmc.Outcomes(values)))
    return seconds(lambda: np.quantile(values, probabilities))


def queue(rng: np.random.Generator) -> None:
    """Lindley's recursion for the waits of 1000 customers."""
    wait = np.zeros(QUEUES)
    for _ in range(1000):
        wait = np.maximum(wait + rng.exponential(0.9, QUEUES) - rng.exponential(1.0, QUEUES), 0)


WORK: dict[str, Run] = {
    "uniform": uniform,
    "sobol": lambda: points(qmc.Sobol(DIM, rng=1)),
    "halton": lambda: points(qmc.Halton(DIM, rng=1)),
    "lhs": lambda: points(qmc.LatinHypercube(DIM, rng=1)),
    "lattice": lattice,
    "cbc": lambda: seconds(lambda: _qmvnt._cbc_lattice(100, 1048573)),
    "l2-star": lambda: discrepancy("L2-star"),
    "centered": lambda: discrepancy("CD"),
    "scramble": lambda: seconds(lambda: qmc.Sobol(21201, rng=1)),
    "table1": lambda: seconds(table1.table),
    "borehole": lambda: seconds(answers.borehole),
    "fastest-sobol": fastest_sobol,
    "normals": normals,
    "python/sobol": lambda: seconds(lambda: rqmc.points(DIM, POINTS, 1)),
    "python/normals": lambda: seconds(lambda: rqmc.points(DIM, POINTS, 1, inputs=stats.norm())),
    "python/halton": lambda: seconds(lambda: rqmc.points(DIM, POINTS, 1, method="halton")),
    "python/borehole": lambda: seconds(lambda: rqmc.integrate(table1.borehole, 8, POINTS, seed=1)),
    "python/trivial": lambda: seconds(lambda: rqmc.integrate(trivial, DIM, POINTS, seed=1)),
    "python/summary": lambda: summary(True),
    "python/rng-queue": lambda: seconds(lambda: queue(rqmc.default_rng(1, runs=QUEUES))),
    "numpy-queue": lambda: seconds(lambda: queue(np.random.default_rng(1))),
    "python/rng-normals": lambda: seconds(
        lambda: rqmc.default_rng(1, runs=POINTS).normal(size=(POINTS, DIM))
    ),
    "python/rng-column": lambda: seconds(
        lambda: rqmc.default_rng(1, runs=DIM * POINTS).normal(size=DIM * POINTS)
    ),
    "numpy-normals": lambda: seconds(
        lambda: np.random.default_rng(1).standard_normal((POINTS, DIM))
    ),
    "quantiles": lambda: summary(False),
    "bare-loop": lambda: seconds(bare_loop),
    "keister": lambda: answers.to_tolerance("keister"),
    "asian": lambda: answers.to_tolerance("asian"),
    "gamma": lambda: ppf(stats.gamma(2.5).ppf),
    "beta": lambda: ppf(stats.beta(2, 5).ppf),
    "t": lambda: ppf(stats.t(5).ppf),
    "normal-probability": lambda: seconds(answers.normal_probability),
    "python/bivariate": lambda: bivariate(
        lambda cov, upper: rqmc.normal_probability(cov, upper=upper)
    ),
    "bivariate": lambda: bivariate(
        lambda cov, upper: stats.multivariate_normal.cdf(upper, cov=cov)
    ),
    "surrogate": lambda: seconds(answers.surrogate),
    "python/surrogate": lambda: seconds(
        lambda: rqmc.Surrogate(answers.periodic, 8, 2**16, 1, periodization="none", weight=6.5)
    ),
    "sobol-indices": lambda: seconds(lambda: answers.sobol_indices(2**16, 1)),
}


def best_time(run: Run) -> float:
    times: list[float] = []
    start = time.perf_counter()
    while time.perf_counter() < start + 1:
        times.append(run())
    return min(times)


if __name__ == "__main__":
    print(best_time(WORK[sys.argv[1]]))
