"""Swap prices against QuantLib."""

import random
from datetime import date, timedelta

import pytest
import QuantLib as ql

from tests.counterparty.builders import TODAY, flat, swap
from tests.quantlib import CALENDARS, DAY_COUNTS
from tests.support import answer, refusal, warning_codes

MONTHS = {"monthly": 1, "quarterly": 3, "semiannual": 6, "annual": 12}
DATE_RULES = {"modified_following": ql.ModifiedFollowing, "following": ql.Following, "unadjusted": ql.Unadjusted}
DISCOUNT, FORWARD = {1: 0.02, 5: 0.026, 40: 0.03}, {1: -0.004, 5: 0.021, 40: 0.034}


def to_ql(day):
    return ql.DateParser.parseISO(str(day))


def zero_rates(points):
    return {"type": "zero_rates", "points": [{"term": term, "rate": rate} for term, rate in points.items()]}


def ql_curve(points, shift):
    today = to_ql(TODAY)
    factors = [1.0, *(2.718281828459045 ** (-(rate + shift) * term) for term, rate in points.items())]
    dates = [today, *(today + 365 * term for term in points)]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, factors, ql.Actual365Fixed()))


def random_trade(seed):
    pick = random.Random(seed)
    start = date.fromisoformat(TODAY) + timedelta(pick.randint(-700, 700))
    maturity = start + timedelta(pick.randint(800, 9000))
    overnight = seed % 3 == 0
    trade = swap(
        str(maturity),
        pick.uniform(-0.01, 0.05),
        pick.choice(["pay_fixed", "receive_fixed"]),
        start=str(start),
        fixed_frequency=pick.choice(list(MONTHS)),
        float_frequency=pick.choice(list(MONTHS)),
        fixed_day_count=pick.choice(list(DAY_COUNTS)),
        float_day_count=pick.choice(["ACT/360", "ACT/365F"]),
        calendar=pick.choice(["weekends", "TARGET", "US"]),
        float_type="overnight" if overnight else "term",
        payment_lag_days=pick.choice([0, 2]) if overnight else 0,
        float_spread_bp=pick.uniform(-50, 50),
        stub=pick.choice(["short_first", "short_last"]),
        date_rule=pick.choice(list(DATE_RULES)),
    )
    anniversaries = list(schedule(trade, "annual", ql.Unadjusted))[1:-1]
    steps = [{"term": day.ISO(), "notional": 7e6 - 3e6 * count} for count, day in enumerate(anniversaries[:2])]
    return {**trade, "fixing_calendar": trade["calendar"], "notional_steps": steps[::-1]}


def schedule(trade, frequency, rule):
    direction = ql.DateGeneration.Backward if trade["stub"] == "short_first" else ql.DateGeneration.Forward
    span, tenor = (to_ql(trade["start"]), to_ql(trade["maturity"])), ql.Period(MONTHS[frequency], ql.Months)
    return ql.Schedule(*span, tenor, CALENDARS[trade["calendar"]], rule, rule, direction, False)


def past_fixings(calendar):
    days = calendar.businessDayList(to_ql(TODAY) - 720, to_ql(TODAY) - 1)
    return {day: 0.02 + 1e-5 * (day.serialNumber() % 97) for day in days}


def quantlib_swap(trade, shift=0.0):
    ql.Settings.instance().evaluationDate = to_ql(TODAY)
    calendar, lag, rule = CALENDARS[trade["calendar"]], trade["payment_lag_days"], DATE_RULES[trade["date_rule"]]
    fixed, floating = (schedule(trade, trade[f"{leg}_frequency"], rule) for leg in ("fixed", "float"))
    steps = sorted((calendar.adjust(to_ql(step["term"]), rule), step["notional"]) for step in trade["notional_steps"])

    def notionals(schedule):
        return [[trade["notional"], *(n for since, n in steps if since <= day)][-1] for day in list(schedule)[:-1]]

    basis, spreads, curve = (
        DAY_COUNTS[trade["float_day_count"]],
        [trade["float_spread_bp"] / 1e4],
        ql_curve(FORWARD, shift),
    )
    if trade["float_type"] == "overnight":
        index = ql.OvernightIndex("test", 0, ql.EURCurrency(), calendar, basis, curve)
        float_leg = ql.OvernightLeg(notionals(floating), floating, index, basis, spreads=spreads, paymentLag=lag)
    else:
        index = ql.IborIndex("test", floating.tenor(), 2, ql.EURCurrency(), calendar, rule, False, basis, curve)
        float_leg = ql.IborLeg(notionals(floating), floating, index, basis, spreads=spreads)
    index.clearFixings()
    fixings = past_fixings(calendar)
    index.addFixings(list(fixings), list(fixings.values()))
    fixed_leg = ql.FixedRateLeg(
        fixed, DAY_COUNTS[trade["fixed_day_count"]], notionals(fixed), [trade["fixed_rate"]], paymentLag=lag
    )
    pays_fixed = trade["side"] == "pay_fixed"
    instrument = ql.Swap([fixed_leg, float_leg], [pays_fixed, not pays_fixed])
    instrument.setPricingEngine(ql.DiscountingSwapEngine(ql_curve(DISCOUNT, shift)))
    return instrument


