"""Contributions, pre-trade CVA and risk of mixed sets, against revaluing; and what they refuse."""

import copy

import pytest

from tests.counterparty.builders import flat, hazard, swap
from tests.counterparty.mixed_builders import (
    EVERY_KIND,
    cap,
    correlations,
    currency_swap,
    cva,
    exchange,
    market,
    request,
    swaption,
)
from tests.support import answer, refusal

LAG = {"margin_period_business_days": 10, "minimum_transfer_amount": 5e4}
SHORT = {"fx_forwards": [exchange(cost=8.85e6, maturity=1)], "caps": [cap(maturity=1, notional=1e8)]}


def resized(trade, factor):
    if not isinstance(trade, dict):
        return trade
    return {
        key: factor * value if key in ("notional", "amount") else resized(value, factor) for key, value in trade.items()
    }


def test_a_contribution_is_the_slope_of_the_cva_in_the_trades_size():
    def result(trades, **options):
        body = request(trades, settings={"grid": 10, "paths": 2048}, **options)
        body["model"]["currencies"][0]["devaluation_at_default"] = 0.1
        return answer("cva", body)

    whole = result(EVERY_KIND, contributions=True)
    assert sum(share["cva"] for share in whole["contributions"]) == pytest.approx(whole["cva"])
    for (kind, (trade,)), share in zip(EVERY_KIND.items(), whole["contributions"], strict=True):
        larger = result({**EVERY_KIND, kind: [resized(trade, 1.001)]})
        assert share["cva"] == pytest.approx((larger["cva"] - whole["cva"]) / 0.001, abs=3 * share["standard_error"])
        alone = result({kind: [trade]})
        assert share["standalone_cva"] == pytest.approx(alone["cva"], abs=5 * alone["diagnostics"]["standard_error"])


def test_two_halves_of_a_trade_share_a_margined_cva_equally():
    result = cva({"fx_options": [exchange(expiry=1)] * 2}, LAG, {"paths": 256}, contributions=True)
    assert [share["cva"] for share in result["contributions"]] == pytest.approx([result["cva"] / 2] * 2)


@pytest.mark.parametrize("held", [{"swaps": [swap()]}, SHORT])
def test_incremental_cva_is_the_difference_of_the_two_sets(held):
    new = {"cross_currency_swaps": [currency_swap(4)], "swaptions": [swaption()]}
    result, before, after = cva(held, proposed_trades=new), cva(held), cva({**held, **new})
    assert result["cva"] == before["cva"]
    for field in ("value", "cva", "dva"):
        assert result["incremental"][field] == pytest.approx(after[field] - before[field], rel=0.01)
    assert 0 < result["incremental"]["standard_error"] < 0.005 * result["incremental"]["cva"]


@pytest.mark.parametrize(("csa", "tolerance"), [(None, 0.01), ({"margin_period_business_days": 10}, 0.03)])
def test_risk_by_currency_agrees_with_repricing(csa, tolerance):
    body = request(SHORT, csa, {"paths": 1024, "grid": 10})
    risk = answer("cva", {**body, "risk": True})["risk"]
    euro, dollar = risk["currencies"]

    def slope(part, field, up, down):
        results = []
        for value in (up, down):
            moved = copy.deepcopy(body)
            moved[part]["currencies"][0][field] = value
            results.append(answer("cva", moved)["cva"])
        return (results[0] - results[1]) / 2

    assert dollar["fx_delta"] == pytest.approx(10 * slope("market", "fx_spot", 0.9009, 0.8991), rel=tolerance)
    assert dollar["ir01"] == pytest.approx(slope("market", "discount_curve", flat(0.0401), flat(0.0399)), rel=tolerance)
    assert dollar["fx_vega"] == pytest.approx(10 * slope("model", "fx_volatility", 0.121, 0.119), rel=tolerance)
    steps = ([{"term": 1, "volatility": each}] for each in (0.0141, 0.0139))
    assert dollar["vega"] == pytest.approx(slope("model", "volatilities", *steps), rel=tolerance)
    assert risk["ir01"] == pytest.approx(euro["ir01"] + dollar["ir01"])
    assert sum(each["value"] for each in risk["ir01_buckets"]) == pytest.approx(risk["ir01"], rel=tolerance)
    riskier = {**body, "market": {**body["market"], "counterparty": hazard(0.02 + 1e-4 / 0.6)}}
    assert risk["cs01"] == pytest.approx(answer("cva", riskier)["cva"] - answer("cva", body)["cva"], rel=0.02)
    assert (euro["currency"], "fx_delta" in euro) == ("EUR", False)


SEASONED = {"start": "2025-11-05", "maturity": "2027-11-05"}


