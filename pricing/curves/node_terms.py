"""Writes a node's time as a term that reads back as the same time."""

from datetime import date, timedelta

from pricing.dates.terms import DAYS_PER_YEAR, MAX_YEARS, Term


def term_at(time: float, valuation_date: date | None) -> Term:
    """A date where the time is a whole number of days, and otherwise the number of years."""
    days = round(time * DAYS_PER_YEAR)
    if valuation_date is None or (days / DAYS_PER_YEAR != time and time <= MAX_YEARS):
        return time
    return valuation_date + timedelta(days)
