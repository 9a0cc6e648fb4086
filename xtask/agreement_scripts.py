"""Measures how often `rqmc.repeat` misses silently, on scripts whose answers are known.

Each family makes a script from a seed, with parameters and a number of runs of its own. The checks
of `repeat` were tuned on some families, and the others were held out. The table is Markdown:

| Column | Is |
|---|---|
| Covered | the share of the 95% intervals that hold the answer |
| Warned | the share of the scripts that gave any warning |
| Silent misses | the share of the intervals that miss, with no warning |
| Cost | the evaluations, as a multiple of those with `guards="off"` |
"""

import argparse
import math
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import rqmc
from numpy.random import Generator
from scipy import integrate, signal, special, stats

REPLICATES = 10


@dataclass(frozen=True)
class Case:
    """A script, and the right answer for each of its outputs."""

    script: Callable[[Generator], Any]
    answer: Any


@dataclass(frozen=True)
class Family:
    """Makes a case from a generator for its parameters, and the number of runs."""

    make: Callable[[Generator, int], Case]
    # An ordinary script is one that should give no warning.
    is_ordinary: bool
    is_held_out: bool
    sizes: tuple[int, ...]

    @property
    def name(self) -> str:
        return self.make.__name__.replace("_", " ")


FAMILIES: list[Family] = []


def family(
    *, ordinary: bool = False, held_out: bool = False, sizes: tuple[int, ...] = (1024, 4096)
) -> Callable[[Callable[[Generator, int], Case]], None]:
    return lambda make: FAMILIES.append(Family(make, ordinary, held_out, sizes))


def lognormal_call(mean: float, deviation: float, strike: float) -> float:
    """The mean of max(X - strike, 0), where ln X is normal with this mean and deviation."""
    margin = (mean - math.log(strike)) / deviation
    forward = math.exp(mean + deviation**2 / 2)
    return float(forward * special.ndtr(margin + deviation) - strike * special.ndtr(margin))


def mean_of_largest_normal(count: int) -> float:
    def density(z: float) -> float:
        return count * math.exp((count - 1) * special.log_ndtr(z) - z * z / 2)

    return integrate.quad(lambda z: z * density(z), -2, 9)[0] / math.sqrt(2 * math.pi)


# Ordinary scripts.


@family(ordinary=True)
def smooth_mean(pick: Generator, runs: int) -> Case:
    rates = pick.uniform(0.2, 1.5, pick.integers(2, 7))

    def script(rng: Generator) -> float:
        return np.exp(rng.random((runs, len(rates))) @ rates).mean()

    return Case(script, np.prod(np.expm1(rates) / rates))


@family(ordinary=True)
def european_call(pick: Generator, runs: int) -> Case:
    volatility = pick.uniform(0.1, 0.5)
    strike = pick.uniform(0.8, 1.25)

    def script(rng: Generator) -> float:
        return np.maximum(np.exp(rng.normal(0, volatility, runs)) - strike, 0).mean()

    return Case(script, lognormal_call(0, volatility, strike))


@family(ordinary=True)
def geometric_asian_call(pick: Generator, runs: int) -> Case:
    steps = int(pick.integers(4, 25))
    deviation = pick.uniform(0.1, 0.4) / math.sqrt(steps)

    def script(rng: Generator) -> float:
        paths = rng.normal(0, deviation, (steps, runs)).cumsum(axis=0)
        return np.maximum(np.exp(paths.mean(axis=0)) - 1, 0).mean()

    weights = np.arange(1, steps + 1) / steps
    return Case(script, lognormal_call(0, deviation * np.linalg.norm(weights), 1))


@family(ordinary=True)
def proportion(pick: Generator, runs: int) -> Case:
    terms = int(pick.integers(1, 5))
    threshold = pick.uniform(-1, 2.3)

    def script(rng: Generator) -> float:
        return np.mean(rng.normal(size=(runs, terms)).sum(axis=1) > threshold * math.sqrt(terms))

    return Case(script, special.ndtr(-threshold))


@family(ordinary=True)
def means_along_a_path(pick: Generator, runs: int) -> Case:
    deviation = pick.uniform(0.02, 0.1)

    def script(rng: Generator) -> np.ndarray:
        return np.exp(rng.normal(0, deviation, (runs, 20)).cumsum(axis=1)).mean(axis=0)

    return Case(script, np.exp(np.arange(1, 21) * deviation**2 / 2))


