"""The default-free values of trades of every kind that a netting set can hold."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated

from pricing.counterparty.currencies.markets import Currencies, MultiCurrencyMarket, build_currencies
from pricing.counterparty.currencies.model import MultiCurrencyModel, resolve_joint_model
from pricing.counterparty.cva_warnings import joint_model_warnings
from pricing.counterparty.trades.resolution import KINDS, list_trades, require_distinct_ids, resolve_trades
from pricing.counterparty.trades.resolved import ResolvedTrades, Schedules
from pricing.counterparty.trades.terms import Trades
from pricing.errors import InputError, Located, Notice
from pricing.fields import Form
from pricing.numerics import Checkpoint, never_stop
from pricing.rates.forward_buckets import ForwardBucket, forward_risk, quote_risk
from pricing.rates.rate_curves import Bump
from pricing.results import Diagnostics, Result

_FX_STEP, _PER_CENT = 1e-4, 0.01


@dataclass(frozen=True, slots=True)
class TradeValue(Result):
    """One trade's value."""

    id: Annotated[str | None, "The trade's id, if it has one."]
    kind: Annotated[str, "The list that it is in, such as `fx_options`."]
    value: Annotated[float, "Its present value to us, in money of the reporting currency."]


@dataclass(frozen=True, slots=True)
class ValueRisk(Result):
    """The risk of the trades' value to one currency, in money of the reporting one, as a CVA reports its own."""

    currency: Annotated[str | None, "The currency; absent for a reporting one that has no name."]
    ir01: Annotated[float, "Change in value per 1 bp rise in the quotes of its rate curves, with spot rates held."]
    ir01_buckets: Annotated[Sequence[ForwardBucket], "The same for its forward rates, by span of time."]
    fx_delta: Annotated[float | None, "Change in value per 1% rise in its `fx_spot`; not for the reporting currency."]


@Form("TradesResponse")
@dataclass(frozen=True, slots=True)
class TradesResult(Result):
    """Default-free values."""

    value: Annotated[float, "Present value of all the trades, in money of the reporting currency."]
    trades: Annotated[Sequence[TradeValue], "By trade, list after list."]
    diagnostics: Annotated[
        Diagnostics, "The method is `hull_white` if some trade needed the model, `quoted_volatility`, or `discounting`."
    ]
    risk: Annotated[Sequence[ValueRisk] | None, "If asked for: by each currency that the trades depend on."] = None


def price_trades(
    trades: Trades,
    market: MultiCurrencyMarket,
    model: Annotated[MultiCurrencyModel | None, "Needed by resetting notionals, and options with no quote."] = None,
    *,
    risk: Annotated[bool, "Whether to return the rate and FX risk of the total, on the buckets of a CVA's."] = False,
    checkpoint: Checkpoint = never_stop,
) -> TradesResult:
    """Value swaps, FX forwards and options, cross-currency swaps, swaptions, caps and cash flows, free of default."""
    if not (entries := list_trades(trades, "trades")):
        raise InputError(f"found no trades: send at least one in {', '.join(KINDS)}", "trades")
    require_distinct_ids(entries)
    currencies = build_currencies(market)
    with Located("model"):
        resolved = resolve_joint_model(model, currencies.names, market.valuation_date) if model else None
    schedules: Schedules = {}

    def valued(moved: Currencies) -> ResolvedTrades:
        dynamics = resolved.dynamics if resolved else None
        return resolve_trades(entries, moved, dynamics, schedules, checkpoint, simulated=False)

    resolved_trades = valued(currencies)
    method = "quoted_volatility" if resolved_trades.has_quoted_options else "discounting"
    warnings = [*resolved_trades.warnings(), *(joint_model_warnings(resolved, currencies.names) if resolved else ())]
    if resolved and resolved.devaluations.any():
        warnings.append(Notice("devaluation_not_used", "devaluation_at_default acts only on a CVA, not on a value"))
    values = zip(entries, resolved_trades.values.tolist(), strict=True)
    return TradesResult(
        value=float(resolved_trades.values.sum()),
        trades=[TradeValue(trade.id, kind, value) for (kind, _, trade), value in values],
        diagnostics=Diagnostics(method="hull_white" if resolved_trades.claims else method, warnings=warnings),
        risk=[_risk(resolved_trades, valued, number) for number in sorted(resolved_trades.horizons)] if risk else None,
    )


def _risk(today: ResolvedTrades, valued: Callable[[Currencies], ResolvedTrades], currency: int) -> ValueRisk:
    """Quoted volatilities, the model and rates that were struck at par are held."""
    market = today.market

    def bumped_value(bump: Bump) -> float:
        return float(valued(market.bumped(currency, bump)).values.sum())

    def fx_delta() -> float:
        up, down = (valued(market.with_spot(currency, 1 + step)).values.sum() for step in (_FX_STEP, -_FX_STEP))
        return float(up - down) * _PER_CENT / (2 * _FX_STEP)

    buckets = forward_risk(bumped_value, today.horizons[currency])
    return ValueRisk(market.names[currency], quote_risk(bumped_value), buckets, fx_delta() if currency else None)
