"""What a book refuses, what fails alone, the measures of a history, and the book in the library."""

import numpy as np
import pandas as pd
import pytest

import pricing
from tests.book.desk import STANDARD, desk, rows
from tests.single_name.requests import TODAY, cds, market, spreads
from tests.support import answer, example, refusal, warning_codes

NAMES = ["Airline", "Telecom"]


def edited(request, changes):
    for path, value in changes.items():
        *steps, last = (int(step) if step.isdigit() else step for step in path.split("/"))
        part = request
        for step in steps:
            part = part[step]
        part[last] = value
    return request


def cds_desk(**fields):
    book = desk()
    return {"market": book["market"], "trades": book["trades"], **fields}


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"history": {"names": NAMES, "spread_factors": [[1, 1], [1]]}}, "/history/spread_factors/1"),
        ({"history": {"names": ["Airline", "Nobody"], "spread_factors": [[1, 1]]}}, "/history/names/1"),
        ({"history": {"names": ["Airline"] * 2, "spread_factors": [[1, 1]]}}, "/history/names/1"),
        ({"history": {"names": NAMES, "rate_shifts_bp": [1]}}, "/history/spread_factors"),
        ({"history": {"names": NAMES, "spread_factors": [[0.01, 0.02]] * 20}}, "/history/spread_factors"),
        (
            {"history": {"names": NAMES, "spread_factors": [[1, 1]], "rate_shifts_bp": [1, 2]}},
            "/history/rate_shifts_bp",
        ),
        ({"history": {"rate_shifts_bp": [1, -9000]}}, "/history/rate_shifts_bp/1"),
        ({"history": {"fx_factors": [[1, 1]]}}, "/history/fx_factors/0"),
        ({"scenarios": [{"id": "a", "names": [{"id": "Nobody"}]}]}, "/scenarios/0/names/0/id"),
        ({"scenarios": [{"id": "a", "fx": [{"currency": "USD", "factor": 1.1}]}]}, "/scenarios/0/fx/0/currency"),
        ({"market/currency": None}, "/market/currency"),
        ({"market/currencies/0/currency": "USD"}, "/market/currencies/0/currency"),
    ],
)
def test_what_spoils_the_whole_book_is_refused(changes, pointer):
    assert refusal("book", edited(cds_desk(), changes)).errors[0].pointer == pointer


@pytest.mark.parametrize(
    ("changes", "pointers"),
    [
        ({"options/1/volatility": None}, ["/options/1/volatility"]),
        ({"options/0/name": "Bespoke"}, ["/options/0/name"]),
        ({"tranches/0/name": "Airline"}, ["/tranches/0/name"]),
        ({"tranches/0/coupon_bp": None}, ["/tranches/0/coupon_bp"]),
        ({"baskets/1/id": "F1"}, ["/baskets/1/id"]),
        ({"bonds/0/name": "Nobody"}, ["/bonds/0/name"]),
        ({"market/indices/1/model": None}, ["/baskets/1/name"]),
        ({"market/names/5/currency": "GBP"}, ["/market/names/5/currency", "/trades/2/name", "/options/1/name"]),
        (
            {"market/indices/1/pool/0/id": "Telecom"},
            ["/market/indices/1/currency", "/trades/6/name", "/baskets/1/name"],
        ),
    ],
)
def test_a_bad_position_fails_alone(changes, pointers):
    result = answer("book", edited(desk(risk_measures=["cs01"]), changes))
    assert [failure["pointer"] for failure in result["failures"]] == pointers
    assert (result["totals"]["complete"], result["totals"]["priced_trades"]) == (False, len(rows(result)))
    assert result["totals"]["value"] == pytest.approx(sum(row["value"] for row in rows(result).values()))
    assert result["totals"]["risk"]["cs01"] == pytest.approx(sum(row["risk"]["cs01"] for row in rows(result).values()))


def test_a_quoted_index_with_a_bad_constituent_is_priced_on_its_quotes():
    scenarios = [{"id": "wider", "spread_factor": 2}, {"id": "gone", "names": [{"id": "Miner", "defaults": True}]}]
    good = answer("book", desk(scenarios=scenarios[:1]))
    bad = {"market/names/3/credit_curve/points/0/spread_bp": 1120}
    result = answer("book", edited(desk(scenarios=scenarios, look_through=True), bad))
    assert [failure["id"] for failure in result["failures"]] == ["Retailer", "T6", "M1", "F1"]
    for label in ("T2", "O1"):
        assert rows(result)[label]["value"] == pytest.approx(rows(good)[label]["value"])
    assert {"pool_not_used", "scenario_unavailable"} <= set(warning_codes(result))
    assert [scenario["id"] for scenario in result["totals"]["scenarios"]] == ["wider"]
    assert ["cs01" in name for name in result["look_through"]] == [False] * 5 + [True]


