"""The request and response of a book of CDS."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal, NotRequired

from pydantic import (
    BeforeValidator,
    Field,
    GetPydanticSchema,
    TypeAdapter,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    with_config,
)
from typing_extensions import TypedDict

from app.problems import field_error
from app.schemas.base import VALUATION_DATE, Date, Diagnostics, Identifier, Input, Notice, Output, Response
from app.schemas.columns import Columns, read_columns
from app.schemas.credit.curves import CdsConvention, CreditCurve
from app.schemas.credit.default_swaps import described_as_valuation
from app.schemas.curves.discount import DiscountCurve
from app.schemas.rows import ROW_CONFIG, FromColumns, Rows
from app.schemas.single_name.cds import CdsTrade
from app.schemas.single_name.cds_risk import CS01, IR01, JUMP_TO_DEFAULT, RECOVERY01, CdsRisk, Scenarios, ScenarioValue
from app.schemas.single_name.index import IndexTerms
from pricing.book import terms as core
from pricing.book.failures import BookFailures

MAX_TRADES = 100_000
MAX_NAMES = 10_000
MAX_INDICES = 500

_REPEATING = ("maturity", "start", "accrual_start", "convention", "notional_steps")


@dataclass(frozen=True, slots=True)
class Invalid:
    """An item that does not fit its schema, kept as sent so that the rest of the book is still priced."""

    document: Any


def _keep_invalid(document: object, validate: ValidatorFunctionWrapHandler) -> object:
    try:
        return validate(document)
    except ValidationError:
        return Invalid(document)


class BookTrade(CdsTrade):
    """A CDS in a book."""

    id: Identifier = Field(description="The trade's identifier, unique in the book.")
    name: Identifier = Field(description="The `id` of one of `market.names` or `market.indices`.")


_Trades = Annotated[list[BookTrade], Field(min_length=1, max_length=MAX_TRADES)]
_TRADE_DOCUMENTS = TypeAdapter(Annotated[list[Any], Field(min_length=1, max_length=MAX_TRADES, strict=True)])


def _read_trades(value: object) -> Columns:
    return read_columns(BookTrade, _TRADE_DOCUMENTS.validate_python(value), _REPEATING)


class BookName(Input):
    """A reference entity."""

    id: Identifier = Field(description="What trades call it, unique in the market.")
    credit_curve: CreditCurve = Field(description="Its curve and recovery.")

    def to_core(self) -> core.BookName:
        return core.BookName(self.id, self.credit_curve.to_core())


class BookIndex(IndexTerms):
    """An index. A surviving constituent with no curve takes that of the name with its `id`."""

    id: Identifier = Field(description="What trades call it, unique in the market.")
    convention: CdsConvention | None = Field(None, description="Convention of its quotes; the standard one if absent.")

    def to_core(self) -> core.BookIndex:
        return self.mirror(core.BookIndex)


class BookMarket(Input):
    """One discount curve, and a credit curve for each name."""

    valuation_date: Date | None = Field(None, description=VALUATION_DATE)
    discount_curve: DiscountCurve = Field(description="The risk-free curve.")
    names: list[Annotated[BookName, WrapValidator(_keep_invalid)]] = Field(
        default_factory=list,
        max_length=MAX_NAMES,
        description="The reference entities. A bad one is reported in `failures`.",
    )
    indices: list[Annotated[BookIndex, WrapValidator(_keep_invalid)]] = Field(
        default_factory=list, max_length=MAX_INDICES, description="The indices. A bad one is reported in `failures`."
    )


class BookRequest(Input):
    """CDS trades and their market."""

    market: BookMarket = Field(description="Market data.")
    trades: Annotated[
        Columns,
        GetPydanticSchema(lambda _, handler: handler(_Trades)),
        WrapValidator(lambda value, _: _read_trades(value)),
    ] = Field(description="The trades. A bad one is reported in `failures`.")
    risk: bool = Field(False, description="Whether to return sensitivities by trade, by name and in total.")
    scenarios: Scenarios


@with_config(ROW_CONFIG)
class BookTradeRisk(TypedDict):
    """Sensitivities of one trade's `value`; one that is absent for its name is absent here."""

    cs01: NotRequired[Annotated[float | None, Field(description=CS01)]]
    ir01: NotRequired[Annotated[float | None, Field(description=IR01)]]
    recovery01: NotRequired[Annotated[float | None, Field(description=RECOVERY01)]]
    jump_to_default: Annotated[float, Field(description=JUMP_TO_DEFAULT)]


