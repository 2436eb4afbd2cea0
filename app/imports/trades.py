"""Reads sheets of trades of any kind. Each field of a trade is a column under its own name, or under one below.

No column that bears on a trade is passed over: it is read, or the sheet is refused until the user sets it aside.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from difflib import get_close_matches
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from app.imports.drafts import Document
from app.imports.folder import Folder, Source, TableKind, refusal
from app.imports.places import Place
from app.tables.cells import CURRENCY_CODES, Cell, currency_of, quoted, text_of, unreadable
from app.tables.columns import Cells, Column
from app.tables.dates import read_dates
from app.tables.documents import Documents, object_at
from app.tables.fields import Columns, FieldKind, columns_of, layout_of, text_columns
from app.tables.layouts import Fit
from app.tables.numbers import parse_number
from app.tables.records import Records
from app.tables.words import key_of, words_of


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_HEADERS = {
    "id": "trade id, deal id, trade, deal, trade ref, trade number, trade no, ticket, position id",
    "product": "product type, trade type, instrument type, deal type, instrument, kind",
    "notional": "nominal, notional amount, face amount, face value, amount, size",
    "maturity": "maturity date, end, end date, termination date, scheduled termination date, tenor, term",
    "start": "start date, effective, effective date",
    "expiry": "expiry date, expiration, expiration date, exercise date, option expiry",
    "currency": "ccy, trade currency, notional currency",
}
_BEARING = _words(
    "product kind type status pair leg strike exercise option call put callable cancellable extendible break "
    "barrier knock digital quanto amortising amortizing amortisation amortization schedule step steps floor cap "
    "collar gearing multiplier leverage margin index tranche attach detach basket netting agreement isda csa "
    "collateral threshold cleared ccp entity seniority restructuring series version factor inflation freq dcc "
    "daycount basis reset roll termination terminated unwind fx wahrung devise moneda structure "
    "collateralised typology state quantity qty"
)
"""Words that show a header to bear on a trade, beside those in the names of the trades' fields."""
_HARMLESS = _words(
    "comment comments note notes description trader desk book portfolio strategy broker source system "
    "isin cusip sector rating country region value mtm pv npv pnl dv cs ir delta gamma vega theta accrued "
    "market current par recovery entered created updated booked booking"
)
"""Words that make it a label or a mark all the same: Book, Market spread, Rating type. The next overrule them."""
_DECISIVE = _words("notional netting csa agreement product")
_GENERAL = _words("id date days at on of to bp name rate default previous paid")
_MOST_KINDS = 30  # a column with more different texts names no products
_REPEATED = frozenset({"id", "name", "maturity", "counterparty", "notional", "amount"})
_TRADE_DATES = _words("tradedate dealdate traded executiondate")
_TENOR = re.compile(r"(?i)P?(\d+ ?[ymwd][a-z]* ?)+|\d{1,2}(\.\d+)?")
_NIL = _words("no none n false na standard vanilla bullet live active open confirmed new verified")


class Product(NamedTuple):
    """Any of its `words` names it. `presets` has the fields that a word sets, and under "" those of any row."""

    record: type
    words: str
    presets: Mapping[str, Mapping[str, str]] = {}
    more_columns: Mapping[str, FieldKind] = {}


class Trade(NamedTuple):
    """A row gives a record for one list of the request, and `labels` that are none of its fields."""

    product: str
    record: Document
    labels: Document
    place: Place


