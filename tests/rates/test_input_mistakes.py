"""A likely mistake in a swap, its curves or its fixings gets a warning or a refusal."""

import pytest

from tests.counterparty.builders import TODAY, cva, cva_request, flat, swap
from tests.rates.test_forward_curves import ESTR, EURIBOR, UNNAMED, par_rates
from tests.rates.test_swap_price import price, request, zero_rates
from tests.support import answer, refusal, warning_codes

BASIS = {"side": "pay_basis", "fixed_rate": None, "basis_leg": {"float_frequency": "quarterly"}}
QUARTERLY = {"index_curves": [{"index": "quarterly", "curve": flat(0.024)}]}
NIGHTS = [{"date": f"2026-03-{day:02}", "rate": 0.02} for day in (2, 3, 4, 5, 6, 9, 10, 11, 12, 13)]


def factors(points):
    return {"type": "discount_factors", "points": [{"term": t, "discount_factor": f} for t, f in points.items()]}


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"start": "2026-06-18", "maturity": "2031-06-20"}, "short_stub"),
        ({"maturity": 5.01}, "short_stub"),
        ({"start": "2026-06-30", "maturity": "2031-06-30"}, "end_of_month"),
        ({"start": "2026-06-30", "maturity": "2031-06-30", "end_of_month": False}, None),
        ({"start": "2026-06-30", "float_frequency": "annual"}, None),
        ({"end_of_month": True}, "conventions_not_used"),
        ({"roll": "IMM", "start": "2026-06-01"}, "conventions_not_used"),
        ({"start": "2026-06-18", "spot_days": 0}, "conventions_not_used"),
        ({"maturity": 5, "float_type": "overnight", "lookback_days": 5}, "conventions_not_used"),
        ({"maturity": 5, "float_index": "SOFR"}, None),
        ({"float_index": "SOFR", "payment_lag_days": 0}, "payment_lag_overridden"),
        ({"fixed_rate": None, "start": "2026-06-18"}, "fixed_rate_assumed"),
        ({"fixed_rate": 0.5}, "suspicious_unit"),
        ({"fixed_rate_steps": [{"term": "1Y", "rate": 0.3}]}, "suspicious_unit"),
        ({"float_spread_bp": 0.0025}, "suspicious_unit"),
        ({"notional_steps": [{"term": "2028-03-20", "notional": 5e6}]}, None),
        ({"notional_steps": [{"term": "0D", "notional": 5e6}]}, "conventions_not_used"),
        ({"type": "fra", "start": "3M", "maturity": "6M", "fixed_day_count": "30/360"}, "conventions_not_used"),
        ({"type": "fra", "start": "2026-06-18", "maturity": "2027-03-18"}, None),
        (BASIS, "no_basis"),
    ],
)
def test_warnings_about_terms(terms, code):
    assert warning_codes(price({**swap("5Y"), **terms})) == [code] * bool(code)


@pytest.mark.parametrize(
    ("terms", "market", "code"),
    [
        ({"fixed_rate": None}, {"discount_curve": par_rates({"1Y": 0.05, "5Y": 0.28}, **UNNAMED)}, "suspicious_unit"),
        ({"fixed_rate": None}, {"discount_curve": zero_rates({1: 0.01, 5: 0.12})}, "suspicious_unit"),
        ({}, {"forward_curve": flat(-0.35)}, "suspicious_unit"),
        ({}, {"fixings": [{"date": TODAY, "rate": 0.25}]}, "suspicious_unit"),
        ({}, {"discount_curve": zero_rates({1: 0.02, 2: 0.02})}, "discount_curve_extrapolated"),
        ({}, {"forward_curve": zero_rates({1: 0.02, 2: 0.02})}, "discount_curve_extrapolated"),
        ({}, {"discount_curve": par_rates(ESTR, **UNNAMED, deposit_day_count="ACT/365F")}, "conventions_not_used"),
        ({"maturity": 5}, {"fixings": NIGHTS}, "fixing_not_used"),
        ({}, QUARTERLY, "curve_not_used"),
        ({"float_frequency": "quarterly"}, {**QUARTERLY, "forward_curve": flat(0.03)}, "curve_not_used"),
        (BASIS, QUARTERLY, None),
        ({"float_type": "overnight"}, {"forward_curve": flat(0.025)}, None),
    ],
)
def test_warnings_about_markets(terms, market, code):
    assert warning_codes(price({**swap("5Y"), **terms}, **market)) == [code] * bool(code)


