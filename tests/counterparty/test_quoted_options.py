"""Options at their quoted volatilities and as they are booked: against QuantLib, closed forms and quadrature."""

import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad

from tests.counterparty.builders import TODAY, flat, swap
from tests.counterparty.mixed_builders import RATES, cap, cva, exchange, market, model, request, swaption, values
from tests.counterparty.test_trade_prices import NOW, TARGET, _today, curve, schedule, swaptions  # noqa: F401
from tests.rates.test_conventions import publish
from tests.support import answer, refusal

QUOTES = [{"normal_volatility": 0.0095}, {"black_volatility": 0.3}, {"black_volatility": 0.18, "shift": 0.02}]
YEARS = ql.Actual365Fixed()


def marked(trades, **changes):
    """The value of some trades with no model."""
    return answer("trades", {"market": market(**changes), "trades": trades})["value"]


def engine(normal, black, quote):
    volatility = ql.QuoteHandle(ql.SimpleQuote(quote.get("normal_volatility") or quote["black_volatility"]))
    if "normal_volatility" in quote:
        return normal(curve(), volatility, YEARS)
    return black(curve(), volatility, YEARS, quote.get("shift", 0.0))


def optionlet_volatility(quote):
    kind = ql.Normal if "normal_volatility" in quote else ql.ShiftedLognormal
    level = quote.get("normal_volatility") or quote["black_volatility"]
    surface = ql.ConstantOptionletVolatility(NOW, TARGET, ql.Following, level, YEARS, kind, quote.get("shift", 0.0))
    return ql.OptionletVolatilityStructureHandle(surface)


@pytest.mark.parametrize("quote", QUOTES)
@pytest.mark.parametrize(("side", "settlement"), [("pay_fixed", "physical"), ("receive_fixed", "par_yield")])
def test_a_quoted_swaption(quote, side, settlement):
    ours, theirs = swaptions(side, 0.028, ["2028-03-16"])
    if settlement == "par_yield":
        theirs = ql.Swaption(theirs.underlying(), theirs.exercise(), ql.Settlement.Cash, ql.Settlement.ParYieldCurve)
    theirs.setPricingEngine(engine(ql.BachelierSwaptionEngine, ql.BlackSwaptionEngine, quote))
    assert marked({"swaptions": [{**ours, **quote, "settlement": settlement}]}) == pytest.approx(theirs.NPV(), abs=1e-4)


@pytest.mark.parametrize("quote", QUOTES)
@pytest.mark.parametrize(("kind", "instrument"), [("cap", ql.Cap), ("floor", ql.Floor)])
def test_a_seasoned_amortising_cap_at_its_quote(quote, kind, instrument):
    index = ql.Euribor6M(curve())
    fixings = publish(index, "EURIBOR6M", 140)
    leg = ql.IborLeg([1e7] * 4 + [4e6], schedule("2025-11-05", "2031-11-05", 6), index)
    theirs = instrument(leg, [0.022])
    theirs.setPricingEngine(engine(lambda *a: ql.BachelierCapFloorEngine(*a[:2]), ql.BlackCapFloorEngine, quote))
    terms = {"start": "2025-11-05", "maturity": "6Y", "notional_steps": [{"term": "2Y", "notional": 4e6}]}
    trade = cap(type=kind, currency=None, float_index="EURIBOR6M", strike=0.022, **terms, **quote)
    assert marked({"caps": [trade]}, fixings=fixings) == pytest.approx(theirs.NPV(), abs=1e-4)


@pytest.mark.parametrize("quote", QUOTES)
def test_a_swap_with_a_collar_on_both_routes(quote):
    index, dates = ql.Euribor6M(curve()), schedule("2025-11-05", "2031-11-05", 6)
    fixings = publish(index, "EURIBOR6M", 140)
    # QuantLib bounds the rate after its spread.
    leg = ql.IborLeg([1e7], dates, index, spreads=[0.002], caps=[0.037], floors=[0.026])
    ql.setCouponPricer(leg, ql.BlackIborCouponPricer(optionlet_volatility(quote)))
    terms = {"float_index": "EURIBOR6M", "float_spread_bp": 20, "float_floor": 0.024, "float_cap": 0.035}
    trade = swap("6Y", 0.03, start="2025-11-05", **terms, **quote)
    one_currency = {"valuation_date": TODAY, "discount_curve": flat(RATES["EUR"]), "fixings": fixings}
    alone = answer("swaps", {"market": one_currency, "trade": trade})
    coupons = [-flow["amount"] for flow in alone["cash_flows"] if flow["leg"] == "float"]
    assert coupons == pytest.approx([flow.amount() for flow in leg], abs=1e-5)
    assert marked({"swaps": [trade]}, fixings=fixings) == pytest.approx(alone["value"], abs=1e-5)


