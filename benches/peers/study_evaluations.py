"""The evaluations and the time that a tolerance takes, by our rules and by QMCPy's."""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import qmcpy
import rqmc
from answers import PROBLEMS

SEEDS = 50
# The tolerances of a problem's seeds spread over a factor of 2 above these, so that no rule is
# lucky in where a power of 2 falls.
OURS = {"keister": (rqmc.Model("keister", 6), 2e-3), "asian": (rqmc.Model("asian-call"), 5e-4)}
# Takes a problem, a tolerance and a seed, and returns the estimate and its evaluations.
Rule = Callable[[str, float, int], tuple[float, float]]


def ours(name: str, tolerance: float, seed: int, **options: Any) -> tuple[float, float]:  # noqa: ANN401
    estimate = rqmc.integrate(OURS[name][0], abs_tol=tolerance, seed=seed, level=0.99, **options)
    return float(np.ravel(estimate.mean)[0]), estimate.evaluations


def theirs(rule: str, points: Callable[..., object]) -> Rule:
    def run(name: str, tolerance: float, seed: int) -> tuple[float, float]:
        make, dim, *_ = PROBLEMS[name]
        value, data = getattr(qmcpy, rule)(make(points(dim, seed=seed)), tolerance).integrate()
        return float(np.ravel(value)[0]), float(data.n_total)

    return run


RULES: dict[str, Rule] = {
    "ours, by default": ours,
    "`max_replicates=20`": partial(ours, max_replicates=20),
    '`interval="decay"`': partial(ours, interval="decay"),
    'and `guards="off"`': partial(ours, interval="decay", guards="off"),
    "`CubQMCBayesNetG`": theirs("CubQMCBayesNetG", qmcpy.DigitalNetB2),
    "`CubQMCNetG`": theirs("CubQMCNetG", qmcpy.DigitalNetB2),
    "`CubQMCLatticeG`": theirs("CubQMCLatticeG", qmcpy.Lattice),
    "`CubQMCRepStudentT`": theirs(
        "CubQMCRepStudentT", partial(qmcpy.DigitalNetB2, replications=10)
    ),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Problem | Rule | Evaluations | Time, ms | Within the tolerance |")
    print("|---|---|--:|--:|--:|")
    for name, (_, least) in OURS.items():
        tolerances = least * 2 ** (np.arange(SEEDS) / SEEDS)
        for title, rule in RULES.items():
            start, seeds = time.perf_counter(), enumerate(tolerances, int(sys.argv[1]) * SEEDS)
            values, counts = np.transpose([rule(name, each, seed) for seed, each in seeds])
            within = np.mean(abs(values - PROBLEMS[name][2]) <= tolerances)
            cells = [f"{counts.mean():.0f}", f"{(time.perf_counter() - start) / SEEDS * 1e3:.0f}"]
            print("|", " | ".join([name, title, *cells, f"{within:.0%}"]), "|", flush=True)
