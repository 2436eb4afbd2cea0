"""CDS options against QuantLib, dense quadrature through other routes, parity and bumped requests."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import norm

from app.operations import OPERATIONS
from tests.support import answer, example, refusal

TODAY, EXPIRY, MATURITY, RATE, NOTIONAL = "2026-03-16", "2026-09-16", "2030-12-20", 0.03, 1e7
SINGLE = {"underlying": "single_name", "coupon_bp": None}
IDEALISED = {"expiry": 0.5, "maturity": 5}
SPREADS = {"1Y": 70, "3Y": 100, "5Y": 120}


def hazard(rate, recovery=0.4):
    return {"type": "flat_hazard", "hazard_rate": rate, "recovery": recovery}


def request(trade=(), curve=None, volatility=0.5, rate=RATE, today=TODAY, **more):
    market = {"valuation_date": today, "discount_curve": {"type": "flat", "rate": rate}}
    terms = {"underlying": "index", "type": "payer", "notional": NOTIONAL, "expiry": EXPIRY, "maturity": MATURITY}
    return {
        "market": {**market, "credit_curve": curve or hazard(0.02)},
        "trade": {**terms, "coupon_bp": 100, "strike_bp": 130, **dict(trade)},
        "model": None if volatility is None else {"volatility": volatility},
        **more,
    }


def option(*args, **kwargs):
    return answer("option", request(*args, **kwargs))


@pytest.mark.parametrize(("kind", "knock_out"), [("payer", True), ("payer", False), ("receiver", True)])
def test_a_single_name_matches_quantlibs_black_engine(kind, knock_out):
    """It expires on the eve of a coupon date, as QuantLib's annuity is the clean one only then."""
    ql.Settings.instance().evaluationDate = today = ql.Date(16, 3, 2026)
    start, basis = ql.Date(20, 12, 2027), ql.Actual365Fixed()
    rates = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, basis))
    credit = ql.DefaultProbabilityTermStructureHandle(ql.FlatHazardRate(today, ql.makeQuoteHandle(0.02), basis))
    rolls = ql.WeekendsOnly(), ql.Following, ql.Unadjusted, ql.DateGeneration.Forward, False
    schedule = ql.Schedule(start, ql.Date(20, 12, 2030), ql.Period("3M"), *rolls)
    side = ql.Protection.Buyer if kind == "payer" else ql.Protection.Seller
    cds = ql.CreditDefaultSwap(side, NOTIONAL, 0.013, schedule, ql.Following, ql.Actual360(), True, True, start)
    cds.setPricingEngine(ql.MidPointCdsEngine(credit, 0.4, rates))
    theirs = ql.CdsOption(cds, ql.EuropeanExercise(start - 1), knock_out)
    theirs.setPricingEngine(ql.BlackCdsOptionEngine(credit, 0.4, rates, ql.makeQuoteHandle(0.5)))
    ours = option({**SINGLE, "type": kind, "knock_out": knock_out, "expiry": "2027-12-19"})
    assert ours["value"] == pytest.approx(theirs.NPV(), rel=2e-3)
    assert ours["forward_spread_bp"] == pytest.approx(1e4 * cds.fairSpread(), rel=1e-3)


def test_an_idealised_single_name_is_blacks_formula_on_the_forward_cds():
    points = [{"term": 0.3, "hazard_rate": 0.01}, {"term": 2, "hazard_rate": 0.02}, {"term": 5, "hazard_rate": 0.04}]
    whole = request({**SINGLE, **IDEALISED}, {"type": "hazard_rates", "points": points, "recovery": 0.4})
    rates = [{"term": 0.25, "rate": 0.01}, {"term": 1, "rate": 0.02}, {"term": 5, "rate": 0.04}]
    whole["market"]["discount_curve"] = {"type": "zero_rates", "points": rates}
    cds = answer("cds", {"market": whole["market"], "trade": {"start": 0.5, "maturity": 5}})
    forward, deviation = cds["par_spread_bp"], 0.5 * np.sqrt(0.5)
    high = np.log(forward / 130) / deviation + deviation / 2
    black = forward * norm.cdf(high) - 130 * norm.cdf(high - deviation)
    assert answer("option", whole)["value"] == pytest.approx(1e3 * cds["risky_annuity"] * black, rel=1e-12)


