import math
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from tests.quantlib import CALENDARS, DAY_COUNTS, ql_date
from tests.single_name.requests import TODAY, cds, flat, hazard, market, quoted_range
from tests.support import answer, example, refusal, warning_codes

SEASONED = {
    "type": "fixed",
    "maturity": "2031-05-15",
    "coupon_rate": 0.045,
    "frequency": "semiannual",
    "day_count": "30/360",
}
TEXTBOOK = {"type": "fixed", "maturity": 5, "coupon_rate": 0.06, "frequency": "annual", "notional": 100}
FLOATER = {"type": "floating", "maturity": 2, "spread_bp": 69, "frequency": "annual", "notional": 100}
YEARS = np.arange(1, 6)


def priced(bond, rate=0.03, request=None, **fields):
    return answer("bonds", {"market": market(rate, **fields), "bond": bond, **(request or {})})


def ql_day(text):
    return ql_date(date.fromisoformat(text))


def ql_curve(rate):
    ql.Settings.instance().evaluationDate = ql_day(TODAY)
    return ql.FlatForward(ql_day(TODAY), rate, DAY_COUNTS["ACT/365F"])


def ql_schedule(bond, roll=ql.Unadjusted):
    months = {"annual": 12, "semiannual": 6, "quarterly": 3}[bond["frequency"]]
    first = ql_day(bond["first_coupon_date"]) if "first_coupon_date" in bond else ql.Date()
    rolling = (ql.Period(months, ql.Months), CALENDARS["US"], roll, roll, ql.DateGeneration.Backward)
    return ql.Schedule(ql_day(bond["start"]), ql_day(bond["maturity"]), *rolling, "end_of_month" in bond, first)


@pytest.mark.parametrize("day_count", [*DAY_COUNTS, "ACT/ACT ICMA"])
@pytest.mark.parametrize(
    ("changes", "rate", "price"),
    [
        ({"start": "2021-05-15"}, 0.03, 97.8),
        ({"start": "2026-01-07"}, -0.01, 135),
        ({"start": "2025-10-02", "first_coupon_date": "2026-05-15"}, 0.03, 12.5),
        ({"start": "2024-06-30", "maturity": "2029-06-30", "end_of_month": True}, 0.05, 100),
        ({"start": "2020-03-18", "maturity": "2056-03-18", "frequency": "annual"}, 0.04, 61),
    ],
)
def test_dated_fixed_bonds_agree_with_quantlib(changes, rate, price, day_count):
    bond = SEASONED | {"day_count": day_count, "calendar": "US", "settlement_days": 2, "notional": 100} | changes
    ours, curve, schedule = priced(bond, rate, price=price), ql_curve(rate), ql_schedule(bond)
    theirs = ql.FixedRateBond(
        2, 100, schedule, [0.045], DAY_COUNTS.get(day_count) or ql.ActualActual(ql.ActualActual.ISMA)
    )
    theirs.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
    assert ours["settlement_date"] == theirs.settlementDate().ISO()
    assert ours["accrued"] == pytest.approx(theirs.accruedAmount(), abs=1e-12)
    assert ours["dirty_price"] == pytest.approx(price + theirs.accruedAmount())
    assert ours["risk_free_value"] / curve.discount(theirs.settlementDate()) == pytest.approx(
        theirs.dirtyPrice(), rel=1e-12
    )
    basis, clean = (DAY_COUNTS["ACT/365F"], ql.Compounded, ql.Annual), ql.BondPrice(price, ql.BondPrice.Clean)
    assert ours["yield_to_maturity"] == pytest.approx(theirs.bondYield(clean, *basis, ql.Date(), 1e-13), abs=1e-10)
    spreaded = ql.ZeroSpreadedTermStructure(
        ql.YieldTermStructureHandle(curve), ql.makeQuoteHandle(ours["z_spread_bp"] / 1e4), *basis[1:]
    )
    theirs.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(spreaded)))
    assert theirs.cleanPrice() == pytest.approx(price, rel=1e-10)


