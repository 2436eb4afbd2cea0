"""Options and bonds in a book, against their own routes and against sums by hand."""

import math

import pytest

from tests.single_name.requests import market, quoted_spreads
from tests.support import answer

ACME = quoted_spreads({"1Y": 90, "3Y": 140, "7Y": 200})
NAMES = [{"id": f"N{n}", "credit_curve": quoted_spreads({"3Y": 50 + 10 * n, "7Y": 80 + 10 * n})} for n in range(5)]
INDEX_CURVE = quoted_spreads({"2030-12-20": 95})
INDEX = {"id": "I", "quotes": [{"term": "2030-12-20", "coupon_bp": 100, "quoted_spread_bp": 95}]}
POOLED = INDEX | {"pool": [{"id": name["id"]} for name in NAMES]}
PAYER = {"type": "payer", "expiry": "2026-06-17", "maturity": "2030-12-20", "coupon_bp": 100, "notional": 1e7}
DATES = {"maturity": "2031-03-13", "frequency": "semiannual", "day_count": "30/360", "notional": 1e7}
FIXED = {"type": "fixed", "coupon_rate": 0.05, **DATES}
FLOATER = {"type": "floating", "spread_bp": 150, "fixing": 0.03, **DATES}
LOAN = FIXED | {"type": "amortising_loan", "amortisation": "linear"}
MEASURES = ("cs01", "ir01", "recovery01", "jump_to_default")


def book_market(curve=ACME, index=INDEX, names=NAMES, **fields):
    return market(names=[{"id": "A", "credit_curve": curve}, *names], indices=[index], **fields)


def book(today=None, **request):
    result = answer("book", {"market": today or book_market(), **request})
    assert not result["failures"]
    return result


def option(name="I", **terms):
    return {"id": "option", "name": name, **PAYER, "strike_bp": 100, "volatility": 0.5, **terms}


def alone(position, curve, underlying="index", **request):
    trade = {key: value for key, value in position.items() if key not in ("id", "name", "volatility", "defaults")}
    request |= {"trade": trade | {"underlying": underlying}, "model": {"volatility": position["volatility"]}}
    return answer("option", {"market": market(credit_curve=curve), **request})


def last_week(**changes):
    return book_market(valuation_date="2026-03-09", **changes)


@pytest.mark.parametrize(
    ("name", "curve", "terms"),
    [
        ("A", ACME, {"knock_out": False}),
        ("A", {"type": "quoted_spread", "spread_bp": 120, "recovery": 0.4}, {"side": "sell", "type": "receiver"}),
        ("I", INDEX_CURVE, {}),
    ],
)
def test_an_option_equals_its_route(name, curve, terms):
    position = option(name, **terms)
    [held] = book(book_market(curve), options=[position], risk=True)["options"]
    wanted = alone(position, curve, "index" if name == "I" else "single_name", risk=True)
    for field in ("value", "premium_bp", "forward_spread_bp", "current_notional"):
        assert held[field] == pytest.approx(wanted[field])
    for measure in (*MEASURES, "hedge_ratio", "gamma", "vega", "theta"):
        assert held["risk"][measure] == pytest.approx(wanted["risk"][measure], rel=1e-5)


def test_an_index_option_is_seen_through_to_its_names():
    today = book_market(index=POOLED)
    held = book(today, options=[option()], risk=True, look_through=True)
    trade = {"id": "index", "name": "I", "maturity": PAYER["maturity"], "coupon_bp": 100, "notional": 1e7}
    index = book(today, trades=[trade], risk=True, look_through=True)
    ratio = held["totals"]["risk"]["cs01"] / index["totals"]["risk"]["cs01"]
    assert [row["cs01"] for row in held["look_through"]] == pytest.approx(
        [ratio * r["cs01"] for r in index["look_through"]]
    )
    jumped = book(today, options=[option()], scenarios=[{"id": "s", "names": [{"id": "N0", "defaults": True}]}])
    assert held["look_through"][1]["jump_to_default"] == pytest.approx(jumped["totals"]["scenarios"][0]["change"])
    assert 1.0e6 < held["look_through"][1]["jump_to_default"] < 1.2e6  # a fifth of the notional loses 60%


def test_a_name_that_awaits_its_auction_counts_as_a_default_of_the_option():
    names = [{"id": "N0", "credit_curve": {"type": "defaulted", "recovery": 0.4}}, *NAMES[1:]]
    with_claim = POOLED | {"quotes": [{"term": "2030-12-20", "coupon_bp": 100, "upfront": 0.2 * 0.6}]}
    [held] = book(book_market(index=with_claim, names=names), options=[option()])["options"]
    wanted = alone(option(), quoted_spreads({"2030-12-20": 100}), defaults=[{"weight": 0.2, "recovery": 0.4}])
    assert held["current_notional"] == pytest.approx(8e6)
    assert held["value"] == pytest.approx(wanted["value"], rel=1e-3)


def test_an_option_that_expired_has_paid_its_exercise_value():
    position = option("A", expiry="2026-03-11")
    [held] = book(options=[position], previous_market=last_week())["options"]
    [then] = book(last_week(), options=[position | {"volatility": 0}])["options"]
    assert held["value"] == 0
    assert held["pnl"]["cash"] == pytest.approx(then["value"] * math.exp(0.03 * 2 / 365))


