"""The results of VaR and of migration VaR."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pricing.fields import Form
from pricing.numerics import FloatArray
from pricing.portfolio.concentration import Concentration
from pricing.portfolio.contributions import BorrowerContribution, LabelContribution, RiskContribution
from pricing.portfolio.distribution.measures import LossDistribution
from pricing.results import Diagnostics, Result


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
    labels: Annotated[Sequence[LabelContribution] | None, "By each value of each of the loans' `labels`."]
    largest_borrowers: Annotated[
        Sequence[BorrowerContribution] | None, "The ten borrowers that contribute most to shortfall, largest first."
    ]


@dataclass(frozen=True, slots=True, kw_only=True)
class IncrementalMeasure(Result):
    """What the proposed loans add to the tail at one confidence level."""

    confidence: Annotated[float, "The confidence level, as a decimal."]
    var: Annotated[float, "The rise in VaR, in money."]
    credit_var: Annotated[float, "The rise in VaR less that in expected loss, in money."]
    expected_shortfall: Annotated[float, "The rise in expected shortfall, in money."]
    error_estimate: Annotated[float, "How far a grid or the integration may have moved `var`, in money."]
    shortfall_error_estimate: Annotated[float, "How far they may have moved `expected_shortfall`, in money."]
    var_standard_error: Annotated[float | None, "Standard error of a simulated `var`, in money."]
    expected_shortfall_standard_error: Annotated[float | None, "Standard error of a simulated shortfall, in money."]


@dataclass(frozen=True, slots=True, kw_only=True)
class IncrementalRisk(Result):
    """What the proposed loans, all together, add to the portfolio."""

    exposure: Annotated[float, "Their exposure at default, in money."]
    expected_loss: Annotated[float, "Their expected loss, in money."]
    measures: Annotated[Sequence[IncrementalMeasure], "One for each confidence level, in request order."]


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
    concentration: Concentration
    incremental: Annotated[IncrementalRisk | None, "What `proposed_loans` add, if any were sent."] = None
    diagnostics: VarDiagnostics
