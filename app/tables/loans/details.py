"""Reads what a loan may have beyond its exposure and its loss: labels, terms for capital, loadings."""

import re
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from itertools import islice
from typing import Any, get_args

from app.tables.cells import Cell, Number, label_of, near_twins, quoted, text_of, unreadable
from app.tables.columns import Cells, Column, named_column
from app.tables.loans.layout import ASSET_CLASSES
from app.tables.numbers import NumberCells
from app.tables.records import LONGEST_LABEL, Records, labels_of
from app.tables.words import FLAGS, key_of
from pricing.portfolio.loans import AssetClass, Collateral

_UNKNOWN = frozenset({"", "na", "nan", "none", "null", "unknown", "various", "other", "tbd", "0"})
_ROUNDED_ID = re.compile(r"\d[.,]\d{1,6}E\+\d\d")  # how a spreadsheet writes a long number to CSV
_DIGITS_CUT = ", whose digits a spreadsheet has cut off: format the column as text, and enter it again"
_KEPT_DIGITS = 15  # a spreadsheet makes a number's further digits 0
_LOADING = re.compile(r"loading|ladung|^(factor|faktor|facteur|beta)\d+$")
_LIST, _ITEM_GAP = re.compile(r"^\[|;|, "), re.compile(r"; *|, +|,(?=-?\d*\.)")
_MOST_LOADINGS = 100
_CLASS_REMEDY = f"write one of Basel's classes: {', '.join(get_args(AssetClass))}"  # "Retail" could be three
_YEARS_IN = {"years": 1.0, "months": 1 / 12, "days": 1 / 365, "Y": 1.0, "M": 1 / 12, "W": 7 / 365, "D": 1 / 365}
_SALES_SCALES = {"units": 1.0, "thousands": 1e3, "millions": 1e6}
_LONGEST_LOAN, _LONGEST_MATURITY = 50, 100  # years: what a bare number may be, and what a request takes
_MOST_SALES = 1e6  # millions
_LARGE_SALES = 1e5  # bare figures that are all this large are in units: hardly any borrower sells 100 billion
_MANY_MILLIONS = 1e3  # and those that all stay below this are in millions


def read_ids(records: Records) -> dict[int, str]:
    """Read the loans' labels, and warn if they have lost digits."""
    cells = records.cells("id", is_optional=False)
    if rounded := _rounded_id(cells):
        records.sheet.warn("ids_rounded", rounded)
    return labels_of(cells)


def read_borrowers(counts: Mapping[int, int], records: Records) -> dict[int, str]:
    """A row of several loans has several borrowers. Ids that are all different say nothing of borrowers."""
    sheet, cells = records.sheet, records.cells("borrower", is_optional=False)
    if rounded := _rounded_id(cells):
        raise unreadable(f"{rounded}; or send `ignore_borrowers`, so that each loan defaults on its own")
    labels = labels_of(cells)
    unknown = {label for label in set(labels.values()) if len(label) < 8 and key_of(label) in _UNKNOWN}
    labels = {row: label for row, label in labels.items() if label not in unknown and counts.get(row, 1) == 1}
    if "borrower" not in sheet.reading.columns and (twins := near_twins(labels.values())):
        remedy = "spell it one way or, if they are two, send the column's letter as `borrower_column`"
        raise unreadable(f"{cells.column} has {quoted(twins[0])} and {quoted(twins[1])}, which may be one: {remedy}")
    is_id = cells.column == sheet.chosen.get("id") and "borrower" not in sheet.reading.columns
    return {} if is_id and len(set(labels.values())) == len(labels) else labels


def read_labels(records: Records) -> dict[int, dict[str, str]]:
    """Read the columns in `label_columns`. Each label is called by its header."""
    labels: dict[int, dict[str, str]] = {}
    for name in filter(None, records.sheet.option("label_columns", "").split(",")):
        column = named_column(records.sheet.header.columns, name, "label_columns")
        label = (column.header or column.letter)[:LONGEST_LABEL]
        for row, cell in records.filled(column).items():
            labels.setdefault(row, {})[label] = label_of(cell)[:LONGEST_LABEL]
    return labels


def read_collateral(records: Records) -> dict[int, str]:
    """Read the kind of collateral of the loans that have some."""
    meanings = {key_of(kind): kind for kind in get_args(Collateral)} | {"none": "", "unsecured": ""}
    kinds = records.choices("collateral", meanings, f"write one of {', '.join(get_args(Collateral))}, or none")
    return {row: kind for row, kind in kinds.items() if kind}


def read_maturities(records: Records) -> dict[int, float]:
    """Read years from numbers, terms such as 18M, or dates."""
    cells = records.cells("maturity_years")
    terms, today = records.terms(cells), records.sheet.option("valuation_date")
    dates = {cell: term for cell, term in terms.items() if isinstance(term, date)}
    phrase, is_named = cells.column.phrase, "maturity_years" in records.sheet.reading.columns
    if not is_named and ("due" in phrase.words or (phrase.years and "end" in phrase.words)):  # as in Month end date
        remedy = "send its letter as `maturity_years_column`, or in `ignore`"
        raise unreadable(f"{cells.column} may be the maturity, or the day of a payment or a report: {remedy}")
    if dates and today is None:
        raise unreadable(f"{cells.column} has dates: send the `valuation_date` that they count from")
    # A loan that is due, or overdue, has the shortest maturity that there is.
    years = cells.spread({cell: max((day - today).days, 1) / 365 for cell, day in dates.items() if today})
    tenors = cells.spread({cell: term for cell, term in terms.items() if not isinstance(term, date)})
    bare = {row: cell for row, cell in cells.by_row.items() if cell not in terms}
    numbers = NumberCells(cells.column, bare | {row: number for row, (number, _) in tenors.items()})
    values = numbers.spread(records.values(numbers))
    usual = _YEARS_IN.get(records.sheet.option("maturity_unit") or "", cells.column.phrase.years)
    if bare and not usual:
        longest = max(bare, key=values.__getitem__)
        if values[longest] > _LONGEST_LOAN or all(values[row] in (12, 18, 24, 36, 48) for row in bare):
            raise unreadable(cells.fault(bare[longest], ", which may not be in years: send `maturity_unit`"))
    for row, value in values.items():
        years[row] = round(value * (_YEARS_IN[tenors[row][1]] if row in tenors else usual or 1), 12) or 1 / 365
    wrong = (cells.by_row[row] for row, value in years.items() if not 0 < value <= _LONGEST_MATURITY)
    cells.refuse(wrong, f", but a maturity must be from 0 to {_LONGEST_MATURITY} years")
    return years