@family(ordinary=True)
def ratio_of_means(pick: Generator, runs: int) -> Case:
    up = pick.uniform(1, 4)
    down = pick.uniform(0.2, 2)

    def script(rng: Generator) -> float:
        working = rng.gamma(2, up / 2, runs).sum()
        return working / (working + rng.exponential(down, runs).sum())

    return Case(script, up / (up + down))


@family(ordinary=True)
def mean_and_deviation(pick: Generator, runs: int) -> Case:
    widths = pick.uniform(0.5, 2, pick.integers(1, 4))

    def script(rng: Generator) -> tuple[float, float]:
        lengths = rng.uniform(0, widths, (runs, len(widths))).sum(axis=1)
        return lengths.mean(), lengths.std(ddof=1)

    # The second is the mean of NumPy's result, up to terms in 1 / runs².
    kurtosis = 3 - 1.2 * np.sum(widths**4) / np.sum(widths**2) ** 2
    deviation = math.sqrt(np.sum(widths**2) / 12) * (1 - (kurtosis - 1) / (8 * runs))
    return Case(script, [widths.sum() / 2, deviation])


@family(ordinary=True)
def occasional_claims(pick: Generator, runs: int) -> Case:
    rate = pick.uniform(0.1, 0.7)

    def script(rng: Generator) -> float:
        return rng.gamma(2, 1, rng.poisson(rate, runs).sum()).sum() / runs

    return Case(script, 2 * rate)


@family(ordinary=True, held_out=True)
def exchange_option(pick: Generator, runs: int) -> Case:
    first, second = pick.uniform(0.1, 0.4, 2)
    correlation = pick.uniform(-0.5, 0.8)
    variances = np.array([first, second]) ** 2
    cov = np.diag(variances) + correlation * first * second * (1 - np.eye(2))

    def script(rng: Generator) -> float:
        prices = np.exp(rng.multivariate_normal(-variances / 2, cov, runs))
        return np.maximum(prices[:, 0] - prices[:, 1], 0).mean()

    spread = math.sqrt(variances.sum() - 2 * cov[0, 1])
    return Case(script, 2 * special.ndtr(spread / 2) - 1)


@family(ordinary=True, held_out=True)
def histogram_of_dice(pick: Generator, runs: int) -> Case:
    sides = int(pick.choice([5, 6, 10, 12]))

    def script(rng: Generator) -> np.ndarray:
        totals = rng.integers(sides, size=(runs, 2)).sum(axis=1)
        return np.bincount(totals, minlength=2 * sides - 1) / runs

    return Case(script, np.convolve(np.ones(sides), np.ones(sides)) / sides**2)


@family(ordinary=True, held_out=True, sizes=(256, 1024))
def games_of_any_length(pick: Generator, runs: int) -> Case:
    goal = int(pick.integers(3, 6))

    def script(rng: Generator) -> float:
        money = np.ones(runs)
        while (playing := (money > 0) & (money < goal)).any():
            money += playing * rng.choice([-1, 1], runs)
        return (money + rng.normal(0, 0.5, runs)).mean()

    return Case(script, 1.0)


@family(ordinary=True)
def control_variate(pick: Generator, runs: int) -> Case:
    volatility = pick.uniform(0.1, 0.4)

    def script(rng: Generator) -> float:
        prices = np.exp(rng.normal(0, volatility / 2, (runs, 4)).sum(axis=1))
        payoffs = np.maximum(prices - 1, 0)
        slope = np.polyfit(prices, payoffs, 1)[0]
        return payoffs.mean() - slope * (prices.mean() - math.exp(volatility**2 / 2))

    return Case(script, lognormal_call(0, volatility, 1))


@family(ordinary=True, held_out=True)
def weights_for_each_run(pick: Generator, runs: int) -> Case:
    exposures = pick.uniform(0.5, 2, runs)

    def script(rng: Generator) -> float:
        return np.average(rng.poisson(3, runs) * rng.beta(2, 3, runs), weights=exposures)

    return Case(script, 1.2)


@family(ordinary=True, held_out=True)
def conditional_mean(pick: Generator, runs: int) -> Case:
    cut = pick.uniform(-1, 1.5)

    def script(rng: Generator) -> float:
        skill, luck = rng.normal(size=(2, runs))
        return skill[skill + luck > cut * math.sqrt(2)].mean()

    return Case(script, stats.norm.pdf(cut) / special.ndtr(-cut) / math.sqrt(2))


