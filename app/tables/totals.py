"""Finds totals, subtotals and averages by their arithmetic, whatever they are called.

A row whose amount is the sum of a run of rows next to it may be their total, or a coincidence: 1,000, 2,000 and 3,000
are three loans. So each sign counts some points: how the row looks (see `appearance`), where it stands, how unlikely
the sum is by chance, and whether its shares are the run's averages. With `_SURE` points it is a total; with one fewer
it stays a record, with a warning, unless it also looks unlike one: then the user is asked.
"""

import statistics
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from app.tables.appearance import Appearance
from app.tables.cells import Cell
from pricing.numerics import Checkpoint

_SURE = 3
_ODD = 2  # the points from which a row's appearance alone makes it a suspect
_OUTSIDE = -2  # the points of a share that no total of the run would have

# How far a total may be from the sum, as a share of it: always, for a suspect; if it is itself rounded, as 1,980,000
# for 1,982,000; and if the rows are. A wider gap is more likely a missing row.
_SUSPECT_GAP, _ROUNDED_TOTAL_GAP, _ROUNDED_ROWS_GAP = 1e-4, 0.01, 0.05
_ROUNDED_SHARE_GAP = 0.05  # and an average share from the exact one
_TELLING_DIGITS = 5  # so many digits of a sum hardly agree by chance
_FOOTER_ROWS = 8  # statistics stand among a table's last rows, or next to a total
_MOST_WORK = 2_000_000  # rows averaged in one pass, so that thousands of odd rows cannot make it quadratic

_Values = Sequence[float | None]


@dataclass(frozen=True, kw_only=True)
class RowFigures:
    """Holds a table's rows by their place, with the label of each one's group.

    `gaps[i]` is whether something was skipped between places i and i + 1. A total `may_be_whole` if averages can fill
    the cells that a record needs; no average gives a trade's side.
    """

    amounts: _Values
    counts: _Values | None
    shares: Sequence[_Values]
    appearances: Sequence[Appearance]
    groups: Sequence[Cell]
    gaps: Sequence[bool]
    may_be_whole: bool


@dataclass
class Totals:
    """Holds the places of totals, of rows that may be, and of those that say so but do not add up.

    Of those that may be, the `doubtful` also look unlike the records. `pooled` is as `SheetRows.amounts_pooled`.
    """

    found: set[int] = field(default_factory=set)
    possible: set[int] = field(default_factory=set)
    false: set[int] = field(default_factory=set)
    doubtful: set[int] = field(default_factory=set)
    pooled: bool | None = None


def find_totals(figures: RowFigures, checkpoint: Checkpoint) -> Totals:
    """Look for totals below their rows, then above them, then again for those that the first finds make plain."""
    totals, places, rows = Totals(), range(len(figures.amounts)), figures.appearances
    if _has_only_records(figures):
        return totals
    _Scan(figures, totals, checkpoint).run(places)
    _Scan(figures, totals, checkpoint).run(places[::-1])
    if totals.found:
        totals.possible.clear()
        _Scan(figures, totals, checkpoint).run(places)
    odd = {place for place, row in enumerate(rows) if row.points >= _ODD}
    if totals.found and odd - totals.found:
        totals.possible.clear()  # a pivot table: a subtotal above one row, and then the total below them all
        _Scan(figures, totals, checkpoint).run(places[::-1])
        _Scan(figures, totals, checkpoint).run(places)
    named = {place for place in places if rows[place].word} - totals.found
    totals.false = {place for place in named if rows[place].claims_total and figures.amounts[place] is not None}
    totals.possible = (totals.possible | named | (odd & _nearly_the_total(figures, totals))) - totals.found
    totals.doubtful = {place for place in (totals.possible & odd) - named if not rows[place].is_incomplete}
    return totals