def test_a_seasoned_floater_agrees_with_quantlib():
    bond = FLOATER | {
        "start": "2024-08-15",
        "maturity": "2030-08-15",
        "frequency": "quarterly",
        "day_count": "ACT/360",
        "calendar": "US",
    }
    problem = refusal("bonds", {"market": market(price=99), "bond": bond})
    assert (problem.errors[0].pointer, "2026-02-17" in problem.detail) == ("/bond/fixing", True)
    ours = priced(bond | {"fixing": 0.04}, price=99, forward_curve=flat(0.035))
    terms = (ql.USDCurrency(), CALENDARS["US"], ql.ModifiedFollowing, False, ql.Actual360())
    index = ql.IborIndex("floater", ql.Period("3M"), 0, *terms, ql.YieldTermStructureHandle(ql_curve(0.035)))
    index.addFixing(ql_day("2026-02-17"), 0.04)
    theirs = ql.FloatingRateBond(
        0, 100, ql_schedule(bond, ql.ModifiedFollowing), index, ql.Actual360(), spreads=[0.0069]
    )
    theirs.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(ql_curve(0.03))))
    assert (ours["risk_free_value"], ours["accrued"]) == pytest.approx(
        (theirs.NPV(), theirs.accruedAmount()), rel=1e-12
    )


@pytest.mark.parametrize("rate", [0.03, -0.02])
@pytest.mark.parametrize("model", ["face_at_default", "face_at_period_end", "face_at_maturity", "market_value"])
def test_recovery_models_in_closed_form(model, rate):
    decay, amounts = rate + 0.05, np.array([6, 6, 6, 6, 106])
    promised = amounts @ np.exp(-decay * YEARS)
    expected = {
        "face_at_default": promised + 40 * 0.05 / decay * -math.expm1(-5 * decay),
        "face_at_period_end": promised + 40 * math.expm1(0.05) * np.exp(-decay * YEARS).sum(),
        "face_at_maturity": promised + 40 * math.exp(-5 * rate) * -math.expm1(-0.25),
        "market_value": amounts @ np.exp(-(rate + 0.03) * YEARS),
    }[model]
    request = {"model": {"type": "hazard_curve", "recovery_model": model}, "recovery": 0.4, "cash_flows": True}
    result = priced(TEXTBOOK, rate, request, credit_curve=hazard(0.05))
    assert result["value"] == pytest.approx(expected, rel=1e-13)
    assert sum(row["value"] for row in result["cash_flows"]) == pytest.approx(expected, rel=1e-13)
    assert result["implied_hazard_rate"] == pytest.approx(0.05, rel=1e-10)
    assert result["par_equivalent_spread_bp"] == pytest.approx(
        cds(hazard(0.05), {"maturity": 5}, rate)["par_spread_bp"]
    )


def test_heidorn_expected_cash_flows_and_spread_discounting():
    request = example("bonds", "expected-cash-flows")
    assert answer("bonds", request)["value"] == pytest.approx(100.3692, abs=5e-5)
    del request["market"]["credit_curve"]
    result = answer("bonds", request | {"model": {"type": "spread_discounting", "spread_bp": 40}})
    assert (result["value"], result["z_spread_bp"], result["yield_to_maturity"]) == pytest.approx((100, 40, 0.1))
    assert result["spread_duration"] == pytest.approx((10 / 1.1 + 2 * 110 / 1.21) / 110)


def test_heidorn_one_period_spread_gives_the_default_probability():
    zero, model = TEXTBOOK | {"maturity": 1, "coupon_rate": 0}, {"type": "spread_discounting", "spread_bp": 40}
    result = priced(zero, 0, {"model": model, "recovery": 0.2})
    assert -math.expm1(-result["implied_hazard_rate"]) == pytest.approx((1 - 1 / 1.004) / 0.8)


def test_heidorn_cds_spread_from_a_floater():
    result = answer("bonds", example("bonds", "floater-to-cds"))
    assert (result["asset_swap_spread_bp"], result["implied_cds_spread_bp"]) == pytest.approx((40.19, 45.19), abs=5e-3)
    assert priced(FLOATER, math.log(1.096), price=100.5)["z_spread_bp"] == pytest.approx(40.19, abs=5e-3)


