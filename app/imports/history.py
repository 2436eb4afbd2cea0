"""Turns a history of spreads into the daily moves that a book's value at risk takes."""

from collections.abc import Mapping
from itertools import pairwise
from statistics import fmean

from app.imports.curves import CurveKey
from app.imports.dated import DATE_HEADERS
from app.imports.drafts import Draft
from app.imports.folder import Source, TableKind, refusal
from app.imports.quotes import QUOTES, Quotes
from app.tables.cells import folded, listed, quoted
from app.tables.documents import Documents
from app.tables.fields import FieldKind, layout_of, plain_columns

_COLUMNS = plain_columns(date="date", rate="number")
HISTORY = TableKind(layout_of("day", _COLUMNS, {"date": f"{DATE_HEADERS}, day", "rate": "interest rate"}, "date"))

_Levels = dict[str, dict[str, float]]
"""Holds the level of each series by date."""


def add_history(draft: Draft, curves: Mapping[str, CurveKey], needed: Mapping[str, str], day: str | None) -> None:
    """Add the moves up to `day` of the `curves`, by id. Those that are `needed`, by a position, must have a history."""
    if not (source := draft.folder.one("history")):
        return
    in_shifts = draft.folder.option("history_moves") == "shifts"
    currencies = draft.given("/market/currencies", "currency")
    if QUOTES.evidence(source.head):
        spreads, others = _by_row(draft, curves), _Levels()
    else:
        spreads, others = _by_column(draft, source, curves, [*currencies], in_shifts)
    if lacking := [label for label in needed if label not in spreads]:
        remedy = "add it, or its risk would be left out; a constant column holds a name still"
        raise refusal(f"{source} has no history of {listed(lacking)}, which {needed[lacking[0]]} needs: {remedy}")
    days = sorted({each for series in (spreads | others).values() for each in series if not day or each <= day})
    for label, series in (*spreads.items(), *others.items()):
        if gaps := [each for each in days if each not in series or (series[each] <= 0 and label != "rate")]:
            remedy = "give each day's level, above 0, and not its change"
            raise refusal(f"{source}: {quoted(label)} has no level for {gaps[0]}, though others have: {remedy}")
    if len(days) < 2:
        raise refusal(f"{source} has {len(days)} days up to the valuation date: a move needs two")
    steps, history = list(pairwise(days)), draft.part("/history")
    history["names"] = list(spreads)
    history["spread_shifts_bp" if in_shifts else "spread_factors"] = [
        [s[later] - s[earlier] if in_shifts else s[later] / s[earlier] for s in spreads.values()]
        for earlier, later in steps
    ]
    if rates := others.pop("rate", None):
        history["rate_shifts_bp"] = [1e4 * (rates[later] - rates[earlier]) for earlier, later in steps]
    if others:
        series_of = [others.get(code) or dict.fromkeys(days, 1.0) for code in currencies]
        history["fx_factors"] = [[each[later] / each[earlier] for each in series_of] for earlier, later in steps]
    if still := [code for code in currencies if code not in others]:
        draft.warn("history_incomplete", f"{source} has no column for {listed(still)}, whose spot rates stay")
    draft.history_dates = days[1:]
    for name in sorted(history.keys() - {"confidence_levels", "names"}):
        draft.places.add(
            f"/history/{name}", lambda at: f"{source}: the move to {days[int(at[0]) + 1]}" if at else str(source)
        )


def _by_row(draft: Draft, curves: Mapping[str, CurveKey]) -> _Levels:
    """Read a table laid out as quotes are. A curve's level is its spread at five years, or else its mean spread."""
    quotes, levels = Quotes(draft, "history", {key.name for key in curves.values()}), _Levels()
    for day in quotes.dates:
        draft.folder.checkpoint()
        for label, key in curves.items():
            if curve := quotes.find(key._replace(version=None), day, "the history"):
                field, points = curve.points(is_index=True)
                if not field.endswith("spread_bp"):
                    raise curve.fault("has no spread, which a history needs")
                five_years = [
                    point for point in points if point.term == "5Y" or curve.cells[point.row].get("term") == "5Y"
                ]
                levels.setdefault(label, {})[day] = fmean(point.value for point in five_years or points)
    return levels


def _by_column(
    draft: Draft, source: Source, curves: Mapping[str, CurveKey], currencies: list[str], in_shifts: bool
) -> tuple[_Levels, _Levels]:
    """Read a column for each name, and any for the interest rate and for currencies. A ratio needs no unit."""
    with source.reading():
        sheet, kinds, series = draft.folder.open(source), dict(_COLUMNS), {}
        headers = {folded(column.header.partition(" (")[0]): column for column in sheet.unread()}
        headers |= {folded(column.header): column for column in sheet.unread()}
        wanted = {label: (label, key.name) for label, key in curves.items()} | {code: (code,) for code in currencies}
        for label, names in wanted.items():
            if column := next(filter(None, (headers.get(folded(name)) for name in names)), None):
                field = series[label] = f"{column.index} level"
                sheet.chosen[field] = column
                kinds[field] = FieldKind((field, "spread_bp" if in_shifts and label in curves else "level"), "number")
        sheet.require(["date"])
        table = Documents(draft.folder.records(source), kinds, ["date"])
    rows = {row["date"]: row for row in table.by_row.values()}
    if len(rows) < len(table.by_row):
        raise refusal(f"{source}: a date has two rows: keep one")
    levels = {
        label: {day: sum(row[f].values()) for day, row in rows.items() if f in row} for label, f in series.items()
    }
    others = {code: levels.pop(code) for code in currencies if code in levels}
    if "rate" in sheet.chosen:
        others["rate"] = {day: row["rate"] for day, row in rows.items() if "rate" in row}
    return levels, others
