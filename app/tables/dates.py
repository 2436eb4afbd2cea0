"""Reads a column's dates in any common spelling, and refuses those whose day and month could be swapped."""

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import Literal

from app.tables.cells import Cell, text_of, unreadable
from app.tables.columns import Cells
from app.tables.words import key_of

DateOrder = Literal["day_first", "month_first"]

_TIME = r"(?:[ T]\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M|Z)?)?"
_YEAR_FIRST = re.compile(rf"((?:19|2[01])\d\d)(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d)){_TIME}")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}|\d\d){_TIME}")
_DAY_AND_NAME = re.compile(r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[^\W\d]{3,9})[-/., ]*(?P<year>\d{4}|\d\d)")
_NAME_AND_DAY = re.compile(r"(?P<month>[^\W\d]{3,9})[-/. ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<year>\d{4}|\d\d)")
_SERIAL = re.compile(r"([3-7]\d{4})(\.\d+)?")  # a spreadsheet's count of days, for the years 1982 to 2119
_SERIAL_ORIGIN = date(1899, 12, 30)
_MONTHS = "january february march april may june july august september october november december"
_LAST_CENTURY_FROM = 90  # two digits are a year from 1990 to 2089


def read_dates(cells: Cells, order: DateOrder | None) -> dict[Cell, date]:
    """Return the date in each cell that has one. Unless stated, the `order` is the one that some date calls for."""
    readings = {cell: both for cell in cells.distinct if (both := _readings(text_of(cell)))}
    for cell in () if cells.column.phrase.years else cells.distinct:
        if serial := _SERIAL.fullmatch(text_of(cell)):
            readings[cell] = (day := _SERIAL_ORIGIN + timedelta(int(serial[1]))), day
    cells.refuse((cell for cell, both in readings.items() if not any(both)), ", which is no day of the calendar")
    called_for = {order == "month_first"} if order else {both[0] is None for both in readings.values() if None in both}
    swappable = [cell for cell, (first, second) in readings.items() if first != second]
    if swappable and len(called_for) != 1:
        remedy = "write YYYY-MM-DD, or send `date_order` (day_first or month_first)"
        cause = f", but the column does not show whether day or month is first: {remedy}"
        raise unreadable(cells.fault(swappable[0], cause))
    dates = {cell: one for cell, both in readings.items() if (one := both[max(called_for, default=False)])}
    cells.refuse(readings.keys() - dates.keys(), f", which is no date with the {str(order).replace('_', ' ')}")
    return dates


def _readings(text: str) -> tuple[date | None, date | None] | None:
    """Read a text with the day first, and with the month first; return None if it is not written as a date."""
    if parts := _YEAR_FIRST.fullmatch(text):
        day = _date(*filter(None, parts.groups()))
        return (day, day) if day or not text.isdecimal() else None
    if parts := _YEAR_LAST.fullmatch(text):
        first, mark, second, year = parts.groups()
        day = _date(year, second, first)
        return day, day if mark == "." and day else _date(year, first, second)  # points go with the day first
    if parts := _DAY_AND_NAME.fullmatch(text) or _NAME_AND_DAY.fullmatch(text):
        for number, name in enumerate(_MONTHS.split(), 1):
            if name.startswith(key_of(parts["month"])):
                day = _date(parts["year"], str(number), parts["day"])
                return day, day
    return None


def _date(year: str, month: str, day: str) -> date | None:
    century = 0 if len(year) == 4 else 1900 if int(year) >= _LAST_CENTURY_FROM else 2000
    with suppress(ValueError):
        return date(century + int(year), int(month), int(day))
    return None
