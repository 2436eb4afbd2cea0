"""Profit and loss since a previous market: its steps, and the cash of coupons, defaults, expiries and maturities."""

import copy
import math

import pytest

from tests.book.desk import STANDARD, desk, rows
from tests.book.single_requests import LISTS, SingleRequests, entries, moved
from tests.support import answer, example, refusal

STEPS = ("time", "rates", "spreads", "defaults", "correlation", "volatility", "fx")


def between(previous, today, **positions):
    """A request on the same quotes at two dates."""
    market = desk()["market"]
    markets = [copy.deepcopy(market) | {"valuation_date": day} for day in (previous, today)]
    return positions | {"previous_market": markets[0], "market": markets[1]}


def explained(request):
    """Each position's row, once the parts are known to add up, by position and in the sums."""
    result = answer("book", request)
    assert result["failures"] == []
    for row in (*rows(result).values(), *result["names"], result["totals"]):
        assert sum(row["pnl"][step] for step in (*STEPS, "cash")) == pytest.approx(row["pnl"]["total"], abs=1e-6)
    assert result["totals"]["pnl"]["total"] == pytest.approx(sum(row["pnl"]["total"] for row in rows(result).values()))
    return rows(result)


def test_each_step_is_a_revaluation_by_single_requests():
    book, previous = desk(), example("book", "small-desk")["previous_market"]
    previous["indices"].append(book["market"]["indices"][1])
    book["market"] = market = moved(book["market"], {})
    for entry in entries(market).values():
        del entry["defaults"]
    ours = explained(book | {"previous_market": previous})

    dated = previous | {"valuation_date": market["valuation_date"]}
    currencies = [now | {"fx_spot": 1.095} for now in market["currencies"]]
    rated = dated | {"discount_curve": market["discount_curve"], "currencies": currencies}
    indices = [now | {"model": then["model"]} for then, now in zip(previous["indices"], market["indices"], strict=True)]
    quoted, modelled = market | {"currencies": currencies, "indices": indices}, market | {"currencies": currencies}
    old = book | {"options": [each | {"volatility": each.get("previous_volatility", 0.5)} for each in book["options"]]}
    then, now = (
        SingleRequests(previous).hazard_shifts(book, "previous_price"),
        SingleRequests(market).hazard_shifts(book),
    )
    steps = [(old, each, then) for each in (previous, dated, rated)] + [(old, quoted, now)] * 2
    steps += [(old, modelled, now), (book, modelled, now), (book, market, now)]
    values = [SingleRequests(each).values(positions, 0, shifts) for positions, each, shifts in steps]
    for step, before, after in zip(STEPS, values, values[1:], strict=False):
        wanted = {label: after[label] - before[label] for label in ours}
        assert {label: row["pnl"][step] for label, row in ours.items()} == pytest.approx(wanted, abs=0.01), step
    coupon = 88 / 360 * 0.01  # from 22 December to 20 March
    cash = {"T1": 1e7, "T2": -5e7, "T3": -8e6 * 1.095, "T5": 0, "T6": -5 * 5e6, "M1": 1e7, "F1": 5 * 5e6, "B1": 0}
    assert {label: ours[label]["pnl"]["cash"] / coupon for label in cash} == pytest.approx(cash)


@pytest.mark.parametrize(
    ("previous", "today", "days"),
    [
        ("2026-03-17", "2026-03-18", 0),
        ("2026-03-18", "2026-03-19", 88),
        ("2026-03-19", "2026-03-20", 0),
        ("2026-03-18", "2026-06-23", 182),
    ],
)
def test_a_coupon_is_cash_on_the_day_that_it_leaves_the_value(previous, today, days):
    trade = {"id": "T", "name": "Utility", "notional": 3.6e6, "side": "sell"} | STANDARD
    pnl = explained(between(previous, today, trades=[trade]))["T"]["pnl"]
    assert pnl["cash"] == pytest.approx(100 * days)
    assert 0 < pnl["total"] < (100 if days < 100 else 10_000)


def test_on_a_roll_date_tenors_move_and_the_trade_does_not():
    trade = {"id": "T", "name": "Airline", "notional": 1e7} | STANDARD
    request = between("2026-03-19", "2026-03-20", trades=[trade])
    for key in ("market", "previous_market"):
        for point, term in zip(request[key]["names"][0]["credit_curve"]["points"], ("3Y", "5Y", "7Y"), strict=True):
            point["term"] = term
    then, now = (SingleRequests(request[key]).trade(trade) for key in ("previous_market", "market"))
    assert now["par_spread_bp"] < then["par_spread_bp"] - 10
    pnl = explained(request)["T"]["pnl"]
    assert (pnl["time"], pnl["spreads"], pnl["cash"]) == pytest.approx((now["value"] - then["value"], 0, 0))