@family(ordinary=True, held_out=True)
def correlation(pick: Generator, runs: int) -> Case:
    noise = pick.uniform(0.3, 3)

    def script(rng: Generator) -> float:
        cause = rng.exponential(size=runs)
        return np.corrcoef(cause, cause + rng.normal(0, noise, runs))[0, 1]

    return Case(script, 1 / math.hypot(1, noise))


@family(ordinary=True, held_out=True)
def single_precision(pick: Generator, runs: int) -> Case:
    parts = int(pick.integers(2, 9))

    def script(rng: Generator) -> float:
        return rng.standard_exponential((parts, runs), np.float32).max(axis=0).mean()

    return Case(script, np.sum(1 / np.arange(1, parts + 1)))


@family(ordinary=True, sizes=(4096,))
def bermudan_put_by_regression(pick: Generator, runs: int) -> Case:
    deviation = pick.uniform(0.1, 0.3)
    discount = pick.uniform(0.94, 0.98)
    drift = -math.log(discount) - deviation**2 / 2

    def script(rng: Generator) -> float:
        early, late = np.exp(rng.normal(drift, deviation, (2, runs)).cumsum(axis=0))
        held = discount * np.maximum(1 - late, 0)
        fit = np.polyfit(early[early < 1], held[early < 1], 3)
        is_exercised = (early < 1) & (1 - early > np.polyval(fit, early))
        return discount * np.where(is_exercised, 1 - early, held).mean()

    def best_value(z: float) -> float:
        log_price = drift + deviation * z
        # The put is the call, less the forward, plus the strike.
        put = discount * (lognormal_call(log_price + drift, deviation, 1) + 1) - math.exp(log_price)
        return max(1 - math.exp(log_price), put) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    return Case(script, discount * integrate.quad(best_value, -9, 9, limit=200)[0])


# Scripts that use the axis of runs as a sample, or as time.


@family(sizes=(64, 128))
def power_study(pick: Generator, runs: int) -> Case:
    effect = pick.uniform(1, 3)
    critical = stats.t.ppf(0.975, runs - 1)

    def script(rng: Generator) -> float:
        samples = np.array([rng.normal(effect / math.sqrt(runs), 1, runs) for _ in range(50)])
        scores = samples.mean(axis=1) / samples.std(axis=1, ddof=1) * math.sqrt(runs)
        return np.mean(np.abs(scores) > critical)

    law = stats.nct(runs - 1, effect)
    return Case(script, law.sf(critical) + law.cdf(-critical))


@family(sizes=(256, 1024))
def one_p_value(pick: Generator, runs: int) -> Case:
    effect = pick.uniform(0.7, 2.5)

    def script(rng: Generator) -> float:
        sample = rng.normal(effect / math.sqrt(runs), 1, runs)
        return special.ndtr(-sample.sum() / math.sqrt(runs))

    return Case(script, special.ndtr(-effect / math.sqrt(2)))


@family(sizes=(256, 1024))
def runs_as_time(pick: Generator, runs: int) -> Case:
    walks = int(pick.integers(1, 9))

    def script(rng: Generator) -> float:
        return np.mean(rng.normal(size=(walks, runs)).cumsum(axis=1) ** 2)

    return Case(script, (runs + 1) / 2)


@family(held_out=True, sizes=(32, 64))
def coverage_study(pick: Generator, runs: int) -> Case:
    level = pick.uniform(0.8, 0.95)
    reach = special.ndtri((1 + level) / 2) / math.sqrt(runs)

    def script(rng: Generator) -> float:
        return np.mean(np.abs(rng.normal(size=(200, runs)).mean(axis=1)) < reach)

    return Case(script, level)


@family(held_out=True, sizes=(32, 64))
def shared_birthdays(pick: Generator, runs: int) -> Case:
    days = int(pick.integers(200, 2000))

    def script(rng: Generator) -> float:
        return np.mean([len(set(rng.integers(days, size=runs))) < runs for _ in range(20)])

    return Case(script, 1 - np.prod(1 - np.arange(runs) / days))


@family(held_out=True, sizes=(128, 512))
def error_of_an_estimator(pick: Generator, runs: int) -> Case:
    scale = pick.uniform(0.5, 3)

    def script(rng: Generator) -> float:
        return np.mean((rng.exponential(scale, (10, runs)).mean(axis=1) - scale) ** 2)

    return Case(script, scale**2 / runs)


