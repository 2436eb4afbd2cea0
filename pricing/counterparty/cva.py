"""Counterparty risk of a netting set of interest rate swaps."""

from collections.abc import Sequence
from dataclasses import replace

from pricing.counterparty.adjustments import (
    bilateral_adjustments,
    credit_adjustments,
    funding_adjustments,
    running_spread_bp,
)
from pricing.counterparty.book import MAX_DISTINCT_TIMES, Netting
from pricing.counterparty.collateral import resolve_csa
from pricing.counterparty.contributions import swap_contributions
from pricing.counterparty.cva_inputs import (
    CvaMarket,
    CvaModel,
    NettingSet,
    Setting,
    build_market,
    check_method,
)
from pricing.counterparty.cva_results import (
    BilateralAdjustments,
    CreditAdjustments,
    CvaDiagnostics,
    CvaResult,
    FundingAdjustments,
    IncrementalCva,
)
from pricing.counterparty.cva_risk import Repricer, count_revaluations, cva_risk
from pricing.counterparty.dynamics import resolve_model
from pricing.counterparty.exposure import Profile
from pricing.counterparty.projection import Projection
from pricing.counterparty.quadrature import profiles
from pricing.counterparty.simulation import Estimate, Reporting, target_error
from pricing.counterparty.simulation_plan import risk_paths
from pricing.counterparty.swaps import Swap
from pricing.counterparty.time_grid import profile_times
from pricing.counterparty.valuation import ValuedPosition, value_position
from pricing.errors import InputError, Located, Notice, Path
from pricing.numerics import Checkpoint, FloatArray, never_stop
from pricing.single_name.curve_report import curve_nodes, curve_warnings

_JUMPY_STEP_BP = 5.0
"""A minimum transfer makes each path's collateral jump, which a 1 bp difference would magnify."""
_FAST_HAZARD_RATE = 100.0


def price_cva(
    netting_set: NettingSet,
    market: CvaMarket,
    model: CvaModel,
    *,
    contributions: bool = False,
    risk: bool = False,
    proposed_swaps: Sequence[Swap] = (),
    checkpoint: Checkpoint = never_stop,
) -> CvaResult:
    """Exposure, CVA and DVA, and on request each swap's contribution, sensitivities and the effect of new swaps."""
    if not netting_set.swaps:
        raise InputError("found no swaps: send at least one", "netting_set", "swaps")
    with Located("model"):
        check_method(model)
        dynamics, volatility_terms = resolve_model(model, market.valuation_date)
    with Located("netting_set", "csa"):
        margin = resolve_csa(netting_set.csa)
    balance = netting_set.csa.balance if netting_set.csa else None
    curves = build_market(market, checkpoint)
    setting = Setting(market, *curves, dynamics, model.rate_default_correlation, margin, balance, checkpoint)
    paths: list[Path] = [("netting_set", "swaps", position) for position in range(len(netting_set.swaps))]
    projection = setting.project(netting_set.swaps, paths)
    paths += [("proposed_swaps", position) for position in range(len(proposed_swaps))]
    enlarged = setting.project([*netting_set.swaps, *proposed_swaps], paths) if proposed_swaps else None
    position, netting = setting.position(projection)
    with Located("model", "grid"):
        times = profile_times(model.grid, position.horizon, market.valuation_date)

    runs = 1 + margin.has_memory * (
        2 * bool(enlarged) + 4 * contributions + risk * count_revaluations(setting, position.horizon)
    )
    exact_profiles = profiles(position, times, model.pfe_confidence, checkpoint)
    base = value_position(position, model, runs, checkpoint, Reporting(times, model.pfe_confidence, exact_profiles))
    main, bare = _adjustments(base, netting_set, market, times, exact_profiles)
    warnings = _warnings(setting, enlarged or projection, netting, base, model)
    sensitivities = shares = None
    if risk:
        more_paths = risk_paths(base.plan, runs) if base.plan and model.paths is None else 0
        sensitivities = cva_risk(_repricer(setting, projection, base, more_paths), volatility_terms, warnings)
    if contributions:
        shares = swap_contributions(base, netting, projection, checkpoint)
    netted_cva = base.quadrature.exposures(False).at_default.integral(position.counterparty_losses)
    return CvaResult(
        **{field: getattr(main, field) for field in CreditAdjustments.__slots__},
        value=position.value,
        adjusted_value=position.value - main.bilateral.cva + main.bilateral.dva,
        running_spread_bp=running_spread_bp(main.cva, projection, position.counterparty),
        independent_cva=base.exposures.positive.integral(position.counterparty_losses) if setting.correlation else None,
        uncollateralised=bare,
        contributions=shares,
        netting_benefit=max(sum(share.standalone_cva for share in shares) - netted_cva, 0.0) if shares else None,
        incremental=_incremental(setting, base, enlarged, len(netting_set.swaps), model, checkpoint)
        if enlarged
        else None,
        risk=sensitivities,
        diagnostics=_diagnostics(setting, base, warnings),
    )


