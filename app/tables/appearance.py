"""Scores how far each row looks unlike the records around it, before any arithmetic, in the points of `totals`."""

import re
import string
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from app.tables.cells import Cell, Uncalculated, text_of
from app.tables.numbers import parse_number
from app.tables.sheets import Sheet

# Words only add to the evidence: a total is found by its sum, whatever it is called.
TOTAL_WORD = re.compile(r"\b((sub-?)?totals?|totale?|sum|(gesamt|zwischen)?summe|gesamt|insgesamt|somme)\b", re.I)
_ONLY_TOTAL = re.compile(rf"(grand )?{TOTAL_WORD.pattern}:?", re.I)
_STATISTIC = re.compile(r"(weighted |portfolio )?(average|avg\.?|mean|median|minimum|maximum|count|ø):?", re.I)
_ANY_WORD = re.compile("total|sum|somme|gesamt|av|mean|median|imum|count|ø")

_CLASSES = str.maketrans(string.ascii_letters + string.digits, "a" * 52 + "9" * 10)
_RUNS = re.compile(r"(.)\1+")

_ONLY_WORD_POINTS, _WORD_POINTS, _USUAL_ID_POINTS = 5, 3, -3


class Appearance(NamedTuple):
    """A row has `points` for being no record.

    `word` is its label with a word for a total or, if `is_statistic`, for an average or the like. It `claims_total`
    if that label can hardly be a name, and `is_incomplete` if it lacks a cell that records need.
    """

    points: int
    is_incomplete: bool
    has_usual_id: bool
    word: str = ""
    claims_total: bool = False
    is_statistic: bool = False


def shapes_of(labels: Sequence[str]) -> list[str]:
    """Return each label's pattern of letters, digits and marks: "a-9" for "LN-0042"."""
    classes = "\0".join(labels).translate(_CLASSES).split("\0") if labels else []
    return list(map({each: _RUNS.sub(r"\1", each) for each in set(classes)}.__getitem__, classes))


def usual_shape(shapes: Sequence[str]) -> str | None:
    """Return the shape of half or more of the labels, if it has digits: such labels are codes, and not names."""
    counts = Counter(filter(None, shapes))
    coded = [shape for shape, times in counts.most_common(2) if "9" in shape and 2 * times >= counts.total()]
    if not coded and len(first := set(shapes[: max(len(shapes) // 3, 2)])) == 1:
        coded = [shape for shape in first if "9" in shape and counts[shape] > 1]  # a footer longer than the table
    return coded[0] if coded else None


def appearances_of(sheet: Sheet, rows: Sequence[Sequence[Cell]]) -> list[Appearance]:
    """Return the appearance of each row, in order."""
    fields, ids = (*sheet.layout.required, *sheet.layout.alternatives), _ids(sheet, rows)
    needed = [sheet.chosen[field].of(rows) for field in fields if field in sheet.chosen]
    needed = [cells for cells in needed if 2 * cells.count("") <= len(cells)]
    gapped = [cells for cells in needed if "" in cells or Uncalculated in set(map(type, cells))]
    blanks = Counter(
        at for cells in gapped for at, cell in enumerate(cells) if cell == "" or type(cell) is Uncalculated
    )
    filled = [len(row) - row.count("") for row in rows]
    usual_filled, has_ids = Counter(filled).most_common(1)[0][0], any(ids[:100])
    appearances, wordless, id_points = [], cache(Appearance), _id_points(ids)
    if set(id_points) == {_USUAL_ID_POINTS} and not blanks and not _ANY_WORD.search(" ".join(ids).lower()):
        return [wordless(_USUAL_ID_POINTS + (count < usual_filled), False, True) for count in filled]
    for at, (row, label, points) in enumerate(zip(rows, ids, id_points, strict=True)):
        has_usual_id, blank = points == _USUAL_ID_POINTS, blanks.get(at, 0)
        if blank:
            points += 3 if not label or blank >= len(needed) - 1 else 2
        points += filled[at] + blank + (points > 0 and not label) < usual_filled
        if not (word := _word([label] if has_usual_id and not blank else row)):
            appearances.append(wordless(points, blank > 0, has_usual_id))
            continue
        is_statistic, is_alone = bool(_STATISTIC.fullmatch(word)), bool(_ONLY_TOTAL.fullmatch(word))
        points += _ONLY_WORD_POINTS if is_alone else _WORD_POINTS
        claims_total = not is_statistic and ((is_alone and row is rows[-1]) or (not label and has_ids))
        appearances.append(Appearance(points, blank > 0, False, word, claims_total, is_statistic))
    return appearances


def _ids(sheet: Sheet, rows: Sequence[Sequence[Cell]]) -> list[str]:
    """A first column of distinct texts stands in for ids, whatever its header: "Row Labels" in a pivot table."""
    column = sheet.chosen.get("id", sheet.header.columns[0])
    labels = [cell if type(cell) is str else text_of(cell) for cell in column.of(rows)]
    if "id" in sheet.chosen:
        return labels
    given = list(filter(None, labels))
    serves = column in sheet.unread() and len(set(given)) == len(given) and not any(map(parse_number, given[:100]))
    return labels if serves else [""] * len(rows)


def _id_points(ids: Sequence[str]) -> list[int]:
    """A code like all the others speaks for a record; no id, or a word among codes, speaks against.

    A code with other letters than most, as S1 among L1 and L2, says nothing.
    """
    shapes = shapes_of(ids)
    usual, mostly_given = usual_shape(shapes), 2 * ids.count("") <= len(ids)
    by_shape = {shape: (1 if "9" in shape else 2) if usual else 0 for shape in set(shapes)}
    by_shape |= {usual or "": _USUAL_ID_POINTS, "": 2 * mostly_given}
    stems = [label.rstrip(string.digits) for label in ids]
    stem, times = Counter(stems).most_common(1)[0]
    points = map(by_shape.__getitem__, shapes)
    if 3 * times < 2 * len(ids):
        return list(points)
    return [each if own == stem else max(each, 0) for each, own in zip(points, stems, strict=True)]


def _word(row: Sequence[Cell]) -> str:
    texts = [cell for cell in row if type(cell) is str]
    if not _ANY_WORD.search(" ".join(texts).lower()):
        return ""
    return next((text for text in texts if TOTAL_WORD.search(text) or _STATISTIC.fullmatch(text)), "")