def _has_only_records(figures: RowFigures) -> bool:
    """If all rows have usual ids and stand together, only the two at the ends may be totals, and only if large."""
    are_usual = all(row.has_usual_id and not row.is_incomplete for row in set(figures.appearances))
    if figures.counts or any(figures.gaps) or not are_usual:
        return False
    ends = abs(figures.amounts[0] or 0.0) + abs(figures.amounts[-1] or 0.0)
    return 2 * ends < sum(filter(None, figures.amounts[1:-1]))


class _Match(NamedTuple):
    points: int
    pooled: bool | None


class _Scan:
    """Makes one pass over the rows. A run starts at the table's edge, or after a total, a gap or a change of group."""

    def __init__(self, figures: RowFigures, totals: Totals, checkpoint: Checkpoint) -> None:
        self._figures, self._totals, self._checkpoint = figures, totals, checkpoint
        self._kept: list[int] = []
        self._sums = [[0.0], [0.0]] if figures.counts else [[0.0]]  # running: of amounts, and of amounts times counts
        self._after_totals, self._after_gaps, self._group_starts = [0], [0], [0]
        self._step = min((_last_place(amount, 1.0) for amount in figures.amounts[:1000] if amount), default=1.0)
        self._work = self._sum_work = 0

    def run(self, places: range) -> None:
        figures, found, kept = self._figures, self._totals.found, self._kept
        gaps = [False, *figures.gaps, False][:: places.step]
        for turn, place in enumerate(places):
            if turn % 10_000 == 0:
                self._checkpoint()
            row, is_last, is_apart = figures.appearances[place], place == places[-1], gaps[turn] or gaps[turn + 1]
            if kept and place not in found and (is_last or is_apart or row.is_incomplete or not row.has_usual_id):
                follows = place - places.step in found
                in_footer = places.step > 0 and (follows or row.word or len(places) - turn <= _FOOTER_ROWS)
                if in_footer or row.word or row.is_incomplete or self._is_large_enough(place):
                    standing = is_apart + (bool(found) and (follows or row.points > 0))
                    self._judge(place, is_last, standing, bool(in_footer))
            if place in found:
                _mark(self._after_totals, len(kept))
                continue
            if gaps[turn]:
                _mark(self._after_gaps, len(kept))
            if kept and figures.groups[place] != figures.groups[kept[-1]]:
                self._group_starts.append(len(kept))
            self._keep(place)
            if row.points >= _ODD:  # it may be the total of the rows on its other side
                _mark(self._after_gaps, len(kept))

    def _is_large_enough(self, place: int) -> bool:
        """Spare most rows the search, by telling whether the shortest run could add up to this amount."""
        sums, start = self._sums[0], max(self._after_totals[-1], self._after_gaps[-1], 1)
        return (self._figures.amounts[place] or 0.0) * (1 + _ROUNDED_ROWS_GAP) >= sums[-1] - sums[start]

    def _keep(self, place: int) -> None:
        amount, counts = self._figures.amounts[place] or 0.0, self._figures.counts
        self._kept.append(place)
        self._sums[0].append(self._sums[0][-1] + amount)
        if counts:
            self._sums[1].append(self._sums[1][-1] + amount * (counts[place] or 1))

    def _judge(self, place: int, is_last: bool, standing: int, in_footer: bool) -> None:
        row = self._figures.appearances[place]
        if not (self._figures.may_be_whole or row.is_incomplete):
            return
        best = max(self._sum_matches(place, is_last), key=lambda match: match.points, default=None)
        points = row.points + standing + best.points if best else 0
        if points >= _SURE and best and best.pooled is not None:
            self._totals.pooled = best.pooled
        if points < _SURE and in_footer and not row.has_usual_id and (self._work < _MOST_WORK or is_last):
            evidence, closes = self._statistic_points(place), is_last or self._only_odd_rows_follow(place)
            points = points if evidence is None else max(points, row.points + standing + closes + evidence)
            if len(self._kept) == self._after_totals[-1] and row.points >= _ODD:  # an odd row straight after a total
                points = max(points, _SURE if row.is_incomplete and row.points >= _SURE + _ODD else _SURE - 1)
        if points >= _SURE:
            self._totals.found.add(place)
        elif points == _SURE - 1:
            self._totals.possible.add(place)

    def _only_odd_rows_follow(self, place: int) -> bool:
        rest = self._figures.appearances[place + 1 : place + _FOOTER_ROWS + 1]
        return len(rest) < _FOOTER_ROWS and all(row.points >= _ODD for row in rest)

    def _sum_matches(self, place: int, is_last: bool) -> Iterator[_Match]:
        row, amount, end = self._figures.appearances[place], self._figures.amounts[place], len(self._kept)
        if not amount:
            return
        lists = (self._after_totals, self._group_starts) if row.word or row.is_incomplete else (self._after_totals,)
        for sums in self._sums:
            starts = {0, 1, *self._after_gaps[-2:]}  # 1, as the row at the edge may be a total of everything
            for known in lists:
                nearest = bisect_left(known, sums[-1] - amount, key=sums.__getitem__)
                starts.update(known[max(nearest - 1, 0) : nearest + 1])
            for start in starts:
                gap, size = abs(sums[-1] - sums[start] - amount), end - start
                if gap > _ROUNDED_ROWS_GAP * abs(amount) or size < (1 if row.points >= _ODD else 2):
                    continue
                if gap <= (tolerance := self._tolerance(abs(amount), size, row)) and self._sum_work < _MOST_WORK:
                    run = self._kept[start:]
                    self._sum_work += size
                    points = self._chance_points(place, gap, run, is_last and not start) + (is_last and size > 1)
                    plain, counted = (each[-1] - each[start] for each in (self._sums[0], self._sums[-1]))
                    pooled = sums is self._sums[0] if abs(plain - counted) > 2 * tolerance else None
                    yield _Match(points + self._share_points(place, run), pooled)

    def _tolerance(self, amount: float, size: int, row: Appearance) -> float:
        rounding = max((size + 1) * self._step / 2, 1e-9 * amount) if size > 1 or row.points >= _SURE else 0.0
        rounding = min(rounding, _ROUNDED_ROWS_GAP * amount)
        if row.points < _ODD:
            return rounding
        return max(rounding, _SUSPECT_GAP * amount, min(_last_place(amount) / 2, _ROUNDED_TOTAL_GAP * amount))

    def _chance_points(self, place: int, gap: float, run: Sequence[int], closes_table: bool) -> int:
        """Score how unlikely the sum is by chance. Equal amounts add up to round ones all the time."""
        figures, amount = self._figures, abs(self._figures.amounts[place] or 0.0)
        if len({figures.amounts[at] for at in run}) == 1:
            return int(len(run) >= (3 if figures.appearances[place].points >= _ODD else 10))
        if _digits(amount) >= _TELLING_DIGITS and gap <= amount * 10**-_TELLING_DIGITS:
            return 2 + (len(run) >= 3)
        return max((len(run) >= 3) + (len(run) >= (3 if closes_table else 5)) - (gap > 1e-9 * amount), 0)

    def _share_points(self, place: int, run: Sequence[int]) -> int:
        """Shares that are the run's average or sum speak for a total, and others against."""
        figures = self._figures
        signs = [self._share_sign(column, place, run) for column in figures.shares]
        if figures.counts:
            signs.append(max(self._share_sign(figures.counts, place, run), 0))
        if min(signs, default=0) < 0 and (_OUTSIDE in signs or figures.appearances[place].points < _ODD):
            return _OUTSIDE
        return min(sum(sign for sign in signs if sign > 0), _SURE)

    def _share_sign(self, column: _Values, place: int, run: Sequence[int]) -> int:
        """An average tells more the more digits it has: 0.02 is near many an average, 0.0233 is not."""
        amounts = self._figures.amounts
        pairs = [(value, abs(amounts[at] or 0.0)) for at in run if (value := column[at]) is not None]
        if not (own := column[place]) or not pairs:
            return 0
        values, weight = [value for value, _ in pairs], sum(amount for _, amount in pairs)
        low, high, slack = min(values), max(values), 0.5001 * _last_place(own, 1.0)
        if len(values) > 1 and abs(own - sum(values)) <= 1e-9 * abs(own):
            return 1 + (len(values) > 2)
        if not low - min(slack, 0.1 * abs(low)) <= own <= high + min(slack, 0.1 * abs(high)):
            return _OUTSIDE
        if low == high:
            return 0
        means = (statistics.fmean(values), sum(value * amount for value, amount in pairs) / (weight or 1))
        if all(abs(own - mean) > min(slack, _ROUNDED_SHARE_GAP * abs(own)) for mean in means):
            return -1
        if own in values:
            return 0
        is_finer = _digits(own) > max(map(_digits, values[:20]))
        return 1 + (is_finer or _digits(own) >= 3) + (is_finer and _digits(own) >= 3)

    def _statistic_points(self, place: int) -> int | None:
        """Score a row whose amount is the mean, median, least, most or count of a run, or is left out."""
        row, amount = self._figures.appearances[place], self._figures.amounts[place]
        ends = self._after_totals
        runs = [self._kept[ends[-1] :] or self._kept[ends[-2] :]]
        if len(runs[0]) < len(self._kept):
            runs.append(self._kept)
        scores = []
        self._work += sum(map(len, runs))
        for run in runs:
            amounts = [value for at in run if (value := self._figures.amounts[at]) is not None]
            if amount == len(amounts) > 1 and {column[place] for column in self._figures.shares} == {amount}:
                return _SURE  # every column is counted
            points = self._amount_points(amount, amounts, row) if amounts else None
            if points is not None and (shares := self._share_points(place, run)) >= 0:
                is_bare = not any(column[place] for column in self._figures.shares)
                needs_averages = amount is None or min(amounts) == max(amounts)  # as the amount then tells nothing
                is_footer = amount is not None and row.points >= _ODD and len(self._kept) == ends[-1]
                if not needs_averages or shares >= 2 or row.is_statistic or is_footer or (row.word and is_bare):
                    scores.append(points + shares)
        return max(scores, default=None)

    def _amount_points(self, amount: float | None, amounts: list[float], row: Appearance) -> int | None:
        if amount is None:
            return 0
        if len(amounts) > 1 and self._is_about(amount, statistics.fmean(amounts)):
            return 0 if amount in amounts else (_digits(amount) >= 3) + (_digits(amount) >= _TELLING_DIGITS)
        if row.is_statistic or (len(self._kept) == self._after_totals[-1] and row.points >= _ODD):
            others = (statistics.median(amounts), min(amounts), max(amounts), len(amounts))
            return 0 if any(self._is_about(amount, other) for other in others) else None
        return None

    def _is_about(self, amount: float, figure: float) -> bool:
        return abs(amount - figure) <= min(max(self._step, _last_place(amount)) / 2, _ROUNDED_TOTAL_GAP * abs(figure))


def _nearly_the_total(figures: RowFigures, totals: Totals) -> set[int]:
    """Find a last row within a tenth of the sum of three or more: a total from before rows were changed."""
    *others, last = (amount or 0.0 for place, amount in enumerate(figures.amounts) if place not in totals.found)
    is_near = len(others) >= 3 and abs(last - sum(others)) < 0.1 * last
    return {len(figures.amounts) - 1} if is_near else set()


def _mark(starts: list[int], position: int) -> None:
    if starts[-1] != position:
        starts.append(position)


def _decimal(value: float) -> Decimal:
    return Decimal(f"{value:.12g}").normalize()


def _digits(value: float) -> int:
    """Count the significant digits, without trailing zeros."""
    return len(_decimal(value).as_tuple().digits)


def _last_place(value: float, at_most: float = float("inf")) -> float:
    """Return what the last digit other than 0 counts: 100 for 1,200."""
    return min(10.0 ** int(_decimal(value).as_tuple().exponent), at_most)
