"""Value at risk and expected shortfall of a loan portfolio."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np

from pricing.checks import require_between, require_choice, require_whole
from pricing.dependence.copulas import Copula, GaussianCopula
from pricing.errors import InputError, LimitError, Notice
from pricing.numerics import DEFAULT_SEED, Checkpoint, FloatArray, never_stop
from pricing.portfolio.borrowers import Borrowers, Entries
from pricing.portfolio.contributions import Attribution, RiskContribution
from pricing.portfolio.distribution.measures import Analysis, LossDistribution, Tail
from pricing.portfolio.distribution.method_choice import certain_analysis, integrated_analysis
from pricing.portfolio.distribution.monte_carlo.estimates import PATH_RANGE, simulated_analysis
from pricing.portfolio.loans import CAPITAL_FIELDS, Loan, LoanColumns, random_recoveries, unused_fields
from pricing.portfolio.stress import BarrierLink, GivenEvents, Stress, named_in
from pricing.results import Result

VarMethod = Literal["exact", "large_pool", "monte_carlo"]

CONFIDENCE_RANGE = (0.000001, 0.999999)
MAX_LEVELS = 20
MAX_CONTRIBUTIONS = 500_000
"""Loans times confidence levels."""


@dataclass(frozen=True, slots=True, kw_only=True)
class VarModel:
    """How defaults depend on each other and how the loss is computed. `paths` and `seed` are for simulation."""

    method: VarMethod = "exact"
    copula: Copula = field(default_factory=GaussianCopula)
    paths: int | None = None
    seed: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class RiskMeasure(Result):
    """The tail at one confidence level, in money. What the method or the request does not call for is None."""

    confidence: float
    var: float
    credit_var: float
    expected_shortfall: float
    error_estimate: float | None
    shortfall_error_estimate: float | None
    var_standard_error: float | None
    expected_shortfall_standard_error: float | None
    granularity_adjustment: float | None
    shortfall_granularity_adjustment: float | None
    contributions: list[RiskContribution] | None
    segments: list[RiskContribution] | None
    borrowers: list[RiskContribution] | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class VarDiagnostics(Result):
    """How the loss distribution was found. `error_estimate` and `standard_error` are the largest of any measure."""

    method: str
    warnings: list[Notice]
    nodes: int | None
    grid_step: float | None
    error_estimate: float | None
    paths: int | None
    seed: int | None
    standard_error: float | None
    pooled_borrowers: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class VarResult(Result):
    """The loss of a portfolio, in money; `measures` follow the confidence levels.

    `default_probabilities` are those of the entries under `given` and `contagion`, and None without them.
    """

    exposure: float
    expected_loss: float
    standard_deviation: float
    standard_deviation_standard_error: float | None
    measures: list[RiskMeasure]
    distribution: LossDistribution
    diagnostics: VarDiagnostics
    expected_loss_standard_error: float | None = None
    default_probabilities: FloatArray | None = None
    default_probability_standard_errors: FloatArray | None = None


def portfolio_var(
    portfolio: Sequence[Loan],
    confidence_levels: Sequence[float] = (0.99, 0.999),
    model: VarModel | None = None,
    *,
    contributions: bool = False,
    granularity_adjustment: bool = False,
    given: GivenEvents | None = None,
    contagion: Sequence[BarrierLink] = (),
    checkpoint: Checkpoint = never_stop,
) -> VarResult:
    """The distribution of default losses over one period, with VaR and expected shortfall at each level.

    VaR is the smallest loss whose cumulative probability reaches the level. Expected shortfall is the mean of the
    worst 1 − level of probability, splitting the atom at VaR. Every result is conditional on what is `given`.
    """
    loans = LoanColumns.of(portfolio)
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
    if not 1 <= len(levels) <= MAX_LEVELS:
        raise InputError(f"found {len(levels)} levels: send from 1 to {MAX_LEVELS}", "confidence_levels")
    for index, level in enumerate(levels):
        require_between(level, *CONFIDENCE_RANGE, "confidence_levels", index)
    if contributors * len(levels) > MAX_CONTRIBUTIONS:
        message = f"with contributions, loans times levels may be {MAX_CONTRIBUTIONS:,} at most: send fewer levels"
        raise LimitError(message, "confidence_levels")
    if max(levels) >= 0.5:
        return []
    message = f"a level of {levels[0]:g} is among the best outcomes: for the worst as rare, send {1 - levels[0]:g}"
    return [Notice("low_confidence_levels", message)]


def _checked_model(model: VarModel, granularity_adjustment: bool) -> VarModel:
    require_choice(model.method, get_args(VarMethod), "model", "method")
    for name, value, (low, high) in (("paths", model.paths, PATH_RANGE), ("seed", model.seed, (0, 2**53))):
        if value is not None:
            require_whole(value, low, high, "model", name)
            if model.method != "monte_carlo":
                raise InputError(
                    'only the method "monte_carlo" uses this: remove it, or send that method', "model", name
                )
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
