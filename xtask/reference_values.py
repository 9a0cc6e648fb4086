"""Rewrites the tests' reference values from SciPy and mpmath. It uses none of the project's code.

Run it from the root of the repository, with both installed: `python xtask/reference_values.py`.
"""

import random
from collections.abc import Iterable, Iterator
from pathlib import Path

import mpmath as mp
import numpy as np
import scipy
from scipy.stats import qmc

mp.mp.dps = 50


def digest(words: Iterable[int]) -> int:
    """FNV-1a, taking a 64-bit word at a time."""
    state = 0xCBF29CE484222325
    for word in words:
        state = (state ^ word) * 0x100000001B3 % 2**64
    return state


def sobol() -> Iterator[str]:
    yield f"# SciPy {scipy.__version__}, Sobol(21201, scramble=False, bits=52): index, digest"
    engine = qmc.Sobol(21201, scramble=False, bits=52)
    # SciPy cannot skip ahead at 52 bits, but its point 2^(c+1) - 1 is direction number c.
    directions = engine._sv.T.copy()
    words = (engine.random_base2(11) * 2.0**52).astype(np.uint64)
    assert all((words[2 ** (c + 1) - 1] == directions[c]).all() for c in range(11))
    for index in [*range(40), *range(1000, 1040), 2047]:
        yield f"{index} {digest(words[index].tolist())}"
    for c, direction in enumerate(directions):
        yield f"{2 ** (c + 1) - 1} {digest(direction.tolist())}"


def normal() -> Iterator[str]:
    yield f"# mpmath {mp.__version__}: p, the normal quantile of p"
    rng = random.Random(1)
    joints = [0.075, 0.925, float(mp.exp(-25)), 0.5]
    ps = [float(np.nextafter(p, side)) for p in joints for side in (0, 1)]
    ps += [5e-324, 2.0**-1022, 2.0**-53, 1 - 2.0**-53]
    ps += [rng.random() for _ in range(100)]
    ps += [10 ** -rng.uniform(0, 323) for _ in range(100)]
    for center, side in [(0, 1), (1, -1), (0.5, 1), (0.5, -1)]:
        ps += [center + side * 10 ** -rng.uniform(0.4, 15.9) for _ in range(40)]
    for p in ps:
        with mp.workdps(400):
            yield f"{p!r} {float(mp.sqrt(2) * mp.erfinv(2 * mp.mpf(p) - 1))!r}"


def normal_cdf() -> Iterator[str]:
    yield f"# mpmath {mp.__version__}: z, the normal distribution function at z"
    rng = random.Random(1)
    for low, high in [(-37.5, -5), (-5, 0), (-0.1, 0.1), (0, 8)]:
        for z in (rng.uniform(low, high) for _ in range(50)):
            yield f"{z!r} {float(mp.ncdf(z))!r}"


def elementary() -> Iterator[str]:
    yield f"# mpmath {mp.__version__}: function, x, its value, and what rounding left in ulps"
    rng = random.Random(1)
    sizes = [(-30, -1), (-1, 3), (3, 20), (20, 1023)]
    angles = [rng.choice([-1, 1]) * 2 ** rng.uniform(*size) for size in sizes for _ in range(40)]
    angles += [float(mp.pi / 2 * rng.randrange(1, 600_000)) for _ in range(40)]
    logs = [2 ** rng.uniform(-1074, 1023) for _ in range(50)] + [
        rng.uniform(0.5, 2) for _ in range(100)
    ]
    logs += [1 + rng.choice([-1, 1]) * 2 ** -rng.uniform(1, 50) for _ in range(50)]
    powers = [rng.uniform(-745, 709.7) for _ in range(100)] + [
        rng.uniform(-2, 2) for _ in range(100)
    ]
    for name, inputs in {
        "ln": logs,
        "exp": powers,
        "sin": angles,
        "cos": angles,
        "atan": angles,
    }.items():
        for x in inputs:
            exact = getattr(mp, name)(x)
            rest = (exact - float(exact)) / abs(float(np.spacing(float(exact))))
            yield f"{name} {x!r} {float(exact)!r} {float(rest):.2f}"


def critical_value(level: float, freedom: int) -> float:
    def coverage(t: mp.mpf) -> mp.mpf:
        half = mp.mpf(1) / 2
        scale = 2 / (mp.sqrt(freedom) * mp.beta(half, freedom * half))
        return scale * t * mp.hyp2f1(half, (freedom + 1) * half, 3 * half, -t * t / freedom)

    low, high = mp.mpf("1e-20"), mp.mpf(10 if freedom > 500 else "1e15")
    for _ in range(90):
        middle = mp.sqrt(low * high)
        low, high = (middle, high) if coverage(middle) < level else (low, middle)
    return float(high)


def student() -> Iterator[str]:
    yield f"# mpmath {mp.__version__}: level, degrees of freedom, two-sided critical value"
    for freedom in [1, 2, 7, 9, 64, 65, 999, 2000, 2001, 4095, 10**7]:
        for level in [1e-6, 0.3, 0.5, 0.95, 0.99, 1 - 1e-9]:
            yield f"{level!r} {freedom} {critical_value(level, freedom)!r}"


def discrepancies() -> Iterator[str]:
    yield f"# SciPy {scipy.__version__}: n, s, L2-star, and the roots of CD, WD and MD"
    for n, dim in [(1, 1), (2, 3), (100, 2), (257, 4), (300, 5), (600, 8), (90, 11), (40, 60)]:
        sample = (np.arange(n * dim) ** 3 % 10007 / 10007).reshape(n, dim)
        values = [qmc.discrepancy(sample, method="L2-star")]
        values += [qmc.discrepancy(sample, method=method) ** 0.5 for method in ("CD", "WD", "MD")]
        yield " ".join(repr(value) for value in [n, dim, *map(float, values)])


FILES = {
    "qmc-discrepancy/tests/data/scipy.txt": discrepancies,
    "qmc-digital/tests/data/scipy-sobol.txt": sobol,
    "qmc-simd/tests/data/normal-quantile.txt": normal,
    "qmc-simd/tests/data/normal-cdf.txt": normal_cdf,
    "qmc-simd/tests/data/elementary.txt": elementary,
    "qmc-stats/tests/data/student.txt": student,
}

if __name__ == "__main__":
    for name, lines in FILES.items():
        path = Path("crates", name)
        path.parent.mkdir(exist_ok=True)
        path.write_text("".join(line + "\n" for line in lines()))
