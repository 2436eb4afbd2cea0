"""Interest rate swaps: flows in one currency each."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pricing.counterparty.trades.resolved import Listed, ResolvedTrades
from pricing.rates.netted_flows import decompose
from pricing.rates.swaps import Swap


def add_swaps(resolved: ResolvedTrades, listed: Sequence[Listed[Swap]]) -> None:
    """Add the flows of the swaps. All those of one currency are scheduled at once."""
    by_currency: dict[int, list[Listed[Swap]]] = defaultdict(list)
    for entry in listed:
        by_currency[resolved.market.of_swap(entry.trade, *entry.path)].append(entry)
    for currency, entries in by_currency.items():
        swaps = [entry.trade for entry in entries]
        projection = resolved.project(currency, entries, swaps, [entry.path for entry in entries])
        numbers = np.array([entry.number for entry in entries])
        resolved.add_flows(currency, decompose(projection), numbers, projection.values)
