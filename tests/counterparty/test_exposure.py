"""Exposure by quadrature, against swaption prices, integration over the fixings, and brute force."""

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import norm

from tests.counterparty import brute_force
from tests.counterparty.builders import (
    AT_ONCE,
    HAZARD,
    RATE,
    RECOVERY,
    SCATTERED,
    SCATTERED_MARKET,
    cva,
    cva_request,
    flat,
    hazard,
    opposite,
    swap,
)
from tests.support import answer, warning_codes


def jamshidian(option, expiry, maturity, strike, a, sigma):
    """QuantLib's Hull-White price of an option on an annual swap; years are 365 days."""
    today, basis, calendar = ql.Date(16, 3, 2026), ql.Actual365Fixed(), ql.NullCalendar()
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, basis))
    schedule = ql.Schedule([today + 365 * year for year in range(expiry, maturity + 1)])
    index = ql.IborIndex("annual", ql.Period("1Y"), 0, ql.EURCurrency(), calendar, ql.Unadjusted, False, basis, curve)
    underlying = ql.VanillaSwap(option, 1e7, schedule, strike, basis, schedule, index, 0.0, basis)
    swaption = ql.Swaption(underlying, ql.EuropeanExercise(today + 365 * expiry))
    swaption.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, a, sigma)))
    return swaption.NPV()


