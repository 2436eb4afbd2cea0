import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricing.multi_name.semi_analytic.loss_interpolation import interpolate_capped
from tests.multi_name.support import column, gaussian, name, request, tranche_request, tranches
from tests.multi_name.test_correlation import LAYERS, LINEAR, POOL, SKEW, curve
from tests.support import answer, refusal, warning_codes

INDEX = [{"count": 125, "credit_curve": {"type": "quoted_spread", "spread_bp": 50, "recovery": 0.4}}]
STEEP = curve((0.03, 0.4744), (0.07, 0.5662), (0.15, 0.6936), (1, 1))
IN_LOSS = {"interpolation": "expected_loss"}


def dated(maturity, *points):
    return [point | {"maturity": maturity} for point in curve(*points)["points"]]


SURFACE = SKEW | {"points": dated("3Y", (0.03, 0.2), (0.12, 0.38)) + dated("7Y", (0.03, 0.3), (0.06, 0.4), (0.12, 0.5))}


def used_curve(*arguments, **keywords):
    points = answer("tranches", tranche_request(*arguments, **keywords))["diagnostics"]["base_correlations"]
    return column(points, "detachment"), column(points, "correlation")


def test_correlation_is_linear_in_maturity():
    halfway = curve((0.03, 0.25), (0.06, 0.33), (0.12, 0.44))
    in_years = [point | {"maturity": int(point["maturity"][0])} for point in SURFACE["points"]]
    results, expected = (tranches(POOL, each, LAYERS) for each in (SURFACE | {"points": in_years}, halfway))
    assert column(results, "upfront") == pytest.approx(column(expected, "upfront"), abs=1e-12)


def test_a_maturity_beyond_the_curve_takes_the_nearest_and_warns():
    response = answer("tranches", tranche_request(POOL, SURFACE, LAYERS, {"maturity": "10Y"}))
    assert column(response["diagnostics"]["base_correlations"], "correlation").tolist() == [0.3, 0.4, 0.5]
    assert warning_codes(response) == ["base_correlation_extrapolated"]


@pytest.mark.parametrize(
    ("point", "pointer"),
    [({}, "5/maturity"), ({"maturity": "2020-01-01"}, "5/maturity"), ({"maturity": "2029-12-20"}, "5/detachment")],
)
def test_a_surface_at_odds_with_itself_is_refused(point, pointer):
    copula = SURFACE | {"points": [*SURFACE["points"], {"detachment": 0.03, "correlation": 0.3, **point}]}
    assert refusal("tranches", tranche_request(POOL, copula)).errors[0].pointer == f"/model/copula/points/{pointer}"


@pytest.mark.parametrize("model", [{}, {"minimum_recovery": 0}, {"method": "large_pool", "minimum_recovery": 0.1}])
def test_prices_of_two_maturities_give_their_surface_back(model):
    layers = [(0, 0.03, 500), (0.03, 0.12, 100)]
    quotes = [
        {key: result[key] for key in ("attachment", "detachment", "coupon_bp", "price")} | {"maturity": maturity}
        for maturity in ("7Y", "3Y")
        for result in tranches(INDEX, SURFACE, layers, {"maturity": maturity}, model)
    ]
    response = answer("implied-correlation", request(INDEX, None, quotes=quotes) | {"model": model})
    assert column(response["copula"]["points"], "correlation") == pytest.approx([0.2, 0.38, 0.3, 0.5], abs=2e-5)
    assert column(response["tranches"], "maturity").tolist() == ["7Y", "7Y", "3Y", "3Y"]
    repriced = tranches(INDEX, response["copula"], layers, {"maturity": "3Y"}, model)
    assert column(repriced, "price") == pytest.approx(column(quotes[2:], "price"), abs=1e-3)