def test_heidorn_hazard_rate_from_a_floater():
    """Price − 100 = A·spread − B·loss, where a default loses the period's interest too."""
    curve = {
        "type": "bond_prices",
        "points": [{"bond": FLOATER, "price": 100.5}],
        "recovery": 0.2,
        "recovery_model": "face_at_period_end",
    }
    request = {"market": {"discount_curve": flat(0.096, "annual"), "credit_curve": curve}, "terms": [0, 1, 2]}
    survival = np.array([point["survival"] for point in answer("credit-curve", request)["points"]])
    factors = 1.096 ** -YEARS[:2]
    assert factors @ survival[1:] * 0.69 + factors @ np.diff(survival) * (109.6 - 20) == pytest.approx(0.5, abs=1e-11)


@pytest.mark.parametrize("model", ["face_at_default", "market_value"])
def test_a_curve_from_bonds_reprices_each(model):
    curve = example("credit-curve", "bond-prices")["market"]["credit_curve"] | {"recovery_model": model}
    curve["points"].reverse()
    for point in curve["points"]:
        result = priced(
            point["bond"], request={"model": {"type": "hazard_curve", "recovery_model": model}}, credit_curve=curve
        )
        assert result["clean_price"] == pytest.approx(point["price"], abs=1e-10)
        assert warning_codes(result) == []


@pytest.mark.parametrize(("price", "code"), [(140, "negative_hazard_rate"), (20, "price_too_low")])
def test_a_price_that_no_hazard_rate_gives_is_refused_with_a_range_that_works(price, code):
    request = example("credit-curve", "bond-prices")
    point = request["market"]["credit_curve"]["points"][2]
    point["price"] = price
    problem = refusal("credit-curve", request)
    assert (problem.code, problem.errors[0].pointer) == (code, "/market/credit_curve/points/2/price")
    least, most = quoted_range(problem)
    for point["price"] in (least + 0.001, most - 0.001):
        assert abs(answer("credit-curve", request)["diagnostics"]["credit_curve"][2]["repricing_error"]) < 1e-12


def test_a_long_bond_priced_below_its_recovery_takes_the_lower_hazard_rate():
    bond = TEXTBOOK | {"maturity": 30, "coupon_rate": 0.015}
    price = priced(bond, 0.05, credit_curve=hazard(0.05))["clean_price"]
    assert price < 40
    assert priced(bond, 0.05, {"recovery": 0.4}, price=price)["implied_hazard_rate"] == pytest.approx(0.05)


@pytest.mark.parametrize("compounding", ["continuous", "annual", "monthly"])
@pytest.mark.parametrize("price", [0.5, 30, 100, 250])
def test_the_z_spread_gives_the_price_back(price, compounding):
    spread = priced(SEASONED, -0.005, {"compounding": compounding}, price=price)["z_spread_bp"]
    request = {"compounding": compounding, "model": {"type": "spread_discounting", "spread_bp": spread}}
    assert priced(SEASONED, -0.005, request)["clean_price"] == pytest.approx(price, rel=1e-11)


def test_amortising_loans():
    loan = TEXTBOOK | {"type": "amortising_loan"}

    def table(**fields):
        result = priced(loan | fields, request={"cash_flows": True}, credit_curve=hazard(0.04))
        return result["value"], result["cash_flows"]

    payments = [row["coupon"] + row["principal"] for row in table(amortisation="annuity")[1]]
    assert payments == pytest.approx([6 / (1 - 1.06**-5)] * 5)
    bullets = [priced(TEXTBOOK | {"maturity": year, "notional": 20}, credit_curve=hazard(0.04)) for year in range(1, 6)]
    for fields in ({"amortisation": "linear"}, {"repayments": [{"term": year, "amount": 20} for year in range(1, 5)]}):
        assert table(**fields)[0] == pytest.approx(sum(bullet["value"] for bullet in bullets), rel=1e-13)


def test_a_note_is_a_deposit_with_protection_sold():
    note = TEXTBOOK | {"type": "credit_linked_note"}
    convention = {"frequency": "annual", "accrued_on_default": False}
    sold = cds(
        hazard(0.03), {"maturity": 5, "side": "sell", "notional": 100, "coupon_bp": 600, "convention": convention}, 0
    )
    assert priced(note, 0, credit_curve=hazard(0.03))["value"] == pytest.approx(100 + sold["value"], rel=1e-13)
    both = priced(note, credit_curve=hazard(0.03, 0.2), issuer_curve=hazard(0.01, 0.6))
    assert both["value"] == pytest.approx(priced(TEXTBOOK, credit_curve=hazard(0.04, 0.3))["value"], rel=1e-13)


