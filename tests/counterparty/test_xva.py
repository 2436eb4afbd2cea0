"""A bank's XVA against the same sets sent one at a time, and SA-CVA against Basel's sums written out in full."""

import copy
import json
import math
from itertools import product

import numpy as np
import pytest

from app.batch.xva import answer_xva
from app.settings import Settings
from pricing.counterparty.bank.sa_cva import CreditSlopes, MarketSlopes, sa_cva_capital
from tests.service.support import numbers
from tests.support import answer, example, refusal

TENORS = ("6M", "1Y", "3Y", "5Y", "10Y")


def bank(**changes):
    request = example("xva")
    for optional in ("risk", "capital", "hedges", "scenarios"):
        del request[optional]
    return request | changes


def alone(request, place, **more):
    """One netting set through the CVA route."""
    netting_set = dict(request["netting_sets"][place])
    name, _ = netting_set.pop("counterparty"), netting_set.pop("id")
    party = next(each for each in request["counterparties"] if each["id"] == name)
    market = request["market"] | {"counterparty": party["credit_curve"]}
    if "capital" in more:
        more["capital"] = {field: party[field] for field in ("sector", "credit_quality")}
    return answer("cva", {"netting_set": netting_set, "market": market, "model": request["model"], **more})


def test_each_set_equals_its_own_request_and_the_sums_add_up():
    request = bank(risk=True, capital={})
    reply, singles = answer("xva", request), [alone(request, place, risk=True, capital={}) for place in range(3)]
    for row, single in zip(reply["netting_sets"], singles, strict=True):
        noise = 4 * row.get("standard_error", 0) / row["cva"] + 1e-9
        for field in ("value", "cva", "dva", "bilateral", "funding"):
            assert row[field] == pytest.approx(single[field], rel=3 * noise if field == "dva" else noise)
        assert row["risk"]["cs01"] == pytest.approx(single["risk"]["cs01"], rel=noise + 1e-6)
        assert row["exposure_at_default"] == single["capital"]["exposure_at_default"]
    rows, totals = reply["netting_sets"], reply["totals"]
    assert reply["counterparties"][0]["cva"] == pytest.approx(rows[0]["cva"] + rows[1]["cva"])
    for bucket, total in enumerate(totals["risk"]["ir01_buckets"]):
        assert total["value"] == pytest.approx(sum(row["risk"]["ir01_buckets"][bucket]["value"] for row in rows))
    first, second, airline = (single["capital"]["cva_capital"]["standalone"] for single in singles)
    utility = first + second
    expected = 0.65 * math.sqrt(0.25 * (utility + airline) ** 2 + 0.75 * (utility**2 + airline**2))
    assert (totals["ba_cva"]["capital"], totals["complete"]) == (pytest.approx(expected), True)


def test_a_set_does_not_depend_on_the_others():
    request = bank()
    last = answer("xva", request | {"netting_sets": request["netting_sets"][2:]})
    assert last["netting_sets"] == answer("xva", request)["netting_sets"][2:]


def test_a_counterparty_has_its_own_wrong_way_risk():
    request = bank()
    request["counterparties"][0]["rate_default_correlation"] = -0.5
    reply = answer("xva", request)
    request["model"]["rate_default_correlation"] = -0.5
    assert reply["netting_sets"][0]["cva"] == pytest.approx(alone(request, 0)["cva"])
    assert reply["netting_sets"][2] == answer("xva", bank())["netting_sets"][2]


@pytest.mark.parametrize(
    ("path", "value", "pointers", "valued"),
    [
        ("netting_sets 0 counterparty", "Nobody", ["/netting_sets/0/counterparty"], 2),
        ("netting_sets 0 swaps 0 notional", -1, ["/netting_sets/0/swaps/0/notional"], 2),
        ("netting_sets 0 swaps 0 currency", "JPY", ["/netting_sets/0/swaps/0/currency"], 2),
        ("netting_sets 0 swaps 0 notional", None, ["/netting_sets/0/swaps/0/notional"], 2),
        ("netting_sets 0 swaps 0 fixed_rate", None, ["/netting_sets/0/swaps/0/fixed_rate"], 2),
        ("netting_sets 0 swaps", [], ["/netting_sets/0"], 2),
        ("netting_sets 1 id", "utility-rates", ["/netting_sets/1/id"], 2),
        ("counterparties 1 sector", None, ["/counterparties/1/sector", "/netting_sets/2/counterparty"], 2),
        (
            "counterparties 1 credit_curve recovery",
            40,
            ["/counterparties/1/credit_curve/recovery", "/netting_sets/2/counterparty"],
            2,
        ),
        ("hedges 0 counterparty", "Nobody", ["/hedges/0/counterparty"], 3),
        ("hedges 0 maturity", "2020-06-20", ["/hedges/0/maturity"], 3),
    ],
)
def test_a_bad_part_fails_alone(path, value, pointers, valued):
    member = request = bank(capital={"sa_cva": True}, hedges=example("xva")["hedges"])
    *parents, last = (int(key) if key.isdigit() else key for key in path.split())
    for key in parents:
        member = member[key]
    member[last] = value
    reply = answer("xva", request)
    assert [failure["pointer"] for failure in reply["failures"]] == pointers
    assert (len(reply["netting_sets"]), reply["totals"]["complete"]) == (valued, False)
    assert reply["totals"]["cva"] == pytest.approx(sum(row["cva"] for row in reply["netting_sets"]))


