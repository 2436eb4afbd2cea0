"""Tranches and baskets in a book, against single requests on quotes that are moved by hand."""

import numpy as np
import pytest

from tests.multi_name.support import column, gaussian
from tests.multi_name.test_correlation import curve
from tests.support import answer

SPREADS = {"A": 40, "B": 55, "C": 70, "D": 90, "E": 130, "F": 250}
POINTS = ((0.08, 0.3), (0.2, 0.4), (0.4, 0.5))
TERMS = {"maturity": "2030-12-20", "notional": 1e7, "coupon_bp": 100}
TRANCHES = [
    TERMS | {"attachment": 0, "detachment": 0.08, "side": "sell"},
    TERMS | {"attachment": 0.12, "detachment": 0.3},
    TERMS | {"attachment": 0.08, "detachment": 0.2, "maturity": "2028-12-20"},
    TERMS | {"attachment": 0.4, "detachment": 1, "amortise_recoveries": False},
]
BASKETS = [TERMS | {"rank": 1, "side": "sell"}, TERMS | {"rank": 2}]
WHOLE = TERMS | {"attachment": 0, "detachment": 1}


def market(today="2026-03-16", rate=0.03, factor=1.0, correlation=0.0, curves=None, settled=(), **by_name):
    """`by_name` has factors that replace the general one, and `curves` whole curves."""

    def par_spreads(label, spread):
        spread *= by_name.get(label, factor)
        points = [{"term": "2028-12-20", "spread_bp": 0.8 * spread}, {"term": "2030-12-20", "spread_bp": spread}]
        return {"type": "par_spreads", "recovery": 0.25 if label == "F" else 0.4, "points": points}

    names = [
        {"id": label, "credit_curve": (curves or {}).get(label) or par_spreads(label, spread)}
        for label, spread in SPREADS.items()
        if label not in [name["id"] for name in settled]
    ]
    pool = {"pool": [{"id": label} for label in SPREADS], "defaulted_names": list(settled)}
    quotes = [{"term": "2030-12-20", "coupon_bp": 100, "quoted_spread_bp": 95 * by_name.get("IG", factor)}]
    skew = curve(*((at, rho + correlation) for at, rho in POINTS))
    indices = [
        pool | {"id": "IG", "quotes": quotes, "model": {"copula": skew}},
        pool | {"id": "BESPOKE", "model": {"copula": gaussian(0.3 + correlation)}},
    ]
    return {
        "valuation_date": today,
        "discount_curve": {"type": "flat", "rate": rate},
        "names": names,
        "indices": indices,
    }


def book(sent, tranches=TRANCHES, baskets=BASKETS, on="IG", **extras):
    lists = {"tranches": (on, tranches), "baskets": ("BESPOKE", baskets)}
    positions = {
        field: [{"id": str(place), "name": label} | each for place, each in enumerate(listed)]
        for field, (label, listed) in lists.items()
    }
    return answer("book", {"market": sent, **positions, **extras})


def rows(response):
    assert response["totals"]["complete"], response["failures"]
    return [*response.get("tranches", ()), *response.get("baskets", ())]


def alone(sent, **extras):
    """Each position of `book` on its own route."""
    results = []
    for position in [*TRANCHES, *BASKETS]:
        trade, index = dict(position), sent["indices"]["rank" in position]
        if "rank" in position:
            operation, trade["ranks"] = "baskets", [trade.pop("rank")]
        else:
            operation = "tranches"
            trade["tranches"] = [{key: trade.pop(key) for key in ("attachment", "detachment", "coupon_bp")}]
        request = {
            "market": {key: sent[key] for key in ("valuation_date", "discount_curve")},
            "trade": trade | {"defaulted_names": index["defaulted_names"]},
            "pool": sent["names"],
            "quotes": index.get("quotes"),
            "model": index["model"],
        }
        results += answer(operation, request | extras)[operation]
    return results


def total(sent):
    return column(alone(sent), "value").sum()


def test_prices_and_risk_are_those_of_the_routes():
    response, expected = book(market(), risk=True, look_through=True), alone(market(), risk=True)
    for field in ("value", "upfront_amount", "accrued", "cash_settlement"):
        assert column(rows(response), field) == pytest.approx(column(expected, field), abs=20)
    risks, wanted = column(rows(response), "risk"), column(expected, "risk")
    for field in ("cs01", "ir01", "recovery01", "correlation01", "index_delta"):
        assert column(risks, field) == pytest.approx(column(wanted, field), rel=2e-3, abs=1e-3)
    for field in ("cs01", "jump_to_default"):
        by_name = sum(column(risk["names"], field) for risk in wanted)
        assert column(response["look_through"], field) == pytest.approx(by_name, rel=1e-3)
    gone = {"type": "defaulted", "recovery": 0.4}
    all_gone = market(curves=dict.fromkeys(SPREADS, gone) | {"F": gone | {"recovery": 0.25}})
    del all_gone["indices"][0]["quotes"]
    jumps = column(alone(all_gone), "value") - column(expected, "value")
    assert column(risks, "jump_to_default") == pytest.approx(jumps, abs=20)


