"""FX forwards: one known payment in each of two currencies."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pricing.counterparty.trades.resolved import Listed, ResolvedTrades
from pricing.counterparty.trades.terms import FxForward
from pricing.rates.flow_parts import certain_flows


def add_fx_forwards(resolved: ResolvedTrades, listed: Sequence[Listed[FxForward]]) -> None:
    """Add the two payments of each forward, which need no model."""
    payments: dict[int, list[tuple[int, float, float]]] = defaultdict(list)
    for number, path, trade in listed:
        pair = received, paid = resolved.currency_pair(trade.receive.currency, trade.pay.currency, path)
        time = resolved.future_time(trade.maturity, *path, "maturity")
        gain = trade.receive.amount * resolved.market.present_value(received, time)
        cost = trade.pay.amount * resolved.market.present_value(paid, time)
        resolved.check_exchange(pair, gain, cost, path)
        payments[received].append((number, time, gain / resolved.market.spots[received]))
        payments[paid].append((number, time, -cost / resolved.market.spots[paid]))
    for currency, rows in payments.items():
        numbers, times, values = zip(*rows, strict=True)
        resolved.add_flows(currency, certain_flows(range(len(rows)), times, values), np.array(numbers))
