"""Prices a bond, a floater, a loan or a credit-linked note, and reads spreads from its price."""

import math
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval

from pricing.checks import require_between
from pricing.credit.curve_report import curve_nodes, curve_warnings
from pricing.credit.quotes import (
    MAX_SPREAD_BP,
    CreditQuotes,
    CurveContext,
    FittedCurve,
    FlatHazard,
    require_loss,
)
from pricing.credit.unit_warnings import basis_point_warnings, decimal_warnings
from pricing.curves.discount_quotes import Compounding, DiscountCurveQuotes, DiscountQuotes
from pricing.curves.par_rates import forward_quotes
from pricing.curves.piecewise import CreditCurve, DiscountCurve
from pricing.dates.terms import ValuationDate
from pricing.errors import CalibrationError, InputError, Located, Notice, PricingError
from pricing.fields import Fraction
from pricing.market.built_curves import BuiltRates
from pricing.numerics import BASIS_POINT, Checkpoint, never_stop
from pricing.single_name.bonds.built import BuiltBond
from pricing.single_name.bonds.curve import extend_to_price, last_payment_time
from pricing.single_name.bonds.flows import MOST_LIKELY_YIELD, BondFlows, bond_flows, bond_warnings
from pricing.single_name.bonds.models import (
    MIN_SPREAD_BP,
    BondHazardModel,
    BondModel,
    ExpectedCashFlows,
    RecoveryModel,
    SpreadDiscounting,
    UnitValues,
    from_issue,
    hazard_values,
    two_name_values,
)
from pricing.single_name.bonds.results import (
    BondDiagnostics,
    BondResult,
    DiscountMarginBp,
    StreetYield,
    cash_flow_table,
)
from pricing.single_name.bonds.risk import bond_risk, cds_basis, par_spread_bp
from pricing.single_name.bonds.spreads import (
    Discounting,
    SpreadCurve,
    asset_swap_spread_bp,
    implied_spread,
    price_at,
    rise_to_par,
    street_discounting,
    yield_measures,
    yield_or_margin,
)
from pricing.single_name.bonds.terms import Bond, BondPrice, CreditLinkedNote, Debt

_QUOTES = ("price", "street_yield", "discount_margin_bp")
_METHODS = {
    BondHazardModel: "hazard_curve",
    ExpectedCashFlows: "expected_cash_flows",
    SpreadDiscounting: "spread_discounting",
}


@dataclass(frozen=True, slots=True, kw_only=True)
class BondMarket:
    """The curves of one debt, and at most one of its `price`, `street_yield` and `discount_margin_bp`."""

    discount_curve: DiscountCurveQuotes
    credit_curve: Annotated[CreditQuotes | None, "The debtor's curve, or a note's reference entity's."] = None
    issuer_curve: Annotated[CreditQuotes | None, "The curve of a note's issuer, whose default is independent."] = None
    forward_curve: Annotated[DiscountQuotes | None, "Forecasts floating rates; the discount curve if absent."] = None
    price: BondPrice | None = None
    repo_cost_bp: Annotated[
        float, Interval(ge=-10_000, le=10_000), "Cost of borrowing the bond to sell it short, in basis points per year."
    ] = 0.0
    valuation_date: ValuationDate = None
    street_yield: Annotated[StreetYield, Interval(ge=-0.99, le=1e6)] = None
    discount_margin_bp: Annotated[DiscountMarginBp, Interval(ge=MIN_SPREAD_BP, le=MAX_SPREAD_BP)] = None


