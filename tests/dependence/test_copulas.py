from itertools import product

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from pricing.dependence.copulas import (
    ClaytonCopula,
    DoubleTCopula,
    GaussianCopula,
    GumbelCopula,
    NameDependence,
    NigCopula,
    StudentTCopula,
)
from pricing.dependence.correlation_matrices import checked_matrix
from pricing.dependence.integration import quadrature_scenarios
from pricing.dependence.loss_grid import LossGrid
from pricing.dependence.normal import normal_cdf
from pricing.dependence.sampling import FactorSampler, draw_defaults
from pricing.numerics import never_stop

PROBABILITIES = np.array([0, 1e-6, 3e-4, 0.03, 0.5, 0.999, 1])
COPULAS = [
    GaussianCopula(),
    StudentTCopula(degrees_of_freedom=1),
    StudentTCopula(degrees_of_freedom=6.5),
    DoubleTCopula(market_degrees_of_freedom=2.1, name_degrees_of_freedom=30),
    DoubleTCopula(market_degrees_of_freedom=5, name_degrees_of_freedom=3),
    NigCopula(alpha=0.05, beta=0.04),
    NigCopula(alpha=3, beta=-2),
    *(ClaytonCopula(theta=theta) for theta in (0, 1e-5, 0.5, 100)),
    *(GumbelCopula(theta=theta) for theta in (1, 1.001, 2, 100)),
]


def bound(copula, correlations):
    return copula.bind(NameDependence("pool", np.ones(len(correlations)), np.array(correlations, dtype=float)))


def joint_default(copula, correlation, first, second):
    scenarios = quadrature_scenarios(bound(copula, [correlation] * 2), np.array([first, second]), np.ones(2))
    return scenarios.weights @ scenarios.default_probabilities().prod(axis=1)


@pytest.mark.parametrize("copula", COPULAS, ids=repr)
@pytest.mark.parametrize("correlations", [[0] * 7, [0.3] * 7, [1] * 7, [0.2, 0.9, 1, 0.999, 0, 1e-4, 0.5]])
def test_every_name_gets_its_own_default_probability_back(copula, correlations):
    scenarios = quadrature_scenarios(bound(copula, correlations), PROBABILITIES, np.ones(7), resolution=1.5)
    assert scenarios.weights @ scenarios.default_probabilities() == pytest.approx(PROBABILITIES, rel=1e-5, abs=1e-13)


@pytest.mark.parametrize("copula", COPULAS, ids=repr)
def test_weighted_samples_default_at_the_right_levels(copula):
    generator, model = np.random.default_rng(3), bound(copula, [0.2, 0.8])
    sampler = FactorSampler(model, np.array([0.3, 0.3]), np.ones(2), (0, 2))
    scenarios = sampler.draw(generator, generator.random(40_000))
    paths, names, levels = draw_defaults(scenarios, np.arange(2), generator)
    for name, level in product(range(2), (0.01, 0.3)):
        hits = np.zeros(len(scenarios))
        hits[paths[(names == name) & (levels <= level)]] = 1
        assert (hits * scenarios.weights).mean() == pytest.approx(level, abs=4 * stats.sem(hits * scenarios.weights))


@pytest.mark.parametrize("theta", [1.02, 1.5, 8])
def test_archimedean_joint_defaults_are_the_copula(theta):
    clayton = (0.02**-theta + 0.1**-theta - 1) ** (-1 / theta)
    gumbel = np.exp(-((np.log(50) ** theta + np.log(10) ** theta) ** (1 / theta)))
    assert joint_default(ClaytonCopula(theta=theta), np.nan, 0.02, 0.1) == pytest.approx(clayton, rel=2e-5)
    assert joint_default(GumbelCopula(theta=theta), np.nan, 0.02, 0.1) == pytest.approx(gumbel, rel=2e-5)


def test_student_joint_default_is_the_bivariate_t():
    first, second = stats.t.ppf([0.02, 0.1], 4)

    def density(x):
        return stats.t.pdf(x, 4) * stats.t.cdf((second - 0.4 * x) / np.sqrt(0.84 * (4 + x * x) / 5), 5)

    expected = integrate.quad(density, -np.inf, first)[0]
    assert joint_default(StudentTCopula(degrees_of_freedom=4), 0.4, 0.02, 0.1) == pytest.approx(expected, rel=1e-5)


def unit_nig(alpha, beta):
    gamma = np.sqrt(alpha**2 - beta**2)
    delta = gamma**3 / alpha**2
    return stats.norminvgauss(alpha * delta, beta * delta, -beta * gamma**2 / alpha**2, delta)


