"""Value at risk and expected shortfall of a loan portfolio."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal

import numpy as np
from annotated_types import Interval, Len, MaxLen

from pricing.dependence.copulas import Copula, GaussianCopula
from pricing.errors import InputError, LimitError, Notice, PricingError
from pricing.fields import ByColumn, Seed
from pricing.numerics import DEFAULT_SEED, Checkpoint, never_stop
from pricing.portfolio.basel import IrbTerms
from pricing.portfolio.borrowers import Borrowers, Entries, random_recoveries
from pricing.portfolio.columns import as_lists
from pricing.portfolio.concentration import BorrowerGroups
from pricing.portfolio.contributions import Attribution
from pricing.portfolio.distribution.measures import Analysis, Tail
from pricing.portfolio.distribution.method_choice import certain_analysis, integrated_analysis
from pricing.portfolio.distribution.monte_carlo.estimates import PATH_RANGE, simulated_analysis
from pricing.portfolio.given import GivenEvents
from pricing.portfolio.incremental import incremental_risk
from pricing.portfolio.loans import (
    CAPITAL_FIELDS,
    MAX_LOANS,
    AssetClass,
    LabelGroups,
    Loan,
    LoanColumns,
    as_proposed,
    groups_by_label,
    unused_fields,
)
from pricing.portfolio.segments import require_known_segments
from pricing.portfolio.stress import MAX_LINKS, BarrierLink, Stress, named_in
from pricing.portfolio.var_results import RiskMeasure, VarDiagnostics, VarResult
from pricing.rows import Rows

MAX_LEVELS = 20
MAX_CONTRIBUTIONS = 500_000
"""The limit on loans times confidence levels."""

VarMethod = Literal["exact", "large_pool", "monte_carlo"]
ConfidenceLevels = Annotated[
    Sequence[Annotated[float, Interval(ge=0.000001, le=0.999999)]],
    Len(1, MAX_LEVELS),
    "Confidence levels, as decimals; 0.99 and 0.999 if absent.",
]
WantsContributions = Annotated[bool, "Whether to divide each measure by entry, borrower, segment and label."]


@dataclass(frozen=True, slots=True, kw_only=True)
class VarModel:
    """How defaults depend on each other, and how the loss is computed."""

    method: Annotated[
        VarMethod | None,
        "`exact` is the finite portfolio's own distribution; `large_pool` is that of infinitely many small loans "
        "(Vasicek); `monte_carlo` simulates. If absent, `exact` where that serves, and otherwise `monte_carlo`.",
    ] = None
    copula: Annotated[Copula, "The dependence; Gaussian, by the loans' correlations, if absent."] = field(
        default_factory=GaussianCopula
    )
    paths: Annotated[
        int | None,
        Interval(ge=PATH_RANGE[0], le=PATH_RANGE[1]),
        "Number of simulated paths; if absent 100,000, falling to 5,000 for large portfolios.",
    ] = None
    seed: Annotated[Seed | None, "Seed of the simulation; a fixed one if absent."] = None
    basel_correlations: Annotated[
        bool, "Whether each loan's correlation is the one that Basel prescribes for its `asset_class`, as for capital."
    ] = False


def portfolio_var(
    portfolio: Annotated[Sequence[Loan], Len(1, MAX_LOANS), ByColumn(), "The loans."],
    confidence_levels: ConfidenceLevels = (0.99, 0.999),
    model: VarModel | None = None,
    *,
    contributions: WantsContributions = False,
    granularity_adjustment: Annotated[
        bool, "Whether to report what the loans' own risk adds to a `large_pool` result."
    ] = False,
    given: GivenEvents | None = None,
    contagion: Annotated[Sequence[BarrierLink], MaxLen(MAX_LINKS), "Links along which defaults spread."] = (),
    asset_class: Annotated[
        AssetClass | None, "For `basel_correlations`: the asset class of the loans that give none."
    ] = None,
    proposed_loans: Annotated[
        Sequence[Loan],
        MaxLen(MAX_LOANS),
        ByColumn(),
        "Loans whose effect is wanted as `incremental`, and nowhere else.",
    ] = (),
    checkpoint: Checkpoint = never_stop,
) -> VarResult:
    """The distribution of a loan portfolio's default losses, with VaR, expected shortfall and who contributes.

    VaR is the smallest loss whose cumulative probability reaches the level. Expected shortfall is the mean of the
    worst 1 − level of probability, splitting the atom at VaR. Every result is conditional on what is `given`.
    """
    portfolio, proposed = as_lists(Loan, portfolio), as_lists(Loan, proposed_loans)
    model = model or VarModel()
    require_known_segments(model.copula, [*portfolio.segment, *proposed.segment])
    if proposed and getattr(model.copula, "correlation_matrix", None):
        message = "a correlation_matrix has no rows for these loans: send factor_loadings or `segment_correlation`"
        raise InputError(message, "proposed_loans")
    if proposed:
        _check_contributions(len(portfolio) + len(proposed), confidence_levels)

    def solve(loans: Rows[Loan], contributions: bool = True, adjust: bool = False) -> VarResult:
        entries = _entries(loans, model, asset_class)
        return measure_loss(entries, confidence_levels, model, contributions, checkpoint, adjust, given, contagion)

    held = solve(portfolio, contributions, granularity_adjustment)
    if not proposed:
        return held
    with as_proposed(len(portfolio)):
        return replace(held, incremental=incremental_risk(held, portfolio, proposed, solve))


def _entries(portfolio: Rows[Loan], model: VarModel, asset_class: AssetClass | None) -> Entries:
    loans = LoanColumns(portfolio)
    if model.basel_correlations:
        if getattr(model.copula, "correlation", None) is not None or any(portfolio.factor_loadings):
            message = "the copula's `correlation` or factor_loadings already set the dependence: remove them, or this"
            raise InputError(message, "model", "basel_correlations")
        unused = unused_fields(portfolio, ["correlation"], "VaR with basel_correlations")
        terms = IrbTerms(portfolio, asset_class, loans.default_probability == 1)
        correlations = terms.correlations(np.maximum(loans.default_probability, terms.probability_floors()))
        portfolio = Rows(Loan, portfolio.by_field | {"correlation": correlations.tolist()})
    elif asset_class:
        raise InputError("only `basel_correlations` uses this: send that in the model, or remove this", "asset_class")
    else:
        unused = unused_fields(portfolio, CAPITAL_FIELDS, "VaR")
    return Entries(
        portfolio=portfolio,
        count=loans.count,
        exposure=loans.exposure,
        probabilities=loans.default_probability[None],
        losses=np.array([loans.exposure * (1 - loans.recovery), np.zeros_like(loans.exposure)]),
        principal=loans.exposure,
        recoveries=random_recoveries(portfolio, loans.recovery),
        credit_field="default_probability",
        correlation_field="asset_class" if model.basel_correlations else "correlation",
        warnings=[*loans.warnings, *unused],
    )


def measure_loss(
    entries: Entries,
    levels: Sequence[float],
    model: VarModel,
    contributions: bool,
    checkpoint: Checkpoint,
    adjust: bool = False,
    given: GivenEvents | None = None,
    contagion: Sequence[BarrierLink] = (),
) -> VarResult:
    """What `portfolio_var` gives, for entries with any outcomes."""
    _check_model(model, adjust)
    _check_contributions(len(entries.count) * contributions, levels)
    warnings = [*entries.warnings, *_low_levels(levels)]
    labels = groups_by_label(entries.portfolio.labels) if contributions else []
    stress = Stress(Borrowers.of(entries, model.copula, named_in(given, contagion), checkpoint), given, contagion)
    borrowers, seed = stress.borrowers, DEFAULT_SEED if model.seed is None else model.seed
    analysis = _unsimulated(stress, levels, model.method, contributions, adjust, checkpoint) or simulated_analysis(
        stress, levels, contributions, model.paths, seed, checkpoint
    )

    probabilities, errors = (
        None if by_row is None else by_row[borrowers.row_of]
        for by_row in (analysis.default_probabilities, analysis.default_probability_standard_errors)
    )
    chances = borrowers.chances[:, borrowers.row_of] if probabilities is None else [probabilities, 1 - probabilities]
    expected = (entries.losses * chances).sum(axis=0) * entries.count
    certain = np.where(np.isin(borrowers.row_of, stress.risky), 0.0, expected)
    expected_loss = math.fsum(expected.tolist())
    certain_loss = math.fsum(certain.tolist())
    groups, measures = BorrowerGroups(entries.portfolio, entries.count), []
    for level, tail in zip(levels, analysis.tails, strict=True):
        checkpoint()
        shares = Attribution(entries, expected, certain, tail, tail.parts) if contributions and tail.parts else None
        measures.append(_measure(level, tail, certain_loss, expected_loss - certain_loss, shares, labels, groups))
    if model.method is None and not analysis.paths and (model.paths, model.seed) != (None, None):
        warnings.append(Notice("fields_not_used", "the exact method serves, so paths and seed play no part"))
    if model.method == "large_pool" and entries.recoveries.is_random and not adjust:
        warnings.append(Notice("fields_not_used", "in a large pool each recovery_standard_deviation averages out"))
    warnings += [*borrowers.model.warnings, *stress.warnings, *analysis.warnings]
    return VarResult(
        exposure=float(np.sum(entries.exposure * entries.count)),
        expected_loss=expected_loss,
        expected_loss_standard_error=analysis.expected_loss_standard_error,
        standard_deviation=analysis.standard_deviation,
        standard_deviation_standard_error=analysis.standard_deviation_standard_error,
        measures=measures,
        distribution=replace(analysis.distribution, loss=analysis.distribution.loss + certain_loss),
        default_probabilities=probabilities,
        default_probability_standard_errors=errors,
        concentration=groups.concentration(entries.exposure * entries.count, expected),
        diagnostics=_diagnostics(analysis, warnings, seed),
    )


def _unsimulated(
    stress: Stress,
    levels: Sequence[float],
    method: VarMethod | None,
    contributions: bool,
    adjust: bool,
    checkpoint: Checkpoint,
) -> Analysis | None:
    """The analysis, or None if a simulation is asked for, or is needed and no other method is."""
    if not len(stress.risky):
        return certain_analysis(stress, levels)
    if method == "monte_carlo":
        return None
    try:
        return integrated_analysis(stress, levels, contributions, method == "large_pool", adjust, checkpoint)
    except PricingError as error:
        if method is None and error.code in ("simulation_required", "impossible_condition", LimitError.code):
            return None
        raise


def _check_contributions(contributors: int, levels: Sequence[float]) -> None:
    if contributors * len(levels) > MAX_CONTRIBUTIONS:
        message = f"with contributions or proposed_loans, loans times levels may be {MAX_CONTRIBUTIONS:,} at most"
        raise LimitError(f"{message}: send fewer levels", "confidence_levels")


def _low_levels(levels: Sequence[float]) -> list[Notice]:
    if max(levels) >= 0.5:
        return []
    message = f"a level of {levels[0]:g} is among the best outcomes: for the worst as rare, send {1 - levels[0]:g}"
    return [Notice("low_confidence_levels", message)]


def _check_model(model: VarModel, granularity_adjustment: bool) -> None:
    for name, value in (("paths", model.paths), ("seed", model.seed)):
        if value is not None and model.method not in (None, "monte_carlo"):
            raise InputError('only the method "monte_carlo" uses this: remove it, or send that method', "model", name)
    if granularity_adjustment and model.method != "large_pool":
        message = 'only the method "large_pool" leaves out the loans\' own risk: remove this, or send that method'
        raise InputError(message, "granularity_adjustment")


def _measure(
    level: float,
    tail: Tail,
    certain: float,
    expected: float,
    shares: Attribution | None,
    labels: list[LabelGroups],
    borrowers: BorrowerGroups,
) -> RiskMeasure:
    """The measure, from the `tail` and the `expected` loss of all but the `certain` loss."""
    return RiskMeasure(
        confidence=level,
        var=certain + tail.var,
        credit_var=tail.var - expected,
        expected_shortfall=certain + tail.expected_shortfall,
        error_estimate=tail.error_estimate,
        shortfall_error_estimate=tail.shortfall_error_estimate,
        var_standard_error=tail.var_standard_error,
        expected_shortfall_standard_error=tail.expected_shortfall_standard_error,
        granularity_adjustment=tail.granularity_adjustment,
        shortfall_granularity_adjustment=tail.shortfall_granularity_adjustment,
        contributions=shares.by_entry() if shares else None,
        segments=shares.by_field("segment") if shares else None,
        borrowers=shares.by_field("borrower") if shares else None,
        labels=shares.by_labels(labels) if shares else None,
        largest_borrowers=shares.largest_borrowers(borrowers) if shares else None,
    )


def _diagnostics(analysis: Analysis, warnings: list[Notice], seed: int) -> VarDiagnostics:
    errors = [e for tail in analysis.tails for e in (tail.error_estimate, tail.shortfall_error_estimate)]
    standard = [e for tail in analysis.tails for e in (tail.var_standard_error, tail.expected_shortfall_standard_error)]
    return VarDiagnostics(
        method=analysis.method,
        warnings=warnings,
        nodes=analysis.nodes,
        grid_step=analysis.grid_step,
        error_estimate=max((error for error in errors if error is not None), default=None),
        paths=analysis.paths,
        seed=seed if analysis.paths else None,
        pooled_borrowers=analysis.pooled_borrowers or None,
        standard_error=max((error for error in standard if error is not None), default=None),
    )
