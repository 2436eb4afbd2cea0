"""Tells loans from titles, totals and notes, and accounts for every row."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from app.loan_files.headers import LABELS, Column
from app.loan_files.numbers import parse_number
from app.loan_files.tables import Cell, Table, quoted, refuse_any, text_of
from app.schemas.loan_files import SkipReason
from pricing.numerics import Checkpoint

_TOTAL = re.compile(r"\b((sub-?)?totals?|totale?|sum|(gesamt|zwischen)?summe|gesamt|insgesamt|somme)\b", re.IGNORECASE)
_TOTAL_TOLERANCE = 1e-4


@dataclass(frozen=True)
class SkippedRows:
    """A run of rows that are no loans; `text` is the start of the first."""

    first_row: int
    last_row: int
    reason: SkipReason
    text: str | None


class Rows:
    """The rows of a table: `loans` by row number, and the others with the reason why they are none."""

    def __init__(self, table: Table, header_row: int, columns: Mapping[str, Column], checkpoint: Checkpoint) -> None:
        self._table, self._columns = table, columns
        self._numeric = [column.index for field, column in columns.items() if field not in LABELS]
        self._skipped: dict[int, SkipReason] = {}
        self.loans: dict[int, list[Cell]] = {}
        header = table.rows[header_row - 1] if header_row else []
        for number, row in enumerate(table.rows, 1):
            if number % 10_000 == 0:
                checkpoint()
            if number == header_row:
                continue
            if row.count("") == len(row):
                self._skipped[number] = "empty"
            elif number < header_row:
                self._skipped[number] = "title"
            elif row == header:
                self._skipped[number] = "repeated_header"
            elif text_of(row[0]).startswith("#") and not self._has_numbers(row):
                self._skipped[number] = "note"
            else:
                self.loans[number] = row
        self._skip_footnotes()
        if table.delimiter and header:
            refuse_any(self._misaligned(header, table.delimiter))
        self._skip_totals(checkpoint)

    def _has_numbers(self, row: Sequence[Cell]) -> bool:
        return any(parse_number(row[index]) for index in self._numeric if index < len(row))

    def _skip(self, number: int, reason: SkipReason) -> None:
        del self.loans[number]
        self._skipped[number] = reason

    def _skip_footnotes(self) -> None:
        """Skip prose below the last loan. A lone word may be a loan that lacks its numbers, so it stays."""
        for number, row in reversed(list(self.loans.items())):
            filled = [text_of(cell) for cell in row if cell != ""]
            is_prose = " " in filled[0] or filled[0].endswith(":") or _TOTAL.search(filled[0])
            if self._has_numbers(row) or not is_prose or len(filled) > 2 or "\n" in filled[0]:
                return
            self._skip(number, "note")

    def _misaligned(self, header: Sequence[Cell], delimiter: str) -> Iterator[str]:
        """Rows whose cells may not stand under their headers."""
        named = max((index + 1 for index, cell in enumerate(header) if cell != ""), default=0)
        width = max(named, *(column.index + 1 for column in self._columns.values()))
        lengths = Counter(map(len, self.loans.values()))
        usual = max(len(header), max(lengths, key=lengths.__getitem__, default=0))
        # A shift pushes a required number out of the last column, but may push out only an empty cell otherwise.
        shift_shows = width - 1 in (self._columns[field].index for field in ("exposure", "default_probability"))
        for number, row in self.loans.items():
            extra = next((index for index in range(width, len(row)) if row[index] != ""), None)
            if extra is not None or (len(row) > usual and not shift_shows and row[width - 1] != ""):
                yield (
                    f"{Column(extra or len(row) - 1, '').at(number)}: found {len(row)} cells under {width} headers: "
                    f"put values that contain {quoted(delimiter)} in quotation marks, or name every column"
                )
            for index, cell in enumerate(row):
                if isinstance(cell, str) and delimiter in cell and _swallows_rows(cell, delimiter, width):
                    yield f"{Column(index, '').at(number)}: a quotation mark is not closed and swallows the next rows"

    def _skip_totals(self, checkpoint: Checkpoint) -> None:
        """Skip rows that are labelled as totals, or lack what loans have, if they do add up the exposures above."""
        index, everything, recent = self._columns["exposure"].index, [0.0, 0.0], [0.0, 0.0]
        suspects = {number for number, row in self.loans.items() if self._may_be_total(row)}
        for count, (number, row) in enumerate(list(self.loans.items()) if suspects else ()):
            if count % 10_000 == 0:
                checkpoint()
            if not (amount := parse_number(row[index]) if index < len(row) else None):
                continue
            readings = [amount.with_point or 0.0, amount.with_comma or 0.0]  # the separator is not known yet
            pairs = zip(readings * 2, everything + recent, strict=True)
            if number in suspects and any(b and abs(a - b) <= _TOTAL_TOLERANCE * b for a, b in pairs):
                self._skip(number, "total")
                recent = [0.0, 0.0]
            else:
                everything, recent = ([a + b for a, b in zip(s, readings, strict=True)] for s in (everything, recent))

    def _may_be_total(self, row: Sequence[Cell]) -> bool:
        cells = {field: row[c.index] if c.index < len(row) else "" for field, c in self._columns.items()}
        if cells.get("id", "") == "" and cells["default_probability"] == "":
            return True
        return is_labelled_total(row[0]) or is_labelled_total(cells.get("id", "")) or cells.get("id") == ""

    def skipped(self) -> list[SkippedRows]:
        """The rows that are no loans; empty ones are joined into runs."""
        runs: list[SkippedRows] = []
        for number, reason in sorted(self._skipped.items()):
            if runs and (runs[-1].reason, runs[-1].last_row) == (reason, number - 1):
                runs[-1] = SkippedRows(runs[-1].first_row, number, reason, runs[-1].text)
            else:
                text = " | ".join(text_of(cell) for cell in self._table.rows[number - 1] if cell != "")
                runs.append(SkippedRows(number, number, reason, text[:100] or None))
        return runs


def is_labelled_total(cell: Cell) -> bool:
    """Whether a cell has a word for a total."""
    return isinstance(cell, str) and _TOTAL.search(cell) is not None


def _swallows_rows(cell: str, delimiter: str, width: int) -> bool:
    return ("\n" in cell or "\r" in cell) and cell.count(delimiter) >= width - 1
