"""Valid requests that are probably mistakes get a warning that names the field, and their neighbours get none."""

import copy

import pytest

from app.operations import OPERATIONS
from pricing.credit.notionals import filled_notionals
from pricing.errors import InputError
from tests.single_name.requests import TODAY, flat, hazard, market, quoted_spreads, spreads
from tests.support import answer, example, refusal, warning_codes

TRADE = {"maturity": "2031-06-20", "coupon_bp": 100, "notional": 1e7}
CURVE = spreads({"1Y": 80, "7Y": 150})
BOND = {
    "type": "fixed",
    "maturity": "2031-06-15",
    "frequency": "semiannual",
    "day_count": "30/360",
    "coupon_rate": 0.05,
}
LOAN = {"id": "A", "exposure": 1e6, "default_probability": 0.01, "recovery": 0.4, "economic_capital": 8e4}
REQUESTS = {
    "cds": {"market": market(credit_curve=CURVE), "trade": TRADE},
    "index": {"market": market(), "pool": [{"credit_curve": CURVE}], "trade": TRADE},
    "book": {
        "market": market(names=[{"id": "A", "credit_curve": CURVE}]),
        "trades": [TRADE | {"id": "1", "name": "A"}],
    },
    "convert": {"market": market(), "quotes": [TRADE | {"quoted_spread_bp": 150}]},
    "credit-curve": {"market": market(credit_curve=CURVE)},
    "discount-curve": {"market": market()},
    "bonds": {"market": market(price=98), "bond": BOND},
    "loans": {"hurdle_rate": 0.1, "loans": [LOAN]},
    "firms": {"market": market(), "firm": {"debt": 100, "maturity": 2, "equity_value": 40, "equity_volatility": 0.4}},
}
TRADES = {"cds": "trade", "index": "trade", "book": "trades/0"}
CURVES = {
    "cds": "market/credit_curve",
    "credit-curve": "market/credit_curve",
    "index": "pool/0/credit_curve",
    "book": "market/names/0/credit_curve",
}


def changed(operation, changes):
    request = copy.deepcopy(REQUESTS[operation])
    for pointer, value in changes.items():
        part, (*path, last) = request, pointer.split("/")
        for key in path:
            part = part[int(key) if isinstance(part, list) else key]
        part[last] = value
    return answer(operation, request)


def hazards(*points):
    return {"type": "hazard_rates", "recovery": 0.4, "points": [{"term": t, "hazard_rate": rate} for t, rate in points]}


@pytest.mark.parametrize("operation", REQUESTS)
def test_the_plain_request_has_no_warning_and_rates_in_per_cent_have_one(operation):
    assert warning_codes(changed(operation, {})) == []
    if operation != "loans":
        assert warning_codes(changed(operation, {"market/discount_curve": flat(0.28)})) == ["suspicious_unit"]


@pytest.mark.parametrize("operation", TRADES)
@pytest.mark.parametrize(
    ("terms", "codes"),
    [
        ({"coupon_bp": 2.5}, ["suspicious_unit"]),
        ({"start": "2026-02-02"}, ["start_not_used"]),
        ({"start": "2026-02-02", "accrual_start": "2026-02-02"}, []),
        ({"start": "2024-02-02"}, []),
        ({"start": "2026-06-18"}, ["short_stub"]),
        ({"maturity": "2031-06-23"}, ["short_stub"]),
        ({"maturity": "2031-06-23", "convention": {"coupon_dates": "from_maturity"}}, []),
        ({"maturity": 5}, ["mixed_schedules"]),
        ({"maturity": 5, "convention": {"calendar": "US"}}, ["fields_not_used", "mixed_schedules"]),
    ],
)
def test_a_likely_mistake_in_a_trade(operation, terms, codes):
    result = changed(operation, {f"{TRADES[operation]}/{field}": value for field, value in terms.items()})
    assert sorted(warning_codes(result)) == codes


@pytest.mark.parametrize(
    ("terms", "field", "words"),
    [
        ({"start": "2024-02-02", "coupon_bp": None}, "coupon_bp", "coupon that was agreed"),
        ({"start": "1Y", "maturity": "5Y"}, "maturity", "2031-12-20 if it counts from the start, and on 2030-12-20"),
        ({"accrual_start": "2027-01-11"}, "accrual_start", "send `start` too"),
        ({"maturity": 4.9, "start": -0.1}, "start", "Send dates"),
        ({"notional_steps": [{"term": "1Y", "notional": 0.5}]}, "notional_steps", "in money"),
        (
            {"notional_steps": [{"term": term, "notional": 5e6} for term in ("4M", "5M")]},
            "notional_steps",
            "one period",
        ),
    ],
)
def test_a_trade_with_two_readings_is_refused(terms, field, words):
    (failure,) = changed("book", {f"trades/0/{name}": value for name, value in terms.items()})["failures"]
    (error,) = refusal("cds", REQUESTS["cds"] | {"trade": REQUESTS["cds"]["trade"] | terms}).errors
    assert (failure["pointer"], error.pointer) == (f"/trades/0/{field}", f"/trade/{field}")
    assert words in failure["message"]
    assert words in error.message


