"""Builds a curve on its own: its values at any terms, and quotes that build it again."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated

from annotated_types import MaxLen

from pricing.credit.cds_legs import clean_legs
from pricing.credit.curve_report import CurveNode, curve_nodes, hazard_quotes
from pricing.credit.quotes import CreditQuotes, CurveContext, HazardRates, ParSpreads, QuotedSpreads, Upfronts
from pricing.curves.discount_market import DiscountMarket
from pricing.curves.discount_quotes import DiscountFactorPoint, DiscountFactors, DiscountQuotes, FlatRate
from pricing.curves.node_terms import term_at
from pricing.curves.piecewise import DiscountCurve
from pricing.curves.svensson import SAMPLING_TOLERANCE, Svensson
from pricing.curves.svensson_fit import SvenssonFit
from pricing.dates.premium_schedule import STANDARD_CONVENTION, CdsConvention, premium_schedule
from pricing.dates.terms import Term, ValuationDate, term_time
from pricing.errors import InputError, Located, Notice, PricingError
from pricing.fields import Form
from pricing.numerics import BASIS_POINT, Checkpoint, FloatArray, frozen, never_stop
from pricing.results import Diagnostics, Result
from pricing.single_name.bonds.curve import BondPrices

MAX_TERMS = 40_000
_USUAL_TERMS = (0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0)

_Terms = Annotated[
    Sequence[Term], MaxLen(MAX_TERMS), "Where to report the curve; if absent, at its nodes or the usual terms."
]


@dataclass(frozen=True, slots=True)
class DiscountCurvePoint(Result):
    """A discount curve at one term."""

    term: Annotated[Term, "The term, as sent."]
    time: Annotated[float, "Its curve time, in ACT/365F years; a tenor counts from the valuation date."]
    discount_factor: Annotated[float, "Value at the valuation date of 1 paid at the term."]
    zero_rate: Annotated[float, "Continuously compounded rate per year up to the term, as a decimal."]
    forward_rate: Annotated[float, "Instantaneous rate per year just before the term, as a decimal."]


@dataclass(frozen=True, slots=True)
class DiscountCurveDiagnostics(Diagnostics):
    """How a discount curve was built."""

    nodes: Annotated[int, "How many nodes the curve has."]
    residuals_bp: Annotated[FloatArray | None, "A Svensson fit's rates less those sent, in continuous basis points."]
    sampling_error: Annotated[float | None, "For a formula: the largest error of a discount factor between nodes."]


@Form("DiscountCurveResponse")
@dataclass(frozen=True, slots=True)
class DiscountCurveResult(Result):
    """A built discount curve."""

    points: Annotated[Sequence[DiscountCurvePoint], "The curve at the terms, in request order."]
    discount_curve: Annotated[DiscountFactors | Svensson, "Builds the same curve again, given the same valuation date."]
    diagnostics: DiscountCurveDiagnostics


@dataclass(frozen=True, slots=True, kw_only=True)
class CreditCurveMarket:
    """One name's credit."""

    credit_curve: Annotated[CreditQuotes, "The curve to build."]
    discount_curve: Annotated[
        DiscountQuotes | None, "The risk-free curve; needed to read CDS and bond quotes, and to report par spreads."
    ] = None
    valuation_date: ValuationDate = None


@dataclass(frozen=True, slots=True)
class CreditCurvePoint(Result):
    """A credit curve at one term."""

    term: Annotated[Term, "The term, as sent."]
    time: Annotated[float, "Its curve time, in ACT/365F years; a tenor counts from the valuation date."]
    survival: Annotated[float, "Probability of no default by `time`, as a decimal."]
    default_probability: Annotated[float, "Probability of default by `time`, as a decimal."]
    hazard_rate: Annotated[float, "Default intensity per year just before `time`, as a decimal."]
    par_spread_bp: Annotated[float | None, "Of the CDS with this term, in basis points; needs a discount curve."]
    maturity_date: Annotated[date | None, "That CDS's maturity, the standard one for a tenor."]


@dataclass(frozen=True, slots=True)
class CreditCurveDiagnostics(Diagnostics):
    """How a credit curve was built."""

    credit_curve: Annotated[Sequence[CurveNode], "The nodes, ascending, with each quote's repricing error."]


@Form("CreditCurveResponse")
@dataclass(frozen=True, slots=True)
class CreditCurveResult(Result):
    """A built credit curve."""

    points: Annotated[Sequence[CreditCurvePoint], "The curve at the terms, in request order."]
    credit_curve: Annotated[HazardRates, "Builds the same curve again, given the same valuation date."]
    diagnostics: CreditCurveDiagnostics


