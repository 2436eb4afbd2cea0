"""Capital under the Basel internal ratings-based (IRB) approach, without the 1.06 scaling factor.

K = LGD·[Φ((Φ⁻¹(PD) + √R·Φ⁻¹(0.999))/√(1 − R)) − PD], times a maturity adjustment outside retail; the risk weight is
12.5·K (Basel Framework, CRE31). In default, K is LGD less the best estimate of expected loss, or 0 (CRE31.3).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from pricing.checks import require_fraction
from pricing.errors import Notice
from pricing.numerics import Checkpoint, FloatArray, never_stop
from pricing.portfolio.basel import IrbTerms
from pricing.portfolio.contributions import segment_totals
from pricing.portfolio.loans import AssetClass, Loan, LoanColumns, gives, unused_fields
from pricing.results import Result

_CONFIDENCE = 0.999
_LEAST_ADJUSTED_PROBABILITY = 1e-5  # the maturity adjustment has a pole at 2.9e-6
_LEAST_SHORT_PROBABILITY = 1e-4  # at a maturity of one day, it turns negative below 8.3e-5
_HIGH_FLOOR = 0.01  # ten times any floor of Basel's, so likely one in per cent
_HIGH_SALES = 1e5  # millions: very few firms sell as much, so likely sales in euros


@dataclass(frozen=True, slots=True)
class CapitalTotals(Result):
    """Amounts of money, and the risk weight as a decimal."""

    exposure: float
    expected_loss: float
    capital: float
    risk_weighted_assets: float
    risk_weight: float


@dataclass(frozen=True, slots=True)
class CapitalGroup(CapitalTotals):
    """The totals of a segment or an asset class."""

    segment: str | None = None
    asset_class: str | None = None


@dataclass(frozen=True, slots=True)
class LoanCapital(CapitalTotals):
    """The capital of one entry, with the parameters that the formula used."""

    default_probability: float
    loss_given_default: float
    correlation: float
    maturity_adjustment: float
    id: str | None
    asset_class: str


@dataclass(frozen=True, slots=True)
class CapitalDiagnostics(Result):
    """The method, and the inputs that it bounded or left aside."""

    method: str
    warnings: list[Notice]


@dataclass(frozen=True, slots=True)
class CapitalResult(CapitalTotals):
    """The capital of a portfolio; `segments` is None if no loan has one."""

    loans: list[LoanCapital]
    asset_classes: list[CapitalGroup]
    segments: list[CapitalGroup] | None
    diagnostics: CapitalDiagnostics


def irb_capital(
    portfolio: Sequence[Loan],
    asset_class: AssetClass | None = None,
    default_probability_floor: float = 0.0,
    *,
    basel_floors: bool = False,
    checkpoint: Checkpoint = never_stop,
) -> CapitalResult:
    """Capital and risk-weighted assets by loan, asset class and segment. `asset_class` serves loans that give none.

    `basel_floors` raises each default probability and loss given default to the floor of its class.
    """
    loans = LoanColumns.of(portfolio)
    require_fraction(default_probability_floor, "default_probability_floor")
    terms = IrbTerms(portfolio, asset_class, loans.default_probability == 1, checkpoint)
    probability = np.maximum(loans.default_probability, default_probability_floor * ~terms.of_class("sovereign"))
    severity = 1 - loans.recovery
    floors = terms.probability_floors(), terms.severity_floors()
    below = (probability < floors[0]) | (severity < floors[1] - 1e-12)
    if basel_floors:
        probability, severity = np.maximum(probability, floors[0]), np.maximum(severity, floors[1])
    correlation = terms.correlations(probability)
    maturity = terms.maturities()
    least = np.where(maturity < 1, _LEAST_SHORT_PROBABILITY, _LEAST_ADJUSTED_PROBABILITY)
    unadjusted = terms.retail | terms.defaulted
    adjustment = np.where(unadjusted, 1.0, _maturity_adjustment(np.maximum(probability, least), maturity))

    shifted = special.ndtri(probability) + np.sqrt(correlation) * special.ndtri(_CONFIDENCE)
    estimated = terms.defaulted & ~np.isnan(terms.best_estimate)
    expected = np.where(estimated, terms.best_estimate, severity * probability)
    share = (severity * special.ndtr(shifted / np.sqrt(1 - correlation)) - expected).clip(min=0) * adjustment
    exposure = loans.exposure * loans.count
    amounts = exposure * np.array([np.ones_like(share), expected, share])
    columns = np.array([*amounts, 12.5 * amounts[2], 12.5 * share, probability, severity, correlation, adjustment])
    checkpoint()
    findings = [
        (
            gives(portfolio, "correlation"),
            Notice("correlation_not_used", "give a correlation, but Basel prescribes its own"),
        ),
        (
            ~unadjusted & (maturity != terms.maturity),
            Notice("maturity_bounded", "have a maturity that was brought within 1 year (1 day if short_term) to 5"),
        ),
        (
            ~unadjusted & (probability > 0) & (probability < least),
            Notice("maturity_adjustment_bounded", "have so low a default probability that the adjustment was bounded"),
        ),
        (
            terms.defaulted & ~estimated,
            Notice("defaulted_loans", "are in default with no expected_loss_best_estimate, and so get no capital"),
        ),
        (
            below & (not basel_floors),
            Notice("below_basel_floors", "lie below Basel's floor on PD or LGD: send basel_floors to apply it"),
        ),
        (
            terms.sales >= _HIGH_SALES,
            Notice("high_annual_sales", "have sales of 100 billion or more: annual_sales_millions is in millions"),
        ),
    ]
    warnings = [
        *loans.warnings,
        *(Notice(n.code, f"{which.sum():,} of the loans {n.message}") for which, n in findings if which.any()),
        *unused_fields(portfolio, ("factor_loadings", "recovery_standard_deviation"), "Basel's formula"),
        *terms.unused_fields(),
        *_high_floor(default_probability_floor),
    ]
    classes = terms.classes
    segments = segment_totals([loan.segment for loan in portfolio], amounts)
    return CapitalResult(
        *_totals(*amounts.sum(axis=1).tolist()),
        loans=list(map(LoanCapital, *columns.tolist(), [loan.id for loan in portfolio], classes)),
        asset_classes=[CapitalGroup(*_totals(*s), asset_class=c) for c, s in segment_totals(classes, amounts).items()],
        segments=[CapitalGroup(*_totals(*sums), segment=label) for label, sums in segments.items()] or None,
        diagnostics=CapitalDiagnostics("basel_irb", warnings),
    )


def _totals(exposure: float, expected_loss: float, capital: float) -> tuple[float, float, float, float, float]:
    return exposure, expected_loss, capital, 12.5 * capital, 12.5 * capital / exposure if exposure else 0.0


def _maturity_adjustment(probability: FloatArray, maturity: FloatArray) -> FloatArray:
    slope = (0.11852 - 0.05478 * np.log(probability)) ** 2
    return np.asarray((1 + (maturity - 2.5) * slope) / (1 - 1.5 * slope))


def _high_floor(floor: float) -> list[Notice]:
    if floor < _HIGH_FLOOR:
        return []
    message = f"a default_probability_floor of {floor:g} is {100 * floor:g}%: for {floor:g}%, send {floor / 100:g}"
    return [Notice("high_probability_floor", message)]
