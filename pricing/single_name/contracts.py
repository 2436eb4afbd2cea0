"""A booked CDS: its terms, and what is left of its schedule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import MaxLen

from pricing.credit.terms import Convention, Maturity, ProtectionSide, SpreadBp
from pricing.dates.premium_schedule import (
    ACCRUAL,
    NOTIONAL,
    RISK_START,
    SHORT_STUB_DAYS,
    STANDARD_CONVENTION,
    PremiumSchedule,
    matured_schedule,
    premium_schedule,
    standard_maturity,
)
from pricing.dates.terms import Tenor, Term, parse_term, periods_per_year, settle_date_field, term_time
from pricing.errors import InputError, Located, Notice
from pricing.fields import Assumed, Form, Fraction, Notional
from pricing.numerics import frozen
from pricing.rates.swaps import NotionalStep

MAX_NOTIONAL_STEPS = 1_200

_STEP = Form(
    "CdsNotionalStep",
    description="The notional of the periods that start on or after `term`. A tenor counts from the trade's start, "
    "or else from today, and a number of years from today.",
)


@Form("CdsTrade")
@dataclass(frozen=True, slots=True, kw_only=True)
class Cds:
    """The terms of a CDS."""

    maturity: Maturity
    start: Annotated[
        Term | None,
        "First protected day, from which a tenor counts if it is past. After step-in it makes a forward, which an "
        "earlier default cancels.",
    ] = None
    side: ProtectionSide = "buy"
    notional: Annotated[Notional | None, Assumed(1.0), "Notional, in money."] = None
    coupon_bp: Annotated[
        SpreadBp | None, "Running coupon, in basis points per year; on a new trade, par if absent."
    ] = None
    convention: Convention = STANDARD_CONVENTION
    accrual_start: Annotated[
        date | None, "First day that accrues, for a short first period; the last coupon date if absent or earlier."
    ] = None
    recovery: Annotated[
        Fraction | None, "A recovery that the contract fixes, as a decimal; 0 is a digital. The curve keeps its own."
    ] = None
    notional_steps: Annotated[
        Sequence[Annotated[NotionalStep, _STEP]],
        MaxLen(MAX_NOTIONAL_STEPS),
        "Changes of an amortising or accreting notional, in any order.",
    ] = ()

    def __post_init__(self) -> None:
        settle_date_field(self, "accrual_start")

    @property
    def original_notional(self) -> float:
        """The notional before any steps, which is 1 if none was sent."""
        return self.notional or 1.0


class RemainingCds(NamedTuple):
    """What is left of a trade. Its schedule is per unit of the current notional, which is `share` of the original."""

    schedule: PremiumSchedule
    share: float
    warnings: tuple[Notice, ...]
    is_seasoned: bool


def remaining_cds(
    trade: Cds, today: date | None, default_date: date | None = None, since: date | None = None
) -> RemainingCds:
    """Resolve the trade's dates. Errors lead to its fields.

    Trades that differ only in their past get the very same schedule object. A trade outlives its maturity if its
    name has a `default_date` up to then, or if it matured on or after `since`.
    """
    with Located("maturity"):
        end = parse_term(trade.maturity)
    if today and isinstance(end, Tenor) and (begun := _past_start(trade, today)):
        with Located("maturity"):
            end = standard_maturity(begun, end, trade.convention.maturity_roll)
        trade = replace(trade, maturity=end)
    maturity, convention, accrual_start = trade.maturity, trade.convention, trade.accrual_start
    if today and isinstance(end, date) and min(today, default_date or today, since or today) <= end <= today:
        schedule = matured_schedule(today, end, convention)
        share = remaining_cds(trade, end - timedelta(1)).share if trade.notional_steps else 1.0
        return RemainingCds(schedule, share, schedule.warnings, False)
    schedule = premium_schedule(maturity, convention, today)
    if trade.start is None and accrual_start is None and not trade.notional_steps:
        return RemainingCds(schedule, 1.0, schedule.warnings, False)

    with Located("start"):
        start = None if trade.start is None else parse_term(trade.start)
    warnings, is_seasoned = list(schedule.warnings), False
    if (dates := schedule.dates) is None:
        started = premium_schedule(maturity, convention, today, trade.start, "maturity", accrual_start)
        schedule = started if started.periods[0, RISK_START] > 0 else schedule
        is_seasoned = trade.start is not None and term_time(trade.start, today) < 0
        if is_seasoned and schedule.periods[0, ACCRUAL] * periods_per_year(convention.frequency) < 1 - 1e-9:
            message = "an idealised schedule begins today with nothing accrued, so it would drop part of a coupon"
            raise InputError(f"{message}. Send dates for a seasoned trade, or leave the start out", "start")
    else:
        if isinstance(start, float):
            premium_schedule(maturity, convention, today, start)  # raises
        first_day = start.after(dates.today) if isinstance(start, Tenor) else start
        assert not isinstance(first_day, float)
        schedule = _dated(trade, schedule, first_day, warnings)
        if (begun := first_day or accrual_start) is not None:
            is_seasoned = begun < dates.today
            if isinstance(end, Tenor) and first_day:
                _require_one_maturity(trade, standard_maturity(begun, end, convention.maturity_roll), dates.maturity)
        start = begun
    share = 1.0
    if trade.notional_steps:
        schedule, share = _stepped(trade, schedule, start if isinstance(start, date) else today, today)
    return RemainingCds(schedule, share, tuple(warnings), is_seasoned)


def _past_start(trade: Cds, today: date) -> date | None:
    """Return the day on which the trade began, if that was before today.

    An `accrual_start` that a trade of today could have too does not tell.
    """
    with Located("start"):
        start = None if trade.start is None else parse_term(trade.start)
    if start is None and trade.accrual_start:
        dates = premium_schedule(trade.maturity, trade.convention, today).dates
        start = None if dates and dates.accrual_start(0) == trade.accrual_start else trade.accrual_start
    return start if isinstance(start, date) and start < today else None


def _require_one_maturity(trade: Cds, from_start: date, from_today: date) -> None:
    if from_start != from_today:
        message = f"{trade.maturity} ends on {from_start} if it counts from the start, and on {from_today} from today"
        raise InputError(f"{message}: send the maturity as one of these dates", "maturity", code="ambiguous_tenor")


def _dated(trade: Cds, standard: PremiumSchedule, first_day: date | None, warnings: list[Notice]) -> PremiumSchedule:
    """Return the schedule with a start and an accrual start, as far as they still matter."""
    dates, accrual_start = standard.dates, trade.accrual_start
    assert dates is not None
    step_in, last_coupon = dates.today + timedelta(1), dates.accrual_start(0)
    if accrual_start and accrual_start >= dates.maturity:
        raise InputError(f"found {accrual_start}, but it must be before the maturity {dates.maturity}", "accrual_start")
    if first_day is None and accrual_start and accrual_start > step_in:
        message = f"premium starts on {accrual_start}, but protection could start then or now: send `start` too"
        raise InputError(f"{message}. Only a forward, with that same date, is priced", "accrual_start")
    if first_day and last_coupon < first_day <= step_in and accrual_start is None:
        message = f"the start {first_day} is not used: a standard contract pays a full coupon, from {last_coupon}"
        warnings.append(Notice("start_not_used", f"{message}. If premium accrues from the start, send accrual_start"))
    if first_day is None or first_day <= step_in:
        if accrual_start is None or accrual_start <= last_coupon:
            return standard
        first_day = None
    schedule = premium_schedule(trade.maturity, trade.convention, dates.today, first_day, "maturity", accrual_start)
    assert schedule.dates is not None
    starts = schedule.dates.start_days
    if len(starts) > 1 and starts[1] - starts[0] < SHORT_STUB_DAYS:
        message = f"the first period runs only from {schedule.dates.accrual_start(0)} to {schedule.dates.payment(0)}"
        warnings.append(Notice("short_stub", f"{message}: if it should be a full one, start on that coupon date"))
    return schedule


def _stepped(
    trade: Cds, schedule: PremiumSchedule, origin: date | None, today: date | None
) -> tuple[PremiumSchedule, float]:
    """Return the schedule with notionals as shares of the first above 0, and that one's share of the original."""
    starts = np.array(schedule.dates.start_days) if schedule.dates else schedule.periods[:, RISK_START]
    steps = []
    for place, step in enumerate(trade.notional_steps):
        with Located("notional_steps", place, "term"):
            steps.append((_step_time(step.term, origin, today, schedule), place))
            if steps[-1][0] > starts[-1] + 1e-9:
                raise InputError(f"no period starts on or after {step.term}, so none would use it: leave it out")
    steps.sort()
    notionals = np.full(starts.size, float(trade.original_notional))
    firsts = starts.searchsorted([time - 1e-9 for time, _ in steps]).tolist()
    for (_, place), first in zip(steps, firsts, strict=True):
        notionals[first:] = trade.notional_steps[place].notional
    for (earlier, _), (later, place) in pairwise(steps):
        if later - earlier < 1e-9:
            message = f"found two notionals for {trade.notional_steps[place].term}: keep one"
            raise InputError(message, "notional_steps", place, "term", code="duplicate_term")
    if any(0 < first == following for first, following in pairwise(firsts)):
        message = "two steps fall within one period, but the notional changes only on coupon dates: keep one of them"
        raise InputError(f"{message}, or send the `frequency` of the steps in `convention`", "notional_steps")
    if trade.original_notional > 100 and 0 < max(step.notional for step in trade.notional_steps) <= 1:
        message = (
            f"the steps are at most 1 beside a notional of {trade.notional:,.10g}: send them in money, not as shares"
        )
        raise InputError(message, "notional_steps")
    if not notionals.any():
        raise InputError("no notional is left in any remaining period: leave the trade out", "notional_steps")
    current, periods = float(notionals[notionals > 0][0]), schedule.periods.copy()
    periods[:, NOTIONAL] = notionals / current
    accrued = schedule.accrued * float(periods[0, NOTIONAL])
    return replace(schedule, periods=frozen(periods), accrued=accrued), current / trade.original_notional


def _step_time(term: Term, origin: date | None, today: date | None, schedule: PremiumSchedule) -> float:
    """Return days from today in a dated schedule, and years in an idealised one."""
    parsed = parse_term(term)
    if schedule.dates is None:
        return term_time(term, today)
    if isinstance(parsed, float):
        raise InputError(f"found the number {parsed:g} with a dated maturity: send a date or a tenor")
    day = parsed.after(origin or schedule.dates.today) if isinstance(parsed, Tenor) else parsed
    return (day - schedule.dates.today).days
