"""Caps and floors: an option on a bond at each fixing, and then a known amount on each path until it is paid."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pricing.counterparty.claims.caplets import Caplets
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades, option_sign, renamed
from pricing.counterparty.trades.terms import CapFloor
from pricing.errors import Located, Path
from pricing.rates.flow_parts import certain_flows
from pricing.rates.netted_flows import SAME_TIME
from pricing.rates.projection import Projection
from pricing.rates.swaps import Swap

_FIELDS: dict[Path, Path] = {
    ("fixed_rate",): ("strike",),
    ("fixed_frequency",): ("float_frequency",),
    ("fixed_day_count",): ("float_day_count",),
}


def add_caps(resolved: ResolvedTrades, listed: Sequence[Listed[CapFloor]]) -> None:
    """Add each cap's caplets as one claim; a period that is fixed already is a known payment."""
    by_currency: dict[int, list[Listed[CapFloor]]] = defaultdict(list)
    for entry in listed:
        by_currency[resolved.market.number(entry.trade.currency, *entry.path, "currency")].append(entry)
    for currency, entries in by_currency.items():
        with renamed(entries[0].path[:-1], _FIELDS):
            projection = resolved.project(
                currency, entries, [*map(_floating_leg, entries)], [entry.path for entry in entries]
            )
        edges = np.searchsorted(projection.legs.floating.swap, np.arange(len(entries) + 1)).tolist()
        for entry, first, last in zip(entries, edges, edges[1:], strict=False):
            _add_cap(resolved, currency, entry, projection, slice(first, last))


def _floating_leg(entry: Listed[CapFloor]) -> Swap:
    cap = entry.trade
    return Swap(
        side="pay_fixed",
        notional=cap.notional,
        start=cap.start,
        maturity=cap.maturity,
        fixed_rate=cap.strike,
        fixed_frequency=cap.float_frequency,
        float_frequency=cap.float_frequency,
        fixed_day_count=cap.float_day_count,
        float_day_count=cap.float_day_count,
        calendar=cap.calendar,
    )


def _add_cap(
    resolved: ResolvedTrades, currency: int, entry: Listed[CapFloor], projection: Projection, rows: slice
) -> None:
    (number, path, cap), periods = entry, projection.legs.floating
    sign, fixings = option_sign(cap.side), periods.fixing[rows]
    principals = (1.0 if cap.type == "cap" else -1.0) * periods.notional[rows] * projection.float_discounts[rows]
    weights = principals * np.array((projection.growth[rows], -1 - cap.strike * periods.accrual[rows]))
    times, is_open = np.array((periods.start[rows], periods.payment[rows])), fixings > SAME_TIME
    known = sign * weights[:, ~is_open].sum(axis=0).clip(min=0)
    resolved.add_flows(currency, certain_flows(np.zeros(known.size), times[1, ~is_open], known), np.array([number]))
    if is_open.any():
        resolved.count_option_dates(int(is_open.sum()), path)
        dynamics, weights = resolved.model.rates[currency], resolved.market.spots[currency] * weights[:, is_open]
        with Located(*path):
            table = np.array((fixings, *times, 0 * fixings))[:, is_open]
            resolved.add_claim(number, Caplets(currency, dynamics, sign, table, weights))
