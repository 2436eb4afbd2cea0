"""SA-CCR and the reduced BA-CVA, against Basel's worked example and the rules worked out by formula."""

import math
from datetime import date
from statistics import NormalDist

import pytest

from pricing.counterparty.capital.report import CapitalTerms, RateShift, counterparty_capital
from pricing.counterparty.collateral import Csa
from pricing.counterparty.currencies.markets import CurrencyMarket, MultiCurrencyMarket, build_currencies
from pricing.counterparty.currencies.model import CurrencyModel, MultiCurrencyModel, resolve_joint_model
from pricing.counterparty.trades.resolution import list_trades, resolve_trades
from pricing.counterparty.trades.terms import (
    CapFloor,
    CashFlow,
    CrossCurrencySwap,
    CurrencyAmount,
    CurrencyLeg,
    FxForward,
    FxOption,
    Swaption,
    Trades,
)
from pricing.curves.discount_quotes import FlatRate
from pricing.errors import InputError
from pricing.numerics import never_stop
from pricing.rates.swaps import Fixing, FloatingLeg, NotionalStep, Swap
from tests.support import answer, example, warning_codes

PHI = NormalDist().cdf


def market(rate=0.06, eur=1.0):
    foreign = [("EUR", eur, rate), ("JPY", 0.01, 0.0)]
    entries = [CurrencyMarket(currency=c, fx_spot=s, discount_curve=FlatRate(r, "annual")) for c, s, r in foreign]
    curves = {"discount_curve": FlatRate(0.04, "annual"), "valuation_date": date(2026, 3, 16)}
    return build_currencies(
        MultiCurrencyMarket(currency="USD", currencies=entries, fixings=[Fixing(date(2026, 3, 12), 0.04)], **curves)
    )


def swap(maturity, side="pay_fixed", notional=10_000, fixed_rate=0.05, **terms):
    return Swap(side=side, maturity=maturity, notional=notional, fixed_rate=fixed_rate, **terms)


def resolved(trades, value=0.0, currencies=None):
    """The trades, marked at a value that the test chooses."""
    others = [CurrencyModel(currency=c, mean_reversion=0, volatility=0.01, fx_volatility=0.1) for c in ("EUR", "JPY")]
    model, currencies = MultiCurrencyModel(mean_reversion=0, volatility=0.01, currencies=others), currencies or market()
    dynamics = resolve_joint_model(model, currencies.names, None).dynamics
    found = resolve_trades(list_trades(trades), currencies, dynamics, {}, never_stop)
    found.values[:] = 0
    found.values[0] = value
    return found


def capital(trades, value=0.0, csa=None, currencies=None, **terms):
    return counterparty_capital(CapitalTerms(**terms), resolved(trades, value, currencies), csa)[0]


def notionals(currencies=None, **lists):
    sets = capital(Trades(**lists), currencies=currencies).unmargined.hedging_sets
    return {each.name: each.effective_notional for each in sets}


def duration(start, end):
    return (math.exp(-0.05 * start) - math.exp(-0.05 * end)) / 0.05


def call_delta(forward, strike, volatility, expiry):
    return PHI((math.log(forward / strike) + volatility**2 * expiry / 2) / (volatility * math.sqrt(expiry)))


EXAMPLE = Trades(
    swaps=[swap(10), swap(4, "receive_fixed")],
    swaptions=[Swaption(swap=swap(11, "receive_fixed", 5_000, start=1, currency="EUR"), exercises=[1])],
)


def test_basels_example_of_two_swaps_and_a_swaption():
    result = capital(EXAMPLE, 60).unmargined
    assert [(each.name, round(each.effective_notional)) for each in result.hedging_sets] == [
        ("USD", 59_270),
        ("EUR", 10_083),
    ]
    assert [round(x) for x in (result.add_on, result.replacement_cost, result.exposure_at_default)] == [347, 60, 569]


def test_the_example_with_weekly_margin_and_excess_collateral():
    csa = Csa(minimum_transfer_amount=5, independent_amount=150, balance=50, call_frequency_days=7)
    result = capital(EXAMPLE, 80, csa)
    add_on = 1.5 * math.sqrt(14 / 250) * result.unmargined.add_on
    multiplier = 0.05 + 0.95 * math.exp((80 - 200) / (1.9 * add_on))
    assert result.margined.margin_period_business_days == 14
    assert result.exposure_at_default == pytest.approx(1.4 * multiplier * add_on)
    assert round(add_on) == 123


