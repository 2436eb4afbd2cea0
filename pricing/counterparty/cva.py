"""Counterparty risk of a netting set."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

from annotated_types import MaxLen

from pricing.counterparty.adjustments import (
    bilateral_adjustments,
    credit_adjustments,
    funding_adjustments,
    margin_adjustment,
    running_spread_bp,
)
from pricing.counterparty.capital.report import CapitalTerms, counterparty_capital
from pricing.counterparty.contributions import trade_contributions
from pricing.counterparty.cva_inputs import CvaMarket, CvaModel, NettingSet
from pricing.counterparty.cva_results import (
    BilateralAdjustments,
    CreditAdjustments,
    CvaDiagnostics,
    CvaResult,
    FundingAdjustments,
    IncrementalCva,
)
from pricing.counterparty.cva_warnings import joint_model_warnings, set_warnings, unused_path_warnings
from pricing.counterparty.exposure.time_rules import profile_times
from pricing.counterparty.market import build_market
from pricing.counterparty.netting_sets import BuiltSet, build_set
from pricing.counterparty.risk import Sensitivities
from pricing.counterparty.slopes import Slopes
from pricing.counterparty.trades.resolution import KINDS, Entry, list_trades, require_distinct_ids
from pricing.counterparty.trades.terms import MAX_SWAPS, Trades
from pricing.counterparty.valuation import Valuation, value_exposure
from pricing.credit.curve_report import curve_nodes
from pricing.errors import InputError, Located, Notice
from pricing.numerics import Checkpoint, FloatArray, never_stop
from pricing.rates.swaps import Swap


def price_cva(
    netting_set: NettingSet,
    market: CvaMarket,
    model: CvaModel,
    *,
    contributions: Annotated[bool, "Whether to return each trade's CVA and the netting benefit."] = False,
    risk: Annotated[bool, "Whether to return the CS01, IR01, vega and FX risk of each adjustment."] = False,
    proposed_swaps: Annotated[
        Sequence[Swap], MaxLen(MAX_SWAPS), "New swaps whose joint effect on the set is wanted."
    ] = (),
    proposed_trades: Annotated[
        Trades | None, "New trades of any kind, whose effect is wanted jointly with that of `proposed_swaps`."
    ] = None,
    capital: Annotated[CapitalTerms | None, "Send this to get the SA-CCR exposure and CVA capital."] = None,
    checkpoint: Checkpoint = never_stop,
) -> CvaResult:
    """Compute the exposure, CVA and DVA of rate and FX trades in the LGM / Hull-White model, with any collateral."""
    held, new = list_trades(netting_set, "netting_set"), proposed_trades or Trades()
    proposed: list[Entry] = [("swaps", ("proposed_swaps", place), swap) for place, swap in enumerate(proposed_swaps)]
    proposed += list_trades(new, "proposed_trades")
    if not held and not proposed:
        raise InputError(f"found no trades: send at least one in {', '.join(KINDS)}", "netting_set", "swaps")
    require_distinct_ids([*held, *proposed])
    shared = build_market(market, model, market.own, market.funding, checkpoint)
    with Located("market", "counterparty"):
        shared.credit(market.counterparty)
    built = build_set(shared, held, netting_set.csa, market.counterparty, ("netting_set",))
    enlarged, problem = built.enlarged(proposed) if proposed else None, built.problem
    added = enlarged.trades if enlarged else None
    with Located("model", "grid"):
        times = profile_times(model.grid, problem.horizon, market.valuation_date)
    found = value_exposure(problem, model, times)
    bare = found.without_collateral(model, times) if netting_set.csa else found
    main = _adjustments(built, found, times)
    uncollateralised = _adjustments(built, bare, times) if netting_set.csa else None
    warnings = [
        *set_warnings(enlarged or built, found.simulated),
        *joint_model_warnings(shared.model, shared.currencies.names),
    ]
    incremental = _incremental(built, enlarged, risk, warnings) if enlarged else None
    if not found.simulated and (incremental is None or incremental.standard_error is None):
        warnings += unused_path_warnings(model)
    sensitivities = Sensitivities.of(Slopes(built, found), warnings).report(shared) if risk else None
    shares = trade_contributions(built, found) if contributions else None
    received = problem.initial_margins_today[0], (enlarged or built).problem.initial_margins_today[0]
    report, notices = (
        counterparty_capital(capital, built.trades, netting_set.csa, added, received_margin=received)
        if capital
        else (None, [])
    )
    is_wrong_way = problem.correlation or problem.devaluations.any()
    alone = sum(share.standalone_cva for share in shares or ())
    return CvaResult(
        **{field: getattr(main, field) for field in CreditAdjustments.__slots__},
        value=problem.holdings.value,
        adjusted_value=problem.holdings.value - main.bilateral.cva + main.bilateral.dva,
        running_spread_bp=running_spread_bp(main.cva, built.trades, problem.counterparty),
        independent_cva=found.exposures.positive.integral(problem.counterparty_losses) if is_wrong_way else None,
        uncollateralised=uncollateralised,
        contributions=shares,
        netting_benefit=max(alone - (uncollateralised or main).cva, 0.0) if shares else None,
        incremental=incremental,
        risk=sensitivities,
        capital=report,
        diagnostics=_diagnostics(built, found, bare, [*warnings, *notices]),
    )


def _adjustments(built: BuiltSet, found: Valuation, times: FloatArray) -> CreditAdjustments:
    assert found.profile is not None
    result = credit_adjustments(found.problem, found.exposures, times, found.profile, built.market.funding)
    effective_epe = found.simulated and found.simulated.effective_epe
    return replace(result, effective_epe=effective_epe.value) if effective_epe else result


def _incremental(built: BuiltSet, enlarged: BuiltSet, risk: bool, warnings: list[Notice]) -> IncrementalCva:
    """The held set is valued again in the way of the enlarged one, whose paths have all its currencies and dates."""
    after = value_exposure(enlarged.problem, replace(built.market.settings, method="auto"))
    before, added = after.alike(built.problem), enlarged.trades
    change, spreads = after.cva.less(before.cva), built.market.funding
    new, old = (bilateral_adjustments(each.problem, each.exposures) for each in (after, before))
    dearer, cheaper = (funding_adjustments(each.problem, each.exposures, spreads) for each in (after, before))
    more, less = (margin_adjustment(each.problem, each.exposures, spreads) for each in (after, before))
    risks = [Sensitivities.of(Slopes(each, after), warnings) for each in (enlarged, built) if risk]
    return IncrementalCva(
        value=float(added.values.sum()),
        cva=change.value,
        dva=after.dva.value - before.dva.value,
        bilateral=BilateralAdjustments(new.cva - old.cva, new.dva - old.dva),
        funding=dearer and cheaper and FundingAdjustments(dearer.cost - cheaper.cost, dearer.benefit - cheaper.benefit),
        running_spread_bp=running_spread_bp(change.value, added, built.problem.counterparty),
        standard_error=change.standard_error if after.simulated else None,
        mva=None if more is None or less is None else more - less,
        risk=risks[0].less(risks[1]).report(built.market) if risk else None,
    )


def _diagnostics(built: BuiltSet, found: Valuation, bare: Valuation, warnings: Sequence[Notice]) -> CvaDiagnostics:
    market = built.market
    common = CvaDiagnostics(
        method="quadrature",
        warnings=warnings,
        time_nodes=found.time_nodes,
        counterparty_curve=curve_nodes(built.counterparty.fitted),
        own_curve=curve_nodes(market.own.fitted) if market.own else None,
        pfe_measure=market.settings.pfe_measure,
        margin_period_days=built.problem.margin.lag_days or None,
        is_margin_period_assumed=True if built.csa and not built.csa.has_margin_period else None,
    )
    if (simulated := found.simulated) is None:
        return replace(common, error_estimate=found.cva_error)
    return replace(
        common,
        method="monte_carlo",
        standard_error=found.cva_error,
        effective_epe_standard_error=simulated.effective_epe.standard_error if simulated.effective_epe else None,
        dva_standard_error=simulated.dva.standard_error,
        uncollateralised_standard_error=bare.cva_error if bare.simulated and bare is not found else None,
        paths=simulated.paths,
        seed=market.settings.seed,
    )
