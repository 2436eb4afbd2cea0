"""Risk and scenarios, for one CDS and for a book."""

from typing import Annotated

from pydantic import Field

from app.schemas.base import EchoedTerm, Identifier, Input, Output
from pricing.credit.quotes import MAX_SPREAD_BP
from pricing.market import scenarios as core

MAX_SCENARIOS = 200

CS01 = "Change in `value`, in money, when all credit quotes rise 1 bp and the curve is rebuilt."
IR01 = "Change in `value`, in money, when all rates rise 1 bp with the credit quotes held."
RECOVERY01 = "Slope of `value`, in money per 0.01 of recovery, with the credit quotes held."
JUMP_TO_DEFAULT = "Change in `value`, in money, on a default today: the loss paid, less accrued premium, less `value`."
_ABSENT = " Absent, with a warning, if no curve fits the moved quotes."


class Scenario(Input):
    """Rates and recovery move with the credit quotes held; then spreads become factor × spread + shift."""

    id: Identifier = Field(description="The scenario's name.")
    spread_shift_bp: float = Field(
        0.0, ge=-MAX_SPREAD_BP, le=MAX_SPREAD_BP, description="Added to every spread, in basis points."
    )
    spread_factor: float = Field(
        1.0, ge=0, le=core.MAX_SPREAD_FACTOR, description="Multiplies every spread (2 doubles them)."
    )
    rate_shift_bp: float = Field(
        0.0,
        ge=-core.MAX_RATE_SHIFT_BP,
        le=core.MAX_RATE_SHIFT_BP,
        description="Added to every rate of the discount curve, in basis points.",
    )
    recovery_shift: float = Field(0.0, ge=-1, le=1, description="Added to the recovery, as a decimal.")

    def to_core(self) -> core.Scenario:
        return self.mirror(core.Scenario)


Scenarios = Annotated[
    list[Scenario],
    Field(default_factory=list, max_length=MAX_SCENARIOS, description="Moves of the market to revalue under."),
]


class ScenarioValue(Output):
    """The value under a scenario."""

    id: str = Field(description="The scenario's name.")
    value: float = Field(description="Dirty present value under the scenario, in money.")
    change: float = Field(description="That value less today's, in money.")


class RiskBucket(Output):
    """The CS01 of one quote."""

    term: EchoedTerm | None = Field(None, description="The quote's term, as sent; absent for a flat hazard rate.")
    value: float | None = Field(
        None, description=f"Change in `value`, in money, when this quote alone rises 1 bp.{_ABSENT}"
    )


class CdsRisk(Output):
    """Sensitivities of `value`."""

    cs01: float | None = Field(None, description=CS01 + _ABSENT)
    cs01_buckets: list[RiskBucket] = Field(description="CS01 by quote, ascending in term.")
    ir01: float | None = Field(None, description=IR01 + _ABSENT)
    recovery01: float | None = Field(None, description=RECOVERY01 + _ABSENT)
    jump_to_default: float = Field(description=JUMP_TO_DEFAULT)
