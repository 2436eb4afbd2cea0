"""CDS as they are booked: other rolls and dates, fixed recovery, steps, quoted spreads, default and maturity."""

import math
from datetime import date, timedelta

import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from pricing.dates.premium_schedule import CdsConvention, index_convention, premium_schedule
from tests.quantlib import CALENDARS, DAY_COUNTS, ql_date
from tests.single_name.requests import TODAY, cds, hazard, market, quoted_range, quoted_spreads, spreads
from tests.support import answer, refusal, warning_codes

TRADE = {"maturity": "2031-06-20", "coupon_bp": 100, "notional": 1e7}
SLOPING = {"1Y": 70, "3Y": 115, "5Y": 160, "7Y": 175}


def in_quantlib(trade, rule, hazard_rate=0.02, recovery=0.4):
    """With no interest, the standard model and QuantLib's engine are the same formula."""
    today = ql.Settings.instance().evaluationDate = ql_date(date.fromisoformat(TODAY))
    start, maturity = (ql_date(date.fromisoformat(trade[field])) for field in ("accrual_start", "maturity"))
    rolls = ql.Schedule(start, maturity, ql.Period("3M"), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, rule, False)
    days = [start, *(CALENDARS["weekends"].adjust(day) for day in list(rolls)[1:-1]), maturity]
    terms = (ql.Schedule(days, CALENDARS["weekends"]), ql.Following, ql.Actual360(), True, True, start, today + 3)
    swap = ql.CreditDefaultSwap(
        ql.Protection.Buyer, 1e7, 0.0, 0.01, *terms, ql.FaceValueClaim(), ql.Actual360(True), False, today
    )
    credit = ql.DefaultProbabilityTermStructureHandle(
        ql.FlatHazardRate(today, ql.makeQuoteHandle(hazard_rate), DAY_COUNTS["ACT/365F"])
    )
    rates = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, DAY_COUNTS["ACT/365F"]))
    swap.setPricingEngine(ql.IsdaCdsEngine(credit, recovery, rates))
    return swap


def test_single_names_rolled_quarterly_until_december_2015_and_indices_never():
    for today in (date(2015, 1, 1) + timedelta(n) for n in range(0, 550, 2)):
        rules = (
            ql.DateGeneration.CDS if today < date(2015, 12, 20) else ql.DateGeneration.CDS2015,
            ql.DateGeneration.CDS2015,
        )
        for convention, rule in zip((CdsConvention(), index_convention(CdsConvention())), rules, strict=True):
            wanted = ql.cdsMaturity(ql_date(today), ql.Period("5Y"), rule).to_date()
            assert premium_schedule("5Y", convention, today).dates.maturity == wanted


@pytest.mark.parametrize("maturity", ["2030-10-20", "2031-05-31", "2029-02-05", "2026-07-30"])
@pytest.mark.parametrize("accrual_start", ["2025-07-01", "2026-03-09", "2026-03-17"])
def test_own_accrual_start_and_coupon_dates_match_quantlib(maturity, accrual_start):
    trade = TRADE | {
        "maturity": maturity,
        "accrual_start": accrual_start,
        "convention": {"coupon_dates": "from_maturity"},
    }
    ours, theirs = cds(hazard(0.02), trade, 0, cash_flows=True), in_quantlib(trade, ql.DateGeneration.Backward)
    coupons = [flow for flow in theirs.coupons() if flow.date() > ql.Date(17, 3, 2026)]
    assert [(row["payment_date"], row["amount"]) for row in ours["cash_flows"]] == [
        (flow.date().ISO(), pytest.approx(flow.amount())) for flow in coupons
    ]
    assert ours["protection_leg"] == pytest.approx(theirs.defaultLegNPV(), abs=1e-4)
    assert ours["premium_leg"] == pytest.approx(-theirs.couponLegNPV(), rel=1e-4)


