"""Describes a column of a table, and holds its cells."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import TypeVar

from app.tables.cells import Cell, listed, quoted, refuse_any, text_of, unreadable
from app.tables.words import Phrase, phrase_of

MOST_COLUMNS = 2000

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Column:
    """`index` counts from 0. `context` is what the header's other rows say of the column, such as a unit."""

    index: int
    header: str
    context: str = ""

    @property
    def letter(self) -> str:
        """A spreadsheet names the column by these letters."""
        letters, rest = "", self.index + 1
        while rest:
            rest, last = divmod(rest - 1, 26)
            letters = chr(ord("A") + last) + letters
        return letters

    @cached_property
    def phrase(self) -> Phrase:
        """These are the header's words and units, with the context as an aside."""
        context = self.context.replace("(", " ").replace(")", " ")
        return phrase_of(f"{self.header} ({context})" if context else self.header)

    def __str__(self) -> str:
        return f"column {self.letter} ({quoted(self.header)})" if self.header else f"column {self.letter}"

    def at(self, row: int) -> str:
        """Return the place of a cell, for a message."""
        return f"row {row}, {self}"

    def of(self, rows: Collection[Sequence[Cell]]) -> list[Cell]:
        """Return the column's cell in each row, which is empty where a row ends early."""
        index = self.index
        with suppress(IndexError):
            return list(map(itemgetter(index), rows))
        return [row[index] if index < len(row) else "" for row in rows]


class Cells:
    """Holds a column's filled cells by row number. A value is worked out once for each `distinct` cell."""

    def __init__(self, column: Column, by_row: Mapping[int, Cell]) -> None:
        self.column, self.by_row = column, by_row
        self.distinct = dict.fromkeys(by_row.values()).keys()

    @cached_property
    def lines(self) -> str | None:
        """If all cells are plain text, this has the distinct ones a line each, so that one search covers them."""
        return "\n".join(map(str, self.distinct)) if set(map(type, self.distinct)) == {str} else None

    def faults(self, cells: Iterable[Cell], cause: str) -> Iterator[str]:
        """Yield a message for each row that holds one of the cells. The `cause` begins with its punctuation."""
        if wanted := set(cells):
            found = ((row, cell) for row, cell in self.by_row.items() if cell in wanted)
            yield from (f"{self.column.at(row)}: found {quoted(cell)}{cause}" for row, cell in found)

    def fault(self, cell: Cell, cause: str = "") -> str:
        """Return the message for the first row that holds a cell."""
        return next(self.faults([cell], cause))

    def refuse(self, cells: Iterable[Cell], cause: str) -> None:
        """Refuse the file if there are any such cells."""
        refuse_any(self.faults(cells, cause))

    def spread(self, values: Mapping[Cell, _Value]) -> dict[int, _Value]:
        """Return by row number the values of the cells that have one."""
        with suppress(KeyError):
            return dict(zip(self.by_row, map(values.__getitem__, self.by_row.values()), strict=True))
        return {row: values[cell] for row, cell in self.by_row.items() if cell in values}

    def converted(self, convert: Callable[[str], _Value | None], remedy: str) -> dict[int, _Value]:
        """Return by row number what `convert` makes of each text, and refuse those for which it gives None."""
        values = {cell: value for cell in self.distinct if (value := convert(text_of(cell))) is not None}
        self.refuse(self.distinct - values.keys(), f": {remedy}")
        return self.spread(values)

    def by_place(self, split: Callable[[Cell], Sequence[_Value]]) -> Iterator[dict[int, _Value]]:
        """Take each cell as a list, and yield the first items by row number, then the second, and so on."""
        lists = self.spread({cell: split(cell) for cell in self.distinct})
        for place in range(max(map(len, lists.values()), default=0)):
            lists = {row: items for row, items in lists.items() if place < len(items)}
            yield {row: items[place] for row, items in lists.items()}


def listed_headers(columns: Sequence[Column]) -> str:
    """Return the headers, for a message."""
    return listed(column.header for column in columns if column.header) or "no headers"


def named_column(columns: Sequence[Column], name: str, option: str) -> Column:
    """Return the column with the header or letter that an option gives."""
    wanted = name.strip().casefold()
    found = [c for c in columns if c.header.casefold() == wanted] or [c for c in columns if c.letter.lower() == wanted]
    if len(found) != 1:
        remedy = f"send a column's letter, or one of {listed_headers(columns)}"
        raise unreadable(f"{quoted(name)} names {len(found)} columns: {remedy}", option=option)
    return found[0]


def columns_called(columns: Sequence[Column], names: str) -> list[Column]:
    """Return the columns whose header or letter is among `names`, which stand between commas."""
    wanted = "".join(f",{name.strip()}" for name in names.casefold().split(",")) + ","
    by_header = [each for each in columns if each.header and f",{each.header.casefold().replace(', ', ',')}," in wanted]
    letters = set(wanted.split(",")) - {each.header.casefold() for each in by_header}
    return by_header + [each for each in columns if len(each.letter) == 1 and each.letter.lower() in letters]