def _adjustments(
    base: ValuedPosition, netting_set: NettingSet, market: CvaMarket, times: FloatArray, exact: Sequence[Profile]
) -> tuple[CreditAdjustments, CreditAdjustments | None]:
    """With the CSA, and without it if there is one."""
    profile = (base.simulated and base.simulated.profile) or exact[-1]
    main = credit_adjustments(base.position, base.exposures, times, profile, market.funding)
    if netting_set.csa is None:
        return main, None
    bare = base.position.without_collateral()
    return main, credit_adjustments(bare, base.quadrature.exposures(False), times, exact[0], market.funding)


def _repricer(setting: Setting, projection: Projection, base: ValuedPosition, more_paths: int) -> Repricer:
    """Paths are used only where the margin needs them, and `more_paths` only where it jumps."""
    margin, checkpoint = base.position.margin, setting.checkpoint
    jumps = bool(margin.minimum_transfer or margin.rounding)
    if jumps and base.simulated and more_paths > base.simulated.paths:
        base = base.of(base.position, checkpoint, base.quadrature, more_paths)
    exposures = base.exposures if margin.has_memory else base.quadrature.exposures(True)
    return Repricer(
        setting=setting,
        projection=projection,
        position=base.position,
        at_default=exposures.at_default,
        cva_of=lambda position: base.of(position, checkpoint).cva,
        step_bp=_JUMPY_STEP_BP if jumps else 1.0,
    )


def _incremental(
    setting: Setting, base: ValuedPosition, enlarged: Projection, held: int, model: CvaModel, checkpoint: Checkpoint
) -> IncrementalCva:
    """Both sets are valued alike: by quadrature, or on the same paths. The first `held` swaps are those of `base`."""
    after = value_position(setting.position(enlarged)[0], replace(model, method="auto"), 2, checkpoint)
    before = after.of(base.position, checkpoint, base.quadrature)
    change = Estimate(after.cva.value - before.cva.value, after.cva.replicates - before.cva.replicates)
    new_dva, old_dva = (each.exposures.negative.integral(each.position.own_losses) for each in (after, before))
    new, old = (bilateral_adjustments(each.position, each.exposures) for each in (after, before))
    spreads = setting.market.funding
    dearer, cheaper = (funding_adjustments(each.position, each.exposures, spreads) for each in (after, before))
    return IncrementalCva(
        value=float(enlarged.values[held:].sum()),
        cva=change.value,
        dva=new_dva - old_dva,
        bilateral=BilateralAdjustments(new.cva - old.cva, new.dva - old.dva),
        funding=dearer and cheaper and FundingAdjustments(dearer.cost - cheaper.cost, dearer.benefit - cheaper.benefit),
        running_spread_bp=running_spread_bp(change.value, enlarged, base.position.counterparty, held),
        standard_error=change.standard_error if after.simulated else None,
    )


def _warnings(
    setting: Setting, projection: Projection, netting: Netting, base: ValuedPosition, model: CvaModel
) -> list[Notice]:
    position, last_payment = base.position, projection.legs.last_payment
    warnings = projection.legs.warnings() + curve_warnings(
        setting.counterparty, last_payment, "the counterparty's curve"
    )
    warnings += curve_warnings(setting.own, last_payment, "our own curve") if setting.own else []
    if netting.holdings.rounded_to_days:
        message = f"more than {MAX_DISTINCT_TIMES:,} payment times were rounded to days for exposure; values are exact"
        warnings.append(Notice("times_rounded_to_days", message))
    if base.simulated is None:
        message = 'quadrature needs no paths: send the method "monte_carlo" to simulate'
        return warnings + ([Notice("paths_not_used", message)] if model.paths else [])
    for name, estimate in (("CVA", base.simulated.cva), ("DVA", base.simulated.dva)):
        if model.paths is None and estimate.standard_error > 2 * target_error(position, estimate):
            message = f"after {base.simulated.paths:,} paths the {name} of {estimate.value:.4g} has a standard error of"
            warnings.append(
                Notice("simulation_not_converged", f"{message} {estimate.standard_error:.2g}: send more paths")
            )
    fastest = max(float(curve.rate(0.0)) for curve in (position.counterparty, position.own))
    if position.margin.has_memory and fastest > _FAST_HAZARD_RATE:
        message = "default is expected within days, but with this CSA exposure is observed only once a day"
        warnings.append(Notice("default_faster_than_margin", message))
    return warnings


def _diagnostics(setting: Setting, base: ValuedPosition, warnings: Sequence[Notice]) -> CvaDiagnostics:
    common = CvaDiagnostics(
        method="quadrature",
        warnings=warnings,
        time_nodes=base.quadrature.grid.times.size,
        counterparty_curve=curve_nodes(setting.counterparty),
        own_curve=curve_nodes(setting.own) if setting.own else None,
    )
    if base.plan is None or base.simulated is None:
        return replace(common, error_estimate=base.quadrature.cva_error(base.position))
    return replace(
        common,
        method="monte_carlo",
        time_nodes=base.plan.times.size,
        standard_error=base.simulated.cva.standard_error,
        dva_standard_error=base.simulated.dva.standard_error,
        paths=base.simulated.paths,
        seed=base.plan.seed,
    )
