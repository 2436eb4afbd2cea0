"""Reads CDS quotes: a row for each term or a column for each tenor, for names or indices, of one day or of many."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

from app.imports.curves import NAME_FIELDS, QUALIFIER_HEADERS, CurveKey, QuotedCurve
from app.imports.dated import DATE_HEADERS, no_such_day
from app.imports.drafts import Draft
from app.imports.folder import Source, TableKind, refusal
from app.tables.cells import folded, label_of, near_twins, quoted, unreadable
from app.tables.columns import listed_headers
from app.tables.documents import Documents
from app.tables.fields import FieldKind, layout_of, plain_columns
from app.tables.sheets import Sheet
from app.tables.words import ONE_YEAR, OTHER_TERM, phrase_of

NAME_HEADERS = "reference entity, entity, reference, issuer, ticker, short name, underlying, index name, red code"
_QUOTE_WORDS = {"par", "quoted", "conventional", "conv", "upfront"}
_TENOR_WORDS = {ONE_YEAR, OTHER_TERM, "spread", "spreads", "cds", "mid", "p"}
_TENOR_HEADER = re.compile(r"(?<![\d.])(\d{1,3}) ?(?:(y)(?:rs?|ears?)?|(m)(?:o|onths?)?)(?![a-z])", re.IGNORECASE)
_KEYS = plain_columns("name", *QUALIFIER_HEADERS, date="date")
_VALUES = plain_columns(term="term", maturity="term", default_date="date", settlement_date="date", defaulted="flag")
_VALUES |= {name: FieldKind((name,), "number") for name in (*NAME_FIELDS, "coupon_bp", "recovery", "index_factor")}
_OTHER_QUOTES = frozenset({ONE_YEAR, OTHER_TERM, "model", "theoretical", "bid", "ask", "offer", "change", "previous"})
_LAYOUT = layout_of(
    "quote",
    _KEYS | _VALUES,
    {
        "name": f"{NAME_HEADERS}, counterparty, index, id",
        "date": DATE_HEADERS,
        "term": "tenor, horizon, pillar",
        "maturity": "maturity date, end date",
        "spread_bp": "spread, cds spread, mid, mid spread, composite spread",
        "quoted_spread_bp": "conventional spread, conv spread",
        "upfront": "points upfront, upfront points",
        "price": "composite price, mid price",
        "coupon_bp": "running coupon, fixed rate",
        "recovery": "recovery rate, rr",
        "index_factor": "factor",
        **QUALIFIER_HEADERS,
    },
    "name",
    neutral=frozenset({"cds", "assumed", "real"}),
    avoided=dict.fromkeys(NAME_FIELDS, _OTHER_QUOTES),
)
_WITH_TENORS = replace(_LAYOUT, names={**_LAYOUT.names, "tenor": ("1y, 5y",)})
QUOTES = TableKind(_WITH_TENORS, (*NAME_FIELDS, "tenor"), "spreads composites", tuple(QUALIFIER_HEADERS))


class QuoteSheet:
    """Holds the rows of the `wanted` names, by curve and then by date. No other row's cells are read."""

    def __init__(self, draft: Draft, source: Source, wanted: Collection[str] | None) -> None:
        self.source, self.draft = source, draft
        self.rows: dict[str, dict[CurveKey, dict[str | None, list[int]]]] = {}
        with source.reading():
            sheet = draft.folder.open(source, _LAYOUT)
            self.tenors = _choose_columns(sheet, wanted or (), draft.options.quote_type)
            self._records = draft.folder.records(source)
            keys = Documents(self._records, _KEYS).by_row
            self.dates = {key["date"] for key in keys.values() if "date" in key}
            near, known = set(map(folded, wanted or ())), dict[tuple[object, ...], CurveKey]()
            names = {key["name"]: row for row, key in reversed(keys.items()) if "name" in key}
            names = {name: row for name, row in reversed(names.items()) if wanted is None or folded(name) in near}
            if twins := near_twins(names):
                found = f"{sheet.chosen['name'].at(names[twins[1]])}: found {quoted(twins[1])}"
                raise unreadable(f"{found}, but row {names[twins[0]]} has {quoted(twins[0])}: spell it one way")
            for row, labels in keys.items():
                if "name" not in labels:
                    raise unreadable(f"{sheet.chosen['name'].at(row)}: the cell is empty: fill it in")
                if labels["name"] in names:
                    day, stated = labels.pop("date", None), tuple(labels.items())
                    key = known.get(stated) or known.setdefault(stated, CurveKey.of(labels["name"], labels))
                    self.rows.setdefault(key.name, {}).setdefault(key, defaultdict(list))[day].append(row)
        self._tables: dict[str | None, Documents] = {}

    def curves(self, name: str, day: str | None) -> list[QuotedCurve]:
        """Return a name's curves of one day. Rows with no date hold for any."""
        by_key = {key: self._on(days, day) for key, days in self.rows.get(name, {}).items()}
        return [QuotedCurve(self, key, rows, day) for key, rows in by_key.items() if rows]

    def table(self, day: str | None) -> Documents:
        """Return the quotes of one day."""
        if day not in self._tables:
            rows = [row for curves in self.rows.values() for days in curves.values() for row in self._on(days, day)]
            kinds = _VALUES | {name: FieldKind((name, name.partition(" ")[2]), "number") for name in self.tenors}
            with self.source.reading():
                self._tables[day] = Documents(self._records.only(rows), kinds)
        return self._tables[day]

    @staticmethod
    def _on(days: Mapping[str | None, list[int]], day: str | None) -> list[int]:
        return days.get(day) or days.get(None, [])