def test_scenarios_and_history_are_the_routes_on_moved_quotes():
    scenarios = [
        {"id": "sell-off", "spread_factor": 4, "rate_shift_bp": -50, "correlation_shift": 0.15},
        {"id": "one name", "names": [{"id": "B", "spread_factor": 1.9}]},
    ]
    history = {"names": ["F", "IG"], "spread_factors": [[0.6, 0.8], [1.5, 1.6]], "confidence_levels": [0.5]}
    response, today = book(market(), scenarios=scenarios, history=history), total(market())
    moved = market(factor=4, rate=0.025, correlation=0.15), market(B=1.9), market(F=0.6, IG=0.8), market(F=1.5, IG=1.6)
    changes = [*column(response["totals"]["scenarios"], "change"), *response["history"]["pnl"]]
    assert changes == pytest.approx([total(each) - today for each in moved], abs=50)


def test_a_default_in_a_scenario_is_the_names_jump():
    scenarios = [{"id": label, "names": [{"id": label, "defaults": True}]} for label in SPREADS]
    response = book(market(), scenarios=scenarios, look_through=True)
    jumps = column(response["look_through"], "jump_to_default")
    assert column(response["totals"]["scenarios"], "change") == pytest.approx(jumps, abs=100)


AWAITING = {"C": {"type": "defaulted", "recovery": 0.3, "default_date": "2026-03-12", "settlement_date": "2026-04-01"}}
SETTLED = [{"id": "C", "recovery": 0.3}]


@pytest.mark.parametrize(
    ("then", "now"),
    [
        ({}, {"today": "2026-03-23", "factor": 1.1, "rate": 0.031}),
        ({}, {"today": "2026-03-23", "settled": SETTLED}),
        ({"today": "2026-03-10"}, {"today": "2026-03-23", "curves": AWAITING}),
        ({"today": "2028-12-15"}, {"today": "2028-12-22"}),
    ],
    ids=["coupon", "default and settlement", "default", "maturity"],
)
def test_the_whole_pool_has_the_profit_of_the_index(then, now):
    markets = [market(**each) for each in (now, then)]
    if "2028" in now["today"]:
        for name in markets[0]["names"]:
            del name["credit_curve"]["points"][0]
    terms = {"maturity": "2028-12-20"}
    trades = [TERMS | terms | {"id": "index", "name": "BESPOKE"}]
    response = book(markets[0], [WHOLE | terms], [], "BESPOKE", previous_market=markets[1], trades=trades)
    assert rows(response)[0]["pnl"] == pytest.approx(response["trades"][0]["pnl"], abs=1)


def test_a_settlement_turns_claims_into_cash():
    then, now = market(curves=AWAITING), market("2026-04-02", settled=SETTLED)
    del then["indices"][0]["quotes"], now["indices"][0]["quotes"]
    results = rows(book(now, previous_market=then))
    lost = np.array([1, 0, (0.7 / 6 - 0.08) / 0.12, 0, 0.7, 0])
    ended, signs = np.where(lost == 0.7, 1, lost), np.array([-1, 1, 1, 1, -1, 1])
    days = 81 * ended + 88 * (1 - ended)  # from 22 December to the default, or to the coupon of 20 March
    pnl = column(results, "pnl")
    assert column(pnl, "cash") == pytest.approx(1e7 * signs * (lost - 0.01 * days / 360))
    assert column(pnl, "total") == pytest.approx(
        column(results, "value") - column(alone(then), "value") + column(pnl, "cash"), abs=20
    )
    assert (results[0]["value"], results[0]["current_notional"], results[4]["value"]) == (0, 0, 0)


@pytest.mark.parametrize(
    ("changes", "index", "pointer", "words"),
    [
        ({"name": "A"}, {}, "name", "has no pool"),
        ({}, {"model": None}, "name", "give it a `model`"),
        ({}, {"model": {"copula": {"type": "gaussian"}}}, "name", "no correlation was given"),
        ({}, {"pool": [{"id": "A"}, {"id": "gone", "defaulted": True}]}, "name", "recovery is not known"),
        ({"detachment": 0}, {}, "detachment", "above the attachment"),
        ({"coupon_bp": None}, {}, "coupon_bp", ""),
        ({"notional": None}, {}, "notional", ""),
    ],
)
def test_a_bad_position_fails_alone(changes, index, pointer, words):
    sent = market()
    sent["indices"][0] |= index
    response = book(sent, [WHOLE | changes], BASKETS[:1])
    (failure,) = response["failures"]
    assert (failure["pointer"], len(response["baskets"])) == (f"/tranches/0/{pointer}", 1)
    assert words in failure["message"]


def test_a_tranche_that_has_matured_is_worth_nothing():
    response = book(market(), [WHOLE | {"maturity": "2026-03-01"}], BASKETS[:1])
    assert (response["tranches"][0]["value"], response["totals"]["complete"]) == (0, True)
