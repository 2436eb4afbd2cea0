"""What a CVA calculation returns. Amounts are money, and adjustments and exposures are positive.

Undiscounted figures at a time t are under the t-forward measure, so EE is the discounted EE over P(0, t). PFE
alone may be asked for under the risk-neutral measure.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pricing.counterparty.capital.report import CounterpartyCapital
from pricing.credit.curve_report import CurveNode
from pricing.dates.terms import Term
from pricing.fields import Form
from pricing.numerics import FloatArray
from pricing.results import Diagnostics, Result


@dataclass(frozen=True, slots=True)
class BilateralAdjustments(Result):
    """Adjustments in which only the first default counts."""

    cva: Annotated[float, "CVA weighted by our own survival, in money."]
    dva: Annotated[float, "DVA weighted by the counterparty's survival, in money."]


@dataclass(frozen=True, slots=True)
class FundingAdjustments(Result):
    """Funding of the exposure that collateral leaves, while both parties survive."""

    cost: Annotated[float, "Present value of the borrowing spread on the positive exposure, in money."]
    benefit: Annotated[float, "Present value of the lending spread on the negative exposure, in money."]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class ExposureProfile(Result):
    """Exposure just after the payments of each time, under that time's forward measure, or `pfe_measure`."""

    time: Annotated[FloatArray, "Curve time of each point, in ACT/365F years."]
    ee: Annotated[FloatArray, "Expected exposure, in money: `discounted_ee` over the discount factor."]
    ene: Annotated[FloatArray, "Expected negative exposure, as a positive amount of money."]
    pfe: Annotated[FloatArray, "Potential future exposure: the `pfe_confidence` quantile, in money."]
    discounted_ee: Annotated[FloatArray, "Present value of the positive exposure, in money."]
    discounted_ene: Annotated[FloatArray, "Present value of the negative exposure, as a positive amount of money."]
    ee_standard_error: Annotated[
        FloatArray | None, "Standard error of a simulated `ee`, in money; absent if control variates were used."
    ] = None
    ene_standard_error: Annotated[FloatArray | None, "The same for `ene`, in money."] = None
    discounted_initial_margin: Annotated[
        FloatArray | None, "Present value of the initial margin that we post, in money, if the CSA has any."
    ] = None


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class CreditAdjustments(Result):
    """Exposure, and the adjustments that follow from it."""

    cva: Annotated[float, "Unilateral expected loss from the counterparty's default, in money; positive."]
    dva: Annotated[float, "Unilateral expected gain from our default, in money; 0 with no `own` curve."]
    bilateral: Annotated[BilateralAdjustments, "Each weighted by the other party's survival."]
    epe: Annotated[float, "Average of EE over the life of the netting set, in money."]
    effective_epe: Annotated[float, "Average of EE's running maximum over the first year, in money."]
    peak_pfe: Annotated[float, "The largest PFE over the whole life, just before payments too, in money."]
    profile: Annotated[ExposureProfile, "Exposure at the times of `model.grid`."]
    funding: Annotated[FundingAdjustments | None, "Funding adjustments, if the market has the spreads."]
    mva: Annotated[
        float | None,
        "Present value of the borrowing spread on the initial margin that we post, in money; it needs both.",
    ] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class CvaContribution(Result):
    """One trade's part."""

    id: Annotated[str | None, "The trade's id, if it has one."]
    value: Annotated[float, "The trade's risk-free present value, in money."]
    cva: Annotated[float, "Its share of the set's CVA, in money; negative for a hedge. The shares add up."]
    standalone_cva: Annotated[float, "Its CVA with no netting and no collateral, in money."]
    standard_error: Annotated[float | None, "Standard error of a simulated `cva`, in money."] = None


