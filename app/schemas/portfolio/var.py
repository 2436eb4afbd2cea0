"""The request and response of portfolio VaR."""

from typing import Annotated, TypeVar

from pydantic import Field

from app.schemas.base import Diagnostics, Fraction, Identifier, Input, Money, Numbers, Output, Response, Seed
from app.schemas.copulas import Copula, DependentName
from pricing.portfolio import stress, var
from pricing.portfolio.distribution.monte_carlo.estimates import PATH_RANGE
from pricing.portfolio.loans import MAX_COUNT, MAX_LOANS, AssetClass, Collateral, Loan

_Core = TypeVar("_Core")
_Confidence = Annotated[float, Field(ge=var.CONFIDENCE_RANGE[0], le=var.CONFIDENCE_RANGE[1])]


class PortfolioEntry(Input):
    """The labels and the number of an entry of any portfolio."""

    id: Identifier | None = Field(None, description="A label, returned with the entry's own results.")
    borrower: Identifier | None = Field(
        None, description="A label: the entries of one borrower default together. Each is its own borrower if absent."
    )
    segment: Identifier | None = Field(None, description="A label by which results are also added up.")
    count: int = Field(1, ge=1, le=MAX_COUNT, description="Number of such entries, each with its own borrower.")

    def shared_as(self, core_type: type[_Core]) -> _Core:
        """A frozen core object that shares these fields. `mirror` would take longer than the VaR itself."""
        entry = object.__new__(core_type)
        object.__setattr__(entry, "__dict__", self.__dict__)
        return entry


class PortfolioLoan(DependentName, PortfolioEntry):
    """A loan, or several equal ones. VaR and capital take the same loans."""

    exposure: Money = Field(description="Exposure at default of each loan, in money.")
    default_probability: Fraction = Field(
        description="Probability of default within the horizon (one year for capital), as a decimal."
    )
    recovery: Fraction = Field(description="Share of the exposure recovered, as a decimal: 1 − loss given default.")
    defaulted: bool = Field(False, description="Whether the loan is in default, which makes its probability 1.")
    asset_class: AssetClass | None = Field(None, description="For capital: the Basel class; the request's if absent.")
    maturity_years: float | None = Field(
        None, gt=0, le=100, description="For capital: effective maturity, in years, counted from 1 to 5; 2.5 if absent."
    )
    short_term: bool = Field(
        False, description="For capital: whether the loan is exempt from the one-year floor on its maturity."
    )
    annual_sales_millions: float | None = Field(
        None, ge=0, le=1e6, description="For capital: a firm's sales, in millions of euros; below 50 it is an SME."
    )
    expected_loss_best_estimate: Fraction | None = Field(
        None, description="For capital: the loss expected on a defaulted loan, as a decimal of its exposure."
    )
    collateral: Collateral | None = Field(
        None, description="For capital: what secures the loan, which lowers Basel's floor on its loss given default."
    )
    secured_share: Fraction | None = Field(
        None, description="For capital: the share that `collateral` covers after haircuts, as a decimal; 1 if absent."
    )
    transactor: bool = Field(
        False, description="For capital: whether a revolving retail loan is repaid in full each period."
    )

    def to_core(self) -> Loan:
        return self.shared_as(Loan)


class VarModel(Input):
    """How defaults depend on each other, and how the loss is computed."""

    method: var.VarMethod = Field(
        "exact",
        description="`exact` is the finite portfolio's own distribution; `large_pool` is that of infinitely many "
        "small loans (Vasicek); `monte_carlo` simulates.",
    )
    copula: Copula | None = Field(None, description="The dependence; Gaussian, by the loans' correlations, if absent.")
    paths: int | None = Field(
        None,
        ge=PATH_RANGE[0],
        le=PATH_RANGE[1],
        description="Number of simulated paths; if absent 100,000, falling to 5,000 for large portfolios.",
    )
    seed: Seed | None = Field(None, description="Seed of the simulation; a fixed one if absent.")

    def to_core(self) -> var.VarModel:
        return self.mirror(var.VarModel)


class GivenEvents(Input):
    """What is known of the period. Every result is conditional on it."""

    defaults: list[Identifier] | None = Field(
        None, max_length=stress.MAX_GIVEN_DEFAULTS, description="Ids or borrowers that default; their loss is included."
    )
    factor_quantile: float | None = Field(
        None,
        ge=stress.QUANTILE_RANGE[0],
        le=stress.QUANTILE_RANGE[1],
        description="The quantile at which the common factor stands, as a decimal: 0.04 is a 1-in-25 bad year.",
    )

    def to_core(self) -> stress.GivenEvents:
        return self.mirror(stress.GivenEvents)


class BarrierLink(Input):
    """A default that raises another borrower's barrier."""

    primary: Identifier = Field(description="The id or borrower whose default spreads.")
    secondary: Identifier = Field(description="The id or borrower that it spreads to.")
    default_probability: Fraction = Field(
        description="The secondary's barrier rises to that of this probability, a decimal; the highest of several."
    )

    def to_core(self) -> stress.BarrierLink:
        return self.mirror(stress.BarrierLink)


class LossRequest(Input):
    """How a portfolio's loss is to be measured."""

    confidence_levels: list[_Confidence] = Field(
        [0.99, 0.999], min_length=1, max_length=var.MAX_LEVELS, description="Confidence levels, as decimals."
    )
    model: VarModel | None = Field(None, description="The model; exact and Gaussian if absent.")
    contributions: bool = Field(False, description="Whether to divide each measure by entry, borrower and segment.")


