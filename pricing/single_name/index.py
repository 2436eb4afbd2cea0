"""Prices a trade on a CDS index."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing.credit.curve_report import hazard_quotes
from pricing.credit.quoted_amounts import Valuation, priced_at_par, valuation_fields
from pricing.credit.quotes import HazardRates
from pricing.curves.discount_market import DiscountMarket
from pricing.errors import Located, Notice
from pricing.market.built_curves import BuiltRates, Underlying
from pricing.market.curve_sets import CurveSet
from pricing.market.index.built import BuiltIndex
from pricing.market.index.terms import CdsIndexBasis, CdsIndexQuote, IndexConstituent
from pricing.market.risk import CdsRisk, known, risk_fields
from pricing.market.scenarios import Scenario, ScenarioValue
from pricing.numerics import Checkpoint, FloatArray, never_stop
from pricing.results import Result
from pricing.single_name.contracts import Cds, contract
from pricing.single_name.position import Position


@dataclass(frozen=True, slots=True)
class AdjustedConstituent(Result):
    """A surviving constituent with the curve that it has after the basis adjustment."""

    id: str | None
    notional: float
    count: int
    credit_curve: HazardRates


@dataclass(frozen=True, slots=True)
class ConstituentRisk(Result):
    """Changes in the trade's value, in money, when one name's quotes rise 1 bp and when it defaults today."""

    id: str | None
    cs01: float | None
    jump_to_default: float


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsIndexRisk(CdsRisk):
    """`cs01` moves the index's quotes if there are any, and else the constituents'. `jump_to_default` is for all."""

    names: Sequence[ConstituentRisk] | None


@dataclass(frozen=True, slots=True)
class CdsIndexDiagnostics(Result):
    """How an index was priced."""

    method: str
    warnings: Sequence[Notice]


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsIndexResult(Valuation):
    """The trade on its `current_notional`, on the adjusted curves if there are quotes; see `Valuation` for units.

    With no pool, the intrinsic figures are the trade's own.
    """

    quoted_spread_bp: float | None
    index_factor: float
    current_notional: float
    intrinsic_spread_bp: float
    intrinsic_upfront: float
    basis: Sequence[CdsIndexBasis] | None
    pool: Sequence[AdjustedConstituent] | None
    risk: CdsIndexRisk | None
    scenarios: Sequence[ScenarioValue] | None
    diagnostics: CdsIndexDiagnostics


def price_index(
    trade: Cds,
    market: DiscountMarket,
    pool: Sequence[IndexConstituent] = (),
    *,
    quotes: Sequence[CdsIndexQuote] = (),
    index_factor: float | None = None,
    risk: bool = False,
    scenarios: Sequence[Scenario] = (),
    checkpoint: Checkpoint = never_stop,
) -> CdsIndexResult:
    """Value an index trade, whose notional is the original one, as the sum of its surviving constituents.

    With `quotes`, all hazard rates are multiplied by one number for each quote, shortest first, so that the
    constituents reprice it. With no `pool` the quotes make one curve, and `index_factor` of the notional survives.
    """
    today = market.valuation_date
    with Located("trade"):
        left = contract(trade, today)
    left = left._replace(warnings=tuple(w for w in left.warnings if w.code != "maturity_roll"))  # never quarterly
    with Located("market", "discount_curve"):
        rates = BuiltRates(market.discount_curve, today, checkpoint)
    index = BuiltIndex(pool, quotes, index_factor, trade.convention, rates, left.schedule)
    position = Position(trade, left, index.underlying, rates)
    valuation = intrinsic = position.valuation
    if quotes and trade.coupon_bp is None and trade.notional != 1 and priced_at_par() not in position.warnings:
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
        diagnostics=CdsIndexDiagnostics(method, position.warnings),
    )


def _quoting_recovery(index: BuiltIndex, quotes: Sequence[CdsIndexQuote], trade: Cds) -> float:
    """That of the trade's own quote or else the first, and with no quotes the constituents' mean."""
    if quotes:
        return next((quote for quote in quotes if quote.term == trade.maturity), quotes[0]).recovery
    return min(sum(name.weight * name.curve.recovery for name in index.underlying.today.names), 1.0)


def _risk(position: Position, index: BuiltIndex) -> CdsIndexRisk:
    whole, names = position.measures(), []
    if index.survivors:
        today = index.underlying.today
        raised, weights = index.raised_names(position.horizon, position.warnings)
        before, after, defaulted = (_by_name(position, curves) for curves in (today, raised, today.on_default()))
        changes = zip((weights * (after - before)).tolist(), (defaulted - before).tolist(), strict=True)
        for (name, _, _), (cs01, jump) in zip(index.survivors, changes, strict=True):
            names.append(ConstituentRisk(name.id, known(cs01 / name.count), jump / name.count))
    return CdsIndexRisk(**risk_fields(whole), names=names or None)


def _by_name(position: Position, curves: CurveSet) -> FloatArray:
    return np.array([position.value(CurveSet(curves.discount, (name,))) for name in curves.names])