def test_a_default_that_settled_since_the_previous_market_is_not_in_its_value():
    position = option(defaults=[{"weight": 0.01, "recovery": 0.3}, {"weight": 0.01, "recovery": 0.2}])
    today, before = book_market(index=INDEX | {"index_factor": 0.97}), last_week(index=INDEX | {"index_factor": 0.98})
    [held] = book(today, options=[position], previous_market=before)["options"]
    [then] = book(before, options=[position | {"defaults": position["defaults"][:1]}])["options"]
    assert held["pnl"]["total"] == pytest.approx(held["value"] - then["value"])
    [failure] = answer("book", {"market": today, "options": [option()], "previous_market": before})["failures"]
    assert failure["pointer"] == "/options/0/defaults"


@pytest.mark.parametrize("price", [None, 96])
@pytest.mark.parametrize(
    "bond", [FIXED, FLOATER, LOAN, FIXED | {"start": "2026-09-13"}, FIXED | {"settlement_days": 2}]
)
def test_a_bond_equals_its_route(bond, price):
    [held] = book(bonds=[{"id": "b", "name": "A", "bond": bond, "price": price, "side": "sell"}], risk=True)["bonds"]
    wanted = answer("bonds", {"market": market(credit_curve=ACME, price=price), "bond": bond, "risk": True})
    assert -held["value"] == pytest.approx(wanted["market_value" if price else "value"])
    assert held["clean_price"] == pytest.approx(price or wanted["clean_price"])
    assert held.get("hazard_shift") == pytest.approx(wanted.get("hazard_shift"))
    assert [-held["risk"][each] for each in MEASURES] == pytest.approx([wanted["risk"][each] for each in MEASURES])


@pytest.mark.parametrize(
    ("bond", "cash"),
    [
        (FIXED, 250_000),
        (FIXED | {"maturity": "2026-03-13"}, 10_250_000),
        (LOAN, 1_000_000 + 11_000_000 * 0.025),  # ten instalments are left of eleven
        (FIXED | {"maturity": "2031-04-13"}, 0),
    ],
)
def test_a_bond_pays_cash_and_earns_only_a_weeks_carry(bond, cash):
    [held] = book(bonds=[{"id": "b", "name": "A", "bond": bond}], previous_market=last_week())["bonds"]
    assert held["pnl"]["cash"] == pytest.approx(cash)
    assert 0 < held["pnl"]["total"] < 1.1e7 * 0.06 * 7 / 365


@pytest.mark.parametrize(("price", "value"), [(None, 3e6), (27.5, 2.75e6)])
@pytest.mark.parametrize("maturity", ["2031-03-13", "2026-03-13"])
def test_a_bond_pays_no_coupon_after_its_default(maturity, price, value):
    today = book_market({"type": "defaulted", "recovery": 0.3, "default_date": "2026-03-11"})
    position = {"id": "b", "name": "A", "bond": FIXED | {"maturity": maturity}, "price": price}
    [held] = book(today, bonds=[position], previous_market=last_week())["bonds"]
    [then] = book(last_week(), bonds=[position | {"price": None}])["bonds"]
    assert (held["value"], held["pnl"]["cash"]) == (pytest.approx(value), 0)
    assert held["pnl"]["total"] == pytest.approx(value - then["value"])


@pytest.mark.parametrize(
    ("field", "position", "pointer"),
    [
        ("bonds", {"name": "I", "bond": FIXED}, "name"),
        ("bonds", {"bond": FIXED | {"notional": None}}, "bond/notional"),
        ("bonds", {"bond": FIXED | {"maturity": "2026-03-13"}}, "bond/maturity"),
        ("bonds", {"bond": FLOATER | {"fixing": None}}, "bond/fixing"),
        ("bonds", {"bond": FIXED, "price": 20}, "price"),
        ("options", option("A", expiry="2026-03-11"), "expiry"),
        ("options", option("A", strike_bp=1e7), "strike_bp"),
        ("options", option("A", defaults=[{"weight": 0.01, "recovery": 0.4}]), "defaults"),
        ("options", option("I"), "name"),
    ],
)
def test_a_bad_position_fails_alone(field, position, pointer):
    good = {"bonds": {"name": "A", "bond": FIXED}, "options": option("A")}[field] | {"id": "good"}
    request = {field: [{"id": "bad", "name": "A", **position}, good], "risk": True}
    result = answer("book", {"market": book_market(index=POOLED | {"quotes": []}), **request})
    assert [failure["pointer"] for failure in result["failures"]] == [f"/{field}/0/{pointer}"]
    assert [row["id"] for row in result[field]] == ["good"]


def test_positions_on_names_that_are_moved_together_equal_those_moved_alone():
    positions = {
        "bonds": [{"id": name["id"], "name": name["id"], "bond": FLOATER, "price": 99} for name in NAMES],
        "options": [option(name["id"], id=name["id"]) for name in NAMES],
    }
    scenarios = [
        {"id": "wider", "spread_factor": 1.4, "rate_shift_bp": 30, "recovery_shift": -0.1, "volatility_shift": 0.1},
        {"id": "default", "spread_shift_bp": -20, "names": [{"id": "N1", "defaults": True}]},
    ]
    for field, held in positions.items():
        together = book(scenarios=scenarios, **{field: held})["totals"]["scenarios"]
        apart = [book(scenarios=scenarios, **{field: [each]})["totals"]["scenarios"] for each in held]
        for place, scenario in enumerate(together):
            assert scenario["change"] == pytest.approx(sum(each[place]["change"] for each in apart), rel=1e-10)
