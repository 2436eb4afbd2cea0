"""Prices a desk's book: values, risk, scenarios, history and profit and loss, by position, by name and in total."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import MISSING
from itertools import compress
from typing import Annotated, Any, TypeVar

from annotated_types import MaxLen

from pricing.book.curves import NO_CURVE, BookCurves
from pricing.book.failures import FailedItems, failure_rows
from pricing.book.history import BookHistory, DailyMoves
from pricing.book.look_through import risk_by_name
from pricing.book.market_steps import check_previous
from pricing.book.pnl import PARTS, explain_pnl
from pricing.book.positions import value_positions
from pricing.book.results import BookDiagnostics, BookPnl, BookResult
from pricing.book.revaluation import history_result, scenario_changes
from pricing.book.terms import (
    MAX_POSITIONS,
    MAX_TRADES,
    BookBasket,
    BookBond,
    BookMarket,
    BookOption,
    BookTrade,
    BookTranche,
)
from pricing.book.totals import BookSums
from pricing.book.trades import ValuedTrades
from pricing.book.valued import PositionRisk, ValuedPositions
from pricing.errors import InputError, Located, Notice
from pricing.fields import ByColumn, FailAlone
from pricing.market.risk import RiskMeasureNames, wanted_measures
from pricing.market.scenarios import Scenarios, check_scenarios
from pricing.numerics import Checkpoint, FloatArray, never_stop
from pricing.rows import Rows

_RATIOS = ("hedge_ratio", "index_delta")
"""The fields of a position's risk that are not money."""
_REQUIRED: Any = MISSING
"""The default of an argument that must be sent, though an optional one comes before it."""
_Position = TypeVar("_Position")
_Positions = Annotated[Sequence[_Position], MaxLen(MAX_POSITIONS), FailAlone()]


def price_book(
    trades: Annotated[
        Sequence[BookTrade],
        MaxLen(MAX_TRADES),
        ByColumn(),
        FailAlone(),
        "CDS and index trades. In this list and the next four, a bad position goes to `failures`.",
    ] = (),
    market: BookMarket = _REQUIRED,
    *,
    risk: Annotated[bool, "Whether to return sensitivities by position, by name and in total."] = False,
    scenarios: Scenarios = (),
    options: Annotated[_Positions[BookOption], "Options on CDS and on indices."] = (),
    tranches: Annotated[_Positions[BookTranche], "Tranches."] = (),
    baskets: Annotated[_Positions[BookBasket], "Nth-to-default baskets."] = (),
    bonds: Annotated[_Positions[BookBond], "Bonds, floaters, loans and notes."] = (),
    look_through: Annotated[bool, "Whether to return the risk to each name, through indices and pools."] = False,
    history: Annotated[BookHistory | None, "Past daily moves, for value at risk by full revaluation."] = None,
    previous_market: Annotated[BookMarket | None, "The whole market of an earlier date, for profit and loss."] = None,
    risk_measures: RiskMeasureNames = (),
    checkpoint: Checkpoint = never_stop,
) -> BookResult:
    """Values, risk, value at risk and profit of a desk's positions. A bad one is reported by id; the rest is priced.

    Only what spoils the whole book raises: a discount curve, the scenarios, the history, the previous date or the size.
    """
    positions = {"trades": trades, "options": options, "tranches": tranches, "baskets": baskets, "bonds": bonds}
    if market is _REQUIRED or not (market.names or market.indices):
        raise InputError("found no curves: send at least one name or index", "market", "names")
    if not any(map(len, positions.values())):
        raise InputError("found no positions: send at least one trade, option, tranche, basket or bond", "trades")
    since = check_previous(previous_market, market) if previous_market else None
    with Located("market"):
        curves = BookCurves(market, since, checkpoint)
    foreign, rates = [each.currency for each in market.currencies], list(curves.rates.values())
    warnings = check_scenarios(scenarios, [each.shifted for each in rates], curves.movable_ids(), foreign)
    with Located("history"):
        days = history and DailyMoves(history, curves.movable_ids(), foreign, rates)
    with Located("previous_market"):
        earlier = previous_market and BookCurves(previous_market, None, checkpoint, curves)
    by_trade = curves.by_trade | (earlier.by_trade if earlier else set())

    valued = value_positions(positions, curves, by_trade)
    pnl = {}
    if previous_market and earlier:
        pnl = explain_pnl(positions, valued, (previous_market, market), earlier, by_trade)
    curves.build_the_rest()
    lists, wanted = list(valued.values()), wanted_measures(risk, risk_measures)
    risks = {field: each.risk(wanted) for field, each in valued.items() if wanted}
    by_name = risk_by_name(lists, risks if "cs01" in wanted else None, warnings) if look_through else None
    sums = BookSums(lists, risks, pnl, scenario_changes(lists, scenarios))
    tail, left_out = history_result(lists, days, sums.totals.complete, warnings) if days else (None, [])
    failures = [*_failed_entries(curves, "market"), *(_failed_entries(earlier, "previous_market") if earlier else ())]
    rows = {field: _rows(each, risks.get(field), pnl.get(field)) for field, each in valued.items()}
    return BookResult(
        totals=sums.totals,
        names=sums.names,
        failures=failure_rows([*failures, *(each.failed() for each in lists), *left_out]),
        look_through=by_name,
        history=tail,
        diagnostics=_diagnostics(lists, sums, warnings),
        **rows,
    )


