"""Effective EPE under simulated collateral, PFE under the risk-neutral measure, and business-day margin periods."""

import numpy as np
import pytest
from scipy.stats import norm, qmc

from tests.counterparty.builders import RATE, cva, flat, swap

OVERNIGHT = swap("2031-03-18", 0.03, "pay_fixed", start="2026-03-18", float_type="overnight")
RISK_NEUTRAL = {"pfe_measure": "risk_neutral"}


def test_effective_epe_behind_initial_margin():
    """An independent bank-account simulation of 160,000 paths, smoothed, gives 257; the noise alone would add 19%."""
    csa, model = {"margin_period_days": 14, "independent_amount": 2e5}, {"mean_reversion": 0.03, "volatility": 0.01}
    result = cva([OVERNIGHT], csa, {"discount_curve": flat(0.03)}, {**model, "paths": 8192})
    assert result["effective_epe"] == pytest.approx(257, rel=0.03)


def test_effective_epe_of_a_margin_period_is_bacheliers():
    """A forward swap at par moves by a normal amount over the margin period, whose variance is flat in time."""
    sigma, lag = 0.008, 14 / 365
    market, model = {"discount_curve": flat(0)}, {"mean_reversion": 0, "volatility": sigma, "paths": 512}
    result = cva([swap(3, 0.0, start=2)], {"margin_period_days": 14}, market, model)
    peak = 1e7 * sigma * np.sqrt(lag / (2 * np.pi))
    assert result["effective_epe"] == pytest.approx(peak * (1 - lag / 3), rel=0.002)


def test_effective_epe_under_a_minimum_transfer_is_unbiased_and_its_error_covers():
    def priced(paths, seed):
        result = cva([swap(1)], {"minimum_transfer_amount": 2e4}, model={"paths": paths, "seed": seed})
        return result["effective_epe"], result["diagnostics"]["effective_epe_standard_error"]

    truth = np.mean([priced(8192, seed)[0] for seed in range(90, 98)])
    values, errors = np.array([priced(1024, seed) for seed in range(12)]).T
    assert values.mean() == pytest.approx(truth, rel=0.015)
    assert (abs(values - truth) < 3 * errors).all()


@pytest.mark.parametrize("side", ["pay_fixed", "receive_fixed"])
def test_risk_neutral_pfe_of_a_running_coupon_matches_the_joint_law_of_the_short_rates(side):
    a, sigma, fixing, t, end = 0.02, 0.012, 20, 20.5, 21
    first, second = norm.ppf(qmc.Sobol(2, seed=1).random(2**18)).T

    def variance(span):
        return -(sigma**2) * np.expm1(-2 * a * span) / (2 * a)

    def bond(time, driftless):
        x, b = driftless + (sigma * np.expm1(-a * time) / a) ** 2 / 2, -np.expm1(-a * (end - time)) / a
        return np.exp(-RATE * (end - time) - b * x - b * b * variance(time) / 2)

    then = np.sqrt(variance(fixing)) * first
    now = np.exp(-a * (t - fixing)) * then + np.sqrt(variance(t - fixing)) * second
    values = (1 if side == "pay_fixed" else -1) * (1 / bond(fixing, then) - 1.025) * bond(t, now)
    trade = swap(end, 0.025, side, 1, start=fixing, float_frequency="annual")
    result = cva([trade], model={"mean_reversion": a, "volatility": sigma, "grid": [t], **RISK_NEUTRAL})
    assert result["profile"]["pfe"][0] == pytest.approx(np.quantile(values, 0.95), rel=5e-4)
    assert result["diagnostics"]["pfe_measure"] == "risk_neutral"


def test_simulated_risk_neutral_pfe_agrees_with_quadrature_and_moves_nothing_else():
    steps = [{"term": 5, "volatility": 0.012}, {"term": 30, "volatility": 0.009}]
    model = {"volatility": None, "volatilities": steps, "grid": [10, 20]}
    forward, exact, simulated = (
        cva([swap(30)], model={**model, **more})
        for more in ({}, RISK_NEUTRAL, {**RISK_NEUTRAL, "method": "monte_carlo", "paths": 65536})
    )
    assert simulated["profile"]["pfe"] == pytest.approx(exact["profile"]["pfe"], rel=0.015)  # 3 standard errors
    assert exact["profile"]["pfe"][1] < 0.85 * forward["profile"]["pfe"][1]
    assert (exact["cva"], exact["profile"]["ee"]) == (forward["cva"], forward["profile"]["ee"])


@pytest.mark.parametrize(("business_days", "days"), [(2, 3), (10, 14), (20, 28)])
def test_a_margin_period_in_business_days(business_days, days):
    result, same = (
        cva([swap(1)], csa, model={"paths": 256})
        for csa in ({"margin_period_business_days": business_days}, {"margin_period_days": days})
    )
    assert (result["cva"], result["diagnostics"]["margin_period_days"]) == (same["cva"], days)