def test_an_accrual_start_in_the_running_period_shortens_only_the_accrued_and_the_first_coupon():
    standard, own = (cds(hazard(0.02), TRADE | more, cash_flows=True) for more in ({}, {"accrual_start": "2026-02-02"}))
    assert (standard["accrued_days"], own["accrued_days"]) == (85, 43)
    assert own["cash_flows"][0]["amount"] == pytest.approx(1e5 * 46 / 360)
    assert own["cash_flows"][1:] == standard["cash_flows"][1:]
    assert cds(hazard(0.02), TRADE | {"accrual_start": "2024-02-02"})["value"] == standard["value"]


def test_a_later_accrual_start_needs_the_start_of_its_forward():
    forward = TRADE | {"start": "2027-01-11"}
    assert cds(hazard(0.02), forward | {"accrual_start": "2027-01-11"})["value"] == cds(hazard(0.02), forward)["value"]


@pytest.mark.parametrize(
    ("terms", "maturity"),
    [
        ({"start": "2023-04-12"}, "2028-06-20"),
        ({"start": "2023-03-17"}, "2027-12-20"),
        ({"accrual_start": "2023-06-20"}, "2028-06-20"),
        ({"accrual_start": "2025-12-22"}, "2030-12-20"),
    ],
)
def test_a_tenor_counts_from_a_past_start(terms, maturity):
    by_tenor, by_date = (cds(hazard(0.02), TRADE | terms | {"maturity": term}) for term in ("5Y", maturity))
    assert (by_tenor["maturity_date"], by_tenor["value"]) == (maturity, by_date["value"])


def test_a_fixed_recovery_changes_the_loss_and_not_the_curve():
    curve = spreads(SLOPING)
    plain, digital = (cds(curve, TRADE | more, risk=True, cash_flows=True) for more in ({}, {"recovery": 0}))
    assert digital["protection_leg"] == pytest.approx(plain["protection_leg"] / 0.6, rel=1e-13)
    assert digital["premium_leg"] == plain["premium_leg"]
    assert sum(row["protection_value"] for row in digital["cash_flows"]) == pytest.approx(digital["protection_leg"])
    assert digital["risk"]["jump_to_default"] == pytest.approx(1e7 - digital["accrued"] - digital["value"])
    up, down = (cds(curve | {"recovery": 0.4 + step}, TRADE | {"recovery": 0})["value"] for step in (1e-4, -1e-4))
    assert digital["risk"]["recovery01"] == pytest.approx((up - down) / 2e-2, rel=1e-6)


@pytest.mark.parametrize("terms", [{"maturity": "2031-06-20"}, {"maturity": 5}])
def test_an_amortising_trade_is_a_sum_of_bullets(terms):
    first, second = (2, 3.5) if terms["maturity"] == 5 else ("2028-03-20", "2029-09-20")
    steps = [{"term": second, "notional": 0}, {"term": first, "notional": 4e6}]
    ours = cds(hazard(0.03), TRADE | terms | {"notional_steps": steps}, risk=True, cash_flows=True)
    rows = cds(hazard(0.03), TRADE | terms, cash_flows=True)["cash_flows"]
    ends = (8, 14) if terms["maturity"] == 5 else (9, 15)
    shares = [1.0] * ends[0] + [0.4] * (ends[1] - ends[0]) + [0.0] * (len(rows) - ends[1])
    values = [row["protection_value"] - row["coupon_value"] - row["accrual_on_default_value"] for row in rows]
    assert ours["value"] == pytest.approx(sum(share * value for share, value in zip(shares, values, strict=True)))
    assert [row["notional"] for row in ours["cash_flows"]] == pytest.approx([1e7 * share for share in shares])


def test_a_step_in_the_past_gives_the_current_notional():
    seasoned = TRADE | {"start": "2024-03-20", "notional_steps": [{"term": "1Y", "notional": 6e6}]}
    ours, smaller = cds(hazard(0.03), seasoned, risk=True), cds(hazard(0.03), TRADE | {"notional": 6e6}, risk=True)
    assert ours["current_notional"] == 6e6
    for field in ("value", "upfront", "accrued"):
        assert ours[field] == pytest.approx(smaller[field], rel=1e-13)
    assert ours["risk"]["jump_to_default"] == pytest.approx(smaller["risk"]["jump_to_default"])


