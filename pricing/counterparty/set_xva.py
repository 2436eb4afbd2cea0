"""The adjustments of one netting set and their risk, with no profile: what a run over many sets needs of each."""

from collections.abc import Sequence
from dataclasses import dataclass

from pricing.counterparty.adjustments import bilateral_adjustments, funding_adjustments, margin_adjustment
from pricing.counterparty.cva_results import BilateralAdjustments, FundingAdjustments
from pricing.counterparty.cva_warnings import set_warnings
from pricing.counterparty.exposure.estimates import Estimate
from pricing.counterparty.netting_sets import BuiltSet
from pricing.counterparty.risk import Sensitivities
from pricing.counterparty.slopes import Slopes
from pricing.counterparty.valuation import value_exposure
from pricing.errors import Notice


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class SetXva:
    """Amounts in money, as in `CvaResult`. `cva_error` includes the error of any quadrature.

    `funding` needs the market's spreads, and `mva` initial margin as well. `risk` can be summed over the sets of one
    market. `cva_slopes` are the unilateral CVA's, and are too large to keep for thousands of sets.
    """

    value: float
    cva: Estimate
    dva: Estimate
    cva_error: float
    bilateral: BilateralAdjustments
    funding: FundingAdjustments | None
    mva: float | None
    paths: int
    warnings: Sequence[Notice]
    risk: Sensitivities | None
    cva_slopes: Slopes | None


def value_set(built: BuiltSet, risk: bool = False) -> SetXva:
    """Value a set by the method of its market's model. The warnings leave out those about the model itself."""
    problem, spreads = built.problem, built.market.funding
    found = value_exposure(problem, built.market.settings)
    warnings, slopes = set_warnings(built, found.simulated), Slopes(built, found) if risk else None
    return SetXva(
        value=problem.holdings.value,
        cva=found.cva,
        dva=found.dva,
        cva_error=found.cva_error,
        bilateral=bilateral_adjustments(problem, found.exposures),
        funding=funding_adjustments(problem, found.exposures, spreads),
        mva=margin_adjustment(problem, found.exposures, spreads),
        paths=found.paths,
        warnings=warnings,
        risk=Sensitivities.of(slopes, warnings) if slopes else None,
        cva_slopes=slopes,
    )
