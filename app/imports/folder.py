"""Finds the tables in a set of files by their headers, and reads each with the options that are meant for it."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from pathlib import PurePath
from typing import Any, NamedTuple, get_args

from app.imports.places import Row
from app.problems import Refusal
from app.tables.cells import Cell, listed, quoted, text_of, unreadable
from app.tables.dates import DateOrder
from app.tables.documents import Documents
from app.tables.fields import Columns
from app.tables.files import read_heads
from app.tables.headers import best_header
from app.tables.layouts import Fit, Reading, SheetLayout
from app.tables.records import Records
from app.tables.sheets import Sheet
from app.tables.words import phrase_of, words_of
from pricing.errors import Notice
from pricing.numerics import Checkpoint

_TEXT_OPTIONS, _OWN_OPTIONS = ("encoding", "delimiter"), ("sheet", "header_row")
_CHOICES = {
    "delimiter": (",", ";", "tab", "|"),
    "decimal_separator": (".", ","),
    "date_order": get_args(DateOrder),
    "possible_totals": ("keep", "skip"),
    "history_moves": ("factors", "shifts"),
}
_UNITS = ("decimal", "percent", "basis_points")
_EARLIER = {"previous", "prev", "prior", "yesterday", "yesterdays"}
_SCOPED = re.compile(r"`(\w+_column|header_row|sheet)`")


class File(NamedTuple):
    """A file holds one `table` if that is stated. Otherwise each of its sheets is recognised by its header."""

    name: str
    content: bytes
    table: str | None = None


@dataclass(frozen=True)
class TableKind:
    """A header is of this kind if it has the layout's required fields, and one of the `signs`.

    `titles` are words by which a sheet's or a file's name shows it. `options` are read beside those of any table.
    """

    layout: SheetLayout
    signs: tuple[str, ...] = ()
    titles: str = ""
    options: tuple[str, ...] = ()

    def evidence(self, head: Sequence[Sequence[Cell]]) -> int:
        """Count the headers that the layout explains; 0 if the table is of another kind."""
        number = best_header(head, Reading(self.layout))[1]
        found = [self.layout.meanings(phrase_of(text_of(cell))) for cell in (head[number - 1][:200] if number else ())]
        fields = [{meaning.field for meaning in meanings if meaning.fit <= Fit.KNOWN} for meanings in found]
        named = set().union(*fields)
        has_sign = not self.signs or not named.isdisjoint(self.signs)
        return sum(map(bool, fields)) if has_sign and named.issuperset(self.layout.required) else 0


class Source:
    """One table of a file. Its `sheet` is there once it has been opened."""

    sheet: Sheet

    def __init__(self, file: File, title: str = "", head: Sequence[Sequence[Cell]] = ()) -> None:
        self.file, self.title, self.head = file, title, head
        self.table: str | None = None
        self.rows = 0

    def __str__(self) -> str:
        return f"{self.file.name}, sheet {self.title}" if self.title else self.file.name

    @property
    def name_words(self) -> list[str]:
        """These are the words of the sheet's title, or else of the file's name."""
        return words_of(self.title or PurePath(self.file.name).stem)

    @property
    def columns(self) -> str:
        """This says which columns were read, and as what."""
        chosen = sorted(self.sheet.chosen.items(), key=lambda pair: pair[1].index)
        return ", ".join(f"{column.header} as {name.rpartition(' ')[2]}" for name, column in chosen)

    def rows_of(self, table: Documents) -> list[Row]:
        """Return the rows of a table that was read from here."""
        return [Row(cells, partial(self._place, table, number)) for number, cells in table.by_row.items()]

    def _place(self, table: Documents, number: int, path: Sequence[str]) -> str:
        return f"{self}: {table.place(number, path)}"

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Put the table's name before a refusal, whose options are then those for this table."""
        try:
            yield
        except Refusal as refusal:
            options = [error.pointer[1:].replace("content_base64", "") for error in refusal.errors]
            lines = (f"`{o}`: {e.message}" if o else e.message for o, e in zip(options, refusal.errors, strict=True))
            raise unreadable(*map(self.worded, lines), option="files", code=refusal.code) from None

    def worded(self, message: str) -> str:
        """Return a message about this table."""
        is_scoped = self.table not in (None, "trades")
        return f"{self}: " + (_SCOPED.sub(rf"`{self.table}_\1`", message) if is_scoped else message)