@pytest.mark.parametrize("start", ["2026-02-05", "2026-05-05"])
def test_a_quoted_cap_on_a_compounded_rate(start):
    """QuantLib's variance ends at the last fixing, a day before ours, so its forward rates are priced here."""
    index = ql.Estr(curve())
    fixings, expected = publish(index, "ESTR", 50), 0.0
    for flow in ql.OvernightLeg([1e7], schedule(start, "2028-02-05", 3), index, paymentLag=1):
        coupon = ql.as_floating_rate_coupon(flow)
        since, until = (YEARS.yearFraction(NOW, day) for day in (coupon.accrualStartDate(), coupon.accrualEndDate()))
        years = quad(lambda t, s=since, e=until: min((e - t) / (e - s), 1) ** 2, 0, until, points=[max(since, 0)])[0]
        payoff = ql.bachelierBlackFormula(ql.Option.Call, 0.024, coupon.rate(), 0.009 * math.sqrt(years))
        expected += 1e7 * coupon.accrualPeriod() * payoff * curve().discount(flow.date())
    trade = cap(currency=None, float_index="ESTR", strike=0.024, start=start, maturity="2028-02-05")
    assert marked({"caps": [{**trade, "normal_volatility": 0.009}]}, fixings=fixings) == pytest.approx(expected)


def test_the_models_caplet_on_a_compounded_rate_has_the_variance_of_the_bank_account():
    def loading(time):
        return (math.exp(-0.03 * max(1 - time, 0)) - math.exp(-0.03 * (2 - time))) / 0.03

    deviation = 0.008 * math.sqrt(quad(lambda time: loading(time) ** 2, 0, 2, points=[1])[0])
    expected = 1e7 * ql.blackFormula(ql.Option.Call, 1.03 * math.exp(-0.05), math.exp(-0.025), deviation)
    trade = cap(currency="EUR", strike=0.03, start=1, maturity=2, float_type="overnight", float_frequency="annual")
    assert values({"caps": [trade]})[0] == pytest.approx(expected, rel=1e-6)


def test_the_models_price_of_a_settlement_on_the_par_yield():
    times, variance = np.arange(11.0), 0.008**2 * -math.expm1(-0.3) / 0.06
    loadings = -np.expm1(-0.03 * times) / 0.03 * math.sqrt(variance)

    def payoff(state):
        bonds = np.exp(-0.025 * times - loadings * state - loadings**2 / 2)
        rate = (1 - bonds[-1]) / bonds[1:].sum()
        return max(rate - 0.03, 0) * ((1 + rate) ** -times[1:]).sum() * math.exp(-state * state / 2)

    expected = 1e7 * math.exp(-0.125) * quad(payoff, -8, 8, limit=200)[0] / math.sqrt(2 * math.pi)
    trade = {"swap": swap(15, 0.03, "pay_fixed", start=5), "exercises": [5], "settlement": "par_yield"}
    assert values({"swaptions": [trade]})[0] == pytest.approx(expected, rel=3e-5)


def test_fx_trades_on_a_spot_date_with_delivery_after_expiry():
    spot, expiry, delivery = (ql.Date(day, month, 2026) for day, month in ((18, 3), (16, 9), (18, 9)))
    forward = 0.9 * math.exp((RATES["EUR"] - RATES["USD"]) * YEARS.yearFraction(spot, delivery))
    deviation, discount = 0.09 * math.sqrt(YEARS.yearFraction(NOW, expiry)), curve().discount(delivery)
    dollar = {**market()["currencies"][0], "fx_spot_date": spot.ISO()}
    option = exchange(expiry=expiry.ISO(), delivery=delivery.ISO(), black_volatility=0.09, side="sell")
    assert marked({"fx_options": [option]}, currencies=[dollar]) == pytest.approx(
        -1e7 * ql.blackFormula(ql.Option.Call, 0.86, forward, deviation, discount)
    )
    forwards = {"fx_forwards": [exchange(maturity=delivery.ISO())]}
    assert marked(forwards, currencies=[dollar]) == pytest.approx(1e7 * (forward - 0.86) * discount)


QUOTED = {
    "swaptions": swaption([1], normal_volatility=0.02, settlement="cash"),
    "caps": cap(start=1, maturity=1.5, black_volatility=0.15),
    "fx_options": exchange(expiry=1, black_volatility=0.2),
}


