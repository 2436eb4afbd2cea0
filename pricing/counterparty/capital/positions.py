"""Each kind of trade as SA-CCR sees it. The trades have been priced already, so their terms are known to be sound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pricing.counterparty.capital.sa_ccr import FX_VOLATILITY, RiskPosition, option_delta
from pricing.counterparty.currencies.markets import Currencies
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades, option_sign
from pricing.counterparty.trades.swaptions import exercise_times
from pricing.counterparty.trades.terms import (
    CapFloor,
    CrossCurrencySwap,
    FxForward,
    FxOption,
    Swaption,
)
from pricing.curves.indices import kind_of
from pricing.dates.terms import term_time
from pricing.numerics import FloatArray
from pricing.rates.projection import Projection
from pricing.rates.swap_legs import Periods, SwapLegs
from pricing.rates.swaps import Swap

_QUOTED_FIRST = ("EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF")
"""The market's order of base currencies. Others follow in the order of the alphabet, and the yen comes last."""


class RateOption(NamedTuple):
    """A swaption or caplet, whose `position` lacks its delta until the shift of its currency's rates is known."""

    position: RiskPosition
    currency: int
    forward: float
    strike: float
    expiry: float
    is_call: bool


@dataclass(slots=True)
class SupervisoryView:
    """`lives` has each trade's notional in the reporting currency and its maturity in years."""

    positions: list[RiskPosition] = field(default_factory=list)
    rate_options: list[RateOption] = field(default_factory=list)
    lives: list[tuple[float, float]] = field(default_factory=list)

    def __add__(self, other: "SupervisoryView") -> "SupervisoryView":
        return SupervisoryView(
            self.positions + other.positions, self.rate_options + other.rate_options, self.lives + other.lives
        )


def supervisory_view(resolved: ResolvedTrades) -> SupervisoryView:
    """Return the positions of all the trades, from the schedules on which they were priced."""
    view, currencies = SupervisoryView(), resolved.market
    exchange_ends: dict[int, float] = {}
    for listed, currency, projection in resolved.scheduled:
        match listed[0].trade:
            case Swap():
                _add_swaps(view, projection.legs, currency, currencies)
            case Swaption():
                _add_swaptions(view, listed, projection, currency, currencies)
            case CapFloor():
                _add_caps(view, [entry.trade for entry in listed], projection, currency, currencies)
            case CrossCurrencySwap():
                maturities = _spans(projection.legs.fixed, len(listed))[2].tolist()
                exchange_ends.update(zip((entry.number for entry in listed), maturities, strict=True))
    for number, trade in enumerate(resolved.trades):
        if isinstance(trade, CrossCurrencySwap):
            _add_fx(view, trade, (trade.receive.notional, trade.pay.notional), exchange_ends[number], currencies)
        elif isinstance(trade, FxForward | FxOption):
            end = term_time(trade.expiry if isinstance(trade, FxOption) else trade.maturity, currencies.valuation_date)
            _add_fx(view, trade, (trade.receive.amount, trade.pay.amount), end, currencies)
    return view


def _add_swaps(view: SupervisoryView, legs: SwapLegs, currency: int, currencies: Currencies) -> None:
    """A payer is long the rate; a basis swap is long its basis if it receives the first of its two indices."""
    starts, ends, maturities, notionals = _spans(_all_periods(legs), len(legs.terms))
    rows = np.array((legs.signs, notionals * currencies.spots[currency], starts, ends, maturities)).T.tolist()
    for terms, (sign, notional, start, end, maturity) in zip(legs.terms, rows, strict=True):
        position = RiskPosition("interest_rate", _name(currencies, currency), sign * notional, start, end, maturity)
        if terms.basis_rule:
            own, other = (kind_of(rule.rate_index) for rule in (terms.rule, terms.basis_rule))
            name = f"{position.hedging_set} {min(own, other)}/{max(own, other)}"
            position = position._replace(kind="basis", hedging_set=name, amount=position.amount * (-1) ** (own > other))
        view.positions.append(position)
        view.lives.append((notional, maturity))


