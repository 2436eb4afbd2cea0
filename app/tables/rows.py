"""Tells records from titles, headings, notes and totals, and accounts for every row."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Annotated, Literal

from app.tables.appearance import TOTAL_WORD, appearances_of, shapes_of, usual_shape
from app.tables.cells import Cell, Uncalculated, quoted, refuse_any, text_of, unreadable
from app.tables.columns import Column
from app.tables.headers import is_units_row
from app.tables.numbers import NumberCells, is_dash, parse_number
from app.tables.sheets import Sheet
from app.tables.totals import RowFigures, find_totals
from pricing.numerics import Checkpoint, never_stop
from pricing.results import Result

SkipReason = Literal["empty", "title", "units", "repeated_header", "total", "note"]

_NO_DIGITS = str.maketrans("", "", "0123456789")
_NOT_APPLICABLE = ("n/a", "N/A", "na", "NA", "n.a.", "N.A.")
_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NV", "#WERT!")


@dataclass(frozen=True, slots=True, kw_only=True)
class SkippedRows(Result):
    """These consecutive rows are no records."""

    first_row: Annotated[int, "Number of the first row, from 1."]
    last_row: Annotated[int, "Number of the last row."]
    reason: Annotated[SkipReason, "What they were taken for."]
    text: Annotated[str | None, "The start of the first row."]


class SheetRows:
    """Holds the rows of a sheet: the records `by_row` number, and the others with the reason why they are none.

    `amounts_pooled` is what a total row says of a table with counts: True if each amount is already that of its whole
    row, False if it is that of each one counted.
    """

    def __init__(self, sheet: Sheet, checkpoint: Checkpoint = never_stop) -> None:
        self.sheet, self._table, self._layout, self._columns = sheet, sheet.table, sheet.layout, sheet.chosen
        self._numeric = [column for field, column in sheet.chosen.items() if field not in sheet.layout.labels]
        self._skipped: dict[int, SkipReason] = {}
        self._numbers: dict[str, NumberCells] = {}
        self.by_row = dict(enumerate(self._table.rows, 1))
        self.amounts_pooled: bool | None = None
        self.possible_totals: list[int] = []
        self._sort(checkpoint)
        self._skip_footnotes()
        self._skip_headings()
        self._fill_merged()
        if self._table.delimiter and sheet.header.row:
            refuse_any(self._misaligned(self._table.rows[sheet.header.row - 1], self._table.delimiter))
        if self.by_row and self._layout.amount in self._columns:
            self._skip_totals(self._layout.amount or "", checkpoint)
        if not self.by_row:
            noun, row = self._layout.noun, sheet.header.row
            raise unreadable(f"there are no {noun}s below the header in row {row}: add at least one")
        refuse_any(self._stale_formulas())
        self._warn()

    def filled(self, column: Column, is_optional: bool = False) -> dict[int, Cell]:
        """Return the records' cells by row number, but not those that are empty, a dash or, if optional, n/a."""
        cells = column.of(self.by_row.values())
        wordy = {cell for cell in cells if isinstance(cell, str) and not cell[-1:].isdigit()}
        blanks = wordy & {"", *filter(is_dash, wordy), *_NOT_APPLICABLE * is_optional}
        by_row = dict(zip(self.by_row, cells, strict=True))
        return {row: cell for row, cell in by_row.items() if cell not in blanks} if blanks else by_row

    def numbers(self, field: str) -> NumberCells:
        """Return the filled cells of a field. A dash is 0 in a row whose amount is a dash, as accountants write it."""
        if field not in self._numbers:
            layout, column = self._layout, self._columns[field]
            is_summed = field in (layout.amount, "count", *layout.shares) and field not in layout.extras
            cells = self.filled(column, is_optional=not is_summed)
            has_gaps = is_summed and field != "count" and len(cells) < len(self.by_row)
            for row in self.by_row.keys() - cells.keys() if has_gaps else ():
                if all(is_dash(self._cell(self.by_row[row], each)) for each in (field, layout.amount or "")):
                    cells[row] = 0.0
            has_multiples = field in layout.multiples
            self._numbers[field] = NumberCells(column, cells, field in layout.shares, has_multiples)
        return self._numbers[field]

    def skipped(self) -> list[SkippedRows]:
        """Return the rows that are no records, in runs with the same reason."""
        runs = []
        in_order = enumerate(sorted(self._skipped))
        for (_, reason), run in groupby(in_order, lambda pair: (pair[1] - pair[0], self._skipped[pair[1]])):
            numbers = [number for _, number in run]
            text = " | ".join(text_of(cell) for cell in self._table.rows[numbers[0] - 1] if cell != "")
            runs.append(SkippedRows(first_row=numbers[0], last_row=numbers[-1], reason=reason, text=text[:100] or None))
        return runs

    def _warn(self) -> None:
        """Point out rows that may have been wrongly skipped, wrongly kept, or wrongly split."""
        warn, noun, below = self.sheet.warn, self._layout.noun, max(self.sheet.header.rows, default=0)
        usual = max(map(len, self.by_row.values())) if self._table.delimiter else 0
        if short := [number for number, row in self.by_row.items() if len(row) < usual]:
            message = f"{len(short):,} rows have fewer cells than others, row {short[0]} first"
            lasts = [row[-1] for row in self.by_row.values() if len(row) == usual]
            if len(lasts) > len(short) and "" not in lasts and usual - 1 in map(len, self.by_row.values()):
                raise unreadable(f"{message}, so a cell may have slipped: fill it in, or add a delimiter for a blank")
            warn("short_rows", f"{message}: their last cells were taken as empty, so check that none has slipped")
        notable = [
            f"{run.first_row} ({run.reason})"
            for run in self.skipped()
            if run.reason in ("total", "note") or (run.reason == "title" and run.first_row > below)
        ]
        if notable:
            places = ", ".join(notable[:10]) + ("; `report.skipped` has the rest" if notable[10:] else "")
            warn("rows_skipped", f"not read as {noun}s, from these rows: {places}")
        if places := ", ".join(map(str, self.possible_totals[:10])):
            message = f"row {places} was read as a {noun}, although it may be a total or an average"
            warn("possible_total", f"{message}: remove it if it is one")

    def _stale_formulas(self) -> Iterator[str]:
        for column in self._numeric:
            if column.index in self._table.zero_formulas and not any(column.of(self.by_row.values())):
                message = f"every formula on the sheet is saved as 0, as in {column}, so they may be stale"
                yield f"{message}: recalculate the workbook and save it, or paste the values"

    def _sort(self, checkpoint: Checkpoint) -> None:
        header = self.sheet.header
        header_rows = [self._table.rows[number - 1] for number in header.rows]
        self.by_row.pop(header.row, None)
        for number, row in self._unusual_rows():
            if number % 1000 == 0:
                checkpoint()
            if number == header.row:
                continue
            if row.count("") == len(row):
                self._skip(number, "empty")
            elif number in header.rows:
                self._skip(number, "units" if is_units_row(row) else "title")
            elif number < header.row:
                self._skip(number, "note" if self._has_numbers(row) else "title")
            elif row in header_rows:
                self._skip(number, "repeated_header")
            elif self._is_filler(row):
                self._skip(number, "empty")
            elif text_of(row[0]).startswith(("#", "```")) and not self._has_numbers(row):
                self._skip(number, "note")

    def _unusual_rows(self) -> Iterator[tuple[int, list[Cell]]]:
        """Leave out the rows that are plainly records, as their amount is above 0 and no header's."""
        column, rows = self._columns.get(self._layout.amount or ""), self._table.rows
        amounts, below = column.of(rows) if column else [""] * len(rows), max(self.sheet.header.rows, default=0)
        heads = set(amounts[:below])
        for number, amount in enumerate(amounts, 1):
            is_amount = "1" <= amount[:1] <= "9" if type(amount) is str else type(amount) is float and amount
            if not is_amount or amount in heads:
                yield number, rows[number - 1]

    def _cell(self, row: Sequence[Cell], field: str) -> Cell:
        column = self._columns.get(field)
        return row[column.index] if column and column.index < len(row) else ""

    def _has_numbers(self, row: Sequence[Cell]) -> bool:
        return any(parse_number(row[column.index]) for column in self._numeric if column.index < len(row))

    def _skip(self, number: int, reason: SkipReason) -> None:
        del self.by_row[number]
        self._skipped[number] = reason
        self._numbers.clear()

    def _is_filler(self, row: Sequence[Cell]) -> bool:
        """Tell whether a row is a ruled line, or holds only what formulas make of nothing when filled down too far."""
        if not _is_nil(self._cell(row, "id")) or not _is_nil(self._cell(row, self._layout.required[0])):
            return False
        required = [self._cell(row, field) for field in self._layout.required]
        if all(map(parse_number, required)) or all(isinstance(cell, Uncalculated) for cell in required):
            return False
        return all(map(_is_nil, required)) and all(_is_nil(cell) or parse_number(cell) for cell in row)

    def _is_text_only(self, row: Sequence[Cell]) -> bool:
        """Tell whether a row has at most two texts, which do not amount to a record."""
        filled = len(row) - row.count("")
        if filled > 2 or self._has_numbers(row) or any("\n" in text_of(cell) for cell in row):
            return False
        required = self._columns.keys() & self._layout.required
        return filled == 1 or any(self._cell(row, field) == "" for field in required)

    def _skip_footnotes(self) -> None:
        """Skip prose below the last record. A lone word may be a record that lacks its numbers, so it stays."""
        for number in reversed(list(self.by_row)):
            row = self.by_row[number]
            text = next(text_of(cell) for cell in row if cell != "")
            if not self._is_text_only(row) or not (" " in text or text.endswith(":") or TOTAL_WORD.search(text)):
                return
            self._skip(number, "note")

    def _skip_headings(self) -> None:
        """Skip a lone text above records, unless it is a code like the records' ids."""
        lone = [n for n, row in self.by_row.items() if len(row) - row.count("") == 1 and self._is_text_only(row)]
        if not lone:
            return
        others = self.by_row.keys() - set(lone)
        ids = [text_of(self._cell(self.by_row[number], "id")) for number in others]
        stems, last = {label.translate(_NO_DIGITS) for label in ids}, max(others, default=0)
        shape = usual_shape(shapes_of(ids))
        for number in lone:
            label = text_of(self._cell(self.by_row[number], "id"))
            has_other_stem = 2 * len(stems) <= len(ids) and label.translate(_NO_DIGITS) not in stems
            is_code = shapes_of([label]) == [shape] and not has_other_stem
            is_formula = any(isinstance(cell, Uncalculated) for cell in self.by_row[number])
            if not is_code and not is_formula and (number < last or not label or shape):
                self._skip(number, "title" if number < last else "note")

    def _fill_merged(self) -> None:
        """A cell merged over several rows holds for each; but an amount cannot, as it would be counted again."""
        once = {self._columns[field].index for field in (self._layout.amount, "count") if field in self._columns}
        filled_to: dict[int, int] = {}
        for area in sorted(self._table.merged, key=lambda area: area.rows.start):
            top, index = area.rows.start, area.columns.start
            if top not in self.by_row or index >= len(self.by_row[top]) or top < filled_to.get(index, 0):
                continue
            filled_to[index], value = area.rows.stop, self.by_row[top][index]
            for number in range(top + 1, min(area.rows.stop, len(self._table.rows) + 1)):
                if row := self.by_row.get(number):
                    if index in once:
                        cause = f"the cell is merged with row {top}: give each {self._layout.noun} its own part"
                        raise unreadable(f"{self.sheet.header.columns[index].at(number)}: {cause}")
                    row.extend([""] * (index + 1 - len(row)))
                    row[index] = value

    def _misaligned(self, header: Sequence[Cell], delimiter: str) -> Iterator[str]:
        """Yield the faults of rows whose cells may not stand under their headers."""
        named = [column for column in self.sheet.header.columns if column.header]
        width = max((column.index + 1 for column in (*named, *self._columns.values())), default=1)
        width = max(width, *(index + 1 for index, cell in enumerate(header) if cell != ""), 1)
        lengths = Counter(map(len, self.by_row.values()))
        usual = max(len(header), width, max(lengths, key=lengths.__getitem__, default=0))
        # A shift pushes a required number out of the last column, but may push out only an empty cell otherwise.
        needed = (*self._layout.required, *self._layout.alternatives, "count")
        shift_shows = width - 1 in (column.index for field, column in self._columns.items() if field in needed)
        if lengths.keys() <= {width} and not self._table.has_quotes:
            return
        for number, row in self.by_row.items():
            extra = next((i for i in range(width, len(row)) if row[i] != ""), None) if len(row) > width else None
            if extra is not None or (len(row) > usual and not shift_shows and row[width - 1] != ""):
                yield (
                    f"{Column(extra or len(row) - 1, '').at(number)}: found {len(row)} cells under {width} headers: "
                    f"put values that contain {quoted(delimiter)} in quotation marks, or name every column"
                )
            for index, cell in enumerate(map(str, row)):
                if ("\n" in cell or "\r" in cell) and cell.count(delimiter) >= width - 1:
                    yield f"{Column(index, '').at(number)}: a quotation mark is not closed and swallows the next rows"

    def _skip_totals(self, amount: str, checkpoint: Checkpoint) -> None:
        layout, numbers, rows = self._layout, list(self.by_row), list(self.by_row.values())
        fields = [field for field in (amount, "count", *layout.shares) if field in self._columns]
        columns = {field: self.numbers(field) for field in fields if field not in layout.extras}
        likely = next((separator for cells in columns.values() for separator in cells.separators), None)
        separator = self.sheet.option("decimal_separator") or likely
        values = {field: cells.rough_values(numbers, separator) for field, cells in columns.items()}
        checkpoint()
        group = self._columns.get("segment") or self._columns.get("borrower")
        figures = RowFigures(
            amounts=values.pop(amount),
            counts=values.pop("count", None),
            shares=list(values.values()),
            appearances=appearances_of(self.sheet, rows),
            groups=group.of(rows) if group else [""] * len(rows),
            gaps=[later - earlier > 1 for earlier, later in pairwise(numbers)],
            may_be_whole=bool(layout.shares),
        )
        totals = find_totals(figures, checkpoint)
        for place in sorted(totals.false)[:1]:
            raise unreadable(
                f"{self._columns[amount].at(numbers[place])}: the row is called "
                f"{quoted(figures.appearances[place].word)}, but this is not the sum of the rows above: look for "
                f"missing rows, or remove this one (rename it if it is a {layout.noun})"
            )
        stated = self.sheet.option("possible_totals")
        if totals.doubtful and not stated:
            shown = ", ".join(str(numbers[place]) for place in sorted(totals.doubtful)[:10])
            doubt = f"row {shown} may be a {layout.noun}, or the total or average of others"
            raise unreadable(f"{doubt}: send `possible_totals` as keep or skip")
        skipped = totals.found | (totals.doubtful if stated == "skip" else set())
        for place in skipped:
            self._skip(numbers[place], "total")
        self.amounts_pooled = totals.pooled
        self.possible_totals = sorted(numbers[place] for place in totals.possible - skipped)


def _is_nil(cell: Cell) -> bool:
    if cell == "" or isinstance(cell, Uncalculated) or cell in _ERRORS:
        return True
    if isinstance(cell, str) and cell[-1] in "123456789":  # the usual case, told quickly
        return False
    number = parse_number(cell)
    return not number.value() if number else is_dash(cell) or not text_of(cell).strip("-=_:|+ ")
