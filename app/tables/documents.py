"""Reads each row of a sheet into the JSON object that a request has for it: a trade, a quote, a point of a curve."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from app.tables.cells import Cell, listed, refuse_any
from app.tables.columns import Cells, Column
from app.tables.fields import FieldKind
from app.tables.numbers import EXPONENTS, NumberCells, parse_number, rescaled
from app.tables.records import Records
from app.tables.shares import require_units_alike
from app.tables.sheets import Sheet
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
    }
)
_LEAST_BARE_SPREAD = 10  # bp: a column with no unit and nothing larger is more likely in per cent, or decimals
_LEAST_PERCENT = 0.1  # and one headed % with nothing larger is more likely in decimals


class Documents:
    """Holds a sheet's rows as JSON objects, `by_row`. An empty cell leaves its field out."""

    def __init__(self, sheet: Sheet, kinds: Mapping[str, FieldKind]) -> None:
        self.sheet, self._kinds, required = sheet, kinds, sheet.layout.required
        refuse_any(sheet.missing(name, name.replace("_", " ").title()) for name in required if name not in sheet.chosen)
        self.records = Records(sheet)
        self.by_row: dict[int, dict[str, Any]] = {row: {} for row in self.records.by_row}
        for name in sheet.chosen:
            values = self._values(name, kinds[name])
            refuse_any(self.records.empty_cells(name, values) if name in required else ())
            *parents, key = kinds[name].path
            for row, value in values.items():
                document = self.by_row[row]
                for parent in parents:
                    document = document.setdefault(parent, {})
                document[key] = value
        if unread := [column.header or column.letter for column in sheet.unread() if sheet.sample(column)]:
            sheet.warn("column_not_used", f"these columns were not read: {listed(unread)}")

    def place(self, row: int, path: Sequence[str]) -> str:
        """Say where a field of a row's document came from."""
        for name, column in self.sheet.chosen.items():
            if tuple(path[: len(self._kinds[name].path)]) == self._kinds[name].path:
                return column.at(row)
        return f"row {row}, {'.'.join(path)}" if path else f"row {row}"

    def _values(self, name: str, field: FieldKind) -> Mapping[int, object]:
        records = self.records
        match field.kind:
            case "text":
                return records.labels(name)
            case "flag":
                return records.choices(name, FLAGS, "write yes or no")
            case "integer":
                return {
                    row: int(value) if value.is_integer() else value for row, value in records.amounts(name).items()
                }
            case "number":
                return self._numbers(records.numbers(name), name)
            case "date" | "term":
                return self._terms(records.cells(name), dates_only=field.kind == "date")
            case "pairs":
                return self._pairs(name, field)
        choices = {word: choice for word, choice in _OTHER_CHOICES.items() if choice in field.options}
        choices |= {key_of(option): option for option in field.options}

        def choose(text: str) -> object:
            parts = [choices.get(key_of(part)) for part in re.split("[+,;]", text)]
            return parts[0] if len(parts) == 1 else parts if field.kind == "choices" and all(parts) else None

        return records.cells(name).converted(choose, f"write one of {', '.join(field.options)}")

    def _numbers(self, cells: NumberCells, name: str) -> dict[int, float]:
        """Return numbers in the field's unit. A cell's own unit comes first, then the header's."""
        values, column = self.records.values(cells), cells.column
        if name in self.sheet.layout.multiples:
            cells.refuse(cells.units, ", whose unit does not suit the column: remove it")
            cells.require_one_currency()
            scale = column.phrase.scale or 1
            return cells.spread({cell: v if cell in cells.multiples else v * scale for cell, v in values.items()})
        bare = {cell: abs(value) for cell, value in values.items() if value and cell not in cells.units}
        own, remedy = EXPONENTS["basis_points" if name.endswith("_bp") else "decimal"], "state the unit in the header"
        if largest := max(bare, key=bare.__getitem__, default=None):
            if not column.unit and not own:
                require_units_alike(cells, bare, remedy)
            if not column.unit and own and bare[largest] < _LEAST_BARE_SPREAD:
                cells.refuse([largest], f", which may be in basis points or not: {remedy} or in every cell, as bp or %")
            if column.unit == "percent" and name == "recovery" and bare[largest] <= 1:
                cells.refuse([largest], ", which looks like a decimal although the header says not")
            if column.unit == "percent" and bare[largest] <= _LEAST_PERCENT:
                cause = ", which was read in per cent, as the header says, but may be a decimal"
                self.sheet.warn("unit_assumed", cells.fault(largest, cause))
        stated = EXPONENTS[column.unit] if column.unit else own
        return cells.spread({cell: rescaled(v, (cell not in cells.units) * stated - own) for cell, v in values.items()})

    def _terms(self, cells: Cells, dates_only: bool) -> dict[int, object]:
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
        steps = cells.converted(_steps, "write 2028-06-20: 5000000; 2029-06-20: 0")
        lists: dict[int, Any] = {row: [] for row in steps}
        for place in range(max(map(len, steps.values()), default=0)):
            steps = {row: pairs for row, pairs in steps.items() if place < len(pairs)}
            terms = self._terms(Cells(cells.column, {row: pairs[place][0] for row, pairs in steps.items()}), False)
            numbers = NumberCells(cells.column, {row: pairs[place][1] for row, pairs in steps.items()}, False, True)
            values, exponent = self.records.values(numbers), _header_exponent(cells.column)
            bare = [
                cell for cell, value in values.items() if value and cell not in (*numbers.units, *numbers.multiples)
            ]
            stepped = self.sheet.chosen.get(name.removesuffix("_steps"), cells.column)
            if bare and not exponent and _header_exponent(stepped):
                cause = f", which was read as written, not in the unit of {stepped}: state its unit"
                self.sheet.warn("unit_assumed", numbers.fault(bare[0], cause))
            for row, value in numbers.spread(
                values | {cell: rescaled(values[cell], exponent) for cell in bare}
            ).items():
                lists[row].append({when: terms[row], what: value})
        return lists


def _steps(text: str) -> list[tuple[str, str]] | None:
    parts = [part.replace("=", ":").rpartition(":") for part in re.split(r"[;|\n]", text) if part.strip()]
    return [(when.strip(), what.strip()) for when, _, what in parts] if all(part[0] for part in parts) else None


def _header_exponent(column: Column) -> int:
    """Return the power of ten that a header's unit stands for."""
    return round(math.log10(column.phrase.scale or 1)) + EXPONENTS[column.unit or "decimal"]
