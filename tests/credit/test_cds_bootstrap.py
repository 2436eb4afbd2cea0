import math
import re
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pricing
from pricing import CalibrationError, Cds, CdsConvention, CdsMarket, FlatRate, ParSpreads, SpreadPoint, price_cds

TODAY = date(2026, 3, 16)
TENORS = ["6M", "1Y", "3Y", "5Y", "10Y"]


def market(credit, rate=0.03, today=TODAY):
    return CdsMarket(valuation_date=today, discount_curve=FlatRate(rate), credit_curve=credit)


def spreads(recovery=0.4, **by_term):
    return ParSpreads([SpreadPoint(term.removeprefix("_"), bp) for term, bp in by_term.items()], recovery)


@given(
    today=st.dates(date(2010, 1, 1), date(2040, 1, 1)),
    hazards=st.lists(st.just(0.0) | st.floats(1e-5, 1.5), min_size=5, max_size=5),
    rate=st.floats(-0.03, 0.2),
    recovery=st.floats(0, 0.9),
    as_upfronts=st.booleans(),
)
def test_bootstrap_recovers_the_hazard_rates_behind_the_quotes(today, hazards, rate, recovery, as_upfronts):
    riskless = market(pricing.FlatHazard(0, 0), today=today)
    maturities = [price_cds(Cds(maturity=tenor), riskless).maturity_date for tenor in TENORS]
    truth = market(pricing.HazardRates(list(map(pricing.HazardPoint, maturities, hazards)), recovery), rate, today)
    quotes = {tenor: price_cds(Cds(maturity=tenor, coupon_bp=100), truth) for tenor in reversed(TENORS)}
    credit = ParSpreads([SpreadPoint(tenor, quote.par_spread_bp) for tenor, quote in quotes.items()], recovery)
    if as_upfronts or any(0 < point.spread_bp < 0.1 for point in credit.points):  # those would be taken for decimals
        credit = pricing.Upfronts(
            [pricing.UpfrontPoint(t, quote.upfront, 100) for t, quote in quotes.items()], recovery
        )
    nodes = price_cds(Cds(maturity="5Y"), market(credit, rate, today)).diagnostics.credit_curve
    assert [node.hazard_rate for node in nodes] == pytest.approx(hazards, abs=1e-8)
    assert max(abs(node.repricing_error) for node in nodes) < 1e-12


@pytest.mark.parametrize("spread_bp", [0, 0.1, 5e4, 1e6])
@pytest.mark.parametrize("recovery", [0, 0.95])
def test_flat_quotes_reprice_from_riskless_to_hopeless(spread_bp, recovery):
    credit = ParSpreads([SpreadPoint(term, spread_bp) for term in (1, 3, 5, 10)], recovery)
    assert price_cds(Cds(maturity=5), market(credit)).par_spread_bp == pytest.approx(spread_bp, rel=1e-10)


def test_heidorn_hazard_rates():
    annual = CdsConvention(frequency="annual", accrued_on_default=False, protection_paid="at_period_end")
    credit = ParSpreads([SpreadPoint(1, 35), SpreadPoint(2, 40)], 0.2, annual)
    result = price_cds(
        Cds(start=1, maturity=2, convention=annual),
        CdsMarket(discount_curve=FlatRate(0.096, "annual"), credit_curve=credit),
    )
    assert [n.hazard_rate for n in result.diagnostics.credit_curve] == pytest.approx([0.00436546, 0.00567278], abs=5e-9)
    assert result.par_spread_bp == pytest.approx(45.511, abs=5e-4)


def test_triangle_and_probabilities_pass_through_their_points():
    triangle = ParSpreads([SpreadPoint(5, 120), SpreadPoint(2, 60)], 0.4, method="triangle")
    points = [pricing.ProbabilityPoint(2, -math.expm1(-0.02)), pricing.ProbabilityPoint(5, -math.expm1(-0.1))]
    for credit in (triangle, pricing.DefaultProbabilities(points, 0.4)):
        nodes = price_cds(Cds(maturity=5), market(credit)).diagnostics.credit_curve
        assert [node.survival for node in nodes] == pytest.approx(np.exp([-0.02, -0.1]))


@pytest.mark.parametrize(("spread_bp", "code"), [(100, "negative_hazard_rate"), (90_000, "quote_too_high")])
def test_refusal_gives_the_range_that_works(spread_bp, code):
    with pytest.raises(CalibrationError, match="2Y") as caught:
        price_cds(Cds(maturity="2Y"), market(spreads(_2Y=spread_bp, _1Y=3000)))
    assert (caught.value.code, caught.value.path) == (code, ("market", "credit_curve", "points", 0, "spread_bp"))
    low, high = map(float, re.search(r"from (\S+) bp to (\S+) bp", caught.value.message).groups())
    for inside, outside in ((low * 1.001, low * 0.999), (high * 0.999, high * 1.001)):
        result = price_cds(Cds(maturity="2Y"), market(spreads(_2Y=inside, _1Y=3000)))
        assert result.par_spread_bp == pytest.approx(inside)
        with pytest.raises(CalibrationError):
            price_cds(Cds(maturity="2Y"), market(spreads(_2Y=outside, _1Y=3000)))


def test_warns_of_extrapolation_and_of_per_cent():
    warnings = price_cds(Cds(maturity="7Y"), market(spreads(_5Y=1.2))).diagnostics.warnings
    assert {warning.code for warning in warnings} == {"credit_curve_extrapolated", "suspicious_unit"}
