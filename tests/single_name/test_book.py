import json
import random

import pytest

from app.operations import OPERATIONS
from pricing.credit import schedule_table
from tests.single_name.requests import cds, hazard, market, spreads
from tests.support import answer, example, refusal, warning_codes

CURVES = {
    "spreads": spreads({"1Y": 90, "5Y": 190, "10Y": 200}),
    "distressed": spreads({"1Y": 3000, "5Y": 2200, "10Y": 2100}, 0.2),
    "hazard": hazard(0.02),
    "quoted": {"type": "quoted_spread", "spread_bp": 320, "recovery": 0.4},
}
SCENARIOS = [{"id": "wider", "spread_shift_bp": 50, "rate_shift_bp": 25, "recovery_shift": -0.1}]


def book(trades, curves=CURVES, **fields):
    names = [{"id": name, "credit_curve": curve} for name, curve in curves.items()]
    return {"market": market(names=names), "trades": trades, **fields}


def good(label, name="spreads", **fields):
    return {"id": label, "name": name, "maturity": "5Y", "notional": 1e6, "coupon_bp": 100} | fields


def random_terms(generator):
    choices = {
        "maturity": ["7Y", "5Y", "2029-08-11", 4.3],
        "side": ["buy", "sell"],
        "notional": [1e6, 2.5e7],
        "coupon_bp": [0, 100, 500],
        "start": [None, None, "2024-05-06", "1Y"],
        "recovery": [None, None, 0.1],
        "notional_steps": [None, None, [{"term": "2028-01-05", "notional": 5e5}]],
        "convention": [None, None, {"frequency": "annual", "protection_paid": "at_period_end", "calendar": ["US"]}],
    }
    terms = {field: generator.choice(values) for field, values in choices.items()}
    is_ambiguous = terms["maturity"] == 4.3 or (terms["start"] == "1Y" and terms["maturity"].endswith("Y"))
    return terms | {"start": None} if is_ambiguous else terms


def test_trades_names_and_totals_agree_with_single_prices():
    generator = random.Random(3)
    terms = [(generator.choice(list(CURVES)), random_terms(generator)) for _ in range(60)]
    trades = [{"id": str(place), "name": name, **trade} for place, (name, trade) in enumerate(terms)]
    result = answer("book", book(trades, risk=True, scenarios=SCENARIOS))
    singles = [
        {"current_notional": trade["notional"]} | cds(CURVES[name], trade, risk=True, scenarios=SCENARIOS)
        for name, trade in terms
    ]
    for row, single in zip(result["trades"], singles, strict=True):
        assert row.get("maturity_date") == single.get("maturity_date")
        for field in row.keys() - {"id", "name", "risk", "maturity_date"}:
            assert row[field] == pytest.approx(single[field], rel=1e-10, abs=1e-7)
        assert row["risk"] == pytest.approx({field: single["risk"][field] for field in row["risk"]}, abs=1e-3)

    for sums in (result["totals"], *result["names"]):
        own = [single for (name, _), single in zip(terms, singles, strict=True) if sums.get("id", name) == name]
        assert (sums["complete"], sums["priced_trades"]) == (True, len(own))
        assert sums["value"] == pytest.approx(sum(single["value"] for single in own))
        assert sums["scenarios"][0]["change"] == pytest.approx(sum(s["scenarios"][0]["change"] for s in own))
        for field in ("cs01", "ir01", "recovery01", "jump_to_default"):
            assert sums["risk"][field] == pytest.approx(sum(single["risk"][field] for single in own), abs=1e-2)
        buckets = [bucket for single in own for bucket in single["risk"]["cs01_buckets"]]
        total = sum(bucket["value"] for bucket in sums["risk"]["cs01_buckets"])
        assert total == pytest.approx(sum(bucket["value"] for bucket in buckets))
    bought = [trade["notional"] * (1 if trade["side"] == "buy" else -1) for trade in trades]
    assert (result["totals"]["net_notional"], result["totals"]["gross_notional"]) == (
        sum(bought),
        sum(map(abs, bought)),
    )


