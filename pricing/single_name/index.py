"""Prices a trade on a CDS index."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from pricing.credit.curve_report import hazard_quotes
from pricing.credit.quoted_amounts import Valuation, priced_at_par, valuation_fields
from pricing.credit.quotes import HazardRates
from pricing.curves.discount_market import DiscountMarket
from pricing.dates.premium_schedule import index_convention
from pricing.errors import Located
from pricing.fields import Form
from pricing.market.built_curves import BuiltRates, Underlying
from pricing.market.curve_sets import CurveSet
from pricing.market.index.built import BuiltIndex
from pricing.market.index.terms import (
    CdsIndexBasis,
    CdsIndexQuote,
    ConstituentCount,
    Constituents,
    IndexFactor,
    IndexQuotes,
)
from pricing.market.risk import CdsRisk, known, risk_fields
from pricing.market.scenarios import Scenarios, ScenarioValues
from pricing.numerics import Checkpoint, FloatArray, never_stop
from pricing.results import Diagnostics, Result
from pricing.single_name.cds import QuotedSpreadOfTrade
from pricing.single_name.contracts import Cds, remaining_cds
from pricing.single_name.position import CdsPosition


@Form("AdjustedName")
@dataclass(frozen=True, slots=True)
class AdjustedConstituent(Result):
    """A surviving constituent after the basis adjustment."""

    id: Annotated[str | None, "Its label, if it has one."]
    notional: Annotated[float, "Weight of each, as sent."]
    count: ConstituentCount
    credit_curve: Annotated[HazardRates, "Its adjusted curve."]


@Form("IndexNameRisk")
@dataclass(frozen=True, slots=True)
class ConstituentRisk(Result):
    """The risk to one name of an entry of the pool, with the hazard scales held."""

    id: Annotated[str | None, "The entry's label, if it has one."]
    cs01: Annotated[float | None, "Change in `value`, in money, when the name's quotes rise 1 bp."]
    jump_to_default: Annotated[float, "Change in `value`, in money, when the name defaults today."]


@Form("IndexRisk")
@dataclass(frozen=True, slots=True, kw_only=True)
class CdsIndexRisk(CdsRisk):
    """CS01 moves the index's quotes if there are any, and else the constituents'. Jump to default is for all names."""

    names: Annotated[Sequence[ConstituentRisk] | None, "Each surviving entry of the pool, in request order."]


@Form("IndexResponse")
@dataclass(frozen=True, slots=True, kw_only=True)
class CdsIndexResult(Valuation):
    """The price of an index trade on its current notional: on the adjusted curves if there are quotes."""

    quoted_spread_bp: QuotedSpreadOfTrade
    index_factor: Annotated[float, "Surviving weight over original weight, as a decimal."]
    current_notional: Annotated[float, "The running period's notional times `index_factor`, in money."]
    intrinsic_spread_bp: Annotated[float, "Par spread on the curves as sent, in basis points per year."]
    intrinsic_upfront: Annotated[float, "Clean upfront on the curves as sent, as a share of current notional."]
    basis: Annotated[Sequence[CdsIndexBasis] | None, "Each quote, ascending in term; needs a pool and quotes."]
    pool: Annotated[Sequence[AdjustedConstituent] | None, "The adjusted survivors; needs a pool and quotes."]
    risk: Annotated[CdsIndexRisk | None, "Sensitivities, if asked for."]
    scenarios: ScenarioValues
    diagnostics: Diagnostics


def price_index(
    trade: Annotated[Cds, "The trade, with its original notional; its convention is the quotes' too."],
    market: Annotated[DiscountMarket, Form("QuoteMarket")],
    pool: Constituents = (),
    *,
    quotes: IndexQuotes = (),
    index_factor: IndexFactor = None,
    risk: Annotated[bool, "Whether to return sensitivities."] = False,
    scenarios: Scenarios = (),
    checkpoint: Checkpoint = never_stop,
) -> CdsIndexResult:
    """Value and risk of an index trade, from its quotes or its constituents, and curves for those that reprice it.

    With `quotes`, all hazard rates are multiplied by one number for each quote, shortest first, so that the
    constituents reprice it. With no `pool` the quotes make one curve, and `index_factor` of the notional survives.
    """
    today = market.valuation_date
    with Located("trade"):
        left = remaining_cds(replace(trade, convention=index_convention(trade.convention)), today)
    with Located("market", "discount_curve"):
        rates = BuiltRates(market.discount_curve, today, checkpoint)
    index = BuiltIndex(pool, quotes, index_factor, trade.convention, rates, left.schedule)
    position = CdsPosition(trade, left, index.underlying, rates)
    valuation = intrinsic = position.valuation
    if quotes and trade.coupon_bp is None and trade.notional and priced_at_par() not in position.warnings:
        position.warnings.append(priced_at_par())
    adjusted, method = None, "intrinsic" if pool else "index_quotes"
    if index.scaled:
        as_sent = Underlying([built for _, _, built in index.survivors]).today
        intrinsic, method = position.valued(as_sent, valuation.coupon_bp), "scaled_hazard_rates"
        adjusted = [
            AdjustedConstituent(name.id, notional, name.count, hazard_quotes(scaled.curve, today))
            for (name, notional, _), scaled in zip(index.survivors, index.scaled.today.names, strict=True)
            if not scaled.default
        ]
    return CdsIndexResult(
        **valuation_fields(valuation),
        quoted_spread_bp=position.quoted_spread_bp(_quoting_recovery(index, quotes, trade)),
        index_factor=index.underlying.factor,
        current_notional=position.notional,
        intrinsic_spread_bp=intrinsic.par_spread_bp,
        intrinsic_upfront=intrinsic.upfront,
        basis=index.scaled.basis() if index.scaled else None,
        pool=adjusted,
        risk=_risk(position, index) if risk else None,
        scenarios=position.scenario_values(scenarios) if scenarios else None,
        diagnostics=Diagnostics(method=method, warnings=position.warnings),
    )


def _quoting_recovery(index: BuiltIndex, quotes: Sequence[CdsIndexQuote], trade: Cds) -> float:
    """Return the recovery of the trade's own quote or else the first, and with no quotes the constituents' mean."""
    if quotes:
        return next((quote for quote in quotes if quote.term == trade.maturity), quotes[0]).recovery
    return min(sum(name.weight * name.curve.recovery for name in index.underlying.today.names), 1.0)


def _risk(position: CdsPosition, index: BuiltIndex) -> CdsIndexRisk:
    whole, names = position.measures(), []
    if index.survivors:
        today = index.underlying.today
        raised, weights = index.raised_names(position.horizon, position.warnings)
        before, after, defaulted = (_by_name(position, curves) for curves in (today, raised, today.on_default()))
        changes = zip((weights * (after - before)).tolist(), (defaulted - before).tolist(), strict=True)
        for (name, _, _), (cs01, jump) in zip(index.survivors, changes, strict=True):
            names.append(ConstituentRisk(name.id, known(cs01 / name.count), jump / name.count))
    return CdsIndexRisk(**risk_fields(whole), names=names or None)


def _by_name(position: CdsPosition, curves: CurveSet) -> FloatArray:
    return np.array([position.value(CurveSet(curves.discount, (name,))) for name in curves.names])
