"""Sobol' indices beside SALib's, at equal evaluations: their errors, and how often ours cover."""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import rqmc
from numpy.typing import NDArray
from SALib.analyze import sobol as analyze
from SALib.sample import sobol as sample

Array = NDArray[np.float64]
Function = Callable[[Array], Array]
KINDS = {"first_order": "S1", "total": "ST", "second_order": "S2"}
SEEDS = 100
POINTS = 2**13
# A power of 2, so that both sides have balanced points and the same number of evaluations.
REPLICATES = 8


def g_function(x: Array) -> Array:
    a = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])
    values: Array = ((np.abs(4 * x - 2) + a) / (1 + a)).prod(axis=1)
    return values


def entries(table: Array) -> Array:
    return table if table.ndim == 1 else table[np.triu_indices(len(table), 1)]


def compare(name: str, f: Function, dim: int, second_order: bool, seed: int) -> None:
    # With 300 times the points, the error of the reference is far below those that are measured.
    reference = rqmc.sensitivity(f, dim, 2**19, 5, seed=2**40, second_order=True)
    problem = {"num_vars": dim, "names": list(map(str, range(dim))), "bounds": [[0, 1]] * dim}
    kinds = list(KINDS)[: 2 + second_order]
    found: dict[str, list[Any]] = {kind: [] for kind in kinds}
    for key in range(seed * SEEDS, (seed + 1) * SEEDS):
        ours = rqmc.sensitivity(
            f, dim, POINTS // REPLICATES, REPLICATES, key, second_order=second_order
        )
        single = rqmc.sensitivity(f, dim, POINTS, 1, key, second_order=second_order)
        x = sample.sample(problem, POINTS, calc_second_order=second_order, seed=key)
        theirs = analyze.analyze(problem, f(x), calc_second_order=second_order, num_resamples=2)
        assert len(x) == ours.evaluations
        for kind in kinds:
            exact, estimate = entries(getattr(reference, kind)), ours.estimates[kind]
            assert estimate.interval is not None
            lower, upper = map(entries, estimate.interval)
            covers = (lower - 1e-14 <= exact) & (exact <= upper + 1e-14)
            tables = [estimate.mean, getattr(single, kind), theirs[KINDS[kind]]]
            found[kind].append([covers, *(entries(table) - exact for table in tables)])
    for kind in kinds:
        covers, *errors = np.moveaxis(np.array(found[kind]), 1, 0)
        cells = [name, "yes" if second_order else "no", kind.replace("_", " ")]
        cells += [f"{np.sqrt(np.mean(each**2)):.1e}" for each in errors]
        print("|", " | ".join([*cells, f"{100 * covers.mean():.1f}"]), "|")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Model | Pairs | Index | Our error | With one replicate | SALib's | Ours covers, % |")
    print("|---|---|---|--:|--:|--:|--:|")
    ishigami, wing = rqmc.Model("ishigami"), rqmc.Model("wing-weight")
    for pairs in (False, True):
        compare("Ishigami", ishigami, 3, pairs, int(sys.argv[1]))
        compare("G function", g_function, 8, pairs, int(sys.argv[1]))
        compare("wing weight", wing, 10, pairs, int(sys.argv[1]))