def test_an_index_that_matures_today_is_worth_nothing_and_a_later_default_does_not_count():
    quotes, trade = [{"term": TODAY, "coupon_bp": 100, "price": 100}], {"maturity": TODAY, "coupon_bp": 100}
    request = {"market": market(), "quotes": quotes, "trade": trade | {"notional": 1e7}}
    assert answer("index", request | {"risk": True})["value"] == 0
    assert refusal("index", request | {"trade": trade | {"maturity": "5Y"}}).errors[0].pointer == "/trade/maturity"
    gone = [{"type": "defaulted", "recovery": 0.2, "default_date": day} for day in ("2025-12-10", "2026-01-05")]
    pool = [{"credit_curve": curve} for curve in (*gone, spreads({"5Y": 90}), spreads({"5Y": 50}))]
    trade |= {"maturity": "2025-12-20", "notional": 1e7}
    claim = cds(gone[0], trade)["value"] / 4
    assert answer("index", {"market": market(), "pool": pool, "trade": trade})["value"] == pytest.approx(claim)
    book = {"market": market(indices=[{"id": "I", "pool": pool}]), "trades": [trade | {"id": "T", "name": "I"}]}
    assert answer("book", book)["totals"]["value"] == pytest.approx(claim)


def test_an_index_trade_with_no_coupon_takes_that_of_the_quotes():
    request = {"market": market(), "quotes": [{"term": "5Y", "coupon_bp": 500, "price": 104}]}
    result = answer("index", request | {"trade": {"maturity": "5Y", "notional": 1e7}})
    assert (result["coupon_bp"], result["price"]) == pytest.approx((500, 104))


def test_a_dated_trade_on_quotes_with_numbers_as_terms_is_refused():
    curve, trade = spreads({3: 100, 5: 120}), {"notional": 1e6} | STANDARD
    assert refusal("cds", {"market": market(credit_curve=curve), "trade": trade}).code == "mixed_schedules"
    trades = [trade | {"id": "dated", "name": "A"}, trade | {"id": "idealised", "name": "A", "maturity": 5}]
    result = answer("book", {"market": market(names=[{"id": "A", "credit_curve": curve}]), "trades": trades})
    assert [(failure["id"], failure["code"]) for failure in result["failures"]] == [("dated", "mixed_schedules")]


@pytest.mark.parametrize(
    ("operation", "name"), [("cds", "risk-and-scenarios"), ("index", None), ("book", "small-desk")]
)
def test_only_the_risk_that_is_asked_for_is_found(operation, name):
    request = {
        key: value for key, value in example(operation, name).items() if key not in ("history", "previous_market")
    }
    requests = (request | fields for fields in ({"risk": True}, {"risk": False, "risk_measures": ["ir01"]}))
    whole, part = (result.get("totals", result)["risk"] for result in (answer(operation, each) for each in requests))
    assert part == {"ir01": whole["ir01"], "jump_to_default": whole["jump_to_default"], "cs01_buckets": []}


def test_the_measures_of_a_history_are_those_of_its_days():
    factors = np.random.default_rng(1).lognormal(0, 0.05, (40, 2))
    history = {"names": NAMES, "spread_factors": factors.tolist(), "confidence_levels": [0.9, 0.94, 0.99]}
    trades = [trade for trade in desk()["trades"] if trade["name"] in NAMES]
    result = answer("book", cds_desk(trades=trades, history=history))
    worst, measures = sorted((-pnl for pnl in result["history"]["pnl"]), reverse=True), result["history"]["measures"]
    assert [measure["var"] for measure in measures] == [worst[4], worst[2], worst[0]]
    shortfalls = [np.mean(worst[:4]), (worst[0] + worst[1] + 0.4 * worst[2]) / 2.4, worst[0]]
    assert [measure["expected_shortfall"] for measure in measures] == pytest.approx(shortfalls)
    alone = answer("book", cds_desk(trades=trades[:1], history=history))["history"]["pnl"]
    share = {"id": "Airline", "expected_shortfall": -alone[np.argmin(result["history"]["pnl"])]}
    assert measures[2]["contributions"][0] == pytest.approx(share)
    assert "short_history" in warning_codes(result)


def test_a_name_that_cannot_take_a_day_is_left_out_of_the_history():
    result = answer("book", cds_desk(history={"names": NAMES, "spread_factors": [[1, 1], [1, 1000], [1.1, 1.1]]}))
    assert [(each["id"], each["pointer"]) for each in result["failures"]] == [
        ("Telecom", "/history/spread_factors/1/1")
    ]
    assert (result["totals"]["complete"], result["history"]["complete"]) == (True, False)
    assert {"history_incomplete", "name_without_history"} <= set(warning_codes(result))
    assert "Telecom" not in [share["id"] for share in result["history"]["measures"][0]["contributions"]]


def test_data_frames_go_in_and_come_out():
    request = example("book", "small-desk")
    wanted, history = answer("book", request), request.pop("history")
    days = pd.DataFrame(history.pop("spread_factors"), columns=history["names"])
    bonds = pd.json_normalize(request.pop("bonds"), max_level=0)
    frames = {key: pd.DataFrame(request[key]) for key in ("trades", "options", "tranches", "baskets")}
    history = pricing.BookHistory(**history, spread_factors=days[days.columns[::-1]])
    result = pricing.price_book(**request | frames, bonds=bonds, history=history)
    for key in ("trades", "options", "tranches", "baskets", "bonds"):
        frame = result.to_frame(key)
        assert frame["pnl.total"].tolist() == pytest.approx([row["pnl"]["total"] for row in wanted[key]])
        assert frame["risk.cs01"].tolist() == pytest.approx([row["risk"]["cs01"] for row in wanted[key]])
    assert result.to_frame("history.pnl")[0].tolist() == pytest.approx(wanted["history"]["pnl"])
    assert result.to_frame("look_through").to_dict("records") == list(map(pytest.approx, wanted["look_through"]))
