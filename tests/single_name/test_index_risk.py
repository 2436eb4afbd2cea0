"""Index risk against requests with the market moved, an index with no pool, and indices in a book."""

import copy

import pytest

from tests.single_name.requests import cds, hazard, market, quoted_spreads, spreads
from tests.support import answer, example, refusal, warning_codes

TRADE = {"maturity": "2030-06-20", "coupon_bp": 100, "notional": 1e7, "side": "sell"}
QUOTES = [
    {"term": "3Y", "coupon_bp": 100, "quoted_spread_bp": 45},
    {"term": "5Y", "coupon_bp": 100, "quoted_spread_bp": 70},
]
POOL = [
    {"id": "A", "count": 8, "credit_curve": spreads({"3Y": 30, "5Y": 50})},
    {"id": "B", "credit_curve": spreads({"1Y": 150, "5Y": 220}, 0.25)},
    {"id": "C", "defaulted": True},
]
SCENARIO = {"id": "all", "spread_factor": 1.5, "spread_shift_bp": 10, "rate_shift_bp": 50, "recovery_shift": -0.1}
INDICES = {
    "pool": {"pool": POOL},
    "quotes": {"quotes": QUOTES, "index_factor": 0.9},
    "both": {"pool": POOL, "quotes": QUOTES},
}


def priced(index, trade=TRADE, rate=0.03, **fields):
    return answer("index", {"market": market(rate), "trade": trade, **index, **fields})


def moved(index, names=lambda term, bp: bp, quotes=lambda term, bp: bp, recovery=0.0):
    index = copy.deepcopy(index)
    for curve in (name["credit_curve"] for name in index.get("pool", ()) if "credit_curve" in name):
        curve["recovery"] += recovery
        for point in curve["points"]:
            point["spread_bp"] = names(point["term"], point["spread_bp"])
    for quote in index.get("quotes", ()):
        quote |= {"recovery": 0.4 + recovery, "quoted_spread_bp": quotes(quote["term"], quote["quoted_spread_bp"])}
    return index


@pytest.mark.parametrize("index", INDICES.values(), ids=INDICES)
def test_risk_and_scenarios_are_the_changes_in_a_moved_market(index):
    result = priced(index, risk=True, scenarios=[SCENARIO])
    risk, which = result["risk"], "quotes" if "quotes" in index else "names"

    def change(rate=0.03, **moves):
        return priced(moved(index, **moves), rate=rate)["value"] - result["value"]

    def stressed(term, bp):
        return 1.5 * bp + 10

    assert risk["cs01"] == pytest.approx(change(**{which: lambda term, bp: bp + 1}), abs=1e-6)
    assert [bucket["term"] for bucket in risk["cs01_buckets"]] == ["1Y", "3Y", "5Y"]["quotes" in index :]
    for bucket in risk["cs01_buckets"]:
        raised = {which: lambda term, bp, own=bucket["term"]: bp + (term == own)}
        assert bucket["value"] == pytest.approx(change(**raised), abs=1e-6)
    assert risk["ir01"] == pytest.approx(change(0.0301), abs=1e-6)
    assert risk["recovery01"] == pytest.approx((change(recovery=1e-4) - change(recovery=-1e-4)) / 2e-2, abs=1e-3)
    expected = change(0.035, names=stressed, quotes=stressed, recovery=-0.1)
    assert result["scenarios"][0]["change"] == pytest.approx(expected, abs=1e-6)


def test_each_name_has_the_risk_of_its_own_cds():
    risk = priced(INDICES["pool"], risk=True)["risk"]
    singles = [cds(name["credit_curve"], TRADE | {"notional": 1e6}, risk=True)["risk"] for name in POOL[:2]]
    for field in ("cs01", "jump_to_default"):
        assert [name[field] for name in risk["names"]] == pytest.approx([single[field] for single in singles])
        assert risk[field] == pytest.approx(8 * singles[0][field] + singles[1][field])


def test_with_quotes_a_name_jumps_from_its_adjusted_curve():
    result = priced(INDICES["both"], risk=True)
    for name, adjusted in zip(result["risk"]["names"], result["pool"], strict=True):
        single = cds(adjusted["credit_curve"], TRADE | {"notional": 1e6}, risk=True)
        assert name["jump_to_default"] == pytest.approx(single["risk"]["jump_to_default"])


def test_an_index_with_no_pool_is_a_cds_on_its_quotes_and_its_current_notional():
    result = priced(INDICES["quotes"], risk=True)
    single = cds(quoted_spreads({"3Y": 45, "5Y": 70}), TRADE | {"notional": 9e6}, risk=True)
    for field in ("value", "upfront", "accrued", "quoted_spread_bp"):
        assert result[field] == pytest.approx(single[field], rel=1e-12)
    assert result["risk"]["jump_to_default"] == pytest.approx(single["risk"]["jump_to_default"])