@pytest.mark.parametrize("operation", CURVES)
@pytest.mark.parametrize(
    ("curve", "codes"),
    [
        (spreads({"1Y": 0.8, "7Y": 1.5}), ["suspicious_unit"]),
        (spreads({"1Y": 0.2, "7Y": 150}, method="triangle"), ["suspicious_unit"]),
        (quoted_spreads({"7Y": 150}, coupon_bp=1), ["suspicious_unit"]),
        (
            {"type": "upfronts", "recovery": 0.4, "points": [{"term": "7Y", "upfront": 0.4, "coupon_bp": 100}]},
            ["suspicious_unit"],
        ),
        (hazard(2), ["suspicious_unit"]),
        (hazard(0.8), ["suspicious_unit"]),
        (hazards(("1Y", 1.5), ("7Y", 2.5)), ["suspicious_unit"]),
        (hazards((TODAY, 0), ("7Y", 0.02)), []),
        (hazards((TODAY, 0.02), ("7Y", 0.02)), []),
    ],
)
def test_a_likely_mistake_in_a_credit_curve(operation, curve, codes):
    assert warning_codes(changed(operation, {CURVES[operation]: curve})) == codes


@pytest.mark.parametrize(
    ("operation", "changes", "code", "words"),
    [
        ("cds", {"scenarios": [{"id": "a", "spread_shift_bp": 0.01}]}, "suspicious_unit", "shift"),
        (
            "book",
            {"scenarios": [{"id": "a", "spread_factor": 25}], CURVES["book"]: hazard(0.01)},
            "suspicious_unit",
            "spread_factor",
        ),
        ("book", {"market/names": [{"id": i, "credit_curve": CURVE} for i in "AB"]}, "curve_not_used", "'B'"),
        (
            "index",
            {"pool": [{"credit_curve": CURVE, "defaulted": d} for d in (True, False)]},
            "curve_not_used",
            "credit_curve",
        ),
        (
            "index",
            {"pool": [{"credit_curve": CURVE, "notional": n} for n in (8e6, None)]},
            "notional_assumed",
            "entry 1",
        ),
        ("convert", {"quotes/0/quoted_spread_bp": None, "quotes/0/upfront": 0.5}, "suspicious_unit", "upfront"),
        (
            "credit-curve",
            {
                "market/credit_curve": {
                    "type": "default_probabilities",
                    "recovery": 0.4,
                    "points": [{"term": 1, "probability": 0.6}],
                }
            },
            "suspicious_unit",
            "probability",
        ),
        ("bonds", {"bond/coupon_rate": 0.875}, "suspicious_unit", "coupon_rate"),
        ("bonds", {"market/price": 985}, "suspicious_unit", "price"),
        ("bonds", {"market/price": None, "market/street_yield": 0.45}, "suspicious_unit", "street_yield"),
        ("bonds", {"market/repo_cost_bp": 0.002}, "suspicious_unit", "repo_cost_bp"),
        ("bonds", {"model": {"type": "spread_discounting", "spread_bp": 0.015}}, "suspicious_unit", "spread_bp"),
        (
            "bonds",
            {"bond/type": "credit_linked_note", "bond/coupon_rate": None, "bond/spread_bp": 80, "bond/fixing": 0.3},
            "suspicious_unit",
            "fixing",
        ),
        (
            "bonds",
            {
                "bond/type": "amortising_loan",
                "bond/notional": 1e6,
                "bond/repayments": [{"term": "2028-06-15", "amount": 25}],
            },
            "suspicious_unit",
            "repayments",
        ),
        ("bonds", {"bond/maturity": "2031-03-18", "bond/start": TODAY}, "short_stub", "first_coupon_date"),
        (
            "credit-curve",
            {
                "market/credit_curve": {
                    "type": "bond_prices",
                    "recovery": 0.4,
                    "points": [{"bond": BOND | {"maturity": "2031-06-30", "coupon_rate": 0.3}, "price": 150}],
                }
            },
            "suspicious_unit",
            "2031-06-30",
        ),
        ("loans", {"loans/0/default_probability": 0.5}, "suspicious_unit", "default_probability"),
        ("loans", {"loans/0/offered_spread_bp": 0.015}, "suspicious_unit", "offered_spread_bp"),
        ("loans", {"loans": [LOAN, LOAN]}, "duplicate_ids", "'A'"),
        ("loans", {"confidence": 0.99}, "fields_not_used", "confidence"),
        ("firms", {"firm/equity_volatility": 0.02}, "suspicious_unit", "daily"),
        ("firms", {"firm/equity_volatility": 4.5}, "suspicious_unit", "equity_volatility"),
        ("firms", {"firm/debt": 1e5}, "suspicious_unit", "one unit"),
        ("firms", {"firm/short_term_debt": 0.3}, "suspicious_unit", "short_term_debt"),
        ("firms", {"model": {"type": "first_passage", "barrier": 0.7}}, "suspicious_unit", "barrier"),
    ],
)
def test_a_likely_mistake_is_named(operation, changes, code, words):
    (warning,) = changed(operation, changes)["diagnostics"]["warnings"]
    assert (warning["code"], words in warning["message"]) == (code, True)


def test_an_index_by_tenor_is_not_asked_for_its_roll():
    changes = {"market/valuation_date": "2014-06-24", "trade/maturity": "5Y", CURVES["index"]: hazard(0.01)}
    assert warning_codes(changed("index", changes)) == []


@pytest.mark.parametrize("operation", REQUESTS)
def test_the_examples_have_no_warnings(operation):
    for name in OPERATIONS[operation].examples:
        assert warning_codes(answer(operation, example(operation, name))) == [], name


@pytest.mark.parametrize("notional", [0.008, 10])
def test_a_missing_notional_beside_shares_or_millions_is_refused(notional):
    with pytest.raises(InputError, match=r"pool\.1\.notional"):
        filled_notionals([notional, None, notional], "pool")