@with_config(ROW_CONFIG)
class BookTradeValue(TypedDict):
    """The price of one trade."""

    id: Annotated[str, Field(description="The trade's identifier.")]
    name: Annotated[str, Field(description="Its reference entity.")]
    value: Annotated[float, described_as_valuation("value")]
    par_spread_bp: Annotated[float, described_as_valuation("par_spread_bp")]
    coupon_bp: Annotated[float, described_as_valuation("coupon_bp")]
    upfront: Annotated[float, described_as_valuation("upfront")]
    upfront_amount: Annotated[float, described_as_valuation("upfront_amount")]
    accrued: Annotated[float, described_as_valuation("accrued")]
    cash_settlement: Annotated[float, described_as_valuation("cash_settlement")]
    risky_annuity: Annotated[float, described_as_valuation("risky_annuity")]
    maturity_date: NotRequired[Annotated[date | None, described_as_valuation("maturity_date")]]
    current_notional: NotRequired[
        Annotated[float, Field(description="After steps and index defaults, in money; given if the book has either.")]
    ]
    risk: NotRequired[Annotated[BookTradeRisk, Field(description="Sensitivities, if asked for.")]]


class _Subtotal(Output):
    complete: bool = Field(description="False if the sums leave out a trade that failed.")
    priced_trades: int = Field(description="How many trades the sums hold.")
    value: float = Field(description="Sum of the trades' dirty present values, in money.")
    gross_notional: float = Field(description="Protection bought plus protection sold, in money.")
    net_notional: float = Field(description="Protection bought less protection sold, in money.")
    risk: CdsRisk | None = Field(None, description="Sums of the trades' sensitivities, if asked for.")
    scenarios: list[ScenarioValue] | None = Field(
        None, description="The scenarios asked for, but for any that a curve in the sums cannot take."
    )


class BookNameTotal(_Subtotal):
    """The sums over the trades on one name."""

    id: str = Field(description="The reference entity.")
    warnings: list[Notice] = Field(description="What to know about this name's curve and risk.")


class BookTotal(_Subtotal):
    """The sums over the book."""

    failed_trades: int = Field(description="How many trades the sums leave out.")


@with_config(ROW_CONFIG)
class BookFailure(TypedDict):
    """A trade that was not priced, or a name or index whose curve was not built."""

    kind: Annotated[Literal["trade", "name"], Field(description="What failed; an index counts as a name.")]
    id: NotRequired[Annotated[str | None, Field(description="Its identifier, if one could be read.")]]
    code: Annotated[str, Field(description="Stable identifier of the kind of problem.")]
    pointer: Annotated[str, Field(description="JSON pointer to the first fault in the request.")]
    message: Annotated[str, Field(description="What was found, and how to mend it.")]


def _failure_rows(failures: object) -> object:
    if not isinstance(failures, BookFailures):
        return failures
    names, errors = failures.names, failures.errors
    tails = {error: field_error(error.path, "").pointer for error in set(errors)}
    pointers = [f"/trades/{place}{tails[error]}" for place, error in zip(failures.places, errors, strict=True)]
    return Rows(
        {
            "kind": ["name"] * len(names) + ["trade"] * len(errors),
            "id": [name.id for name in names] + failures.ids,
            "code": [name.code for name in names] + [error.code for error in errors],
            "pointer": [field_error(name.path, "").pointer for name in names] + pointers,
            "message": [name.message for name in names] + [error.message for error in errors],
        }
    )


class BookDiagnostics(Diagnostics):
    """How a book was priced."""

    curves_built: int = Field(description="Credit curves built for today's values.")
    distinct_schedules: int = Field(description="Different premium schedules among the trades.")
    repricing_error: float = Field(description="Largest repricing error of any quote, as a decimal share of notional.")


class BookResponse(Response):
    """A priced book."""

    totals: BookTotal = Field(description="The sums over all priced trades.")
    failures: Annotated[list[BookFailure], FromColumns, BeforeValidator(_failure_rows)] = Field(
        description="The names, then the trades, that failed."
    )
    names: list[BookNameTotal] = Field(
        description="The sums for each name or index with a priced trade, in request order."
    )
    trades: Annotated[list[BookTradeValue], FromColumns] = Field(description="The priced trades, in request order.")
    diagnostics: BookDiagnostics = Field(description="How the result was computed.")