@family(held_out=True, sizes=(128, 256))
def bootstrap_of_as_many_values(pick: Generator, runs: int) -> Case:
    data = pick.gamma(2, size=runs)

    def script(rng: Generator) -> float:
        return rng.choice(data, (100, runs)).mean(axis=1).var(ddof=1)

    return Case(script, data.var() / runs)


@family(held_out=True, sizes=(64, 128))
def spread_of_a_time_series(pick: Generator, runs: int) -> Case:
    memory = pick.uniform(0.9, 0.99)

    def script(rng: Generator) -> float:
        return np.mean(signal.lfilter([1], [1, -memory], rng.normal(size=(20, runs))) ** 2)

    return Case(script, np.cumsum(memory ** (2 * np.arange(runs))).mean())


# Statistics that are no means. A quantile's answer is that of the distribution.


@family()
def largest_value(pick: Generator, runs: int) -> Case:
    terms = int(pick.integers(1, 4))

    def script(rng: Generator) -> float:
        return rng.normal(size=(runs, terms)).sum(axis=1).max()

    return Case(script, math.sqrt(terms) * mean_of_largest_normal(runs))


@family()
def percentile_of_one_input(pick: Generator, runs: int) -> Case:
    p = pick.choice([0.05, 0.9, 0.95, 0.99])
    return Case(lambda rng: np.quantile(rng.normal(size=runs), p), special.ndtri(p))


@family()
def percentile_of_a_sum(pick: Generator, runs: int) -> Case:
    terms = int(pick.integers(2, 9))
    p = pick.choice([0.5, 0.9, 0.99, 0.999])

    def script(rng: Generator) -> float:
        return np.quantile(rng.exponential(size=(runs, terms)).sum(axis=1), p)

    return Case(script, special.gammaincinv(terms, p))


@family(held_out=True)
def first_failure(pick: Generator, runs: int) -> Case:
    shape = pick.uniform(1, 4)
    answer = math.gamma(1 + 1 / shape) / runs ** (1 / shape)
    return Case(lambda rng: rng.weibull(shape, runs).min(), answer)


@family()
def expected_shortfall(pick: Generator, runs: int) -> Case:
    terms = int(pick.integers(1, 3))
    p = pick.choice([0.95, 0.975, 0.99])

    def script(rng: Generator) -> float:
        losses = rng.normal(size=(runs, terms)).sum(axis=1)
        return losses[losses >= np.quantile(losses, p)].mean()

    return Case(script, math.sqrt(terms) * stats.norm.pdf(special.ndtri(p)) / (1 - p))


@family(held_out=True)
def order_statistic(pick: Generator, runs: int) -> Case:
    p = pick.uniform(0.5, 0.995)

    def script(rng: Generator) -> float:
        return np.sort(rng.lognormal(0, 0.5, runs))[int(p * runs)]

    return Case(script, math.exp(0.5 * special.ndtri(p)))


@family(held_out=True)
def mean_of_the_worst_runs(pick: Generator, runs: int) -> Case:
    share = pick.uniform(0.005, 0.1)

    def script(rng: Generator) -> float:
        return np.sort(rng.exponential(size=runs))[-int(share * runs) :].mean()

    return Case(script, 1 - math.log(share))


@family(held_out=True)
def fan_of_percentiles(pick: Generator, runs: int) -> Case:
    steps = int(pick.integers(3, 13))
    levels = [0.05, 0.5, 0.95]

    def script(rng: Generator) -> np.ndarray:
        return np.quantile(rng.normal(size=(runs, steps)).cumsum(axis=1), levels, axis=0)

    return Case(script, np.outer(special.ndtri(levels), np.sqrt(np.arange(1, steps + 1))))


# Heavy tails and rare events.


@family()
def lognormal_tail(pick: Generator, runs: int) -> Case:
    deviation = pick.uniform(1, 2.5)
    answer = math.exp(deviation**2 / 2)
    return Case(lambda rng: np.exp(deviation * rng.normal(size=runs)).mean(), answer)


@family()
def pareto_tail(pick: Generator, runs: int) -> Case:
    index = pick.uniform(1.3, 4)
    return Case(lambda rng: rng.pareto(index, runs).mean(), 1 / (index - 1))


@family()
def product_of_many_factors(pick: Generator, runs: int) -> Case:
    factors = int(pick.integers(2, 13))
    deviation = pick.uniform(1.5, 2.5)

    def script(rng: Generator) -> float:
        return rng.lognormal(0, deviation / math.sqrt(factors), (runs, factors)).prod(axis=1).mean()

    return Case(script, math.exp(deviation**2 / 2))


