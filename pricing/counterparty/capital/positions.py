"""Each kind of trade as SA-CCR sees it. The trades have been priced already, so their terms are known to be sound."""

import math
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pricing.counterparty.capital.sa_ccr import FX_VOLATILITY, RiskPosition, option_delta
from pricing.counterparty.currencies.markets import Currencies
from pricing.counterparty.trades.exercises import exercise_times
from pricing.counterparty.trades.resolved import ResolvedTrades, ScheduledTrades, option_sign
from pricing.counterparty.trades.terms import CapFloor, CrossCurrencySwap, FxForward, FxOption, Swaption
from pricing.curves.indices import kind_of
from pricing.dates.terms import DAYS_PER_YEAR, Term, add_months, parse_term, term_time, year_fraction
from pricing.numerics import FloatArray
from pricing.rates.leg_layout import Periods
from pricing.rates.netted_flows import SAME_TIME
from pricing.rates.rate_bounds import Bound, bounds_of
from pricing.rates.swap_legs import SwapLegs
from pricing.rates.swaps import Swap

_QUOTED_FIRST = ("EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF")
"""The market's order of base currencies. Others follow in the order of the alphabet, and the yen comes last."""
_LONGEST_ADJUSTMENT = 7 / DAYS_PER_YEAR


class RateOption(NamedTuple):
    """A swaption or caplet, whose `position` lacks its delta until the shift of its currency's rates is known."""

    position: RiskPosition
    currency: int
    forward: float
    strike: float
    expiry: float
    is_call: bool


class Life(NamedTuple):
    """A trade's notional in the reporting currency, its years to maturity, and any known original ones."""

    notional: float
    years: float
    original_years: float | None


@dataclass(slots=True)
class SupervisoryView:
    """Some trades. Cash flows and settled trades are not among them, and count only in the value."""

    positions: list[RiskPosition] = field(default_factory=list)
    rate_options: list[RateOption] = field(default_factory=list)
    lives: list[Life] = field(default_factory=list)

    def __add__(self, other: "SupervisoryView") -> "SupervisoryView":
        return SupervisoryView(
            self.positions + other.positions, self.rate_options + other.rate_options, self.lives + other.lives
        )


def supervisory_view(resolved: ResolvedTrades) -> SupervisoryView:
    """Return the positions of all the trades, from the schedules on which they were priced."""
    view, currencies = SupervisoryView(), resolved.market
    currency_swaps: dict[int, tuple[float, float]] = {}
    for group in resolved.scheduled:
        legs = group.projection.legs
        match group.listed[0].trade:
            case Swap():
                _add_swaps(view, group, currencies)
            case Swaption():
                _add_swaptions(view, group, resolved)
            case CapFloor():
                _add_caps(view, group, currencies)
            case CrossCurrencySwap():
                starts, maturities = [terms.start for terms in legs.terms], _spans(legs.fixed, len(legs.terms))[2]
                for entry, start, maturity in zip(group.listed, starts, maturities.tolist(), strict=True):
                    currency_swaps[entry.number] = start, max(maturity, currency_swaps.get(entry.number, (0, 0))[1])
    for number, trade in enumerate(resolved.trades):
        if isinstance(trade, CrossCurrencySwap) and number in currency_swaps:
            _add_currency_swap(view, trade, *currency_swaps[number], currencies)
        elif isinstance(trade, FxForward | FxOption) and number not in resolved.settled:
            _add_exchange(view, trade, currencies)
    return view


