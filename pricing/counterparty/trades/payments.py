"""Cash flows and FX forwards: known payments, which need no model."""

from collections import defaultdict
from collections.abc import Sequence

from pricing.counterparty.trades.exchanges import currency_pair, weigh_exchange
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades
from pricing.counterparty.trades.terms import CashFlow, FxForward
from pricing.rates.netted_flows import SAME_TIME


def add_cash_flows(resolved: ResolvedTrades, listed: Sequence[Listed[CashFlow]]) -> None:
    """Add each payment that is yet to be made."""
    payments: dict[int, list[tuple[int, float, float]]] = defaultdict(list)
    for number, path, trade in listed:
        currency = resolved.market.number(trade.currency, *path, "currency")
        if (time := resolved.time_of(trade.date, *path, "date")) > SAME_TIME:
            payments[currency].append((number, time, trade.amount))
        else:
            resolved.settled[number] = path
    for currency, rows in payments.items():
        resolved.add_payments(currency, rows)


def add_fx_forwards(resolved: ResolvedTrades, listed: Sequence[Listed[FxForward]]) -> None:
    """Add the two payments of each forward that is yet to be settled."""
    payments: dict[int, list[tuple[int, float, float]]] = defaultdict(list)
    for entry in listed:
        number, path, trade = entry
        pair = received, paid = currency_pair(resolved, entry)
        if (time := resolved.time_of(trade.maturity, *path, "maturity")) > SAME_TIME:
            weigh_exchange(resolved, entry, pair, (trade.receive.amount, trade.pay.amount), time)
            payments[received].append((number, time, trade.receive.amount))
            payments[paid].append((number, time, -trade.pay.amount))
        else:
            resolved.settled[number] = path
    for currency, rows in payments.items():
        resolved.add_payments(currency, rows)