def test_a_poor_fit_is_reported_where_it_is_priced_on():
    rates = {term: 0.025 + 0.004 * (term == 5) for term in (1, 2, 3, 4, 5, 6, 7, 10, 20, 30)}
    assert "poor_fit" in warning_codes(price(swap(5), discount_curve={**zero_rates(rates), "type": "svensson_fit"}))


@pytest.mark.parametrize("points", [{1: 0.97, 3: 0.91, 10: 74}, {50: 21}, {30: 0.3, 100: 4}])
def test_a_discount_factor_in_per_cent_is_refused_at_any_term(points):
    error = refusal("swaps", request(swap(5), discount_curve=factors(points))).errors[0]
    assert error.pointer == f"/market/discount_curve/points/{len(points) - 1}/discount_factor"


def test_negative_rates_still_give_factors_above_1():
    assert warning_codes(price(swap(5, 0), discount_curve=factors({1: 1.008, 50: 1.5}))) == []


@pytest.mark.parametrize(
    ("terms", "pointer"),
    [
        ({"float_index": "EURIBOR6M", "float_frequency": "quarterly"}, "float_frequency"),
        ({"float_index": "EURIBOR6M", "float_type": "overnight"}, "float_type"),
        ({"float_index": "SONIA", "float_day_count": "ACT/360"}, "float_day_count"),
        ({"float_index": "SOFR", "currency": "EUR"}, "float_index"),
        ({"float_index": "SOFR", "fixing_days": 2}, "fixing_days"),
        ({"float_index": "SOFR", "observation_shift": True}, "lookback_days"),
        ({"lockout_days": 2}, "lockout_days"),
        ({"end_of_month": True, "roll": "IMM"}, "end_of_month"),
        ({"fixed_rate": None, "fixed_rate_steps": [{"term": "1Y", "rate": 0.03}]}, "fixed_rate"),
        ({"fixed_rate_steps": [{"term": "5Y", "rate": 0.03}]}, "fixed_rate_steps/0/term"),
        ({"type": "fra", "float_index": "SOFR", "start": "3M"}, "float_index"),
        ({"type": "fra", "start": TODAY, "maturity": "6M"}, "start"),
        ({"type": "fra", "start": "3M", "maturity": "9M", "float_index": "EURIBOR6M"}, "maturity"),
        ({"type": "fra", "start": "3M", "maturity": "6M", "float_frequency": "quarterly"}, "maturity"),
        ({"type": "fra", "start": "3M", "maturity": "9M"}, "maturity"),
        ({"float_type": "overnight", "calendar": "UK"}, "float_index"),
        ({"notional_steps": [{"term": "1Y", "notional": 0.5}]}, "notional_steps"),
        ({"notional": None, "notional_steps": [{"term": "1Y", "notional": 5e6}]}, "notional"),
        ({"notional_steps": [{"term": "2028-03-21", "notional": 5e6}]}, "notional_steps"),
        ({"notional_steps": [{"term": "18M", "notional": 5e6}]}, "notional_steps"),
        ({"fixed_rate_steps": [{"term": "18M", "rate": 0.03}]}, "fixed_rate_steps"),
        ({"averaged": True}, "averaged"),
        ({"float_floor": 0}, "normal_volatility"),
        ({"float_floor": 0.03, "float_cap": 0.02}, "float_cap"),
        ({"float_floor": 0, "fixed_rate": None}, "fixed_rate"),
        ({"normal_volatility": 0.01}, "normal_volatility"),
        ({"float_floor": 0, "normal_volatility": 0.01, "black_volatility": 0.2}, "black_volatility"),
        ({"float_floor": 0, "normal_volatility": 0.01, "shift": 0.02}, "shift"),
        ({"float_floor": -0.01, "black_volatility": 0.2}, "shift"),
        ({"side": "pay_basis"}, "side"),
        ({**BASIS, "side": "pay_fixed"}, "side"),
        ({**BASIS, "fixed_rate": 0.01}, "fixed_rate"),
        ({**BASIS, "float_index": "SOFR", "basis_leg": {"float_index": "ESTR"}}, "basis_leg/float_index"),
    ],
)
def test_contradictory_terms_are_refused(terms, pointer):
    assert refusal("swaps", request({**swap("5Y"), **terms})).errors[0].pointer == f"/trade/{pointer}"


