"""The default-free values of trades of every kind that a netting set can hold."""

from collections.abc import Sequence
from dataclasses import dataclass

from pricing.counterparty.currencies.markets import MultiCurrencyMarket, build_currencies
from pricing.counterparty.currencies.model import MultiCurrencyModel, resolve_joint_model
from pricing.counterparty.cva_warnings import joint_model_warnings
from pricing.counterparty.trades.resolution import KINDS, list_trades, require_distinct_ids, resolve_trades
from pricing.counterparty.trades.terms import Trades
from pricing.errors import InputError, Located, Notice
from pricing.numerics import Checkpoint, never_stop
from pricing.results import Result


@dataclass(frozen=True, slots=True)
class TradeValue(Result):
    """`kind` is the list that the trade is in, and `value` is to us, in the reporting currency."""

    id: str | None
    kind: str
    value: float


@dataclass(frozen=True, slots=True)
class TradesDiagnostics(Result):
    """The method is `discounting`, or `hull_white` if some trade needed the model."""

    method: str
    warnings: Sequence[Notice]


@dataclass(frozen=True, slots=True)
class TradesResult(Result):
    """The sum, and each trade in the order of the lists of `Trades`."""

    value: float
    trades: Sequence[TradeValue]
    diagnostics: TradesDiagnostics


def price_trades(
    trades: Trades,
    market: MultiCurrencyMarket,
    model: MultiCurrencyModel | None = None,
    *,
    checkpoint: Checkpoint = never_stop,
) -> TradesResult:
    """The values that a CVA starts from. Only options and resetting notionals need a `model`."""
    if not (entries := list_trades(trades, "trades")):
        raise InputError(f"found no trades: send at least one in {', '.join(KINDS)}", "trades")
    require_distinct_ids(entries)
    currencies = build_currencies(market)
    with Located("model"):
        resolved = resolve_joint_model(model, currencies.names, market.valuation_date) if model else None
    book = resolve_trades(entries, currencies, resolved.dynamics if resolved else None, {}, checkpoint)
    warnings = [*book.warnings(), *(joint_model_warnings(resolved, currencies.names) if resolved else ())]
    if resolved and resolved.devaluations.any():
        warnings.append(Notice("devaluation_not_used", "devaluation_at_default acts only on a CVA, not on a value"))
    values = zip(entries, book.values.tolist(), strict=True)
    return TradesResult(
        value=float(book.values.sum()),
        trades=[TradeValue(trade.id, kind, value) for (kind, _, trade), value in values],
        diagnostics=TradesDiagnostics("hull_white" if book.claims else "discounting", warnings),
    )
