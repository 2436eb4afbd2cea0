import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.portfolio.reference import column, loans, var

LARGE_POOL = {"method": "large_pool"}
SIZE, PROBABILITY, RHO = np.array([[5e8, 2e8, 1e7], [0.002, 0.03, 0.3], [0.24, 0.12, 0.9]])


def by_loan(z):
    return SIZE * special.ndtr((special.ndtri(PROBABILITY) + np.sqrt(RHO) * z) / np.sqrt(1 - RHO))


@pytest.mark.parametrize("level", [0.3, 0.99, 0.999999])
def test_different_loans_follow_vasicek(level):
    (found,) = var(loans(SIZE, PROBABILITY, RHO), [level], model=LARGE_POOL, contributions=True)["measures"]
    z = special.ndtri(level)
    beyond = integrate.quad_vec(lambda x: by_loan(x) * stats.norm.pdf(x), z, 12)[0] / (1 - level)
    assert column(found["contributions"], "var") == pytest.approx(by_loan(z), rel=1e-8)
    assert column(found["contributions"], "expected_shortfall") == pytest.approx(beyond, rel=1e-8)


def test_variance_is_that_of_joint_default():
    threshold = special.ndtri(0.02)
    both = integrate.quad(lambda r: np.exp(-(threshold**2) / (1 + r)) / (2 * np.pi * np.sqrt(1 - r * r)), 0, 0.3)[0]
    assert var(loans(1, 0.02, 0.3), model=LARGE_POOL)["standard_deviation"] ** 2 == pytest.approx(both, rel=1e-8)


def test_no_correlation_leaves_no_risk():
    result = var(loans(100, 0.02, 0), model=LARGE_POOL)
    assert result["distribution"]["loss"] == pytest.approx([2])
    assert column(result["measures"], "expected_shortfall") == pytest.approx([2, 2])


def test_full_correlation_is_all_or_nothing():
    result = var(loans(100, 0.01, 1), [0.98, 0.99, 0.995], model=LARGE_POOL)
    assert result["distribution"]["probability"] == pytest.approx([0.99, 0.01])
    assert column(result["measures"], "var") == pytest.approx([0, 0, 100])
    assert column(result["measures"], "expected_shortfall") == pytest.approx([50, 100, 100])


@pytest.mark.parametrize("rho", [0, 0.05, 0.3])
def test_student_t_matches_an_integral_over_the_scale(rho):
    model = {**LARGE_POOL, "copula": {"type": "student_t", "degrees_of_freedom": 4}}
    (found,) = var(loans(1, 0.02, rho), [0.999], model=model)["measures"]
    threshold, margin = stats.t.ppf(0.02, 4), np.sqrt(1 - rho) * special.ndtri(found["var"])
    if rho:
        tail = stats.chi2(4).expect(lambda w: special.ndtr((threshold * np.sqrt(w / 4) - margin) / np.sqrt(rho)))
    else:
        tail = stats.chi2.cdf(4 * (margin / threshold) ** 2, 4)
    assert tail == pytest.approx(0.001, rel=1e-3)


@pytest.mark.parametrize(
    "copula", [{"type": "gaussian"}, {"type": "student_t", "degrees_of_freedom": 6}, {"type": "clayton", "theta": 0.3}]
)
def test_granularity_adjustment_closes_the_gap_to_the_finite_portfolio(copula):
    portfolio = loans([1, 2.0001], [0.01, 0.03], [0.2, 0.12], [600, 400])
    (finite,) = var(portfolio, [0.999], model={"copula": copula})["measures"]
    (pool,) = var(portfolio, [0.999], model={**LARGE_POOL, "copula": copula}, granularity_adjustment=True)["measures"]
    assert pool["var"] + pool["granularity_adjustment"] == pytest.approx(finite["var"], abs=0.6)
    gap = finite["expected_shortfall"] - pool["expected_shortfall"]
    assert pool["shortfall_granularity_adjustment"] == pytest.approx(gap, rel=0.02)


@pytest.mark.parametrize("portfolio", [loans(1, 0.01, 0.2), loans(1, 0.01, 0, 1000)])
def test_an_adjustment_that_means_nothing_is_left_out(portfolio):
    result = var(portfolio, [0.999], model=LARGE_POOL, granularity_adjustment=True)
    assert "granularity_adjustment" not in result["measures"][0]
    assert column(result["diagnostics"]["warnings"], "code") == ["granularity_adjustment_unreliable"]
