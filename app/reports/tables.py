"""Lays any response out as tables, for the terminal or as CSV."""

import json
import re
from collections.abc import Iterable
from functools import cache
from itertools import chain, repeat
from typing import Any

SUMMARY, WARNINGS = "summary", "warnings"

_LABELS = ("id", "borrower", "attachment", "detachment", "rank", "confidence")
_MAX_ROWS_SHOWN = 24
# Controls, line breaks, changes of writing direction, and what is no character. Other spaces and joiners are text.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_FORMULA = re.compile(r"[\s\u200b-\u200f\u2060\ufeff]*[-=+@－＝＋＠]")

ResponseTable = dict[str, list[Any]]
"""A table has columns of one length, by their headers."""


def printable(text: str) -> str:
    """Return text from a request, with control characters spelt out so that it cannot steer the terminal."""
    return text if text.isprintable() else _CONTROLS.sub(lambda control: ascii(control[0])[1:-1], text)


def row_count(table: ResponseTable) -> int:
    """Return the number of rows below the header."""
    return max(map(len, table.values()), default=0)


def tables_of(response: dict[str, Any]) -> dict[str, ResponseTable]:
    """Return the response's single values as `summary`, then a table for each list, named by its dotted path."""
    summary: ResponseTable = {"field": [], "value": []}
    tables: dict[str, ResponseTable] = {}

    def collect(value: Any, name: str) -> None:
        if _is_rows(value):
            tables.update(_row_tables(name, value))
        elif isinstance(value, dict):
            columns = _columns(value) if name else {}
            if columns:
                tables[name] = columns
            for key, member in value.items():
                if key not in columns:
                    collect(member, f"{name}.{key}" if name else key)
        elif value != []:
            summary["field"].append(name)
            summary["value"].append(value)

    collect({key: response[key] for key in sorted(response, key=lambda key: key == "diagnostics")}, "")
    if "diagnostics.warnings" in tables:
        tables[WARNINGS] = tables.pop("diagnostics.warnings")
    return {SUMMARY: summary, **tables} if summary["field"] else tables


def _row_tables(name: str, items: list[dict[str, Any]]) -> dict[str, ResponseTable]:
    """Return a list's table, then one for each list inside its rows, whose lines start with their row's labels."""
    columns = _flattened(items)
    labels = [key for key in columns if key.rpartition(".")[2] in _LABELS]
    nested = [key for key, cells in columns.items() if list in set(map(type, cells)) and any(map(_is_rows, cells))]
    header = [*labels, *(key for key in columns if key not in labels and key not in nested)]
    tables = {name: {key: columns[key] for key in header}}
    for key in nested:
        lines = []
        for position, inner in enumerate(columns[key]):
            parent = {f"{name}.{label}": columns[label][position] for label in labels} or {f"{name}.index": position}
            lines += [parent | line for line in inner or ()]
        tables |= _row_tables(f"{name}.{key}", lines)
    return tables


def _is_rows(value: Any) -> bool:
    return isinstance(value, list) and set(map(type, value)) == {dict}


def _columns(group: dict[str, Any]) -> dict[str, list[Any]]:
    """Return the members that are lists of plain values, if they have one length."""
    columns = {key: value for key, value in group.items() if isinstance(value, list) and value and not _is_rows(value)}
    return columns if len(set(map(len, columns.values()))) == 1 else {}


def _flattened(rows: list[dict[str, Any]], prefix: str = "") -> dict[str, list[Any]]:
    """Return a column for each member of the rows, and for each member of those that are objects."""
    columns: dict[str, list[Any]] = {}
    for key in dict.fromkeys(chain.from_iterable(rows)):
        cells = list(map(dict.get, rows, repeat(key)))
        if dict in set(map(type, cells)):
            columns |= _flattened([cell if type(cell) is dict else {} for cell in cells], f"{prefix}{key}.")
        else:
            columns[f"{prefix}{key}"] = cells
    return columns


def as_text(name: str, table: ResponseTable, whole: bool) -> str:
    """Align a table. Unless `whole`, a long one shows its ends, and one wider than it is long lies on its side."""
    left_out, half = 0 if whole or name == SUMMARY else max(row_count(table) - _MAX_ROWS_SHOWN, 0), _MAX_ROWS_SHOWN // 2
    if name == SUMMARY:
        columns = [table["field"], table["value"] if whole else list(map(_shortened, table["value"]))]
    else:
        columns = [
            [key, *([*cells[:half], "...", *cells[-half:]] if left_out else cells)] for key, cells in table.items()
        ]
    grid = [list(map(_shown, column)) for column in columns]
    if not grid or len(grid) <= max(len(grid[0]), 8):
        grid = [list(row) for row in zip(*grid, strict=True)]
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


def as_csv(table: ResponseTable) -> str:
    """Return a table as CSV with every digit, and with quotation marks around all but numbers."""
    columns = ([_csv_cell(header), *_csv_column(cells)] for header, cells in table.items())
    return "\n".join(map(",".join, zip(*columns, strict=True)))


def _csv_column(cells: list[Any]) -> Iterable[str]:
    import msgspec  # it writes a column of numbers ten times as fast as `repr`

    kinds = set(map(type, cells))
    if kinds <= {int, float}:
        return msgspec.json.encode(cells).decode()[1:-1].split(",")
    return map(cache(_csv_cell) if kinds == {str} else _csv_cell, cells)


def _csv_cell(cell: Any) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    if type(cell) in (int, float):
        return repr(cell)
    text = printable(cell if isinstance(cell, str) else "" if cell is None else json.dumps(cell, ensure_ascii=False))
    text = f"'{text}" if _FORMULA.match(text) else text
    return '"' + text.replace('"', '""') + '"'
