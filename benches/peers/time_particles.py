"""Prints the seconds that the `particles` package takes for SQMC: the best of several runs."""

import time

import numpy as np
import particles
from particles import kalman, state_space_models


def seconds() -> float:
    model = kalman.LinearGauss(rho=0.9, sigmaX=1.0, sigmaY=1.0, sigma0=1.0)
    bootstrap = state_space_models.Bootstrap(ssm=model, data=np.sin(np.arange(100.0)))
    algorithm = particles.SMC(fk=bootstrap, N=2**14, qmc=True)
    start = time.perf_counter()
    algorithm.run()
    return time.perf_counter() - start


if __name__ == "__main__":
    # The first run compiles its resampling.
    print(min(seconds() for _ in range(6)))