def price_bond(
    bond: Debt,
    market: BondMarket,
    model: Annotated[BondModel | None, "If absent: `hazard_curve`, or with no credit curve the market's price."] = None,
    *,
    compounding: Annotated[Compounding, "Of the yield, the z-spread and the model's spread."] = "annual",
    recovery: Annotated[Fraction | None, "Asks for the hazard rate that the price implies at this recovery."] = None,
    cash_flows: Annotated[bool, "Whether to return the table of coupon periods."] = False,
    risk: Annotated[bool, "Whether to return sensitivities, for which a hazard curve is needed."] = False,
    checkpoint: Checkpoint = never_stop,
) -> BondResult:
    """Price, spreads, basis and risk of a fixed bond, a floater, an amortising loan or a credit-linked note."""
    quote = _checked_quote(bond, market)
    model = _checked_model(bond, market, model, quote is not None)
    today = market.valuation_date
    with Located("market", "discount_curve"):
        rates = forecasts = BuiltRates(market.discount_curve, today, checkpoint)
    if market.forward_curve:
        with Located("market", "forward_curve"):
            forecasts = BuiltRates(forward_quotes(market.forward_curve, market.discount_curve, bond.frequency), today)
    discount, forwards = rates.curve, forecasts.curve
    with Located("bond"):
        flows = bond_flows(bond, today, forwards)
    context = CurveContext(discount, today, checkpoint=checkpoint)
    spreads = SpreadCurve.over(discount, flows, compounding)
    horizon, street = last_payment_time(flows), street_discounting(bond, flows, forwards)
    fitted, warnings = _credit_curves(market, context, horizon)
    warnings += bond_warnings(bond, flows, forwards, market.price) + _unit_warnings(market, model)
    warnings += discount.warnings(horizon) + (
        forwards.warnings(horizon, "forward_curve") if market.forward_curve else []
    )
    settlement_discount = float(discount.discount(flows.schedule.settlement_time))
    quoted = _quoted_price(market, flows, street)
    if model is None:
        dirty = own = quoted or 0.0
        with Located("market", quote or "price"):
            factors = settlement_discount * spreads.factors(implied_spread(flows, spreads, dirty))
        units = UnitValues(factors, factors)
    else:
        with Located("model"):
            units = _unit_values(model, flows, discount, [each.curve for each in fitted], spreads)
        own = float(units.by_period(flows).sum()) / settlement_discount
        dirty = own if quoted is None else quoted

    issued = _issued(flows, fitted)
    spread, duration, flat_yield = yield_measures(flows, spreads, compounding, dirty, quote, warnings)
    street_rate = yield_or_margin(flows, street, dirty, warnings) if flat_yield is not None else None
    hazard_rate, par_equivalent = _implied_hazard(flows, context, dirty, recovery, model, market.repo_cost_bp, quote)
    to_par = rise_to_par(flows, units, own, settlement_discount)
    asset_swap = asset_swap_spread_bp(flows, discount, dirty)
    built, shift, basis_bp = BuiltBond(bond, flows, today, _recovery_model(model)), None, None
    if quote and isinstance(model, BondHazardModel):
        try:
            with Located("market", quote):
                shift, basis_bp = cds_basis(built, context, [each.curve for each in fitted], dirty)
        except CalibrationError as error:
            if risk:
                raise
            warnings.append(Notice("basis_unavailable", f"the basis is left out: {error.message}"))
    measures = None
    if risk:
        credit = _credit_at_risk(market, model, hazard_rate, recovery)
        measures = bond_risk(built, shift or 0.0, credit, market.issuer_curve, rates, forecasts, warnings)
    return BondResult(
        value=bond.face_value * own * settlement_discount * issued,
        clean_price=100 * (own - flows.accrued) if model or market.price is None else market.price,
        dirty_price=100 * own,
        accrued=bond.face_value * flows.accrued,
        risk_free_value=bond.face_value * flows.risk_free_value(discount),
        par_coupon_rate=None if to_par is None or bond.coupon_rate is None else bond.coupon_rate + to_par,
        par_spread_bp=None if to_par is None or bond.spread_bp is None else bond.spread_bp + to_par / BASIS_POINT,
        yield_to_maturity=flat_yield,
        street_yield=street_rate if bond.spread_bp is None else None,
        discount_margin_bp=None if bond.spread_bp is None or street_rate is None else street_rate / BASIS_POINT,
        z_spread_bp=None if spread is None else spread / BASIS_POINT,
        spread_duration=duration,
        asset_swap_spread_bp=asset_swap,
        implied_cds_spread_bp=asset_swap + market.repo_cost_bp,
        implied_hazard_rate=hazard_rate,
        par_equivalent_spread_bp=par_equivalent,
        maturity_date=flows.schedule.maturity,
        settlement_date=flows.schedule.dates.settlement if flows.schedule.dates else None,
        cash_flows=cash_flow_table(flows, units, bond.face_value, issued) if cash_flows else None,
        diagnostics=BondDiagnostics(
            method=_METHODS[type(model)] if model else "market_price",
            warnings=warnings,
            credit_curve=curve_nodes(fitted[0]) if fitted else None,
        ),
        market_value=bond.face_value * dirty * settlement_discount * _issued(flows, fitted, shift) if quote else None,
        hazard_shift=shift,
        cds_basis_bp=basis_bp,
        risk=measures,
    )


def _credit_curves(market: BondMarket, context: CurveContext, horizon: float) -> tuple[list[FittedCurve], list[Notice]]:
    """The credit curve and the issuer's, as far as they are given."""
    curves, warnings = [], []
    for field, quotes in (("credit_curve", market.credit_curve), ("issuer_curve", market.issuer_curve)):
        if quotes:
            with Located("market", field):
                curves.append(quotes.build(context))
            warnings += curve_warnings(curves[-1], horizon, f"the {field.replace('_', ' ')}")
    return curves, warnings


def _unit_warnings(market: BondMarket, model: BondModel | None) -> list[Notice]:
    warnings = decimal_warnings("a street_yield", market.street_yield, MOST_LIKELY_YIELD)
    for owner, field in (
        (market, "discount_margin_bp"),
        (market, "repo_cost_bp"),
        (model, "spread_bp"),
        (model, "risk_premium_bp"),
    ):
        warnings += basis_point_warnings(f"a {field}", [getattr(owner, field, None)])
    return warnings