def test_a_default_that_awaits_its_auction_is_its_own_step():
    book = desk()
    request = between("2026-04-14", "2026-04-15", **{key: book[key] for key in LISTS})
    quiet = explained(request)
    for name in request["market"]["names"][1:3]:
        name["credit_curve"] = {"type": "defaulted", "recovery": 0.25, "default_date": "2026-04-15"}
    request["market"]["indices"][0]["quotes"] = [
        {"term": term, "coupon_bp": 100, "upfront": upfront}
        for term, upfront in (("2028-12-20", 0.3), ("2030-12-20", 0.315))
    ]
    request["bonds"][0]["price"] = 27
    ours = explained(request)
    for label, claim in (("T4", 4e6 * (0.75 - 0.01 * 27 / 360)), ("B1", 0.27 * 6e6)):
        assert ours[label]["value"] == pytest.approx(claim)
        assert ours[label]["pnl"]["time"] == pytest.approx(quiet[label]["pnl"]["time"])
        assert ours[label]["pnl"]["spreads"] == pytest.approx(0, abs=1e-6)
    assert ours["T4"]["pnl"]["defaults"] == pytest.approx(ours["T4"]["value"] - quiet["T4"]["value"])
    assert ours["T7"]["pnl"]["defaults"] == pytest.approx(ours["T7"]["value"] - quiet["T7"]["value"])


def test_a_name_that_has_left_an_index_pays_its_loss_in_cash():
    book = desk()
    request = between("2026-04-14", "2026-04-15", trades=book["trades"][1:2], tranches=book["tranches"])
    index = request["market"]["indices"][0]
    index["pool"][2]["defaulted"] = True
    assert [failure["pointer"] for failure in answer("book", request)["failures"]] == [
        "/trades/0/name",
        "/tranches/0/name",
    ]
    index["defaulted_names"] = [{"id": "Miner", "recovery": 0.1}]
    ours, accrued = explained(request), 0.01 * 27 / 360
    assert ours["T2"]["current_notional"] == pytest.approx(4e7)
    assert ours["T2"]["pnl"]["cash"] == pytest.approx(1e7 * (0.9 - accrued))
    assert ours["M1"]["pnl"]["cash"] == pytest.approx(-1e7 * (0.18 - 0.15) / 0.15 * (1 - accrued), rel=1e-4)
    del index["pool"][2]
    assert explained(request)["T2"]["pnl"] == pytest.approx(ours["T2"]["pnl"])

    option = request | {"options": book["options"][:1]}
    assert [failure["pointer"] for failure in answer("book", option)["failures"]] == ["/options/0/defaults"]
    option["options"][0]["defaults"] = [{"id": "Miner", "weight": 0.2, "recovery": 0.1}]
    assert explained(option)["O1"]["value"] == pytest.approx(0, abs=1e-3)


def test_a_claim_that_settles_at_the_expected_recovery_gives_no_profit():
    trade = {"id": "T", "name": "Bespoke", "notional": 3e7} | STANDARD
    request = between("2026-03-18", "2026-04-15", trades=[trade])
    pool = request["market"]["indices"][1]["pool"]
    request["previous_market"]["names"][2]["credit_curve"] = {
        "type": "defaulted",
        "recovery": 0.1,
        "default_date": "2026-03-02",
    }
    request["market"]["indices"][1] |= {
        "pool": [pool[0], pool[2]],
        "defaulted_names": [{"id": "Miner", "recovery": 0.1}],
    }
    survivors = copy.deepcopy(request) | {"trades": [trade | {"notional": 2e7}]}
    for key in ("market", "previous_market"):
        survivors[key]["indices"][1] |= {"pool": [pool[0], pool[2]], "defaulted_names": []}
    assert explained(request)["T"]["pnl"]["total"] == pytest.approx(explained(survivors)["T"]["pnl"]["total"])


@pytest.mark.parametrize("is_marked", [False, True])
def test_an_auction_on_a_quoted_index_is_no_move_of_its_spreads(is_marked):
    """The previous quotes are the value of the claim and of today's quotes, so the survivors have not moved."""
    book = desk()
    positions = {key: [each for each in book[key] if each["name"] == "Industrials"] for key in ("trades", "tranches")}
    request = between("2026-04-14", "2026-04-15", **positions)
    then, now = request["previous_market"], request["market"]
    then["names"][2]["credit_curve"] = {"type": "defaulted", "recovery": 0.1, "default_date": "2026-04-01"}
    index = now["indices"][0]
    index["defaulted_names"] = [{"id": "Miner", "recovery": 0.1}]
    index["pool"][2:3] = [{"id": "Miner", "defaulted": True}] * is_marked
    index["quotes"] = [{"term": STANDARD["maturity"], "coupon_bp": 100, "upfront": 0.015}]
    # The loss and 14 days of premium are paid today, and an upfront in five days.
    claim = (0.9 + 0.01 * 14 / 360) * math.exp(0.036 * 5 / 365)
    then["indices"][0]["quotes"] = [index["quotes"][0] | {"upfront": 0.8 * 0.015 + 0.2 * claim}]
    for row in explained(request).values():
        assert row["pnl"]["spreads"] == pytest.approx(0, abs=5)
        assert row["pnl"]["defaults"] == pytest.approx(-row["pnl"]["cash"], abs=5)
        assert abs(row["pnl"]["cash"]) > 1e6