@pytest.mark.parametrize("maturity", [5.0, market()["valuation_date"]], ids=["idealised", "today"])
def test_a_past_start_makes_no_schedule_of_its_own(maturity):
    trades = [good(str(day), maturity=maturity, start=f"2025-01-{day:02}") for day in range(1, 29)]
    diagnostics = answer("book", book(trades, {"spreads": CURVES["spreads"]}))["diagnostics"]
    assert diagnostics["distinct_schedules"] == 1


def test_a_curve_is_built_once_and_seasoned_trades_share_a_schedule():
    trades = [good(str(day), maturity="2030-12-20", start=f"2025-01-{day:02}") for day in range(1, 29)]
    diagnostics = answer("book", book(trades, {"spreads": CURVES["spreads"]}))["diagnostics"]
    assert (diagnostics["curves_built"], diagnostics["distinct_schedules"]) == (1, 1)


@pytest.mark.parametrize(
    ("trade", "code", "pointer"),
    [
        (good("bad", notional="1m"), "invalid_input", "/trades/1/notional"),
        (good("bad", **{"a/b": 1}), "invalid_input", "/trades/1/a~1b"),
        (good("bad", convention={"frequency": "weekly"}), "invalid_input", "/trades/1/convention/frequency"),
        (good("bad", maturity="2020-06-20"), "invalid_input", "/trades/1/maturity"),
        (good("bad", name="nobody"), "unknown_name", "/trades/1/name"),
        (good("first"), "duplicate_id", "/trades/1/id"),
        (good("bad", "certain", convention={"accrued_on_default": False}), "no_par_spread", "/trades/1"),
        (good("bad", coupon_bp=None), "invalid_input", "/trades/1/coupon_bp"),
        (good("bad", notional=None), "invalid_input", "/trades/1/notional"),
        (good("bad", notional=True), "invalid_input", "/trades/1/notional"),
        (good("bad", side=None), "invalid_input", "/trades/1/side"),
        ({"id": "bad", "name": "spreads"}, "invalid_input", "/trades/1/maturity"),
        (None, "invalid_input", "/trades/1"),
    ],
)
def test_a_bad_trade_is_reported_and_the_rest_priced(trade, code, pointer):
    others, curves = [good("first"), good("last", "certain", maturity=3)], CURVES | {"certain": hazard(200)}
    result, clean = (answer("book", book(t, curves, risk=True)) for t in ([others[0], trade, others[1]], others))
    (failure,) = result["failures"]
    assert (failure.get("id"), failure["code"], failure["pointer"]) == (trade and trade["id"], code, pointer)
    assert result["trades"] == clean["trades"]
    assert result["totals"] == clean["totals"] | {"complete": False, "failed_trades": 1}
    assert warning_codes(result)[0] == "totals_incomplete"


@pytest.mark.parametrize(
    ("curve", "pointer", "words"),
    [
        (hazard(0.02, recovery=40), "recovery", "send 0.4"),
        (spreads({"1Y": 1000, "3Y": 100}), "points/1/spread_bp", "negative hazard rate"),
    ],
)
def test_a_bad_curve_fails_with_its_trades_only(curve, pointer, words):
    result = answer("book", book([good("lost", "bad"), good("kept")], {"spreads": CURVES["spreads"], "bad": curve}))
    name, trade = result["failures"]
    assert (name["kind"], name["id"], name["pointer"]) == ("name", "bad", f"/market/names/1/credit_curve/{pointer}")
    assert words in name["message"]
    assert (trade["kind"], trade["id"], trade["code"]) == ("trade", "lost", "curve_failed")
    assert [row["id"] for row in result["trades"]] == ["kept"]
    assert [(name["id"], name["complete"]) for name in result["names"]] == [("spreads", True)]


