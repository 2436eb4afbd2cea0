"""The actuarial spread of a loan: costs, plus expected loss, plus the return on the capital that it ties up.

Sources: Voytlovska (2009), Dynamische Kreditrisikomodelle I; for capital from a correlation, Vasicek (2002), The
Distribution of Loan Portfolio Value.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import ndtr, ndtri

from pricing.checks import require_between, require_fraction, require_positive
from pricing.credit.quotes import MAX_SPREAD_BP
from pricing.credit.unit_warnings import basis_point_warnings, decimal_warnings
from pricing.errors import InputError, Located, Notice
from pricing.numerics import BASIS_POINT, Checkpoint, never_stop
from pricing.results import Result

_USUAL_CONFIDENCE = 0.999
_MOST_LIKELY_PROBABILITY = 0.3
"""No loan is granted at this chance of default in a year, but many are at 0.3%."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ActuarialLoan:
    """A loan with a one-year `default_probability`, and either its `economic_capital` in money or its `correlation`.

    `offered_spread_bp` is the margin over funding that the borrower would pay.
    """

    exposure: float
    default_probability: float
    recovery: float
    id: str | None = None
    administration_cost_bp: float = 0.0
    economic_capital: float | None = None
    correlation: float | None = None
    offered_spread_bp: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class LoanSpread(Result):
    """The spread and its three parts, in basis points of exposure a year; the other amounts are money.

    `raroc` is the offered spread less costs and expected loss, over capital.
    """

    id: str | None
    spread_bp: float
    administration_cost_bp: float
    expected_loss_bp: float
    capital_charge_bp: float
    exposure: float
    expected_loss: float
    economic_capital: float
    raroc: float | None


@dataclass(frozen=True, slots=True)
class LoanSpreadDiagnostics(Result):
    """How the spreads were found."""

    method: str
    warnings: Sequence[Notice]


@dataclass(frozen=True, slots=True)
class LoanSpreadsResult(Result):
    """Each loan in the order given, and all as one."""

    loans: Sequence[LoanSpread]
    totals: LoanSpread
    diagnostics: LoanSpreadDiagnostics


def loan_spreads(
    loans: Sequence[ActuarialLoan],
    hurdle_rate: float,
    confidence: float = _USUAL_CONFIDENCE,
    *,
    checkpoint: Checkpoint = never_stop,
) -> LoanSpreadsResult:
    """`hurdle_rate` is the return wanted on capital; `confidence` sets the capital that a correlation implies."""
    require_fraction(hurdle_rate, "hurdle_rate")
    if not 0.5 <= confidence < 1:
        raise InputError(f"found {confidence:g}, but it must be from 0.5 to below 1, such as 0.999", "confidence")
    if not loans:
        raise InputError("found no loans: send at least one", "loans")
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
    return LoanSpreadsResult(
        rows, totals, LoanSpreadDiagnostics("actuarial", warnings + _input_warnings(loans, confidence))
    )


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
    require_positive(loan.exposure, "exposure")
    require_fraction(loan.default_probability, "default_probability")
    require_fraction(loan.recovery, "recovery")
    require_between(loan.administration_cost_bp, 0, MAX_SPREAD_BP, "administration_cost_bp")
    offered, loss = math.nan, loan.exposure * (1 - loan.recovery)
    if loan.offered_spread_bp is not None:
        require_between(loan.offered_spread_bp, -MAX_SPREAD_BP, MAX_SPREAD_BP, "offered_spread_bp")
        offered = loan.offered_spread_bp * BASIS_POINT * loan.exposure
    if loan.economic_capital is not None and loan.correlation is None:
        require_between(loan.economic_capital, 0, loan.exposure, "economic_capital")
        capital = loan.economic_capital
    elif loan.correlation is not None and loan.economic_capital is None:
        require_fraction(loan.correlation, "correlation")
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
