"""What a priced book reports."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pricing.book.failures import BookFailure
from pricing.credit.quoted_amounts import (
    Accrued,
    CashSettlement,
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


@dataclass(frozen=True, slots=True, kw_only=True)
class BookTradeRisk(Result):
    """Sensitivities of one trade's `value`; one that is absent for its name is absent here."""

    cs01: Cs01
    ir01: Ir01
    recovery01: Recovery01
    jump_to_default: JumpToDefault


@dataclass(frozen=True, slots=True, kw_only=True)
class BookTradeValue(Result):
    """The price of one trade."""

    id: Annotated[str, "The trade's identifier."]
    name: Annotated[str, "Its reference entity or index."]
    value: Annotated[float, "Dirty present value to `side` at the valuation date, in money."]
    par_spread_bp: ParSpreadBp
    coupon_bp: Annotated[float, "The coupon that was priced, in basis points per year."]
    upfront: CleanUpfront
    upfront_amount: UpfrontAmount
    accrued: Accrued
    cash_settlement: CashSettlement
    risky_annuity: RiskyAnnuity
    maturity_date: MaturityDate
    current_notional: Annotated[float | None, "After steps and index defaults, in money; given if the book has either."]
    risk: Annotated[BookTradeRisk | None, "Sensitivities, if asked for."]


@dataclass(frozen=True, slots=True, kw_only=True)
class BookSubtotal(Result):
    """Sums over priced trades. A measure or a scenario that is missing for any of the trades is left out."""

    complete: Annotated[bool, "False if the sums leave out a trade that failed."]
    priced_trades: Annotated[int, "How many trades the sums hold."]
    value: Annotated[float, "Sum of the trades' dirty present values, in money."]
    gross_notional: Annotated[float, "Protection bought plus protection sold, in money."]
    net_notional: Annotated[float, "Protection bought less protection sold, in money."]
    risk: Annotated[CdsRisk | None, "Sums of the trades' sensitivities, if asked for."]
    scenarios: Annotated[
        Sequence[ScenarioValue] | None, "The scenarios asked for, but for any that a curve in the sums cannot take."
    ]


@dataclass(frozen=True, slots=True, kw_only=True)
class BookNameTotal(BookSubtotal):
    """The sums over the trades on one name or index."""

    id: Annotated[str, "The reference entity or index."]
    warnings: Annotated[Sequence[Notice], "What to know about this name's curve and risk."]


@dataclass(frozen=True, slots=True, kw_only=True)
class BookTotal(BookSubtotal):
    """The sums over the book."""

    failed_trades: Annotated[int, "How many trades the sums leave out."]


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
    failures: Annotated[Sequence[BookFailure], "The names, then the trades, that failed."]
    names: Annotated[Sequence[BookNameTotal], "The sums for each name or index with a priced trade, in request order."]
    trades: Annotated[Rows[BookTradeValue], "The priced trades, in request order."]
    diagnostics: BookDiagnostics
