"""Capital under the Basel internal ratings-based (IRB) approach, without the 1.06 scaling factor.

K = LGD·[Φ((Φ⁻¹(PD) + √R·Φ⁻¹(0.999))/√(1 − R)) − PD], times a maturity adjustment outside retail; the risk weight is
12.5·K (Basel Framework, CRE31). In default, K is LGD less the best estimate of expected loss, or 0 (CRE31.3).
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any

import numpy as np
from annotated_types import Len, MaxLen
from scipy import special

from pricing.errors import InputError, Notice
from pricing.fields import ByColumn, Form, Fraction
from pricing.numerics import Checkpoint, FloatArray, never_stop
from pricing.portfolio.basel import IrbTerms
from pricing.portfolio.columns import as_lists, flags, is_blank, label_groups, numbers, sum_by
from pricing.portfolio.concentration import BorrowerGroups, Concentration
from pricing.portfolio.loans import (
    MAX_LOANS,
    AssetClass,
    Loan,
    LoanColumns,
    as_proposed,
    groups_by_label,
    label_columns,
    unused_fields,
)
from pricing.results import Diagnostics, Result
from pricing.rows import Rows

_CONFIDENCE = 0.999
_LEAST_ADJUSTED_PROBABILITY = 1e-5  # the maturity adjustment has a pole at 2.9e-6
_LEAST_SHORT_PROBABILITY = 1e-4  # at a maturity of one day, it turns negative below 8.3e-5
_HIGH_FLOOR = 0.01  # ten times any floor of Basel's, so likely one in per cent


@dataclass(frozen=True, slots=True, kw_only=True)
class CapitalTotals(Result):
    """The capital of some loans."""

    exposure: Annotated[float, "Exposure at default, in money."]
    expected_loss: Annotated[float, "Expected loss over one year, in money."]
    capital: Annotated[float, "Capital for unexpected loss, in money: 8% of the risk-weighted assets."]
    risk_weighted_assets: Annotated[float, "Risk-weighted assets, in money, with no scaling factor."]
    risk_weight: Annotated[float, "Risk-weighted assets per unit of exposure, as a decimal."]


@dataclass(frozen=True, slots=True, kw_only=True)
class CapitalGroup(CapitalTotals):
    """The totals of a segment or an asset class."""

    segment: Annotated[str | None, "The segment's label; absent for the loans that have none."] = None
    asset_class: Annotated[AssetClass | None, "The asset class."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class LabelCapital(CapitalTotals):
    """The totals of the loans that have one value of a label."""

    label: Annotated[str, "The label's name."]
    value: Annotated[str | None, "Its value; absent for the loans that have none."]


@dataclass(frozen=True, slots=True, kw_only=True)
class LoanCapital(CapitalTotals):
    """The capital of a loan, with all its `count`."""

    id: Annotated[str | None, "The loan's label, if it has one."]
    asset_class: Annotated[AssetClass, "The asset class."]
    default_probability: Annotated[float, "The default probability after the floor, as a decimal."]
    loss_given_default: Annotated[float, "1 − recovery, after any floor, as a decimal."]
    correlation: Annotated[float, "The asset correlation that Basel prescribes, as a decimal."]
    maturity_adjustment: Annotated[float, "The factor for maturity, a pure number; 1 for retail."]


@dataclass(frozen=True, slots=True, kw_only=True)
class ProposedCapital(CapitalTotals):
    """What the proposed loans add. Under Basel's formula that is their own capital."""

    loans: Annotated[Sequence[LoanCapital], "By proposed loan, in request order."]


@Form("CapitalResponse")
@dataclass(frozen=True, slots=True, kw_only=True)
class CapitalResult(CapitalTotals):
    """The IRB capital of a portfolio."""

    loans: Annotated[Sequence[LoanCapital], "By loan, in request order."]
    asset_classes: Annotated[Sequence[CapitalGroup], "By asset class, in order of first appearance."]
    segments: Annotated[Sequence[CapitalGroup] | None, "By segment, if any loan has one."]
    labels: Annotated[Sequence[LabelCapital] | None, "By each value of each of the loans' `labels`."]
    concentration: Concentration
    incremental: Annotated[ProposedCapital | None, "What `proposed_loans` add, if any were sent."]
    diagnostics: Diagnostics


_IrbLoan = Annotated[
    Loan, Form("IrbLoan", description="A loan, with its one-year default probability and its downturn recovery.")
]