def build_discount_curve(
    market: Annotated[DiscountMarket, Form("QuoteMarket")], terms: _Terms = ()
) -> DiscountCurveResult:
    """Discount factors, zero rates and forward rates at any terms, and the curve in a form to send back."""
    quotes, today, residuals = market.discount_curve, market.valuation_date, None
    with Located("market", "discount_curve"):
        curve = quotes.build(today)
        if isinstance(quotes, SvenssonFit):
            quotes, misfits = quotes.fit(today)
            residuals = misfits / BASIS_POINT
    warnings = curve.warnings()
    again = quotes if isinstance(quotes, Svensson) else _discount_factors(curve, today)
    is_formula = isinstance(quotes, Svensson | FlatRate)
    terms = terms or (_USUAL_TERMS if is_formula else [term_at(time, today) for time in curve.times.tolist()])
    times = _times(terms, today)
    if not is_formula and times.max() > curve.times[-1] + 1e-9:
        message = f"the curve ends at {curve.times[-1]:.4g} years: its last forward rate is extended"
        warnings.append(Notice("discount_curve_extrapolated", message))
    rows = zip(terms, times.tolist(), curve.integral(times).tolist(), curve.rate(times).tolist(), strict=True)
    points = [
        DiscountCurvePoint(term, t, math.exp(-area), area / t if t else rate, rate) for term, t, area, rate in rows
    ]
    method, error = ("svensson", SAMPLING_TOLERANCE) if isinstance(quotes, Svensson) else ("log_linear", None)
    diagnostics = DiscountCurveDiagnostics(curve.times.size, residuals, error, method=method, warnings=warnings)
    return DiscountCurveResult(points, again, diagnostics)


def build_credit_curve(
    market: CreditCurveMarket, terms: _Terms = (), *, checkpoint: Checkpoint = never_stop
) -> CreditCurveResult:
    """Survival, hazard rates and par spreads at any terms, and the curve in a form to send back.

    Par spreads follow the convention of the curve's own quotes.
    """
    quotes, today = market.credit_curve, market.valuation_date
    if market.discount_curve is None and _needs_discounting(quotes):
        raise InputError("market quotes cannot be read without discounting: add this field", "market", "discount_curve")
    with Located("market", "discount_curve"):
        discount = (market.discount_curve or FlatRate(0.0)).build(today)
    with Located("market", "credit_curve"):
        fitted = quotes.build(CurveContext(discount, today, checkpoint=checkpoint))
    curve, nodes, warnings = fitted.curve, curve_nodes(fitted), list(fitted.warnings)
    has_end = fitted.terms[-1] is not None
    terms = terms or ([term_at(node.time, today) for node in nodes] if has_end else _USUAL_TERMS)
    times = _times(terms, today)
    if has_end and times.max() > curve.times[-1] + 1e-9:
        message = f"the curve ends at {curve.times[-1]:.4g} years: its last hazard rate is extended"
        warnings.append(Notice("credit_curve_extrapolated", message))
    if market.discount_curve:
        warnings += discount.warnings(
            max(float(times.max()), curve.times[-1] if fitted.strip else 0.0) if has_end else 0.0
        )
    convention: CdsConvention = getattr(quotes, "convention", STANDARD_CONVENTION)

    def par_spread(term: Term) -> tuple[float | None, date | None]:
        checkpoint()
        try:
            schedule = premium_schedule(term, convention, today)
        except PricingError:  # no CDS has this term
            return None, None
        protection, annuity = clean_legs(schedule, discount, curve)
        maturity = schedule.dates.maturity if schedule.dates else None
        return (protection / annuity / BASIS_POINT, maturity) if annuity > 0 else (None, None)

    rows = zip(terms, times.tolist(), curve.integral(times).tolist(), curve.rate(times).tolist(), strict=True)
    points = [
        CreditCurvePoint(term, t, math.exp(-area), -math.expm1(-area), rate, *spread)
        for term, t, area, rate in rows
        for spread in [par_spread(term) if market.discount_curve else (None, None)]
    ]
    return CreditCurveResult(
        points, hazard_quotes(curve, today), CreditCurveDiagnostics(nodes, method=fitted.method, warnings=warnings)
    )


def _needs_discounting(quotes: CreditQuotes) -> bool:
    return isinstance(quotes, Upfronts | QuotedSpreads | BondPrices) or (
        isinstance(quotes, ParSpreads) and quotes.method != "triangle"
    )


def _times(terms: Sequence[Term], today: date | None) -> FloatArray:
    times = []
    for index, term in enumerate(terms):
        with Located("terms", index):
            times.append(term_time(term, today))
            if times[-1] < 0:
                raise InputError(f"{term} is before the valuation date: leave it out")
    return frozen(times)


def _discount_factors(curve: DiscountCurve, today: date | None) -> DiscountFactors:
    terms = [term_at(time, today) for time in curve.times.tolist()]
    return DiscountFactors(list(map(DiscountFactorPoint, terms, curve.discount(curve.times).tolist())))
