"""Refuses a column that was not read and may bear on a trade or an agreement, until the user sets it aside."""

import re
from datetime import date
from difflib import get_close_matches
from itertools import islice

from app.tables.cells import CURRENCY_CODES, Cell, currency_of, text_of
from app.tables.columns import Cells, Column
from app.tables.dates import read_dates
from app.tables.layouts import Fit
from app.tables.numbers import parse_number
from app.tables.records import Records
from app.tables.words import key_of, words_of


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_BEARING = _words(
    "product kind type status pair leg strike exercise option call put callable cancellable extendible break "
    "barrier knock digital quanto amortising amortizing amortisation amortization schedule step steps floor cap "
    "collar gearing multiplier leverage margin index tranche attach detach basket netting agreement isda csa "
    "collateral threshold cleared ccp entity seniority restructuring series version factor inflation freq dcc "
    "daycount basis reset roll termination terminated unwind fx wahrung devise moneda structure "
    "collateralised typology state quantity qty"
)
"""Words that show a header to bear on a trade, beside those in the names of the trades' fields."""
HARMLESS = _words(
    "comment comments note notes description trader desk book portfolio strategy broker source system "
    "isin cusip sector rating country region value mtm pv npv pnl dv cs ir delta gamma vega theta accrued "
    "market current par recovery entered created updated booked booking"
)
"""Words that make it a label or a mark all the same: Book, Market spread, Rating type. The next overrule them."""
_DECISIVE = _words("notional netting csa agreement product")
_GENERAL = _words("id date days at on of to bp name rate default previous paid")
_REPEATED = frozenset({"id", "name", "maturity", "counterparty", "notional", "amount"})
_TRADE_DATES = _words("tradedate dealdate traded executiondate")
_TENOR = re.compile(r"(?i)P?(\d+ ?[ymwd][a-z]* ?)+|\d{1,2}(\.\d+)?")
_NIL = _words("no none n false na standard vanilla bullet live active open confirmed new verified")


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
            refuse_filled(cells, f", which may bear on the {layout.noun}: {remedy}")


def refuse_past_tenors(records: Records, today: date | None) -> None:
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
    words = column.phrase.all_words
    if cells.distinct and all(currency_of(cell) in CURRENCY_CODES for cell in cells.distinct):
        return True
    if words & HARMLESS and not words & _DECISIVE:
        return False
    return any(word in bearing or (len(word) > 4 and get_close_matches(word, bearing, 1, 0.85)) for word in words)


def refuse_filled(cells: Cells, cause: str) -> None:
    """Refuse the first cell that says more than "none"."""
    cells.refuse(islice((cell for cell in cells.distinct if not _is_nil(cell)), 1), cause)


def _is_nil(cell: Cell) -> bool:
    return not number.value() if (number := parse_number(cell)) else key_of(text_of(cell)) in _NIL