def _add_swaps(view: SupervisoryView, group: ScheduledTrades, currencies: Currencies) -> None:
    """A payer is long the rate; a basis swap is long its basis if it receives the first of its two indices.

    A floor or cap on the floating rate counts as trades of its own (52.42).
    """
    legs, name = group.projection.legs, _name(currencies, group.currency)
    starts, ends, maturities, notionals = _spans(legs.fixed.joined(legs.floating), len(legs.terms))
    rows = np.array((legs.signs, notionals * currencies.spots[group.currency], starts, ends, maturities)).T.tolist()
    for place, (terms, (sign, notional, start, end, maturity)) in enumerate(zip(legs.terms, rows, strict=True)):
        position = RiskPosition("interest_rate", name, sign * notional, start, end, maturity, _bucket(legs, place, end))
        if terms.basis_rule:
            own, other = (kind_of(rule.rate_index) for rule in (terms.rule, terms.basis_rule))
            basis, amount = f"{name} {min(own, other)}/{max(own, other)}", position.amount * (-1) ** (own > other)
            position = position._replace(kind="basis", hedging_set=basis, amount=amount)
        view.positions.append(position)
        view.lives.append(_life(notional, terms.start, maturity))
        for bound in bounds_of(group.projection, place):
            _add_caplets(view, group.currency, place, bound, -bound.direction * sign, currencies)


def _add_swaptions(view: SupervisoryView, group: ScheduledTrades, resolved: ResolvedTrades) -> None:
    """The underlying is what the first exercise that is left would enter (52.42)."""
    projection, currency, legs = group.projection, group.currency, group.projection.legs
    annuities = np.where(projection.annuities > 0, projection.annuities, np.inf)
    rates = projection.float_values / annuities, projection.fixed_values / annuities
    rows = np.array((*_spans(legs.fixed.joined(legs.floating), len(legs.terms)), *rates)).T.tolist()
    for place, (start, end, maturity, notional, forward, strike) in enumerate(rows):
        swaption, dates = group.listed[place].trade, exercise_times(resolved, group.listed[place]).tolist()
        notional *= resolved.market.spots[currency]
        start, maturity = dates[0] if dates[1:] else start, maturity if swaption.settlement == "physical" else dates[-1]
        amount, name = option_sign(swaption.side) * notional, _name(resolved.market, currency)
        position = RiskPosition("interest_rate", name, amount, start, end, maturity, _bucket(legs, place, end))
        is_call = swaption.swap.side == "pay_fixed"
        view.rate_options.append(RateOption(position, currency, forward, strike, dates[-1], is_call))
        view.lives.append(Life(notional, maturity, _original_years(swaption.exercises[0], maturity)))


def _add_caps(view: SupervisoryView, group: ScheduledTrades, currencies: Currencies) -> None:
    legs, spot = group.projection.legs, currencies.spots[group.currency]
    _, _, maturities, notionals = _spans(legs.floating, len(legs.terms)).tolist()
    for place, entry in enumerate(group.listed):
        view.lives.append(_life(spot * notionals[place], legs.terms[place].start, maturities[place]))
        for bound in bounds_of(group.projection, place):
            _add_caplets(view, group.currency, place, bound, option_sign(entry.trade.side), currencies)


def _add_caplets(
    view: SupervisoryView, currency: int, place: int, bound: Bound, sign: float, currencies: Currencies
) -> None:
    """Each period of the swap at `place` is an option of its own, which expires at its start (52.43)."""
    legs, name = bound.projection.legs, _name(currencies, currency)
    periods = bound.periods
    amounts = sign * currencies.spots[currency] * periods.notional
    rows = np.array((bound.forwards, amounts, periods.start, periods.end, periods.payment)).T.tolist()
    for forward, amount, start, end, payment in rows:
        position = RiskPosition("interest_rate", name, amount, start, end, payment, _bucket(legs, place, end))
        view.rate_options.append(RateOption(position, currency, forward, bound.strike, start, bound.direction > 0))


def _add_currency_swap(
    view: SupervisoryView, trade: CrossCurrencySwap, start: float, maturity: float, currencies: Currencies
) -> None:
    """The notional counts once for each exchange of it that is still to come, and at least once (52.37)."""
    position = _fx_position(trade, (trade.receive.notional, trade.pay.notional), maturity, currencies)
    exchanges = 2 if trade.notional_exchange == "both" and start > SAME_TIME else 1
    view.positions.append(position._replace(amount=exchanges * position.amount))
    view.lives.append(_life(abs(position.amount), start, maturity))


