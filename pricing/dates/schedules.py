"""Period boundaries counted back from a maturity, which leaves any stub short and first."""

import math
from datetime import date

import numpy as np

from pricing.dates.calendars import DayArray, as_days
from pricing.numerics import FloatArray, IntArray


def idealised_boundaries(start: float, maturity: float, periods_per_year: int) -> FloatArray:
    """Times from `start` to `maturity`, exactly 1/frequency apart but for the first period."""
    count = max(1, math.ceil((maturity - start) * periods_per_year - 1e-9))
    boundaries = maturity - np.arange(count, -1, -1, dtype=np.float64) / periods_per_year
    boundaries[0] = start
    return boundaries


def months_from(anchor: date, offsets: IntArray) -> DayArray:
    """The anchor's day of the month at each offset in months, or the month's last day where it has no such day."""
    months = np.datetime64(anchor, "M") + offsets
    last_days = (months + 1).astype("datetime64[D]") - 1
    return as_days(np.minimum(months.astype("datetime64[D]") + (anchor.day - 1), last_days))


def dated_boundaries(start: date, maturity: date, periods_per_year: int, roll_anchor: date | None = None) -> DayArray:
    """Unadjusted dates from `start` to `maturity`, on the day of the month of `roll_anchor` (the maturity's)."""
    anchor = roll_anchor or maturity
    last = (maturity.year - anchor.year) * 12 + maturity.month - anchor.month
    first = (start.year - anchor.year) * 12 + start.month - anchor.month
    step = 12 // periods_per_year
    inner = months_from(anchor, np.arange(last - step, first - 1, -step, dtype=np.int64)[::-1])
    return np.concatenate((as_days([start]), inner[inner > as_days(start)], as_days([maturity])))
