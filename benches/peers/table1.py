"""Table 1 of Owen's survey in vectorized NumPy and SciPy.

The formulas take the same algebraic short cuts as the Rust ones, where NumPy gains from them.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri
from scipy.stats import qmc

Array = NDArray[np.float64]
REPLICATES = 10
# NumPy is fastest on blocks that stay in the cache.
BLOCK = 2**13


def scaled(x: Array, ranges: Sequence[tuple[float, float]]) -> list[Array]:
    return [low + (high - low) * x[:, j] for j, (low, high) in enumerate(ranges)]


def borehole(x: Array) -> Array:
    rw = 0.10 + 0.0161812 * ndtri(x[:, 0])
    r = np.exp(7.71 + 1.0056 * ndtri(x[:, 1]))
    ranges = [(63070, 115600), (990, 1110), (63.1, 116), (700, 820), (1120, 1680), (9855, 12045)]
    tu, hu, tl, hl, length, kw = scaled(x[:, 2:], ranges)
    below = np.log(r / rw) * (1 + tu / tl) + 2 * length * tu / (rw * rw * kw)
    return np.where(rw > 0, 2 * np.pi * tu * (hu - hl) / below, 0.0)


def otl_circuit(x: Array) -> Array:
    ranges = [(50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)]
    rb1, rb2, rf, rc1, rc2, beta = scaled(x, ranges)
    k = beta * (rc2 + 9)
    return ((12 * rb2 / (rb1 + rb2) + 0.74) * k + 11.35 * rf + 0.74 * rf * k / rc1) / (k + rf)


def piston(x: Array) -> Array:
    ranges = [(30, 60), (0.005, 0.02), (0.002, 0.01), (1e3, 5e3), (9e4, 11e4), (290, 296)]
    m, s, v0, k, p0, ta, t0 = scaled(x, [*ranges, (340, 360)])
    a = p0 * s + 19.62 * m - k * v0 / s
    four_kq = 4 * k * p0 * v0 * ta / t0
    w = np.sqrt(a * a + four_kq) - a
    return 2 * np.pi * w * np.sqrt(m / (k * (w * w + four_kq)))


def robot_arm(x: Array) -> Array:
    angle, u, v = np.zeros(len(x)), x[:, 4].copy(), np.zeros(len(x))
    for j in (1, 2, 3):
        angle += 2 * np.pi * x[:, j]
        u += x[:, 4 + j] * np.cos(angle)
        v += x[:, 4 + j] * np.sin(angle)
    return np.sqrt(u * u + v * v)


def wing_weight(x: Array) -> Array:
    ranges = [(150, 200), (220, 300), (6, 10), (-10, 10), (16, 45), (0.5, 1), (0.08, 0.18)]
    more = [(2.5, 6), (1700, 2500), (0.025, 0.08)]
    sw, wfw, a, sweep, q, taper, tc, nz, wdg, wp = scaled(x, [*ranges, *more])
    cos = np.cos(np.radians(sweep))
    shape = a * a / (cos * cos * cos * 100 * tc)
    factors = [(sw, 0.758), (wfw, 0.0035), (shape, 0.3), (q, 0.006), (taper, 0.04)]
    log = 0.49 * np.log(nz * wdg)
    for factor, power in factors:
        log += power * np.log(factor)
    weight: Array = 0.036 * np.exp(log) + sw * wp
    return weight


FUNCTIONS: list[tuple[Callable[[Array], Array], int]] = [
    (borehole, 8),
    (otl_circuit, 6),
    (piston, 7),
    (robot_arm, 8),
    (wing_weight, 10),
]


def table() -> list[tuple[str, int, float, float]]:
    """The function, n, the RQMC variance and the Monte Carlo variance, for each of the 20 rows."""
    rng = np.random.default_rng(1)
    rows = []
    for m in (10, 13, 16, 19):
        for f, dim in FUNCTIONS:
            rows_at_once = min(2**m, BLOCK)
            blocks = range(2**m // rows_at_once)
            engines = (qmc.Sobol(dim, rng=rng) for _ in range(REPLICATES))
            means = [
                np.mean([f(each.random(rows_at_once)).mean() for _ in blocks]) for each in engines
            ]
            # Drawn by columns, which the formulas then read in order.
            draws = (rng.random((dim, rows_at_once)).T for _ in range(REPLICATES * len(blocks)))
            values = np.concatenate([f(x) for x in draws])
            rqmc_variance = float(np.var(means, ddof=1)) / REPLICATES
            rows.append((f.__name__, 2**m, rqmc_variance, float(values.var(ddof=1)) / values.size))
    return rows


if __name__ == "__main__":
    for row in table():
        print("{:12} {:7} {:9.2e} {:9.2e}".format(*row))
