"""Refusals, warnings and examples of the CVA route."""

import json

import pytest

from app.operations import OPERATIONS
from tests.counterparty.builders import AT_ONCE, cva, cva_request, hazard, swap
from tests.support import answer, example, refusal, warning_codes

LAG = {"margin_period_business_days": 10}


@pytest.mark.parametrize(
    ("parts", "pointer", "words"),
    [
        ({"model": {"paths": 10**12}}, "/model/paths", "at most"),
        ({"swaps": [swap(50)], "csa": LAG, "model": {"paths": 10**6}}, "/model/paths", "too much work"),
        ({"model": {"volatility": None}}, "/model/volatility", "either"),
        ({"model": {"volatilities": [{"term": 1, "volatility": 0.01}]}}, "/model/volatility", "either"),
        ({"model": {"volatility": 0.8}}, "/model/volatility", "at most 0.5"),
        ({"model": {"volatility": 80}}, "/model/volatility", "80 bp a year is 0.008"),
        ({"swaps": [swap(50)], "model": {"mean_reversion": -0.5}}, "/model", "mean reversion"),
        ({"model": {"grid": "2030-01-01"}}, "/model/grid", "step"),
        ({"model": {"grid": 1e-9}}, "/model/grid", "longer"),
        ({"model": {"grid": ["1Y", "2020-01-01"]}}, "/model/grid/1", "before"),
        ({"model": {"grid": ["1Y", True]}}, "/model/grid/1", "a tenor"),
        ({"swaps": [swap(), swap("5Y", id="old", start="2025-01-15")]}, "/market/fixings", "old needs"),
        ({"swaps": [swap(id="a"), swap(id="a")]}, "/netting_set/swaps/1/id", "its own"),
        ({"proposed_swaps": [swap(0)]}, "/proposed_swaps/0/maturity", "a day"),
        ({"csa": {"posted_by": "counterparty", "own_threshold": 1}}, "/netting_set/csa/own_threshold", "never posts"),
        ({"csa": {"minimum_transfer_amount": 0.5}}, "/netting_set/csa/minimum_transfer_amount", "millions"),
        ({"csa": {"counterparty_threshold": -1}}, "/netting_set/csa/counterparty_threshold", "at least 0"),
        ({"csa": {**LAG, "margin_period_days": 14}}, "/netting_set/csa/margin_period_business_days", "two"),
        ({"csa": {"counterparty_threshold": 0}}, "/netting_set/csa/own_threshold", 'posted_by "counterparty"'),
        ({"csa": {"own_threshold": 1e5}}, "/netting_set/csa/counterparty_threshold", 'posted_by "own"'),
        ({"swaps": [swap(1, 0.05)], "csa": {"balance": -2.4e5}}, "/netting_set/csa/balance", 'balance_posted_by "own"'),
        ({"csa": {"posted_by": "counterparty", "balance": -1e6}}, "/netting_set/csa/balance", "never posts"),
        ({"csa": {"balance": 1e5, "balance_posted_by": "own"}}, "/netting_set/csa/balance", "change its sign"),
        ({"csa": LAG, "market": {"counterparty": hazard(200)}}, "/market/counterparty", "within days"),
        ({"csa": LAG, "model": {"paths": 200, "pfe_confidence": 0.999}}, "/model/pfe_confidence", "more paths"),
        ({"market": {"own": hazard(0.01, 40)}}, "/market/own/recovery", "0.4"),
    ],
)
def test_refusals(parts, pointer, words):
    error = refusal("cva", cva_request(**parts)).errors[0]
    assert error.pointer == pointer
    assert words in error.message


def test_warnings():
    short_curve = {"type": "hazard_rates", "points": [{"term": 1, "hazard_rate": 0.02}], "recovery": 0.4}
    assert warning_codes(cva(market={"counterparty": short_curve})) == ["credit_curve_extrapolated"]
    assert warning_codes(cva(model={"paths": 1000})) == ["paths_not_used"]
    assert warning_codes(cva(model={"volatility": 0.2})) == ["suspicious_unit"]


@pytest.mark.parametrize(
    ("parts", "code", "words"),
    [
        ({"csa": {"margin_period_days": 10}}, "suspicious_unit", "calendar days"),
        ({"csa": {"posted_by": "own", "balance": -1e5, **AT_ONCE}}, "balance_not_used", "no effect"),
        ({"model": {"mean_reversion": 3}}, "suspicious_unit", "send 0.03"),
        ({"model": {"volatility": 0.08}}, "suspicious_unit", "0.008"),
        ({"model": {"volatility": 0.00008}}, "suspicious_unit", "0.008"),
        ({"model": {"seed": 7}}, "paths_not_used", "seed"),
        ({"market": {"funding": {"borrowing_spread_bp": 0.005}}}, "suspicious_unit", "send 50"),
    ],
)
def test_a_slip_gets_one_warning(parts, code, words):
    (warning,) = cva(**{"swaps": [swap(1)], **parts})["diagnostics"]["warnings"]
    assert warning["code"] == code
    assert words in warning["message"]


@pytest.mark.parametrize("name", OPERATIONS["cva"].examples)
def test_the_examples_have_no_warnings(name):
    assert warning_codes(answer("cva", example("cva", name))) == []


def test_empty_optional_lists_count_as_absent():
    assert cva(model={"volatilities": []}, proposed_swaps=[])["cva"] == cva()["cva"]


def test_a_minimal_request_needs_no_ids_dates_or_own_curve():
    result = cva([{"side": "pay_fixed", "maturity": 5}], market={"valuation_date": None, "own": None})
    assert result["dva"] == 0
    assert result["adjusted_value"] == pytest.approx(-result["cva"])


def test_the_receiver_of_the_thesis():
    result = answer("cva", example("cva", "doko-receiver"))
    figures = result["value"], result["uncollateralised"]["cva"], result["cva"]
    assert figures == pytest.approx((16694.11, 4175.9, 2185.9), abs=0.05)


def test_the_payer_of_the_thesis_agrees_with_simulation():
    request = example("cva", "doko-payer")
    simulated = answer("cva", {**request, "model": {**request["model"], "method": "monte_carlo"}})
    assert simulated["cva"] == pytest.approx(answer("cva", request)["cva"], rel=0.005)


def test_the_first_example_shows_what_collateral_saves():
    result = answer("cva", example("cva"))
    assert result["profile"]["time"] == result["uncollateralised"]["profile"]["time"]
    assert 0 < result["cva"] < result["uncollateralised"]["cva"]


@pytest.mark.parametrize("csa", [None, LAG])
def test_a_checkpoint_stops_the_work(csa):
    calls = []

    def stop_at_the_fifth():
        calls.append(None)
        if len(calls) == 5:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        OPERATIONS["cva"].answer(json.dumps(cva_request(csa=csa)).encode(), stop_at_the_fifth)