@pytest.mark.parametrize(
    ("copula", "market", "own"),
    [
        (NigCopula(alpha=1.2, beta=-0.4), unit_nig(1.2, -0.4), unit_nig(2.4, -0.8)),
        (
            DoubleTCopula(market_degrees_of_freedom=4, name_degrees_of_freedom=8),
            stats.t(4, scale=0.5**0.5),
            stats.t(8, scale=0.75**0.5),
        ),
    ],
)
def test_heavy_tailed_factors_match_direct_integration(copula, market, own):
    factor = np.sinh(np.linspace(-6, 6, 20_001))
    weights = market.pdf(factor) * np.gradient(factor)
    own_cdf = integrate.cumulative_trapezoid(own.pdf(factor), factor, initial=0)

    def chances(threshold):
        return np.interp((threshold - 0.2**0.5 * factor) / 0.8**0.5, factor, own_cdf)

    threshold = optimize.brentq(lambda trial: weights @ chances(trial) - 0.05, -9, 0)
    assert joint_default(copula, 0.2, 0.05, 0.05) == pytest.approx(weights @ chances(threshold) ** 2, rel=2e-5)


def test_the_repaired_matrix_is_the_nearest_one():
    repaired, _ = checked_matrix([[1, 1, 0], [1, 1, 1], [0, 1, 1]], 3, "name", True, never_stop)
    # By symmetry the answer is [[1, a, b], [a, 1, a], [b, a, 1]], singular where b = 2a² − 1.
    a = optimize.minimize_scalar(lambda a: 2 * (1 - a) ** 2 + (2 * a * a - 1) ** 2, (0.5, 1)).x
    assert repaired[0] == pytest.approx([1, a, 2 * a * a - 1], abs=1e-6)


@pytest.mark.parametrize("amounts", [[3, 1, 7, 0, 2], [0.31, np.pi, 2**0.5, 0.001, 1.0]])
def test_loss_grids_match_enumeration(amounts):
    amounts, counts, chances = np.array(amounts, float), np.array([1, 4, 1, 1, 2]), np.array([0.1, 0.3, 0.9, 0.5, 1.0])
    strikes = np.array([2.5, 4.9, 9.3])

    def shortfalls(counts):
        outcomes = np.array(list(product(*(range(count + 1) for count in counts))))
        gaps = (strikes - (outcomes @ amounts)[:, None]).clip(min=0)
        return stats.binom.pmf(outcomes, counts, chances).prod(axis=1) @ gaps

    grid, rows = LossGrid.covering(amounts, counts.astype(float), strikes, 2000), np.zeros(1, np.int64)
    whole, without = np.zeros((1, grid.cells)), np.zeros((1, 5, 1, grid.cells))
    grid.accumulate(chances[None], np.ones(1), rows, whole)
    grid.accumulate_without_each(chances[None], np.ones((1, 5, 1)), rows, without)
    assert grid.shortfalls(whole, strikes)[0] == pytest.approx(shortfalls(counts), abs=1e-12)
    expected = np.array([shortfalls(counts - one) for one in np.eye(5, dtype=int)])
    assert grid.shortfalls(without[0, :, 0], strikes) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("scale", "fits_lanes"), [(1, True), (8, False)])
def test_short_and_long_grids_are_the_convolution_of_binomials(scale, fits_lanes):
    steps, counts = np.array([2, 0, 1, 900, 3]), scale * np.array([1, 2, 5, 1, 3])
    generator, strikes = np.random.default_rng(5), scale * np.array([1.0, 4.0, 9.0])
    chances, weights, rows = generator.random((45, 5)) ** 3, generator.random(45), np.arange(45) // 20
    chances[:, 3] /= 20
    expected = np.zeros((3, 3))
    for row, weight, scenario in zip(rows, weights, chances, strict=True):
        masses = np.ones(1)
        for step, count, chance in zip(steps, counts, scenario, strict=True):
            defaults = np.arange(count + 1)
            masses = np.convolve(masses, np.bincount(step * defaults, stats.binom.pmf(defaults, count, chance)))
        expected[row] += weight * masses @ (strikes - np.arange(masses.size)[:, None]).clip(min=0)
    grid = LossGrid.covering(1.0 * steps, 1.0 * counts, strikes, 300)
    totals = np.zeros((3, grid.cells))
    grid.accumulate(chances, weights, rows, totals)
    assert grid.fits_lanes == fits_lanes
    assert grid.shortfalls(totals, strikes) == pytest.approx(expected, abs=1e-10)


def test_the_normal_distribution_function_is_accurate_in_both_tails():
    values = np.r_[-np.inf, np.linspace(-37, 12, 100_001), np.inf]
    assert np.allclose(normal_cdf(values), special.ndtr(values), rtol=1e-10, atol=0)
    assert np.allclose(normal_cdf(values), special.ndtr(values), rtol=0, atol=5e-16)
