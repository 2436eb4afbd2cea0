"""Schedules the swaps that stand for trades of every kind, all at once, and forecasts them by kind and currency."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from pricing.counterparty.currencies.markets import market_path
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades, ScheduledTrades, pointer
from pricing.errors import InputError, Located, Path
from pricing.numerics import FloatArray
from pricing.rates.curve_checks import require_own_curves
from pricing.rates.fixings import KnownGrowth, apply_fixings
from pricing.rates.projection import project
from pricing.rates.published_rates import PublishedRates
from pricing.rates.swap_legs import SwapLegs, resolve_swaps
from pricing.rates.swap_terms import starts_on_date
from pricing.rates.swaps import Swap


class StandIn(NamedTuple):
    """A swap that has the periods of a trade, or of one of its legs. Errors in it lead to `path`."""

    swap: Swap
    currency: int
    path: Path


class ScheduledKind(NamedTuple):
    """How one kind of trade is resolved from swaps.

    `cut` drops the periods that the trades do not have, so that they need no fixings. `renames` turns the field of a
    stand-in, counted from the trade, into the trade's own.
    """

    stand_ins: Callable[[ResolvedTrades, Listed[Any]], Iterable[StandIn]]
    add: Callable[[ResolvedTrades, ScheduledTrades], None]
    cut: Callable[[ResolvedTrades, Sequence[Listed[Any]], Sequence[Path], SwapLegs], SwapLegs] | None = None
    renames: Mapping[Path, Path] = {}


TradeList = tuple[ScheduledKind, Sequence[Listed[Any]]]


class _Group(NamedTuple):
    """The live stand-ins of one list in one currency. `places` are those of their trades in the list."""

    currency: int
    places: Sequence[int]
    paths: Sequence[Path]
    legs: SwapLegs
    known_growth: KnownGrowth


def add_scheduled(resolved: ResolvedTrades, lists: Sequence[TradeList]) -> None:
    """Add the trades of some lists, scheduling those that an earlier market has not."""
    if new := [(kind, listed) for kind, listed in lists if _key(listed) not in resolved.schedules]:
        _schedule(resolved, new)
    for kind, listed in lists:
        groups: list[_Group] = resolved.schedules[_key(listed)]
        live = {place for group in groups for place in group.places}
        resolved.settled |= {entry.number: entry.path for place, entry in enumerate(listed) if place not in live}
        for currency, places, paths, legs, known_growth in groups:
            resolved.checkpoint()
            key = (*_key(listed), currency)
            fixed_rates: FloatArray | None = resolved.schedules.get(key)
            with Located(*market_path(currency)):
                projection = project(legs, known_growth, resolved.market.curves[currency], fixed_rates)
            resolved.schedules[key] = projection.fixed_rates
            resolved.scheduled.append(ScheduledTrades([listed[place] for place in places], currency, projection, paths))
            resolved.reach(currency, legs.last_time)
            kind.add(resolved, resolved.scheduled[-1])


def require_booked_rate(swap: Swap, path: Path) -> None:
    """Refuse to strike at par a swap that is held, and has the start date and notional of a booked one."""
    with Located(*path):
        if swap.fixed_rate is None and swap.notional and not swap.basis_leg and starts_on_date(swap):
            message = "a trade that is held, with a start date and a notional, has its rate: send it, as a decimal"
            raise InputError(f"{message}; /v1/swaps/price gives the par rate", "fixed_rate")


def terms_of(trade: object, kind: type) -> dict[str, Any]:
    """The fields that a trade has from one of the classes that it shares with a swap."""
    return {name: getattr(trade, name) for name in _field_names(kind)}


@cache
def _field_names(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)]


def _key(listed: Sequence[Listed[Any]]) -> tuple[Path, int]:
    return listed[0].path, len(listed)


def _schedule(resolved: ResolvedTrades, lists: Sequence[TradeList]) -> None:
    """Lay out every leg in one pass, as the cost of that is mostly a fixed one, and keep them in groups."""
    rows = [
        (which, stand_in.currency, place, stand_in)
        for which, (kind, listed) in enumerate(lists)
        for place, entry in enumerate(listed)
        for stand_in in kind.stand_ins(resolved, entry)
    ]
    rows.sort(key=lambda row: row[:2])
    entries = [lists[which][1][place] for which, _, place, _ in rows]
    swaps, _, paths = zip(*(stand_in for *_, stand_in in rows), strict=True)
    labels = [entry.trade.id or swap.id or pointer(entry.path) for entry, swap in zip(entries, swaps, strict=True)]
    try:
        every = resolve_swaps(swaps, paths, resolved.market.valuation_date, resolved.checkpoint, labels)
    except InputError as error:
        _rename(error, lists)
        raise
    groups: list[list[_Group]] = [[] for _ in lists]
    for (which, currency), run in groupby(range(len(rows)), key=lambda row: rows[row][:2]):
        own = list(run)
        span, cut = slice(own[0], own[-1] + 1), lists[which][0].cut
        legs = every.part(span.start, span.stop)
        legs = cut(resolved, entries[span], paths[span], legs) if cut else legs
        if not (is_live := legs.is_live).all():
            legs, own = legs.live(), [own[position] for position in np.flatnonzero(is_live)]
        if own:
            known_growth = _known_growth(resolved, currency, legs)
            places = [rows[row][2] for row in own]
            groups[which].append(_Group(currency, places, [paths[row] for row in own], legs, known_growth))
    _check_curves(resolved, [group for each in groups for group in each])
    resolved.schedules |= {_key(listed): each for (_, listed), each in zip(lists, groups, strict=True)}


def _known_growth(resolved: ResolvedTrades, currency: int, legs: SwapLegs) -> KnownGrowth:
    """All the legs of one currency read one record of its fixings, which sees any that serves two indices."""
    published = resolved.kept(("fixings", currency), lambda: PublishedRates(resolved.market.fixings[currency]))
    with Located(*market_path(currency)):
        return apply_fixings(legs, published)


def _check_curves(resolved: ResolvedTrades, groups: Sequence[_Group]) -> None:
    market = resolved.market
    for currency in sorted({group.currency for group in groups}):
        legs: list[SwapLegs] = resolved.kept(("legs", currency), list)
        legs += [group.legs for group in groups if group.currency == currency]
        with Located(*market_path(currency)):
            require_own_curves(legs, market.markets[currency], market.curves[currency], market.names[currency])


def _rename(error: InputError, lists: Sequence[TradeList]) -> None:
    for kind, listed in lists:
        trade, rest = error.path[: len(listed[0].path)], error.path[len(listed[0].path) :]
        if trade[:-1] == listed[0].path[:-1] and rest in kind.renames:
            error.path = (*trade, *kind.renames[rest])
