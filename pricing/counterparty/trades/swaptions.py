"""European and Bermudan swaptions: an option until each path exercises, and then that path's swap or nothing."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from pricing.counterparty.claims.swap_options import SAME_DAY, SwapOption
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades, option_sign, pointer
from pricing.counterparty.trades.terms import Swaption
from pricing.dates.calendars import Calendar
from pricing.dates.day_counts import days_at, times_at
from pricing.dates.terms import parse_term, term_time
from pricing.errors import InputError, Located, Notice
from pricing.numerics import FloatArray
from pricing.rates.flow_parts import scaled
from pricing.rates.netted_flows import SAME_TIME, decompose
from pricing.rates.swap_legs import SwapLegs


def add_swaptions(resolved: ResolvedTrades, listed: Sequence[Listed[Swaption]]) -> None:
    """Add each swaption as one claim."""
    by_currency: dict[int, list[Listed[Swaption]]] = defaultdict(list)
    for entry in listed:
        swap, path = entry.trade.swap, entry.path
        if swap.type == "fra" or swap.basis_leg:
            raise InputError("an option is on a fixed-for-floating swap: send one, or a cap for an FRA", *path, "swap")
        by_currency[resolved.market.of_swap(swap, *path, "swap")].append(entry)
    for currency, entries in by_currency.items():
        swaps = [entry.trade.swap for entry in entries]
        paths = [(*entry.path, "swap") for entry in entries]
        projection = resolved.project(currency, entries, swaps, paths, partial(entered_periods, entries))
        legs, flows = projection.legs, scaled(decompose(projection), resolved.market.spots[currency])
        starts = np.concatenate((legs.fixed.start, legs.floating.start))
        for position, (entry, own) in enumerate(zip(entries, flows.each_swap(len(entries)), strict=True)):
            dates = exercise_times(entry, legs.terms[position].calendar, legs.valuation_date)
            resolved.count_option_dates(len(dates), entry.path)
            _check_entries(
                resolved, entry, dates, [leg.start[leg.swap == position] for leg in (legs.fixed, legs.floating)]
            )
            sign, physical = option_sign(entry.trade.side), entry.trade.settlement == "physical"
            dynamics, times = resolved.model.rates[currency], np.array(sorted(dates))
            with Located(*entry.path):
                resolved.add_claim(entry.number, SwapOption(currency, dynamics, sign, times, own, starts, physical))


def exercise_times(entry: Listed[Swaption], calendar: Calendar | None, today: date | None) -> dict[float, int]:
    """The times of the exercises to come, each with its position; a date is adjusted as the swap's own are."""
    times: dict[float, int] = {}
    for position, term in enumerate(entry.trade.exercises):
        with Located(*entry.path, "exercises", position):
            time = term_time(term, today)
            if calendar and not isinstance(parse_term(term), float):
                time = float(times_at(calendar.modified_following(days_at(np.array(time), today)), today))
            if (time := round(time, 12)) in times:
                raise InputError(f"found two exercises on {term}: keep one", code="duplicate_term")
        if time > SAME_TIME:
            times[time] = position
    if not times:
        message = "found no exercise after the valuation date: remove the option, or send the swap that it became"
        raise InputError(message, *entry.path, "exercises")
    return times


def entered_periods(entries: Sequence[Listed[Swaption]], legs: SwapLegs) -> SwapLegs:
    """Keep the periods that each swaption's first exercise enters."""
    today, pairs = legs.valuation_date, zip(entries, legs.terms, strict=True)
    firsts = np.array([min(exercise_times(entry, terms.calendar, today)) for entry, terms in pairs]) - SAME_DAY
    fixed, floating = (leg.take(leg.start >= firsts[leg.swap]) for leg in (legs.fixed, legs.floating))
    return replace(legs, fixed=fixed, floating=floating)


def _check_entries(
    resolved: ResolvedTrades, entry: Listed[Swaption], dates: dict[float, int], starts: Sequence[FloatArray]
) -> None:
    """Check what each exercise enters. `starts` are those of the periods of each leg."""
    for time, position in dates.items():
        term, next_periods = entry.trade.exercises[position], [leg[leg >= time - SAME_DAY] for leg in starts]
        if not all(later.size for later in next_periods):
            message = f"{term} is after the last period of a leg starts, so there is no swap to enter: leave it out"
            raise InputError(message, *entry.path, "exercises", position)
        if abs(next_periods[0][0] - next_periods[1][0]) > SAME_DAY:
            message = (
                f"the exercise at {term} of {pointer(entry.path)} enters one leg sooner than the other: an exercise "
                "is usually on, or shortly before, the start of a fixed period"
            )
            resolved.warn(Notice("uneven_exercise", message))
