"""Rewrites the tests' reference quantiles from mpmath. It uses none of the project's code.

Run it from the root of the repository: `python xtask/reference_quantiles.py`. It takes minutes.
"""

import math
import random
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import mpmath as mp

mp.mp.dps = 60
INF = math.inf
Curve = Callable[[mp.mpf], mp.mpf]


def root(miss: Curve, low: float, high: float) -> mp.mpf:
    """Where an increasing function crosses 0, to 30 digits, or the end that is nearest to that."""
    left, right = mp.mpf(low), mp.mpf(high)
    for _ in range(115):
        middle = (left + right) / 2
        left, right = (middle, right) if miss(middle) < 0 else (left, middle)
    return right


def by_quadrature(p: mp.mpf, density: Curve, width: mp.mpf) -> mp.mpf:
    """The quantile of a narrow peak at 0, where mpmath's series would take millions of terms."""

    def below(d: mp.mpf) -> mp.mpf:
        edges = [d + (mp.mpf(k) if p > 0.5 else mp.mpf(k - 12)) * width for k in range(13)]
        tail = mp.quad(lambda t: density(t) / density(d), edges, method="gauss-legendre")
        return 1 - tail * density(d) if p > 0.5 else tail * density(d)

    d = width * normal(0, 1, p)
    for _ in range(8):
        d -= (below(d) - p) / density(d)
    assert abs(below(d) - p) < 1e-20 * min(p, 1 - p)
    return d


def normal(mean: float, deviation: float, p: mp.mpf) -> mp.mpf:
    return mean + deviation * mp.sqrt(2) * mp.erfinv(2 * p - 1)


def truncated_normal(mean: float, deviation: float, low: float, high: float, p: mp.mpf) -> mp.mpf:
    a, b = ((mp.mpf(end) - mean) / deviation for end in (low, high))
    if a + b > 0:
        return -truncated_normal(-mean, deviation, -high, -low, 1 - p)
    target = (1 - p) * mp.ncdf(a) + p * mp.ncdf(b)
    z = root(lambda z: mp.ncdf(z) - target, float(min(b, 0)) - 10, float(min(b + 1, 10)))
    for _ in range(2):
        z -= (mp.ncdf(z) - target) / mp.npdf(z)
    return mean + deviation * mp.chop(z, 1e-50)


def gamma(a: float, scale: float, p: mp.mpf) -> mp.mpf:
    if a > 1e4:
        peak = a * mp.log(a) - mp.loggamma(a)
        d = by_quadrature(p, lambda d: mp.exp(peak + a * (d - mp.exp(d))), 1 / mp.sqrt(a))
        return scale * a * mp.exp(d)
    log = root(
        lambda s: mp.gammainc(a, 0, mp.exp(s), regularized=True) - p, -800, math.log(2 * a + 99)
    )
    return scale * mp.exp(log)


def odds(a: mp.mpf, b: mp.mpf, p: mp.mpf) -> mp.mpf:
    """x / (1 - x) for the beta quantile x."""
    if min(a, b) > 1e4:
        peak = a * mp.log(a / b) + mp.loggamma(a + b) - mp.loggamma(a) - mp.loggamma(b)

        def density(d: mp.mpf) -> mp.mpf:
            return mp.exp(peak + a * d - (a + b) * mp.log1p(a / b * mp.exp(d)))

        return a / b * mp.exp(by_quadrature(p, density, mp.sqrt(1 / a + 1 / b)))
    if a > b:
        return 1 / odds(b, a, 1 - p)

    def miss(s: mp.mpf) -> mp.mpf:
        if s > 0:
            return 1 - p - mp.betainc(b, a, 0, 1 / (1 + mp.exp(s)), regularized=True)
        return mp.betainc(a, b, 0, 1 / (1 + mp.exp(-s)), regularized=True) - p

    return mp.exp(root(miss, -1600, math.log((3 * a + 99) / b) if b > 999 else 1600))


def beta(a: float, b: float, p: mp.mpf) -> mp.mpf:
    return 1 / (1 + 1 / odds(mp.mpf(a), mp.mpf(b), p))


def student_t(freedom: float, p: mp.mpf) -> mp.mpf:
    ratio = odds(mp.mpf(1) / 2, mp.mpf(freedom) / 2, abs(2 * p - 1))
    return mp.sign(2 * p - 1) * mp.sqrt(freedom * ratio)


