"""Credit stated as the spreads or upfronts of CDS, to which a curve is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple

from annotated_types import Len

from pricing.credit.bootstrap import PackedSchedules, Pillar, Strip
from pricing.credit.flat_quotes import ConventionalStrip
from pricing.credit.quotes.fitted import CurveContext, FittedCurve, curve_through, first_fall, require_loss
from pricing.credit.terms import CouponBp, Recovery, SpreadBp, Upfront
from pricing.credit.unit_warnings import cds_coupon_warnings, require_basis_points, spread_warnings, upfront_warnings
from pricing.curves.piecewise import CreditCurve
from pricing.dates.premium_schedule import STANDARD_CONVENTION, CdsConvention, PremiumSchedule, premium_schedule
from pricing.dates.terms import Term, ascending_order
from pricing.errors import CalibrationError, InputError, Notice, PricingError
from pricing.fields import Form
from pricing.numerics import BASIS_POINT

MAX_CDS_QUOTES = 100

_QuoteTerm = Annotated[Term, "Maturity of the quoted CDS. A tenor means the standard maturity."]
_QuoteConvention = Annotated[CdsConvention, "Convention of the quoted contracts; the standard one if absent."]
_QuotedSpreadBp = Annotated[SpreadBp, "Quoted (conventional) spread, in basis points per year."]


@dataclass(frozen=True, slots=True)
class SpreadPoint:
    """A CDS par spread."""

    term: _QuoteTerm
    spread_bp: Annotated[SpreadBp, "Par spread, in basis points per year."]


@dataclass(frozen=True, slots=True)
class UpfrontPoint:
    """A CDS quoted as an upfront with a running coupon."""

    term: _QuoteTerm
    upfront: Upfront
    coupon_bp: CouponBp


@dataclass(frozen=True, slots=True)
class QuotedSpreadPoint:
    """A CDS quoted as a conventional spread."""

    term: _QuoteTerm
    spread_bp: _QuotedSpreadBp
    coupon_bp: CouponBp


@Form(tag="par_spreads")
@dataclass(frozen=True, slots=True)
class ParSpreads:
    """CDS par spreads."""

    points: Annotated[Sequence[SpreadPoint], Len(1, MAX_CDS_QUOTES), "Quotes, in any order."]
    recovery: Recovery
    convention: _QuoteConvention = STANDARD_CONVENTION
    method: Annotated[
        Literal["bootstrap", "triangle"],
        "`bootstrap` reprices every quote; `triangle` sets survival to exp(−s·t/(1 − R)).",
    ] = "bootstrap"

    def build(self, context: CurveContext) -> FittedCurve:
        """The curve with a node at each quote's maturity."""
        require_loss(self.recovery)
        spreads = [require_basis_points(each.spread_bp, "points", i, "spread_bp") for i, each in enumerate(self.points)]
        terms = tuple([point.term for point in self.points])
        quoted = quoted_contracts(terms, self.convention, context.valuation_date)
        pillars = [
            Pillar(terms[i], schedule, spreads[i] * BASIS_POINT, None, ("points", i, "spread_bp"))
            for i, schedule in quoted.ascending
        ]
        warnings = [*quoted.warnings, *spread_warnings(spreads)]
        if self.method == "triangle":
            return replace(self._triangle(pillars), warnings=warnings)
        return bootstrapped(Strip(pillars, quoted.packed), self.recovery, context, warnings)

    def _triangle(self, pillars: Sequence[Pillar]) -> FittedCurve:
        terms, times = [pillar.term for pillar in pillars], [pillar.schedule.maturity_time for pillar in pillars]
        integrals = [pillar.coupon * time / (1 - self.recovery) for pillar, time in zip(pillars, times, strict=True)]
        order = range(len(pillars))
        if (falling := first_fall(order, integrals)) is not None:
            earlier, later = falling
            found, least = pillars[later].coupon, pillars[earlier].coupon * times[earlier] / times[later]
            raise CalibrationError(
                f"the {terms[later]} quote of {found / BASIS_POINT:g} bp would need a negative hazard rate: "
                f"send a value from {least / BASIS_POINT:.6g} bp upward",
                *pillars[later].path,
                code="negative_hazard_rate",
            )
        return curve_through(order, terms, times, integrals, self.recovery, "triangle")