@pytest.mark.parametrize(
    ("bond", "field", "par"), [(SEASONED, "coupon_rate", "par_coupon_rate"), (FLOATER, "spread_bp", "par_spread_bp")]
)
def test_the_par_coupon_gives_a_clean_price_of_100(bond, field, par):
    at_par = bond | {field: priced(bond, credit_curve=hazard(0.04))[par]}
    assert priced(at_par, credit_curve=hazard(0.04))["clean_price"] == pytest.approx(100, rel=1e-13)


@pytest.mark.parametrize(
    ("bond", "fields", "pointer"),
    [
        (SEASONED | {"maturity": "2026-03-16"}, {}, "/bond/maturity"),
        (SEASONED | {"maturity": "2001-03-16", "start": "1996-03-16"}, {}, "/bond/maturity"),
        (SEASONED | {"day_count": None}, {}, "/bond/day_count"),
        (SEASONED | {"start": "2031-05-15"}, {}, "/bond/start"),
        (SEASONED | {"coupon_rate": 4.5}, {}, "/bond/coupon_rate"),
        (TEXTBOOK | {"calendar": "US"}, {}, "/bond/calendar"),
        (TEXTBOOK | {"type": "amortising_loan"}, {}, "/bond"),
        (
            TEXTBOOK | {"type": "amortising_loan", "repayments": [{"term": 1.5, "amount": 1}]},
            {},
            "/bond/repayments/0/term",
        ),
        (TEXTBOOK | {"type": "amortising_loan", "repayments": [{"term": 1, "amount": 101}]}, {}, "/bond/repayments"),
        (TEXTBOOK, {"issuer_curve": hazard(0.01)}, "/market/issuer_curve"),
        (TEXTBOOK, {"credit_curve": None}, "/market/credit_curve"),
    ],
)
def test_bad_terms_are_refused_at_their_fault(bond, fields, pointer):
    request = {"market": market(credit_curve=hazard(0.02)) | fields, "bond": bond}
    assert refusal("bonds", request).errors[0].pointer == pointer


@pytest.mark.parametrize(
    ("terms", "next_dates"),
    [
        ({"maturity": "2031-02-28"}, ["2026-08-31", "2027-02-28", "2027-08-31", "2028-02-29"]),
        ({"maturity": "2031-06-30"}, ["2026-06-30", "2026-12-31"]),
        ({"maturity": "2031-06-30", "end_of_month": False}, ["2026-06-30", "2026-12-30"]),
        ({"maturity": "2031-02-28", "start": "2025-08-28"}, ["2026-08-28", "2027-02-28"]),
        ({"maturity": "2031-02-28", "start": "2025-08-30"}, ["2026-08-30", "2027-02-28", "2027-08-30", "2028-02-29"]),
        ({"maturity": "5Y", "start": "2024-04-30"}, ["2026-04-30", "2026-10-31"]),
    ],
)
@pytest.mark.parametrize("day_count", ["30/360", "30E/360", "ACT/ACT ICMA"])
def test_a_bond_that_matures_at_a_months_end_pays_equal_coupons_at_month_ends(terms, next_dates, day_count):
    result = priced(SEASONED | terms | {"day_count": day_count}, price=99, request={"cash_flows": True})
    assert [flow["accrual_end"] for flow in result["cash_flows"]][: len(next_dates)] == next_dates
    assert {round(flow["coupon"], 12) for flow in result["cash_flows"]} == {0.0225}
    assert result["maturity_date"] == terms["maturity"].replace("5Y", "2029-04-30")
    assert not warning_codes(result)


def test_a_treasury_note_accrues_from_the_end_of_august():
    note = SEASONED | {"maturity": "2031-02-28", "coupon_rate": 0.04, "day_count": "ACT/ACT ICMA", "notional": 1e7}
    assert priced(note, price=99, valuation_date="2026-10-15")["accrued"] == pytest.approx(200_000 * 45 / 181)
