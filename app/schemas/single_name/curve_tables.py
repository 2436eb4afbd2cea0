"""The requests and responses of the routes that build one curve."""

from datetime import date
from typing import Annotated

from pydantic import Field

from app.schemas.base import (
    TERM_FORMS,
    VALUATION_DATE,
    Date,
    Diagnostics,
    EchoedTerm,
    Input,
    Output,
    Response,
    Term,
)
from app.schemas.credit.curves import CreditCurve, CurveNode
from app.schemas.curves.built import BuiltHazardRates
from app.schemas.curves.discount import DiscountCurve
from pricing.single_name import curve_tables as core

MAX_TERMS = 40_000

_Terms = Annotated[
    list[Term],
    Field(
        default_factory=list,
        max_length=MAX_TERMS,
        description=f"Where to report the curve, each {TERM_FORMS}; if absent, at its nodes or the usual terms.",
    ),
]
_TERM = "The term, as sent."
_TIME = "Its curve time, in ACT/365F years; a tenor counts from the valuation date."


class CreditCurveMarket(Input):
    """One name's credit."""

    valuation_date: Date | None = Field(None, description=VALUATION_DATE)
    discount_curve: DiscountCurve | None = Field(
        None, description="The risk-free curve; needed to read CDS and bond quotes, and to report par spreads."
    )
    credit_curve: CreditCurve = Field(description="The curve to build.")

    def to_core(self) -> core.CreditCurveMarket:
        return self.mirror(core.CreditCurveMarket)


class CreditCurveRequest(Input):
    """A credit curve, and where to report it."""

    market: CreditCurveMarket = Field(description="Market data.")
    terms: _Terms


class CreditCurvePoint(Output):
    """A credit curve at one term."""

    term: EchoedTerm = Field(description=_TERM)
    time: float = Field(description=_TIME)
    survival: float = Field(description="Probability of no default by `time`, as a decimal.")
    default_probability: float = Field(description="Probability of default by `time`, as a decimal.")
    hazard_rate: float = Field(description="Default intensity per year just before `time`, as a decimal.")
    par_spread_bp: float | None = Field(
        None, description="Of the CDS with this term, in basis points; absent if there is none, or no discount curve."
    )
    maturity_date: date | None = Field(None, description="That CDS's maturity, the standard one for a tenor.")


class CreditCurveDiagnostics(Diagnostics):
    """How a credit curve was built."""

    credit_curve: list[CurveNode] = Field(description="The nodes, ascending, with each quote's repricing error.")


class CreditCurveResponse(Response):
    """A built credit curve."""

    points: list[CreditCurvePoint] = Field(description="The curve at the terms, in request order.")
    credit_curve: BuiltHazardRates = Field(description="The whole curve, to send back as input.")
    diagnostics: CreditCurveDiagnostics = Field(description="How the result was computed.")