@Form(tag="upfronts")
@dataclass(frozen=True, slots=True)
class Upfronts:
    """CDS quoted as an upfront with a running coupon."""

    points: Annotated[Sequence[UpfrontPoint], Len(1, MAX_CDS_QUOTES), "Quotes, in any order."]
    recovery: Recovery
    convention: _QuoteConvention = STANDARD_CONVENTION

    def build(self, context: CurveContext) -> FittedCurve:
        """The curve with a node at each quote's maturity."""
        require_loss(self.recovery)
        upfronts = [point.upfront for point in self.points]
        coupons = [point.coupon_bp for point in self.points]
        terms = tuple([point.term for point in self.points])
        quoted = quoted_contracts(terms, self.convention, context.valuation_date)
        pillars = [
            Pillar(terms[i], schedule, coupons[i] * BASIS_POINT, upfronts[i], ("points", i, "upfront"))
            for i, schedule in quoted.ascending
        ]
        warnings = [
            *quoted.warnings,
            *cds_coupon_warnings(coupons),
            *upfront_warnings(zip(upfronts, coupons, strict=True)),
        ]
        return bootstrapped(Strip(pillars, quoted.packed), self.recovery, context, warnings)


@Form(tag="quoted_spreads")
@dataclass(frozen=True, slots=True)
class QuotedSpreads:
    """CDS quoted spreads: each is turned into its upfront on a flat curve, and those are bootstrapped."""

    points: Annotated[Sequence[QuotedSpreadPoint], Len(1, MAX_CDS_QUOTES), "Quotes, in any order."]
    recovery: Recovery
    convention: _QuoteConvention = STANDARD_CONVENTION

    def build(self, context: CurveContext) -> FittedCurve:
        """The curve with a node at each quote's maturity."""
        require_loss(self.recovery)
        spreads = [require_basis_points(each.spread_bp, "points", i, "spread_bp") for i, each in enumerate(self.points)]
        coupons = [point.coupon_bp for point in self.points]
        terms = tuple([point.term for point in self.points])
        quoted = quoted_contracts(terms, self.convention, context.valuation_date)
        pillars = [
            Pillar(
                terms[i], schedule, coupons[i] * BASIS_POINT, None, ("points", i, "spread_bp"), spreads[i] * BASIS_POINT
            )
            for i, schedule in quoted.ascending
        ]
        warnings = [*quoted.warnings, *spread_warnings(spreads), *cds_coupon_warnings(coupons)]
        return bootstrapped(ConventionalStrip(pillars, quoted.packed), self.recovery, context, warnings)


@Form(tag="quoted_spread")
@dataclass(frozen=True, slots=True)
class QuotedSpread:
    """The market's conventional spread: the flat hazard rate at which the trade being priced has this par spread."""

    spread_bp: _QuotedSpreadBp
    recovery: Recovery

    def build(self, context: CurveContext) -> FittedCurve:
        """The flat curve."""
        require_loss(self.recovery)
        trade = context.trade
        if trade is None:
            raise InputError("a quoted spread refers to a CDS, and there is none here: send par_spreads with a term")
        if not trade.maturity_time:  # it matures today, so that any curve prices it
            return FittedCurve(CreditCurve.from_hazard_rates((1.0,), (0.0,), self.recovery), "given", (None,))
        term = trade.dates.maturity if trade.dates else trade.maturity_time
        require_basis_points(self.spread_bp, "spread_bp")
        pillar = Pillar(term, trade, self.spread_bp * BASIS_POINT, None, ("spread_bp",))
        return bootstrapped(Strip([pillar]), self.recovery, context, spread_warnings([self.spread_bp]))


def bootstrapped(strip: Strip, recovery: float, context: CurveContext, warnings: Sequence[Notice]) -> FittedCurve:
    """The curve that reprices the strip."""
    curve, errors = strip.fit(recovery, context.discount)
    return FittedCurve(curve, "bootstrap", [pillar.term for pillar in strip.pillars], strip, errors.tolist(), warnings)


class QuotedContracts(NamedTuple):
    """Each point's place and schedule, shortest first."""

    ascending: list[tuple[int, PremiumSchedule]]
    packed: PackedSchedules
    warnings: tuple[Notice, ...]


@lru_cache(maxsize=32)  # the names of a market share a few sets of terms
def quoted_contracts(terms: tuple[Term, ...], convention: CdsConvention, today: date | None) -> QuotedContracts:
    """The contracts behind a curve's points. Errors lead into "points" or "convention"."""
    schedules = []
    for index, term in enumerate(terms):
        try:
            schedules.append(premium_schedule(term, convention, today, None, "term"))
        except PricingError as error:
            if error.path[0] == "term":
                error.path = ("points", index, *error.path)
            raise
    order = ascending_order([schedule.maturity_time for schedule in schedules], terms)
    warnings = {warning.code: warning for schedule in schedules for warning in schedule.warnings}
    packed = PackedSchedules([schedules[index] for index in order])
    return QuotedContracts([(index, schedules[index]) for index in order], packed, tuple(warnings.values()))