@pytest.mark.parametrize(
    ("terms", "market", "field"),
    [
        ({"float_type": "overnight"}, {"forward_curve": flat(0.03)}, "forward_curve"),
        ({"float_index": "EURIBOR3M"}, {"forward_curve": par_rates(EURIBOR, index="EURIBOR6M")}, "index_curves"),
        ({"float_index": "EURIBOR6M"}, {"discount_curve": par_rates(ESTR, index="ESTR")}, "index_curves"),
        ({"float_index": "EURIBOR6M"}, QUARTERLY, "index_curves"),
        ({"float_index": "SOFR"}, {"discount_curve": par_rates(ESTR, index="ESTR")}, "discount_curve"),
        (
            {"float_type": "overnight", "currency": "USD"},
            {"discount_curve": par_rates(ESTR, index="ESTR")},
            "discount_curve",
        ),
        (BASIS, {"forward_curve": flat(0.03)}, "index_curves"),
    ],
)
def test_a_leg_is_not_forecast_on_the_curve_of_another_index_or_currency(terms, market, field):
    problem = refusal("swaps", request({**swap("5Y"), **terms}, **market))
    assert (problem.code, problem.errors[0].pointer) == ("index_mismatch", f"/market/{field}")


def test_every_missing_fixing_is_listed_with_its_index():
    trade = {
        **swap("5Y", start="2026-03-11"),
        **BASIS,
        "float_index": "ESTR",
        "basis_leg": {"float_index": "EURIBOR3M"},
    }
    problem = refusal("swaps", request(trade, fixings=[{"date": "2026-03-12", "rate": 0.02, "index": "ESTR"}]))
    assert problem.code == "missing_fixing"
    assert "ESTR fixing of 2026-03-11, 2026-03-13;" in problem.detail
    assert "EURIBOR3M fixing of 2026-03-09:" in problem.detail
    assert '"index": "ESTR"' in problem.detail


@pytest.mark.parametrize("term_start", ["2026-03-06", "2026-03-04"])
def test_unlabelled_fixings_that_serve_two_indices(term_start):
    swaps = [swap("2Y", start="2026-03-05", float_type="overnight"), swap("2Y", start=term_start)]
    assert refusal("cva", cva_request(swaps, market={"fixings": NIGHTS})).code == "fixing_shared"
    proposal = cva_request(swaps[:1], market={"fixings": NIGHTS}, proposed_swaps=swaps[1:])
    assert refusal("cva", proposal).code == "fixing_shared"
    labelled = [{**night, "index": index} for night in NIGHTS for index in ("ESTR", "EURIBOR6M")]
    assert warning_codes(cva(swaps, market={"fixings": labelled})) == []


@pytest.mark.parametrize(
    ("volatility", "reversion", "codes"),
    [
        (0.008, 0.03, []),
        (0.0005, 0.03, ["suspicious_unit"]),
        (0.08, 0.03, ["suspicious_unit"]),
        (0.008, 1, ["suspicious_unit"]),
    ],
)
def test_a_swaption_on_a_named_index_and_its_units(volatility, reversion, codes):
    quote = {"expiry": "1Y", "tenor": "5Y", "normal_volatility": volatility, "float_index": "SONIA"}
    market = {"valuation_date": TODAY, "discount_curve": flat(0.025)}
    result = answer("calibrate", {"market": market, "model": {"mean_reversion": reversion}, "swaptions": [quote]})
    underlying = price(swap("5Y", None, start="2027-03-16", float_index="SONIA"))
    assert result["swaptions"][0]["forward_rate"] == pytest.approx(underlying["par_rate"], abs=1e-14)
    assert warning_codes(result) == codes
