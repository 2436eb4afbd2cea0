"""Picks the rows of one day from tables of market data, which may hold a history."""

from collections.abc import Iterable, Sequence
from datetime import date

from app.imports.folder import Source, refusal
from app.imports.places import Row

DATE_HEADERS = (
    "valuation date, as of date, as of, quote date, curve date, business date, close date, cob, cob date, snap date, "
    "pricing date, trade date"
)
CURRENCY_HEADERS = "ccy, currency code"


def rows_on(day: str | None, source: Source, rows: Sequence[Row]) -> list[Row]:
    """Return the rows of a day, given as YYYY-MM-DD, and those that have no date."""
    dates = {row.cells["date"] for row in rows if "date" in row.cells}
    if dates and (day not in dates if day else len(dates) > 1):
        raise no_such_day(day, source, dates)
    return [row for row in rows if not day or row.cells.get("date", day) == day]


def no_such_day(day: str | date | None, source: Source, dates: Iterable[str]) -> Exception:
    """Return the refusal of market data of other days."""
    first, *later = sorted(dates)
    span = f"dates from {first} to {later[-1]}" if later else f"the date {first}"
    header = source.sheet.chosen["date"].header
    remedy = f"correct `valuation_date` or `previous_date` or, to use them all the same, send {header} in `ignore`"
    return refusal(f"{source} has {span}, and nothing for {day or 'a valuation with no date'}: {remedy}")
