"""Reads each row of a sheet into the JSON object that a request has for it: a trade, a quote, a point of a curve."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any

from app.tables.cells import Cell, Unit, currency_of, refuse_any, text_of, unreadable
from app.tables.columns import Cells, Column
from app.tables.fields import FieldKind
from app.tables.numbers import EXPONENTS, NumberCells, parse_number, rescaled
from app.tables.records import Records
from app.tables.shares import require_units_alike
from app.tables.words import FLAGS, by_word, key_of

# "Long" and "short" are left out: desks mean either protection or risk by them.
_OTHER_CHOICES = by_word(
    {
        "buy": "b buyer bought buyprotection protectionbuyer",
        "sell": "s seller sold sellprotection protectionseller",
        "pay_fixed": "p pay payer payfix",
        "receive_fixed": "r rec receive receiver recfixed receivefix",
        "annual": "a 1y 12m annually yearly",
        "semiannual": "sa 6m semi semiannually",
        "quarterly": "q 3m",
        "monthly": "1m",
        "ACT/360": "a360 actual360",
        "ACT/365F": "act365 a365 a365f actual365 act365fixed actual365fixed",
        "overnight": "ois",
        "both": "bilateral twoway",
        "investment_grade": "ig",
        "high_yield": "hy",
        "not_rated": "nr unrated",
    }
)
_GAP = re.compile(r"[;|\n]")
_LEAST_BARE_SPREAD = 10  # bp: a column with no unit and nothing larger is more likely in per cent, or decimals
_LEAST_PERCENT = 0.1  # and one headed % with nothing larger is more likely in decimals
_LARGE_SHARES = ("recovery", "attachment", "detachment", "correlation", "black_volatility", "fx_volatility")
_RATES, _HIGHEST_BARE_RATE = ("rate", "fixed_rate", "coupon_rate", "strike", "float_floor", "float_cap", "fixing"), 0.3


class Documents:
    """Holds the records as JSON objects, `by_row`, with the fields in `kinds`. An empty cell leaves its field out."""

    def __init__(self, records: Records, kinds: Mapping[str, FieldKind], required: Iterable[str] = ()) -> None:
        self.sheet, self.records = records.sheet, records
        self._kinds = {name: kinds[name] for name in self.sheet.chosen if name in kinds}
        self.by_row: dict[int, dict[str, Any]] = {row: {} for row in records.by_row}
        self.sheet.require(required)
        for name, field in self._kinds.items():
            values = self._values(name, field)
            refuse_any(records.empty_cells(name, values) if name in required else ())
            for row, value in values.items():
                if (other := object_at(self.by_row[row], field.path[:-1]).setdefault(field.path[-1], value)) != value:
                    cause = f"but another column gives the {field.path[-1]} as {other}: keep one"
                    raise unreadable(f"{self.sheet.chosen[name].at(row)}: found {value}, {cause}")

    def currencies(self) -> dict[int, set[str]]:
        """Return the currencies that each row's amounts state, by their signs or by their headers."""
        found: dict[int, set[str]] = {}
        for cells in (self.records.numbers(name) for name, field in self._kinds.items() if field.kind == "money"):
            by_header = dict.fromkeys(cells.distinct, code) if (code := cells.column.phrase.currency) else {}
            for row, currency in cells.spread(by_header | cells.currencies).items():
                found.setdefault(row, set()).add(currency)
        return found

    def place(self, row: int, path: Sequence[str]) -> str:
        """Say where a field of a row's document came from."""
        for name, field in self._kinds.items():
            if tuple(path[: len(field.path)]) == field.path:
                return self.sheet.chosen[name].at(row)
        return f"row {row}, {'.'.join(path)}" if path else f"row {row}"

    def _values(self, name: str, field: FieldKind) -> Mapping[int, object]:
        records = self.records
        match field.kind:
            case "text" if field.path[-1] == "currency":
                return records.cells(name).converted(_currency, "write a currency's three letters, such as EUR")
            case "text":
                return records.labels(name)
            case "flag":
                return records.choices(name, FLAGS, "write yes or no")
            case "integer":
                return {row: int(n) if n.is_integer() else n for row, n in records.amounts(name).items()}
            case "money":
                return self._amounts(records.numbers(name))
            case "number":
                return self._numbers(records.numbers(name), field.path[-1])
            case "date" | "term":
                return self._terms(records.cells(name), dates_only=field.kind == "date")
            case "terms":
                return self._term_lists(records.cells(name))
            case "pairs":
                return self._pairs(name, field)
        return records.cells(name).converted(partial(choice_of, field), f"write one of {', '.join(field.options)}")

    def _amounts(self, cells: NumberCells) -> dict[int, float]:
        cells.refuse(cells.units, ", whose unit does not suit the column: remove it")
        values, scale = self.records.values(cells), cells.column.phrase.scale or 1
        return cells.spread({cell: v if cell in cells.multiples else v * scale for cell, v in values.items()})

    def _numbers(self, cells: NumberCells, name: str) -> dict[int, float]:
        """Return numbers in the field's unit. A cell's own unit comes first, then an option's, then the header's."""
        values, column = self.records.values(cells), cells.column
        option = "spread_unit" if name.endswith("spread_bp") else f"{name.removesuffix('_bp')}_unit"
        own: Unit = "basis_points" if name.endswith("_bp") else "percent" if name.endswith("price") else "decimal"
        bare = {cell: abs(value) for cell, value in values.items() if value and cell not in cells.units}
        stated = self.sheet.option(option)
        if bare and not stated:
            self._refuse_doubtful_unit(cells, bare, name, own, f"send `{option}` (decimal, percent or basis_points)")
        shifts = dict.fromkeys(bare, EXPONENTS[stated or column.phrase.unit or own])
        return cells.spread({cell: rescaled(v, shifts.get(cell, 0) - EXPONENTS[own]) for cell, v in values.items()})

    def _refuse_doubtful_unit(
        self, cells: NumberCells, bare: Mapping[Cell, float], name: str, own: Unit, remedy: str
    ) -> None:
        column, largest = cells.column, max(bare, key=bare.__getitem__)
        if unit := column.phrase.unit:
            if unit == "percent" and bare[largest] <= (1 if name in _LARGE_SHARES else _LEAST_PERCENT):
                cells.refuse([largest], f", which looks like a decimal although the header says not: {remedy}")
            return
        remedy = f"state the unit in the header or in every cell, or {remedy}"
        if own == "decimal":
            require_units_alike(cells, bare, remedy)
            if (name in _RATES and bare[largest] > _HIGHEST_BARE_RATE) or "points" in column.phrase.words:
                cells.refuse([largest], f", which may be a decimal or in per cent: {remedy}")
            return
        others = (abs(number.value()) for number in map(parse_number, self.sheet.sample(column)) if number)
        if max((bare[largest], *(others if own == "basis_points" else ()))) < _LEAST_BARE_SPREAD:
            cells.refuse([largest], f", which may be in {own.replace('_', ' ')} or not: {remedy}")

    def _term_lists(self, cells: Cells) -> dict[int, list[object]]:
        """Read lists such as "2028-06-20; 2029-06-20", each place in them as a column of its own."""
        terms: dict[int, list[object]] = {row: [] for row in cells.by_row}
        for items in cells.by_place(_items):
            for row, term in self._terms(Cells(cells.column, items)).items():
                terms[row].append(term)
        return terms

    def _terms(self, cells: Cells, dates_only: bool = False) -> dict[int, object]:
        """A bare number is years only if the header says so: it gives an idealised schedule, where 5Y gives dates."""
        terms: dict[Cell, object] = {
            cell: term.isoformat() if isinstance(term, date) else "".join(term)
            for cell, term in self.records.terms(cells).items()
            if isinstance(term, date) or (not dates_only and term[0].isdecimal())
        }
        for cell in cells.distinct if cells.column.phrase.years == 1 and not dates_only else ():
            if cell not in terms and (number := parse_number(cell)):
                terms[cell] = number.value(self.records.separator)
        remedy = "write a date, such as 2031-06-20" + ("" if dates_only else ", or a tenor, such as 5Y")
        cells.refuse(cells.distinct - terms.keys(), f": {remedy}")
        return cells.spread(terms)

    def _pairs(self, name: str, field: FieldKind) -> dict[int, object]:
        """Read lists such as "2028-06-20: 5000000; 2029-06-20: 2MM", each place in them as a column of its own."""
        cells, (when, what) = self.records.cells(name), field.options
        wrong = (cell for cell in cells.distinct if not all(term for term, _ in _steps(cell)))
        cells.refuse(wrong, ": write 2028-06-20: 5000000; 2029-06-20: 0")
        lists: dict[int, Any] = {row: [] for row in cells.by_row}
        exponent, stepped = _header_exponent(cells.column), self.sheet.chosen.get(name.removesuffix("_steps"))
        for steps in cells.by_place(_steps):
            terms = self._terms(Cells(cells.column, {row: term for row, (term, _) in steps.items()}))
            numbers = NumberCells(cells.column, {row: number for row, (_, number) in steps.items()}, has_multiples=True)
            values, marked = self.records.values(numbers), {*numbers.units, *numbers.multiples}
            bare = {cell: rescaled(value, exponent) for cell, value in values.items() if value and cell not in marked}
            if not exponent and stepped and _header_exponent(stepped):
                numbers.refuse([*bare][:1], f", which may be in the unit of {stepped} or not: state its unit")
            for row, value in numbers.spread(values | bare).items():
                lists[row].append({when: terms[row], what: value})
        return lists