@pytest.mark.parametrize(
    ("trade", "volatility", "more"),
    [
        ({}, 0.5, {}),
        ({"type": "receiver", "strike_bp": 90}, 2.0, {}),
        ({"strike_bp": None, "strike_price": 97}, 0.5, {"index_factor": 0.95}),
        ({"strike_bp": 200}, 0.5, {"index_factor": 0.96, "defaults": [{"weight": 0.008, "recovery": 0.25}] * 2}),
    ],
)
def test_a_dated_index_matches_dense_quadrature_over_the_quotes_at_expiry(trade, volatility, more):
    points = [{"term": EXPIRY, "hazard_rate": 0.01}, {"term": MATURITY, "hazard_rate": 0.025}]
    result = option(trade, {"type": "hazard_rates", "points": points, "recovery": 0.4}, volatility, **more)

    then, time = {"valuation_date": EXPIRY, "discount_curve": {"type": "flat", "rate": RATE}}, 184 / 365
    spreads = np.union1d(np.geomspace(1e-3, 3e5, 3000), [trade.get("strike_bp", 130) or 1])
    quotes = [{"maturity": MATURITY, "coupon_bp": 100, "quoted_spread_bp": spread} for spread in spreads.tolist()]
    upfronts = np.array([quote["upfront"] for quote in answer("convert", {"market": then, "quotes": quotes})["quotes"]])
    cds = {"market": {**then, "credit_curve": hazard(0.025)}, "trade": {"maturity": MATURITY, "coupon_bp": 100}}
    survival, scores = np.exp(-0.01 * time), np.linspace(-8, 8, 20001)
    mean, masses = survival * answer("cds", cds)["upfront"] + 0.6 * (1 - survival), norm.pdf(scores) * 16 / 20000

    def at(centre):
        return np.interp(centre + volatility * np.sqrt(time) * scores, np.log(spreads), upfronts)

    strike = 0.03 if "strike_price" in trade else np.interp(trade.get("strike_bp", 130), spreads, upfronts)
    factor, gone = more.get("index_factor", 1), 0.008 * len(more.get("defaults", ()))
    payoffs = factor * at(brentq(lambda c: at(c) @ masses - mean, 0, 10)) + 0.75 * gone - (factor + gone) * strike
    expected = np.maximum(-payoffs if "type" in trade else payoffs, 0) @ masses * np.exp(-RATE * 189 / 365)
    assert result["value"] == pytest.approx(NOTIONAL * expected, rel=5e-5)
    assert result["strike_upfront"] == pytest.approx(strike, abs=1e-12)


def test_an_index_in_a_crisis():
    """From an independent implementation of Pedersen's model."""
    trade = {"expiry": 1, "maturity": 5, "coupon_bp": 500, "strike_bp": 1500}
    assert option(trade, hazard(0.2), 1.0, 0.01)["value"] == pytest.approx(932610.73, rel=1e-5)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from([{}, SINGLE, {"underlying": "single_name", "knock_out": False}]),
    st.sampled_from([{}, IDEALISED, {"expiry": TODAY}, {"expiry": "2030-12-19"}]),
    st.sampled_from([{}, {"accrued_on_default": False}, {"protection_paid": "at_period_end", "frequency": "annual"}]),
    st.sampled_from([0, 1e-5, 0.02, 0.5, 3]),
    st.floats(0, 3000),
    st.floats(0, 5),
)
def test_a_payer_less_a_receiver_is_the_forward_whatever_the_volatility(kind, dates, convention, rate, strike, sigma):
    trade = {**kind, **dates, "convention": convention, "strike_bp": strike}
    payer, receiver = (option({**trade, "type": each}, hazard(rate), sigma) for each in ("payer", "receiver"))
    certain = option(trade, hazard(rate), 0)
    assert payer["value"] - receiver["value"] == pytest.approx(certain["forward_value"], abs=1e-6)
    assert payer["value"] >= certain["value"] >= max(certain["forward_value"], 0) - 1e-6


def test_the_forward_of_an_index_is_the_forward_cds_and_the_losses_before_it():
    whole = request({**IDEALISED, "strike_bp": 100})
    cds = answer("cds", {"market": whole["market"], "trade": {"start": 0.5, "maturity": 5, "coupon_bp": 100}})
    losses, result = 0.6 * np.exp(-RATE / 2) * -np.expm1(-0.01), answer("option", whole)
    assert result["front_end_protection"] == pytest.approx(NOTIONAL * losses)
    assert result["forward_value"] == pytest.approx(NOTIONAL * (cds["value"] + losses))
    at_the_money = option({**IDEALISED, "strike_bp": result["adjusted_forward_spread_bp"]})
    assert at_the_money["forward_value"] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("underlying", ["index", "single_name"])
