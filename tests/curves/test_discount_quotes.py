import math
from datetime import date

import pytest
import QuantLib as ql

import pricing
from pricing import DiscountFactorPoint, DiscountFactors, FlatRate, ParRates, PricingError, RatePoint, ZeroRates
from tests.quantlib import CALENDARS, DAY_COUNTS, ql_date


def rates(**by_term):
    return [RatePoint(term.removeprefix("_"), rate) for term, rate in by_term.items()]


def test_flat_rate_compounds():
    assert FlatRate(0.08, "quarterly").build().discount(2.5) == pytest.approx(1.02**-10, rel=1e-14)


def test_log_discount_is_linear_and_the_end_forwards_extend():
    curve = ZeroRates([RatePoint(3, 0.03), RatePoint(1, 0.01)]).build()
    assert curve.integral([0.5, 2, 5]) == pytest.approx([0.005, 0.05, 0.17], rel=1e-14)


def test_discount_factors_may_include_today():
    points = [DiscountFactorPoint("2027-03-16", 0.95), DiscountFactorPoint("2026-03-16", 1.0)]
    assert DiscountFactors(points).build(date(2026, 3, 16)).discount(2.0) == pytest.approx(0.95**2)


def test_shifted_discount_factors_move_zero_rates():
    shifted = DiscountFactors([DiscountFactorPoint(2, 0.9)]).shifted(0.01).build()
    assert shifted.discount(2.0) == pytest.approx(0.9 * math.exp(-0.02))


@pytest.mark.parametrize("today", [date(2026, 3, 16), date(2025, 12, 23), date(2024, 8, 27)])
@pytest.mark.parametrize(
    ("calendar", "frequency", "day_count", "level"),
    [("weekends", "semiannual", "30/360", 0.03), ("TARGET", "annual", "ACT/360", -0.012)],
)
def test_par_rates_match_quantlib(today, calendar, frequency, day_count, level):
    deposits = rates(_1W=level, _1M=level + 0.001, _6M=level + 0.002)
    swaps = rates(_30Y=level + 0.01, _1Y=level + 0.003, _2Y=level + 0.004, _5Y=level + 0.008, _10Y=level + 0.011)
    quotes = ParRates(
        deposits=deposits, swaps=swaps, fixed_frequency=frequency, fixed_day_count=day_count, calendar=calendar
    )
    ql.Settings.instance().evaluationDate = ql_date(today)
    days, roll = CALENDARS[calendar], ql.ModifiedFollowing
    index = ql.IborIndex("float", ql.Period("3M"), 2, ql.USDCurrency(), days, roll, False, ql.Actual360())
    fixed = {"annual": ql.Annual, "semiannual": ql.Semiannual}[frequency], roll, DAY_COUNTS[day_count]
    helpers = [ql.DepositRateHelper(p.rate, ql.Period(p.term), 2, days, roll, False, ql.Actual360()) for p in deposits]
    helpers += [ql.SwapRateHelper(p.rate, ql.Period(p.term), days, *fixed, index) for p in swaps]
    theirs = ql.PiecewiseLogLinearDiscount(ql_date(today), helpers, ql.Actual365Fixed())
    times = [0.01, 0.3, 1.5, 4.0, 12.0, 29.0]
    assert quotes.build(today).discount(times) == pytest.approx([theirs.discount(t) for t in times], abs=1e-10)


def test_idealised_par_swaps_at_one_rate_give_a_flat_curve():
    curve = ParRates(swaps=[RatePoint(2, 0.05), RatePoint(7, 0.05)], fixed_frequency="annual").build()
    assert curve.discount([1.0, 5.0]) == pytest.approx([1 / 1.05, 1.05**-5], rel=1e-13)


@pytest.mark.parametrize(
    ("quotes", "path"),
    [
        (FlatRate(3), ("rate",)),
        (ZeroRates(rates(_12M=0.01, _1Y=0.02)), ("points", 1, "term")),
        (ZeroRates([RatePoint("2020-01-01", 0.01)]), ("points", 0, "term")),
        (DiscountFactors([DiscountFactorPoint(0.25, 99.2)]), ("points", 0, "discount_factor")),
        (ParRates(swaps=rates(_2Y=0.02)), ("fixed_frequency",)),
        (ParRates(swaps=[RatePoint(9, 0.01), RatePoint(10, 0.9)], fixed_frequency="annual"), ("swaps", 1, "rate")),
    ],
)
def test_bad_quotes_name_their_field(quotes, path):
    with pytest.raises(PricingError) as caught:
        pricing.discount_factors(quotes, 1, valuation_date=date(2026, 3, 16))
    assert caught.value.path == ("discount_curve", *path)
