"""Peaked integrands beside `vegas`, which gets as many evaluations as we take, pilots included."""

import sys
import warnings
from collections.abc import Callable

import gvar
import numpy as np
import rqmc
import vegas
from numpy.typing import NDArray
from scipy import special, stats

Array = NDArray[np.float64]
Function = Callable[[Array], Array]
SEEDS = 50
# The rounds of training, the share of evaluations that they take, and the damping of the map. The
# best of these counts for each problem.
SETTINGS = [(5, 0.2, 0.5), (10, 0.4, 0.5), (10, 0.3, 1.0), (20, 0.6, 0.5)]


def gaussian(dim: int) -> tuple[Function, int, float]:
    def f(x: Array) -> Array:
        values: Array = (100 / np.pi) ** (dim / 2) * np.exp(-100 * ((x - 0.5) ** 2).sum(axis=1))
        return values

    return f, dim, special.erf(5) ** dim


def bells(dim: int, places: list[float], scale: float, rho: float) -> tuple[Function, int, float]:
    """Equal normal densities on the diagonal, each six deviations or more from every face."""
    cov = scale**2 * (rho + (1 - rho) * np.eye(dim))
    laws = [stats.multivariate_normal(np.full(dim, place), cov) for place in places]
    return lambda x: np.mean([law.pdf(x) for law in laws], axis=0), dim, 1.0


def lorentzian(dim: int) -> tuple[Function, int, float]:
    exact = ((np.arctan(0.6 / 0.01) + np.arctan(0.4 / 0.01)) / np.pi) ** dim
    return lambda x: stats.cauchy.pdf(x, 0.4, 0.01).prod(axis=1), dim, exact


def student(dim: int) -> tuple[Function, int, float]:
    cov = 0.02**2 * (0.5 + 0.5 * np.eye(dim))
    inside = rqmc.normal_probability(cov, lower=-0.5, upper=0.5, df=3, n=2**20, seed=1)
    return stats.multivariate_t(np.full(dim, 0.5), cov, df=3).pdf, dim, inside.mean


def genz(family: str) -> tuple[Function, int, float]:
    model = rqmc.Model(f"genz-{family}", 6)
    return lambda x: np.ravel(model(x)), 6, rqmc.integrate(model, n=2**22, seed=2**40).mean


def by_vegas(f: Function, dim: int, budget: float, setting: tuple[int, float, float]) -> float:
    rounds, share, alpha = setting
    integrator, function = vegas.Integrator([[0, 1]] * dim), vegas.lbatchintegrand(f)
    integrator(function, nitn=rounds, neval=int(share * budget / rounds), alpha=alpha)
    # One large round stratifies best. It adapts no further, so that it is unbiased.
    mean: float = integrator(function, nitn=1, neval=int((1 - share) * budget), alpha=0).mean
    return mean


def compare(name: str, problem: tuple[Function, int, float], seeds: range) -> None:
    f, dim, exact = problem
    ours = [rqmc.integrate(f, dim, 4096, seed=seed, adapt=True) for seed in seeds]
    budget = float(np.mean([each.evaluations for each in ours]))

    def error(means: list[float]) -> float:
        return float(np.sqrt(np.mean((np.array(means) / exact - 1) ** 2)))

    gvar.ranseed(seeds[0])
    theirs = min(error([by_vegas(f, dim, budget, each) for _ in seeds]) for each in SETTINGS)
    own = error([each.mean for each in ours])
    covers = [low <= exact <= high for each in ours for low, high in [each.interval or (0, 0)]]
    warns = [bool(each.warnings) for each in ours]
    cells = [name, f"{budget:.0f}", f"{own:.1e}", f"{theirs:.1e}", f"{theirs / own:.3g}"]
    print(
        "|",
        " | ".join([*cells, f"{np.mean(covers):.0%}", f"{np.mean(warns):.0%}"]),
        "|",
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Integrand | Evaluations | Our error | That of `vegas` | Ratio | Covers | Warns |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    problems = {
        "Gaussian peak, 4 dimensions": gaussian(4),
        "Gaussian peak, 8": gaussian(8),
        "correlations 0.9, 4": bells(4, [0.5], 0.05, 0.9),
        "correlations 0.7, 8": bells(8, [0.45], 0.06, 0.7),
        "two peaks, 4": bells(4, [1 / 3, 2 / 3], 0.05, 0),
        "three peaks, 6": bells(6, [0.3, 0.5, 0.7], 0.04, 0),
        "Cauchy's on each axis, 4": lorentzian(4),
        "correlated t with 3 degrees, 4": student(4),
    }
    families = [
        "oscillatory",
        "product-peak",
        "corner-peak",
        "gaussian",
        "continuous",
        "discontinuous",
    ]
    problems |= {f"Genz's {family}, 6": genz(family) for family in families}
    first = int(sys.argv[1]) * SEEDS
    for name, problem in problems.items():
        compare(name, problem, range(first, first + SEEDS))
