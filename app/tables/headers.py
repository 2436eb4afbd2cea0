"""Finds the header, which may take up to three rows: groups or units above, names, and units or details below."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise, zip_longest

from app.tables.cells import HEADER_ROWS, Cell, Table, text_of, unreadable
from app.tables.columns import MOST_COLUMNS, Column
from app.tables.layouts import Fit, Reading, SheetLayout
from app.tables.numbers import parse_number
from app.tables.words import ONE_YEAR, phrase_of

_MOST_TEXTS = 3000  # cells above a header; taking each apart would be slow over a wide table that has none
_FIGURE = re.compile(r"[1-9][\d.,]* ?(%|‰|bp)")


@dataclass(frozen=True)
class Header:
    """`row` is the number of the row with the names, from 1 (0 for none), and `rows` are all of the header's."""

    row: int
    rows: range
    columns: list[Column]


def best_header(rows: Sequence[Sequence[Cell]], reading: Reading) -> tuple[int, int]:
    """Return the score and number of the row that looks most like a header, alone or with the row above it.

    The first complete header wins, so that no records above a later one are taken for a title.
    """
    best, best_number = 0, 0
    texts = accumulate(sum(isinstance(cell, str) and cell != "" for cell in row) for row in rows[:HEADER_ROWS])
    rows = rows[: 1 + sum(count <= _MOST_TEXTS for count in texts)]
    for number, row in enumerate(rows[:HEADER_ROWS], 1):
        if (score := reading.header_score(row)) >= reading.complete_score:
            return score, number
        if score > best:
            best, best_number = score, number
    for number, (upper, lower) in enumerate(pairwise(rows[:HEADER_ROWS]), 2):
        if _is_text(upper) and _is_text(lower) and min(_filled(upper), _filled(lower)) > 1:
            joined = [f"{above} {below}" for above, below in zip_longest(upper, lower, fillvalue="")]
            if (score := reading.header_score([*upper, *lower, *joined])) >= reading.complete_score:
                return score, number
    return best, best_number


def find_header(table: Table, reading: Reading) -> Header:
    """Return the header that the options name, or the best one."""
    rows, number = table.rows, reading.option("header_row")
    width = min(max(map(len, rows)), MOST_COLUMNS)
    if number == 0:
        return Header(0, range(0), [Column(index, "") for index in range(width)])
    if number is None and not (number := best_header(rows, reading)[1]):
        raise unreadable(
            f"no header row was found: name the columns, such as {reading.layout.usual}, or send `header_row` (0 for "
            f"none) with `{reading.layout.required[0]}_column` and the other columns' letters"
        )
    if number > len(rows):
        raise unreadable(f"found {number}, but the file has {len(rows)} rows", option="header_row")
    first = number - (number > 1 and _heads(rows[number - 2], rows[number - 1]))
    above = next((line for line in range(number - 1, max(number - 4, 0), -1) if _filled(rows[line - 1])), number)
    if above < first and is_units_row(rows[above - 1]):  # with a blank row between
        first = above
    last = number + (number < len(rows) and _continues(table, number, width, reading))
    block = range(first, last + 1)
    lines = [_spread(table, line, width) if line < last else _texts(rows[line - 1], width) for line in block]
    if first < number:  # "99.9% VaR" above a column is no unit of it
        lines[0] = ["" if _FIGURE.search(text) else text for text in lines[0]]
    parts = zip(*lines, strict=True)
    return Header(number, block, [_column(i, part, number - first, reading.layout) for i, part in enumerate(parts)])


def is_units_row(row: Sequence[Cell]) -> bool:
    """Tell whether a row has only dashes and units, such as EUR and %; or mostly units, and no figure."""
    phrases = [phrase_of(text_of(cell)) for cell in row[:MOST_COLUMNS] if cell != ""]
    others = [words for phrase in phrases if (words := phrase.all_words - {ONE_YEAR})]
    if not others:
        return bool(phrases)
    units = sum(bool(phrase.unit or phrase.is_money or phrase.years) for phrase in phrases)
    has_figure = any(word.isdecimal() for words in others for word in words)
    return units >= 2 and 2 * len(others) < len(phrases) and not has_figure


def _filled(row: Sequence[Cell]) -> int:
    return len(row) - row.count("")


def _is_text(row: Sequence[Cell]) -> bool:
    return not any(map(parse_number, row[:MOST_COLUMNS]))


def _texts(row: Sequence[Cell], width: int) -> list[str]:
    return [*map(text_of, row[:width]), *[""] * (width - len(row))]


def _heads(upper: Sequence[Cell], names: Sequence[Cell]) -> bool:
    """Tell whether the row above the names belongs to the header. A lone text at the left edge is a title."""
    if is_units_row(upper):
        return True
    edge = next((index for index, cell in enumerate(names) if cell != ""), 0)
    return _is_text(upper) and (_filled(upper) > 1 or _filled(upper[edge + 1 :]) > 0)


def _continues(table: Table, number: int, width: int, reading: Reading) -> bool:
    """Tell whether the row below the names belongs to the header: units, a translation, or the parts of a group."""
    lower = table.rows[number]
    if is_units_row(lower):
        return True
    if not _is_text(lower) or _filled(lower) < 2 or lower == table.rows[number - 1]:
        return False
    cells = zip(_texts(table.rows[number - 1], width), _spread(table, number, width), _texts(lower, width), strict=True)
    return reading.header_score(lower) >= reading.complete_score or any(
        below and not own and reading.layout.best_fit(f"{group} {below}") is not None for own, group, below in cells
    )


def _spread(table: Table, number: int, width: int) -> list[str]:
    """Return a row's texts, each group's name repeated over its columns: as merged, or else up to the next name."""
    texts, lower = _texts(table.rows[number - 1], width), _texts(table.rows[number], width)
    merged = [area for area in table.merged if number in area.rows]
    for area in merged[:width]:
        for index in area.columns[1 : max(width - area.columns.start, 0)]:
            texts[index] = texts[area.columns.start]
    for index in range(1, 0 if merged else width):
        group = phrase_of(texts[index - 1])
        if not texts[index] and lower[index - 1] and lower[index] and group.words and not group.unit:
            texts[index] = texts[index - 1]
    return texts


def _column(index: int, parts: Sequence[str], main: int, layout: SheetLayout) -> Column:
    """A column is named by its text in the main row, unless the header's rows only make sense together."""
    own, joint = parts[main], " ".join(filter(None, parts))
    named_alone = layout.best_fit(own) in (Fit.PREFERRED, Fit.EXACT, Fit.ASIDE)
    fit = layout.best_fit(joint)
    says_more = phrase_of(joint).words != phrase_of(own).words
    if not own or (says_more and (fit == Fit.EXACT or (fit is not None and not named_alone))):
        return Column(index, joint)
    return Column(index, own, " ".join(part for place, part in enumerate(parts) if place != main).strip())