def test_a_scenario_equals_the_request_on_moved_quotes():
    scenario = {
        "id": "all",
        "spread_factor": 1.5,
        "rate_shift_bp": 50,
        "volatility_shift": 0.002,
        "fx_volatility_shift": 0.03,
        "correlation_shift": 0.2,
        "fx": [{"currency": "USD", "factor": 0.95}],
        "names": [{"id": "Airline", "spread_shift_bp": 100, "recovery_shift": -0.1}],
    }
    today, moved = answer("xva", bank(scenarios=[scenario])), bank()
    market, model, (utility, airline) = moved["market"], moved["model"], moved["counterparties"]
    for point in [*market["discount_curve"]["points"], market["currencies"][0]["discount_curve"]]:
        point["rate"] += 0.005
    for point in utility["credit_curve"]["points"]:
        point["spread_bp"] *= 1.5
    airline["credit_curve"] |= {"recovery": 0.3, "points": [{"term": "5Y", "spread_bp": 420}]}
    market["currencies"][0]["fx_spot"] *= 0.95
    model |= {"volatility": 0.01, "rate_default_correlation": 0.2}
    model["currencies"][0] |= {"volatility": 0.012, "fx_volatility": 0.12}
    expected = answer("xva", moved)
    for ours, theirs in zip(today["netting_sets"], expected["netting_sets"], strict=True):
        [under] = ours["scenarios"]
        for field in ("value", "cva", "dva", "funding"):
            assert under[field] == pytest.approx(theirs[field], rel=1e-6)
    change = expected["totals"]["cva"] - today["totals"]["cva"]
    assert today["totals"]["scenarios"][0]["cva_change"] == pytest.approx(change, rel=1e-5)


def test_a_scenario_that_one_set_cannot_take_is_left_out_of_its_sums_alone():
    reply = answer("xva", bank(scenarios=[{"id": "all back", "names": [{"id": "Airline", "recovery_shift": 0.7}]}]))
    assert [len(row["scenarios"]) for row in (*reply["counterparties"], reply["totals"])] == [1, 0, 0]
    assert "scenario_unavailable" in [warning["code"] for warning in reply["netting_sets"][2]["warnings"]]


@pytest.mark.parametrize(
    ("move", "pointer"),
    [
        ({"names": [{"id": "Nobody"}]}, "names/0/id"),
        ({"names": [{"id": "Airline", "defaults": True}]}, "names/0/defaults"),
        ({"fx": [{"currency": "EUR", "factor": 2}]}, "fx/0/currency"),
        ({"volatility_shift": -0.009}, "volatility_shift"),
    ],
)
def test_a_scenario_that_fits_no_set_is_refused(move, pointer):
    assert refusal("xva", bank(scenarios=[{"id": "S", **move}])).errors[0].pointer == f"/scenarios/0/{pointer}"


def quoted_bank():
    """One swap and one FX forward, with a counterparty that is quoted at Basel's tenors."""
    request = bank(capital={"sa_cva": True})
    points = [{"term": term, "spread_bp": 60 + 20 * place} for place, term in enumerate(TENORS)]
    request["counterparties"][0]["credit_curve"]["points"] = points
    request["netting_sets"][2]["counterparty"] = "Utility"
    del request["netting_sets"][1]
    return request