def triangular(low: float, mode: float, high: float, p: mp.mpf) -> mp.mpf:
    width = mp.mpf(high) - low
    if p * width < mp.mpf(mode) - low:
        return low + mp.sqrt(p * width * (mp.mpf(mode) - low))
    return high - mp.sqrt((1 - p) * width * (mp.mpf(high) - mode))


def count(p: mp.mpf, mean: float, deviation: float, chance: Curve, ratio: Curve) -> mp.mpf:
    """Adds up the chances of 0, 1, ..., from where they begin to matter."""
    k = mp.mpf(max(0, int(mean - 14 * deviation - 30)))
    total = term = chance(k)
    while total < p - mp.mpf("1e-45"):
        term, k = term * ratio(k), k + 1
        total += term
    return k


def poisson(mean: float, p: mp.mpf) -> mp.mpf:
    def chance(k: mp.mpf) -> mp.mpf:
        return mp.exp(-mean) * mp.mpf(mean) ** k / mp.factorial(k)

    return count(p, mean, mean**0.5, chance, lambda k: mean / (k + 1))


def binomial(n: float, success: float, p: mp.mpf) -> mp.mpf:
    win, loss = mp.mpf(success), 1 - mp.mpf(success)

    def chance(k: mp.mpf) -> mp.mpf:
        return mp.binomial(n, k) * win**k * loss ** (n - k)

    deviation = math.sqrt(n * win * loss)
    return count(p, n * success, deviation, chance, lambda k: (n - k) / (k + 1) * win / loss)


def pert(low: float, mode: float, high: float, p: mp.mpf) -> mp.mpf:
    rise = (mp.mpf(mode) - low) / (high - low)
    return low + (high - low) * beta(1 + 4 * rise, 5 - 4 * rise, p)


def wald(mean: float, shape: float, p: mp.mpf) -> mp.mpf:
    ratio = mp.mpf(shape) / mean

    def miss(s: mp.mpf) -> mp.mpf:
        x = mp.exp(s)
        reach = mp.sqrt(ratio / x)
        return mp.ncdf(reach * (x - 1)) + mp.exp(2 * ratio) * mp.ncdf(-reach * (x + 1)) - p

    return mean * mp.exp(root(miss, -30, 30))


def negative_binomial(n: float, success: float, p: mp.mpf) -> mp.mpf:
    win, loss = mp.mpf(success), 1 - mp.mpf(success)
    return count(p, 0, 0, lambda _: win**n, lambda k: (k + n) / (k + 1) * loss)


def hypergeometric(good: int, bad: int, taken: int, p: mp.mpf) -> mp.mpf:
    k, total = max(0, taken - bad) - 1, mp.mpf(0)
    while total < p:
        k += 1
        total += mp.binomial(good, k) * mp.binomial(bad, taken - k) / mp.binomial(good + bad, taken)
    return mp.mpf(k)