def read_sales(records: Records) -> dict[int, float]:
    """Read annual sales, in millions."""
    cells = records.numbers("annual_sales_millions")
    values, column = records.values(cells), cells.column
    scale = _SALES_SCALES.get(records.sheet.option("annual_sales_unit", ""), column.phrase.scale)
    bare = {cell: value for cell, value in values.items() if value and cell not in cells.multiples}
    if not scale and bare:
        scale = 1.0 if min(bare.values()) >= _LARGE_SALES else 1e6
        doubtful = (cell for cell, value in bare.items() if scale > 1 and value >= _MANY_MILLIONS)
        cells.refuse(islice(doubtful, 1), ", which may be in units, thousands or millions: send `annual_sales_unit`")
    if {column.phrase.currency, *cells.currencies.values()} - {None, "EUR"}:
        raise unreadable(f"{column} is not in euros, as Basel's threshold of 50 million is: convert it")
    millions = {cell: value * (1 if cell in cells.multiples else scale or 1) / 1e6 for cell, value in values.items()}
    wrong = (cell for cell, value in millions.items() if not 0 <= value <= _MOST_SALES)
    cells.refuse(wrong, f", but sales must be from 0 to {_MOST_SALES:,.0f} millions")
    return cells.spread(millions)


CAPITAL_TERMS: dict[str, Callable[[Records], Mapping[int, Any]]] = {
    "asset_class": lambda records: records.choices("asset_class", ASSET_CLASSES, _CLASS_REMEDY),
    "maturity_years": read_maturities,
    "annual_sales_millions": read_sales,
    "expected_loss_best_estimate": lambda records: records.shares("expected_loss_best_estimate"),
    "collateral": read_collateral,
    "secured_share": lambda records: records.shares("secured_share"),
    "short_term": lambda records: records.choices("short_term", FLAGS, "write yes or no"),
    "transactor": lambda records: records.choices("transactor", FLAGS, "write yes or no"),
}
"""The readers of the fields that only capital uses."""


def read_loadings(records: Records) -> tuple[dict[int, list[float]], list[Column]]:
    """Read a column for each factor, in the file's order, and return those columns too. An empty cell is 0."""
    sheet = records.sheet
    if stated := sheet.option("factor_loading_columns"):
        columns = [named_column(sheet.header.columns, name, "factor_loading_columns") for name in stated.split(",")]
    else:
        columns = [c for c in sheet.unread() if _LOADING.search(key_of(c.header)) or "loading" in c.context.lower()]
    if columns and "correlation" in sheet.chosen and not stated:
        remedy = "send the loadings' letters as `factor_loading_columns`, or in `ignore`"
        raise unreadable(f"{sheet.chosen['correlation']} and {columns[0]} both give the dependence: {remedy}")
    factors = [factor for column in columns for factor in _factors(records, column, limit=10 if stated else 1)]
    return {row: [factor.get(row, 0.0) for factor in factors] for row in set().union(*factors)}, columns


def _factors(records: Records, column: Column, limit: float) -> Iterator[dict[int, float]]:
    """Yield a column's loadings, or those at each place in its lists, such as "[0.3, 0.2]" or "0.3; 0.2"."""
    cells = Cells(column, records.filled(column, is_optional=True))
    lists: dict[Cell, list[Cell]] = {cell: [cell] for cell in cells.distinct}
    if any(isinstance(cell, str) and _LIST.search(cell) for cell in lists):
        lists = {cell: [*_ITEM_GAP.split(text_of(cell).strip("[] "))] for cell in lists}
    size = min(len(next(iter(lists.values()), [""])), _MOST_LOADINGS)
    cause = f": give every loan the same number of loadings, {_MOST_LOADINGS} at most"
    cells.refuse((cell for cell, items in lists.items() if len(items) != size), cause)
    for place in range(size):
        numbers = NumberCells(column, {row: lists[cell][place] for row, cell in cells.by_row.items()}, is_share=True)
        scale = 100 if column.phrase.unit == "percent" else 1
        values = {cell: v if cell in numbers.units else v / scale for cell, v in records.values(numbers).items()}
        wrong = (cell for cell, value in values.items() if abs(value) > limit)
        numbers.refuse(wrong, f", but a loading must be from −{limit} to {limit}")
        yield numbers.spread(values)


def _rounded_id(cells: Cells) -> str | None:
    """Return the fault of the first id that a spreadsheet took for a number, and cut."""
    if cells.lines and "E+" not in cells.lines:
        return None
    long = [cell for cell in cells.distinct if isinstance(cell, Number) and cell.value() >= 10**_KEPT_DIGITS]
    rounded: list[Cell] = [cell for cell in cells.distinct if isinstance(cell, str) and _ROUNDED_ID.fullmatch(cell)]
    rounded += long if all(cell.text.endswith("0") for cell in long) else []
    return next(cells.faults(rounded, _DIGITS_CUT), None)