def converted(term, **quote):
    return answer("convert", {"market": market(), "quotes": [{"maturity": term, "coupon_bp": 100} | quote]})["quotes"][
        0
    ]


def test_quoted_spreads_are_the_upfronts_that_convert_gives():
    for term, spread in SLOPING.items():
        result = cds(quoted_spreads(SLOPING), {"maturity": term, "coupon_bp": 100})
        assert result["upfront"] == pytest.approx(converted(term, quoted_spread_bp=spread)["upfront"], abs=1e-14)
        assert result["quoted_spread_bp"] == pytest.approx(spread, abs=1e-9)


def test_risk_moves_and_holds_the_quoted_spreads():
    scenario = {"id": "all", "spread_factor": 2, "rate_shift_bp": 50, "recovery_shift": 0.1}
    trade = TRADE | {"maturity": "2030-03-20", "coupon_bp": 500}
    result = cds(quoted_spreads(SLOPING), trade, risk=True, scenarios=[scenario])

    def change(quotes, rate=0.03, recovery=0.4):
        return pytest.approx(
            cds(quoted_spreads(quotes, 100, recovery), trade, rate)["value"] - result["value"], abs=1e-6
        )

    assert result["risk"]["cs01"] == change({term: spread + 1 for term, spread in SLOPING.items()})
    for bucket in result["risk"]["cs01_buckets"]:
        assert bucket["value"] == change(SLOPING | {bucket["term"]: SLOPING[bucket["term"]] + 1})
    assert result["risk"]["ir01"] == change(SLOPING, 0.0301)
    assert result["scenarios"][0]["change"] == change({term: 2 * s for term, s in SLOPING.items()}, 0.035, 0.5)


def test_a_quoted_spread_that_does_not_fit_is_refused_with_a_range_that_does():
    problem = refusal("cds", {"market": market(credit_curve=quoted_spreads({"3Y": 400, "5Y": 100})), "trade": TRADE})
    assert problem.errors[0].pointer == "/market/credit_curve/points/1/spread_bp"
    for spread in (quoted_range(problem)[0] + 0.01, quoted_range(problem)[1] - 0.1):
        assert cds(quoted_spreads({"3Y": 400, "5Y": spread}), TRADE)["value"]


@given(st.floats(5, 3000), st.sampled_from([25, 100, 500]), st.sampled_from([None, 0, 0.7]), st.booleans())
def test_the_quoted_spread_sent_back_gives_the_same_upfront(level, coupon_bp, recovery, amortises):
    steps = [{"term": "2Y", "notional": 3e6}] * amortises
    trade = TRADE | {"coupon_bp": coupon_bp, "recovery": recovery, "notional_steps": steps}
    result = cds(spreads({"1Y": 0.7 * level, "7Y": level}), trade)
    again = cds({"type": "quoted_spread", "spread_bp": result["quoted_spread_bp"], "recovery": 0.4}, trade)
    assert again["upfront"] == pytest.approx(result["upfront"], abs=1e-12)


@pytest.mark.parametrize(
    ("quote", "rate"),
    [
        ({"maturity": "30Y", "coupon_bp": 500, "quoted_spread_bp": 60}, 0.005),
        ({"maturity": "30Y", "coupon_bp": 0, "quoted_spread_bp": 630, "recovery": 0}, -0.02),
    ],
)
def test_convert_takes_back_an_upfront_beyond_the_notional(quote, rate):
    (first,) = answer("convert", {"market": market(rate), "quotes": [quote]})["quotes"]
    assert abs(first["upfront"]) > 1
    again = [quote | {"quoted_spread_bp": None, form: first[form]} for form in ("upfront", "price")]
    for row in answer("convert", {"market": market(rate), "quotes": again})["quotes"]:
        assert row["quoted_spread_bp"] == pytest.approx(quote["quoted_spread_bp"])


