"""What a priced book reports."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pricing.book.failures import BookFailure
from pricing.book.history import HistoryResult
from pricing.credit.quoted_amounts import (
    Accrued,
    CashSettlement,
    CleanPrice,
    CleanUpfront,
    MaturityDate,
    ParSpreadBp,
    RiskyAnnuity,
    UpfrontAmount,
)
from pricing.errors import Notice
from pricing.fields import Form
from pricing.market.risk import CdsRisk, Cs01, Ir01, JumpToDefault, Recovery01
from pricing.market.scenarios import ScenarioValue
from pricing.results import Diagnostics, Result
from pricing.rows import Rows
from pricing.single_name.cds import QuotedSpreadOfTrade


@dataclass(frozen=True, slots=True, kw_only=True)
class BookTradeRisk(Result):
    """Sensitivities of one trade's `value`; one that is absent for its name is absent here."""

    cs01: Cs01 = None
    ir01: Ir01 = None
    recovery01: Recovery01 = None
    jump_to_default: JumpToDefault


@dataclass(frozen=True, slots=True, kw_only=True)
class BookOptionRisk(BookTradeRisk):
    """Sensitivities of one option's `value`, with its volatility held."""

    hedge_ratio: Annotated[float | None, "Delta: `cs01` over that of today's CDS bought on the current notional."] = (
        None
    )
    gamma: Annotated[float | None, "Change in CS01, in money, per 1 bp rise in all credit quotes."] = None
    vega: Annotated[float | None, "Change in `value`, in money, when the volatility rises 0.01."] = None
    theta: Annotated[float | None, "Change in `value`, in money, over one calendar day on unchanged curves."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class BookPoolRisk(BookTradeRisk):
    """Sensitivities of one tranche's or basket's `value`."""

    correlation01: Annotated[float | None, "Change in `value`, in money, when all correlations rise 0.01."] = None
    index_delta: Annotated[float | None, "`cs01` over that of the index on the same side and current notional."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class BookPnl(Result):
    """Profit since `previous_market`, in the reporting currency. The parts are taken in this order, and add up."""

    time: Annotated[float, "From the valuation date, with the previous quotes as sent. Paid flows leave the value."]
    cash: Annotated[float, "Flows that the previous value counted and today's does not, at the previous FX rates."]
    rates: Annotated[float, "From today's discount curves."]
    spreads: Annotated[float, "From today's credit quotes, recoveries and bond prices."]
    defaults: Annotated[float, "From the names that have defaulted since."]
    correlation: Annotated[float, "From today's models of pools."]
    volatility: Annotated[float, "From today's volatilities."]
    fx: Annotated[float, "From today's spot rates."]
    total: Annotated[float, "Today's value less the previous one, plus `cash`."]


@dataclass(frozen=True, slots=True, kw_only=True)
class PositionValue(Result):
    """What is reported of every position. Only `value`, `risk` and `pnl` are in the reporting currency."""

    id: Annotated[str, "The position's identifier."]
    name: Annotated[str, "Its reference entity or index."]
    value: Annotated[float, "Dirty present value to `side` at the valuation date, in the reporting currency."]
    currency: Annotated[str | None, "The currency of its other amounts, if the market names one."] = None
    pnl: Annotated[BookPnl | None, "Profit and loss, if there is a previous market."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class SwapValue(PositionValue):
    """The ticket of a default swap of any kind. Shares and annuities are per unit of its current notional."""

    par_spread_bp: ParSpreadBp
    coupon_bp: Annotated[float, "The coupon that was priced, in basis points per year."]
    upfront: CleanUpfront
    upfront_amount: UpfrontAmount
    accrued: Accrued
    cash_settlement: CashSettlement
    risky_annuity: RiskyAnnuity
    maturity_date: MaturityDate


@dataclass(frozen=True, slots=True, kw_only=True)
class BookTradeValue(SwapValue):
    """The price of one CDS or index trade."""

    current_notional: Annotated[float | None, "After steps and index defaults, in money; given if the book has either."]
    quoted_spread_bp: QuotedSpreadOfTrade = None
    price: CleanPrice
    risk: Annotated[BookTradeRisk | None, "Sensitivities, if asked for."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class BookOptionValue(PositionValue):
    """The price of one option. One that has expired has only a value of 0."""

    premium_bp: Annotated[float | None, "The price, in basis points of the notional that was struck."] = None
    forward_spread_bp: Annotated[float | None, "Par spread of the CDS that starts at expiry, in basis points."] = None
    current_notional: Annotated[float | None, "The notional that survives today, in money."] = None
    risk: Annotated[BookOptionRisk | None, "Sensitivities, if asked for."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class BookPoolValue(SwapValue):
    """The price of one tranche or basket."""

    current_notional: Annotated[float, "What past defaults have left of the notional, in money."]
    risk: Annotated[BookPoolRisk | None, "Sensitivities, if asked for."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class BookBondValue(PositionValue):
    """The price of one bond. One that has matured has only a value of 0."""

    clean_price: Annotated[float | None, "Price at settlement without accrued interest, per 100 of notional."] = None
    accrued: Annotated[float | None, "Interest accrued up to settlement, in money."] = None
    hazard_shift: Annotated[float | None, "With a `price`: what is added to the name's hazard rate per year."] = None
    risk: Annotated[BookTradeRisk | None, "Sensitivities, if asked for."] = None


@dataclass(frozen=True, slots=True)
class LookThroughRisk(Result):
    """The whole book's risk to one name alone, through every kind of position, with indices' hazard scales held."""

    id: Annotated[str, "The reference entity."]
    cs01: Annotated[float | None, "Change in the book's value, in money, when this name's quotes rise 1 bp."]
    jump_to_default: Annotated[float | None, "Change in the book's value, in money, when this name defaults today."]


@dataclass(frozen=True, slots=True, kw_only=True)
class BookSubtotal(Result):
    """Sums in the reporting currency. A measure or a scenario that is missing for any position is left out."""

    complete: Annotated[bool, "False if the sums leave out a position that failed."]
    priced_trades: Annotated[int, "How many positions the sums hold."]
    value: Annotated[float, "Sum of the positions' dirty present values, in money."]
    gross_notional: Annotated[float, "Protection bought plus sold by CDS and index trades, in money."]
    net_notional: Annotated[float, "Protection bought less sold by CDS and index trades, in money."]
    risk: Annotated[CdsRisk | None, "Sums of the positions' sensitivities, if asked for."]
    scenarios: Annotated[
        Sequence[ScenarioValue] | None, "The scenarios asked for, but for any that a curve in the sums cannot take."
    ]
    pnl: Annotated[BookPnl | None, "Sums of the positions' profit and loss, if there is a previous market."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class BookNameTotal(BookSubtotal):
    """The sums over the positions on one name or index."""

    id: Annotated[str, "The reference entity or index."]
    warnings: Annotated[Sequence[Notice], "What to know about this name's curve and risk."]


@dataclass(frozen=True, slots=True, kw_only=True)
class BookTotal(BookSubtotal):
    """The sums over the book."""

    failed_trades: Annotated[int, "How many positions the sums leave out."]


@dataclass(frozen=True, slots=True, kw_only=True)
class BookDiagnostics(Diagnostics):
    """How a book was priced."""

    curves_built: Annotated[int, "Credit curves built for today's values."]
    distinct_schedules: Annotated[int, "Different premium schedules among the trades."]
    repricing_error: Annotated[float, "Largest repricing error of any quote, as a decimal share of notional."]


@Form("BookResponse")
@dataclass(frozen=True, slots=True, kw_only=True)
class BookResult(Result):
    """A priced book."""

    totals: BookTotal
    failures: Annotated[Sequence[BookFailure], "The names, then the positions, that failed."]
    names: Annotated[Sequence[BookNameTotal], "The sums for each name or index with a priced position, as sent."]
    trades: Annotated[Rows[BookTradeValue], "The priced trades, in request order."]
    diagnostics: BookDiagnostics
    options: Annotated[Sequence[BookOptionValue] | None, "The priced options, in request order."] = None
    tranches: Annotated[Sequence[BookPoolValue] | None, "The priced tranches, in request order."] = None
    baskets: Annotated[Sequence[BookPoolValue] | None, "The priced baskets, in request order."] = None
    bonds: Annotated[Sequence[BookBondValue] | None, "The priced bonds, in request order."] = None
    look_through: Annotated[Sequence[LookThroughRisk] | None, "If asked for, in the order of `market.names`."] = None
    history: Annotated[HistoryResult | None, "If a history was sent."] = None