def test_a_spread_strike_and_its_price_are_the_same_option(underlying):
    by_spread = option({"underlying": underlying})
    price = 100 * (1 - by_spread["strike_upfront"])
    by_price = option({"underlying": underlying, "strike_bp": None, "strike_price": price})
    assert by_price["value"] == pytest.approx(by_spread["value"], rel=1e-10)


def test_after_a_default_only_a_payer_that_does_not_knock_out_is_paid():
    curve = {"type": "defaulted", "recovery": 0.25}
    paid = option({**SINGLE, **IDEALISED, "knock_out": False}, curve, risk=True)
    assert paid["value"] == pytest.approx(0.75 * NOTIONAL * np.exp(-RATE / 2))
    assert (paid["risk"]["cs01"], paid["risk"]["vega"], "forward_spread_bp" in paid) == (0, 0, False)
    assert (
        option(SINGLE, curve)["value"]
        == option({**SINGLE, "type": "receiver", "knock_out": False}, curve)["value"]
        == 0
    )


@pytest.mark.parametrize("trade", [{}, {"type": "receiver", "side": "sell"}, {**SINGLE, "knock_out": False}])
@pytest.mark.parametrize("volatility", [0.1, 0.6, 3.0])
def test_a_premium_implies_its_volatility(trade, volatility):
    value = option(trade, None, volatility)["value"]
    implied = option(trade, None, None, premium=abs(value))
    assert (implied["volatility"], implied["value"]) == pytest.approx((volatility, value), rel=1e-8)


def test_a_premium_out_of_reach_is_refused_with_the_range_that_works():
    least, most = (option({"strike_bp": 80}, None, volatility)["value"] for volatility in (0, 5))
    for premium in (least - 1, most + 1):
        (error,) = refusal("option", request({"strike_bp": 80}, None, None, premium=premium)).errors
        assert error.pointer == "/premium"
        assert f"from {least:,.10g} to {most:,.10g}" in error.message
    assert option({"strike_bp": 80}, None, None, premium=least)["volatility"] == 0


@pytest.mark.parametrize("trade", [{}, {**SINGLE, "type": "receiver", "side": "sell"}])
def test_greeks_match_bumped_requests(trade):
    def curve(shift=0, only=None, recovery=0.4):
        points = [{"term": t, "spread_bp": bp + shift * (only in (None, t))} for t, bp in SPREADS.items()]
        return {"type": "par_spreads", "points": points, "recovery": recovery}

    result = option(trade, curve(), risk=True)
    risk = result["risk"]

    def change(*args, **kwargs):
        return option(trade, *args, **kwargs)["value"] - result["value"]

    assert risk["cs01"] == pytest.approx(change(curve(1)))
    assert risk["cs01_buckets"][0] == {"term": "1Y", "value": pytest.approx(change(curve(1, "1Y")))}
    assert risk["gamma"] == pytest.approx(change(curve(1)) + change(curve(-1)))
    assert risk["vega"] == pytest.approx(change(curve(), 0.51))
    assert risk["ir01"] == pytest.approx(change(curve(), rate=RATE + 1e-4))
    assert risk["recovery01"] == pytest.approx(
        (change(curve(recovery=0.41)) - change(curve(recovery=0.39))) / 2, rel=1e-3
    )
    hedge = {"maturity": MATURITY, "notional": NOTIONAL, "coupon_bp": 130 if trade else 100}
    cds = answer("cds", {"market": request(curve=curve())["market"], "trade": hedge, "risk": True})
    assert risk["hedge_ratio"] == pytest.approx(risk["cs01"] / cds["risk"]["cs01"])


def test_theta_is_tomorrows_value_on_the_same_flat_curves():
    result = option(risk=True)
    assert result["risk"]["theta"] == pytest.approx(option(today="2026-03-17")["value"] - result["value"])


def test_tenors_count_from_today_and_an_expiry_rolls_off_a_weekend():
    result = option({"expiry": "2M", "maturity": "5Y"})
    assert date(2026, 5, 16).weekday() == 5
    assert (result["expiry_date"], result["maturity_date"]) == ("2026-05-18", MATURITY)


DEFAULT = {"weight": 0.01, "recovery": 0.3}


