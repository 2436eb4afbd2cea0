"""Explains a book's profit since a previous market, by revaluing it as one thing after another becomes today's."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from datetime import date
from itertools import compress
from typing import Any

import numpy as np

from pricing.book.curves import BookCurves
from pricing.book.market_steps import market_steps
from pricing.book.positions import Positions, value_positions
from pricing.book.results import BookPnl
from pricing.book.terms import BookBond, BookMarket, BookName, BookOption
from pricing.book.valued import ValuedPositions
from pricing.credit.quotes import Defaulted
from pricing.dates.terms import parse_term
from pricing.errors import InputError, Located
from pricing.numerics import FloatArray

PARTS = BookPnl.__slots__
_Valued = Mapping[str, ValuedPositions]


def explain_pnl(
    positions: Positions,
    today: _Valued,
    markets: tuple[BookMarket, BookMarket],
    earlier: BookCurves,
    by_trade: Set[str],
) -> dict[str, FloatArray]:
    """Return for each list a row for each of `PARTS`, given the previous market and today's, and the former's curves.

    A position that cannot be valued in every step joins the faults of `today`.
    """
    curves = today["trades"].curves
    for valued in today.values():
        _require_comparable(valued, earlier)
    assert curves.valuation_date
    steps = market_steps(*markets, curves.valuation_date)

    def value(positions: Positions, market: BookMarket, when: str) -> _Valued:
        with Located("previous_market"):
            built = BookCurves(market, curves.since, curves.checkpoint, curves)
        return _report_faults(value_positions(positions, built, by_trade), today, when)

    old_volatilities = [_with_previous_volatility(option) for option in positions["options"]]
    old_bonds = _with_shifts(positions["bonds"], today, previous=True)
    then = {**positions, "options": old_volatilities, "bonds": old_bonds}
    start = _report_faults(value_positions(then, earlier, by_trade), today, "in previous_market")
    held = {**then, "bonds": _with_shifts(old_bonds, start, previous=False)}
    after_time = value(held, steps.time, "with previous_market's quotes on today's date")
    after_rates = value(held, steps.rates, "with previous_market's credit quotes on today's rates")
    gone = _defaulted_ids(markets[1]) - _defaulted_ids(markets[0])
    pairs = zip(held["bonds"], positions["bonds"], strict=True)
    bonds = [old if isinstance(new, BookBond) and new.name in gone else new for old, new in pairs]
    after_spreads = value({**held, "bonds": bonds}, steps.spreads, "with today's quotes, before the new defaults")
    with_models = {"options": old_volatilities, "tranches": positions["tranches"], "baskets": positions["baskets"]}
    after_defaults = {**today, **value(with_models, steps.defaults, "with previous_market's models and volatilities")}

    parts = {}
    for field, valued in today.items():
        cash = valued.cash_since(start[field])
        values = [each[field].today for each in (start, after_time, after_rates, after_spreads, after_defaults, today)]
        time, rates, spreads, defaults, last = np.diff(values, axis=0)
        models = (0 * last, last) if field == "options" else (last, 0 * last)
        previous_spots, spots = start[field].fx_spots, valued.fx_spots
        own = np.array((time, cash, rates, spreads, defaults, *models)) * previous_spots
        total = valued.today * spots + (cash - values[0]) * previous_spots
        parts[field] = np.vstack((own, valued.today * (spots - previous_spots), total)) + 0.0
    return parts


def _require_comparable(valued: ValuedPositions, earlier: BookCurves) -> None:
    """Set aside positions whose terms would move with the valuation date, and those whose currency has changed."""
    rows, faults, curves = valued.positions, valued.faults, valued.curves
    for field in ("maturity", "start", "expiry"):  # bonds check their own maturity
        terms = rows.by_field.get(field) or [None] * faults.sound.size
        sent = set(compress(terms, faults.sound.tolist()))
        moving = {term for term in sent if term is not None and not isinstance(parse_term(term), date)}
        message = "a tenor or a number of years would be another contract in previous_market: send a date"
        faults.add(faults.sound & np.array([term in moving for term in terms], dtype=bool), InputError(message, field))
    for label, place in earlier.places.items():
        own = curves.places.get(label, -1)
        if min(own, place) >= 0 and curves.currencies[own] != earlier.currencies[place]:
            message = f"{label!r} is in {earlier.currencies[place]} in previous_market: send one currency in both"
            faults.add(faults.sound & (valued.places == own), InputError(message, "name"))


def _report_faults(step: _Valued, today: _Valued, when: str) -> _Valued:
    """Add the faults of a step to today's, with words that say `when` they arose, and return the step."""
    for field, valued in step.items():
        failed, errors = np.flatnonzero(today[field].faults.sound & ~valued.faults.sound), []
        for place in failed.tolist():
            error, name = valued.faults.errors[place], valued.positions.name[place]
            cause = valued.curves.errors.get(int(valued.places[place])) if error.code == "curve_failed" else None
            message = f"the curve of {name!r} was not built: at {cause}" if cause else error.message
            errors.append(type(error)(f"{when}, {message}", *error.path, code=error.code))
        today[field].faults.add(failed, errors)
    return step


def _defaulted_ids(market: BookMarket) -> set[str]:
    return {name.id for name in market.names if isinstance(name, BookName) and isinstance(name.credit_curve, Defaulted)}


def _with_previous_volatility(option: Any) -> Any:
    has_own = isinstance(option, BookOption) and option.previous_volatility is not None
    return replace(option, volatility=option.previous_volatility) if has_own else option


def _with_shifts(bonds: Sequence[Any], valued: _Valued, previous: bool) -> list[Any]:
    """Make each bond hold the hazard shift that it has among the `valued`, unless it takes its `previous` price."""
    held = list(bonds)
    if held:
        places, shifts = np.flatnonzero(valued["bonds"].faults.sound), valued["bonds"].columns().get("hazard_shift", ())
        for place, shift in zip(places.tolist(), shifts, strict=True):
            if previous and held[place].previous_price:
                held[place] = replace(held[place], price=held[place].previous_price)
            elif shift is not None:
                held[place] = replace(held[place], price=None, hazard_shift=shift)
    return held