@pytest.mark.parametrize("curve", [spreads, quoted_spreads])
def test_a_scenario_needs_only_its_end_state_to_fit(curve):
    quotes, trade = {"1Y": 900, "5Y": 1400, "7Y": 1450, "10Y": 1550}, TRADE | {"maturity": "10Y"}
    assert refusal("cds", {"market": market(credit_curve=curve(quotes, recovery=0.75)), "trade": trade})
    result = cds(curve(quotes), trade, scenarios=[{"id": "rally", "spread_factor": 0.25, "recovery_shift": 0.35}])
    moved = curve({term: spread / 4 for term, spread in quotes.items()}, recovery=0.75)
    assert result["scenarios"][0]["value"] == pytest.approx(cds(moved, trade)["value"], abs=1e-6)


@pytest.mark.parametrize("curve", [spreads(SLOPING), {"type": "quoted_spread", "spread_bp": 80, "recovery": 0.4}])
def test_a_trade_on_its_maturity_date_is_worth_nothing(curve):
    scenarios = [{"id": "wider", "spread_shift_bp": 100}]
    result = cds(
        curve, TRADE | {"maturity": TODAY, "start": "2021-03-16"}, risk=True, cash_flows=True, scenarios=scenarios
    )
    risk = result["risk"]
    assert {result["value"], result["accrued"], risk["cs01"], risk["ir01"], risk["jump_to_default"]} == {0}
    assert (result["cash_flows"], result["scenarios"][0]["value"], warning_codes(result)) == ([], 0, ["matures_today"])


@pytest.mark.parametrize(("default_date", "days"), [(None, 85), ("2026-02-10", 51), ("2025-12-11", -10)])
def test_a_defaulted_name_pays_the_loss_less_the_premium_to_its_default(default_date, days):
    """The last coupon was paid on 22 December for the days up to the 21st, so those after a default come back."""
    curve = {"type": "defaulted", "recovery": 0.15, "default_date": default_date, "settlement_date": "2026-04-15"}
    result = cds(curve, TRADE, risk=True, scenarios=[{"id": "auction", "recovery_shift": 0.05, "spread_factor": 2}])
    factor = math.exp(-0.03 * 30 / 365)
    assert result["value"] == pytest.approx(factor * (8.5e6 - 1e5 * days / 360))
    assert (result["risk"]["cs01"], result["risk"]["jump_to_default"]) == (0, 0)
    assert result["risk"]["recovery01"] == pytest.approx(-1e5 * factor)
    assert result["scenarios"][0]["change"] == pytest.approx(-5e5 * factor)
    assert warning_codes(result) == ["name_defaulted"]


@pytest.mark.parametrize(("maturity", "days_overpaid"), [(TODAY, 15), ("2026-03-10", 9), ("2026-03-01", 0)])
def test_a_default_in_time_is_paid_after_the_maturity_on_the_last_notional(maturity, days_overpaid):
    curve = {"type": "defaulted", "recovery": 0.15, "default_date": "2026-03-01"}
    trade = TRADE | {"maturity": maturity, "notional_steps": [{"term": "2025-06-20", "notional": 4e6}]}
    expected = pytest.approx(4e6 * (0.85 + 0.01 * days_overpaid / 360))
    assert cds(curve, trade, risk=True)["value"] == expected
    names = [{"id": "A", "credit_curve": curve}, {"id": "B", "credit_curve": curve | {"default_date": "2026-03-12"}}]
    trades = [trade | {"id": name, "name": name} for name in "AB"]
    book = answer("book", {"market": market(names=names), "trades": trades, "risk": True})
    assert book["trades"][0]["value"] == expected
    assert [failure["pointer"] for failure in book["failures"]] == ["/trades/1/maturity"] * (maturity != TODAY)


def test_a_default_today_is_the_jump_and_cancels_a_forward():
    alive, curve = cds(hazard(0.02), TRADE, risk=True), {"type": "defaulted", "recovery": 0.4}
    assert cds(curve, TRADE)["value"] == pytest.approx(alive["value"] + alive["risk"]["jump_to_default"])
    assert cds(curve, TRADE | {"start": "1Y"})["value"] == 0
    assert cds(curve, TRADE | {"maturity": TODAY})["value"] == pytest.approx(6e6)


