"""Randomized quasi-Monte Carlo (RQMC) integration, as easy to use as plain Monte Carlo.

>>> import numpy as np, rqmc
>>> estimate = rqmc.integrate(lambda x: x[:, 0] * np.exp(x[:, 1]), 2, seed=7)
>>> round(estimate.mean, 6)
0.859141

`default_rng` switches a NumPy script by one line. `rqmc.scipy` has drop-in replacements for the
engines of `scipy.stats.qmc`.
"""

import importlib
from types import ModuleType

from . import _rust
from ._aligned import BasketCall, Gaussian
from ._chains import chain
from ._compare import Contender, Ranking, compare
from ._density import density
from ._distributions import Distribution, brownian, gaussian, normal_probability
from ._draws import Draws
from ._errors import RQMCError
from ._estimate import Choice, Estimate, Outcomes
from ._estimators import MultilevelEstimate, bayesian, multilevel
from ._events import probability
from ._field import GaussianField
from ._generators import default_rng
from ._inputs import Correlated
from ._integrate import integrate, simulate
from ._model import Model
from ._options import RQMCWarning
from ._particles import Filtered, array, particle_filter
from ._points import params, points
from ._quality import (
    Lattice,
    discrepancy,
    discrepancy_bounds,
    merit,
    search_lattice,
    search_net,
    t_value,
)
from ._repeat import repeat
from ._sensitivity import Analysis, SensitivityDesign, sensitivity, sensitivity_design
from ._surrogate import Surrogate
from ._tails import Tail, tail

__version__: str = _rust.VERSION

__all__ = [
    "Analysis",
    "BasketCall",
    "Choice",
    "Contender",
    "Correlated",
    "Distribution",
    "Draws",
    "Estimate",
    "Filtered",
    "Gaussian",
    "GaussianField",
    "Lattice",
    "Model",
    "MultilevelEstimate",
    "Outcomes",
    "RQMCError",
    "RQMCWarning",
    "Ranking",
    "SensitivityDesign",
    "Surrogate",
    "Tail",
    "array",
    "bayesian",
    "brownian",
    "chain",
    "compare",
    "default_rng",
    "density",
    "discrepancy",
    "discrepancy_bounds",
    "gaussian",
    "integrate",
    "merit",
    "multilevel",
    "normal_probability",
    "params",
    "particle_filter",
    "points",
    "probability",
    "repeat",
    "search_lattice",
    "search_net",
    "sensitivity",
    "sensitivity_design",
    "simulate",
    "t_value",
    "tail",
]


def __getattr__(name: str) -> ModuleType:
    # SciPy is optional, and slow to import.
    if name == "scipy":
        return importlib.import_module("rqmc.scipy")
    raise AttributeError(f"module 'rqmc' has no attribute {name!r}")
