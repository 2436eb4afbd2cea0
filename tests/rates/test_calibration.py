"""Calibration to swaptions, against QuantLib's Hull-White prices and the CVA route."""

import math

import pytest
import QuantLib as ql

from tests.counterparty.builders import RATE, TODAY, cva, flat, swap
from tests.counterparty.test_exposure import jamshidian
from tests.support import answer, example, refusal, warning_codes


def request(swaptions, rate=RATE, a=0.03, **market):
    curves = {"valuation_date": TODAY, "discount_curve": flat(rate), **market}
    return {"market": curves, "model": {"mean_reversion": a}, "swaptions": swaptions}


def quote(expiry, tenor, volatility, **terms):
    return {"expiry": expiry, "tenor": tenor, "normal_volatility": volatility, **terms}


def hull_white_quote(expiry, tenor, strike, sigma):
    annuity = sum(math.exp(-RATE * year) for year in range(expiry + 1, expiry + tenor + 1))
    price = jamshidian(ql.Swap.Payer, expiry, expiry + tenor, strike, 0.03, sigma) / 1e7 / annuity
    volatility = ql.bachelierBlackFormulaImpliedVol(ql.Option.Call, strike, math.expm1(RATE), expiry, price)
    return quote(expiry, tenor, volatility, strike=strike)


def test_the_volatility_behind_quantlib_prices_is_recovered():
    terms = [(5, 5, 0.04), (1, 9, 0.025), (5, 20, 0.02), (10, 2, 0.005)]
    result = answer("calibrate", request([hull_white_quote(*each, 0.0085) for each in terms]))
    assert [point["term"] for point in result["model"]["volatilities"]] == [1, 5, 10]
    assert [point["volatility"] for point in result["model"]["volatilities"]] == pytest.approx([0.0085] * 3, rel=1e-5)
    assert result["diagnostics"]["max_residual"] < 1e-7


@pytest.mark.parametrize(("rate", "strike"), [(0.025, None), (-0.006, -0.012), (-0.006, 0.003)])
def test_the_cva_route_reprices_the_quotes_with_the_fitted_model(rate, strike):
    market = {"discount_curve": flat(rate), "forward_curve": flat(rate + 0.002)}
    quotes = [quote(f"{years}Y", "5Y", level, strike=strike) for years, level in ((1, 0.006), (3, 0.0075), (7, 0.007))]
    fitted = answer("calibrate", request(quotes, **market))
    for fit, start in zip(fitted["swaptions"], ("2027-03-18", "2029-03-20", "2033-03-18"), strict=True):
        model = {**fitted["model"], "volatility": None, "grid": [fit["expiry_time"]]}
        profile = cva([swap("5Y", fit["strike"], "pay_fixed", 1, start=start)], None, market, model)["profile"]
        assert profile["discounted_ee"][0] == pytest.approx(fit["market_price"], rel=1e-5)
        assert abs(fit["residual"]) < 1e-12


def test_several_quotes_at_one_expiry_are_fitted_by_least_squares():
    result = answer("calibrate", request([quote(2, 2, 0.006), quote(2, 10, 0.008)]))
    short, long = result["swaptions"]
    slope = short["residual"] * short["model_volatility"] + long["residual"] * long["model_volatility"]
    assert short["residual"] > 0 > long["residual"]
    assert slope == pytest.approx(0, abs=1e-8)
    assert warning_codes(result) == ["poor_fit"]


def test_a_quote_that_needs_negative_variance_is_refused_with_the_range_that_works():
    problem = refusal("calibrate", request([quote(5, 5, 0.004), quote(4, 5, 0.01)]))
    assert (problem.code, problem.errors[0].pointer) == ("calibration_failed", "/swaptions/0/normal_volatility")
    least = float(problem.errors[0].message.split("value from ")[1].split()[0])
    result = answer("calibrate", request([quote(5, 5, least * 1.0001), quote(4, 5, 0.01)]))
    assert result["model"]["volatilities"][1]["volatility"] < 0.001


@pytest.mark.parametrize(
    ("swaption", "field"),
    [
        (quote("1Y", 5, 0.008), "tenor"),
        (quote("1Y", "0M", 0.008), "tenor"),
        (quote(1, -0.5, 0.008), "tenor"),
        (quote("2020-01-01", "5Y", 0.008), "expiry"),
        (quote(1, 5, 0.8), "normal_volatility"),
        (quote(1, 5, 0.008, strike=0.9), "strike"),
    ],
)
def test_refusals(swaption, field):
    assert refusal("calibrate", request([swaption])).errors[0].pointer == f"/swaptions/0/{field}"


def test_a_variance_that_explodes_is_refused():
    problem = refusal("calibrate", request([quote("1Y", "1M", 0.0074), quote("2Y", "8Y", 0.0076)], a=-1))
    assert problem.errors[0].pointer == "/model/mean_reversion"


def test_the_example_fits_exactly():
    assert answer("calibrate", example("calibrate"))["diagnostics"]["max_residual"] < 1e-12


@pytest.mark.parametrize(("strike", "shift"), [(None, None), (0.035, None), (-0.002, 0.03)])
def test_a_model_fitted_to_a_black_quote_gives_its_price(strike, shift):
    market = {"discount_curve": {"type": "flat", "rate": 0.025}}
    quote = {"black_volatility": 0.25, "shift": shift}
    swaptions = [{"expiry": 3, "tenor": 5, "strike": strike, **quote}]
    result = answer("calibrate", {"market": market, "model": {"mean_reversion": 0.03}, "swaptions": swaptions})
    option = {"swap": {"side": "pay_fixed", "start": 3, "maturity": 8, "fixed_rate": strike}, "exercises": [3]}
    trades = {"swaptions": [option, {**option, **quote}]}
    fitted, quoted = answer("trades", {"market": market, "trades": trades, "model": result["model"]})["trades"]
    assert fitted["value"] == pytest.approx(quoted["value"], rel=2e-5)
    assert result["swaptions"][0]["model_black_volatility"] == pytest.approx(0.25)