@dataclass(frozen=True, kw_only=True)
class TradeSheets:
    """Describes sheets whose rows are `products`, by the name of their list. The last is that of a row that says none.

    `labels` are further columns, and `fillers` words that change nothing in a product's name. A column that a product
    lacks gives the first field that it `stands_for`; and it may be filled all the same if it is one of the `marks`.
    A `renamed` field's column has another name, and the words in `bearing` mark further headers that matter.
    """

    products: Mapping[str, Product]
    headers: Mapping[str, str]
    labels: tuple[str, ...]
    fillers: str
    stands_for: Mapping[str, tuple[str, ...]]
    renamed: Mapping[str, str]
    required: tuple[str, ...]
    marks: tuple[str, ...] = ()
    bearing: str = ""

    @cached_property
    def _own_columns(self) -> dict[str, Columns]:
        found = {name: {**columns_of(each.record), **each.more_columns}.items() for name, each in self.products.items()}
        return {name: {self.renamed.get(key, key): field for key, field in own} for name, own in found.items()}

    @cached_property
    def kind(self) -> TableKind:
        """This is the table with the columns of every product."""
        columns = {name: field for own in self._own_columns.values() for name, field in own.items()}
        columns |= text_columns("product", "type", *self.labels)
        neutral = frozenset({"trade", "deal", "swap", "cds"})
        layout = layout_of("trade", columns, _HEADERS | dict(self.headers), *self.required, neutral=neutral)
        signs = ("side", "product", "notional", "receive_amount", "receive_notional", "amount")
        return TableKind(replace(layout, amount="notional"), signs, "positions")

    def read(self, folder: Folder, today: date | None) -> list[Trade]:
        """Return the trades of all tables of trades. `today` is the valuation date, if one was given."""
        trades: list[Trade] = []
        sheets: dict[tuple[str, str], Source] = {}
        for source in folder.tables("trades"):
            with source.reading():
                folder.open(source)
                _refuse_past_tenors(records := folder.records(source), today)
                found = sorted(self._trades(source, records), key=lambda pair: pair[0])
            for product in {trade.product for _, trade in found}:
                if (other := sheets.setdefault((source.file.name, product), source)) is not source:
                    raise refusal(f"{other} and {source} both hold {product}: put them on one sheet, or send `sheet`")
            trades += [trade for _, trade in found]
        return trades

    def _trades(self, source: Source, records: Records) -> Iterator[tuple[int, Trade]]:
        refuse_unread(records, self.bearing)
        labels = Documents(records, text_columns("currency", *self.labels)).by_row
        for (product, words), rows in self._rows_by_product(source, records).items():
            some, own, presets = records.only(rows), self._own_columns[product], self.products[product].presets
            columns = self._columns(product, some)
            table = Documents(some, columns)
            needed = {name: f.path for name, f in own.items() if f.is_required or name in ("notional", "side")}
            stated = {name: value for word in words for name, value in presets.get(word, {}).items()}
            signs = {} if "receive_currency" in own else table.currencies()
            for number, row in zip(rows, source.rows_of(table), strict=True):
                row.cells.setdefault("id", f"{source.title or 'row'} {number}")
                for name, value in (dict(presets.get("", {})) | stated).items():
                    *parents, key = own[name].path
                    if object_at(row.cells, parents).setdefault(key, value) != value and name in stated:
                        raise unreadable(
                            f"{table.place(number, own[name].path)}: the Product says {value}: make them agree"
                        )
                for name, (*parents, key) in needed.items():
                    if key not in object_at(row.cells, parents):
                        records.sheet.require(() if own[name] in columns.values() else [name])
                        raise unreadable(f"{table.place(number, [*parents, key])}: the cell is empty: fill it in")
                add_currency(labels[number], signs.get(number, ()), number)
                yield number, Trade(product, row.cells, labels[number] | {"words": words}, row.place)

    def _columns(self, product: str, records: Records) -> Columns:
        """Return the field that each column gives to a product, and refuse its rows' cells in other columns."""
        own, columns = self._own_columns[product], {}
        for name, column in records.sheet.chosen.items():
            target = next((each for each in (name, *self.stands_for.get(name, ())) if each in own), None)
            if target and name != "type":
                columns[name] = own[target]
            elif name not in ("product", "type", *self.labels, *self.marks):
                remedy = "correct the row's Product, clear the cell, or send the column's header in `ignore`"
                cause = f", but {product.replace('_', ' ')} have no {name.replace('_', ' ')}: {remedy}"
                _refuse_filled(Cells(column, records.filled(column, is_optional=True)), cause)
        for column in (each for each in records.sheet.unread() if _HARMLESS.isdisjoint(each.phrase.words)):
            cells = Cells(column, records.filled(column))
            texts = {cell: words_of(text_of(cell)) for cell in islice(cells.distinct, _MOST_KINDS)}
            kinds = {cell: self._product(words) for cell, words in texts.items() if self._named(words)}
            others = (cell for cell, kind in kinds.items() if kind and kind[0] != product)
            cells.refuse(
                islice(others, 1), ", which is another product: head the column Product, or send it in `ignore`"
            )
        return columns

    def _rows_by_product(self, source: Source, records: Records) -> dict[tuple[str, tuple[str, ...]], list[int]]:
        """Group the rows by what their cells Product and Type say or, with no Product, the table's name as well."""
        texts = dict.fromkeys(records.by_row, "")
        for field in ("product", "type"):
            texts |= {row: f"{texts[row]} {text}".strip() for row, text in records.labels(field).items()}
        title = [] if "product" in records.sheet.chosen else self._named(source.name_words, "and")
        title = title if {*title} - {"and"} else []
        found = {
            text: self._product(words_of(text) if self._named(words_of(text)) else [*title, *words_of(text)])
            for text in set(texts.values())
        }
        groups: dict[tuple[str, tuple[str, ...]], list[int]] = {}
        for row, text in texts.items():
            if not (key := found[text]) or (not text and "product" in records.sheet.chosen):
                column = records.sheet.chosen.get("product") or records.sheet.chosen.get("type")
                known = ", ".join(self.products).replace("_", " ").replace("trades", "CDS")
                cause = f"{column.at(row)}: found {quoted(text)}" if column else "its name suggests several products"
                raise unreadable(f"{cause}: in a column Product, name one that is priced: {known}")
            groups.setdefault(key, []).append(row)
        return groups

    def _named(self, words: Sequence[str], *more: str) -> list[str]:
        """Return those of some words that name a product, in the singular."""
        known = {*more, *(word for product in self.products.values() for word in product.words.split())}
        return [word if word in known else word[:-1] for word in words if {word, word.removesuffix("s")} & known]

    def _product(self, text: Sequence[str]) -> tuple[str, tuple[str, ...]] | None:
        """Return the list and the words of a product's name; None if one of them could make it something else."""
        words = tuple((self._named([word]) or [word])[0] for word in text)
        name = next((name for name, each in self.products.items() if set(words) & set(each.words.split())), None)
        product = self.products[name := name or list(self.products)[-1]]
        allowed = {*product.words.split(), *product.presets, *self.fillers.split()}
        return (name, words) if allowed.issuperset(words) else None


