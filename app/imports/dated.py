"""Picks the rows of one day from tables of market data, which may hold a history."""

from collections.abc import Iterable
from datetime import date

from app.imports.drafts import Document
from app.imports.folder import Source, refusal
from app.tables.documents import Documents

DATE_HEADERS = (
    "valuation date, as of date, as of, quote date, curve date, business date, close date, cob, cob date, snap date, "
    "pricing date, trade date"
)
CURRENCY_HEADERS = "ccy, currency code"


def rows_on(day: str | None, source: Source, table: Documents) -> dict[int, Document]:
    """Return the rows of a day, given as YYYY-MM-DD, and those that have no date."""
    dates = {row["date"] for row in table.by_row.values() if "date" in row}
    if dates and (day not in dates if day else len(dates) > 1):
        raise no_such_day(day, source, dates)
    return {number: row for number, row in table.by_row.items() if not day or row.get("date", day) == day}


def no_such_day(day: str | date | None, source: Source, dates: Iterable[str]) -> Exception:
    """Return the refusal of market data of other days."""
    first, *later = sorted(dates)
    span = f"dates from {first} to {later[-1]}" if later else f"the date {first}"
    header = source.sheet.chosen["date"].header
    remedy = f"correct `valuation_date` or `previous_date` or, to use them all the same, send {header} in `ignore`"
    return refusal(f"{source} has {span}, and nothing for {day or 'a valuation with no date'}: {remedy}")