@pytest.mark.parametrize(
    ("maturity", "strike", "a", "sigma"),
    [(10, 0.025, 0.02, 0.008), (50, 0.03, 0.001, 0.012), (6, 0.04, 0.9, 0.05), (10, 0.075, 0.05, 0.006)],
)
def test_discounted_exposure_on_a_payment_date_is_a_swaption(maturity, strike, a, sigma):
    expiries = [maturity // 3, maturity // 2, maturity - 1]
    model = {"mean_reversion": a, "volatility": sigma, "grid": expiries}
    profile = cva([swap(maturity, strike, "pay_fixed")], model=model)["profile"]
    for field, option in (("discounted_ee", ql.Swap.Payer), ("discounted_ene", ql.Swap.Receiver)):
        prices = [jamshidian(option, expiry, maturity, strike, a, sigma) for expiry in expiries]
        assert profile[field] == pytest.approx(prices, rel=1e-4, abs=1e-4)
    assert profile["ee"] == pytest.approx(profile["discounted_ee"] * np.exp(RATE * np.array(expiries)))


def lgm(a, sigma):
    """H and ζ."""
    return (lambda t: -np.expm1(-a * t) / a), (lambda t: sigma**2 * np.expm1(2 * a * t) / (2 * a))


@pytest.mark.parametrize(("strike", "a", "sigma"), [(0.025, 0.02, 0.008), (0.07, 0.02, 0.008), (0.2, -0.2, 0.03)])
def test_a_running_coupon_keeps_its_fixing_so_one_period_is_a_caplet(strike, a, sigma):
    h, zeta = lgm(a, sigma)

    def black(t):
        deviation = (h(2) - h(1)) * np.sqrt(zeta(min(t, 1)))
        upper = (RATE - np.log1p(strike)) / deviation + deviation / 2
        return np.exp(-RATE) * norm.cdf(upper) - (1 + strike) * np.exp(-2 * RATE) * norm.cdf(upper - deviation)

    trade = swap(2, strike, "pay_fixed", 1, start=1, float_frequency="annual")
    result = cva([trade], model={"mean_reversion": a, "volatility": sigma, "grid": [0.9, 1.3, 1.99]})
    exact = (1 - RECOVERY) * quad(lambda t: black(t) * HAZARD * np.exp(-HAZARD * t), 0, 2, points=[1], epsabs=0)[0]
    assert result["profile"]["discounted_ee"] == pytest.approx([black(t) for t in (0.9, 1.3, 1.99)], rel=2e-4, abs=0)
    assert abs(result["cva"] - exact) < result["diagnostics"]["error_estimate"] < 2e-3 * exact


@pytest.mark.parametrize(
    ("a", "sigma", "strike", "tolerance"),
    [(0.03, 0.01, 0.025, 1e-4), (0.5, 0.05, 0.025, 5e-4), (0.03, 0.01, 0.045, 2e-3)],
)
def test_offsetting_coupons_match_integration_over_both_fixings(a, sigma, strike, tolerance):
    """The hardest case for matching three moments: annual coupons that nearly cancel, the last far in the tail."""
    h, zeta = lgm(a, sigma)
    first, second, now = 1.0, 1.4, 1.8

    def bond(t, maturity, z):
        return np.exp(-RATE * (maturity - t) - (h(maturity) - h(t)) * z - (h(maturity) ** 2 - h(t) ** 2) * zeta(t) / 2)

    points, weights = np.polynomial.hermite_e.hermegauss(24)
    fine = np.linspace(-9, 9, 3001)
    z1 = np.sqrt(zeta(first)) * points[:, None, None]
    z2 = z1 + np.sqrt(zeta(second) - zeta(first)) * fine[:, None]
    z = z2 + np.sqrt(zeta(now) - zeta(second)) * points
    value = (1 / bond(first, 2, z1) - 1 - strike) * bond(now, 2, z) - (1 / bond(second, 2.4, z2) - 1.025) * bond(
        now, 2.4, z
    )
    deflated = np.maximum(value, 0) * np.exp(-RATE * now - h(now) * z - h(now) ** 2 * zeta(now) / 2)
    exact = np.einsum("ijk,i,j,k", deflated, weights, norm.pdf(fine) * 0.006, weights) / (2 * np.pi)

    terms = {"notional": 1, "float_frequency": "annual"}
    swaps = [swap(2, strike, "pay_fixed", start=first, **terms), swap(2.4, 0.025, start=second, **terms)]
    profile = cva(swaps, model={"mean_reversion": a, "volatility": sigma, "grid": [now]})["profile"]
    assert profile["discounted_ee"][0] == pytest.approx(exact, rel=tolerance)


@pytest.mark.parametrize(("a", "sigma"), [(0.03, 0.01), (0.8, 0.04)])
def test_a_mixed_book_matches_hull_white_under_the_bank_account_measure(a, sigma):
    days = [100, 200, 400, 500]
    model = {"type": "hull_white", "mean_reversion": a, "volatility": sigma, "grid": [f"{day}D" for day in days]}
    request = cva_request(SCATTERED, market=SCATTERED_MARKET, model=model)
    result = answer("cva", request)
    their_cva, their_dva, exposures, discounts = brute_force.simulate(request)
    assert (result["cva"], result["dva"]) == pytest.approx((their_cva, their_dva), rel=0.004)
    discounted = (np.maximum(exposures, 0) * discounts).mean(axis=1)
    assert result["profile"]["discounted_ee"] == pytest.approx(discounted[days], abs=0.005 * discounted.max())
    for day, pfe in zip(days, result["profile"]["pfe"], strict=True):
        beyond = np.average(exposures[day] > pfe, weights=discounts[day])
        assert beyond == pytest.approx(0.05, abs=0.005) if pfe else beyond < 0.05


def test_pfe_is_the_value_at_the_quantile_of_the_state():
    h, zeta = lgm(0.02, 0.008)
    z, maturities = np.sqrt(zeta(4)) * norm.ppf(0.99) - h(4) * zeta(4), np.arange(5, 11)
    bonds = np.exp(
        -RATE * (maturities - 4) - (h(maturities) - h(4)) * z - (h(maturities) ** 2 - h(4) ** 2) * zeta(4) / 2
    )
    result = cva([swap(10, 0.03, "pay_fixed", 1)], model={"grid": [4], "pfe_confidence": 0.99})
    assert result["profile"]["pfe"][0] == pytest.approx(1 - bonds[-1] - 0.03 * bonds.sum(), rel=1e-5)


@pytest.mark.parametrize("hazard_rate", [0.02, 3, 500, 1e12])
def test_with_no_volatility_exposure_is_the_forward_value(hazard_rate):
    result = cva(
        [swap(2, 0.05, float_frequency="annual")], market={"counterparty": hazard(hazard_rate)}, model={"volatility": 0}
    )
    flows = 1e7 * (0.05 - np.expm1(RATE)) * np.exp(-RATE * np.array([1, 2]))
    assert result["cva"] == pytest.approx((1 - RECOVERY) * flows @ -np.expm1(-hazard_rate * np.array([1, 2])), rel=1e-9)
    assert result["dva"] == 0
    assert result["peak_pfe"] == pytest.approx(flows.sum() * np.exp(RATE), rel=1e-6)


def test_a_distressed_counterparty_sees_the_first_days_of_exposure():
    trade, speed = swap(10, None), 200.0
    result = cva([trade], market={"counterparty": hazard(speed)}, model={"grid": [1e-4]})
    per_root_year = result["profile"]["discounted_ee"][0] / 1e-2
    assert result["cva"] == pytest.approx((1 - RECOVERY) * per_root_year * np.sqrt(np.pi / speed) / 2, rel=1e-3)


def test_averages_and_funding_are_integrals_of_the_daily_profile():
    market = {"funding": {"borrowing_spread_bp": 80, "lending_spread_bp": 30}}
    result = cva(market=market, model={"grid": list((np.arange(1200) + 0.5) / 400)})
    profile = {name: np.array(values) for name, values in result["profile"].items()}
    survival = np.exp(-0.03 * profile["time"])
    assert result["epe"] == pytest.approx(profile["ee"].mean(), rel=1e-4)
    assert result["effective_epe"] == pytest.approx(np.maximum.accumulate(profile["ee"][:400]).mean(), rel=1e-3)
    assert result["funding"]["cost"] == pytest.approx(0.008 * survival @ profile["discounted_ee"] / 400, rel=1e-4)
    assert result["funding"]["benefit"] == pytest.approx(0.003 * survival @ profile["discounted_ene"] / 400, rel=1e-4)
    assert result["bilateral"]["cva"] == pytest.approx(0.012 * survival @ profile["discounted_ee"] / 400, rel=1e-4)
    assert result["adjusted_value"] == result["value"] - result["bilateral"]["cva"] + result["bilateral"]["dva"]
    annuity = 1e7 * np.exp(-(RATE + HAZARD) * np.arange(1, 4)).sum()
    assert result["running_spread_bp"] == pytest.approx(1e4 * result["cva"] / annuity)


def test_piecewise_volatility_acts_through_the_variance_that_it_builds_up():
    points = [{"term": 5, "volatility": 0.012}, {"term": 2, "volatility": 0.004}]
    _, unit = lgm(0.02, 1.0)
    level = brentq(lambda s: s**2 * unit(4) - 0.004**2 * unit(2) - 0.012**2 * (unit(4) - unit(2)), 0, 1, xtol=1e-15)
    stepped = cva([swap(10)], model={"volatility": None, "volatilities": points, "grid": [4]})
    assert stepped["profile"]["ee"] == pytest.approx(
        cva([swap(10)], model={"volatility": level, "grid": [4]})["profile"]["ee"]
    )


def test_a_dense_book_of_one_sign_is_the_sum_of_its_swaps():
    """So deep in the money that exposure is linear; there are enough dates for stand-in bonds to be used."""
    swaps = [swap(f"{700 + 11 * i}D", 0.5, float_frequency="monthly", fixed_frequency="monthly") for i in range(30)]
    assert cva(swaps)["cva"] == pytest.approx(sum(cva([trade])["cva"] for trade in swaps), rel=1e-6)


def test_rounding_thousands_of_idealised_times_to_days_hardly_moves_the_cva():
    terms = {"float_frequency": "monthly", "fixed_frequency": "monthly"}
    swaps = [swap(1 + i * 0.01237, 0.025, "pay_fixed" if i % 3 else "receive_fixed", **terms) for i in range(140)]
    extra = [swap(70.001, notional=1e-3, **terms)]
    exact, rounded = cva(swaps), cva(swaps + extra)
    assert (warning_codes(exact), warning_codes(rounded)) == (["short_stub"], ["short_stub", "times_rounded_to_days"])
    assert rounded["cva"] == pytest.approx(exact["cva"], rel=5e-4)


def test_swapping_the_parties_exchanges_cva_and_dva():
    csa = {"counterparty_threshold": 4e4, "own_threshold": 9e4, "independent_amount": 1e4, **AT_ONCE}
    mirrored = {"counterparty_threshold": 9e4, "own_threshold": 4e4, "independent_amount": -1e4, **AT_ONCE}
    ours = cva(SCATTERED, csa, {**SCATTERED_MARKET, "counterparty": hazard(0.05, 0.3), "own": hazard(0.01)})
    market = {**SCATTERED_MARKET, "counterparty": hazard(0.01), "own": hazard(0.05, 0.3)}
    theirs = cva([opposite(trade) for trade in SCATTERED], mirrored, market)
    for one, other in ((ours, theirs), (ours["uncollateralised"], theirs["uncollateralised"])):
        assert (one["cva"], one["dva"]) == pytest.approx((other["dva"], other["cva"]), rel=1e-6)
        assert one["bilateral"]["cva"] == pytest.approx(other["bilateral"]["dva"], rel=1e-6)
    assert ours["adjusted_value"] == pytest.approx(-theirs["adjusted_value"], rel=1e-6)


@pytest.mark.parametrize("csa", [None, {"minimum_transfer_amount": 2e4, "margin_period_days": 10}])
def test_order_grid_and_model_name_change_nothing(csa):
    base = cva(SCATTERED, csa, SCATTERED_MARKET)["cva"]
    assert cva(SCATTERED[::-1], csa, SCATTERED_MARKET)["cva"] == pytest.approx(base, rel=1e-10)
    assert cva(SCATTERED, csa, SCATTERED_MARKET, {"grid": "5Y", "type": "hull_white"})["cva"] == base


@pytest.mark.parametrize("csa", [None, {"margin_period_days": 10}])
def test_mean_reversion_of_zero_is_the_limit(csa):
    zero, tiny = (cva(csa=csa, model={"mean_reversion": a})["cva"] for a in (0, 1e-9))
    assert zero == pytest.approx(tiny, rel=1e-7)


@pytest.mark.parametrize("csa", [None, {"rounding": 1e4, "margin_period_days": 10}])
def test_offsetting_swaps_have_no_exposure(csa):
    result = cva([*SCATTERED, *map(opposite, SCATTERED)], csa, SCATTERED_MARKET, contributions=True)
    assert (result["cva"], result["dva"], result["peak_pfe"]) == pytest.approx((0, 0, 0), abs=1e-8)


def test_the_grid_is_a_step_or_a_list():
    assert cva(model={"grid": "1Y"}, market={"valuation_date": None})["profile"]["time"] == [0, 1, 2, 3]
    assert cva(model={"grid": 2})["profile"]["time"] == [0, 2, 3]
    profile = cva(model={"grid": ["2027-03-16", 0, "9Y"]}, market={"discount_curve": flat(0.01)})["profile"]
    assert profile["time"][:2] == [1, 0]
    assert profile["ee"][2] == 0
