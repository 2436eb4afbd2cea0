"""When a swaption can be exercised, and which periods of its swap that enters."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pricing.counterparty.claims.swap_options import SAME_DAY
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades
from pricing.counterparty.trades.terms import Swaption
from pricing.dates.day_counts import days_at, times_at
from pricing.dates.terms import DAYS_PER_YEAR, Tenor, parse_term, term_time
from pricing.errors import InputError, Located, Path
from pricing.numerics import FloatArray
from pricing.rates.conventions import adjusted
from pricing.rates.leg_layout import Periods
from pricing.rates.netted_flows import SAME_TIME
from pricing.rates.swap_legs import SwapLegs
from pricing.rates.swap_terms import SwapTerms

_LONGEST_MISS, _MISSED_SHARE = 31 / DAYS_PER_YEAR, 0.25
"""An exercise within both this time and this share of a period from its start was more likely meant to enter it."""


def exercise_times(resolved: ResolvedTrades, entry: Listed[Swaption]) -> FloatArray:
    """The ascending times of the exercises that are left to a swaption that has been scheduled."""
    times: FloatArray = resolved.schedules["exercises", entry.path]
    return times


def entered_periods(
    resolved: ResolvedTrades, listed: Sequence[Listed[Swaption]], paths: Sequence[Path], legs: SwapLegs
) -> SwapLegs:
    """Check the exercises of each swaption, and keep the periods that the first of them enters."""
    firsts, positions = np.full(len(listed), np.inf), np.arange(len(listed) + 1)
    fixed_edges, floating_edges = (leg.swap.searchsorted(positions).tolist() for leg in (legs.fixed, legs.floating))
    for position in np.flatnonzero(legs.is_live).tolist():
        entry, span = listed[position], slice(position, position + 2)
        times = _times(resolved, entry, legs.terms[position])
        if places := _places_left(entry, times):
            own = legs.fixed.take(slice(*fixed_edges[span])), legs.floating.take(slice(*floating_edges[span]))
            left = np.array([times[place] for place in places])
            _check_entries(entry, places, left, *own)
            resolved.schedules["exercises", entry.path], firsts[position] = left, left[0] - SAME_DAY
    fixed, floating = (leg.take(leg.start >= firsts[leg.swap]) for leg in (legs.fixed, legs.floating))
    return replace(legs, fixed=fixed, floating=floating)


def _times(resolved: ResolvedTrades, entry: Listed[Swaption], terms: SwapTerms) -> list[float]:
    """The time of each exercise, as listed. A date or a tenor is adjusted as the swap's own dates are."""
    (_, path, swaption), today = entry, resolved.market.valuation_date
    times = []
    for place, term in enumerate(swaption.exercises):
        with Located(*path, "exercises", place):
            times.append(term_time(term, today))
    if terms.calendar:
        moved = times_at(adjusted(days_at(np.array(times), today), terms.calendar, terms.swap.date_rule), today)
        for place, parsed in enumerate(map(parse_term, swaption.exercises)):
            if isinstance(parsed, Tenor) and terms.start < 0:
                message = (
                    f"the swap began in the past, so {swaption.exercises[place]} may count from its start or today"
                )
                raise InputError(f"{message}: send the exercise as a date", *path, "exercises", place)
            times[place] = times[place] if isinstance(parsed, float) else float(moved[place])
    return [round(time, 12) for time in times]


def _places_left(entry: Listed[Swaption], times: Sequence[float]) -> list[int]:
    """The places of the exercises to come, by time. A last one today is still taken if it delivers the swap."""
    places: dict[float, int] = {}
    for place, time in enumerate(times):
        if places.setdefault(time, place) != place:
            message = f"found two exercises on {entry.trade.exercises[place]}: keep one"
            raise InputError(message, *entry.path, "exercises", place, code="duplicate_term")
    if (last := max(places)) > SAME_TIME or entry.trade.settlement != "physical":
        return [places[time] for time in sorted(places) if time > SAME_TIME]
    if last < 0:
        message = "the last exercise has passed: remove the option, or send the swap that it became"
        raise InputError(message, *entry.path, "exercises")
    return [places[last]]


def _check_entries(
    entry: Listed[Swaption], places: Sequence[int], times: FloatArray, fixed: Periods, floating: Periods
) -> None:
    """Refuse an exercise that enters nothing, that just misses a period, or that enters one leg before the other."""
    fixed_starts, floating_starts = fixed.start.tolist(), floating.start.tolist()
    next_fixed, next_floating = (leg.start.searchsorted(times - SAME_DAY).tolist() for leg in (fixed, floating))
    for place, time, one, other in zip(places, times.tolist(), next_fixed, next_floating, strict=True):
        term, path = entry.trade.exercises[place], (*entry.path, "exercises", place)
        if one == len(fixed_starts) or other == len(floating_starts):
            message = f"{term} is after the last period of a leg starts, so there is no swap to enter: leave it out"
            raise InputError(message, *path)
        start = fixed_starts[one]
        if abs(start - floating_starts[other]) > SAME_DAY:
            raise InputError(
                f"the exercise at {term} would enter one leg sooner than the other: put it on, or shortly before, the "
                "start of a period of both, or send a fixed_frequency that has a period for each exercise",
                *path,
                code="uneven_exercise",
            )
        if one and other:
            missed = min(fixed_starts[one - 1], floating_starts[other - 1])
            if time - missed <= min(_LONGEST_MISS, _MISSED_SHARE * (start - missed)):
                days = max(round((time - missed) * DAYS_PER_YEAR), 1)
                raise InputError(
                    f"the exercise at {term} falls {days} day(s) after a period starts, and may be meant for that one "
                    "or the next: put it on, or shortly before, the start of the first period that it enters",
                    *path,
                    code="uneven_exercise",
                )
