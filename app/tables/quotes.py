"""Reads sheets of market data: CDS quotes by name and term, and a discount curve."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from app.tables.cells import near_twins, quoted, refuse_any, unreadable
from app.tables.columns import listed_headers
from app.tables.documents import Documents
from app.tables.fields import FieldKind
from app.tables.layouts import Reading, SheetLayout
from app.tables.sheets import Sheet
from app.tables.trades import NAME_HEADERS
from app.tables.words import ONE_YEAR, OTHER_TERM, phrase_of

_TERM_HEADERS = ("term, tenor", "maturity, maturity date, pillar, date")
_QUOTE_FIELDS = ("spread_bp", "par_spread_bp", "quoted_spread_bp", "upfront")
_TYPES = {"par_spread_bp": "par_spreads", "quoted_spread_bp": "quoted_spreads", "upfront": "upfronts"}
_QUOTE_WORDS = {"par", "quoted", "conventional", "upfront"}
_TENOR_WORDS = {ONE_YEAR, OTHER_TERM, "spread", "spreads", "cds", "mid"}
_TENOR_HEADER = re.compile(r"(?<![\d.])(\d{1,3}) ?(?:(y)(?:rs?|ears?)?|(m)(?:o|onths?)?)(?![a-z])", re.IGNORECASE)

_QUOTES = SheetLayout(
    noun="quote",
    names={
        "name": (NAME_HEADERS, "counterparty, id"),
        "term": _TERM_HEADERS,
        "spread_bp": ("spread, cds spread, mid, mid spread",),
        "par_spread_bp": ("par spread",),
        "quoted_spread_bp": ("quoted spread, conventional spread",),
        "upfront": ("upfront, points upfront, upfront points",),
        "coupon_bp": ("coupon, running coupon",),
        "recovery": ("recovery, recovery rate, rr",),
    },
    usual="Name, Term, Spread (bp) and Recovery",
    required=("name",),
    labels=("name", "term"),
    avoided=dict.fromkeys(_QUOTE_FIELDS, frozenset({ONE_YEAR, OTHER_TERM})),
)
_RATES = SheetLayout(
    noun="rate",
    names={
        "term": _TERM_HEADERS,
        "rate": ("zero rate, zero, zero coupon rate, spot rate",),
        "discount_factor": ("discount factor, df",),
    },
    usual="Term and Zero rate",
    required=("term",),
    labels=("term",),
)


class QuoteSheet:
    """Holds a credit curve for each name, from a row for each quote or from a column for each tenor.

    `quote_type` is a kind of curve, for headers that do not say; `recovery` serves the names that have none.
    """

    def __init__(self, content: bytes, options: Mapping[str, Any], quote_type: str | None, recovery: float | None):
        sheet = Sheet(content, Reading(_QUOTES, options))
        self._tenors = {} if "term" in sheet.chosen else _choose_tenors(sheet, quote_type)
        kinds = {name: FieldKind((name,), "number") for name in sheet.chosen}
        kinds |= {"name": FieldKind(("name",), "text"), "term": FieldKind(("term",), "term")}
        self._fields = list(self._tenors) or [name for name in _QUOTE_FIELDS if name in sheet.chosen]
        if not self._fields or not (self._tenors or "term" in sheet.chosen):
            remedy = "name columns Term and Spread (bp) or Upfront, or one for each tenor, such as 5Y"
            raise unreadable(f"row {sheet.header.row} has {listed_headers(sheet.header.columns)}: {remedy}")
        self.table, self._quote_type = Documents(sheet, kinds), quote_type
        self._rows: dict[str, list[int]] = {}
        for row, document in self.table.by_row.items():
            self._rows.setdefault(document.get("name", ""), []).append(row)
        if twins := near_twins(self._rows):
            found = f"{self.table.place(self._rows[twins[1]][0], ['name'])}: found {quoted(twins[1])}"
            raise unreadable(f"{found}, but row {self._rows[twins[0]][0]} has {quoted(twins[0])}: spell it one way")
        self._sources: dict[str, list[tuple[int, str]]] = {}
        self.uses_recovery = False
        self.curves = {name: self._curve(name, rows, recovery) for name, rows in self._rows.items()}

    def place(self, name: str, path: Sequence[str]) -> str:
        """Say where a field of a name's curve came from."""
        if len(path) > 1 and path[0] == "points":
            row, field = self._sources[name][int(path[1])]
            is_own = path[2:3] in (["coupon_bp"], ["term"]) and path[2] in self.table.sheet.chosen
            return self.table.place(row, [path[2] if is_own else field])
        return self.table.place(self._rows[name][0], [part for part in path[:1] if part == "recovery"])

    def _curve(self, name: str, rows: Sequence[int], recovery: float | None) -> dict[str, Any]:
        documents, start = self.table.by_row, f"row {rows[0]}: {quoted(name)} has"
        recoveries = {documents[row]["recovery"] for row in rows if "recovery" in documents[row]}
        if len(recoveries) > 1:
            raise unreadable(f"{start} different recoveries: give it one")
        if not recoveries and recovery is None:
            raise unreadable(f"{start} no recovery: add a Recovery column, or send `recovery`")
        self.uses_recovery |= not recoveries
        sources = self._sources[name] = [(row, f) for row in rows for f in self._fields if f in documents[row]]
        types = {self._type(field, documents[row]) for row, field in sources}
        if len(types) != 1:
            raise unreadable(f"{start} {'quotes of several kinds' if types else 'no quote'}: give it one kind of quote")
        kind = types.pop()
        refuse_any(self._incomplete(kind, sources))
        points = [
            {
                "term": self._tenors.get(field) or documents[row]["term"],
                "upfront" if kind == "upfronts" else "spread_bp": documents[row][field],
                **({} if kind == "par_spreads" else {"coupon_bp": documents[row]["coupon_bp"]}),
            }
            for row, field in sources
        ]
        return {"type": kind, "recovery": recoveries.pop() if recoveries else recovery, "points": points}

    def _type(self, field: str, document: Mapping[str, Any]) -> str:
        """A spread beside a coupon is often a quoted one, and the two differ."""
        stated = _TYPES.get(field.rpartition(" ")[2])
        if stated and self._quote_type not in (None, stated):
            raise unreadable(f"{self.table.sheet.chosen[field]} holds {stated}: leave out `quote_type`")
        if not stated and self._quote_type == "upfronts":
            raise unreadable(f"{self.table.sheet.chosen[field]} holds spreads: leave out `quote_type`")
        if not (stated or self._quote_type) and "coupon_bp" in document:
            column = self.table.sheet.chosen[field]
            raise unreadable(f"{column} may hold par or quoted spreads: say which in its header, or send `quote_type`")
        return stated or self._quote_type or "par_spreads"

    def _incomplete(self, kind: str, sources: Sequence[tuple[int, str]]) -> Iterator[str]:
        for row, _ in sources:
            if not self._tenors and "term" not in self.table.by_row[row]:
                yield f"{self.table.place(row, ['term'])}: the cell is empty: fill it in, or remove the row"
            if kind != "par_spreads" and "coupon_bp" not in self.table.by_row[row]:
                yield f"row {row}: {kind.replace('_', ' ')} need their coupon: give it in a column Coupon (bp)"


