"""The actuarial spread of a loan: costs, plus expected loss, plus the return on the capital that it ties up.

Sources: Voytlovska (2009), Dynamische Kreditrisikomodelle I; for capital from a correlation, Vasicek (2002), The
Distribution of Loan Portfolio Value.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Interval, Len
from scipy.special import ndtr, ndtri

from pricing.checks import require_between
from pricing.credit.quotes import MAX_SPREAD_BP
from pricing.credit.terms import Recovery, SpreadBp
from pricing.credit.unit_warnings import basis_point_warnings, decimal_warnings
from pricing.errors import InputError, Located, Notice
from pricing.fields import ByColumn, Form, Fraction, Identifier, Money, Notional
from pricing.numerics import BASIS_POINT, Checkpoint, FloatArray, never_stop
from pricing.results import Diagnostics, Result
from pricing.rows import Rows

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

    loans: Annotated[Rows[LoanSpread], "The loans, in request order."]
    totals: Annotated[LoanSpread, "All the loans as one."]
    diagnostics: Diagnostics


def loan_spreads(
    loans: Annotated[Sequence[ActuarialLoan], Len(1, MAX_PRICED_LOANS), ByColumn(), "The loans."],
    hurdle_rate: Annotated[Fraction, "Return wanted on capital per year, as a decimal (0.12 is 12%)."],
    confidence: Annotated[
        float, Interval(ge=0.5, lt=1), "Level of the capital that a correlation implies, as a decimal."
    ] = _USUAL_CONFIDENCE,
    *,
    checkpoint: Checkpoint = never_stop,
) -> LoanSpreadsResult:
    """The actuarial spread of each loan, split into costs, expected loss and the charge for capital."""
    loans = Rows.of(ActuarialLoan, loans)
    exposure, probability, recovery, cost_bp, offered_bp = (
        np.array(column, dtype=np.float64)
        for column in (
            loans.exposure,
            loans.default_probability,
            loans.recovery,
            loans.administration_cost_bp,
            loans.offered_spread_bp,
        )
    )
    checkpoint()
    loss, warnings = exposure * (1 - recovery), list[Notice]()
    capital = _capital(loans, exposure, loss, probability, confidence, warnings)
    costs, offered = (yearly * BASIS_POINT * exposure for yearly in (cost_bp, offered_bp))
    amounts = exposure, costs, loss * probability, capital, offered
    totals = _split([None], hurdle_rate, *(np.array([math.fsum(column.tolist())]) for column in amounts))[0]
    warnings += _input_warnings(loans, confidence)
    diagnostics = Diagnostics(method="actuarial", warnings=warnings)
    return LoanSpreadsResult(_split(loans.id, hurdle_rate, *amounts), totals, diagnostics)


def _input_warnings(loans: Rows[ActuarialLoan], confidence: float) -> list[Notice]:
    warnings = decimal_warnings("a default_probability", max(loans.default_probability), _MOST_LIKELY_PROBABILITY)
    for field in ("administration_cost_bp", "offered_spread_bp"):
        warnings += basis_point_warnings(f"an {field}", getattr(loans, field))
    counts = Counter(loans.id)
    if repeated := [label for label, count in counts.items() if count > 1 and label is not None]:
        message = f"{len(repeated):,} of the ids, such as {repeated[0]!r}, occur more than once: each loan is counted"
        warnings.append(Notice("duplicate_ids", message))
    if confidence != _USUAL_CONFIDENCE and loans.correlation.count(None) == len(loans):
        warnings.append(Notice("fields_not_used", "confidence is not used: every loan has its own economic_capital"))
    return warnings


def _capital(
    loans: Rows[ActuarialLoan],
    exposure: FloatArray,
    loss: FloatArray,
    probability: FloatArray,
    confidence: float,
    warnings: list[Notice],
) -> FloatArray:
    """Return each loan's own capital, or else the one that its correlation implies. Adds to `warnings`."""
    own, correlation = (np.array(column, dtype=np.float64) for column in (loans.economic_capital, loans.correlation))
    for place in np.flatnonzero((np.isnan(own) == np.isnan(correlation)) | (own > exposure))[:1].tolist():
        with Located("loans", place):
            if np.isnan(correlation[place]) and own[place] > 0:
                require_between(own[place], 0, exposure[place], "economic_capital")
            raise InputError("send exactly one of economic_capital, in money, and the correlation that implies it")
    with np.errstate(divide="ignore", invalid="ignore"):
        stressed = ndtr((ndtri(probability) + np.sqrt(correlation) * ndtri(confidence)) / np.sqrt(1 - correlation))
    stressed = np.select((correlation == 0, correlation == 1), (probability, 1 - probability < confidence), stressed)
    implied = loss * np.maximum(stressed - probability, 0.0)
    if floored := int((implied == 0).sum()):
        message = f"{floored:,} of the loans lose no more than expected at this confidence, so they hold no capital"
        warnings.append(Notice("no_capital", message))
    if ((own > 0) & (own < np.minimum(1, exposure / 10_000))).any():
        message = "an economic_capital is below 1 and tiny against its exposure: it is in money, not a share"
        warnings.append(Notice("suspicious_unit", message))
    return np.where(np.isnan(own), implied, own)


def _split(
    labels: Sequence[str | None],
    hurdle_rate: float,
    exposure: FloatArray,
    costs: FloatArray,
    loss: FloatArray,
    capital: FloatArray,
    offered: FloatArray,
) -> Rows[LoanSpread]:
    """Return the spreads of yearly amounts of money. `offered` is NaN where there is no offer."""
    parts = [amount / exposure / BASIS_POINT for amount in (costs, loss, hurdle_rate * capital)]
    columns = {
        "id": labels,
        "spread_bp": parts[0] + parts[1] + parts[2],
        "administration_cost_bp": parts[0],
        "expected_loss_bp": parts[1],
        "capital_charge_bp": parts[2],
        "exposure": exposure,
        "expected_loss": loss,
        "economic_capital": capital,
        "raroc": (offered - costs - loss) / np.where(capital > 0, capital, np.nan),
    }
    return Rows(LoanSpread, columns)
