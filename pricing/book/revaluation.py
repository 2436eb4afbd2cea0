"""Revalues a whole book under scenarios, and under the days of a history."""

import math
from collections.abc import Hashable, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from pricing.book.curves import BookCurves
from pricing.book.failures import FailedItems
from pricing.book.history import DailyMoves, HistoryResult, tail_measures
from pricing.book.valued import ValuedPositions
from pricing.errors import Notice
from pricing.market.moves import Move, Names
from pricing.market.scenarios import Scenario, floored_quotes, under
from pricing.numerics import FloatArray

_MOVES_PER_BLOCK = 64


class ScenarioChanges(NamedTuple):
    """The change in value by scenario and by market entry, NaN where there is none, and how many spreads stopped."""

    ids: Sequence[str]
    changes: FloatArray
    floored_quotes: Sequence[int]


def scenario_changes(lists: Sequence[ValuedPositions], scenarios: Sequence[Scenario]) -> ScenarioChanges:
    """Revalue under each scenario. A name that cannot take one gets a warning."""
    moves = [scenario.move() for scenario in scenarios]
    changes, floored = _changes(lists, moves)
    for place in np.flatnonzero(np.isnan(changes).any(axis=0)).tolist():
        first, *others = np.flatnonzero(np.isnan(changes[:, place])).tolist()
        reason = under(scenarios[first], lists[0].curves.refusal(place, moves[first])).message
        message = f"{scenarios[first].id!r}{f' (and {len(others)} more)' if others else ''} is left out: {reason}"
        lists[0].warnings[place].append(Notice("scenario_unavailable", message))
    return ScenarioChanges([scenario.id for scenario in scenarios], changes, floored)


def history_result(
    lists: Sequence[ValuedPositions], days: DailyMoves, is_complete: bool, warnings: list[Notice]
) -> tuple[HistoryResult, list[FailedItems]]:
    """Revalue under each day's move. A name that cannot take one is left out, as a failure. Adds to `warnings`."""
    curves, (changes, floored), left_out = lists[0].curves, _changes(lists, days), []
    is_missing = np.isnan(changes).any(axis=0)
    for place in np.flatnonzero(is_missing).tolist():
        day, label = int(np.isnan(changes[:, place]).argmax()), curves.entries[place].id
        error, (field, _, *column) = curves.refusal(place, days.move(day)), days.path_to(day, label)
        message = f"{label!r} is left out of the history: on this day, {error.message}"
        error = type(error)(message, *column, code=error.code)
        left_out.append(FailedItems("name", ("history", field), [day], [label], [error]))
    places = np.flatnonzero(~is_missing & (sum(each.by_entry() for each in lists) > 0))
    ids = [curves.entries[place].id or "" for place in places.tolist()]
    if left_out:
        message = f"the history leaves out {len(left_out):,} of the names: see failures"
        warnings.append(Notice("history_incomplete", message))
    warnings += days.warnings(names for names, _ in _spreads_in_use(lists))
    result = HistoryResult(
        complete=is_complete and not left_out,
        pnl=(changes[:, places].sum(axis=1) + 0.0).tolist(),
        measures=tail_measures(changes[:, places], ids, days.confidence_levels),
        floored_quotes=sum(floored) or None,
    )
    return result, left_out


def _changes(lists: Sequence[ValuedPositions], moves: Iterable[Move]) -> tuple[FloatArray, list[int]]:
    """Return the change in the reporting currency by move and by market entry, and each move's floored quotes."""
    curves, remaining = lists[0].curves, iter(moves)
    blocks, floored, quotes = [np.zeros((0, len(curves.entries)))], [], None
    today = sum(each.by_entry(each.today) for each in lists)
    while block := list(islice(remaining, _MOVES_PER_BLOCK)):
        changes, factors = sum(each.changes(block) for each in lists), curves.fx_factors(block)
        blocks.append((changes * factors + today * (factors - 1)) * curves.fx_spots)
        _blank_unlinked_defaults(blocks[-1], curves, block)
        quotes = _spreads_in_use(lists) if quotes is None else quotes
        floored += floored_quotes(quotes, block)
    return np.concatenate(blocks), floored


def _spreads_in_use(lists: Sequence[ValuedPositions]) -> list[tuple[Names, FloatArray]]:
    """A name counts once, though it may be in several indices too."""
    curves, spreads = lists[0].curves, dict[Hashable, tuple[Names, FloatArray]]()
    for place in np.flatnonzero(sum(each.by_entry() for each in lists)).tolist():
        for reference in islice(curves.built[place].values(), 1):
            for position, (names, own) in enumerate(reference.underlying.spreads()):
                spreads.setdefault(names[0] or (place, position), (names, own))
    return list(spreads.values())


def _blank_unlinked_defaults(changes: FloatArray, curves: BookCurves, moves: Sequence[Move]) -> None:
    """An index that is priced without its pool cannot show the default of a constituent."""
    for reference in curves.references():
        if reference.bad_constituent:
            pool, place = curves.pools[reference.entry.id], curves.places[reference.entry.id]
            has_defaults = [any(move.of(name.id).defaults for name in pool if not name.defaulted) for move in moves]
            changes[has_defaults, place] = math.nan