def test_failures_of_several_kinds_keep_their_places_and_names():
    trades = [7, good("a", notional=-1), good("b"), good("c", "hazard", maturity="2020-06-20"), good("d", "hazard")]
    result = answer("book", book([*trades, good("e", "quoted"), good("f", desk="A")]))
    pointers = ["/trades/0", "/trades/1/notional", "/trades/3/maturity", "/trades/6/desk"]
    assert [failure["pointer"] for failure in result["failures"]] == pointers
    assert [(row["id"], row["name"]) for row in result["trades"]] == [
        ("b", "spreads"),
        ("d", "hazard"),
        ("e", "quoted"),
    ]
    assert [name["complete"] for name in result["names"]] == [False, False, True]


@pytest.mark.parametrize("trades", [[], {"id": "a"}, None])
def test_trades_must_be_a_list(trades):
    assert refusal("book", book(trades)).errors[0].pointer == "/trades"


def test_two_curves_for_one_name_price_nothing_on_it():
    request = book([good("only")], risk=True)
    request["market"]["names"].append({"id": "spreads", "credit_curve": hazard(0.01)})
    result = answer("book", request)
    assert [failure["code"] for failure in result["failures"]] == ["duplicate_id", "curve_failed"]
    assert (result["trades"], result["totals"]["complete"]) == ([], False)
    assert answer("book", book([{}], risk=True))["totals"]["priced_trades"] == 0


def test_a_sum_with_a_missing_part_is_left_out():
    curves, scenarios = CURVES | {"riskless": hazard(0.02, recovery=1)}, [{"id": "up", "recovery_shift": 0.1}]
    result = answer("book", book([good("a"), good("b", "riskless")], curves, risk=True, scenarios=scenarios))
    assert ["cs01" in row["risk"] for row in (*result["trades"], result["totals"])] == [True, False, False]
    assert [len(sums["scenarios"]) for sums in (*result["names"], result["totals"])] == [1, 0, 0]
    assert warning_codes(result) == ["risk_unavailable", "scenario_unavailable", "curve_not_used"]


def test_too_many_distinct_schedules_are_refused(monkeypatch):
    monkeypatch.setattr(schedule_table, "MAX_DISTINCT_PERIODS", 30)
    problem = refusal("book", example("book"))
    assert (problem.code, problem.errors[0].pointer) == ("limit_exceeded", "/trades")


def test_a_checkpoint_stops_the_book():
    def stop():
        raise TimeoutError

    operation = OPERATIONS["book"]
    with pytest.raises(TimeoutError):
        operation.respond(operation.read(json.dumps(example("book")).encode()), stop)


def test_trades_that_have_ended_agree_with_single_prices():
    curves = {"gone": {"type": "defaulted", "recovery": 0.2, "default_date": "2026-02-02"}} | CURVES
    terms = [
        {"maturity": "2026-03-16"},
        {"accrual_start": "2026-01-20"},
        {"start": "1Y", "maturity": "2030-12-20"},
        {"recovery": 0.5},
    ]
    trades = [good(f"{name}{place}", name, **own) for name in curves for place, own in enumerate(terms)]
    result = answer("book", book([*trades, good("par", "gone", coupon_bp=None)], curves, risk=True))
    assert [failure["pointer"] for failure in result["failures"]] == [f"/trades/{len(trades)}/coupon_bp"]
    for trade, row in zip(trades, result["trades"], strict=True):
        single = cds(curves[trade.pop("name")], {field: trade[field] for field in trade.keys() - {"id"}}, risk=True)
        assert (row["value"], row["par_spread_bp"]) == pytest.approx((single["value"], single["par_spread_bp"]))
        assert row["risk"] == pytest.approx({field: single["risk"][field] for field in row["risk"]}, abs=1e-4)


@pytest.mark.parametrize(("field", "code"), [("notional", "invalid_input"), ("name", "unknown_name")])
def test_a_host_of_different_faults_is_reported_whole_and_worded_in_part(field, code):
    failures = answer("book", book([good(str(n)) | {field: f"{n}m"} for n in range(80)]))["failures"]
    assert [(f["id"], f["code"], f["pointer"]) for f in failures] == [
        (str(n), code, f"/trades/{n}/{field}") for n in range(80)
    ]
    assert [f"{n}m" in failure["message"] for n, failure in enumerate(failures)] == [True] * 50 + [False] * 30