def test_a_crisis_quote_fits_only_with_falling_recovery():
    pool, layers = [name(0.035, count=125)], [(0, 0.3, 500), (0.3, 0.6, 100), (0.6, 1, 10)]
    priced = tranches(pool, curve((0.3, 0.8), (0.6, 0.9)), layers, model={"minimum_recovery": 0})
    quotes = [{key: each[key] for key in ("attachment", "detachment", "coupon_bp", "upfront")} for each in priced]
    sent = request(pool, None, quotes=quotes)
    assert warning_codes(answer("implied-correlation", sent | {"model": {}})) == ["quote_not_fitted"] * 2
    response = answer("implied-correlation", sent | {"model": {"minimum_recovery": 0}})
    assert column(response["copula"]["points"], "correlation") == pytest.approx([0.8, 0.9], abs=1e-4)
    assert warning_codes(response) == []


def test_a_price_out_of_reach_is_refused_in_prices_at_its_own_place():
    quote = {"attachment": 0, "detachment": 0.03, "coupon_bp": 500}
    quotes = [quote | {"price": 70}, quote | {"price": 5, "maturity": 3}]
    (error,) = refusal("implied-correlation", request(POOL, None, quotes=quotes) | {"model": {}}).errors
    assert error.pointer == "/quotes/1"
    lowest = tranches(POOL, gaussian(0), LAYERS[:1], {"maturity": 3})[0]["price"]
    assert float(error.message.split()[-3]) == pytest.approx(lowest, abs=1e-3)


def test_no_senior_tranche_loses_more_unless_correlation_is_interpolated():
    layers, trade = [(0.15, 0.18), (0.12, 0.15)], {"maturity": "5Y"}
    assert warning_codes(answer("tranches", tranche_request(INDEX, STEEP | LINEAR, layers, trade))) == [
        "senior_loss_above_junior"
    ]
    thin = [(k / 200, (k + 1) / 200) for k in range(130)]
    response = answer("tranches", tranche_request(INDEX, STEEP, thin, trade))
    assert (np.diff(column(response["tranches"], "survival_share")) >= -1e-12).all()
    assert warning_codes(response) == ["base_correlation_extrapolated"]


@pytest.mark.parametrize("trade", [{}, {"defaulted_names": [{"recovery": 0.1, "count": 3}]}])
def test_interpolation_in_expected_loss_keeps_the_quoted_tranches(trade):
    plain, concave = (tranches(POOL, copula, LAYERS[1:], trade) for copula in (SKEW | LINEAR, SKEW))
    assert column(concave, "par_spread_bp") == pytest.approx(column(plain, "par_spread_bp"), rel=1e-9)


def test_interpolation_in_expected_loss_follows_a_flat_correlation():
    flat = curve(*((at, 0.3) for at in (0.03, 0.06, 0.09, 0.12, 0.22))) | IN_LOSS
    layers = [(0.02, 0.04), (0.04, 0.07), (0.07, 0.1), (0.1, 0.15)]
    results, expected = (column(tranches(INDEX, each, layers), "par_spread_bp") for each in (flat, gaussian(0.3)))
    assert results == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("detachments", [(0.03,), (0.03, 0.07, 0.15)])
def test_a_flat_curve_is_the_gaussian_copula(detachments):
    flat, layers = curve(*((at, 0.3) for at in detachments)), [(0.02, 0.05, 100), (0.1, 0.3, 100)]
    results, expected = (tranches(INDEX, each, layers, risk=True) for each in (flat, gaussian(0.3)))
    assert column(results, "upfront") == pytest.approx(column(expected, "upfront"), abs=1e-7)
    for risk in column(results, "risk"):
        buckets = column(risk["correlation01_buckets"], "correlation01")
        assert buckets.sum() == pytest.approx(risk["correlation01"], rel=0.02)