def _rows(valued: ValuedPositions, risk: PositionRisk | None, pnl: FloatArray | None) -> Rows[Any]:
    sound, curves = valued.faults.sound, valued.curves
    spots = valued.fx_spots[sound]

    def labels(column: Sequence[str]) -> list[str]:
        return list(column if sound.all() else compress(column, sound.tolist()))

    columns = {
        "id": labels(valued.positions.id),
        "name": labels(valued.positions.name),
        "value": valued.today[sound] * spots + 0.0,  # never −0.0
        **valued.columns(),
    }
    if curves.reporting_currency:
        columns["currency"] = list(map(curves.currencies.__getitem__, valued.places[sound].tolist()))
    if risk and risk.columns:
        measures = {
            name: each[sound] * (1.0 if name in _RATIOS else spots) + 0.0 for name, each in risk.columns.items()
        }
        columns["risk"] = Rows(valued.risk_type, measures)
    if pnl is not None:
        columns["pnl"] = Rows(BookPnl, dict(zip(PARTS, pnl[:, sound], strict=True)))
    return Rows(valued.row_type, columns)


def _failed_entries(curves: BookCurves, market: str) -> Iterator[FailedItems]:
    for field, first, stop in (("names", 0, curves.first_index), ("indices", curves.first_index, len(curves.entries))):
        places = sorted(place for place in curves.errors if first <= place < stop)
        ids, errors = [curves.entries[place].id for place in places], [curves.errors[place] for place in places]
        yield FailedItems("name", (market, field), [place - first for place in places], ids, errors)


def _diagnostics(lists: Sequence[ValuedPositions], sums: BookSums, own_warnings: list[Notice]) -> BookDiagnostics:
    trades, totals, warnings = lists[0], sums.totals, []
    assert isinstance(trades, ValuedTrades)
    curves = trades.curves
    if not totals.complete:
        count = totals.priced_trades + totals.failed_trades
        message = f"the totals leave out {totals.failed_trades:,} of {count:,} positions: see failures"
        warnings.append(Notice("totals_incomplete", message))
    if curves.errors:
        message = f"{len(curves.errors):,} of the names' curves were not built: see failures"
        warnings.append(Notice("curves_failed", message))
    codes = Counter(code for name in sums.names for code in dict.fromkeys(warning.code for warning in name.warnings))
    warnings += [Notice(code, f"{count:,} of the names have this warning: see names") for code, count in codes.items()]
    warnings += own_warnings + trades.checked.warnings()
    used = {name.id for pool in curves.pools.values() for name in pool}.union(*(each.positions.name for each in lists))
    if unused := [label for label, place in curves.places.items() if place != NO_CURVE and label not in used]:
        others = f" and {len(unused) - 1:,} more" if len(unused) > 1 else ""
        warnings.append(Notice("curve_not_used", f"no position is written on {unused[0]!r}{others}: check their names"))
    for currency, rates in curves.rates.items():
        name = "discount_curve" if currency == curves.reporting_currency else f"the discount_curve of {currency}"
        warnings += rates.curve.warnings(max(each.horizons[rates] for each in lists), name)
    errors = [source.repricing_error for each in curves.references() for source in each.underlying.sources]
    is_dated = trades.table.is_dated.any() or (curves.valuation_date and not trades.table.schedules)
    return BookDiagnostics(
        method="isda_standard_model" if is_dated else "idealised_schedule",
        warnings=warnings,
        curves_built=len(errors),
        distinct_schedules=len(trades.table.schedules),
        repricing_error=max(errors, default=0.0),
    )