def test_an_index_quoted_by_price_keeps_it_under_rates_and_has_the_cs01_of_its_spread():
    request = example("index", "quote-only")
    by_price = answer("index", request)
    assert (by_price["price"], by_price["current_notional"]) == pytest.approx((106.25, 0.99 * 25e6))
    assert abs(by_price["risk"]["ir01"]) < 2  # only the discounting of the cash settlement
    request["quotes"][0] |= {"price": None, "quoted_spread_bp": by_price["quoted_spread_bp"]}
    assert by_price["risk"]["cs01"] == pytest.approx(answer("index", request)["risk"]["cs01"])


def test_a_constituent_awaiting_its_auction_stays_in_the_index_as_a_claim():
    claim = {"type": "defaulted", "recovery": 0.2, "default_date": "2026-03-02"}
    pool = [{"count": 199, "credit_curve": hazard(0.005)}, {"credit_curve": claim}]
    result = priced({"pool": pool})
    parts = [cds(name["credit_curve"], TRADE | {"notional": 5e4 * name.get("count", 1)}) for name in pool]
    assert (result["index_factor"], result["value"]) == pytest.approx((1, sum(part["value"] for part in parts)))
    quoted = priced({"pool": pool, "quotes": QUOTES[1:]}, TRADE | {"maturity": "5Y"}, risk=True)
    assert quoted["quoted_spread_bp"] == pytest.approx(70)
    assert [name["count"] for name in quoted["pool"]] == [199]


def test_a_defaulted_entry_with_no_notional_is_not_lost_beside_money():
    pool = [{"count": 123, "notional": 8e6, "credit_curve": hazard(0.01)}, {"count": 2, "defaulted": True}]
    result = priced({"pool": pool})
    assert (result["index_factor"], warning_codes(result)) == (123 / 125, ["notional_assumed"])
    request = {"market": market(), "trade": TRADE, "pool": [*pool, {"notional": 4e6, "defaulted": True}]}
    assert refusal("index", request).errors[0].pointer == "/pool/1/notional"


@pytest.mark.parametrize(
    ("index", "pointer"),
    [
        ({}, "/pool"),
        ({"pool": POOL, "index_factor": 0.9}, "/index_factor"),
        ({"quotes": [QUOTES[0], QUOTES[1] | {"recovery": 0.3}]}, "/quotes/1/recovery"),
        ({"quotes": [QUOTES[0], QUOTES[1] | {"quoted_spread_bp": 10}]}, "/quotes/1/quoted_spread_bp"),
        ({"quotes": QUOTES, "scenarios": [{"id": "a", "spread_factor": 1000}]}, "/scenarios/0"),
        (INDICES["both"] | {"scenarios": [{"id": "a", "spread_factor": 1000}]}, "/scenarios/0"),
    ],
)
def test_an_index_at_odds_is_refused_at_its_fault(index, pointer):
    assert refusal("index", {"market": market(), "trade": TRADE, **index}).errors[0].pointer == pointer


def test_index_trades_in_a_book_agree_with_the_index_route():
    indices = INDICES | {
        "flat": {"pool": [{"credit_curve": {"type": "quoted_spread", "spread_bp": 60, "recovery": 0.4}}]}
    }
    terms = [(name, trade) for name in indices for trade in (TRADE, TRADE | {"maturity": "2Y", "recovery": 0.1})]
    by_id = [{key: value for key, value in name.items() if key != "credit_curve"} for name in POOL]
    sent = [{"id": name, **index} | ({"pool": by_id} if name == "both" else {}) for name, index in indices.items()]
    names = [{"id": name["id"], "credit_curve": name["credit_curve"]} for name in POOL[:2]]
    trades = [{"id": str(place), "name": name, **trade} for place, (name, trade) in enumerate(terms)]
    request = {"market": market(names=names, indices=sent), "trades": trades, "risk": True, "scenarios": [SCENARIO]}
    result = answer("book", request)
    singles = [priced(indices[name], trade, risk=True, scenarios=[SCENARIO]) for name, trade in terms]
    assert warning_codes(result) == []
    for row, single in zip(result["trades"], singles, strict=True):
        for field in ("value", "upfront", "cash_settlement", "current_notional"):
            assert row[field] == pytest.approx(single[field], rel=1e-11)
        assert row["risk"] == pytest.approx({field: single["risk"][field] for field in row["risk"]}, abs=1e-3)
    totals = result["totals"]
    assert totals["gross_notional"] == pytest.approx(sum(single["current_notional"] for single in singles))
    assert totals["scenarios"][0]["change"] == pytest.approx(
        sum(single["scenarios"][0]["change"] for single in singles)
    )


def test_a_bad_index_in_a_book_fails_alone():
    indices = [
        {"id": "good", "quotes": QUOTES},
        {"id": "lost", "pool": [{"id": "Z"}]},
        {"id": "bad", "index_factor": 99},
    ]
    trades = [TRADE | {"id": index["id"], "name": index["id"]} for index in indices]
    result = answer("book", {"market": market(indices=indices), "trades": trades})
    assert [row["id"] for row in result["trades"]] == ["good"]
    assert [(failure["code"], failure["pointer"]) for failure in result["failures"]] == [
        ("unknown_name", "/market/indices/1/pool/0/id"),
        ("invalid_input", "/market/indices/2/index_factor"),
        ("curve_failed", "/trades/1/name"),
        ("curve_failed", "/trades/2/name"),
    ]
