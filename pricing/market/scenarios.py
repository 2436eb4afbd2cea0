"""Named moves of spreads, rates and recovery."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Interval, MaxLen

from pricing.credit.quotes import MAX_SPREAD_BP
from pricing.credit.unit_warnings import basis_point_warnings
from pricing.curves.discount_quotes import MIN_RATE
from pricing.curves.piecewise import DiscountCurve
from pricing.errors import InputError, Located, Notice, PricingError
from pricing.fields import Currency, Identifier
from pricing.market.labels import check_labels
from pricing.market.moves import NO_FIT, Move, MovesByName, NameMoves, Names
from pricing.numerics import BASIS_POINT, FloatArray
from pricing.results import Result

MAX_SCENARIOS = 200
MAX_SPREAD_FACTOR = 1000.0
MAX_RATE_SHIFT_BP = 10_000.0
MAX_MOVED_NAMES = 10_500
MAX_FOREIGN_CURRENCIES = 19
MAX_FX_FACTOR = 20.0
LEAST_SPREAD = 0.1 * BASIS_POINT
"""Where a scenario or a day of history stops a falling spread."""
_MOST_LIKELY_FACTOR = 20.0
"""A larger factor is more likely a percentage."""

SpreadShiftBp = Annotated[
    float, Interval(ge=-MAX_SPREAD_BP, le=MAX_SPREAD_BP), "Added to every spread, in basis points."
]
SpreadFactor = Annotated[float, Interval(ge=0, le=MAX_SPREAD_FACTOR), "Multiplies every spread."]
RateShiftBp = Annotated[
    float, Interval(ge=-MAX_RATE_SHIFT_BP, le=MAX_RATE_SHIFT_BP), "Added to every interest rate, in basis points."
]
RecoveryShift = Annotated[float, Interval(ge=-1, le=1), "Added to the recovery, as a decimal."]
FxFactor = Annotated[float, Interval(gt=0, le=MAX_FX_FACTOR), "Multiplies the `fx_spot`: a fall of 10% is 0.9."]


@dataclass(frozen=True, slots=True)
class NameMove:
    """The move of one name or index, in place of the scenario's general move of spreads and recovery."""

    id: Annotated[Identifier, "The name or index."]
    spread_shift_bp: SpreadShiftBp = 0.0
    spread_factor: SpreadFactor = 1.0
    recovery_shift: RecoveryShift = 0.0
    defaults: Annotated[bool, "Whether it then defaults today, at its moved recovery; for an index, all names."] = False

    def move(self) -> Move:
        """Return the same in decimals."""
        return Move(
            spread_shift=self.spread_shift_bp * BASIS_POINT,
            spread_factor=self.spread_factor,
            recovery_shift=self.recovery_shift,
            defaults=self.defaults,
        )


@dataclass(frozen=True, slots=True)
class FxMove:
    """The move of one foreign currency against the reporting one."""

    currency: Annotated[Currency, "One of `market.currencies`."]
    factor: FxFactor


@dataclass(frozen=True, slots=True)
class Scenario:
    """Rates and recovery move with the credit quotes held; then spreads become factor × spread + shift."""

    id: Annotated[Identifier, "The scenario's name."]
    spread_shift_bp: SpreadShiftBp = 0.0
    spread_factor: SpreadFactor = 1.0
    rate_shift_bp: RateShiftBp = 0.0
    recovery_shift: RecoveryShift = 0.0
    names: Annotated[Sequence[NameMove], MaxLen(MAX_MOVED_NAMES), "Names and indices that move in their own way."] = ()
    correlation_shift: Annotated[float, Interval(ge=-1, le=1), "Added to every default correlation, as a decimal."] = (
        0.0
    )
    volatility_shift: Annotated[float, Interval(ge=-1, le=1), "Added to every volatility, as a decimal."] = 0.0
    fx: Annotated[Sequence[FxMove], MaxLen(MAX_FOREIGN_CURRENCIES), "The currencies that move."] = ()

    def move(self) -> Move:
        """Return the same in decimals."""
        return Move(
            spread_shift=self.spread_shift_bp * BASIS_POINT,
            spread_factor=self.spread_factor,
            rate_shift=self.rate_shift_bp * BASIS_POINT,
            recovery_shift=self.recovery_shift,
            correlation_shift=self.correlation_shift,
            volatility_shift=self.volatility_shift,
            least_spread=LEAST_SPREAD,
            names=NameMoves.of({name.id: name.move() for name in self.names}),
            fx={each.currency: each.factor for each in self.fx},
        )


