"""Scripts in the style of tutorials, written for NumPy's generator and run with both.

`python test_scripts.py` prints what each gains.
"""

import numpy as np
import pytest
import rqmc
from scipy import stats

N = 4096


def option_price(rng):
    z = rng.standard_normal(N)
    prices = 100 * np.exp(0.05 - 0.5 * 0.2**2 + 0.2 * z)
    return np.exp(-0.05) * np.mean(np.maximum(prices - 105, 0))


def asian_option(rng):
    dt = 1 / 52
    steps = rng.normal((0.05 - 0.02) * dt, 0.2 * np.sqrt(dt), size=(52, N))
    paths = 100 * np.exp(np.cumsum(steps, axis=0))
    return np.maximum(paths.mean(axis=0) - 100, 0).mean()


def retirement_plan(rng):
    savings = np.full(N, 1e6)
    spending = np.full(N, 45_000.0)
    for _ in range(30):
        savings = np.maximum(savings * (1 + rng.normal(0.06, 0.12, N)) - spending, 0)
        spending *= 1 + rng.triangular(0.0, 0.02, 0.06, N)
    return np.mean(savings > 0)


def queue(rng):
    wait, total = np.zeros(N), np.zeros(N)
    for _ in range(100):
        wait = np.maximum(0, wait + rng.exponential(0.8, N) - rng.exponential(1.0, N))
        total += wait
    return total.mean() / 100


def project_schedule(rng):
    design, build, buy, test = rng.triangular(
        [4, 8, 5, 2], [6, 10, 9, 3], [11, 17, 20, 8], (N, 4)
    ).T
    return np.percentile(design + np.maximum(build, buy) + test, 90)


def insurance_claims(rng):
    counts = rng.poisson(3, N)
    sizes = rng.lognormal(7, 0.8, counts.sum())
    totals = np.bincount(np.repeat(np.arange(N), counts), weights=sizes, minlength=N)
    return np.maximum(totals - 5000, 0).mean()


def tolerance_stack(rng):
    housing = rng.normal(50.2, 0.05, N)
    parts = rng.uniform([9.95, 14.9, 24.95], [10.05, 15.1, 25.05], size=(N, 3))
    return np.mean(housing - parts.sum(axis=1) < 0.05)


def bootstrap(rng):
    data = np.array([12.1, 9.8, 15.3, 11.0, 8.7, 21.4, 10.2, 13.9, 9.1, 17.6, 11.8, 10.9])
    return rng.choice(data, size=(N, len(data))).mean(axis=1).std()


def epidemic(rng):
    healthy, sick = np.full(N, 97), np.full(N, 3)
    while sick.any():
        sick = rng.binomial(healthy, 1 - 0.985**sick)
        healthy -= sick
    return 100 - healthy.mean()


def portfolio_risk(rng):
    cov = np.array([[4, 1.8, 0.3], [1.8, 9, 1.2], [0.3, 1.2, 1]]) * 1e-4
    returns = rng.multivariate_normal([5e-4, 8e-4, 2e-4], cov, N) @ [0.5, 0.3, 0.2]
    return -returns[returns < np.quantile(returns, 0.05)].mean()


def ab_test(rng):
    old = stats.beta(121, 881).rvs(N, random_state=rng)
    new = stats.beta(141, 861).rvs(N, random_state=rng)
    return (new > old).mean()


def dice(rng):
    rolls = np.sort(rng.integers(1, 7, size=(N, 4)), axis=1)
    return rolls[:, 1:].sum(axis=1).mean()


def election(rng):
    support = rng.dirichlet([48, 45, 7], N)
    votes = rng.multinomial(1001, support)
    return np.mean(votes.argmax(axis=1) == 0)


SCRIPTS = [
    *(option_price, asian_option, retirement_plan, queue, project_schedule, insurance_claims),
    *(tolerance_stack, bootstrap, epidemic, portfolio_risk, ab_test, dice, election),
]


def both(script, seeds):
    plain = [script(np.random.default_rng(seed)) for seed in range(seeds)]
    quasi = [script(rqmc.default_rng(seed, runs=N)) for seed in range(seeds)]
    return np.array(plain), np.array(quasi)


@pytest.mark.filterwarnings("ignore:7.% of the draws were plain")  # the sizes of the claims
@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_switches_by_one_line(script):
    plain, quasi = both(script, 16)
    assert abs(plain.mean() - quasi.mean()) < 4 * np.hypot(stats.sem(plain), stats.sem(quasi))
    # An equal variance would exceed this once in a thousand.
    assert quasi.var() < stats.f(15, 15).ppf(0.999) * plain.var()


if __name__ == "__main__":
    for each in SCRIPTS:
        plain, quasi = both(each, 400)
        error = np.hypot(stats.sem(plain), stats.sem(quasi))
        print(f"{each.__name__:17} gain {plain.var() / quasi.var():8.1f}", end="  ")
        print(f"difference {(quasi.mean() - plain.mean()) / error:5.1f} standard errors")
