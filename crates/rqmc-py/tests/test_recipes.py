"""The manual's recipes for paths, against closed forms and independent calculations."""

import re

import numpy as np
import pytest
from programs import ROOT
from scipy import integrate, stats

RATE = 0.05
DISCOUNT = np.exp(-RATE)


@pytest.fixture(scope="module")
def page():
    names = {}
    text = (ROOT / "docs/path-recipes.md").read_text("utf-8")
    for block in re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        exec(block, names)
    return names


def assert_near(estimate, exact, bias=0.0):
    """Twice the interval's reach is missed about once in 700 times."""
    low, high = estimate.interval
    assert abs(estimate.value - exact) < high - low + bias, (estimate, exact)


def black(forward, deviation):
    d2 = np.log(forward / 100) / deviation - deviation / 2
    return DISCOUNT * (forward * stats.norm.cdf(d2 + deviation) - 100 * stats.norm.cdf(d2))


def test_the_greeks_are_those_of_black_and_scholes(page):
    d1 = RATE / 0.2 + 0.1
    exact = {
        "price": black(100 / DISCOUNT, 0.2),
        "delta": stats.norm.cdf(d1),
        "gamma": stats.norm.pdf(d1) / 20,
        "vega": 100 * stats.norm.pdf(d1),
        "digital delta": DISCOUNT * stats.norm.pdf(d1 - 0.2) / 20,
    }
    for name, value in exact.items():
        assert_near(page["result"][name], value, bias=2e-4 * value * (name != "price"))
        assert page["result"][name].std_error < 2e-3 * value


def test_the_heston_call_is_that_of_the_characteristic_function(page):
    def characteristic(u, kappa=2, theta=0.04, xi=0.3, rho=-0.7):
        b = kappa - 1j * rho * xi * u
        d = np.sqrt(b**2 + xi**2 * (1j * u + u**2))
        g = (b - d) / (b + d)
        level = kappa * theta * (b - d - 2 * np.log((1 - g * np.exp(-d)) / (1 - g)))
        return np.exp((level + 0.04 * (b - d) * (1 - np.exp(-d)) / (1 - g * np.exp(-d))) / xi**2)

    # This is Lewis's formula.
    def term(u):
        return (np.exp(1j * u * RATE) * characteristic(u - 0.5j)).real / (u**2 + 0.25)

    exact = 100 - 100 * np.sqrt(DISCOUNT) / np.pi * integrate.quad(term, 0, 200, limit=200)[0]
    assert exact == pytest.approx(10.3942, abs=5e-5)
    assert_near(page["heston"], exact)
    assert page["heston"].adaptation.change == "rotation"


def test_the_bond_is_vasiceks(page):
    speed, level, vol = 0.5, 0.05, 0.02
    b = (1 - np.exp(-5 * speed)) / speed
    log = (level - vol**2 / (2 * speed**2)) * (b - 5) - (vol * b) ** 2 / (4 * speed) - 0.03 * b
    assert np.exp(log) == pytest.approx(0.809429, abs=5e-7)
    assert_near(page["bond"], np.exp(log), bias=5e-6)


def test_the_variance_gamma_call_is_a_mixture_of_blacks(page):
    sigma, nu, theta = 0.12, 0.2, -0.14
    drift = RATE + np.log(1 - theta * nu - sigma**2 * nu / 2) / nu

    def given(clock):
        forward = 100 * np.exp(drift + (theta + sigma**2 / 2) * clock)
        return black(forward, sigma * np.sqrt(clock))

    exact = stats.gamma(1 / nu, scale=nu).expect(given, ub=30)
    assert exact == pytest.approx(8.0441, abs=1e-4)
    assert_near(page["variance_gamma"], exact)


def test_the_bermudan_put_is_a_little_below_a_trees(page):
    between = 200
    steps = 50 * between
    up = np.exp(0.2 / np.sqrt(steps))
    growth = np.exp(0.06 / steps)
    chance = (growth - 1 / up) / (up - 1 / up)
    values = np.zeros(steps + 2)
    for step in range(steps, -1, -1):
        values = (chance * values[1:] + (1 - chance) * values[:-1]) / growth
        if step and step % between == 0:
            values = np.maximum(values, 40 - 36 * up ** np.arange(-step, step + 1, 2))
    assert values[0] == pytest.approx(4.4778, abs=2e-4)
    assert page["put"].interval[0] < values[0]
    assert_near(page["put"], values[0], bias=0.003)


def test_the_nested_expectation_has_only_its_stated_bias(page):
    # The outer draw is integrated exactly, given the mean of the inner sample.
    def given(shift):
        noise = stats.norm.ppf((np.arange(64) + shift) / 64).mean()
        return stats.norm.pdf(noise) + noise * stats.norm.cdf(noise)

    biased = integrate.quad(given, 0, 1)[0]
    assert biased - stats.norm.pdf(0) == pytest.approx(0.00016, abs=1e-5)
    assert_near(page["nested"], biased)
