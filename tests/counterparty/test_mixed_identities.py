"""Identities that a set with several currencies and options must keep."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr

from tests.counterparty import builders
from tests.counterparty.builders import AT_ONCE, SCATTERED, SCATTERED_MARKET, flat, hazard, opposite, swap
from tests.counterparty.mixed_builders import (
    EVERY_KIND,
    MODELS,
    RATES,
    SPOTS,
    cap,
    correlations,
    currency_swap,
    cva,
    exchange,
    request,
    swaption,
    values,
)
from tests.support import answer

LAG = {"margin_period_business_days": 10, "minimum_transfer_amount": 5e4}


def mean_values(result):
    return np.subtract(result["profile"]["discounted_ee"], result["profile"]["discounted_ene"])


@pytest.mark.parametrize("cost", [1.0, 6e6])
def test_discounted_bonds_and_fx_forwards_are_martingales(cost):
    result = cva({"fx_forwards": [exchange(cost=cost, maturity=20)]}, settings={"grid": [0.5, 7, 19], "paths": 16384})
    worth = 1e7 * 0.9 * math.exp(-0.04 * 20) - cost * math.exp(-0.025 * 20)
    assert result["value"] == pytest.approx(worth)
    assert mean_values(result) == pytest.approx(worth, abs=4e3)


@pytest.mark.parametrize("float_type", ["term", "overnight"])
@pytest.mark.parametrize("side", ["receive", "pay"])
def test_a_resetting_swap_is_a_martingale_between_its_payments(float_type, side):
    legs = {
        "receive": {"frequency": "annual", "float_type": float_type},
        "pay": {"frequency": "annual", "fixed_rate": 0.02},
    }
    legs[side] |= {"resets": True}
    trades = {"cross_currency_swaps": [currency_swap(5, **legs)]}
    result = cva(trades, settings={"grid": [0.4, 0.99, 2.01, 2.5, 2.99], "paths": 16384})
    means = mean_values(result)
    assert means[:2] == pytest.approx(result["value"], abs=1500)
    assert means[3:] == pytest.approx(means[2], abs=2500)


@pytest.mark.parametrize(
    "trades",
    [
        {"fx_options": [exchange("GBP", 4e6, "USD", 5.2e6, expiry=3)]},
        {"swaptions": [swaption([2])]},
        {"swaptions": [swaption([2, 3], settlement="cash")]},
        {"caps": [cap(start=1.5, maturity=4, type="floor")]},
    ],
)
def test_the_discounted_exposure_of_a_bought_option_is_its_price(trades):
    result = cva(trades, settings={"grid": [0.3, 1.2, 1.9], "paths": 8192})
    assert result["profile"]["discounted_ee"] == pytest.approx([result["value"]] * 3, rel=4e-3)
    assert result["profile"]["discounted_ene"] == [0, 0, 0]


def test_a_sold_option_has_no_cva_and_a_cash_option_loses_its_price_at_default():
    sold = cva({"swaptions": [swaption([2], side="sell", settlement="cash")]})
    assert sold["cva"] == 0
    assert sold["dva"] == pytest.approx(-sold["value"] * 0.6 * -math.expm1(-0.01 * 2), rel=2e-3)


def test_a_bermudan_with_one_date_left_is_a_european_and_more_dates_add_value():
    bermudan, lapsed, *europeans = values(
        {"swaptions": [swaption(each) for each in ([1, 2, 3], [-1, 0, 2], [1], [2], [3])]}
    )
    assert lapsed == europeans[1]
    assert max(europeans) < bermudan < sum(europeans)


@pytest.mark.parametrize("exercises", [[1, 2, 3], [0.9, 1.9], [1, 1.25, 1.5, 1.75, 2]])
def test_an_option_that_is_sure_to_be_exercised_is_its_swap(exercises):
    underlying = swap(4, -0.1, "pay_fixed", start=1, currency="USD", float_frequency="quarterly")
    underlying["fixed_frequency"] = "quarterly" if len(exercises) > 3 else "annual"
    settings = {"grid": [0.5, 1.1, 1.6, 1.95, 2.4, 3.7]}
    option = cva({"swaptions": [{"swap": underlying, "exercises": exercises}]}, settings=settings)
    plain = cva({"swaps": [underlying]}, settings=settings)
    assert option["value"] == pytest.approx(plain["value"], rel=1e-6)
    assert option["profile"]["ee"] == pytest.approx(plain["profile"]["ee"], rel=2e-3)


def test_a_cap_less_a_floor_is_a_swap_on_every_path():
    caps = [cap(start=0.5), cap(start=0.5, type="floor", side="sell")]
    hedge = swap(3, 0.04, start=0.5, currency="USD", fixed_frequency="semiannual")
    result = cva({"caps": caps, "swaps": [hedge]}, settings={"paths": 256})
    assert abs(result["value"]) < 1
    assert result["peak_pfe"] < 100


def test_the_reporting_currency_changes_the_cva_only_by_the_spot_rate():
    trades = {
        "swaps": [swap(4, 0.04, "pay_fixed", currency="USD"), swap(5, 0.025, currency="EUR")],
        "cross_currency_swaps": [currency_swap(4, receive={"resets": True, "fixed_rate": 0.04})],
        "fx_options": [exchange(expiry=3, side="sell")],
        "swaptions": [swaption(currency="EUR")],
    }
    in_euros, flipped = cva(trades, settings={"paths": 8192}), request(trades)
    euro = {"currency": "EUR", "fx_spot": 1 / SPOTS["USD"], "discount_curve": flat(RATES["EUR"])}
    flipped["market"] |= {"currency": "USD", "discount_curve": flat(RATES["USD"]), "currencies": [euro]}
    dollar = dict(MODELS["USD"])
    pairs = {("rate:EUR", "rate:USD"): 0.5, ("rate:EUR", "fx:EUR"): -0.25, ("rate:USD", "fx:EUR"): 0.4}
    others = [{"currency": "EUR", **MODELS["EUR"], "fx_volatility": dollar.pop("fx_volatility")}]
    flipped["model"] = {**dollar, "currencies": others, "correlations": correlations(pairs), "paths": 8192}
    in_dollars = answer("cva", flipped)
    assert in_dollars["value"] * SPOTS["USD"] == pytest.approx(in_euros["value"], rel=1e-9)
    for field in ("cva", "dva"):
        assert in_dollars[field] * SPOTS["USD"] == pytest.approx(in_euros[field], rel=6e-3)


@pytest.mark.parametrize("csa", [None, LAG])
def test_swapping_the_parties_exchanges_cva_and_dva(csa):
    def reverse(trade):
        return {**trade, "receive": trade["pay"], "pay": trade["receive"]}

    def other_side(trade):
        return {**trade, "side": "buy" if trade.get("side") == "sell" else "sell"}

    ways = {"swaps": opposite, "fx_forwards": reverse, "cross_currency_swaps": reverse}
    mirrored = {kind: [*map(ways.get(kind, other_side), trades)] for kind, trades in EVERY_KIND.items()}
    ours, theirs = cva(EVERY_KIND, csa, {"paths": 256}), request(mirrored, csa, {"paths": 256})
    theirs["market"] |= {"counterparty": hazard(0.01), "own": hazard(0.02)}
    theirs = answer("cva", theirs)
    assert -theirs["value"] == pytest.approx(ours["value"])
    # Only without a margin period are paths drawn toward one party's exposure, so that the two sets differ by noise.
    for first, second in ((ours, theirs), (theirs, ours)):
        noise = 0.0 if csa else first["diagnostics"]["standard_error"]
        assert second["dva"] == pytest.approx(first["cva"], rel=1e-6, abs=2 * noise)


def test_dated_foreign_swaps_have_the_cva_of_quadrature_in_their_own_currency():
    rates = {key: value for key, value in MODELS["USD"].items() if key != "fx_volatility"}
    alone = builders.cva(SCATTERED, None, SCATTERED_MARKET, {**rates, "volatility": None})
    foreign = request({"swaps": [{**trade, "currency": "USD"} for trade in SCATTERED]}, settings={"paths": 16384})
    foreign["market"]["currencies"][0] |= {"discount_curve": flat(builders.RATE), **SCATTERED_MARKET}
    result = answer("cva", foreign)
    assert result["value"] == pytest.approx(0.9 * alone["value"])
    assert (result["cva"], result["dva"]) == pytest.approx((0.9 * alone["cva"], 0.9 * alone["dva"]), rel=5e-3)
    assert "running_spread_bp" not in result


@pytest.mark.parametrize(
    ("csa", "settings"),
    [
        (LAG, {}),
        ({"counterparty_threshold": 1e5, "own_threshold": 5e4, "independent_amount": 2e4, **AT_ONCE}, {}),
        (None, {"rate_default_correlation": 0.8, "pfe_measure": "risk_neutral"}),
    ],
)
def test_a_negligible_fx_trade_leaves_the_figures_of_swaps_as_they_were(csa, settings):
    swaps, settings = [swap(3, 0.025, "pay_fixed")], {"grid": [1.3], "paths": 8192, **settings}
    plain = cva({"swaps": swaps}, csa, settings)
    mixed = cva({"swaps": swaps, "fx_forwards": [exchange(amount=1, cost=0.87, maturity=1)]}, csa, settings)
    assert mixed["cva"] == pytest.approx(plain["cva"], rel=0.015 if csa is LAG else 0.005)
    assert mixed["peak_pfe"] == pytest.approx(plain["peak_pfe"], rel=0.05)
    assert mixed["effective_epe"] == pytest.approx(plain["effective_epe"], rel=0.03)


def test_a_devaluation_with_its_drift_leaves_a_foreign_payment_worth_what_it_was():
    """What is recovered at a default and what is paid with none add up to today's value, as the FX rate is fair."""
    body = request({"fx_forwards": [exchange(cost=1e-6, maturity=2)]})
    body["model"]["currencies"][0]["devaluation_at_default"] = 0.25
    result = answer("cva", body)
    paid_if_no_default = result["value"] * math.exp(-0.02 * 2 + 0.25 * 0.02 * 2)
    assert result["cva"] / 0.6 + paid_if_no_default == pytest.approx(result["value"], rel=2e-5)
    assert result["independent_cva"] == pytest.approx(0.6 * result["value"] * -math.expm1(-0.02 * 2), rel=1e-3)


