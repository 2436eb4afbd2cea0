"""The book agrees with its positions' own routes, on quotes that are moved by hand."""

import pytest

from tests.book.desk import desk, rows
from tests.book.single_requests import LISTS, SingleRequests, fx_spot, moved
from tests.single_name.requests import cds, hazard, market, quoted_spreads, spreads
from tests.support import answer

POOL_ERROR = 50
"""Two requests may integrate a tranche of 10 million over different nodes."""
SCENARIOS = [
    {
        "spread_factor": 1.4,
        "rate_shift_bp": -40,
        "correlation_shift": 0.1,
        "volatility_shift": 0.1,
        "recovery_shift": -0.1,
    },
    {
        "spread_shift_bp": 15,
        "names": [
            {"id": "Industrials", "spread_factor": 0.9},
            {"id": "Telecom", "spread_factor": 2, "recovery_shift": 0.1},
        ],
        "fx": [{"currency": "EUR", "factor": 0.9}],
    },
    {
        "spread_factor": 1.2,
        "rate_shift_bp": 30,
        "names": [{"id": "Miner", "defaults": True, "spread_factor": 2}, {"id": "Carmaker", "defaults": True}],
    },
    {"spread_shift_bp": -50},
]


@pytest.fixture(scope="module")
def slow():
    """The desk, today's single requests, the bonds' hazard shifts, and the values."""
    book = desk()
    today = SingleRequests(book["market"])
    shifts = today.hazard_shifts(book)
    return book, today, shifts, today.values(book, 0, shifts)


def changes(slow, scenario, holds_scales=False):
    book, today, shifts, values = slow
    requests = SingleRequests(moved(book["market"], scenario), today if holds_scales else None)
    after = requests.values(book, scenario.get("volatility_shift", 0), shifts)
    return {label: after[label] - value for label, value in values.items()}


def test_each_position_has_the_figures_of_its_own_route(slow):
    book, today, _, values = slow
    result = answer("book", book | {"risk": True})
    assert {label: row["value"] for label, row in rows(result).items()} == pytest.approx(values, abs=1e-3)
    assert result["totals"]["value"] == pytest.approx(sum(values.values()))
    for key, route in zip(LISTS, (today.trade, today.option, today.pooled, today.pooled), strict=False):
        for position, row in zip(book[key], result[key], strict=True):
            single, spot = route(position, risk=True), fx_spot(book["market"], position["name"])
            for field in (row.keys() & single.keys()) - {"value", "risk", "maturity_date"}:
                assert row[field] == pytest.approx(single[field], rel=1e-9), (row["id"], field)
            for field in row["risk"].keys() & single["risk"].keys():
                wanted = single["risk"][field] * (1 if field in ("hedge_ratio", "index_delta") else spot)
                assert row["risk"][field] == pytest.approx(wanted, rel=2e-3), (row["id"], field)


def test_scenarios_and_days_that_move_several_things_at_once(slow):
    book = slow[0]
    history = {
        "names": ["Telecom", "Industrials", "Airline"],
        "spread_shifts_bp": [[-70, 5, 30]],
        "rate_shifts_bp": [7],
        "fx_factors": [[1.02]],
    }
    names = [{"id": name, "spread_shift_bp": shift} for name, shift in zip(history["names"], (-70, 5, 30), strict=True)]
    day = changes(slow, {"names": names, "rate_shift_bp": 7, "fx": [{"currency": "EUR", "factor": 1.02}]})
    scenarios = [scenario | {"id": str(place)} for place, scenario in enumerate(SCENARIOS)]
    result = answer("book", book | {"scenarios": scenarios, "history": history})
    assert result["history"]["pnl"] == pytest.approx([sum(day.values())], abs=POOL_ERROR)
    assert result["history"]["floored_quotes"] == 1
    assert [each.get("floored_quotes") for each in result["totals"]["scenarios"]] == [None, None, None, 1]
    for place, scenario in enumerate(SCENARIOS):
        wanted = changes(slow, scenario)
        for name in result["names"]:
            own = sum(wanted[label] for label, row in rows(result).items() if row["name"] == name["id"])
            error = POOL_ERROR if name["id"] in ("Industrials", "Bespoke") else 1e-3
            assert name["scenarios"][place]["change"] == pytest.approx(own, abs=error), (place, name["id"])
        assert result["totals"]["scenarios"][place]["change"] == pytest.approx(sum(wanted.values()), abs=POOL_ERROR)


