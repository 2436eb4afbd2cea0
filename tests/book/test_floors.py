"""A move that would need a negative hazard rate stops at a rate of zero, and is counted."""

import pytest

from tests.single_name.requests import market
from tests.support import answer

TERMS = ("2028-12-20", "2030-12-20", "2032-12-20")
INVERTED = (14, 10.5, 30)
FALLEN = (4, 0.5, 20)
TRADES = [{"id": term, "maturity": term, "coupon_bp": 100, "notional": 1e7} for term in TERMS]
FALL = [{"id": "fall", "spread_shift_bp": -10}]
RATES = {key: market()[key] for key in ("valuation_date", "discount_curve")}


def curve(kind, spreads):
    coupon = {"coupon_bp": 100} if kind == "quoted_spreads" else {}
    points = [{"term": term, "spread_bp": spread} | coupon for term, spread in zip(TERMS, spreads, strict=False)]
    return {"type": kind, "recovery": 0.4, "points": points}


def price(credit_curve, trade, **fields):
    terms = {key: value for key, value in trade.items() if key != "id"}
    return answer("cds", {"market": RATES | {"credit_curve": credit_curve}, "trade": terms, **fields})


def values_after_the_fall(kind):
    """The outer quotes are met, and no default happens between the first two terms."""
    first = price(curve(kind, FALLEN[:1]), TRADES[0])
    rate = first["diagnostics"]["credit_curve"][0]["hazard_rate"]
    points = [{"term": TERMS[0], "hazard_rate": rate}, {"term": TERMS[1], "hazard_rate": 0}]
    middle = price({"type": "hazard_rates", "recovery": 0.4, "points": points}, TRADES[1])
    lowest = middle["par_spread_bp" if kind == "par_spreads" else "quoted_spread_bp"]
    last = price(curve(kind, (FALLEN[0], lowest + 1e-6, FALLEN[2])), TRADES[2])
    return [each["value"] for each in (first, middle, last)]


@pytest.mark.parametrize("kind", ["par_spreads", "quoted_spreads"])
def test_a_fall_on_a_tight_inverted_curve_gives_a_total(kind):
    expected = values_after_the_fall(kind)
    alone = price(curve(kind, INVERTED), TRADES[1], scenarios=FALL)["scenarios"][0]
    assert (alone["value"], alone["floored_quotes"]) == (pytest.approx(expected[1], abs=0.01), 1)

    ids = list("ABCD")
    names = [{"id": name, "credit_curve": curve(kind, INVERTED)} for name in ids]
    trades = [trade | {"id": name + trade["id"], "name": name} for name in ids for trade in TRADES]
    history = {"names": ids, "spread_shifts_bp": [[-10] * 4, [1] * 4]}
    book = answer("book", {"market": RATES | {"names": names}, "trades": trades, "scenarios": FALL, "history": history})
    (total,) = book["totals"]["scenarios"]
    assert (total["value"], total["floored_quotes"]) == (pytest.approx(4 * sum(expected), abs=0.1), 4)
    assert book["history"]["complete"]
    assert (book["history"]["pnl"][0], book["history"]["floored_quotes"]) == (pytest.approx(total["change"]), 4)


@pytest.mark.parametrize("pool", [[], [{"count": 5, "credit_curve": curve("par_spreads", (20, 25, 30))}]])
def test_an_index_stops_in_the_same_way(pool):
    quotes = [{"term": t, "coupon_bp": 100, "quoted_spread_bp": s} for t, s in zip(TERMS, INVERTED, strict=True)]
    trade = {"maturity": TERMS[1], "coupon_bp": 100, "notional": 1e7}
    request = {"market": RATES, "pool": pool, "quotes": quotes, "trade": trade, "scenarios": FALL}
    (fallen,) = answer("index", request)["scenarios"]
    assert fallen["value"] == pytest.approx(values_after_the_fall("quoted_spreads")[1], abs=5)
    assert fallen["floored_quotes"] == 1