@pytest.mark.parametrize(
    ("value", "csa", "cost"),
    [
        (80, Csa(minimum_transfer_amount=1, independent_amount=10, balance=80), 0),
        (80, Csa(minimum_transfer_amount=1, balance=79.5), 1),
        (-50, Csa(independent_amount=-10), 10),
        (50, Csa(independent_amount=20, balance=60), 0),
        (50, Csa(counterparty_threshold=70, own_threshold=0, minimum_transfer_amount=5), 75),
    ],
)
def test_the_margined_replacement_cost(value, csa, cost):
    assert capital(EXAMPLE, value, csa).margined.replacement_cost == pytest.approx(cost)


def test_a_high_threshold_is_capped_and_margin_that_only_we_post_is_none():
    assert capital(EXAMPLE, 60, Csa(counterparty_threshold=1e6, own_threshold=0)).exposure_at_default == pytest.approx(
        569.47, abs=0.01
    )
    one_way = capital(EXAMPLE, -40, Csa(posted_by="own", balance=-55))
    assert (one_way.margined, one_way.unmargined.replacement_cost) == (None, 15)


@pytest.mark.parametrize(
    ("csa", "terms", "trades", "days"),
    [
        ({}, {}, 1, 10),
        ({"margin_period_days": 21}, {}, 1, 15),
        ({"margin_period_business_days": 12, "call_frequency_days": 7}, {}, 1, 16),
        ({}, {"illiquid": True}, 1, 20),
        ({}, {"illiquid": True, "disputed": True}, 1, 40),
        ({}, {}, 5001, 20),
    ],
)
def test_the_margin_period_and_its_floors(csa, terms, trades, days):
    result = capital(Trades(swaps=[swap(1)] * trades), 0, Csa(**csa), **terms)
    assert result.margined.margin_period_business_days == days


@pytest.mark.parametrize(
    ("trade", "expected"),
    [
        (swap(15, start=5), duration(5, 15)),
        (swap(0.5), duration(0, 0.5) * 0.5**0.5),
        (swap(0.01), 0.04 * 0.2),
        (swap(1, start=0.5, type="fra"), duration(0.5, 1) * 0.5**0.5),
        (swap(4, notional_steps=[NotionalStep(1, 2_000)]), 0.4 * duration(0, 4)),
        (swap("2029-03-16", start="2020-03-16"), duration(0, 1096 / 365)),
    ],
)
def test_the_times_and_notional_of_a_swap(trade, expected):
    assert notionals(swaps=[trade]) == {"USD": pytest.approx(10_000 * expected)}


@pytest.mark.parametrize(
    ("maturity", "correlation"),
    [("2027-03-15", 0.3), ("2027-03-16", 0.7), ("2031-03-16", 0.7), ("2031-03-17", 1), (5, 0.7), (5.002, 1)],
)
def test_the_buckets_count_calendar_years_to_the_unadjusted_maturity(maturity, correlation):
    short, long = swap(maturity, start=0 if isinstance(maturity, float | int) else "0D"), swap(10, "receive_fixed")
    first, second = (notionals(swaps=[trade])["USD"] for trade in (short, long))
    expected = math.sqrt(first**2 + second**2 - 2 * correlation * first * second)
    assert notionals(swaps=[short, long])["USD"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("terms", "exchanges"), [({}, 1), ({"start": 1}, 2), ({"start": 1, "notional_exchange": "final"}, 1)]
)
def test_a_notional_counts_once_for_each_exchange_that_is_left(terms, exchanges):
    legs = {"receive": CurrencyLeg(notional=400), "pay": CurrencyLeg(notional=400, currency="EUR")}
    found = notionals(cross_currency_swaps=[CrossCurrencySwap(maturity=5, **legs, **terms)])
    assert found == {"EUR/USD": pytest.approx(400 * exchanges)}


def test_a_floor_on_a_swap_counts_as_a_floor_and_a_cash_flow_only_in_the_value():
    floor = CapFloor(type="floor", strike=0.03, maturity=4, notional=10_000)
    floored = notionals(swaps=[swap(4, float_floor=0.03)], cash_flows=[CashFlow(amount=500, date=1, currency="EUR")])
    assert floored == pytest.approx(notionals(swaps=[swap(4)], caps=[floor]))