def _checked_quote(bond: Bond, market: BondMarket) -> str | None:
    """The field that holds the market's quote, if one does."""
    sent = [field for field in _QUOTES if getattr(market, field) is not None]
    if len(sent) > 1:
        raise InputError(f"{sent[0]} already gives the price: send one of the two", "market", sent[1])
    if market.street_yield is not None and bond.spread_bp is not None:
        raise InputError("a floater is quoted by its discount_margin_bp: send that", "market", "street_yield")
    if market.discount_margin_bp is not None and bond.spread_bp is None:
        raise InputError("a fixed coupon is quoted by its street_yield: send that", "market", "discount_margin_bp")
    return sent[0] if sent else None


def _quoted_price(market: BondMarket, flows: BondFlows, street: Discounting) -> float | None:
    """The market's dirty price per unit of notional, if it has a quote."""
    if market.street_yield is not None:
        return price_at(flows, street, market.street_yield)
    if market.discount_margin_bp is not None:
        least = 0.99 * street.least_spread / BASIS_POINT
        require_between(market.discount_margin_bp, least, MAX_SPREAD_BP, "market", "discount_margin_bp")
        return price_at(flows, street, market.discount_margin_bp * BASIS_POINT)
    return None if market.price is None else market.price / 100 + flows.accrued


def _checked_model(bond: Bond, market: BondMarket, model: BondModel | None, is_quoted: bool) -> BondModel | None:
    """The model to use, once the market is known to hold what it needs and nothing that it would ignore."""
    if market.forward_curve and bond.spread_bp is None:
        raise InputError("a fixed coupon needs no forecast: leave this out", "market", "forward_curve")
    model = model or (BondHazardModel() if market.credit_curve or not is_quoted else None)
    if isinstance(model, BondHazardModel | ExpectedCashFlows):
        if market.credit_curve is None:
            message = "send a credit curve; without one, send only a market price, or a spread_discounting model"
            raise InputError(message, "market", "credit_curve")
    elif market.credit_curve:
        raise InputError("spread discounting uses no credit curve: leave this out", "market", "credit_curve")
    is_note = isinstance(bond, CreditLinkedNote)
    if is_note and model not in (None, BondHazardModel()):
        raise InputError("a credit-linked note pays the recovery on its face value at default: leave this out", "model")
    if market.issuer_curve and not (is_note and model):
        message = "only a credit-linked note on a credit curve has an issuer beside that name: leave this out"
        raise InputError(message, "market", "issuer_curve")
    return model


def _unit_values(
    model: BondModel, flows: BondFlows, discount: DiscountCurve, curves: list[CreditCurve], spreads: SpreadCurve
) -> UnitValues:
    if isinstance(model, BondHazardModel):
        if len(curves) == 2:
            return two_name_values(flows, discount, *curves)
        return hazard_values(flows, discount, curves[0], model.recovery_model)
    field = "spread_bp" if isinstance(model, SpreadDiscounting) else "risk_premium_bp"
    spread_bp, schedule = getattr(model, field), flows.schedule
    require_between(spread_bp, max(MIN_SPREAD_BP, 0.99 * spreads.least_spread / BASIS_POINT), MAX_SPREAD_BP, field)
    factors = spreads.factors(spread_bp * BASIS_POINT) * discount.discount(schedule.settlement_time)
    if isinstance(model, ExpectedCashFlows):
        credit = from_issue(curves[0], flows)
        factors = factors * (1 - (1 - credit.recovery) * credit.default_probability(schedule.payment_times))
    return UnitValues(factors, factors)


def _implied_hazard(
    flows: BondFlows,
    context: CurveContext,
    dirty: float,
    recovery: float | None,
    model: BondModel | None,
    repo_cost_bp: float,
    quote: str | None,
) -> tuple[float | None, float | None]:
    """The flat hazard rate that gives the price, and the par spread on it of a standard CDS plus the repo cost."""
    if recovery is None:
        return None, None
    require_loss(recovery)
    try:
        curve, _ = extend_to_price(
            None, flows, 100 * (dirty - flows.accrued), context.discount, recovery, _recovery_model(model)
        )
    except PricingError as error:
        error.path = ("market", quote) if quote else ("recovery",)
        raise
    return float(curve.rates[0]), par_spread_bp(flows, context, curve) + repo_cost_bp


def _credit_at_risk(
    market: BondMarket, model: BondModel | None, implied_hazard_rate: float | None, recovery: float | None
) -> CreditQuotes:
    """Return the quotes that risk moves: the name's, or else the flat hazard rate that the price implies."""
    if isinstance(model, BondHazardModel) and market.credit_curve:
        return market.credit_curve
    if model is None and implied_hazard_rate is not None and recovery is not None:
        return FlatHazard(implied_hazard_rate, recovery)
    message = "risk moves a hazard curve: send a credit_curve, or a price and a `recovery`, and leave `model` out"
    raise InputError(message, "risk")


def _issued(flows: BondFlows, curves: list[FittedCurve], shift: float | None = None) -> float:
    """Return the probability that no default cancels the bond before it is issued."""
    time = flows.schedule.issue_time
    return math.exp(-(shift or 0.0) * time - sum(float(each.curve.integral(time)) for each in curves))


def _recovery_model(model: BondModel | None) -> RecoveryModel:
    return (model if isinstance(model, BondHazardModel) else BondHazardModel()).recovery_model