# Each quantile function, and the parameters to try.
CASES: dict[str, tuple[Callable[..., mp.mpf], list[tuple[float, ...]]]] = {
    "uniform": (lambda a, b, p: a + p * (mp.mpf(b) - a), [(0, 3), (-3, 0), (-0.7, 0.7), (9, 11)]),
    "normal": (normal, [(0, 2), (100, 3)]),
    "lognormal": (lambda m, s, p: mp.exp(normal(m, s, p)), [(7.71, 1.0056), (0, 50)]),
    "log-uniform": (lambda a, b, p: a * (mp.mpf(b) / a) ** p, [(1, 10), (1e-200, 1e200)]),
    "exponential": (lambda scale, p: -scale * mp.log1p(-p), [(3,)]),
    "weibull": (
        lambda k, s, p: s * (-mp.log1p(-p)) ** (1 / mp.mpf(k)),
        [(0.01, 1), (1.5, 2), (900, 1)],
    ),
    "gumbel": (lambda m, s, p: m - s * mp.log(-mp.log(p)), [(0, 2), (50, 3)]),
    "triangular": (triangular, [(0, 0, 3), (-3, 0, 0), (0, 1e-9, 1), (1, 2, 7), (0, 5, 5)]),
    "truncated-normal": (
        truncated_normal,
        [
            *[(0, 1, 0, INF), (0, 1, -INF, 0), (0, 1, -2, 2), (0, 1, -1e-6, 1e-6), (0, 1, 0, 1e-9)],
            *[(1, 2, 0, INF), (5, 1, 0, 9), (-3, 1, 0, INF), (-5.9, 1, 0, 0.5), (-6.1, 1, 0, INF)],
            *[
                (0, 1, 40, 41),
                (-1000, 1, 0, INF),
                (50, 2, -1e-3, 0),
                (0, 1, -INF, INF),
                (8, 1, 0, INF),
            ],
        ],
    ),
    "gamma": (
        gamma,
        [
            (a, 2)
            for a in (1e-12, 1e-4, 0.002, 0.01, 0.1, 0.999, 1, 2.5, 11.5, 300, 1e6, 9e10, 1e13)
        ],
    ),
    "chi-squared": (lambda k, p: gamma(k / 2, 2, p), [(1,), (7,)]),
    "beta": (
        beta,
        [
            *[
                (2, 5),
                (200, 2),
                (0.5, 0.5),
                (1, 1),
                (0.002, 0.002),
                (0.01, 7),
                (7, 0.01),
                (0.9, 1.2),
            ],
            *[(1e-9, 3), (1e-9, 0.5), (0.3, 1e9), (1e7, 0.3), (40, 1e6), (150, 170), (1e6, 3e6)],
            *[(2e11, 1e13)],
        ],
    ),
    "student-t": (student_t, [(k,) for k in (0.06, 0.3, 1, 2, 2.5, 5, 30, 1e4, 1e7, 1e18)]),
    "poisson": (poisson, [(mean,) for mean in (1e-9, 0.3, 4, 1000, 3e7)]),
    "binomial": (
        binomial,
        [(1, 0.3), (2, 0.5), (20, 0.999), (1000, 0.4), (1e12, 1e-11), (4e7, 0.5)],
    ),
    "pert": (pert, [(100, 120, 200), (0, 0, 1)]),
    "laplace": (lambda m, s, p: m + s * mp.sign(0.5 - p) * mp.log(2 * min(p, 1 - p)), [(0, 2)]),
    "logistic": (lambda m, s, p: m + s * mp.log(p / (1 - p)), [(0, 2), (90, 1)]),
    "cauchy": (lambda m, s, p: m + s * mp.tan(mp.pi * (p - 0.5)), [(0, 2)]),
    "pareto": (lambda a, s, p: s * (1 - p) ** (-1 / mp.mpf(a)), [(0.5, 1), (3, 2)]),
    "rayleigh": (lambda s, p: s * mp.sqrt(-2 * mp.log1p(-p)), [(3,)]),
    "fisher-f": (
        lambda m, n, p: odds(mp.mpf(m) / 2, mp.mpf(n) / 2, p) * n / m,
        [(1, 1), (5, 12), (200, 0.7)],
    ),
    "wald": (wald, [(1, 1), (3, 0.03), (2, 50), (1, 1e6)]),
    "geometric": (lambda c, p: mp.ceil(mp.log1p(-p) / mp.log1p(-c)), [(0.3,), (1e-4,)]),
    "negative-binomial": (negative_binomial, [(5, 0.4), (0.3, 0.01), (400, 0.6)]),
    "hypergeometric": (hypergeometric, [(7, 13, 12), (30, 4, 20), (900, 700, 500)]),
}


def probabilities(rng: random.Random) -> list[float]:
    fixed = [2.0**-53, 0.25, 1 / math.e, 0.5 - 2.0**-54, 0.5 + 1e-9, 0.75, 1 - 2.0**-53]
    tails = [10 ** -rng.uniform(1 + 3 * k, 4 + 3 * k) for k in range(5)]
    return sorted([*fixed, *tails, *(1 - p for p in tails), *(rng.random() for _ in range(7))])


def lines() -> Iterator[str]:
    yield f"# mpmath {mp.__version__}: a distribution with parameters, then pairs of p and quantile"
    rng = random.Random(1)
    for name, (function, choices) in CASES.items():
        for parameters in choices:
            quantile = partial(function, *parameters)
            pairs = (f"{p!r} {float(quantile(mp.mpf(p)))!r}" for p in probabilities(rng))
            yield ", ".join([" ".join(map(str, [name, *parameters])), *pairs])


if __name__ == "__main__":
    path = Path("crates/qmc-transform/tests/data/quantiles.txt")
    with path.open("w", buffering=1) as file:
        file.writelines(line + "\n" for line in lines())
