"""A history of daily market moves, and the value at risk that it gives a book."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval, Len, MaxLen

from pricing.fields import Identifier
from pricing.market.scenarios import (
    MAX_FOREIGN_CURRENCIES,
    MAX_MOVED_NAMES,
    FxFactor,
    RateShiftBp,
    SpreadFactor,
    SpreadShiftBp,
)
from pricing.results import Result

MAX_DAYS = 2_500


@dataclass(frozen=True, slots=True, kw_only=True)
class BookHistory:
    """Past daily moves, each of which is applied to today's market. Every list has an item for each day."""

    names: Annotated[
        Sequence[Identifier], MaxLen(MAX_MOVED_NAMES), "The names and indices whose spreads move; the others stay."
    ] = ()
    spread_factors: Annotated[
        Sequence[Annotated[Sequence[SpreadFactor], MaxLen(MAX_MOVED_NAMES)]],
        MaxLen(MAX_DAYS),
        "For each day, what the spreads of each of `names` are multiplied by. Send this or `spread_shifts_bp`.",
    ] = ()
    spread_shifts_bp: Annotated[
        Sequence[Annotated[Sequence[SpreadShiftBp], MaxLen(MAX_MOVED_NAMES)]],
        MaxLen(MAX_DAYS),
        "For each day, what is added to the spreads of each of `names`, in basis points.",
    ] = ()
    rate_shifts_bp: Annotated[
        Sequence[RateShiftBp], MaxLen(MAX_DAYS), "For each day, what is added to all interest rates, in basis points."
    ] = ()
    fx_factors: Annotated[
        Sequence[Annotated[Sequence[FxFactor], MaxLen(MAX_FOREIGN_CURRENCIES)]],
        MaxLen(MAX_DAYS),
        "For each day, what the `fx_spot` of each of `market.currencies` is multiplied by.",
    ] = ()
    confidence_levels: Annotated[
        Sequence[Annotated[float, Interval(gt=0, lt=1)]], Len(1, 20), "Confidence levels, as decimals (0.99 is 99%)."
    ] = (0.95, 0.99)


@dataclass(frozen=True, slots=True)
class ShortfallShare(Result):
    """What the positions on one name or index add to the expected shortfall."""

    id: Annotated[str, "The name or index."]
    expected_shortfall: Annotated[float, "Their mean loss on the days of the book's tail, in money."]


@dataclass(frozen=True, slots=True, kw_only=True)
class HistoryMeasure(Result):
    """The tail of the days' losses at one confidence level."""

    confidence: Annotated[float, "The confidence level, as a decimal."]
    var: Annotated[float, "The least loss that is not exceeded on this share of the days, in money."]
    expected_shortfall: Annotated[float, "The mean loss on the worst 1 − `confidence` of the days, in money."]
    contributions: Annotated[Sequence[ShortfallShare], "Shares that add up to the shortfall, in the order of `names`."]


@dataclass(frozen=True, slots=True, kw_only=True)
class HistoryResult(Result):
    """The book revalued under each day's move."""

    complete: Annotated[bool, "False if a position failed, or a name is left out because it cannot take a day's move."]
    pnl: Annotated[Sequence[float], "The change in the book's value on each day, in money."]
    measures: Annotated[Sequence[HistoryMeasure], "One for each of `confidence_levels`."]
    floored_quotes: Annotated[int | None, "How many spreads stopped at 0.1 bp, over all days, if any did."] = None
