"""Terms (dates, tenors and numbers of years) and their conversion to curve time."""

import re
from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Literal

from pricing.checks import require_choice
from pricing.errors import InputError, Located

Term = date | str | float
"""A date, an ISO date or a tenor as text ("2031-06-20", "5Y"), or a number of years."""

ValuationDate = Annotated[
    date | None, "The date of the valuation and origin of curve time (ACT/365F); needed by any date or tenor."
]
Frequency = Literal["monthly", "quarterly", "semiannual", "annual"]

DAYS_PER_YEAR = 365.0
MAX_YEARS = 100
EARLIEST_DATE = date(1970, 1, 1)
LATEST_DATE = date(2199, 12, 31)

_PERIODS_PER_YEAR = {"monthly": 12, "quarterly": 4, "semiannual": 2, "annual": 1}
_TENOR = re.compile(r"([0-9]{1,5})([DWMY])", re.IGNORECASE)
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


@dataclass(frozen=True, slots=True)
class Tenor:
    """A length of time in whole months or in calendar days."""

    months: int = 0
    days: int = 0

    def after(self, start: date) -> date:
        """The unadjusted date one tenor after `start`."""
        return add_months(start, self.months) + timedelta(self.days)


def periods_per_year(frequency: Frequency, field: str = "frequency") -> int:
    """How often a frequency pays in a year; `field` names the input in an error."""
    require_choice(frequency, _PERIODS_PER_YEAR, field)
    return _PERIODS_PER_YEAR[frequency]


def add_months(start: date, months: int) -> date:
    """The same day `months` later, or the month's last day where it has no such day."""
    year, month = divmod(start.year * 12 + start.month - 1 + months, 12)
    day = start.day if start.day <= 28 else min(start.day, monthrange(year, month + 1)[1])
    return date(year, month + 1, day)


def parse_date(text: str) -> date:
    """Read a date written as YYYY-MM-DD."""
    if not _ISO_DATE.fullmatch(text):
        raise InputError(f'found {text[:40]!r}: write a date as YYYY-MM-DD, such as "2031-06-20"')
    try:
        return _supported(date.fromisoformat(text))
    except ValueError:
        raise InputError(f"found {text!r}, which is no day of the calendar: write it as YYYY-MM-DD") from None


def parse_term(term: Term) -> date | Tenor | float:
    """Tell the three kinds of term apart."""
    if isinstance(term, str):
        return _parse_text(term)
    if isinstance(term, date):
        return _supported(term.date() if isinstance(term, datetime) else term)
    if not -MAX_YEARS <= term <= MAX_YEARS:
        raise InputError(f"found {term}, but a term given as a number is in years, at most {MAX_YEARS}")
    return float(term)


@lru_cache(maxsize=16384)
def _parse_text(text: str) -> date | Tenor:
    if _ISO_DATE.fullmatch(text):
        return parse_date(text)
    match = _TENOR.fullmatch(text)
    if match is None:
        raise InputError(f'found {text[:40]!r}: send a date ("2031-06-20"), a tenor ("5Y", "6M") or a number of years')
    count, unit = int(match[1]), match[2].upper()
    tenor = Tenor(months=count * {"M": 1, "Y": 12}.get(unit, 0), days=count * {"D": 1, "W": 7}.get(unit, 0))
    if tenor.months > 12 * MAX_YEARS or tenor.days > 366 * MAX_YEARS:
        raise InputError(f"found {text!r}, but a tenor may be at most {MAX_YEARS} years")
    return tenor


def _supported(day: date) -> date:
    if not EARLIEST_DATE <= day <= LATEST_DATE:
        raise InputError(f"found {day}, but dates must be from {EARLIEST_DATE} to {LATEST_DATE}")
    return day


def settle_date_field(inputs: object, field: str) -> None:
    """Make a field of a frozen dataclass a plain date, if it was given as ISO text or with a time of day."""
    given = getattr(inputs, field)
    if given is None or type(given) is date:
        return
    with Located(field):
        day = parse_term(given) if isinstance(given, date) else parse_date(str(given))
    object.__setattr__(inputs, field, day)


def require_valuation_date(valuation_date: date | None, term: object) -> date:
    """The valuation date, without which the dated `term` has no meaning."""
    if valuation_date is None:
        raise InputError(
            f"{term} is a date or a tenor, which needs /market/valuation_date: send that, or a number of years",
            code="valuation_date_required",
        )
    return valuation_date


def year_fraction(valuation_date: date, day: date) -> float:
    """Curve time: ACT/365F years from the valuation date."""
    return (day - valuation_date).days / DAYS_PER_YEAR


def term_time(term: Term, valuation_date: date | None) -> float:
    """Curve time of a term. A tenor counts from the valuation date, unadjusted."""
    parsed = parse_term(term)
    if isinstance(parsed, float):
        return parsed
    today = require_valuation_date(valuation_date, term)
    return year_fraction(today, parsed.after(today) if isinstance(parsed, Tenor) else parsed)


def point_times(terms: Sequence[Term], valuation_date: date | None, field: str = "points") -> list[float]:
    """Curve times of the terms of a list of points, in the order given; errors lead into `field`."""
    times = []
    for index, term in enumerate(terms):
        with Located(field, index, "term"):
            times.append(term_time(term, valuation_date))
    return times


def ascending_order(times: Sequence[float], terms: Sequence[Term], field: str = "points") -> list[int]:
    """Indices that sort curve points by time. Refuses no points, past points and two for the same time."""
    if not times:
        raise InputError("found no points: send at least one", field)
    order = sorted(range(len(times)), key=times.__getitem__)
    if times[order[0]] <= 0:
        message = f"{terms[order[0]]} is not after the valuation date: leave the point out"
        raise InputError(message, field, order[0], "term")
    for earlier, later in pairwise(order):
        if times[later] - times[earlier] < 1e-9:
            message = f"{terms[earlier]} and {terms[later]} are the same term: keep one of the two points"
            raise InputError(message, field, later, "term", code="duplicate_term")
    return order