@pytest.mark.parametrize(
    ("kind", "trade", "pointer"),
    [
        ("swaps", swap(currency="CHF"), "/currency"),
        ("fx_forwards", exchange("CHF", maturity=1), "/receive/currency"),
        ("fx_forwards", exchange("EUR", maturity=1), "/pay/currency"),
        ("fx_forwards", exchange(maturity=-1), "/maturity"),
        ("fx_options", exchange(expiry=-1), "/expiry"),
        ("cross_currency_swaps", currency_swap(receive={"resets": True}, pay={"resets": True}), "/pay/resets"),
        ("cross_currency_swaps", currency_swap(pay={"resets": True}, notional_exchange="final"), "/pay/resets"),
        ("cross_currency_swaps", currency_swap(pay={"fixed_rate": 0.02, "float_spread_bp": 5}), "/pay/float_spread_bp"),
        ("cross_currency_swaps", currency_swap(start=4), "/start"),
        (
            "cross_currency_swaps",
            currency_swap("2Y", pay={"float_type": "overnight", "day_count": "30/360"}),
            "/pay/day_count",
        ),
        ("swaptions", swaption([1, 3.6]), "/exercises/1"),
        ("swaptions", swaption([5]), "/exercises/0"),
        ("swaptions", swaption([1, 1]), "/exercises/1"),
        ("swaptions", swaption([-1]), "/exercises"),
        ("swaptions", {**swaption(), "swap": swap(currency="CHF")}, "/swap/currency"),
        ("caps", cap(maturity="2020-01-01", start="2021-01-01"), "/maturity"),
    ],
)
def test_a_faulty_trade_is_refused_by_pointer(kind, trade, pointer):
    assert refusal("cva", request({kind: [trade]})).errors[0].pointer == f"/netting_set/{kind}/0{pointer}"
    proposal = request({"swaps": [swap()]}, proposed_trades={kind: [trade]})
    assert refusal("cva", proposal).errors[0].pointer == f"/proposed_trades/{kind}/0{pointer}"


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        (lambda body: body["market"].pop("currency"), "/market/currency"),
        (lambda body: body["market"]["currencies"][1].update(currency="USD"), "/market/currencies/1/currency"),
        (lambda body: body["model"]["currencies"].pop(), "/model/currencies"),
        (lambda body: body["model"]["currencies"][1].pop("fx_volatility"), "/model/currencies/1/fx_volatility"),
        (lambda body: body["model"]["currencies"][1].pop("volatility"), "/model/currencies/1/volatility"),
        (
            lambda body: body["model"]["correlations"][0].update(between=["fx:EUR", "fx:USD"]),
            "/model/correlations/0/between/0",
        ),
        (
            lambda body: body["model"]["correlations"][1].update(between=["rate:USD", "rate:EUR"]),
            "/model/correlations/1/between",
        ),
        (lambda body: body["model"]["correlations"][2].update(correlation=-0.99), "/model/correlations"),
        (lambda body: body["netting_set"].update(caps=[cap(**SEASONED)]), "/market/currencies/0/fixings"),
        (lambda body: body["netting_set"].update(fx_forwards=[], caps=[]), "/netting_set/swaps"),
        (lambda body: body["model"].update(paths=4_000_000, grid="1D"), "/model/paths"),
    ],
)
def test_a_faulty_market_or_model_is_refused_by_pointer(change, pointer):
    change(body := request(copy.deepcopy(SHORT)))
    assert refusal("cva", body).errors[0].pointer == pointer


def test_an_option_alone_needs_a_model_and_a_forward_does_not():
    assert refusal("trades", {"market": market(), "trades": {"caps": [cap()]}}).errors[0].pointer == "/model"
    assert answer("trades", {"market": market(), "trades": {"fx_forwards": [exchange(maturity=1)]}})["value"] > 0


def test_perfect_correlations_and_volatilities_of_zero_are_priced():
    pairs = {("rate:EUR", "rate:USD"): 1, ("rate:EUR", "fx:USD"): -1, ("rate:USD", "fx:USD"): -1}
    assert cva(EVERY_KIND, settings={"correlations": correlations(pairs), "paths": 256})["cva"] > 0
    body = request(EVERY_KIND, settings={"volatility": 0, "grid": [0.1], "paths": 256})
    for entry in body["model"]["currencies"]:
        entry |= {"volatility": 0, "volatilities": None, "fx_volatility": 0}
    result = answer("cva", body)
    profile = result["profile"]
    assert profile["discounted_ee"][0] - profile["discounted_ene"][0] == pytest.approx(result["value"], rel=1e-6)


@pytest.mark.parametrize("csa", [None, LAG])
def test_vega_at_a_rate_volatility_of_zero_is_the_slope_of_a_small_rise(csa):
    def priced(volatility, **options):
        settings = {"volatility": volatility, "rate_default_correlation": 0.3, "paths": 2048}
        return cva({"fx_forwards": [exchange(cost=8.8e6, maturity=1)]}, csa, settings, **options)

    result = priced(0, risk=True)
    assert result["risk"]["currencies"][0]["vega"] == pytest.approx(
        (priced(5e-4)["cva"] - result["cva"]) / 5, abs=0.1, rel=0.1
    )


def test_the_risk_of_a_proposed_trade_is_the_difference_of_two_sets_on_the_same_buckets():
    held, new = {"swaps": [swap(2)]}, {"fx_options": [exchange(expiry=4)]}
    result, both = cva(held, proposed_trades=new, risk=True), cva(held | new, risk=True)["risk"]
    added, before = result["incremental"]["risk"], result["risk"]
    for parts in ((added, both, before), (added["dva"], both["dva"], before["dva"])):
        change, after, earlier = (
            [bucket["value"] for bucket in part["ir01_buckets"]] + [part["vega"], part["cs01"]] for part in parts
        )
        assert change == pytest.approx([new - old for new, old in zip(after, earlier, strict=True)], abs=0.05)