@pytest.mark.parametrize("name", ["Miner", "Carmaker", "Telecom"])
def test_risk_by_name_holds_the_hazard_scales(slow, name):
    book = slow[0]
    result = answer("book", book | {"risk_measures": ["cs01"], "look_through": True})
    (row,) = (each for each in result["look_through"] if each["id"] == name)
    raised, jumped = (
        changes(slow, {"names": [{"id": name} | move]}, True) for move in ({"spread_shift_bp": 1}, {"defaults": True})
    )
    option, index = (rows(result)[label]["risk"]["cs01"] for label in ("O1", "T2"))
    raised["O1"] = option * raised["T2"] / index
    assert row["cs01"] == pytest.approx(sum(raised.values()), abs=2)
    assert row["jump_to_default"] == pytest.approx(sum(jumped.values()), abs=POOL_ERROR)


def test_a_name_that_an_index_hedges_has_no_risk():
    names = [{"id": label, "credit_curve": spreads({"5Y": 50 + 40 * place})} for place, label in enumerate("ABCDE")]
    terms = {"maturity": "5Y", "coupon_bp": 100}
    trades = [{"id": "1", "name": "C", "side": "sell", "notional": 1e7}, {"id": "2", "name": "All", "notional": 5e7}]
    indices = [{"id": "All", "pool": [{"id": label} for label in "ABCDE"]}]
    request = {"market": market(names=names, indices=indices), "trades": [trade | terms for trade in trades]}
    hedged = answer("book", request | {"look_through": True})["look_through"][2]
    assert hedged == pytest.approx({"id": "C", "cs01": 0, "jump_to_default": 0}, abs=1e-6)


def upfronts(level):
    points = [
        {"term": term, "upfront": level * years / 2e4, "coupon_bp": 100} for term, years in (("1Y", 1), ("5Y", 5))
    ]
    return {"type": "upfronts", "recovery": 0.4, "points": points}


@pytest.mark.parametrize(
    "curve",
    [
        upfronts,
        lambda level: quoted_spreads({"1Y": level, "5Y": 1.2 * level}),
        lambda level: spreads({"1Y": 2000, "2Y": 1019.7 if level == 400 else 1500, "5Y": 1400}),
        lambda level: {"type": "quoted_spread", "spread_bp": level, "recovery": 0.3},
        lambda level: hazard(level / 1e4),
    ],
    ids=["upfronts", "quoted_spreads", "one_barely_fits", "quoted_spread", "hazard"],
)
def test_names_that_move_together_agree_with_each_alone(curve):
    curves = {f"N{level}": curve(level) for level in (5, 100, 200, 300, 400)}
    trade, own = {"maturity": "3Y", "coupon_bp": 100, "notional": 1e7}, {"recovery_shift": -0.1, "rate_shift_bp": 20}
    general = {"id": "s", "spread_factor": 0.9, "spread_shift_bp": -10, "recovery_shift": -0.05, "rate_shift_bp": 20}
    request = {
        "market": market(names=[{"id": name, "credit_curve": each} for name, each in curves.items()]),
        "trades": [trade | {"id": name, "name": name} for name in curves],
        "scenarios": [general | {"names": [{"id": name, "recovery_shift": -0.1} for name in ("N200", "N400")]}],
    }
    for name in answer("book", request | {"risk": True})["names"]:
        scenario = {"id": "s"} | own if name["id"] in ("N200", "N400") else general
        single = cds(curves[name["id"]], trade, risk=True, scenarios=[scenario])
        assert name["scenarios"][0]["change"] == pytest.approx(single["scenarios"][0]["change"], abs=1e-5)
        assert name["risk"].pop("cs01_buckets") == [
            pytest.approx(b, abs=1e-5) for b in single["risk"].pop("cs01_buckets")
        ]
        assert name["risk"] == pytest.approx(single["risk"], abs=1e-3)
