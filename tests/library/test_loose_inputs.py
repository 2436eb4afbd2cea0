"""Values that the schemas keep from the core, but that a Python caller can pass."""

import math
from datetime import date, datetime

import pytest

import pricing

TODAY, RATES = date(2026, 3, 16), pricing.FlatRate(0.03)
NAME = pricing.FlatHazard(hazard_rate=0.02, recovery=0.4)


@pytest.mark.parametrize("day", ["2026-03-16", datetime(2026, 3, 16, 17, 30)])
def test_a_date_may_be_text_or_have_a_time(day):
    market = {"valuation_date": day, "discount_curve": RATES}
    markets = [
        pricing.CdsMarket(credit_curve=NAME, **market),
        pricing.PoolMarket(**market),
        pricing.CvaMarket(counterparty=NAME, **market),
    ]
    assert [each.valuation_date for each in markets] == [TODAY] * 3
    assert pricing.Fixing(day, 0.02).date == TODAY


@pytest.mark.parametrize("day", ["16/03/2026", "5Y", 46097])
def test_anything_else_is_no_date(day):
    with pytest.raises(pricing.InputError, match="YYYY-MM-DD") as refusal:
        pricing.PoolMarket(valuation_date=day, discount_curve=RATES)
    assert refusal.value.path == ("valuation_date",)


def test_a_correlation_that_is_not_a_number_does_not_mean_the_copulas():
    names = [pricing.PoolName(credit_curve=NAME, count=3, correlation=math.nan)]
    model = pricing.PoolModel(copula=pricing.GaussianCopula(correlation=0.3))
    with pytest.raises(pricing.InputError) as refusal:
        pricing.price_baskets(pricing.BasketTrade(maturity=5), names, pricing.PoolMarket(discount_curve=RATES), model)
    assert refusal.value.path == ("pool", 0, "correlation")


@pytest.mark.parametrize("field", ["margin_period_days", "call_frequency_days"])
def test_margin_days_are_whole(field):
    swaps = [pricing.Swap(side="pay_fixed", maturity=1)]
    market = pricing.CvaMarket(discount_curve=RATES, counterparty=NAME)
    model = pricing.CvaModel(mean_reversion=0.03, volatility=0.01)
    with pytest.raises(pricing.InputError, match="whole number") as refusal:
        pricing.price_cva(pricing.NettingSet(swaps=swaps, csa=pricing.Csa(**{field: 2.5})), market, model)
    assert refusal.value.path == ("netting_set", "csa", field)
