"""What a bank's XVA reports. Amounts are in the reporting currency, and adjustments are positive."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from pricing.counterparty.bank.sa_cva import SaCvaCapital
from pricing.counterparty.cva_results import BilateralAdjustments, CvaRisk, FundingAdjustments
from pricing.errors import Notice, Path
from pricing.fields import Form, Internal
from pricing.results import Diagnostics, Result


@dataclass(frozen=True, slots=True, kw_only=True)
class Adjustments(Result):
    """The value of trades, and its adjustments."""

    value: Annotated[float, "Risk-free present value, in money."]
    cva: Annotated[float, "Unilateral expected loss from the counterparties' defaults, in money."]
    dva: Annotated[float, "Their unilateral expected loss from our default, in money; 0 with no `own` curve."]
    bilateral: Annotated[BilateralAdjustments, "Each weighted by the other party's survival."]
    funding: Annotated[FundingAdjustments | None, "Funding adjustments, if the market has the spreads."]
    mva: Annotated[float | None, "Cost of funding the initial margin that we post, in money; with `funding`."]


@dataclass(frozen=True, slots=True, kw_only=True)
class ScenarioAdjustments(Adjustments):
    """The same under a scenario, on the same paths."""

    id: Annotated[str, "The scenario's name."]
    cva_change: Annotated[float, "`cva` less today's, in money."]


@dataclass(frozen=True, slots=True, kw_only=True)
class XvaSums(Adjustments):
    """Sums over netting sets that were valued."""

    trades: Annotated[int, "How many trades the sums hold."]
    standard_error: Annotated[float | None, "Standard error of `cva`, in money, if any of it was simulated."]
    risk: Annotated[CvaRisk | None, "Sensitivities, if asked for."]
    exposure_at_default: Annotated[float | None, "SA-CCR exposure, in money; with `capital`."]
    standalone_capital: Annotated[float | None, "BA-CVA's SCVA, before the factor of 0.65, in money; with `capital`."]
    scenarios: Annotated[
        Sequence[ScenarioAdjustments] | None, "The scenarios asked for, but for any that a set in the sums cannot take."
    ]


@dataclass(frozen=True, slots=True, kw_only=True)
class NettingSetXva(XvaSums):
    """The figures of one netting set."""

    id: Annotated[str, "The netting set's identifier."]
    counterparty: Annotated[str, "Its counterparty."]
    warnings: Annotated[Sequence[Notice], "What to know about this set."]


@dataclass(frozen=True, slots=True, kw_only=True)
class CounterpartyXva(XvaSums):
    """The sums over one counterparty's netting sets, which do not net."""

    id: Annotated[str, "The counterparty."]
    complete: Annotated[bool, "False if the sums leave out a netting set that failed."]


@dataclass(frozen=True, slots=True)
class BaCvaCapital(Result):
    """The bank's capital for CVA risk by the reduced basic approach, which recognises no hedges."""

    capital: Annotated[float, "In money."]
    risk_weighted_assets: Annotated[float, "12.5 × `capital`, in money."]


@dataclass(frozen=True, slots=True, kw_only=True)
class XvaTotals(XvaSums):
    """The sums over the bank."""

    complete: Annotated[bool, "False if the sums or the capital leave out a netting set or a hedge that failed."]
    failed_netting_sets: Annotated[int, "How many netting sets the sums leave out."]
    ba_cva: Annotated[BaCvaCapital | None, "With `capital`."]
    sa_cva: Annotated[SaCvaCapital | None, "With `capital.sa_cva`."]


FailureKind = Literal["netting_set", "counterparty", "hedge"]


@dataclass(frozen=True, slots=True, kw_only=True)
class XvaFailure(Result):
    """A netting set, counterparty or hedge that was left out."""

    kind: Annotated[FailureKind, "What failed."]
    id: Annotated[str | None, "Its identifier, if one could be read."]
    code: Annotated[str, "Stable identifier of the kind of problem."]
    message: Annotated[str, "What was found, and how to mend it."]
    pointer: Annotated[str, "JSON pointer to the first fault in the request."]
    path: Annotated[Path, Internal()]


@Form("XvaResponse")
@dataclass(frozen=True, slots=True, kw_only=True)
class XvaResult(Result):
    """The valuation adjustments of a bank."""

    totals: XvaTotals
    failures: Annotated[Sequence[XvaFailure], "The counterparties, then the netting sets and hedges, that failed."]
    counterparties: Annotated[Sequence[CounterpartyXva], "Those with a netting set that was valued, in request order."]
    netting_sets: Annotated[Sequence[NettingSetXva], "Those that were valued, in request order."]
    diagnostics: Diagnostics