@dataclass(frozen=True, slots=True)
class CvaBucket(Result):
    """The sensitivity to one term."""

    term: Annotated[Term | None, "Where the bucket ends; absent for a flat input."]
    value: Annotated[float, "Change per basis point, or per 0.01 of FX volatility, in money."]
    standard_error: Annotated[float | None, "Standard error of a simulated `value`, in money."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class CurrencyRisk(Result):
    """Sensitivities to one currency, in money of the reporting one."""

    currency: Annotated[str | None, "The currency, if the market names it."]
    ir01: Annotated[float, "Change per 1 bp rise in the quotes of its rate curves, in money."]
    ir01_buckets: Annotated[Sequence[CvaBucket], "The same for its forward rates between two terms."]
    vega: Annotated[float, "Change per rise of 0.0001 in its σ, in money."]
    vega_buckets: Annotated[Sequence[CvaBucket], "The same for each of its volatilities."]
    ir01_standard_error: Annotated[float, "Standard error of `ir01`, in money."]
    vega_standard_error: Annotated[float, "Standard error of `vega`, in money."]
    fx_delta: Annotated[float | None, "Change per 1% rise in its `fx_spot`, in money."] = None
    fx_vega: Annotated[float | None, "Change per rise of 0.01 in its FX volatility, in money."] = None
    fx_vega_buckets: Annotated[Sequence[CvaBucket] | None, "The same for each of its FX volatilities."] = None
    fx_delta_standard_error: Annotated[float | None, "Standard error of `fx_delta`, in money."] = None
    fx_vega_standard_error: Annotated[float | None, "Standard error of `fx_vega`, in money."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class AdjustmentRisk(Result):
    """Sensitivities of one adjustment."""

    cs01: Annotated[float | None, "Change when the counterparty's spreads rise 1 bp, in money."]
    cs01_buckets: Annotated[Sequence[CvaBucket], "The same for each of the counterparty's quotes."]
    ir01: Annotated[float, "Rate delta: change per 1 bp rise in the quotes of every rate curve, in money."]
    ir01_buckets: Annotated[
        Sequence[CvaBucket], "Change per 1 bp rise in forward rates from the term before to this one, in years."
    ]
    vega: Annotated[float, "Change per rise of 0.0001 in σ, in money."]
    vega_buckets: Annotated[Sequence[CvaBucket], "The same for each of the model's volatilities."]
    ir01_standard_error: Annotated[float | None, "Standard error of a simulated `ir01`, in money."]
    vega_standard_error: Annotated[float | None, "Standard error of a simulated `vega`, in money."]
    cs01_standard_error: Annotated[float | None, "Standard error of a simulated `cs01`, in money."] = None
    currencies: Annotated[
        Sequence[CurrencyRisk] | None,
        "For a set with options or other currencies: each one's part of the rate risk, and FX risk.",
    ] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class CvaRisk(AdjustmentRisk):
    """Sensitivities of the unilateral CVA, and of each other adjustment that there is."""

    dva: Annotated[AdjustmentRisk | None, "Those of the unilateral DVA, whose CS01 is to our own spreads."] = None
    funding: Annotated[AdjustmentRisk | None, "Those of the funding cost less the benefit."] = None
    mva: Annotated[AdjustmentRisk | None, "Those of the MVA."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class IncrementalCva(Result):
    """What adding the proposed trades changes."""

    value: Annotated[float, "Their risk-free present value, in money."]
    cva: Annotated[float, "Change in CVA, in money; negative if they reduce it."]
    dva: Annotated[float, "Change in DVA, in money."]
    bilateral: Annotated[BilateralAdjustments, "Changes in the bilateral adjustments."]
    funding: Annotated[FundingAdjustments | None, "Changes in the funding adjustments."]
    running_spread_bp: Annotated[
        float | None, "The change in CVA over their fixed legs' risky annuity, in basis points per year."
    ]
    standard_error: Annotated[float | None, "Standard error of a simulated change in CVA, in money."]
    mva: Annotated[float | None, "Change in MVA, in money."] = None
    risk: Annotated[CvaRisk | None, "Changes in the sensitivities, if those are asked for."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class CvaDiagnostics(Diagnostics):
    """How a CVA was computed."""

    time_nodes: Annotated[int, "Number of times at which exposure was evaluated."]
    counterparty_curve: Annotated[Sequence[CurveNode], "The nodes of the counterparty's curve, ascending."]
    own_curve: Annotated[Sequence[CurveNode] | None, "The nodes of our own curve, ascending."]
    measure: Annotated[str, "The measure of EE and ENE: `forward`, with the bond due then as numeraire."] = "forward"
    error_estimate: Annotated[float | None, "Estimated error of a CVA by quadrature, in money."] = None
    standard_error: Annotated[float | None, "Standard error of a simulated CVA, in money."] = None
    dva_standard_error: Annotated[float | None, "Standard error of a simulated DVA, in money."] = None
    paths: Annotated[int | None, "Number of paths that were simulated."] = None
    seed: Annotated[int | None, "Seed of the simulation."] = None
    pfe_measure: Annotated[str, "The measure of PFE: `forward` or `risk_neutral`."] = "forward"
    margin_period_days: Annotated[int | None, "The margin period in calendar days, if there is one."] = None
    is_margin_period_assumed: Annotated[
        bool | None, "True if the CSA sent no margin period, so that ten business days were taken."
    ] = None
    effective_epe_standard_error: Annotated[
        float | None, "Standard error of `effective_epe` under path-dependent collateral, in money."
    ] = None
    uncollateralised_standard_error: Annotated[
        float | None, "Standard error of a simulated `uncollateralised.cva`, in money."
    ] = None


@Form("CvaResponse")
@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class CvaResult(CreditAdjustments):
    """Exposure and valuation adjustments, after any collateral."""

    value: Annotated[float, "Risk-free present value of the netting set, in money."]
    adjusted_value: Annotated[float, "`value` − `bilateral.cva` + `bilateral.dva`, in money."]
    running_spread_bp: Annotated[
        float | None,
        "`cva` over the fixed legs' risky annuity, in basis points per year; only for swaps in the reporting "
        "currency, and absent if that annuity is 0.",
    ]
    independent_cva: Annotated[float | None, "CVA without the wrong-way risk, if there is any, in money."]
    uncollateralised: Annotated[CreditAdjustments | None, "The same set with no CSA, if it has one."]
    contributions: Annotated[Sequence[CvaContribution] | None, "By trade, list after list, if asked for."]
    netting_benefit: Annotated[
        float | None, "Standalone CVAs less the set's CVA with no collateral, in money; with `contributions`."
    ]
    incremental: Annotated[IncrementalCva | None, "The effect of the proposed trades, if there are any."]
    risk: Annotated[CvaRisk | None, "Sensitivities, if asked for."]
    diagnostics: CvaDiagnostics
    capital: Annotated[CounterpartyCapital | None, "SA-CCR exposure and CVA capital, if asked for."] = None
