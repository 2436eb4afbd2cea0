"""Named indices, rolls, fixing rules, step-up rates, FRAs and basis swaps, against QuantLib."""

import random
from dataclasses import replace
from datetime import date, timedelta

import pytest
import QuantLib as ql

import pricing
from pricing import FlatRate, Swap, SwapMarket, price_swap
from tests.counterparty.builders import TODAY, flat, swap
from tests.quantlib import CALENDARS
from tests.rates.test_swap_price import DISCOUNT, FORWARD, price, ql_curve, to_ql, two_curves, zero_rates
from tests.support import warning_codes

OVERNIGHT = {
    "SOFR": (ql.Sofr, 2),
    "ESTR": (ql.Estr, 1),
    "SONIA": (ql.Sonia, 0),
    "SARON": (ql.Saron, 2),
    "TONA": (ql.Tonar, 2),
}
EURIBORS = {"EURIBOR1M": ql.Euribor1M, "EURIBOR3M": ql.Euribor3M, "EURIBOR6M": ql.Euribor6M, "EURIBOR12M": ql.Euribor1Y}
# A plain day, the eve of Easter, a Saturday, and days whose spot (or which itself) is the last business day of a month.
DAYS = [TODAY, "2026-04-01", "2026-05-30", "2026-02-25", "2026-02-27", "2026-04-28"]
FOLLOWING = ql.ModifiedFollowing


@pytest.fixture(autouse=True)
def _clean_quantlib():
    ql.Settings.instance().evaluationDate = to_ql(TODAY)
    yield
    ql.IndexManager.instance().clearHistories()


def flat_handle(today, rate):
    ql.Settings.instance().evaluationDate = to_ql(today)
    return ql.YieldTermStructureHandle(ql.FlatForward(to_ql(today), rate, ql.Actual365Fixed()))


def assert_same(ours, legs, discount, today=TODAY):
    """We pay the first of QuantLib's legs."""
    flows = [flow for leg in legs for flow in leg if flow.date() > to_ql(today)]
    assert [flow["payment_date"] for flow in ours["cash_flows"]] == [flow.date().ISO() for flow in flows]
    amounts = [abs(flow["amount"]) for flow in ours["cash_flows"]]
    assert amounts == pytest.approx([abs(flow.amount()) for flow in flows], abs=1e-5)
    paid, received = (ql.CashFlows.npv(leg, discount, False) for leg in legs)
    assert ours["value"] == pytest.approx(received - paid, abs=1e-4)


def publish(index, label, days=500):
    past = index.fixingCalendar().businessDayList(to_ql(TODAY) - days, to_ql(TODAY) - 1)
    rates = [0.02 + 1e-4 * (day.serialNumber() % 37) for day in past]
    index.addFixings(past, rates)
    return [{"date": day.ISO(), "rate": rate, "index": label} for day, rate in zip(past, rates, strict=True)]


def schedule(start, end, months, calendar, rule=ql.DateGeneration.Backward, month_end=False):
    span = to_ql(start), to_ql(end), ql.Period(months, ql.Months)
    return ql.Schedule(*span, calendar, FOLLOWING, FOLLOWING, rule, month_end)


@pytest.mark.parametrize("today", DAYS)
@pytest.mark.parametrize("name", [*OVERNIGHT, *EURIBORS])
def test_an_index_brings_the_conventions_of_its_quoted_swaps(name, today):
    curve, tenor = flat_handle(today, 0.025), ql.Period("30M")
    if name in OVERNIGHT:
        kind, lag = OVERNIGHT[name]
        spot_days = 0 if name == "SONIA" else 2
        theirs = ql.MakeOIS(tenor, kind(curve), 0.03, nominal=1e7, paymentLag=lag, settlementDays=spot_days)
    else:
        month_end = ql.TARGET().isEndOfMonth(ql.TARGET().advance(ql.TARGET().adjust(to_ql(today)), 2, ql.Days))
        rolls = {"fixedLegEndOfMonth": month_end, "floatingLegEndOfMonth": month_end, "maturityEndOfMonth": month_end}
        theirs = ql.MakeVanillaSwap(tenor, EURIBORS[name](curve), 0.03, ql.Period("0D"), nominal=1e7, **rolls)
    ours = price(swap("30M", 0.03, "pay_fixed", float_index=name), valuation_date=today)
    assert_same(ours, [theirs.leg(0), theirs.leg(1)], curve, today)
    assert warning_codes(ours) == []


