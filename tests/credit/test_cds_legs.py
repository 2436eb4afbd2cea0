from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from scipy.integrate import quad

import pricing
from pricing import Cds, CdsConvention, CdsMarket, FlatHazard, FlatRate, price_cds
from tests.quantlib import isda_cds
from tests.support import answer, example


def random_market(random):
    today = date(2016, 1, 1) + timedelta(int(random.integers(4000)))
    days = np.array([100, 400, 1500, 3000, 9000]) + random.integers(90, size=(2, 5))
    forwards = random.uniform(-0.02, 0.08, 5)
    factors = np.exp(-np.cumsum(forwards * np.diff(days[0], prepend=0) / 365))
    hazards = 10 ** random.uniform(-3.5, -0.5) * random.uniform(0.2, 2, 5)
    dates = [[today + timedelta(int(day)) for day in row] for row in days]
    return today, list(zip(dates[0], factors, strict=True)), list(zip(dates[1], hazards, strict=True))


@pytest.mark.parametrize("seed", range(60))
def test_random_standard_cds_matches_quantlib(seed):
    random = np.random.default_rng(seed)
    today, factors, hazards = random_market(random)
    recovery, coupon_bp = random.uniform(0, 0.8), random.choice([25, 100, 500])
    market = CdsMarket(
        valuation_date=today,
        discount_curve=pricing.DiscountFactors([pricing.DiscountFactorPoint(*point) for point in factors]),
        credit_curve=pricing.HazardRates([pricing.HazardPoint(*point) for point in hazards], recovery),
    )
    ours = price_cds(Cds(maturity=f"{random.integers(1, 16)}Y", coupon_bp=coupon_bp), market)
    theirs = isda_cds(today, ours.maturity_date, coupon_bp / 1e4, factors, hazards, recovery)
    # QuantLib's own figure is off quadrature by a few 1e-12 where rate + hazard is negative.
    assert ours.protection_leg == pytest.approx(theirs.defaultLegNPV(), abs=1e-11)
    assert ours.accrued == pytest.approx(theirs.accrualRebate().amount(), abs=1e-15)
    # QuantLib ends the last period's risk on the eve of its payment, the standard model at maturity: 1 in 10 million.
    assert ours.upfront == pytest.approx(theirs.fairUpfront(), abs=1e-7)


@pytest.mark.parametrize("protection_paid", ["at_default", "at_period_end"])
@pytest.mark.parametrize("accrued_on_default", [True, False])
@pytest.mark.parametrize(("rate", "late_hazard"), [(0.04, 0.05), (-0.02, 0.02), (0.0, 0.0), (0.03, 8.0)])
def test_idealised_forward_matches_quadrature(rate, late_hazard, accrued_on_default, protection_paid):
    def survival(t):
        return np.exp(-0.02 * min(t, 1.2) - late_hazard * max(t - 1.2, 0))

    def on_default(payoff, start, end):
        def integrand(t):
            return payoff(t, start, end) * (0.02 if t < 1.2 else late_hazard) * survival(t)

        return quad(integrand, start, end, points=[1.2], epsabs=1e-14)[0]

    def loss(t, start, end):
        return 0.65 * np.exp(-rate * (t if protection_paid == "at_default" else end))

    def accrual(t, start, end):
        return accrued_on_default * (t - start) * np.exp(-rate * t)

    periods = [(0.7, 1.0), (1.0, 1.5), (1.5, 2.0), (2.0, 2.5)]
    protection = sum(on_default(loss, *period) for period in periods)
    annuity = sum((b - a) * np.exp(-rate * b) * survival(b) + on_default(accrual, a, b) for a, b in periods)
    convention = CdsConvention(
        frequency="semiannual", accrued_on_default=accrued_on_default, protection_paid=protection_paid
    )
    credit = pricing.HazardRates([pricing.HazardPoint(2, late_hazard), pricing.HazardPoint(1.2, 0.02)], 0.35)
    ours = price_cds(
        Cds(start=0.7, maturity=2.5, convention=convention),
        CdsMarket(discount_curve=FlatRate(rate), credit_curve=credit),
    )
    assert (ours.protection_leg, ours.risky_annuity) == pytest.approx((protection, annuity), rel=1e-11)


MARKET = CdsMarket(valuation_date=date(2026, 3, 16), discount_curve=FlatRate(0.03), credit_curve=FlatHazard(0.03, 0.4))


def test_buyer_is_minus_seller():
    bought = Cds(maturity="5Y", coupon_bp=100, notional=1e7)
    buyer, seller = price_cds(bought, MARKET), price_cds(replace(bought, side="sell"), MARKET)
    assert buyer.value == -seller.value == pytest.approx(buyer.protection_leg - buyer.premium_leg)
    assert buyer.cash_settlement == seller.cash_settlement


def test_spot_and_forward_protection_add_up():
    whole, front = price_cds(Cds(maturity="5Y"), MARKET), price_cds(Cds(maturity="2027-06-20"), MARKET)
    back = price_cds(Cds(start="2027-06-21", maturity=whole.maturity_date), MARKET)
    assert front.protection_leg + back.protection_leg == pytest.approx(whole.protection_leg, rel=1e-13)


def test_cash_flows_add_up_to_the_legs():
    result = answer("cds", example("cds", "par-spreads") | {"cash_flows": True})
    flows = result["cash_flows"]
    assert sum(f["coupon_value"] + f["accrual_on_default_value"] for f in flows) == pytest.approx(result["premium_leg"])
    assert sum(f["protection_value"] for f in flows) == pytest.approx(result["protection_leg"])
    assert (flows[0]["accrual_start"], flows[-1]["accrual_end"]) == ("2025-12-22", "2030-12-20")


def test_bloomberg_trade_settles_to_the_dollar():
    result = answer("cds", example("cds", "bloomberg-xerox"))
    assert (round(result["upfront_amount"]), round(result["cash_settlement"])) == (28_068, 18_624)
