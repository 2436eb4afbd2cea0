import numpy as np
import pytest

from tests.multi_name.support import column, gaussian, name, request, tranche_request, tranches
from tests.support import answer, refusal, warning_codes

POOL = [name(0.012, count=60)]
LAYERS = [(0, 0.03, 500), (0.03, 0.06, 100), (0.06, 0.12, 100), (0.12, 1, 25)]


def curve(*points):
    return {"type": "base_correlation", "points": [{"detachment": at, "correlation": rho} for at, rho in points]}


SKEW = curve((0.03, 0.2), (0.06, 0.3), (0.12, 0.42))
LINEAR = {"interpolation": "correlation"}


def implied_request(quotes, kind, trade=None, method="exact"):
    listed = [{key: quote[key] for key in ("attachment", "detachment", "coupon_bp", "upfront")} for quote in quotes]
    return request(POOL, None, trade, quotes=listed, kind=kind) | {"model": {"method": method}}


@pytest.mark.parametrize(("low", "high", "correlations"), [(0.03, 0.06, (0.2, 0.3)), (0.045, 0.2, (0.25, 0.42))])
def test_a_tranche_is_the_difference_of_two_equity_tranches(low, high, correlations):
    (priced,) = tranches(POOL, SKEW | LINEAR, [(low, high, 100)])
    lower, upper = (
        tranches(POOL, gaussian(rho), [(0, at, 100)])[0] for at, rho in zip((low, high), correlations, strict=True)
    )
    for field in ("protection_leg", "premium_leg", "expected_loss"):
        assert priced[field] == pytest.approx(upper[field] - lower[field], rel=2e-5)


def test_extrapolation_is_flagged_and_a_negative_loss_refused():
    assert warning_codes(answer("tranches", tranche_request(POOL, SKEW, LAYERS[:2]))) == []
    assert warning_codes(answer("tranches", tranche_request(POOL, SKEW, [(0, 0.2)]))) == [
        "base_correlation_extrapolated"
    ]
    problem = refusal("tranches", tranche_request(POOL, curve((0.03, 0.05), (0.04, 0.9)), [(0, 0.03), (0.03, 0.04)]))
    assert (problem.code, problem.errors[0].pointer) == ("impossible_tranche_loss", "/trade/tranches/1")


@pytest.mark.parametrize("method", ["exact", "large_pool"])
@pytest.mark.parametrize("trade", [{"maturity": "5Y"}, {"defaulted_names": [{"recovery": 0.3}]}])
def test_the_bootstrap_returns_the_curve_behind_the_quotes(method, trade):
    quotes = tranches(POOL, SKEW, LAYERS, trade, {"method": method})
    response = answer("implied-correlation", implied_request(quotes[::-1], "base", trade, method))
    assert column(response["copula"]["points"], "correlation") == pytest.approx([0.2, 0.3, 0.42], abs=1e-5)
    assert [len(tranche["correlations"]) for tranche in response["tranches"]] == [0, 1, 1, 1]
    repriced = tranches(POOL, response["copula"], LAYERS, trade, {"method": method})
    assert column(repriced, "upfront") == pytest.approx(column(quotes, "upfront"), abs=1e-6)


def test_a_quote_out_of_reach_is_refused_with_the_range_that_works():
    quote = {"attachment": 0, "detachment": 0.03, "coupon_bp": 500, "upfront": 0.95}
    (error,) = refusal("implied-correlation", implied_request([quote], "base")).errors
    highest = tranches(POOL, gaussian(0), LAYERS[:1])[0]["upfront"]
    assert error.pointer == "/quotes/0"
    assert float(error.message.split()[-1]) == pytest.approx(highest, abs=1e-5)


def test_base_correlation_needs_adjoining_quotes():
    quotes = tranches(POOL, SKEW, LAYERS)
    for chosen, pointer in ((quotes[1:], "/quotes/0/attachment"), (quotes[::2], "/quotes/1/attachment")):
        assert refusal("implied-correlation", implied_request(chosen, "base")).errors[0].pointer == pointer


def test_compound_correlation_gives_every_root():
    quotes = tranches(POOL, gaussian(0.15), LAYERS[:3])
    results = answer("implied-correlation", implied_request(quotes, "compound"))["tranches"]
    assert [len(result["correlations"]) for result in results] == [1, 2, 2]
    for quote, layer, result in zip(quotes, LAYERS, results, strict=False):
        assert np.abs(np.array(result["correlations"]) - 0.15).min() < 1e-4
        for root in result["correlations"]:
            assert tranches(POOL, gaussian(root), [layer])[0]["upfront"] == pytest.approx(quote["upfront"], abs=1e-6)


def test_compound_roots_merge_and_vanish_at_the_highest_price():
    (quote,) = tranches(POOL, gaussian(0.15), LAYERS[2:3])
    highest = answer("implied-correlation", implied_request([quote], "compound"))["tranches"][0]["highest_upfront"]
    quotes = [quote | {"upfront": highest + shift} for shift in (-1e-6, 1e-6)]
    response = answer("implied-correlation", implied_request(quotes, "compound"))
    assert [len(result["correlations"]) for result in response["tranches"]] == [2, 0]
    assert warning_codes(response) == ["no_compound_correlation"]


def test_a_sweep_is_the_price_at_each_correlation():
    results = tranches(POOL, SKEW, LAYERS, sweep_correlations=[1, 0, 0.4])
    for index, correlation in enumerate((1, 0, 0.4)):
        direct, swept = tranches(POOL, gaussian(correlation), LAYERS), [result["sweep"][index] for result in results]
        for field in ("par_spread_bp", "upfront", "value"):
            assert column(swept, field) == pytest.approx(column(direct, field), abs=1e-9)


def test_a_quote_that_many_correlations_fit_is_flagged():
    quotes = tranches(POOL, gaussian(0.02), [(0.4, 0.5, 10)])
    response = answer("implied-correlation", implied_request(quotes, "compound"))
    assert warning_codes(response) == ["correlation_poorly_determined"]