@pytest.mark.parametrize("seed", range(30))
def test_lookback_lockout_and_observation_shift(seed):
    pick = random.Random(seed)
    name = pick.choice(list(OVERNIGHT))
    index = OVERNIGHT[name][0](ql_curve(FORWARD, 0))
    fixings = publish(index, name)
    start = date.fromisoformat(TODAY) + timedelta(pick.choice([-400, -95, -92, -88, -3, 0, 1, 4, 30]))
    end = start.replace(year=start.year + 2)
    lookback, lockout, lag = pick.choice([0, 2, 5]), pick.choice([0, 0, 3]), pick.choice([0, 2])
    shift = bool(lookback) and not lockout and pick.random() < 0.6
    dates, basis = schedule(start, end, 3, index.fixingCalendar()), index.dayCounter()
    rules = {"lookbackDays": lookback, "lockoutDays": lockout, "applyObservationShift": shift, "paymentLag": lag}
    legs = [
        ql.FixedRateLeg(dates, basis, [1e7], [0.02], paymentLag=lag),
        ql.OvernightLeg([1e7], dates, index, basis, spreads=[0.001], **rules),
    ]
    terms = {"lookback_days": lookback, "lockout_days": lockout, "observation_shift": shift, "payment_lag_days": lag}
    terms |= {"fixed_frequency": "quarterly", "float_frequency": "quarterly", "float_spread_bp": 10}
    trade = swap(str(end), 0.02, "pay_fixed", start=str(start), float_index=name, **terms)
    ours = price(trade, **two_curves(name), fixings=fixings)
    assert_same(ours, legs, ql_curve(DISCOUNT, 0))


@pytest.mark.parametrize("start", ["2025-11-05", TODAY, "2026-06-30"])
def test_an_averaged_overnight_rate(start):
    index, basis = ql.Sofr(ql_curve(FORWARD, 0)), ql.Actual360()
    fixings, dates = publish(index, "SOFR", 140), schedule(start, "2028-05-05", 3, index.fixingCalendar())
    legs = [
        ql.FixedRateLeg(dates, basis, [1e7], [0.02], paymentLag=2),
        ql.OvernightLeg([1e7], dates, index, spreads=[0.001], averagingMethod=ql.RateAveraging.Simple, paymentLag=2),
    ]
    terms = {"fixed_frequency": "quarterly", "float_frequency": "quarterly", "float_spread_bp": 10, "averaged": True}
    trade = swap("2028-05-05", 0.02, "pay_fixed", start=start, float_index="SOFR", **terms)
    assert_same(price(trade, **two_curves("SOFR"), fixings=fixings), legs, ql_curve(DISCOUNT, 0))


@pytest.mark.parametrize(
    ("start", "end", "terms", "rule"),
    [
        ("2026-04-30", "2031-04-30", {"end_of_month": True}, ql.DateGeneration.Backward),
        ("2026-05-29", "2029-02-28", {"end_of_month": True}, ql.DateGeneration.Backward),
        ("2027-02-28", "2029-07-10", {"end_of_month": True, "stub": "short_last"}, ql.DateGeneration.Forward),
        ("2026-06-17", "2029-09-19", {"roll": "IMM"}, ql.DateGeneration.ThirdWednesday),
    ],
)
@pytest.mark.parametrize("fixing_days", [0, 1, 2])
def test_rolls_fixing_lags_and_step_up_rates(start, end, terms, rule, fixing_days):
    curve, calendar, basis = flat_handle(TODAY, 0.025), CALENDARS["UK"], ql.Actual360()
    dates = schedule(start, end, 3, calendar, rule, "end_of_month" in terms)
    index = ql.IborIndex(
        "test", ql.Period("3M"), fixing_days, ql.GBPCurrency(), calendar, FOLLOWING, False, basis, curve
    )
    legs = [ql.FixedRateLeg(dates, basis, [1e7], [0.02, 0.02, 0.03, 0.035]), ql.IborLeg([1e7], dates, index)]
    steps = [{"term": dates[3].ISO(), "rate": 0.035}, {"term": dates[2].ISO(), "rate": 0.03}]
    terms = {**terms, "fixed_frequency": "quarterly", "float_frequency": "quarterly", "fixed_day_count": "ACT/360"}
    ours = price(
        swap(
            end, 0.02, "pay_fixed", start=start, calendar="UK", fixing_days=fixing_days, fixed_rate_steps=steps, **terms
        )
    )
    assert_same(ours, legs, curve)
    fixing_dates = [ql.as_floating_rate_coupon(flow).fixingDate().ISO() for flow in legs[1]]
    assert [flow["fixing_date"] for flow in ours["cash_flows"] if flow["leg"] == "float"] == fixing_dates
    assert warning_codes(ours) == []


