"""A market's fixings: finds each for the index that asks, and keeps account of what was missing or assumed."""

import math
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import combinations
from typing import NamedTuple

from pricing.curves.indices import INDICES, RateIndex, kind_of, may_be_same
from pricing.errors import InputError, Notice
from pricing.rates.swap_terms import SwapTerms
from pricing.rates.swaps import Fixing
from pricing.rates.term_warnings import swap_name

_Key = tuple[date, RateIndex | None]


class FixingHistory(NamedTuple):
    """A market's checked fixings, by date and label, and the labels that occur."""

    today: date | None
    rates: dict[_Key, float]
    labels: set[RateIndex]


class PublishedRates:
    """An index reads the fixing with its own label, or else one that may be its own, or else one with no label."""

    def __init__(self, history: FixingHistory) -> None:
        self._today, self._rates, self._labels = history
        self._choices: dict[RateIndex, list[RateIndex | None]] = {}
        self._readers: dict[_Key, set[RateIndex]] = {}
        self._missing: dict[RateIndex, dict[date, int]] = {}
        self._skipped: set[_Key] = set()
        self._calendar_assumptions: list[str] = []

    def has(self, day: date, index: RateIndex) -> bool:
        """Whether there is a fixing, without counting it as read."""
        return self._key(day, index) is not None

    def read(self, day: date, index: RateIndex, swap: int) -> float:
        """The fixing, or NaN. One that is missing before today is held against the swap at position `swap`."""
        if key := self._key(day, index):
            self._readers.setdefault(key, set()).add(index)
            return self._rates[key]
        if day != self._today:
            self._missing.setdefault(index, {}).setdefault(day, swap)
        return math.nan

    def check_skipped(self, day: date, nights: int, index: RateIndex) -> None:
        """Note any other rate that was sent for the holidays over which the rate of `day` holds."""
        for later in range(1, nights):
            own, skipped = self._key(day, index), self._key(day + timedelta(later), index)
            if own and skipped and self._rates[own] != self._rates[skipped]:
                self._skipped.add(skipped)

    def note_assumed_calendar(self, what_was_done: str) -> None:
        """Note a step that depended on a fixing calendar which was not given."""
        self._calendar_assumptions.append(what_was_done)

    def require_all(self, swaps: Sequence[SwapTerms]) -> None:
        """Refuse a fixing that serves two indices, or else every missing fixing at once."""
        self._require_unshared()
        if not self._missing:
            return
        parts = []
        for index, days in self._missing.items():
            who = swap_name(swaps, days[min(days)]) + (", with others," if len(set(days.values())) > 1 else "")
            parts.append(f"{who} needs the {index} fixing of {', '.join(map(str, sorted(days)))}")
        index, days = next(iter(self._missing.items()))
        remedy = f'add each as {{"date": "{min(days)}", "rate": ..., "index": "{index}"}}'
        raise InputError(f"{'; '.join(parts)}: {remedy}", "fixings", code="missing_fixing")

    def used_rates(self) -> list[float]:
        """The fixings that were read."""
        return [self._rates[key] for key in self._readers]

    def notices(self) -> list[Notice]:
        """Warn about the fixings; call this once every leg has read its own."""
        notices = []
        remedy = "send the fixing_calendar of the index, or its name as float_index"
        if self._calendar_assumptions:
            notices.append(Notice("fixing_calendar_assumed", f"{self._calendar_assumptions[0]}: {remedy}"))
        if skipped := sorted(day for day, _ in self._skipped - self._readers.keys()):
            message = (
                f"{len(skipped)} overnight fixing(s), first that of {skipped[0]}, fall on holidays and were not used"
            )
            notices.append(Notice("fixing_not_used", f"{message}: {remedy}"))
        return notices

    def _require_unshared(self) -> None:
        unlabelled = {index for (_, label), readers in self._readers.items() if not label for index in readers}
        pairs = [pair for readers in self._readers.values() for pair in combinations(sorted(readers), 2)]
        # A daily series holds a rate for any day on which a term rate fixes, whether or not that night is compounded.
        pairs += [pair for pair in combinations(sorted(unlabelled), 2) if "overnight" in map(kind_of, pair)]
        if shared := next((pair for pair in pairs if not may_be_same(*pair)), None):
            message = f"the same fixings would serve both {shared[0]} and {shared[1]} legs"
            raise InputError(f"{message}: give each fixing its `index`", "fixings", code="fixing_shared")

    def _key(self, day: date, index: RateIndex) -> _Key | None:
        if index not in self._choices:
            others = [label for label in self._labels if label != index and may_be_same(label, index)]
            self._choices[index] = [index, *(others if index in INDICES or len(others) == 1 else ()), None]
        return next(((day, label) for label in self._choices[index] if (day, label) in self._rates), None)


def fixing_history(fixings: Sequence[Fixing], today: date | None) -> FixingHistory:
    """Check a market's fixings. Errors lead to "fixings"."""
    rates: dict[_Key, float] = {}
    for position, fixing in enumerate(fixings):
        path = ("fixings", position, "date")
        if today is None:
            raise InputError("a fixing needs /market/valuation_date: send that", *path, code="valuation_date_required")
        if fixing.date > today:
            raise InputError(f"{fixing.date} is after the valuation date {today}: leave the fixing out", *path)
        if (fixing.date, fixing.index) in rates:
            message = f"found two fixings for {fixing.date}: keep one, or give each its index"
            raise InputError(message, *path, code="duplicate_term")
        rates[fixing.date, fixing.index] = fixing.rate
    return FixingHistory(today, rates, {label for _, label in rates if label})
