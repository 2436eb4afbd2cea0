"""Trades as a booking system holds them: settled ones, ambiguous terms, and the conventions of currency swaps."""

import math

import pytest
import QuantLib as ql

from tests.counterparty.builders import TODAY, flat, swap
from tests.counterparty.mixed_builders import (
    SPOTS,
    cap,
    currency_swap,
    cva,
    exchange,
    market,
    model,
    request,
    swaption,
    values,
)
from tests.counterparty.test_trade_prices import _today, curve  # noqa: F401
from tests.rates.test_conventions import publish
from tests.support import answer, refusal, warning_codes

ENDS_TODAY = {"start": "2025-03-16", "maturity": TODAY}
SETTLED = {
    "swaps": [swap(**ENDS_TODAY), swap("6M", type="fra", start=TODAY)],
    "fx_forwards": [exchange(maturity=TODAY), exchange(maturity="2026-01-05")],
    "fx_options": [exchange(expiry=TODAY)],
    "cross_currency_swaps": [currency_swap(**ENDS_TODAY)],
    "swaptions": [{"swap": swap("5Y", start="2026-03-18"), "exercises": [TODAY], "settlement": "cash"}],
    "caps": [cap(**ENDS_TODAY)],
    "cash_flows": [{"amount": 1e5, "date": TODAY}],
}


def priced(trades, **changes):
    return {"market": market(**changes), "trades": trades, "model": model()}


def test_settled_trades_of_every_kind_change_nothing():
    options = {"settings": {"paths": 128}, "capital": {}, "contributions": True}
    live = cva({"swaps": [swap("2Y")]}, **options)
    result = cva({**SETTLED, "swaps": [*SETTLED["swaps"], swap("2Y")]}, **options)
    assert [result[key] for key in ("value", "cva", "capital")] == [live[key] for key in ("value", "cva", "capital")]
    assert "and 8 more" in result["diagnostics"]["warnings"][0]["message"]
    nothing = cva(SETTLED, risk=True, **options)
    assert (nothing["value"], nothing["cva"], nothing["capital"]["exposure_at_default"]) == (0, 0, 0)


@pytest.mark.parametrize("rate", [0.02, 0.03])
def test_a_swaption_that_expires_today_delivers_its_swap_if_that_gains(rate):
    underlying = swap(
        "5Y", rate, start="2026-03-18", currency="GBP", side="pay_fixed" if rate < 0.03 else "receive_fixed"
    )
    held, sold = values(
        {"swaps": [underlying], "swaptions": [{"swap": underlying, "exercises": [TODAY], "side": "sell"}]}
    )
    assert sold == pytest.approx(-max(held, 0))


def test_the_cva_of_a_premium_that_is_owed_to_us():
    result = cva({"cash_flows": [{"currency": "USD", "amount": 1e6, "date": 3}]})
    value = 0.9e6 * math.exp(-0.12)
    assert (result["value"], result["cva"]) == pytest.approx((value, 0.6 * value * -math.expm1(-0.06)), rel=2e-3)


@pytest.mark.parametrize(
    ("kind", "trade", "pointer"),
    [
        ("swaptions", {"swap": swap("5Y"), "exercises": ["3M"]}, "/swap/start"),
        ("swaptions", {"swap": swap("5Y", start="1Y"), "exercises": ["1Y", "18M"]}, "/exercises/1"),
        ("swaptions", {"swap": swap("5Y", start="2027-03-18"), "exercises": ["2027-03-19"]}, "/exercises/0"),
        ("swaptions", {"swap": swap("9Y", start="2024-03-18"), "exercises": ["3Y"]}, "/exercises/0"),
        ("swaptions", swaption(swap=swap(4, start=1, notional=None)), "/swap/notional"),
        ("swaps", swap(notional=None), "/notional"),
        ("caps", cap(notional=None), "/notional"),
        ("caps", cap(maturity="3Y", notional_steps=[{"term": "3M", "notional": 1e6}]), "/notional_steps"),
        ("cross_currency_swaps", currency_swap("2Y", {"float_index": "ESTR"}), "/receive/float_index"),
        (
            "cross_currency_swaps",
            currency_swap("2Y", pay={"float_index": "EURIBOR6M", "frequency": "annual"}),
            "/pay/frequency",
        ),
    ],
)
def test_ambiguous_terms_are_refused_whether_held_or_proposed(kind, trade, pointer):
    other = {"fx_forwards": [exchange(maturity=1)]}
    assert refusal("trades", priced({**other, kind: [trade]})).errors[0].pointer == f"/trades/{kind}/0{pointer}"
    proposal = request(other, proposed_trades={kind: [trade]})
    assert refusal("cva", proposal).errors[0].pointer == f"/proposed_trades/{kind}/0{pointer}"


@pytest.mark.parametrize("exercise", ["2027-02-16", "2027-03-18", "2028-02-17"])
def test_an_exercise_may_give_a_months_notice(exercise):
    assert values({"swaptions": [{"swap": swap("5Y", start="2027-03-18"), "exercises": [exercise]}]})[0] > 0


