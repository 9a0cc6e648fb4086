"""Rare events beside three methods of OpenTURNS, each with about 70000 evaluations in all."""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import openturns as ot
import rqmc
from numpy.typing import NDArray
from scipy import stats

Array = NDArray[np.float64]
Function = Callable[[Array], Array]
SEEDS = 50
BUDGET = 70000


def four_branches(z: Array) -> Array:
    along, across = (z[:, 0] + z[:, 1]) / 2**0.5, (z[:, 0] - z[:, 1]) / 2**0.5
    margins: Array = np.minimum(3 + across**2 / 5 - abs(along), 3.5 - abs(across))
    return margins


def parabola() -> float:
    """The probability that Z1 exceeds 4 + χ² / 10, with 9 degrees of freedom."""
    return float(stats.chi2(9).expect(lambda x: stats.norm.sf(4 + x / 10), epsabs=0))


# The margin in standard normal inputs, their number, and the probability.
PROBLEMS: dict[str, tuple[Function, int, float]] = {
    "product, two modes": (
        lambda z: (78064 + 11710 * z[:, 0]) * (0.0104 + 0.00156 * z[:, 1]) - 146.14,
        2,
        1.4532947e-7,
    ),
    "sum of 10": (lambda z: 5 * 10**0.5 - z.sum(axis=1), 10, 2.8665157e-7),
    "four modes": (four_branches, 2, 2.2227951e-3),
    "parabola in 10": (lambda z: 4 + (z[:, 1:] ** 2).sum(axis=1) / 10 - z[:, 0], 10, parabola()),
    "sum of 20 exponentials": (
        lambda z: 50 + stats.norm.logsf(z).sum(axis=1),
        20,
        stats.gamma(20).sf(50),
    ),
    "any of 3 in 6": (
        lambda z: 4.5 - z[:, :3].max(axis=1),
        6,
        -np.expm1(3 * stats.norm.logcdf(4.5)),
    ),
}


class Peer:
    def __init__(self, g: Function, dim: int, exact: float) -> None:
        self.dim, self.evaluations = dim, 0
        # It is told how many stages of a tenth each it will need.
        self.stages = int(np.ceil(-np.log10(exact)))

        def counted(x: Any) -> Array:  # noqa: ANN401
            self.evaluations += len(x)
            return g(np.asarray(x))[:, None]

        function = ot.PythonFunction(dim, 1, func_sample=counted)
        margin = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(dim)))
        self.event = ot.ThresholdEvent(margin, ot.Less(), 0.0)

    def finish(self, algorithm: Any, size: int, blocks: int = 1) -> float:  # noqa: ANN401
        algorithm.setMaximumOuterSampling(blocks)
        algorithm.setBlockSize(size // blocks)
        algorithm.run()
        return float(algorithm.getResult().getProbabilityEstimate())

    def subset(self) -> float:
        # Its chains mix only between blocks.
        return self.finish(ot.SubsetSampling(self.event), BUDGET // self.stages, 200)

    def cross_entropy(self) -> float:
        algorithm = ot.StandardSpaceCrossEntropyImportanceSampling(self.event, 0.1)
        return self.finish(algorithm, BUDGET // (self.stages // 2 + 1))

    def form(self) -> float:
        solver = ot.Cobyla()
        solver.setStartingPoint([0.1 + 0.01 * j for j in range(self.dim)])
        solver.setMaximumCallsNumber(5000)
        search = ot.FORM(solver, self.event)
        search.run()
        sampling = ot.PostAnalyticalImportanceSampling(search.getResult())
        return self.finish(sampling, BUDGET - self.evaluations)


def error(means: list[float], exact: float) -> float:
    return float(np.sqrt(np.mean((np.array(means) / exact - 1) ** 2)))


def by_peer(method: Callable[[Peer], float], name: str) -> float:
    """Its error. That is scaled to the budget, as Monte Carlo's would be, if it has used less."""
    means, counts = [], []
    for _ in range(SEEDS):
        peer = Peer(*PROBLEMS[name])
        try:
            means.append(method(peer))
        except (RuntimeError, TypeError):
            return np.inf
        counts.append(peer.evaluations)
    return error(means, PROBLEMS[name][2]) * min(1.0, float(np.sqrt(np.mean(counts) / BUDGET)))


def compare(name: str, seed: int) -> None:
    g, dim, exact = PROBLEMS[name]
    seeds = range(seed * SEEDS, (seed + 1) * SEEDS)
    ours = [rqmc.probability(g, dim, inputs=stats.norm(), seed=each) for each in seeds]
    covers = [low <= exact <= high for each in ours for low, high in [each.interval or (0, 0)]]
    ot.RandomGenerator.SetSeed(seed)
    errors = [error([each.mean for each in ours], exact)]
    errors += [by_peer(method, name) for method in (Peer.subset, Peer.cross_entropy, Peer.form)]
    cells = [name, f"{exact:.1e}", f"{np.mean([each.evaluations for each in ours]):.0f}"]
    cells += [f"{100 * each:.2g}" if each < np.inf else "fails" for each in errors]
    warns = np.mean([bool(each.warnings) for each in ours])
    print("|", " | ".join([*cells, f"{np.mean(covers):.0%}", f"{warns:.0%}"]), "|", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ot.Log.Show(ot.Log.NONE)
    print(
        "| Event | Probability | Evaluations | Our error, % |"
        " Subset | Cross-entropy | FORM | Covers | Warns |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|")
    for name in PROBLEMS:
        compare(name, int(sys.argv[1]))