def test_sa_cva_follows_from_bumped_requests():
    request = quoted_bank()
    reply = answer("xva", request | {"risk": True})["totals"]
    found, spreads = reply["sa_cva"], np.array([each["value"] for each in reply["risk"]["cs01_buckets"]]) * 1e4
    variance = 0.9 * spreads.sum() ** 2 + 0.1 * spreads @ spreads
    assert found["credit_delta"] == pytest.approx(0.015 * math.sqrt(variance), rel=2e-3)

    def relative_slope(owner, field):
        def cva(factor):
            moved = copy.deepcopy(request) | {"capital": None}
            owner(moved)[field] *= factor
            return answer("xva", moved)["totals"]["cva"]

        return (cva(1.005) - cva(0.995)) / 0.01

    def dollar_model(moved):
        return moved["model"]["currencies"][0]

    euro, dollar = (
        relative_slope(lambda moved: moved["model"], "volatility"),
        relative_slope(dollar_model, "volatility"),
    )
    assert found["rate_vega"] == pytest.approx(math.sqrt(euro**2 + euro * dollar + dollar**2), rel=5e-3)
    assert found["fx_vega"] == pytest.approx(abs(relative_slope(dollar_model, "fx_volatility")), rel=0.01)
    spot = relative_slope(lambda moved: moved["market"]["currencies"][0], "fx_spot")
    assert found["fx_delta"] == pytest.approx(0.11 * abs(spot), rel=0.01)


def test_a_hedge_counts_at_its_own_cs01():
    request = quoted_bank()
    hedge = {"maturity": "5Y", "notional": 1e6, "coupon_bp": 500}
    market = {field: request["market"][field] for field in ("valuation_date", "discount_curve")}
    market["credit_curve"] = request["counterparties"][0]["credit_curve"]
    cds = answer("cds", {"trade": hedge, "market": market, "risk": True})["risk"]["cs01_buckets"]
    totals = answer("xva", request | {"risk": True, "hedges": [hedge | {"counterparty": "Utility"}]})["totals"]
    held, hedged = (150 * np.array([each["value"] for each in part]) for part in (totals["risk"]["cs01_buckets"], cds))
    net = held - hedged
    expected = math.sqrt(0.9 * net.sum() ** 2 + 0.1 * net @ net + 0.01 * hedged @ hedged)
    assert totals["sa_cva"]["credit_delta"] == pytest.approx(expected, rel=5e-3)


def test_credit_delta_equals_the_sum_over_all_pairs():
    random = np.random.default_rng(1)
    weights = {("financial", True): 0.05, ("financial", False): 0.12, ("consumer", True): 0.03}
    weights["consumer", False] = 0.085
    kinds = product(("financial", "consumer"), ("investment_grade", "high_yield", "not_rated"), (None, None, "G", "H"))
    names = [CreditSlopes(*kind, *random.normal(1, 1, (2, 5)) * [[3], [1]]) for kind in kinds]

    def bucket(sector):
        factors = [(name, tenor) for name in names if name.sector == sector for tenor in range(5)]
        grades = [name.quality == "investment_grade" for name, _ in factors]
        scale = np.array([weights[sector, grade] for grade in grades])
        hedges = scale * [name.hedges[tenor] for name, tenor in factors]
        net, total = scale * [name.cva[tenor] for name, tenor in factors] - hedges, 0.01 * hedges @ hedges
        for (k, (one, early)), (m, (other, late)) in product(enumerate(factors), repeat=2):
            by_name = 1 if one is other else 0.9 if one.group and one.group == other.group else 0.5
            total += by_name * (1 if early == late else 0.9) * (1 if grades[k] == grades[m] else 0.8) * net[k] * net[m]
        return math.sqrt(total), min(net.sum(), math.sqrt(total))

    (first, first_net), (second, second_net) = bucket("financial"), bucket("consumer")
    found = sa_cva_capital(["EUR"], MarketSlopes(np.zeros((1, 5)), *np.zeros((3, 1))), np.zeros(5), names)
    assert found.capital == pytest.approx(math.sqrt(first**2 + second**2 + 2 * 0.15 * first_net * second_net))


def test_a_minor_currency_has_one_rate_factor():
    rates = np.array([[0, 0, 100, 0, 0], [0, 0, 0, 0, 0], [-30, 0, 0, 0, -20]], dtype=float)
    market = MarketSlopes(rates, np.zeros(3), np.array([0, 10.0, -10.0]), np.zeros(3))
    found = sa_cva_capital(["PLN", "USD", "TRY"], market, np.zeros(5), [])
    assert found.rate_delta == pytest.approx(math.sqrt(0.74**2 + 0.79**2 - 0.74 * 0.79))
    assert found.fx_delta == pytest.approx(1.1 * math.sqrt(2 - 2 * 0.6))


def test_workers_give_the_routes_answer(monkeypatch):
    monkeypatch.setattr("app.batch.xva._FEWEST_FOR_WORKERS", 1)
    request, steps = example("xva"), []
    request["netting_sets"].insert(1, {"id": "unreadable"})
    reply = json.loads(answer_xva(request, Settings(workers=2), steps.append))
    assert (numbers(reply), sum(steps)) == (numbers(answer("xva", request)), 4)