@pytest.mark.parametrize("kind", QUOTED)
def test_in_a_cva_a_quote_holds_today_and_gives_way_to_the_model_by_the_expiry(kind):
    quoted = {kind: [QUOTED[kind]]}
    unquoted = {kind: [{key: value for key, value in QUOTED[kind].items() if "volatility" not in key}]}
    result = cva(quoted, settings={"grid": [0.0002, 0.9998], "paths": 16384}, capital={})
    assert result["value"] == pytest.approx(marked(quoted), abs=1e-6)
    assert result["capital"]["unmargined"]["replacement_cost"] == result["value"]
    assert result["profile"]["discounted_ee"] == pytest.approx([result["value"], *values(unquoted)], rel=5e-3)


def test_a_long_receiver_quoted_far_above_the_model_ends_at_the_models_payoff():
    trade = {"swap": swap(40, 0.025, start=10), "exercises": [10], "settlement": "cash"}
    result = cva({"swaptions": [{**trade, "normal_volatility": 0.02}]}, settings={"grid": [9.9999]})
    assert result["profile"]["discounted_ee"] == pytest.approx(values({"swaptions": [trade]}), rel=0.01)


def test_quoted_payers_less_receivers_are_their_swap_on_every_path():
    payer = swaption([1], normal_volatility=0.02)
    receiver = {**payer, "swap": {**payer["swap"], "side": "receive_fixed"}, "side": "sell"}
    hedged = cva({"swaptions": [payer, receiver], "swaps": [receiver["swap"]]}, settings={"paths": 256})
    assert max(hedged["profile"]["ee"] + hedged["profile"]["ene"]) < 1e-3 * marked({"swaptions": [payer]})


@pytest.mark.parametrize("terms", [{}, {"averaged": True}])
def test_a_bought_overnight_caplet_keeps_its_price_as_its_period_runs(terms):
    trade = cap(start=0.5, maturity=1.5, float_type="overnight", float_frequency="annual", **terms)
    result = cva({"caps": [trade]}, settings={"grid": [0.25, 0.75, 1.1, 1.45]})
    assert result["profile"]["discounted_ee"] == pytest.approx([result["value"]] * 4, rel=0.01)


@pytest.mark.parametrize("terms", [{}, {"float_type": "overnight", "float_frequency": "semiannual"}])
def test_a_floored_swap_is_a_swap_and_a_floor_on_every_path(terms):
    floored = swap(3, 0.04, "pay_fixed", currency="USD", float_floor=0.035, **terms)
    hedges = {"caps": [cap(type="floor", side="sell", strike=0.035, **terms)]}
    plain = {**floored, "side": "receive_fixed", "float_floor": None}
    result = cva({"swaps": [floored, plain], **hedges}, settings={"paths": 256})
    assert abs(result["value"]) + result["cva"] + result["dva"] < 1e-6


@pytest.mark.parametrize(
    ("kind", "trade", "pointer"),
    [
        ("swaptions", swaption(normal_volatility=0.01), "/normal_volatility"),
        ("swaptions", swaption(settlement="par_yield"), "/settlement"),
        ("swaptions", swaption([1], black_volatility=25), "/black_volatility"),
        ("swaptions", swaption([1], swap=swap(4, start=1, normal_volatility=0.01)), "/swap/normal_volatility"),
        ("swaptions", swaption([1], swap=swap(4, start=1, float_floor=0)), "/swap"),
        ("caps", cap(strike=-0.01, black_volatility=0.2), "/shift"),
        ("caps", cap(currency="EUR", strike=0.025, normal_volatility=0.095), ""),
        ("fx_options", exchange(expiry="3M", delivery="2D"), "/delivery"),
        ("fx_options", exchange(expiry="3M", delivery="1Y"), "/delivery"),
        ("fx_options", exchange(expiry="2026-03-13", delivery="2026-03-17"), "/expiry"),
    ],
)
def test_refusals(kind, trade, pointer):
    assert refusal("cva", request({kind: [trade]})).errors[0].pointer == f"/netting_set/{kind}/0{pointer}"


def test_the_risk_of_trades_by_currency_is_that_of_bumped_requests():
    trades = {kind: [trade] for kind, trade in QUOTED.items()} | {"swaps": [swap(12)]}
    euro, dollar = answer("trades", {"market": market(), "trades": trades, "risk": True})["risk"]

    def slope(changes):
        up, down = (marked(trades, currencies=[market()["currencies"][0] | changes(by)]) for by in (1, -1))
        return (up - down) / 2

    assert dollar["ir01"] == pytest.approx(slope(lambda by: {"discount_curve": flat(0.04 + 1e-4 * by)}))
    assert dollar["fx_delta"] == pytest.approx(100 * slope(lambda by: {"fx_spot": 0.9 * (1 + 1e-4 * by)}))
    for risk in euro, dollar:
        assert sum(bucket["value"] for bucket in risk["ir01_buckets"]) == pytest.approx(risk["ir01"], rel=1e-4)
    assert answer("trades", {"market": market(), "trades": trades, "model": model()})["value"] == marked(trades)