def test_tenors_follow_the_roll():
    steps = [{"term": "1Y", "notional": 5e6}]
    flows = price(swap("2Y", roll="IMM", start="1M", notional_steps=steps))["cash_flows"][:2]
    assert [(flow["accrual_start"], flow["accrual_end"], flow["notional"]) for flow in flows] == [
        ("2026-06-17", "2027-06-16", 1e7),
        ("2027-06-16", "2028-06-21", 5e6),
    ]


def test_a_rate_fixes_on_its_own_calendar():
    trade = swap("1Y", start="2026-05-27", calendar=["TARGET", "UK"], fixing_calendar="TARGET")
    assert price(trade)["cash_flows"][1]["fixing_date"] == "2026-05-25"  # a holiday in London


@pytest.mark.parametrize("start", ["2026-03-17", "2026-06-18", "2027-01-29"])
def test_an_fra_is_settled_at_its_start(start):
    index = ql.Euribor6M(ql_curve(FORWARD, 0))
    fixings = publish(index, "EURIBOR6M", 10)
    theirs = ql.ForwardRateAgreement(index, to_ql(start), ql.Position.Long, 0.01, 1e7, ql_curve(DISCOUNT, 0))
    trade = swap("6M", 0.01, "pay_fixed", type="fra", start=start, float_index="EURIBOR6M")
    ours = price(trade, discount_curve=zero_rates(DISCOUNT), forward_curve=zero_rates(FORWARD), fixings=fixings)
    assert ours["value"] == pytest.approx(theirs.NPV(), abs=1e-6)
    assert ours["par_rate"] == pytest.approx(theirs.forwardRate().rate(), abs=1e-13)
    assert sum(flow["amount"] for flow in ours["cash_flows"]) == pytest.approx(theirs.amount(), abs=1e-6)
    assert {flow["payment_date"] for flow in ours["cash_flows"]} == {start}


def test_a_seasoned_basis_swap():
    estr, euribor = ql.Estr(ql_curve(DISCOUNT, 0)), ql.Euribor6M(ql_curve(FORWARD, 0))
    fixings = publish(estr, "ESTR") + publish(euribor, "EURIBOR6M")
    quarters, halves = (schedule("2025-05-20", "2030-05-20", months, ql.TARGET()) for months in (3, 6))
    legs = [ql.OvernightLeg([1e7], quarters, estr, spreads=[0.0022], paymentLag=1), ql.IborLeg([1e7], halves, euribor)]
    market = {"discount_curve": zero_rates(DISCOUNT), "fixings": fixings}
    market["index_curves"] = [{"index": "EURIBOR6M", "curve": zero_rates(FORWARD)}]

    def basis_swap(spread):
        leg = {"float_index": "ESTR", "float_frequency": "quarterly", "float_spread_bp": spread}
        trade = swap("5Y", None, "pay_basis", start="2025-05-20", float_index="EURIBOR6M", basis_leg=leg)
        return price(trade, **market)

    ours = basis_swap(22)
    assert_same(ours, legs, ql_curve(DISCOUNT, 0))
    assert ours["basis_leg"] == pytest.approx(-ql.CashFlows.npv(legs[0], ql_curve(DISCOUNT, 0), False), abs=1e-4)
    assert basis_swap(ours["par_spread_bp"])["value"] == pytest.approx(0, abs=1e-6)
    assert warning_codes(ours) == []


