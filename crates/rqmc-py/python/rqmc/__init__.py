"""Randomized quasi-Monte Carlo (RQMC) integration, as easy to use as plain Monte Carlo.

>>> import numpy as np, rqmc
>>> estimate = rqmc.integrate(lambda x: x[:, 0] * np.exp(x[:, 1]), 2, seed=7)
>>> round(estimate.mean, 6)
0.859141

`rqmc.scipy` has drop-in replacements for the engines of `scipy.stats.qmc`.
"""

import importlib
from types import ModuleType

from ._analysis import Analysis, Contender, Ranking, compare, sensitivity
from ._chains import array, chain
from ._density import density
from ._distributions import Distribution, brownian, normal_probability
from ._draws import Draws
from ._estimate import Estimate
from ._integrate import integrate, simulate
from ._options import RQMCWarning
from ._outcomes import Outcomes
from ._points import points
from ._quality import Lattice, discrepancy, discrepancy_bounds, search_lattice, t_value

__all__ = [
    "Analysis",
    "Contender",
    "Distribution",
    "Draws",
    "Estimate",
    "Lattice",
    "Outcomes",
    "RQMCWarning",
    "Ranking",
    "array",
    "brownian",
    "chain",
    "compare",
    "density",
    "discrepancy",
    "discrepancy_bounds",
    "integrate",
    "normal_probability",
    "points",
    "search_lattice",
    "sensitivity",
    "simulate",
    "t_value",
]


def __getattr__(name: str) -> ModuleType:
    # SciPy is optional, and slow to import.
    if name == "scipy":
        return importlib.import_module("rqmc.scipy")
    raise AttributeError(f"module 'rqmc' has no attribute {name!r}")
