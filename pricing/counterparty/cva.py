"""Counterparty risk of a netting set."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

from annotated_types import MaxLen

from pricing.counterparty.adjustments import bilateral_adjustments, credit_adjustments, funding_adjustments
from pricing.counterparty.capital.report import CapitalTerms, counterparty_capital
from pricing.counterparty.cva_inputs import CvaMarket, CvaModel, FundingSpreads, NettingSet, Setting, resolve_setting
from pricing.counterparty.cva_results import (
    BilateralAdjustments,
    CreditAdjustments,
    CvaDiagnostics,
    CvaResult,
    FundingAdjustments,
    IncrementalCva,
)
from pricing.counterparty.cva_warnings import (
    credit_warnings,
    csa_warnings,
    joint_model_warnings,
    method_warnings,
    profile_warnings,
)
from pricing.counterparty.exposure.path_source import Estimate
from pricing.counterparty.mixed.valuation import compare_mixed, value_mixed
from pricing.counterparty.swap_valuation import are_plain_swaps, compare_swaps, value_swaps
from pricing.counterparty.trades.resolution import KINDS, Entry, list_trades, require_distinct_ids, resolve_trades
from pricing.counterparty.trades.terms import MAX_SWAPS, Trades
from pricing.counterparty.valuation import Comparison, Extras, Valuation
from pricing.credit.curve_report import curve_nodes
from pricing.errors import InputError, Notice
from pricing.numerics import Checkpoint, never_stop
from pricing.rates.swaps import Swap


def price_cva(
    netting_set: NettingSet,
    market: CvaMarket,
    model: CvaModel,
    *,
    contributions: Annotated[bool, "Whether to return each trade's CVA and the netting benefit."] = False,
    risk: Annotated[bool, "Whether to return the CVA's CS01, IR01, vega and FX risk."] = False,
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
    if not held:
        raise InputError(f"found no trades: send at least one in {', '.join(KINDS)}", "netting_set", "swaps")
    proposed: list[Entry] = [("swaps", ("proposed_swaps", place), swap) for place, swap in enumerate(proposed_swaps)]
    proposed += list_trades(new, "proposed_trades")
    require_distinct_ids([*held, *proposed])
    setting = resolve_setting(market, model, netting_set.csa, checkpoint)
    is_plain, comparison = are_plain_swaps(setting, held), None
    if proposed:
        compare = compare_swaps if is_plain and are_plain_swaps(setting, proposed) else compare_mixed
        comparison = compare(setting, held, proposed, model)
    value = value_swaps if is_plain else value_mixed
    found = value(setting, held, model, Extras(contributions, risk, bool(proposed)))
    account, shares, report = found.account, found.contributions, None
    warnings = _warnings(setting, netting_set, model, found, comparison)
    if capital:
        trades, added = (
            resolve_trades(entries, setting.currencies, setting.model.dynamics, {}, checkpoint)
            for entries in (held, proposed)
        )
        report, notices = counterparty_capital(capital, trades, netting_set.csa, added if proposed else None)
        warnings += notices
    main, bare = _adjustments(found, market.funding, netting_set.csa is not None)
    is_wrong_way = setting.correlation or setting.model.devaluations.any()
    return CvaResult(
        **{field: getattr(main, field) for field in CreditAdjustments.__slots__},
        value=account.value,
        adjusted_value=account.value - main.bilateral.cva + main.bilateral.dva,
        running_spread_bp=found.running_spread_bp,
        independent_cva=found.exposures.positive.integral(account.counterparty_losses) if is_wrong_way else None,
        uncollateralised=bare,
        contributions=shares,
        netting_benefit=max(sum(each.standalone_cva for each in shares) - (bare or main).cva, 0.0) if shares else None,
        incremental=_incremental(comparison, market.funding) if comparison else None,
        risk=found.risk,
        capital=report,
        diagnostics=_diagnostics(setting, found, model, warnings),
    )


def _adjustments(
    found: Valuation, funding: FundingSpreads | None, has_csa: bool
) -> tuple[CreditAdjustments, CreditAdjustments | None]:
    """With the CSA, and without it if there is one."""
    main = credit_adjustments(found.account, found.exposures, found.times, found.profile, funding)
    if found.simulated and found.simulated.effective_epe:
        main = replace(main, effective_epe=found.simulated.effective_epe.value)
    if not has_csa:
        return main, None
    bare = found.account.without_collateral()
    return main, credit_adjustments(bare, found.bare_exposures, found.times, found.bare_profile, funding)


def _incremental(comparison: Comparison, spreads: FundingSpreads | None) -> IncrementalCva:
    sets = after, before = comparison.after, comparison.before
    change = Estimate(after.cva.value - before.cva.value, after.cva.replicates - before.cva.replicates)
    new_dva, old_dva = (each.exposures.negative.integral(each.account.own_losses) for each in sets)
    new, old = (bilateral_adjustments(each.account, each.exposures) for each in sets)
    dearer, cheaper = (funding_adjustments(each.account, each.exposures, spreads) for each in sets)
    return IncrementalCva(
        value=comparison.value,
        cva=change.value,
        dva=new_dva - old_dva,
        bilateral=BilateralAdjustments(new.cva - old.cva, new.dva - old.dva),
        funding=dearer and cheaper and FundingAdjustments(dearer.cost - cheaper.cost, dearer.benefit - cheaper.benefit),
        running_spread_bp=comparison.running_spread_bp,
        standard_error=change.standard_error if comparison.is_simulated else None,
    )


def _warnings(
    setting: Setting, netting_set: NettingSet, model: CvaModel, found: Valuation, comparison: Comparison | None
) -> list[Notice]:
    """Where the enlarged set has a warning of the same code, that covers the set's own."""
    account, of_trades = found.account, list(comparison.warnings if comparison else ())
    covered = {notice.code for notice in of_trades}
    is_simulated = found.simulated or not (comparison and comparison.is_simulated)
    return [
        *of_trades,
        *(notice for notice in found.warnings if notice.code not in covered),
        *credit_warnings(setting, (comparison.after.account if comparison else account).last_payment),
        *joint_model_warnings(setting.model, setting.currencies.names),
        *profile_warnings(found.times, account),
        *(method_warnings(account, found.simulated, model) if is_simulated else ()),
        *csa_warnings(netting_set.csa, account),
    ]


def _diagnostics(setting: Setting, found: Valuation, model: CvaModel, warnings: Sequence[Notice]) -> CvaDiagnostics:
    common = CvaDiagnostics(
        method="quadrature",
        warnings=warnings,
        time_nodes=found.time_nodes,
        counterparty_curve=curve_nodes(setting.counterparty),
        own_curve=curve_nodes(setting.own) if setting.own else None,
        pfe_measure=model.pfe_measure,
        margin_period_days=setting.margin.lag_days or None,
    )
    if (simulated := found.simulated) is None:
        return replace(common, error_estimate=found.quadrature_error)
    return replace(
        common,
        method="monte_carlo",
        standard_error=math.hypot(simulated.cva.standard_error, found.quadrature_error),
        effective_epe_standard_error=simulated.effective_epe.standard_error if simulated.effective_epe else None,
        dva_standard_error=simulated.dva.standard_error,
        uncollateralised_standard_error=found.bare_error,
        paths=simulated.paths,
        seed=model.seed,
    )
