"""What a loan may have beyond its exposure and its loss: labels, terms for capital, a default flag, loadings.

A file is not refused for such a column unless an option names it. It is left out whole, with a warning.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from app.problems import Refusal
from app.schemas.portfolio.loan_files import LoanFileOptions
from app.tables.cells import Cell, Uncalculated, label_of, near_twins, quoted, refuse_any, text_of, unreadable
from app.tables.columns import Column
from app.tables.dates import read_dates
from app.tables.loans.layout import ASSET_CLASSES
from app.tables.numbers import NEVER_CALCULATED, NumberColumn, decimal_separator, is_dash, multiple_of, parse_numbers
from app.tables.rows import SheetRows
from app.tables.shares import as_fractions
from app.tables.sheets import Sheet, named_column
from app.tables.words import FLAGS, YEARS, key_of
from pricing.errors import Notice

LONGEST_LABEL = 200
_MOST_LOADINGS = 100

_Value = TypeVar("_Value")

_UNKNOWN = frozenset({"", "na", "nan", "none", "null", "unknown", "various", "other", "tbd", "0"})
_ROUNDED_ID = re.compile(r"\d[.,]\d{1,6}E\+\d\d")  # how a spreadsheet writes a long number to CSV
_LONG_ID = 1e15
_TERM = re.compile(r"([\d.,]+) ?([^\W\d]+)\.?")
_LOADING = re.compile(r"loading|ladung|^(factor|faktor|facteur|beta)\d+$")
_LIST, _ITEM_GAP = re.compile(r"^\[|;|, "), re.compile(r"; *|, +|,(?=-?\d*\.)")
_YEARS_IN = {"years": 1.0, "months": 1 / 12, "days": 1 / 365}
_SALES_SCALES = {"units": 1.0, "thousands": 1e3, "millions": 1e6}
_LONGEST_LOAN, _LONGEST_MATURITY = 50, 100  # years: what a bare number may be, and what a request takes
_MOST_SALES = 1e6  # millions
_LARGE_SALES = 1e5  # a bare figure from here on is in units: hardly any borrower sells 100 billion


class Details:
    """Each method gives its field by row number. The column of a field that is left out leaves `sheet.chosen`."""

    def __init__(self, sheet: Sheet, rows: SheetRows, options: LoanFileOptions, separator: str | None) -> None:
        self._sheet, self._rows, self._options, self._separator = sheet, rows, options, separator
        self.warnings: list[Notice] = []
        self.loading_columns: list[Column] = []

    def labels(self, field: str) -> dict[int, str]:
        """The texts of a column, without the empty ones."""
        if (column := self._sheet.chosen.get(field)) is None:
            return {}
        cells = {row: cell for row, cell in self._rows.cells(column).items() if cell != ""}
        labels = {row: label_of(c) for row, c in cells.items() if not isinstance(c, Uncalculated)}
        if len(labels) < len(cells):
            row = min(cells.keys() - labels.keys())
            self._left_out(f"{column.at(row)}: found {NEVER_CALCULATED}", f"some labels for `{field}` were left out")
        cause = f"a label may have {LONGEST_LABEL} characters at most: shorten it"
        refuse_any(f"{column.at(row)}: {cause}" for row, label in labels.items() if len(label) > LONGEST_LABEL)
        if field == "id" and (rounded := next(_rounded_ids(column, labels), None)):
            self.warnings.append(Notice("ids_rounded", rounded))
        elif field in ("id", "borrower"):
            self.warnings += _zeroed_ids(column, cells)
        return labels

    def borrowers(self, counts: Mapping[int, float]) -> dict[int, str]:
        """A row of several loans has several borrowers. Ids that are all different say nothing of borrowers."""

        def read(column: Column) -> dict[int, str]:
            labels = self.labels("borrower")
            refuse_any(_rounded_ids(column, labels))
            unknown = {label for label in set(labels.values()) if len(label) < 8 and key_of(label) in _UNKNOWN}
            labels = {row: label for row, label in labels.items() if label not in unknown and counts.get(row, 1) == 1}
            if twins := near_twins(labels.values()):
                message = f"{column} has both {quoted(twins[0])} and {quoted(twins[1])}, which count as two borrowers"
                self.warnings.append(Notice("similar_borrowers", f"{message}: if they are one, spell it one way"))
            is_id = column == self._sheet.chosen.get("id") and self._options.borrower_column is None
            return {} if is_id and len(set(labels.values())) == len(labels) else labels

        return self._optional("borrower", read)

    def defaults(self) -> dict[int, bool]:
        """The rows that are flagged as in default."""

        def read(column: Column) -> dict[int, bool]:
            flags = self._looked_up("defaulted", FLAGS | {"default": True, "defaulted": True, "performing": False})
            return {row: True for row, flag in flags.items() if flag}

        return self._optional("defaulted", read)

    def asset_classes(self) -> dict[int, str]:
        """Basel's classes. A name that is none is left out, as "Retail" could be three."""
        labels = self._optional("asset_class", lambda _: self.labels("asset_class"))
        classes = {label: ASSET_CLASSES.get(key_of(label)) for label in set(labels.values())}
        if unknown := sorted(label for label, asset_class in classes.items() if asset_class is None):
            found = f"{self._sheet.chosen['asset_class']} has {', '.join(map(quoted, unknown[:5]))}"
            remedy = f"for capital, write one of {', '.join(dict.fromkeys(ASSET_CLASSES.values()))}"
            self._left_out(f"{found}: {remedy}", "some loans have no asset class")
        return {row: asset_class for row, label in labels.items() if (asset_class := classes[label])}

    def maturities(self) -> dict[int, float]:
        """In years, from numbers, terms such as 18M, or dates."""
        return self._optional("maturity_years", self._maturities)

    def sales(self) -> dict[int, float]:
        """In millions."""
        return self._optional("annual_sales_millions", self._sales)

    def best_estimates(self) -> dict[int, float]:
        """The losses expected on defaulted loans, as decimals."""

        def read(column: Column) -> dict[int, float]:
            numbers = self._numbers(column, self._filled(column), is_fraction=True)
            return as_fractions(numbers, self._values(numbers), None, None, is_small=False).values

        return self._optional("expected_loss_best_estimate", read)

    def loadings(self) -> dict[int, list[float]]:
        """From a column for each factor, in the file's order; an empty cell among them is 0."""
        sheet, stated = self._sheet, self._options.factor_loading_columns
        if stated:
            columns = [named_column(sheet.header.columns, n, "factor_loading_columns") for n in stated.split(",")]
        else:
            columns = [c for c in sheet.unread() if _LOADING.search(key_of(c.header)) or "loading" in c.context.lower()]
        if not columns:
            return {}
        try:
            if "correlation" in sheet.chosen and not stated:
                raise unreadable(f"{sheet.chosen['correlation']} was read: to use these, send `factor_loading_columns`")
            factors = [self._loadings(column, cells) for column in columns for cells in self._listed(column)]
        except Refusal as refusal:
            if stated:
                raise
            self._left_out(refusal.errors[0].message, f"the factor loadings from {columns[0]} on were not used")
            return {}
        self.loading_columns = columns
        return {row: [factor.get(row, 0.0) for factor in factors] for row in set().union(*factors)}

    def _optional(self, field: str, read: Callable[[Column], dict[int, _Value]]) -> dict[int, _Value]:
        if field not in self._sheet.chosen:
            return {}
        try:
            return read(self._sheet.chosen[field])
        except Refusal as refusal:
            if field in self._sheet.reading.columns:
                raise
            self._left_out(refusal.errors[0].message, f"no loan has `{field}`")
            del self._sheet.chosen[field]
            return {}

    def _left_out(self, cause: str, effect: str) -> None:
        self.warnings.append(Notice("column_not_used", f"{effect}: {cause}"))

    def _filled(self, column: Column) -> dict[int, Cell]:
        cells = self._rows.cells(column)
        blanks = {c for c in set(cells.values()) if is_dash(c) or text_of(c).lower() in ("", "n/a", "na", "n.a.")}
        return {row: cell for row, cell in cells.items() if cell not in blanks}

    def _looked_up(self, field: str, meanings: Mapping[str, _Value]) -> dict[int, _Value]:
        column = self._sheet.chosen[field]
        cells = self._filled(column)
        keys = {cell: key_of(text_of(cell)) for cell in set(cells.values())}
        refuse_any(
            f"{column.at(row)}: found {quoted(cell)}: write yes or no"
            for row, cell in cells.items()
            if keys[cell] not in meanings
        )
        return {row: meanings[keys[cell]] for row, cell in cells.items()}

    def _numbers(self, column: Column, cells: dict[int, Cell], is_fraction: bool = False) -> NumberColumn:
        numbers = NumberColumn(column, cells, parse_numbers(cells), is_fraction)
        refuse_any(numbers.not_a_number(row) for row in cells if row not in numbers.numbers)
        return numbers

    def _values(self, numbers: NumberColumn) -> dict[int, float]:
        return numbers.values(self._separator or decimal_separator([numbers]))

    def _maturities(self, column: Column) -> dict[int, float]:
        cells, today, stated = self._filled(column), self._options.valuation_date, self._options.maturity_unit
        if dates := read_dates(column, cells, self._options.date_order):
            if today is None:
                raise unreadable(f"{column} has dates: send the `valuation_date` that they count from")
            # A loan that is due, or overdue, has the shortest maturity that there is.
            years = {row: max((day - today).days, 1) / 365 for row, day in dates.items()}
        else:
            years = {}
        cells, units = {row: cell for row, cell in cells.items() if row not in years}, dict[int, float]()
        for row, cell in cells.items():
            if (term := _TERM.fullmatch(text_of(cell))) and (unit := (YEARS | {"m": 1 / 12}).get(key_of(term[2]))):
                cells[row], units[row] = term[1], unit
        numbers = self._numbers(column, cells)
        values, usual = self._values(numbers), _YEARS_IN[stated] if stated else column.phrase.years
        bare = [row for row in values if row not in units]
        if bare and not usual:
            longest = max(bare, key=values.__getitem__)
            if values[longest] > _LONGEST_LOAN or all(values[row] in (12, 18, 24, 36, 48) for row in bare):
                raise unreadable(numbers.fault(longest, "which may not be in years: send `maturity_unit`"))
        years |= {row: round(value * units.get(row, usual or 1), 12) or 1 / 365 for row, value in values.items()}
        cause = f"a maturity must be from 0 to {_LONGEST_MATURITY} years"
        refuse_any(f"{column.at(row)}: {cause}" for row, value in years.items() if not 0 < value <= _LONGEST_MATURITY)
        return years

    def _sales(self, column: Column) -> dict[int, float]:
        cells, stated = self._filled(column), self._options.annual_sales_unit
        multiples = {row: text for row, cell in cells.items() if (text := multiple_of(cell))}
        numbers = self._numbers(column, cells | multiples)
        values, phrase = self._values(numbers), column.phrase
        scale = _SALES_SCALES[stated] if stated else phrase.scale
        if not scale and (bare := [value for row, value in values.items() if row not in multiples]):
            name = "units" if max(bare) >= _LARGE_SALES else "millions"
            scale, remedy = _SALES_SCALES[name], "if that is wrong, send `annual_sales_unit`"
            self.warnings.append(Notice("unit_assumed", f"{column} was read in {name} of euros: {remedy}"))
        currencies = {phrase.currency, *(number.currency for number in numbers.numbers.values())} - {None, "EUR"}
        if currencies:
            message = f"{column} is not in euros, as Basel's threshold of 50 million is, and was not converted"
            self.warnings.append(Notice("unit_assumed", message))
        millions = {row: value * (1 if row in multiples else scale or 1) / 1e6 for row, value in values.items()}
        cause = f"but sales must be from 0 to {_MOST_SALES:,.0f} millions"
        refuse_any(numbers.fault(row, cause) for row, value in millions.items() if not 0 <= value <= _MOST_SALES)
        return millions

    def _listed(self, column: Column) -> list[dict[int, Cell]]:
        """A column's cells, or as many columns as its lists, such as "[0.3, 0.2]" or "0.3; 0.2", have items."""
        cells = self._filled(column)
        if not any(isinstance(cell, str) and _LIST.search(cell) for cell in cells.values()):
            return [cells]
        lists = {row: _ITEM_GAP.split(text_of(cell).strip("[] ")) for row, cell in cells.items()}
        size, cause = (
            min(len(next(iter(lists.values()))), _MOST_LOADINGS),
            "give every loan the same number of loadings",
        )
        refuse_any(f"{column.at(row)}: {cause}, {_MOST_LOADINGS} at most" for row in lists if len(lists[row]) != size)
        return [{row: items[place] for row, items in lists.items()} for place in range(size)]

    def _loadings(self, column: Column, cells: dict[int, Cell]) -> dict[int, float]:
        numbers = self._numbers(column, cells, is_fraction=True)
        scale = 100 if column.unit == "percent" else 1
        values = {row: v if numbers.numbers[row].unit else v / scale for row, v in self._values(numbers).items()}
        limit = 10 if self._options.factor_loading_columns else 1
        cause = f"but a loading must be from −{limit} to {limit}"
        refuse_any(numbers.fault(row, cause) for row, value in values.items() if abs(value) > limit)
        return values


def _zeroed_ids(column: Column, cells: Mapping[int, Cell]) -> list[Notice]:
    """A spreadsheet keeps 15 digits of a number, and makes the others 0."""
    long = [cell for cell in cells.values() if isinstance(cell, float) and cell >= _LONG_ID]
    if not long or not all(text_of(cell).endswith("0") for cell in long):
        return []
    message = f"{column} has numbers such as {quoted(long[0])}, of which a spreadsheet keeps only 15 digits"
    return [Notice("ids_rounded", f"{message}: format the column as text, and enter them again")]


def _rounded_ids(column: Column, labels: Mapping[int, str]) -> Iterator[str]:
    remedy = "whose digits a spreadsheet has cut off: format the column as text, or send the xlsx file"
    for row, label in labels.items():
        if "E+" in label and _ROUNDED_ID.fullmatch(label):
            yield f"{column.at(row)}: found {quoted(label)}, {remedy}"
