"""Calendars, day counts, terms and schedules: where dates become year fractions."""
