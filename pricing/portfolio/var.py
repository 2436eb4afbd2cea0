"""Value at risk and expected shortfall of a loan portfolio."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal

import numpy as np
from annotated_types import Interval, Len, MaxLen

from pricing.dependence.copulas import Copula, GaussianCopula
from pricing.errors import InputError, LimitError, Notice
from pricing.fields import ByColumn, Form, Seed
from pricing.numerics import DEFAULT_SEED, Checkpoint, FloatArray, never_stop
from pricing.portfolio.borrowers import Borrowers, Entries
from pricing.portfolio.contributions import Attribution, RiskContribution
from pricing.portfolio.distribution.measures import Analysis, LossDistribution, Tail
from pricing.portfolio.distribution.method_choice import certain_analysis, integrated_analysis
from pricing.portfolio.distribution.monte_carlo.estimates import PATH_RANGE, simulated_analysis
from pricing.portfolio.loans import CAPITAL_FIELDS, MAX_LOANS, Loan, LoanColumns, random_recoveries, unused_fields
from pricing.portfolio.stress import MAX_LINKS, BarrierLink, GivenEvents, Stress, named_in
from pricing.results import Diagnostics, Result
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
WantsContributions = Annotated[bool, "Whether to divide each measure by entry, borrower and segment."]


@dataclass(frozen=True, slots=True, kw_only=True)
class VarModel:
    """How defaults depend on each other, and how the loss is computed."""

    method: Annotated[
        VarMethod,
        "`exact` is the finite portfolio's own distribution; `large_pool` is that of infinitely many small loans "
        "(Vasicek); `monte_carlo` simulates.",
    ] = "exact"
    copula: Annotated[Copula, "The dependence; Gaussian, by the loans' correlations, if absent."] = field(
        default_factory=GaussianCopula
    )
    paths: Annotated[
        int | None,
        Interval(ge=PATH_RANGE[0], le=PATH_RANGE[1]),
        "Number of simulated paths; if absent 100,000, falling to 5,000 for large portfolios.",
    ] = None
    seed: Annotated[Seed | None, "Seed of the simulation; a fixed one if absent."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class RiskMeasure(Result):
    """The tail at one confidence level."""

    confidence: Annotated[float, "The confidence level, as a decimal."]
    var: Annotated[float, "The smallest loss whose cumulative probability reaches the level, in money."]
    credit_var: Annotated[float, "`var` − `expected_loss`, in money."]
    expected_shortfall: Annotated[float, "Mean loss in the worst 1 − level of probability, in money."]
    error_estimate: Annotated[float | None, "How far a grid may have moved `var`, in money."]
    shortfall_error_estimate: Annotated[float | None, "How far a grid may have moved `expected_shortfall`, in money."]
    var_standard_error: Annotated[float | None, "Standard error of a simulated `var`, in money."]
    expected_shortfall_standard_error: Annotated[float | None, "Standard error of a simulated shortfall, in money."]
    granularity_adjustment: Annotated[float | None, "What the loans' own risk adds to `var`, in money, if asked for."]
    shortfall_granularity_adjustment: Annotated[float | None, "What it adds to `expected_shortfall`, in money."]
    contributions: Annotated[Sequence[RiskContribution] | None, "By loan, in request order, if asked for."]
    segments: Annotated[Sequence[RiskContribution] | None, "By segment, in order of first appearance, if any has one."]
    borrowers: Annotated[Sequence[RiskContribution] | None, "By borrower, in the same way."]


@dataclass(frozen=True, slots=True, kw_only=True)
class VarDiagnostics(Diagnostics):
    """How a loss distribution was found."""

    nodes: Annotated[int | None, "Number of states of the factors that were integrated over."]
    grid_step: Annotated[float | None, "Spacing of the loss grid, in money."]
    error_estimate: Annotated[float | None, "The largest error estimate of any measure, in money."]
    paths: Annotated[int | None, "Number of simulated paths."]
    seed: Annotated[int | None, "Seed of the simulation."]
    standard_error: Annotated[float | None, "The largest standard error of any measure, in money."]
    pooled_borrowers: Annotated[
        int | None, "Number of small borrowers whose summed loss was taken as gamma distributed in each state."
    ]


@Form("VarResponse")
@dataclass(frozen=True, slots=True, kw_only=True)
class VarResult(Result):
    """The loss of a portfolio."""

    exposure: Annotated[float, "Total exposure at default, or value with no rating changed, in money."]
    expected_loss: Annotated[float, "Expected loss, in money; exact unless it has a standard error."]
    expected_loss_standard_error: Annotated[
        float | None, "Standard error of an `expected_loss` simulated under `given` or `contagion`, in money."
    ]
    standard_deviation: Annotated[float, "Standard deviation of the loss, in money."]
    standard_deviation_standard_error: Annotated[float | None, "Standard error of a simulated deviation, in money."]
    measures: Annotated[Sequence[RiskMeasure], "One for each confidence level, in request order."]
    distribution: LossDistribution
    default_probabilities: Annotated[
        FloatArray | None, "Under `given` or `contagion`: each entry's resulting probability, as a decimal."
    ]
    default_probability_standard_errors: Annotated[
        FloatArray | None, "Standard errors of simulated `default_probabilities`, as decimals."
    ]
    diagnostics: VarDiagnostics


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
    checkpoint: Checkpoint = never_stop,
) -> VarResult:
    """The distribution of a loan portfolio's default losses, with VaR, expected shortfall and who contributes.

    VaR is the smallest loss whose cumulative probability reaches the level. Expected shortfall is the mean of the
    worst 1 − level of probability, splitting the atom at VaR. Every result is conditional on what is `given`.
    """
    portfolio = Rows.of(Loan, portfolio)
    loans = LoanColumns(portfolio)
    entries = Entries(
        portfolio=portfolio,
        count=loans.count,
        exposure=loans.exposure,
        probabilities=loans.default_probability[None],
        losses=np.array([loans.exposure * (1 - loans.recovery), np.zeros_like(loans.exposure)]),
        principal=loans.exposure,
        recoveries=random_recoveries(portfolio, loans.recovery),
        credit_field="default_probability",
        warnings=[*loans.warnings, *unused_fields(portfolio, CAPITAL_FIELDS, "VaR")],
    )
    return measure_loss(
        entries, confidence_levels, model, contributions, checkpoint, granularity_adjustment, given, contagion
    )


def measure_loss(
    entries: Entries,
    levels: Sequence[float],
    model: VarModel | None,
    contributions: bool,
    checkpoint: Checkpoint,
    adjust: bool = False,
    given: GivenEvents | None = None,
    contagion: Sequence[BarrierLink] = (),
) -> VarResult:
    """What `portfolio_var` gives, for entries with any outcomes."""
    warnings = [*entries.warnings, *_check_levels(levels, len(entries.count) if contributions else 0)]
    model = _checked_model(model or VarModel(), adjust)
    stress = Stress(Borrowers.of(entries, model.copula, named_in(given, contagion), checkpoint), given, contagion)
    borrowers, seed = stress.borrowers, DEFAULT_SEED if model.seed is None else model.seed
    if not len(stress.risky):
        analysis = certain_analysis(stress, levels)
    elif model.method == "monte_carlo":
        analysis = simulated_analysis(stress, levels, contributions, model.paths, seed, checkpoint)
    else:
        analysis = integrated_analysis(stress, levels, contributions, model.method == "large_pool", adjust, checkpoint)

    probabilities, errors = (
        None if by_row is None else by_row[borrowers.row_of]
        for by_row in (analysis.default_probabilities, analysis.default_probability_standard_errors)
    )
    chances = borrowers.chances[:, borrowers.row_of] if probabilities is None else [probabilities, 1 - probabilities]
    expected = (entries.losses * chances).sum(axis=0) * entries.count
    certain = np.where(np.isin(borrowers.row_of, stress.risky), 0.0, expected)
    expected_loss = math.fsum(expected.tolist())
    certain_loss = math.fsum(certain.tolist())
    measures = []
    for level, tail in zip(levels, analysis.tails, strict=True):
        checkpoint()
        shares = Attribution(entries, expected, certain, tail, tail.parts) if contributions and tail.parts else None
        measures.append(_measure(level, tail, certain_loss, expected_loss - certain_loss, shares))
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
        diagnostics=_diagnostics(analysis, warnings, seed),
    )


def _check_levels(levels: Sequence[float], contributors: int) -> list[Notice]:
    if contributors * len(levels) > MAX_CONTRIBUTIONS:
        message = f"with contributions, loans times levels may be {MAX_CONTRIBUTIONS:,} at most: send fewer levels"
        raise LimitError(message, "confidence_levels")
    if max(levels) >= 0.5:
        return []
    message = f"a level of {levels[0]:g} is among the best outcomes: for the worst as rare, send {1 - levels[0]:g}"
    return [Notice("low_confidence_levels", message)]


def _checked_model(model: VarModel, granularity_adjustment: bool) -> VarModel:
    for name, value in (("paths", model.paths), ("seed", model.seed)):
        if value is not None and model.method != "monte_carlo":
            raise InputError('only the method "monte_carlo" uses this: remove it, or send that method', "model", name)
    if granularity_adjustment and model.method != "large_pool":
        message = 'only the method "large_pool" leaves out the loans\' own risk: remove this, or send that method'
        raise InputError(message, "granularity_adjustment")
    return model


def _measure(level: float, tail: Tail, certain: float, expected: float, shares: Attribution | None) -> RiskMeasure:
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
        segments=shares.by_label("segment") if shares else None,
        borrowers=shares.by_label("borrower") if shares else None,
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
