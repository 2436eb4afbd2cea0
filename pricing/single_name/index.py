"""Prices a trade on a CDS index."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated

from pricing.credit.curve_report import hazard_quotes
from pricing.credit.quoted_amounts import Valuation, valuation_fields
from pricing.credit.quotes import HazardRates
from pricing.curves.discount_market import DiscountMarket
from pricing.dates.premium_schedule import index_convention
from pricing.errors import InputError, Located
from pricing.fields import Form
from pricing.market.built_curves import BuiltRates, Underlying
from pricing.market.index.built import BuiltIndex, index_matured
from pricing.market.index.terms import (
    CdsIndexBasis,
    CdsIndexQuote,
    ConstituentCount,
    Constituents,
    IndexFactor,
    IndexQuotes,
)
from pricing.market.risk import CdsRisk, RiskMeasureNames, known, risk_fields, wanted_measures
from pricing.market.scenarios import Scenarios, ScenarioValues
from pricing.numerics import Checkpoint, never_stop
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
    risk_measures: RiskMeasureNames = (),
    checkpoint: Checkpoint = never_stop,
) -> CdsIndexResult:
    """Value and risk of an index trade, from its quotes or its constituents, and curves for those that reprice it.

    With `quotes`, all hazard rates are multiplied by one number for each quote, shortest first, so that the
    constituents reprice it. With no `pool` the quotes make one curve, and `index_factor` of the notional survives.
    A trade with a notional and no coupon takes the coupon of the quotes.
    """
    today, wanted = market.valuation_date, wanted_measures(risk, risk_measures)
    with Located("trade"):
        left = remaining_cds(replace(trade, convention=index_convention(trade.convention)), today, since=date.min)
    with Located("market", "discount_curve"):
        rates = BuiltRates(market.discount_curve, today, checkpoint)
    index = BuiltIndex(pool, quotes, index_factor, trade.convention, rates, left.schedule)
    with Located("trade"):
        if index.has_matured and left.schedule.maturity_time:
            raise index_matured()
        if quotes and trade.coupon_bp is None and trade.notional:
            trade = replace(trade, coupon_bp=_fixed_coupon_bp(quotes))
    position = CdsPosition(trade, left, index.underlying, rates)
    valuation = intrinsic = position.valuation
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
        quoted_spread_bp=position.quoted_spread_bp(index.quoting_recovery(position.horizon)),
        index_factor=index.underlying.factor,
        current_notional=position.notional,
        intrinsic_spread_bp=intrinsic.par_spread_bp,
        intrinsic_upfront=intrinsic.upfront,
        basis=index.scaled.basis() if index.scaled else None,
        pool=adjusted,
        risk=_risk(position, index, wanted) if wanted else None,
        scenarios=position.scenario_values(scenarios, {name.id for name in pool if name.id}) if scenarios else None,
        diagnostics=Diagnostics(method=method, warnings=position.warnings),
    )


def _fixed_coupon_bp(quotes: Sequence[CdsIndexQuote]) -> float:
    """An index trades only at the coupon of its quotes."""
    if len({quote.coupon_bp for quote in quotes}) > 1:
        raise InputError(
            "an index trades at a fixed coupon, and its quotes have several: send the trade's", "coupon_bp"
        )
    return quotes[0].coupon_bp


def _risk(position: CdsPosition, index: BuiltIndex, wanted: Set[str]) -> CdsIndexRisk:
    whole, names = position.measures(wanted), []
    if index.survivors and "names" in wanted:
        today = index.underlying.today
        raised, weights = index.raised_names(position.horizon, position.warnings)
        before, after, defaulted = (position.by_name(curves) for curves in (today, raised, today.on_default()))
        changes = zip((weights * (after - before)).tolist(), (defaulted - before).tolist(), strict=True)
        for (name, _, _), (cs01, jump) in zip(index.survivors, changes, strict=True):
            names.append(ConstituentRisk(name.id, known(cs01 / name.count), jump / name.count))
    return CdsIndexRisk(**risk_fields(whole), names=names or None)
