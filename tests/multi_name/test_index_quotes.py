"""Contracts on a pool that is scaled to its index's quotes, against the index route's pool on moved quotes."""

import pytest

from tests.multi_name.support import baskets, column, gaussian, request, tranche_request, tranches
from tests.multi_name.test_correlation import SKEW
from tests.support import answer, refusal

TERMS = {"maturity": "2031-12-20", "notional": 1e7}
LAYERS = [(0, 0.06, 500), (0.06, 0.12, 100), (0, 1, 100)]


def market(shift_bp=0.0, recovery=0.4):
    def constituent(spread):
        points = [{"term": term, "spread_bp": spread * slope} for term, slope in (("3Y", 0.7), ("5Y", 1))]
        return {"credit_curve": {"type": "par_spreads", "recovery": recovery, "points": points}, "count": 5}

    quotes = [
        {"term": term, "coupon_bp": 100, "quoted_spread_bp": spread + shift_bp, "recovery": recovery}
        for term, spread in (("2029-12-20", 55), ("2031-12-20", 70))
    ]
    return [constituent(spread) for spread in (30, 50, 80, 160)], quotes


def index(pool, quotes, **extras):
    sent = request(pool, None, TERMS | {"coupon_bp": 100}, quotes=quotes, **extras)
    return answer("index", {key: value for key, value in sent.items() if key != "model"})


@pytest.mark.parametrize(
    "price",
    [
        lambda pool, **extras: tranches(pool, SKEW, LAYERS, TERMS, **extras),
        lambda pool, **extras: baskets(pool, gaussian(0.3), TERMS | {"coupon_bp": 300, "ranks": [1, 3]}, **extras),
    ],
)
def test_value_and_risk_follow_the_quotes(price):
    def values(**move):
        return column(price(index(*market(**move))["pool"]), "value")

    pool, quotes = market()
    results = price(pool, quotes=quotes, risk=True)
    risks, cs01 = column(results, "risk"), values(shift_bp=1) - values()
    assert column(results, "value") == pytest.approx(values(), abs=5)
    assert column(risks, "cs01") == pytest.approx(cs01, rel=1e-3)
    assert column(risks, "recovery01") == pytest.approx(values(recovery=0.405) - values(recovery=0.395), abs=5)
    assert column(risks, "index_delta") == pytest.approx(
        cs01 / index(pool, quotes, risk=True)["risk"]["cs01"], rel=1e-3
    )


def test_a_tranches_own_convention_does_not_change_what_the_quotes_mean():
    (pool, quotes), terms = market(), TERMS | {"convention": {"frequency": "annual", "accrued_on_default": False}}
    results, expected = (
        tranches(pool, SKEW, LAYERS, terms, quotes=quotes),
        tranches(index(pool, quotes)["pool"], SKEW, LAYERS, terms),
    )
    assert column(results, "value") == pytest.approx(column(expected, "value"), abs=5)


def test_correlations_are_implied_and_mapped_on_the_scaled_pool():
    pool, quotes = market()
    priced = tranches(pool, SKEW, LAYERS[:2], TERMS, quotes=quotes)
    sent = [{key: each[key] for key in ("attachment", "detachment", "coupon_bp", "upfront")} for each in priced]
    sent = request(pool, None, {"maturity": TERMS["maturity"]}, quotes=sent, index_quotes=quotes) | {"model": {}}
    points = answer("implied-correlation", sent)["copula"]["points"]
    assert column(points, "correlation") == pytest.approx([0.3, 0.42], abs=1e-5)
    mapped = tranches(pool, SKEW | {"index": {"pool": pool, "quotes": quotes}}, LAYERS[:2], TERMS, quotes=quotes)
    assert column(mapped, "value") == pytest.approx(column(priced, "value"), abs=5)

    bad = [quotes[0], quotes[1] | {"upfront": 0.01}]
    assert refusal("implied-correlation", sent | {"index_quotes": bad}).errors[0].pointer.startswith("/index_quotes/1")
    assert refusal("tranches", tranche_request(pool, SKEW, quotes=bad)).errors[0].pointer.startswith("/quotes/1")
