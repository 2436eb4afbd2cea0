"""Reads sheets of trades of any kind. Each field of a trade is a column under its own name, or under one below."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from app.imports.drafts import Document
from app.imports.folder import Folder, Source, TableKind, refusal
from app.imports.places import Place
from app.imports.unread import HARMLESS, refuse_filled, refuse_past_tenors, refuse_unread
from app.tables.cells import quoted, text_of, unreadable
from app.tables.columns import Cells
from app.tables.documents import Documents, object_at
from app.tables.fields import Columns, FieldKind, columns_of, layout_of, plain_columns
from app.tables.records import Records
from app.tables.words import words_of

_HEADERS = {
    "id": "trade id, deal id, trade, deal, trade ref, trade number, trade no, ticket, position id",
    "product": "product type, trade type, instrument type, deal type, instrument, kind",
    "notional": "nominal, notional amount, face amount, face value, amount, size",
    "maturity": "maturity date, end, end date, termination date, scheduled termination date, tenor, term",
    "start": "start date, effective, effective date",
    "expiry": "expiry date, expiration, expiration date, exercise date, option expiry",
    "currency": "ccy, trade currency, notional currency",
}
_MOST_KINDS = 30  # a column with more different texts names no products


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
        columns |= plain_columns("product", "type", *self.labels)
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
                refuse_past_tenors(records := folder.records(source), today)
                found = sorted(self._trades(source, records), key=lambda pair: pair[0])
            for product in {trade.product for _, trade in found}:
                if (other := sheets.setdefault((source.file.name, product), source)) is not source:
                    raise refusal(f"{other} and {source} both hold {product}: put them on one sheet, or send `sheet`")
            trades += [trade for _, trade in found]
        return trades

    def _trades(self, source: Source, records: Records) -> Iterator[tuple[int, Trade]]:
        refuse_unread(records, self.bearing)
        labels = Documents(records, plain_columns("currency", *self.labels)).by_row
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
                refuse_filled(Cells(column, records.filled(column, is_optional=True)), cause)
        for column in (each for each in records.sheet.unread() if HARMLESS.isdisjoint(each.phrase.words)):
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


def add_currency(cells: Document, stated: Collection[str], row: int) -> None:
    """Give a row the currency that its amounts state, which must agree with its own."""
    for code in stated:
        if (own := cells.setdefault("currency", code)) != code:
            raise unreadable(f"row {row}: an amount is in {code}, but the row in {own}: give it in the row's currency")
