"""What a validator wants to see of a credit curve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated

from pricing.credit.quotes import MAX_HAZARD_RATE, FittedCurve, HazardPoint, HazardRates
from pricing.curves.node_terms import term_at
from pricing.curves.piecewise import INTEGRAL, RATE, TIME, CreditCurve, rates_from_integrals
from pricing.dates.terms import Term
from pricing.errors import Notice
from pricing.results import Result


@dataclass(frozen=True, slots=True)
class CurveNode(Result):
    """A node of a credit curve as it was built."""

    term: Annotated[Term | None, "The term of the point behind the node, as sent."]
    time: Annotated[float, "Curve time of the node, in ACT/365F years."]
    hazard_rate: Annotated[float, "Mean default intensity per year since the node before, as a decimal."]
    survival: Annotated[float, "Probability of no default by the node, as a decimal."]
    repricing_error: Annotated[float | None, "The model's upfront or price less the quote's, as a share of notional."]


def curve_nodes(fitted: FittedCurve) -> list[CurveNode]:
    """The curve's nodes, ascending. A sampled curve gives its named nodes, with the mean hazard rate up to each."""
    nodes, terms = fitted.curve.nodes, fitted.terms
    if len(terms) > 1 and None in terms:
        named = fitted.named_nodes
        nodes, terms = nodes[:, named], [terms[node] for node in named]
        nodes[RATE] = rates_from_integrals(nodes[TIME], nodes[INTEGRAL])
    times, rates, integrals = nodes.tolist()
    errors: Sequence[float | None] = fitted.repricing_errors or [None] * len(times)
    rows = zip(terms, times, rates, integrals, errors, strict=True)
    return [CurveNode(term, time, rate, math.exp(-integral), error) for term, time, rate, integral, error in rows]


def curve_warnings(fitted: FittedCurve, horizon: float, name: str = "the credit curve") -> list[Notice]:
    """The fit's own warnings, and one if `horizon` (in years) lies beyond the last quote."""
    last_term = fitted.terms[-1]
    if last_term is None or horizon <= fitted.curve.times[-1] + 1e-9:
        return list(fitted.warnings)
    message = f"{name} ends at {last_term}, before the trade does: its last hazard rate is extended"
    return [*fitted.warnings, Notice("credit_curve_extrapolated", message)]


def hazard_quotes(curve: CreditCurve, valuation_date: date | None) -> HazardRates:
    """Quotes that build this very curve again."""
    terms = [term_at(time, valuation_date) for time in curve.times.tolist()]
    return HazardRates(list(map(HazardPoint, terms, curve.rates.clip(max=MAX_HAZARD_RATE).tolist())), curve.recovery)