def test_only_a_proposed_swap_with_a_start_date_is_struck_at_par():
    at_par = swap("5Y", None, start="2026-06-18")
    assert refusal("cva", request({"swaps": [at_par]})).errors[0].pointer == "/netting_set/swaps/0/fixed_rate"
    assert cva({"swaps": [swap()]}, proposed_swaps=[at_par])["incremental"]["value"] == pytest.approx(0, abs=1e-6)


def quoted_at(spot, currency="USD", rate=0.04, **terms):
    return {"currencies": [{"currency": currency, "fx_spot": spot, "discount_curve": flat(rate), **terms}]}


@pytest.mark.parametrize(
    "trades",
    [
        {"fx_forwards": [exchange("XTS", 1e7, cost=2e6, maturity=1)]},
        {"fx_options": [exchange("XTS", 1e7, cost=2.2e6, expiry=1, black_volatility=0.1)]},
        {"cross_currency_swaps": [currency_swap(3, {"currency": "XTS"}, {"notional": 2e6})]},
    ],
)
def test_a_trade_shows_an_inverted_spot(trades):
    problem = refusal("trades", {"market": market(**quoted_at(5, "XTS")), "trades": trades})
    assert (problem.code, problem.errors[0].pointer) == ("inverted_fx_spot", "/market/currencies/0/fx_spot")
    for sound in quoted_at(0.2, "XTS"), quoted_at(5, "XTS", fx_spot_confirmed=True):
        assert warning_codes(answer("trades", {"market": market(**sound), "trades": trades})) == []


def test_an_old_trade_far_from_the_spot_stands_if_another_bears_the_spot_out():
    old, new = exchange(cost=1.1e7, maturity="2027-01-15"), exchange(cost=8.9e6, maturity="2026-06-15")
    assert refusal("trades", priced({"fx_forwards": [old]})).code == "inverted_fx_spot"
    assert warning_codes(answer("trades", priced({"fx_forwards": [old, new]}))) == ["suspicious_fx_rate"]


def test_an_option_at_the_money_shows_an_inverted_spot_near_one():
    option = exchange(cost=8.55e6, expiry=1, black_volatility=0.1)
    assert (
        refusal("trades", {"market": market(**quoted_at(1.17)), "trades": {"fx_options": [option]}}).code
        == "inverted_fx_spot"
    )


def test_a_yen_at_160_euros_is_refused_with_no_trade_to_show_it():
    body = {"market": market(**quoted_at(160, "JPY")), "trades": {"swaps": [swap(currency="JPY")]}}
    assert refusal("trades", body).code == "inverted_fx_spot"


@pytest.mark.parametrize("cost", [9e6, 9e6 * math.exp(-0.015 * 15), 9e6 * math.exp(-0.015 * 7)])
def test_a_long_forward_struck_at_the_spot_or_the_forward_rate_is_not_called_inverted(cost):
    for spot in (0.9, 1 / 0.9):
        trades = {"fx_forwards": [exchange(cost=cost * spot / 0.9, maturity=15)]}
        assert warning_codes(answer("trades", {"market": market(**quoted_at(spot)), "trades": trades})) == []


@pytest.mark.parametrize("start", ["2025-10-31", "2026-04-30"])
def test_a_currency_swap_on_two_overnight_indices_has_their_calendars_lags_and_month_ends(start):
    calendar, rule = ql.JointCalendar(ql.TARGET(), ql.UnitedStates(ql.UnitedStates.SOFR)), ql.ModifiedFollowing
    span = ql.DateParser.parseISO(start), ql.Date(30, 4, 2029), ql.Period("3M")
    dates = ql.Schedule(*span, calendar, rule, rule, ql.DateGeneration.Backward, True)
    expected, fixings = 0.0, {}
    for name, index, notional, lag, spread in (("USD", ql.Sofr, 1e7, 2, 0), ("EUR", ql.Estr, -9e6, 1, -0.001)):
        rate, discount = index(curve(name)), curve(name).discount
        fixings[name] = publish(rate, "overnight", 60)
        leg = ql.OvernightLeg([notional], dates, rate, spreads=[spread], paymentLag=lag, paymentCalendar=calendar)
        principal = notional * (discount(dates[len(dates) - 1]) - (discount(dates[0]) if start > TODAY else 0))
        expected += SPOTS[name] * (ql.CashFlows.npv(leg, curve(name), False) + principal)
    legs = {"float_index": "SOFR", "currency": None}, {"float_index": "ESTR", "float_spread_bp": -10}
    trades = {"cross_currency_swaps": [currency_swap("2029-04-30", *legs, start=start)]}
    body = {"market": market(**quoted_at(0.9, fixings=fixings["USD"]), fixings=fixings["EUR"]), "trades": trades}
    result = answer("trades", body)
    assert (result["value"], warning_codes(result)) == (pytest.approx(expected, abs=0.01), [])