@pytest.mark.parametrize(
    ("parts", "pointer", "words"),
    [
        ({"volatility": None}, "/model", "either"),
        ({"premium": 1e4}, "/premium", "either"),
        ({"volatility": 45}, "/model/volatility", "at most 5"),
        ({"trade": {"strike_price": 99}}, "/trade/strike_bp", "exactly one"),
        ({"trade": {"coupon_bp": None}}, "/trade/coupon_bp", "fixed coupon"),
        ({"trade": {**SINGLE, "strike_bp": None, "strike_price": 99}}, "/trade/coupon_bp", "price"),
        ({"trade": {"strike_bp": 1e7}}, "/trade/strike_bp", "lower strike"),
        ({"trade": {"expiry": "2026-03-15"}}, "/trade/expiry", "expired"),
        ({"trade": {"expiry": "5Y", "maturity": "1Y"}}, "/trade/expiry", "counts from today"),
        ({"trade": {"expiry": 0.5}}, "/trade/expiry", "a date or a tenor"),
        ({"trade": {"expiry": TODAY}, "volatility": None, "premium": 1}, "/premium", "any volatility"),
        ({"trade": SINGLE, "defaults": [DEFAULT]}, "/defaults", "only an index"),
        ({"defaults": [DEFAULT], "index_factor": 1}, "/index_factor", "at most 0.99"),
        ({"defaults": [{**DEFAULT, "id": "a"}] * 2}, "/defaults/1/id", "twice"),
        ({"defaults": [{**DEFAULT, "weight": 0.8}] * 2}, "/defaults", "0.008"),
        ({"curve": {"type": "defaulted", "recovery": 0.3}}, "/market/credit_curve", "survivors"),
        ({"curve": hazard(0.02, 1)}, "/market/credit_curve/recovery", "recovery"),
    ],
)
def test_refusals(parts, pointer, words):
    error = refusal("option", request(**parts)).errors[0]
    assert error.pointer == pointer
    assert words in error.message


@pytest.mark.parametrize(
    ("parts", "code"),
    [
        ({"volatility": 0.0045}, "suspicious_unit"),
        ({"trade": {"coupon_bp": 1}}, "suspicious_unit"),
        ({"trade": {"strike_bp": None, "strike_price": 1.04}}, "suspicious_unit"),
        ({"defaults": [{**DEFAULT, "weight": 0.8}]}, "suspicious_unit"),
        ({"trade": {"strike_bp": 1.3}}, "strike_far_from_forward"),
        ({"trade": {"knock_out": True}}, "fields_not_used"),
    ],
)
def test_a_slip_gets_one_warning(parts, code):
    assert [warning["code"] for warning in option(**parts)["diagnostics"]["warnings"]] == [code]


@pytest.mark.parametrize("name", OPERATIONS["option"].examples)
def test_the_examples_have_no_warnings(name):
    assert answer("option", example("option", name))["diagnostics"]["warnings"] == []


@pytest.mark.parametrize("kind", ["payer", "receiver"])
@pytest.mark.parametrize(
    ("spread", "strike", "coupon"),
    [(400, 600, 100), (400, 400, 100), (1000, 1000, 500), (80, 60, 500), (120, 120, 100)],
)
def test_a_single_name_struck_away_from_its_coupon_pays_the_upfront_on_a_moving_annuity(kind, spread, strike, coupon):
    """Integrates (S − c − U/a(S))⁺ under the annuity's measure, with a(S) from the converter."""
    rates = {"discount_curve": {"type": "flat", "rate": 0.04}}
    trade = {"underlying": "single_name", "type": kind, "expiry": 0.5, "maturity": 5.5, "strike_bp": strike}
    market = {**rates, "credit_curve": hazard(spread / 6000)}
    result = answer("option", {"market": market, "trade": {**trade, "coupon_bp": coupon}, "model": {"volatility": 0.6}})
    scores, deviation = np.linspace(-5, 5, 1001), 0.6 * np.sqrt(0.5)
    weights = np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()
    spreads = result["forward_spread_bp"] * np.exp(deviation * scores - deviation**2 / 2)
    quotes = [{"maturity": 5, "coupon_bp": 0, "quoted_spread_bp": each} for each in spreads.tolist()]
    upfronts = np.array(
        [quote["upfront"] for quote in answer("convert", {"market": rates, "quotes": quotes})["quotes"]]
    )
    inverse = spreads / 1e4 / upfronts
    inverse *= np.exp(-0.5 * (0.04 + spread / 6000)) / result["risky_annuity"] / (weights @ inverse)
    payoff = (1 if kind == "payer" else -1) * ((spreads - coupon) / 1e4 - result["strike_upfront"] * inverse)
    assert result["value"] == pytest.approx(result["risky_annuity"] * weights @ payoff.clip(min=0), rel=0.02)
