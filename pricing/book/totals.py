"""Adds up the parts of a book."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pricing.market.risk import CdsRisk, Measure, risk_fields, summed
from pricing.market.scenarios import Scenario, ScenarioValue


@dataclass(slots=True)
class CurveTotal:
    """The sums over the trades on one curve.

    `changes` holds each scenario's change in value. NaN stands for a number that is missing.
    """

    trades: int
    value: float
    gross_notional: float
    net_notional: float
    measures: dict[Measure, float] = field(default_factory=dict)
    changes: list[float] = field(default_factory=list)


def subtotal_fields(parts: Sequence[CurveTotal], risk: bool, scenarios: Sequence[Scenario]) -> dict[str, Any]:
    """Return the fields of `BookSubtotal`, to build a class that extends it."""
    value = math.fsum([part.value for part in parts])
    changes = [(s.id, math.fsum(part.changes[index] for part in parts)) for index, s in enumerate(scenarios)]
    values = [ScenarioValue(name, value + change, change) for name, change in changes if not math.isnan(change)]
    return {
        "priced_trades": sum([part.trades for part in parts]),
        "value": value,
        "gross_notional": math.fsum([part.gross_notional for part in parts]),
        "net_notional": math.fsum([part.net_notional for part in parts]),
        "risk": CdsRisk(**risk_fields(summed(part.measures for part in parts))) if risk else None,
        "scenarios": values if scenarios else None,
    }