class Quotes:
    """Holds the tables of quotes of one kind, today's or the previous day's."""

    def __init__(self, draft: Draft, table: str, wanted: Collection[str] | None) -> None:
        self.sheets = [QuoteSheet(draft, source, wanted) for source in draft.folder.tables(table)]
        self.dates = sorted({day for sheet in self.sheets for day in sheet.dates})
        self._draft = draft

    def require_day(self, day: str | None) -> None:
        """Refuse tables that all have dates, and not this one."""
        if self.sheets and all(sheet.dates for sheet in self.sheets) and day not in self.dates:
            raise no_such_day(day, self.sheets[0].source, self.dates)

    def find(self, key: CurveKey, day: str | None, user: str, maturity: object = None) -> QuotedCurve | None:
        """Return the one curve that a key admits, for the `user` that messages name. None if the name has no quotes.

        Of several, options choose, and then the series of an index that has the `maturity`.
        """
        curves = [curve for sheet in self.sheets for curve in sheet.curves(key.name, day)]
        found = [c for c in curves if c.key == key] or [curve for curve in curves if key.admits(curve.key)]
        if len(found) > 1:
            options = {"currency": home} if (home := self._draft.options.currency) else {}
            options |= {field: value for field in QUALIFIER_HEADERS if (value := self._draft.folder.option(field))}
            for option in options.items():
                found = [c for c in found if CurveKey.of(key.name, dict([option])).admits(c.key)] or found
        if len({curve.key.series for curve in found}) > 1 and maturity:
            found = [c for c in found if any(row.get("maturity") == maturity for row in c.cells.values())] or found
        if curves and len(found) != 1:
            shown = " and ".join(f"{c.key} ({c.sheet.source}, row {c.rows[0]})" for c in (found or curves)[:4])
            field = next((f for f in QUALIFIER_HEADERS if len({getattr(c.key, f) for c in found}) > 1), None)
            remedy = f"say which in a column {field.title()}, or send `{field}` for all" if field else "keep one"
            cause = f"may be {shown}: {remedy}" if found else f"has no quotes, which are for {shown}: add them"
            raise refusal(f"{user}: {quoted(str(key))} {cause}")
        return found[0] if found else None


def _choose_columns(sheet: Sheet, wanted: Collection[str], quote_type: str | None) -> dict[str, str]:
    """Settle the columns of names and of terms. Return the tenor of each that has its own, such as "5Y spread_bp"."""
    sheet.require(["name"])
    if "name" not in sheet.reading.columns:  # a ticker, a name and a code: take the one that the trades use
        rivals = [c for c in sheet.unread() if any(each.field == "name" for each in _LAYOUT.meanings(c.phrase))]
        matches = {c: len(set(map(label_of, set(sheet.below(c)))) & {*wanted}) for c in (sheet.chosen["name"], *rivals)}
        sheet.chosen["name"] = max(matches, key=matches.__getitem__)
    has_terms = not sheet.chosen.keys().isdisjoint(("term", "maturity"))
    tenors = {} if has_terms else _choose_tenors(sheet, quote_type)
    if not (has_terms or tenors) and "date" in sheet.chosen and sheet.chosen["date"].phrase.words == ("date",):
        sheet.chosen["maturity"], has_terms = sheet.chosen.pop("date"), True
    if not tenors and (not has_terms or sheet.chosen.keys().isdisjoint(NAME_FIELDS)):
        remedy = "name columns Term and Spread (bp) or Upfront, or one for each tenor, such as 5Y"
        raise unreadable(f"row {sheet.header.row} has {listed_headers(sheet.header.columns)}: {remedy}")
    return tenors


def _choose_tenors(sheet: Sheet, quote_type: str | None) -> dict[str, str]:
    tenors = {}
    for column in (each for each in sheet.header.columns if each not in sheet.ignored):
        own, words = phrase_of(column.header).all_words, column.phrase.all_words & _QUOTE_WORDS
        if (parts := _TENOR_HEADER.search(column.header)) and own <= _QUOTE_WORDS | _TENOR_WORDS:
            tenor = f"{parts[1]}{(parts[2] or parts[3]).upper()}"
            kind = "par_spread_bp" if "par" in words else "quoted_spread_bp" if words else "spread_bp"
            field = f"{tenor} {'upfront' if 'upfront' in words or (not words and quote_type == 'upfronts') else kind}"
            if field in tenors:
                raise unreadable(f"{sheet.chosen[field]} and {column} are both for {tenor}: send one in `ignore`")
            sheet.chosen = {name: other for name, other in sheet.chosen.items() if other != column} | {field: column}
            tenors[field] = tenor
    return tenors
