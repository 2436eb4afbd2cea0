from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.quantlib import isda_cds
from tests.single_name.requests import cds, hazard, market, quoted_range, spreads
from tests.support import answer, example, refusal, warning_codes

FORMS = ("quoted_spread_bp", "upfront", "price")


def converted(quotes, rate=0.03):
    return answer("convert", {"market": market(rate), "quotes": quotes})["quotes"]


@given(
    st.just(0) | st.floats(0.1, 20_000),
    st.sampled_from([25, 100, 500]),
    st.floats(0, 0.8),
    st.floats(-0.02, 0.1),
    st.sampled_from(["6M", "5Y", 7.3]),
)
def test_each_form_gives_the_others_and_the_single_price(spread, coupon, recovery, rate, maturity):
    trade = {"maturity": maturity, "coupon_bp": coupon, "notional": 1e7}
    single = cds({"type": "quoted_spread", "spread_bp": spread, "recovery": recovery}, trade, rate)
    forms = dict(zip(FORMS, (spread, single["upfront"], single["price"]), strict=True))
    for quote in converted([trade | {"recovery": recovery, form: value} for form, value in forms.items()], rate):
        assert {form: quote[form] for form in FORMS} == pytest.approx(forms, rel=1e-9, abs=1e-9)
        assert quote["cash_settlement"] == pytest.approx(single["cash_settlement"], abs=1e-5)


def test_the_flat_hazard_rate_reprices_the_quote_in_quantlib():
    (quote,) = converted([{"maturity": "2030-12-20", "coupon_bp": 500, "price": 88, "recovery": 0.25}], rate=0)
    end = date(2040, 1, 1)
    theirs = isda_cds(date(2026, 3, 16), date(2030, 12, 20), 0.05, [(end, 1.0)], [(end, quote["hazard_rate"])], 0.25)
    assert theirs.fairUpfront() == pytest.approx(0.12, abs=1e-10)
    assert 1e4 * theirs.fairSpread() == pytest.approx(quote["quoted_spread_bp"], abs=1e-6)


@pytest.mark.parametrize(("form", "value"), [("price", 110), ("price", 20), ("upfront", 0.7), ("upfront", -0.2)])
def test_an_impossible_quote_is_refused_with_a_range_that_works(form, value):
    terms = {"maturity": "5Y", "coupon_bp": 100}
    problem = refusal("convert", {"market": market(), "quotes": [terms | {"price": 100}, terms | {form: value}]})
    assert problem.errors[0].pointer == f"/quotes/1/{form}"
    least, most = quoted_range(problem)
    assert not least < value < most
    assert len(converted([terms | {form: least + share * (most - least)} for share in (0.001, 0.999)])) == 2


@pytest.mark.parametrize("forms", [{}, {"price": 99, "upfront": 0.01}])
def test_a_quote_needs_exactly_one_form(forms):
    problem = refusal("convert", {"market": market(), "quotes": [{"maturity": "5Y", "coupon_bp": 100} | forms]})
    assert problem.errors[0].pointer == "/quotes/0"


def summed(pool, trade):
    """The index as single-name CDS: each survivor's price, with its weight."""
    return [cds(n["credit_curve"], trade | {"notional": n.get("count", 1) * n.get("notional", 1)}) for n in pool]


def test_intrinsic_value_is_the_sum_of_the_surviving_names():
    pool = [
        {"credit_curve": spreads({"3Y": 40, "5Y": 60}), "count": 3},
        {"credit_curve": hazard(0.2, 0.1), "notional": 2},
    ]
    trade = {"maturity": "5Y", "coupon_bp": 100, "side": "sell"}
    result = answer(
        "index",
        {"market": market(), "pool": [*pool, {"defaulted": True, "count": 3}], "trade": trade | {"notional": 8}},
    )
    singles = summed(pool, trade)
    assert (result["index_factor"], result["current_notional"]) == (5 / 8, 5)
    for field in ("value", "accrued", "cash_settlement", "protection_leg"):
        assert result[field] == pytest.approx(sum(single[field] for single in singles), rel=1e-12)
    annuities = [weight * single["risky_annuity"] for weight, single in zip((3, 2), singles, strict=True)]
    weighted = sum(annuity * single["par_spread_bp"] for annuity, single in zip(annuities, singles, strict=True))
    assert result["intrinsic_spread_bp"] == pytest.approx(weighted / sum(annuities), rel=1e-12)