def refuse_unread(records: Records, more_words: str = "") -> None:
    """Refuse a filled column that was not read, and that may change what a row is."""
    layout, chosen = records.sheet.layout, records.sheet.chosen
    own_words = {word for name in layout.names for word in words_of(name)}
    bearing = (_BEARING | own_words | _words(more_words)) - _GENERAL
    for column in records.sheet.unread():
        rivals = chosen.keys() & {each.field for each in layout.meanings(column.phrase) if each.fit <= Fit.ASIDE}
        cells = Cells(column, records.filled(column, is_optional=True))
        if rivals:  # a tenor beside the maturity, or a ticker beside the name, adds nothing
            bears = any(records.filled(chosen[field]) != cells.by_row for field in rivals - _REPEATED)
        else:
            bears = _bears(column, cells, bearing)
        if bears:
            remedy = "head it with the name of the field that it is, or send its header in `ignore`"
            _refuse_filled(cells, f", which may bear on the {layout.noun}: {remedy}")


def _refuse_past_tenors(records: Records, today: date | None) -> None:
    """Refuse a tenor with no start beside a trade date that may be past, as it would count from the valuation date."""
    for column in (each for each in records.sheet.unread() if key_of(each.header) in _TRADE_DATES):
        starts, ends = records.labels("start"), records.labels("maturity")
        rows = {row for row, end in ends.items() if row not in starts and _TENOR.fullmatch(end)}
        cells = Cells(column, {row: cell for row, cell in records.filled(column).items() if row in rows})
        days = read_dates(cells, records.sheet.option("date_order"))
        remedy = "give the maturity as a date, or the start; if it was done today, send the `valuation_date`"
        past = (cell for cell, day in days.items() if not today or day < today)
        cells.refuse(islice(past, 1), f", and the maturity is a tenor that may count from then: {remedy}")


def _bears(column: Column, cells: Cells, bearing: frozenset[str]) -> bool:
    """Judge by the header's words, misspelt ones too, and by cells that are currencies."""
    words = {*column.phrase.words, *column.phrase.asides}
    if cells.distinct and all(currency_of(cell) in CURRENCY_CODES for cell in cells.distinct):
        return True
    if words & _HARMLESS and not words & _DECISIVE:
        return False
    return any(word in bearing or (len(word) > 4 and get_close_matches(word, bearing, 1, 0.85)) for word in words)


def _refuse_filled(cells: Cells, cause: str) -> None:
    """Refuse the first cell that says more than "none"."""
    cells.refuse(islice((cell for cell in cells.distinct if not _is_nil(cell)), 1), cause)


def _is_nil(cell: Cell) -> bool:
    return not number.value() if (number := parse_number(cell)) else key_of(text_of(cell)) in _NIL


def add_currency(cells: Document, stated: Collection[str], row: int) -> None:
    """Give a row the currency that its amounts state, which must agree with its own."""
    for code in stated:
        if (own := cells.setdefault("currency", code)) != code:
            raise unreadable(f"row {row}: an amount is in {code}, but the row in {own}: give it in the row's currency")