@pytest.mark.parametrize("interpolation", [{}, LINEAR, {"index": {"pool": INDEX}}])
def test_the_risk_to_a_point_is_that_of_repricing_every_tranche(interpolation):
    points = [(0.02 * place, 0.2 + 0.03 * place) for place in range(1, 9)]
    layers = [(0, 0.01, 500), (0.04, 0.05, 100), (0.13, 0.3, 100)]
    results = tranches(POOL, curve(*points) | interpolation, layers, risk=True)
    for place, (at, correlation) in enumerate(points):
        moved = curve(*points[:place], (at, correlation + 0.01), *points[place + 1 :]) | interpolation
        buckets = [risk["correlation01_buckets"][place]["correlation01"] for risk in column(results, "risk")]
        assert buckets == pytest.approx(
            column(tranches(POOL, moved, layers), "value") - column(results, "value"), abs=2e-5
        )


def test_a_tranche_has_one_price_whatever_is_priced_beside_it():
    dense = curve(*((0.02 * place, 0.2 + 0.02 * place) for place in range(1, 12)))
    layers = [(k / 100, (k + 1) / 100) for k in range(0, 30, 3)]
    alone = [tranches(POOL, dense, [layer])[0]["par_spread_bp"] for layer in layers]
    assert alone == pytest.approx(column(tranches(POOL, dense, layers), "par_spread_bp"), rel=2e-4)


@given(st.lists(st.tuples(st.floats(0.01, 1), st.floats(0, 1)), min_size=2, max_size=6))
def test_concave_knots_give_a_distribution(spans):
    widths, tails = np.array(spans).T
    knots, values = np.r_[0, widths.cumsum()], np.r_[0, (widths * np.sort(tails)[::-1]).cumsum()]
    strikes = np.union1d(knots, np.linspace(0, 1.1 * knots[-1], 200).round(4))
    strikes = strikes[np.isin(strikes, knots) | (np.abs(strikes[:, None] - knots).min(axis=1) > 1e-4)]
    given, places = (
        np.where(strikes < knots[1], strikes, np.interp(strikes, knots, values)),
        strikes.searchsorted(knots),
    )
    filled = interpolate_capped(strikes, given, places[1:-1], 0.0, knots[-1])
    assert filled[places] == pytest.approx(values, abs=1e-12)
    assert (np.diff(np.r_[1, np.diff(filled) / np.diff(strikes), 0]) <= 1e-9).all()


@pytest.mark.parametrize("model", [{}, {"method": "large_pool"}, {"minimum_recovery": 0}])
def test_mapped_tranches_bear_the_same_share_of_the_loss(model):
    bespoke, past = [name(0.03, 0.3, count=20, notional=2), name(0.01, count=30)], [{"recovery": 0.2, "count": 2}]

    def share(pool, detachment, correlation, trade=None):
        part, whole = tranches(pool, gaussian(correlation), [(0, detachment), (0, 1)], trade, model)
        return part["expected_loss"] / whole["expected_loss"]

    mapped = used_curve(bespoke, SKEW | {"index": {"pool": INDEX, "defaulted_names": past}}, LAYERS, model=model)
    assert mapped[1].tolist() == [0.2, 0.3, 0.42]
    for point, detachment in zip(SKEW["points"], mapped[0].tolist(), strict=True):
        wanted = share(INDEX, point["detachment"], point["correlation"], {"defaulted_names": past})
        assert share(bespoke, detachment, point["correlation"]) == pytest.approx(wanted, abs=2e-5)


def test_an_index_maps_to_itself():
    detachments, _ = used_curve(INDEX, STEEP | {"index": {"pool": INDEX}}, LAYERS)
    assert detachments == pytest.approx([0.03, 0.07, 0.15, 1], abs=1e-7)


def test_a_mapping_that_cannot_be_made_is_refused():
    bad = {"pool": [INDEX[0], name(0.01, id="a"), name(0.01, id="a")]}
    assert refusal("tranches", tranche_request(POOL, SKEW | {"index": bad})).errors[0].pointer == (
        "/model/copula/index/pool/2/id"
    )
    gone = {"pool": INDEX, "defaulted_names": [{"recovery": 0, "count": 30}]}
    assert refusal("tranches", tranche_request(POOL, SKEW | {"index": gone})).code == "mapping_failed"