class VarRequest(LossRequest):
    """A portfolio and the confidence levels at which to measure its loss."""

    portfolio: list[PortfolioLoan] = Field(min_length=1, max_length=MAX_LOANS, description="The loans.")
    given: GivenEvents | None = Field(None, description="Known defaults, or a state of the economy.")
    contagion: list[BarrierLink] | None = Field(
        None, max_length=stress.MAX_LINKS, description="Links along which defaults spread, with no loop."
    )
    granularity_adjustment: bool = Field(
        False, description="Whether to report what the loans' own risk adds to a `large_pool` result."
    )


class RiskContribution(Output):
    """The part of a loan (with all its `count`), a borrower or a segment. The parts add up to the whole."""

    id: str | None = Field(None, description="The loan's label, if it has one.")
    segment: str | None = Field(None, description="The segment's label; absent for the loans that have none.")
    borrower: str | None = Field(None, description="The borrower's label; absent for the loans that have none.")
    exposure: float = Field(description="Exposure at default, or the value with the rating unchanged, in money.")
    expected_loss: float = Field(description="Expected loss, in money.")
    var: float = Field(description="Mean loss when the portfolio loses its VaR, in money.")
    expected_shortfall: float = Field(description="Mean loss in the portfolio's tail, in money.")
    var_standard_error: float | None = Field(None, description="Standard error of a simulated `var`, in money.")
    expected_shortfall_standard_error: float | None = Field(
        None, description="Standard error of a simulated `expected_shortfall`, in money."
    )


class RiskMeasure(Output):
    """The tail at one confidence level."""

    confidence: float = Field(description="The confidence level, as a decimal.")
    var: float = Field(description="The smallest loss whose cumulative probability reaches the level, in money.")
    credit_var: float = Field(description="`var` − `expected_loss`, in money.")
    expected_shortfall: float = Field(description="Mean loss in the worst 1 − level of probability, in money.")
    error_estimate: float | None = Field(None, description="How far a grid may have moved `var`, in money.")
    shortfall_error_estimate: float | None = Field(
        None, description="How far a grid may have moved `expected_shortfall`, in money."
    )
    var_standard_error: float | None = Field(None, description="Standard error of a simulated `var`, in money.")
    expected_shortfall_standard_error: float | None = Field(
        None, description="Standard error of a simulated `expected_shortfall`, in money."
    )
    granularity_adjustment: float | None = Field(
        None, description="What to add to `var` for the loans' own risk, in money, if asked for."
    )
    shortfall_granularity_adjustment: float | None = Field(
        None, description="What to add to `expected_shortfall` for the loans' own risk, in money, if asked for."
    )
    contributions: list[RiskContribution] | None = Field(None, description="By loan, in request order, if asked for.")
    segments: list[RiskContribution] | None = Field(
        None, description="By segment, in order of first appearance, if contributions were asked for and there are any."
    )
    borrowers: list[RiskContribution] | None = Field(None, description="By borrower, in the same way.")


class LossDistribution(Output):
    """The possible losses, or buckets of them."""

    loss: Numbers = Field(description="Losses in money, ascending; for a bucket, its mean.")
    probability: Numbers = Field(description="The probability of each loss or bucket, as a decimal.")
    bucket_width: float | None = Field(
        None, description="Width of the buckets, in money; the first and last are open. Absent if there are none."
    )


class VarDiagnostics(Diagnostics):
    """How a loss distribution was found."""

    nodes: int | None = Field(None, description="Number of states of the factors that were integrated over.")
    grid_step: float | None = Field(None, description="Spacing of the loss grid, in money.")
    error_estimate: float | None = Field(None, description="The largest error estimate of any measure, in money.")
    paths: int | None = Field(None, description="Number of simulated paths.")
    seed: int | None = Field(None, description="Seed of the simulation.")
    standard_error: float | None = Field(None, description="The largest standard error of any measure, in money.")
    pooled_borrowers: int | None = Field(
        None, description="Number of small borrowers whose summed loss was taken as gamma distributed in each state."
    )


class VarResponse(Response):
    """The loss of a portfolio."""

    exposure: float = Field(description="Total exposure at default, or value with no rating changed, in money.")
    expected_loss: float = Field(description="Expected loss, in money; exact unless it has a standard error.")
    expected_loss_standard_error: float | None = Field(
        None, description="Standard error of an `expected_loss` simulated under `given` or `contagion`, in money."
    )
    standard_deviation: float = Field(description="Standard deviation of the loss, in money.")
    standard_deviation_standard_error: float | None = Field(
        None, description="Standard error of a simulated `standard_deviation`, in money."
    )
    measures: list[RiskMeasure] = Field(description="One for each confidence level, in request order.")
    distribution: LossDistribution = Field(description="The loss distribution.")
    default_probabilities: Numbers | None = Field(
        None, description="Under `given` or `contagion`: each entry's resulting probability, as a decimal."
    )
    default_probability_standard_errors: Numbers | None = Field(
        None, description="Standard errors of simulated `default_probabilities`, as decimals."
    )
    diagnostics: VarDiagnostics = Field(description="How the result was computed.")