@pytest.mark.parametrize(
    ("maturity", "csa", "years", "codes"),
    [
        ("3M", Csa(), 92 / 365, []),
        ("1W", Csa(), 10 / 250, []),
        ("3M", None, 1, []),
        ("3M", Csa(call_frequency_days=7), 1, []),
        ("3M", Csa(counterparty_threshold=50, own_threshold=50), 1, []),
        ("2026-06-16", Csa(), 1, ["maturity_floored"]),
    ],
)
def test_short_trades_under_daily_margin_have_a_lower_floor_on_their_maturity(maturity, csa, years, codes):
    sides = {"receive": CurrencyAmount(amount=100), "pay": CurrencyAmount(amount=100, currency="EUR")}
    terms = CapitalTerms(sector="financial", credit_quality="not_rated")
    trades = resolved(Trades(fx_forwards=[FxForward(maturity=maturity, **sides)]))
    result, warnings = counterparty_capital(terms, trades, csa)
    assert (result.cva_capital.effective_maturity, [each.code for each in warnings]) == (pytest.approx(years), codes)


def test_a_proposed_floor_below_zero_leaves_the_held_exposure_as_it_is():
    floor = Trades(caps=[CapFloor(type="floor", strike=-0.01, maturity=2, notional=100, currency="EUR")])
    result, _ = counterparty_capital(CapitalTerms(), resolved(EXAMPLE, 60), None, resolved(floor))
    assert result.exposure_at_default == capital(EXAMPLE, 60).exposure_at_default


def test_basis_swaps_offset_each_other_alone_and_at_half_the_factor():
    def basis(notional, own, other):
        return swap(3, "pay_basis", notional, None, float_frequency=own, basis_leg=FloatingLeg(float_frequency=other))

    trades = Trades(swaps=[basis(10_000, "quarterly", "annual"), basis(4_000, "annual", "quarterly"), swap(3)])
    sets = capital(trades).unmargined.hedging_sets
    assert [(each.kind, each.name) for each in sets] == [("basis", "USD annual/quarterly"), ("interest_rate", "USD")]
    assert sets[0].add_on == pytest.approx(0.0025 * 6_000 * duration(0, 3))


def test_swaptions_by_settlement_and_exercise():
    underlying = swap(5.5, start=0.5, currency="EUR")
    european = 10_000 * duration(0.5, 5.5) * call_delta(0.06, 0.05, 0.5, 0.5)
    cash = Swaption(swap=underlying, exercises=[0.5], settlement="cash")
    assert notionals(swaptions=[cash])["EUR"] == pytest.approx(european * 0.5**0.5)
    bermudan = Swaption(swap=swap(10, currency="EUR"), exercises=[9, 1, 5], side="sell")
    expected = 10_000 * (duration(0, 10) - duration(1, 10) * call_delta(0.06, 0.05, 0.5, 9))
    assert notionals(swaptions=[bermudan], swaps=[bermudan.swap])["EUR"] == pytest.approx(expected)


def test_a_cap_is_its_caplets_and_less_a_floor_is_a_strip_of_forwards():
    terms = {"strike": 0.05, "start": 1, "maturity": 4, "notional": 100, "currency": "EUR", "float_frequency": "annual"}
    caplets = sum(100 * duration(t, t + 1) * call_delta(0.06, 0.05, 0.5, t) for t in (1, 2, 3))
    cap, floor = CapFloor(type="cap", **terms), CapFloor(type="floor", side="sell", **terms)
    assert notionals(caps=[cap])["EUR"] == pytest.approx(caplets)
    assert notionals(caps=[cap, floor])["EUR"] == pytest.approx(100 * duration(1, 4))


def test_negative_rates_are_shifted():
    trades = Trades(swaptions=[Swaption(swap=swap(3, start=1, fixed_rate=0.002, currency="EUR"), exercises=[1])])
    for shifts, shift, codes in (
        ((), 0.006, ["rate_shift_assumed"]),
        ([RateShift(currency="EUR", shift=0.02)], 0.02, []),
    ):
        result, warnings = counterparty_capital(
            CapitalTerms(rate_shifts=shifts), resolved(trades, 0, market(-0.005)), None
        )
        delta = call_delta(shift - 0.005, shift + 0.002, 0.5, 1)
        assert result.unmargined.add_on == pytest.approx(50 * duration(1, 3) * delta)
        assert [warning.code for warning in warnings] == codes