def test_the_adjusted_pool_reprices_every_quote():
    request = example("index")
    request["pool"].append({"credit_curve": hazard(0.01, 0.25)})
    request["quotes"].insert(0, {"term": "7Y", "coupon_bp": 100, "price": 101.2})
    result = answer("index", request)
    assert [row["term"] for row in result["basis"]] == ["3Y", "5Y", "7Y"]
    for quote in request["quotes"]:
        trade = {"maturity": quote.pop("term"), "coupon_bp": 100}
        upfront = sum(single["upfront_amount"] for single in summed(result["pool"], trade)) / 125
        assert upfront == pytest.approx(converted([quote | trade])[0]["upfront"], abs=1e-13)
    assert result["upfront"] == pytest.approx(result["basis"][1]["upfront"], abs=1e-13)


def test_an_index_quoted_as_its_constituents_has_no_basis():
    pool, quote = [{"credit_curve": spreads({"5Y": 70}), "count": 125}], {"term": "5Y", "coupon_bp": 100}
    request = {"market": market(), "pool": pool, "trade": {"maturity": "5Y"}}
    (basis,) = answer("index", request | {"quotes": [quote | {"quoted_spread_bp": 70}]})["basis"]
    assert (basis["basis_bp"], basis["hazard_scale"]) == pytest.approx((0, 1), abs=1e-9)
    wide = answer("index", request | {"quotes": [quote | {"quoted_spread_bp": 210}]})
    assert (wide["basis"][0]["basis_bp"], wide["basis"][0]["hazard_scale"]) == pytest.approx((140, 3), rel=1e-3)
    assert warning_codes(wide) == ["large_index_basis"]


def test_an_index_quote_out_of_reach_is_refused_with_a_range_that_works():
    request = example("index")
    request["quotes"][1]["quoted_spread_bp"] = 10
    problem = refusal("index", request)
    assert problem.errors[0].pointer == "/quotes/1/quoted_spread_bp"
    request["quotes"][1]["quoted_spread_bp"] = quoted_range(problem)[0] + 0.01
    assert 0 < answer("index", request)["basis"][1]["hazard_scale"] < 1e-3


@pytest.mark.parametrize(
    ("pool", "pointer"), [([{"defaulted": True}], "/pool"), ([{"id": "a"}], "/pool/0/credit_curve")]
)
def test_an_index_needs_a_survivor_with_a_curve(pool, pointer):
    assert refusal("index", example("index") | {"pool": pool}).errors[0].pointer == pointer


def test_in_2014_an_index_rolls_twice_a_year_and_a_single_name_quarterly():
    then = {"valuation_date": "2014-07-15", "discount_curve": {"type": "flat", "rate": 0.03}}
    quote, trade = {"coupon_bp": 100, "quoted_spread_bp": 80}, {"maturity": "5Y", "coupon_bp": 100}
    quotes = [{"term": "5Y", **quote}]
    index = answer("index", {"market": then, "quotes": quotes, "trade": trade})
    assert (index["maturity_date"], index["quoted_spread_bp"]) == ("2019-06-20", pytest.approx(80))
    [converted] = answer("convert", {"market": then, "quotes": [{**trade, **quote}]})["quotes"]
    assert converted["maturity_date"] == "2019-09-20"
    name = {"id": "N", "credit_curve": {"type": "quoted_spread", "spread_bp": 80, "recovery": 0.4}}
    trades = [{"id": on, "name": on, "notional": 1, **trade} for on in "NI"]
    book = {"market": {**then, "names": [name], "indices": [{"id": "I", "quotes": quotes}]}, "trades": trades}
    assert [row["maturity_date"] for row in answer("book", book)["trades"]] == ["2019-09-20", "2019-06-20"]