def _add_swaptions(
    view: SupervisoryView,
    entries: Sequence[Listed[Swaption]],
    projection: Projection,
    currency: int,
    currencies: Currencies,
) -> None:
    """The underlying is what the first exercise that is left would enter (52.42)."""
    legs, swaptions = projection.legs, [entry.trade for entry in entries]
    pairs = zip(entries, legs.terms, strict=True)
    exercises = [sorted(exercise_times(entry, terms.calendar, legs.valuation_date)) for entry, terms in pairs]
    annuities = np.where(projection.annuities > 0, projection.annuities, np.inf)
    rates = projection.float_values / annuities, projection.fixed_values / annuities
    rows = np.array((*_spans(_all_periods(legs), len(swaptions)), *rates)).T.tolist()
    for swaption, dates, (start, end, maturity, notional, forward, strike) in zip(
        swaptions, exercises, rows, strict=True
    ):
        notional *= currencies.spots[currency]
        start, maturity = dates[0] if dates[1:] else start, dates[-1] if swaption.settlement == "cash" else maturity
        amount = option_sign(swaption.side) * notional
        position = RiskPosition("interest_rate", _name(currencies, currency), amount, start, end, maturity)
        is_call = swaption.swap.side == "pay_fixed"
        view.rate_options.append(RateOption(position, currency, forward, strike, dates[-1], is_call))
        view.lives.append((notional, maturity))


def _add_caps(
    view: SupervisoryView, caps: Sequence[CapFloor], projection: Projection, currency: int, currencies: Currencies
) -> None:
    """Each period is an option of its own, which expires at its start (52.43)."""
    periods, spot, name = projection.legs.floating, currencies.spots[currency], _name(currencies, currency)
    forwards = (projection.growth - 1) / np.where(periods.accrual > 0, periods.accrual, np.inf)
    rows = np.array((forwards, periods.start, periods.end, periods.payment, spot * periods.notional)).T.tolist()
    for number, (forward, start, end, payment, notional) in zip(periods.swap.tolist(), rows, strict=True):
        cap = caps[number]
        position = RiskPosition("interest_rate", name, option_sign(cap.side) * notional, start, end, payment)
        view.rate_options.append(RateOption(position, currency, forward, cap.strike, start, cap.type == "cap"))
    _, _, maturities, notionals = _spans(periods, len(caps))
    view.lives += zip((spot * notionals).tolist(), maturities.tolist(), strict=True)


def _add_fx(
    view: SupervisoryView,
    trade: FxForward | FxOption | CrossCurrencySwap,
    amounts: tuple[float, float],
    maturity: float,
    currencies: Currencies,
) -> None:
    """The notional is the foreign leg's, or the larger of two (52.35). To receive a pair's base currency is long."""
    numbers = [currencies.number(leg.currency) for leg in (trade.receive, trade.pay)]
    notional = max(amount * currencies.spots[number] for amount, number in zip(amounts, numbers, strict=True) if number)
    received, paid = (_name(currencies, number) for number in numbers)
    base, quote = sorted((received, paid), key=_quoting_rank)
    delta = 1.0 if received == base else -1.0
    if isinstance(trade, FxOption):
        gain, cost = (a * currencies.present_value(n, maturity) for a, n in zip(amounts, numbers, strict=True))
        delta = option_sign(trade.side) * option_delta(
            delta * math.log(gain / cost), FX_VOLATILITY, maturity, delta > 0
        )
    view.positions.append(RiskPosition("fx", f"{base}/{quote}", delta * notional, 0.0, maturity, maturity))
    view.lives.append((notional, maturity))


def _all_periods(legs: SwapLegs) -> Periods:
    return Periods._make(map(np.concatenate, zip(legs.fixed, legs.floating, strict=True)))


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