class Folder:
    """Holds the tables of some files. The first of the `kinds` is the main one, which must be there.

    An option in `read` is for one kind of table if it starts with its name, as `quotes_header_row` does.
    """

    def __init__(
        self, files: Sequence[File], kinds: Mapping[str, TableKind], read: Mapping[str, Any], checkpoint: Checkpoint
    ) -> None:
        self._kinds, self._main, self.checkpoint = kinds, next(iter(kinds)), checkpoint
        self.read = {name: self._checked(name, str(value)) for name, value in read.items()}
        self._used: set[str] = set()
        self._readings: list[tuple[Reading, dict[str, str]]] = []
        self.opened: list[Source] = []
        self._sources = [source for file in files for source in self._tables_of(file)]
        stated = {file.table for file in files}
        for source in self._sources:  # a file that is given for a table replaces the workbook's sheet
            if source.table in stated - {self._main} and source.title and not source.file.table:
                source.table = None
        if not self.tables(self._main):
            self._sources[0].table = self._main  # reading it will show what it lacks
        for file in files:
            if not any(source.table for source in self._sources if source.file is file):
                raise refusal(f"{file.name}: its header is of no known table: give it as one of {', '.join(kinds)}")

    def tables(self, table: str) -> list[Source]:
        """Return the tables of one kind."""
        return [source for source in self._sources if source.table == table]

    def one(self, table: str) -> Source | None:
        """Return the table of a kind of which there may be one."""
        if len(found := self.tables(table)) > 1:
            raise refusal(f"{found[0]} and {found[1]} both hold {table}: leave one out, or send `{table}_sheet`")
        return found[0] if found else None

    def option(self, name: str) -> Any:
        """Return one of the options in `read`."""
        self._used.add(name)
        return self.read.get(name)

    def open(self, source: Source, layout: SheetLayout | None = None) -> Sheet:
        """Find a table's header and columns."""
        layout = layout or self._kinds[str(source.table)].layout
        names = self._option_names(source, layout)
        options = {name: self.read[sent] for name, sent in names.items()}
        reading = Reading(layout, options | {"sheet": source.title or None})
        self._used.update(sent for name, sent in names.items() if name.endswith("_column"))
        self._readings.append((reading, names))
        source.sheet = Sheet(source.file.content, reading, self.checkpoint)
        self.opened.append(source)
        return source.sheet

    def records(self, source: Source) -> Records:
        """Return the records of a table that has been opened."""
        records = Records(source.sheet, self.checkpoint)
        source.rows = len(records.by_row)
        return records

    def rows(self, source: Source, columns: Columns) -> list[Row]:
        """Read a table whole."""
        with source.reading():
            sheet = self.open(source)
            sheet.require(sheet.layout.required)
            return source.rows_of(Documents(self.records(source), columns, sheet.layout.required))

    def warnings(self) -> Iterator[Notice]:
        """Yield the warnings about all that was read, and about what was not."""
        for source in self.opened:
            yield from (Notice(each.code, source.worded(each.message)) for each in source.sheet.warnings)
            unread = [column.header or column.letter for column in source.sheet.unread() if source.sheet.sample(column)]
            if unread:
                yield Notice("column_not_used", f"{source}: these columns were not read: {listed(unread)}")
        if others := [str(source) for source in self._sources if source not in self.opened and any(source.head)]:
            yield Notice("sheets_not_read", f"these tables played no part: {listed(others)}")
        asked = {names[name] for reading, names in self._readings for name in reading.asked & names.keys()}
        for name in sorted(self.read.keys() - self._used - asked):
            if name.endswith("_column"):
                raise refusal(f"`{name}`: no table has this field and a column {quoted(self.read[name])}")
            yield Notice("option_not_used", f"`{name}` was not used, as no table that was read has a use for it")

    def _unscoped(self, name: str) -> str:
        scope = next((table for table in self._kinds if name.startswith(f"{table}_") and name not in _CHOICES), "")
        return name[len(scope) + 1 :] if scope else name

    def _checked(self, name: str, value: str) -> Any:
        own, option = self._unscoped(name), f"`{name}`"
        known = {*_TEXT_OPTIONS, *_OWN_OPTIONS, *_CHOICES, "ignore"}.union(*(k.options for k in self._kinds.values()))
        if own not in known and not own.endswith(("_column", "_unit")):
            close = "".join(f"did you mean {each!r}? Otherwise " for each in get_close_matches(own, known, n=1))
            raise refusal(f"{option}: {close}use FIELD_column, FIELD_unit, or one of {', '.join(sorted(known))}")
        if value not in (choices := _UNITS if own.endswith("_unit") else _CHOICES.get(own, (value,))):
            raise refusal(f"{option}: found {quoted(value)}: write one of {' '.join(choices)}")
        if own == "header_row" and not (value.isdecimal() and len(value) < 6):
            raise refusal(f"{option}: found {quoted(value)}: write a row's number")
        return int(value) if own == "header_row" else value

    def _option_names(self, source: Source, layout: SheetLayout) -> dict[str, str]:
        """Return the name under which each of a table's options was sent.

        A column's header reaches every table that has it, and its letter only the first kind that has the field.
        """
        names, headers = dict[str, str](), {text_of(cell).casefold() for row in source.head for cell in row[:200]}
        for name, value in self.read.items():
            if name.endswith("_column"):
                field = name.removesuffix("_column")
                first = next((table for table, kind in self._kinds.items() if field in kind.layout.names), None)
                is_letter = len(value) <= 2 and str(source.table).removeprefix("previous_") == first
                applies = field in layout.names and (is_letter or value.strip().casefold() in headers)
            else:
                applies = self._unscoped(name) == name and (name not in _OWN_OPTIONS or source.table == self._main)
            names |= {name: name} if applies else {}
        for table in (str(source.table).removeprefix("previous_"), source.table):
            names |= {self._unscoped(name): name for name in self.read if name == f"{table}_{self._unscoped(name)}"}
        return {name: sent for name, sent in names.items() if not (source.title and name in _TEXT_OPTIONS)}

    def _tables_of(self, file: File) -> list[Source]:
        options = {name: self.read.get(f"{file.table}_{name}", self.read.get(name)) for name in _TEXT_OPTIONS}
        with Source(file).reading():
            if file.table and file.table not in self._kinds:
                raise unreadable(f"found {quoted(file.table)}: send one of {', '.join(self._kinds)}", option="table")
            heads = read_heads(
                file.content, Reading(self._kinds[file.table or self._main].layout, options), self.checkpoint
            )
        sources = [Source(file, title, head) for title, head in heads.items()]
        for source in sources:
            found = self._recognised(source)
            if file.table:
                fits = len(sources) == 1 or str(found).removeprefix("previous_") == file.table.removeprefix("previous_")
                found = file.table if fits else None
            source.table = found
        for table in [file.table] if file.table else self._kinds:
            self._choose_named(sources, table)
        return sources

    def _choose_named(self, sources: Iterable[Source], table: str) -> None:
        """Let an option such as `quotes_sheet` overrule what the headers say."""
        for name in (f"{table}_sheet", *["sheet"] * (table == self._main)):
            wanted = str(self.read.get(name, "")).strip().casefold()
            if chosen := [source for source in sources if wanted and source.title.strip().casefold() == wanted]:
                self._used.add(name)
                for source in sources:
                    source.table = table if source in chosen else None if source.table == table else source.table
            elif wanted and any(source.table == table and source.title for source in sources):
                titles = listed(source.title for source in sources)
                raise refusal(f"`{name}`: found {quoted(self.read[name])}: send one of {titles}")

    def _recognised(self, source: Source) -> str | None:
        """Choose the kind that explains most of the header. A title decides only what a header cannot."""
        words, kinds = set(source.name_words), self._kinds
        evidence = {table: kind.evidence(source.head) for table, kind in kinds.items() if "previous" not in table}
        titled = next((table for table in evidence if words & {table, *kinds[table].titles.split()}), None)
        best = max(evidence, key=evidence.__getitem__)
        table = titled if not evidence[best] or (titled == "history" and evidence[titled]) else best
        is_earlier = not words.isdisjoint(_EARLIER) and table != "history"
        return (f"previous_{table}" if f"previous_{table}" in kinds else None) if is_earlier else table


def refusal(*messages: str) -> Refusal:
    """Return the refusal of the files as a whole."""
    return unreadable(*messages, option="files")
