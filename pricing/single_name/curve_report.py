"""What a validator wants to see of a credit curve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pricing.dates.terms import Term
from pricing.errors import Notice
from pricing.single_name.credit_quotes import FittedCurve


@dataclass(frozen=True, slots=True)
class CurveNode:
    """The hazard rate that holds up to `time`, and the model's upfront less that of the quote there."""

    term: Term | None
    time: float
    hazard_rate: float
    survival: float
    repricing_error: float | None


def curve_nodes(fitted: FittedCurve) -> list[CurveNode]:
    """The curve's nodes, ascending."""
    times, rates, integrals = fitted.curve.nodes.tolist()
    errors: Sequence[float | None] = fitted.repricing_errors or [None] * len(times)
    rows = zip(fitted.terms, times, rates, integrals, errors, strict=True)
    return [CurveNode(term, time, rate, math.exp(-integral), error) for term, time, rate, integral, error in rows]


def curve_warnings(fitted: FittedCurve, horizon: float, name: str = "the credit curve") -> list[Notice]:
    """The fit's own warnings, and one if `horizon` (in years) lies beyond the last quote."""
    last_term = fitted.terms[-1]
    if last_term is None or horizon <= fitted.curve.times[-1] + 1e-9:
        return list(fitted.warnings)
    message = f"{name} ends at {last_term}, before the trade does: its last hazard rate is extended"
    return [*fitted.warnings, Notice("credit_curve_extrapolated", message)]
