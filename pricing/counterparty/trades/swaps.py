"""Interest rate swaps: flows in one currency each, and caplets for any floor or cap on the floating rate."""

from pricing.counterparty.trades.caps import add_bound
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades, ScheduledTrades
from pricing.counterparty.trades.scheduling import ScheduledKind, StandIn, require_booked_rate
from pricing.rates.netted_flows import decompose
from pricing.rates.rate_bounds import bounds_of
from pricing.rates.swaps import Swap


def _stand_ins(resolved: ResolvedTrades, entry: Listed[Swap]) -> list[StandIn]:
    _, path, swap = entry
    if not str(path[0]).startswith("proposed"):
        require_booked_rate(swap, path)
    return [StandIn(swap, resolved.market.of_swap(swap, *path), path)]


def _add(resolved: ResolvedTrades, group: ScheduledTrades) -> None:
    projection = group.projection
    resolved.add_flows(group.currency, decompose(projection), group.numbers, projection.values)
    for position, entry in enumerate(group.listed):
        for bound in bounds_of(projection, position):
            add_bound(resolved, group.currency, entry, bound, -bound.direction * projection.legs.signs[position])


SWAPS = ScheduledKind(_stand_ins, _add)