def irb_capital(
    portfolio: Annotated[Sequence[_IrbLoan], Len(1, MAX_LOANS), ByColumn(), "The loans."],
    asset_class: Annotated[AssetClass | None, "The asset class of the loans that give none."] = None,
    default_probability_floor: Annotated[
        Fraction, "A least default probability of your own outside `sovereign`, as a decimal, such as 0.001."
    ] = 0.0,
    *,
    basel_floors: Annotated[
        bool, "Whether to raise default probabilities and losses given default to Basel's floors by class."
    ] = True,
    proposed_loans: Annotated[
        Sequence[_IrbLoan],
        MaxLen(MAX_LOANS),
        ByColumn(),
        "Loans whose capital is wanted as `incremental`, and nowhere else.",
    ] = (),
    checkpoint: Checkpoint = never_stop,
) -> CapitalResult:
    """Basel IRB capital and risk-weighted assets, by loan, asset class, segment and label."""
    if (floor := default_probability_floor) >= _HIGH_FLOOR:
        message = f"{floor:g} is a floor of {100 * floor:g}%: for {floor:g}% send {floor / 100:g}"
        raise InputError(f"{message}, or else raise each loan's default_probability", "default_probability_floor")
    held = _capital(as_lists(Loan, portfolio), asset_class, floor, basel_floors)
    checkpoint()
    if not proposed_loans:
        return held
    with as_proposed(held=0):
        added = _capital(as_lists(Loan, proposed_loans), asset_class, floor, basel_floors)
    warnings = [Notice(each.code, f"in proposed_loans, {each.message}") for each in added.diagnostics.warnings]
    return replace(
        held,
        incremental=ProposedCapital(**{each.name: getattr(added, each.name) for each in fields(ProposedCapital)}),
        diagnostics=replace(held.diagnostics, warnings=[*held.diagnostics.warnings, *warnings]),
    )


def _capital(portfolio: Rows[Loan], asset_class: AssetClass | None, floor: float, basel_floors: bool) -> CapitalResult:
    for index in np.flatnonzero(flags(portfolio.unread))[:1].tolist():
        message = f"the loan file's {portfolio.unread[index]} could not be read"
        raise InputError(f"{message}: import it with the `purpose` capital to see why", "portfolio", index, "unread")
    loans = LoanColumns(portfolio)
    terms = IrbTerms(portfolio, asset_class, loans.default_probability == 1)
    probability = np.maximum(loans.default_probability, floor * ~terms.of_class("sovereign"))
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
    findings = [
        (
            ~np.isnan(numbers(portfolio.correlation)),
            Notice("correlation_not_used", "give a correlation, but Basel prescribes its own"),
        ),
        (
            ~unadjusted & (np.abs(maturity - terms.maturity) > 0),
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
            below & basel_floors,
            Notice("basel_floors_applied", "were raised to Basel's floor on PD or LGD: basel_floors turns that off"),
        ),
    ]
    warnings = [
        *loans.warnings,
        *(Notice(n.code, f"{which.sum():,} of the loans {n.message}") for which, n in findings if which.any()),
        *unused_fields(portfolio, ("factor_loadings", "recovery_standard_deviation"), "Basel's formula"),
        *terms.unused_fields(),
    ]
    by_loan = _totals(amounts) | {
        "risk_weight": 12.5 * share,
        "id": portfolio.id,
        "asset_class": np.array(terms.classes, dtype=object)[terms.class_of],
        "default_probability": probability,
        "loss_given_default": severity,
        "correlation": correlation,
        "maturity_adjustment": adjustment,
    }
    segments, segment_of = label_groups(portfolio.segment)
    by_segment = Rows(CapitalGroup, _totals(sum_by(segment_of, amounts)) | {"segment": segments})
    labels = groups_by_label(portfolio.labels)
    by_label = _totals(np.hstack([np.empty((3, 0)), *(sum_by(each.places, amounts) for each in labels)]))
    return CapitalResult(
        **{name: float(total) for name, total in _totals(amounts.sum(axis=1)).items()},
        loans=Rows(LoanCapital, by_loan),
        asset_classes=Rows(CapitalGroup, _totals(sum_by(terms.class_of, amounts)) | {"asset_class": terms.classes}),
        segments=None if is_blank(segments) else by_segment,
        labels=Rows(LabelCapital, by_label | label_columns(labels)) if labels else None,
        concentration=BorrowerGroups(portfolio, loans.count).concentration(*amounts[:2]),
        incremental=None,
        diagnostics=Diagnostics(method="basel_irb", warnings=warnings),
    )


def _totals(amounts: FloatArray) -> dict[str, Any]:
    """The fields of `CapitalTotals`, from rows of exposure, expected loss and capital."""
    exposure, expected_loss, capital = amounts
    return {
        "exposure": exposure,
        "expected_loss": expected_loss,
        "capital": capital,
        "risk_weighted_assets": 12.5 * capital,
        "risk_weight": 12.5 * capital / np.where(exposure > 0, exposure, 1.0),
    }


def _maturity_adjustment(probability: FloatArray, maturity: FloatArray) -> FloatArray:
    slope = (0.11852 - 0.05478 * np.log(probability)) ** 2
    return np.asarray((1 + (maturity - 2.5) * slope) / (1 - 1.5 * slope))