def object_at(document: dict[str, Any], path: Iterable[str]) -> dict[str, Any]:
    """Return an object within a document, which is added if need be."""
    for key in path:
        document = document.setdefault(key, {})
    return document


def choice_of(field: FieldKind, text: str) -> object:
    """Return the choice that a text stands for, or the list of them in "US+UK"; None if there is none."""
    choices = {word: choice for word, choice in _OTHER_CHOICES.items() if choice in field.options}
    choices |= {key_of(option): option for option in field.options}
    parts = [choices.get(key_of(part)) for part in re.split("[+,;]", text)]
    return parts[0] if len(parts) == 1 else parts if field.kind == "choices" and all(parts) else None


def _currency(text: str) -> str | None:
    return code if re.fullmatch("[A-Z]{3}", code := currency_of(text)) else None


def _items(cell: Cell) -> list[str]:
    return [part.strip() for part in _GAP.split(text_of(cell)) if part.strip()]


def _steps(cell: Cell) -> list[tuple[str, str]]:
    parts = (item.replace("=", ":").rpartition(":") for item in _items(cell))
    return [(when.strip(), what.strip()) for when, _, what in parts]


def _header_exponent(column: Column) -> int:
    """Return the power of ten that a header's unit stands for."""
    return round(math.log10(column.phrase.scale or 1)) + EXPONENTS[column.phrase.unit or "decimal"]