def _add_exchange(view: SupervisoryView, trade: FxForward | FxOption, currencies: Currencies) -> None:
    term = (
        trade.maturity if isinstance(trade, FxForward) else trade.expiry if trade.delivery is None else trade.delivery
    )
    maturity, amounts = term_time(term, currencies.valuation_date), (trade.receive.amount, trade.pay.amount)
    position = _fx_position(trade, amounts, maturity, currencies)
    view.lives.append(Life(abs(position.amount), maturity, _original_years(term, maturity)))
    if isinstance(trade, FxOption):
        gain, cost = (
            side.amount * currencies.present_value(currencies.number(side.currency), maturity)
            for side in (trade.receive, trade.pay)
        )
        is_call, expiry = position.amount > 0, term_time(trade.expiry, currencies.valuation_date)
        delta = option_delta(math.log(gain / cost if is_call else cost / gain), FX_VOLATILITY, expiry, is_call)
        position = position._replace(amount=option_sign(trade.side) * delta * abs(position.amount))
    view.positions.append(position)


def _fx_position(
    trade: FxForward | FxOption | CrossCurrencySwap,
    amounts: tuple[float, float],
    maturity: float,
    currencies: Currencies,
) -> RiskPosition:
    """The notional is the foreign leg's, or the larger of two (52.35). To receive a pair's base currency is long."""
    numbers = [currencies.number(leg.implied_currency) for leg in (trade.receive, trade.pay)]
    notional = max(amount * currencies.spots[number] for amount, number in zip(amounts, numbers, strict=True) if number)
    received, paid = (_name(currencies, number) for number in numbers)
    base, quote = sorted((received, paid), key=_quoting_rank)
    return RiskPosition("fx", f"{base}/{quote}", notional if received == base else -notional, 0.0, maturity, maturity)


def _bucket(legs: SwapLegs, place: int, end: float) -> int:
    """The bucket of a period of the trade at `place`, by its `end` before that is moved off a holiday.

    The years of a dated trade are calendar years, which leap days make longer than those of curve time.
    """
    terms, one, five = legs.terms[place], 1.0, 5.0
    if terms.calendar and (today := legs.valuation_date):
        one, five = _calendar_years(today)
        unadjusted = (terms.maturity, one, five) if terms.roll_day == today.day else (terms.maturity,)
        end = next((time for time in unadjusted if abs(end - time) < _LONGEST_ADJUSTMENT), end)
    return (end >= one - SAME_TIME) + (end > five + SAME_TIME)


@lru_cache(maxsize=16)
def _calendar_years(today: date) -> tuple[float, float]:
    return year_fraction(today, add_months(today, 12)), year_fraction(today, add_months(today, 60))


def _life(notional: float, start: float, maturity: float) -> Life:
    return Life(notional, maturity, maturity - min(start, 0.0))


def _original_years(term: Term, maturity: float) -> float | None:
    """A tenor or a number is that of a trade done today, whereas a date does not say when the trade was done."""
    return None if isinstance(parse_term(term), date) else maturity


def _spans(periods: Periods, count: int) -> FloatArray:
    """Rows by swap: the first start, the last end, the last payment, and the notional averaged over time (52.37)."""

    def latest(times: FloatArray) -> FloatArray:
        found = np.full(count, -np.inf)
        np.maximum.at(found, periods.swap, times)
        return np.where(np.isinf(found), 0.0, found)

    # A period that has ended, and only awaits its payment, counts if there is no other.
    years = (periods.end - periods.start.clip(min=0)).clip(min=1e-12)
    totals = np.bincount(periods.swap, years * np.abs(periods.notional), count)
    notionals = totals / np.bincount(periods.swap, years, count).clip(min=1e-300)
    return np.array((-latest(-periods.start), latest(periods.end), latest(periods.payment), notionals))


def _name(currencies: Currencies, number: int) -> str:
    return currencies.names[number] or "reporting currency"


def _quoting_rank(name: str) -> tuple[bool, int, str]:
    return name == "JPY", _QUOTED_FIRST.index(name) if name in _QUOTED_FIRST else len(_QUOTED_FIRST), name