@family(held_out=True)
def squares_of_students_t(pick: Generator, runs: int) -> Case:
    freedom = pick.uniform(3.5, 8)
    return Case(lambda rng: np.mean(rng.standard_t(freedom, runs) ** 2), freedom / (freedom - 2))


@family(held_out=True)
def profit_less_a_heavy_loss(pick: Generator, runs: int) -> Case:
    shape = pick.uniform(0.25, 0.5)

    def script(rng: Generator) -> float:
        return np.mean(rng.normal(50, 5, runs) - rng.random(runs) * rng.weibull(shape, runs))

    return Case(script, 50 - math.gamma(1 + 1 / shape) / 2)


@family()
def reciprocal_of_a_gamma(pick: Generator, runs: int) -> Case:
    shape = pick.uniform(0.8, 2)

    def script(rng: Generator) -> float:
        return np.mean(1 / rng.gamma(shape, size=(runs, 2)).sum(axis=1))

    return Case(script, 1 / (2 * shape - 1))


@family(held_out=True)
def smaller_of_two_heavy_losses(pick: Generator, runs: int) -> Case:
    index = pick.uniform(0.9, 2)

    def script(rng: Generator) -> float:
        return np.minimum(rng.pareto(index, runs), rng.pareto(index, runs)).mean()

    return Case(script, 1 / (2 * index - 1))


@family(held_out=True)
def inverse_distance(pick: Generator, runs: int) -> Case:
    dim = int(pick.integers(2, 5))
    power = pick.uniform(0.3, 0.5) * dim

    def script(rng: Generator) -> float:
        return np.mean(np.linalg.norm(rng.normal(size=(runs, dim)), axis=1) ** -power)

    return Case(script, math.gamma((dim - power) / 2) / math.gamma(dim / 2) / 2 ** (power / 2))


@family(held_out=True)
def rare_event(pick: Generator, runs: int) -> Case:
    terms = int(pick.integers(2, 7))
    probability = pick.uniform(0.2, 2) / runs
    threshold = special.gammainccinv(terms, probability)

    def script(rng: Generator) -> float:
        return np.mean(rng.exponential(size=(runs, terms)).sum(axis=1) > threshold)

    return Case(script, probability)


# A script that was only partly switched.


@family(held_out=True)
def leftover_seed(pick: Generator, runs: int) -> Case:
    leftover = int(pick.integers(100))

    def script(rng: Generator) -> float:
        np.random.seed(leftover)
        return np.mean(rng.random(runs) + np.random.normal(size=runs))

    return Case(script, 0.5)


@dataclass(frozen=True)
class Row:
    """What was measured on one family. See the top of this file."""

    covered: float
    warned: float
    silent: float
    cost: float


def make_case(family: Family, seed: int) -> tuple[Case, int]:
    """The case for this seed, and its number of runs."""
    pick = np.random.default_rng([zlib.crc32(family.name.encode()), seed])
    runs = int(pick.choice(family.sizes))
    return family.make(pick, runs), runs


def measure(family: Family, seeds: range) -> Row:
    rows = []
    for seed in seeds:
        case, runs = make_case(family, seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rqmc.RQMCWarning)
            estimate = rqmc.repeat(case.script, runs, REPLICATES, seed)
        lower, upper = estimate.interval
        answer = np.asarray(case.answer)
        covered = np.mean((lower <= answer) & (answer <= upper))
        has_warned = bool(estimate.warnings)
        silent = 0.0 if has_warned else 1 - covered
        rows.append([covered, has_warned, silent, estimate.evaluations / (runs * REPLICATES)])
    return Row(*np.mean(rows, axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=200, help="the scripts of each family")
    parser.add_argument("--only", default="", help="a part of the names of the families to run")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("--seeds must be at least 1")
    print("| Family | Covered | Warned | Silent misses | Cost |")
    print("|---|--:|--:|--:|--:|")
    for each in FAMILIES:
        if arguments.only not in each.name:
            continue
        row = measure(each, range(arguments.seeds))
        marks = ["ordinary"] * each.is_ordinary + ["held out"] * each.is_held_out
        name = f"{each.name} ({', '.join(marks)})" if marks else each.name
        shares = f"{row.covered:.1%} | {row.warned:.1%} | {row.silent:.1%}"
        print(f"| {name} | {shares} | {row.cost:.1f} |", flush=True)


if __name__ == "__main__":
    main()