def test_a_loan_that_has_reset_and_repaid_needs_its_previous_terms():
    later = [{"term": "2027-04-15", "amount": 1e6}]
    loan = {"type": "amortising_loan", "maturity": "2028-04-15", "frequency": "quarterly", "day_count": "ACT/360"}
    loan |= {"spread_bp": 100, "fixing": 0.036, "notional": 4e6, "repayments": later}
    request = between("2026-04-14", "2026-04-16", bonds=[{"id": "L", "name": "Utility", "bond": loan}])
    assert [failure["pointer"] for failure in answer("book", request)["failures"]] == ["/bonds/0/previous_bond"]
    paid = {"term": "2026-04-15", "amount": 1e6}
    before = loan | {"fixing": 0.05, "notional": 5e6, "repayments": [paid, *later]}
    request["bonds"][0]["previous_bond"] = before
    ours = explained(request)["L"]
    assert ours["pnl"]["cash"] == pytest.approx(1e6 + 5e6 * 0.06 * 90 / 360)
    previous = SingleRequests(request["previous_market"]).bond({"name": "Utility", "bond": before}, 0)
    assert ours["pnl"]["total"] == pytest.approx(ours["value"] + ours["pnl"]["cash"] - previous)


def test_an_option_that_has_expired_has_paid_its_exercise():
    terms = {"name": "Airline", "type": "payer", "expiry": "2026-04-15", "notional": 1e7, "volatility": 0.4} | STANDARD
    options = [terms | {"id": "in", "strike_bp": 150}, terms | {"id": "out", "strike_bp": 400}]
    request = between("2026-04-14", "2026-04-16", options=options)
    before = SingleRequests(request["previous_market"]).option(options[0])["value"]
    ours = explained(request)
    assert (ours["in"]["value"], ours["in"]["pnl"]["cash"]) == pytest.approx((0, before), rel=1e-3)
    assert ours["out"]["pnl"]["cash"] == 0


@pytest.mark.parametrize("today", ["2028-12-20", "2028-12-21"])
def test_positions_and_quotes_that_have_matured_leave_only_their_last_payment(today):
    book, ending = desk(), {"maturity": "2028-12-20"}
    bond = book["bonds"][0] | {"price": None, "previous_price": None}
    positions = {key: [each | ending for each in book[key][:2]] for key in ("trades", "tranches")}
    request = between("2028-12-19", today, **positions, bonds=[bond | {"bond": bond["bond"] | ending}])
    for name in request["market"]["names"]:
        del name["credit_curve"]["points"][0]
    ours = explained(request)
    coupon = 92 / 360 * 0.01  # the last period is a day longer
    cash = {"T1": 1e7 * coupon, "T2": -5e7 * coupon, "M1": 1e7 * coupon, "B1": 6e6 * 1.025}
    assert {label: row["pnl"]["cash"] for label, row in ours.items()} == pytest.approx(cash)
    assert [row["value"] for row in ours.values()] == [0] * 4
    assert all(abs(row["pnl"]["total"]) < 1500 for row in ours.values())


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"valuation_date": "2026-03-20"}, "/previous_market/valuation_date"),
        ({"valuation_date": None}, "/previous_market/valuation_date"),
        ({"currency": "GBP"}, "/previous_market/currency"),
        (
            {"currencies": [{"currency": "EUR", "fx_spot": 0.91, "discount_curve": {"type": "flat", "rate": 0}}]},
            "/previous_market/currencies/0/fx_spot",
        ),
    ],
)
def test_a_previous_market_that_cannot_be_compared_is_refused(change, pointer):
    request = between("2026-03-19", "2026-03-20", trades=desk()["trades"])
    request["previous_market"] |= change
    assert refusal("book", request).errors[0].pointer == pointer


def test_a_position_with_no_previous_value_fails_alone():
    trades = [
        {"id": name, "name": name, "notional": 1e6} | STANDARD for name in ("Airline", "Carmaker", "Miner", "Utility")
    ]
    request = between("2026-03-19", "2026-03-20", trades=[trades[0] | {"maturity": "5Y"}, *trades[1:]])
    request["previous_market"]["names"][2]["credit_curve"]["points"][1]["spread_bp"] = 1
    del request["previous_market"]["names"][1]
    result = answer("book", request)
    pointers = [
        "/previous_market/names/1/credit_curve/points/1/spread_bp",
        "/trades/0/maturity",
        "/trades/1/name",
        "/trades/2/name",
    ]
    assert [failure["pointer"] for failure in result["failures"]] == pointers
    assert all("previous_market" in failure["message"] for failure in result["failures"][1:])
    assert (result["totals"]["complete"], result["totals"]["pnl"]) == (False, result["trades"][0]["pnl"])
