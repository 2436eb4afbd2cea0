"""The markets between a previous one and today's, in each of which one more thing is today's."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple, TypeVar

from pricing.book.terms import BookIndex, BookMarket, BookName
from pricing.credit.quotes import Defaulted
from pricing.dates.terms import parse_term
from pricing.errors import InputError, PricingError
from pricing.market.index.terms import IndexConstituent

_Quotes = TypeVar("_Quotes")
_END_FIELDS = {"points": "term", "deposits": "term", "swaps": "term", "fras": "start", "futures": "start"}
"""Each list of quotes, and the field whose date ends a quote's use."""
_MOST_LIKELY_FX_MOVE = 1.2
"""A spot rate that has moved by more than this, and much less once it is inverted, was sent the other way round."""


class MarketSteps(NamedTuple):
    """The market after each step that changes it. The next step, of correlation, gives today's."""

    time: BookMarket
    rates: BookMarket
    spreads: BookMarket
    defaults: BookMarket


def check_previous(previous: BookMarket, market: BookMarket) -> date:
    """Return the previous date, or refuse a market that cannot be compared with today's."""
    if market.valuation_date is None:
        raise InputError("profit and loss needs the date of both markets: send it", "market", "valuation_date")
    if previous.valuation_date is None or previous.valuation_date >= market.valuation_date:
        message = f"found {previous.valuation_date or 'none'}: send a date before {market.valuation_date}"
        raise InputError(message, "previous_market", "valuation_date")
    if previous.currency != market.currency:
        message = f"both markets need one reporting currency: send {market.currency or 'none'} here too"
        raise InputError(message, "previous_market", "currency")
    spots = {each.currency: each.fx_spot for each in market.currencies}
    for place, each in enumerate(previous.currencies):
        spot = spots.get(each.currency, each.fx_spot)
        moved, inverted = (max(ratio, 1 / ratio) for ratio in (spot / each.fx_spot, spot * each.fx_spot))
        if moved > _MOST_LIKELY_FX_MOVE and inverted**4 < moved:
            message = f"found {each.fx_spot:g} beside today's {spot:g}, so one is inverted"
            remedy = f"send both as {market.currency} for one {each.currency}"
            raise InputError(f"{message}: {remedy}", "previous_market", "currencies", place, "fx_spot")
    return previous.valuation_date


def market_steps(previous: BookMarket, market: BookMarket, today: date) -> MarketSteps:
    """Return the markets of the steps. Each has today's date, and every name that the previous market has."""
    names = {name.id: _name_as_of(name, today) for name in previous.names if isinstance(name, BookName)}
    indices = {
        index.id: replace(index, pool=[_name_as_of(name, today) for name in index.pool])
        for index in previous.indices
        if isinstance(index, BookIndex)
    }
    currencies = [
        replace(each, discount_curve=_quotes_as_of(each.discount_curve, today)) for each in previous.currencies
    ]
    time = replace(
        previous,
        valuation_date=today,
        discount_curve=_quotes_as_of(previous.discount_curve, today),
        currencies=currencies,
        names=list(names.values()),
        indices=list(indices.values()),
    )
    rates = replace(market, names=time.names, indices=time.indices)
    requoted = names | {
        name.id: name
        for name in market.names
        if isinstance(name, BookName) and not (name.id in names and _has_defaulted_since(names[name.id], name, today))
    }
    pairs = [(indices[each.id], each) for each in market.indices if isinstance(each, BookIndex) and each.id in indices]
    before_defaults = [_before_defaults(then, now, today) for then, now in pairs]
    spreads = replace(market, names=list(requoted.values()), indices=before_defaults)
    defaults = replace(market, indices=[replace(now, model=then.model) for then, now in pairs])
    return MarketSteps(time, rates, spreads, defaults)


def _before_defaults(then: BookIndex, now: BookIndex, today: date) -> BookIndex:
    """Return the index with today's quotes and curves, but its previous model and the names that it had then.

    Today's quotes no longer include a name that awaited its auction then, and has been settled since.
    """
    current = _by_label(now.pool)
    settled = {name.id for name in now.defaulted_names if name.id}
    has_defaults = (then.index_factor, len(then.defaulted_names)) != (now.index_factor, len(now.defaulted_names))
    pool = []
    for label, old in _by_label(then.pool).items():
        new = current.get(label, old)
        is_gone = label in settled or new.defaulted != old.defaulted or _has_defaulted_since(old, new, today)
        has_defaults |= is_gone
        pool.append(old if is_gone else replace(old, credit_curve=new.credit_curve))
    if not has_defaults:
        return replace(now, model=then.model)
    gone = (*settled, *(name.id for name in now.pool if name.id and name.defaulted))
    return replace(then, pool=pool, quotes=now.quotes, convention=now.convention, unquoted_claims=gone)


def _by_label(pool: Sequence[IndexConstituent]) -> dict[str | int, IndexConstituent]:
    return {name.id or place: name for place, name in enumerate(pool)}


def _has_defaulted_since(then: BookName | IndexConstituent, now: BookName | IndexConstituent, today: date) -> bool:
    """A default that was known then counts again once it has settled, whatever curve the name has been left with."""
    curve = now.credit_curve
    if not isinstance(curve, Defaulted):
        return isinstance(then.credit_curve, Defaulted)
    return not isinstance(then.credit_curve, Defaulted) or (curve.settlement_date or today) < today


def _name_as_of(name: Any, today: date) -> Any:
    return replace(name, credit_curve=_quotes_as_of(name.credit_curve, today))


def _quotes_as_of(quotes: _Quotes, today: date) -> _Quotes:
    """Return the quotes without those whose dates have come, and with a claim that has fallen due as paid today."""
    changes: dict[str, Any] = {}
    if isinstance(quotes, Defaulted) and (quotes.settlement_date or today) < today:
        changes["settlement_date"] = today
    for field, term in _END_FIELDS.items():
        points = getattr(quotes, field, ())
        live = [point for point in points if not _has_come(getattr(point, term, None), today)]
        if points and len(live) < len(points):
            changes[field] = points if field == "points" and not live else live
    return replace(quotes, **changes) if changes else quotes  # type: ignore[type-var]


def _has_come(term: Any, today: date) -> bool:
    try:
        return term is not None and isinstance(day := parse_term(term), date) and day <= today
    except PricingError:  # the curve fails when it is built
        return False
