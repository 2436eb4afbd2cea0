"""Adds up a book's positions by name, and in total."""

import math
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from pricing.book.pnl import PARTS
from pricing.book.results import BookNameTotal, BookPnl, BookTotal
from pricing.book.revaluation import ScenarioChanges
from pricing.book.trades import ValuedTrades
from pricing.book.valued import PositionRisk, ValuedPositions
from pricing.market.risk import SHIFTS, CdsRisk, Measure, risk_fields, summed
from pricing.market.scenarios import ScenarioValue
from pricing.numerics import FloatArray


class BookSums:
    """The sums of each of the `names` with a priced position, and their `totals`, in the reporting currency.

    NaN stands for a missing number, and makes every sum that holds it missing.
    """

    def __init__(
        self,
        lists: Sequence[ValuedPositions],
        risks: Mapping[str, PositionRisk],
        pnl: Mapping[str, FloatArray],
        scenarios: ScenarioChanges,
    ) -> None:
        trades, curves = lists[0], lists[0].curves
        assert isinstance(trades, ValuedTrades)
        self._scenario_ids, self._has_risk = scenarios.ids, bool(risks)
        counts = np.sum([each.by_entry() for each in lists], axis=0)
        places = np.flatnonzero(counts)
        own_currency = {
            "value": sum(each.by_entry(each.today) for each in lists),
            "gross_notional": trades.by_entry(np.abs(trades.bought)),
            "net_notional": trades.by_entry(trades.bought),
        }
        for shift in SHIFTS:
            columns = [(each, risks[each.field].columns.get(str(shift.measure))) for each in lists if risks]
            if found := [each.by_entry(column) for each, column in columns if column is not None]:
                own_currency[str(shift.measure)] = sum(found)
        amounts = {name: column * curves.fx_spots for name, column in own_currency.items()}
        for row, part in enumerate(PARTS if pnl else ()):
            amounts[part] = sum(each.by_entry(pnl[each.field][row]) for each in lists)
        table, changes = np.array(list(amounts.values()))[:, places] + 0.0, scenarios.changes[:, places]
        incomplete = {place for each in lists for place in each.places[~each.faults.sound].tolist()}

        self.names, all_buckets = list[BookNameTotal](), []
        for place, own, own_changes in zip(places.tolist(), table.T.tolist(), changes.T.tolist(), strict=True):
            spot, parts = float(curves.fx_spots[place]), (risk.buckets.get(place, {}) for risk in risks.values())
            all_buckets.append({bucket: spot * amount for bucket, amount in summed(parts).items()})
            name = BookNameTotal(
                **self._fields(dict(zip(amounts, own, strict=True)), all_buckets[-1], own_changes),
                id=curves.entries[place].id or "",
                complete=place not in incomplete,
                priced_trades=int(counts[place]),
                warnings=list(dict.fromkeys(warning for each in lists for warning in each.warnings.get(place, ()))),
            )
            self.names.append(name)
        failed = sum(int((~each.faults.sound).sum()) for each in lists)
        sums = dict(zip(amounts, map(math.fsum, table.tolist()), strict=True))
        self.totals = BookTotal(
            **self._fields(sums, summed(all_buckets), changes.sum(axis=1).tolist(), scenarios.floored_quotes),
            complete=not failed,
            priced_trades=int(counts.sum()),
            failed_trades=failed,
        )

    def _fields(
        self,
        amounts: dict[Any, float],
        buckets: Mapping[Measure, float],
        changes: Sequence[float],
        floored: Sequence[int] = (),
    ) -> dict[str, Any]:
        value = amounts["value"]
        scenarios = [
            ScenarioValue(label, value + change, change + 0.0, count or None)
            for label, change, count in zip_longest(self._scenario_ids, changes, floored)
            if not math.isnan(change)
        ]
        return {
            "value": value,
            "gross_notional": amounts["gross_notional"],
            "net_notional": amounts["net_notional"],
            "risk": CdsRisk(**risk_fields({**amounts, **buckets})) if self._has_risk else None,
            "scenarios": scenarios if self._scenario_ids else None,
            "pnl": BookPnl(**{part: amounts[part] for part in PARTS}) if "total" in amounts else None,
        }