def test_fx_trades_by_pair():
    dollars, euros, yen = (
        CurrencyAmount(amount=a, currency=c) for a, c in ((120, "USD"), (100, "EUR"), (13_000, "JPY"))
    )
    forwards = [FxForward(receive=euros, pay=dollars, maturity=0.25), FxForward(receive=yen, pay=euros, maturity=2)]
    legs = {"receive": CurrencyLeg(notional=500), "pay": CurrencyLeg(notional=400, currency="EUR")}
    options = [
        FxOption(receive=dollars, pay=euros, expiry=2),
        FxOption(receive=dollars, pay=yen, expiry=1, side="sell"),
    ]
    found = notionals(
        market(eur=1.1),
        fx_forwards=forwards,
        fx_options=options,
        cross_currency_swaps=[CrossCurrencySwap(maturity="5Y", **legs)],
    )
    put = call_delta(1.1 * (1.04 / 1.06) ** 2, 1.2, 0.15, 2) - 1
    call = call_delta(100 / 1.04, 13_000 / 120, 0.15, 1)
    assert found == pytest.approx({"EUR/USD": 2 * 440 - 110 * 0.5 - 110 * put, "EUR/JPY": 130, "USD/JPY": 130 * call})


def test_cva_capital_alone_and_among_other_counterparties():
    result = capital(EXAMPLE, 60, sector="financial", credit_quality="investment_grade", other_counterparties=[300, 40])
    maturity = (10 * 10 + 10 * 4 + 5 * 11) / 25
    own = 0.05 * maturity * result.exposure_at_default * (1 - math.exp(-0.05 * maturity)) / (0.05 * maturity) / 1.4

    def reduced(*parts):
        return 0.65 * math.sqrt((0.5 * sum(parts)) ** 2 + 0.75 * sum(part**2 for part in parts))

    assert result.cva_capital.capital == pytest.approx(reduced(own, 300, 40))
    assert result.cva_capital.marginal_capital == pytest.approx(reduced(own, 300, 40) - reduced(300, 40))
    short = capital(Trades(swaps=[swap(0.5)]), sector="consumer", credit_quality="not_rated").cva_capital
    assert (short.effective_maturity, short.risk_weight) == (1, 0.085)
    assert short.capital == pytest.approx(0.65 * short.standalone)


def test_a_proposed_unwind_removes_the_exposure():
    terms, unwind = CapitalTerms(sector="other", credit_quality="high_yield"), Trades(swaps=[swap(7, "receive_fixed")])
    result, _ = counterparty_capital(terms, resolved(Trades(swaps=[swap(7)]), 90), None, resolved(unwind, -90))
    assert result.incremental.exposure_at_default == -result.exposure_at_default
    assert result.incremental.cva_capital == -result.cva_capital.capital


@pytest.mark.parametrize(
    ("terms", "path"),
    [
        ({"sector": "financial"}, ("credit_quality",)),
        ({"credit_quality": "high_yield"}, ("sector",)),
        ({"rate_shifts": [RateShift(shift=0.01, currency="GBP")]}, ("rate_shifts", 0, "currency")),
        ({"rate_shifts": [RateShift(shift=0.001, currency="EUR")]}, ("rate_shifts", 0, "shift")),
    ],
)
def test_refusals(terms, path):
    with pytest.raises(InputError) as caught:
        capital(EXAMPLE, currencies=market(-0.005), **terms)
    assert caught.value.path == ("capital", *path)


def test_the_route_reports_what_a_proposed_swap_adds():
    request = example("cva", "capital")
    before = answer("cva", request)
    request["netting_set"]["swaps"] += request.pop("proposed_swaps")
    after = answer("cva", request)["capital"]
    held, change = before["capital"], before["capital"]["incremental"]
    assert held["unmargined"]["replacement_cost"] == pytest.approx(max(before["value"], 0))
    assert held["exposure_at_default"] + change["exposure_at_default"] == pytest.approx(after["exposure_at_default"])
    assert held["cva_capital"]["capital"] + change["cva_capital"] == pytest.approx(after["cva_capital"]["capital"])
    assert warning_codes(before) == []


def test_the_route_takes_every_kind_of_trade():
    request = {**example("cva", "three-currencies"), "capital": {}}
    result = answer("cva", request)
    sets = result["capital"]["unmargined"]["hedging_sets"]
    assert {each["kind"] for each in sets} >= {"interest_rate", "fx"}
    assert result["capital"]["unmargined"]["add_on"] == pytest.approx(sum(each["add_on"] for each in sets))
