"""Named moves of spreads, rates and recovery."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pricing.checks import require_between
from pricing.credit.quotes import MAX_SPREAD_BP
from pricing.credit.unit_warnings import basis_point_warnings
from pricing.errors import InputError, Located, Notice, PricingError
from pricing.market.moves import Move
from pricing.numerics import BASIS_POINT
from pricing.results import Result

MAX_SPREAD_FACTOR = 1000.0
MAX_RATE_SHIFT_BP = 10_000.0
_MOST_LIKELY_FACTOR = 20.0
"""A larger factor is more likely a percentage."""


@dataclass(frozen=True, slots=True)
class Scenario:
    """Rates and recovery move with the credit quotes held; then spreads become factor × spread + shift."""

    id: str
    spread_shift_bp: float = 0.0
    spread_factor: float = 1.0
    rate_shift_bp: float = 0.0
    recovery_shift: float = 0.0

    def move(self) -> Move:
        """Return the same in decimals."""
        return Move(
            spread_shift=self.spread_shift_bp * BASIS_POINT,
            spread_factor=self.spread_factor,
            rate_shift=self.rate_shift_bp * BASIS_POINT,
            recovery_shift=self.recovery_shift,
        )


@dataclass(frozen=True, slots=True)
class ScenarioValue(Result):
    """The value under a scenario, and that less today's value, in money."""

    id: str
    value: float
    change: float


def check_scenarios(scenarios: Sequence[Scenario], shift_rates: Callable[[float], object]) -> list[Notice]:
    """Refuse what is wrong whatever the name, and warn of unlikely units. Errors lead into "scenarios"."""
    seen = set()
    for index, scenario in enumerate(scenarios):
        with Located("scenarios", index):
            if scenario.id in seen:
                raise InputError(
                    f"{scenario.id!r} names an earlier scenario too: rename one", "id", code="duplicate_id"
                )
            seen.add(scenario.id)
            require_between(scenario.spread_shift_bp, -MAX_SPREAD_BP, MAX_SPREAD_BP, "spread_shift_bp")
            require_between(scenario.spread_factor, 0, MAX_SPREAD_FACTOR, "spread_factor")
            require_between(scenario.rate_shift_bp, -MAX_RATE_SHIFT_BP, MAX_RATE_SHIFT_BP, "rate_shift_bp")
            require_between(scenario.recovery_shift, -1, 1, "recovery_shift")
            try:
                shift_rates(scenario.rate_shift_bp * BASIS_POINT)
            except PricingError as error:
                message = f"the shifted discount curve cannot be built ({error}): send a smaller shift"
                raise InputError(message, "rate_shift_bp") from None
    shifts = [shift for scenario in scenarios for shift in (scenario.spread_shift_bp, scenario.rate_shift_bp)]
    warnings = basis_point_warnings("a scenario's shift", shifts)
    if (factor := max((scenario.spread_factor for scenario in scenarios), default=1.0)) >= _MOST_LIKELY_FACTOR:
        message = f"a spread_factor of {factor:g} was priced: it is a multiple, so spreads 50% wider are 1.5"
        warnings.append(Notice("suspicious_unit", message))
    return warnings


def under(scenario: Scenario, error: PricingError) -> PricingError:
    """Restate the refusal of a moved quote as one that points at the scenario."""
    if error.path == ("recovery_shift",):
        return error
    return type(error)(f"under the scenario {scenario.id!r}, {error.message}", code=error.code)