def two_curves(index):
    return {"discount_curve": zero_rates(DISCOUNT), "index_curves": [{"index": index, "curve": zero_rates(FORWARD)}]}


def price(trade, **market):
    return answer("swaps", request(trade, **market))


def request(trade, **market):
    return {"market": {"valuation_date": TODAY, "discount_curve": flat(0.025), **market}, "trade": trade}


@pytest.mark.parametrize("seed", range(30))
def test_random_swaps_match_quantlib(seed):
    trade = random_trade(seed)
    fixings = [{"date": day.ISO(), "rate": rate} for day, rate in past_fixings(CALENDARS[trade["calendar"]]).items()]
    ours = price(trade, **two_curves("overnight" if seed % 3 == 0 else trade["float_frequency"]), fixings=fixings)
    dv01 = (quantlib_swap(trade, 1e-4).NPV() - quantlib_swap(trade, -1e-4).NPV()) / 2
    theirs = quantlib_swap(trade)
    flows = [flow for leg in (0, 1) for flow in theirs.leg(leg) if flow.date() > to_ql(TODAY)]
    assert [flow["payment_date"] for flow in ours["cash_flows"]] == [flow.date().ISO() for flow in flows]
    assert [abs(flow["amount"]) for flow in ours["cash_flows"]] == pytest.approx(
        [abs(f.amount()) for f in flows], abs=1e-5
    )
    assert ours["value"] == pytest.approx(theirs.NPV(), abs=1e-4)
    assert ours["fixed_leg"] == pytest.approx(theirs.legNPV(0), abs=1e-4)
    assert ours["par_rate"] == pytest.approx(trade["fixed_rate"] - 1e-4 * theirs.NPV() / theirs.legBPS(0), abs=1e-12)
    assert ours["dv01"] == pytest.approx(dv01, abs=1e-4)
    assert sum(flow["value"] for flow in ours["cash_flows"]) == pytest.approx(ours["value"], abs=1e-6)


@pytest.mark.parametrize(
    ("maturity", "stub", "ends"),
    [
        (2.5, "short_first", [0.5, 1.5, 2.5]),
        (2.5, "long_first", [1.5, 2.5]),
        (2.5, "short_last", [1, 2, 2.5]),
        (2.5, "long_last", [1, 2.5]),
        (2, "long_first", [1, 2]),
        (2, "long_last", [1, 2]),
        (0.5, "long_first", [0.5]),
        ("30M", "long_first", ["2027-09-20", "2028-09-18"]),
        ("30M", "long_last", ["2027-03-18", "2028-09-18"]),
        ("2Y", "long_first", ["2027-03-18", "2028-03-20"]),
    ],
)
def test_stubs(maturity, stub, ends):
    flows = [flow for flow in price(swap(maturity, stub=stub))["cash_flows"] if flow["leg"] == "fixed"]
    assert [flow.get("payment_date", flow["payment_time"]) for flow in flows] == ends


def test_a_tenor_rolls_on_the_day_of_the_start():
    flows = price(swap("6M", start="2026-08-31", float_frequency="quarterly"))["cash_flows"]
    assert [flow["accrual_end"] for flow in flows if flow["leg"] == "float"] == ["2026-11-30", "2027-02-26"]