def _choose_tenors(sheet: Sheet, quote_type: str | None) -> dict[str, str]:
    """Make each column headed by a tenor a field of its own, such as "5Y spread_bp", and return their tenors."""
    tenors = {}
    for column in sheet.header.columns:
        own = phrase_of(column.header)
        words = {*column.phrase.words, *column.phrase.asides} & _QUOTE_WORDS
        if (parts := _TENOR_HEADER.search(column.header)) and {*own.words, *own.asides} <= _QUOTE_WORDS | _TENOR_WORDS:
            tenor = f"{parts[1]}{(parts[2] or parts[3]).upper()}"
            kind = "par_spread_bp" if "par" in words else "quoted_spread_bp" if words else "spread_bp"
            field = f"{tenor} {'upfront' if 'upfront' in words or (not words and quote_type == 'upfronts') else kind}"
            if field in tenors:
                raise unreadable(f"{sheet.chosen[field]} and {column} are both for {tenor}: keep one")
            sheet.chosen = {name: other for name, other in sheet.chosen.items() if other != column} | {field: column}
            tenors[field] = tenor
    return tenors


def read_discount_curve(content: bytes, options: Mapping[str, Any]) -> tuple[dict[str, Any], Documents]:
    """Read discount factors or, failing those, continuously compounded zero rates."""
    sheet = Sheet(content, Reading(_RATES, options))
    if "discount_factor" in sheet.chosen:
        sheet.chosen.pop("rate", None)
    elif "rate" not in sheet.chosen:
        remedy = 'name one "Zero rate" or "Discount factor"; send deposits and swaps in `request`'
        raise unreadable(f"row {sheet.header.row} has {listed_headers(sheet.header.columns)}: {remedy}")
    table = Documents(
        sheet, {name: FieldKind((name,), "term" if name == "term" else "number") for name in _RATES.names}
    )
    kind = "zero_rates" if "rate" in sheet.chosen else "discount_factors"
    return {"type": kind, "points": list(table.by_row.values())}, table