GOOD_FRIDAY = {"04-03": 0.0484, "04-04": 0.0483, "04-05": 0.0481, "04-06": 0.0481, "04-10": 0.0481, "04-11": 0.048}


@pytest.mark.parametrize(("calendar", "friday"), [("SOFR", {}), ("US", {"04-07": 0.06})])
def test_an_overnight_leg_in_new_york_takes_good_friday_only_if_it_is_sent(calendar, friday):
    curve, rates = flat_handle("2023-04-12", 0.04), GOOD_FRIDAY | friday
    index = ql.OvernightIndex("test", 0, ql.USDCurrency(), CALENDARS[calendar], ql.Actual360(), curve)
    index.addFixings([to_ql(f"2023-{day}") for day in rates], list(rates.values()))
    dates = schedule("2023-04-03", "2025-04-03", 12, CALENDARS["US"])
    legs = [ql.FixedRateLeg(dates, ql.Actual360(), [1e7], [0.04]), ql.OvernightLeg([1e7], dates, index)]
    trade = swap("2Y", 0.04, "pay_fixed", start="2023-04-03", float_type="overnight", calendar="US")
    fixings = [{"date": f"2023-{day}", "rate": rate} for day, rate in rates.items()]
    ours = price(trade, valuation_date="2023-04-12", discount_curve=flat(0.04), fixings=fixings)
    assert_same(ours, legs, curve, "2023-04-12")
    assert warning_codes(ours) == []


def test_a_period_that_starts_on_good_friday_earns_the_rate_of_the_day_before():
    trade = swap("1M", 0.04, start="2023-04-07", float_type="overnight", calendar="US")
    fixings = [{"date": f"2023-{day}", "rate": rate} for day, rate in GOOD_FRIDAY.items()]
    coupon = price(trade, valuation_date="2023-04-12", discount_curve=flat(0), fixings=fixings)["cash_flows"][1]
    assert coupon["amount"] == pytest.approx(-1e7 * ((1 + 0.0481 / 120) * (1 + 0.0481 / 360) * (1 + 0.048 / 360) - 1))
    assert price(trade, valuation_date="2023-04-07", discount_curve=flat(0))["float_leg"] == 0


def test_a_joint_calendar_keeps_a_fixing_that_was_published():
    rates = {"08-27": 0.0365, "08-28": 0.0365, "08-31": 0.0385, "09-01": 0.0365}
    market = {"valuation_date": "2026-09-02", "discount_curve": flat(0.035)}
    market["fixings"] = [{"date": f"2026-{day}", "rate": rate} for day, rate in rates.items()]
    trade = swap("1Y", 0.035, "pay_fixed", 1e8, start="2026-08-27", float_type="overnight", calendar=["US", "UK"])
    assumed, stated = price(trade, **market), price({**trade, "fixing_calendar": "SOFR"}, **market)
    assert assumed["value"] == pytest.approx(stated["value"], abs=1e-6) == pytest.approx(16758.4, abs=0.05)
    assert (warning_codes(assumed), warning_codes(stated)) == (["fixing_calendar_assumed"], [])
    assert warning_codes(price({**trade, "fixing_calendar": "UK"}, **market)) == ["fixing_not_used"]


def test_the_library_tells_a_payment_lag_of_0_from_none():
    market = pricing.SwapMarket(discount_curve=pricing.FlatRate(0.03), valuation_date=TODAY)
    for terms, paid in (({}, date(2027, 3, 22)), ({"payment_lag_days": 0}, date(2027, 3, 18))):
        trade = pricing.Swap(side="pay_fixed", maturity="1Y", float_index="SOFR", **terms)
        assert pricing.price_swap(trade, market).cash_flows[0].payment_date == paid


def test_a_swap_copied_onto_another_index_takes_that_indexs_payment_lag():
    market = SwapMarket(valuation_date=date(2026, 3, 16), discount_curve=FlatRate(0.03))
    on_sofr = Swap(side="pay_fixed", maturity="1Y", float_index="SOFR")
    [flow, _] = price_swap(replace(on_sofr, float_index="SONIA"), market).cash_flows
    assert flow.payment_date == flow.accrual_end