def test_collateral_does_not_cover_a_devaluation():
    body = request({"fx_forwards": [exchange("EUR", 8.6e6, "USD", 1e7, maturity=2)]}, AT_ONCE)
    body["model"]["currencies"][0]["devaluation_at_default"] = 0.25
    lost = 0.25 * 1e7 * 0.9 * math.exp(-0.04 * 2)
    assert answer("cva", body)["cva"] == pytest.approx(lost * 0.6 * -math.expm1(-0.75 * 0.02 * 2) / 0.75, rel=1e-3)


def test_standard_errors_cover():
    results = [cva(EVERY_KIND, settings={"seed": seed, "paths": 256}) for seed in range(30)]
    for field, error in (("cva", "standard_error"), ("dva", "dva_standard_error")):
        spread = np.std([result[field] for result in results], ddof=1)
        assert 0.65 < spread / np.mean([result["diagnostics"][error] for result in results]) < 1.4
    for field in ("ee", "ene"):
        points, errors = (
            [result["profile"][name][1:-1] for result in results] for name in (field, f"{field}_standard_error")
        )
        assert 0.8 < np.mean(np.std(points, axis=0, ddof=1) / np.mean(errors, axis=0)) < 1.25


@pytest.mark.parametrize("cost", [1.2e7, 1.9e7])
def test_exposure_far_out_of_the_money_is_the_price_of_an_option(cost):
    """With no rate volatility, the forward's discounted EE at t is that of an option on it that expires then."""
    body = request({"fx_forwards": [exchange(cost=cost, maturity=2)]}, settings={"volatility": 0, "paths": 8192})
    body["model"]["currencies"][0] |= {"volatility": 0, "volatilities": None}
    gain, strike = 9e6 * math.exp(-0.08), cost * math.exp(-0.05)

    def loss(time):
        deviation = 0.12 * math.sqrt(time)
        upper = math.log(gain / strike) / deviation + deviation / 2
        return 0.6 * 0.02 * math.exp(-0.02 * time) * (gain * ndtr(upper) - strike * ndtr(upper - deviation))

    result = answer("cva", body)
    error = result["diagnostics"]["standard_error"]
    assert abs(result["cva"] - quad(loss, 0, 2)[0]) < 3 * error < 0.1 * result["cva"]
