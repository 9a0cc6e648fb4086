"""Whole problems, as a user of SciPy or QMCPy would solve them."""

import time
from collections.abc import Callable

import numpy as np
import qmcpy
import table1
from scipy import stats

SEEDS = (1, 2, 3)
# QMCPy's stopping rules, each with its points. The two on lattices run out of points before these
# tolerances, and the Bayesian one on nets takes several times as long.
RULES: dict[str, Callable[[int, int], object]] = {
    "CubQMCNetG": lambda dim, seed: qmcpy.DigitalNetB2(dim, seed=seed),
    "CubQMCRepStudentT": lambda dim, seed: qmcpy.DigitalNetB2(dim, seed=seed, replications=10),
}


def asian_call(points: object) -> object:
    return qmcpy.FinancialOption(
        points,
        option="ASIAN",
        volatility=0.2,
        start_price=100,
        strike_price=100,
        interest_rate=0.05,
        decomp_type="PCA",
        asian_mean_quadrature_rule="RIGHT",
    )


# The integrand, its dimension, its integral and the tolerance.
PROBLEMS: dict[str, tuple[Callable[[object], object], int, float, float]] = {
    "keister": (qmcpy.Keister, 6, -2.327303729298, 1e-4),
    "asian": (asian_call, 16, 6.057894, 2e-5),
}


def by_rule(problem: str, rule: str) -> float:
    make, dim, exact, tolerance = PROBLEMS[problem]
    start = time.perf_counter()
    for seed in SEEDS:
        stopping = getattr(qmcpy, rule)(make(RULES[rule](dim, seed)), abs_tol=tolerance)
        value, _ = stopping.integrate()
        assert abs(value - exact) <= tolerance
    return time.perf_counter() - start


def to_tolerance(problem: str) -> float:
    """The seconds that the fastest rule takes, for all the seeds."""
    return min(by_rule(problem, rule) for rule in RULES)


def normal_probability() -> None:
    """SciPy stops when three standard errors are below 1e-5."""
    places = np.arange(20)
    covariance = 0.3 + 0.7 * 0.6 ** abs(places[:, None] - places)
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        value = stats.multivariate_normal.cdf(1 + places / 10, cov=covariance, rng=rng)
        assert abs(value - 0.6274506) <= 1e-5


def sobol_indices(n: int, seed: int) -> object:
    return stats.sobol_indices(
        func=lambda x: table1.wing_weight(x.T), n=n, dists=[stats.uniform()] * 10, rng=seed
    )


def borehole() -> None:
    """Ten replicates of 2^20 points, in blocks of the size that NumPy is fastest on."""
    rng = np.random.default_rng(1)
    for _ in range(10):
        engine = stats.qmc.Sobol(8, rng=rng)
        mean = np.mean([table1.borehole(engine.random(2**14)).mean() for _ in range(2**6)])
        assert abs(mean - 73.73893647) < 1e-3


def periodic(x: table1.Array) -> table1.Array:
    values: table1.Array = np.exp(np.sin(2 * np.pi * x) @ (1 / np.arange(1, 9) ** 2))
    return values


def surrogate() -> None:
    """A fit to 2^16 points of a lattice with fixed weights, and its error at 128 fresh points."""
    x, fresh = qmcpy.Lattice(8, seed=1)(2**16), np.random.default_rng(1).random((128, 8))
    kernel = qmcpy.KernelShiftInvar(8, alpha=2, lengthscales=0.1)
    eigenvalues = 2**8 * qmcpy.fftbr(kernel(x, x[0]))
    coefficients = qmcpy.ifftbr(qmcpy.fftbr(periodic(x)) / eigenvalues).real
    predictions = [kernel(x, point) @ coefficients for point in fresh]
    assert np.abs(predictions - periodic(fresh)).mean() < 0.1