@dataclass(frozen=True, slots=True)
class ScenarioValue(Result):
    """The value under a scenario."""

    id: Annotated[str, "The scenario's name."]
    value: Annotated[float, "Dirty present value under the scenario, in money."]
    change: Annotated[float, "That value less today's, in money."]
    floored_quotes: Annotated[int | None, "How many spreads stopped at 0.1 bp or at a zero hazard rate, if any."] = None


Scenarios = Annotated[Sequence[Scenario], MaxLen(MAX_SCENARIOS), "Moves of the market to revalue under."]
ScenarioValues = Annotated[Sequence[ScenarioValue] | None, "The scenarios asked for, in request order."]


def check_scenarios(
    scenarios: Sequence[Scenario],
    shift_rates: Sequence[Callable[[float], DiscountCurve]],
    names: Container[str] = (),
    currencies: Container[str] = (),
) -> list[Notice]:
    """Refuse what is wrong whatever the name, and warn of unlikely units. Errors lead into "scenarios".

    `shift_rates` builds each currency's shifted curve. `names` and `currencies` are those that can be moved.
    """
    check_labels([scenario.id for scenario in scenarios], None, "scenarios", field="id")
    for place, scenario in enumerate(scenarios):
        with Located("scenarios", place):
            check_labels([name.id for name in scenario.names], names, "names", field="id")
            check_labels([each.currency for each in scenario.fx], currencies, "fx", field="currency")
            with Located("rate_shift_bp"):
                check_rate_shift(scenario.rate_shift_bp * BASIS_POINT, shift_rates)
    moves: list[Scenario | NameMove] = [*scenarios, *(name for scenario in scenarios for name in scenario.names)]
    shifts = [move.spread_shift_bp for move in moves] + [scenario.rate_shift_bp for scenario in scenarios]
    warnings = basis_point_warnings("a scenario's shift", shifts)
    if (factor := max((move.spread_factor for move in moves), default=1.0)) >= _MOST_LIKELY_FACTOR:
        message = f"a spread_factor of {factor:g} was priced: it is a multiple, so spreads 50% wider are 1.5"
        warnings.append(Notice("suspicious_unit", message))
    return warnings


def check_rate_shift(shift: float, shift_rates: Sequence[Callable[[float], DiscountCurve]]) -> None:
    """Refuse a shift, as a decimal, that one of the discount curves cannot take."""
    for shifted in shift_rates:
        try:
            lowest = float(shifted(shift).rates.min())
        except NO_FIT as error:
            raise InputError(f"the shifted discount curve cannot be built ({error}): send a smaller shift") from None
        if lowest < MIN_RATE <= lowest - shift:
            raise InputError(f"rates would fall to {lowest:.0%}: send a smaller shift")


def floored_quotes(quotes: Sequence[tuple[Names, FloatArray]], moves: Sequence[Move]) -> list[int]:
    """Count how many of today's spreads stopped at a floor in each move, once the curves have taken it."""
    by_name = MovesByName([names for names, _ in quotes])
    spreads = np.concatenate([np.zeros(0), *(own for _, own in quotes)])
    owners = np.arange(len(quotes)).repeat([own.size for _, own in quotes])
    floors = np.minimum(spreads, LEAST_SPREAD)
    return [
        int((factors[owners] * spreads + shifts[owners] < floors).sum()) + len(move.zero_hazard_quotes)
        for move, (factors, shifts, _, _) in zip(moves, map(by_name.columns, moves), strict=True)
    ]


def under(scenario: Scenario, error: PricingError) -> PricingError:
    """Restate the refusal of a moved quote as one that points at the scenario."""
    if error.path == ("recovery_shift",):
        return error
    return type(error)(f"under the scenario {scenario.id!r}, {error.message}", code=error.code)