@pytest.mark.parametrize(
    ("terms", "curve", "pointer"),
    [
        ({"maturity": 5, "accrual_start": "2026-01-05"}, {}, "/trade/accrual_start"),
        ({"start": "2026-01-05", "accrual_start": "2026-05-05"}, {}, "/trade/accrual_start"),
        ({"accrual_start": "2031-06-20"}, {}, "/trade/accrual_start"),
        ({"maturity": "2026-03-15"}, {}, "/trade/maturity"),
        ({"notional_steps": [{"term": "2031-05-01", "notional": 1}]}, {}, "/trade/notional_steps/0/term"),
        ({"notional_steps": [{"term": 2, "notional": 1}]}, {}, "/trade/notional_steps/0/term"),
        ({"notional_steps": [{"term": t, "notional": 1} for t in ("1Y", "12M")]}, {}, "/trade/notional_steps/1/term"),
        ({"notional_steps": [{"term": "2020-01-01", "notional": 0}]}, {}, "/trade/notional_steps"),
        ({"coupon_bp": None}, {"type": "defaulted"}, "/trade/coupon_bp"),
        ({}, {"type": "defaulted", "default_date": "2026-03-17"}, "/market/credit_curve/default_date"),
        ({}, {"type": "defaulted", "settlement_date": "2026-03-13"}, "/market/credit_curve/settlement_date"),
    ],
)
def test_terms_at_odds_are_refused_at_their_fault(terms, curve, pointer):
    request = {
        "market": market(credit_curve=curve | {"recovery": 0.4} if curve else hazard(0.02)),
        "trade": TRADE | terms,
    }
    assert refusal("cds", request).errors[0].pointer == pointer


def test_a_route_that_cannot_value_a_default_says_so():
    problem = refusal("credit-curve", {"market": market(credit_curve={"type": "defaulted", "recovery": 0.4})})
    assert problem.errors[0].pointer == "/market/credit_curve/type"


@pytest.mark.parametrize(
    "curve",
    [
        spreads({"5Y": 0.015}),
        quoted_spreads({"5Y": 0.015}),
        {"type": "quoted_spread", "spread_bp": 0.015, "recovery": 0},
    ],
)
def test_a_spread_sent_as_a_decimal_is_refused(curve):
    (error,) = refusal("cds", {"market": market() | {"credit_curve": curve}, "trade": TRADE}).errors
    assert error.pointer.endswith("/spread_bp")
    assert "for 1.50% send 150" in error.message


def test_a_spread_too_small_to_be_a_decimal_is_priced():
    request = {"market": market() | {"credit_curve": {"type": "quoted_spread", "spread_bp": 1e-6, "recovery": 0.4}}}
    assert answer("cds", request | {"trade": {"maturity": "5Y"}})["par_spread_bp"] == pytest.approx(1e-6)


def test_an_index_that_has_matured_is_worth_nothing():
    quotes = [{"term": "5Y", "coupon_bp": 100, "quoted_spread_bp": 60}]
    trade = TRADE | {"maturity": "2025-12-20"}
    alone = answer("index", {"market": market(), "quotes": quotes, "trade": trade, "risk": True})
    assert (alone["value"], alone["risk"]["cs01"], warning_codes(alone)) == (0, 0, ["matured"])
    indices = {"indices": [{"id": "I", "quotes": quotes}]}
    book = answer("book", {"market": market() | indices, "trades": [trade | {"id": "old", "name": "I"}], "risk": True})
    assert (book["totals"]["value"], book["totals"]["complete"], warning_codes(book)) == (0, True, ["matured"])


@pytest.mark.parametrize("coupon", [5, 0.01])
def test_a_standard_coupon_in_another_unit_is_refused(coupon):
    curve, trade = {"credit_curve": hazard(0.02)}, TRADE | {"coupon_bp": coupon}
    assert refusal("cds", {"market": market(**curve), "trade": trade}).errors[0].pointer == "/trade/coupon_bp"
    book = answer("book", {"market": market(names=[curve | {"id": "A"}]), "trades": [trade | {"id": "1", "name": "A"}]})
    assert [failure["pointer"] for failure in book["failures"]] == ["/trades/0/coupon_bp"]
