"""The actuarial spread of a loan: costs, plus expected loss, plus the return on the capital that it ties up.

Sources: Voytlovska (2009), Dynamische Kreditrisikomodelle I; for capital from a correlation, Vasicek (2002), The
Distribution of Loan Portfolio Value.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval, Len
from scipy.special import ndtr, ndtri

from pricing.checks import require_between
from pricing.credit.quotes import MAX_SPREAD_BP
from pricing.credit.terms import Recovery, SpreadBp
from pricing.credit.unit_warnings import basis_point_warnings, decimal_warnings
from pricing.errors import InputError, Located, Notice
from pricing.fields import Form, Fraction, Identifier, Money, Notional
from pricing.numerics import BASIS_POINT, Checkpoint, never_stop
from pricing.results import Diagnostics, Result

MAX_PRICED_LOANS = 100_000
_USUAL_CONFIDENCE = 0.999
_MOST_LIKELY_PROBABILITY = 0.3
"""No loan is granted at this chance of default in a year, but many are at 0.3%."""


@Form("PricedLoan")
@dataclass(frozen=True, slots=True, kw_only=True)
class ActuarialLoan:
    """A loan, with exactly one of `economic_capital` and `correlation`."""

    exposure: Annotated[Notional, "Exposure at default, in money."]
    default_probability: Annotated[Fraction, "Real-world probability of default in one year, as a decimal."]
    recovery: Recovery
    id: Annotated[Identifier | None, "A label, which is echoed."] = None
    administration_cost_bp: Annotated[SpreadBp, "Costs, in basis points of exposure per year."] = 0.0
    economic_capital: Annotated[Money | None, "Capital allocated to the loan, in money."] = None
    correlation: Annotated[Fraction | None, "Pairwise asset correlation, as a decimal, which implies the capital."] = (
        None
    )
    offered_spread_bp: Annotated[
        float | None, Interval(ge=-MAX_SPREAD_BP, le=MAX_SPREAD_BP), "Margin over funding, in basis points per year."
    ] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class LoanSpread(Result):
    """A margin over funding, and its three parts."""

    id: Annotated[str | None, "The loan's label, if it has one."]
    spread_bp: Annotated[float, "The sum of the three parts, in basis points of exposure per year."]
    administration_cost_bp: Annotated[float, "Costs, in basis points per year."]
    expected_loss_bp: Annotated[float, "Default probability × (1 − recovery), in basis points per year."]
    capital_charge_bp: Annotated[float, "Hurdle rate × capital over exposure, in basis points per year."]
    exposure: Annotated[float, "Exposure at default, in money."]
    expected_loss: Annotated[float, "Expected loss in one year, in money."]
    economic_capital: Annotated[float, "Capital, as given or implied, in money."]
    raroc: Annotated[float | None, "Offered margin less costs and expected loss, over capital, as a decimal."]


@Form("LoanSpreadResponse")
@dataclass(frozen=True, slots=True)
class LoanSpreadsResult(Result):
    """Actuarial spreads."""

    loans: Annotated[Sequence[LoanSpread], "The loans, in request order."]
    totals: Annotated[LoanSpread, "All the loans as one."]
    diagnostics: Diagnostics


def loan_spreads(
    loans: Annotated[Sequence[ActuarialLoan], Len(1, MAX_PRICED_LOANS), "The loans."],
    hurdle_rate: Annotated[Fraction, "Return wanted on capital per year, as a decimal (0.12 is 12%)."],
    confidence: Annotated[
        float, Interval(ge=0.5, lt=1), "Level of the capital that a correlation implies, as a decimal."
    ] = _USUAL_CONFIDENCE,
    *,
    checkpoint: Checkpoint = never_stop,
) -> LoanSpreadsResult:
    """The actuarial spread of each loan, split into costs, expected loss and the charge for capital."""
    rows, amounts = [], []
    for index, loan in enumerate(loans):
        checkpoint()
        with Located("loans", index):
            amounts.append(_yearly_amounts(loan, confidence))
        rows.append(_split(loan.id, hurdle_rate, *amounts[-1]))
    totals = _split(None, hurdle_rate, *map(math.fsum, zip(*amounts, strict=True)))
    warnings = []
    if floored := sum(
        loan.correlation is not None and row.economic_capital == 0 for loan, row in zip(loans, rows, strict=True)
    ):
        message = f"{floored:,} of the loans lose no more than expected at this confidence, so they hold no capital"
        warnings.append(Notice("no_capital", message))
    warnings += _input_warnings(loans, confidence)
    return LoanSpreadsResult(rows, totals, Diagnostics(method="actuarial", warnings=warnings))


def _input_warnings(loans: Sequence[ActuarialLoan], confidence: float) -> list[Notice]:
    highest = max(loan.default_probability for loan in loans)
    warnings = decimal_warnings("a default_probability", highest, _MOST_LIKELY_PROBABILITY)
    for field in ("administration_cost_bp", "offered_spread_bp"):
        warnings += basis_point_warnings(f"an {field}", (getattr(loan, field) for loan in loans))
    if any(0 < (loan.economic_capital or 0) < min(1, loan.exposure / 10_000) for loan in loans):
        message = "an economic_capital is below 1 and tiny against its exposure: it is in money, not a share"
        warnings.append(Notice("suspicious_unit", message))
    counts = Counter(loan.id for loan in loans if loan.id is not None)
    if repeated := [label for label, count in counts.items() if count > 1]:
        message = f"{len(repeated):,} of the ids, such as {repeated[0]!r}, occur more than once: each loan is counted"
        warnings.append(Notice("duplicate_ids", message))
    if confidence != _USUAL_CONFIDENCE and all(loan.correlation is None for loan in loans):
        warnings.append(Notice("fields_not_used", "confidence is not used: every loan has its own economic_capital"))
    return warnings


def _yearly_amounts(loan: ActuarialLoan, confidence: float) -> tuple[float, float, float, float, float]:
    """Exposure, costs, expected loss, capital and offered margin (NaN with no offer), in money."""
    offered, loss = math.nan, loan.exposure * (1 - loan.recovery)
    if loan.offered_spread_bp is not None:
        offered = loan.offered_spread_bp * BASIS_POINT * loan.exposure
    if loan.economic_capital is not None and loan.correlation is None:
        require_between(loan.economic_capital, 0, loan.exposure, "economic_capital")
        capital = loan.economic_capital
    elif loan.correlation is not None and loan.economic_capital is None:
        stressed = _stressed_probability(loan.default_probability, loan.correlation, confidence)
        capital = loss * max(stressed - loan.default_probability, 0.0)
    else:
        raise InputError("send exactly one of economic_capital, in money, and the correlation that implies it")
    costs = loan.administration_cost_bp * BASIS_POINT * loan.exposure
    return loan.exposure, costs, loss * loan.default_probability, capital, offered


def _stressed_probability(probability: float, correlation: float, confidence: float) -> float:
    if correlation == 0:
        return probability
    if correlation == 1:
        return float(1 - probability < confidence)
    return float(ndtr((ndtri(probability) + math.sqrt(correlation) * ndtri(confidence)) / math.sqrt(1 - correlation)))


def _split(
    label: str | None, hurdle_rate: float, exposure: float, costs: float, loss: float, capital: float, offered: float
) -> LoanSpread:
    parts = [amount / exposure / BASIS_POINT for amount in (costs, loss, hurdle_rate * capital)]
    return LoanSpread(
        id=label,
        spread_bp=sum(parts),
        administration_cost_bp=parts[0],
        expected_loss_bp=parts[1],
        capital_charge_bp=parts[2],
        exposure=exposure,
        expected_loss=loss,
        economic_capital=capital,
        raroc=(offered - costs - loss) / capital if capital > 0 and not math.isnan(offered) else None,
    )
