"""Lays any response out as tables, for the terminal or as CSV."""

import csv
import json
import re
import sys
from dataclasses import dataclass
from itertools import chain
from typing import Any

SUMMARY, WARNINGS = "summary", "warnings"

_LABELS = ("id", "borrower", "attachment", "detachment", "rank", "confidence")
_MAX_ROWS_SHOWN = 24
# Controls, line breaks, changes of writing direction, and what is no character. Other spaces and joiners are text.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_FORMULA = re.compile(r"[\s\u200b-\u200f\u2060\ufeff]*[-=+@－＝＋＠]")


@dataclass(frozen=True)
class ResponseTable:
    """A table has rows of cells under a header."""

    header: list[str]
    rows: list[list[Any]]


def printable(text: str) -> str:
    """Return text from a request, with control characters spelt out so that it cannot steer the terminal."""
    return text if text.isprintable() else _CONTROLS.sub(lambda control: ascii(control[0])[1:-1], text)


def tables_of(response: dict[str, Any]) -> dict[str, ResponseTable]:
    """Return the response's single values as `summary`, then a table for each list, named by its dotted path."""
    summary, tables = ResponseTable(["field", "value"], []), dict[str, ResponseTable]()

    def collect(value: Any, name: str) -> None:
        if _is_rows(value):
            tables.update(_row_tables(name, value))
        elif isinstance(value, dict):
            columns = _columns(value) if name else {}
            if columns:
                tables[name] = ResponseTable(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])
            for key, member in value.items():
                if key not in columns:
                    collect(member, f"{name}.{key}" if name else key)
        elif value != []:
            summary.rows.append([name, value])

    collect({key: response[key] for key in sorted(response, key=lambda key: key == "diagnostics")}, "")
    if "diagnostics.warnings" in tables:
        tables[WARNINGS] = tables.pop("diagnostics.warnings")
    return {SUMMARY: summary, **tables} if summary.rows else tables


def _row_tables(name: str, items: list[dict[str, Any]]) -> dict[str, ResponseTable]:
    """Return a list's table, then one for each list inside its rows, whose lines start with their row's labels."""
    columns = _flattened(items)
    labels = [key for key in columns if key.rpartition(".")[2] in _LABELS]
    nested = [key for key, cells in columns.items() if list in set(map(type, cells)) and any(map(_is_rows, cells))]
    header = [*labels, *(key for key in columns if key not in labels and key not in nested)]
    tables = {name: ResponseTable(header, list(map(list, zip(*map(columns.__getitem__, header), strict=True))))}
    for key in nested:
        lines = []
        for position, inner in enumerate(columns[key]):
            parent = {f"{name}.{label}": columns[label][position] for label in labels} or {f"{name}.index": position}
            lines += [parent | line for line in inner or ()]
        tables |= _row_tables(f"{name}.{key}", lines)
    return tables


def _is_rows(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(type(item) is dict for item in value)


def _columns(group: dict[str, Any]) -> dict[str, list[Any]]:
    """Return the members that are lists of plain values, if they have one length."""
    columns = {key: value for key, value in group.items() if isinstance(value, list) and value and not _is_rows(value)}
    return columns if len(set(map(len, columns.values()))) == 1 else {}


def _flattened(rows: list[dict[str, Any]], prefix: str = "") -> dict[str, list[Any]]:
    """Return a column for each member of the rows, and for each member of those that are objects."""
    columns: dict[str, list[Any]] = {}
    for key in dict.fromkeys(chain.from_iterable(rows)):
        cells = [row.get(key) for row in rows]
        if dict in set(map(type, cells)):
            columns |= _flattened([cell if type(cell) is dict else {} for cell in cells], f"{prefix}{key}.")
        else:
            columns[f"{prefix}{key}"] = cells
    return columns


def as_text(name: str, table: ResponseTable, whole: bool) -> str:
    """Align a table. Unless `whole`, a long one shows its ends, and one wider than it is long lies on its side."""
    rows, left_out = table.rows, 0 if whole or name == SUMMARY else max(len(table.rows) - _MAX_ROWS_SHOWN, 0)
    if left_out:
        rows = [*rows[: _MAX_ROWS_SHOWN // 2], ["..."] * len(table.header), *rows[-_MAX_ROWS_SHOWN // 2 :]]
    if name == SUMMARY and not whole:
        rows = [[field, _shortened(value)] for field, value in rows]
    grid = [[_shown(cell) for cell in row] for row in (rows if name == SUMMARY else [table.header, *rows])]
    if len(table.header) > max(len(grid), 8):
        grid = [list(column) for column in zip(*grid, strict=True)]
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in grid]
    title = f"{name} ({left_out:,} rows left out: see --table {name})" if left_out else name
    return "\n".join([printable(title), *(f"  {line}".rstrip() for line in lines)])


def _shortened(value: Any) -> Any:
    is_long = isinstance(value, list) and len(value) > _MAX_ROWS_SHOWN
    return f"{len(value):,} values: see --table {SUMMARY}" if is_long else value


def _shown(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:,.2f}" if abs(cell) >= 1000 else f"{cell:.7g}"
    if isinstance(cell, list):
        return ", ".join(map(_shown, cell))
    return "" if cell is None else printable(cell if isinstance(cell, str) else json.dumps(cell))


def write_csv(table: ResponseTable) -> None:
    """Print a table as CSV with every digit. Text that a spreadsheet would run as a formula gets an apostrophe."""
    writer = csv.writer(sys.stdout, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_csv_cell(cell) for cell in row] for row in [table.header, *table.rows])


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, list | bool):
        cell = json.dumps(cell, ensure_ascii=False)
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if _FORMULA.match(text) else text
