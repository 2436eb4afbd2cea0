"""The default-free values of trades of every kind that a netting set can hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pricing.counterparty.currencies.markets import MultiCurrencyMarket, build_currencies
from pricing.counterparty.currencies.model import MultiCurrencyModel, resolve_joint_model
from pricing.counterparty.cva_warnings import joint_model_warnings
from pricing.counterparty.trades.resolution import KINDS, list_trades, require_distinct_ids, resolve_trades
from pricing.counterparty.trades.terms import Trades
from pricing.errors import InputError, Located, Notice
from pricing.fields import Form
from pricing.numerics import Checkpoint, never_stop
from pricing.results import Diagnostics, Result


@dataclass(frozen=True, slots=True)
class TradeValue(Result):
    """One trade's value."""

    id: Annotated[str | None, "The trade's id, if it has one."]
    kind: Annotated[str, "The list that it is in, such as `fx_options`."]
    value: Annotated[float, "Its present value to us, in money of the reporting currency."]


@Form("TradesResponse")
@dataclass(frozen=True, slots=True)
class TradesResult(Result):
    """Default-free values."""

    value: Annotated[float, "Present value of all the trades, in money of the reporting currency."]
    trades: Annotated[Sequence[TradeValue], "By trade, list after list."]
    diagnostics: Annotated[Diagnostics, "The method is `discounting`, or `hull_white` if some trade needed the model."]


def price_trades(
    trades: Trades,
    market: MultiCurrencyMarket,
    model: Annotated[MultiCurrencyModel | None, "Needed by options and resetting notionals."] = None,
    *,
    checkpoint: Checkpoint = never_stop,
) -> TradesResult:
    """Value swaps, FX forwards and options, cross-currency swaps, swaptions, caps and floors, free of default."""
    if not (entries := list_trades(trades, "trades")):
        raise InputError(f"found no trades: send at least one in {', '.join(KINDS)}", "trades")
    require_distinct_ids(entries)
    currencies = build_currencies(market)
    with Located("model"):
        resolved = resolve_joint_model(model, currencies.names, market.valuation_date) if model else None
    resolved_trades = resolve_trades(entries, currencies, resolved.dynamics if resolved else None, {}, checkpoint)
    warnings = [*resolved_trades.warnings(), *(joint_model_warnings(resolved, currencies.names) if resolved else ())]
    if resolved and resolved.devaluations.any():
        warnings.append(Notice("devaluation_not_used", "devaluation_at_default acts only on a CVA, not on a value"))
    values = zip(entries, resolved_trades.values.tolist(), strict=True)
    return TradesResult(
        value=float(resolved_trades.values.sum()),
        trades=[TradeValue(trade.id, kind, value) for (kind, _, trade), value in values],
        diagnostics=Diagnostics(method="hull_white" if resolved_trades.claims else "discounting", warnings=warnings),
    )