def test_a_swap_with_no_rate_is_at_par_and_starts_spot():
    result = price({"side": "pay_fixed", "maturity": "5Y"})
    assert result["value"] == pytest.approx(0, abs=1e-15)
    assert result["fixed_rate"] == result["par_rate"]
    assert result["cash_flows"][0]["accrual_start"] == "2026-03-18"


def test_a_new_swap_priced_on_a_saturday_needs_no_past_fixing():
    result = answer("swaps", request(swap("5Y", None), valuation_date="2026-03-14"))
    assert result["cash_flows"][0]["accrual_start"] == "2026-03-18"


def test_the_fixing_of_today_is_used_if_given_and_one_of_the_own_index_comes_first():
    fixings = [{"date": TODAY, "rate": 0.04}, {"date": TODAY, "rate": 0.05, "index": "quarterly"}]
    for frequency, rate in (("semiannual", 0.04), ("quarterly", 0.05)):
        flows = price(swap("1Y", float_frequency=frequency), fixings=fixings)["cash_flows"]
        assert flows[1]["rate"] == pytest.approx(rate)


def test_an_index_curve_takes_the_place_of_the_forward_curve():
    curves = {"forward_curve": flat(0.04), "index_curves": [{"index": "overnight", "curve": flat(0.01)}]}
    for terms, index, rate in (({"float_type": "overnight"}, "overnight", 0.01), ({}, "semiannual", 0.04)):
        alone = price(swap("3Y", **terms), index_curves=[{"index": index, "curve": flat(rate)}])
        assert price(swap("3Y", **terms), **curves)["value"] == alone["value"]


def test_conventions_that_an_idealised_swap_cannot_use_get_a_warning():
    assert warning_codes(price(swap(3, calendar="TARGET"))) == ["conventions_not_used"]


@pytest.mark.parametrize(
    ("trade", "market", "pointer", "words"),
    [
        (swap("5Y", start="2025-01-15"), {}, "/market/fixings", "2026-01-13"),
        (swap("5Y", start="2026-03-12", float_type="overnight"), {}, "/market/fixings", "2026-03-12"),
        (swap("5Y"), {"fixings": [{"date": "2026-03-17", "rate": 0.02}]}, "/market/fixings/0/date", "after"),
        (swap("5Y"), {"fixings": [{"date": TODAY, "rate": 0.02}] * 2}, "/market/fixings/1/date", "two fixings"),
        (swap("5Y"), {"valuation_date": None}, "/trade/maturity", "valuation_date"),
        (swap("1Y", start="2025-03-16"), {}, "/trade/maturity", "no payment"),
        (swap("2027-01-01", start="2028-01-01"), {}, "/trade/maturity", "after the start"),
        (swap("90Y", calendar="TARGET"), {}, "/trade/maturity", "holidays"),
        (swap(5, start=-1), {}, "/trade/start", "dates"),
        (swap("5Y", start=1), {}, "/trade/start", "a date or a tenor"),
        (swap("5Y", None, start="2025-01-15"), {}, "/trade/fixed_rate", "has its rate"),
        (swap(5, 2.5), {}, "/trade/fixed_rate", "0.025"),
        (swap("5Y", payment_lag_days=2), {}, "/trade/payment_lag_days", "overnight"),
        (swap(5, notional_steps=[{"term": 6, "notional": 1e6}]), {}, "/trade/notional_steps/0/term", "maturity"),
    ],
)
def test_refusals(trade, market, pointer, words):
    error = refusal("swaps", request(trade, **market)).errors[0]
    assert error.pointer == pointer
    assert words in error.message


def test_risk_by_bucket_is_the_change_for_that_span_of_the_forward_curve():
    trade = swap("8Y", 0.03, "pay_fixed", float_index="SONIA")
    result = answer("swaps", {**request(trade), "risk": True})
    buckets = {bucket["term"]: bucket["value"] for bucket in result["ir01_buckets"]}

    def value(shift):
        points = {3: 0.025, 5: 0.025 + shift * 2 / 5, 40: 0.025 + shift * 2 / 40}
        return price(trade, discount_curve=zero_rates(points))["value"]

    assert buckets[5] == pytest.approx((value(1e-4) - value(-1e-4)) / 2)
    assert sum(buckets.values()) == pytest.approx(result["dv01"], rel=1e-6)
    assert buckets[15] == buckets[100] == 0
